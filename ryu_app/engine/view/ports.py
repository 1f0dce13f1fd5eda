"""Switches and their ports, as far as the controller knows them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from ryu_app.domain.ids import PortId
from ryu_app.domain.snapshot import PortRole
from ryu_app.openflow.messages import PortState


@dataclass(eq=False)
class Port:
    end: PortId
    state: PortState
    role: PortRole = "unknown"
    up: bool = False
    pinned: bool = False  # configured as an edge port
    # A fabric port that lost its carrier may have been given to a host. It keeps its rule
    # until probes say so, because groups return to a link the moment that it is live.
    on_trial: bool = False
    peer: PortId | None = None
    heard: bool = False  # its probes reach the peer
    unanswered: int = 0
    next_probe: float = 0.0
    # Stamp and echo flag of each recent probe. Each is accepted once, which stops replays.
    probes: deque[tuple[int, bool]] = field(default_factory=lambda: deque(maxlen=8))


@dataclass(eq=False)
class Switch:
    dpid: int
    ports: dict[int, Port] = field(default_factory=dict)
    connected: bool = True
    lagging: bool = False  # connected, but slow to answer
    reports_liveness: bool = False
    next_probe: float = 0.0  # the earliest among its ports

    @property
    def answers(self) -> bool:
        return self.connected and not self.lagging
