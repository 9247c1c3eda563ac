"""The design methods. Each takes a problem and returns the same result type."""
