"""Finds the table in a saved spreadsheet: its delimiter, its header, and the two ends of a row.

People save sheets with titles, units, totals and comments around the table, and not always with a
header. Where a row could be a header or a link, the file is refused: a wrong guess would add or
lose a link unnoticed.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import squash
from topology.formats.numerals import is_blank, is_numeral

_DELIMITERS = "\t;,|"
_END = "\u200b"  # appended as a last line, to detect a quotation mark that is never closed
_HEAD = 50  # rows that are searched for the delimiter and the header
_THING = r"(?:node|switch|site|router|device|host|city|end|endpoint|side|vertex|pop|name|id)"
_SOURCE = re.compile(
    rf"{_THING}*(?:source|src|from|origin|start|local|von|quelle){_THING}*"
    rf"|{_THING}+[a1]{_THING}*|a{_THING}+"
)
_TARGET = re.compile(
    rf"{_THING}*(?:target|tgt|dst|dest|destination|to|sink|remote|peer|neighbou?r|nach|ziel)"
    rf"{_THING}*|{_THING}+[bz2]{_THING}*|[bz]{_THING}+|end{_THING}?"
)
_LETTERS = (["a", "b"], ["a", "z"], ["u", "v"])
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    header: Row | None
    ends: tuple[int, int]  # the columns of the source and the target
    rows: list[Row]
    notes: list[str]


def read_sheet(text: str, is_node: Callable[[str], bool] | None = None) -> Sheet:
    """`is_node`, where the names are known already, tells a first row from a header."""
    delimiter = _delimiter(text)
    rows = list(_rows(text, delimiter))
    header, ends = _named_header(rows, is_node)
    notes = []
    rows = [row for row in rows if row.line > (header.line if header else 0)]
    rows = [row for row in rows if not _is_comment(row)]
    if ends is None:
        header, ends, rows = _unnamed_table(rows, is_node)
        if header:
            source, target = (quote(header.cell(column)) for column in ends)
            notes.append(
                f"Line {header.line} is read as a header, with the ends {source} and {target}."
            )
    # Files that were joined repeat the header.
    rows = [row for row in rows if not (header and row.cells == header.cells)]
    if header and rows and _is_units(rows[0], ends):
        rows.pop(0)
    if rows and _is_total(rows[-1], ends):
        rows.pop()
    for row in rows:
        _check(row, header, ends)
    return Sheet(delimiter, header, ends, rows, notes)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ ?# (?=source )", "", re.sub(r"[^\S\n]+", " ", text))
    lines = chain(io.StringIO(text), ["\n", _END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            # The reader takes all that follows a lone quotation mark as one cell.
            if raw and raw[-1].endswith("\n" + _END):
                raise InputError("a quotation mark is never closed", line)
            cells = [_tidy(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not raw[0].lower().startswith("sep="):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not a row of a table: {error}", line) from None


def _tidy(cell: str) -> str:
    cell = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split())
    # ="007" is how an export keeps Excel from making a number of a name.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _delimiter(text: str) -> str:
    if stated := re.match(r'"?sep=([^\w\n"])', text, re.IGNORECASE):
        return stated[1]

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = []
        with suppress(InputError):  # the full reading reports it
            for row in islice(_rows(text, delimiter), _HEAD):
                rows.append(row)
        split = sum(len(row.cells) > 1 and not _is_comment(row) for row in rows)
        return any(map(_named_ends, rows)), split

    # The comma comes after tab and semicolon, as it also occurs in names and numbers.
    best = max(_DELIMITERS, key=fit)
    named, split = fit(best)
    return best if named or split else " "


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first == "#" or first.startswith("# ") or (first.startswith("#") and len(row.cells) == 1)


def _named_header(
    rows: list[Row], is_node: Callable[[str], bool] | None
) -> tuple[Row | None, tuple[int, int] | None]:
    """A header may be commented out, but then it gives way to one that follows directly."""
    header, found = None, None
    for row in rows[:_HEAD]:
        if (ends := _named_ends(row)) and not _names_nodes(row, ends, rows, is_node):
            header, found = row, ends
        if header and not _is_comment(row):
            break
    return header, found


def _named_ends(row: Row) -> tuple[int, int] | None:
    names = [squash(cell[:40]) for cell in row.cells]
    source = next((i for i, name in enumerate(names) if _SOURCE.fullmatch(name)), None)
    target = next((i for i, name in enumerate(names) if _TARGET.fullmatch(name)), None)
    if source is None or target is None or any(map(is_numeral, row.cells)):
        return None
    return source, target


def _names_nodes(
    row: Row, ends: tuple[int, int], rows: list[Row], is_node: Callable[[str], bool] | None
) -> bool:
    """Whether these cells are nodes after all: "switch1,switch2" may be a header or a link."""
    if is_node:
        return any(is_node(row.cell(column)) for column in ends)
    names = {row.cell(column).casefold() for column in ends}
    return any(
        other.cell(column).casefold() in names
        for other in rows
        if other.cells != row.cells
        for column in ends
    )


def _unnamed_table(
    rows: list[Row], is_node: Callable[[str], bool] | None
) -> tuple[Row | None, tuple[int, int], list[Row]]:
    """With no header that we know, the ends are the first two columns in use."""
    start = next((i for i, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), None)
    if start is None:
        raise InputError("this is not GML, GraphML, SNDlib or JSON, nor a table of two columns")
    first, *rest = rows = rows[start:]
    left = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    ends = left, left + 1
    if not rest or _names_nodes(first, ends, rows, is_node):
        return None, ends, rows
    if _heads_numbers(first, rest):
        return first, ends, rest
    if [squash(first.cell(column)) for column in ends] in _LETTERS:
        return first, ends, rest
    if is_node or any(map(is_numeral, first.cells[left + 2 :])) or is_numeral(first.cell(left)):
        return None, ends, rows
    raise InputError(
        f"{quote(first.cell(left))} and {quote(first.cell(left + 1))} could be a header or a link, "
        "as neither occurs again; head the columns source and target",
        first.line,
    )


def _heads_numbers(first: Row, rest: list[Row]) -> bool:
    return any(
        not (is_numeral(cell) or is_blank(cell))
        and all(is_numeral(row.cell(column)) for row in rest[:_HEAD])
        for column, cell in enumerate(first.cells)
    )


def _is_units(row: Row, ends: tuple[int, int]) -> bool:
    return not any(map(row.cell, ends)) and not any(map(is_numeral, row.cells))


def _is_total(row: Row, ends: tuple[int, int]) -> bool:
    words = [squash(cell) for cell in row.cells if cell and not is_numeral(cell)]
    return len(words) == 1 and words[0] in _TOTALS and not all(map(row.cell, ends))


def _check(row: Row, header: Row | None, ends: tuple[int, int]) -> None:
    for column, end in zip(ends, ("source", "target")):
        if not row.cell(column):
            raise InputError(f"the row {quote(', '.join(row.cells))} has no {end}", row.line)
    if header and len(row.cells) > len(header.cells):
        raise InputError(
            f"the row has {len(row.cells)} cells and the header has {len(header.cells)}; "
            "name every column, and put quotes round a cell that holds the delimiter",
            row.line,
        )
