"""Walking a packet through the tables of many model switches."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.openflow.rules import CONTROLLER
from ryu_app.simulator.switch import ModelSwitch, Packet, Verdict

_MAX_TAGS = 8  # a loop that pushes tags never shows the same packet twice


class Visit(NamedTuple):
    at: PortId
    packet: Packet  # as it arrived
    verdict: Verdict


@dataclass
class Trace:
    visits: list[Visit] = field(default_factory=list)
    delivered: list[tuple[PortId, Packet]] = field(default_factory=list)  # left the fabric here
    to_controller: list[PortId] = field(default_factory=list)  # by in-port
    lost: list[PortId] = field(default_factory=list)  # sent into a dead link here
    looped: bool = False


@dataclass
class Fabric:
    switches: dict[int, ModelSwitch] = field(default_factory=dict)
    peers: dict[PortId, PortId] = field(default_factory=dict)  # each link, from both of its ends
    down: set[PortId] = field(default_factory=set)  # ports that are not live
    silent: set[PortId] = field(default_factory=set)  # live ports whose packets never arrive

    def trace(
        self,
        start: PortId,
        packet: Packet,
        *,
        links_down: Collection[Link] = (),
        switches_down: Collection[int] = (),
    ) -> Trace:
        """Follow a packet that arrives at `start`, and every copy made of it."""
        dead = self.down | {end for link in links_down for end in link}
        if switches_down:
            dead |= {end for end, peer in self.peers.items() if peer.switch in switches_down}
        trace = Trace()
        if start.switch in switches_down or start in dead:
            return trace
        # Each copy carries its own history: two copies may rightly meet, but one may not return.
        queue: deque[tuple[PortId, Packet, frozenset[tuple[PortId, Packet]]]] = deque()
        queue.append((start, packet, frozenset()))
        while queue:
            at, packet, history = queue.popleft()
            if (at, packet) in history or len(packet.vlans) > _MAX_TAGS:
                trace.looped = True
                break
            history |= {(at, packet)}
            queue.extend((*each, history) for each in self._visit(at, packet, dead, trace))
        return trace

    def _visit(
        self, at: PortId, packet: Packet, dead: set[PortId], trace: Trace
    ) -> list[tuple[PortId, Packet]]:
        switch = self.switches[at.switch]
        verdict = switch.process(packet, at.port, lambda port: (at.switch, port) not in dead)
        trace.visits.append(Visit(at, packet, verdict))
        arrivals = []
        for port, sent, _ in verdict.outputs:
            out = PortId(at.switch, port)
            if port == CONTROLLER:
                trace.to_controller.append(at)
            elif out in dead or out in self.silent or self.peers.get(out) in dead:
                trace.lost.append(out)
            elif out in self.peers:
                arrivals.append((self.peers[out], sent))
            else:
                trace.delivered.append((out, sent))
        return arrivals
