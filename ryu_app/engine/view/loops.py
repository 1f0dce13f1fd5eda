"""Finding loops between edge ports, which no link probe crosses.

A *loop probe* goes to a multicast address that bridges forward and our switches never do. If it
comes back, one of the two ports is blocked. Which one does not depend on timing: the one that is
not in service yet, or else the higher. So probes that cross both ways name the same port, and
plugging in a second uplink does not disturb the first.

A switch that is off control reports no probe. While there is one, each port also sends an *echo*,
which any edge port in service returns. The port that gets its echo back is blocked.

The blocked port goes on probing, and is served again once the loop has gone. A probe is good only
for a few seconds, and only a host behind the port that sent it ever sees it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view import lldp
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.frames import TAG_TYPES
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import NEW_PORT_INTERVAL, Loop, Port, Switch
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import CONTROLLER, UNTAGGED, forward

# A loop does harm only with traffic in it, and that makes a MAC seem to move, which draws a probe
# at once. So in a large network the routine probes can be few.
ROUTINE_PER_SECOND = 250
GOOD_SECONDS = 5.0
_VLANS_PER_PORT = 8
_RECENT_ECHOES = 8
_PROBED = ("probing", "edge", "blocked")


class Loops:
    def __init__(
        self, network: NetworkView, facts: Facts, key: bytes, settings: CurrentSettings
    ) -> None:
        self._network = network
        self._facts = facts
        self._key = key
        self._settings = settings
        self._wants_echoes, self._looked_at = False, -math.inf

    def probe(self, switch: Switch, now: float) -> list[PacketOut]:
        """The probes that are due. Call it only once the switch has dealt with the last."""
        if now < switch.next_loop_probe:
            return []
        probes = []
        switch.next_loop_probe = math.inf
        for port in switch.ports.values():
            if port.state in _PROBED:
                if now >= port.next_loop_probe:
                    probes += self._round(port, now)
                switch.next_loop_probe = min(switch.next_loop_probe, port.next_loop_probe)
        return probes

    def probe_port(self, port: Port, vlans: Iterable[int], now: float) -> list[PacketOut]:
        stamp, probes = lldp.stamp(now, lldp.Purpose.LOOP), []
        for vlan in vlans:
            # A provider's trunk passes only one type of tag.
            tags = TAG_TYPES if vlan else TAG_TYPES[:1]
            probes += [self._probe(port, stamp, vlan, tag) for tag in tags]
        if now - self._looked_at >= NEW_PORT_INTERVAL:  # it looks at every port
            self._wants_echoes, self._looked_at = self._facts.has_unheard_switch(), now
        if self._wants_echoes:
            stamp = lldp.stamp(now + 1e-6, lldp.Purpose.LOOP)
            port.loop_echoes = (*port.loop_echoes[1 - _RECENT_ECHOES :], stamp)
            probes.append(self._probe(port, stamp, lldp.ECHO_VLAN, TAG_TYPES[0]))
        return probes

    def note_vlan(self, port: Port, vlan: int) -> None:
        """A loop may exist in one VLAN alone, so those in use on a port are probed in turn."""
        if vlan not in (UNTAGGED, lldp.ECHO_VLAN, *port.vlans):
            port.vlans = (*port.vlans[1 - _VLANS_PER_PORT :], vlan)

    def heard(self, probe: lldp.Probe, receiver: Port, vlan: int, now: float) -> bool:
        """Returns whether the probe was a fresh one."""
        sender = self._network.ports.get(probe.sender)
        if sender is None or not is_recent(probe, now):
            return False
        if probe.stamp in sender.loop_echoes:
            if sender is receiver and sender.state in _PROBED:
                self._echoed(sender, now)
        elif sender.state in _PROBED and receiver.state in _PROBED:
            kept, loser = sorted((sender, receiver), key=_claim_to_stay)
            found_at = _found_at(loser, now)
            if kept.state != "blocked":
                kept.loop = Loop(loser.end, vlan, now, found_at)
            elif self._meets_served_port(loser, now):
                return True  # of three ports in a loop, it goes on naming the one in service
            self._network.block(loser, Loop(kept.end, vlan, now, found_at))
        return True

    def _meets_served_port(self, port: Port, now: float) -> bool:
        loop = port.loop if port.state == "blocked" else None
        other = self._network.ports.get(loop.other) if loop and loop.other else None
        return bool(loop and other and other.state == "edge" and self._is_fresh(loop, now))

    def _is_fresh(self, loop: Loop, now: float) -> bool:
        return now - loop.heard_at < 2 * self._settings().timers.probe_interval

    def _echoed(self, port: Port, now: float) -> None:
        """Where the other port reports probes too, those decide which of the two is blocked."""
        loop = port.loop
        if not (loop and loop.other and self._is_fresh(loop, now)):
            self._network.block(port, Loop(None, UNTAGGED, now, _found_at(port, now), is_echo=True))

    def _probe(self, port: Port, stamp: int, vlan: int, tag_type: int) -> PacketOut:
        probe = lldp.Probe(port.end, stamp)
        frame = lldp.build_loop_probe(probe, port.description.mac, self._key, vlan, tag_type)
        return PacketOut(CONTROLLER, forward(port.end.port), frame)

    def _round(self, port: Port, now: float) -> list[PacketOut]:
        timers, loop = self._settings().timers, port.loop
        if port.state == "blocked":
            port.loop_quiet = port.loop_quiet + 1 if self._can_tell(port) else 0
            if port.loop_quiet > timers.missed_probes:
                self._network.unblock(port)
        vlans = {UNTAGGED, *port.vlans[:1]}
        port.vlans = port.vlans[1:] + port.vlans[:1]
        interval = max(2 * timers.probe_interval, len(self._network.ports) / ROUTINE_PER_SECOND)
        if loop and (port.state == "blocked" or now - loop.heard_at < GOOD_SECONDS):
            vlans, interval = {*vlans, loop.vlan}, timers.probe_interval
        elif port.state == "probing":
            interval = min(timers.probe_interval, NEW_PORT_INTERVAL)
        port.next_loop_probe = now + interval
        if loop and loop.vlan in vlans:
            self.note_vlan(port, loop.vlan)
        return self.probe_port(port, sorted(vlans), now)

    def _can_tell(self, port: Port) -> bool:
        """Silence proves nothing while the loop may end on a switch that forwards unheard."""
        other = port.loop and port.loop.other
        if other is None:
            return bool(port.loop and port.loop.is_echo) or not self._facts.has_unheard_switch()
        return not self._facts.forwards_unheard(other.switch)


def is_recent(probe: lldp.Probe, now: float) -> bool:
    return 0 <= now - lldp.time_of(probe.stamp) + 1e-3 < GOOD_SECONDS


def _found_at(port: Port, now: float) -> float:
    """A loop that is heard again while its port is blocked is not a new one."""
    return port.loop.found_at if port.loop and port.state == "blocked" else now


def _claim_to_stay(port: Port) -> tuple[int, object]:
    """The lower stays in service."""
    return port.state != "edge", port.end
