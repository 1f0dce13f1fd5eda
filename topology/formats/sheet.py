"""Finds the wanted table among rows of cells, with its header and the two ends of each row.

People save sheets with titles, units, totals and other tables around the one that matters, and not
always with a header. Where a row could be a header or a link, or either of two tables could be
meant, the file is refused: a wrong guess would add or lose a link unnoticed.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Optional

from topology.formats.columns import (
    Ends,
    Pair,
    find_ends,
    heads_a_count,
    heads_nodes,
    heads_row_ids,
    is_rate,
    is_risk,
    is_total,
    topic,
    weight_names,
)
from topology.formats.errors import InputError, UnknownFormatError, quote, some
from topology.formats.matrix import Matrix, find_matrix
from topology.formats.names import squash
from topology.formats.numerals import is_blank, is_numeral
from topology.formats.rows import CELL_ERROR, HEAD, Grid, Row

# As a node, such a stand-in would join every row that has it.
_NOBODY = re.compile(rf"(?i)[-?\u2013\u2014]*|n/a|tb[cd]|unknown|{CELL_ERROR}")
_LETTERS = (["a", "b"], ["a", "z"], ["u", "v"])

IsNode = Optional[Callable[[str], bool]]


@dataclass
class Sheet:
    """One table. With a `matrix`, its rows are that matrix's entries."""

    grid: Grid
    title: str
    header: Row | None = None
    ends: Ends = Ends((0, 1))  # noqa: RUF009
    rows: list[Row] = field(default_factory=list)
    matrix: Matrix | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def topic(self) -> str | None:
        return topic(self.title, self.header.cells if self.header else ())

    @property
    def place(self) -> str:
        line = f"line {(self.header or self.rows[0]).line}"
        return f"{line} of the sheet {quote(self.grid.name)}" if self.grid.name else line

    def names(self, row: Row) -> tuple[str, str]:
        return row.cell(self.ends.nodes[0]), row.cell(self.ends.nodes[1])

    def check(self, row: Row) -> None:
        """Raises `InputError` unless the row has both its ends, and fits the header."""
        error = InputError if self.header else UnknownFormatError
        for name, end in zip(self.names(row), ("source", "target")):
            if _NOBODY.fullmatch(name):
                raise error(f"the row {quote(', '.join(row.cells))} has no {end}", row.line)
        if self.header and len(row.cells) > len(self.header.cells):
            raise InputError(
                f"the row has {len(row.cells)} cells and the header has {len(self.header.cells)}; "
                "name every column, and put quotes round a cell that holds the delimiter",
                row.line,
            )


def read_sheet(grids: Sequence[Grid], wanted: str = "links", is_node: IsNode = None) -> Sheet:
    """The table of "links" or "demands". `is_node` tells a first row from a header."""
    sheet = _choose([table for grid in grids for table in _tables(grid, is_node)], wanted)
    if sheet.ends.kind == "port" and sheet.header:
        ports = " and ".join(map(quote, sheet.names(sheet.header)))
        cause = f"{ports} are ports, and no column names the devices; add Device A and Device B"
        raise InputError(cause, sheet.header.line)
    if not sheet.header:
        sheet.matrix = find_matrix(sheet.rows)
        if sheet.matrix:
            sheet.rows = sheet.matrix.entries()
            return sheet
        _find_header(sheet, is_node)
    header, rows = sheet.header, sheet.rows
    # Files that were joined repeat the header.
    rows = sheet.rows = [row for row in rows if not (header and row.cells == header.cells)]
    if header and rows and not any(sheet.names(rows[0])) and not _has_numbers(rows[0]):
        units = rows.pop(0)
        named = [
            f"{name} ({units.cell(column)})" if is_rate(name) and units.cell(column) else name
            for column, name in enumerate(header.cells)
        ]
        sheet.header = Row(header.line, named)
    if rows and not all(sheet.names(rows[-1])):
        words = [cell for cell in rows[-1].cells if cell and not is_numeral(cell)]
        if len(words) == 1 and is_total(words[0]):
            rows.pop()
    return sheet


