"""Keeping each route the best that the network allows, most urgent first."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.domain.journal import Journal, Timing
from ryu_app.domain.settings import CurrentSettings, Policy
from ryu_app.domain.snapshot import RouteKey
from ryu_app.engine.compile.programs import route_program
from ryu_app.engine.plan.graph import Change, RoutingGraph
from ryu_app.engine.plan.protection import assess
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.engine.rollout.installations import Installation, Installations, Rollout
from ryu_app.engine.rollout.labels import OutOfLabels
from topology import Route as Plan
from topology import Search

# In the solver's work units, of about a microsecond.
_QUICK_SEARCH = 2000
_SEARCH_SLICE = 2000
_FIRST_RETRY, _LAST_RETRY = 2.0, 60.0


class RouteRollout(Rollout[Plan]):
    def __init__(self, key: RouteKey) -> None:
        super().__init__()
        self.key = key
        self.blocked: Literal["unreachable", "refused"] | None = None  # why it cannot carry
        self.problem: str | None = None
        self.backoff = _FIRST_RETRY
        self.hurt_at: float | None = None
        self.packets = 0
        self.bytes = 0


class _Queue(OrderedDict[RouteRollout, None]):
    def add(self, route: RouteRollout) -> None:
        self[route] = None

    def first(self) -> RouteRollout:
        return next(iter(self))


class Routes:
    def __init__(
        self,
        graph: RoutingGraph,
        installations: Installations,
        settings: CurrentSettings,
        journal: Journal,
        stopwatch: Callable[[], float],
    ) -> None:
        self.by_key: dict[RouteKey, RouteRollout] = {}
        self._newly_blocked: list[RouteRollout] = []
        self._graph = graph
        self._installations = installations
        self._settings = settings
        self._journal = journal
        self._stopwatch = stopwatch
        self._urgent = _Queue()  # without a working primary
        self._exposed = _Queue()  # working, on links that they should leave or have lost
        self._review = _Queue()  # perhaps no longer the best
        self._deep = _Queue()  # waiting for a search that takes longer
        self._queues = (self._urgent, self._exposed, self._review, self._deep)
        self._search: tuple[RouteRollout, Search, float] | None = None  # with the seconds spent
        self._retry_at: dict[RouteRollout, float] = {}

    def between(self, one: int, other: int, policy: Policy) -> RouteRollout:
        key = RouteKey(one, other, policy) if one < other else RouteKey(other, one, policy)
        route = self.by_key.get(key)
        if route is None:
            route = self.by_key[key] = RouteRollout(key)
            self._urgent.add(route)
        return route

    def release(self, route: RouteRollout, now: float) -> None:
        """Remove a route if nothing rides it."""
        if not route.ingresses:
            self._installations.close(route, now)
            del self.by_key[route.key]
            self._dequeue(route)

    def network_changed(self, change: Change, now: float) -> None:
        if self._search is not None and (change.lost or change.gained):
            self._deep.add(self._search[0])
            self._search = None
        for installation, _ in self._using(change.repriced):
            installation.repriced = True
        for _, route in self._using(change.lost):
            self._exposed.add(route)
        self._count_failures(set(change.failed), now)
        if change.gained:
            for route in self.by_key.values():
                (self._urgent if route.blocked == "unreachable" else self._review).add(route)

    def tick(self, now: float) -> None:
        for route in [route for route, due in self._retry_at.items() if due <= now]:
            del self._retry_at[route]
            self._review.add(route)

    def take_blocked(self) -> list[RouteRollout]:
        """The routes that have turned out unable to carry since the last call."""
        blocked, self._newly_blocked = self._newly_blocked, []
        return blocked

    def has_work(self) -> bool:
        return self._search is not None or any(self._queues)

    def has_repairs(self) -> bool:
        return bool(self._urgent or self._exposed)

    def queued(self) -> set[RouteRollout]:
        """The routes that are yet to be planned, or planned further."""
        return set(self._search[:1] if self._search else ()).union(*self._queues)

    def repair_one(self, now: float) -> bool:
        """Plan the most urgent route, if any is urgent."""
        queue = self._urgent or self._exposed
        if not queue:
            return False
        self._plan(queue.first(), now)
        return True

    def improve_one(self, now: float) -> bool:
        """Do a little of the work that can wait, if there is any."""
        if self._review:
            self._plan(self._review.first(), now)
        elif self._search is not None:
            self._advance(*self._search, now)
        elif self._deep:
            self._plan(self._deep.first(), now, deep=True)
        else:
            return False
        return True

    def confirmed(self, route: RouteRollout, now: float) -> None:
        self._installations.promote(route, now)
        self._succeed(route)

    def note_settled(self, route: RouteRollout, now: float) -> None:
        """Called as ingresses are confirmed; the last one ends a repair."""
        if route.hurt_at is not None and not route.moving and self._is_valid(route.current):
            self._journal.time(Timing("reprotect", "", now - route.hurt_at))
            route.hurt_at = None

    def refuse(self, route: RouteRollout, kind: str, cause: str, now: float) -> None:
        """What is running stays, and the new plan is tried again later."""
        self._installations.abandon_pending(route, now)
        self._journal.count("route_refusals", kind)
        name_of = self._settings().name_of
        text = f"route {name_of(route.key.src)} to {name_of(route.key.dst)} is refused: {cause}"
        self._journal.note_once(("refused", cause), now, "error", "route_refused", text)
        route.problem = cause
        self._retry_at[route] = now + route.backoff
        route.backoff = min(2 * route.backoff, _LAST_RETRY)
        if route.current is None:
            self._block(route, "refused")

    def _count_failures(self, failed: set[Link], now: float) -> None:
        for installation, route in self._using(sorted(failed)):
            if installation is route.current:
                route.hurt_at = now if route.hurt_at is None else route.hurt_at
                if not failed.isdisjoint(links_of(installation.plan.primary)):
                    self._journal.count("failovers")
                    self._urgent.add(route)

    def _using(self, links: list[Link]) -> list[tuple[Installation[Plan], RouteRollout]]:
        on_link = self._installations.on_link
        found = {each: None for link in links for each in on_link.get(link, ())}
        return [
            (each, route)
            for each in found
            if isinstance(route := each.rollout, RouteRollout)
            and each in (route.current, route.pending)
        ]

    def _dequeue(self, route: RouteRollout) -> None:
        for queue in self._queues:
            queue.pop(route, None)
        self._retry_at.pop(route, None)
        if self._search is not None and self._search[0] is route:
            self._search = None

    def _plan(self, route: RouteRollout, now: float, *, deep: bool = False) -> None:
        self._dequeue(route)
        if route.pending is not None and not self._is_valid(route.pending):
            self._installations.abandon_pending(route, now)
        if route.pending is None and self._is_out_of_reach(route.current):
            self._succeed(route)
            return
        started = self._stopwatch()
        try:
            search = self._graph.router(route.key.policy).search(route.key.src, route.key.dst)
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            self._no_path(route, now)
            return
        if route.current is None and not deep:
            search.advance(_QUICK_SEARCH)
        spent = self._stopwatch() - started
        if search.done:
            self._finish(route, search.best, spent, now)
        elif deep:
            self._search = (route, search, spent)
        else:
            self._deep.add(route)
            self._offer(route, search.best, now)

    def _advance(self, route: RouteRollout, search: Search, spent: float, now: float) -> None:
        started = self._stopwatch()
        search.advance(_SEARCH_SLICE)
        spent += self._stopwatch() - started
        self._search = None if search.done else (route, search, spent)
        if search.done:
            self._finish(route, search.best, spent, now)

    def _finish(self, route: RouteRollout, plan: Plan, seconds: float, now: float) -> None:
        self._journal.time(Timing("route_compute", route.key.policy.mode, seconds))
        if plan.exhausted:
            self._journal.count("search_budget_exhausted")
        self._offer(route, plan, now)

    def _offer(self, route: RouteRollout, plan: Plan, now: float) -> None:
        if route.pending is not None and self._keeps(route.pending, plan, route.key.policy):
            return
        self._installations.abandon_pending(route, now)
        if route.current is not None and self._keeps(route.current, plan, route.key.policy):
            route.hurt_at = route.hurt_at if route.moving else None
            self._succeed(route)
            return
        highest = self._settings().limits.labels
        if route.current is None:
            highest -= highest // 16  # kept back, so that new routes cannot block repairs
        links = dict.fromkeys(links_of(plan.primary) + links_of(plan.secondary or plan.primary))
        programs = [route_program(direction) for direction in directions_of(plan)]
        try:
            self._installations.install(route, plan, programs, links, highest)
        except OutOfLabels as error:
            self.refuse(route, "labels", f"out of labels: {error}", now)
        else:
            route.blocked = None

    def _keeps(self, installed: Installation[Plan], plan: Plan, policy: Policy) -> bool:
        """Whether `plan` is no reason to move traffic. If so, its figures are taken over."""
        old = installed.plan
        if not all(link in self._graph.usable for link in installed.links):
            return False
        if _edges(old) == _edges(plan):
            installed.plan, installed.repriced = plan, False
            return True
        if installed.repriced or _rank(plan, policy) < _rank(old, policy):
            return False
        bound = min(plan.lower_bound, old.cost)
        installed.plan = replace(old, lower_bound=bound, optimal=plan.optimal)
        return True

    def _is_valid(self, installation: Installation[Plan] | None) -> bool:
        usable = self._graph.usable
        return installation is not None and all(link in usable for link in installation.links)

    def _is_out_of_reach(self, installation: Installation[Plan] | None) -> bool:
        """Whether it is whole but crosses a switch that has lost only its control channel."""
        return (
            installation is not None
            and all(map(self._graph.is_sound, installation.links))
            and not self._is_valid(installation)
        )

    def _no_path(self, route: RouteRollout, now: float) -> None:
        """The old rules stay where they can: they carry traffic the moment a link returns."""
        graph = self._graph
        reachable = route.key.src in graph.connected and route.key.dst in graph.connected
        route.problem = "there is no path" if reachable else "a switch at one end is not connected"
        route.hurt_at = None
        if route.current is not None:
            views = [graph.views.get(link) for link in route.current.links]
            if any(view is None or (view.drained and reachable) for view in views):
                self._installations.close(route, now)
        if (
            route.current is None
            or assess(route.current.plan, graph.is_dead, (), node_disjoint=False)[0] == "down"
        ):
            self._block(route, "unreachable")
        else:
            route.blocked = None

    def _block(self, route: RouteRollout, why: Literal["unreachable", "refused"]) -> None:
        route.blocked = why
        self._newly_blocked.append(route)

    def _succeed(self, route: RouteRollout) -> None:
        route.blocked = route.problem = None
        route.backoff = _FIRST_RETRY


def _edges(plan: Plan) -> tuple[object, object]:
    return plan.primary.edges, plan.secondary and plan.secondary.edges


def _rank(plan: Plan, policy: Policy) -> tuple[float, ...]:
    """Lower is better, by the measure that the policy's own mode minimises."""
    exposure = (len(plan.shared_edges), len(plan.shared_nodes), len(plan.shared_risks))
    total = plan.primary.length + (plan.secondary or plan.primary).length
    first = total if policy.mode == "approximate" else 0
    return (*exposure, round(first, 9), round(plan.cost, 9))
