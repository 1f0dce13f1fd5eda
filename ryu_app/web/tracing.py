"""Traces: builds a packet from a request and walks it through the installed tables.

The walk runs in the simulator, on a copy of the tables. So nothing is sent, and any link or
switch can be assumed down.
"""

from __future__ import annotations

from dataclasses import replace
from ipaddress import IPv4Address, IPv6Address, ip_address
from itertools import count

from flask import Response, jsonify

from ryu_app.config.naming import Directory
from ryu_app.domain.ids import Link, PortId, format_mac
from ryu_app.domain.intents import HostEnd
from ryu_app.domain.snapshot import HostView, Snapshot
from ryu_app.openflow.rules import ETH_IPV4, ETH_IPV6
from ryu_app.simulator.switch import ModelSwitch, Packet
from ryu_app.web import responses
from ryu_app.web.backend import Backend, Breathe, paced
from ryu_app.web.errors import Refusal, require_leader
from ryu_app.web.openapi import Api
from ryu_app.web.requests import EndBody, TraceBody
from ryu_app.web.trace_text import describe_trace
from ryu_app.web.wire import blaming, read_body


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
        start, packet = _packet(body, snapshot)
        links, switches = _assumed_down(body, snapshot, backend.breathe)
        fabric = backend.fabric()
        fabric = replace(fabric, switches=_PacedSwitches(fabric.switches, backend.breathe))
        walk = fabric.trace(start, packet, links_down=links, switches_down=switches)
        return jsonify(describe_trace(walk, packet, fabric, snapshot, backend.breathe))


class _PacedSwitches(dict[int, ModelSwitch]):
    """A broadcast visits every switch; looking each one up is the chance to pause."""

    def __init__(self, switches: dict[int, ModelSwitch], breathe: Breathe) -> None:
        super().__init__(switches)
        self._ticks = paced(count(), breathe)

    def __getitem__(self, dpid: int) -> ModelSwitch:
        next(self._ticks)
        return self.get(dpid) or ModelSwitch()


def _packet(body: TraceBody, snapshot: Snapshot) -> tuple[PortId, Packet]:
    with blaming("src"):
        src_mac, src = _host(body.src, snapshot)
        if src is None:
            raise ValueError(f"{format_mac(src_mac)} has sent no frame, so its port is not known")
    with blaming("dst"):
        dst_mac, dst = _host(body.dst, snapshot)
    if src_mac == dst_mac:
        raise Refusal(422, "src and dst are the same host")
    given = [_address("src_ip", body.src_ip), _address("dst_ip", body.dst_ip)]
    seen = [ip_address(host.address) if host and host.address else None for host in (src, dst)]
    versions = {address.version for address in given if address}
    if len(versions) > 1:
        raise Refusal(422, "one address is IPv4 and the other IPv6")
    version = min(versions or {address.version for address in seen if address} or {4})
    ip_src, ip_dst = (
        next((address for address in choices if address and address.version == version), None)
        for choices in zip(given, seen)
    )
    eth_type = ETH_IPV4 if version == 4 else ETH_IPV6
    ports = body.src_port, body.dst_port
    return src.at, Packet(src_mac, dst_mac, eth_type, (), ip_src, ip_dst, body.protocol, *ports)


def _host(body: EndBody, snapshot: Snapshot) -> tuple[int, HostView | None]:
    end = body.resolve(snapshot)
    if isinstance(end, HostEnd):
        return end.mac, next((host for host in snapshot.hosts if host.mac == end.mac), None)
    hosts = [host for host in snapshot.hosts if host.at.switch == end.switch]
    if not hosts:
        raise ValueError(f"no host is known on {snapshot.settings.name_of(end.switch)}")
    first = min(hosts, key=lambda host: (host.at.port, host.mac))
    return first.mac, first


def _address(field: str, text: str | None) -> IPv4Address | IPv6Address | None:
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
