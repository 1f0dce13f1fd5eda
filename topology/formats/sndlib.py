"""SNDlib networks, in the native text format and in XML. Both give the same attributes."""

from __future__ import annotations

import re
from collections.abc import Iterator

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.numerals import number
from topology.formats.xmltree import Element

_SECTION = re.compile(r"([A-Z_]+) \(")
_NODE = re.compile(r"([^ ()]+)(?: \( (\S+?),? (\S+) \)| \( \))?")
_BETWEEN = re.compile(r"([^ ()]+) \( ([^ ()]+) ([^ ()]+) \)([^(]*)(?:\(.*\))?")
_LINK_VALUES = ("capacity", "capacity_cost", "routing_cost", "setup_cost")
_LINK_TAGS = (
    ("preInstalledModule", "capacity"),
    ("preInstalledModule", "cost"),
    ("routingCost",),
    ("setupCost",),
)


def parse_sndlib_text(text: str) -> GraphBuilder:
    builder = GraphBuilder()
    for section, row, line in _rows(text):
        if section == "NODES":
            if not (node := _NODE.fullmatch(row)):
                raise InputError(f"expected NAME ( LONGITUDE LATITUDE ), found {quote(row)}", line)
            builder.add_node(node[1], _place("pos", node[2], node[3], line), line)
        elif section in ("LINKS", "DEMANDS"):
            if not (found := _BETWEEN.fullmatch(row)):
                raise InputError(f"expected ID ( SOURCE TARGET ), found {quote(row)}", line)
            if section == "DEMANDS":
                builder.demands.append((found[2], found[3]))
                builder.volumes.append(next(iter(found[4].split()[1:]), None))
            else:
                builder.add_link(found[2], found[3], _link(found[1], found[4].split(), line), line)
    return builder


def parse_sndlib_xml(root: Element) -> GraphBuilder:
    builder = GraphBuilder()
    for nodes in root.all("networkStructure", "nodes"):
        kind = "xy" if nodes.attributes.get("coordinatesType") == "pixel" else "pos"
        for node in nodes.all("node"):
            x, y = node.text_of("coordinates", "x"), node.text_of("coordinates", "y")
            builder.add_node(node.attributes.get("id"), _place(kind, x, y, node.line), node.line)
    for link in root.all("networkStructure", "links", "link"):
        # The XML leaves out what is zero.
        values = [link.text_of(*tags) or "0" for tags in _LINK_TAGS]
        attributes = _link(link.attributes.get("id", ""), values, link.line)
        builder.add_link(link.text_of("source"), link.text_of("target"), attributes, link.line)
    for demand in root.all("demands", "demand"):
        builder.demands.append((demand.text_of("source") or "", demand.text_of("target") or ""))
        builder.volumes.append(demand.text_of("demandValue"))
    return builder


def _rows(text: str) -> Iterator[tuple[str, str, int]]:
    """Each row with its section and line, and with one space between its words and brackets."""
    section, opened, depth = "", 0, 0
    for line, raw in enumerate(text.split("\n"), 1):
        row = " ".join(re.findall(r"[()]|[^\s()]+", raw.partition("#")[0]))
        if not row or row.startswith("?"):
            continue
        inside = depth > 0
        depth += row.count("(") - row.count(")")
        if not inside:
            start = _SECTION.match(row)
            if not start or row[start.end() :] not in ("", " )"):
                raise InputError(f"expected a section such as NODES (, found {quote(row)}", line)
            section, opened = start[1], line
        elif row != ")":
            yield section, row, line
    if depth > 0:
        raise InputError(f"the {section} section is never closed", opened)


def _number(text: str | None, line: int) -> float:
    value = number(text)
    if value is None:
        raise InputError(f"expected a number, found {quote(text or '')}", line)
    return value


def _place(kind: str, x: str | None, y: str | None, line: int) -> Attributes:
    return {} if x is None and y is None else {kind: (_number(x, line), _number(y, line))}


def _link(name: str, values: list[str], line: int) -> Attributes:
    if len(values) != len(_LINK_VALUES):
        raise InputError(f"a link needs four numbers, and this has {len(values)}", line)
    return {"id": name, **{key: _number(text, line) for key, text in zip(_LINK_VALUES, values)}}
