"""One leader among the controllers that share an etcd prefix.

The leader is whoever created the leader key, which goes when its lease ends. No clock here
decides who may write: etcd checks the key on every write, and switches check the generation id.
So a leader that cannot reach etcd carries on, until etcd or a switch tells it of a successor.
"""

from __future__ import annotations

import json
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from ryu_app.store import records
from ryu_app.store.etcd import (
    FORMAT,
    LEADER,
    LLDP_KEY,
    OFFSET,
    EtcdStore,
    check_format,
    founding_changes,
    read_prefix,
)
from ryu_app.store.gateway import FULL, Gateway, Reading
from ryu_app.store.interface import NotLeader, Store, StoreError, StoreUnavailable
from ryu_app.store.options import EtcdOptions

_POLL = 0.1  # seconds between a standby's looks at the leader key
_RENEWALS = 6  # in the life of a lease
_LONGEST_REST = 1.0  # seconds between a leader's looks, however long its lease
_STAND_BACK = 1.0  # seconds for which a controller that stepped down leaves the field to others
_ALARM_POLL = 1.0  # seconds between looks at whether etcd is full
_GENERATIONS = 2**64


@dataclass(frozen=True)
class Standing:
    """During an outage, the other fields are the last that were known."""

    leading: bool = False
    generation: int | None = None  # of the present leader, whoever that is
    leader: str | None = None  # its name and HTTP address
    outage: str | None = None  # why etcd cannot be used


@dataclass
class _Term:
    claim: bytes  # the leader key's value, which no other term shares
    lease: int
    store: EtcdStore
    given_up: bool = False


