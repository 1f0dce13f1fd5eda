"""Keeping the two paths out of the same shared-risk group.

This is NP-complete, so it is a search, and it branches on conflicts. Whatever two paths have in
common, a valid pair has one path that avoids it; so ban it for the first path in one branch and
for the second in another. A third branch puts up with sharing a group. Branches that put up with
fewer groups go first, so the search ends on a pair that shares the fewest.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple, Optional

from topology.exact.problem import Problem, Steps, bit_count, pair_cost
from topology.graph.indexed import Arcs, bits_of

_Found = Generator[int, None, Optional[Arcs]]


class _Items(NamedTuple):
    """Things that two paths can have in common. Groups are a bit mask."""

    groups: int = 0
    nodes: frozenset[int] = frozenset()
    links: frozenset[int] = frozenset()

    def plus(self, other: _Items) -> _Items:
        return _Items(
            self.groups | other.groups, self.nodes | other.nodes, self.links | other.links
        )


class _Branch(NamedTuple):
    tolerated: int
    bans: tuple[_Items, _Items]


_NOTHING = _Items()


def separate_risks(problem: Problem) -> Steps:
    """Move `problem` to a pair that shares as few risk groups as possible."""
    yield from _improve(problem)
    for group in bits_of(problem.shared):
        if (yield from _path(problem, _Items(groups=group))) is None:
            problem.unavoidable |= group
    serial = count()
    root = _Branch(problem.unavoidable, (_NOTHING, _NOTHING))
    queue: list[tuple[int, int, float, int, _Branch]] = [(bit_count(root.tolerated), 0, 0, 0, root)]
    while queue and queue[0][0] < bit_count(problem.shared):
        branch = heappop(queue)[-1]
        one = yield from _path(problem, branch.bans[0])
        if one is None:
            continue
        taken = _items_on(problem, one, branch.tolerated)
        other = yield from _path(problem, branch.bans[1], shunned=taken)
        if other is None:
            continue
        also = _items_on(problem, other, branch.tolerated)
        both = _Items(
            taken.groups & also.groups, taken.nodes & also.nodes, taken.links & also.links
        )
        if not both.nodes and not both.links and problem.offer(one, other):
            yield from _improve(problem)
        conflicts = bit_count(both.groups) + len(both.nodes) + len(both.links)
        cost = pair_cost(problem.graph.length(one), problem.graph.length(other), problem.alpha)
        for child in _children(branch, both):
            heappush(queue, (bit_count(child.tolerated), conflicts, cost, next(serial), child))
        yield 30 + len(branch.bans[0].nodes) + len(branch.bans[1].nodes)
    problem.fewest_shared = True


def _children(branch: _Branch, conflicts: _Items) -> Iterator[_Branch]:
    if conflicts.groups:
        item = _Items(groups=next(bits_of(conflicts.groups)))
        yield _Branch(branch.tolerated | item.groups, branch.bans)
    elif conflicts.nodes:
        item = _Items(nodes=frozenset([min(conflicts.nodes)]))
    elif conflicts.links:
        item = _Items(links=frozenset([min(conflicts.links)]))
    else:
        return
    first, second = branch.bans
    yield _Branch(branch.tolerated, (first.plus(item), second))
    if first != second:
        yield _Branch(branch.tolerated, (first, second.plus(item)))


def _improve(problem: Problem) -> Steps:
    """Keep one path and replace the other, for as long as that helps."""
    tried = []
    waiting = [problem.secondary, problem.primary]
    while waiting:
        kept = waiting.pop()
        if kept in tried:
            continue
        tried.append(kept)
        taken = _items_on(problem, kept, problem.unavoidable)
        partner = yield from _path(problem, taken._replace(groups=0), _Items(taken.groups))
        if partner is not None and problem.offer(kept, partner):
            waiting.append(partner)


def _items_on(problem: Problem, arcs: Arcs, tolerated: int) -> _Items:
    graph = problem.graph
    inner = arcs[1:] if problem.node_disjoint else []
    return _Items(
        graph.risks_on(arcs) & ~tolerated,
        frozenset(graph.tail[arc] for arc in inner),
        frozenset(arc >> 1 for arc in arcs),
    )


def _path(problem: Problem, banned: _Items, shunned: _Items = _NOTHING) -> _Found:
    """The shortest of the paths that avoid what is banned and touch the least that is shunned.

    It is an A* search backwards from the target, guided by the distances from the source.
    """
    graph, ahead = problem.graph, problem.tree.distance
    risks, source = graph.risks, problem.source
    banned_groups, banned_nodes, banned_links = banned
    shunned_groups, shunned_nodes, shunned_links = shunned
    # Sharing a node or a link is worse than sharing any number of groups.
    clash = len(risks)
    onward: dict[int, int] = {}
    heap: list[tuple[int, float, float, int, int]] = [(0, 0, 0, problem.target, -1)]
    work = 10
    while heap:
        touches, _, length, v, arc = heappop(heap)
        if v in onward:
            continue
        onward[v] = arc
        if v == source:
            break
        for u, weight, arc in graph.into[v]:
            if u in onward or u in banned_nodes or ahead[u] == inf:
                continue
            if risks[arc] & banned_groups or arc >> 1 in banned_links:
                continue
            more = touches + 1 if risks[arc] & shunned_groups else touches
            if u in shunned_nodes or arc >> 1 in shunned_links:
                more += clash
            heappush(heap, (more, length + weight + ahead[u], length + weight, u, arc))
        work += 1 + len(graph.into[v]) // 2
        if work > 200:
            yield work
            work = 0
    yield work
    if source not in onward:
        return None
    arcs = [onward[source]]
    while graph.head[arcs[-1]] != problem.target:
        arcs.append(onward[graph.head[arcs[-1]]])
    return arcs