def _tables(grid: Grid, is_node: IsNode) -> Iterator[Sheet]:
    """A table starts at a header, or at a title that is followed by something like one."""
    headers = {row.line: ends for row in grid.rows if (ends := find_ends(row.cells))}
    data = [
        row
        for row in grid.rows
        if not row.is_comment and not (row.line in headers and headers[row.line].worded)
    ]
    recurs = _recurrence(data, is_node)
    table, begun, before = Sheet(grid, grid.name), False, 0
    for row in grid.rows:
        last = table.rows[-1] if table.rows else None
        titled = last is not None and last.filled == 1
        apart, before = titled or row.line > before + 1, row.line
        ends = headers.get(row.line)
        if ends and recurs(row, ends.nodes):
            ends = None
        title = "".join(last.cells) if last and titled else table.title * (not begun) or grid.name
        if row.is_comment:
            # A header may be commented out, but then it gives way to one that follows directly.
            if ends and not begun:
                table = Sheet(grid, title, row, ends)
            elif begun and row.filled < 4 and topic(" ".join(row.cells)) == "demands":
                yield table
                table, begun = Sheet(grid, "demands"), False
            continue
        if table.header and row.cells == table.header.cells and not titled:
            continue
        if ends and (ends.worded or apart or not begun or not table.header):
            following = Sheet(grid, title, row, ends)
        elif (
            begun
            and apart
            and row.filled > 1
            and not _has_numbers(row)
            and (
                not row.cells[0]
                or (
                    (titled or heads_nodes(row.cells[0]) or any(map(is_risk, row.cells)))
                    and not recurs(row, (0, 1))
                )
            )
            and not (table.header and not table.header.cells[0] and not titled)
            and not (last and not titled and not last.cells[0])
        ):
            following = Sheet(grid, title, rows=[row])
        else:
            table.rows.append(row)
            begun = begun or row.filled > 1
            continue
        if begun:
            del table.rows[len(table.rows) - titled :]
            yield table
        table, begun = following, bool(following.rows)
    if begun or table.header:
        yield table


def _recurrence(rows: list[Row], is_node: IsNode) -> Callable[[Row, Pair], bool]:
    """Tells whether two cells are nodes after all: "switch1,switch2" may be a header or a link."""

    def pair(row: Row, columns: Pair) -> tuple[str, ...]:
        return tuple(row.cell(column).casefold() for column in columns)

    @lru_cache(maxsize=2)
    def census(columns: Pair) -> tuple[set[tuple[str, ...]], Counter[str]]:
        pairs = {pair(row, columns) for row in rows}
        return pairs, Counter(name for each in pairs for name in set(each))

    def recurs(row: Row, columns: Pair) -> bool:
        if is_node:
            return any(is_node(row.cell(column)) for column in columns)
        pairs, uses = census(columns)
        own = pair(row, columns)
        return any(name and uses[name] > (own in pairs) for name in own)

    return recurs


def _choose(tables: list[Sheet], wanted: str) -> Sheet:
    if not tables:
        raise UnknownFormatError("this is no known format, nor a table of two columns")
    if len(tables) == 1:
        return tables[0]
    names = {
        name for each in tables if each.header for row in each.rows for name in each.names(row)
    }
    paired = [table for table in tables if table.header or _pairs_nodes(table.rows, names)]
    every = tables
    # What is left of a preamble, such as "Exported 3 May, by the NOC", is not worth a note.
    if not (tables[0].header or len(tables[0].rows) > 2 or any(tables[0] is p for p in paired)):
        tables = tables[1:]
    likely = [table for table in paired if table.topic == wanted] or [
        table for table in paired or tables if table.topic is None or len(tables) == 1
    ]
    likely = [table for table in likely if not is_risk(table.title)] or likely
    if len(likely) != 1:
        places = some([table.place for table in likely or tables])
        raise InputError(
            f"there are several tables ({places}), and it is not clear which holds the {wanted}; "
            f"keep one, or put the title {wanted.upper()} above just that one"
        )
    chosen = likely[0]
    for table in every if wanted == "links" else ():
        if table is not chosen and _assigns_risks(table, chosen):
            raise InputError(
                f"the table at {table.place} holds risk groups, and those are read only beside "
                "the links; move them to a column SRLG of the links, or remove that table"
            )
    if others := [table.place for table in tables if table is not chosen]:
        chosen.notes.append(
            f"The {wanted} are the table at {chosen.place}. Other tables are not used: "
            f"{some(others)}."
        )
    return chosen


