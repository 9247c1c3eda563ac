"""Evaluating designs one after another, each from the flows of the last."""

from typing import NamedTuple

import numpy as np

from mpec_ndp.core import tolerances
from mpec_ndp.core.arrays import Floats, Ints
from mpec_ndp.equilibrium.compiling import compiled
from mpec_ndp.equilibrium.native import rounds
from mpec_ndp.equilibrium.native.costs import load_paths, set_capacities, total_cost
from mpec_ndp.equilibrium.native.error_bound import objective_and_bound
from mpec_ndp.equilibrium.native.measures import measures
from mpec_ndp.equilibrium.native.state import Graph, Links, Paths, Roads, Trees, int64
from mpec_ndp.methods.native.space import Space, advance, cost_of, fill_capacities

TARGET_GAP = tolerances.DESIGN_EQUILIBRIUM_GAP
ACCEPTED_GAP = tolerances.EQUILIBRIUM_GAP


class Traffic(NamedTuple):
    """One assignment's arrays. Its paths travel separately, as each round replaces them."""

    graph: Graph
    links: Links
    trees: Trees
    roads: Roads
    fixed: Floats
    capacity: Floats
    trips: float
    # Set to 1 from outside to end the work after the current round.
    stop: Ints


@compiled
def settle(
    traffic: Traffic,
    paths: Paths,
    space: Space,
    levels: Ints,
    alpha: float,
    cutoff: float,
    target: float,
) -> tuple[Paths, float, float, float]:
    """Solve a design to gap `target`, or until its objective is proven to reach `cutoff`.

    Returns the paths, the objective at the last flows, a proven lower bound and the gap reached.
    The first two numbers are inf if the design strands trips.
    """
    graph, links, trees = traffic.graph, traffic.links, traffic.trees
    fill_capacities(space, levels, traffic.capacity)
    set_capacities(links, traffic.fixed, traffic.capacity)
    load_paths(links, paths)
    best_gap, waited = np.inf, int64(0)
    while True:
        excess = rounds.searched_excess(graph, links, trees, paths)
        if np.isnan(excess):
            return paths, np.inf, np.inf, 0.0
        sufficient = target * total_cost(links)
        if excess < np.inf:
            gap = rounds.relative_gap(links, excess)
            best_gap, waited = rounds.progress(best_gap, waited, gap)
            last = gap <= target or waited > rounds.PATIENCE or traffic.stop[0] == 1
            if last or cutoff < np.inf:
                objective, bound = objective_and_bound(
                    links, traffic.roads, traffic.trips, alpha, excess, 0.0 if last else cutoff
                )
                if last or bound >= cutoff:
                    return paths, objective, bound, gap
                if bound > 0.0:
                    # The bound nears the objective with the square root of the excess.
                    sufficient = excess * ((objective - cutoff) / (objective - bound)) ** 2
        else:
            waited += 1
            if waited > rounds.PATIENCE:
                return paths, np.nan, 0.0, np.inf
        paths = rounds.improved(graph, links, trees, paths, excess, sufficient)


@compiled
def evaluate_run(
    traffic: Traffic, paths: Paths, space: Space, levels: Ints, heading: Ints, rows: Floats
) -> tuple[Paths, int]:
    """Fill a row of TSTT, f x SD and cost per design: inf if stranded, NaN if stalled."""
    for row in range(len(rows)):
        if row:
            advance(space, levels, heading, int64(1))
        paths, objective, _, gap = settle(traffic, paths, space, levels, 1.0, np.inf, TARGET_GAP)
        if traffic.stop[0] == 1:
            return paths, row
        tstt, distance, sd, _, _ = measures(traffic.links, traffic.roads)
        if objective == np.inf:
            rows[row, 0] = rows[row, 1] = np.inf
        elif gap <= ACCEPTED_GAP:
            rows[row, 0], rows[row, 1] = tstt, distance * sd
        else:
            rows[row, 0] = rows[row, 1] = np.nan
        rows[row, 2] = cost_of(space, levels)
    return paths, len(rows)
