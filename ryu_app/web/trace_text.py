"""A traced packet's walk as the API's answer, with rules much as `ovs-ofctl` writes them."""

from __future__ import annotations

from collections.abc import Iterator

from ryu_app.domain.ids import LOCAL_PORT, PortId, format_dpid, format_mac, is_multicast
from ryu_app.domain.intents import HostEnd, SwitchEnd
from ryu_app.domain.snapshot import Snapshot
from ryu_app.engine.compile.pipeline import BYPASS, DECLARED, REPAIR, declared_selectors
from ryu_app.openflow.rules import (
    CONTROLLER,
    ETH_IPV6,
    IN_PORT,
    TAGGED,
    Action,
    Bucket,
    Effect,
    Match,
    Selector,
)
from ryu_app.simulator.switch import ModelSwitch, Output, Packet
from ryu_app.simulator.trace import Fabric, Trace, Visit
from ryu_app.web import responses, views
from ryu_app.web.backend import Breathe, paced

_RESERVED = {CONTROLLER: "controller", IN_PORT: "in_port", LOCAL_PORT: "LOCAL"}
_MACS = ("eth_src", "eth_dst", "eth_dst_mask")
_DETOURS: dict[tuple[int, int], responses.Detour] = {
    (REPAIR.table, REPAIR.priority): "repair",
    (BYPASS.table, BYPASS.priority): "bypass",
}

# By the port at which a packet arrives, and the packet.
_Detours = dict[tuple[PortId, Packet], responses.Detour]


def describe_trace(
    walk: Trace,
    packet: Packet,
    goal: PortId | None,
    fabric: Fabric,
    snapshot: Snapshot,
    breathe: Breathe,
) -> responses.Trace:
    """With no `goal`, the packet is for the host that has its MAC."""
    outcome, summary = _outcome(walk, packet, goal or _home(packet, snapshot), snapshot)
    detours = _detours(walk)
    hops = [_hop(visit, walk, fabric, snapshot, detours) for visit in paced(walk.visits, breathe)]
    return {
        "outcome": outcome,
        "assumed": _headers(packet),
        "flow": _declared_flow(walk, packet, snapshot),
        "planned": None,
        "summary": summary + _where_it_left(hops),
        "src": format_mac(packet.eth_src),
        "dst": format_mac(packet.eth_dst),
        "vlan": _vlan(packet),
        "hops": hops,
        "delivered": [views.end(at) for at, _ in walk.delivered],
    }


def _headers(packet: Packet) -> str:
    if (packet.ip_src, packet.ip_dst) == (None, None):
        addresses = "with no known addresses"
    else:
        src, dst = (each or "an unknown address" for each in (packet.ip_src, packet.ip_dst))
        addresses = f"from {src} to {dst}"
    parts = [f"IPv{6 if packet.eth_type == ETH_IPV6 else 4} {addresses}"]
    if packet.ip_proto is None:
        return f"{parts[0]}, with no protocol"
    parts.append(views.PROTOCOL_NAMES.get(packet.ip_proto) or f"protocol {packet.ip_proto}")
    ports = {"from": packet.src_port, "to": packet.dst_port}
    parts += [f"{way} port {port}" for way, port in ports.items() if port is not None]
    return ", ".join(parts)


def _declared_flow(walk: Trace, packet: Packet, snapshot: Snapshot) -> str | None:
    """Two flows of one priority cannot match the same packet, so its rule tells which it is."""
    rules = [k for visit in walk.visits[:1] for k in visit.verdict.rules if k.priority in DECLARED]
    ids = {
        view.service.key.name: view.service.key.id
        for view in snapshot.services
        if view.service.key.kind == "segment"
    }
    home = _home(packet, snapshot)
    for flow in (view.flow for view in snapshot.declared if rules):
        for traffic in flow.directions():
            ends = (traffic.src, walk.visits[0].at), (traffic.dst, home)
            if any(
                isinstance(end, SwitchEnd) and at and at.switch != end.switch for end, at in ends
            ):
                continue
            if isinstance(traffic.dst, HostEnd) and traffic.dst.mac != packet.eth_dst:
                continue
            service = ids.get(flow.segment or "", 0)
            if {*declared_selectors(traffic, flow.priority, packet.eth_dst, service)} & {*rules}:
                return flow.name
    return None


def _detours(walk: Trace) -> _Detours:
    """A label does not show what it is for, but the rule that takes it at the next switch does."""
    return {
        (visit.at, visit.packet): _DETOURS[rule.table, rule.priority]
        for visit in walk.visits
        for rule in visit.verdict.rules
        if (rule.table, rule.priority) in _DETOURS
    }


def _where_it_left(hops: list[responses.Hop]) -> str:
    """The end of the summary: the switches at which the packet left its route or the tree."""
    starts = dict.fromkeys(
        f"a {way['detour']} at {hop['name']}"
        for hop in hops
        for way in hop["exits"]
        if way["detour"] and not hop["detour"]
    )
    return f", after taking {' and '.join(starts)}" if starts else ""


