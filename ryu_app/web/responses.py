"""The JSON that the API answers with. The OpenAPI description is derived from these types."""

from typing import Annotated, Literal, Optional, Union

from pydantic import Field
from typing_extensions import NotRequired, TypedDict  # Pydantic needs these before Python 3.12

from ryu_app.domain.history import ChangeKind
from ryu_app.domain.journal import Level
from ryu_app.domain.settings import Disjoint, Mode
from ryu_app.domain.snapshot import (
    LimitName,
    LinkState,
    PortRole,
    PortState,
    Protection,
    ServiceState,
)
from ryu_app.domain.warnings import WarningKind
from ryu_app.web.backend import Role

Dpid = Annotated[str, Field(pattern="^[0-9a-f]{16}$")]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Survives = Annotated[
    int,
    Field(
        ge=0,
        le=2,
        description="The number of links or switches that may fail at once, after which the "
        "switches alone still deliver, whenever a path is left.",
    ),
]


class Health(TypedDict):
    alive: bool


class Readiness(TypedDict):
    ready: bool
    role: Role
    leader: Optional[str]


class End(TypedDict):
    """Port 4294967294 is LOCAL, the bridge's own port."""

    switch: Dpid
    port: int


class Warning(TypedDict):
    """`port` is null where it is about a whole switch. `others` are further ports it is about."""

    kind: WarningKind
    switch: Dpid
    port: Optional[int]
    text: str
    others: list[End]


class BrokenLimit(TypedDict):
    """`on_primary` says that traffic is past the limit now, and not only after a failure."""

    limit: LimitName
    text: str
    on_primary: bool


class OwnersBrokenLimit(BrokenLimit):
    kind: Literal["flow", "circuit"]
    name: str


class Status(Readiness):
    """`routes_surviving` counts the routes by their `survives`."""

    settled: bool
    version: str
    policy: str
    switches: int
    links: dict[LinkState, int]
    hosts: int
    flows: int
    routes: dict[Protection, int]
    routes_surviving: dict[Literal["0", "1", "2"], int]
    unverified_routes: int
    declared_flows: int
    drains: int
    circuits: dict[ServiceState, int]
    segments: dict[ServiceState, int]
    warnings: list[Warning]
    broken_limits: list[OwnersBrokenLimit]
    refused_reload: Optional[str]


class Port(TypedDict):
    """`unclaimed_frames` came to a `claimed` port in a VLAN that nothing claims."""

    number: int
    name: str
    role: PortRole
    up: bool
    state: PortState
    unclaimed_frames: int


class Switch(TypedDict):
    """`position` is longitude, then latitude. A switch with no name goes by its id.

    `repair_rules` are those of its `rules` that serve second failures.
    """

    id: Dpid
    name: str
    connected: bool
    position: Optional[tuple[float, float]]
    ports: list[Port]
    rules: int
    repair_rules: int
    groups: int


class Load(TypedDict):
    """One direction of a link. `bytes` and `errors` count from when this controller first asked.

    `reserved_mbps` is `working_mbps` plus the most that one failure would move here.
    """

    load_mbps: Optional[float]
    bytes: Optional[int]
    errors: Optional[int]
    reserved_mbps: float
    working_mbps: float


class Link(TypedDict):
    """A held link works again, but is kept out of new routes until it has proved steady.

    `verified` is false while both of its switches are off control; `state` is then the last known.
    """

    id: str
    a: End
    b: End
    state: LinkState
    cost: float
    srlg: list[str]
    drained: bool
    verified: bool
    capacity_mbps: Optional[float]
    delay_ms: Optional[float]
    a_to_b: Load
    b_to_a: Load


class Topology(TypedDict):
    switches: list[Switch]
    links: list[Link]


class Host(End):
    """A MAC is listed once for each VLAN that it is in; `vlan` is null for untagged frames.

    `addresses` has the newest first. `address` is the current IPv4 address if there is one.
    `segment` is null for the default segment. In any other, `vlan` is that of the host's end.
    """

    mac: str
    address: Optional[str]
    addresses: list[str]
    vlan: Optional[int]
    segment: Optional[str]


class Hosts(TypedDict):
    hosts: list[Host]


class Path(TypedDict):
    """Only the paths of a route with limits have `delay_ms`, and only once it is known."""

    switches: list[Dpid]
    links: list[str]
    length: float
    delay_ms: NotRequired[float]


class Shared(TypedDict):
    """What could stop the route by failing alone."""

    switches: list[Dpid]
    links: list[str]
    srlg: list[str]


class RouteName(TypedDict):
    src: Dpid
    dst: Dpid
    policy: str
    circuit: Optional[str]
    segment: Optional[str]
    flow: Optional[str]


class Route(RouteName):
    """A route serves both directions; `src` is the lower id.

    Each circuit and segment has routes of its own. For the default segment's, both are null.
    So has a `flow` with limits.

    `verified` is false while part of it cannot be observed, so that it may have failed unseen.
    `survives` counts only failures that leave a path, so an unprotected route can have 2.
    """

    protection: Protection
    survives: Survives
    verified: bool
    cost: Optional[float]
    lower_bound: Optional[float]
    optimal: bool
    primary: Optional[Path]
    secondary: Optional[Path]
    shared: Shared
    labels: list[int]
    merged: bool
    flows: int
    settled: bool
    problem: Optional[str]
    packets: int
    bytes: int
    broken_limits: list[BrokenLimit]


class Routes(TypedDict):
    routes: list[Route]


class Event(TypedDict):
    serial: int
    time: Time
    level: Level
    kind: str
    text: str


class Events(TypedDict):
    events: list[Event]


