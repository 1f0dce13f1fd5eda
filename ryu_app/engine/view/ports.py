"""What a port is cabled to, as a state machine.

A port's *role* decides its rules. An edge port learns hosts and gets floods, a fabric port switches
labels, and a port of unknown role drops all but probes. A wrong role does harm either way: hosts on
a fabric port are cut off, and a link on an edge port loops floods. So a role changes only on
evidence, and a port for which there is none says so.

    state        role     means
    down         unknown  No carrier, or not live
    probing      unknown  It has just come up
    edge         edge     No switch answered its probes, or it is pinned
    claimed      edge     A circuit or a segment has an end on it. It was proved to be no link, and
                          is not probed again; its rules stay while it is down
    suspect      edge     A probe crossed. One stray frame is no link, so hosts are still served
    one_way      unknown  Probes keep crossing in one direction only
    shared       unknown  It hears a link between two other ports, so a bridge joins them all
    blocked      unknown  A loop probe came back, and the other port of the loop stays in service
    fabric       fabric   Probes crossed both ways, or an earlier controller found that they did
    unplugged    fabric   It lost its carrier. Groups return to a link the moment that it is live,
                          so the rule must be there already
    replugged    fabric   The carrier is back, perhaps from another cable
    unexplained  fabric   It has a carrier, but no probe crosses. That is a silent link or a host,
                          so it keeps its labels until a host is heard

Silence alone never turns a link into a host port: that takes a new cable or a host's own frame.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ryu_app.domain.ids import PortId
from ryu_app.domain.snapshot import PortRole, PortState
from ryu_app.openflow.messages import PortDescription


class Event(Enum):
    UP = auto()
    NOT_LIVE = auto()  # it has a carrier, but the switch keeps it out of service, as BFD does
    NO_CARRIER = auto()
    PINNED = auto()  # the configuration names it as an edge port
    CLAIMED = auto()
    RELEASED = auto()  # its last end has gone
    WAS_EDGE = auto()  # by the rules that an earlier controller left
    WAS_FABRIC = auto()
    WAS_BLOCKED = auto()
    REACHED = auto()  # its probe arrived at another port
    HEARD = auto()  # another port's probe arrived here
    LINKED = auto()  # both; or a switch that is off control returned its probe
    THIRD = auto()  # a probe crossed between it and a port that has a link already
    LOOPED = auto()
    LOOP_GONE = auto()
    SILENCE = auto()  # no probe has crossed for `missed_probes` rounds
    VACANT = auto()  # the same, and no known switch can be at the other end
    HOST = auto()  # an untagged frame arrived, which no link carries
    PARTED = auto()  # the port at the other end has turned out to have a host


E = Event
_DOWN: dict[Event, PortState] = {E.NOT_LIVE: "down", E.NO_CARRIER: "down"}
_INHERITED: dict[Event, PortState] = {
    E.WAS_EDGE: "edge",
    E.WAS_FABRIC: "fabric",
    E.WAS_BLOCKED: "blocked",
}
_ONE_WAY: dict[Event, PortState] = {
    E.REACHED: "one_way",
    E.HEARD: "one_way",
    E.LINKED: "fabric",
    E.THIRD: "shared",
}
_LINK: dict[Event, PortState] = {
    **dict.fromkeys((E.REACHED, E.HEARD, E.LINKED), "fabric"),
    E.THIRD: "shared",
    E.NO_CARRIER: "unplugged",
}
_SUSPECT: dict[Event, PortState] = dict.fromkeys((E.REACHED, E.HEARD, E.THIRD), "suspect")

# An event that a row does not name changes nothing, except that PINNED always gives `edge`.
TRANSITIONS: dict[PortState, dict[Event, PortState]] = {
    "down": {**_INHERITED, E.UP: "probing"},
    "probing": {**_DOWN, **_INHERITED, **_ONE_WAY, E.LOOPED: "blocked", E.SILENCE: "edge"},
    "edge": {
        **_DOWN,
        **_SUSPECT,
        E.LINKED: "fabric",
        E.LOOPED: "blocked",
        E.WAS_BLOCKED: "blocked",
        E.CLAIMED: "claimed",
    },
    "claimed": {E.RELEASED: "down"},
    "suspect": {**_DOWN, **_ONE_WAY, E.REACHED: "suspect", E.SILENCE: "edge"},
    "one_way": {**_DOWN, **_ONE_WAY, E.SILENCE: "edge"},
    "shared": {**_DOWN, **_ONE_WAY, E.SILENCE: "probing"},
    "blocked": {**_DOWN, **_ONE_WAY, E.LOOP_GONE: "edge", E.CLAIMED: "claimed"},
    "fabric": {**_LINK, E.SILENCE: "unexplained"},
    "unplugged": {E.UP: "replugged", E.LINKED: "fabric"},
    "replugged": {**_LINK, E.VACANT: "edge", E.SILENCE: "unexplained"},
    "unexplained": {**_LINK, E.HOST: "edge", E.PARTED: "probing"},
}

ROLES: dict[PortState, PortRole] = {
    **dict.fromkeys(("down", "probing", "one_way", "shared", "blocked"), "unknown"),
    **dict.fromkeys(("edge", "claimed", "suspect"), "edge"),
    **dict.fromkeys(("fabric", "unplugged", "replugged", "unexplained"), "fabric"),
}


# Hosts wait while their port has no role, so its probes come quickly.
NEW_PORT_INTERVAL = 0.09


class Loop(NamedTuple):
    other: PortId | None  # None where only an earlier controller's rule tells of it
    vlan: int
    heard_at: float
    found_at: float = 0.0
    is_echo: bool = False  # the other port returned a probe, and its switch did not report it


class TokenBucket:
    """It holds one second's worth."""

    __slots__ = ("_full_at",)

    def __init__(self) -> None:
        self._full_at = -math.inf

    def admits(self, rate: int, now: float) -> bool:
        full_at = (self._full_at if self._full_at > now else now) + 1 / rate
        if full_at - now > 1 + 1e-9:
            return False
        self._full_at = full_at
        return True


