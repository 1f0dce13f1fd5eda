"""JSON: tells its kinds apart, and reads the node-link form of networkx, D3 and topohub."""

from __future__ import annotations

import json
import re
from typing import Any

from topology.formats.columns import is_risk
from topology.formats.controllers import parse_links, parse_miniedit, parse_twinpath
from topology.formats.errors import InputError, UnknownFormatError
from topology.formats.graph_builder import Attributes, GraphBuilder, objects
from topology.formats.limits import check_nesting
from topology.formats.risks import combined

_STRUCTURE = re.compile(r'"[^"]*"?|[\[\]{}]')


def parse_json(text: str) -> GraphBuilder:
    document = _load(text)
    if isinstance(document, list):
        document = {"links": document}
    if "switches" in document:
        drawn = any("opts" in switch for switch in objects(document, "switches"))
        return parse_miniedit(document) if drawn else parse_twinpath(document)
    if "nodes" in document:
        return _node_link(document)
    links = document.get("links")
    if isinstance(links, list) and all(isinstance(link, dict) and "src" in link for link in links):
        return parse_links(document)
    raise UnknownFormatError('this JSON has no "nodes", no "switches", and no links with a "src"')


def _load(text: str) -> Any:
    check_nesting(_STRUCTURE, text)
    try:
        return json.loads(text, parse_int=lambda s: int(s) if len(s) < 100 else float(s))
    except json.JSONDecodeError as error:
        cause = f"the JSON is broken at column {error.colno}: {error.msg}"
        raise InputError(cause, error.lineno) from None


def _node_link(document: Attributes) -> GraphBuilder:
    about = document.get("graph")
    builder = GraphBuilder(
        document.get("directed") is True, about if isinstance(about, dict) else {}
    )
    builder.attributes |= {name: value for name, value in document.items() if is_risk(name)}
    nodes = objects(document, "nodes")
    if document.get("edges") and document.get("links"):
        raise InputError('both "edges" and "links" are given; keep one')
    use_links = document.get("links") or ("links" in document and "edges" not in document)
    links = objects(document, "links" if use_links else "edges")
    # D3 files without ids refer to a node by its place in the list, or else by its name.
    has_ids = any("id" in node for node in nodes)
    by_place = all(isinstance(link.get("source"), int) for link in links)
    for place, node in enumerate(nodes):
        builder.add_node(
            node.pop("id", None) if has_ids else place if by_place else node.get("name"), node
        )
    for link in links:
        ends = link.pop("source", None), link.pop("target", None)
        more = link.pop("properties") if isinstance(link.get("properties"), dict) else {}  # NetJSON
        builder.add_link(*ends, combined([*more.items(), *link.items()]))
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
