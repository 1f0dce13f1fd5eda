"""The two passes of `suurballe.py` in a quicker form, for the usual case.

That case is node-disjoint pairs in an undirected graph whose weights are whole numbers, such as
hops. A heap entry is then one integer, `length * scale + node`, which sorts as the tuple would,
and the masks of `tree_cuts.py` are written into the loop. The trees are those of the general
method, ties included.
"""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf

from topology.graph.indexed import IndexedGraph
from topology.minsum import tree_cuts
from topology.minsum.suurballe import PairTree


class WholeWeights:
    """Grows the pair trees of one graph, which it must `suit`."""

    @staticmethod
    def suit(graph: IndexedGraph, node_disjoint: bool) -> bool:
        """Whether this is the usual case."""
        is_small = len(graph.tail) // 2 <= tree_cuts.MOST_MASKED_LINKS
        return node_disjoint and not graph.directed and is_small and graph.grain > 0

    def __init__(self, graph: IndexedGraph) -> None:
        self._graph = graph
        self._scale = len(graph.nodes)
        self._never = 2 * int(sum(graph.weight)) + 1  # above any length or offer
        tails, heads, arcs = graph.tail[::2], graph.head[::2], range(0, len(graph.tail), 2)
        weights = map(int, graph.weight[::2])
        # A link is at its number plus one, which is the `bit_length` of its bit.
        self._links = [(0, 0, 0, 0, 0), *zip(graph.link_masks[0], tails, heads, weights, arcs)]
        out: list[list[tuple[int, int, int]]] = [[] for _ in graph.nodes]
        for _, u, v, weight, arc in self._links[1:]:
            out[u].append((v, weight, arc))
            out[v].append((u, weight, arc + 1))
        self._out = out

    def grow(self, source: int, until: int = -1) -> PairTree:
        """The pair tree of `source`. With `until`, it holds only for that node."""
        distance, tree_arc, parent, order = self._shortest_tree(source)
        lengths = list(map(float, distance))
        if len(order) < len(distance):
            lengths = [each if each < self._never else inf for each in lengths]
        tree = PairTree(self._graph, lengths, tree_arc, parent)
        self._settle(tree, distance, order, until)
        return tree

    def _shortest_tree(self, source: int) -> tuple[list[int], list[int], list[int], list[int]]:
        out, scale = self._out, self._scale
        distance = [self._never] * len(out)
        tree_arc = [-1] * len(out)
        parent = [-1] * len(out)
        order = []
        distance[source] = 0
        heap = [source]
        while heap:
            key = heappop(heap)
            u = key % scale
            reached = key // scale
            if reached == distance[u]:
                order.append(u)
                for v, weight, arc in out[u]:
                    if reached + weight < distance[v]:
                        distance[v] = through = reached + weight
                        tree_arc[v] = arc
                        parent[v] = u
                        heappush(heap, through * scale + v)
        return distance, tree_arc, parent, order

    def _settle(self, tree: PairTree, distance: list[int], order: list[int], until: int) -> None:
        origin, extra, detour, cause = tree.origin, tree.extra, tree.detour, tree.cause
        tree_arc, parent, links = tree.arc, tree.parent, self._links
        scale = self._scale
        bits = self._graph.link_masks[0]
        leaving, uncrossed = tree_cuts.leaving_masks(self._graph, parent, order)
        attached = [True] * len(parent)
        # No offer is below the one that made it, so a settled node takes no further one.
        offer = [self._never] * len(parent)
        for below in order[1:]:
            if not attached[below]:
                continue
            top = parent[below]
            offer[top] = 0
            children = [v for v, _, arc in self._out[top][::-1] if arc == tree.arc[v]]
            children = list(filter(attached.__getitem__, children))
            # A negative entry stands for the cut above the next of these, which must come first.
            heap = [-scale] * len(children)
            while heap:
                key = heappop(heap)
                node = key % scale
                base = key // scale
                if base == offer[node]:
                    extra[node] = base
                    origin[node] = top
                    if node == until:
                        return
                    if not attached[node]:
                        continue
                    cut = node
                    v = parent[node]
                    if offer[v] > base:
                        cost = base + 2 * (distance[node] - distance[v])
                        if cost < offer[v]:
                            offer[v] = cost
                            detour[v] = tree_arc[node] ^ 1
                            cause[v] = node
                            heappush(heap, cost * scale + v)
                elif key < 0:
                    base, node, cut = 0, top, children.pop()
                else:
                    continue
                attached[cut] = False
                crossed = (leaving[cut] & uncrossed) ^ bits[tree_arc[cut] >> 1]
                if crossed:
                    uncrossed ^= crossed
                while crossed:
                    bit, u, v, weight, arc = links[crossed.bit_length()]
                    crossed ^= bit
                    gap = distance[u] - distance[v]
                    weight += base
                    if weight + gap < offer[v]:
                        offer[v] = cost = weight + gap
                        detour[v] = arc
                        cause[v] = node
                        heappush(heap, cost * scale + v)
                    if weight - gap < offer[u]:
                        offer[u] = cost = weight - gap
                        detour[u] = arc + 1
                        cause[u] = node
                        heappush(heap, cost * scale + u)
