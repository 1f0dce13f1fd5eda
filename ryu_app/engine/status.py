"""Read-only pictures of a term. They say what the switches have confirmed, and no more."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import Settings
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
from ryu_app.engine.parts import Parts
from ryu_app.engine.plan.protection import as_planned, assess
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.engine.rollout.installations import Installation
from ryu_app.engine.rollout.routes import RouteRollout
from ryu_app.engine.view.ports import Switch
from ryu_app.engine.wiring import Engine
from ryu_app.simulator.switch import ModelSwitch
from ryu_app.simulator.trace import Fabric
from topology import Path
from topology import Route as Plan

Condition = tuple[Protection, Exposure]
_DOWN: Condition = ("down", Exposure())


def snapshot(
    term: Engine | None, settings: Settings, journal: Journal, connections: int, now: float
) -> Snapshot:
    """All but the routes."""
    counts, events = dict(journal.counts), tuple(journal.events)
    if term is None:
        return Snapshot(now, settings, connections, counts, events)
    parts = term.parts
    graph, occupied = parts.graph, parts.installations.on_link
    return Snapshot(
        time=now,
        settings=settings,
        leading=True,
        ready=term.is_ready(),
        settled=term.is_settled(),
        connections=connections,
        switches=tuple(_switch(parts, each) for _, each in sorted(parts.network.switches.items())),
        links=tuple(
            view._replace(usable=link in graph.usable) for link, view in sorted(graph.views.items())
        ),
        hosts=tuple(HostView(h.mac, h.at, h.address) for h in parts.hosts.by_mac.values()),
        flows=parts.flows.count,
        declared=tuple(parts.declared.views()),
        drains=tuple(
            DrainView(
                drain,
                parts.takeover.is_over and not any(map(drain.covers, occupied)),
            )
            for drain in graph.drains
        ),
        counts=counts,
        events=events,
    )


def routes(parts: Parts, keys: Iterable[RouteKey]) -> tuple[RouteView, ...]:
    inspector, by_key = _Inspector(parts), parts.routes.by_key
    return tuple(inspector.view(by_key[key]) for key in keys if key in by_key)


def fabric(parts: Parts) -> Fabric:
    """A copy of the installed tables, to trace packets through."""
    ports = parts.network.ports.values()
    return Fabric(
        switches={
            dpid: ModelSwitch(tables.installed.copy(), tables.entries.groups.present.copy())
            for dpid, tables in parts.reconciler.switches.items()
        },
        peers={port.end: port.peer for port in ports if port.peer},
        down={port.end for port in ports if not port.up},
        silent={port.end for port in ports if port.peer and not port.heard},
    )


def _switch(parts: Parts, switch: Switch) -> SwitchView:
    tables, labels = parts.reconciler.switches[switch.dpid], parts.installations.labels
    ports = [port for _, port in sorted(switch.ports.items())]
    return SwitchView(
        switch.dpid,
        switch.connected,
        tuple(PortView(port.end.port, port.state.name, port.role, port.up) for port in ports),
        rules=len(tables.installed),
        groups=len(tables.entries.groups.present),
        labels=max((labels.in_use(port.end) for port in ports if port.role == "fabric"), default=0),
    )


class _Inspector:
    """Most routes are just as planned; this finds the few that need a closer look."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._unconfirmed = parts.reconciler.unconfirmed
        self._queued = parts.routes.queued()
        self._refusing = {
            dpid: tables.entries.groups.refused
            for dpid, tables in parts.reconciler.switches.items()
            if tables.entries.groups.refused
        }
        self._troubled: set[Installation[Any]] = set()
        for link, installations in parts.installations.on_link.items():
            refusing = link.a.switch in self._refusing or link.b.switch in self._refusing
            if refusing or parts.graph.is_dead(link):
                self._troubled.update(installations)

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
        is_dead = self._parts.graph.is_dead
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
