"""Whether a link works, as a state machine.

A link exists from the first probe between two fabric ports until one of them is removed, given to
a host or cabled elsewhere.

    state    means
    up       Both ports are up, and probes cross both ways
    held     The same, but it failed lately. Routes take it only if nothing else joins its ends
    down     A port is down, or probes are lost in some direction
    unknown  It worked when last seen, but then both of its switches went off control

The hold doubles while a link flaps, so a bad cable moves traffic once and not at every flap.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Literal, NamedTuple

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import CurrentSettings

State = Literal["up", "held", "down", "unknown"]


class Event(Enum):
    WORKS = auto()
    FAILS = auto()
    HOLD_OVER = auto()  # at once, for a link that has not failed lately
    OUT_OF_SIGHT = auto()


# None is a new link. An event that a row does not name changes nothing.
TRANSITIONS: dict[State | None, dict[Event, State]] = {
    None: {Event.WORKS: "held", Event.FAILS: "down"},
    "down": {Event.WORKS: "held"},
    "held": {Event.HOLD_OVER: "up", Event.FAILS: "down", Event.OUT_OF_SIGHT: "unknown"},
    "up": {Event.FAILS: "down", Event.OUT_OF_SIGHT: "unknown"},
    "unknown": {Event.WORKS: "up", Event.FAILS: "down"},
}


class _Failure(NamedTuple):
    hold: float
    time: float


class Links:
    def __init__(self, changed: dict[Link, State | None], settings: CurrentSettings) -> None:
        self.states: dict[Link, State] = {}
        self.working: set[Link] = set()  # up or held
        self.losses = 0  # rises whenever a link leaves `working`
        self._changed = changed
        self._settings = settings
        self._held_until: dict[Link, float] = {}
        # Outlives the link, or a bad cable could shed its record by being forgotten.
        self._failures: dict[Link, _Failure] = {}

    def take(self, link: Link, event: Event, now: float) -> None:
        before = self.states.get(link)
        state = TRANSITIONS[before].get(event, before)
        # Also with the same state, since how a dead link fails decides what groups do.
        self.touch(link)
        if state is None or state == before:
            return
        self.states[link] = state
        if state in ("up", "held"):
            self.working.add(link)
        else:
            self._lose(link)
        self._held_until.pop(link, None)
        if state == "down" and before is not None:
            self._failures[link] = _Failure(self._next_hold(link, now), now)
        elif state == "held" and link in self._failures:
            self._held_until[link] = now + self._failures[link].hold
        elif state == "held":
            self.take(link, Event.HOLD_OVER, now)

    def touch(self, link: Link) -> None:
        self._changed.setdefault(link, self.states.get(link))

    def forget(self, link: Link) -> None:
        if link in self.states:
            self.touch(link)
            self._held_until.pop(link, None)
            self._lose(link)
            del self.states[link]

    def tick(self, now: float) -> None:
        for link, until in list(self._held_until.items()):
            if now >= until:
                self.take(link, Event.HOLD_OVER, now)
        timers = self._settings().timers
        memory = 10 * max(timers.hold_down, timers.hold_down_max)
        for link, failure in list(self._failures.items()):
            if self.states.get(link) != "down" and now - failure.time > memory:
                del self._failures[link]

    def _lose(self, link: Link) -> None:
        self.working.discard(link)
        self.losses += 1

    def _next_hold(self, link: Link, now: float) -> float:
        last, timers = self._failures.get(link), self._settings().timers
        if last is None or now - last.time > 2 * last.hold + 5 * timers.hold_down:
            return timers.hold_down
        return min(2 * last.hold, timers.hold_down_max)
