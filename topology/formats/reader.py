"""Tells the formats apart by what a file holds, whatever it is called."""

from __future__ import annotations

import re
from collections.abc import Callable
from os import PathLike

from topology.formats.edgelist import parse_edge_list
from topology.formats.errors import InputError, naming_file, quote
from topology.formats.gml import parse_gml
from topology.formats.graph_builder import Graph, GraphBuilder
from topology.formats.graphml import parse_graphml
from topology.formats.nodelink import parse_json
from topology.formats.sndlib import parse_sndlib_text, parse_sndlib_xml
from topology.formats.text import read_text
from topology.formats.xmltree import parse_xml


def read_graph(path: str | PathLike[str], *, encoding: str | None = None) -> Graph:
    """Every node and link of a GML, GraphML, SNDlib, JSON, CSV or TSV file.

    The result is a ``MultiGraph``, or a ``MultiDiGraph`` if the file says that it is directed.
    Nodes are the file's ids, as strings. They have a ``label`` and, where the file gives one, a
    ``position`` (longitude, latitude). Shared-risk groups are the list ``srlg`` on a link. Other
    attributes keep their names. ``graph.graph["notes"]`` lists whatever had to be assumed.

    Raises a ``ValueError`` that names the file, the cause and, where there is one, the line.
    """
    with naming_file(path):
        text, notes = read_text(path, encoding)
        builder = parser_for(text)(text)
        builder.notes[:0] = notes
        return builder.build()


def parser_for(text: str) -> Callable[[str], GraphBuilder]:
    """The parser for `text`. What looks like no other format is taken for a table."""
    if re.match(r"\s*<(\?xml|!|[\w:]+[\s>])", text):
        return _parse_any_xml
    if re.match(r'\s*(?://.*\n\s*){0,20}(\{\s*(["\'}/]|$)|\[\s*[\[{"\]])', text):
        return parse_json
    if re.search(r'(?im)(?:^|["\d] )[ \t]{0,80}graph\s{0,80}\[', text):
        return parse_gml
    if re.search(r"(?m)^[ \t]{0,80}(\?SNDlib|NODES[ \t]{0,80}\()", text):
        return parse_sndlib_text
    return parse_edge_list


def _parse_any_xml(text: str) -> GraphBuilder:
    root = parse_xml(text)
    if root.tag == "graphml":
        return parse_graphml(root)
    if root.tag == "network":
        return parse_sndlib_xml(root)
    raise InputError(f"this XML is {quote(root.tag)}, not GraphML or an SNDlib network", root.line)
