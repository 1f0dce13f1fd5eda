"""The ledger: how much of each direction of each link is reserved.

A direction must have room for its working load, plus its *spare*: the most that any one link,
switch or risk group would move onto it by failing. So secondaries share their spare unless one
failure can break their primaries together.

- A switch at the far end counts too. Traffic for it fails over all the same, and is lost only at
  the last hop of the secondary.
- Crankback sends traffic back over the primary. A two-way reservation has that direction free, as
  its replies are turned back on the other side. A one-way reservation must count it.

Rates are whole kbit/s, so that taking a reservation out leaves exactly what was there before.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar, Union

from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.plan.routes import Direction, Hop

Failure = Union[Link, int, str]  # a link, a switch or a risk group
RisksOf = Callable[[Link], Iterable[str]]
_Key = TypeVar("_Key")


class Move(NamedTuple):
    """Any of these failures puts the traffic on all of these directions."""

    failures: tuple[Failure, ...]
    onto: tuple[PortId, ...]


class Usage(NamedTuple):
    """What one reservation takes. A direction of a link is named by the port that it leaves by."""

    rate: int
    working: tuple[PortId, ...]
    moves: tuple[Move, ...]

    @property
    def ports(self) -> set[PortId]:
        return {*self.working, *(port for move in self.moves for port in move.onto)}


def failures_of(path: Iterable[Hop], risks_of: RisksOf) -> dict[Failure, int]:
    """What can break a path, each with the first hop that it breaks."""
    found: dict[Failure, int] = {}
    for index, (leaves, arrives) in enumerate(path):
        link = Link.between(leaves, arrives)
        failures: tuple[Failure, ...] = (link, arrives.switch, *risks_of(link))
        for failure in failures:
            found.setdefault(failure, index)
    return found


def usage_of(directions: Sequence[Direction], rate: int, risks_of: RisksOf) -> Usage:
    """Of one direction of a route, or of both."""
    working: list[PortId] = []
    moves = []
    for primary, secondary in (stretch for direction in directions for stretch in direction):
        working += (leaves for leaves, _ in primary)
        if not secondary:
            continue
        failures = failures_of(primary, risks_of)
        moves.append(Move(tuple(failures), tuple([leaves for leaves, _ in secondary])))
        for index, (_, back) in enumerate(primary[:-1] if len(directions) == 1 else ()):
            beyond = tuple([failure for failure, hop in failures.items() if hop > index])
            moves.append(Move(beyond, (back,)))
    return Usage(rate, tuple(working), tuple(moves))


class Ledger:
    def __init__(self) -> None:
        self.usages: dict[Hashable, Usage] = {}  # by owner
        self.working: dict[PortId, int] = {}
        self.moved: dict[PortId, dict[Failure, int]] = {}
        self._spare: dict[PortId, int] = {}  # a cache
        self._own: set[PortId] = set()  # those whose entry in `moved` no copy shares

    def put(self, owner: Hashable, usage: Usage | None) -> None:
        """Replace what an owner has reserved. None takes it out."""
        if (old := self.usages.get(owner)) == usage:
            return
        if old is not None:
            self._add(self.usages.pop(owner), -old.rate)
        if usage is not None:
            self.usages[owner] = usage
            self._add(usage, usage.rate)

    def without(self, owner: Hashable = None) -> Ledger:
        """A copy, less what one owner has reserved. The two share what neither has changed."""
        twin = Ledger()
        twin.usages, twin.working = self.usages.copy(), self.working.copy()
        twin.moved, twin._spare = self.moved.copy(), self._spare.copy()
        self._own.clear()
        twin.put(owner, None)
        return twin

    def spare(self, port: PortId, failures: Collection[Failure] | None = None) -> int:
        """The most that one failure, of these or of all, moves onto a direction."""
        moved = self.moved.get(port, {})
        if failures is not None:
            return max([moved.get(failure, 0) for failure in failures], default=0)
        if port not in self._spare:
            self._spare[port] = max(moved.values(), default=0)
        return self._spare[port]

    def reserved(self, port: PortId) -> int:
        return self.working.get(port, 0) + self.spare(port)

    def _add(self, usage: Usage, rate: int) -> None:
        _count(self.working, usage.working, rate)
        for failures, onto in usage.moves:
            for port in onto:
                self._spare.pop(port, None)
                if port not in self._own or port not in self.moved:
                    self._own.add(port)
                    self.moved[port] = self.moved.get(port, {}).copy()
                _count(self.moved[port], failures, rate)
                if not self.moved[port]:
                    del self.moved[port]


def _count(counts: dict[_Key, int], keys: Iterable[_Key], rate: int) -> None:
    for key in keys:
        if total := counts.get(key, 0) + rate:
            counts[key] = total
        else:
            counts.pop(key, None)
