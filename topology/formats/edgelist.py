"""Edge lists: one link to a row of CSV or TSV."""

from __future__ import annotations

import re

from topology.formats.errors import InputError, counted, quote, some
from topology.formats.graph_builder import RISK_NAMES, Attributes, GraphBuilder, squash
from topology.formats.names import plain
from topology.formats.numerals import read_column
from topology.formats.sheet import Sheet, read_sheet
from topology.formats.weights import weight_names

_MAX_COLUMNS = 256
_MAX_NOTES = 5


def parse_edge_list(text: str) -> GraphBuilder:
    """Names that differ only in letter case are one node. Other columns become attributes."""
    sheet = read_sheet(text)
    builder = GraphBuilder(notes=sheet.notes)
    links = _attributes(sheet, builder)
    spellings: dict[str, str] = {}
    respelt: dict[str, str] = {}
    for row in sheet.rows:
        ends = []
        for name in map(row.cell, sheet.ends):
            ends.append(node := spellings.setdefault(name.casefold(), name))
            builder.nodes.setdefault(node, {})
            if node != name:
                respelt.setdefault(
                    name, f"{quote(name)} on line {row.line} is read as {quote(node)}."
                )
        builder.add_link(ends[0], ends[1], links[row.line], row.line)
    builder.notes += list(respelt.values())[:_MAX_NOTES]
    if len(respelt) > _MAX_NOTES:
        builder.notes.append(f"Letter case is also ignored in {len(respelt) - _MAX_NOTES} more.")
    _note_lookalikes(builder)
    _note_repeats(builder)
    return builder


def _columns(sheet: Sheet, notes: list[str]) -> dict[str, int]:
    width = max((len(row.cells) for row in sheet.rows), default=0)
    if width > _MAX_COLUMNS:
        raise InputError(f"the table is wider than the limit of {_MAX_COLUMNS} columns")
    columns: dict[str, int] = {}
    for column in range(width):
        if column in sheet.ends or not any(row.cell(column) for row in sheet.rows):
            continue
        if sheet.header:
            name = sheet.header.cell(column)
            if name in columns:
                raise InputError(f"two columns are headed {quote(name)}", sheet.header.line)
        else:
            name = "weight" if column == sheet.ends[1] + 1 else ""
            if not name:
                notes.append(f"Column {column + 1} has no header, so it is not used.")
        columns[name or f"column {column + 1}"] = column
    return columns


def _attributes(sheet: Sheet, builder: GraphBuilder) -> dict[int, Attributes]:
    """The attributes of the link on each line."""
    links: dict[int, Attributes] = {row.line: {} for row in sheet.rows}
    columns = _columns(sheet, builder.notes)
    weight = next(iter(weight_names(columns)), None)
    for name, column in columns.items():
        cells = {row.line: row.cell(column) for row in sheet.rows if row.cell(column)}
        values: dict[int, str] | dict[int, float] = cells
        try:
            if squash(name) not in RISK_NAMES:
                values = read_column(cells, sheet.delimiter)
        except InputError as error:
            builder.unreadable[name] = f"{error} (column {quote(name)})"
            if name == weight:
                raise InputError(builder.unreadable[name]) from None
        for line, value in values.items():
            links[line][name] = value
            if name == weight:
                links[line]["weight"] = value  # where networkx and Router look by default
    if weight:
        builder.attributes["weight_column"] = weight
    return links


def _note_lookalikes(builder: GraphBuilder) -> None:
    """A name that was typed in two ways splits a node, and its ring with it."""
    first: dict[tuple[str, ...], str] = {}
    alike: dict[str, str] = {}
    for source, target, _, line in builder.links:
        for name in (source, target):
            other = first.setdefault(tuple(re.findall(r"[^\W\d_]+|\d+", plain(name))), name)
            if other != name:
                alike.setdefault(name, f"{quote(name)} on line {line} and {quote(other)}")
    if alike:
        builder.notes.append(
            f"These look alike but count as different nodes: {some(list(alike.values()), 3)}."
        )


def _note_repeats(builder: GraphBuilder) -> None:
    """Neighbour tables list each cable from both ends, which would pass for protection."""
    seen: dict[tuple[str, str], int | None] = {}
    repeats = []
    for source, target, _, line in builder.links:
        if source != target and (target, source) in seen:
            repeats.append(f"lines {seen[target, source]} and {line}")
        seen.setdefault((source, target), line)
    if repeats:
        builder.notes.append(
            "Rows that reverse an earlier row count as parallel links "
            f"({counted(len(repeats), 'row')}, first {repeats[0]}). "
            "If they are one cable, list it once."
        )
