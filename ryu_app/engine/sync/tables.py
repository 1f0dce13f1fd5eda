"""One switch's desired and installed rules, and the messages that close the gap.

Changes go out in batches, each ending in a barrier. A rule counts as installed once it is sent; an
error undoes that belief, and an audit corrects it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from ryu_app.domain.ids import make
from ryu_app.engine.sync.audit import Audit, Reading, SpotCheck
from ryu_app.engine.sync.channel import Channel
from ryu_app.engine.sync.entries import Entries
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import Effect, Selector

Owner = Hashable

# Barriers within a long batch show that a slow switch is still making progress.
_BARRIER_EVERY = 500


class _Batch:
    __slots__ = ("messages", "owners", "replaced", "xid")

    def __init__(self) -> None:
        self.owners: dict[Owner, None] = {}
        self.messages: list[m.ToSwitch] = []
        self.replaced: dict[Selector, Effect | None] = {}  # without rules that are simply new
        self.xid = 0


class Refused(NamedTuple):
    message: m.ToSwitch
    owners: Collection[Owner] = ()  # whose rule is now missing, unless that is worked around
    is_news: bool = True  # not for a group that was only being tried again


class SwitchTables:
    def __init__(self) -> None:
        self.desired: dict[Selector, Effect] = {}
        self.owners: dict[Selector, Owner] = {}
        self.sharers: dict[Selector, dict[Owner, None]] = {}  # the owners of those with several
        self.installed: dict[Selector, Effect] = {}  # as sent, confirmed or not
        self.leftovers: set[Selector] = set()  # an earlier controller's; not deleted for now
        # Leftovers with backups, and what each is without. While that is desired, they stay.
        self.backed: dict[Selector, Effect] = {}
        self.foreign: set[Selector] = set()  # other applications', as of the last audit
        self.entries = Entries()
        self.channel: Channel | None = None
        self.reading: Reading | None = None
        self.has_been_read = False  # on the present connection
        # The batch that each owner waits for; None once a rule of its has been refused.
        self.waiting: dict[Owner, _Batch | None] = {}
        self.dirty: dict[Selector, None] = {}
        self.next = _Batch()  # which is not sent yet
        self._in_flight: deque[_Batch] = deque()
        self._refused: set[Selector] = set()
        self._was_refused: set[Selector] = set()  # those that are being tried again
        self._untidy = False
        self._others: int | None = None  # the count of rules that are not ours, if it is known

    def connect(self, channel: Channel) -> None:
        self.disconnect()
        self.channel = channel
        self.entries.start_over()
        self.start_audit()

    def disconnect(self) -> None:
        self.channel = self.reading = None
        self.has_been_read = False
        self._in_flight.clear()

    def holds(self, selector: Selector, wanted: Effect) -> bool:
        if self.backed and self.backed.get(selector) == wanted:
            return True
        return self.installed.get(selector) == self.entries.bind(wanted)

    def possible_rules(self) -> Iterator[tuple[Selector, Effect]]:
        """Those that were sent, and those that they replace until the switch has answered."""
        yield from self.installed.items()
        for batch in self._in_flight:
            yield from ((key, old) for key, old in batch.replaced.items() if old)

    def retry(self) -> None:
        """Send the refused rules again, without waiting for an audit."""
        self.dirty.update(dict.fromkeys(self._refused))
        self._refused = set()

    def refused_rule(self) -> Selector | None:
        """One that is still desired, and that the switch would not have."""
        for key in (*self._refused, *self._was_refused):
            if key in self.desired and self.owners[key] in self.waiting:
                return key
        return None

    def leave_to_others(self, selector: Selector, owner: Owner) -> bool:
        """Take an owner off a rule, if it shares it. Returns whether others are left."""
        sharers = self.sharers.get(selector)
        if sharers is None:
            return False
        sharers.pop(owner, None)
        self.owners[selector] = next(reversed(sharers))
        if len(sharers) == 1:
            del self.sharers[selector]
        return True

    def await_next_batch(self, owner: Owner) -> None:
        self.waiting[owner] = self.next
        self.next.owners[owner] = None

    def flush(self) -> list[Owner]:
        """Send the difference. Returns the owners that it turned out need nothing."""
        if self.channel is None or not self.has_been_read:
            return []
        batch, self.next = self.next, _Batch()
        changes = self._diff(batch)
        if additions := self.entries.take_additions():
            # A switch may reorder anything between barriers, and rules need their groups.
            batch.messages = [*additions, m.BARRIER]
            self._untidy = True
        for start in range(0, len(changes), _BARRIER_EVERY):
            batch.messages += changes[start : start + _BARRIER_EVERY]
            batch.messages.append(m.BARRIER)
        if not batch.messages:
            if not (batch.owners and self._in_flight):
                return self._confirm(batch)
            batch.messages = [m.BARRIER]
        batch.xid = self.channel.send(batch.messages)
        self._in_flight.append(batch)
        return []

    def barrier(self, xid: int) -> list[Owner]:
        """Returns the owners whose rules here are now confirmed."""
        if self._in_flight and xid == self._in_flight[0].xid + len(self._in_flight[0].messages) - 1:
            batch = self._in_flight.popleft()
            if self.entries.groups.lacking:
                self._use_accepted_groups(batch)
            return self._confirm(batch)
        return []

    def error(self, xid: int) -> Refused | None:
        """Undo the belief that a message took effect."""
        for position, batch in enumerate(self._in_flight):
            if 0 <= xid - batch.xid < len(batch.messages):
                message = batch.messages[xid - batch.xid]
                if isinstance(message, m.AddRule):
                    return Refused(message, self._undo(message, position))
                if isinstance(message, m.AddGroup):
                    return Refused(message, (), self.entries.groups.refuse(message.id))
                if isinstance(message, m.AddMeter):
                    self.entries.meters.refuse(message.id)
                return Refused(message)
        return None

    def start_audit(self) -> None:
        if self.channel is not None:
            self.entries.start_audit()
            self.reading = Audit(self.channel, self.installed)

    def start_spot_check(self, tables: Iterable[int]) -> None:
        """It is an audit all the same where something has to be tried again, as only those do."""
        has_retries = self._refused or self._was_refused or self.entries.groups.refused
        if self.channel is None or self._others is None or has_retries:
            self.start_audit()
        else:
            self.reading = SpotCheck(self.channel, self.installed, self._others, tables)

    def finish_audit(self, audit: Audit) -> tuple[int, list[Owner], list[Owner]]:
        """Believe the switch.

        Returns how many entries differed, whose rules were among them, and who else has to wait.
        """
        self.reading = None
        if "rules" in audit.failed:
            return 0, [], []
        self._others = audit.count_others()
        differences, self.foreign = audit.differences(), audit.foreign
        for selector, effect in differences.items():
            self.backed.pop(selector, None)
            if effect is None:
                del self.installed[selector]
            else:
                self.installed[selector] = effect
        renumbered = 0
        if "groups" not in audit.failed:
            renumbered += self.entries.groups.correct(audit.groups)
        if "meters" not in audit.failed:
            renumbered += self.entries.meters.correct(audit.meters(self.entries.meters.present))
        damaged = self._resend([*differences, *(self.desired if renumbered else ())])
        owners = self._resend(self._refused if self.has_been_read else self.desired)
        self._forget_unwanted_groups()
        self.entries.groups.try_again()
        # Batches die with their connection, and refused rules get another try.
        owners += [
            owner for owner, batch in self.waiting.items() if not (batch and self.has_been_read)
        ]
        self.has_been_read = True
        self._was_refused, self._refused = self._refused, set()
        self._untidy |= bool(renumbered or differences)
        return len(differences) + renumbered, damaged, owners

    def sweep(self, selectors: Iterable[Selector]) -> None:
        """Stop sparing these leftovers. Those that nobody desires will be deleted."""
        for selector in self.leftovers.intersection(selectors):
            self.leftovers.remove(selector)
            self.dirty[selector] = None

    def strip(self, selectors: Iterable[Selector]) -> None:
        """Stop sparing the backups of these leftovers."""
        for selector in list(selectors):
            del self.backed[selector]
            self.dirty[selector] = None

    def tidy(self) -> int:
        """Delete the groups and meters that no rule uses. Returns how many rules that read."""
        if not self._untidy or self.dirty or self.channel is None or not self.has_been_read:
            return 0
        self.entries.drop_unsent()
        # A rule that is being replaced comes back if the switch refuses its successor.
        doubtful = [old for batch in self._in_flight for old in batch.replaced.values() if old]
        self._untidy = bool(doubtful)
        if deletions := self.entries.remove_unused([*self.installed.values(), *doubtful]):
            self.channel.send([*deletions, m.BARRIER])
        return len(self.installed)

    def _diff(self, batch: _Batch) -> list[m.AddRule | m.DeleteRule]:
        # The hot path of every route change.
        desired, installed, leftovers = self.desired, self.installed, self.leftovers
        bind, replaced, backed = self.entries.bind, batch.replaced, self.backed
        changes: list[m.AddRule | m.DeleteRule] = []
        for selector in self.dirty:
            wanted, present = desired.get(selector), installed.get(selector)
            if wanted is not None:
                if backed and selector in backed:
                    if backed[selector] == wanted:
                        continue
                    del backed[selector]
                if wanted.failover or wanted.limit or wanted.bypasses:
                    wanted = bind(wanted)
                if wanted == present:
                    continue
                installed[selector] = wanted
                changes.append(make(m.AddRule, (selector, wanted)))
                if leftovers:
                    leftovers.discard(selector)
            elif present is None or (leftovers and selector in leftovers):
                continue
            else:
                del installed[selector]
                backed.pop(selector, None)
                changes.append(m.DeleteRule(selector))
            if present is not None:
                replaced[selector] = present
        self._untidy |= bool(replaced)
        self.dirty = {}
        if self.reading is not None:
            self.reading.touched.update(change.selector for change in changes)
        return changes

    def _forget_unwanted_groups(self) -> None:
        """Groups with backups are many and seldom recur, unlike those that routes share."""
        groups = self.entries.groups
        if backups := {each for each in groups.lacking if each[-1].label}:
            wanted = (each for e in self.desired.values() for each in (e.failover, *e.bypasses))
            groups.forget(backups.difference(wanted))

    def _use_accepted_groups(self, batch: _Batch) -> None:
        """Rules that went without their group are sent again, once the switch has taken it."""
        groups = self.entries.groups
        added = [each.id for each in batch.messages if isinstance(each, m.AddGroup)]
        if accepted := groups.accept(added):
            users = (
                key
                for key, effect in self.desired.items()
                # One whose group with backups is refused falls back on the group without.
                if effect.bypasses
                or effect.failover in accepted
                or effect.failover in groups.refused
            )
            self.dirty.update(dict.fromkeys(users))
        if not (self.dirty or self._in_flight):
            groups.lacking &= groups.refused

    def _confirm(self, batch: _Batch) -> list[Owner]:
        waiting = self.waiting
        confirmed = [owner for owner in batch.owners if waiting.get(owner) is batch]
        for owner in confirmed:
            del waiting[owner]
        return confirmed

    def _undo(self, message: m.AddRule, position: int) -> Collection[Owner]:
        selector = message.selector
        before = self._in_flight[position].replaced.get(selector)
        self._untidy = True
        for later in list(self._in_flight)[position + 1 :]:
            if selector in later.replaced:
                later.replaced[selector] = before
                return ()
        if before is None:
            self.installed.pop(selector, None)
        else:
            self.installed[selector] = before
        if self.reading is not None:
            self.reading.touched.add(selector)
        if selector not in self.desired:
            return ()
        owners = self._owners_of(selector)
        # Its group or meter was refused just before, or room has been made just after.
        after = takewhile(
            lambda each: each is not message, reversed(self._in_flight[position].messages)
        )
        if (
            selector in self.dirty
            or self.entries.bind(self.desired[selector]) != message.effect
            or any(isinstance(each, m.DeleteRule) for each in after)
        ):
            self.dirty[selector] = None
            for owner in owners:
                if self.waiting.get(owner) is not None:
                    self.await_next_batch(owner)
            return ()
        self._refused.add(selector)
        self.waiting.update(dict.fromkeys(owners))
        return owners

    def _owners_of(self, selector: Selector) -> list[Owner]:
        return list(self.sharers.get(selector) or (self.owners[selector],))

    def _resend(self, selectors: Iterable[Selector]) -> list[Owner]:
        owners: list[Owner] = []
        for selector in selectors:
            wanted = self.desired.get(selector)
            if not (self.holds(selector, wanted) if wanted else selector not in self.installed):
                self.dirty[selector] = None
                if wanted is not None:
                    owners += self._owners_of(selector)
        return list(dict.fromkeys(owners))
