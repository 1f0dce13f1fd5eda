"""What has happened to routes, kept within bounds and found by their ends or by a name."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Literal, NamedTuple

from ryu_app.domain.snapshot import Protection, RouteKey

ChangeKind = Literal[
    "failed_over", "lost_protection", "down", "restored", "regained_protection", "moved"
]
MOST_CHANGES = 20  # for each route, and for each flow, circuit and segment
_MOST_HISTORIES = 20_000


class RouteChange(NamedTuple):
    time: float  # on the core's monotonic clock
    route: RouteKey
    kind: ChangeKind
    protection: Protection  # from then on
    why: str
    exposed: float | None = None  # where it has got better: the seconds for which it was worse


class Histories:
    """A history outlives its route, until those that have changed since crowd it out."""

    def __init__(self) -> None:
        self._by_key: OrderedDict[Hashable, tuple[RouteChange, ...]] = OrderedDict()

    def add(self, change: RouteChange, names: Iterable[str]) -> None:
        """`names` are those of the flows, the circuit or the segment on its route."""
        for key in (change.route, *names):
            self._by_key[key] = (*self._by_key.pop(key, ())[1 - MOST_CHANGES :], change)
            if len(self._by_key) > _MOST_HISTORIES:
                self._by_key.popitem(last=False)

    def named(self, name: str) -> list[RouteChange]:
        return list(self._by_key.get(name, ()))

    def of_routes(self) -> list[tuple[RouteChange, ...]]:
        return [changes for key, changes in self._by_key.items() if not isinstance(key, str)]
