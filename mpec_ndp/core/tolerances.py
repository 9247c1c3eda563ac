"""Every tolerance that decides what a result may claim."""

from typing import Any

DEFAULT_GAP = 1e-6
SMALLEST_GAP = 1e-9
SOLVER_GAP_SHARE = 0.1

# A design's equilibrium is solved to the first gap; one that stalls above the second is refused.
DESIGN_EQUILIBRIUM_GAP = 1e-12
EQUILIBRIUM_GAP = 1e-10
SMALLEST_EQUILIBRIUM_GAP = 1e-15

BUDGET = 1e-9
TIE = 1e-9

# Objectives closer than this count as equal, so that an optimum of 0 can be proven.
ABSOLUTE_OBJECTIVE = 1e-9


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective - lower_bound <= ABSOLUTE_OBJECTIVE:
        return 0.0
    return (objective - lower_bound) / objective


def beats(value: Any, other: Any, tolerance: float = TIE) -> Any:
    """Whether `value` is lower than `other` by more than a tie; either may be an array."""
    return value < other * (1 - tolerance) - ABSOLUTE_OBJECTIVE
