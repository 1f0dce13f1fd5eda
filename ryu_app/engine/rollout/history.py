"""Writes down when each route failed over, lost or regained protection, or moved, and why.

A repair must not wait for its own record. So routes only leave *notes*, with the time and the
installation, and those are judged at a later tick. What leaves no note, such as a rule that someone
has deleted, is found by a slow round of all routes.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Optional

from ryu_app.domain.history import ChangeKind, Histories, RouteChange
from ryu_app.domain.ids import Link
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import PROTECTIONS, Protection, RouteKey
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.routes import exposure, links_of
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.installations import Installation
from ryu_app.engine.rollout.steering import RouteRollout
from topology import Route as Plan

_NOTES_PER_TICK, _ROUTES_PER_TICK = 200, 10
_LOST = "a switch has lost a rule or a group that it needs"
_PATIENCE = 0.5  # seconds for which notes wait for a repair to end

_Installed = Optional[Installation[Plan]]
# The time, the route, what it was on and is on, and the link that has failed under it.
_Note = tuple[float, RouteRollout, _Installed, _Installed, Optional[Link]]
NamesOn = Callable[[], Mapping[RouteKey, list[str]]]


@dataclass
class _Weakness:
    """Of a route that is not protected."""

    protection: Protection
    since: float
    worse_since: float | None = None  # None if it has never been better


class History:
    def __init__(
        self, graph: GraphUpdater, health: Health, settings: CurrentSettings, journal: Journal
    ) -> None:
        self.histories = Histories()
        self.weak: dict[RouteRollout, _Weakness] = {}
        self._graph = graph
        self._health = health
        self._settings = settings
        self._journal = journal
        self._notes: deque[_Note] = deque()
        self._round: list[RouteRollout] = []
        # When released routes got worse, for those that a new policy puts in their place.
        self._handed_on: dict[object, float | None] = {}
        self._hurt: set[RouteRollout] = set()  # since the last summary
        self._seconds: dict[Protection, float] = dict.fromkeys(PROTECTIONS[1:], 0.0)
        self._reported = self._seconds.copy()

    def note(
        self, route: RouteRollout, old: _Installed, now: float, failed: Link | None = None
    ) -> None:
        self._notes.append((now, route, old, route.current, failed))

    def release(self, route: RouteRollout, now: float) -> None:
        if weakness := self.weak.get(route):
            self._handed_on[_traffic(route.key)] = weakness.worse_since
        self._end_weakness(route, now)
        self._hurt.discard(route)

    def tick(
        self, routes: Iterable[RouteRollout], flows_on: NamesOn, now: float, *, is_repairing: bool
    ) -> None:
        notes = self._notes
        if not (notes or is_repairing):
            self._summarise(now)
            if not self._round:
                self._round, self._handed_on = list(routes), {}
            for route in self._round[-_ROUTES_PER_TICK:]:
                if route.current and not (route.pending or route.moving):
                    self.note(route, route.current, now)
            del self._round[-_ROUTES_PER_TICK:]
        changes = []
        for _ in range(_NOTES_PER_TICK):
            if not notes or (is_repairing and now - notes[0][0] < _PATIENCE):
                break
            if change := self._judge(*notes.popleft()):
                changes.append(change)
        flows = flows_on() if changes else {}
        for change in changes:
            service = change.route.service
            names = {*flows.get(change.route, ()), *([service.name] if service else ())}
            self.histories.add(change, names)

    def exposed_seconds(self, now: float) -> dict[Protection, float]:
        """Summed over all routes. They never fall, though a note may tell of an earlier end."""
        seconds = self._seconds.copy()
        for weakness in self.weak.values():
            seconds[weakness.protection] += now - weakness.since
        self._reported = {key: max(self._reported[key], seconds[key]) for key in seconds}
        return self._reported

    def _judge(
        self,
        then: float,
        route: RouteRollout,
        old: _Installed,
        new: _Installed,
        failed: Link | None,
    ) -> RouteChange | None:
        if not route.ingresses:
            return None  # it has been removed
        after, weakness = self._protection(route, new, failed), self.weak.get(route)
        is_first = weakness is None and old is None
        before = weakness.protection if weakness else after if is_first else "protected"
        worse_since = weakness.worse_since if weakness else None
        if is_first:
            worse_since = self._handed_on.pop(_traffic(route.key), None)
        step = PROTECTIONS.index(after) - PROTECTIONS.index(before)
        has_moved = bool(old and new and old.links != new.links)
        kind: ChangeKind | None = "moved" if has_moved else None
        exposed = None
        if step > 0:
            kind = "down" if after == "down" else "lost_protection"
            worse_since = then if worse_since is None else worse_since
        elif step < 0 and weakness:
            kind = "restored" if before == "down" else "regained_protection"
            began = weakness.since if before == "down" or worse_since is None else worse_since
            exposed, worse_since = then - began, worse_since if before == "down" else None
        if failed and new:
            self._hurt.add(route)
            if after != "down" and failed in links_of(new.plan.primary):
                kind = "failed_over"
        if step or is_first:
            self._end_weakness(route, then)
            if after != "protected":
                self.weak[route] = _Weakness(after, then, worse_since)
        if kind is None:
            return None
        why = self._why(old, new, step) if failed is None else f"link {self._name(failed)} failed"
        return RouteChange(then, route.key, kind, after, why or route.problem or _LOST, exposed)

    def _protection(self, route: RouteRollout, new: _Installed, failed: Link | None) -> Protection:
        if new is None:
            return "down"
        by_node = route.key.policy.disjoint == "node"
        protection = self._health.grade(new, node_disjoint=by_node)
        # The link may be back already.
        return "unprotected" if failed and protection == "protected" else protection

    def _why(self, old: _Installed, new: _Installed, step: int) -> str | None:
        graph = self._graph
        is_same = old is new or old is None
        if step < 0 and is_same:
            return "its links forward again" if old else "a path has become possible"
        for link in old.links if old else ():
            if link not in graph.current.links:
                view = graph.views.get(link)
                state = "gone" if view is None else "drained" if view.drained else view.state
                fact = f"link {self._name(link)} is {'off control' if state == 'up' else state}"
                return fact if is_same else f"rerouted, as {fact}"
        if old is None or new is None or is_same:
            return None
        if exposure(new.plan) < exposure(old.plan):
            return "a better protected route has become possible"
        if new.plan.cost < old.plan.cost and not old.repriced:
            return f"a cost of {new.plan.cost:.10g} has become possible, for {old.plan.cost:.10g}"
        return "costs have changed" if old.repriced else "its limits or a full table call for it"

    def _end_weakness(self, route: RouteRollout, now: float) -> None:
        if weakness := self.weak.pop(route, None):
            self._seconds[weakness.protection] += max(0, now - weakness.since)

    def _summarise(self, now: float) -> None:
        """One event for all that a failure has done, once its repair is over."""
        if not self._hurt or any(route.pending for route in self._hurt):
            return
        hurt, self._hurt = self._hurt, set()
        states = Counter(self.weak[each].protection if each in self.weak else "" for each in hurt)
        again = states.pop("", 0)
        parts = [f"{states[each]} {each}" for each in PROTECTIONS if states[each]]
        parts = [f"{again} protected again"] * bool(again) + parts
        text = f"{len(hurt)} of the routes lost a path, which leaves {', '.join(parts)}"
        self._journal.note(now, "warning" if states else "info", "routes_hurt", text)

    def _name(self, link: Link) -> str:
        return self._settings().name_of_link(link)


def _traffic(key: RouteKey) -> object:
    return key.src, key.dst, key.service
