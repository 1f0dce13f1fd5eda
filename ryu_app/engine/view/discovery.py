"""Finding links and edge ports by probing.

Verdicts come from counting unanswered probes, never from the clock, so a controller that was
paused or is overloaded declares nothing dead.

A switch that is off control cannot report a probe, but a fixed rule makes it return an *echo*. So
a link can be watched from one end, even if the switch at the other has never connected.
"""

from __future__ import annotations

import math

from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view import lldp
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port, Switch
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import CONTROLLER, forward

# A new switch announces itself with its own probes, so edge ports need few.
_EDGE_SLOWDOWN = 10
# Hosts wait while their port has no role, so those probes come quickly.
_NEW_PORT_INTERVAL = 0.09


class Discovery:
    def __init__(
        self, network: NetworkView, key: bytes, settings: CurrentSettings, journal: Journal
    ) -> None:
        self._network = network
        self._key = key
        self._settings = settings
        self._journal = journal

    def probe(self, switch: Switch, now: float) -> list[PacketOut]:
        """The probes that are due. Call it only once the switch has dealt with the last."""
        if now < switch.next_probe:
            return []
        timers, probes = self._settings().timers, []
        switch.next_probe = math.inf
        for port in switch.ports.values():
            if not port.up or port.pinned:
                continue
            if now >= port.next_probe:
                if port.unanswered >= timers.missed_probes:
                    self._network.unanswered(port, now)
                probes += self.probe_port(port, now)
                port.unanswered += 1
                port.quiet += 1
                port.next_probe = now + _interval(port, timers.probe_interval)
            switch.next_probe = min(switch.next_probe, port.next_probe)
        return probes

    def probe_port(self, port: Port, now: float) -> list[PacketOut]:
        if port.peer is not None:
            return [
                self._probe(port, now, echo=not self._network.switches[port.peer.switch].answers)
            ]
        probes = [self._probe(port, now, echo=False)]
        # A connected neighbour reports the first plain probe, which spares it the echo.
        if (port.was_fabric or port.state == "probing") and (port.unanswered or port.heard):
            probes.append(self._probe(port, now, echo=True))
        return probes

    def receive(self, port: Port, payload: bytes, now: float) -> None:
        rejection = "edge_port" if port.pinned else self._accept(port, payload, now)
        if rejection:
            self._journal.count("lldp_rejected", rejection)

    def _accept(self, port: Port, payload: bytes, now: float) -> str | None:
        probe = lldp.parse(payload, self._key)
        if not isinstance(probe, lldp.Probe):
            return probe
        sender = self._network.ports.get(probe.sender)
        if sender is None or sender.pinned or probe.stamp not in sender.probes:
            return "replayed"
        if sender is port and not probe.stamp & 1:
            return "replayed"  # only an echo may come back to the port that sent it
        sender.probes.remove(probe.stamp)
        if sender is port:
            self._network.echoed(port, now)
        else:
            self._network.heard(sender, port, now)
        return None

    def _probe(self, port: Port, now: float, *, echo: bool) -> PacketOut:
        stamp = round(now * 1e6) << 1 | echo
        port.probes.append(stamp)
        frame = lldp.build(lldp.Probe(port.end, stamp), port.description.mac, self._key, echo=echo)
        return PacketOut(CONTROLLER, forward(port.end.port), frame)


def _interval(port: Port, usual: float) -> float:
    if port.state == "probing":
        return min(usual, _NEW_PORT_INTERVAL)
    return usual * _EDGE_SLOWDOWN if port.state == "edge" else usual
