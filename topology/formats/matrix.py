"""Adjacency and traffic matrices, which are turned into rows of source, target and value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from topology.formats.columns import is_total
from topology.formats.errors import InputError, quote
from topology.formats.limits import MAX_ITEMS, Quota
from topology.formats.numerals import is_blank, is_numeral, is_quantity, is_zero
from topology.formats.rows import Row

_NO_LINK = ("inf", "+inf", "infinity", "\u221e")


class Matrix(NamedTuple):
    targets: list[str]
    rows: list[Row]  # each starts with its source
    labelled: bool

    @property
    def nodes(self) -> list[str]:
        names = [*self.targets, *(row.cells[0] for row in self.rows)]
        return [name for name in dict.fromkeys(names) if not is_total(name)]

    def entries(self) -> list[Row]:
        """A row for each cell that is neither zero nor empty, nor on the diagonal."""
        entries, quota = [], Quota(MAX_ITEMS, "entries of a matrix")
        for line, (source, *cells), _ in self.rows:
            if len(cells) > len(self.targets):
                raise InputError("this row of the matrix has more cells than there are nodes", line)
            for target, cell in zip(self.targets, cells):
                if _is_empty(cell) or source.casefold() == target.casefold():
                    continue
                if not (is_total(source) or is_total(target)):
                    quota.take(1, line)
                    entries.append(Row(line, [source, target, cell]))
        return entries

    def naming(self, nodes: Sequence[str]) -> Matrix:
        rows = [Row(row.line, [node, *row.cells[1:]]) for node, row in zip(nodes, self.rows)]
        return Matrix(list(nodes), rows, self.labelled)


def find_matrix(rows: list[Row]) -> Matrix | None:
    """The matrix that these rows are, below any title. Raises `InputError` if it is in doubt."""
    rows = rows[next((i for i, row in enumerate(rows) if row.filled > 1), len(rows)) :]
    if len(rows) < 2:
        return None
    if left := min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows):
        rows = [Row(row.line, row.cells[left:]) for row in rows]
    return _labelled(rows[0], rows[1:]) or _square(rows) or _labelled_once(rows)


def _labelled(top: Row, rows: list[Row]) -> Matrix | None:
    # A corner is not always written.
    cornerless = top.cells[0].casefold() == rows[0].cells[0].casefold()
    cornerless = cornerless and max(len(row.cells) for row in rows) == len(top.cells) + 1
    targets = top.cells if cornerless else top.cells[1:]
    names = {name.casefold() for name in targets}
    sources = {row.cells[0].casefold() for row in rows}
    if (is_numeral(top.cells[0]) and not cornerless) or len(names & sources) < 2:
        return None
    if 2 * len(names & sources) < min(len(names), len(sources)):
        return None
    if not cornerless and all(map(is_numeral, filter(None, targets))):
        # Numbers at the top may also be the first row of a matrix with an empty diagonal.
        numbers = [int(name) for name in targets if name.isdecimal()]
        if len(numbers) < len(targets) or numbers != sorted(set(numbers)):
            if all(row.cell(place) == top.cells[0] for place, row in enumerate(rows, 1)):
                return None
            raise InputError(
                "this row of the matrix could hold values or the nodes' numbers; "
                "put 0 in the first cell, or the nodes in rising order",
                top.line,
            )
    if top.cells[0] and not _holds_values([row.cells[1:] for row in rows]):
        return None
    if len(names) < len(targets) or len(sources) < len(rows) or "" in names | sources:
        if top.cells[0]:
            return None
        raise InputError("each row and column of a matrix needs a name of its own", top.line)
    return Matrix(targets, rows, True)


def _labelled_once(rows: list[Row]) -> Matrix | None:
    """Names above the columns alone, or before the rows alone."""
    for names, body in (
        (rows[0].cells, rows[1:]),
        ([row.cells[0] for row in rows], [Row(row.line, row.cells[1:]) for row in rows]),
    ):
        fits = len(names) == len(body) == len(set(names)) > 2 and all(names)
        if fits and all(len(row.cells) == len(names) for row in body):
            hollow = all(_is_empty(row.cell(place)) for place, row in enumerate(body))
            if hollow and _holds_values([row.cells for row in body]):
                return _numbered(body).naming(names)._replace(labelled=True)
    return None


def _square(rows: list[Row]) -> Matrix | None:
    size, width = len(rows), max(len(row.cells) for row in rows)
    if abs(size - width) > 1 or not _holds_values([row.cells for row in rows]):
        return None
    hollow = all(_is_empty(row.cell(place)) for place, row in enumerate(rows))
    if width == size:
        even = all(row.cell(j) == rows[j].cell(i) for i, row in enumerate(rows) for j in range(i))
        ones = all(set(row.cells) <= {"0", "1"} for row in rows)
        if (hollow and (size > 2 or even)) or (even and size > 2 and (ones or size > 3)):
            return _numbered(rows)
    # Up to three numbers make an ordinary row of an edge list.
    stepped = len({len(row.cells) for row in rows}) == size > 2
    if width > 4 or width == size == 4 or stepped:
        raise InputError(
            f"{size} rows of {width} numbers, from {quote(' '.join(rows[0].cells))}, could be a "
            "matrix or links; label the matrix, or head the columns source and target",
            rows[0].line,
        )
    return None


def _numbered(rows: list[Row]) -> Matrix:
    numbered = [Row(row.line, [str(place), *row.cells]) for place, row in enumerate(rows)]
    return Matrix([row.cells[0] for row in numbered], numbered, False)


def _holds_values(rows: list[list[str]]) -> bool:
    cells = {cell for row in rows for cell in row}
    return all(_is_empty(cell) or is_quantity(cell) for cell in cells)


def _is_empty(cell: str) -> bool:
    return is_blank(cell) or is_zero(cell) or cell.lower() in _NO_LINK
