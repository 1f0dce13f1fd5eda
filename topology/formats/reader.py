"""Tells the formats apart by what a file holds, whatever it is called."""

from __future__ import annotations

import re
from collections.abc import Callable
from os import PathLike
from typing import get_args

from topology.formats.cables import OppositeLinks
from topology.formats.dot import parse_dot
from topology.formats.edgelist import parse_edge_list
from topology.formats.errors import UnknownFormatError, naming_file, quote
from topology.formats.gml import parse_gml
from topology.formats.graph_builder import Graph, GraphBuilder
from topology.formats.graphml import parse_graphml
from topology.formats.nodelink import parse_json
from topology.formats.nxedges import parse_networkx_edges
from topology.formats.repetita import parse_repetita
from topology.formats.rows import COMMENT, HEAD, Grid, split_text
from topology.formats.sndlib import parse_sndlib_text, parse_sndlib_xml
from topology.formats.text import decode, read_bytes
from topology.formats.workbook import read_workbook
from topology.formats.xmltree import parse_xml


def read_graph(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    opposite_links: OppositeLinks = "auto",
) -> Graph:
    """Every node and cable of a file, in any of the planner's formats.

    The result is a ``MultiGraph``, or a ``MultiDiGraph`` if the file says that it is directed.
    Nodes are the file's ids, as strings. They have a ``label`` and, where the file gives one, a
    ``position`` (longitude, latitude). Shared-risk groups are the list ``srlg`` on a link. Other
    attributes keep their names. ``graph.graph["notes"]`` lists whatever had to be assumed.

    A cable that is listed from both ends is one link. Where that cannot be told, the two links
    share a risk group. With ``opposite_links="join"`` a link and its opposite are always one, and
    a directed file too gives a ``MultiGraph``; with ``"keep"`` they are always two.

    Raises a ``ValueError`` that names the file, the cause and, where there is one, the line.
    """
    with naming_file(path):
        return parse_file(path, encoding, opposite_links).build(
            opposite_links, two_way=opposite_links == "join"
        )


def parse_file(
    path: str | PathLike[str], encoding: str | None, opposite_links: str
) -> GraphBuilder:
    if opposite_links not in get_args(OppositeLinks):
        raise ValueError(f"opposite_links must be auto, join or keep, not {quote(opposite_links)}")
    content, notes = open_file(path, encoding)
    builder = content if isinstance(content, GraphBuilder) else parse_edge_list(content)
    builder.notes[:0] = notes
    return builder


def open_file(
    path: str | PathLike[str], encoding: str | None
) -> tuple[GraphBuilder | list[Grid], list[str]]:
    """The file's network, or its rows if it holds tables, and notes on its encoding."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data), []
    text, notes = decode(data, encoding)
    start = _after_comments(text)
    body = "\n" * text.count("\n", 0, start) + text[start:]
    for pattern, parse in _PARSERS:
        if pattern.search(text[start:]):
            return parse(body), notes
    for pattern, name in _OTHERS:
        if pattern.search(text[start : start + 10_000]):
            raise UnknownFormatError(f"this is {name}")
    # The last few comments may hold the header of a table.
    *early, _ = pieces = text[:start].rsplit("\n", HEAD)
    if len(pieces) > HEAD:
        text = "\n" * early[0].count("\n") + text[len(early[0]) :]
    return [split_text(text)], notes


def _after_comments(text: str) -> int:
    """Where the first line starts that is neither blank nor a comment."""
    at = 0
    while found := _CONTENT.search(text, at):
        if not text.startswith("/*", found.end()) or (end := text.find("*/", found.end())) < 0:
            return found.start()
        at = end + 2
        if _REST.match(text, at):
            return at
    return len(text)


def _parse_any_xml(text: str) -> GraphBuilder:
    root = parse_xml(text)
    if root.tag == "graphml":
        return parse_graphml(root)
    if root.tag == "network":
        return parse_sndlib_xml(root)
    cause = f"this XML is {quote(root.tag)}, not GraphML or an SNDlib network"
    raise UnknownFormatError(cause, root.line)


def _parse_yaml(text: str) -> GraphBuilder:
    from topology.formats.containerlab import parse_containerlab  # yaml is slow to import

    return parse_containerlab(text)


_CONTENT = re.compile(rf"(?m)^[^\S\n]*(?=\S)(?!{COMMENT})")
_REST = re.compile(r"[^\S\n]*\S")
# What looks like none of these is taken for a table.
_PARSERS: list[tuple[re.Pattern[str], Callable[[str], GraphBuilder]]] = [
    (re.compile(r"\A\s*<(\?xml|!|[\w:]+[\s/>])"), _parse_any_xml),
    (re.compile(r'\A\s*(\{\s*(["\'}/]|$)|\[\s*[\[{"\]])'), parse_json),
    (
        re.compile(
            r'(?i)\A\s*(strict\s+)?(di)?graph(\s*"[^"]*"|\s+[\w.-]+)?\s*(\{(?!\'|\})|/[/*])'
        ),
        parse_dot,
    ),
    (
        re.compile(r"""(?m)^ {0,80}["']?topology["']?[ \t]{0,80}:[ \t]{0,80}($|[#{&])"""),
        _parse_yaml,
    ),
    (re.compile(r'(?im)(?:^|["\d] )[ \t]{0,80}graph\s{0,80}\['), parse_gml),
    (re.compile(r"(?m)^[ \t]{0,80}(\?SNDlib|NODES[ \t]{0,80}\()"), parse_sndlib_text),
    (
        re.compile(r"\A\s*(NODES|DEMANDS)(\s+\d+)?\s+label\s+(x\s+y|src\s+dest\s+bw)\s"),
        parse_repetita,
    ),
    (
        re.compile(r"\A[^{\n]*[ \t,;|]\{(\}|['\"][^\n:]*:[^\n]*\})[^\S\n]*(\n|\Z)"),
        parse_networkx_edges,
    ),
]
_OTHERS = [
    (
        re.compile(r"(?m)^(import \w[\w.]*$|from [\w.]+ import |(def|class) \w+\(.*:$)"),
        "a Python program, which is never run to read it",
    ),
    (re.compile(r"(?im)^\*(vertices|network)\b"), "Pajek's format, which is not read"),
    (re.compile(r"(?m)^p (sp|edge|col|max|min) +\d+ +\d+"), "a DIMACS graph, which is not read"),
    (re.compile(r"\ATopology: \( ?\d+ Nodes"), "BRITE's format, which is not read"),
    (re.compile(r"\ALEDA\.GRAPH"), "LEDA's format, which is not read"),
    (re.compile(r"\A-?\d+ +@\S+ .*->"), "a Rocketfuel router map; give its weights file"),
    (
        re.compile(r"\A(---\s*\n|%YAML)|(?m:^[\w-]+:[ \t]*\n\s*(- |[\w-]+:(?!\S)))"),
        "YAML, but not containerlab's: it has no topology.nodes",
    ),
]
