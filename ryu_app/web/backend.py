"""What the web layer asks of the running controller.

It is a protocol because the runtime, which implements it, lies in a higher layer.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple, Protocol, TypeVar

from ryu_app.domain.history import Histories
from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Level
from ryu_app.domain.snapshot import Snapshot
from ryu_app.engine.plan.ledger import Ledger
from ryu_app.simulator.trace import Fabric
from ryu_app.store import Store

Role = Literal["single", "leader", "standby"]
Breathe = Callable[[], None]
_SLICE_SECONDS = 0.005
_T = TypeVar("_T")


class Reloaded(NamedTuple):
    changes: list[str]
    needs_restart: list[str]  # keys


class Backend(Protocol):
    @property
    def store(self) -> Store: ...

    def snapshot(self, only: Collection[int] | None = None) -> Snapshot:
        """With `only`, a quick one: no routes, circuits or segments but those with these ids."""

    def is_ready(self) -> bool:
        """`Snapshot.ready`, without the cost of a snapshot."""

    def role(self) -> tuple[Role, str | None]:
        """This controller's role, and how to reach the leader if one is known."""

    def is_store_reachable(self) -> bool:
        """False while etcd cannot be used."""

    def apply(self, intents: Intents) -> None:
        """Hand the engine everything that is stored. The next snapshot shows it."""

    def note(self, level: Level, kind: str, text: str) -> None:
        """Add to the events and the log."""

    def writing(self) -> AbstractContextManager[object]:
        """Held from reading the store until `apply`, so that writes take turns."""

    def ledgers(self) -> tuple[Ledger, Ledger]:
        """Copies of what is booked, and of what is reserved just now."""

    def histories(self) -> Histories:
        """Not a copy, so read it without a pause."""

    def reload(self) -> Reloaded:
        """Read the configuration again. Raises ConfigError, and then changes nothing."""

    def fabric(self) -> Fabric:
        """A copy of the installed tables, in model switches."""

    def breathe(self) -> None:
        """Let the event loop run."""


def paced(items: Iterable[_T], breathe: Breathe) -> Iterator[_T]:
    """Iterate, calling `breathe` every few milliseconds, as the switches share this thread."""
    due = time.perf_counter() + _SLICE_SECONDS
    for item in items:
        yield item
        if time.perf_counter() > due:
            breathe()
            due = time.perf_counter() + _SLICE_SECONDS
