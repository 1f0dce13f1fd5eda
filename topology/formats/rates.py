"""Capacities and volumes: what one is worth in Mbit/s.

The unit may be in the heading, as in "Capacity (Gbit/s)", or in the cell, as in "10G". A number
with neither is in Mbit/s.
"""

from __future__ import annotations

import re

from topology.formats.columns import PER_SECOND
from topology.formats.errors import InputError, quote
from topology.formats.names import squash
from topology.formats.numerals import number

MAX_RATE = 1e15

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_HEADING_UNIT = re.compile(rf"([kmgt]?){PER_SECOND}$")
_LETTER = re.compile(r"(?:[\W_]|(?<=[a-z])(?=[KMGT]))([kmgtKMGT])b?\W*$")  # as in "Capacity (G)"
_IN_TEXT = re.compile(r"(?i)(?<![a-z\d])[kmgt]?(?:bits?/s|b/s|bps)|(?<![a-z\d])[kmgt]bit")
_CELL = re.compile(r"(.*[\d.]) ?([kmgt]|(?=b))(?:b|be|e|bits?|bps|b/s|bits?/s)?", re.IGNORECASE)


def split_unit(cell: str) -> tuple[str, float | None]:
    """The number in a cell, still as text, and how many Mbit/s its unit is, if it has one."""
    found = _CELL.fullmatch(cell.strip()) if len(cell) < 100 else None
    return (found[1], _worth(found[2], cell)) if found else (cell, None)


def unit_in(text: str) -> str:
    """The unit that a title such as "Demands in Gbit/s, May" names, or nothing."""
    found = _IN_TEXT.search(text)
    return found[0] if found else ""


def to_mbps(value: object, heading: str = "", unit: float | None = None) -> float:
    """A unit in `value` comes first, then `unit`, then that of the heading."""
    text, own = split_unit(value) if isinstance(value, str) else (value, None)
    amount = number(text)
    if amount is None or not 0 <= amount <= MAX_RATE:
        raise InputError(f"{quote(value)} is not a rate from 0 to {MAX_RATE:g}, such as 400 or 10G")
    return amount * (own or unit or unit_of(heading) or 1)


def unit_of(heading: str) -> float | None:
    """How many Mbit/s the unit at the end of a heading is, if it has one."""
    name = squash(heading)
    if name == "linkspeedraw":  # the Topology Zoo's
        return _PREFIXES[""]
    found = _HEADING_UNIT.search(name) or _LETTER.search(heading)
    return _worth(found[1], heading) if found else None


def _worth(prefix: str, spelling: str) -> float:
    return _PREFIXES[prefix.lower()] * (8 if "B/s" in spelling else 1)
