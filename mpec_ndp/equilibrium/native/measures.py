"""The planner's measures of the current flows."""

import numpy as np

from mpec_ndp.core.arrays import Floats
from mpec_ndp.equilibrium.compiling import compiled_without_allocation, inlined
from mpec_ndp.equilibrium.native.costs import delay_at, raised
from mpec_ndp.equilibrium.native.state import Links, Roads


@inlined
def time_of(links: Links, roads: Roads, link: int) -> float:
    return roads.free_time[link] + delay_at(links, link, links.flow[link])


@inlined
def is_counted(links: Links, roads: Roads, link: int) -> bool:
    return roads.counts_in_sd[link] & (links.fixed[link] < np.inf)


@compiled_without_allocation
def measures(links: Links, roads: Roads) -> tuple[float, float, float, float, float]:
    """TSTT, vehicle distance and SD; then SD's mean time per length, and its total length."""
    tstt, distance, length, mean, squares = 0.0, 0.0, 0.0, 0.0, 0.0
    for link in range(len(links.flow)):
        if links.fixed[link] == np.inf:
            continue
        time = time_of(links, roads, link)
        tstt += links.flow[link] * time
        distance += links.flow[link] * roads.length[link]
        if roads.counts_in_sd[link]:
            # West's weighted update: one pass, and no cancellation when speeds are even.
            before, pace = length, time / roads.length[link]
            length += roads.length[link]
            step = (pace - mean) * (roads.length[link] / length)
            squares += before * (pace - mean) * step
            mean += step
    return tstt, distance, np.sqrt(squares / length) if length > 0.0 else 0.0, mean, length


@compiled_without_allocation
def beckmann(links: Links, roads: Roads, delay: Floats) -> float:
    """The drivers' Beckmann sum at these flows, given the true `delay` at capacity."""
    total = 0.0
    for link in range(len(links.flow)):
        if links.fixed[link] < np.inf:
            flow, power = max(links.flow[link], 0.0), links.power[link]
            load = flow * links.per_capacity[link]
            mean_delay = delay[link] * load * raised(load, power - 1.0) / (power + 1.0)
            total += flow * (roads.free_time[link] + roads.extra_cost[link] + mean_delay)
    return total
