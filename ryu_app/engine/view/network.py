"""The switches, ports and links that the controller knows of, and what has changed in them.

Reports from switches and the results of probes come in here, and become events for the state
machines in `ports` and `links`. Nothing else changes those.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Set
from typing import NamedTuple

from ryu_app.domain.ids import LOCAL_PORT, Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import PortRole, PortState
from ryu_app.engine.view import links
from ryu_app.engine.view.ports import Event, Loop, Port, Switch
from ryu_app.openflow.messages import PortDescription
from ryu_app.openflow.rules import MAX_PORT

# How long a switch that nothing reaches is waited for.
FORGET_SECONDS = 600.0


class Changes(NamedTuple):
    """Ports and links come with the state that each had before."""

    switches: dict[int, None]  # connected, lost or forgotten
    ports: dict[PortId, PortState]
    links: dict[Link, links.State | None]


class NetworkView:
    def __init__(self, settings: CurrentSettings) -> None:
        self.switches: dict[int, Switch] = {}
        self.ports: dict[PortId, Port] = {}
        self.missing: dict[Port, None] = {}  # those that have an `echoed_at`, or had a moment ago
        self._claimed: Set[PortId] = frozenset()
        self._changes = Changes({}, {}, {})
        self.links = links.Links(self._changes.links, settings)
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

    def claim(self, ports: Set[PortId], now: float) -> None:
        """Name all the ports that circuits and segments have ends on."""
        changed, self._claimed = self._claimed ^ ports, ports
        for port in filter(None, map(self.ports.get, sorted(changed))):
            self._apply(port, Event.CLAIMED if port.end in ports else Event.RELEASED)
            self._classify(port, now)

    def tick(self, now: float) -> None:
        self.links.tick(now)
        for port in list(self.missing):
            if port.echoed_at is None or now - port.echoed_at > FORGET_SECONDS:
                port.echoed_at = None
                del self.missing[port]
                self._changes.switches.setdefault(port.end.switch)

    def is_another_ports_mac(self, mac: int, port: Port) -> bool:
        # An internal port of Open vSwitch has the MAC of the very host behind it.
        return mac in self._port_macs and mac != port.description.mac

    # What switches report

    def set_connected(self, dpid: int, connected: bool, now: float) -> None:
        switch = self.switches[dpid]
        switch.connected, switch.lagging = connected, False
        self._changes.switches[dpid] = None
        for port in switch.ports.values():
            peer = self.ports[port.peer] if port.peer else None
            if connected and peer and port.heard is False is peer.heard:
                # A lost echo condemned both directions, and one may work.
                port.heard = peer.heard = None
                self._doubt(port, peer)
                self.links.touch(Link.between(port.end, peer.end))
            elif port.peer and not (connected or self.switches[port.peer.switch].connected):
                self._doubt(port, self.ports[port.peer])
                self.links.take(Link.between(port.end, port.peer), links.Event.OUT_OF_SIGHT, now)

    def lost_rules(self, dpid: int) -> None:
        """Probes over a switch's links may have been lost only for want of its rules."""
        for port in self.switches[dpid].ports.values():
            for each in (port, self.ports[port.peer]) if port.peer else ():
                each.heard, each.unanswered, each.quiet = each.heard or None, 0, 0
                self._probe_soon(each)

    def peer_of(self, end: PortId) -> PortId | None:
        return port.peer if (port := self.ports.get(end)) else None

    def cannot_hear(self, dpid: int) -> None:
        """A switch has refused the rule for probes, so silence makes none of its ports a host's."""
        for port in self.switches[dpid].ports.values():
            if port.state == "probing":
                port.unanswered = port.quiet = 0

    def set_ports(self, dpid: int, descriptions: Iterable[PortDescription], now: float) -> None:
        """Take the whole list of a switch's ports."""
        switch = self.switches.setdefault(dpid, Switch(dpid))
        listed = {each.number: each for each in descriptions}
        switch.reports_liveness |= any(each.live for each in listed.values())
        for number in switch.ports.keys() - listed.keys():
            self.remove_port(PortId(dpid, number))
        for each in listed.values():
            self.set_port(dpid, each, now)

    def set_port(self, dpid: int, description: PortDescription, now: float) -> None:
        switch, end = self.switches[dpid], PortId(dpid, description.number)
        port = self.ports.get(end)
        # Every bridge has a port of its own, but few are ever brought up.
        is_local = end.port == LOCAL_PORT and (port is not None or description.carrier)
        if not (0 < end.port <= MAX_PORT or is_local):
            return
        if port is None:
            port = self.ports[end] = switch.ports[end.port] = Port(end, description)
        else:
            self._forget_mac(port)
            if port.peer and port.description.kbps != description.kbps:
                self.links.touch(Link.between(end, port.peer))
        self._port_macs[description.mac] += 1
        port.description = description
        switch.reports_liveness |= description.live
        self._classify(port, now)

    def remove_port(self, end: PortId) -> None:
        if port := self.ports.get(end):
            self._unplug(port)
            self._forget_mac(port)
            port.echoed_at = None
            self._changes.ports.setdefault(end, port.state)
            del self.ports[end], self.switches[end.switch].ports[end.port]

    def remove_switch(self, dpid: int) -> None:
        for port in list(self.switches[dpid].ports.values()):
            self.remove_port(port.end)
        del self.switches[dpid]
        self._changes.switches[dpid] = None

    def inherit_role(self, port: Port, role: PortRole, now: float) -> None:
        """Keep the role that an earlier controller found, so that traffic is not disturbed."""
        if role != "unknown":
            self._apply(port, Event.WAS_EDGE if role == "edge" else Event.WAS_FABRIC)
            self._classify(port, now)

    def inherit_block(self, port: Port, vlan: int, now: float) -> None:
        port.loop = Loop(None, vlan, now)
        self._apply(port, Event.WAS_BLOCKED)
        self._classify(port, now)

    # What probes show

    def block(self, port: Port, loop: Loop) -> None:
        port.loop, port.loop_quiet = loop, 0
        self._apply(port, Event.LOOPED)

    def unblock(self, port: Port) -> None:
        self._apply(port, Event.LOOP_GONE)

    def heard(self, sender: Port, receiver: Port, now: float) -> None:
        """A probe from one port has arrived at another."""
        sender.quiet = receiver.quiet = 0
        if sender.peer != receiver.end:
            if self._is_third(sender, receiver):
                return
            self._unplug(sender)
            self._unplug(receiver)
            sender.peer, receiver.peer = receiver.end, sender.end
            sender.heard = receiver.heard = sender.echoed_at = receiver.echoed_at = None
            self._probe_soon(receiver)
        sender.unanswered = 0
        if sender.heard and sender.state == "fabric" == receiver.state:
            return
        sender.heard = True
        self._apply(sender, Event.LINKED if receiver.heard else Event.REACHED)
        self._apply(receiver, Event.LINKED if receiver.heard else Event.HEARD)
        self._judge_link(sender, now)

    def reached_port_not_live(self, sender: Port) -> None:
        """The switch there has connected, so it is not missing, though no link can form yet."""
        sender.reported, sender.echoed_at = self._settings().timers.missed_probes, None
        if sender.state in ("probing", "one_way") or (sender.role == "fabric" and not sender.peer):
            sender.quiet = 0
            self._apply(sender, Event.REACHED)

    def echoed(self, port: Port, now: float) -> None:
        """A switch has returned a port's probe, so both directions work."""
        if port.peer is None:
            port.heard, port.unanswered, port.quiet, port.echoed_at = True, 0, 0, now
            self.missing[port] = None
            self._apply(port, Event.LINKED)
            return
        peer = self.ports[port.peer]
        if not peer.up and not self.switches[peer.end.switch].connected:
            peer.up, peer.heard = True, None  # whatever it last reported
        self.heard(port, peer, now)
        self.heard(peer, port, now)

    def unanswered(self, port: Port, now: float) -> None:
        """A port's last `missed_probes` probes have not arrived."""
        peer = self.ports[port.peer] if port.peer else None
        # An echo can be lost in either direction.
        lost = [port, peer] if peer and not self.switches[peer.end.switch].answers else [port]
        if any(each.heard is not False for each in lost):
            for each in lost:
                each.heard = False
            self._judge_link(port, now)
        if port.quiet >= self._settings().timers.missed_probes:
            is_gone = (
                peer and self.switches[peer.end.switch].answers and not peer.description.carrier
            )
            if is_gone or (peer is None and port.echoed_at is None):
                self._apply(port, Event.VACANT)
            self._apply(port, Event.SILENCE)

    def saw_host(self, port: Port) -> None:
        peer = port.peer
        self._apply(port, Event.HOST)
        if peer and port.role == "edge":
            self._apply(self.ports[peer], Event.PARTED)

    def _classify(self, port: Port, now: float) -> None:
        switch, description = self.switches[port.end.switch], port.description
        known = self._settings().switches.get(switch.dpid)
        is_named = known is not None and port.end.port in known.edge_ports
        port.pinned = is_named or port.end.port == LOCAL_PORT or port.state == "claimed"
        up = description.carrier and (description.live or not switch.reports_liveness)
        has_changed = up != port.up
        if has_changed:
            # What was heard before says nothing about the port now.
            port.up, port.heard = up, None
            self._changes.ports.setdefault(port.end, port.state)
            self._doubt(port, *([self.ports[port.peer]] if port.peer else []))
            self._judge_link(port, now)
        if port.state == "claimed":
            return
        if is_named or (port.pinned and up):
            # A named port is served even if it is reported down, as some kinds wrongly are.
            if port.state != "blocked" or (has_changed and not up):
                self._apply(port, Event.PINNED)
            return
        if not description.carrier:
            self._apply(port, Event.NO_CARRIER)
        else:
            self._apply(port, Event.UP if up else Event.NOT_LIVE)

    def _apply(self, port: Port, event: Event) -> None:
        before = port.state
        if port.take(event):
            if port.end in self._claimed:
                port.take(Event.CLAIMED)
            self._changes.ports.setdefault(port.end, before)
            self._probe_soon(port)
            if port.state in ("down", "probing", "edge", "claimed", "shared"):
                port.echoed_at = None
                self._unplug(port)
                self._doubt(port)
            if port.state == "claimed":
                port.pinned, port.loop = True, None

    def _judge_link(self, port: Port, now: float) -> None:
        peer = self.ports[port.peer] if port.peer else None
        if peer is None or not port.role == peer.role == "fabric":
            return
        link, verdicts = Link.between(port.end, peer.end), (port.heard, peer.heard)
        if not (port.up and peer.up) or False in verdicts:
            self.links.take(link, links.Event.FAILS, now)
        elif all(verdicts):
            self.links.take(link, links.Event.WORKS, now)
        elif self.links.states.get(link) != "unknown":
            self.links.take(link, links.Event.FAILS, now)

    def _is_third(self, one: Port, other: Port) -> bool:
        """A further port on a wire does not undo the link between the first two."""
        kept, third = sorted((one, other), key=self._claim_to_wire)
        if kept.peer and self._claim_to_wire(kept)[0] < 2:
            third.shares_with = tuple(sorted((kept.end, kept.peer)))
            self._apply(third, Event.THIRD)
            return True
        return one.state == "shared" == other.state

    def _claim_to_wire(self, port: Port) -> tuple[int, PortId]:
        """Lowest for a link heard both ways, then for one heard one way.

        Any switch returns an echo, so one does not prove which switch is there.
        """
        if port.peer is None or not self.switches[port.peer.switch].answers:
            return 2, port.end
        return 2 - bool(port.heard) - bool(self.ports[port.peer].heard), min(port.end, port.peer)

    def _doubt(self, *ports: Port) -> None:
        """Have these ports proved anew. A verdict of silence stands until a probe arrives."""
        for port in ports:
            port.heard = False if port.heard is False else None
            port.unanswered = port.quiet = port.padded_missed = 0
            port.next_padded = 0.0
            port.probes.clear()
            self._probe_soon(port)

    def _probe_soon(self, port: Port) -> None:
        switch = self.switches[port.end.switch]
        port.next_probe = port.next_loop_probe = switch.next_probe = switch.next_loop_probe = 0.0

    def _unplug(self, port: Port) -> None:
        if port.peer is not None:
            peer = self.ports[port.peer]
            self.links.forget(Link.between(port.end, peer.end))
            port.peer = peer.peer = port.heard = peer.heard = port.fits = peer.fits = None

    def _forget_mac(self, port: Port) -> None:
        mac = port.description.mac
        self._port_macs[mac] -= 1
        if not self._port_macs[mac]:
            del self._port_macs[mac]
