"""What operators ask for and the store keeps: declared flows, drains, circuits and segments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from ipaddress import IPv4Network, IPv6Network
from typing import Literal, NamedTuple, Union

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import Disjoint, LinkSelector, Mode, Policy, Settings

Prefix = Union[IPv4Network, IPv6Network]
MAX_PRIORITY = 1000
UNTAGGED = 0  # in place of a VLAN id
MAX_VLAN = 4094
LAST_TIME = 2**33  # in seconds since 1970
SERVICE_ID_BITS = 48
MIN_MBPS, MAX_MBPS = 0.001, 4_000_000  # a meter's rate is 32 bits of kbit/s
ServiceKind = Literal["circuit", "segment"]


@dataclass(frozen=True)
class HostEnd:
    mac: int


@dataclass(frozen=True)
class SwitchEnd:
    """Every host on a switch."""

    switch: int


@dataclass(frozen=True)
class Traffic:
    """One direction of a declared flow. None matches anything.

    Both prefixes have one IP version, and ports need TCP, UDP or SCTP. A protocol
    with no prefix covers IPv4 and IPv6.
    """

    src: HostEnd | SwitchEnd
    dst: HostEnd | SwitchEnd
    src_prefix: Prefix | None = None
    dst_prefix: Prefix | None = None
    protocol: int | None = None
    src_port: int | None = None
    dst_port: int | None = None

    @property
    def ip_version(self) -> int | None:
        prefix = self.src_prefix or self.dst_prefix
        return prefix.version if prefix else None

    def mirrored(self) -> Traffic:
        return replace(
            self,
            src=self.dst,
            dst=self.src,
            src_prefix=self.dst_prefix,
            dst_prefix=self.src_prefix,
            src_port=self.dst_port,
            dst_port=self.src_port,
        )

    def overlaps(self, other: Traffic) -> bool:
        """Whether some packet could match both. A host may move to any switch."""
        ends = ((self.src, other.src), (self.dst, other.dst))
        values = (
            (self.ip_version, other.ip_version),
            (self.protocol, other.protocol),
            (self.src_port, other.src_port),
            (self.dst_port, other.dst_port),
        )
        prefixes = ((self.src_prefix, other.src_prefix), (self.dst_prefix, other.dst_prefix))
        return (
            all(type(a) is not type(b) or a == b for a, b in ends)
            and all(a is None or b is None or a == b for a, b in values)
            and all(a is None or b is None or a.overlaps(b) for a, b in prefixes)
        )


Part = Union[LinkSelector, SwitchEnd]  # of the network: some links, or a switch with all of its own
Hop = tuple[PortId, PortId]  # the port that a packet leaves by, and the port that it arrives at


def covers(part: Part, link: Link) -> bool:
    if isinstance(part, SwitchEnd):
        return part.switch in (link.a.switch, link.b.switch)
    return part.covers(link)


def name_ends(part: Part, names: Settings) -> list[str]:
    if isinstance(part, SwitchEnd):
        return [names.name_of(part.switch)]
    ends = sorted([(part.a, part.a_port or 0), (part.b, part.b_port or 0)])
    return [names.name_of(dpid) + (f":{port}" if port else "") for dpid, port in ends]


def name_of_part(part: Part, names: Settings) -> str:
    return " - ".join(name_ends(part, names))


@dataclass(frozen=True)
class Booking:
    """The paths on which some bandwidth was admitted."""

    id: int
    # The primary and the secondary of each, from the switch with the lower datapath id.
    stretches: tuple[tuple[tuple[Hop, ...], tuple[Hop, ...]], ...]
    source: int | None = None  # of one-way traffic


@dataclass(frozen=True)
class RouteLimits:
    """What both paths of a flow or a circuit must keep to."""

    bandwidth: float | None = None  # in Mbit/s, each way
    max_length: float | None = None
    max_delay: float | None = None  # in milliseconds
    avoid: tuple[Part, ...] = ()
    booking: Booking | None = None  # there is one for any bandwidth that crosses a link

    @property
    def kbps(self) -> int:
        return round(1000 * (self.bandwidth or 0))

    def avoids(self, link: Link) -> bool:
        return any(covers(part, link) for part in self.avoid)


@dataclass(frozen=True)
class DeclaredFlow:
    """Traffic with a policy of its own. Parts left as None follow its segment's."""

    name: str
    traffic: Traffic
    both_ways: bool = True
    priority: int = 100  # 0 to MAX_PRIORITY; the higher wins where two overlap
    alpha: float | None = None
    mode: Mode | None = None
    disjoint: Disjoint | None = None
    segment: str | None = None  # by name; None is the default segment
    limits: RouteLimits | None = None

    def policy(self, default: Policy) -> Policy:
        return _policy(self, default)

    def directions(self) -> tuple[Traffic, ...]:
        return (self.traffic, self.traffic.mirrored()) if self.both_ways else (self.traffic,)

    def clashes_with(self, other: DeclaredFlow) -> bool:
        """OpenFlow leaves overlapping rules of one priority undefined, so they are refused."""
        return (self.priority, self.segment) == (other.priority, other.segment) and any(
            mine.overlaps(theirs) for mine in self.directions() for theirs in other.directions()
        )


@dataclass(frozen=True)
class Drain:
    """Links that must carry nothing: those selected, or all those of a switch."""

    target: Part
    reason: str = ""
    starts: float | None = None  # these two in seconds since 1970
    ends: float | None = None
    force: bool = False  # its window opens even if that cuts routes off

    @property
    def has_window(self) -> bool:
        return (self.starts, self.ends) != (None, None)

    def is_over(self, wall_time: float) -> bool:
        return self.ends is not None and self.ends <= wall_time

    def covers(self, link: Link) -> bool:
        return covers(self.target, link)

    def isolates(self, *switches: int) -> bool:
        """Whether it is the drain of one of these switches."""
        return isinstance(self.target, SwitchEnd) and self.target.switch in switches


class End(NamedTuple):
    """Where a circuit or a segment meets its customer."""

    at: PortId
    vlan: int | None = None  # None is the whole port

    def overlaps(self, other: End) -> bool:
        return self.at == other.at and (None in (self.vlan, other.vlan) or self.vlan == other.vlan)


class ServiceKey(NamedTuple):
    kind: ServiceKind
    name: str
    id: int

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Service:
    """A circuit, which joins two ends, or a segment, which is a LAN of its ends.

    The switches know it by its id. That is drawn at random, so that rules which outlive it on a
    switch that is off control cannot reach a later one of the same name.
    """

    key: ServiceKey
    ends: tuple[End, ...]
    alpha: float | None = None
    mode: Mode | None = None
    disjoint: Disjoint | None = None
    limits: RouteLimits | None = None  # only a circuit has any

    def policy(self, default: Policy) -> Policy:
        return _policy(self, default)


def _policy(own: DeclaredFlow | Service, default: Policy) -> Policy:
    alpha = default.alpha if own.alpha is None else own.alpha
    return Policy(alpha, own.mode or default.mode, own.disjoint or default.disjoint)


@dataclass(frozen=True)
class Intents:
    flows: tuple[DeclaredFlow, ...] = ()
    drains: tuple[Drain, ...] = ()
    services: tuple[Service, ...] = ()
