"""What status says of each route: its protection, what it survives, and whether that is verified.

Most routes are just as planned. One look at the network finds the few that need a closer one.
"""

from __future__ import annotations

from collections.abc import Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.snapshot import (
    PROTECTIONS,
    Exposure,
    PathView,
    Protection,
    RouteView,
)
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.limits import delay_over
from ryu_app.engine.plan.protection import DOWN, Condition, as_planned
from ryu_app.engine.plan.routes import links_of
from ryu_app.engine.rollout.flows import Flow
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Ingress, Installation, Installations
from ryu_app.engine.rollout.repair_rules import Batch, RouteBackup
from ryu_app.engine.rollout.repairs import Repairs
from ryu_app.engine.rollout.reservations import Reservations
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.steering import RouteRollout
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Facts
from topology import Path
from topology import Route as Plan

_TOO_SMALL = "a link on it drops full-size frames"


class RouteInspector:
    """Good for one moment."""

    def __init__(
        self,
        facts: Facts,
        updater: GraphUpdater,
        health: Health,
        reconciler: Reconciler,
        installations: Installations,
        routes: Routes,
        repairs: Repairs,
        reservations: Reservations,
        inheritance: Inheritance,
    ) -> None:
        self._health = health
        self._repairs = repairs
        self._reservations = reservations
        self._delay_of = updater.delay_of
        # Their inherited flows are on no route yet, or may take traffic from those that are.
        self._inheriting = inheritance.waiting.union(
            dpid
            for dpid, rules in inheritance.declared.items()
            if not all(map(reconciler.switches[dpid].desired.__contains__, rules))
        )
        self._queued = routes.queued()
        damaged, unobserved = reconciler.damaged, facts.unobserved()
        # A flow that ran and has lost its rule delivers nothing, however good its route is.
        self._broken = {
            each.route
            for each in damaged
            if isinstance(each, Flow) and each.confirmed_at is not None
        }
        self._troubled: set[object] = set(damaged)
        self._unverified: set[object] = set()
        self._unobserved = unobserved
        self._tables = reconciler.switches
        self._narrow: set[object] = set()
        groupless = {
            k for k, tables in reconciler.switches.items() if tables.entries.groups.lacking
        }
        ports = {each for each in damaged if isinstance(each, PortId)}
        # `survives` speaks of every path that is left, so plans must have had them all to choose.
        graph = updater.current
        possible = {link for link in facts.possible_links() if not updater.is_drained(link)}
        self._knows_all = possible == set(graph.links) and not facts.may_have_unknown_link()
        # Any link may be on some repair.
        flawed = [k for k in graph.links if updater.is_blind(k) or not facts.carries_full_size(k)]
        self._flawed = set(flawed)
        self._has_repairs = (
            self._knows_all
            and not flawed
            and possible == set(repairs.planned_on.links)
            and not reconciler.groups_refused
            and all(
                graph.switches.isdisjoint(at) for k, at in damaged.items() if isinstance(k, Batch)
            )
            and all(ports.isdisjoint(link) for link in (graph.links if ports else ()))
        )
        for link, users in installations.on_link.items():
            forwards, ends = facts.forwards(link), (link.a.switch, link.b.switch)
            if not (forwards and groupless.isdisjoint(ends) and ports.isdisjoint(link)):
                self._troubled.update(users)
            if not facts.carries_full_size(link):
                self._narrow.update(users)
            if forwards is None:
                self._unverified.update(users)

    def view(self, route: RouteRollout) -> RouteView:
        current = route.current
        plan = current.plan if current else None
        # Until its ingresses have moved, traffic may be on older installations.
        held = {
            each: None for ingress in route.moving for each in ingress.holds if each is not current
        }
        protection, shared = self._worst(route, held)
        queued = route in self._queued
        is_moving = queued or route.pending or (current and route.moving and not route.blocked)
        is_verified = (
            self._unobserved.isdisjoint(route.key[:2])
            and self._inheriting.isdisjoint(route.key[:2])
            and not any(map(self._is_inherited, route.moving))
            and all(map(self._is_verified, (current, *held)))
        )
        return RouteView(
            route.key,
            protection,
            self._path(plan.primary, route) if plan else None,
            self._path(plan.secondary, route) if plan and plan.secondary else None,
            shared,
            plan.cost if plan else None,
            plan.lower_bound if plan else None,
            bool(plan and plan.optimal and not (queued or route.pending or route.problem)),
            tuple([label for label, _ in (current.base or current).labels]) if current else (),
            len(route.ingresses),
            not (is_moving or self._repairs.is_working_on(route)),
            route.problem or (_TOO_SMALL if current in self._narrow else None),
            route.packets,
            route.bytes,
            is_verified,
            self._survives(route, protection, is_planned=not (queued or route.pending or held)),
            self._reservations.breaches(route) if route.key.terms else (),
            bool(current and (current.base or current).merged),
        )

    def _path(self, path: Path, route: RouteRollout) -> PathView:
        links = links_of(path)
        delay = delay_over(links, self._delay_of) if route.key.terms else None
        return PathView(path.nodes, links, path.length, delay)

    def _survives(self, route: RouteRollout, protection: Protection, *, is_planned: bool) -> int:
        current = route.current
        if current is None or protection == "down":
            return 0
        if self._flawed and (
            current in self._narrow or not self._flawed.isdisjoint(links_of(current.plan.primary))
        ):
            return 0
        is_sound = not (current.base or current in self._troubled or route.problem)
        has_moved = self._inheriting.isdisjoint(route.key[:2]) and not any(
            each.holds != (current,) and (each.holds or self._is_inherited(each))
            for each in route.moving
        )
        if is_sound and has_moved and self._has_repairs and self._is_backed(current):
            return 2
        older = (each.plan for ingress in route.moving for each in ingress.holds)
        if route.key.policy.disjoint == "edge" and any(map(_shares_switch, (current.plan, *older))):
            return 0
        if protection == "protected":
            return 1
        # What the best plan shares, every path shares. One with limits may not be the best.
        is_best = is_sound and is_planned and route.key.terms is None
        return int(is_best and self._knows_all and route.key.policy.disjoint == "node")

    def _is_backed(self, installation: Installation[Plan]) -> bool:
        backups, edition = installation.backups.values(), self._repairs.edition
        return len(backups) == len(installation.labels) and all(
            isinstance(each, RouteBackup)
            and each.is_confirmed
            and each.edition is edition is not None
            for each in backups
        )

    def _is_inherited(self, ingress: Ingress) -> bool:
        """Its traffic is still on an earlier controller's rules, which may or may not deliver."""
        tables = self._tables.get(ingress.switch)
        return tables is not None and not tables.leftovers.isdisjoint(ingress.selectors)

    def _is_verified(self, installation: Installation[Plan] | None) -> bool:
        if installation is None or not (self._unobserved or self._unverified):
            return True
        plan = installation.plan
        if not isinstance(plan, Plan):
            return False
        switches = plan.primary.nodes + (plan.secondary.nodes if plan.secondary else ())
        if installation in self._troubled:
            steps = (
                s
                for end in (switches[0], switches[-1])
                for s in self._health.repair_taken(installation, end)
            )
            switches += tuple(step.hop[1].switch for step in steps)
        return installation not in self._unverified and self._unobserved.isdisjoint(switches)

    def _worst(self, route: RouteRollout, older: Iterable[Installation[Plan]]) -> Condition:
        current, by_node = route.current, route.key.policy.disjoint == "node"
        if current is None or route in self._broken:
            return DOWN
        if current.base or current in self._troubled:
            worst = self._health.condition(current, node_disjoint=by_node)
        else:
            worst = as_planned(current.plan)
        for each in older:
            # One that is not a route's is the flood tree, from when the host was not known.
            other: Condition = ("unprotected", Exposure())
            if isinstance(each.rollout, RouteRollout):
                other = self._health.condition(each, node_disjoint=by_node)
            if PROTECTIONS.index(other[0]) > PROTECTIONS.index(worst[0]):
                worst = other
        return worst


def _shares_switch(plan: object) -> bool:
    """Whether the two paths of a route meet between its ends."""
    if not isinstance(plan, Plan) or plan.secondary is None:
        return True
    return not set(plan.primary.nodes[1:-1]).isdisjoint(plan.secondary.nodes)
