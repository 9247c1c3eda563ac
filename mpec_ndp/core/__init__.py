"""The problem and result types, and what every other part shares."""
