"""The routes of many pairs, summed up as they go by so that none has to be kept."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import Limits, Policy
from ryu_app.offline.answer import Answer, tidy
from ryu_app.offline.capacity import Capacity
from ryu_app.offline.inventory import Inventory


class WeakPoint(NamedTuple):
    kind: str  # switch, link or srlg
    name: str
    pairs: int


class Survey:
    """Covers `demands`, which are pairs of the file's nodes, or else all pairs."""

    def __init__(
        self,
        inventory: Inventory,
        policy: Policy,
        budget: int | None = None,
        demands: Iterable[tuple[str, str]] | None = None,
        survive: int = 2,
    ) -> None:
        self.inventory = inventory
        self.policy = policy
        self._router = inventory.router(policy, budget)
        self._pairs: Iterable[tuple[int, int]] = combinations(inventory.names, 2)
        self.size = len(inventory.names) * (len(inventory.names) - 1) // 2
        if demands is not None:
            # In the order of their lower ends, because the router keeps its work by source.
            self._pairs = sorted(
                ((inventory.dpids[a], inventory.dpids[b]) for a, b in demands), key=sorted
            )
            self.size = len(self._pairs)
        self.capacity = Capacity(inventory, survive)
        self.protection = dict.fromkeys(("protected", "partial", "unprotected", "down"), 0)
        self.cost = self.lower_bound = 0.0
        self.optimal = self.exhausted = 0
        self._switches: Counter[int] = Counter()
        self._links: Counter[Link] = Counter()
        self._risks: Counter[str] = Counter()

    def run(self) -> Iterator[Answer]:
        """Solve each pair in turn. The totals are complete when this is."""
        for source, target in self._pairs:
            answer = Answer.solve(self.inventory, self._router, source, target)
            self._count(answer)
            yield answer

    def weak_points(self) -> list[WeakPoint]:
        """The single points of failure, worst first. A switch's own pairs do not count."""
        names, link_names = self.inventory.names, self.inventory.link_names
        points = [WeakPoint("switch", names[each], n) for each, n in self._switches.items()]
        points += [WeakPoint("link", link_names[each], n) for each, n in self._links.items()]
        points += [WeakPoint("srlg", each, n) for each, n in self._risks.items()]
        return sorted(points, key=lambda point: (-point.pairs, point.kind, point.name))

    def document(self) -> dict[str, Any]:
        """The totals as `--json` prints them, once `run` has finished. The keys are public."""
        return {
            "pairs": self.size,
            "protection": self.protection,
            "cost": tidy(self.cost),
            "lower_bound": tidy(self.lower_bound),
            "optimal": self.optimal,
            "exhausted": self.exhausted,
            "single_points_of_failure": [point._asdict() for point in self.weak_points()],
            "needs": [needs._asdict() for needs in self.capacity.needs()],
            "highest_label": self.capacity.highest_label,
            "labels_fit": self.capacity.highest_label <= Limits().labels,
        }

    def _count(self, answer: Answer) -> None:
        self.protection[answer.protection] += 1
        route = answer.route
        if route is None:
            return
        self.cost += route.cost
        self.lower_bound += route.lower_bound
        self.optimal += route.optimal
        self.exhausted += route.exhausted
        shared = answer.shared
        self._switches.update(shared.switches)
        self._links.update(shared.links)
        self._risks.update(shared.srlg)
        self.capacity.add(route)
