"""A proven lower bound on the objective at equilibrium, from flows that are not there yet.

The equilibrium's changes of flow and time satisfy sum(dx * dt) <= excess. Each function bounds
what such changes can take off one measure. docs/bounds.md gives the argument.
"""

import numpy as np

from mpec_ndp.equilibrium.compiling import compiled_without_allocation, inlined
from mpec_ndp.equilibrium.native.costs import delay_at, raised, total_cost
from mpec_ndp.equilibrium.native.measures import is_counted, measures, time_of
from mpec_ndp.equilibrium.native.state import Links, Roads

# Covers rounding in the excess and in the link flows.
ROUNDING = 1e-13


@compiled_without_allocation
def objective_and_bound(
    links: Links, roads: Roads, trips: float, alpha: float, excess: float, useful_above: float
) -> tuple[float, float]:
    """The objective at these flows, and a bound; 0 if it could not exceed `useful_above`."""
    tstt, distance, sd, mean, length = measures(links, roads)
    objective = alpha * tstt + (1.0 - alpha) * distance * sd
    if objective < useful_above:
        return objective, 0.0
    excess += ROUNDING * total_cost(links)
    bound = 0.0
    if alpha > 0.0:
        bound += alpha * max(tstt - _tstt_loss(links, roads, trips, excess), 0.0)
    if alpha < 1.0 and sd > 0.0 and distance > 0.0:
        least_distance = max(distance - _distance_loss(links, roads, distance, excess), 0.0)
        least_sd = max(sd - _sd_loss(links, roads, mean, excess) / (length * sd), 0.0)
        bound += (1.0 - alpha) * least_distance * least_sd
    return objective, bound


@inlined
def _most_gain(links: Links, link: int, excess: float) -> float:
    """The most that a link's flow can rise."""
    flow, slope = links.flow[link], links.slope[link]
    gain = np.sqrt(excess / slope) if slope > 0.0 else np.inf
    if gain > flow and links.delay[link] > 0.0:
        scaled = excess * links.per_capacity[link] / links.delay[link]
        gain = min(gain, scaled ** (1.0 / (links.power[link] + 1.0)) / links.per_capacity[link])
    return gain


@compiled_without_allocation
def _tstt_loss(links: Links, roads: Roads, trips: float, excess: float) -> float:
    sensitivity, diverted = 0.0, 0.0
    for link in range(len(links.flow)):
        if links.fixed[link] < np.inf:
            sensitivity += links.flow[link] ** 2 * links.slope[link]
            if roads.extra_cost[link] > 0.0:
                room = max(trips - links.flow[link], 0.0)
                diverted += roads.extra_cost[link] * min(_most_gain(links, link, excess), room)
    return excess + np.sqrt(excess * sensitivity) + diverted


@compiled_without_allocation
def _distance_loss(links: Links, roads: Roads, distance: float, excess: float) -> float:
    """Any multiplier gives a bound; a second pass tries the one that the first suggests."""
    least = distance
    multiplier = distance / np.sqrt(excess * total_cost(links))
    for _ in range(2):
        if not 0.0 < multiplier < np.inf:
            break
        partial, emptied = 0.0, 0.0
        for link in range(len(links.flow)):
            flow, length = links.flow[link], roads.length[link]
            if flow > 0.0 and length > 0.0 and links.fixed[link] < np.inf:
                delay = delay_at(links, link, flow)
                if length < 2.0 * multiplier * delay:
                    partial += length**2 * flow / (4.0 * delay)
                else:
                    emptied += flow * (length - multiplier * delay)
        least = min(least, multiplier * excess + partial / multiplier + emptied)
        multiplier = np.sqrt(partial / excess)
    return least


@compiled_without_allocation
def _sd_loss(links: Links, roads: Roads, mean: float, excess: float) -> float:
    """The loss, times the total length and SD."""
    sensitivity = 0.0
    for link in range(len(links.flow)):
        if is_counted(links, roads, link) and links.delay[link] > 0.0:
            deviation = time_of(links, roads, link) / roads.length[link] - mean
            slope = links.slope[link]
            if deviation < 0.0:
                # A fast link lowers SD by slowing down, and its curve steepens on the way.
                per_capacity, power = links.per_capacity[link], links.power[link]
                load = (max(links.flow[link], 0.0) + _most_gain(links, link, excess)) * per_capacity
                slope = links.delay[link] * power * per_capacity * raised(load, power - 1.0)
            sensitivity += deviation**2 * slope
    return np.sqrt(excess * sensitivity)
