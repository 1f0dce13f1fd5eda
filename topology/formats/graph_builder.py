"""What every parser fills in, and the one place that turns it into a graph.

So ids, labels, positions and risk groups follow the same rules in every format, and a parser
knows only its own syntax.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import networkx as nx

from topology.formats.errors import InputError, quote, some

if TYPE_CHECKING:
    Graph = nx.MultiGraph[str]
else:
    Graph = nx.MultiGraph  # only the type stubs make it generic

Attributes = dict[str, Any]
Point = tuple[float, float]

RISK_NAMES = ("srlg", "srlgs", "riskgroup", "riskgroups", "sharedrisk", "sharedriskgroups")


@dataclass
class GraphBuilder:
    directed: bool = False
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[tuple[str, str, Attributes, int | None]] = field(default_factory=list)
    demands: list[tuple[str, str]] = field(default_factory=list)
    volumes: list[object] = field(default_factory=list)  # one for each demand, as it is written
    notes: list[str] = field(default_factory=list)
    # For a column that is not all numbers, what to say should it be chosen as the weight.
    unreadable: dict[str, str] = field(default_factory=dict)

    def add_node(self, node: object, attributes: Attributes, line: int | None = None) -> None:
        name = _identifier(node, "a node has no id", line)
        if name in self.nodes:
            raise InputError(f"two nodes have the id {quote(name)}", line)
        self.nodes[name] = attributes

    def add_link(
        self, source: object, target: object, attributes: Attributes, line: int | None = None
    ) -> None:
        one = _identifier(source, "a link has no source", line)
        other = _identifier(target, "a link has no target", line)
        self.links.append((one, other, attributes, line))

    def build(self) -> Graph:
        """The graph, with the notes and demands in `graph.graph`. Raises `InputError`."""
        if not self.nodes:
            raise InputError("the file holds no nodes")
        graph: Graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(self.nodes.items())
        _name_and_place(graph, self.notes)
        for source, target, attributes, line in self.links:
            for end in (source, target):
                if end not in self.nodes:
                    raise InputError(f"a link ends at {quote(end)}, which is not a node", line)
            # The file's own edge keys are not used: they may repeat, and a repeat replaces a link.
            key = graph.add_edge(source, target)
            link = graph.edges[source, target, key]
            link.update(attributes)
            risks = _take(link, RISK_NAMES)
            if groups := _risk_groups(risks):
                link["srlg"] = groups
        graph.graph.update(self.attributes)
        graph.graph.update(notes=self.notes, demands=self.demands, unreadable=self.unreadable)
        return graph


@lru_cache(maxsize=1024)
def squash(name: str) -> str:
    """An attribute's name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def number(value: object) -> float | None:
    """`value` as a finite number, if it is one or spells one."""
    if isinstance(value, bool) or not isinstance(value, (int, float, str)):
        return None
    try:
        result = float(value)
    except (ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def _identifier(value: object, absent: str, line: int | None) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    name = "" if value is None or isinstance(value, dict) else str(value).strip()
    if not name:
        raise InputError(absent, line)
    return name


def _first(attributes: Mapping[str, Any], names: Iterable[str]) -> Any:
    found = {squash(key): value for key, value in attributes.items() if value not in (None, "")}
    return next((found[name] for name in names if name in found), None)


def _take(attributes: Attributes, names: Iterable[str]) -> list[Any]:
    return [attributes.pop(key) for key in list(attributes) if squash(key) in names]


def _risk_groups(values: list[Any]) -> list[str]:
    groups: list[str] = []
    for value in values:
        if isinstance(value, list):
            groups += [str(item).strip() for item in value if item is not None]
        elif value is not None:
            groups += [part.strip() for part in re.split(r"[,;|\n]", str(value))]
    return sorted(set(groups) - {""})


def _point(value: object) -> Point | None:
    if isinstance(value, (list, tuple)) and len(value) == 2:
        x, y = map(number, value)
        if x is not None and y is not None:
            return x, y
    return None


def _on_earth(point: Point) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def _name_and_place(graph: Graph, notes: list[str]) -> None:
    """Give each node `label`, `position` (on the Earth) and `xy` (in a drawing), where known."""
    bare = {node: point for node, data in graph.nodes.items() if (point := _point(data.get("pos")))}
    # `pos` has no unit. It counts as degrees if it fits the globe and is not a unit-square layout.
    degrees = all(map(_on_earth, bare.values())) and any(
        max(map(abs, point)) > 1.5 for point in bare.values()
    )
    misplaced = []
    for node, data in graph.nodes.items():
        label = _first(data, ("label", "name"))
        data["label"] = ("" if label is None else str(label).strip()) or node
        stated = (
            _first(data, ("longitude", "lon", "long", "lng")),
            _first(data, ("latitude", "lat")),
        )
        given = data.pop("position", None)
        position = _point(stated) or _point(given) or (bare.get(node) if degrees else None)
        drawn = _point(data.pop("xy", None)) or _point((data.get("x"), data.get("y")))
        if position and _on_earth(position):
            data["position"] = position
        elif position or given or stated != (None, None):
            misplaced.append(f"{quote(data['label'])} at {quote(position or given or stated)}")
        elif xy := drawn or bare.get(node):
            data["xy"] = xy
    if misplaced:
        notes.append(
            f"Positions that are not a longitude and a latitude are left out: {some(misplaced, 3)}."
        )
