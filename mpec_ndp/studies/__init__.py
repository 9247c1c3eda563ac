"""Questions that take several solves: comparisons, fronts, the paper, experiments."""
