"""The engine: which stage reads which, and how a change travels through them.

    events -> view -------> plan -------> compile ------> rollout -----> sync -> messages
              ports, links, routes, the   label programs, old and new    diff, barriers,
              hosts, facts  tree, repairs the pipeline    side by side   audits

This is the only module that knows every stage. A stage is handed what it reads when it is made,
notes what has changed in it, and is told here of changes elsewhere. Changes travel downstream, and
what the switches confirm or refuse travels upstream to the owner of the rules.

The default segment and each private one have some stages to themselves, which make up a `Lan`.

An engine lasts for one spell of leading. A restart, an election and an internal fault each make a
new one, which takes over from the switches.
"""

from __future__ import annotations

from collections.abc import Callable, Set
from functools import partial

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import DeclaredFlow, Intents, ServiceKey
from ryu_app.domain.journal import Journal, Level
from ryu_app.domain.settings import CurrentSettings, Settings
from ryu_app.domain.snapshot import RouteKey
from ryu_app.engine.compile.access import has_same_rules
from ryu_app.engine.packet_in import PacketIns
from ryu_app.engine.plan.graph import Components, GraphUpdater
from ryu_app.engine.rollout.access import Access
from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.circuits import Circuits
from ryu_app.engine.rollout.claims import Claims, Filters
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flow, Flows
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.history import History
from ryu_app.engine.rollout.inheritance import Inheritance, InheritedTrees
from ryu_app.engine.rollout.installations import Backup, Ingress, Installation, Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.lans import Edge, Lan
from ryu_app.engine.rollout.merged_steps import MergedSteps
from ryu_app.engine.rollout.merging import Merging
from ryu_app.engine.rollout.proactive import Proactive
from ryu_app.engine.rollout.reflectors import Reflectors
from ryu_app.engine.rollout.repair_budget import RepairBudget
from ryu_app.engine.rollout.repair_rules import Batch, RepairRules
from ryu_app.engine.rollout.repairs import Repairs
from ryu_app.engine.rollout.reservations import Reservations
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.segments import Segments
from ryu_app.engine.rollout.steering import RouteRollout, Steering
from ryu_app.engine.rollout.survival import Survival
from ryu_app.engine.rollout.takeover import Takeover
from ryu_app.engine.rollout.windows import Windows
from ryu_app.engine.route_status import RouteInspector
from ryu_app.engine.status import Status
from ryu_app.engine.switches import Switches
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler, Refusal
from ryu_app.engine.sync.schedule import AuditSchedule
from ryu_app.engine.view.delays import Delays
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.hosts import Hosts
from ryu_app.engine.view.loads import Loads
from ryu_app.engine.view.loops import Loops
from ryu_app.engine.view.members import Members
from ryu_app.engine.view.network import Changes, NetworkView
from ryu_app.engine.view.ports import ROLES
from ryu_app.engine.warnings import Warnings

_SLICE_SECONDS = 0.01  # of planning in one step, after which events get their turn
_FEWEST_BATCHES, _MOST_BATCHES = 16, 128  # in one step; a batch is for one switch
_MOST_RULES = 1500  # in one step