class Election:
    def __init__(self, options: EtcdOptions, advertised: str) -> None:
        self._options = options
        self._advertised = advertised
        self._etcd = Gateway(options)
        self._term: _Term | None = None
        self._known = Standing()
        self._floor: int | None = None  # the latest generation id heard of, from any source
        self._campaign_after = 0.0
        self._is_full = False
        self._alarm_due = 0.0
        self._checked = False
        self._in_use = False  # the prefix has been seen to hold a store
        self._resigned = False

    @property
    def store(self) -> Store:
        """The present term's store. Outside that term, its writes raise NotLeader."""
        term = self._term
        return term.store if term else EtcdStore(self._etcd, None)

    def run(self, on_change: Callable[[Standing], None]) -> None:
        """Campaign until `resign`, and report each new standing. `on_change` must not block.

        Raises StoreError if the prefix is damaged or newer. An outage is waited out.
        """
        reported = None
        try:
            while not self._resigned:
                standing = self._next_standing()
                if standing != reported:
                    on_change(reported := standing)
                self._rest()
        finally:
            self.resign()  # again, in case a campaign was under way
            self._term = None
            self._etcd.close()

    def resign(self) -> None:
        """End `run`. If etcd is reachable, the leader key is free when this returns."""
        self._resigned = True
        self.step_down()
        if term := self._term:
            with suppress(StoreError):  # the lease will end by itself
                self._release(term)

    def step_down(self, floor: int | None = None) -> None:
        """Give up the term, without blocking. Later generation ids come after `floor`."""
        self._raise_floor(floor)
        if term := self._term:
            term.given_up = True
            term.store.close()
            self._campaign_after = time.monotonic() + _STAND_BACK

    def _next_standing(self) -> Standing:
        try:
            self._known = self._take_part()
        except StoreUnavailable as error:
            self._alarm_due = 0.0  # or an old answer could end the outage too soon
            # The details in brackets change from try to try, and are no news.
            if not (self._known.outage or "").startswith(str(error).partition(" (")[0]):
                self._known = replace(self._known, outage=str(error))
        term = self._term
        if self._known.leading and (term is None or term.given_up):
            self._known = Standing(outage=self._known.outage)
        return self._known

    def _take_part(self) -> Standing:
        if not self._checked:
            read_prefix(self._etcd)  # a standby must not first learn of damage as it takes over
            self._checked = True
        if self._term and self._term.given_up:
            self._release(self._term)
            self._term = None
        if term := self._term:
            self._etcd.renew(term.lease)
        seen = self._look()
        if term and seen.value(LEADER) != term.claim:
            term.store.close()
            self._term = None
        elif term:
            with suppress(NotLeader, StoreUnavailable):  # the next round tries again
                term.store.settle()
        elif LEADER not in seen.entries and time.monotonic() >= self._campaign_after:
            self._campaign(seen)
            seen = self._look()
        return replace(self._standing_in(seen), outage=self._alarm())

    def _alarm(self) -> str | None:
        """A full etcd may still serve reads and renewals, and fail only the next election."""
        if time.monotonic() >= self._alarm_due:
            if (is_full := self._etcd.is_full()) is not None:
                self._is_full = is_full
            self._alarm_due = time.monotonic() + _ALARM_POLL
        return FULL if self._is_full else None

    def _look(self) -> Reading:
        seen = self._etcd.read(FORMAT, LLDP_KEY, LEADER, OFFSET)
        check_format(seen, self._etcd.where, in_use=self._in_use)
        self._in_use = FORMAT in seen.entries
        return seen

    def _campaign(self, seen: Reading) -> None:
        etcd = self._etcd
        lease = etcd.grant(self._options.lease_seconds)
        who = {"name": self._options.name, "http": self._advertised}
        claim = json.dumps({**who, "term": secrets.token_hex(8)}).encode()
        changes = [etcd.put(LEADER, claim, lease), etcd.put(OFFSET, self._next_offset(seen))]
        if self._resigned:
            return
        # The reply may be lost, so the next look at the key decides whether this has won.
        self._term = _Term(claim, lease, EtcdStore(etcd, claim))
        conditions = [etcd.unchanged(key, seen) for key in (FORMAT, LEADER, OFFSET)]
        etcd.commit(conditions, changes + founding_changes(etcd, seen))

    def _release(self, term: _Term) -> None:
        """Free the leader key, and leave the floor for whoever wins it."""
        etcd = self._etcd
        offset = self._next_offset(etcd.read(OFFSET))
        etcd.commit(
            [etcd.holds(LEADER, term.claim)], [etcd.delete(LEADER), etcd.put(OFFSET, offset)]
        )

    def _standing_in(self, seen: Reading) -> Standing:
        entry = seen.entries.get(LEADER)
        if entry is None:
            return Standing()
        try:
            who = json.loads(entry.value)
            leader = f"{who['name']} ({who['http']})"
        except (ValueError, LookupError, TypeError):
            raise records.damaged(self._etcd.where, "its leader key is unreadable") from None
        # The offset changes only together with the leader key, so this is fixed for a term.
        generation = (entry.created + self._offset_in(seen)) % _GENERATIONS
        self._raise_floor(generation)
        leading = self._term is not None and self._term.claim == entry.value
        return Standing(leading, generation, leader)

    def _offset_in(self, seen: Reading) -> int:
        try:
            return int(seen.value(OFFSET) or 0)
        except ValueError:
            raise records.damaged(self._etcd.where, f"{OFFSET} is not a number") from None

    def _next_offset(self, seen: Reading) -> bytes:
        """A rebuilt etcd counts revisions anew, while switches remember. The offset makes it up."""
        offset = self._offset_in(seen)
        if self._floor is not None:
            offset += _lead_of(self._floor, over=offset + seen.revision)
        return b"%d" % (offset % _GENERATIONS)

    def _raise_floor(self, generation: int | None) -> None:
        if generation is None:
            return
        if self._floor is None or _lead_of(generation, over=self._floor):
            self._floor = generation

    def _rest(self) -> None:
        term = self._term
        renewal = min(self._options.lease_seconds / _RENEWALS, _LONGEST_REST)
        pause = renewal if self._known.leading else _POLL
        for _ in range(round(pause / _POLL)):
            time.sleep(_POLL)
            if self._resigned or (term and term.given_up):
                return


def _lead_of(generation: int, over: int) -> int:
    """How far ahead a generation id is, or 0. OpenFlow compares them round a 64-bit circle."""
    distance = (generation - over) % _GENERATIONS
    return distance if distance <= _GENERATIONS // 2 else 0
