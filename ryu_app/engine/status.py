"""Read-only pictures of the engine, which are never better than the truth.

They say what the switches have confirmed and what probes have shown. Where either is missing, a
route is not `verified` and a drain is not `clear`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import Drain, SwitchEnd
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import (
    PROTECTIONS,
    DrainView,
    Exposure,
    HostView,
    PathView,
    PortView,
    RouteKey,
    RouteView,
    Snapshot,
    SwitchView,
)
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.protection import DOWN, Condition, as_planned
from ryu_app.engine.plan.routes import links_of
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flow, Flows
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Ingress, Installation, Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.steering import RouteRollout
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port, Switch
from ryu_app.engine.warnings import Warnings
from ryu_app.simulator.switch import ModelSwitch
from ryu_app.simulator.trace import Fabric
from topology import Path
from topology import Route as Plan

_TOO_SMALL = "a link on it drops full-size frames"


class Status:
    def __init__(
        self,
        network: NetworkView,
        hosts: Hosts,
        facts: Facts,
        graph: GraphUpdater,
        reconciler: Reconciler,
        labels: Labels,
        installations: Installations,
        health: Health,
        routes: Routes,
        flows: Flows,
        declared: Declared,
        flood: Flood,
        inheritance: Inheritance,
        warnings: Warnings,
        settings: CurrentSettings,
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
        self._inheritance = inheritance
        self._warnings = warnings
        self._facts = facts
        self._health = health
        self._settings = settings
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
            and not (self._inheritance.waiting or self._graph.is_stale)
            and self._flood.is_settled()
            and not any(port.is_undecided for port in ports)
        )

    def fill(self, standby: Snapshot) -> Snapshot:
        """Add to a standby's picture all that a leader knows, except the routes."""
        graph = self._graph
        return replace(
            standby,
            leading=True,
            ready=self.is_ready(),
            settled=self.is_settled(),
            switches=tuple(
                self._switch(each) for _, each in sorted(self._network.switches.items())
            ),
            links=tuple(
                view._replace(usable=link in graph.current.links)
                for link, view in sorted(graph.views.items())
            ),
            hosts=tuple(view for host in self._hosts.by_mac.values() for view in _host(host)),
            warnings=self._warnings.current(standby.time),
            flows=self._flows.count,
            declared=tuple(self._declared.views()),
            drains=tuple(map(self._drain, graph.drains)),
        )

    def routes(self, keys: Iterable[RouteKey]) -> tuple[RouteView, ...]:
        inspector = _Inspector(
            self._facts,
            self._health,
            self._reconciler,
            self._installations,
            self._routes,
            self._inheritance,
        )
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
            silent={port.end for port in ports if port.peer and port.heard is False},
        )

    def _drain(self, drain: Drain) -> DrainView:
        awaited = self._awaited_by(drain)
        return DrainView(drain, awaited is None, awaited)

    def _awaited_by(self, drain: Drain) -> str | None:
        """What must happen before a drained link or switch is known to carry nothing."""
        target, switches, labels = drain.target, self._network.switches, self._labels
        ends = [target.switch] if isinstance(target, SwitchEnd) else [target.a, target.b]
        ports = [
            port for dpid in ends if dpid in switches for port in switches[dpid].ports.values()
        ]
        found = {Link.between(port.end, port.peer) for port in ports if port.peer}
        links = list(filter(drain.covers, found.union(self._network.links.states)))
        for dpid in ends:
            if dpid not in switches or not (links or switches[dpid].connected):
                return f"switch {self._settings().name_of(dpid)} to connect"
        if any(labels.has_inherited(end) for link in links for end in link):
            return "the rules of the last controller to be taken over"
        # A link that has not been found yet, or not been found again, may be the drained one.
        unexplained = {port.end.switch for port in ports if self._may_carry_unknown_link(port)}
        unsure = (each in unexplained or not switches[each].connected for each in ends)
        if unexplained and (not links or all(unsure)):
            return "a link to be found behind each port that is in use"
        if any(map(drain.covers, self._installations.on_link)):
            return "routes and the flood tree to leave"
        return None

    def _may_carry_unknown_link(self, port: Port) -> bool:
        labels = self._labels
        if port.peer is not None:
            return False
        if port.is_undecided:
            return labels.has_any_inherited()  # its switch may be empty, and its neighbour not
        is_used = port.heard or labels.has_inherited(port.end) or labels.in_use(port.end)
        return port.role == "fabric" and bool(is_used)

    def _switch(self, switch: Switch) -> SwitchView:
        tables, in_use = self._reconciler.switches[switch.dpid], self._labels.in_use
        ports = [port for _, port in sorted(switch.ports.items())]
        return SwitchView(
            switch.dpid,
            switch.connected,
            tuple(PortView(p.end.port, p.description.name, p.role, p.up, p.state) for p in ports),
            rules=len(tables.installed),
            groups=len(tables.entries.groups.present),
            labels=max((in_use(port.end) for port in ports if port.role == "fabric"), default=0),
        )


class _Inspector:
    """Most routes are just as planned; this finds the few that need a closer look."""

    def __init__(
        self,
        facts: Facts,
        health: Health,
        reconciler: Reconciler,
        installations: Installations,
        routes: Routes,
        inheritance: Inheritance,
    ) -> None:
        self._health = health
        self._waiting = inheritance.waiting  # their inherited flows are on no route yet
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
        return RouteView(
            route.key,
            protection,
            _path(plan.primary) if plan else None,
            _path(plan.secondary) if plan and plan.secondary else None,
            shared,
            plan.cost if plan else None,
            plan.lower_bound if plan else None,
            bool(plan and plan.optimal and not (queued or route.pending or route.problem)),
            tuple([label for label, _ in (current.base or current).labels]) if current else (),
            len(route.ingresses),
            not (queued or route.pending or (current and route.moving and not route.blocked)),
            route.problem or (_TOO_SMALL if current in self._narrow else None),
            route.packets,
            route.bytes,
            self._unobserved.isdisjoint(route.key[:2])
            and self._waiting.isdisjoint(route.key[:2])
            and not any(map(self._is_inherited, route.moving))
            and all(map(self._is_verified, (current, *held))),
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


def _host(host: Host) -> Iterator[HostView]:
    """One for each of its VLANs."""
    for vlan, at in host.places.items():
        addresses = tuple([each for where, each in reversed(host.addresses) if where == vlan])
        best = min(
            addresses, key=lambda each: (":" in each, each.startswith("fe80:")), default=None
        )
        yield HostView(host.mac, at, best, addresses, vlan or None)


def _path(path: Path) -> PathView:
    return PathView(path.nodes, links_of(path), path.length)
