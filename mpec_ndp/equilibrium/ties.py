"""Whether equilibrium flows may differ in a way that changes a reported figure."""

from collections import defaultdict

import numpy as np

from mpec_ndp.core.arrays import Floats
from mpec_ndp.core.network import Network

TIE_WARNING = (
    "Ties may matter: constant-time links form alternative routes of unequal length or toll, "
    "so another equilibrium could have another vehicle distance or TSTT."
)


def ties_may_matter(network: Network, capacity: Floats, alpha: float) -> bool:
    """Two equilibria differ by a circulation on constant-time links; can it change a measure?"""
    neighbours = np.unique(np.sort([network.tail, network.head], axis=0), axis=1)
    degree = np.bincount(neighbours.ravel(), minlength=len(network.node_ids))
    ends = np.column_stack([network.tail, network.head])
    _, parallel_to, copies = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    # The one link into or out of a dead end carries just that node's trips.
    pinned = (degree[ends].min(axis=1) == 1) & (copies[parallel_to.ravel()] == 1)
    free = np.flatnonzero((network.delay == 0) & (capacity > 0) & ~pinned)
    # No flow crosses a node that is closed to through traffic, so its two sides are separate.
    heads = np.where(network.through[network.head], network.head, -1 - network.head)
    weights = [network.length] * (alpha < 1) + [network.free_time] * bool(network.extra_cost.any())
    return any(
        _has_unbalanced_cycle(network.tail[free].tolist(), heads[free].tolist(), weight[free])
        for weight in weights
    )


def _has_unbalanced_cycle(tails: list[int], heads: list[int], weights: Floats) -> bool:
    steps = defaultdict(list)
    for tail, head, weight in zip(tails, heads, weights.tolist(), strict=True):
        steps[tail].append((head, weight))
        steps[head].append((tail, -weight))
    tolerance = 1e-9 * weights.max(initial=0.0)
    potential: dict[int, float] = {}
    for root in steps:
        waiting = [] if root in potential else [root]
        potential.setdefault(root, 0.0)
        while waiting:
            node = waiting.pop()
            for other, weight in steps[node]:
                if other not in potential:
                    potential[other] = potential[node] + weight
                    waiting.append(other)
                elif abs(potential[other] - potential[node] - weight) > tolerance:
                    return True
    return False
