"""Disjoint pairs of least total length from one source to every other node.

J. W. Suurballe and R. E. Tarjan, "A quick method for finding shortest pairs of disjoint paths",
Networks 14 (1984).

The method runs a second Dijkstra-like pass over the shortest-path tree. Settling a node cuts the
tree there, and every arc that then joins two different parts offers its head a second way in.
Two things are added here:

- Node-disjoint pairs need no split graph. Settling a node cuts only the tree arc above it, where
  the edge-disjoint method cuts the arcs below it too.
- A part that is left when the pass runs dry lies behind a cut node or a bridge. The pass starts
  again from the top of that part, so the same tree gives the stretches of a partial route.
"""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf

from topology.graph.dijkstra import ShortestTree, shortest_tree
from topology.graph.indexed import Arcs, IndexedGraph
from topology.minsum.tree_cuts import cutter

# Below every real offer, so a settled node takes no further one.
_SETTLED = -1.0


class PairTree:
    """Everything needed to read off the pair to any node, in time proportional to its length.

    Attributes:
        distance, arc, parent: The shortest-path tree.
        origin: The node closest to the source from which a pair reaches each node. It is -1 when
            the tree arc into the node is a bridge.
        extra: How much longer that pair is in total than twice the shortest path.
        detour: The last arc of the second way into each node.
        cause: The node whose settling offered that arc.
    """

    def __init__(self, graph: IndexedGraph, source: int, node_disjoint: bool) -> None:
        count = len(graph.nodes)
        self.graph = graph
        tree = shortest_tree(graph.out, source)
        self.distance, self.arc, self.parent, _ = tree
        self.origin = [-1] * count
        self.extra = [inf] * count
        self.detour = [-1] * count
        self.cause = [-1] * count
        self._settle(tree, node_disjoint)

    def pair(self, target: int) -> tuple[Arcs, Arcs]:
        """The two ways from `origin[target]` to `target`."""
        tail, tree_arc, parent, detour = self.graph.tail, self.arc, self.parent, self.detour
        origin = self.origin[target]
        turns = set()
        node = target
        while node != origin:
            turns.add(node)
            node = self.cause[node]
        pair: tuple[Arcs, Arcs] = ([], [])
        for arcs in pair:
            node = target
            while node != origin:
                if node in turns:
                    turns.remove(node)
                    arcs.append(detour[node])
                    node = tail[detour[node]]
                else:
                    arcs.append(tree_arc[node])
                    node = parent[node]
            arcs.reverse()
        return pair

    def shortest(self, start: int, end: int) -> Arcs:
        """The tree path to `end` from its ancestor `start`."""
        arcs = []
        while end != start:
            arcs.append(self.arc[end])
            end = self.parent[end]
        return arcs[::-1]

    def _settle(self, tree: ShortestTree, node_disjoint: bool) -> None:
        """The second pass. It is the solver's hot loop, hence one function over local names."""
        graph, origin, extra = self.graph, self.origin, self.extra
        detour, cause = self.detour, self.cause
        distance, tree_arc, parent, order = tree
        out, undirected = graph.out, not graph.directed
        cut_above = cutter(graph, tree)
        attached = [True] * len(parent)
        offer = [inf] * len(parent)
        for below in order[1:]:
            if not attached[below]:
                continue
            top = parent[below]
            offer[top] = 0.0
            heap = [(0.0, top)]
            while heap:
                base, node = heappop(heap)
                if base != offer[node]:
                    continue
                offer[node] = _SETTLED
                if node != top:
                    extra[node] = base
                    origin[node] = top
                if node != top and attached[node]:
                    attached[node] = False
                    crossed = cut_above(node)
                    above = parent[node]
                    if undirected and offer[above] > base:
                        cost = base + 2.0 * (distance[node] - distance[above])
                        if cost < offer[above]:
                            offer[above], detour[above] = cost, tree_arc[node] ^ 1
                            cause[above] = node
                            heappush(heap, (cost, above))
                else:
                    crossed = []
                if node == top or not node_disjoint:
                    for child, _, arc in out[node]:
                        if arc == tree_arc[child] and attached[child]:
                            attached[child] = False
                            crossed += cut_above(child)
                for u, v, weight, arc in crossed:
                    cost = base + (distance[u] + weight - distance[v])
                    if cost < offer[v]:
                        offer[v], detour[v], cause[v] = cost, arc, node
                        heappush(heap, (cost, v))
                    if undirected:
                        cost = base + (distance[v] + weight - distance[u])
                        if cost < offer[u]:
                            offer[u], detour[u], cause[u] = cost, arc ^ 1, node
                            heappush(heap, (cost, u))
