"""Intents that between them use every field of the format. The fixtures hold these."""

from dataclasses import replace
from ipaddress import ip_network

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import (
    Booking,
    DeclaredFlow,
    Drain,
    End,
    HostEnd,
    Intents,
    RouteLimits,
    Service,
    ServiceKey,
    SwitchEnd,
    Traffic,
)
from ryu_app.domain.settings import LinkSelector

TOP = 2**64 - 1

PLAIN = DeclaredFlow("plain", Traffic(HostEnd(0x02_00_00_00_00_01), SwitchEnd(0)))
VOICE = DeclaredFlow(
    "voice_2.b-c",
    Traffic(SwitchEnd(TOP), HostEnd(2), ip_network("192.0.2.0/24"), None, 17, 0, 5060),
    both_ways=False,
    priority=0,
    alpha=0.0,
    mode="dag-exact",
    disjoint="edge",
)
WEB = DeclaredFlow(
    "web",
    Traffic(SwitchEnd(1), SwitchEnd(2**63), ip_network("::/0"), ip_network("2001:db8::/32"), 6),
    priority=1000,
    alpha=0.1,
    mode="exact",
    disjoint="node",
)
LINK_DRAIN = Drain(LinkSelector(TOP, 1, None, 0xFFFFFF00), 'duct "7"\nin Łódź')
SWITCH_DRAIN = Drain(SwitchEnd(16))

EVERYTHING = Intents((PLAIN, VOICE, WEB), (LINK_DRAIN, SWITCH_DRAIN))

# What format 2 adds.
WIRE = Service(
    ServiceKey("circuit", "wire", 2**48 - 1), (End(PortId(TOP, 7), 4094), End(PortId(1, 1)))
)
LAN = Service(
    ServiceKey("segment", "wire", 1),
    (End(PortId(2, 3), 0), End(PortId(3, 0xFFFFFF00), 1), End(PortId(4, 1))),
    alpha=2.5,
    mode="exact",
    disjoint="edge",
)
IN_LAN = DeclaredFlow("x", PLAIN.traffic, segment="wire")
WITH_SERVICES = Intents((*EVERYTHING.flows, IN_LAN), EVERYTHING.drains, (WIRE, LAN))

# What format 3 adds.
_HOPS = [(PortId(a, n), PortId(b, 9 - n)) for n, (a, b) in enumerate([(1, 2), (1, 2), (2, TOP)], 1)]
_PATHS = (((_HOPS[0],), (_HOPS[1],)), ((_HOPS[2],), ()))
LIMITED = DeclaredFlow(
    "y",
    VOICE.traffic,
    both_ways=False,
    priority=101,
    limits=RouteLimits(
        0.5, 0.0, 12.25, (SwitchEnd(7), LinkSelector(3, 4, 1, None)), Booking(9, _PATHS, TOP)
    ),
)
RESERVED = replace(WIRE, limits=RouteLimits(100.0, booking=Booking(2**48 - 1, _PATHS)))
WITH_LIMITS = Intents((*WITH_SERVICES.flows, LIMITED), EVERYTHING.drains, (RESERVED, LAN))

# What format 4 adds.
WINDOW = replace(SWITCH_DRAIN, starts=1_800_000_000.5, ends=1_800_003_600.0, force=True)
WITH_WINDOW = replace(WITH_LIMITS, drains=(LINK_DRAIN, WINDOW))


def add_limits(store):
    store.put_service(RESERVED)
    store.put_flow(LIMITED)


def add_services(store):
    store.put_service(WIRE)
    store.put_service(LAN)
    store.put_flow(IN_LAN)


def flow(name, **fields):
    return DeclaredFlow(name, PLAIN.traffic, **fields)


def fill(store):
    for declared in EVERYTHING.flows:
        store.put_flow(declared)
    for drain in EVERYTHING.drains:
        store.put_drain(drain)
