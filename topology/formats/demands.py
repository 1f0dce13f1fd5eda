"""The pairs of nodes that need a route, and how much each sends."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from os import PathLike
from typing import Optional

from topology.formats.columns import VOLUME_WORDS, rate_names, unit_columns
from topology.formats.errors import InputError, counted, naming_file, quote, some
from topology.formats.graph_builder import GraphBuilder
from topology.formats.matrix import Matrix
from topology.formats.names import squash
from topology.formats.network import NetworkFile, labels_of
from topology.formats.numerals import Cell, is_blank, is_numeral, read_column
from topology.formats.rates import split_unit, to_mbps, unit_in, unit_of
from topology.formats.reader import open_file
from topology.formats.sheet import Sheet, read_sheet

Pair = tuple[str, str]
Volume = Optional[float]  # in Mbit/s


def read_demands(
    path: str | PathLike[str],
    network: NetworkFile,
    *,
    encoding: str | None = None,
    volume: str | None = None,
) -> tuple[dict[Pair, Volume], list[str]]:
    """The pairs in a table, a matrix, or an SNDlib, REPETITA or topohub file, and notes on them.

    A route serves both directions, so each pair is given once, with the volume of its busier
    direction. All volumes are None if the file has none. `volume` names a table's column.
    """
    with naming_file(path):
        content, notes = open_file(path, encoding)
        if not isinstance(content, GraphBuilder):
            sheet = read_sheet(content, "demands", lambda n: bool(network.directory.matches(n)))
            listed = _table_pairs(sheet, network)
            notes += sheet.notes
        elif volume is not None:
            raise InputError(f"this is not a table, so it has no column {quote(volume)}")
        else:
            listed = _stated_pairs(content, network)
        volumes: list[Volume] = []
        try:
            if not isinstance(content, GraphBuilder):
                volumes = _column_volumes(sheet, volume, notes)
            else:
                volumes = [None if each is None else to_mbps(each) for each in content.volumes]
        except InputError as error:
            if volume is not None:
                raise
            notes.append(f"Volumes are not used: {error}.")
        pairs = _join(listed, volumes, notes)
        if not pairs:
            raise InputError("the file lists no demands between two different nodes")
    return pairs, notes


def _table_pairs(sheet: Sheet, network: NetworkFile) -> list[Pair]:
    if sheet.matrix and not sheet.matrix.labelled:
        nodes = _matrix_order(sheet.matrix, network)
        order = some([network.names[node] for node in nodes])
        sheet.notes.append(f"The table is read as a traffic matrix, with rows for {order}.")
        return [(nodes[int(row.cells[0])], nodes[int(row.cells[1])]) for row in sheet.rows]
    if sheet.matrix:
        sheet.notes.append("The table is read as a traffic matrix.")
    pairs = []
    for row in sheet.rows:
        sheet.check(row)
        source, target = (_find(network, name, row.line) for name in sheet.names(row))
        pairs.append((source, target))
    return pairs


def _matrix_order(matrix: Matrix, network: NetworkFile) -> list[str]:
    """Numbered nodes go by their numbers, and others as the network's file first gives them."""
    nodes = list(network.graph)
    if len(matrix.rows) != len(nodes):
        raise InputError(
            f"this is a matrix of {len(matrix.rows)} nodes, and the network has {len(nodes)}; "
            "label its rows and columns"
        )
    numbered = all(node.isdecimal() for node in nodes)
    return sorted(nodes, key=lambda node: (len(node), node)) if numbered else nodes


def _stated_pairs(builder: GraphBuilder, network: NetworkFile) -> list[Pair]:
    if builder.demands and not builder.nodes:  # REPETITA's, which go by the network's ids
        return [(network.find(f"id:{a}"), network.find(f"id:{b}")) for a, b in builder.demands]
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
    headings = sheet.header.cells if sheet.header else [""] * (sheet.ends.nodes[1] + 1) + ["volume"]
    columns = {name: at for at, name in enumerate(headings) if name and at not in sheet.ends.nodes}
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
    unit = columns.get(unit_columns(list(columns)).get(names[0], ""))
    split = {
        place: split_unit(f"{cell} {row.cell(unit)}".strip())
        for place, row in enumerate(sheet.rows)
        if not is_blank(cell := row.cell(columns[names[0]]))
    }
    heading = names[0]
    if not unit_of(heading) and (stated := _unit_above(sheet)):
        heading = stated
        notes.append(f"Volumes with no unit of their own are in {stated}, as the title says.")
    cells = [Cell(text, sheet.rows[place].line) for place, (text, _) in split.items()]
    volumes: list[Volume] = [None] * len(sheet.rows)
    for place, amount in zip(split, read_column(cells, sheet.grid.delimiter)[0]):
        try:
            volumes[place] = to_mbps(amount, heading, split[place][1])
        except InputError as error:
            raise InputError(str(error), sheet.rows[place].line) from None
    return volumes


def _unit_above(sheet: Sheet) -> str:
    """The unit in a matrix's corner, or in the nearest title that has one."""
    rows = [sheet.header] if sheet.header else sheet.matrix.rows if sheet.matrix else sheet.rows
    above = [row for row in reversed(sheet.grid.rows) if rows and row.line < rows[0].line]
    for place, row in enumerate(above):
        if unit := unit_in(" ".join(row.cells)):
            return unit
        if row.filled > 1 and any(map(is_numeral, row.cells)) and (place or not sheet.matrix):
            break  # another table
    return unit_in(sheet.grid.name)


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
