"""What the core is told, once files, flags and names have been resolved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ryu_app.domain.ids import LOCAL_PORT, Link, PortId, format_dpid

Mode = Literal["approximate", "dag-exact", "exact"]
Disjoint = Literal["node", "edge"]
LinkCost = Literal["hops", "inverse-bandwidth", "delay"]


class Policy(NamedTuple):
    alpha: float = 0.5
    mode: Mode = "approximate"
    disjoint: Disjoint = "node"

    def __str__(self) -> str:
        return f"{self.mode}/{self.disjoint}/{str(float(self.alpha)).removesuffix('.0')}"


@dataclass(frozen=True)
class Timers:
    """In seconds, except `missed_probes`."""

    probe_interval: float = 0.5
    missed_probes: int = 4
    hold_down: float = 2.0  # doubles with each flap
    hold_down_max: float = 60.0
    audit_interval: float = 15.0
    flow_idle: float = 300.0  # idleness is read from the audit's counters
    host_idle: float = 1800.0
    linger: float = 1.0  # a replaced route stays this long, for packets already on it
    takeover: float = 12.0  # above the 8 s that Open vSwitch may wait before it reconnects


@dataclass(frozen=True)
class Limits:
    hosts_per_port: int = 1024
    hosts: int = 65536
    flows: int = 200_000
    held_packets: int = 4096
    requests_per_port: int = 1000  # a second
    floods_per_port: int = 10_000  # broadcast and multicast frames a second
    labels: int = 4093  # the highest 802.1Q id that routes may use
    search_budget: int | None = None  # None is the solver's default
    repair_rules: int = 2000  # on one switch, for second failures


@dataclass(frozen=True)
class SwitchSettings:
    name: str | None = None
    position: tuple[float, float] | None = None  # longitude, latitude
    edge_ports: frozenset[int] = frozenset()
    aliases: tuple[str, ...] = ()  # other names that people may type
    hosts: tuple[tuple[str, int], ...] = ()  # names that people may type, each with its MAC


@dataclass(frozen=True)
class LinkSelector:
    """The links between two switches, narrowed by port where some run in parallel."""

    a: int
    b: int
    a_port: int | None = None
    b_port: int | None = None

    def covers(self, link: Link) -> bool:
        return any(
            (one.switch, other.switch) == (self.a, self.b)
            and self.a_port in (None, one.port)
            and self.b_port in (None, other.port)
            for one, other in ((link.a, link.b), (link.b, link.a))
        )


@dataclass(frozen=True)
class LinkSettings:
    between: LinkSelector
    cost: float | None = None
    srlg: frozenset[str] = frozenset()
    capacity: float | None = None  # in Mbit/s each way, in place of the speed that its ports report
    bfd: bool | None = None  # the operator's word that it has BFD, which OpenFlow does not show
    delay: float | None = None  # in milliseconds, one way, in place of what is measured


@dataclass(frozen=True)
class Settings:
    policy: Policy = field(default_factory=Policy)
    timers: Timers = field(default_factory=Timers)
    limits: Limits = field(default_factory=Limits)
    link_cost: LinkCost = "hops"
    reference_mbps: float = 100_000.0  # the speed that costs 1 under inverse-bandwidth
    mtu: int = 1500  # of the hosts; links are tested with a labelled frame of this size
    switches: Mapping[int, SwitchSettings] = field(default_factory=dict)
    links: tuple[LinkSettings, ...] = ()  # the last cost given wins; risk groups add up
    allowed_switches: frozenset[int] | None = None  # None allows any
    proactive: bool = False  # keep flows between all known hosts, ahead of traffic
    survive: int = 2  # failures at once that the switches should survive by themselves: 1 or 2

    def name_of(self, dpid: int) -> str:
        known = self.switches.get(dpid)
        return known.name if known and known.name else format_dpid(dpid)

    def name_of_port(self, port: PortId) -> str:
        return f"{self.name_of(port.switch)}:{'LOCAL' if port.port == LOCAL_PORT else port.port}"

    def name_of_link(self, link: Link) -> str:
        return " - ".join(map(self.name_of_port, link))

    def name_of_end(self, port: PortId, vlan: int | None) -> str:
        return self.name_of_port(port) + ("" if vlan is None else f"/{vlan or 'untagged'}")


# A reload replaces the settings, so whoever needs them asks each time.
CurrentSettings = Callable[[], Settings]
