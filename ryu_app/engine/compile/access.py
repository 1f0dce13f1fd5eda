"""The compiler for all but routes and the tree: from a switch, a port or a host to its rules."""

from __future__ import annotations

from collections.abc import Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Limits
from ryu_app.domain.snapshot import PortRole, PortState
from ryu_app.engine.compile import pipeline as p
from ryu_app.engine.view.frames import ADVERTISEMENT, BFD_RETURNED, SOLICITATION
from ryu_app.engine.view.hosts import Host
from ryu_app.engine.view.ports import ROLES
from ryu_app.openflow.rules import (
    CONTROLLER,
    DROP,
    IN_PORT,
    POP,
    Action,
    Bucket,
    Effect,
    Limit,
    Rule,
    Selector,
    output,
)

TO_CONTROLLER = Effect((output(CONTROLLER),))
_ADMIT, _DELIVER = Effect(goto=p.DESTINATIONS), Effect(goto=p.DELIVERY)
_ECHO = Effect((POP, output(IN_PORT)))
_UNLABELLED_PER_SECOND = 10
_FIXED = (
    *((p.Kind(table, 0).selector(), DROP) for table in (p.SOURCES, p.DESTINATIONS, p.LABELS)),
    (p.PROBE.selector(), TO_CONTROLLER),
    # Lets a neighbour show that this switch still forwards while it is off control.
    (p.ECHO.selector(), _ECHO),
    *((kind.selector(), DROP) for kind in p.NOT_FORWARDED),
)


def switch_rules(switch: int, edge_ports: Iterable[int], limits: Limits) -> list[Rule]:
    # A port with no rules yet shows its frames, which are kept until it proves to be an edge port.
    unknown = TO_CONTROLLER._replace(limit=Limit(0, limits.requests_per_port))
    varying = (p.DELIVER_TO_ALL, _outputs(edge_ports)), (p.UNKNOWN_PORT.selector(), unknown)
    return [(switch, *rule) for rule in (*_FIXED, *varying)]


def reflector_rules(switch: int) -> list[Rule]:
    """They return a neighbour's BFD to it, so its port is live only while they are there.

    The first serves every port, since a link has no role until it is live. The second keeps up a
    fabric port that still expects a peer, while its link is converted one end at a time.
    """
    turned = Effect((Action("set_eth_dst", BFD_RETURNED), output(IN_PORT)))
    return [
        (switch, p.REFLECTOR.selector(), turned),
        (switch, p.PEER_REFLECTOR.selector(), Effect((output(IN_PORT),))),
    ]


def has_same_rules(one: PortState, other: PortState) -> bool:
    is_same_role = ROLES[one] == ROLES[other] != "unknown" and "claimed" not in (one, other)
    return one == other or is_same_role or {one, other} == _BARE


_BARE = {"down", "probing"}


def port_rules(end: PortId, state: PortState, limits: Limits, loop_vlan: int = 0) -> list[Rule]:
    """What a port needs for its role. A blocked port's rules tell the next controller of it."""
    switch, port = end
    if state in _BARE:
        return []
    if state == "claimed":
        unclaimed = (switch, p.UNCLAIMED.selector(port), DROP)  # it counts them too
        return [(switch, p.CLAIMED.selector(port), p.CLAIMED_EFFECT), unclaimed]
    role = ROLES[state]
    ask = TO_CONTROLLER._replace(limit=Limit(port, limits.requests_per_port))
    # A host's LLDP is metered too, so that it cannot crowd out discovery.
    asking = (p.NEW_SOURCE, p.FLOW_REQUEST, p.EDGE_LLDP) if role == "edge" else ()
    rules = [(switch, kind.selector(port), ask) for kind in asking]
    rules.append((switch, p.ROLE.selector(port), p.ROLE_EFFECTS.get(role, DROP)))
    if state == "blocked":
        rules.append((switch, p.BLOCKED.selector(port, loop_vlan), DROP))
    return rules


def guard_rules(end: PortId, role: PortRole, limits: Limits, *, copying: bool = True) -> list[Rule]:
    """An edge port's floods are metered, and its ARP and neighbour discovery are copied to us.

    A fabric port shows us what bears no label, since that is a host's. Labelled LLDP is a
    circuit's, and passes.
    """
    switch, port = end
    if role == "fabric":
        listen = TO_CONTROLLER._replace(limit=Limit(port, _UNLABELLED_PER_SECOND))
        passing = (switch, p.LABELLED_LLDP.selector(port), p.ROLE_EFFECTS[role])
        return [(switch, p.UNLABELLED.selector(port), listen), passing]
    if role != "edge":
        return []
    metered = Effect(goto=p.SOURCES, limit=Limit(port, limits.floods_per_port, floods=True))
    copied = [p.ARP.selector(port)]
    copied += [p.NEIGHBOURS.selector(port, kind) for kind in (SOLICITATION, ADVERTISEMENT)]
    copy = metered._replace(actions=TO_CONTROLLER.actions)
    copies = [(switch, selector, copy) for selector in copied if copying]
    # So that a loop through this port can be found while its switch is off control.
    echo = _ECHO._replace(limit=Limit(port, limits.requests_per_port))
    return [
        (switch, p.EDGE_FLOOD.selector(port), metered),
        (switch, p.EDGE_ECHO.selector(port), echo),
        *copies,
    ]


def host_rules(host: Host, edge_ports: Iterable[int] = ()) -> list[Rule]:
    """`edge_ports` are those of its switch, and matter only for a bond."""
    mac, here = host.mac, host.at.switch
    rules: list[Rule] = []
    if host.mode == "bond":
        legs = sorted((at.port for at in host.legs), key=lambda port: (port != host.at.port, port))
        either = Effect(failover=tuple(Bucket(port, port) for port in legs))
        others = _outputs(set(edge_ports).difference(legs))
        rules = [(here, p.TO_HOST.selector(mac), either), (here, p.FROM_BOND.selector(mac), others)]
    elif host.mode == "fixed":
        # With the label off, a switch still cannot see the host's own tag, so each port gets all.
        for switch in dict.fromkeys(at.switch for at in host.legs):
            ports = _outputs(at.port for at in host.legs if at.switch == switch)
            rules.append((switch, p.TO_HOST.selector(mac), ports))
    if host.switch is not None:
        rules.append((here, p.LOCAL_HOST.selector(mac), _DELIVER))
    elif host.mode == "fixed":
        local = p.LOCAL_HOST_IN_VLAN.selector
        rules += [(at.switch, local(vlan or 0, mac), _DELIVER) for vlan, at in host.places.items()]
    return rules + [
        (at.switch, key, _ADMIT) for at in host.legs for key in source_selectors(host, at)
    ]


def source_selectors(host: Host, at: PortId) -> list[Selector]:
    """The rules that admit a host's frames on one of its ports."""
    if host.mode == "lost":
        return []
    if host.mode != "fixed" or len(host.legs) == 1:
        return [p.KNOWN_SOURCE.selector(at.port, host.mac)]
    vlans = (vlan or 0 for vlan, place in host.places.items() if place == at)
    return [p.KNOWN_SOURCE_IN_VLAN.selector(at.port, vlan, host.mac) for vlan in vlans]


def _outputs(ports: Iterable[int]) -> Effect:
    return Effect(tuple(map(output, sorted(ports))))
