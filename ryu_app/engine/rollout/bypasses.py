"""Bypasses: giving each port of the flood tree a way round, for when no controller mends the tree.

They are planned in the background, a port at a time, and each is installed under a label of its
own. Once all are confirmed, the tree's rules get the backups that lead to them. A bypass floods on
the tree's own ports, so all of them go before the tree is changed in place.
"""

from __future__ import annotations

from collections.abc import Mapping

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.backups import Exit, bypass_program, with_bypasses
from ryu_app.engine.compile.programs import tree_program
from ryu_app.engine.plan.bypass import Bypass, plan_bypass
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.plan.mesh import Mesh
from ryu_app.engine.plan.protection import MAY_PASS
from ryu_app.engine.plan.tree import Tree
from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.installations import Backup, Installation, Installations, Rollout
from ryu_app.engine.rollout.labels import OutOfLabels
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Facts
from ryu_app.openflow.rules import DROP, Selector

_RETRY_SECONDS = 30.0


class _TreeBackup(Backup):
    def __init__(self, installations: Installations) -> None:
        super().__init__()
        self.by_port: dict[PortId, Installation[Bypass]] = {}
        self._installations = installations

    def hold(self, port: PortId, bypass: Installation[Bypass]) -> None:
        self.by_port[port] = bypass
        bypass.holders.add(self)

    def release(self, now: float) -> None:
        for bypass in self.by_port.values():
            self._installations.let_go(bypass, self, now)


class _Round:
    """One pass over the ports of a tree."""

    def __init__(self, tree: Installation[Tree], mesh: Mesh, backup: _TreeBackup) -> None:
        self.tree = tree
        self.mesh = mesh
        self.backup = backup
        self.todo = sorted(tree.plan.ports, reverse=True)
        self.ports = tree.plan.ports_by_switch()
        self.new: list[Installation[Bypass]] = []


