"""Edge-disjoint paths that touch can trade the pieces between their common nodes.

A trade keeps the total length, so the pair stays min-sum, but it changes the cost: below alpha 1
the lengths should be as even as possible, and above it as uneven.
"""

from __future__ import annotations

from itertools import product

from topology.graph.indexed import Arcs, IndexedGraph

# Balancing is the partition problem. The pieces that differ most are tried every way round.
_TRIED_PIECES = 6


def swap_pieces(graph: IndexedGraph, one: Arcs, other: Arcs, alpha: float) -> tuple[Arcs, Arcs]:
    """Two simple paths over the arcs of two walks, with the pieces dealt out to suit `alpha`."""
    heads = [graph.head[arc] for arc in one + other]
    if len(set(heads)) == len(heads) - 1:
        return one, other
    pieces = [
        (a, b) if graph.length(a) <= graph.length(b) else (b, a)
        for a, b in _pieces(graph, one, other)
    ]
    gaps = [graph.length(long) - graph.length(short) for short, long in pieces]
    sides = _balance(gaps) if alpha < 1 else [0] * len(gaps)
    return (
        [arc for piece, side in zip(pieces, sides) for arc in piece[side]],
        [arc for piece, side in zip(pieces, sides) for arc in piece[1 - side]],
    )


def _pieces(graph: IndexedGraph, one: Arcs, other: Arcs) -> list[tuple[Arcs, Arcs]]:
    """Both walks, split at their common nodes.

    Zero weights let a pair of least length hold cycles, within a walk or between the two, such
    as one link taken in both directions. These are dropped first.
    """
    while True:
        one, other = _without_loops(graph, one), _without_loops(graph, other)
        place = {graph.head[arc]: j for j, arc in enumerate(other, 1)}
        meetings = [(0, 0)]
        meetings += [
            (i, place[graph.head[arc]]) for i, arc in enumerate(one, 1) if graph.head[arc] in place
        ]
        spans = list(zip(meetings, meetings[1:]))
        for (i, j), (next_i, next_j) in spans:
            if next_j < j:
                one, other = one[:i] + other[j:], other[:next_j] + one[next_i:]
                break
        else:
            return [(one[i:next_i], other[j:next_j]) for (i, j), (next_i, next_j) in spans]


def _without_loops(graph: IndexedGraph, walk: Arcs) -> Arcs:
    last_exit = {graph.tail[arc]: arc for arc in walk}
    path = []
    node, target = graph.tail[walk[0]], graph.head[walk[-1]]
    while node != target:
        path.append(last_exit[node])
        node = graph.head[last_exit[node]]
    return path


def _balance(gaps: list[float]) -> list[int]:
    """A side, 0 or 1, for each gap, such that the two sides add up to about the same."""
    ranked = sorted(range(len(gaps)), key=lambda piece: -gaps[piece])
    best: tuple[float, list[int]] | None = None
    for tried in product((0, 1), repeat=min(len(gaps), _TRIED_PIECES) - 1):
        sides = [0] * len(gaps)
        lead = gaps[ranked[0]]
        for turn, piece in enumerate(ranked[1:]):
            sides[piece] = tried[turn] if turn < len(tried) else int(lead > 0)
            lead += -gaps[piece] if sides[piece] else gaps[piece]
        if best is None or abs(lead) < best[0]:
            best = (abs(lead), sides)
    assert best is not None
    return best[1]
