"""Read-only pictures of a term. They say what the switches have confirmed, and no more."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ryu_app.domain.snapshot import (
    PROTECTIONS,
    DrainView,
    Exposure,
    HostView,
    PathView,
    PortView,
    Protection,
    RouteKey,
    RouteView,
    Snapshot,
    SwitchView,
)
from ryu_app.engine.compile.programs import route_program
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.plan.protection import as_planned, assess
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flows
from ryu_app.engine.rollout.installations import Installation, Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.routes import RouteRollout, Routes
from ryu_app.engine.rollout.takeover import Takeover
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.hosts import Hosts
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Switch
from ryu_app.simulator.switch import ModelSwitch
from ryu_app.simulator.trace import Fabric
from topology import Path
from topology import Route as Plan

Condition = tuple[Protection, Exposure]
_DOWN: Condition = ("down", Exposure())


class Status:
    def __init__(
        self,
        network: NetworkView,
        hosts: Hosts,
        graph: RoutingGraph,
        reconciler: Reconciler,
        labels: Labels,
        installations: Installations,
        routes: Routes,
        flows: Flows,
        declared: Declared,
        flood: Flood,
        takeover: Takeover,
    ) -> None:
        self._network = network
        self._hosts = hosts
        self._graph = graph
        self._reconciler = reconciler
        self._labels = labels
        self._installations = installations
        self._routes = routes
        self._flows = flows
        self._declared = declared
        self._flood = flood
        self._takeover = takeover
        self._has_settled = False

    def tick(self) -> None:
        self._has_settled = self._has_settled or self.is_settled()

    def is_ready(self) -> bool:
        """Once settled is enough, or a load balancer would drop the leader at each failure."""
        if not self._has_settled:
            return self.is_settled()
        return any(each.connected for each in self._network.switches.values())

    def is_settled(self) -> bool:
        switches = [each for each in self._network.switches.values() if each.connected]
        ports = (port for switch in switches for port in switch.ports.values())
        return (
            bool(switches)
            and not (self._takeover.waiting or self._graph.is_stale)
            and self._flood.is_settled()
            and not any(port.up and port.role == "unknown" for port in ports)
        )

    def fill(self, standby: Snapshot) -> Snapshot:
        """Add to a standby's picture all that a leader knows, except the routes."""
        graph, occupied = self._graph, self._installations.on_link
        return replace(
            standby,
            leading=True,
            ready=self.is_ready(),
            settled=self.is_settled(),
            switches=tuple(
                self._switch(each) for _, each in sorted(self._network.switches.items())
            ),
            links=tuple(
                view._replace(usable=link in graph.usable)
                for link, view in sorted(graph.views.items())
            ),
            hosts=tuple(HostView(h.mac, h.at, h.address) for h in self._hosts.by_mac.values()),
            flows=self._flows.count,
            declared=tuple(self._declared.views()),
            drains=tuple(
                DrainView(drain, self._takeover.is_over and not any(map(drain.covers, occupied)))
                for drain in graph.drains
            ),
        )

    def routes(self, keys: Iterable[RouteKey]) -> tuple[RouteView, ...]:
        inspector = _Inspector(self._graph, self._reconciler, self._installations, self._routes)
        by_key = self._routes.by_key
        return tuple(inspector.view(by_key[key]) for key in keys if key in by_key)

    def fabric(self) -> Fabric:
        """A copy of the installed tables, to trace packets through."""
        ports = self._network.ports.values()
        return Fabric(
            switches={
                dpid: ModelSwitch(tables.installed.copy(), tables.entries.groups.present.copy())
                for dpid, tables in self._reconciler.switches.items()
            },
            peers={port.end: port.peer for port in ports if port.peer},
            down={port.end for port in ports if not port.up},
            silent={port.end for port in ports if port.peer and not port.heard},
        )

    def _switch(self, switch: Switch) -> SwitchView:
        tables, in_use = self._reconciler.switches[switch.dpid], self._labels.in_use
        ports = [port for _, port in sorted(switch.ports.items())]
        return SwitchView(
            switch.dpid,
            switch.connected,
            tuple(PortView(port.end.port, port.state.name, port.role, port.up) for port in ports),
            rules=len(tables.installed),
            groups=len(tables.entries.groups.present),
            labels=max((in_use(port.end) for port in ports if port.role == "fabric"), default=0),
        )


class _Inspector:
    """Most routes are just as planned; this finds the few that need a closer look."""

    def __init__(
        self,
        graph: RoutingGraph,
        reconciler: Reconciler,
        installations: Installations,
        routes: Routes,
    ) -> None:
        self._graph = graph
        self._unconfirmed = reconciler.unconfirmed
        self._queued = routes.queued()
        self._refusing = {
            dpid: tables.entries.groups.refused
            for dpid, tables in reconciler.switches.items()
            if tables.entries.groups.refused
        }
        self._troubled: set[Installation[Any]] = set()
        for link, users in installations.on_link.items():
            refusing = link.a.switch in self._refusing or link.b.switch in self._refusing
            if refusing or graph.is_dead(link):
                self._troubled.update(users)

    def view(self, route: RouteRollout) -> RouteView:
        current = route.current
        plan = current.plan if current else None
        protection, shared = self._condition(route)
        queued = route in self._queued
        return RouteView(
            route.key,
            protection,
            _path(plan.primary) if plan else None,
            _path(plan.secondary) if plan and plan.secondary else None,
            shared,
            plan.cost if plan else None,
            plan.lower_bound if plan else None,
            bool(plan and plan.optimal and not (queued or route.pending or route.problem)),
            tuple([label for label, _ in current.labels]) if current else (),
            len(route.ingresses),
            not (queued or route.pending or (current and route.moving)),
            route.problem,
            route.packets,
            route.bytes,
        )

    def _condition(self, route: RouteRollout) -> Condition:
        """The worst among all the installations that its traffic may be on."""
        if route.current is None:
            return _DOWN
        condition = self._assess(route.current, route)
        for older in {each: None for ingress in route.moving for each in ingress.holds}:
            other = self._assess(older, route)
            if PROTECTIONS.index(other[0]) > PROTECTIONS.index(condition[0]):
                condition = other
        return condition

    def _assess(self, installation: Installation[Plan], route: RouteRollout) -> Condition:
        unsure = self._unconfirmed.get(installation, ())
        if not unsure and installation not in self._troubled:
            return as_planned(installation.plan)
        is_dead = self._graph.is_dead
        return assess(
            installation.plan,
            lambda link: is_dead(link) or link.a.switch in unsure or link.b.switch in unsure,
            self._without_failover(installation.plan),
            node_disjoint=route.key.policy.disjoint == "node",
        )

    def _without_failover(self, plan: Plan) -> set[int]:
        if self._refusing.keys().isdisjoint(plan.primary.nodes):
            return set()
        programs = [route_program(direction) for direction in directions_of(plan)]
        effects = [
            (end.switch, effect) for program in programs for end, effect in program.steps.items()
        ]
        effects += [entry for program in programs for entry in program.entries.items()]
        return {dpid for dpid, effect in effects if effect.failover in self._refusing.get(dpid, ())}


def _path(path: Path) -> PathView:
    return PathView(path.nodes, links_of(path), path.length)