@dataclass(eq=False)
class Port:
    end: PortId
    description: PortDescription
    state: PortState = "down"
    role: PortRole = "unknown"
    up: bool = False
    pinned: bool = False  # it never becomes a link
    was_fabric: bool = False
    peer: PortId | None = None
    # Whether its probes arrive; None until there is a verdict. True with no peer means that they
    # come back from a switch which has never connected.
    heard: bool | None = None
    unanswered: int = 0  # rounds of probes since one of its own arrived
    quiet: int = 0  # rounds since a probe crossed in either direction
    next_probe: float = 0.0
    # By the stamp of each recent probe, where it was heard. It counts once there.
    probes: dict[int, tuple[Port, ...]] = field(default_factory=dict)
    last_probe: tuple[bytes, int] = (b"", 0)  # the frame and stamp of its latest plain one
    echoed_at: float | None = None  # when a switch that has never connected last answered on it
    reported: int = 0  # rounds for which it is known to lead to a port that is not live
    shares_with: tuple[PortId, ...] = ()
    requests: TokenBucket = field(default_factory=TokenBucket)  # for want of meters
    copies: TokenBucket = field(default_factory=TokenBucket)  # of ARP and neighbour discovery

    # Of its link
    received: tuple[int, float] = (0, -math.inf)  # its receive counter, and when that was read
    is_excused: bool = False  # its probes since the last to arrive are put down to a full queue
    labelled: int | None = None  # the far port's count of labelled frames, meanwhile
    is_excusable: bool = True  # not once something else explains the far port's counter
    looped_back_at: float = -math.inf  # when it last heard its own probe
    fits: bool | None = None  # whether a full-size frame crosses
    padded_missed: int = 0
    next_padded: float = 0.0

    # Of loops
    loop: Loop | None = None
    loop_quiet: int = 0  # rounds since the loop was last heard
    next_loop_probe: float = 0.0
    loop_echoes: tuple[int, ...] = ()  # the stamps of its last few
    vlans: tuple[int, ...] = ()  # a few of those in use on it

    def take(self, event: Event) -> bool:
        """Follow the table, and say whether the state has changed."""
        before = self.state
        self.state = "edge" if event is E.PINNED else TRANSITIONS[before].get(event, before)
        self.role = ROLES[self.state]
        self.was_fabric |= self.role == "fabric"
        return self.state != before

    @property
    def is_default_edge(self) -> bool:
        """Whether it serves hosts of the default segment."""
        return self.role == "edge" and self.state != "claimed"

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
    next_loop_probe: float = 0.0

    @property
    def answers(self) -> bool:
        return self.connected and not self.lagging
