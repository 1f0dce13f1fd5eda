"""Numbers as spreadsheets write them. A whole column decides what its points and commas mean."""

from __future__ import annotations

import re
from collections.abc import Mapping

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import number

_BLANK = ("", "-", "n/a", "na", "#n/a", "null", "none")
_UNIT = re.compile(r"(?<=[\d ])(?:km|mi|m|ms|us|\xb5s)$")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}\s'\u2019]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:e[+-]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}


def is_numeral(cell: str) -> bool:
    return bool(_readings(cell))


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANK


def read_column(cells: Mapping[int, str], delimiter: str) -> dict[int, float]:
    """The number on each line that has one."""
    cells = _without_unit({line: cell for line, cell in cells.items() if not is_blank(cell)})
    readings = {line: _readings(cell) for line, cell in cells.items()}
    marks, settled_on = set(_SPELLINGS), 0
    for line, found in readings.items():
        if not found:
            raise InputError(f"{quote(cells[line])} is not a number", line)
        if marks.isdisjoint(found):
            raise InputError(
                f"{quote(cells[line])} has another decimal mark than "
                f"{quote(cells[settled_on])} on line {settled_on}",
                line,
            )
        if marks - found.keys():
            marks, settled_on = set(found), line
    # Spreadsheets use semicolons where the comma is the decimal mark.
    usual = "," if delimiter == ";" else "."
    mark = usual if usual in marks else next(iter(marks))
    for line, found in readings.items():
        if len(marks) > 1 and found["."] != found[","] and usual not in cells[line]:
            small, large = sorted(found.values(), key=abs)
            raise InputError(
                f"{quote(cells[line])} could be {small:g} or {large:g}; "
                f"write {cells[line]}0 for the first, or {large:g} for the second",
                line,
            )
    return {line: found[mark] for line, found in readings.items()}


def _without_unit(cells: dict[int, str]) -> dict[int, str]:
    """A cell format such as 0.0 "km" is saved with the number. Mixed units stay, and fail."""
    units = {found[0] if (found := _UNIT.search(cell)) else "" for cell in cells.values()}
    unit = units.pop() if len(units) == 1 else ""
    return {line: cell.removesuffix(unit).rstrip() for line, cell in cells.items()}


def _readings(cell: str) -> dict[str, float]:
    """What `cell` is worth under each decimal mark that it fits."""
    found = {}
    cell = cell.replace("\u2212", "-")
    for mark, spelling in _SPELLINGS.items():
        if len(cell) < 100 and spelling.fullmatch(cell):
            value = number(re.sub(rf"[^\deE+{mark}-]", "", cell).replace(",", "."))
            if value is not None:
                found[mark] = value
    return found
