"""JSON and CSV for other programs.

Routes are written as they are found, since all pairs of a large network are too many to keep.
CSV cells are escaped so that a spreadsheet neither runs a name as a formula nor rewrites it.
"""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from typing import Any, TextIO

from ryu_app.domain.settings import Policy
from ryu_app.offline.answer import ROLES, Answer, tidy
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.survey import Survey
from topology.formats.errors import printable

_COLUMNS = (
    "src",
    "dst",
    "protection",
    "cost",
    "lower_bound",
    "optimal",
    "primary_length",
    "secondary_length",
    "primary",
    "secondary",
    "shared_switches",
    "shared_links",
    "shared_srlg",
)
_APPRAISAL_COLUMNS = ("volume", "shortest_length", "price", "availability", "minutes_down")
# A spreadsheet may start a cell at a semicolon too, whatever the quotes say.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Such as 007, 1e5, 3-4 or MAR1, which it would rewrite as a number or a date.
_REWRITTEN = re.compile(
    r"(?![1-9]\d{0,10}$|0$)\d[\d.,:/e%-]*|true|false"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[ ./-]?\d{1,4}",
    re.IGNORECASE,
)


def preamble(inventory: Inventory, policy: Policy, notes: Iterable[str]) -> dict[str, Any]:
    """The keys that open the JSON of both `route` and `plan`."""
    network = inventory.network
    return {
        "switches": len(inventory.names),
        "links": inventory.link_count,
        "policy": str(policy),
        "weight": network.weight,
        "notes": [network.weight_note, *notes],
    }


def json_row(answer: Answer) -> str:
    """A route for `write_json`."""
    return json.dumps(answer.document())


def write_json(out: TextIO, head: dict[str, Any], rows: Iterable[str], survey: Survey) -> None:
    """One object: `head`, the routes, then the totals. `rows` must come from `survey`."""
    out.write(json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "routes": [')
    for place, row in enumerate(rows):
        out.write(f"{',' if place else ''}\n    {row}")
    out.write("\n  ]," + json.dumps(survey.document(), indent=2).removeprefix("{") + "\n")


def csv_row(answer: Answer) -> str:
    """A line for `write_csv`."""
    figures = answer.appraisal.document() if answer.appraisal else {}
    cells = [_as_text(cell) if isinstance(cell, str) else cell for cell in _row(answer)]
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([*cells, *map(figures.get, _APPRAISAL_COLUMNS)])
    return line.getvalue()


def write_csv(out: TextIO, inventory: Inventory, rows: Iterable[str]) -> None:
    risks = [risk for view in inventory.links for risk in view.srlg]
    if not all(name.isascii() for name in (*inventory.names.values(), *risks)):
        out.write("\ufeff")  # without the mark, Excel takes UTF-8 for the local code page
    out.write(",".join(_COLUMNS + _APPRAISAL_COLUMNS) + "\n")
    for row in rows:
        out.write(row)


def _row(answer: Answer) -> list[object]:
    names, route = answer.inventory.names, answer.route
    row: list[object] = [names[answer.source], names[answer.target], answer.protection]
    if route is None:
        return row + [None] * (len(_COLUMNS) - len(row))
    paths = list(map(answer.paths.get, ROLES))
    return [
        *row,
        tidy(route.cost),
        tidy(route.lower_bound),
        "yes" if route.optimal else "no",
        *[path and tidy(path.length) for path in paths],
        *[path and answer.spell(path) for path in paths],
        *[printable(" | ".join(each)) for each in answer.named(answer.shared).values()],
    ]


def _as_text(cell: str) -> str:
    return f"'{cell}" if _REWRITTEN.fullmatch(cell) else _FORMULA.sub(r"\1'", cell)
