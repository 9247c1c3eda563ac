"""Flows for the design, then the best design for those flows, until nothing changes."""

from mpec_ndp.adapters.choice import SolverChoice
from mpec_ndp.adapters.contract import Limits
from mpec_ndp.adapters.ipopt import Ipopt
from mpec_ndp.core import tolerances
from mpec_ndp.core.clock import OutOfTime
from mpec_ndp.core.designs import design_of
from mpec_ndp.core.errors import SolverError
from mpec_ndp.methods.alternating.lower import LowerLevel
from mpec_ndp.methods.alternating.upper import UpperLevel
from mpec_ndp.methods.scaling import Scaled
from mpec_ndp.methods.search import Search


def alternate(search: Search, solver: SolverChoice, ipopt: Ipopt) -> str:
    """Ends on the fixed point, even where it passed a better design; else on the best visited."""
    network, clock, current = search.network, search.clock, search.best
    assert current is not None
    scaled = Scaled(network, current, search.alpha)
    lower = LowerLevel(scaled, ipopt)
    limits = Limits(clock, tolerances.TIE * tolerances.SOLVER_GAP_SHARE, search.options.cores)
    visited: set[bytes] = set()
    while True:
        search.record(
            design=design_of(network, current.levels),
            design_objective=current.objective(search.alpha),
        )
        if current.levels.tobytes() in visited:
            return "cycle"
        visited.add(current.levels.tobytes())
        search.show(f"iteration {len(visited)}")
        try:
            flow = lower.flows(current.levels, clock)
            levels = UpperLevel(scaled, flow, solver, limits).next_design(current.levels)
        except OutOfTime:
            return clock.stop_reason
        if (levels == current.levels).all():
            search.best = current
            return "fixed_point"
        current = search.evaluate(levels)
        if current is None:
            raise SolverError(
                "the loop removed a link whose flow was too small to tell from 0, and stranded "
                "trips. Use another method."
            )
