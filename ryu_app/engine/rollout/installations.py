"""Make-before-break, the same for routes and for the flood tree.

A rollout (a route or the tree) has ingresses, which own the ingress rules. A change goes:

1. install the new plan under labels of its own, beside the old;
2. once that is confirmed, point each ingress at it;
3. once no ingress rule can lead to the old plan, let it linger, then remove it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.pipeline import label_selector
from ryu_app.engine.compile.programs import LabelProgram
from ryu_app.engine.rollout.labels import Labels, OutOfLabels
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.openflow.rules import DROP, Effect, Rule, Selector

Plan = TypeVar("Plan")


@dataclass(eq=False)
class Installation(Generic[Plan]):
    rollout: Rollout[Plan]
    plan: Plan
    links: tuple[Link, ...]
    labels: list[tuple[int, tuple[PortId, ...]]]  # each with the ports that match it
    entries: dict[int, Effect]  # by ingress switch
    holders: int = 0  # ingresses whose rules may lead here
    repriced: bool = False  # its plan was made under other link costs


class Rollout(Generic[Plan]):
    def __init__(self) -> None:
        self.current: Installation[Plan] | None = None
        self.pending: Installation[Plan] | None = None
        self.ingresses: dict[Ingress, None] = {}
        self.moving: dict[Ingress, None] = {}  # ingresses whose rules are not confirmed


class Ingress:
    __slots__ = ("holds", "rollout", "selectors", "switch", "target")

    def __init__(self, switch: int, selectors: tuple[Selector, ...]) -> None:
        self.switch = switch
        self.selectors = selectors
        self.rollout: Rollout[Any] | None = None
        self.target: Installation[Any] | None = None
        self.holds: tuple[Installation[Any], ...] = ()  # the target and unconfirmed earlier ones


class Installations:
    def __init__(self, labels: Labels, reconciler: Reconciler, settings: CurrentSettings) -> None:
        self._settings = settings
        self._labels = labels
        self.on_link: dict[Link, dict[Installation[Any], None]] = {}
        self._reconciler = reconciler
        self._lingering: deque[tuple[float, Installation[Any]]] = deque()
        self._cooling: deque[tuple[float, Installation[Any]]] = deque()

    def install(
        self,
        rollout: Rollout[Plan],
        plan: Plan,
        programs: Sequence[LabelProgram],
        links: Iterable[Link],
        highest_label: int,
    ) -> None:
        """Make a plan the rollout's pending one. Raises `OutOfLabels`, leaving nothing behind."""
        new = Installation(rollout, plan, tuple(links), [], {})
        rules: list[Rule] = []
        try:
            for program in programs:
                ports = tuple(program.steps)
                label = self._adopt(rollout, program, ports)
                label = label or self._labels.take_lowest(ports, highest_label)
                new.labels.append((label, ports))
                new.entries.update(
                    {switch: program.entry(switch, label) for switch in program.entries}
                )
                rules += program.rules(label)
        except OutOfLabels:
            self._release_labels(new)
            raise
        for link in new.links:
            self.on_link.setdefault(link, {})[new] = None
        rollout.pending = new
        self._reconciler.state(new, rules)

    def abandon_pending(self, rollout: Rollout[Plan], now: float) -> None:
        if rollout.pending is not None:
            self._remove(rollout.pending, now)
            rollout.pending = None

    def promote(self, rollout: Rollout[Plan], now: float) -> None:
        """The pending installation has been confirmed."""
        old, rollout.current, rollout.pending = rollout.current, rollout.pending, None
        for ingress in rollout.ingresses:
            self._point(ingress, rollout)
        self._retire_if_unused(old, now)

    def close(self, rollout: Rollout[Plan], now: float) -> None:
        """Take a rollout out of the network, with the rules of its ingresses."""
        self.abandon_pending(rollout, now)
        old, rollout.current = rollout.current, None
        for ingress in rollout.ingresses:
            self.clear(ingress)
        self._retire_if_unused(old, now)

    def attach(self, ingress: Ingress, rollout: Rollout[Plan]) -> None:
        """The ingress's rules stay as they are until this rollout has somewhere to send it."""
        ingress.rollout = rollout
        rollout.ingresses[ingress] = rollout.moving[ingress] = None
        self._point(ingress, rollout)

    def detach(self, ingress: Ingress) -> None:
        if ingress.rollout is not None:
            del ingress.rollout.ingresses[ingress]
            ingress.rollout.moving.pop(ingress, None)
            ingress.rollout = None

    def clear(self, ingress: Ingress) -> None:
        ingress.target = None
        self._state(ingress, [])

    def ingress_confirmed(self, ingress: Ingress, now: float) -> None:
        if ingress.rollout is not None and ingress.target is ingress.rollout.current is not None:
            ingress.rollout.moving.pop(ingress, None)
        holds, ingress.holds = ingress.holds, (ingress.target,) if ingress.target else ()
        for installation in holds:
            if installation is not ingress.target:
                installation.holders -= 1
                self._retire_if_unused(installation, now)

    def remove_one(self, now: float) -> bool:
        """Remove an installation that has lingered long enough, if there is one."""
        while self._cooling and self._cooling[0][0] <= now:
            self._release_labels(self._cooling.popleft()[1])
        if not self.has_due(now):
            return False
        self._remove(self._lingering.popleft()[1], now)
        return True

    def has_due(self, now: float) -> bool:
        return bool(self._lingering) and self._lingering[0][0] <= now

    def _point(self, ingress: Ingress, rollout: Rollout[Plan]) -> None:
        target = rollout.current
        if target is None or ingress.switch not in target.entries:
            return
        ingress.target = target
        if target not in ingress.holds:
            ingress.holds += (target,)
            target.holders += 1
        entry = target.entries[ingress.switch]
        self._state(ingress, [(ingress.switch, selector, entry) for selector in ingress.selectors])

    def _state(self, ingress: Ingress, rules: list[Rule]) -> None:
        if ingress.rollout is not None:
            ingress.rollout.moving[ingress] = None
        tables = self._reconciler.switches.get(ingress.switch)
        if tables is not None and tables.leftovers:
            self._reconciler.sweep(ingress.switch, ingress.selectors)
        self._reconciler.state(ingress, rules)

    def _retire_if_unused(self, installation: Installation[Any] | None, now: float) -> None:
        if (
            installation is not None
            and not installation.holders
            and installation is not installation.rollout.current
        ):
            self._lingering.append((now + self._settings().timers.linger, installation))

    def _remove(self, installation: Installation[Any], now: float) -> None:
        self._reconciler.state(installation, [])
        for link in installation.links:
            del self.on_link[link][installation]
            if not self.on_link[link]:
                del self.on_link[link]
        # A switch's datapath cache may outlive a barrier, so a label rests before reuse.
        self._cooling.append((now + self._settings().timers.linger, installation))

    def _release_labels(self, installation: Installation[Any]) -> None:
        for label, ports in installation.labels:
            self._labels.release(ports, label)

    def _adopt(
        self, rollout: Rollout[Plan], program: LabelProgram, ports: Sequence[PortId]
    ) -> int | None:
        """The label under which an earlier controller left this very program, if it did."""
        switches = self._reconciler.switches
        candidates = list(self._labels.adoptable(ports))
        if len(candidates) > 1:
            # Two policies may have equal programs. Each keeps the one that its traffic is on.
            ridden = self._labels_pushed(rollout, program)
            candidates.sort(key=lambda label: label not in ridden)
        for label in candidates:
            same = all(
                switches[dpid].holds(key, effect) for dpid, key, effect in program.rules(label)
            )
            if same and not self._is_tail_of_another(program, label):
                self._labels.take(ports, label)
                return label
        return None

    def _labels_pushed(self, rollout: Rollout[Plan], program: LabelProgram) -> set[int]:
        switches = self._reconciler.switches
        return {
            value
            for ingress in rollout.ingresses
            if ingress.switch in program.entries
            for selector in ingress.selectors
            for kind, value in switches[ingress.switch].installed.get(selector, DROP).actions
            if kind == "set_vlan"
        }

    def _is_tail_of_another(self, program: LabelProgram, label: int) -> bool:
        """A longer program may end in the same rules. It then feeds this one's first ports."""
        for switch, entry in program.entries.items():
            tables = self._reconciler.switches[switch]
            first_ports = tables.entries.ports_of(entry)
            for port in self._labels.inherited_on(switch, label):
                feeder = tables.installed.get(label_selector(port, label), DROP)
                if (switch, port) not in program.steps and first_ports & tables.entries.ports_of(
                    feeder
                ):
                    return True
        return False
