"""Finding loops between edge ports, which no link probe crosses.

A *loop probe* goes to a multicast address that bridges forward and our switches never do. If it
comes back, one of the two ports is blocked. Which one does not depend on timing: the one that is
not in service yet, or else the higher. So probes that cross both ways name the same port, and
plugging in a second uplink does not disturb the first.

The blocked port goes on probing, and is served again once the loop has gone. A probe is good only
for a few seconds, and only a host behind the port that sent it ever sees it.
"""

from __future__ import annotations

import math

from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view import lldp
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import NEW_PORT_INTERVAL, Loop, Port, Switch
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import CONTROLLER, UNTAGGED, forward

# A loop does harm only with traffic in it, and that makes a MAC seem to move, which draws a probe
# at once. So in a large network the routine probes can be few.
_ROUTINE_PER_SECOND = 250
_GOOD_SECONDS = 5.0
_VLANS_PER_PORT = 8
_PROBED = ("probing", "edge", "blocked")


class Loops:
    def __init__(
        self, network: NetworkView, facts: Facts, key: bytes, settings: CurrentSettings
    ) -> None:
        self._network = network
        self._facts = facts
        self._key = key
        self._settings = settings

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

    def probe_port(self, port: Port, vlan: int, now: float) -> PacketOut:
        stamp = lldp.stamp(now, lldp.Purpose.LOOP)
        self.note_vlan(port, vlan)
        frame = lldp.build_loop_probe(
            lldp.Probe(port.end, stamp), port.description.mac, self._key, vlan
        )
        return PacketOut(CONTROLLER, forward(port.end.port), frame)

    def note_vlan(self, port: Port, vlan: int) -> None:
        """A loop may exist in one VLAN alone, so those in use on a port are probed in turn."""
        if vlan not in (UNTAGGED, lldp.ECHO_VLAN, *port.vlans):
            port.vlans = (*port.vlans[1 - _VLANS_PER_PORT :], vlan)

    def heard(self, probe: lldp.Probe, receiver: Port, vlan: int, now: float) -> bool:
        """Returns whether the probe was a fresh one."""
        sender = self._network.ports.get(probe.sender)
        if sender is None or not 0 <= now - lldp.time_of(probe.stamp) + 1e-3 < _GOOD_SECONDS:
            return False
        if sender.state in _PROBED and receiver.state in _PROBED:
            kept, loser = sorted((sender, receiver), key=_claim_to_stay)
            found_at = loser.loop.found_at if loser.loop and loser.state == "blocked" else now
            if kept.state != "blocked":
                kept.loop = Loop(loser.end, vlan, now, found_at)
            self._network.block(loser, Loop(kept.end, vlan, now, found_at))
        return True

    def _round(self, port: Port, now: float) -> list[PacketOut]:
        timers, loop = self._settings().timers, port.loop
        if port.state == "blocked":
            port.loop_quiet = port.loop_quiet + 1 if self._can_tell(port) else 0
            if port.loop_quiet > timers.missed_probes:
                self._network.unblock(port)
        vlans = {UNTAGGED, *port.vlans[:1]}
        port.vlans = port.vlans[1:] + port.vlans[:1]
        interval = max(2 * timers.probe_interval, len(self._network.ports) / _ROUTINE_PER_SECOND)
        if loop and (port.state == "blocked" or now - loop.heard_at < _GOOD_SECONDS):
            vlans, interval = {*vlans, loop.vlan}, timers.probe_interval
        elif port.state == "probing":
            interval = min(timers.probe_interval, NEW_PORT_INTERVAL)
        port.next_loop_probe = now + interval
        return [self.probe_port(port, vlan, now) for vlan in sorted(vlans)]

    def _can_tell(self, port: Port) -> bool:
        """Silence proves nothing while the loop may end on a switch that forwards unheard."""
        other = port.loop and port.loop.other
        if other is None:
            return not self._facts.has_unheard_switch()
        return not self._facts.forwards_unheard(other.switch)


def _claim_to_stay(port: Port) -> tuple[int, object]:
    """The lower stays in service."""
    return port.state != "edge", port.end
