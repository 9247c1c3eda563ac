"""The kernel's state for one network, warm-started from one design to the next."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mpec_ndp.core.arrays import Floats, Ints
from mpec_ndp.core.clock import Clock
from mpec_ndp.core.errors import InputError
from mpec_ndp.core.log import show_progress
from mpec_ndp.core.network import Network
from mpec_ndp.equilibrium.native import rounds
from mpec_ndp.equilibrium.native.costs import load_paths, set_capacities, total_cost
from mpec_ndp.equilibrium.native.measures import measures
from mpec_ndp.equilibrium.native.search import search
from mpec_ndp.equilibrium.native.state import INDEX, NO_LINK, Graph, Links, Paths, Roads, Trees

# In origins times links. Above the first size Python drives the rounds, so that it can show
# progress and stop; above the second, threads gain more than they cost.
_DRIVEN_SIZE = 20_000
_THREADED_SIZE = 100_000

Route = tuple[int, ...]


@dataclass(frozen=True)
class Equilibrium:
    levels: Ints
    capacity: Floats
    flow: Floats
    tstt: float
    distance: float
    sd: float
    gap: float

    def objective(self, alpha: float) -> float:
        return alpha * self.tstt + (1 - alpha) * self.distance * self.sd


class Assignment:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph = _graph(network)
        self.roads = Roads(
            network.free_time.copy(),
            network.extra_cost.copy(),
            network.length.copy(),
            network.counts_in_sd.copy(),
        )
        self.fixed = network.free_time + network.extra_cost
        delay = network.delay.copy()
        per_capacity, flow, cost, slope = np.zeros((4, len(delay)))
        self.links = Links(
            self.fixed.copy(), delay, network.power.copy(), per_capacity, flow, cost, slope
        )
        origins, pairs = len(self.graph.origins), len(network.demand)
        self.trees = Trees(
            order=np.empty((origins, len(network.node_ids)), INDEX),
            parent=np.empty((origins, len(network.node_ids)), INDEX),
            searched=np.zeros(origins, dtype=bool),
            excess=np.zeros(origins),
            shortest=np.zeros(pairs),
            new_length=np.zeros(pairs, INDEX),
        )
        self.paths = _no_paths(pairs)

    def solve(
        self, levels: Ints, gap: float, threads: int = 1, clock: Clock | None = None
    ) -> Equilibrium | None:
        """The flows reached, whose gap the caller checks. None if trips are stranded."""
        capacity = self.network.capacities(levels)
        set_capacities(self.links, self.fixed, capacity)
        size = len(self.graph.origins) * len(capacity)
        if size < _DRIVEN_SIZE:
            self.paths, reached = rounds.equilibrate(
                self.graph, self.links, self.trees, self.paths, gap
            )
        else:
            reached = self._drive(gap, threads if size > _THREADED_SIZE else 1, clock)
        if math.isnan(reached) and len(self.stranded_pairs()):
            return None
        load_paths(self.links, self.paths)
        tstt, distance, sd, _, _ = measures(self.links, self.roads)
        if not math.isfinite(tstt + distance * sd):
            raise InputError(
                "link times overflow. Check that demand and capacity are in the same units."
            )
        flow = self.links.flow.copy()
        return Equilibrium(levels.copy(), capacity, flow, tstt, distance, sd, reached)

    def stranded_pairs(self) -> Ints:
        """The OD pairs without a route over the links now open."""
        return np.flatnonzero(np.isinf(self.least_costs(self.links.fixed)))

    def least_costs(self, cost: Floats) -> Floats:
        """Each OD pair's least cost at these link costs, of which inf closes a link."""
        no_paths = _no_paths(len(self.graph.demand))
        cost = np.array(cost, dtype=float)
        search(self.graph, cost, no_paths, self.trees, 0, len(self.graph.origins))
        return self.trees.shortest.copy()

    def shortest_route(self, pair: int) -> Route:
        """The links of a pair's shortest path in the last search."""
        parent = self.trees.parent[np.searchsorted(self.graph.first_pair, pair, "right") - 1]
        route, link = [], parent[self.graph.destination[pair]]
        while link != NO_LINK:
            route.append(int(link))
            link = parent[self.graph.tail[link]]
        return tuple(reversed(route))

    def known_routes(self) -> list[list[Route]]:
        links, first_link = self.paths.links.tolist(), self.paths.first_link.tolist()
        return [
            [tuple(links[first_link[path] : first_link[path + 1]]) for path in range(first, last)]
            for first, last in itertools.pairwise(self.paths.first_path.tolist())
        ]

    def _drive(self, target: float, threads: int, clock: Clock | None) -> float:
        origins = len(self.graph.origins)
        edges = np.linspace(0, origins, min(origins, 4 * threads) + 1).astype(int).tolist()

        def search_block(first: int, last: int) -> None:
            search(self.graph, self.links.cost, self.paths, self.trees, first, last)

        load_paths(self.links, self.paths)
        best_gap, waited = math.inf, 0
        with ThreadPoolExecutor(threads) as pool:
            while True:
                if threads == 1:
                    search_block(0, origins)
                else:
                    list(pool.map(search_block, edges[:-1], edges[1:]))
                excess = rounds.excess_cost(self.graph, self.trees)
                gap = rounds.relative_gap(self.links, excess)
                best_gap, waited = rounds.progress(best_gap, waited, gap)
                if not gap > target or waited > rounds.PATIENCE or (clock and clock.expired):
                    return gap
                if clock is None:
                    show_progress(f"assigning: relative gap {gap:.1e}")
                sufficient = target * total_cost(self.links)
                self.paths = rounds.improved(
                    self.graph, self.links, self.trees, self.paths, excess, sufficient
                )


def _graph(network: Network) -> Graph:
    by_tail = np.argsort(network.tail, kind="stable")
    first_out = np.searchsorted(network.tail[by_tail], np.arange(len(network.node_ids) + 1))
    origins, first_pair = np.unique(network.origin, return_index=True)
    return Graph(
        first_out=first_out.astype(INDEX),
        out_link=by_tail.astype(INDEX),
        out_head=network.head[by_tail].astype(INDEX),
        tail=network.tail.astype(INDEX),
        head=network.head.astype(INDEX),
        through=network.through.copy(),
        origins=origins.astype(INDEX),
        first_pair=np.append(first_pair, len(network.demand)).astype(INDEX),
        destination=network.destination.astype(INDEX),
        demand=network.demand.copy(),
    )


def _no_paths(pairs: int) -> Paths:
    no_links = np.zeros(0, INDEX)
    return Paths(np.zeros(pairs + 1, INDEX), np.zeros(1, INDEX), no_links, np.zeros(0), np.zeros(0))
