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

from topology.graph.dijkstra import shortest_tree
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

    def __init__(
        self, graph: IndexedGraph, distance: list[float], arc: list[int], parent: list[int]
    ) -> None:
        """A tree that awaits its second pass."""
        count = len(graph.nodes)
        self.graph = graph
        self.distance, self.arc, self.parent = distance, arc, parent
        self.origin = [-1] * count
        self.extra = [inf] * count
        self.detour = [-1] * count
        self.cause = [-1] * count

    def pair(self, target: int) -> tuple[Arcs, Arcs]:
        """The two ways from `origin[target]` to `target`."""
        tail, tree_arc, cause = self.graph.tail, self.arc, self.cause
        origin = self.origin[target]
        turns = {origin}
        node = target
        while node != origin:
            turns.add(node)
            node = cause[node]
        pair: tuple[Arcs, Arcs] = ([], [])
        for arcs in pair:
            node = target
            while True:
                if node not in turns:
                    arc = tree_arc[node]
                elif node == origin:
                    break
                else:
                    turns.remove(node)
                    arc = self.detour[node]
                arcs.append(arc)
                node = tail[arc]
            arcs.reverse()
        return pair

    def shortest(self, start: int, end: int) -> Arcs:
        """The tree path to `end` from its ancestor `start`."""
        arcs = []
        while end != start:
            arcs.append(self.arc[end])
            end = self.parent[end]
        return arcs[::-1]


def grow(graph: IndexedGraph, source: int, node_disjoint: bool) -> PairTree:
    """The pair tree of `source`. The second pass is a hot loop, hence one over local names."""
    shortest = distance, tree_arc, parent, order = shortest_tree(graph.out, source)
    tree = PairTree(graph, distance, tree_arc, parent)
    origin, extra, detour, cause = tree.origin, tree.extra, tree.detour, tree.cause
    out, undirected = graph.out, not graph.directed
    cut_above = cutter(graph, shortest)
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
    return tree
