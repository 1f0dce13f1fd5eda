"""Pruning by a Lagrangian bound: keeps only the arcs that a cheaper pair could use.

Put a toll (a Lagrange multiplier) on some nodes and links. Disjoint paths pay each toll at most
once between them, so

    length(P) + length(Q) >= tolled(P) + tolled(Q) - all tolls

whatever the tolls are. The dual of the min-sum problem gives tolls that make this tight. Then
each unit by which a path exceeds the shortest tolled path adds a unit to the least total of any
pair that it is in. A cheaper pair has little total to spare, which rules out most arcs.
"""

from __future__ import annotations

from collections.abc import Generator
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from topology.exact.problem import Problem

# For each node: (the node at the other end, weight, arc, weight with toll).
TolledAdjacency = dict[int, list[tuple[int, float, int, float]]]


class SearchDirection(NamedTuple):
    """The pruned graph as seen when travelling one way through it.

    Attributes:
        onward: The arcs that lead on from each node.
        left, tolled_left: Each node's distance to `end`, without and with tolls.
    """

    start: int
    end: int
    onward: TolledAdjacency
    left: dict[int, float]
    tolled_left: dict[int, float]


class PrunedGraph(NamedTuple):
    """The arcs that a pair cheaper than the best so far could use.

    Attributes:
        tolls: Each toll, by the node on leaving which it may fall due.
        partner_share: A pair's total is at least the tolled length of either path plus this.
    """

    forward: SearchDirection
    backward: SearchDirection
    tolls: dict[int, float]
    partner_share: float


def prune(problem: Problem) -> Generator[int, None, PrunedGraph]:
    """Yields the work done, like any search, and returns the pruned graph."""
    source, target, alpha = problem.source, problem.target, problem.alpha
    tolls, arc_tolls = _tolls(problem)
    if alpha < 1:
        most_total = 2 * problem.cost / (1 + alpha)
    else:
        most_total = problem.cost - (alpha - 1) * problem.shortest
    most_total = min(most_total, 2 * problem.cap)
    # The shortest tolled path is `shortest + all tolls` long, and the min-sum pair is two such.
    partner_share = problem.shortest
    # The margin is for rounding: losing a needed arc is wrong, and keeping a spare one harmless.
    limit = most_total - partner_share + 1e-11 * (problem.cost + problem.tree.distance[target])

    candidates, tolled_after = _towards_target(problem, arc_tolls, limit)
    yield 20 + len(tolled_after) + sum(map(len, candidates.values()))
    out, into, tolled_before = _from_source(source, candidates, tolled_after, limit)
    work = len(out) + sum(map(len, out.values())) // 2
    yield work
    forward = SearchDirection(source, target, out, _distances(into, target), tolled_after)
    backward = SearchDirection(target, source, into, _distances(out, source), tolled_before)
    yield work
    return PrunedGraph(forward, backward, tolls, partner_share)


def _tolls(problem: Problem) -> tuple[dict[int, float], dict[int, float]]:
    """The optimal tolls, by node and by arc. They lie on the shortest path.

    Those before a node add up to the least `extra` of that node and the later ones, so the pair
    tree holds them already.
    """
    graph, tree = problem.graph, problem.tree
    tolls: dict[int, float] = {}
    arc_tolls: dict[int, float] = {}
    level = tree.extra[problem.target]
    for arc in reversed(tree.shortest(problem.source, problem.target)):
        node = graph.tail[arc]
        lower = 0 if node == problem.source else tree.extra[node]
        if lower < level:
            tolls[node] = arc_tolls[arc] = level - lower
            if problem.node_disjoint and node != problem.source:
                for _, _, other in graph.out[node]:
                    arc_tolls[other] = level - lower
            level = lower
    return tolls, arc_tolls


def _towards_target(
    problem: Problem, arc_tolls: dict[int, float], limit: float
) -> tuple[TolledAdjacency, dict[int, float]]:
    """Tolled distances to the target, as far back as a path within `limit` might begin."""
    into, before = problem.graph.into, problem.tree.distance
    source, target = problem.source, problem.target
    limit += before[source]
    candidates: TolledAdjacency = {target: []}
    after: dict[int, float] = {target: 0}
    heap: list[tuple[float, int]] = [(0, target)]
    while heap:
        reached, v = heappop(heap)
        if reached > after[v] or v == source:
            continue
        for u, weight, arc in into[v]:
            tolled = weight + arc_tolls[arc] if arc in arc_tolls else weight
            through = reached + tolled
            if before[u] + through < limit and u != target:
                candidates.setdefault(u, []).append((v, weight, arc, tolled))
                if through < after.get(u, inf):
                    after[u] = through
                    heappush(heap, (through, u))
    return candidates, after


def _from_source(
    source: int, candidates: TolledAdjacency, after: dict[int, float], limit: float
) -> tuple[TolledAdjacency, TolledAdjacency, dict[int, float]]:
    """The candidates that lie on a tolled path within `limit`, and tolled distances to them."""
    out: TolledAdjacency = {}
    into: TolledAdjacency = {source: []}
    before: dict[int, float] = {}
    heap: list[tuple[float, int]] = [(0, source)]
    while heap:
        reached, u = heappop(heap)
        if u in before:
            continue
        before[u] = reached
        out[u] = []
        for entry in candidates[u]:
            v, weight, arc, tolled = entry
            if reached + tolled + after[v] < limit:
                out[u].append(entry)
                into.setdefault(v, []).append((u, weight, arc, tolled))
                if v not in before:
                    heappush(heap, (reached + tolled, v))
    return out, into, before


def _distances(onward: TolledAdjacency, root: int) -> dict[int, float]:
    # Rounding can leave a node at the very edge of the limit without a way to `root`.
    distance = dict.fromkeys(onward, inf)
    distance[root] = 0
    heap: list[tuple[float, int]] = [(0, root)]
    while heap:
        reached, u = heappop(heap)
        if reached == distance[u]:
            for v, weight, _, _ in onward[u]:
                if reached + weight < distance[v]:
                    distance[v] = reached + weight
                    heappush(heap, (reached + weight, v))
    return distance
