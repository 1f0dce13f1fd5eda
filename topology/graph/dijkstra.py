"""Shortest-path trees."""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from topology.graph.indexed import Adjacency


class ShortestTree(NamedTuple):
    """Each node's distance, tree arc and parent, and the reachable nodes, parents first."""

    distance: list[float]
    arc: list[int]
    parent: list[int]
    order: list[int]


def shortest_tree(adjacency: Adjacency, root: int) -> ShortestTree:
    """Dijkstra's algorithm. A node out of reach has distance infinity, and arc and parent -1."""
    distance = [inf] * len(adjacency)
    tree_arc = [-1] * len(adjacency)
    parent = [-1] * len(adjacency)
    order = []
    distance[root] = 0.0
    heap = [(0.0, root)]
    while heap:
        reached, u = heappop(heap)
        if reached > distance[u]:
            continue
        order.append(u)
        for v, weight, arc in adjacency[u]:
            through = reached + weight
            if through < distance[v]:
                distance[v] = through
                tree_arc[v] = arc
                parent[v] = u
                heappush(heap, (through, v))
    return ShortestTree(distance, tree_arc, parent, order)
