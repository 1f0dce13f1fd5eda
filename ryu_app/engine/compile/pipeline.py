"""The tables, and every kind of rule in them.

The first five serve the default segment and all labels. The rest serve circuits and segments, and
stay empty on a switch that has no end of one; `services` tells how.

Each kind is declared once. Rules are written from that declaration and a takeover reads them back
through it, so the two cannot drift apart. An upgrade reads what an earlier release wrote: a kind's
table, priority and fields must not change without a migration.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from ryu_app.domain.ids import make
from ryu_app.domain.intents import MAX_PRIORITY, HostEnd, Prefix, Traffic
from ryu_app.domain.snapshot import PortRole
from ryu_app.engine.view.frames import BFD_OUTWARD, BFD_PEER, GROUP_BIT, NEVER_FORWARDED
from ryu_app.engine.view.lldp import ECHO_VLAN, EVERY_BRIDGE, NEAREST_BRIDGE
from ryu_app.openflow.rules import (
    ETH_ARP,
    ETH_IPV4,
    ETH_IPV6,
    ETH_LLDP,
    ICMPV6,
    TABLES,
    TAGGED,
    UNTAGGED,
    Effect,
    Match,
    Selector,
)

PORTS, SOURCES, DESTINATIONS, LABELS, DELIVERY = range(5)
ENDS, SERVICE_SOURCES, SERVICE_DESTINATIONS, SERVICE_DELIVERY, UNTAGGED_DELIVERY = range(5, TABLES)
# Their counters tell what each host, flow and end has sent.
COUNTED = (SOURCES, DESTINATIONS, ENDS, SERVICE_SOURCES, SERVICE_DESTINATIONS)
_FOR_SERVICES = {
    SOURCES: SERVICE_SOURCES,
    DESTINATIONS: SERVICE_DESTINATIONS,
    DELIVERY: SERVICE_DELIVERY,
}


class Kind(NamedTuple):
    """Rules that differ only in the values of `fields`."""

    table: int
    priority: int
    fields: tuple[str, ...] = ()
    fixed: Match = Match()

    def selector(self, *values: int) -> Selector:
        match = self.fixed._replace(**dict(zip(self.fields, values)))  # type: ignore[arg-type]
        return Selector(self.table, self.priority, match)

    def of(self, service: int) -> Kind:
        """The same kind within one circuit or segment. 0 is the default segment."""
        return _within(self, service) if service else self

    def read(self, selectors: Iterable[Selector]) -> Iterator[tuple[int, ...]]:
        """The values of each rule of this kind."""
        table, priority, service = self.table, self.priority, self.fixed.metadata
        for each in selectors:
            if each.table == table and each.priority == priority and each.match.metadata == service:
                values = tuple([getattr(each.match, field) for field in self.fields])
                if None not in values:
                    yield values


@lru_cache(maxsize=1 << 12)
def _within(kind: Kind, service: int) -> Kind:
    # A switch lets a rule change or pop a tag only if its match says that there is one.
    fixed = kind.fixed._replace(vlan=TAGGED, metadata=service)
    return kind._replace(table=_FOR_SERVICES.get(kind.table, kind.table), fixed=fixed)


_PORT, _MAC = ("in_port",), ("eth_dst",)
_LLDP = Match(eth_type=ETH_LLDP)
_GROUP = Match(eth_dst=GROUP_BIT, eth_dst_mask=GROUP_BIT)

CLAIMED = Kind(PORTS, 600, _PORT)
REFLECTOR = Kind(PORTS, 500, fixed=Match(vlan=UNTAGGED, eth_dst=BFD_OUTWARD))
EDGE_ECHO = Kind(PORTS, 410, _PORT, _LLDP._replace(vlan=ECHO_VLAN, eth_dst=EVERY_BRIDGE))
EDGE_LLDP = Kind(PORTS, 400, _PORT, _LLDP)
ECHO = Kind(PORTS, 300, fixed=_LLDP._replace(vlan=ECHO_VLAN, eth_dst=NEAREST_BRIDGE))
LABELLED_LLDP = Kind(PORTS, 250, _PORT, _LLDP._replace(vlan=TAGGED))
PROBE = Kind(PORTS, 200, fixed=_LLDP)
ARP = Kind(PORTS, 160, _PORT, Match(eth_type=ETH_ARP))
NEIGHBOURS = Kind(PORTS, 160, ("in_port", "icmp_type"), Match(eth_type=ETH_IPV6, ip_proto=ICMPV6))
EDGE_FLOOD = Kind(PORTS, 150, _PORT, _GROUP)
ROLE = Kind(PORTS, 100, _PORT)
BLOCKED = Kind(PORTS, 90, ("in_port", "vlan"))
UNKNOWN_PORT = Kind(PORTS, 1)  # above a table-miss rule, which another application may have

KNOWN_SOURCE_IN_VLAN = Kind(SOURCES, 210, ("in_port", "vlan", "eth_src"))
KNOWN_SOURCE = Kind(SOURCES, 200, ("in_port", "eth_src"))
NEW_SOURCE = Kind(SOURCES, 100, _PORT)

NOT_FORWARDED = [
    # A switch reports a mask of all ones as none, and the audit must find what was written.
    Kind(DESTINATIONS, 5000, fixed=Match(eth_dst=mac, eth_dst_mask=None if mask & 1 else mask))
    for mac, mask in NEVER_FORWARDED
]
MULTICAST = Kind(DESTINATIONS, 4000, fixed=_GROUP)
LOCAL_HOST_IN_VLAN = Kind(DESTINATIONS, 3010, ("vlan", "eth_dst"))
LOCAL_HOST = Kind(DESTINATIONS, 3000, _MAC)
DECLARED = range(1000, 1000 + MAX_PRIORITY + 1)  # priorities; these rules match many fields
FLOW_IN_VLAN = Kind(DESTINATIONS, 510, ("vlan", "eth_dst"))
FLOW = Kind(DESTINATIONS, 500, _MAC)
FLOW_REQUEST = Kind(DESTINATIONS, 100, _PORT)

LABEL = Kind(LABELS, 100, ("in_port", "vlan"))
# A label on a port has one job. These priorities only tell a takeover which.
MERGED = Kind(LABELS, 98, LABEL.fields)
BYPASS = Kind(LABELS, 95, LABEL.fields)
REPAIR = Kind(LABELS, 90, LABEL.fields)
LABELLED = (LABEL, MERGED, BYPASS, REPAIR)
PEER_REFLECTOR = Kind(LABELS, 60, fixed=Match(vlan=UNTAGGED, eth_dst=BFD_PEER))
UNLABELLED = Kind(LABELS, 50, _PORT)

TO_HOST = Kind(DELIVERY, 100, _MAC)
FROM_BOND = Kind(DELIVERY, 50, ("eth_src",), _GROUP)

# These are for circuits and segments alone. Each also has some of those above, by `Kind.of`.
VLAN_END = Kind(ENDS, 110, ("in_port", "vlan"))
PORT_END = Kind(ENDS, 100, _PORT)
UNCLAIMED = Kind(ENDS, 10, _PORT)
LOOP_PROBE = Kind(SOURCES, 400, _PORT, _LLDP._replace(eth_dst=EVERY_BRIDGE))
BLOCKED_END = Kind(SOURCES, 300, _PORT)
ARP_IN_SEGMENT = Kind(SOURCES, 250, fixed=ARP.fixed)
NEIGHBOURS_IN_SEGMENT = Kind(SOURCES, 250, ("icmp_type",), NEIGHBOURS.fixed)
CIRCUIT = Kind(DESTINATIONS, 400)
TO_ALL_ENDS = Kind(DELIVERY, 10)

FLOOD = MULTICAST.selector()
DELIVER_TO_ALL = Kind(DELIVERY, 0).selector()

ROLE_EFFECTS: dict[PortRole, Effect] = {"edge": Effect(goto=SOURCES), "fabric": Effect(goto=LABELS)}
CLAIMED_EFFECT = Effect(goto=ENDS)
_NO_MORE_FIELDS = Match()[2:]
_ETH_TYPES = {4: ETH_IPV4, 6: ETH_IPV6}


class LabelSelectors(dict[int, Selector]):
    """Those of one label, by in-port."""

    def __init__(self, label: int, priority: int) -> None:
        self._label, self._priority = label, priority

    def __missing__(self, port: int) -> Selector:
        match = make(Match, (port, self._label, *_NO_MORE_FIELDS))
        selector = self[port] = Selector(LABELS, self._priority, match)
        return selector


# Cached, since every change of a route asks for the same few thousand again.
label_selectors = lru_cache(maxsize=1 << 14)(LabelSelectors)


def label_selector(port: int, label: int, priority: int = LABEL.priority) -> Selector:
    return label_selectors(label, priority)[port]


@lru_cache(maxsize=1 << 16)
def flow_selector(mac: int, vlan: int | None = None, service: int = 0) -> Selector:
    return FLOW.of(service).selector(mac) if vlan is None else FLOW_IN_VLAN.selector(vlan, mac)


def declared_selectors(
    traffic: Traffic, priority: int, mac: int, service: int = 0
) -> tuple[Selector, ...]:
    """The part of `traffic` that goes to one host."""
    kind = Kind(DESTINATIONS, DECLARED[priority]).of(service)
    match = kind.fixed._replace(
        eth_dst=mac,
        eth_src=traffic.src.mac if isinstance(traffic.src, HostEnd) else None,
        ip_proto=traffic.protocol,
        ip_src=_narrowing(traffic.src_prefix),
        ip_dst=_narrowing(traffic.dst_prefix),
        src_port=traffic.src_port,
        dst_port=traffic.dst_port,
    )
    types: list[int | None] = [None]
    if traffic.ip_version is not None:
        types = [_ETH_TYPES[traffic.ip_version]]
    elif traffic.protocol is not None:
        types = list(_ETH_TYPES.values())
    return tuple(
        Selector(kind.table, kind.priority, match._replace(eth_type=each)) for each in types
    )


def count_labelled(counters: Mapping[Selector, tuple[int, int]], port: int) -> int:
    """The frames that have come in on a port with one of its labels."""
    return sum(
        packets
        for rule, (packets, _) in counters.items()
        if rule.match.in_port == port and _matches_label(rule)
    )


def is_claimed_in(rules: Mapping[Selector, Effect], port: int) -> bool:
    return Selector(PORTS, CLAIMED.priority, Match(port)) in rules


def role_in(rules: Mapping[Selector, Effect], port: int) -> PortRole:
    """The role that a switch's rules give to a port."""
    if is_claimed_in(rules, port):
        return "edge"
    found = rules.get(Selector(PORTS, ROLE.priority, Match(port)))
    return next((role for role, effect in ROLE_EFFECTS.items() if effect == found), "unknown")


