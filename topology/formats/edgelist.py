"""Tables as networks: one link to a row, or to a cell of a matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from topology.formats.columns import idle_signs, is_port, is_risk
from topology.formats.errors import InputError, counted, quote, some
from topology.formats.graph_builder import GraphBuilder
from topology.formats.limits import MAX_COLUMNS
from topology.formats.matrix import Matrix
from topology.formats.names import squash
from topology.formats.numerals import is_blank
from topology.formats.rows import Grid, Row
from topology.formats.sheet import Sheet, read_sheet

_MAX_NOTES = 5


def parse_edge_list(grids: Sequence[Grid]) -> GraphBuilder:
    """Names that differ only in letter case are one node. Other columns become attributes."""
    sheet = read_sheet(grids)
    builder = GraphBuilder(
        notes=sheet.notes, delimiter=sheet.grid.delimiter, headed=bool(sheet.header or sheet.matrix)
    )
    spellings: dict[str, str] = {}
    respelt: dict[str, str] = {}

    short = _short_names(sheet)

    def node(name: str, line: int) -> str:
        own = short.get(name.casefold(), name)
        first = spellings.setdefault(own.casefold(), own)
        builder.mention(first, {}, line)
        if first != name:
            respelt.setdefault(name, f"{quote(name)} on line {line} is read as {quote(first)}.")
        return first

    if sheet.matrix:
        for name in sheet.matrix.nodes:
            node(name, sheet.matrix.rows[0].line)
        builder.directed = _fold_matrix(sheet, sheet.matrix)
    _drop_idle(sheet)
    for row in sheet.rows:
        sheet.check(row)
    columns, namesakes = _columns(sheet), _namesakes(sheet)
    for row in sheet.rows:
        source, target = (
            node(f"{row.cell(site)}/{name}" if name.casefold() in namesakes else name, row.line)
            for name, site in zip(sheet.names(row), sheet.ends.sites)
        )
        near, far = ("" if is_blank(port) else port for port in map(row.cell, sheet.ends.ports))
        attributes = {
            name: row.cell(column) for name, column in columns.items() if row.cell(column)
        }
        if row.raw:  # a line break separates risk groups
            attributes |= {name: row.raw[columns[name]] for name in attributes if is_risk(name)}
        builder.add_link(source, target, attributes, row.line, (near, far))
    builder.notes += list(respelt.values())[:_MAX_NOTES]
    if len(respelt) > _MAX_NOTES:
        builder.notes.append(f"So are {len(respelt) - _MAX_NOTES} more names.")
    builder.note_lookalikes()
    return builder


def _fold_matrix(sheet: Sheet, matrix: Matrix) -> bool:
    """Leaves one half of a symmetric matrix. Returns whether the matrix is directed instead."""
    sources = {row.cells[0].casefold() for row in matrix.rows}
    targets = {name.casefold() for name in matrix.targets}
    for row, name in zip(matrix.rows, matrix.targets):
        # A misspelt name would be a second node with the same links, which protects the first.
        if row.cells[0].casefold() not in targets and name.casefold() not in sources:
            cause = f"the matrix has a row {quote(row.cells[0])} for its column {quote(name)}"
            raise InputError(f"{cause}; give both one name", row.line)
    entries = {tuple(cell.casefold() for cell in row.cells): row for row in sheet.rows}
    directed = any((b, a, value) not in entries for a, b, value in entries)
    if not directed:
        place = {name.casefold(): at for at, name in enumerate(matrix.nodes)}
        sheet.rows = [row for (a, b, _), row in entries.items() if place[a] < place[b]]
    numbered = "" if matrix.labelled else ", with its nodes numbered from 0"
    sheet.notes.append(f"The table is read as an adjacency matrix{numbered}; 0 is no link.")
    return directed


def _drop_idle(sheet: Sheet) -> None:
    """An inventory lists every cable, and two switches on one power strip are not linked."""
    signs = idle_signs(sheet.header.cells if sheet.header else (), sheet.ends)

    def is_idle(row: Row) -> bool:
        ends = zip(sheet.names(row), map(row.cell, sheet.ends.ports))
        return any(words.match(squash(row.cell(column))) for column, words in signs) or any(
            port and (not name or name in "-\u2014") for name, port in ends
        )

    if idle := {row.line: str(row.line) for row in sheet.rows if is_idle(row)}:
        sheet.rows = [row for row in sheet.rows if row.line not in idle]
        sheet.notes.append(
            "Left out, as power, console, planned or retired cables, or ones to no device: "
            f"{counted(len(idle), 'row')} (line {some(list(idle.values()))})."
        )


def _short_names(sheet: Sheet) -> dict[str, str]:
    """A neighbour table calls a device "oak" in its own rows, and "oak.example.net" in others."""
    if sheet.ends.ports == (None, None):
        return {}
    names = {name.casefold(): name for row in sheet.rows for name in sheet.names(row)}
    full: defaultdict[str, list[str]] = defaultdict(list)
    for name in names:
        host, _, domain = name.partition(".")
        if host in names and domain[:1].isalpha():
            full[host].append(name)
    return {found[0]: names[host] for host, found in full.items() if len(found) == 1}


def _namesakes(sheet: Sheet) -> set[str]:
    """The names that devices at different sites have. As one node they would join those sites."""
    sites: defaultdict[str, set[str]] = defaultdict(set)
    if None not in sheet.ends.sites:
        for row in sheet.rows:
            for name, site in zip(sheet.names(row), map(row.cell, sheet.ends.sites)):
                sites[name.casefold()] |= set() if is_blank(site) else {site.casefold()}
    names = [name for name, found in sites.items() if len(found) > 1]
    if names:
        listed = some(list(map(quote, names)))
        sheet.notes.append(f"Devices at several sites have one name, so are SITE/NAME: {listed}.")
    return set(names)


def _columns(sheet: Sheet) -> dict[str, int]:
    width = max((len(row.cells) for row in sheet.rows), default=0)
    if width > MAX_COLUMNS:
        raise InputError(f"the table is wider than the limit of {MAX_COLUMNS} columns")
    columns: dict[str, int] = {}
    for column in range(width):
        if column in sheet.ends.nodes or not any(row.cell(column) for row in sheet.rows):
            continue
        if sheet.header:
            name = sheet.header.cell(column)
            # A heading that is merged over several columns is saved above the first.
            above = next(filter(None, sheet.header.cells[column::-1]), "")
            if (is_risk(above) or is_port(name)) and (not name or name in columns):
                name = f"{above} (column {column + 1})"
            if name in columns:
                raise InputError(f"two columns are headed {quote(name)}", sheet.header.line)
        else:
            name = "weight" if column == sheet.ends.nodes[1] + 1 else ""
            if not name:
                sheet.notes.append(f"Column {column + 1} has no header, so it is not used.")
        columns[name or f"column {column + 1}"] = column
    return columns