def _outcome(
    walk: Trace, packet: Packet, home: PortId | None, snapshot: Snapshot
) -> tuple[responses.Outcome, str]:
    def place(at: PortId) -> str:
        return f"{snapshot.settings.name_of(at.switch)} port {_RESERVED.get(at.port, at.port)}"

    ports = [at for at, _ in walk.delivered]
    if walk.looped:
        return "looped", "the packet comes back to a port that it has already passed"
    if not walk.visits:
        return "dropped", "the source's own switch or port is down"
    if ports and (home is None or is_multicast(packet.eth_dst)):
        return "flooded", f"flooded to {len(ports)} of the edge ports"
    if home is not None and home in ports:
        return "delivered", f"delivered at {place(home)}"
    if walk.to_controller:
        at = place(walk.to_controller[0])
        return "controller", f"no rule yet for this packet at {at}; it would be a flow request"
    if walk.lost:
        return "dropped", f"sent into a dead link at {place(walk.lost[0])}"
    if ports:
        return "dropped", f"sent out of {place(ports[0])}, where the host is not"
    return "dropped", f"dropped after arriving at {place(walk.visits[-1].at)}"


def _vlan(packet: Packet) -> int | None:
    return packet.vlans[0] if packet.vlans else None


def _home(packet: Packet, snapshot: Snapshot) -> PortId | None:
    """Where the destination is in the packet's VLAN. A MAC in one place is there for any VLAN."""
    places = {host.vlan: host.at for host in snapshot.hosts if host.mac == packet.eth_dst}
    if len(set(places.values())) == 1:
        return next(iter(places.values()))
    return places.get(_vlan(packet))


def _hop(
    visit: Visit, walk: Trace, fabric: Fabric, snapshot: Snapshot, detours: _Detours
) -> responses.Hop:
    dpid, port = visit.at
    switch = fabric.switches[dpid]
    return {
        "switch": format_dpid(dpid),
        "name": snapshot.settings.name_of(dpid),
        "in_port": port,
        "vlans": list(visit.packet.vlans),
        "detour": detours.get((visit.at, visit.packet)),
        "rules": [_rule(selector, switch) for selector in visit.verdict.rules],
        "exits": [_exit(dpid, output, walk, fabric, detours) for output in visit.verdict.outputs],
    }


def _exit(
    dpid: int, output: Output, walk: Trace, fabric: Fabric, detours: _Detours
) -> responses.Exit:
    at = PortId(dpid, output.port)
    peer = fabric.peers.get(at)
    way: responses.Exit = {
        "port": output.port,
        "to": "lost" if at in walk.lost else "link" if peer else "edge",
        "peer": views.end(peer) if peer else None,
        "vlans": list(output.packet.vlans),
        "failed_over": output.failed_over,
        "detour": detours.get((peer, output.packet)) if peer else None,
    }
    if output.port == CONTROLLER:
        way["port"], way["to"] = None, "controller"
    return way


def _rule(selector: Selector, switch: ModelSwitch) -> responses.Rule:
    return {
        "table": selector.table,
        "priority": selector.priority,
        "match": ",".join(_fields(selector.match)) or "any",
        "actions": ",".join(_actions(switch.rules[selector], switch)) or "drop",
    }


def _fields(match: Match) -> Iterator[str]:
    for name, value in match._asdict().items():
        if value not in (None, b""):
            text = format_mac(value) if name in _MACS else value
            text = _RESERVED.get(value, value) if name == "in_port" else text
            text = "any" if (name, value) == ("vlan", TAGGED) else text
            yield f"{name}={value:#06x}" if name in ("eth_type", "metadata") else f"{name}={text}"


def _actions(effect: Effect, switch: ModelSwitch) -> Iterator[str]:
    if effect.meter is not None:
        yield f"meter:{effect.meter}"
    for action in effect.actions:
        yield _action(action, switch)
    if effect.group is not None:
        yield _action(Action("group", effect.group), switch)
    if effect.metadata is not None:
        yield f"write_metadata:{effect.metadata:#06x}"
    if effect.goto is not None:
        yield f"goto_table:{effect.goto}"


def _action(action: Action, switch: ModelSwitch) -> str:
    kind, value = action
    if kind == "group":
        return f"group:{value}({' else '.join(map(_bucket, switch.groups.get(value, ())))})"
    if kind == "set_eth_dst":
        return f"{kind}:{format_mac(value)}"
    return f"{kind}:{_RESERVED.get(value, value)}" if kind in ("output", "set_vlan") else kind


def _bucket(bucket: Bucket) -> str:
    port = _RESERVED.get(bucket.out, bucket.out)
    return str(port) if bucket.label is None else f"{port} with label {bucket.label}"
