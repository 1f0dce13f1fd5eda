"""The work for failures that no controller will mend: bypasses for the trees, then repairs.

It is all background work. It starts once a tick has passed with nothing else to do, and stops for
any flow or route that needs the controller. A network that is never quiet gets it in the gaps.
"""

from __future__ import annotations

from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.installations import Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.lans import Lans
from ryu_app.engine.rollout.repair_budget import RepairBudget
from ryu_app.engine.rollout.repairs import Repairs
from ryu_app.engine.rollout.steering import Steering
from ryu_app.engine.sync.reconciler import Reconciler

_MOST_TICKS_WAITED = 20


class _Room:
    """Confirmed once a switch has deleted the rules that gave way."""

    def __init__(self, switch: int) -> None:
        self.switch = switch


class Survival:
    def __init__(
        self,
        lans: Lans,
        repairs: Repairs,
        budget: RepairBudget,
        backups: Backups,
        steering: Steering,
        installations: Installations,
        labels: Labels,
        reconciler: Reconciler,
    ) -> None:
        self._lans = lans
        self._repairs = repairs
        self._budget = budget
        self._backups = backups
        self._steering = steering
        self._installations = installations
        self._labels = labels
        self._reconciler = reconciler
        self._making_room: dict[int, _Room] = {}
        self._may_work = False
        self._was_disturbed = False
        self._waited = 0

    def disturb(self) -> None:
        self._was_disturbed = True
        self._may_work = self._waited >= _MOST_TICKS_WAITED

    def tick(self, now: float) -> None:
        for stage in (self._backups, self._budget, self._repairs):
            stage.tick(now)
        for bypasses in self._bypasses():
            bypasses.tick(now)
        self._waited = 0 if self.is_settled() else self._waited + 1
        self._may_work = not self._was_disturbed or self._waited >= _MOST_TICKS_WAITED
        self._was_disturbed = False

    def follow(self, now: float) -> None:
        """Take note of new and removed routes, and of switches that are out of groups or labels."""
        if promoted := self._steering.take_promoted():
            self.disturb()
            for route in promoted:
                self._repairs.add(route)
        for installation in self._installations.take_removed():
            self._backups.removed(installation, now)
        if exhausted := self._labels.exhausted:
            self._repairs.give_labels_up(exhausted)
            exhausted.clear()
        while self._reconciler.groups_refused:
            if (dpid := self._reconciler.groups_refused.pop()) in self._reconciler.switches:
                self._make_room(dpid, now, of_bypasses=False)

    def is_settled(self) -> bool:
        return all(each.is_settled() for each in self._bypasses()) and self._repairs.is_settled()

    def has_work(self) -> bool:
        return self._may_work and (
            any(each.has_work() for each in self._bypasses()) or self._repairs.has_work()
        )

    def work_one(self, now: float) -> bool:
        return self._may_work and (
            any(each.work_one(now) for each in self._bypasses()) or self._repairs.work_one()
        )

    def retries(self, owner: object, dpid: int, now: float) -> bool:
        """Whether a refused rule is sent again, since others have made room for it."""
        if dpid in self._reconciler.switches and self._make_room(dpid, now, of_bypasses=True):
            self._reconciler.retry(owner, dpid)
            return True
        return False

    def confirmed(self, owner: object) -> None:
        if isinstance(owner, _Room):
            del self._making_room[owner.switch]

    def _bypasses(self) -> list[Bypasses]:
        return [lan.bypasses for lan in self._lans.values()]

    def _make_room(self, dpid: int, now: float, *, of_bypasses: bool) -> bool:
        """What delivers now comes before any protection, and repairs are the first to go."""
        if dpid not in self._making_room and (
            self._repairs.give_way(dpid)
            or (of_bypasses and any(each.give_way(dpid, now) for each in self._bypasses()))
        ):
            self._making_room[dpid] = _Room(dpid)
            self._reconciler.sweep(dpid, (), self._making_room[dpid])
        return dpid in self._making_room
