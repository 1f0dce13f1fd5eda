"""Splits text into rows of cells: finds the delimiter, and passes over comments."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from topology.formats.columns import find_ends, topic
from topology.formats.errors import InputError
from topology.formats.limits import MAX_ITEMS, MAX_VALUES, Quota
from topology.formats.numerals import is_numeral

HEAD = 50  # rows that are searched for the delimiter and the header
_DELIMITERS = "\t;,|"
_END = "\u200b"  # appended as a last line, to detect a quotation mark that is never closed
CELL_ERROR = r"#(?:N/A|NAME\?|(?:DIV/0|REF|VALUE|NUM|NULL|SPILL)!)"  # what a failed formula shows
COMMENT = rf"(?!{CELL_ERROR})#(?!\d)|%(?!YAML)|//"  # "#4" may be a name
_COMMENT = re.compile(COMMENT)


class Row(NamedTuple):
    line: int
    cells: list[str]
    raw: Sequence[str] = ()  # the cells as written, if one has a line break

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return bool(_COMMENT.match(first)) or (first.startswith("#") and len(self.cells) == 1)


class Grid(NamedTuple):
    """The rows of a text file, or of one sheet of a workbook."""

    rows: list[Row]
    delimiter: str = ","
    name: str = ""


def split_text(text: str) -> Grid:
    delimiter = _delimiter(text.lstrip("\n"))
    return Grid(list(_rows(text, delimiter)), delimiter)


def tidy_rows(raw: Iterable[tuple[int, list[str]]], rows: Quota, cells: Quota) -> Iterator[Row]:
    """Without blank rows, nor comments but those that may be a header or a title."""
    for line, found in raw:
        cells.take(len(found), line)
        row = Row(line, [_tidy(cell) for cell in found], found if "\n" in "".join(found) else ())
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if row.cells and (
            not row.is_comment or find_ends(row.cells) or topic(" ".join(row.cells)) == "demands"
        ):
            rows.take(1, line)
            yield row


def quotas() -> tuple[Quota, Quota]:
    return Quota(MAX_ITEMS, "rows"), Quota(MAX_VALUES, "cells")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    return tidy_rows(_cells(text, delimiter), *quotas())


def _cells(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = map(_close_comment, io.StringIO(text))
    if delimiter == " ":
        lines = (re.sub(r"(?i)^# (?=source |from)", "", " ".join(line.split())) for line in lines)
    reader = csv.reader(chain(lines, ["\n", _END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            # The reader takes all that follows a lone quotation mark as one cell.
            if raw and raw[-1].endswith(_END) and reader.line_num > line:
                raise InputError("a quotation mark is never closed", line)
            if raw and not raw[0].lower().startswith("sep="):
                yield line, raw
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not a row of a table: {error}", line) from None


def _close_comment(line: str) -> str:
    return line.replace('"', "") if _COMMENT.match(line) and line.count('"') % 2 else line


def _tidy(cell: str) -> str:
    cell = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split())
    # ="007" is how an export keeps Excel from making a number of a name.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _delimiter(text: str) -> str:
    if stated := re.match(r'"?sep=([^\w\n"])', text, re.IGNORECASE):
        return stated[1]

    def head(delimiter: str) -> tuple[bool, list[list[str]]]:
        named, data = False, []
        with suppress(InputError):  # the full reading reports it
            for row in _rows(text, delimiter):
                named = named or bool(find_ends(row.cells))
                if not row.is_comment:
                    data.append(row.cells)
                if len(data) == HEAD:
                    break
        return named, data

    def fit(delimiter: str) -> tuple[bool, int]:
        named, data = head(delimiter)
        split = sum(len(cells) > 1 for cells in data)
        return named and split > 0, split

    # The comma comes after tab and semicolon, as it also occurs in names and numbers.
    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    named, split = fits[best]
    return best if named or (split and not (best == "," and _spaced(head(" ")[1]))) else " "


def _spaced(rows: list[list[str]]) -> bool:
    """Whether the commas are in names, as in Rocketfuel's "Ash,+AA1 Birch,+BB2 2.5"."""
    if not rows or not all(len(cells) == 3 and is_numeral(cells[2]) for cells in rows):
        return False
    sources, targets = {cells[0] for cells in rows}, {cells[1] for cells in rows}
    names = sources | targets
    return not any(name.endswith(",") for name in names) and (
        bool(sources & targets) or any(",+" in name for name in names)
    )
