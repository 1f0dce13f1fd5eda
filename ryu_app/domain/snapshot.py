"""A read-only picture of the controller, for metrics, the API and the page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import DeclaredFlow, Drain, End, RouteLimits, Service, ServiceKey
from ryu_app.domain.journal import Event
from ryu_app.domain.settings import Policy, Settings
from ryu_app.domain.warnings import Warning

Protection = Literal["protected", "partial", "unprotected", "down"]
PROTECTIONS: tuple[Protection, ...] = ("protected", "partial", "unprotected", "down")
LinkState = Literal["up", "held", "down"]
PortRole = Literal["edge", "fabric", "unknown"]
PortState = Literal[
    "down",
    "probing",
    "edge",
    "claimed",
    "suspect",
    "one_way",
    "shared",
    "blocked",
    "fabric",
    "unplugged",
    "replugged",
    "unexplained",
]


LimitName = Literal["bandwidth", "max_length", "max_delay", "avoid"]


class Terms(NamedTuple):
    """What makes a route with limits one flow's or one circuit's own."""

    kind: Literal["flow", "circuit"]
    name: str
    limits: RouteLimits
    source: int | None = None  # of one-way traffic

    @classmethod
    def of_flow(cls, flow: DeclaredFlow, ingress: int) -> Terms | None:
        source = None if flow.both_ways else ingress
        return cls("flow", flow.name, flow.limits, source) if flow.limits else None

    @classmethod
    def of_circuit(cls, circuit: Service) -> Terms | None:
        return cls("circuit", circuit.key.name, circuit.limits) if circuit.limits else None

    @property
    def owner(self) -> str:
        return f"{self.kind} {self.name}"


class Breach(NamedTuple):
    limit: LimitName
    text: str
    is_on_primary: bool  # so traffic is past the limit now, and not only after a failure


class RouteKey(NamedTuple):
    """A route serves both directions; `src` is the lower datapath id."""

    src: int
    dst: int
    policy: Policy
    service: ServiceKey | None = None  # each circuit and segment has routes of its own
    terms: Terms | None = None

    def goes_with(self, drain: Drain) -> bool:
        """Whether it is only for a drained switch's own hosts. A circuit is somebody else's."""
        is_circuit = self.service is not None and self.service.kind == "circuit"
        return drain.isolates(self.src, self.dst) and not is_circuit

    @property
    def service_id(self) -> int:
        return self.service.id if self.service else 0


class PortView(NamedTuple):
    number: int
    name: str
    role: PortRole
    up: bool
    state: PortState
    unclaimed: int = 0  # frames dropped for being in no claimed VLAN, as of the last audit


class SwitchView(NamedTuple):
    dpid: int
    connected: bool
    ports: tuple[PortView, ...]
    rules: int
    groups: int
    labels: int  # in use on its busiest port
    repair_rules: int = 0  # among `rules`


class LoadView(NamedTuple):
    """One direction of a link. The counts are since this controller first read them."""

    mbps: float | None = None  # None unless it has been read lately
    bytes: int | None = None
    errors: int | None = None
    reserved_mbps: float = 0  # working load and spare together
    working_mbps: float = 0


class LinkView(NamedTuple):
    link: Link
    state: LinkState
    cost: float
    srlg: frozenset[str]
    drained: bool
    usable: bool  # whether new routes may take it
    verified: bool = True  # false while neither end can be watched; `state` is then the last known
    capacity: float | None = None  # in Mbit/s, each way
    delay: float | None = None  # in milliseconds, one way; only in a snapshot
    loads: tuple[LoadView, LoadView] = (LoadView(), LoadView())  # from each end; likewise


class HostView(NamedTuple):
    mac: int
    at: PortId
    address: str | None  # its current IPv4 address if it has one, or else another of `addresses`
    addresses: tuple[str, ...] = ()  # the newest first
    vlan: int | None = None  # None for untagged frames, and until a frame has shown it
    segment: str | None = None  # by name; there, `vlan` is that of its end


class PathView(NamedTuple):
    switches: tuple[int, ...]
    links: tuple[Link, ...]
    length: float
    delay: float | None = None  # only of a route with limits


class Exposure(NamedTuple):
    """What could stop a route by failing alone."""

    switches: tuple[int, ...] = ()
    links: tuple[Link, ...] = ()
    srlg: tuple[str, ...] = ()


class RouteView(NamedTuple):
    """The paths and figures are None until the switches have confirmed some."""

    key: RouteKey
    protection: Protection
    primary: PathView | None
    secondary: PathView | None  # also None where no stretch has a second path
    shared: Exposure
    cost: float | None
    lower_bound: float | None
    optimal: bool
    labels: tuple[int, ...]  # from src, then from dst
    flows: int
    settled: bool  # nothing is being computed, installed or moved for it
    problem: str | None
    packets: int  # both directions, as of the last audit
    bytes: int
    verified: bool = True  # false while part of it cannot be observed
    # The failures at once, 0 to 2, after which the switches alone deliver whenever a path is left.
    survives: int = 0
    breaches: tuple[Breach, ...] = ()
    merged: bool = False  # then `labels` are those of the first hop


class DeclaredView(NamedTuple):
    flow: DeclaredFlow
    state: Literal["installed", "pending", "waiting", "local"]  # waiting: an end is unknown
    route: RouteKey | None
    problem: str | None = None


class EndView(NamedTuple):
    end: End
    state: Literal["served", "waiting", "blocked"]  # blocked: it is in a loop
    problem: str | None = None


ServiceState = Literal["installed", "pending", "waiting", "local"]  # waiting: for an end


class ServiceView(NamedTuple):
    service: Service
    state: ServiceState
    ends: tuple[EndView, ...]
    problem: str | None = None
    verified: bool = True  # false while a switch with one of its ends does not answer
    packets: int = 0  # that came in at its ends, as of the last audit
    bytes: int = 0
    route: RouteKey | None = None  # of a circuit
    is_joined: bool = False  # both ends of a circuit are served, and lead to each other
    tree: tuple[Link, ...] = ()  # of a segment's floods


class DrainView(NamedTuple):
    drain: Drain
    clear: bool  # its links are known to carry nothing
    waiting_for: str | None = None  # why it is not clear
    is_open: bool = True  # false until its window opens


@dataclass(frozen=True)
class Snapshot:
    """The defaults are the view of a standby, which is empty."""

    time: float  # on the core's monotonic clock
    settings: Settings
    connections: int
    counts: Mapping[tuple[str, str], int]
    events: tuple[Event, ...]
    wall_time: float = 0.0  # in seconds since 1970
    refused_reload: str | None = None
    leading: bool = False
    ready: bool = False  # it has a switch connected, and has been settled
    settled: bool = False  # port roles, the flood tree and any takeover have caught up
    switches: tuple[SwitchView, ...] = ()
    links: tuple[LinkView, ...] = ()
    hosts: tuple[HostView, ...] = ()
    routes: tuple[RouteView, ...] = ()
    flows: int = 0
    declared: tuple[DeclaredView, ...] = ()
    drains: tuple[DrainView, ...] = ()
    services: tuple[ServiceView, ...] = ()
    warnings: tuple[Warning, ...] = ()
    exposed_seconds: Mapping[Protection, float] = field(default_factory=dict)  # of all routes

    def within(self, segment: str | None) -> Snapshot:
        """With the hosts and the policy of one segment. None is the default segment."""
        settings = self.settings
        for view in self.services if segment else ():
            if view.service.key[:2] == ("segment", segment):
                settings = replace(settings, policy=view.service.policy(settings.policy))
        hosts = tuple(host for host in self.hosts if host.segment == segment)
        return replace(self, hosts=hosts, settings=settings)
