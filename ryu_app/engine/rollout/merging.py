"""Which routes are merged: those for which labels are short, and only while they are.

A route under one label is cheap to install, shares its groups and gets repairs. But it takes a
label on every port, and the same one. A merged route takes any label that is free on each port, and
none where another goes on alike. It needs groups of its own, and gets no repairs.

So a route is merged when no label is free on all its ports. Where a port grows crowded all the
same, the routes on it are merged too, a few at a time and make-before-break. They go back once
there is room.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.programs import route_programs
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.engine.rollout.installations import Installations
from ryu_app.engine.rollout.labels import Labels, OutOfLabels, below_reserve
from ryu_app.engine.rollout.steering import RouteRollout
from topology import Route as Plan

CROWDED, ROOMY = 7 / 8, 3 / 4  # of a port's usable labels
_MERGED_PER_TICK, _UNMERGED_PER_TICK = 25, 5


class Merging:
    def __init__(
        self,
        graph: GraphUpdater,
        labels: Labels,
        installations: Installations,
        settings: CurrentSettings,
    ) -> None:
        self._graph = graph
        self._labels = labels
        self._installations = installations
        self._settings = settings
        self._routes: dict[RouteRollout, None] = {}  # that are merged or wanted to be, in turn
        self._crowded: set[PortId] = set()

    def install(self, route: RouteRollout, plan: Plan) -> None:
        """Make a plan the route's pending one, in either form. Raises `OutOfLabels`."""
        highest = self._settings().limits.labels
        is_inherited = self._labels.has_any_inherited() and any(
            map(self._installations.has_inherited_rule, route.ingresses)
        )
        if route.current is None and not is_inherited:
            highest = below_reserve(highest)
        links = tuple(
            dict.fromkeys(links_of(plan.primary) + links_of(plan.secondary or plan.primary))
        )
        if self._labels.has_any_inherited():
            service = route.key.service_id
            merges = self._installations.was_merged(route, directions_of(plan), service)
        else:
            merges = bool(self._crowded) and not all(map(self._crowded.isdisjoint, links))
        if not merges:
            try:
                return self._unmerge(route, plan, links, highest)
            except OutOfLabels:
                pass
        return self._merge(route, plan, links, highest)

    def tick(self, is_queued: Callable[[RouteRollout], bool]) -> None:
        """A route that is queued for planning is left to that."""
        if not self._routes or self._labels.has_any_inherited():
            self._crowded = set()
            return
        highest = self._settings().limits.labels
        self._crowded = self._labels.fuller_than(int(self._labels.count_usable(highest) * CROWDED))
        links = (k for k in self._installations.on_link if not self._crowded.isdisjoint(k))
        routes = (
            route
            for link in list(links if self._crowded else ())
            for each in list(self._installations.on_link[link])
            if not each.merged
            and isinstance(route := each.rollout, RouteRollout)
            and each is route.current
            and (route.key.service is None or route.key.service.kind != "circuit")  # shares nothing
            and self._is_at_rest(route)
            and not is_queued(route)
        )
        for route in islice(routes, _MERGED_PER_TICK):
            assert route.current is not None
            with suppress(OutOfLabels):  # until those that were merged before have freed theirs
                self._merge(route, route.current.plan, route.current.links, highest - highest // 32)
        for route in list(islice(self._routes, _UNMERGED_PER_TICK)):
            self._review(route, highest, is_queued=is_queued(route))

    def _review(self, route: RouteRollout, highest: int, *, is_queued: bool) -> None:
        del self._routes[route]
        current = route.current
        is_merged = current and (current.base or current).merged
        if route.ingresses and (is_merged or route.pending or route.problem):
            self._routes[route] = None
        if current and current.merged and self._is_at_rest(route) and not is_queued:
            ports = (end for link in current.links for end in link)
            most = self._labels.count_usable(highest) * ROOMY
            if all(self._labels.in_use(end) <= most for end in ports):
                with suppress(OutOfLabels):
                    self._unmerge(route, current.plan, current.links, below_reserve(highest))

    def _is_at_rest(self, route: RouteRollout) -> bool:
        current = route.current
        return (
            current is not None
            and not (route.pending or route.moving or route.problem)
            and not (current.base or current.refused or current.repriced)
            and self._graph.current.has(current.links)
        )

    def _merge(
        self, route: RouteRollout, plan: Plan, links: tuple[Link, ...], highest: int
    ) -> None:
        self._routes[route] = None
        directions, service = directions_of(plan), route.key.service_id
        self._installations.install_merged(route, plan, directions, service, links, highest)

    def _unmerge(
        self, route: RouteRollout, plan: Plan, links: tuple[Link, ...], highest: int
    ) -> None:
        programs = route_programs(plan, route.key.service_id)
        self._installations.install(route, plan, programs, links, highest)
