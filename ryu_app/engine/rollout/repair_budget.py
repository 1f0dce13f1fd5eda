"""How many more repair rules each switch may be given.

`limits.repair_rules` bounds them, old and new together, and its last tenth is kept for declared
flows and circuits. A switch that has been full gets half of what it had, until it connects again or
has had no trouble for a while.
"""

from __future__ import annotations

from collections.abc import Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.rollout.repair_rules import RepairRules
from ryu_app.engine.sync.reconciler import Reconciler

_LOWERED_SECONDS = 600.0


class RepairBudget:
    def __init__(
        self,
        graph: GraphUpdater,
        rules: RepairRules,
        reconciler: Reconciler,
        settings: CurrentSettings,
    ) -> None:
        self.short: set[int] = set()  # switches that keep some route from its repairs
        self.declared_ends: set[int] = set()  # repairs to these switches are made first
        self.lowered: dict[int, tuple[int, float]] = {}  # by switch, its limit and until when
        self._graph = graph
        self._rules = rules
        self._reconciler = reconciler
        self._settings = settings
        self._now = 0.0

    def room(self, dpid: int, *, is_declared: bool) -> int:
        if dpid not in self._graph.current.switches or self._refuses_groups(dpid):
            return 0
        return self._limit(dpid, is_declared=is_declared) - self._rules.count(dpid)

    def takes_no_backups(self, port: PortId) -> bool:
        """A backup takes no rule, but it does take a group."""
        return self._refuses_groups(port.switch) or not self._limit(port.switch, is_declared=True)

    def overspent(self) -> list[int]:
        limit = self._settings().limits.repair_rules
        return [dpid for dpid, steps in self._rules.on_switch.items() if len(steps) > limit]

    def lower(self, dpid: int) -> None:
        held = len(self._rules.on_switch.get(dpid, ()))
        self.lowered[dpid] = (held // 2, self._now + _LOWERED_SECONDS)

    def close(self, dpids: Iterable[int]) -> bool:
        """Allow none on these switches for a while, and say whether that is news."""
        new = {dpid for dpid in dpids if self._rules.on_switch.get(dpid)} - self.closed()
        self.lowered.update(dict.fromkeys(new, (0, self._now + _LOWERED_SECONDS)))
        return bool(new)

    def closed(self) -> set[int]:
        return {dpid for dpid, (limit, _) in self.lowered.items() if not limit}

    def tick(self, now: float) -> None:
        self._now = now
        for dpid, (_, until) in list(self.lowered.items()):
            if now >= until or dpid not in self._graph.current.switches:
                del self.lowered[dpid]

    def _limit(self, dpid: int, *, is_declared: bool) -> int:
        limit = self._settings().limits.repair_rules
        if dpid in self.lowered:
            limit = min(limit, self.lowered[dpid][0])
        return limit if is_declared else limit - limit // 10

    def _refuses_groups(self, dpid: int) -> bool:
        return bool(self._reconciler.switches[dpid].entries.groups.lacking)
