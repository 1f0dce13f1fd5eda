"""REPETITA: sections of nodes, arcs and demands, which give their ends by place from 0."""

from __future__ import annotations

import io
import re

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import GraphBuilder
from topology.formats.numerals import number

_SECTION = re.compile(r"(NODES|EDGES|DEMANDS)(?: (\d{1,9}))?")
_COLUMNS = {
    "NODES": ["label", "x", "y"],
    "EDGES": ["label", "src", "dest", "weight", "bw", "delay"],
    "DEMANDS": ["label", "src", "dest", "bw"],
}
_UNITS = {"bw": "bw (kbps)"}


def parse_repetita(text: str) -> GraphBuilder:
    builder = GraphBuilder(directed=True)
    section, headings = "NODES", _COLUMNS["NODES"]
    stated: dict[str, tuple[int, int]] = {}
    for line, raw in enumerate(io.StringIO(text), 1):
        cells = raw.split(maxsplit=100)
        if not cells or cells[0].startswith("#"):
            continue
        if start := _SECTION.fullmatch(" ".join(cells)):
            section, headings = start[1], _COLUMNS[start[1]]
            if start[2]:
                stated[section] = int(start[2]), line
        elif cells[:3] == _COLUMNS[section][:3]:
            headings = cells
        elif len(cells) != len(headings):
            raise InputError(
                f"expected {quote(' '.join(headings))}, found {quote(raw.strip())}", line
            )
        elif section == "NODES":
            builder.add_node(len(builder.nodes), {"label": cells[0], "xy": cells[1:3]}, line)
        elif section == "EDGES":
            values = {
                _UNITS.get(name, name): cell if (value := number(cell)) is None else value
                for name, cell in zip(headings[3:], cells[3:])
            }
            builder.add_link(cells[1], cells[2], {"id": cells[0], **values}, line)
        else:
            builder.demands.append((cells[1], cells[2]))
            builder.volumes.append(f"{cells[-1]} kbps")
    for section, found in zip(_COLUMNS, map(len, (builder.nodes, builder.links, builder.demands))):
        count, line = stated.get(section, (found, 0))
        if count != found:
            raise InputError(f"{section} promises {count:,} rows, and {found:,} follow", line)
    return builder
