"""What a heading means: the one place that knows the words for ends, ports, risks and measures.

The attributes of other formats go by the same words.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Optional

from topology.formats.names import squash
from topology.formats.numerals import is_numeral

_DEVICE = "node|switch|router|device|host|system|sys|chassis|dpid|vertex"
_SITE = "site|city|pop|location"
_PORT = "port|interface|intrfce|intf|iface|if|termination"
_THING = f"(?:{_DEVICE}|{_SITE}|{_PORT}|endpoint|end|side|name|id|number|no)"
_FROM = "source|src|from|origin|start|local|near|head|von|quelle"
_TO = (
    "target|tgt|dst|dest|destination|to|sink|remote|far|tail|peer|neighbou?r|nach|ziel"
    "|(?:connected|connects|linked)to"
)
# Each pattern gives a side, and whether it is said in words: "Site 1" might also be a node's name.
_SIDES = [
    (re.compile(rf"{_THING}*(?:{_FROM}){_THING}*"), 0, True),
    (re.compile(rf"{_THING}*(?:{_TO}){_THING}*|end{_THING}?"), 1, True),
    (re.compile(rf"{_THING}+[a1]{_THING}*|a{_THING}+"), 0, False),
    (re.compile(rf"{_THING}+[bz2]{_THING}*|[bz]{_THING}+"), 1, False),
]
_BARE = re.compile(f"{_THING}+")
_KINDS = {
    "port": re.compile(f"{_PORT}|^side[ab]name$"),  # the last is NetBox's name for a port
    "device": re.compile(_DEVICE),
    "site": re.compile(_SITE),
}
# Where a table has several pairs of columns, the ends are devices and not the sites they stand in.
_PREFERRED = ("device", "any", "site", "port")

_RISK = re.compile(
    r"srlg|sharedrisk|risk(?:link)?group|fateshar|risikogrupp|^(?:link)?(?:srg|risk)s?(?:ids?|column)?\d*$"
)
_ABOUT_RISKS = re.compile(
    r"(?:srlg|group|risk)s?(?:count|cost|penalty|(?:failure)?probability|description|comment)s?$"
)
_DEMANDS = re.compile(r"demand|traffic|volume")
_LINKS = re.compile(r"(?<!risk)link|edge|cable|topology|adjacenc")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe")
_UNIT_WORDS = ("unit", "units", "uom", "einheit")
# In order of preference: what an operator set by hand comes before what was measured.
_WEIGHTS = [
    re.compile(
        rf"(?:link|cable|igp|ospf|isis|te|routing|fib(?:re|er))?(?:{words})"
        r"(?:in)?(?:km|mi|miles|ms|us|m|met(?:re|er)s|ft|feet)?"
    )
    for words in (
        "weight|gewicht",
        "costs?|kosten",
        "metric",
        "dist|distance|length|len|lange|km|miles",
        "latency|delay|rtt",
    )
]
CAPACITY_WORDS = ("speedraw", "capacity|kapazitat|cap", "bandwidth|bandbreite|bw", "speed|rate")
VOLUME_WORDS = ("volume|demand|demandvalue|traffic|load", "bandwidth|bandbreite|bw|rate|value")
PER_SECOND = "(?:bits?|bps|bitps|bs)"
# The kinds and states of cable in an inventory that carry no traffic.
_STATUS = re.compile("(?:link|cable|circuit)?stat(?:us|e)")
_UNBUILT = re.compile("planned|proposed|future|underconstruction|decom|retired|removed")
_TYPE = re.compile("(?:(?:side|termination)[ab]|cable)?type")
_IDLE_TYPE = re.compile("(?:dcim)?(?:power|console)")
_IDLE_PORT = re.compile(r"console|con\d|psu|power|outlet")

Pair = tuple[int, int]


class Ends(NamedTuple):
    """The columns that say where a link starts and stops."""

    nodes: Pair
    kind: str = "any"  # what those two hold: a "device", a "site", or only a "port"
    worded: bool = False
    ports: tuple[Optional[int], Optional[int]] = (None, None)
    sites: tuple[Optional[int], Optional[int]] = (None, None)


class _Heading(NamedTuple):
    side: int | None  # 0 for the source, 1 for the target
    kind: str
    worded: bool


def find_ends(cells: Sequence[str]) -> Ends | None:
    """What these cells say of the ends, if they are a header that names both."""
    if any(cell[:1].isdigit() and is_numeral(cell) for cell in cells):
        return None  # as most rows are, so it is asked first
    found: dict[_Heading, int] = {}
    for column, cell in enumerate(cells):
        if heading := _heading(cell[:40]):
            found.setdefault(heading, column)
    # In "Device, Neighbour" only the far end says which it is.
    pairs = [
        (one, other)
        for other in found
        for one in found
        if other.side == 1
        and (one.side == 0 or (one.side is None and other.worded and one.kind != "any"))
        and (one.kind == "port") == (other.kind == "port")
    ]
    if not pairs or any(map(is_numeral, cells)):
        return None
    one, other = min(pairs, key=_rank)

    def beside(kind: str) -> tuple[int | None, int | None]:
        if "site" in (one.kind, other.kind):
            return None, None  # a port's name says nothing without its device
        # In "Device A, Port, Device B, Port" each follows its own end.
        after = found[one] + 1, found[other] + 1
        if all(_heading("".join(cells[at : at + 1])[:40]) == (None, kind, False) for at in after):
            return after
        sides = {
            heading.side: found[heading] for heading in reversed(found) if heading.kind == kind
        }
        return sides.get(0, sides.get(None)), sides.get(1, sides.get(None) if 0 in sides else None)

    return Ends((found[one], found[other]), one.kind, other.worded, beside("port"), beside("site"))


def _rank(pair: tuple[_Heading, _Heading]) -> tuple[int, bool, bool]:
    one, other = pair
    return max(_PREFERRED.index(end.kind) for end in pair), one.side is None, one.kind != other.kind


@lru_cache(maxsize=1024)
def _heading(cell: str) -> _Heading | None:
    name = squash(cell)
    sides = [(side, worded) for words, side, worded in _SIDES if words.fullmatch(name)]
    if not sides and not _BARE.fullmatch(name):
        return None
    kind = next((kind for kind, words in _KINDS.items() if words.search(name)), "any")
    return _Heading(sides[0][0], kind, sides[0][1]) if sides else _Heading(None, kind, False)


def heads_row_ids(cell: str) -> bool:
    return bool(
        re.fullmatch("(?:link|edge|cable|circuit)?(?:id|no|name|label|index)?", squash(cell))
    )


@lru_cache(maxsize=1024)
def is_cable_id(name: str, table: bool) -> bool:
    """A bare "id" counts only in a table, since graph tools repeat theirs on parallel links."""
    found = re.fullmatch("(link|cable|circuit)(?:id|no|number)|id", squash(name))
    return bool(found and (table or found[1]))


def heads_a_count(cell: str) -> bool:
    return squash(cell) in ("nodes", "vertices", "links", "edges", "arcs")


def heads_nodes(cell: str) -> bool:
    """Whether a list of nodes might start so, as with "Name" or "Device"."""
    return bool(_BARE.fullmatch(squash(cell[:40])))


@lru_cache(maxsize=1024)
def is_risk(name: str) -> bool:
    return bool(_RISK.search(squash(name)) and not _ABOUT_RISKS.search(squash(name)))


def is_port(name: str) -> bool:
    heading = _heading(name.partition(" (")[0][:40])
    return heading is not None and heading.kind == "port"


def rate_names(names: Iterable[str], words: Iterable[str]) -> list[str]:
    """Those of `names` that are one of `words`, or only a unit, the likeliest first."""
    unit = f"(?:in)?[kmgt]?{PER_SECOND}"
    patterns = [*(f"(?:link|port)?(?:{each})(?:{unit}|[kmgt]b?)?" for each in words), unit]
    squashed = {name: squash(name) for name in names}
    return [name for each in patterns for name in squashed if re.fullmatch(each, squashed[name])]


@lru_cache(maxsize=1024)
def is_rate(name: str) -> bool:
    return bool(rate_names([name], CAPACITY_WORDS + VOLUME_WORDS))


def is_total(cell: str) -> bool:
    return squash(cell) in _TOTALS


def weight_names(attributes: Iterable[str]) -> list[str]:
    """Those of `attributes` that sound like a weight, the likeliest first."""
    names = list(attributes)
    return [name for words in _WEIGHTS for name in names if words.fullmatch(squash(name))]


def unit_columns(names: Sequence[str]) -> dict[str, str]:
    """For each of `names` that has one, the name under which its units are."""
    known = {squash(name): name for name in names}
    units = {}
    for place, name in enumerate(names):
        for word in _UNIT_WORDS:
            if squash(name) == word:
                measured = weight_names(names[:place])[-1:] or weight_names(names)
                if place and is_rate(names[place - 1]):
                    measured = [names[place - 1]]
                units.update(dict.fromkeys(measured[:1], name))
            elif squash(name).endswith(word) and (stem := squash(name)[: -len(word)]) in known:
                units[known[stem]] = name
    return units


def topic(title: str, headings: Sequence[str] = ()) -> str | None:
    """Whether a table says that it holds "links" or "demands"."""
    if _DEMANDS.search(squash(title)):
        return "demands"
    if _LINKS.search(squash(title)):
        return "links"
    if weight_names(headings) or any(map(is_risk, headings)):
        return None
    return "demands" if any(_DEMANDS.search(squash(name)) for name in headings) else None


@lru_cache(maxsize=1024)
def is_status(name: str) -> bool:
    return bool(_STATUS.fullmatch(squash(name)))


def is_unbuilt(status: object) -> bool:
    return isinstance(status, str) and bool(_UNBUILT.match(squash(status[:40])))


def idle_signs(headings: Sequence[str], ends: Ends) -> list[tuple[int, re.Pattern[str]]]:
    """The columns of a cable inventory that can show a row to be no link, and the words that do."""
    signs = [(column, _UNBUILT) for column, name in enumerate(headings) if is_status(name)]
    if ports := [(column, _IDLE_PORT) for column in ends.ports if column is not None]:
        signs += [
            (at, _IDLE_TYPE) for at, name in enumerate(headings) if _TYPE.fullmatch(squash(name))
        ]
    return ports + signs
