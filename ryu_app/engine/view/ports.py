"""What a port is cabled to, as a state machine.

A port's *role* decides its rules. An edge port learns hosts and gets floods, a fabric port switches
labels, and a port of unknown role drops all but probes. A wrong role does harm either way: hosts on
a fabric port are cut off, and a link on an edge port loops floods. So a role changes only on
evidence, and a port for which there is none says so.

    state        role     means
    down         unknown  No carrier, or not live
    probing      unknown  It has just come up
    edge         edge     No switch answered its probes, or it is pinned
    suspect      edge     A probe crossed. One stray frame is no link, so hosts are still served
    one_way      unknown  Probes keep crossing in one direction only
    fabric       fabric   Probes crossed both ways, or an earlier controller found that they did
    unplugged    fabric   It lost its carrier. Groups return to a link the moment that it is live,
                          so the rule must be there already
    replugged    fabric   The carrier is back, perhaps from another cable
    unexplained  fabric   It has a carrier, but no probe crosses. That is a silent link or a host,
                          so it keeps its labels and also listens for a host

Silence alone never turns a link into a host port: that takes a new cable or a host's own frame.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from enum import Enum, auto

from ryu_app.domain.ids import PortId
from ryu_app.domain.snapshot import PortRole, PortState
from ryu_app.openflow.messages import PortDescription


class Event(Enum):
    UP = auto()
    NOT_LIVE = auto()  # it has a carrier, but the switch keeps it out of service, as BFD does
    NO_CARRIER = auto()
    PINNED = auto()  # the configuration names it as an edge port
    WAS_EDGE = auto()  # by the rules that an earlier controller left
    WAS_FABRIC = auto()
    REACHED = auto()  # its probe arrived at another port
    HEARD = auto()  # another port's probe arrived here
    LINKED = auto()  # both; or a switch that is off control returned its probe
    SILENCE = auto()  # no probe has crossed for `missed_probes` rounds
    VACANT = auto()  # the same, and no known switch can be at the other end
    HOST = auto()  # an untagged frame arrived, which no link carries
    PARTED = auto()  # the port at the other end has turned out to have a host


E = Event
_DOWN: dict[Event, PortState] = {E.NOT_LIVE: "down", E.NO_CARRIER: "down"}
_INHERITED: dict[Event, PortState] = {E.WAS_EDGE: "edge", E.WAS_FABRIC: "fabric"}
_CROSSED: dict[Event, PortState] = dict.fromkeys((E.REACHED, E.HEARD, E.LINKED), "fabric")

# An event that a row does not name changes nothing, except that PINNED always gives `edge`.
TRANSITIONS: dict[PortState, dict[Event, PortState]] = {
    "down": {E.UP: "probing", **_INHERITED},
    "probing": {
        **_DOWN,
        **_INHERITED,
        E.REACHED: "one_way",
        E.HEARD: "one_way",
        E.LINKED: "fabric",
        E.SILENCE: "edge",
    },
    "edge": {**_DOWN, E.REACHED: "suspect", E.HEARD: "suspect", E.LINKED: "fabric"},
    "suspect": {**_DOWN, E.HEARD: "one_way", E.LINKED: "fabric", E.SILENCE: "edge"},
    "one_way": {**_DOWN, E.LINKED: "fabric", E.SILENCE: "edge"},
    "fabric": {E.NO_CARRIER: "unplugged", E.SILENCE: "unexplained"},
    "unplugged": {E.UP: "replugged", E.LINKED: "fabric"},
    "replugged": {
        **_CROSSED,
        E.NO_CARRIER: "unplugged",
        E.VACANT: "edge",
        E.SILENCE: "unexplained",
    },
    "unexplained": {**_CROSSED, E.NO_CARRIER: "unplugged", E.HOST: "edge", E.PARTED: "probing"},
}

ROLES: dict[PortState, PortRole] = {
    **dict.fromkeys(("down", "probing", "one_way"), "unknown"),
    **dict.fromkeys(("edge", "suspect"), "edge"),
    **dict.fromkeys(("fabric", "unplugged", "replugged", "unexplained"), "fabric"),
}


@dataclass(eq=False)
class Port:
    end: PortId
    description: PortDescription
    state: PortState = "down"
    role: PortRole = "unknown"
    up: bool = False
    pinned: bool = False
    was_fabric: bool = False
    peer: PortId | None = None
    # Whether its probes arrive; None until there is a verdict. True with no peer means that they
    # come back from a switch which has never connected.
    heard: bool | None = None
    unanswered: int = 0  # rounds of probes since one of its own arrived
    quiet: int = 0  # rounds since a probe crossed in either direction
    next_probe: float = 0.0
    # The stamps of recent probes; an echo's is odd. Each is accepted once, which stops replays.
    probes: deque[int] = field(default_factory=lambda: deque(maxlen=8))

    def take(self, event: Event) -> bool:
        """Follow the table, and say whether the state has changed."""
        before = self.state
        self.state = "edge" if event is E.PINNED else TRANSITIONS[before].get(event, before)
        self.role = ROLES[self.state]
        self.was_fabric |= self.role == "fabric"
        return self.state != before

    @property
    def is_undecided(self) -> bool:
        """Whether probes are about to give it a role."""
        return self.state == "probing" or (self.state == "one_way" and self.heard is None)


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