def _assigns_risks(table: Sheet, links: Sheet) -> bool:
    """Whether a table may put links in risk groups, and not just describe the links' own."""
    rows = [table.header, *table.rows] if table.header else table.rows
    top = next((row.cells for row in rows[:-1] if row.filled > 1), [])
    titles = [table.title, *(row.cells[0] for row in rows[:1] if row.filled == 1)]
    if table.topic == "demands" or not any(map(is_risk, titles + top)):
        return False
    if table.header or not (links.header and any(map(is_risk, links.header.cells))):
        return True
    return any(re.search("(?i)member|link|edge|cable|circuit", c) for c in top if not is_risk(c))


def _pairs_nodes(rows: list[Row], names: set[str]) -> bool:
    """Whether rows under no known header might be links, and not a list of nodes or a preamble."""
    rows = [row for row in rows if row.filled > 1]
    if not rows or heads_nodes(rows[0].cells[0]):
        return False
    sources = {row.cell(0) for row in rows if row.cell(0) != row.cell(1)} - {""}
    return any(
        row.cell(1) in sources or {row.cell(0), row.cell(1)} <= names - {""} for row in rows[:HEAD]
    )


def _find_header(sheet: Sheet, is_node: IsNode) -> None:
    """With no header that we know, the ends are the first two columns in use."""
    rows = sheet.rows[next(i for i, row in enumerate(sheet.rows) if row.filled > 1) :]
    left = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    for row in rows[:2]:  # as in "Nodes: 4"
        if heads_a_count(row.cell(left)) and row.cell(left + 1).isdecimal() and len(rows) > 1:
            rows = [other for other in rows if other is not row]
    # In "id, u, v, km" the first column only numbers the rows.
    top = rows[0]
    numbered = heads_row_ids(top.cell(left)) and len(top.cells) > left + 2 and not _has_numbers(top)
    numbered = numbered and not weight_names([top.cell(left + 2)])
    left += numbered
    sheet.ends, sheet.rows = Ends((left, left + 1)), rows
    first, *rest = rows
    source, target = sheet.names(first)
    if rest and _is_counts(sheet, first, rest):
        sheet.rows = rest
        sheet.notes.append(f"Line {first.line} is read as the numbers of nodes and links.")
    elif not rest or _recurrence(rows, is_node)(first, sheet.ends.nodes):
        return
    elif numbered or _heads_numbers(first, rest) or [squash(source), squash(target)] in _LETTERS:
        if weight_names([source, target]):
            cause = f"the ends would be {quote(source)} and {quote(target)}"
            raise InputError(f"{cause}; head two columns source and target", first.line)
        sheet.header, sheet.rows = first, rest
        sheet.notes.append(
            f"Line {first.line} is read as a header, with the ends {quote(source)} and "
            f"{quote(target)}."
        )
    elif not (is_node or any(map(is_numeral, [source, *first.cells[left + 2 :]]))):
        raise UnknownFormatError(
            f"{quote(source)} and {quote(target)} could be a header or a link, "
            "as neither occurs again; head the columns source and target",
            first.line,
        )


def _is_counts(sheet: Sheet, first: Row, rest: list[Row]) -> bool:
    """Whether the first row gives the network's size, as "4 5" does for 4 nodes and 5 links."""
    cells = [cell for cell in first.cells if cell]
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    nodes = {name for row in rest for name in sheet.names(row)}
    *sizes, links = map(int, cells)
    if len(sizes) == 1 and links != len(rest):
        sizes, links = [links], sizes[0]
    # Matrix Market gives the number of nodes twice. Links may be counted once and listed twice.
    fits = len(set(sizes)) == 1 and len(rest) in (links, 2 * links) and sizes[0] >= len(nodes)
    fits = fits or (
        len(cells) == 2 and (int(cells[0]), 2 * int(cells[1])) == (len(nodes), len(rest))
    )
    short = all(row.filled > len(cells) for row in rest)
    if fits and (short or len(set(sheet.names(first)) & nodes) < 2):
        return True
    if short or (fits and sizes[0] == len(nodes)):
        raise InputError(
            f"{quote(' '.join(cells))} could be a link, or the numbers of nodes and links; "
            "remove it, or head the columns source and target",
            first.line,
        )
    return False


def _has_numbers(row: Row) -> bool:
    return any(map(is_numeral, row.cells))


def _heads_numbers(first: Row, rest: list[Row]) -> bool:
    return any(
        not (is_numeral(cell) or is_blank(cell))
        and all(is_numeral(row.cell(column)) for row in rest[:HEAD])
        for column, cell in enumerate(first.cells)
    )
