"""Keeping each route the best that the network allows, most urgent first.

A route is planned again whenever something about its links changes. It moves only if the new plan
is better or the old one cannot stay. Where no new plan can be had, the old rules stay: they may
still deliver, or will the moment that a link returns.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Literal

from ryu_app.domain.ids import Link, make
from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.journal import Journal, Timing
from ryu_app.domain.settings import CurrentSettings, Policy
from ryu_app.domain.snapshot import RouteKey, Terms
from ryu_app.engine.plan import routes as planner
from ryu_app.engine.plan.graph import Change, GraphUpdater, Offer
from ryu_app.engine.plan.routes import NOTHING_EXCLUDED
from ryu_app.engine.rollout.history import History
from ryu_app.engine.rollout.installations import Installation, Installations
from ryu_app.engine.rollout.labels import OutOfLabels
from ryu_app.engine.rollout.merging import Merging
from ryu_app.engine.rollout.reservations import Reservations
from ryu_app.engine.rollout.steering import RouteRollout, Steering
from ryu_app.engine.sync.reconciler import Refusal
from topology import Route as Plan
from topology import Search

# In the solver's work units, of about a microsecond.
_QUICK_SEARCH, _QUICK_FITTING = 2000, 10_000
_SEARCH_SLICE = 2000
_FIRST_RETRY, _LAST_RETRY = 2.0, 60.0
_NOTHING = Offer()


class _Queue(OrderedDict[RouteRollout, None]):
    def add(self, route: RouteRollout) -> None:
        self[route] = None

    def first(self) -> RouteRollout:
        return next(iter(self))


class Routes:
    def __init__(
        self,
        graph: GraphUpdater,
        steering: Steering,
        installations: Installations,
        merging: Merging,
        reservations: Reservations,
        history: History,
        settings: CurrentSettings,
        journal: Journal,
        stopwatch: Callable[[], float],
    ) -> None:
        self.by_key: dict[RouteKey, RouteRollout] = {}
        self._graph = graph
        self._steering = steering
        self._installations = installations
        self._merging = merging
        self._reservations = reservations
        self._history = history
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
        self._blocked: dict[RouteRollout, None] = {}  # and some that were
        self._newly_blocked: list[RouteRollout] = []

    def between(
        self, one: int, other: int, policy: Policy, service: ServiceKey | None, terms: Terms | None
    ) -> RouteRollout:
        low, high = (one, other) if one < other else (other, one)
        key = make(RouteKey, (low, high, policy, service, terms))
        route = self.by_key.get(key)
        if route is None:
            route = self.by_key[key] = RouteRollout(key)
            self._urgent.add(route)
        return route

    def release(self, route: RouteRollout, now: float) -> None:
        """Remove a route if no ingress is attached to it."""
        if not route.ingresses:
            self._installations.close(route, now)
            del self.by_key[route.key]
            self._dequeue(route)
            self._retry_at.pop(route, None)
            self._blocked.pop(route, None)
            self._history.release(route, now)
            if route.key.terms:
                self._reservations.release(route)

    def network_changed(self, change: Change, now: float) -> None:
        if self._search is not None and (change.review or change.gained):
            self._deep.add(self._search[0])
            self._search = None
        for installation, _ in self._using(change.repriced):
            installation.repriced = True
        self.review(change.review)
        if without_primary := dict.fromkeys(self._hurt(change.failed, now)):
            self._journal.count("failovers", amount=len(without_primary))
            self.hurry(without_primary)
        if self._graph.drains:  # one that waited for a way round may have none left
            self.hurry(each for each in self.by_key.values() if each.problem)
        if change.gained:
            # After a link's return, that spares all which were planned before it failed.
            is_within = self._graph.offer.is_within
            self._review.update(
                {k: None for k in self.by_key.values() if k.problem or not is_within(k.best_within)}
            )
            self.hurry(each for each in self._blocked if each.blocked == "unreachable")

    def hurry(self, routes: Iterable[RouteRollout]) -> None:
        self._urgent.update(dict.fromkeys(routes))

    def review(self, links: Iterable[Link]) -> None:
        for _, route in self._using(links):
            self._exposed.add(route)

    def tick(self, now: float) -> None:
        for route in [route for route, due in self._retry_at.items() if due <= now]:
            del self._retry_at[route]
            route.excluded = NOTHING_EXCLUDED
            self._review.add(route)
        for route in self._reservations.take_due(now):
            if route not in self._deep and not (self._search and self._search[0] is route):
                self._review.add(route)
        self._merging.tick(self._is_queued)

    def keep_off(self) -> None:
        """Call it before inherited rules go, since their traffic would then take another's."""
        for route in self.by_key.values():
            self._steering.keep_off(route, spares_inherited=False)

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

    def confirmed(self, route: RouteRollout, installation: Installation[Plan], now: float) -> None:
        if installation is route.current and installation.refused:
            installation.refused = False
            self._exposed.add(route)
        elif installation is not route.pending:
            return
        elif self._graph.current.has(installation.links):
            self._promote(route, installation, now)
            self._succeed(route)
        else:  # the network has changed under it
            self._installations.abandon_pending(route, now)
            self._urgent.add(route)

    def refused(
        self, route: RouteRollout, installation: Installation[Plan], refusal: Refusal, now: float
    ) -> None:
        """What is running stays, and the next plan does without the switch if it can."""
        if installation is route.pending:
            self._installations.abandon_pending(route, now)
        elif installation is route.current and not installation.refused:
            installation.refused = True  # a switch has lost its rules, and will not have them back
        else:
            return
        self._note_refusal(route, "switch", refusal.cause, now)
        if route.excluded == NOTHING_EXCLUDED:
            route.lower_bound = installation.plan.lower_bound
        excluded = route.excluded.after_refusal(route.key, refusal.switch)
        if excluded is None:
            self._stay(route, "refused", now)
        else:
            route.excluded = excluded
            self._urgent.add(route)

    def note_settled(self, route: RouteRollout, now: float) -> None:
        """Called as ingresses are confirmed; the last one ends a repair."""
        if route.hurt_at is None or route.moving or route.current is None:
            return
        if self._graph.current.has(route.current.links):
            self._journal.time(Timing("reprotect", "", now - route.hurt_at))
            route.hurt_at = None

    def _promote(self, route: RouteRollout, new: Installation[Plan], now: float) -> None:
        old = route.current
        self._steering.promote(route, new, now)
        if old or route in self._history.weak or new.plan.protection != "protected":
            self._history.note(route, old, now)

    def _note_refusal(self, route: RouteRollout, kind: str, cause: str, now: float) -> None:
        self._journal.count("route_refusals", kind)
        name_of = self._settings().name_of
        whose = f" of {route.key.service}" if route.key.service else ""
        text = (
            f"route {name_of(route.key.src)} to {name_of(route.key.dst)}{whose} is refused: {cause}"
        )
        self._journal.note_once(("refused", cause), now, "error", "route_refused", text)
        route.problem = cause
        if route not in self._retry_at:
            self._retry_at[route] = now + min(_FIRST_RETRY * 2**route.refusals, _LAST_RETRY)
            route.refusals = min(route.refusals + 1, 16)

    def _hurt(self, failed: Iterable[Link], now: float) -> Iterator[RouteRollout]:
        """Note the routes on these links, and give those that have lost their primary."""
        for link in sorted(failed):
            for installation in self._installations.on_link.get(link, ()):
                route = installation.rollout
                if installation is route.current and isinstance(route, RouteRollout):
                    route.excluded = NOTHING_EXCLUDED  # there may be room by now
                    route.hurt_at = now if route.hurt_at is None else route.hurt_at
                    self._history.note(route, installation, now, link)
                    # The primary's links come first.
                    if installation.links.index(link) < len(installation.plan.primary.edges):
                        yield route

    def _using(self, links: Iterable[Link]) -> list[tuple[Installation[Plan], RouteRollout]]:
        on_link = self._installations.on_link
        found = {each: None for link in links for each in on_link.get(link, ())}
        return [
            (each, route)
            for each in found
            if isinstance(route := each.rollout, RouteRollout)
            and each in (route.current, route.pending, route.current and route.current.base)
        ]

    def _is_queued(self, route: RouteRollout) -> bool:
        is_sought = self._search is not None and self._search[0] is route
        return is_sought or any(route in queue for queue in self._queues)

    def _dequeue(self, route: RouteRollout) -> None:
        for queue in self._queues:
            queue.pop(route, None)
        if self._search is not None and self._search[0] is route:
            self._search = None

    def _plan(self, route: RouteRollout, now: float, *, deep: bool = False) -> None:
        self._dequeue(route)
        graph, current, route.best_within = self._graph.current, route.current, _NOTHING
        if route.pending is not None and not graph.has(route.pending.links):
            self._installations.abandon_pending(route, now)
        if route.pending is None and current and current.base and self._is_whole(current.base):
            current = current.base
            self._promote(route, current, now)
        if route.pending is None and current and self._is_only_off_control(current):
            self._succeed(route)
            return
        started = self._stopwatch()
        if route.key.terms:
            search = self._reservations.plan(route)
        else:
            search = planner.plan_route(graph, route.key, route.excluded)
        if search is None:
            self._no_path(route, now)
            return
        if route.key.terms and not deep:
            search.advance(_QUICK_FITTING)
        elif current is None and not deep:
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
        self._journal.time(make(Timing, ("route_compute", route.key.policy.mode, seconds)))
        if plan.exhausted:
            self._journal.count("search_budget_exhausted")
        elif route.excluded is NOTHING_EXCLUDED and not route.key.terms:
            route.best_within = self._graph.offer
        self._offer(route, plan, now)

    def _offer(self, route: RouteRollout, plan: Plan, now: float) -> None:
        if route.excluded is not NOTHING_EXCLUDED:
            plan = replace(
                plan, lower_bound=min(plan.lower_bound, route.lower_bound), optimal=False
            )
        if route.pending is not None and self._keeps(route, route.pending, plan):
            return
        self._installations.abandon_pending(route, now)
        if route.current is not None and self._keeps(route, route.current, plan):
            route.hurt_at = route.hurt_at if route.moving else None
            if route in self._history.weak:
                self._history.note(route, route.current, now)
            self._succeed(route)
            return
        try:
            self._merging.install(route, plan)
        except OutOfLabels as error:
            self._note_refusal(route, "labels", f"out of labels: {error}", now)
            self._stay(route, "refused", now)
        else:
            route.blocked = None
            self._note_plan(route)

    def _keeps(self, route: RouteRollout, installed: Installation[Plan], plan: Plan) -> bool:
        """Whether `plan` is no reason to move traffic. If so, its figures are taken over."""
        old, policy = installed.plan, route.key.policy
        if installed.base:
            return False  # a makeshift, which keeps another's rules from being removed
        if installed.refused or not self._graph.current.has(installed.links):
            # A link that nobody can watch is left, but not at the price of protection.
            return self._is_whole(installed) and planner.exposure(plan) > planner.exposure(old)
        if _edges(old) == _edges(plan):
            installed.plan, installed.repriced = plan, False
            return True
        if route.key.terms:
            if installed.repriced:
                hops, installed.repriced = planner.directions_of(old)[0], False
                old = planner.route_over(hops, self._graph.current, policy)
            if self._reservations.prefers(route, plan, old):
                return False
            plan = replace(plan, optimal=False)
        elif (installed.repriced and route.excluded is NOTHING_EXCLUDED) or (
            planner.rank(plan, policy) < planner.rank(old, policy)
        ):
            return False
        bound = min(plan.lower_bound, old.cost)
        installed.plan = replace(old, lower_bound=bound, optimal=plan.optimal)
        return True

    def _is_whole(self, installation: Installation[Plan]) -> bool:
        return not installation.refused and all(map(self._graph.may_stay_on, installation.links))

    def _is_only_off_control(self, installation: Installation[Plan]) -> bool:
        """Whether it is seen to work, but crosses a switch that cannot be programmed."""
        return (
            not self._graph.current.has(installation.links)
            and self._is_whole(installation)
            and all(self._graph.views[link].verified for link in installation.links)
        )

    def _no_path(self, route: RouteRollout, now: float) -> None:
        if fewer := route.excluded.after_no_path():
            route.excluded = fewer
            self._urgent.add(route)
        elif route.excluded.switches:
            self._stay(route, "refused", now)
        else:
            route.problem = self._why_no_path(route)
            route.hurt_at = None
            self._stay(route, "unreachable", now)

    def _why_no_path(self, route: RouteRollout) -> str:
        graph, (src, dst) = self._graph, route.key[:2]
        if not graph.current.switches.issuperset((src, dst)):
            return "a switch at one end is not connected"
        if route.key.terms and route.key.terms.limits.avoid:
            return "no usable path keeps off what it must avoid"
        if graph.undrained().of(src) == graph.undrained().of(dst):
            return "there is no path over the switches that are connected"
        return "there is no path beside the drains" if graph.drains else "there is no path"

    def _stay(
        self, route: RouteRollout, why: Literal["unreachable", "refused"], now: float
    ) -> None:
        """There is no new plan."""
        old = route.current
        route.blocked = None if self._steering.make_do(route, now) else why
        self._history.note(route, old, now)
        self._note_plan(route)
        if route.blocked:
            self._steering.keep_off(route)
            self._blocked[route] = None
            self._newly_blocked.append(route)

    def _note_plan(self, route: RouteRollout) -> None:
        if route.key.terms:
            self._reservations.follow(route)

    def _succeed(self, route: RouteRollout) -> None:
        self._note_plan(route)
        route.blocked = None
        if route.excluded is NOTHING_EXCLUDED:
            route.problem, route.refusals = None, 0
            self._retry_at.pop(route, None)


def _edges(plan: Plan) -> tuple[object, object]:
    return plan.primary.edges, plan.secondary and plan.secondary.edges
