"""Read-only pictures of the engine, which are never better than the truth.

They say what the switches have confirmed and what probes have shown. Where either is missing, a
route is not `verified` and a drain is not `clear`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ryu_app.domain.ids import Link, PortId, make
from ryu_app.domain.intents import Drain, SwitchEnd
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import (
    DrainView,
    HostView,
    LinkView,
    LoadView,
    PortView,
    RouteKey,
    RouteView,
    ServiceView,
    Snapshot,
    SwitchView,
)
from ryu_app.engine.compile.programs import floods
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.circuits import Circuits
from ryu_app.engine.rollout.claims import Claims
from ryu_app.engine.rollout.history import History
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.lans import Lan, Lans
from ryu_app.engine.rollout.repair_rules import RepairRules
from ryu_app.engine.rollout.reservations import Reservations
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.segments import Segments
from ryu_app.engine.rollout.windows import Windows
from ryu_app.engine.route_status import RouteInspector
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.hosts import Host
from ryu_app.engine.view.loads import Loads
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port, Switch
from ryu_app.engine.warnings import Warnings
from ryu_app.simulator.switch import ModelSwitch
from ryu_app.simulator.trace import Fabric

_ROUTES_AT_ONCE, _HOSTS_AT_ONCE, _SWITCHES_AT_ONCE = 300, 1000, 125
_SERVICES_AT_ONCE = _LINKS_AT_ONCE = 500
_Key = TypeVar("_Key")
_View = TypeVar("_View")


class Status:
    def __init__(
        self,
        network: NetworkView,
        facts: Facts,
        loads: Loads,
        reservations: Reservations,
        lans: Lans,
        graph: GraphUpdater,
        reconciler: Reconciler,
        labels: Labels,
        installations: Installations,
        routes: Routes,
        history: History,
        windows: Windows,
        claims: Claims,
        circuits: Circuits,
        segments: Segments,
        repair_rules: RepairRules,
        backups: Backups,
        inheritance: Inheritance,
        warnings: Warnings,
        settings: CurrentSettings,
        *,
        inspect: Callable[[], RouteInspector],
    ) -> None:
        self._network = network
        self._facts = facts
        self._loads = loads
        self._reservations = reservations
        self._lans = lans
        self._graph = graph
        self._reconciler = reconciler
        self._labels = labels
        self._installations = installations
        self._routes = routes
        self._history = history
        self._windows = windows
        self._claims = claims
        self._circuits = circuits
        self._segments = segments
        self._repair_rules = repair_rules
        self._backups = backups
        self._inheritance = inheritance
        self._warnings = warnings
        self._settings = settings
        self._inspect = inspect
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
            and all(lan.flood.is_settled() for lan in self._lans.values())
            and not any(port.is_undecided for port in ports)
        )

    def fill(self, standby: Snapshot, only: Collection[int] | None) -> Iterator[Snapshot | None]:
        """Add to a standby's picture all that a leader knows. Yields None between its parts.

        With `only`, it has no routes, circuits or segments but the services with these ids.
        """
        numbers = [*self._circuits.by_id, *self._segments.by_id] if only is None else only
        services = yield from _in_parts(numbers, _SERVICES_AT_ONCE, self._service_views)
        keys = self._routes.by_key if only is None else [v.route for v in services if v.route]
        routes = yield from _in_parts(keys, _ROUTES_AT_ONCE, self._route_views)
        known = [(lan, host) for lan in self._lans.values() for host in lan.hosts.by_mac.values()]
        hosts = yield from _in_parts(known, _HOSTS_AT_ONCE, self._host_views)
        dpids, graph = sorted(self._network.switches), self._graph
        switches = yield from _in_parts(dpids, _SWITCHES_AT_ONCE, self._switch_views)
        read_links = partial(self._link_views, standby.time)
        links = yield from _in_parts(sorted(graph.views), _LINKS_AT_ONCE, read_links)
        yield replace(
            standby,
            leading=True,
            ready=self.is_ready(),
            settled=self.is_settled(),
            switches=switches,
            links=links,
            hosts=hosts,
            routes=routes,
            warnings=self._warnings.current(standby.time),
            services=services,
            flows=sum(lan.flows.count for lan in self._lans.values()),
            declared=tuple(view for lan in self._lans.values() for view in lan.declared.views()),
            drains=(*map(self._drain, graph.drains), *self._windows.scheduled()),
            exposed_seconds=self._history.exposed_seconds(standby.time) if only is None else {},
        )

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

    def _route_views(self, keys: Iterable[RouteKey]) -> Iterable[RouteView]:
        return map(self._inspect().view, filter(None, map(self._routes.by_key.get, keys)))

    def _service_views(self, numbers: Iterable[int]) -> Iterator[ServiceView]:
        unobserved = self._facts.unobserved() | self._inheritance.waiting
        for number in numbers:
            if segment := self._segments.by_id.get(number):
                view = segment.view()
            elif number in self._circuits.by_id:
                view = self._circuits.view(number)
            else:
                continue
            ports = (*(end.at for end in view.service.ends), *(at for k in view.tree for at in k))
            yield view._replace(verified=unobserved.isdisjoint(at.switch for at in ports))

    def _host_views(self, known: Iterable[tuple[Lan, Host]]) -> Iterator[HostView]:
        for lan, host in known:
            if not lan.hosts.knows(host):
                continue
            if lan.service is None:
                yield from _host(host)
            elif (segment := self._segments.by_id.get(lan.id)) and (
                member := segment.members.at(host.at)
            ):
                for view in _host(host):
                    yield view._replace(vlan=member.end.vlan or None, segment=lan.service.name)

    def _link_views(self, now: float, links: Iterable[Link]) -> Iterator[LinkView]:
        graph = self._graph
        for view in filter(None, map(graph.views.get, links)):
            a, b = link = view.link
            loads = self._load(a, b, now), self._load(b, a, now)
            usable, delay = link in graph.current.links, graph.delay_of(link)
            yield make(LinkView, (*view[:5], usable, view.verified, view.capacity, delay, loads))

    def _load(self, leaves: PortId, arrives: PortId, now: float) -> LoadView:
        near, far, ledger = self._loads.of(leaves), self._loads.of(arrives), self._reservations.live
        errors = (near.errors_out if near else 0) + (far.errors_in if far else 0)
        return LoadView(
            self._loads.mbps(leaves, now),
            near.sent_bytes if near else None,
            errors if near or far else None,
            ledger.reserved(leaves) / 1000,
            ledger.working.get(leaves, 0) / 1000,
        )

    def _switch_views(self, dpids: Iterable[int]) -> Iterable[SwitchView]:
        return map(self._switch, filter(None, map(self._network.switches.get, dpids)))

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
        if any(self._network.ports[end].role == "edge" for k in found for end in k if k in links):
            return "its ports to be known as a link's, since one is still flooded to as a host's"
        if any(map(drain.covers, self._installations.on_link)):
            return "routes and the flood tree to leave"
        for link in links:
            if any(map(labels.in_use, link)) and any(map(self._backups.may_leave_by, link)):
                return "repairs and bypasses to leave"
            # An inherited tree may have been given a port before its link was known.
            if any(map(labels.in_use, link)) and any(map(self._may_flood_out_of, link)):
                return "the flood tree to leave"
        return None

    def _may_flood_out_of(self, end: PortId) -> bool:
        tables = self._reconciler.switches[end.switch]
        return any(
            floods(effect) and end.port in tables.entries.ports_of(effect)
            for _, effect in tables.possible_rules()
        )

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
        ports, dropped = [port for _, port in sorted(switch.ports.items())], self._claims.unclaimed
        return SwitchView(
            switch.dpid,
            switch.connected,
            tuple(
                [
                    make(
                        PortView,
                        (
                            p.end.port,
                            p.description.name,
                            p.role,
                            p.up,
                            p.state,
                            dropped.get(p.end, 0) if p.state == "claimed" else 0,
                        ),
                    )
                    for p in ports
                ]
            ),
            rules=len(tables.installed),
            groups=len(tables.entries.groups.present),
            labels=max((in_use(port.end) for port in ports if port.role == "fabric"), default=0),
            repair_rules=self._repair_rules.count(switch.dpid),
        )


def _in_parts(
    every: Iterable[_Key], most: int, read: Callable[[list[_Key]], Iterable[_View]]
) -> Generator[None, None, tuple[_View, ...]]:
    """The network may change at each pause, so `read` must allow for keys that have gone."""
    keys, views = list(every), list[_View]()
    for start in range(0, len(keys), most):
        views += read(keys[start : start + most])
        if len(keys) > most:
            yield
    return tuple(views)


def _host(host: Host) -> Iterator[HostView]:
    """One for each of its VLANs."""
    for vlan, at in host.places.items():
        addresses = tuple([each for where, each in reversed(host.addresses) if where == vlan])
        best = min(addresses, key=_least_telling) if addresses else None
        yield make(HostView, (host.mac, at, best, addresses, vlan or None, None))


def _least_telling(address: str) -> tuple[bool, bool]:
    return ":" in address, address.startswith("fe80:")
