"""Numbers as spreadsheets write them. A whole column decides its decimal mark and its unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from topology.formats.errors import InputError, quote

_BLANK = ("", "-", "--", "\u2013", "\u2014", "n/a", "n.a.", "na", "#n/a", "<na>", "null", "none")
# Each unit's worth in kilometres or milliseconds.
_UNITS = {
    name: (base, worth)
    for base, worth, names in (
        ("km", 1, "km kms kilometer kilometers kilometre kilometres"),
        ("km", 1e-3, "m meter meters metre metres"),
        ("km", 1e-5, "cm centimeter centimeters centimetre centimetres"),
        ("km", 1.609344, "mi mile miles"),
        ("km", 0.0003048, "ft foot feet"),
        ("km", 0.0000254, "in inch inches"),
        ("ms", 1000, "s sec second seconds"),
        ("ms", 1, "ms msec millisecond milliseconds"),
        ("ms", 1e-3, "us \u03bcs usec microsecond microseconds"),
        ("ms", 1e-6, "ns nanosecond nanoseconds"),
    )
    for name in names.split()
}
_LAST_WORD = re.compile(r"([^\W\d_]{1,12})[.)\]]?$")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}\s'\u2019]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:e[+-]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}


class Cell(NamedTuple):
    text: str
    line: int | None = None
    unit: str = ""  # from a column of units


def number(value: object) -> float | None:
    """`value` as a finite number, if it is one or spells one."""
    if isinstance(value, bool) or not isinstance(value, (int, float, str)):
        return None
    try:
        result = float(value)
    except (ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def is_numeral(cell: str) -> bool:
    return bool(_readings(cell))


def is_quantity(cell: str) -> bool:
    """Whether this is a number, with or without a unit."""
    return bool(
        re.fullmatch(r"[+-]?[\d.,' ]*\d[.,]?(?:[eE][+-]?\d+)? ?[^\W\d]*(?:/s)?", cell[:100])
    )


def is_zero(cell: str) -> bool:
    return cell == "0" or 0 in _readings(_split_unit(cell)[0]).values()


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANK


def is_unit(word: str) -> bool:
    return word.casefold() in _UNITS


def kilometres_in(unit: str) -> float | None:
    base, worth = _UNITS.get(unit, ("", 0))
    return worth if base == "km" else None


def read_column(
    cells: Sequence[Cell], delimiter: str, heading: str = ""
) -> tuple[list[float], str | None]:
    """The number in each cell, and their one unit, unless the heading alone gives it."""
    split = [_split_unit(cell.text) for cell in cells]
    values = _numbers(
        [cell._replace(text=text) for cell, (text, _) in zip(cells, split)], delimiter
    )
    stated = _split_unit(f"0 {heading[-20:].replace('_', ' ')}")[1]
    units = [own or cell.unit.casefold() or stated for cell, (_, own) in zip(cells, split)]
    # Zero is the same in any unit.
    given = [(unit, cell) for unit, cell, value in zip(units, cells, values) if value]
    if len({_UNITS.get(unit, unit) for unit in [stated] * bool(stated) + [*dict(given)]}) < 2:
        return values, next((unit for unit, _ in given if unit in _UNITS and not stated), None)
    base = stated or next((_UNITS[unit][0] for unit, _ in given if unit in _UNITS), "")
    for unit, cell in given:
        if not unit:
            raise InputError(f"{quote(cell.text)} has no unit, though others have", cell.line)
        if unit not in _UNITS or not base or _UNITS[unit][0] != _UNITS[base][0]:
            others = base or "the other units"
            raise InputError(f"{quote(unit)} cannot be converted to {others}", cell.line)
    worth = [_UNITS.get(unit, _UNITS[base])[1] / _UNITS[base][1] for unit in units]
    return [float(f"{value * each:.12g}") for value, each in zip(values, worth)], base


def _split_unit(text: str) -> tuple[str, str]:
    word = _LAST_WORD.search(text) if len(text) < 100 else None
    if word and is_unit(word[1]) and not text[: word.start()][-1:].isalpha():
        return text[: word.start()].rstrip() or text, word[1].casefold()
    return text, ""


def _numbers(cells: Sequence[Cell], delimiter: str) -> list[float]:
    marks, settler = set(_SPELLINGS), Cell("")
    readings = {}
    for cell in cells:
        if cell.text in readings:
            continue
        found = readings[cell.text] = _readings(cell.text)
        if not found:
            raise InputError(f"{quote(cell.text)} is not a number", cell.line)
        if marks.isdisjoint(found):
            where = f" on line {settler.line}" if settler.line else ""
            cause = f"{quote(cell.text)} has another decimal mark than {quote(settler.text)}{where}"
            raise InputError(cause, cell.line)
        if marks - found.keys():
            marks, settler = set(found), cell
    # Spreadsheets use semicolons where the comma is the decimal mark.
    usual = "," if delimiter == ";" else "."
    mark = usual if usual in marks else next(iter(marks))
    for text, line, _ in cells:
        found = readings[text]
        if len(marks) > 1 and found["."] != found[","] and usual not in text:
            small, large = sorted(found.values(), key=abs)
            raise InputError(
                f"{quote(text)} could be {small:g} or {large:g}; "
                f"write {text}0 for the first, or {large:g} for the second",
                line,
            )
    return [readings[cell.text][mark] for cell in cells]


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
