"""Cutting a tree apart arc by arc, and learning which links each cut is the first to cross.

This is the data structure behind the second pass of Suurballe and Tarjan. It is built in two
ways, with the same results. Bit masks take one step for a cut, and are more than twice as fast on
a network of any likely size, but their memory grows with nodes times links.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

from topology.graph.dijkstra import ShortestTree
from topology.graph.indexed import IndexedGraph, IndexedLink

# Cuts the tree arc above a node, once, and returns the other links that had both ends in one part
# until then and no longer do, highest number first.
Cutter = Callable[[int], list[IndexedLink]]

MOST_MASKED_LINKS = 6_000


def cutter(graph: IndexedGraph, tree: ShortestTree) -> Cutter:
    """A `Cutter` for `tree`: by masks, unless the graph has too many links for them."""
    choice = _by_masks if len(graph.links) <= MOST_MASKED_LINKS else _by_slices
    return choice(graph, tree)


def leaving_masks(
    graph: IndexedGraph, parent: list[int], order: list[int]
) -> tuple[list[int], int]:
    """The links that leave each node's subtree, and all but those that leave the whole tree."""
    bits, incident = graph.link_masks
    # Summed over a subtree, a link with both ends inside cancels out.
    leaving = incident.copy()
    for node in order[:0:-1]:
        leaving[parent[node]] ^= leaving[node]
    # What leaves the whole tree comes from nodes that it does not reach.
    return leaving, ((1 << len(bits)) - 1) ^ leaving[order[0]]


def _by_masks(graph: IndexedGraph, tree: ShortestTree) -> Cutter:
    links, bits = graph.links, graph.link_masks[0]
    _, tree_arc, parent, order = tree
    leaving, uncrossed = leaving_masks(graph, parent, order)

    def cut_above(node: int) -> list[IndexedLink]:
        nonlocal uncrossed
        mask = (leaving[node] & uncrossed) ^ bits[tree_arc[node] >> 1]
        crossed: list[IndexedLink] = []
        if mask:
            uncrossed ^= mask
        while mask:
            number = mask.bit_length() - 1
            mask ^= bits[number]
            crossed.append(links[number])
        return crossed

    return cut_above


def _by_slices(graph: IndexedGraph, tree: ShortestTree) -> Cutter:
    _, tree_arc, parent, order = tree
    first, size, node_at = _preorder(parent, order)
    # A part is a sorted list of preorder numbers, so what lies below a node is one slice of it.
    part: list[list[int]] = [[]] * len(parent)
    whole = list(range(len(order)))
    for node in order:
        part[node] = whole
    sides = (graph.out, graph.into) if graph.directed else (graph.out,)

    def cut_above(node: int) -> list[IndexedLink]:
        kept = part[node]
        low = bisect_left(kept, first[node])
        high = bisect_left(kept, first[node] + size[node], low)
        # Only the smaller side is scanned, so no node is scanned more than log n times.
        if 2 * (high - low) <= len(kept):
            moved = kept[low:high]
            del kept[low:high]
        else:
            moved = kept[:low] + kept[high:]
            del kept[high:], kept[:low]
        for number in moved:
            part[node_at[number]] = moved
        crossed = [
            arc >> 1
            for side in sides
            for number in moved
            for other, _, arc in side[node_at[number]]
            if part[other] is kept and arc >> 1 != tree_arc[node] >> 1
        ]
        return [graph.links[number] for number in sorted(crossed, reverse=True)]

    return cut_above


def _preorder(parent: list[int], order: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Each node's preorder number and subtree size, and the node that has each number."""
    size = [1] * len(parent)
    for node in order[:0:-1]:
        size[parent[node]] += size[node]
    first = [0] * len(parent)
    free = [1] * len(parent)
    node_at = [order[0]] * len(order)
    for node in order[1:]:
        above = parent[node]
        first[node] = number = free[above]
        free[above] = number + size[node]
        free[node] = number + 1
        node_at[number] = node
    return first, size, node_at
