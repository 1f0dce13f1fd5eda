"""Traces: builds a packet from a request and walks it through the installed tables.

The walk runs in the simulator, on a copy of the tables. So nothing is sent, and any link or
switch can be assumed down.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Address, IPv6Address, ip_address
from itertools import count
from typing import Union

from flask import Response, jsonify

from ryu_app.config.naming import Directory
from ryu_app.domain.ids import Link, PortId, format_mac
from ryu_app.domain.intents import HostEnd
from ryu_app.domain.snapshot import HostView, RouteKey, Snapshot
from ryu_app.openflow.rules import ETH_IPV4, ETH_IPV6
from ryu_app.simulator.switch import ModelSwitch, Packet
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend, Breathe, paced
from ryu_app.web.errors import Refusal, require_leader
from ryu_app.web.openapi import Api
from ryu_app.web.preview import preview_route
from ryu_app.web.requests import EndBody, TraceBody, only_mac, owners
from ryu_app.web.services import view_named
from ryu_app.web.trace_text import describe_trace
from ryu_app.web.wire import blaming, read_body

_Address = Union[IPv4Address, IPv6Address]
_ANY_MACS = 0x00_00_5E_00_53_01, 0x00_00_5E_00_53_02  # of those that are kept for documentation


def tracing(api: Api, backend: Backend) -> None:
    @api.operation(
        "POST /api/v1/trace",
        "Walk a packet through the installed tables",
        {200: responses.Trace},
        (400, 413, 415, 422, 503),
        body=TraceBody,
    )
    def trace() -> Response:
        body, snapshot = read_body(TraceBody), require_leader(backend)
        if body.segment:
            view_named("segment", body.segment, snapshot, 422)
        snapshot, goal = snapshot.within(body.segment), None
        if body.src and body.dst:
            start, packet = _packet(body, body.src, body.dst, snapshot)
        else:
            start, packet, goal = _into_circuit(body, snapshot)
        links, switches = _assumed_down(body, snapshot, backend.breathe)
        fabric = backend.fabric()
        fabric = replace(fabric, switches=_PacedSwitches(fabric.switches, backend.breathe))
        walk = fabric.trace(start, packet, links_down=links, switches_down=switches)
        answer = describe_trace(walk, packet, goal, fabric, snapshot, backend.breathe)
        if answer["outcome"] == "controller" and not body.circuit:
            up = [
                v
                for v in snapshot.links
                if v.link not in links and switches.isdisjoint(e.switch for e in v.link)
            ]
            known = replace(
                snapshot, links=tuple(up), routes=() if links or switches else snapshot.routes
            )
            answer["planned"] = _planned(start, packet, body.segment, known, backend.breathe)
        return jsonify(answer)


def _planned(
    start: PortId, packet: Packet, segment: str | None, snapshot: Snapshot, breathe: Breathe
) -> responses.Route | None:
    """The route that the controller would give a packet for which there is no rule."""
    homes = {host.at.switch for host in snapshot.hosts if host.mac == packet.eth_dst}
    if len(homes) != 1 or start.switch in homes:
        return None
    src, dst = sorted((start.switch, *homes))
    service = view_named("segment", segment, snapshot).service.key if segment else None
    key = RouteKey(src, dst, snapshot.settings.policy, service)
    known = next((view for view in snapshot.routes if view.key == key), None)
    return views.route(known or preview_route(key, snapshot, breathe))


class _PacedSwitches(dict[int, ModelSwitch]):
    """A broadcast visits every switch; looking each one up is the chance to pause."""

    def __init__(self, switches: dict[int, ModelSwitch], breathe: Breathe) -> None:
        super().__init__(switches)
        self._ticks = paced(count(), breathe)

    def __getitem__(self, dpid: int) -> ModelSwitch:
        next(self._ticks)
        return self.get(dpid) or ModelSwitch()


def _into_circuit(body: TraceBody, snapshot: Snapshot) -> tuple[PortId, Packet, PortId]:
    """Where a frame enters, the frame, and where it should leave."""
    circuit = view_named("circuit", body.circuit or "", snapshot, 422).service
    near, far = circuit.ends[:: -1 if body.reverse else 1]
    if all(view.dpid != near.at.switch for view in snapshot.switches):
        raise Refusal(422, f"switch {snapshot.settings.name_of(near.at.switch)} is not connected")
    vlan = near.vlan if body.vlan is None else body.vlan
    return near.at, Packet(*_ANY_MACS, ETH_IPV4, (vlan,) if vlan else ()), far.at


def _packet(
    body: TraceBody, sender: EndBody, receiver: EndBody, snapshot: Snapshot
) -> tuple[PortId, Packet]:
    with blaming("src"):
        src_mac, sources = _hosts(sender, snapshot)
        if not sources:
            raise ValueError(f"{format_mac(src_mac)} has sent no frame, so its port is not known")
    with blaming("dst"):
        dst_mac, targets = _hosts(receiver, snapshot)
    wanted = {host.vlan for host in targets} if body.vlan is None else {body.vlan or None}
    with blaming("src"):
        src = _choose(sources, wanted, sender)
    vlan = src.vlan if body.vlan is None else body.vlan or None
    with blaming("dst"):
        dst = _choose(targets, {vlan}, receiver) if targets else None
    macs = src.mac, dst.mac if dst else dst_mac
    if macs[0] == macs[1]:
        raise Refusal(422, "src and dst are the same host")
    version, ip_src, ip_dst = _addresses(body, [sender.address, receiver.address], src, dst)
    eth_type = ETH_IPV4 if version == 4 else ETH_IPV6
    tags, ports = (vlan,) if vlan else (), (body.src_port, body.dst_port)
    return src.at, Packet(*macs, eth_type, tags, ip_src, ip_dst, body.protocol, *ports)


def _hosts(body: EndBody, snapshot: Snapshot) -> tuple[int, list[HostView]]:
    """A MAC for an end, and every known host that the end could mean."""
    if body.address:
        hosts = owners(body.address, snapshot)
        return hosts[0].mac, hosts
    end = body.resolve(snapshot)
    if isinstance(end, HostEnd):
        return end.mac, [host for host in snapshot.hosts if host.mac == end.mac]
    hosts = [host for host in snapshot.hosts if host.at.switch == end.switch]
    if not hosts:
        raise ValueError(f"no host is known on {snapshot.settings.name_of(end.switch)}")
    return hosts[0].mac, hosts


def _choose(hosts: list[HostView], vlans: set[int | None], body: EndBody) -> HostView:
    """The first of `hosts` that is in one of `vlans`, or else the first of all."""
    hosts = [host for host in hosts if host.vlan in vlans] or hosts
    if body.address:
        only_mac(hosts, body.address)
    if body.switch:
        return min(hosts, key=lambda host: (host.at.port, host.mac, host.vlan or 0))
    return min(hosts, key=lambda host: host.vlan or 0)


def _addresses(
    body: TraceBody, named: list[_Address | None], src: HostView, dst: HostView | None
) -> tuple[int, _Address | None, _Address | None]:
    """The IP version and both addresses: as given, else as the ends are named, else as seen."""
    given = [_address("src_ip", body.src_ip), _address("dst_ip", body.dst_ip)]
    seen = [_seen_with(src), _seen_with(dst)]
    versions = _versions(given) or _versions(named)
    if len(versions) > 1:
        raise Refusal(422, "one address is IPv4 and the other IPv6")
    # Nearly every host has a link-local address, so that says nothing of its traffic.
    used = _versions(each for each in seen[0] + seen[1] if not each.is_link_local)
    by_protocol = {6} if body.protocol == views.PROTOCOLS["icmpv6"] else None
    version = min(versions or by_protocol or used or {4})
    ip_src, ip_dst = (
        next((each for each in (first, second, *rest) if each and each.version == version), None)
        for first, second, rest in zip(given, named, seen)
    )
    return version, ip_src, ip_dst


def _versions(addresses: Iterable[_Address | None]) -> set[int]:
    return {address.version for address in addresses if address}


def _seen_with(host: HostView | None) -> list[_Address]:
    """Link-local addresses come last, since little traffic uses them."""
    texts = filter(None, (host.address, *host.addresses)) if host else ()
    return sorted(map(ip_address, texts), key=lambda address: address.is_link_local)


def _address(field: str, text: str | None) -> _Address | None:
    with blaming(field):
        return None if text is None else ip_address(text.strip())


def _assumed_down(
    body: TraceBody, snapshot: Snapshot, breathe: Breathe
) -> tuple[set[Link], set[int]]:
    """A mistyped failure is refused: ignoring it would show a route as surviving."""
    directory = Directory(snapshot.settings.switches)
    links: set[Link] = set()
    switches: set[int] = set()
    with blaming("links_down"):
        for ends in paced(body.links_down, breathe):
            selector = directory.link(*ends)
            found = [view.link for view in snapshot.links if selector.covers(view.link)]
            if not found:
                raise ValueError(f"no known link joins {ends[0]!r} and {ends[1]!r}")
            links.update(found)
    with blaming("switches_down"):
        for text in body.switches_down:
            dpid = directory.switch(text)
            if all(view.dpid != dpid for view in snapshot.switches):
                raise ValueError(f"the switch {text!r} has never connected")
            switches.add(dpid)
    return links, switches