def is_ingress(selector: Selector) -> bool:
    """Whether a rule puts packets on a route or on the flood tree."""
    priority = selector.priority
    return selector.table in (DESTINATIONS, SERVICE_DESTINATIONS) and (
        priority in (CIRCUIT.priority, FLOW.priority, FLOW_IN_VLAN.priority, MULTICAST.priority)
        or priority in DECLARED
    )


def carries_traffic(selector: Selector) -> bool:
    """Whether a rule belongs to a route, a flow or the flood tree."""
    return _matches_label(selector) or is_ingress(selector)


def is_backup_step(selector: Selector) -> bool:
    """Whether a rule belongs to a repair or a bypass."""
    return _matches_label(selector) and selector.priority <= BYPASS.priority


def may_shadow(selector: Selector, *, has_ends: bool) -> bool:
    """Whether another's rule could take packets from one of ours that serves a port."""
    if selector.table >= ENDS:
        return has_ends and selector.priority > 0
    lowest = {DELIVERY: 1, LABELS: REPAIR.priority}.get(selector.table, ROLE.priority)
    return selector.priority >= lowest


def _matches_label(selector: Selector) -> bool:
    return selector.table == LABELS and REPAIR.priority <= selector.priority <= LABEL.priority


def _narrowing(prefix: Prefix | None) -> Prefix | None:
    # A switch reports a /0 as no match at all, and the audit must find what was written.
    return prefix if prefix is not None and prefix.prefixlen else None
