"""The five tables, and the rules that they hold for switches, ports, hosts and flows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import HostEnd, Prefix, Traffic
from ryu_app.domain.snapshot import PortRole
from ryu_app.engine.view.frames import GROUP_BIT, LINK_LOCAL, LINK_LOCAL_MASK
from ryu_app.engine.view.lldp import ECHO_VLAN
from ryu_app.openflow.rules import (
    CONTROLLER,
    DROP,
    ETH_IPV4,
    ETH_IPV6,
    ETH_LLDP,
    IN_PORT,
    POP,
    Effect,
    Limit,
    Match,
    Rule,
    Selector,
    output,
)

PORTS, SOURCES, DESTINATIONS, LABELS, DELIVERY = range(5)

# Priorities in the destinations table, lowest first.
_REQUEST = 100
FLOW = 500
DECLARED = 1000  # plus the declared flow's own priority
_LOCAL = 3000
_FLOOD = 4000
_LINK_LOCAL = 5000

FLOOD = Selector(DESTINATIONS, _FLOOD, Match(eth_dst=GROUP_BIT, eth_dst_mask=GROUP_BIT))
DELIVER_TO_ALL = Selector(DELIVERY, 0, Match())

_TO_CONTROLLER = Effect((output(CONTROLLER),))
_FIXED = (
    *((Selector(table, 0, Match()), DROP) for table in (PORTS, SOURCES, DESTINATIONS, LABELS)),
    (Selector(PORTS, 200, Match(eth_type=ETH_LLDP)), _TO_CONTROLLER),
    # Lets a neighbour show that this switch still forwards while we cannot talk to it.
    (
        Selector(PORTS, 300, Match(vlan=ECHO_VLAN, eth_type=ETH_LLDP)),
        Effect((POP, output(IN_PORT))),
    ),
    (
        Selector(
            DESTINATIONS, _LINK_LOCAL, Match(eth_dst=LINK_LOCAL, eth_dst_mask=LINK_LOCAL_MASK)
        ),
        DROP,
    ),
)
_ROLES: dict[Effect | None, PortRole] = {
    Effect(goto=SOURCES): "edge",
    Effect(goto=LABELS): "fabric",
}


def switch_rules(switch: int, edge_ports: Iterable[int]) -> list[Rule]:
    to_all = Effect(tuple(output(port) for port in sorted(edge_ports)))
    return [(switch, *rule) for rule in (*_FIXED, (DELIVER_TO_ALL, to_all))]


def port_rules(end: PortId, role: PortRole, rate: int) -> list[Rule]:
    """A port of unknown role has none, so all but LLDP is dropped there."""
    switch, port = end
    if role == "unknown":
        return []
    if role == "fabric":
        return [(switch, _port_selector(port), Effect(goto=LABELS))]
    here = Match(in_port=port)
    ask = _TO_CONTROLLER._replace(limit=Limit(port, rate))
    return [
        (switch, Selector(SOURCES, 100, here), ask),
        (switch, Selector(DESTINATIONS, _REQUEST, here), ask),
        # Metered too, so that a host's LLDP cannot crowd out discovery.
        (switch, Selector(PORTS, 400, here._replace(eth_type=ETH_LLDP)), ask),
        (switch, _port_selector(port), Effect(goto=SOURCES)),
    ]


def host_rules(mac: int, at: PortId) -> list[Rule]:
    to_host = Match(eth_dst=mac)
    return [
        (at.switch, Selector(DELIVERY, 100, to_host), Effect((output(at.port),))),
        (at.switch, Selector(DESTINATIONS, _LOCAL, to_host), Effect(goto=DELIVERY)),
        (at.switch, source_selector(mac, at.port), Effect(goto=DESTINATIONS)),
    ]


def source_selector(mac: int, port: int) -> Selector:
    return Selector(SOURCES, 200, Match(in_port=port, eth_src=mac))


def role_in(rules: dict[Selector, Effect], port: int) -> PortRole:
    """The role that a switch's rules give to a port."""
    return _ROLES.get(rules.get(_port_selector(port)), "unknown")


def hosts_in(rules: Iterable[Selector]) -> list[tuple[int, int]]:
    """The MAC and port of each host that a switch's rules know."""
    matches = (selector.match for selector in rules if selector.table == SOURCES)
    return [
        (match.eth_src, match.in_port)
        for match in matches
        if match.eth_src is not None and match.in_port is not None
    ]


def carries_traffic(selector: Selector) -> bool:
    """Whether a rule belongs to a route, a flow or the flood tree."""
    table, priority = selector.table, selector.priority
    return (
        table == LABELS
        or selector == FLOOD
        or (table == DESTINATIONS and FLOW <= priority < _LOCAL)
    ) and priority > 0


def _port_selector(port: int) -> Selector:
    return Selector(PORTS, 100, Match(in_port=port))


_ETH_TYPES = {4: ETH_IPV4, 6: ETH_IPV6}


@lru_cache(maxsize=1 << 16)
def flow_selector(mac: int) -> Selector:
    return Selector(DESTINATIONS, FLOW, Match(eth_dst=mac))


def declared_selectors(traffic: Traffic, priority: int, mac: int) -> tuple[Selector, ...]:
    """The part of `traffic` that goes to one host."""
    match = Match(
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
        Selector(DESTINATIONS, DECLARED + priority, match._replace(eth_type=each)) for each in types
    )


def _narrowing(prefix: Prefix | None) -> Prefix | None:
    # A switch reports a /0 as no match at all, and the audit must find what was written.
    return prefix if prefix is not None and prefix.prefixlen else None
