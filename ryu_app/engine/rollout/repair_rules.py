"""The rules of repair labels, which all routes to a destination share.

A *step* is one such rule. It is known by the link that leads to it and the steps that it leads to,
and never changes. So steps that behave alike are one step, a new plan keeps whatever it has in
common with the old one, and a takeover finds the same rules again. A step goes with its last user.

A last step also names the circuit or segment that it delivers to. So no step serves two of those,
and a repair cannot lead into another.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Container, Iterable
from functools import lru_cache

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.backups import Exit, repair_effect
from ryu_app.engine.compile.pipeline import REPAIR, label_selector
from ryu_app.engine.plan.repairs import Choice, Way, last_first
from ryu_app.engine.plan.routes import Hop
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Backup
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.openflow.rules import Rule, Selector

_REMOVED_AT_ONCE = 200


@lru_cache(maxsize=1 << 15)  # so that equal ones are one object
def _exit(port: int, label: int) -> Exit:
    return port, label


class Batch:
    """Owns the steps that were written together, for one destination."""

    __slots__ = ()


class Step:
    __slots__ = ("batch", "exit", "hop", "onward", "service", "users")

    def __init__(
        self, hop: Hop, onward: tuple[Step, ...], service: int, label: int, batch: Batch
    ) -> None:
        self.hop = hop
        self.service = service
        self.onward = onward  # the first whose port is live is taken
        self.exit = _exit(hop[0].port, label)  # how the switch before sends to it
        self.batch: Batch | None = batch  # None once its rule is withdrawn
        self.users = 0

    @property
    def key(self) -> object:
        return self.hop, self.onward or self.service

    @property
    def selector(self) -> Selector:
        return label_selector(self.hop[1].port, self.exit[1], REPAIR.priority)


# The steps made so far for the choices of one planner.
Placed = dict[Choice, Step]


class NoRoom(Exception):
    def __init__(self, switch: int, needed: int) -> None:
        self.switch = switch
        self.needed = needed  # at least


class RepairRules:
    def __init__(
        self,
        labels: Labels,
        reconciler: Reconciler,
        inheritance: Inheritance,
        settings: CurrentSettings,
    ) -> None:
        # Those that have a rule, each under its key; once retired, under itself.
        self.on_switch: defaultdict[int, dict[object, Step]] = defaultdict(dict)
        self._labels = labels
        self._reconciler = reconciler
        self._inheritance = inheritance
        self._settings = settings
        self._unused: deque[Step] = deque()

    def count(self, dpid: int) -> int:
        """With those of an earlier controller."""
        return len(self.on_switch.get(dpid, ())) + len(self._inheritance.repairs.get(dpid, ()))

    def place(
        self,
        ways: Iterable[Way],
        placed: Placed,
        batch: Batch,
        room: Callable[[int], int],
        closed: Container[int],
        service: int,
    ) -> list[tuple[Step, ...]]:
        """The first steps of each way, to be released later. `NoRoom` leaves nothing behind.

        On a `closed` switch, not even a step that is there already may be used.
        """
        new: dict[Step, Rule] = {}
        firsts, placed_before = [], len(placed)
        for way in ways:
            for choice in last_first(way, placed):
                dpid = choice[0].far
                known = self.on_switch[dpid]
                hop, onward = choice[0].hop, tuple([placed[each] for each in choice[1].choices])
                key = (hop, onward or service)
                if dpid in closed or not (
                    step := known.get(key) or self._make(hop, onward, service, batch, new, room)
                ):
                    self._undo(new)
                    while len(placed) > placed_before:
                        placed.popitem()
                    raise NoRoom(dpid, max(room(dpid), 0) + 1)
                placed[choice] = known[key] = step
            firsts.append(tuple([placed[choice] for choice in way.choices]))
        for steps in (*firsts, *(step.onward for step in new)):
            for step in steps:
                step.users += 1
        if new:
            self._reconciler.add(batch, new.values())
        return firsts

    def release(self, steps: Iterable[Step]) -> None:
        for step in steps:
            step.users -= 1
            if not step.users:
                self._unused.append(step)

    def has_unused(self) -> bool:
        return bool(self._unused)

    def remove_some(self) -> None:
        for _ in range(_REMOVED_AT_ONCE):
            if not self._unused:
                return
            step = self._unused.popleft()
            if not step.users:  # it may have found a new one
                step.users = -1
                self.withdraw(step)
                self._labels.release(step.hop[1:], step.exit[1])
                self.release(step.onward)

    def retire(self, step: Step) -> None:
        """No new plan will use it."""
        known = self.on_switch[step.hop[1].switch]
        if step not in known:
            known[step] = known.pop(step.key)

    def withdraw(self, step: Step) -> None:
        """Delete its rule now. Its label stays taken for as long as others lead to it."""
        if step.batch is not None:
            dpid, step.batch = step.hop[1].switch, None
            self.retire(step)
            del self.on_switch[dpid][step]
            self._reconciler.drop(dpid, step.selector)

    def _make(
        self,
        hop: Hop,
        onward: tuple[Step, ...],
        service: int,
        batch: Batch,
        new: dict[Step, Rule],
        room: Callable[[int], int],
    ) -> Step | None:
        dpid, port = at = hop[1]
        effect = repair_effect(port, [step.exit for step in onward], service)
        inherited = self._inheritance.repairs.get(dpid)
        if inherited and (label := inherited.pop((port, effect), None)):
            self._labels.take((at,), label)
        else:
            highest = self._settings().limits.labels
            label = self._labels.take_gap(at, highest) if room(dpid) > 0 else None
            if label is None:
                return None
        step = Step(hop, onward, service, label, batch)
        new[step] = (dpid, label_selector(port, label, REPAIR.priority), effect)
        return step

    def _undo(self, new: dict[Step, Rule]) -> None:
        for step, (dpid, selector, effect) in new.items():
            del self.on_switch[dpid][step.key]
            self._labels.give_back(step.hop[1], step.exit[1])
            if selector in self._reconciler.switches[dpid].leftovers:
                self._inheritance.repairs[dpid][step.hop[1].port, effect] = step.exit[1]


class RouteBackup(Backup):
    """The repairs of one direction of a route."""

    __slots__ = ("_rules", "edition", "steps")

    def __init__(self, rules: RepairRules) -> None:
        super().__init__()
        self.steps: dict[PortId, tuple[Step, ...]] = {}  # by dead port, the choices after it
        self.edition: object = None  # of the repairs, if it has all that it needs
        self._rules = rules

    def release(self, now: float) -> None:
        steps, self.steps = self.steps, {}
        self._rules.release(step for choices in steps.values() for step in choices)
