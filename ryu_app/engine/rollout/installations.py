"""Make-before-break, the same for routes and for the flood tree.

An *installation* is one plan under labels of its own. A *rollout*, of a route or of the tree, has
a current one and perhaps a pending one, and *ingresses*: the rules that put packets on it.

1. install the new plan under labels of its own, beside the old;
2. once that is confirmed, point each ingress at it;
3. once no ingress rule can lead to the old plan, let it linger, then remove it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.merged import merged_entry
from ryu_app.engine.compile.pipeline import BYPASS, LABELLED, label_selector
from ryu_app.engine.compile.programs import LabelProgram, label_pushed, metered
from ryu_app.engine.plan.routes import Direction, ends_of
from ryu_app.engine.rollout.labels import Labels, OutOfLabels
from ryu_app.engine.rollout.merged_steps import Merged, MergedSteps
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.openflow.rules import DROP, Effect, Limit, Rule, Selector

Plan = TypeVar("Plan")


class Backup:
    """One set of backups on the rules of a label program, which holds on to what they lead to."""

    __slots__ = ("installation", "is_confirmed")

    def __init__(self) -> None:
        self.is_confirmed = False
        self.installation: Installation[Any] | None = None  # once it has been put on one

    def release(self, now: float) -> None:
        raise NotImplementedError


@dataclass(eq=False)
class Installation(Generic[Plan]):
    rollout: Rollout[Plan]
    plan: Plan
    links: tuple[Link, ...]
    labels: list[tuple[int, tuple[PortId, ...]]]  # each with the ports that match it
    entries: dict[int, Effect]  # by ingress switch
    holders: set[object] = field(default_factory=set)  # such as ingresses that may lead here
    backups: Mapping[int, Backup] = field(default_factory=dict)  # by the index of the program
    whole_at: int = -1  # the count of lost links when all of its own were last seen to forward
    repriced: bool = False  # its plan was made under other link costs
    refused: bool = False  # a switch has lost some of its rules, and refuses to have them again
    everywhere: bool = False  # its one label is kept free on every port
    base: Installation[Plan] | None = None  # whose rules and labels it uses, having none of its own
    merged: Merged | None = None  # then `labels` has only the first of each direction

    @property
    def label(self) -> int:
        return self.labels[0][0]


class Rollout(Generic[Plan]):
    def __init__(self) -> None:
        self.current: Installation[Plan] | None = None
        self.pending: Installation[Plan] | None = None
        self.ingresses: dict[Ingress, None] = {}
        self.moving: dict[Ingress, None] = {}  # ingresses whose rules are not confirmed


class Ingress:
    __slots__ = ("holds", "limit", "rollout", "selectors", "switch", "target")

    def __init__(self, switch: int, selectors: tuple[Selector, ...]) -> None:
        self.switch = switch
        self.selectors = selectors
        self.limit: Limit | None = None
        self.rollout: Rollout[Any] | None = None
        self.target: Installation[Any] | None = None
        self.holds: tuple[Installation[Any], ...] = ()  # the target and unconfirmed earlier ones


class Installations:
    def __init__(
        self, labels: Labels, steps: MergedSteps, reconciler: Reconciler, settings: CurrentSettings
    ) -> None:
        self.short_of_labels: PortId | None = None  # where merging began, while it lasts
        self._steps = steps
        self._settings = settings
        self._labels = labels
        self.on_link: dict[Link, dict[Installation[Any], None]] = {}
        self._reconciler = reconciler
        self._lingering: deque[tuple[float, Installation[Any]]] = deque()
        self._removed: list[Installation[Any]] = []
        self._cooling: deque[tuple[float, Installation[Any]]] = deque()

    def install(
        self,
        rollout: Rollout[Plan],
        plan: Plan,
        programs: Sequence[LabelProgram],
        links: Iterable[Link],
        highest_label: int,
        *,
        everywhere: bool = False,
        wish: Collection[int | None] = (),
    ) -> Installation[Plan]:
        """Make a plan the rollout's pending one. Raises `OutOfLabels`, leaving nothing behind.

        Of several inherited labels with the same program, one in `wish` is adopted.
        """
        new = Installation(rollout, plan, tuple(links), [], {})
        take = self._labels.take_everywhere if everywhere else self._labels.take_lowest
        rules: list[Rule] = []
        may_adopt = self._labels.has_any_inherited()
        try:
            for program in programs:
                ports = tuple(program.steps)
                label = self._adopt(rollout, program, ports, wish) if may_adopt else None
                if label is None and program.priority == BYPASS.priority:
                    label = self._labels.take_highest(ports, highest_label)
                    if label is None:
                        raise OutOfLabels("none is left for a bypass")
                label = label or take(ports, highest_label)
                new.labels.append((label, ports))
                for switch in program.entries:
                    new.entries[switch] = program.entry(switch, label)
                rules += program.rules(label)
        except OutOfLabels:
            for label, ports in new.labels:
                for port in ports:
                    self._labels.give_back(port, label)
            raise
        if everywhere:
            self._reserve(new)
        self._index(new)
        rollout.pending = new
        self._reconciler.state(new, rules)
        return new

    def install_merged(
        self,
        rollout: Rollout[Plan],
        plan: Plan,
        directions: Iterable[Direction],
        service: int,
        links: tuple[Link, ...],
        highest_label: int,
    ) -> None:
        """Like `install`, out of steps that routes share."""
        merged = self._steps.take(directions, service, highest_label)
        new = rollout.pending = Installation(rollout, plan, links, [], {}, merged=merged)
        if self.short_of_labels is None:
            ends = (end for link in links for end in link)
            self.short_of_labels = max(ends, key=self._labels.in_use)
        for switch, exits in merged.ways_in.items():
            new.labels.append((exits[0][1], ()))
            new.entries[switch] = merged_entry(exits, service)
        self._index(new)
        self._reconciler.share(new, [step.rule for step in merged.steps])

    def was_merged(
        self, rollout: Rollout[Plan], directions: Iterable[Direction], service: int
    ) -> bool:
        """Whether an earlier controller left an ingress on these very ways, merged."""
        return any(
            self._steps.first_label(each, service)
            in self._labels_pushed(rollout, ends_of(each)[:1])
            for each in directions
            if self._steps.has_inherited(ends_of(each)[1])
        )

    def borrow(
        self,
        base: Installation[Plan],
        plan: Plan,
        programs: Sequence[LabelProgram],
        links: Iterable[Link],
    ) -> Installation[Plan]:
        """An installation for a plan that is the secondary of another."""
        entries = {
            switch: program.entry(switch, label)
            for program, (label, _) in zip(programs, base.labels)
            for switch in program.entries
        }
        if merged := base.merged:
            entries = {
                k: merged_entry(each[-1:], merged.service) for k, each in merged.ways_in.items()
            }
        new = Installation(base.rollout, plan, tuple(links), [], entries, base=base)
        base.holders.add(new)
        self._index(new)
        return new

    def adopt_empty(self, rollout: Rollout[Plan], plan: Plan, label: int, now: float) -> None:
        """Make current an installation with a given label and no rules, for `amend` to fill."""
        new = Installation(rollout, plan, (), [(label, ())], {})
        self._reserve(new)
        self.promote(new, now)

    def amend(
        self, current: Installation[Plan], plan: Plan, program: LabelProgram, links: Iterable[Link]
    ) -> None:
        """Change an installation of one program in place. The switches do so in no set order."""
        ((label, before),) = current.labels
        dropped = set(before).difference(program.steps)
        self._labels.release(dropped, label)
        self._labels.take(program.steps, label)
        for dpid, port in dropped:
            if dpid in self._reconciler.switches:
                self._reconciler.sweep(dpid, [label_selector(port, label)])
        self._unindex(current)
        current.plan, current.links = plan, tuple(links)
        current.labels = [(label, tuple(program.steps))]
        current.entries = {switch: program.entry(switch, label) for switch in program.entries}
        self._index(current)
        self._reconciler.state(current, program.rules(label))
        for ingress in current.rollout.ingresses:
            if ingress.target is current:
                self.point(ingress, current)

    def may_have_inherited(self, ingress: Ingress, links: Iterable[Link]) -> bool:
        """Whether an earlier controller's rule for an ingress may lead over some of these links."""
        rules = self._reconciler.switches[ingress.switch].installed
        labels = [label_pushed(rules.get(selector, DROP)) for selector in ingress.selectors]
        return any(
            end.port in self._labels.inherited_on(end.switch, label)
            or self._steps.has_inherited(end.switch)  # under whatever label it has by then
            for link in links
            for end in link
            for label in filter(None, labels)
        )

    def is_free(self, end: PortId, label: int) -> bool:
        leftovers = self._reconciler.switches[end.switch].leftovers
        return not (
            self._labels.is_taken(end, label)
            or self._labels.may_leak(end.switch, label)
            or (leftovers and any(kind.selector(end.port, label) in leftovers for kind in LABELLED))
        )

    def was_refused(self, installation: Installation[Any], end: PortId) -> bool:
        """Whether a switch would not have the rule for an installation's first label on a port."""
        rules = self._reconciler.switches[end.switch].installed
        is_damaged = end.switch in self._reconciler.damaged.get(installation, ())
        return is_damaged and label_selector(end.port, installation.label) not in rules

    def abandon_pending(self, rollout: Rollout[Plan], now: float) -> None:
        if rollout.pending is not None:
            self._remove(rollout.pending, now)
            rollout.pending = None

    def promote(self, new: Installation[Plan], now: float) -> None:
        """Make a confirmed installation the current one. Its ingresses are yet to be pointed."""
        rollout = new.rollout
        old, rollout.current, rollout.pending = rollout.current, new, None
        self._retire_if_unused(old, now)

    def close(self, rollout: Rollout[Plan], now: float) -> None:
        """Take a rollout out of the network, with the rules of its ingresses."""
        self.abandon_pending(rollout, now)
        old, rollout.current = rollout.current, None
        for ingress in rollout.ingresses:
            self.clear(ingress)
        self._retire_if_unused(old, now)

    def attach(self, ingress: Ingress, rollout: Rollout[Plan]) -> None:
        """The ingress's rules stay as they are until it is pointed."""
        ingress.rollout = rollout
        rollout.ingresses[ingress] = rollout.moving[ingress] = None

    def detach(self, ingress: Ingress) -> None:
        if ingress.rollout is not None:
            del ingress.rollout.ingresses[ingress]
            ingress.rollout.moving.pop(ingress, None)
            ingress.rollout = None

    def clear(self, ingress: Ingress) -> None:
        ingress.target = None
        self._state(ingress, [])

    def block(self, ingress: Ingress) -> None:
        """Drop its traffic, which without a rule would take another's."""
        ingress.target = None
        self._state(ingress, [(ingress.switch, selector, DROP) for selector in ingress.selectors])

    def has_inherited_rule(self, ingress: Ingress) -> bool:
        tables = self._reconciler.switches.get(ingress.switch)
        return tables is None or not tables.leftovers.isdisjoint(ingress.selectors)

    def unsent_moves(self, dpid: int) -> Iterator[tuple[Ingress, Installation[Any]]]:
        """The ingresses whose last change never reached a switch, with where each still leads."""
        tables = self._reconciler.switches[dpid]
        for ingress in [each for each in tables.waiting if isinstance(each, Ingress)]:
            for held in ingress.holds if ingress.selectors else ():
                if (
                    held is not ingress.target
                    and not held.everywhere
                    and tables.holds(ingress.selectors[0], held.entries[dpid])
                ):
                    yield ingress, held

    def ingress_confirmed(self, ingress: Ingress, now: float) -> None:
        if ingress.rollout is not None and ingress.target is ingress.rollout.current is not None:
            ingress.rollout.moving.pop(ingress, None)
        holds, ingress.holds = ingress.holds, (ingress.target,) if ingress.target else ()
        for installation in holds:
            if installation is not ingress.target:
                self.let_go(installation, ingress, now)

    def let_go(self, installation: Installation[Any], holder: object, now: float) -> None:
        if holder in installation.holders:
            installation.holders.remove(holder)
            self._retire_if_unused(installation, now)

    def take_removed(self) -> list[Installation[Any]]:
        """Those with backups that have been removed since the last call."""
        removed, self._removed = self._removed, []
        return removed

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

    def point(self, ingress: Ingress, target: Installation[Any]) -> None:
        ingress.target = target
        if target not in ingress.holds:
            ingress.holds += (target,)
            target.holders.add(ingress)
        switch = ingress.switch
        entry = target.entries[switch]
        if ingress.limit:
            entry = metered(entry, ingress.limit)
        self._state(ingress, [(switch, selector, entry) for selector in ingress.selectors])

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
        self._unindex(installation)
        if installation.base:
            self.let_go(installation.base, installation, now)
        if installation.backups:
            self._removed.append(installation)
        # A switch's datapath cache may outlive a barrier, so a label rests before reuse.
        self._cooling.append((now + self._settings().timers.linger, installation))

    def _index(self, installation: Installation[Any]) -> None:
        on_link = self.on_link
        for link in installation.links:
            (on_link.get(link) or on_link.setdefault(link, {}))[installation] = None

    def _unindex(self, installation: Installation[Any]) -> None:
        for link in installation.links:
            del self.on_link[link][installation]
            if not self.on_link[link]:
                del self.on_link[link]

    def _reserve(self, installation: Installation[Any]) -> None:
        installation.everywhere = True
        self._labels.reserve(installation.label)

    def _release_labels(self, installation: Installation[Any]) -> None:
        for label, ports in installation.labels:
            self._labels.release(ports, label)
        if installation.merged:
            self._steps.release(installation.merged)
            if not self._steps.has_any():
                self.short_of_labels = None
        if installation.everywhere:
            self._labels.unreserve(installation.label)
            # An inherited tree can be adopted a second time, and then has some of the same ports.
            current = installation.rollout.current
            if current and current.label == installation.label:
                self._labels.take(current.labels[0][1], current.label)

    def _adopt(
        self,
        rollout: Rollout[Plan],
        program: LabelProgram,
        ports: Sequence[PortId],
        wish: Collection[int | None],
    ) -> int | None:
        """The label under which an earlier controller left this very program, if it did."""
        switches = self._reconciler.switches
        candidates = list(self._labels.adoptable(ports))
        if len(candidates) > 1:
            # Two policies may have equal programs. Each keeps the one that its traffic is on.
            in_use = self._labels_pushed(rollout, program.entries).union(wish)
            candidates.sort(key=lambda label: label not in in_use)
        for label in candidates:
            same = all(
                switches[dpid].holds(key, effect) for dpid, key, effect in program.rules(label)
            )
            if same and not self._is_tail_of_another(program, label):
                self._labels.take(ports, label)
                return label
        return None

    def _labels_pushed(self, rollout: Rollout[Plan], at: Container[int]) -> set[int | None]:
        switches = self._reconciler.switches
        return {
            label_pushed(switches[ingress.switch].installed.get(selector, DROP))
            for ingress in rollout.ingresses
            if ingress.switch in at
            for selector in ingress.selectors
        }

    def _is_tail_of_another(self, program: LabelProgram, label: int) -> bool:
        """A longer program may end in the same rules. It then feeds this one's first ports."""
        for switch, entry in program.entries.items():
            tables = self._reconciler.switches[switch]
            first_ports = tables.entries.ports_of(entry)
            for port in self._labels.inherited_on(switch, label):
                selector = label_selector(port, label)
                feeder = tables.backed.get(selector) or tables.installed.get(selector, DROP)
                if (switch, port) not in program.steps and first_ports & tables.entries.ports_of(
                    feeder
                ):
                    return True
        return False
