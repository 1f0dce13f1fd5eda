"""What a pair's protection buys and what it costs: availability, and length over the shortest path.

Cables are cut independently, at a rate in proportion to their length, and each cut takes the same
mean time to mend. A path with a mean of `x` open cuts is then whole with probability exp(-x). A
stretch is down when both of its paths are, and a route when any stretch is. Switches do not fail.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.engine.plan.routes import links_of
from ryu_app.offline.answer import Appraisal
from ryu_app.offline.inventory import Inventory
from topology import Route
from topology.formats.errors import quote
from topology.formats.names import squash
from topology.formats.numerals import kilometres_in, number
from topology.formats.weights import MAX_WEIGHT, great_circle_km

_HOURS_A_YEAR = 8760
_LENGTH = re.compile(
    r"(?:link|fib(?:re|er)|cable)?(?:(?:dist|distance|length|len|lange)(?:in)?(km|mi|miles|m|met(?:re|er)s|ft|feet|)|(km|miles))"
)


class Cuts(NamedTuple):
    rate: float = 2.13  # in 1,000 km of cable in a year
    repair_hours: float = 12.0


class Appraiser:
    """Give it routes in the order of their sources, as it keeps one source's shortest paths."""

    def __init__(self, inventory: Inventory, cuts: Cuts) -> None:
        self.cuts = cuts
        kilometres, basis = _kilometres(inventory)
        per_km = cuts.rate / 1000 * cuts.repair_hours / _HOURS_A_YEAR
        self.note = (
            f"Availability is for {cuts.rate:g} cuts in 1,000 km a year and "
            f"{cuts.repair_hours:g} hours to mend one, on {basis}."
            if kilometres
            else "Availability is not given, as the lengths are not kilometres: "
            "it needs a length on every link, or coordinates on every node."
        )
        self.has_lengths = kilometres is not None
        self._open_cuts = {link: km * per_km for link, km in (kilometres or {}).items()}
        self._risks = {view.link: view.srlg for view in inventory.links}
        self._graph: nx.Graph[int] = nx.Graph()
        for view in sorted(inventory.links, key=lambda view: -view.cost):
            self._graph.add_edge(view.link.a.switch, view.link.b.switch, weight=view.cost)
        self._source: int | None = None
        self._distances: dict[int, float] = {}

    def appraise(self, route: Route | None, volume: float | None) -> Appraisal:
        if route is None:
            never = 1.0 if self.has_lengths else None
            return Appraisal(volume, None, None, never, never)
        source, target = route.primary.nodes[0], route.primary.nodes[-1]
        if source != self._source:
            self._source = source
            self._distances = nx.single_source_dijkstra_path_length(self._graph, source)
        spare = sum(each.secondary.length for each in route.stretches if each.secondary)
        down, alone = None, None
        if self.has_lengths:
            down, alone = self._down(route), self._broken(links_of(route.primary))
        return Appraisal(volume, self._distances[target], route.primary.length + spare, down, alone)

    def _down(self, route: Route) -> float:
        down = 0.0
        for stretch in route.stretches:
            primary = links_of(stretch.primary)
            chance = self._broken(primary)
            if stretch.secondary:
                secondary = links_of(stretch.secondary)
                chance *= self._broken(secondary)
                for risk in route.shared_risks:
                    # The file does not say how far two links share a duct, so take all they can.
                    together = min(
                        self._broken(link for link in path if risk in self._risks[link])
                        for path in (primary, secondary)
                    )
                    chance += (1 - chance) * together
            down += (1 - down) * chance
        return down

    def _broken(self, links: Iterable[Link]) -> float:
        return -math.expm1(-sum(map(self._open_cuts.__getitem__, links)))


def _kilometres(inventory: Inventory) -> tuple[dict[Link, float] | None, str]:
    """Each link's length on the ground, which need not be its weight, and where that comes from."""
    network = inventory.network
    links = {view.link: inventory.attributes[view.link] for view in inventory.links}
    for name in sorted(next(iter(links.values()), ()), key=lambda name: name != network.weight):
        if found := _LENGTH.fullmatch(squash(name)):
            unit = network.graph.graph["units"].get(name) or found[1] or found[2] or ""
            lengths = {
                link: length * (kilometres_in(unit) or 1)
                for link, data in links.items()
                if (length := number(data.get(name))) is not None and 0 <= length <= MAX_WEIGHT
            }
            if len(lengths) == len(links) and any(lengths.values()):
                return lengths, quote(name) + ("" if unit else ", taken as kilometres")
    places = inventory.positions
    if links and all(end.switch in places for link in links for end in link):
        return {
            link: great_circle_km(places[link.a.switch], places[link.b.switch]) for link in links
        }, "great-circle kilometres"
    return None, ""
