"""The pairs of nodes that need a route."""

from __future__ import annotations

from os import PathLike

from topology.formats.edgelist import parse_edge_list
from topology.formats.errors import InputError, counted, naming_file
from topology.formats.network import NetworkFile, labels_of
from topology.formats.reader import parser_for
from topology.formats.sheet import read_sheet
from topology.formats.text import read_text


def read_demands(
    path: str | PathLike[str], network: NetworkFile, *, encoding: str | None = None
) -> tuple[list[tuple[str, str]], list[str]]:
    """The pairs in a table, or the demands of an SNDlib or topohub file, and notes on them.

    A route serves both directions, so each pair is given once.
    """
    with naming_file(path):
        text, notes = read_text(path, encoding)
        parse = parser_for(text)
        if parse is parse_edge_list:
            sheet = read_sheet(text, lambda name: bool(network.directory.matches(name)))
            notes += sheet.notes
            rows = [
                (row.cell(sheet.ends[0]), row.cell(sheet.ends[1]), row.line) for row in sheet.rows
            ]
            listed = [(_find(network, a, line), _find(network, b, line)) for a, b, line in rows]
        else:
            builder = parse(text)
            labels = labels_of(builder.build())
            # Match by id if the demands come with the same network, and otherwise by label.
            same = labels == labels_of(network.graph)
            nodes = {
                end: end if same and end in labels else network.find(labels.get(end, end))
                for demand in builder.demands
                for end in demand
            }
            listed = [(nodes[a], nodes[b]) for a, b in builder.demands]
        pairs = list({frozenset(pair): pair for pair in listed if pair[0] != pair[1]}.values())
        if not pairs:
            raise InputError("the file lists no demands between two different nodes")
    if len(pairs) < len(listed):
        notes.append(
            f"{counted(len(listed), 'demand')} make {counted(len(pairs), 'pair')}: a route serves "
            "both directions, and a node needs none to itself."
        )
    return pairs, notes


def _find(network: NetworkFile, name: str, line: int) -> str:
    try:
        return network.find(name)
    except InputError as error:
        raise InputError(str(error), line) from None
