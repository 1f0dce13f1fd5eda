"""Where the ingresses of a route lead, above all when no new plan can be had.

One rule holds throughout: an ingress rule that delivers is never replaced by one that does not.
The only exceptions are a drain, and a flow's `avoid`, that leave no way at all.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from ryu_app.domain.snapshot import RouteKey
from ryu_app.engine.compile.programs import route_programs
from ryu_app.engine.plan.graph import GraphUpdater, Offer
from ryu_app.engine.plan.routes import NOTHING_EXCLUDED, links_of, one_path
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.installations import Ingress, Installation, Installations, Rollout
from topology import Route as Plan


class RouteRollout(Rollout[Plan]):
    def __init__(self, key: RouteKey) -> None:
        super().__init__()
        self.key = key
        self.blocked: Literal["unreachable", "refused"] | None = None  # why it cannot carry
        self.problem: str | None = None
        self.excluded = NOTHING_EXCLUDED  # until the best plan is tried again
        self.lower_bound = 0.0  # of that plan
        self.refusals = 0  # of that plan, in a row
        self.best_within = Offer()  # no plan on a part of that graph is better than its own
        self.hurt_at: float | None = None
        self.packets = 0
        self.bytes = 0


class Steering:
    def __init__(self, graph: GraphUpdater, health: Health, installations: Installations) -> None:
        self._graph = graph
        self._health = health
        self._installations = installations
        self._stranded: dict[RouteRollout, None] = {}  # down, with ingresses waiting to be pointed
        self._promoted: list[RouteRollout] = []

    def attach(self, ingress: Ingress, route: RouteRollout) -> None:
        self._installations.attach(ingress, route)
        self._point(route, [ingress])
        if route.blocked:
            self.keep_off(route)

    def promote(self, route: RouteRollout, new: Installation[Plan], now: float) -> None:
        self._installations.promote(new, now)
        self._point(route, route.ingresses)
        self._promoted.append(route)

    def take_promoted(self) -> list[RouteRollout]:
        promoted, self._promoted = self._promoted, []
        return promoted

    def tick(self, now: float) -> None:
        stranded, self._stranded = self._stranded, {}
        for route in stranded:
            self._point(route, [each for each in route.moving if each.target is not route.current])

    def reconnected(self, dpid: int) -> list[RouteRollout]:
        """Call off the changes that waited for a switch and have become bad ones meanwhile."""
        routes = []
        for ingress, held in self._installations.unsent_moves(dpid):
            route, target = ingress.rollout, ingress.target
            target = None if target and target.everywhere else target  # it was to be flooded
            if (
                isinstance(route, RouteRollout)
                and _ends(held) == route.key[:2]
                and self._health.delivers(held, dpid)
                and not (target and self._health.delivers(target, dpid))
            ):
                self._installations.point(ingress, held)
                self._stranded[route] = None
                routes.append(route)
        return routes

    def make_do(self, route: RouteRollout, now: float) -> bool:
        """Get the most out of what is installed, and say whether it delivers both ways."""
        if self.is_drained_off(route):
            self._obey_drains(route, now)
        self._force_failover(route, now)
        current = route.current
        if current is None:
            return False
        dead = [end for end in _ends(current) if not self._health.delivers(current, end)]
        if dead and self._health.leaks(current):
            # What is lost anyway must not reach the host that has taken a link's place.
            self._stranded[route] = None
            for ingress in route.ingresses:
                if ingress.switch in dead and ingress.target is current:
                    self._installations.clear(ingress)
        return not dead

    def keep_off(self, route: RouteRollout, *, spares_inherited: bool = True) -> None:
        """A route that cannot carry must not leave its traffic to one that it has to avoid."""
        terms, installations = route.key.terms, self._installations
        if terms is None or not terms.limits.avoid:
            return
        for ingress in list(route.moving):
            if ingress.target is not None:
                may_stray = any(map(terms.limits.avoids, ingress.target.links))
            else:
                may_stray = not (spares_inherited and installations.has_inherited_rule(ingress))
            if may_stray:
                installations.block(ingress)

    def is_drained_off(self, route: RouteRollout) -> bool:
        """Whether no path is left beside the drains, not even one that cannot be programmed."""
        graph, (src, dst) = self._graph, route.key[:2]
        has_ends = bool(graph.drains) and graph.current.switches.issuperset((src, dst))
        return has_ends and graph.undrained().of(src) != graph.undrained().of(dst)

    def is_irreplaceable(self, ingress: Ingress) -> bool:
        """Whether its traffic is on something that works and could not be installed again."""
        return any(
            isinstance(each.rollout, RouteRollout)
            and not self._graph.current.has(each.links)
            and self._health.delivers(each, ingress.switch)
            for each in ingress.holds
        )

    def _point(self, route: RouteRollout, ingresses: Iterable[Ingress]) -> None:
        if route.current is not None:
            for ingress in ingresses:
                if self._health.delivers(route.current, ingress.switch):
                    self._installations.point(ingress, route.current)
                else:
                    route.moving[ingress] = self._stranded[route] = None

    def _force_failover(self, route: RouteRollout, now: float) -> None:
        """Where no group sees the primary fail, point the ingresses straight at the secondary.

        That needs no new rule, and nothing of the switches between.
        """
        current = route.current
        if current is None or len(current.plan.stretches) > 1 or not current.plan.secondary:
            return
        links = links_of(current.plan.secondary)
        if (
            not current.refused
            and all(map(self._graph.may_stay_on, links))
            and not all(self._health.delivers(current, end) for end in _ends(current))
        ):
            plan = one_path(current.plan.secondary, route.key.policy)
            plan = replace(plan, lower_bound=min(plan.cost, current.plan.lower_bound))
            programs = route_programs(plan, route.key.service_id)
            new = self._installations.borrow(current, plan, programs, links)
            self.promote(route, new, now)

    def _obey_drains(self, route: RouteRollout, now: float) -> None:
        if route.current and self._needs_drained_links(route.current):
            self._installations.close(route, now)
        # Some may still be on the route of another policy, or of an earlier controller.
        drained = (
            [link for link, view in self._graph.views.items() if view.drained]
            if route.moving
            else []
        )
        for ingress in list(route.moving):
            target = ingress.target
            if target is None:
                if self._installations.may_have_inherited(ingress, drained):
                    self._installations.clear(ingress)
            elif not target.everywhere and self._needs_drained_links(target):
                self._installations.clear(ingress)

    def _needs_drained_links(self, installation: Installation[Plan]) -> bool:
        drained = list(filter(self._graph.is_drained, installation.links))
        return bool(drained) and not any(
            self._health.delivers(installation, end, drained) for end in _ends(installation)
        )


def _ends(installation: Installation[Plan]) -> tuple[int, int]:
    nodes = installation.plan.primary.nodes
    return nodes[0], nodes[-1]
