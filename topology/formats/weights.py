"""What a link weighs: an attribute, one hop, or its great-circle length."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx

from topology.formats.columns import is_port, weight_names
from topology.formats.errors import InputError, counted, printable, quote, some
from topology.formats.graph_builder import Graph, Point
from topology.formats.names import squash
from topology.formats.numerals import number

EARTH_RADIUS_KM = 6371.0088
MAX_WEIGHT = 1e15  # far from where a sum would overflow

Key = tuple[str, str, int]


class Weights(NamedTuple):
    name: str  # an attribute, "hops" or "distance"
    values: dict[Key, float]
    sentence: str


class _LackingError(InputError):
    """The file does not have what this weight needs; the automatic choice moves on."""


def weigh(graph: Graph, names: Mapping[str, str], choice: str | None) -> Weights:
    """The weight of every link but the self-loops. With no `choice`, the best the file allows."""
    links = _Links(graph, names)
    if choice is None:
        return links.automatic()
    if squash(choice) == "hops":
        return links.hops()
    spelt = [name for name in links.attributes if squash(name) == squash(choice)]
    try:
        if spelt:
            return links.attribute(choice if choice in spelt else spelt[0])
        if squash(choice) == "distance":
            return links.distance()
        raise _LackingError(f"no link has the attribute {quote(choice)}")
    except _LackingError as lack:
        raise InputError(
            f"{lack}; this file can be weighed by {some(links.usable(), 12)}"
        ) from None


def great_circle_km(one: Point, other: Point) -> float:
    lon1, lat1, lon2, lat2 = map(math.radians, (*one, *other))
    haversine = (
        math.sin((lat2 - lat1) / 2) ** 2
        + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


class _Links:
    def __init__(self, graph: Graph, names: Mapping[str, str]) -> None:
        self._graph = graph
        self._names = names
        self._links = {
            (u, v, k): data for u, v, k, data in graph.edges(keys=True, data=True) if u != v
        }
        self.attributes = list(
            dict.fromkeys(name for data in self._links.values() for name in data)
        )

    def numeric(self) -> list[str]:
        found = (
            name
            for data in self._links.values()
            for name, value in data.items()
            if number(value) is not None and name not in ("key", "id") and not is_port(name)
        )
        return list(dict.fromkeys(found))

    def usable(self) -> list[str]:
        """The choices that have a value for every link."""
        links, nodes = self._links, self._graph.nodes
        placed = all("position" in nodes[end] for link in links for end in link[:2])
        whole = [name for name in self.numeric() if all(name in data for data in links.values())]
        return ["hops", *["distance"] * placed, *map(quote, whole)]

    def automatic(self) -> Weights:
        candidates = weight_names(self.attributes)
        column = self._graph.graph.get("weight_column")
        if column in candidates:  # "weight" is then a copy of it
            candidates = [name for name in candidates if name == column or name != "weight"]
        passed_over = []
        for name in [*candidates, None]:
            try:
                chosen = self.distance() if name is None else self.attribute(name)
                if any(chosen.values.values()):
                    break
                passed_over.append(
                    f"{'the distance' if name is None else quote(name)} is always zero"
                )
            except _LackingError as lack:
                passed_over.append(str(lack))
        else:
            chosen = self.hops()
            others = [quote(name) for name in self.numeric() if name not in (*candidates, "weight")]
            if others:
                passed_over.append(f"not known as a weight, so not used: {some(others)}")
        why = f" ({'; '.join(passed_over)})" if passed_over else ""
        return chosen._replace(sentence=f"{chosen.sentence[:-1]}{why}.")

    def hops(self) -> Weights:
        return Weights("hops", dict.fromkeys(self._links, 1.0), "Lengths are hop counts.")

    def distance(self) -> Weights:
        positions = nx.get_node_attributes(self._graph, "position")
        if not positions:
            raise _LackingError("the file has no longitudes and latitudes")
        linked = dict.fromkeys(end for link in self._links for end in link[:2])
        if lacking := [self._names[node] for node in linked if node not in positions]:
            raise _LackingError(
                f"coordinates are missing for {counted(len(lacking), 'node')}: {some(lacking, 3)}"
            )
        # Whole metres: the last bits of a sine differ between machines, and would break ties.
        values = {
            (u, v, key): round(great_circle_km(positions[u], positions[v]), 3)
            for u, v, key in self._links
        }
        # A bare pair of numbers might be a place on a drawing.
        bare = any("pos" in self._graph.nodes[node] for node in linked)
        assumed = ", taking coordinates as longitude and latitude" if bare else ""
        return Weights("distance", values, f"Lengths are great-circle kilometres{assumed}.")

    def attribute(self, name: str) -> Weights:
        if problem := self._graph.graph["unreadable"].get(name):
            raise InputError(problem)
        values, lacking = {}, []
        for link, data in self._links.items():
            given = data.get(name)
            value = number(given)
            if given in (None, ""):
                lacking.append(self._describe(link))
            elif value is None or not 0 <= value <= MAX_WEIGHT:
                raise InputError(
                    f"{quote(name)} is {quote(given)} on the link {self._describe(link)}, "
                    f"and a weight must be a number from 0 to {MAX_WEIGHT:g}"
                )
            else:
                values[link] = value
        if lacking:
            raise _LackingError(
                f"{quote(name)} is missing on {counted(len(lacking), 'link')}: {some(lacking, 3)}"
            )
        unit = self._graph.graph["units"].get(name)
        said = f"{quote(name)}, in {unit}" if unit else quote(name)
        return Weights(printable(name), values, f"Lengths are the link attribute {said}.")

    def _describe(self, link: Key) -> str:
        return f"{self._names[link[0]]} - {self._names[link[1]]}"