class RouteChange(RouteName):
    """`protection` is what it had from then on.

    Where that is better than before, `exposed_seconds` is for how long it was worse.
    """

    time: Time
    kind: ChangeKind
    protection: Protection
    why: str
    exposed_seconds: Optional[float]


class History(TypedDict):
    history: list[RouteChange]


class Reload(TypedDict):
    """`needs_restart` has the keys whose change has not taken effect."""

    changes: list[str]
    needs_restart: list[str]


class Limits(TypedDict):
    """`avoid` has switches by id, and links as two ends with a comma between them."""

    bandwidth: Optional[float]
    max_length: Optional[float]
    max_delay: Optional[float]
    avoid: list[str]


class Flow(Limits):
    """`waiting`: an end is unknown, or on several switches. `local`: both are on one switch.

    `survives` is that of its route once it is installed, 2 if it is local, and otherwise 0.
    """

    name: str
    src: dict[str, str]
    dst: dict[str, str]
    src_prefix: Optional[str]
    dst_prefix: Optional[str]
    protocol: Union[int, str, None]
    src_port: Optional[int]
    dst_port: Optional[int]
    both_ways: bool
    priority: int
    alpha: Optional[float]
    mode: Optional[Mode]
    disjoint: Optional[Disjoint]
    segment: Optional[str]
    state: Literal["installed", "pending", "waiting", "local"]
    problem: Optional[str]
    survives: Survives
    route: Optional[Route]


class Flows(TypedDict):
    flows: list[Flow]


class ServiceEnd(End):
    """`vlan` is null for a whole port. A `blocked` end is in a loop.

    `unclaimed_frames` is its port's count.
    """

    vlan: Union[int, Literal["untagged"], None]
    state: Literal["served", "waiting", "blocked"]
    problem: Optional[str]
    unclaimed_frames: int


class Service(TypedDict):
    """`policy` is the one in force. `packets` and `bytes` count what came in at the ends."""

    name: str
    ends: list[ServiceEnd]
    alpha: Optional[float]
    mode: Optional[Mode]
    disjoint: Optional[Disjoint]
    policy: str
    state: ServiceState
    problem: Optional[str]
    verified: bool
    packets: int
    bytes: int


class Circuit(Service, Limits):
    """`waiting`: for an end. `local`: both ends are on one switch, so it has no route.

    `protection` and `survives` are its route's while both ends are served, and else `down` and 0.
    """

    protection: Protection
    survives: Survives
    route: Optional[Route]


class Circuits(TypedDict):
    circuits: list[Circuit]


class CircuitResult(Circuit):
    """`displaced_hosts` were in the default segment, on the ports that it claims."""

    displaced_hosts: list[Host]


class Segment(Service):
    """`waiting`: for some end, while the others are served. `tree` has the links of its floods."""

    hosts: int
    tree: list[str]


class Segments(TypedDict):
    segments: list[Segment]


class SegmentResult(Segment):
    """`displaced_hosts` were in the default segment, on the ports that it claims."""

    displaced_hosts: list[Host]


class Drain(TypedDict):
    """`clear` means that its links are known to carry nothing; if not, `waiting_for` says why."""

    id: str
    name: str
    switch: Optional[Dpid]
    link: Optional[list[str]]
    links: list[str]
    reason: str
    clear: bool
    waiting_for: Optional[str]
    state: Literal["scheduled", "open"]
    starts_at: Optional[Time]
    ends_at: Optional[Time]


class Drains(TypedDict):
    drains: list[Drain]


class Change(RouteName):
    """One that `ends_there` is for a drained switch's own hosts, and needs no `force`."""

    ends_there: bool
    before: Protection
    after: Protection


class LimitChange(RouteName, BrokenLimit):
    pass


class Impact(TypedDict):
    """`affected` counts the routes on the links. `hosts_cut_off` includes hosts with no route."""

    affected: int
    weakened: list[Change]
    cut_off: list[Change]
    hosts_cut_off: int
    broken_limits: list[LimitChange]


class DrainResult(Drain):
    impact: Impact


class Rule(TypedDict):
    table: int
    priority: int
    match: str
    actions: str


Detour = Literal["repair", "bypass"]


class Exit(TypedDict):
    """`port` is null for the controller. `peer` is the far end of the link, if there is one.

    `detour` says that the packet reaches `peer` on a repair label, or on a flood bypass.
    """

    port: Optional[int]
    to: Literal["link", "edge", "controller", "lost"]
    peer: Optional[End]
    vlans: list[int]
    failed_over: bool
    detour: Optional[Detour]


class Hop(TypedDict):
    """`vlans` are the tags that the packet arrived with, outermost first.

    `detour` says that it arrived on a repair label, or on a flood bypass.
    """

    switch: Dpid
    name: str
    in_port: int
    vlans: list[int]
    detour: Optional[Detour]
    rules: list[Rule]
    exits: list[Exit]


Outcome = Literal["delivered", "flooded", "controller", "dropped", "looped"]


class Trace(TypedDict):
    """`assumed` tells of the packet's headers, and `flow` is the declared flow that took it.

    Where it has no rule yet, `planned` is the route that it would get.
    """

    assumed: str
    flow: Optional[str]
    planned: Optional[Route]
    outcome: Outcome
    summary: str
    src: str
    dst: str
    vlan: Optional[int]
    hops: list[Hop]
    delivered: list[End]


class Error(TypedDict):
    error: str
    leader: NotRequired[Optional[str]]
    clashes_with: NotRequired[list[str]]
    held_by: NotRequired[str]
    impact: NotRequired[Impact]
    broken_limits: NotRequired[list[BrokenLimit]]
    least_length: NotRequired[Optional[float]]
    proven: NotRequired[bool]
