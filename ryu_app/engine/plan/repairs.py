"""The repair planner: how a packet reaches its destination once its route has no path left.

A switch sees only that a port is dead. That may be the link or the switch behind it, so a repair
keeps off that switch wherever it can. The packet has forgotten its route, and with it the failure
that broke the primary, so it may meet one more dead port and must get round that too. What it has
met only grows, so it cannot loop.

Most of a repair is far from the failure that began it, and is the same for all that go to one
destination. That part is planned once, and the rest is a search near the failure.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from heapq import heappop, heappush
from typing import Optional

from ryu_app.domain.ids import PortId
from ryu_app.engine.plan.mesh import Arc, Mesh


class Way:
    """What a packet does from one switch on: it takes the first choice whose port is live."""

    __slots__ = ("choices", "links")

    def __init__(self, arc: Arc | None, onward: Way | None = None, or_else: Way | None = None):
        self.choices: tuple[tuple[Arc, Way], ...] = ()  # none at the destination
        self.links: int = 0  # all that it may cross
        if arc is not None and onward is not None:
            self.choices, self.links = ((arc, onward),), arc.bit | onward.links
        if or_else is not None:
            self.choices += or_else.choices
            self.links |= or_else.links


Choice = tuple[Arc, Way]


def last_first(way: Way, done: Container[Choice]) -> Iterator[Choice]:
    """Each choice that may be made from a way on, after all that it leads to.

    The caller adds each to `done`. A path may be too long to recurse along.
    """
    stack = list(way.choices)
    while stack:
        choice = stack.pop()
        if choice not in done:
            if waiting := [each for each in choice[1].choices if each not in done]:
                stack += choice, *waiting
            else:
                yield choice


class RepairPlanner:
    """For one destination on one graph. It keeps only what it has worked out from those."""

    def __init__(self, mesh: Mesh, destination: int) -> None:
        self._mesh = mesh
        self._destination = destination
        self._distance: dict[int, float] = {}
        self._next: dict[int, Arc] = {}  # on the shortest path
        self._direct = {destination: Way(None)}  # the shortest path, with no failover
        self._guarded = self._direct.copy()  # the same, with a way round any one failure
        self._repairs: dict[PortId, Way] = {}
        self._spare: dict[int, Optional[Way]] = {}  # round the first hop of the shortest path
        self._cuts: dict[int, list[int]] = {}  # by switch, sets of links that leave it no path
        for switch, (distance, last) in mesh.shortest_paths(destination).items():
            self._distance[switch] = distance
            if last is not None:
                arc = self._next[switch] = mesh.leaving[last.hop[1]]
                self._direct[switch] = Way(arc, self._direct[arc.far])

    def repair(self, dead: PortId, also_dead: PortId | None = None) -> Way:
        """For a packet that finds this port dead. It has no choices where no path can be left."""
        if dead not in self._repairs:
            self._repairs[dead] = self._round(self._mesh.leaving[dead]) or Way(None)
        if also_dead is None:
            return self._repairs[dead]
        way = Way(None)
        for arc, onward in reversed(self._repairs[dead].choices):
            way = way if arc.hop[0] == also_dead else Way(arc, onward, way)
        return way

    def _round(self, first: Arc) -> Way | None:
        suspect = self._behind(first)
        path = self._search(first.near, suspect)
        if path is None:
            suspect = first.bit  # if that switch is dead, all is lost anyway
            if (path := self._search(first.near, suspect)) is None:
                return None
        at = path[-1].far if path else first.near
        while self._guarded_from(at).links & suspect:
            path.append(self._next[at])
            at = path[-1].far
        fallbacks: list[Way | None] = []
        for arc in path:
            # Along a chain of switches with two links each, one bridge makes all bridges.
            is_bridge = fallbacks and not fallbacks[-1] and len(self._mesh.arcs[arc.near]) == 2
            fallbacks.append(None if is_bridge else self._round_both(first, suspect, arc))
        way = self._guarded[at]
        for arc, fallback in zip(reversed(path), reversed(fallbacks)):
            way = Way(arc, way, fallback)
        return way

    def _round_both(self, first: Arc, suspect: int, second: Arc) -> Way | None:
        """Each failure may be a link or a switch, so the most careful way is tried first."""
        at, behind = second.near, self._behind(second)
        if second is self._next[at]:
            spare = self._spare_at(at)
            if spare is None or not spare.links & suspect:
                return spare
        if way := self._plain(at, suspect | behind):
            return way
        if (path := self._search(at, suspect | second.bit)) is None:
            return self._plain(at, first.bit | behind) or self._plain(at, first.bit | second.bit)
        # This path crosses the second switch. If that proves dead, the first failure was a link.
        end = path[-1].far if path else at
        while self._direct[end].links & behind:
            path.append(self._next[end])
            end = path[-1].far
        way = self._direct[end]
        for arc in reversed(path):
            other = self._plain(arc.near, first.bit | behind) if arc.far == second.far else None
            way = Way(arc, way, other)
        return way

    def _guarded_from(self, start: int) -> Way:
        at, unplanned = start, []
        while at not in self._guarded:
            unplanned.append(self._next[at])
            at = unplanned[-1].far
        for arc in reversed(unplanned):
            self._guarded[arc.near] = Way(arc, self._guarded[arc.far], self._spare_at(arc.near))
        return self._guarded[start]

    def _spare_at(self, at: int) -> Way | None:
        if at not in self._spare:
            arc = self._next[at]
            self._spare[at] = self._plain(at, self._behind(arc)) or self._plain(at, arc.bit)
        return self._spare[at]

    def _behind(self, arc: Arc) -> int:
        """The links that are dead if a dead port means a dead switch."""
        return arc.bit if arc.far == self._destination else self._mesh.around[arc.far]

    def _plain(self, start: int, barred: int) -> Way | None:
        path = self._search(start, barred)
        if path is None:
            return None
        way = self._direct[path[-1].far if path else start]
        for arc in reversed(path):
            way = Way(arc, way)
        return way

    def _search(self, start: int, barred: int) -> list[Arc] | None:
        """The shortest path off some links (A*), as far as where the usual one is clear of them."""
        arcs, distance, direct = self._mesh.arcs, self._distance, self._direct
        reached: dict[int, Arc | None] = {start: None}
        heap: list[tuple[float, float, int, int, Arc]] = []
        at, gone, met = start, 0.0, 0
        for cut in self._cuts.get(start, ()):
            if barred & cut == cut:
                return None
        while direct[at].links & barred:
            for arc in arcs[at]:
                if arc.bit & barred:
                    met |= arc.bit
                elif (far := arc.far) not in reached:
                    further = gone + arc.cost
                    heappush(heap, (further + distance[far], -further, far, arc.bit, arc))
            while at in reached:
                if not heap:
                    self._cuts.setdefault(start, []).append(met)
                    return None
                _, gone, at, _, last = heappop(heap)
            reached[at], gone = last, -gone
        path = []
        while back := reached[at]:
            path.append(back)
            at = back.near
        return path[::-1]
