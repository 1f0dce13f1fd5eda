"""Repairs: giving each route the backups with which it survives any two failures.

A route is installed without them, and gets them in the background, one destination at a time:

1. plan a repair for each port that is a direction's last choice, and write the steps that are new;
2. once those are confirmed, add the backups to the direction's own rules.

The same is done again when the graph changes. A route that is not whole is left as it is, since its
traffic may be on a repair. Repairs have the last claim on a table: see `give_way`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import starmap
from typing import NamedTuple

from ryu_app.domain.ids import Link
from ryu_app.domain.intents import Part
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.backups import Exit, with_repairs
from ryu_app.engine.compile.programs import direction_program
from ryu_app.engine.plan.graph import GraphUpdater, RoutingGraph
from ryu_app.engine.plan.mesh import Mesh
from ryu_app.engine.plan.repairs import RepairPlanner
from ryu_app.engine.plan.routes import NOTHING_EXCLUDED, directions_of, last_choices
from ryu_app.engine.plan.routes import Direction as Hops
from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.installations import Installation
from ryu_app.engine.rollout.repair_budget import RepairBudget
from ryu_app.engine.rollout.repair_rules import (
    Batch,
    NoRoom,
    Placed,
    RepairRules,
    RouteBackup,
    Step,
)
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.steering import RouteRollout, Steering
from ryu_app.engine.sync.reconciler import Reconciler
from topology import Route as Plan

_MOST_UNCONFIRMED = 4  # batches, so that a new flow never queues behind many in a switch
_QUEUED_AT_ONCE = 200  # routes
_RETRY_SECONDS = 1.0


class Direction(NamedTuple):
    route: RouteRollout
    index: int  # type: ignore[assignment]  # 0 is from the route's source

    @property
    def destination(self) -> int:
        return self.route.key.src if self.index else self.route.key.dst

    @property
    def is_declared(self) -> bool:
        """Whether it is a circuit's or a declared flow's."""
        service, ingresses = self.route.key.service, self.route.ingresses
        return (service is not None and service.kind == "circuit") or any(
            not each.selectors for each in ingresses
        )


class _Job:
    """The work for one destination."""

    def __init__(self, destination: int, todo: Iterable[Direction]) -> None:
        self.todo = deque(todo)
        self.batch = Batch()
        self.planned: deque[tuple[Direction, Installation[Plan], RouteBackup, Hops]] = deque()
        self.placed: dict[int, Placed] = {}  # by service
        self.destination = destination
        self.planners: dict[tuple[Part, ...], RepairPlanner] = {}  # by what they avoid


class Repairs:
    def __init__(
        self,
        graph: GraphUpdater,
        routes: Routes,
        steering: Steering,
        health: Health,
        rules: RepairRules,
        budget: RepairBudget,
        backups: Backups,
        reconciler: Reconciler,
        settings: CurrentSettings,
    ) -> None:
        self.edition: object = None  # backups of another were planned on what no longer holds
        self._graph = graph
        self._routes = routes
        self._steering = steering
        self._health = health
        self._rules = rules
        self._budget = budget
        self._backups = backups
        self._reconciler = reconciler
        self._settings = settings
        self._mesh = Mesh(graph.current)
        self._unqueued: list[RouteRollout] = []  # since the edition began
        self._todo: dict[int, dict[Direction, None]] = {}  # by destination
        self._jobs: dict[int, _Job] = {}
        self._short: dict[Direction, NoRoom] = {}
        self._unfit: dict[Direction, None] = {}  # their routes are not whole
        self._next_retry = 0.0

    @property
    def planned_on(self) -> RoutingGraph:
        return self._mesh.graph

    def review(self) -> None:
        """Plan all again. Whatever comes out the same is not written."""
        self.edition = None
        for job in self._jobs.values():
            for _, _, backup, _ in job.planned:
                backup.release(0)
        for each in (self._unqueued, self._jobs, self._todo, self._short, self._unfit):
            each.clear()

    def graph_changed(self) -> None:
        """Repairs through a switch that is only off control work as well as before."""
        old, new, views = self._mesh.graph, self._graph.current, self._graph.views
        is_same = new.links.keys() <= old.links.keys() and all(
            self._graph.may_stay_on(link) and views[link].cost == view.cost
            for link, view in old.links.items()
        )
        awaited = (self._reconciler.unconfirmed.get(job.batch, ()) for job in self._jobs.values())
        if not (is_same and all(map(new.switches.issuperset, awaited))):
            self.review()

    def settings_changed(self) -> None:
        self._budget.lowered.clear()
        for dpid in self._budget.overspent():
            self._withdraw_all(dpid)
        self.review()

    def add(self, route: RouteRollout) -> None:
        """A route has a new installation."""
        if self.edition and (self._is_wanted() or (route.current and route.current.backups)):
            self._queue(Direction(route, 0))
            self._queue(Direction(route, 1))

    def give_way(self, dpid: int) -> bool:
        """Free a full switch of its repair rules, and say whether it had any to spare.

        They go at once, as nothing is on them. They come back within half the room.
        """
        had_any = bool(self._rules.on_switch.get(dpid))
        if had_any or self._reconciler.switches[dpid].entries.groups.refused:
            self._budget.lower(dpid)
            self.review()
        return had_any and self._withdraw_all(dpid)

    def give_labels_up(self, dpids: Iterable[int]) -> None:
        """A label is free only once nothing leads to it, so this takes the usual steps."""
        if self._budget.close(dpids):
            self.review()

    def takeover_ended(self) -> None:
        """The labels that it held may be what some were short of."""
        for direction in list(self._short):
            self._queue(direction)

    def remove_switch(self, dpid: int, now: float) -> None:
        for step in list(self._rules.on_switch[dpid].values()):
            self._rules.withdraw(step)
        self.review()

    def tick(self, now: float) -> None:
        if now < self._next_retry or not self.is_settled():
            return
        self._next_retry = now + _RETRY_SECONDS * (1 + len(self._short) // 2000)
        for direction in [each for each in self._unfit if self._is_over(each)]:
            del self._unfit[direction]
            self._queue(direction)
        self._retry_short()
        if self._graph.drains:
            self._leave_drains()

    def is_settled(self) -> bool:
        return self.edition is not None and not (self._unqueued or self._todo or self._jobs)

    def is_working_on(self, route: RouteRollout) -> bool:
        current = route.current
        if current is None or _goes_without(route) or not (current.backups or self._is_wanted()):
            return False
        if self.edition is None or self._unqueued:
            return True
        for direction in (Direction(route, 0), Direction(route, 1)):
            backup = current.backups.get(direction.index)
            if direction in self._todo.get(direction.destination, ()):
                return True
            if backup and not self._graph.current.switches.isdisjoint(
                self._reconciler.unconfirmed.get(backup, ())
            ):
                return True
            is_done = isinstance(backup, RouteBackup) and backup.edition is self.edition
            if direction.destination in self._jobs and not (is_done or direction in self._unfit):
                return True
        return False

    def has_work(self) -> bool:
        has_chores = self.edition is None or self._unqueued or self._rules.has_unused()
        return bool(has_chores) or self._next_job() is not None

    def work_one(self) -> bool:
        """Do a little, if anything can be done now."""
        if self.edition is None:
            self.edition, self._mesh = object(), Mesh(self._graph.current)
            self._unqueued = list(reversed(self._routes.by_key.values()))
        elif self._unqueued:
            for _ in range(min(len(self._unqueued), _QUEUED_AT_ONCE)):
                self.add(self._unqueued.pop())
        elif self._rules.has_unused():
            self._rules.remove_some()
        elif (destination := self._next_job()) is None:
            return False
        elif (job := self._jobs.get(destination)) is None:
            todo = sorted(self._todo.pop(destination), key=lambda each: not each.is_declared)
            if destination in self._mesh.arcs:
                self._jobs[destination] = _Job(destination, todo)
            else:
                self._unfit.update(dict.fromkeys(todo))
        elif job.todo:
            self._plan(job, job.todo.popleft())
        elif job.planned:
            self._back(*job.planned.popleft())
        else:
            del self._jobs[destination]
        return True

    def _withdraw_all(self, dpid: int) -> bool:
        """But for those that traffic is on. Returns whether any went."""
        steps = list(self._rules.on_switch[dpid].values())
        in_use = {step for _, way in self._rescued() for step in way}
        for step in steps:
            (self._rules.retire if step in in_use else self._rules.withdraw)(step)
        return not in_use.issuperset(steps)

    def _is_wanted(self) -> bool:
        settings = self._settings()
        return settings.survive > 1 and settings.limits.repair_rules > 0

    def _queue(self, direction: Direction) -> None:
        self._short.pop(direction, None)
        if direction.route.current is not None:
            self._todo.setdefault(direction.destination, {})[direction] = None

    def _next_job(self) -> int | None:
        for destination, job in self._jobs.items():
            if job.todo or job.batch not in self._reconciler.unconfirmed:
                return destination
        if len(self._jobs) >= _MOST_UNCONFIRMED:
            return None
        first = self._budget.declared_ends.intersection(self._todo).difference(self._jobs)
        waiting = (each for each in self._todo if each not in self._jobs)
        return min(first) if first else next(waiting, None)

    def _plan(self, job: _Job, direction: Direction) -> None:
        current = direction.route.current
        if current is None:
            return
        if not self._is_whole(direction.route):
            self._unfit[direction] = None
            return
        hops = directions_of(current.plan)[direction.index]
        backup, service = RouteBackup(self._rules), direction.route.key.service_id
        if self._is_wanted() and not _goes_without(direction.route):
            ports, is_declared = last_choices(hops), direction.is_declared
            try:
                if weak := next(filter(self._budget.takes_no_backups, ports), None):
                    raise NoRoom(weak.switch, 1)
                firsts = self._rules.place(
                    starmap(self._planner(job, direction.route).repair, ports.items()),
                    job.placed.setdefault(service, {}),
                    job.batch,
                    lambda dpid: self._budget.room(dpid, is_declared=is_declared),
                    self._budget.closed(),
                    service,
                )
            except NoRoom as lack:
                self._short[direction] = lack.with_traceback(None)
            else:
                backup.steps, backup.edition = dict(zip(ports, firsts)), self.edition
        if backup.edition or direction.index in current.backups:
            job.planned.append((direction, current, backup, hops))

    def _planner(self, job: _Job, route: RouteRollout) -> RepairPlanner:
        avoid = route.key.terms.limits.avoid if route.key.terms else ()
        if avoid not in job.planners:
            mesh = Mesh(self._mesh.graph.avoiding(avoid)) if avoid else self._mesh
            job.planners[avoid] = RepairPlanner(mesh, job.destination)
        return job.planners[avoid]

    def _back(
        self,
        direction: Direction,
        installation: Installation[Plan],
        backup: RouteBackup,
        hops: Hops,
    ) -> None:
        old = installation.backups.get(direction.index)
        if installation is not direction.route.current:
            backup.release(0)
        elif not self._is_whole(direction.route):
            backup.release(0)
            self._unfit[direction] = None
        elif isinstance(old, RouteBackup) and old.steps == backup.steps:
            old.edition = backup.edition
            backup.release(0)
        else:
            self._put(installation, direction.index, backup, hops)

    def _put(
        self, installation: Installation[Plan], index: int, backup: RouteBackup, hops: Hops
    ) -> None:
        old = installation.backups.get(index)
        # Only what is confirmed is known to be there, and need not be waited for again.
        before = old.steps if isinstance(old, RouteBackup) and old.is_confirmed else {}
        exits: dict[tuple[int, int], list[Exit]] = {
            port: [step.exit for step in steps]
            for port in last_choices(hops)
            if (steps := backup.steps.get(port, ())) != before.get(port)
            and port.switch in self._reconciler.switches
        }
        assert isinstance(installation.rollout, RouteRollout)
        program = direction_program(hops, installation.rollout.key.service_id)
        changed = with_repairs(program, exits)
        self._backups.put(installation, index, backup, changed)

    def _is_whole(self, route: RouteRollout) -> bool:
        current = route.current
        return (
            current is not None
            and not (current.base or current.refused or current in self._reconciler.damaged)
            and route.excluded is NOTHING_EXCLUDED
            and self._graph.current.has(current.links)
        )

    def _is_over(self, unfit: Direction) -> bool:
        return unfit.route.current is None or self._is_whole(unfit.route)

    def _retry_short(self) -> None:
        budget = self._budget
        full = {lack.switch for lack in self._short.values()}
        rooms = {dpid: budget.room(dpid, is_declared=False) for dpid in full}
        for direction, lack in list(self._short.items()):
            room, (src, dst) = rooms[lack.switch], direction.route.key[:2]
            if src in budget.declared_ends and dst in budget.declared_ends:
                room = budget.room(lack.switch, is_declared=direction.is_declared)
            if direction.route.current is None or room >= lack.needed:
                self._queue(direction)
        budget.short = {lack.switch for lack in self._short.values()}

    def _rescued(self) -> Iterator[tuple[RouteRollout, list[Step]]]:
        """The routes whose traffic is on a repair, with the steps that it takes."""
        for installation in self._health.doubly_broken():
            route = installation.rollout
            for end in route.key[:2] if isinstance(route, RouteRollout) else ():
                yield route, self._health.repair_taken(installation, end)  # type: ignore[misc]

    def _leave_drains(self) -> None:
        """What is left on a drain belongs to routes that are not whole, and is cut off there."""
        drained = {end for k, view in self._graph.views.items() if view.drained for end in k}
        drained = set(filter(self._backups.may_leave_by, drained))
        if not drained:
            return
        in_use = {
            step
            for route, way in self._rescued()
            if not self._steering.is_drained_off(route)
            or not any(self._graph.is_drained(Link.between(*step.hop)) for step in way)
            for step in way
        }
        for dpid in {end.switch for end in drained}:
            for step in list(self._rules.on_switch[dpid].values()):
                if step not in in_use and any(each.hop[0] in drained for each in step.onward):
                    self._rules.withdraw(step)
        for route, index in self._unfit:
            installation = route.current and (route.current.base or route.current)
            backup = installation.backups.get(index) if installation else None
            if installation and isinstance(backup, RouteBackup):
                firsts = [step for steps in backup.steps.values() for step in steps]
                if in_use.isdisjoint(firsts) and any(s.hop[0] in drained for s in firsts):
                    hops = directions_of(installation.plan)[index]
                    self._put(installation, index, RouteBackup(self._rules), hops)


def _goes_without(route: RouteRollout) -> bool:
    """Nothing is reserved on repairs, and one failure can lead onto them: that of a far switch.

    A route is merged for want of labels, to which repairs have the last claim.
    """
    is_merged = route.current is not None and route.current.merged is not None
    return is_merged or bool(route.key.terms and route.key.terms.limits.bandwidth)
