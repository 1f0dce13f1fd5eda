"""One pair's route, in the names of the file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.engine.plan.routes import links_of
from ryu_app.offline.inventory import Inventory
from topology import NoDisjointPair, Path, Route, Router

ROLES = ("primary", "secondary")
MINUTES_A_YEAR = 525_600
_SLICE = 1_000_000


class SwitchPath(NamedTuple):
    """A path in the direction that was asked for."""

    switches: tuple[int, ...]
    links: tuple[Link, ...]
    length: float


class Shared(NamedTuple):
    """What would cut the route by failing alone."""

    switches: tuple[int, ...] = ()
    links: tuple[Link, ...] = ()
    srlg: tuple[str, ...] = ()


class Appraisal(NamedTuple):
    """What a plan adds to a pair's route. A figure is None where it cannot be had."""

    volume: float | None
    shortest: float | None  # the length of the shortest path
    reserved: float | None  # that of all the route's links
    down: float | None  # the share of the time for which cable cuts leave it no path
    down_alone: float | None  # the same for the primary alone

    def document(self) -> dict[str, float | None]:
        """The keys are public, in JSON and as columns of CSV."""
        shortest, reserved, down = self.shortest, self.reserved, self.down
        return {
            "volume": None if self.volume is None else tidy(self.volume),
            "shortest_length": None if shortest is None else tidy(shortest),
            "price": tidy(reserved / shortest) if shortest and reserved else None,
            "availability": None if down is None else tidy(1 - down),
            "minutes_down": None if down is None else tidy(down * MINUTES_A_YEAR),
        }


class TooLong(NamedTuple):
    """Why a route is over its router's `max_length`."""

    least_length: float  # a limit that would do
    proven: bool  # no lower one would
    may_fit: bool  # the budget ran out, so a route within the limit may yet exist


@dataclass(frozen=True)
class Answer:
    inventory: Inventory
    source: int
    target: int
    route: Route | None  # None where no path joins the two
    appraisal: Appraisal | None = None  # in a plan
    too_long: TooLong | None = None

    @classmethod
    def solve(cls, inventory: Inventory, router: Router, source: int, target: int) -> Answer:
        # The controller solves from the lower id, and uses that route in both directions.
        ends = (
            (source, target) if inventory.network.graph.is_directed() else sorted((source, target))
        )
        try:
            search = router.search(*ends)
        except nx.NetworkXNoPath:
            return cls(inventory, source, target, None)
        while not search.done:
            search.advance(_SLICE)
        route, least = search.best, search.least_length
        if least is None:
            return cls(inventory, source, target, route)
        may_fit = route.exhausted
        if may_fit and route.protection == "protected":
            # The budget may have gone on the least length, after it was proven that none fits.
            try:
                router.pair(*ends)
            except NoDisjointPair as refusal:
                may_fit = refusal.exhausted
        too_long = TooLong(tidy(least), not route.exhausted, may_fit)
        return cls(inventory, source, target, route, too_long=too_long)

    @property
    def protection(self) -> str:
        return self.route.protection if self.route else "down"

    @property
    def paths(self) -> dict[str, SwitchPath]:
        """The "primary" and then the "secondary", of those that the route has."""
        pair = (self.route.primary, self.route.secondary) if self.route else ()
        return {role: self._as_asked(path) for role, path in zip(ROLES, pair) if path}

    @property
    def shared(self) -> Shared:
        """The single points of failure, with the switches where edge-disjoint paths touch."""
        route = self.route
        if route is None:
            return Shared()
        other = set((route.secondary or route.primary).nodes)
        step = self._step(route.primary)
        return Shared(
            tuple([switch for switch in route.primary.nodes[1:-1] if switch in other][::step]),
            tuple([edge[-1] for edge in route.shared_edges][::step]),
            route.shared_risks,
        )

    def named(self, shared: Shared) -> dict[str, list[str]]:
        return {
            "switches": [self.inventory.names[switch] for switch in shared.switches],
            "links": [self.inventory.link_names[link] for link in shared.links],
            "srlg": list(shared.srlg),
        }

    def spell(self, path: SwitchPath) -> str:
        """As in "Bern > Basel (link 2) > Lyon". Only parallel links are numbered."""
        names, ordinals = self.inventory.names, self.inventory.ordinals
        words = [names[path.switches[0]]]
        for link, switch in zip(path.links, path.switches[1:]):
            words.append(names[switch] + (f" (link {ordinals[link]})" if link in ordinals else ""))
        return " > ".join(words)

    def document(self) -> dict[str, Any]:
        """The route as `--json` prints it. The keys are public."""
        route, paths = self.route, self.paths
        return {
            "src": self.inventory.names[self.source],
            "dst": self.inventory.names[self.target],
            "protection": self.protection,
            "cost": tidy(route.cost) if route else None,
            "lower_bound": tidy(route.lower_bound) if route else None,
            "optimal": bool(route and route.optimal),
            "exhausted": bool(route and route.exhausted),
            **{role: self._path_document(paths.get(role)) for role in ROLES},
            "shared": self.named(self.shared),
            **(self.appraisal.document() if self.appraisal else {}),
            **({"too_long": self.too_long._asdict()} if self.too_long else {}),
        }

    def _path_document(self, path: SwitchPath | None) -> dict[str, Any] | None:
        if path is None:
            return None
        return {
            "switches": [self.inventory.names[switch] for switch in path.switches],
            "links": [self.inventory.link_names[link] for link in path.links],
            "length": tidy(path.length),
        }

    def _step(self, path: Path) -> int:
        return 1 if path.nodes[0] == self.source else -1

    def _as_asked(self, path: Path) -> SwitchPath:
        step = self._step(path)
        return SwitchPath(path.nodes[::step], links_of(path)[::step], path.length)


def tidy(value: float) -> float:
    """Without the noise that sums of decimals leave in the last digits."""
    rounded = float(f"{value:.13g}")
    return int(rounded) if rounded.is_integer() else rounded


def figure(value: float) -> str:
    """For reading: two decimals, or three digits of a small number."""
    return f"{value:.3g}" if value < 1 else f"{value:,.2f}".rstrip("0").rstrip(".")
