"""Projects that make no difference to a design, so that one exclusion covers all its ties."""

import numpy as np

from mpec_ndp.core.network import Network
from mpec_ndp.equilibrium.assignment import Assignment, Equilibrium


def idle_projects(network: Network, found: Equilibrium, alpha: float) -> list[int]:
    """Projects whose levels, changed in any way together, leave `found` an equilibrium as it is."""
    never_closes = network.capacity > 0
    is_unused = found.flow == 0
    may_come_and_go = is_unused & (~network.counts_in_sd | (alpha == 1))
    is_idle = np.where(never_closes, is_unused | (network.delay == 0), may_come_and_go)

    assignment = Assignment(network)
    cost = np.nan_to_num(network.times(found.flow, found.capacity), nan=np.inf) + network.extra_cost
    least = assignment.least_costs(cost)
    idle = []
    for project in range(len(network.project_ids)):
        links = network.part_link[network.part_project == project]
        if not is_idle[links].all():
            continue
        opened = cost.copy()
        opened[links] = np.minimum(cost[links], (network.free_time + network.extra_cost)[links])
        if (found.capacity[links] > 0).all() or (assignment.least_costs(opened) >= least).all():
            idle.append(project)
            cost = opened
    return idle
