"""Link states, with a hold-down that grows while a link flaps."""

from __future__ import annotations

from typing import NamedTuple

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import CurrentSettings, Timers
from ryu_app.domain.snapshot import LinkState


class _Record(NamedTuple):
    hold: float
    failed_at: float


class Links:
    def __init__(self, changed: dict[Link, LinkState | None], settings: CurrentSettings) -> None:
        self._settings = settings
        self.states: dict[Link, LinkState] = {}
        self._changed = changed
        self._held_until: dict[Link, float] = {}
        # Outlives the link, or a bad cable could shed its record by being forgotten.
        self._records: dict[Link, _Record] = {}

    def update(self, link: Link, works: bool, now: float) -> None:
        state = self.states.get(link)
        if works and state in (None, "down"):
            if record := self._records.get(link):
                self._held_until[link] = now + record.hold
            self._set(link, "held" if record else "up")
        elif not works and state != "down":
            if state is not None:
                self._records[link] = _Record(
                    self._next_hold(link, now, self._settings().timers), now
                )
            self._set(link, "down")

    def forget(self, link: Link) -> None:
        if link in self.states:
            self._held_until.pop(link, None)
            self._changed.setdefault(link, self.states.pop(link))

    def tick(self, now: float) -> None:
        for link, until in list(self._held_until.items()):
            if now >= until:
                self._set(link, "up")
        for link, record in list(self._records.items()):
            if self.states.get(link) != "down" and now - record.failed_at > _memory(
                self._settings().timers
            ):
                del self._records[link]

    def _next_hold(self, link: Link, now: float, timers: Timers) -> float:
        last = self._records.get(link)
        if last is None or now - last.failed_at > 2 * last.hold + 5 * timers.hold_down:
            return timers.hold_down
        return min(2 * last.hold, timers.hold_down_max)

    def _set(self, link: Link, state: LinkState) -> None:
        self._changed.setdefault(link, self.states.get(link))
        self.states[link] = state
        if state != "held":
            self._held_until.pop(link, None)


def _memory(timers: Timers) -> float:
    return 10 * max(timers.hold_down, timers.hold_down_max)
