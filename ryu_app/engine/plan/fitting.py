"""The planner for a route with limits. Each of these is tried in turn, until one fits:

1. the paths on which its bandwidth was booked;
2. the solver's best pair, off what it must avoid and within its length;
3. the same without the links that are too full for either path;
4. each primary in rising order of length, with the cheapest secondary that fits beside it. What a
   secondary needs depends on its primary, so no solver of pairs can do this alone.

Protection is never given up to fit. If nothing fits, traffic stays up all the same: on a primary
that is within the limits if there is one, with any secondary.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.domain.snapshot import RouteKey
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.plan.ledger import Failure, failures_of
from ryu_app.engine.plan.limits import SLACK, Judge, delay_over
from ryu_app.engine.plan.mesh import Arc, Mesh
from ryu_app.engine.plan.routes import (
    Direction,
    Hop,
    StretchHops,
    directions_of,
    exposure,
    reversed_hops,
    route_over,
)
from topology import Route, Search

# In the solver's work units, of about a microsecond.
_SLICE, _STEP, _BUDGET = 1000, 5, 300_000

Hops = tuple[Hop, ...]


class Fitting(Search):
    """Raises `nx.NetworkXNoPath` or `nx.NodeNotFound` if there is no path at all."""

    def __init__(
        self, graph: RoutingGraph, key: RouteKey, judge: Judge, booked: Direction | None
    ) -> None:
        self.is_proven = True  # if `best` does not fit, that nothing does
        self._graph = graph = graph.avoiding(judge.limits.avoid)
        self._key = key
        self._judge = judge
        self._booked = booked or ()
        self._first = self._solve(graph)
        self._plan = self._first.best
        self._home = self._booked_plan()
        self._plan = self._home or self._plan
        super().__init__(self._work(), lambda: self._plan)

    @property
    def least_length(self) -> float | None:
        """Where no pair is short enough, the least length that would do."""
        return self._first.least_length

    def _solve(self, graph: RoutingGraph) -> Search:
        router = graph.router(self._key.policy, frozenset(), self._judge.limits.max_length)
        return router.search(self._key.src, self._key.dst)

    def _over(self, stretches: Direction) -> Route:
        best = self._first.best
        if stretches == directions_of(best)[0]:
            return best
        plan = route_over(stretches, self._graph, self._key.policy)
        return replace(plan, lower_bound=min(plan.cost, best.lower_bound))

    def _booked_plan(self) -> Route | None:
        """It has a right to its bandwidth there, whoever has borrowed that meanwhile."""
        links = [Link.between(*hop) for stretch in self._booked for path in stretch for hop in path]
        if not (links and self._graph.has(links)):
            return None
        plan = self._over(self._booked)
        return (
            None if any(each.limit != "bandwidth" for each in self._judge.breaches(plan)) else plan
        )

    def _work(self) -> Iterator[int]:
        fits = self._fits
        if self._home is None and not fits(self._plan):
            self._plan = self._making_do()  # at once, since traffic may be waiting for it
        while not self._first.advance(_SLICE):
            yield _SLICE
        best = self._first.best
        if self._home and exposure(self._home) <= exposure(best):
            self._plan = self._over(self._booked)
        elif fits(best):
            self._plan = best
        elif self.least_length is not None:
            self.is_proven = not best.exhausted
        elif plan := (yield from self._search_further(best)):
            self._plan = plan

    def _fits(self, plan: Route) -> bool:
        return not self._judge.breaches(plan)

    def _search_further(self, best: Route) -> Generator[int, None, Route | None]:
        roomy = self._graph.keeping(lambda link: _may_cross(self._judge, link))
        try:
            second = self._solve(roomy)
        except nx.NetworkXNoPath:
            return None
        while not second.advance(_SLICE):
            yield _SLICE
        if exposure(second.best) > exposure(best) or second.least_length is not None:
            self.is_proven = not second.best.exhausted
            return None
        stretches, mesh = list(directions_of(second.best)[0]), Mesh(roomy)
        for index, stretch in enumerate(stretches):
            if stretch.secondary and not self._fits(self._over(tuple(stretches))):
                pairs = self._pairs(mesh, stretches, index, best)
                stretches[index] = (yield from pairs.cheapest()) or stretch
                self.is_proven &= pairs.is_complete and len(stretches) == 1
        plan = self._over(tuple(stretches))
        return plan if self._fits(plan) else None

    def _making_do(self) -> Route:
        stretches, mesh = list(directions_of(self._plan)[0]), Mesh(self._graph)
        booked = [path for stretch in self._booked for path in stretch if path]
        for index, stretch in enumerate(stretches):
            if stretch.secondary:
                pairs = self._pairs(mesh, stretches, index, self._plan)
                stretches[index] = pairs.with_sound_primary(booked) or stretch
        return self._over(tuple(stretches))

    def _pairs(self, mesh: Mesh, stretches: list[StretchHops], index: int, best: Route) -> _Pairs:
        """The other stretches stay as they are, and use up their share of the limits."""
        limits, links = self._judge.limits, self._graph.links
        others = [
            [[Link.between(*hop) for hop in path] for path in each]
            for each in stretches[:index] + stretches[index + 1 :]
        ]
        length = sum(max(sum(links[k].cost for k in path) for path in each) for each in others)
        delay_of = self._judge.links.delay_of
        delay = sum(max(delay_over(path, delay_of) or 0 for path in each) for each in others)
        left = _left(limits.max_length, length), _left(limits.max_delay, delay)
        return _Pairs(mesh, self._key, self._judge, stretches[index], *left, best.shared_risks)


def _left(limit: float | None, used: float) -> float:
    return math.inf if limit is None else limit * SLACK - used


def _may_cross(judge: Judge, link: Link) -> bool:
    """Whether a link could be on one path or the other."""
    limits = judge.limits
    if limits.max_delay is not None:
        delay = judge.links.delay_of(link)
        if delay is None or delay > limits.max_delay * SLACK:
            return False
    if not limits.bandwidth:
        return True
    ways = judge.has_room((link.a, link.b), ()), judge.has_room((link.b, link.a), ())
    return all(ways) if judge.terms.source is None else any(ways)


class _Pairs:
    """The search of step 4, between the ends of one stretch."""

    def __init__(
        self,
        mesh: Mesh,
        key: RouteKey,
        judge: Judge,
        stretch: StretchHops,
        most_length: float,
        most_delay: float,
        tolerated_risks: Iterable[str],
    ) -> None:
        self.is_complete = True
        self._mesh = mesh
        self._policy = key.policy
        self._judge = judge
        self._start, self._end = stretch.primary[0][0].switch, stretch.primary[-1][1].switch
        self._most = most_length, most_delay
        self._tolerated = set(tolerated_risks)
        # Whether traffic runs along the hops as they are searched, and whether against them.
        self._ways = judge.terms.source in (None, key.src), judge.terms.source in (None, key.dst)
        self._to_end = {at: far for at, (far, _) in mesh.shortest_paths(self._end).items()}
        self._work = 0

    def cheapest(self) -> Generator[int, None, StretchHops | None]:
        best, least, alpha = None, math.inf, self._policy.alpha
        shortest, reported = self._to_end[self._start], self._work
        for found in self._paths(
            lambda arc: self._has_room(arc, None, None), self._most, every=True
        ):
            if self._work > _BUDGET:
                self.is_complete = False
                break
            if found and min(found[0] + alpha * shortest, (1 + alpha) * found[0]) >= least:
                break  # no later primary can be part of a cheaper pair
            if found and (other := self._secondary(found[1], is_limited=True)):
                cost = max(found[0], other[0]) + alpha * min(found[0], other[0])
                if cost < least and self._has_room_to_turn(found[1]):
                    best, least = StretchHops(found[1], other[1]), cost
            yield self._work - reported
            reported = self._work
        return best

    def with_sound_primary(self, booked: Iterable[Hops]) -> StretchHops | None:
        """A booked path comes first, since after a failure the traffic is on it already."""
        ends, leaving = (self._start, self._end), self._mesh.leaving
        primaries = [
            path
            for path in booked
            if (path[0][0].switch, path[-1][1].switch) == ends
            and all(hop[0] in leaving and leaving[hop[0]].hop == hop for hop in path)
            and self._is_within([leaving[hop[0]] for hop in path])
        ]
        if found := self._shortest(lambda arc: self._has_room(arc, (), ()), self._most):
            primaries.append(found[1])
        for primary in primaries:
            if other := self._secondary(primary, is_limited=True) or self._secondary(primary):
                return StretchHops(primary, other[1])
        return None

    def _is_within(self, arcs: list[Arc]) -> bool:
        length, delay = sum(arc.cost for arc in arcs), sum(map(self._delay, arcs))
        return length <= self._most[0] and delay <= self._most[1]

    def _secondary(self, primary: Hops, *, is_limited: bool = False) -> tuple[float, Hops] | None:
        mesh, risks_of = self._mesh, self._judge.links.risks_of
        there, back = failures_of(primary, risks_of), failures_of(reversed_hops(primary), risks_of)
        risks = {each for each in there if isinstance(each, str)} - self._tolerated
        barred = sum(mesh.leaving[leaves].bit for leaves, _ in primary)
        for leaves, _ in primary[1:] if self._policy.disjoint == "node" else ():
            barred |= mesh.around[leaves.switch]

        def is_open(arc: Arc) -> bool:
            if arc.bit & barred or (risks and risks.intersection(risks_of(Link.between(*arc.hop)))):
                return False
            return not is_limited or self._has_room(arc, there, back)

        return self._shortest(is_open, self._most if is_limited else (math.inf, math.inf))

    def _has_room(
        self, arc: Arc, there: Collection[Failure] | None, back: Collection[Failure] | None
    ) -> bool:
        """With None it is to be a primary, and with nothing, one that needs room only for now."""
        if not self._judge.limits.bandwidth:
            return True
        self._work += 2 * _STEP
        hop, has_room = arc.hop, self._judge.has_room
        return (not self._ways[0] or has_room(hop, there)) and (
            not self._ways[1] or has_room(hop[::-1], back)
        )

    def _has_room_to_turn(self, primary: Hops) -> bool:
        """One-way traffic that is turned back needs the other direction of its primary."""
        if all(self._ways) or not self._judge.limits.bandwidth:
            return True
        hops = primary if self._ways[0] else reversed_hops(primary)
        failures = failures_of(hops, self._judge.links.risks_of)
        return all(
            self._judge.has_room(hop[::-1], [each for each, at in failures.items() if at > index])
            for index, hop in enumerate(hops[:-1])
        )

    def _delay(self, arc: Arc) -> float:
        if self._judge.limits.max_delay is None:
            return 0
        delay = self._judge.links.delay_of(Link.between(*arc.hop))
        return math.inf if delay is None else delay

    def _shortest(
        self, is_open: Callable[[Arc], bool], most: tuple[float, float]
    ) -> tuple[float, Hops] | None:
        return next(filter(None, self._paths(is_open, most, every=False)), None)

    def _paths(
        self, is_open: Callable[[Arc], bool], most: tuple[float, float], *, every: bool
    ) -> Iterator[tuple[float, Hops] | None]:
        """Simple paths within a length and a delay, shortest first (A*). None is a step on.

        Without `every`, a path is dropped where a shorter one has arrived as quickly.
        """
        mesh, to_end, serial = self._mesh, self._to_end, count(1)
        quickest: dict[int, float] = {}
        opened: dict[Arc, bool] = {}
        heap: list[tuple[float, int, float, float, int, int, Hops]]
        heap = [(0.0, 0, 0.0, 0.0, self._start, 0, ())]
        while heap:
            _, _, length, delay, at, barred, hops = heappop(heap)
            self._work += _STEP
            if at == self._end:
                yield length, hops
                continue
            if not every and at in quickest and (delay >= quickest[at] or most[1] == math.inf):
                continue
            quickest[at] = delay
            for arc in mesh.arcs[at]:
                if arc.bit & barred or not (
                    opened[arc] if arc in opened else opened.setdefault(arc, is_open(arc))
                ):
                    continue
                further, later = length + arc.cost, delay + self._delay(arc)
                if (bound := further + to_end[arc.far]) <= most[0] and later <= most[1]:
                    onward = arc.far, barred | mesh.around[at], (*hops, arc.hop)
                    heappush(heap, (bound, next(serial), further, later, *onward))
            yield None
