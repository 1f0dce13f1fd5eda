"""containerlab's topology files, which are YAML."""

from __future__ import annotations

from typing import Any

import yaml

from topology.formats.columns import is_risk
from topology.formats.errors import InputError, UnknownFormatError, counted, printable
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.limits import MAX_COLUMNS, MAX_DEPTH, MAX_ITEMS, TOO_DEEP, Quota
from topology.formats.risks import combined

# This loader makes only text, lists and mappings: it obeys no tag, and a node called "no" stays so.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_OUTSIDE = ("host", "mgmt-net", "macvlan")


def parse_containerlab(text: str) -> GraphBuilder:
    topology = _mapping(_mapping(_load(text)).get("topology"))
    if not isinstance(topology.get("nodes"), dict):
        raise UnknownFormatError("this is YAML, but not containerlab's: it has no topology.nodes")
    builder = GraphBuilder()
    for name in _mapping(topology["nodes"], MAX_ITEMS):
        builder.add_node(name, {})
    links = topology.get("links") or []
    if not isinstance(links, list):
        raise InputError("topology.links must be a list")
    outside = 0
    for place, link in enumerate(map(_mapping, links), 1):
        ends = link.get("endpoints")
        if "endpoint" in link and not ends:
            outside += 1
            continue
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError(f"link {place} needs two endpoints")
        (source, near), (target, far) = (_endpoint(end, place) for end in ends)
        if any(node in _OUTSIDE and node not in builder.nodes for node in (source, target)):
            outside += 1
        else:
            at_ends = [pair for end in ends for pair in _variables(end) if is_risk(pair[0])]
            given = combined(_variables(link) + at_ends)
            attributes = {name: value for name, value in given.items() if _is_flat(value)}
            if any(map(is_risk, given.keys() - attributes.keys())):
                raise InputError(f"the risk groups of link {place} must be a short list of names")
            builder.add_link(source, target, attributes, ports=(near, far))
    if outside:
        builder.notes.append(f"Left out, as they leave the lab: {counted(outside, 'link')}.")
    return builder


def _load(text: str) -> Any:
    depth, quota = 0, Quota(MAX_ITEMS, "YAML values")
    try:
        for event in yaml.parse(text, _LOADER):
            line = event.start_mark.line + 1 if event.start_mark else None
            quota.take(isinstance(event, yaml.NodeEvent), line)
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise InputError(TOO_DEEP, line)
        return yaml.load(text, _LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = printable(str(getattr(error, "problem", None) or error))[:200]
        if "nesting depth" in cause:  # the scanner reads ahead, and may meet its own limit first
            cause = TOO_DEEP
        elif "{{" in text:
            cause += "; if it is a template, give the file that containerlab makes of it"
        raise InputError(f"the YAML is broken: {cause}", mark and mark.line + 1) from None


def _mapping(value: object, most: int = MAX_COLUMNS) -> Attributes:
    """`value` with what it merges in by "<<", or nothing if it is not a mapping."""
    if not isinstance(value, dict):
        return {}
    bases = value.get("<<", [])
    merged: Attributes = {}
    quota = Quota(most, "keys in one mapping")
    for base in [*(bases[::-1] if isinstance(bases, list) else [bases]), value]:
        keys = base if isinstance(base, dict) else {}
        quota.take(len(keys) or 1)
        merged.update(keys)
    merged.pop("<<", None)
    return merged


def _variables(holder: object) -> list[tuple[str, Any]]:
    return [
        pair for key in ("labels", "vars") for pair in _mapping(_mapping(holder).get(key)).items()
    ]


def _is_flat(value: object) -> bool:
    """Aliases can make a nested value far larger than the file, so those are not taken."""
    return isinstance(value, str) or (
        isinstance(value, list)
        and len(value) <= MAX_COLUMNS
        and all(isinstance(item, str) for item in value)
    )


def _endpoint(end: object, place: int) -> tuple[str, str]:
    node: object
    port: object
    if isinstance(end, str):
        node, _, port = end.partition(":")
    else:
        node, port = _mapping(end).get("node"), _mapping(end).get("interface", "")
    if not (isinstance(node, str) and isinstance(port, str)):
        raise InputError(f"an endpoint of link {place} is not NODE:INTERFACE")
    return node.strip(), port.strip()
