"""The pairs of nodes that need a route, and how much each sends."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from os import PathLike
from typing import Optional

from topology.formats.edgelist import parse_edge_list
from topology.formats.errors import InputError, counted, naming_file, quote, some
from topology.formats.graph_builder import GraphBuilder, squash
from topology.formats.network import NetworkFile, labels_of
from topology.formats.numerals import is_blank, is_numeral, read_column
from topology.formats.rates import VOLUME_WORDS, rate_names, split_unit, to_mbps
from topology.formats.reader import parser_for
from topology.formats.sheet import Sheet, read_sheet
from topology.formats.text import read_text

Pair = tuple[str, str]
Volume = Optional[float]  # in Mbit/s


def read_demands(
    path: str | PathLike[str],
    network: NetworkFile,
    *,
    encoding: str | None = None,
    volume: str | None = None,
) -> tuple[dict[Pair, Volume], list[str]]:
    """The pairs in a table, or the demands of an SNDlib or topohub file, and notes on them.

    A route serves both directions, so each pair is given once, with the volume of its busier
    direction. All volumes are None if the file has none. `volume` names a table's column.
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
        elif volume is not None:
            raise InputError(f"this is not a table, so it has no column {quote(volume)}")
        else:
            builder = parse(text)
            listed = _stated_pairs(builder, network)
        volumes: list[Volume] = []
        try:
            if parse is parse_edge_list:
                volumes = _column_volumes(sheet, volume, notes)
            else:
                volumes = [None if each is None else to_mbps(each) for each in builder.volumes]
        except InputError as error:
            if volume is not None:
                raise
            notes.append(f"Volumes are not used: {error}.")
        pairs = _join(listed, volumes, notes)
        if not pairs:
            raise InputError("the file lists no demands between two different nodes")
    return pairs, notes


def _stated_pairs(builder: GraphBuilder, network: NetworkFile) -> list[Pair]:
    labels = labels_of(builder.build())
    # Match by id if the demands come with the same network, and otherwise by label.
    same = labels == labels_of(network.graph)
    nodes = {
        end: end if same and end in labels else network.find(labels.get(end, end))
        for demand in builder.demands
        for end in demand
    }
    return [(nodes[a], nodes[b]) for a, b in builder.demands]


def _column_volumes(sheet: Sheet, choice: str | None, notes: list[str]) -> list[Volume]:
    """One for each row, or none at all."""
    headings = sheet.header.cells if sheet.header else [""] * (sheet.ends[1] + 1) + ["volume"]
    columns = {name: at for at, name in enumerate(headings) if name and at not in sheet.ends}
    if choice is None:
        names = rate_names(columns, VOLUME_WORDS)
    elif not (names := [name for name in columns if squash(name) == squash(choice)]):
        others = f"; there is {some(list(map(quote, columns)))}" if sheet.header and columns else ""
        raise InputError(f"no column is headed {quote(choice)}{others}")
    if not names:
        first = sheet.rows[:1]
        numeric = [quote(n) for n, at in columns.items() if first and is_numeral(first[0].cell(at))]
        if numeric:
            notes.append(f"Not known as a volume, so not used: {some(numeric)}; see --volume.")
        return []
    cells = {row.line: row.cell(columns[names[0]]) for row in sheet.rows}
    split = {line: split_unit(cell) for line, cell in cells.items() if not is_blank(cell)}
    amounts = read_column({line: text for line, (text, _) in split.items()}, sheet.delimiter)
    for line, amount in amounts.items():
        try:
            amounts[line] = to_mbps(amount, names[0], split[line][1])
        except InputError as error:
            raise InputError(str(error), line) from None
    return list(map(amounts.get, cells))


def _join(listed: list[Pair], volumes: Sequence[Volume], notes: list[str]) -> dict[Pair, Volume]:
    pairs = list({frozenset(pair): pair for pair in listed if pair[0] != pair[1]}.values())
    if len(pairs) < len(listed):
        notes.append(
            f"{counted(len(listed), 'demand')} make {counted(len(pairs), 'pair')}: a route serves "
            "both directions, and a node needs none to itself."
        )
    blank = volumes.count(None)
    if blank == len(volumes):
        return dict.fromkeys(pairs)
    if blank:
        notes.append(f"No volume is given for {counted(blank, 'demand')}, which is taken as 0.")
    sent: defaultdict[Pair, float] = defaultdict(float)
    for pair, volume in zip(listed, volumes):
        sent[pair] += volume or 0
    if uneven := sum((b, a) in sent and sent[a, b] != sent[b, a] for a, b in pairs):
        notes.append(
            f"The two directions differ for {counted(uneven, 'pair')}; "
            "the greater volume is planned both ways."
        )
    return {(a, b): max(sent[a, b], sent[b, a]) for a, b in pairs}


def _find(network: NetworkFile, name: str, line: int) -> str:
    try:
        return network.find(name)
    except InputError as error:
        raise InputError(str(error), line) from None
