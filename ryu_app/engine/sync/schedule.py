"""When each switch is read.

Each is read once an interval. Audits take turns within a budget of entries a second, which bounds
their share of the processor, and a switch whose turn has not come gets a spot check.
"""

from __future__ import annotations

import math
from collections.abc import Callable

ENTRIES_PER_SECOND = 2500  # rules and groups
_BUSY_STRETCH = 4  # audits give way to routes and repairs that are being built, but not for ever
_SOONEST = 2.0  # a switch that seems to have lost a rule is read early, but no more often than this


class AuditSchedule:
    def __init__(self, count_entries: Callable[[int], int]) -> None:
        self._count_entries = count_entries
        self._suspects: set[int] = set()  # they ask about a rule that they should have
        self._read_at: dict[int, float] = {}  # oldest first; without those being read now
        self._audited_at: dict[int, float] = {}  # oldest first
        self._credit = 0.0  # in entries

    def suspect(self, dpid: int) -> None:
        self._suspects.add(dpid)

    def done(self, dpid: int, now: float, *, was_audit: bool) -> None:
        for times in (self._read_at, self._audited_at) if was_audit else (self._read_at,):
            times.pop(dpid, None)
            times[dpid] = now

    def remove(self, dpid: int) -> None:
        self._read_at.pop(dpid, None)
        self._audited_at.pop(dpid, None)

    def due(self, interval: float, elapsed: float, now: float, *, is_busy: bool) -> dict[int, bool]:
        """The switches to read now, each with whether it is to be audited.

        A few at a time, so that switches which connected together are not read together.
        """
        read_at, audited_at = self._read_at, self._audited_at
        early = {k for k in self._suspects if k in read_at and now - audited_at[k] >= _SOONEST}
        due = dict.fromkeys(sorted(early), True)
        self._suspects -= early
        share = math.ceil(1.5 * len(read_at) * elapsed / interval)
        stretch = _BUSY_STRETCH if is_busy else 1
        earned = ENTRIES_PER_SECOND * elapsed / stretch
        self._credit = min(self._credit + earned, ENTRIES_PER_SECOND * interval)
        for dpid, last in audited_at.items():
            if len(due) >= share or self._credit <= 0 or now - last < interval * stretch:
                break
            if dpid in read_at and dpid not in due:
                due[dpid] = True
                self._credit -= self._count_entries(dpid)
        for dpid, last in read_at.items():
            if len(due) >= share or now - last < interval:
                break
            due.setdefault(dpid, False)
        for dpid in due:
            del read_at[dpid]
        return due
