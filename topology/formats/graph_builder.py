"""What every parser fills in, and the one place that turns it into a graph.

So ids, labels, positions, units, risk groups and cables follow the same rules in every format, and
a parser knows only its own syntax.
"""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import networkx as nx

from topology.formats.cables import Link, OppositeLinks, find_cables
from topology.formats.columns import (
    is_cable_id,
    is_rate,
    is_risk,
    is_status,
    is_unbuilt,
    unit_columns,
    weight_names,
)
from topology.formats.errors import InputError, UnknownFormatError, counted, printable, quote, some
from topology.formats.limits import MAX_BYTES, MAX_ITEMS, MAX_VALUES, Quota
from topology.formats.names import skeleton, squash
from topology.formats.numerals import Cell, is_blank, number, read_column
from topology.formats.risks import gather_risks

if TYPE_CHECKING:
    Graph = nx.MultiGraph[str]
else:
    Graph = nx.MultiGraph  # only the type stubs make it generic

Attributes = dict[str, Any]
Point = tuple[float, float]


@dataclass
class GraphBuilder:
    directed: bool = False
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    demands: list[tuple[str, str]] = field(default_factory=list)
    volumes: list[object] = field(default_factory=list)  # one for each demand, as it is written
    notes: list[str] = field(default_factory=list)
    boxes: set[str] = field(default_factory=set)  # the nodes of a drawing that only group others
    delimiter: str | None = None  # of a table, whose values are all still text
    headed: bool = True  # false for a table with no header, which may be no table at all
    risk_groups: int = 0  # how many `build` found in the file

    def __post_init__(self) -> None:
        self._nodes, self._links = Quota(MAX_ITEMS, "nodes"), Quota(MAX_ITEMS, "links")
        # Defaults and aliases let a small file give every link a large value.
        self._values = Quota(MAX_VALUES, "values")
        self._text = Quota(2 * MAX_BYTES, "characters on its links")

    def add_node(
        self, node: object, attributes: Attributes, line: int | None = None, *, box: bool = False
    ) -> None:
        name = _identifier(node, "a node has no id", line)
        if name in self.nodes:
            raise InputError(f"two nodes have the id {quote(name)}", line)
        self._nodes.take(1, line)
        self.nodes[name] = attributes
        if box:
            self.boxes.add(name)

    def mention(self, node: str, attributes: Attributes, line: int | None = None) -> str:
        """Adds a node unless it is there already, and returns its id."""
        name = _identifier(node, "a node has no id", line)
        if name not in self.nodes:
            self.add_node(name, attributes, line)
        return name

    def add_link(
        self,
        source: object,
        target: object,
        attributes: Attributes,
        line: int | None = None,
        ports: tuple[str, str] = ("", ""),
    ) -> None:
        one = _identifier(source, "a link has no source", line)
        other = _identifier(target, "a link has no target", line)
        values = [
            item
            for each in attributes.values()
            for item in (each if type(each) is list else [each])
        ]
        self._links.take(1, line)
        self._values.take(len(values), line)
        texts = (text for text in (one, other, *ports, *values) if isinstance(text, str))
        self._text.take(sum(map(len, texts)), line)
        table = self.delimiter is not None
        ids = (str(value).strip() for name, value in attributes.items() if is_cable_id(name, table))
        cable = next((each.casefold() for each in ids if not is_blank(each)), "")
        self.links.append(Link(one, other, attributes, line, ports, cable))

    def note_lookalikes(self) -> None:
        """Where links bring their nodes into being, a name typed in two ways splits a node."""
        first: dict[tuple[str, ...], str] = {}
        twins = {name: first.setdefault(skeleton(name), name) for name in self.nodes}
        alike: dict[str, str] = {}
        for link in self.links:
            for name in (link.source, link.target):
                if twins[name] != name:
                    where = f" on line {link.line}" if link.line else ""
                    alike.setdefault(name, f"{quote(name)}{where} and {quote(twins[name])}")
        if alike:
            self.notes.append(
                f"These look alike but count as different nodes: {some(list(alike.values()), 3)}."
            )

    def build(self, opposite_links: OppositeLinks = "auto", *, two_way: bool = False) -> Graph:
        """The graph, with the notes and demands in `graph.graph`. Raises `InputError`.

        A directed file keeps its arcs unless `two_way` is set.
        """
        self._check_nodes()
        graph: Graph = nx.MultiDiGraph() if self.directed and not two_way else nx.MultiGraph()
        graph.add_nodes_from(self.nodes.items())
        _name_and_place(graph, self.notes)
        self.notes += gather_risks(self.links)
        self.risk_groups = len({g for link in self.links for g in link.attributes.get("srlg", ())})
        if stray := [quote(name) for name in self.attributes if is_risk(name)]:
            if not self.risk_groups and any(v for n, v in self.attributes.items() if is_risk(n)):
                raise InputError(
                    f"the risk groups are listed apart from the links, under {some(stray)}; "
                    "give each link its groups in an attribute srlg"
                )
            self.notes.append(f"Risk groups are read from links, so {some(stray)} is not used.")
        graph.graph.update(self.attributes)
        graph.graph.update(self._read_numbers(), notes=self.notes, demands=self.demands)
        links = self.links
        if not graph.is_directed():
            links, notes = find_cables(
                links,
                opposite_links,
                self.directed,
                lambda node: printable(graph.nodes[node]["label"][:100]),
            )
            self.notes += notes
        for link in links:
            # The file's own edge keys are not used: they may repeat, and a repeat replaces a link.
            key = graph.add_edge(link.source, link.target)
            graph.edges[link.source, link.target, key].update(link.attributes)
        return graph

    def _check_nodes(self) -> None:
        for link in self.links:
            for end in (link.source, link.target):
                if end not in self.nodes:
                    raise InputError(f"a link ends at {quote(end)}, which is not a node", link.line)
        self.nodes = {node: data for node, data in self.nodes.items() if node not in self.boxes}
        links = [link for link in self.links if self.boxes.isdisjoint((link.source, link.target))]
        if lost := len(self.links) - len(links):
            self.notes.append(f"Left out, as a group box is no switch: {counted(lost, 'link')}.")
        self.links = [
            link
            for link in links
            if not any(is_status(name) and is_unbuilt(v) for name, v in link.attributes.items())
        ]
        if lost := len(links) - len(self.links):
            self.notes.append(f"Left out, as planned or retired: {counted(lost, 'link')}.")
        if not self.nodes:
            raise InputError("the file holds no nodes")

    def _read_numbers(self) -> Attributes:
        """Turns text into numbers, in one unit for each attribute, and says how that went."""
        holders: defaultdict[str, list[Link]] = defaultdict(list)
        for link in self.links:
            for name in link.attributes:
                if name != "srlg":
                    holders[name].append(link)
        table = self.delimiter is not None
        weights, units = weight_names(holders), unit_columns(list(holders))
        weight = weights[0] if table and weights else None
        # For a column that is not all numbers, what to say should it be chosen as the weight.
        unreadable, found = {}, {}
        for name in holders if table else [n for n in holders if n in (*weights, "label")]:
            links = [link for link in holders[name] if link.attributes[name] is not None]
            plain = all(number(link.attributes[name]) is not None for link in links)
            if name in units.values() or (plain and not table and name not in units):
                continue
            if name in units and is_rate(name):  # `rates` reads these, with the unit in the text
                for link in links:
                    unit = link.attributes.get(units[name], "")
                    link.attributes[name] = f"{link.attributes[name]} {unit}".strip()
                continue
            cells = {
                link: Cell(text, link.line, str(link.attributes.get(units.get(name, "")) or ""))
                for link in links
                if not is_blank(text := str(link.attributes[name]).strip())
            }
            try:
                values, found[name] = read_column(list(cells.values()), self.delimiter or "", name)
            except InputError as error:
                if table or name in units:
                    unreadable[name] = f"{error} (column {quote(name)})"
                if name == weight:
                    kind = InputError if self.headed else UnknownFormatError
                    raise kind(unreadable[name]) from None
                continue
            for link, value in zip(cells, values):
                link.attributes[name] = value
                if name == weight:
                    link.attributes["weight"] = value  # where networkx and Router look by default
            for link in links:
                if link not in cells:
                    del link.attributes[name]
        about: Attributes = {"unreadable": unreadable, "units": found}
        return about | ({"weight_column": weight} if weight else {})


def objects(document: Attributes, key: str) -> list[Attributes]:
    """The list of JSON objects under `key`."""
    items = document.get(key)
    if not isinstance(items, list):
        raise InputError(f'expected a list under "{key}"')
    for item in items:
        if not isinstance(item, dict):
            raise InputError(f'"{key}" must list objects, not {quote(item)}')
    return items


def _identifier(value: object, absent: str, line: int | None) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    name = "" if value is None or isinstance(value, dict) else str(value).strip()
    if not name:
        raise InputError(absent, line)
    return unicodedata.normalize("NFC", name)  # an escape may spell a decomposed accent


def _first(attributes: Mapping[str, Any], names: Iterable[str]) -> Any:
    found = {squash(key): value for key, value in attributes.items() if value not in (None, "")}
    return next((found[name] for name in names if name in found), None)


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
        shown = "" if label is None else str(label).strip()
        data["label"] = unicodedata.normalize("NFC", shown) or node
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
