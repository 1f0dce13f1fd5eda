"""Routes with limits: what they have reserved, and which of their limits are broken.

Admission depends on order, so its result is stored: a *booking* has the paths on which bandwidth
was admitted. A route is on those whenever it can be, so no restart or takeover can lose it its
place. While it cannot, it borrows what is free. Hence there are two ledgers:

    booked  every booking, on its own paths
    live    the same, but with each route that has had to leave them where it is now
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.domain.intents import RouteLimits
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import Breach, RouteKey, Terms
from ryu_app.engine.compile.programs import policer
from ryu_app.engine.plan import routes as planner
from ryu_app.engine.plan.fitting import Fitting
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.ledger import Ledger, usage_of
from ryu_app.engine.plan.limits import Judge, LinkFigures, directions_from
from ryu_app.engine.rollout.steering import RouteRollout
from ryu_app.engine.sync.reconciler import Reconciler
from topology import Route as Plan
from topology import Search

_CHECKED_PER_TICK = 30
_FIRST_RETRY, _LAST_RETRY = 2.0, 60.0


class Reservations:
    def __init__(
        self,
        graph: GraphUpdater,
        reconciler: Reconciler,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self.booked, self.live = Ledger(), Ledger()  # by the id of each booking
        self.needs_delays = False
        self._graph = graph
        self._reconciler = reconciler
        self._settings = settings
        self._journal = journal
        self._figures = LinkFigures(graph.capacity_of, graph.delay_of, graph.risks_of)
        self._bookings: dict[int, RouteLimits] = {}
        # Each with when it may next be planned again for a broken limit, and the wait after that.
        self._routes: OrderedDict[RouteRollout, tuple[float, float]] = OrderedDict()
        self._entered: dict[int, RouteRollout] = {}  # by booking, the route that `live` follows

    def declare(self, every: Iterable[RouteLimits]) -> None:
        limits = list(every)
        self.needs_delays = any(each.max_delay is not None for each in limits)
        old, self._bookings = self._bookings, {k.booking.id: k for k in limits if k.booking}
        for number in old.keys() - self._bookings.keys():
            self.booked.put(number, None)
            self.live.put(number, None)
            self._entered.pop(number, None)
        for number in self._bookings.keys() - old.keys():
            self._book(number)

    def risks_changed(self) -> None:
        for number in self._bookings:
            self._book(number)
        for route in list(self._entered.values()):
            self.follow(route)

    def follow(self, route: RouteRollout) -> None:
        """Call it when a route with limits may have another plan."""
        self._routes.setdefault(route, (0.0, _FIRST_RETRY))
        terms, installation = _terms(route.key), route.pending or route.current
        if (booking := terms.limits.booking) and booking.id in self._bookings:
            self._entered[booking.id], usage = route, self.booked.usages[booking.id]
            if installation:
                plan = installation.plan
                is_broken = not all(map(self._graph.may_stay_on, planner.links_of(plan.primary)))
                if is_broken and plan.secondary and len(plan.stretches) == 1:
                    plan = planner.one_path(plan.secondary, route.key.policy)
                usage = self._judge(terms, self.live).usage(plan)
            self.live.put(booking.id, usage)

    def release(self, route: RouteRollout) -> None:
        self._routes.pop(route, None)
        booking = _terms(route.key).limits.booking
        if booking and self._entered.get(booking.id) is route:
            del self._entered[booking.id]
            self.live.put(booking.id, self.booked.usages[booking.id])

    def plan(self, route: RouteRollout) -> Search | None:
        """As `planner.plan_route` does for a route without limits."""
        key, excluded = route.key, route.excluded
        graph = self._graph.current
        if excluded.secondary:
            return planner.plan_route(graph.avoiding(_terms(key).limits.avoid), key, excluded)
        if excluded.switches:
            graph = graph.keeping(lambda k: excluded.switches.isdisjoint(end.switch for end in k))
        try:
            return Fitting(graph, key, self._among_others(key), self._booked_paths(key))
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None

    def prefers(self, route: RouteRollout, new: Plan, old: Plan) -> bool:
        """Whether a plan is reason to leave one that works."""
        key = route.key
        if planner.directions_of(new)[0] == self._booked_paths(key):
            return True
        judge = self._among_others(key)

        def rank(plan: Plan) -> tuple[float, ...]:
            breaches, ranked = judge.breaches(plan), planner.rank(plan, key.policy)
            return (
                sum(each.is_on_primary for each in breaches),
                *ranked[:3],
                len(breaches),
                *ranked[3:],
            )

        return rank(new) < rank(old)

    def breaches(self, route: RouteRollout) -> tuple[Breach, ...]:
        """Of the plan that its traffic is on."""
        if route.key.terms is None or route.current is None:
            return ()
        terms, limits = route.key.terms, route.key.terms.limits
        entered = self.live.usages.get(limits.booking.id) if limits.booking else None
        if limits.bandwidth and entered is None:
            return ()  # it is being removed
        found = self._judge(terms, self.live).breaches(route.current.plan, entered)
        if meter := policer(limits):
            switches, name_of = self._reconciler.switches, self._settings().name_of
            found += [
                Breach(
                    "bandwidth", f"switch {name_of(dpid)} refuses the meter that holds it", False
                )
                for dpid in route.key[:2]
                if dpid in switches and meter in switches[dpid].entries.meters.refused
            ][:1]
        return tuple(found)

    def take_due(self, now: float) -> list[RouteRollout]:
        """Routes to plan again. Delays drift and room is freed with no change of the graph."""
        due = []
        for _ in range(min(len(self._routes), _CHECKED_PER_TICK)):
            route, (not_before, wait) = self._routes.popitem(last=False)
            breaches = self.breaches(route)
            if not (breaches or self._is_away(route)):
                not_before, wait = 0.0, _FIRST_RETRY
            elif now >= not_before:
                if breaches and wait == 2 * _FIRST_RETRY:  # one new plan has not mended it
                    text = f"{_terms(route.key).owner} is past its limits: {breaches[0].text}"
                    self._journal.note(now, "warning", "limit_broken", text)
                not_before, wait = now + wait, min(2 * wait, _LAST_RETRY)
                due.append(route)
            self._routes[route] = not_before, wait
        return due

    def _is_away(self, route: RouteRollout) -> bool:
        booking = _terms(route.key).limits.booking
        return booking is not None and (
            self.live.usages.get(booking.id) != self.booked.usages.get(booking.id)
        )

    def _book(self, number: int) -> None:
        limits = self._bookings[number]
        assert limits.booking is not None
        directions = directions_from(limits.booking.source, planner.booked_paths(limits.booking))
        usage = usage_of(directions, limits.kbps, self._graph.risks_of)
        self.booked.put(number, usage)
        self.live.put(number, usage)

    def _booked_paths(self, key: RouteKey) -> planner.Direction | None:
        """None if they are no longer its own: a host has moved, or a link has become slower."""
        terms = _terms(key)
        booking = terms.limits.booking
        if booking is None or booking.id not in self._bookings or booking.source != terms.source:
            return None
        paths = planner.booked_paths(booking)
        if planner.ends_of(paths) != key[:2]:
            return None
        links = {
            end: Link.between(*hop)
            for each in paths
            for path in each
            for hop in path
            for end in hop
        }
        for port in self.booked.usages[booking.id].ports:
            mbps = self._graph.capacity_of(links[port])
            if mbps is not None and self.booked.reserved(port) > round(1000 * mbps):
                return None
        return paths

    def _judge(self, terms: Terms, ledger: Ledger) -> Judge:
        return Judge(terms, self._figures, [ledger], self._settings())

    def _among_others(self, key: RouteKey) -> Judge:
        terms = _terms(key)
        booking = terms.limits.booking
        return self._judge(terms, self.live.without(booking.id) if booking else self.live)


def _terms(key: RouteKey) -> Terms:
    assert key.terms is not None
    return key.terms
