"""Finding links and edge ports by probing.

Verdicts come from counting unanswered probes, never from the clock, so a controller that
was paused or is overloaded declares nothing dead.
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
# Hosts wait while their port is unclassified, so those probes come quickly.
_NEW_PORT_INTERVAL = 0.09


class Discovery:
    def __init__(
        self, network: NetworkView, key: bytes, settings: CurrentSettings, journal: Journal
    ) -> None:
        self._settings = settings
        self._network = network
        self._key = key
        self._journal = journal

    def probe(self, switch: Switch, now: float) -> list[PacketOut]:
        """The probes that are due. Call it only once the switch has dealt with the last."""
        if now < switch.next_probe:
            return []
        probes = []
        switch.next_probe = math.inf
        for port in switch.ports.values():
            if port.up and not port.pinned:
                if now >= port.next_probe:
                    self._conclude(port, now)
                    probes.append(self.probe_port(port, now))
                switch.next_probe = min(switch.next_probe, port.next_probe)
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
        # Only an echo may come back to the port that sent it.
        sent = (probe.stamp, sender is port)
        if sender is None or sender.pinned or sent not in sender.probes:
            return "replayed"
        sender.probes.remove(sent)
        if sender is not port:
            self._heard(sender, port, now)
        elif port.peer is not None:
            peer = self._network.ports[port.peer]
            self._heard(port, peer, now)
            self._heard(peer, port, now)
        return None

    def _heard(self, sender: Port, receiver: Port, now: float) -> None:
        sender.unanswered = 0
        if sender.heard and sender.peer == receiver.end:
            return
        self._network.plug(sender, receiver)
        sender.heard = True
        # Their roles may have changed, and with them how often they are probed.
        self._network.probe_soon(sender)
        self._network.probe_soon(receiver)
        self._network.judge_link(sender, now)

    def _conclude(self, port: Port, now: float) -> None:
        if port.unanswered < self._settings().timers.missed_probes:
            return
        if port.role == "unknown" or port.on_trial:
            self._network.set_role(port, "edge")
        elif port.heard:
            port.heard = False
            self._network.judge_link(port, now)

    def probe_port(self, port: Port, now: float) -> PacketOut:
        # A peer that cannot report to us can still show that it forwards.
        echo = port.peer is not None and not self._network.switches[port.peer.switch].answers
        stamp = round(now * 1e6)
        port.probes.append((stamp, echo))
        port.unanswered += 1
        port.next_probe = now + self._interval(port)
        frame = lldp.build(lldp.Probe(port.end, stamp), port.state.mac, self._key, echo=echo)
        return PacketOut(CONTROLLER, forward(port.end.port), frame)

    def _interval(self, port: Port) -> float:
        interval = self._settings().timers.probe_interval
        if port.role == "unknown":
            return min(interval, _NEW_PORT_INTERVAL)
        return interval * _EDGE_SLOWDOWN if port.role == "edge" else interval
