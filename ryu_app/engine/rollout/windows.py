"""Drains with a window: which of them are in force, by the wall clock.

A window was checked against the network when it was asked for, perhaps days ago. So unless it was
forced, it waits to open while it would cut off a route that only passes through.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from ryu_app.domain.intents import Drain, name_of_part
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import DrainView, RouteKey
from ryu_app.engine.plan.graph import Components, GraphUpdater

_RECHECK_SECONDS = 1.0


class Windows:
    def __init__(
        self,
        graph: GraphUpdater,
        routes: Iterable[RouteKey],
        wall_clock: Callable[[], float],
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        """`routes` is a live view."""
        self._graph = graph
        self._routes = routes
        self._wall_clock = wall_clock
        self._settings = settings
        self._journal = journal
        self._drains: tuple[Drain, ...] = ()
        self._held: dict[Drain, int] = {}  # those that are due, with the routes in their way
        self._next_check = 0.0

    def declare(self, drains: tuple[Drain, ...]) -> None:
        self._drains = drains
        self._update()

    def tick(self, now: float) -> None:
        if now < self._next_check or not any(each.has_window for each in self._drains):
            return
        self._next_check, before, held = now + _RECHECK_SECONDS, self._graph.drains, self._held
        self._update()
        for drain in self._drains:
            name, is_open = (
                name_of_part(drain.target, self._settings()),
                drain in self._graph.drains,
            )
            if is_open and drain not in before:
                self._journal.note(now, "info", "drained", f"{name} is drained, as scheduled")
            elif drain in before and not is_open:
                text = f"{name} is undrained, as its window has closed"
                self._journal.note(now, "info", "undrained", text)
            elif drain in held and drain not in self._held:
                text = f"{name} was never drained, and its window has closed"
                self._journal.note(now, "warning", "drain_held", text)
            elif drain in self._held and drain not in held:
                text = f"{name} is not drained yet: it waits for {self._awaited_by(drain)}"
                self._journal.note(now, "warning", "drain_held", text)

    def scheduled(self) -> Iterator[DrainView]:
        """Those that have yet to open."""
        wall = self._wall_clock()
        for drain in self._drains:
            if drain not in self._graph.drains and not drain.is_over(wall):
                yield DrainView(drain, False, self._awaited_by(drain), is_open=False)

    def _awaited_by(self, drain: Drain) -> str:
        if count := self._held.get(drain):
            return f"another way for {count} of the routes, which it would cut off"
        return "its window to open"

    def _update(self) -> None:
        wall, opened = self._wall_clock(), list[Drain]()
        due = [
            each for each in self._drains if (each.starts or 0) <= wall and not each.is_over(wall)
        ]
        in_force, self._held = {each.target for each in self._graph.drains}, {}
        for drain in due:
            is_checked = drain.starts is None or drain.force or drain.target in in_force
            if not is_checked and (count := self._cuts_off(drain, opened)):
                self._held[drain] = count
            else:
                opened.append(drain)
        self._graph.set_drains(tuple(opened))

    def _cuts_off(self, drain: Drain, others: list[Drain]) -> int:
        links = [k for k in self._graph.current.links if not any(d.covers(k) for d in others)]
        before, after = Components(links), Components(k for k in links if not drain.covers(k))
        return sum(
            before.of(key.src) == before.of(key.dst) and after.of(key.src) != after.of(key.dst)
            for key in self._routes
            if not key.goes_with(drain)
        )
