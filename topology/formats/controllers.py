"""The JSON that controllers and MiniEdit write: twinpath's, Ryu's, ONOS's, and .mn files."""

from __future__ import annotations

import re
from typing import Any

from topology.formats.errors import InputError, counted, quote
from topology.formats.graph_builder import Attributes, GraphBuilder, objects
from topology.formats.numerals import number


class Ports(dict[str, int]):
    """A link's port on each switch. Other files may mean anything by an attribute "ports"."""


def parse_twinpath(document: Attributes) -> GraphBuilder:
    """The answer to /api/v1/topology."""
    builder = GraphBuilder()
    for switch in objects(document, "switches"):
        builder.add_node(switch.get("id"), {key: switch.get(key) for key in ("name", "position")})
    idle = 0
    for link in objects(document, "links"):
        a, b = link.pop("a", None), link.pop("b", None)
        if not (isinstance(a, dict) and isinstance(b, dict)):
            raise InputError(f'the link {quote(link.get("id"))} needs the ends "a" and "b"')
        _add(builder, [(end.get("switch"), end.get("port")) for end in (a, b)], link)
        idle += link.get("state", "up") != "up" or bool(link.get("drained"))
    return _noting(builder, idle)


def parse_links(document: Attributes) -> GraphBuilder:
    """Ryu's /v1.0/topology/links and ONOS's /onos/v1/links. Both list each direction."""
    builder = GraphBuilder()
    idle = set()
    for link in objects(document, "links"):
        given = [_mapping(link.get(key)) for key in ("src", "dst")]
        if not any("host" in end for end in given):
            ends = [_connect_point(builder, end) for end in given]
            _add(builder, ends, dict(_mapping(link.get("annotations"))))
            if link.get("state", "ACTIVE") != "ACTIVE":
                idle.add(frozenset(map(str, ends)))
    builder.note_lookalikes()
    return _noting(builder, len(idle))


def parse_miniedit(document: Attributes) -> GraphBuilder:
    """Hosts are left out: one with two links would seem to be a way between its switches."""
    builder = GraphBuilder()
    for switch in objects(document, "switches"):
        place = switch.get("x"), -(number(switch.get("y")) or 0)
        builder.add_node(_hostname(switch, "s"), {"xy": place})
    hosts = {_hostname(host, "h") for host in objects({"hosts": []} | document, "hosts")}
    for link in objects(document, "links"):
        if hosts.isdisjoint(str(link.get(end)) for end in ("src", "dest")):
            builder.add_link(link.get("src"), link.get("dest"), _mapping(link.get("opts")))
    if hosts:
        builder.notes.append(f"Left out, as hosts do not forward: {counted(len(hosts), 'host')}.")
    return builder


def _hostname(node: Attributes, prefix: str) -> str:
    return str(_mapping(node.get("opts")).get("hostname") or f"{prefix}{node.get('number', '')}")


def _connect_point(builder: GraphBuilder, end: Attributes) -> tuple[str, object]:
    """The switch, which is added if it is new, and the port."""
    if "dpid" in end:
        switch, port = str(end["dpid"]).strip(), end.get("port_no")
        if isinstance(port, str) and re.fullmatch("[0-9a-f]{8}", port):
            port = int(port, 16)
        named = re.fullmatch(r"(.+)-eth\d+", str(end.get("name")).strip())  # as Mininet names ports
        label = named[1] if named else None
    elif "device" in end:
        label, port = str(end["device"]).strip(), end.get("port")
        switch = label.removeprefix("of:")
        if numbered := re.fullmatch(r"(?:\[.*\]\()?(\d{1,10})\)?", str(port)):
            port = int(numbered[1])
    else:
        raise InputError('each link needs "src" and "dst", with Ryu\'s "dpid" or ONOS\'s "device"')
    builder.mention(switch, {"label": label})
    return switch, port


def _add(builder: GraphBuilder, ends: list[tuple[Any, object]], link: Attributes) -> None:
    link["ports"] = Ports((str(switch), port) for switch, port in ends if type(port) is int)
    near, far = ("" if port is None else str(port) for _, port in ends)
    builder.add_link(ends[0][0], ends[1][0], link, ports=(near, far))


def _mapping(value: object) -> Attributes:
    return value if isinstance(value, dict) else {}


def _noting(builder: GraphBuilder, idle: int) -> GraphBuilder:
    if idle:
        builder.notes.append(
            f"Counted as working, though down, held or drained: {counted(idle, 'link')}."
        )
    return builder
