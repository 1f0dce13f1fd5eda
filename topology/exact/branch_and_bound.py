"""The optimal pair in any graph, by branch and bound.

The search grows the shorter path one arc at a time. The cost never falls when a path gets longer,
so the best partner for a finished path is a shortest path in what it leaves. A branch is dropped
on three bounds taken together: the shortest way to finish the path, the shortest partner that
avoids it so far, and the least total that its tolls allow.

The bounds only see a conflict between the paths once the search gets there, so a pair that is
hard from one end is usually easy from the other. Both ends are searched in turn.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from typing import NamedTuple

from topology.exact.dynamic_programme import solve_dag
from topology.exact.problem import CLEARLY, Problem, Steps
from topology.exact.pruning import PrunedGraph, SearchDirection
from topology.graph.indexed import Arcs

# The work after which each later search joins in. Most pairs are settled before the first does.
_BACKWARD_DELAY = 100
# The dynamic programme finds a good pair early, and settles a pruned graph that has no cycle.
_PROGRAMME_DELAY = 2_000
_WORK_PER_TURN = 50


def solve_exact(problem: Problem, pruned: PrunedGraph) -> Steps:
    """Move `problem` to the best pair there is."""
    forward, backward, _, partner_share = pruned
    from_source = _enumerate(problem, PartialPath(problem, forward, backward), partner_share)
    from_target = _enumerate(problem, PartialPath(problem, backward, forward), partner_share)
    turns = [
        (0, 0, from_source),
        (_BACKWARD_DELAY, 1, from_target),
        (_PROGRAMME_DELAY, 2, solve_dag(problem, pruned)),
    ]
    heapify(turns)
    while not problem.searched and not problem.optimal:
        spent, number, steps = heappop(turns)
        work = next(steps, None)
        if work is not None:
            heappush(turns, (spent + work, number, steps))
            yield work


def _enumerate(problem: Problem, path: PartialPath, partner_share: float) -> Steps:
    """The depth-first search. It is an inner loop with a stack of its own, so that it can pause."""
    start, end, onward, left, tolled_left = path.direction
    alpha, grain, risks = problem.alpha, problem.graph.grain, problem.graph.risks
    reached, least_cost = path.reached, problem.least_cost
    way = 1 if start == problem.source else -1

    def most_promising(node: int) -> list[tuple[int, float, int, float]]:
        # Best last, since arcs are popped from the end.
        return sorted(onward[node], key=lambda entry: -entry[3] - tolled_left[entry[0]])

    # This placeholder holds every link at the start, so any first arc computes a real partner.
    stand_in = Partner(left[start], [], set(), {arc >> 1 for _, _, arc, _ in onward[start]}, 0)
    # For each node of the partial path: arcs to try, tolled total so far, groups used, and partner.
    stack = [(start, most_promising(start), partner_share, 0, stand_in)]
    while stack:
        if path.work > _WORK_PER_TURN:
            yield path.work
            path.work = 0
        u, untried, total, used, inherited = stack[-1]
        if not untried:
            stack.pop()
            if stack:
                path.retreat()
            continue
        v, weight, arc, tolled = untried.pop()
        path.work += 1
        if v in reached:
            continue
        length = reached[u] + weight
        shorter, least_total = length + left[v], total + tolled + tolled_left[v]
        best = problem.cost * CLEARLY
        if least_cost(shorter, inherited.length, least_total, alpha, grain) >= best:
            continue
        used |= risks[arc] & path.counted
        if path.has_shortcut(v, length, used):
            continue
        path.extend(arc, v, length)
        partner: Partner | None = inherited
        if v in inherited.nodes or arc >> 1 in inherited.links or used & inherited.risks:
            partner = path.partner(used, best - alpha * shorter)
        if partner and v == end:
            problem.offer(path.arcs[::way], partner.arcs[::way])
        elif partner and least_cost(shorter, partner.length, least_total, alpha, grain) < best:
            stack.append((v, most_promising(v), total + tolled, used, partner))
            continue
        path.retreat()
    problem.complete()


class Partner(NamedTuple):
    """The shortest path disjoint from a partial path. It holds until that takes any part of it."""

    length: float
    arcs: Arcs
    nodes: set[int]
    links: set[int]
    risks: int


class PartialPath:
    """A simple path from one end of the pruned graph that grows and shrinks an arc at a time.

    Attributes:
        reached: The path's length up to each of its nodes, in travel order.
        counted: The risk groups that the two paths must not share, as a bit mask.
        work: Work done that the search has yet to report.
    """

    def __init__(
        self, problem: Problem, direction: SearchDirection, opposite: SearchDirection
    ) -> None:
        self.graph = problem.graph
        self.node_disjoint = problem.node_disjoint
        self.direction = direction
        self.opposite = opposite
        self.counted = ~problem.shared
        self.arcs: Arcs = []
        self.reached: dict[int, float] = {direction.start: 0}
        self.links: set[int] = set()
        self.work = 0

    def extend(self, arc: int, node: int, length: float) -> None:
        self.arcs.append(arc)
        self.links.add(arc >> 1)
        self.reached[node] = length
        self.work += 2

    def retreat(self) -> None:
        self.links.remove(self.arcs.pop() >> 1)
        self.reached.popitem()

    def has_shortcut(self, node: int, length: float, used: int) -> bool:
        """Whether the path could reach `node` in less than `length` at no loss to any partner.

        That holds for an arc from one of its own nodes, and for two arcs through a node that it
        has hemmed in, if they add no group to those `used`. A path with length to spare would
        otherwise try every needless detour.
        """
        length *= CLEARLY
        if (
            not self.node_disjoint
            or node == self.direction.end
            or length <= self.opposite.left[node]
        ):
            return False
        reached, back, risks = self.reached, self.opposite.onward, self.graph.risks
        fresh = self.counted & ~used
        self.work += len(back[node])
        for via, weight, arc, _ in back[node]:
            if risks[arc] & fresh:
                continue
            if via in reached:
                if reached[via] + weight < length:
                    return True
                continue
            for u, first_weight, first_arc, _ in back[via]:
                if u in reached and reached[u] + first_weight + weight < length:
                    if not risks[first_arc] & fresh and self._hems_in(via, node):
                        return True
                    break
        return False

    def _hems_in(self, via: int, node: int) -> bool:
        """Whether no partner can pass through `via` once the path has gone on to `node`."""
        reached, start = self.reached, self.direction.start
        entries = {u for u, _, _, _ in self.opposite.onward[via] if u == start or u not in reached}
        exits = {v for v, _, _, _ in self.direction.onward[via] if v not in reached}
        entries.discard(node)
        exits.discard(node)
        self.work += 2
        return not entries or not exits or len(entries | exits) == 1

    def partner(self, used: int, limit: float) -> Partner | None:
        """The shortest path that avoids this one and the groups `used`, if it is below `limit`."""
        start, end, onward, left, _ = self.direction
        risks, links = self.graph.risks, self.links
        closed = self.reached if self.node_disjoint else ()
        came: dict[int, tuple[int, int]] = {}
        # An A* search. Lengths are negated so that the furthest of equal estimates goes first.
        heap: list[tuple[float, float, int, int, int]] = [(0, 0, start, -1, -1)]
        self.work += 4
        while heap:
            _, negated, u, previous, arc = heappop(heap)
            if u in came:
                continue
            came[u] = previous, arc
            if u == end:
                return self._trace(came, -negated)
            self.work += 1 + (len(onward[u]) >> 2)
            for v, weight, arc, _ in onward[u]:
                if v in came or (v in closed and v != end):
                    continue
                estimate = weight - negated + left[v]
                if estimate < limit and arc >> 1 not in links and not risks[arc] & used:
                    heappush(heap, (estimate, negated - weight, v, u, arc))
        return None

    def _trace(self, came: dict[int, tuple[int, int]], length: float) -> Partner:
        arcs, nodes = [], set()
        node, start = self.direction.end, self.direction.start
        while node != start:
            node, arc = came[node]
            arcs.append(arc)
            nodes.add(node)
        return Partner(
            length,
            arcs[::-1],
            nodes if self.node_disjoint else set(),
            {arc >> 1 for arc in arcs},
            self.graph.risks_on(arcs),
        )
