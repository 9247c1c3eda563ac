"""Shortest paths from each origin, and how far the known paths exceed them."""

import numpy as np

from mpec_ndp.core.arrays import Flags, Floats, Ints
from mpec_ndp.equilibrium.compiling import compiled, compiled_without_allocation, inlined
from mpec_ndp.equilibrium.native.state import INDEX, NO_LINK, Graph, Paths, Trees


@compiled
def search(graph: Graph, cost: Floats, paths: Paths, trees: Trees, first: int, last: int) -> None:
    """Fill `trees` and `paths.cost` for origins `first` to `last`, touching no other origin."""
    nodes = len(graph.through)
    distance = np.empty(nodes)
    passed = np.empty(nodes, np.bool_)
    # Each link adds at most one entry in the ordered pass and one in the heap phase.
    heap_key = np.empty(2 * len(cost) + nodes)
    heap_node = np.empty(2 * len(cost) + nodes, INDEX)
    for origin in range(first, last):
        _grow_tree(graph, cost, trees, origin, distance, passed, heap_key, heap_node)
        _compare_paths(graph, cost, paths, trees, origin, distance)


@compiled_without_allocation
def _grow_tree(
    graph: Graph,
    cost: Floats,
    trees: Trees,
    origin: int,
    distance: Floats,
    passed: Flags,
    heap_key: Floats,
    heap_node: Ints,
) -> None:
    """One pass in the last tree's order, then Dijkstra's method on the nodes it left wrong.

    Trees change little between rounds, so the heap usually stays almost empty.
    """
    root = graph.origins[origin]
    order, parent = trees.order[origin], trees.parent[origin]
    nodes = len(distance)
    for node in range(nodes):
        distance[node] = np.inf
        parent[node] = NO_LINK
        passed[node] = False
    distance[root] = 0.0
    size = 0
    if trees.searched[origin]:
        for position in range(nodes):
            node = order[position]
            passed[node] = True
            if graph.through[node] or node == root:
                here = distance[node]
                for k in range(graph.first_out[node], graph.first_out[node + 1]):
                    head, link = graph.out_head[k], graph.out_link[k]
                    there = here + cost[link]
                    if there < distance[head]:
                        distance[head], parent[head] = there, link
                        if passed[head] and graph.through[head]:
                            size = _push(heap_key, heap_node, size, there, head)
        if size == 0:
            return
    else:
        size = _push(heap_key, heap_node, size, 0.0, root)

    popped = 0
    while size:
        here, node = heap_key[0], heap_node[0]
        size = _pop(heap_key, heap_node, size)
        if here > distance[node]:
            continue
        if not trees.searched[origin]:
            order[popped] = node
            passed[node] = True
            popped += 1
        for k in range(graph.first_out[node], graph.first_out[node + 1]):
            head, link = graph.out_head[k], graph.out_link[k]
            there = here + cost[link]
            if there < distance[head]:
                distance[head], parent[head] = there, link
                if graph.through[head]:
                    size = _push(heap_key, heap_node, size, there, head)

    if trees.searched[origin]:
        _put_parents_first(graph.tail, order, parent, passed, heap_node)
    else:
        for node in range(nodes):
            if not passed[node]:
                order[popped] = node
                popped += 1
        trees.searched[origin] = True


@compiled_without_allocation
def _put_parents_first(tail: Ints, order: Ints, parent: Ints, waiting: Flags, old: Ints) -> None:
    """Move each node's ancestors ahead of it. `waiting` is all true; `old` is scratch space."""
    count = 0
    for position in range(len(order)):
        old[position] = order[position]
    for position in range(len(order)):
        node, start = old[position], count
        while waiting[node]:
            waiting[node] = False
            order[count] = node
            count += 1
            if parent[node] == NO_LINK:
                break
            node = tail[parent[node]]
        end = count - 1
        while start < end:
            order[start], order[end] = order[end], order[start]
            start += 1
            end -= 1


@compiled_without_allocation
def _compare_paths(
    graph: Graph, cost: Floats, paths: Paths, trees: Trees, origin: int, distance: Floats
) -> None:
    parent = trees.parent[origin]
    excess = 0.0
    for pair in range(graph.first_pair[origin], graph.first_pair[origin + 1]):
        shortest = distance[graph.destination[pair]]
        cheapest = np.inf
        for path in range(paths.first_path[pair], paths.first_path[pair + 1]):
            # Summed in the search's own order, so a known shortest path matches to the last bit.
            total = 0.0
            for k in range(paths.first_link[path], paths.first_link[path + 1]):
                total += cost[paths.links[k]]
            paths.cost[path] = total
            cheapest = min(cheapest, total)
            if paths.flow[path] > 0.0:
                excess += paths.flow[path] * (total - shortest)
        length = 0
        if shortest < cheapest:
            link = parent[graph.destination[pair]]
            while link != NO_LINK:
                length += 1
                link = parent[graph.tail[link]]
        if cheapest == np.inf:
            excess = np.inf
        trees.shortest[pair] = shortest
        trees.new_length[pair] = length
    trees.excess[origin] = excess


@inlined
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    position = size
    while position:
        above = (position - 1) >> 1
        if keys[above] <= key:
            break
        keys[position], nodes[position] = keys[above], nodes[above]
        position = above
    keys[position], nodes[position] = key, node
    return size + 1


@inlined
def _pop(keys: Floats, nodes: Ints, size: int) -> int:
    size -= 1
    key, node = keys[size], nodes[size]
    position, below = 0, 1
    while below < size:
        below += keys[below + 1] < keys[below]
        if key <= keys[below]:
            break
        keys[position], nodes[position] = keys[below], nodes[below]
        position, below = below, 2 * below + 1
    keys[position], nodes[position] = key, node
    return size
