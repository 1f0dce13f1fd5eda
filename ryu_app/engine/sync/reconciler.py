"""The one way to change a switch: owners state the rules that they want.

An owner is any object with rules of its own, such as a host or one installation of a
route. It is confirmed once a barrier has come back from every switch that it touched.
It is *damaged* on a switch that is known to lack its rules, until they are confirmed there.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from ryu_app.domain.ids import make
from ryu_app.engine.sync.audit import Audit
from ryu_app.engine.sync.tables import Owner, Refused, SwitchTables
from ryu_app.openflow.messages import AddGroup
from ryu_app.openflow.rules import Rule, Selector

_TIDIED_AT_ONCE = 10  # switches
_RULES_TIDIED_AT_ONCE = 8000


class Refusal(NamedTuple):
    switch: int
    cause: str


class Outcome(NamedTuple):
    owner: Owner
    refusal: Refusal | None  # None where it is confirmed


class Reconciler:
    def __init__(self) -> None:
        self.switches: dict[int, SwitchTables] = {}
        self.unconfirmed: dict[Owner, set[int]] = {}  # with the switches that each waits for
        self.damaged: dict[Owner, set[int]] = {}
        self.groups_refused: set[int] = set()  # switches, until someone takes note
        self._outcomes: list[Outcome] = []
        self._stated: dict[Owner, tuple[tuple[int, ...], tuple[Selector, ...]]] = {}
        self._touched: dict[int, None] = {}
        self._next_to_tidy = 0

    def state(self, owner: Owner, rules: Sequence[Rule]) -> None:
        """Replace all of an owner's rules. A selector goes to whoever stated it last."""
        switches = self.switches
        if len(rules) == 1 and owner not in self._stated:  # a new flow, by far the commonest case
            ((dpid, selector, effect),) = rules
            its = switches[dpid]
            its.desired[selector], its.owners[selector], its.dirty[selector] = effect, owner, None
            self._stated[owner] = (dpid,), (selector,)
            self._await(owner, {dpid})
            return
        touched, withdrawn = set(), []
        for dpid, selector in zip(*self._stated.pop(owner, ((), ()))):
            tables = switches.get(dpid)
            if tables is None:
                continue
            touched.add(dpid)
            if tables.sharers and tables.leave_to_others(selector, owner):
                continue
            if tables.owners.get(selector) == owner:
                del tables.desired[selector], tables.owners[selector]
                withdrawn.append((tables, selector))
        for dpid, selector, effect in rules:
            tables = switches[dpid]
            tables.desired[selector] = effect
            tables.owners[selector] = owner
            tables.dirty[selector] = None
        for tables, selector in withdrawn:  # last, since a new rule may take their traffic
            tables.dirty[selector] = None
        if rules:
            dpids, selectors, _ = zip(*rules)
            self._stated[owner] = (dpids, selectors)
            touched.update(dpids)
        self._await(owner, touched)

    def share(self, owner: Owner, rules: Sequence[Rule]) -> None:
        """State a new owner's rules, which others may have too. Each goes with its last owner."""
        switches = self.switches
        for dpid, selector, effect in rules:
            its = switches[dpid]
            if (other := its.owners.get(selector, owner)) is not owner:
                its.sharers.setdefault(selector, {other: None})[owner] = None
            its.desired[selector], its.owners[selector], its.dirty[selector] = effect, owner, None
        dpids, selectors, _ = zip(*rules)
        self._stated[owner] = (dpids, selectors)
        self._await(owner, set(dpids))

    def add(self, owner: Owner, rules: Iterable[Rule]) -> None:
        """For an owner that keeps its own list, and drops its rules one by one."""
        switches, touched = self.switches, set()
        for dpid, selector, effect in rules:
            its = switches[dpid]
            its.desired[selector], its.owners[selector], its.dirty[selector] = effect, owner, None
            touched.add(dpid)
        self._await(owner, touched)

    def drop(self, dpid: int, selector: Selector) -> None:
        tables = self.switches[dpid]
        del tables.desired[selector], tables.owners[selector]
        tables.leftovers.discard(selector)
        tables.dirty[selector] = self._touched[dpid] = None

    def rewrite(self, change: Owner, rules: Iterable[Rule]) -> None:
        """Change some desired rules. They keep their owners, and it is `change` that waits."""
        switches, touched = self.switches, set()
        for dpid, selector, effect in rules:
            tables = switches[dpid]
            if selector in tables.desired:
                tables.desired[selector], tables.dirty[selector] = effect, None
                if tables.backed:
                    tables.backed.pop(selector, None)
                touched.add(dpid)
        self._await(change, touched)

    def retry(self, owner: Owner, dpid: int) -> None:
        """Send a switch the rules that it has refused again."""
        self.switches[dpid].retry()
        self._await(owner, {dpid})

    def take_outcomes(self) -> list[Outcome]:
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def tidy_some(self) -> None:
        """Delete unused groups and meters. That reads a whole table, so switches take turns."""
        tables = list(self.switches.values())
        start = self._next_to_tidy if self._next_to_tidy < len(tables) else 0
        rules = 0
        for self._next_to_tidy, each in enumerate(tables[start:][:_TIDIED_AT_ONCE], start + 1):
            rules += each.tidy()
            if rules > _RULES_TIDIED_AT_ONCE:
                return

    def sweep(self, dpid: int, selectors: Iterable[Selector], owner: Owner | None = None) -> None:
        """Stop sparing some leftovers. An owner, if given, is confirmed once they are gone."""
        self.switches[dpid].sweep(selectors)
        self._touched[dpid] = None
        if owner is not None:
            self._await(owner, {dpid})

    def awaits(self, owner: Owner, dpid: int) -> bool:
        """Whether a switch has yet to confirm or refuse an owner's rules."""
        return self.switches[dpid].waiting.get(owner) is not None

    def mark_damaged(self, owner: Owner, dpid: int) -> None:
        self.damaged.setdefault(owner, set()).add(dpid)

    def remove_switch(self, dpid: int) -> None:
        self._confirm(dpid, self.switches.pop(dpid).waiting)
        self._touched.pop(dpid, None)
        self._stated.pop(dpid, None)

    def count_entries(self, dpid: int) -> int:
        tables = self.switches[dpid]
        return len(tables.installed) + len(tables.entries.groups.present)

    def count_unflushed(self) -> int:
        return len(self._touched)

    def flush(self, most_switches: int, most_rules: int) -> None:
        """Send the differences of some switches, those that have waited longest first."""
        for dpid in list(islice(self._touched, most_switches)):
            del self._touched[dpid]
            tables = self.switches[dpid]
            most_rules -= len(tables.dirty)
            self._confirm(dpid, tables.flush())
            if most_rules <= 0:
                return

    def barrier(self, dpid: int, xid: int) -> None:
        tables = self.switches[dpid]
        self._confirm(dpid, tables.barrier(xid))
        if tables.dirty:
            self._touched[dpid] = None

    def error(self, dpid: int, xid: int, cause: str) -> Refused | None:
        refused = self.switches[dpid].error(xid)
        self._touched[dpid] = None
        if refused and refused.is_news and isinstance(refused.message, AddGroup):
            self.groups_refused.add(dpid)
        for owner in refused.owners if refused else ():
            self.unconfirmed.setdefault(owner, set()).add(dpid)
            self.mark_damaged(owner, dpid)
            self._outcomes.append(Outcome(owner, Refusal(dpid, cause)))
        return refused

    def finish_audit(self, dpid: int, audit: Audit) -> int:
        """Queue the repairs, and return how many rules, groups and meters differed."""
        differing, damaged, others = self.switches[dpid].finish_audit(audit)
        for owner in damaged + others:
            self._await(owner, {dpid})
        for owner in damaged:
            self.mark_damaged(owner, dpid)
        self._touched[dpid] = None
        return differing

    def _await(self, owner: Owner, dpids: set[int]) -> None:
        switches, touched = self.switches, self._touched
        for dpid in dpids:
            tables = switches[dpid]
            batch = tables.waiting[owner] = tables.next  # as `await_next_batch`, spared a call
            batch.owners[owner] = touched[dpid] = None
        if owner in self.unconfirmed:
            self.unconfirmed[owner] |= dpids
        elif dpids:
            self.unconfirmed[owner] = dpids
        else:
            self._outcomes.append(Outcome(owner, None))

    def _confirm(self, dpid: int, owners: Iterable[Owner]) -> None:
        for owner in owners:
            if self.damaged and owner in self.damaged:
                self.damaged[owner].discard(dpid)
                if not self.damaged[owner]:
                    del self.damaged[owner]
            waits_for = self.unconfirmed[owner]
            waits_for.discard(dpid)
            if not waits_for:
                del self.unconfirmed[owner]
                self._outcomes.append(make(Outcome, (owner, None)))