class Bypasses(Rollout[Bypass]):
    def __init__(
        self,
        service: int,
        facts: Facts,
        graph: GraphUpdater,
        installations: Installations,
        backups: Backups,
        reconciler: Reconciler,
        settings: CurrentSettings,
    ) -> None:
        super().__init__()
        self.full: set[int] = set()  # switches that keep some port from having one
        self._service = service
        self._facts = facts
        self._graph = graph
        self._installations = installations
        self._backups = backups
        self._reconciler = reconciler
        self._settings = settings
        self._tree: Installation[Tree] | None = None
        self._protected: Installation[Tree] | None = None  # the last that there was
        self._planned_for: tuple[object, ...] = ()
        self._is_stale = False
        self._round: _Round | None = None
        self._retry_at: float | None = None

    def protect(self, tree: Installation[Tree] | None, now: float) -> None:
        """None while the tree is being changed."""
        inputs = (tree, tree.plan, self._graph.current, self._graph.drains) if tree else ()
        if not (inputs and self._planned_for) or any(
            new is not old for new, old in zip(inputs, self._planned_for)
        ):
            self._tree, self._planned_for = tree, inputs
            self._protected = tree or self._protected
            self._start_over(now)

    def tick(self, now: float) -> None:
        if self._retry_at is not None and now >= self._retry_at:
            self.full, self._retry_at = set(), None
            self._start_over(now)

    def give_way(self, dpid: int, now: float) -> bool:
        """Free a full switch of the bypasses that are not in use, and say whether it had any."""
        backups = self._backups.of(self._protected) if self._protected else []
        spare = {
            bypass: None
            for backup in (*backups, self._round and self._round.backup)
            if isinstance(backup, _TreeBackup)
            for port, bypass in backup.by_port.items()
            if any(arrives.switch == dpid for _, arrives in bypass.plan.hops)
            and not (bypass.refused or self._reach(port, bypass))
        }
        for bypass in spare:
            self._withdraw(bypass)
        if spare:
            self._note_full(dpid, now)
            self._start_over(now)
        return bool(spare)

    def is_settled(self) -> bool:
        backup = self._tree and self._tree.backups.get(0)
        awaited = self._reconciler.unconfirmed.get(backup, ())
        is_confirmed = self._graph.current.switches.isdisjoint(awaited)
        return is_confirmed and not (self._is_stale or self._round)

    def lacks_group(self, dpid: int) -> bool:
        tables = self._reconciler.switches[dpid]
        lacking = tables.entries.groups.lacking
        rules = self._tree_rules(dpid) if lacking else ()
        return any(
            not lacking.isdisjoint(tables.desired.get(each, DROP).bypasses) for each in rules
        )

    def has_work(self) -> bool:
        if self._round is None:
            return self._is_stale
        unconfirmed = self._reconciler.unconfirmed
        return bool(self._round.todo) or not any(map(unconfirmed.__contains__, self._round.new))

    def work_one(self, now: float) -> bool:
        """Do a little, if anything can be done now."""
        if not self.has_work():
            return False
        if self._round is None:
            assert self._tree is not None
            backup, self._is_stale = _TreeBackup(self._installations), False
            self._round = _Round(self._tree, Mesh(self._graph.current), backup)
        elif self._round.todo:
            self._plan(self._round, self._round.todo.pop(), now)
        else:
            done, self._round = self._round, None
            self._put(done.tree, done.backup, now)
        return True

    def strip(self, tree: Installation[Tree], now: float) -> bool:
        """Take all bypasses off a tree at once, and say whether it had any."""
        self.protect(None, now)
        backups = (each for each in self._backups.of(tree) if isinstance(each, _TreeBackup))
        present = {
            bypass: None
            for each in backups
            for bypass in each.by_port.values()
            if not bypass.refused
        }
        for bypass in present:
            self._withdraw(bypass)
        if present:
            self._put(tree, _TreeBackup(self._installations), now)
        return bool(present)

    def in_use(self, tree: Installation[Tree]) -> dict[PortId, set[int]]:
        """For each port whose floods are on its bypass now, the switches that this reaches."""
        found = {port: self._reach(port, each) for port, each in _in_force(tree).items()}
        return {port: switches for port, switches in found.items() if switches}

    def stands_in(self, tree: Installation[Tree], port: PortId, dead: int | None) -> bool:
        """Whether a dead port's bypass does all of its work. `dead` is the switch behind, if so."""
        bypass = _in_force(tree).get(port)
        if (
            bypass is None
            or self.lacks_group(port.switch)
            or (dead is not None and bypass.plan.floods.get(dead))
        ):
            return False
        return self._reach(port, bypass) >= bypass.plan.floods.keys() - {dead}

    def _reach(self, port: PortId, bypass: Installation[Bypass]) -> set[int]:
        if self._facts.is_live(port) or bypass.refused:
            return set()
        reached, broken = set[int](), self._reconciler.damaged.get(bypass, ())
        for index, (leaves, arrives) in enumerate(bypass.plan.hops):
            is_fed = (not index or leaves.switch in reached) and arrives.switch not in broken
            if is_fed and self._facts.crossing(leaves, arrives) in MAY_PASS:
                reached.add(arrives.switch)
        return reached if not reached.isdisjoint(bypass.plan.floods) else set()

    def _note_full(self, dpid: int, now: float) -> None:
        self.full.add(dpid)
        self._retry_at = now + _RETRY_SECONDS

    def _start_over(self, now: float) -> None:
        if self._round is not None:
            self._round.backup.release(now)
        self._round, self._is_stale = None, self._tree is not None

    def _plan(self, work: _Round, port: PortId, now: float) -> None:
        old = _in_force(work.tree).get(port)
        if old and self._must_stay(port, old):
            work.backup.hold(port, old)
            is_drained = any(map(self._graph.is_drained, _links(old.plan)))
            if is_drained and not (old.refused or self._reach(port, old)):
                self._withdraw(old)
            return
        plan = plan_bypass(work.mesh, work.ports, port)
        if plan is None:
            return
        if old and not old.refused and old.plan == plan:
            work.backup.hold(port, old)
        elif self.full.isdisjoint(arrives.switch for _, arrives in plan.hops):
            program = bypass_program(plan, work.tree.label, self._service)
            highest = self._settings().limits.labels
            try:
                new = self._installations.install(
                    self, plan, [program], (), highest, wish=self._inherited(port)
                )
            except OutOfLabels:
                self._note_full(port.switch, now)
            else:
                work.backup.hold(port, new)
                work.new.append(new)

    def _must_stay(self, port: PortId, bypass: Installation[Bypass]) -> bool:
        """Its switch cannot be told, it is in use, or it works and could not be had again."""
        graph, links = self._graph, _links(bypass.plan)
        if port.switch not in graph.current.switches or self._reach(port, bypass):
            return True
        return not (bypass.refused or graph.current.has(links)) and all(
            map(graph.may_stay_on, links)
        )

    def _inherited(self, port: PortId) -> list[int | None]:
        """The label that an earlier controller's bypass of a port has, if there is one."""
        tables = self._reconciler.switches[port.switch]
        effects = (tables.installed.get(each, DROP) for each in self._tree_rules(port.switch))
        groups = (group for effect in effects for group in effect.groups())
        every = (tables.entries.groups.present.get(group, ()) for group in groups)
        return [buckets[-1].label for buckets in every if buckets and buckets[0].watch == port.port]

    def _tree_rules(self, dpid: int) -> list[Selector]:
        """Those of a switch that may have bypasses."""
        ingress, tree = pipeline.MULTICAST.of(self._service).selector(), self._protected
        if tree is None:
            return [ingress]
        ports = (port for switch, port in tree.plan.ports if switch == dpid)
        return [ingress, *(pipeline.label_selector(port, tree.label) for port in ports)]

    def _withdraw(self, bypass: Installation[Bypass]) -> None:
        """Its label stays taken for as long as a backup may lead to it."""
        bypass.refused = True
        self._reconciler.state(bypass, [])

    def _put(self, tree: Installation[Tree], backup: _TreeBackup, now: float) -> None:
        new, before = _exits(backup.by_port), _exits(_in_force(tree))
        exits = {
            switch: new.get(switch, {})
            for switch in tree.plan.switches & self._reconciler.switches.keys()
            if new.get(switch) != before.get(switch)
        }
        if exits or backup.by_port != _in_force(tree):
            program = tree_program(tree.plan, self._service)
            self._backups.put(tree, 0, backup, with_bypasses(program, exits))
        else:
            backup.release(now)


def _in_force(tree: Installation[Tree]) -> Mapping[PortId, Installation[Bypass]]:
    backup = tree.backups.get(0)
    return backup.by_port if isinstance(backup, _TreeBackup) else {}


def _exits(by_port: Mapping[PortId, Installation[Bypass]]) -> dict[int, dict[int, Exit]]:
    exits: dict[int, dict[int, Exit]] = {}
    for (switch, port), bypass in by_port.items():
        exits.setdefault(switch, {})[port] = (bypass.plan.hops[0][0].port, bypass.label)
    return exits


def _links(bypass: Bypass) -> list[Link]:
    return [Link.between(*hop) for hop in bypass.hops]
