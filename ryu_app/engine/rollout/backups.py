"""Adding backups to the rules of an installation that is in use, and changing them.

What the new backups lead to is installed and confirmed first. Each rule then changes in one atomic
write, which leaves its first choices as they were. What the old backups led to is released once
the switches have confirmed that, and it has lingered.
"""

from __future__ import annotations

from collections import deque
from typing import Any

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.programs import LabelProgram
from ryu_app.engine.rollout.installations import Backup, Ingress, Installation
from ryu_app.engine.sync.reconciler import Reconciler


class Backups:
    def __init__(self, reconciler: Reconciler, settings: CurrentSettings) -> None:
        self._reconciler = reconciler
        self._settings = settings
        self._replacing: dict[Backup, Backup] = {}  # each that is unconfirmed, with the one before
        self._lingering: deque[tuple[float, Backup]] = deque()
        self._older: dict[Installation[Any], list[Backup]] = {}  # replaced, and not yet released

    def put(
        self, installation: Installation[Any], index: int, backup: Backup, changed: LabelProgram
    ) -> None:
        """`index` tells which of the installation's programs `changed` is a part of."""
        label, switches = installation.labels[index][0], self._reconciler.switches
        rules = changed.rules(label)
        entries = {switch: changed.entry(switch, label) for switch in changed.entries}
        for holder in installation.holders if entries else ():
            if isinstance(holder, Ingress) and holder.switch in entries:
                switch, tables = holder.switch, switches[holder.switch]
                old, new = installation.entries[switch], entries[switch]
                for selector in holder.selectors:
                    effect = tables.desired.get(selector)
                    # Some that hold it have been pointed elsewhere since.
                    if effect is old:
                        rules.append((switch, selector, new))
                    elif effect and effect._replace(limit=None) == old:
                        rules.append((switch, selector, new._replace(limit=effect.limit)))
        installation.entries.update(entries)
        backup.installation = installation
        if before := installation.backups.get(index):
            self._replacing[backup] = before
            self._older.setdefault(installation, []).append(before)
        installation.backups = {**installation.backups, index: backup}
        self._reconciler.rewrite(backup, rules)

    def confirmed(self, backup: Backup, now: float) -> None:
        backup.is_confirmed = True
        if before := self._replacing.pop(backup, None):
            self._lingering.append((now + self._settings().timers.linger, before))

    def of(self, installation: Installation[Any]) -> list[Backup]:
        """All that its rules may have."""
        return [*installation.backups.values(), *self._older.get(installation, ())]

    def removed(self, installation: Installation[Any], now: float) -> None:
        for backup in self.of(installation):
            backup.release(now)
        self._older.pop(installation, None)
        installation.backups = {}

    def tick(self, now: float) -> None:
        while self._lingering and self._lingering[0][0] <= now:
            _, backup = self._lingering.popleft()
            if backup.installation and (older := self._older.get(backup.installation)):
                backup.release(now)
                older.remove(backup)
                if not older:
                    del self._older[backup.installation]

    def may_leave_by(self, end: PortId) -> bool:
        """Whether a backup, or a rule that one leads to, may send packets out of a port."""
        tables = self._reconciler.switches.get(end.switch)
        if tables is None:
            return False
        groups = tables.entries.groups.present
        backing = {
            group
            for group, buckets in groups.items()
            if any(each.watch == end.port and each.label for each in buckets)
        }
        return any(
            end.port in tables.entries.ports_of(effect, selector.match.in_port)
            if pipeline.is_backup_step(selector)
            else not backing.isdisjoint(effect.groups())
            for selector, effect in tables.possible_rules()
        )
