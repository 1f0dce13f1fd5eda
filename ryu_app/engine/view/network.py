"""The network as the controller believes it to be, and what has changed in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import LinkState, PortRole
from ryu_app.engine.view.links import Links
from ryu_app.engine.view.ports import Port, Switch
from ryu_app.openflow.messages import PortState
from ryu_app.openflow.rules import MAX_PORT


class Changes(NamedTuple):
    switches: dict[int, None]  # connected, lost or forgotten
    ports: dict[PortId, None]  # with a new role
    links: dict[Link, LinkState | None]  # each with the state that it had before


class NetworkView:
    def __init__(self, settings: CurrentSettings) -> None:
        self.switches: dict[int, Switch] = {}
        self.ports: dict[PortId, Port] = {}
        self._changes = Changes({}, {}, {})
        self.links = Links(self._changes.links, settings)
        self._settings = settings
        self._port_macs: Counter[int] = Counter()

    def take_changes(self) -> Changes | None:
        """What has changed since the last call, if anything has."""
        switches, ports, links = self._changes
        if not (switches or ports or links):
            return None
        taken = Changes(switches.copy(), ports.copy(), links.copy())
        for each in (switches, ports, links):
            each.clear()
        return taken

    def configure(self, now: float) -> None:
        for port in self.ports.values():
            self._classify(port, now)

    def set_connected(self, dpid: int, connected: bool, now: float) -> None:
        switch = self.switches[dpid]
        switch.connected, switch.lagging = connected, False
        self._changes.switches[dpid] = None

    def set_ports(self, dpid: int, states: Iterable[PortState], now: float) -> None:
        """Take the whole list of a switch's ports."""
        switch = self.switches.setdefault(dpid, Switch(dpid))
        listed = {state.number: state for state in states}
        switch.reports_liveness |= any(state.live for state in listed.values())
        for number in switch.ports.keys() - listed.keys():
            self.remove_port(PortId(dpid, number))
        for state in listed.values():
            self.set_port(dpid, state, now)

    def set_port(self, dpid: int, state: PortState, now: float) -> None:
        if not 0 < state.number <= MAX_PORT:
            return
        switch, end = self.switches[dpid], PortId(dpid, state.number)
        port = self.ports.get(end)
        if port is None:
            port = self.ports[end] = switch.ports[end.port] = Port(end, state)
        else:
            self._forget_mac(port)
            if port.peer and port.state.kbps != state.kbps:
                link = Link.between(end, port.peer)
                self._changes.links.setdefault(link, self.links.states.get(link))
        self._port_macs[state.mac] += 1
        port.state = state
        switch.reports_liveness |= state.live
        self._classify(port, now)

    def remove_port(self, end: PortId) -> None:
        if port := self.ports.get(end):
            self.set_role(port, "unknown")
            self._forget_mac(port)
            del self.ports[end], self.switches[end.switch].ports[end.port]

    def remove_switch(self, dpid: int) -> None:
        for port in list(self.switches[dpid].ports.values()):
            self.remove_port(port.end)
        del self.switches[dpid]
        self._changes.switches[dpid] = None

    def inherit_role(self, port: Port, role: PortRole, now: float) -> None:
        """Keep the role that an earlier controller found, so that traffic is not disturbed."""
        if role != "unknown" and port.role == "unknown":
            self.set_role(port, role)
            self._classify(port, now)

    def set_role(self, port: Port, role: PortRole) -> None:
        port.on_trial = False
        if role != "fabric":
            self._unplug(port)
        if port.role != role:
            port.role = role
            self._changes.ports[port.end] = None

    def plug(self, one: Port, other: Port) -> None:
        """A probe has shown that a cable joins these ports."""
        for port, peer in ((one, other), (other, one)):
            if port.peer != peer.end:
                self._unplug(port)
        one.peer, other.peer = other.end, one.end
        self.set_role(one, "fabric")
        self.set_role(other, "fabric")

    def judge_link(self, port: Port, now: float) -> None:
        if port.peer is not None:
            peer = self.ports[port.peer]
            works = port.up and peer.up and port.heard and peer.heard
            self.links.update(Link.between(port.end, peer.end), works, now)

    def probe_soon(self, port: Port) -> None:
        port.next_probe = self.switches[port.end.switch].next_probe = 0.0

    def is_another_ports_mac(self, mac: int, port: Port) -> bool:
        # An internal port of Open vSwitch has the MAC of the very host behind it.
        return mac in self._port_macs and mac != port.state.mac

    def _classify(self, port: Port, now: float) -> None:
        switch = self.switches[port.end.switch]
        known = self._settings().switches.get(switch.dpid)
        port.pinned = known is not None and port.end.port in known.edge_ports
        up = port.state.carrier and (port.state.live or not switch.reports_liveness)
        if up != port.up:
            port.up = up
            self._start_over(port, now)
        if port.role == "fabric" and not port.pinned:
            port.on_trial |= not port.state.carrier
        elif not up:
            self.set_role(port, "unknown")
        elif port.pinned:
            self.set_role(port, "edge")

    def _start_over(self, port: Port, now: float) -> None:
        """What was heard before a port went up or down says nothing about it now."""
        for each in (port, *([self.ports[port.peer]] if port.peer else [])):
            each.heard, each.unanswered = False, 0
            each.probes.clear()
            self.probe_soon(each)
        self.judge_link(port, now)

    def _unplug(self, port: Port) -> None:
        if port.peer is not None:
            peer = self.ports[port.peer]
            self.links.forget(Link.between(port.end, peer.end))
            port.peer = peer.peer = None
            port.heard = peer.heard = False

    def _forget_mac(self, port: Port) -> None:
        self._port_macs[port.state.mac] -= 1
        if not self._port_macs[port.state.mac]:
            del self._port_macs[port.state.mac]
