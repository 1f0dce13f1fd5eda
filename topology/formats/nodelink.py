"""JSON: the node-link form of networkx, D3 and topohub, and the controller's /api/v1/topology."""

from __future__ import annotations

import json
import re
from typing import Any

from topology.formats.errors import InputError, counted, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.text import MAX_DEPTH, TOO_DEEP

_STRUCTURE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]')


class Ports(dict[str, int]):
    """A link's port on each switch. Other files may mean anything by an attribute "ports"."""


def parse_json(text: str) -> GraphBuilder:
    document = _load(text)
    if isinstance(document, dict) and "switches" in document:
        return _controller_view(document)
    if isinstance(document, dict) and "nodes" in document:
        return _node_link(document)
    raise InputError('expected a JSON object with "nodes" or "switches"')


def _load(text: str) -> Any:
    depth = 0
    for match in _STRUCTURE.finditer(text):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP, text.count("\n", 0, match.start()) + 1)
    try:
        return json.loads(text, parse_int=lambda s: int(s) if len(s) < 100 else float(s))
    except json.JSONDecodeError as error:
        cause = f"the JSON is broken at column {error.colno}: {error.msg}"
        raise InputError(cause, error.lineno) from None


def _objects(document: Attributes, key: str) -> list[Attributes]:
    items = document.get(key)
    if not isinstance(items, list):
        raise InputError(f'expected a list under "{key}"')
    for item in items:
        if not isinstance(item, dict):
            raise InputError(f'"{key}" must list objects, not {quote(item)}')
    return items


def _node_link(document: Attributes) -> GraphBuilder:
    about = document.get("graph")
    builder = GraphBuilder(
        document.get("directed") is True, about if isinstance(about, dict) else {}
    )
    nodes = _objects(document, "nodes")
    if document.get("edges") and document.get("links"):
        raise InputError('both "edges" and "links" are given; keep one')
    use_links = document.get("links") or ("links" in document and "edges" not in document)
    links = _objects(document, "links" if use_links else "edges")
    # D3 files without ids refer to a node by its place in the list, or else by its name.
    has_ids = any("id" in node for node in nodes)
    by_place = all(isinstance(link.get("source"), int) for link in links)
    for place, node in enumerate(nodes):
        builder.add_node(
            node.pop("id", None) if has_ids else place if by_place else node.get("name"), node
        )
    for link in links:
        builder.add_link(link.pop("source", None), link.pop("target", None), link)
    demands = builder.attributes.get("demands")
    if isinstance(demands, dict):
        builder.demands = [
            (source, target)
            for source, targets in demands.items()
            if isinstance(targets, dict)
            for target in targets
        ]
        builder.volumes = [demands[source][target] for source, target in builder.demands]
    return builder


def _controller_view(document: Attributes) -> GraphBuilder:
    builder = GraphBuilder()
    for switch in _objects(document, "switches"):
        builder.add_node(switch.get("id"), {key: switch.get(key) for key in ("name", "position")})
    idle = 0
    for link in _objects(document, "links"):
        a, b = link.pop("a", None), link.pop("b", None)
        if not (isinstance(a, dict) and isinstance(b, dict)):
            raise InputError(f'the link {quote(link.get("id"))} needs the ends "a" and "b"')
        link["ports"] = Ports(
            (str(end.get("switch")), end["port"]) for end in (a, b) if type(end.get("port")) is int
        )
        builder.add_link(a.get("switch"), b.get("switch"), link)
        idle += link.get("state", "up") != "up" or bool(link.get("drained"))
    if idle:
        builder.notes.append(
            f"Counted as working, though down, held or drained: {counted(idle, 'link')}."
        )
    return builder