class Engine:
    def __init__(
        self,
        initial: Settings,
        key: bytes,
        journal: Journal,
        stopwatch: Callable[[], float],
        wall_clock: Callable[[], float],
    ) -> None:
        self.key = key
        self._settings = initial
        self._journal = journal
        self._stopwatch = stopwatch
        self._has_waited = False
        self._now = 0.0
        self._declared: dict[Lan, tuple[DeclaredFlow, ...]] = {}

        def settings() -> Settings:
            return self._settings

        # View: what the network is.
        self.network = network = NetworkView(settings)
        self.hosts = hosts = Hosts(settings)  # of the default segment
        self.facts = facts = Facts(network)
        loops = Loops(network, facts, key, settings)
        self.delays = delays = Delays(network, settings)
        loads = Loads(network, settings)
        discovery = Discovery(network, loops, delays, key, settings, journal)

        # Plan: what routes may use. The planners and the compiler are plain functions.
        self.graph = graph = GraphUpdater(network, facts, delays, settings)

        # Sync: the only way to a switch's tables.
        self.reconciler = reconciler = Reconciler()
        audits = AuditSchedule(reconciler.count_entries)

        # Rollout: the owners of rules.
        self.labels = labels = Labels(network.peer_of)
        self.access = access = Access(network, hosts, reconciler, settings)
        self.reflectors = reflectors = Reflectors(network, reconciler)
        found = Inheritance()
        merged = MergedSteps(labels, found)
        self.installations = installations = Installations(labels, merged, reconciler, settings)
        merging = Merging(graph, labels, installations, settings)
        health = Health(facts, installations, reconciler)
        self.steering = steering = Steering(graph, health, installations)
        self.reservations = reservations = Reservations(graph, reconciler, settings, journal)
        self.history = history = History(graph, health, settings, journal)
        self.routes = routes = Routes(
            *(graph, steering, installations, merging, reservations, history),
            *(settings, journal, stopwatch),
        )
        self.windows = windows = Windows(graph, routes.by_key.keys(), wall_clock, settings, journal)
        self.backups = backups = Backups(reconciler, settings)

        def make_lan(
            service: ServiceKey | None,
            its_settings: CurrentSettings,
            terminals: Set[int] | None,
            edge: Edge,
        ) -> Lan:
            number = service.id if service else 0
            its_hosts = Hosts(its_settings) if service else hosts
            trees = InheritedTrees(number, reconciler)
            bypasses = Bypasses(number, facts, graph, installations, backups, reconciler, settings)
            flood = Flood(
                *(service, terminals, network, facts, graph, installations, bypasses, reconciler),
                *(found, trees, settings, journal),
            )
            flows = Flows(
                *(service, its_hosts, routes, flood, steering, installations, reconciler),
                *(its_settings, journal),
            )
            return Lan(
                *(service, its_settings, terminals, its_hosts, edge, trees, bypasses, flood, flows),
                Declared(network, its_hosts, health, flows, found, its_settings, journal),
                Proactive(its_hosts, facts, flows, found, its_settings),
            )

        def make_members(segment: int) -> Members:
            return Members(segment, network, facts, key, settings)

        self.default = default = make_lan(None, settings, None, access)
        self.lans = lans = {default.id: default}
        self.claims = claims = Claims(network, reconciler, settings)
        self.circuits = circuits = Circuits(claims, default.flows, reconciler, found, settings)
        self.segments = segments = Segments(
            lans, make_lan, make_members, network, claims, reconciler, settings, journal
        )
        steps = RepairRules(labels, reconciler, found, settings)
        self.budget = budget = RepairBudget(graph, steps, reconciler, settings)
        self.repairs = repairs = Repairs(
            graph, routes, steering, health, steps, budget, backups, reconciler, settings
        )
        self.survival = Survival(
            lans, repairs, budget, backups, steering, installations, labels, reconciler
        )
        self.takeover = Takeover(
            network,
            lans,
            found,
            labels,
            reconciler,
            settings,
            journal,
            before_sweep=self._keep_off,
        )

        # The ways in and out.
        self.warnings = warnings = Warnings(
            *(network, lans, segments, claims, graph, reconciler, installations, budget),
            *(reflectors, settings, journal),
        )
        self.switches = Switches(
            *(network, discovery, loads, reconciler, audits, warnings, settings, journal),
            on_first_read=self._inherit,
            on_read=reflectors.switch_read,
            on_counters=self._count_traffic,
            on_audited=self.takeover.audited,
            probe_ends=segments.probe,
            with_ends=claims.filters.keys(),
        )
        self.packet_ins = PacketIns(
            *(network, discovery, loops, default, access, segments),
            *(reconciler, audits, warnings, settings, journal),
        )
        self.status = Status(
            *(network, facts, loads, reservations, lans, graph, reconciler, labels, installations),
            *(routes, history, windows, claims, circuits, segments, steps, backups, found),
            *(warnings, settings),
            inspect=partial(
                RouteInspector,
                facts,
                graph,
                health,
                reconciler,
                installations,
                routes,
                repairs,
                reservations,
                found,
            ),
        )

    def configure(self, settings: Settings, now: float) -> None:
        old, self._settings = self._settings, settings
        self.network.configure(now)
        if settings.limits != old.limits:
            self.access.ports_changed(self.network.ports)
        if (settings.policy, settings.limits) != (old.policy, old.limits):
            self.default.flows.settings_changed(now)
        if settings.policy != old.policy:
            self.circuits.review()
        if (settings.survive, settings.limits) != (old.survive, old.limits):
            self.repairs.settings_changed()
        self.segments.configure(now)
        self.default.declared.review()
        self.graph.configure()
        if settings.links != old.links:
            self.reservations.risks_changed()

    def intend(self, intents: Intents) -> None:
        now, services = self._now, intents.services
        self.labels.isolates |= bool(services)  # for good, since their labels outlive them
        limits = [*(each.limits for each in intents.flows), *(each.limits for each in services)]
        self.reservations.declare(filter(None, limits))
        self.claims.declare(services, now)
        self.circuits.declare((each for each in services if each.key.kind == "circuit"), now)
        self.segments.declare([each for each in services if each.key.kind == "segment"], now)
        before, self._declared = self._declared, {}
        for lan in self.lans.values():
            name = lan.service and lan.service.name
            flows = self._declared[lan] = tuple(f for f in intents.flows if f.segment == name)
            if flows != before.get(lan, ()):
                lan.declared.declare(flows)
        self.windows.declare(intents.drains)

    def tick(self, elapsed: float, now: float) -> None:
        lans = self.lans.values()
        self.network.tick(now)
        if (changed := self.delays.tick(now)) and self._settings.link_cost == "delay":
            self.graph.touch(changed)
        for lan in lans:
            lan.hosts.tick(now)
        traffic_waits = self.routes.has_repairs() or self._has_held()
        self.switches.tick(elapsed, now, is_busy=traffic_waits or not self.repairs.is_settled())
        self._forget_lost_switches(now)
        self.windows.tick(now)
        self._downstream(now)
        for stage in (self.access, self.segments, self.routes, self.steering, self.labels):
            stage.tick(now)
        for lan in lans:
            lan.flows.tick(now)
            lan.declared.tick(now)
            lan.proactive.tick(now, traffic_waits=traffic_waits)
        if not self.takeover.is_over:
            self._take_over(elapsed, now)
        for lan in lans:
            # At most once a tick, so that a network coming up is not given a tree for each link.
            lan.flood.tick(now)
        ends = (lan.declared.ends() for lan in lans)
        self.budget.declared_ends = set(self.circuits.routed_from).union(*ends)
        self.survival.tick(now)
        self.reflectors.tick(now, has_taken_over=self.takeover.is_over)
        self.history.tick(
            self.routes.by_key.values(),
            self._flows_on_routes,
            now,
            is_repairing=self.routes.has_repairs(),
        )
        self.status.tick()
        self.warnings.tick(now)

    def step(self, now: float) -> None:
        deadline = self._stopwatch() + _SLICE_SECONDS
        self._downstream(now)
        self._upstream(now)
        # A change in a large network uses up the slice. Planning then waits, but for one step only.
        self._has_waited = not self._has_waited and self._stopwatch() > deadline
        if not self._has_waited:
            self._plan(now)
        for route in self.routes.take_blocked():
            self._flows_of(route.key.service).route_blocked(route)
        self._work_in_background(now)
        # A batch costs as much as a dozen rules, so while more are coming, switches take turns.
        share = self.reconciler.count_unflushed() // (8 if self.routes.has_repairs() else 1)
        self.reconciler.flush(min(max(share, _FEWEST_BATCHES), _MOST_BATCHES), _MOST_RULES)
        self._upstream(now)

    def is_busy(self, now: float) -> bool:
        return (
            self._has_plans_to_make()
            or self.claims.has_changed()
            or self.installations.has_due(now)
            or self.reconciler.count_unflushed() > 0
            or (self.survival.has_work() and not self._has_held())
        )

    def _has_plans_to_make(self) -> bool:
        return (
            self.routes.has_work()
            or self.circuits.has_work()
            or any(map(Lan.has_work, self.lans.values()))
        )

    def _has_held(self) -> bool:
        return any(lan.flows.has_held() for lan in self.lans.values())

    def _flows_on_routes(self) -> dict[RouteKey, list[str]]:
        found: dict[RouteKey, list[str]] = {}
        for lan in self.lans.values():
            for name, route in lan.declared.routes():
                found.setdefault(route, []).append(name)
        return found

    def _flows_of(self, service: ServiceKey | None) -> Flows:
        """Those of the default segment also look after circuits, and segments that have gone."""
        return (self.lans.get(service.id, self.default) if service else self.default).flows

    def _plan(self, now: float) -> None:
        deadline = self._stopwatch() + _SLICE_SECONDS
        routes, circuits, installations = self.routes, self.circuits, self.installations
        self.default.flood.refresh_if_due(now)
        busy = list(filter(Lan.has_work, self.lans.values()))
        while (
            routes.repair_one(now)
            or circuits.work_one(now)
            or (busy and any(lan.work_one(now) for lan in busy))
            or installations.remove_one(now)
            or routes.improve_one(now)
        ):
            if self._stopwatch() > deadline:
                return

    def _work_in_background(self, now: float) -> None:
        survival = self.survival
        survival.follow(now)
        if self._has_held() or self._has_plans_to_make():
            survival.disturb()
        elif survival.has_work():
            deadline = self._stopwatch() + _SLICE_SECONDS
            while survival.work_one(now) and self._stopwatch() < deadline:
                pass

    def _take_over(self, elapsed: float, now: float) -> None:
        lans, takeover = self.lans.values(), self.takeover
        needs_delays = self._settings.link_cost == "delay" or self.reservations.needs_delays
        if takeover.wait(elapsed, now, has_delays=not needs_delays or self.graph.knows_delays()):
            self.circuits.review()
            for lan in lans:
                lan.review()
        has_tree = all(lan.flood.has_taken_over() for lan in lans) and self.repairs.is_settled()
        has_declared = self.circuits.is_settled() and all(lan.declared.is_settled() for lan in lans)
        takeover.proceed(now, has_tree=has_tree, has_declared=has_declared)
        if takeover.is_over:
            self.repairs.takeover_ended()
            self._review_trees()

    def _keep_off(self, now: float) -> None:
        self.routes.keep_off()
        for lan in self.lans.values():
            lan.declared.keep_off(now)

    def _review_trees(self) -> None:
        for lan in self.lans.values():
            lan.flood.review()

    def _downstream(self, now: float) -> None:
        """Turn changes in the view into desired rules, and into work for the planners."""
        self._now, lans = now, self.lans.values()
        if changes := self.network.take_changes():
            self._ports_changed(changes, now)
            if changes.switches:
                for lan in lans:
                    lan.review()
                for dpid in self.facts.programmable().intersection(changes.switches):
                    self.routes.hurry(self.steering.reconnected(dpid))
            # What lies behind a port with no link matters only to drains.
            if changes.switches or changes.links or self.graph.drains:
                self.graph.touch(changes.links)
            self._note_links(changes, now)
        if self.claims.has_changed():
            ports = self.claims.take_changed()
            self.circuits.ports_changed(ports)
            self.segments.ports_changed(ports, now)
        self.segments.follow_loops(now)
        for lan in lans:
            lan.follow_hosts(now)
        if change := self.graph.refresh():
            self.routes.network_changed(change, now)
            self.repairs.graph_changed()
            self.survival.disturb()
            for lan in lans:
                lan.flood.review()
                lan.flood.is_due |= bool(change.failed)

    def _ports_changed(self, changes: Changes, now: float) -> None:
        """Most changes of state leave a port's rules as they are."""
        ports, changed = self.network.ports, {}
        for end, before in changes.ports.items():
            port = ports.get(end)
            state = port.state if port else "down"
            if not has_same_rules(state, before):
                changed[end] = ROLES[state]
            if port and state == "edge" == before and not port.up:
                self.hosts.forget_port(end)  # a pinned port has lost its carrier
            elif port and state == "blocked" and port.loop and port.loop.other:
                self.hosts.forget_arrivals(end, now)
                self.hosts.forget_arrivals(port.loop.other, now)
            elif before == "blocked" and state == "edge":
                text = f"port {self._settings.name_of_port(end)} is served again: its loop is gone"
                self._journal.note(now, "info", "loop_gone", text)
                if port and port.loop and port.loop.other:
                    self.hosts.forget_port(port.loop.other)  # some may be behind this port now
        if changed:
            self.access.ports_changed(changed)
            self._review_trees()
        self.claims.ports_changed(changes.ports)
        for end in changes.ports:
            if end not in ports or ports[end].state in ("edge", "claimed", "fabric", "blocked"):
                self.packet_ins.port_decided(end, now)
        if edge := {end for end, role in changed.items() if role == "edge"}:
            self.routes.review([k for k in self.installations.on_link if not edge.isdisjoint(k)])

    def _upstream(self, now: float) -> None:
        """Tell the owners of rules what the switches have confirmed or refused."""
        while outcomes := self.reconciler.take_outcomes():
            for owner, refusal in outcomes:
                if refusal is not None:
                    self._refused(owner, refusal, now)
                elif owner not in self.reconciler.unconfirmed:  # it may have changed again since
                    self._confirmed(owner, now)
        self.survival.follow(now)

    def _confirmed(self, owner: object, now: float) -> None:
        if isinstance(owner, Ingress):
            self.installations.ingress_confirmed(owner, now)
            if isinstance(owner, Flow):
                self._flows_of(owner.service).confirmed(owner, now)
        elif isinstance(owner, Installation):
            if isinstance(owner.rollout, RouteRollout):
                self.routes.confirmed(owner.rollout, owner, now)
            elif isinstance(owner.rollout, Flood):
                owner.rollout.confirmed(owner, now)
        elif isinstance(owner, Backup):
            self.backups.confirmed(owner, now)
        elif isinstance(owner, PortId):
            self.facts.set_closed(owner, False)
        elif isinstance(owner, Filters):
            self.claims.confirmed(owner)
        else:
            self.survival.confirmed(owner)

    def _refused(self, owner: object, refusal: Refusal, now: float) -> None:
        """Switches and hosts have no other rules to fall back on. Each audit sends theirs again."""
        if self.survival.retries(owner, refusal.switch, now):
            return
        if isinstance(owner, Batch):
            self.repairs.review()
        elif isinstance(owner, Flow):
            self._flows_of(owner.service).refused(owner, now)
        elif isinstance(owner, Installation):
            if isinstance(owner.rollout, RouteRollout):
                self.routes.refused(owner.rollout, owner, refusal, now)
            elif isinstance(owner.rollout, Flood):
                owner.rollout.refused(owner, refusal, now)
        elif isinstance(owner, PortId) and self.access.lacks_role(owner):
            self.facts.set_closed(owner, True)
            self._downstream(now)  # before a plan that crosses it is taken into use

    def _inherit(self, dpid: int, now: float) -> None:
        self.takeover.inherit_roles(dpid, now)
        self.claims.switch_changed(dpid)
        self.circuits.switch_read(dpid)
        self.segments.switch_read(dpid, now)
        self.takeover.inherit(dpid, now)
        self.access.switch_changed(dpid)

    def _count_traffic(self, dpid: int, counters: Counters, now: float) -> None:
        self.claims.audited(dpid, counters)
        for lan in self.lans.values():
            lan.audited(dpid, counters, now)
        self.circuits.audited(dpid, counters, now)

    def _forget_lost_switches(self, now: float) -> None:
        """A switch that traffic can still reach is kept, however long it has been off control."""
        if lost := self.switches.long_lost(now):
            links = self.network.links.states
            joined = Components(link for link in links if self.facts.forwards(link) is not False)
            reachable = {joined.of(dpid) for dpid in self.facts.programmable()}
            for dpid in lost:
                if joined.of(dpid) not in reachable:
                    for lan in self.lans.values():
                        lan.remove_switch(dpid, now)
                    for stage in (self.circuits, self.repairs, self.takeover):
                        stage.remove_switch(dpid, now)
                    self.switches.forget(dpid, now)

    def _note_links(self, changes: Changes, now: float) -> None:
        for link, before in changes.links.items():
            state = self.network.links.states.get(link)
            # A new link is down until its second direction is heard, which is no news.
            if state != before and (before, state) != (None, "down"):
                name = self._settings.name_of_link(link)
                level: Level = "warning" if state in ("down", "unknown") else "info"
                word = state or "gone"
                text = self.warnings.link_down(link).text if state == "down" else None
                self._journal.note(now, level, f"link_{word}", text or f"link {name} is {word}")
