"""The rules that switches, ports and hosts have whatever the routes are.

Nothing here needs make-before-break: each is stated again whenever the view of its owner changes.
`Access` is also the `Edge` of the default segment.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import access, pipeline
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.frames import Ethernet
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.network import NetworkView
from ryu_app.openflow.rules import DROP, Action, Selector, output

PAUSE_SECONDS = 10.0


class _Guards(NamedTuple):
    """Owns the rules that watch a port. A port is served even if a full table refuses these."""

    port: PortId


class Access:
    def __init__(
        self, network: NetworkView, hosts: Hosts, reconciler: Reconciler, settings: CurrentSettings
    ) -> None:
        self._network = network
        self._hosts = hosts
        self._reconciler = reconciler
        self._settings = settings
        self._paused: dict[PortId, float] = {}  # each until when

    def switch_changed(self, dpid: int) -> None:
        if dpid in self._network.switches:
            rules = access.switch_rules(dpid, self._edge_ports(dpid), self._settings().limits)
            self._reconciler.state(dpid, rules)
            for host in self._hosts.on_switch(dpid):
                if host.mode == "bond":
                    self.host_changed(host)

    def ports_changed(self, ends: Iterable[PortId]) -> None:
        switches = {}
        for end in ends:
            port, limits = self._network.ports.get(end), self._settings().limits
            vlan = port.loop.vlan if port and port.loop else 0
            rules = access.port_rules(end, port.state if port else "down", limits, vlan)
            self._reconciler.state(end, rules)
            self._state_guards(end)
            if self.lacks_role(end):
                self._reconciler.mark_damaged(end, end.switch)  # until its rule is confirmed
            switches[end.switch] = True
            if not self.serves(end):
                self._hosts.forget_port(end)
        for dpid in switches:
            self.switch_changed(dpid)

    def lacks_role(self, end: PortId) -> bool:
        """Whether a port's switch is without the rule that lets its frames in."""
        port, tables = self._network.ports.get(end), self._reconciler.switches.get(end.switch)
        return bool(port and tables and pipeline.role_in(tables.installed, end.port) != port.role)

    def pause_copies(self, end: PortId, now: float) -> None:
        """A meter would drop the frame with its copy, so too many are stopped by this instead."""
        if end not in self._paused:
            self._paused[end] = now + PAUSE_SECONDS
            self._state_guards(end)

    def tick(self, now: float) -> None:
        for end in [end for end, until in self._paused.items() if until <= now]:
            del self._paused[end]
            self._state_guards(end)

    def host_changed(self, host: Host) -> None:
        edge_ports = self._edge_ports(host.at.switch) if host.mode == "bond" else ()
        rules = access.host_rules(host, edge_ports) if self._hosts.knows(host) else []
        self._reconciler.state(host, rules)

    def serves(self, at: PortId) -> bool:
        port = self._network.ports.get(at)
        return port is not None and port.is_default_edge

    def source_selectors(self, host: Host, at: PortId) -> list[Selector]:
        return access.source_selectors(host, at)

    def to_host(self, at: PortId, header: Ethernet) -> tuple[Action, ...]:
        return (output(at.port),)

    def to_all(self, dpid: int, header: Ethernet) -> tuple[Action, ...]:
        return self._reconciler.switches[dpid].installed.get(pipeline.DELIVER_TO_ALL, DROP).actions

    def _state_guards(self, end: PortId) -> None:
        port, limits = self._network.ports.get(end), self._settings().limits
        role, copying = (
            port.role if port and port.state != "claimed" else "unknown",
            end not in self._paused,
        )
        self._reconciler.state(_Guards(end), access.guard_rules(end, role, limits, copying=copying))

    def _edge_ports(self, dpid: int) -> list[int]:
        ports = self._network.switches[dpid].ports if dpid in self._network.switches else {}
        return [number for number, port in ports.items() if port.is_default_edge]
