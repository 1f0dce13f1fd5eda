"""The engine: which stage reads which, and how a change travels through them.

    events -> view -------> plan -------> compile ------> rollout -----> sync -> messages
              ports, links, routes, the   label programs, old and new    diff, barriers,
              hosts, facts  tree, repairs the pipeline    side by side   audits

This is the only module that knows every stage. A stage is handed what it reads when it is made,
notes what has changed in it, and is told here of changes elsewhere. Changes travel downstream, and
what the switches confirm or refuse travels upstream to the owner of the rules.

An engine lasts for one spell of leading. A restart, an election and an internal fault each make a
new one, which takes over from the switches.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Journal, Level
from ryu_app.domain.settings import Settings
from ryu_app.engine.compile.access import has_same_rules
from ryu_app.engine.packet_in import PacketIns
from ryu_app.engine.plan.graph import Components, GraphUpdater
from ryu_app.engine.rollout.access import Access
from ryu_app.engine.rollout.backups import Backups
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flow, Flows
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Backup, Ingress, Installation, Installations
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.proactive import Proactive
from ryu_app.engine.rollout.reflectors import Reflectors
from ryu_app.engine.rollout.repair_budget import RepairBudget
from ryu_app.engine.rollout.repair_rules import Batch, RepairRules
from ryu_app.engine.rollout.repairs import Repairs
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.steering import RouteRollout, Steering
from ryu_app.engine.rollout.survival import Survival
from ryu_app.engine.rollout.takeover import Takeover
from ryu_app.engine.route_status import RouteInspector
from ryu_app.engine.status import Status
from ryu_app.engine.switches import Switches
from ryu_app.engine.sync.audit import AuditSchedule, Counters
from ryu_app.engine.sync.reconciler import Reconciler, Refusal
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.hosts import Hosts
from ryu_app.engine.view.loops import Loops
from ryu_app.engine.view.network import Changes, NetworkView
from ryu_app.engine.view.ports import ROLES
from ryu_app.engine.warnings import Warnings

_SLICE_SECONDS = 0.01  # of planning in one step, after which events get their turn
_FEWEST_BATCHES, _MOST_BATCHES = 16, 128  # in one step; a batch is for one switch
_MOST_RULES = 1500  # in one step


class Engine:
    def __init__(
        self, initial: Settings, key: bytes, journal: Journal, stopwatch: Callable[[], float]
    ) -> None:
        self.key = key
        self._settings = initial
        self._journal = journal
        self._stopwatch = stopwatch
        self._has_waited = False
        self._is_tree_hurt = False

        def settings() -> Settings:
            return self._settings

        # View: what the network is.
        self.network = network = NetworkView(settings)
        self.hosts = hosts = Hosts(settings)
        self.facts = facts = Facts(network)
        loops = Loops(network, facts, key, settings)
        discovery = Discovery(network, loops, key, settings, journal)

        # Plan: what routes may use. The planners and the compiler are plain functions.
        self.graph = graph = GraphUpdater(network, facts, settings)

        # Sync: the only way to a switch's tables.
        self.reconciler = reconciler = Reconciler()
        audits = AuditSchedule()

        # Rollout: the owners of rules.
        self.labels = labels = Labels()
        self.access = Access(network, hosts, reconciler, settings)
        self.reflectors = reflectors = Reflectors(network, reconciler)
        self.installations = installations = Installations(labels, reconciler, settings)
        health = Health(facts, installations, reconciler)
        self.steering = steering = Steering(graph, health, installations)
        self.routes = routes = Routes(graph, steering, installations, settings, journal, stopwatch)
        found = Inheritance(reconciler)
        self.backups = backups = Backups(reconciler, settings)
        self.bypasses = bypasses = Bypasses(
            facts, graph, installations, backups, reconciler, settings
        )
        self.flood = flood = Flood(
            network, facts, graph, installations, bypasses, reconciler, found, settings, journal
        )
        self.flows = flows = Flows(
            hosts, routes, flood, steering, installations, reconciler, settings, journal
        )
        self.declared = declared = Declared(network, hosts, health, flows, found, settings, journal)
        self.proactive = proactive = Proactive(hosts, facts, flows, found, settings)
        steps = RepairRules(labels, reconciler, found, settings)
        self.budget = budget = RepairBudget(graph, steps, reconciler, settings)
        self.repairs = repairs = Repairs(
            graph, routes, steering, health, steps, budget, backups, reconciler, settings
        )
        self.survival = Survival(
            bypasses, repairs, budget, backups, steering, installations, labels, reconciler
        )
        self.takeover = Takeover(
            network, hosts, found, flows, labels, reconciler, settings, journal
        )

        # The ways in and out.
        self.warnings = warnings = Warnings(
            network,
            hosts,
            graph,
            reconciler,
            proactive,
            budget,
            bypasses,
            reflectors,
            settings,
            journal,
        )
        self.switches = Switches(
            *(network, discovery, reconciler, audits, warnings, settings, journal),
            on_first_read=self._inherit,
            on_read=reflectors.switch_read,
            on_counters=self._count_traffic,
        )
        self.packet_ins = PacketIns(
            *(network, discovery, loops, hosts, self.access, flows),
            *(reconciler, audits, warnings, settings, journal),
        )
        self.status = Status(
            *(network, hosts, graph, reconciler, labels, installations, routes, flows, declared),
            *(flood, steps, backups, found, warnings, settings),
            inspect=partial(
                RouteInspector,
                facts,
                graph,
                health,
                reconciler,
                installations,
                routes,
                repairs,
                found,
            ),
        )

    def configure(self, settings: Settings, now: float) -> None:
        old, self._settings = self._settings, settings
        self.network.configure(now)
        if settings.limits != old.limits:
            self.access.ports_changed(self.network.ports)
        if (settings.policy, settings.limits) != (old.policy, old.limits):
            self.flows.settings_changed(now)
        if (settings.survive, settings.limits) != (old.survive, old.limits):
            self.repairs.settings_changed()
        self.declared.review()
        self.graph.configure()

    def intend(self, intents: Intents) -> None:
        self.declared.declare(intents.flows)
        self.graph.set_drains(intents.drains)

    def tick(self, elapsed: float, now: float) -> None:
        self.network.tick(now)
        self.hosts.tick(now)
        traffic_waits = self.routes.has_repairs() or self.flows.has_held()
        self.switches.tick(elapsed, now, is_busy=traffic_waits or not self.repairs.is_settled())
        self._forget_lost_switches(now)
        self._downstream(now)
        for stage in (
            self.access,
            self.routes,
            self.steering,
            self.flows,
            self.declared,
            self.labels,
        ):
            stage.tick(now)
        self.proactive.tick(now, traffic_waits=traffic_waits)
        if not self.takeover.is_over:
            if self.takeover.wait(elapsed, now):
                self.flood.review()
                self.declared.review()
            has_tree = self.flood.has_taken_over() and self.repairs.is_settled()
            has_declared = self.declared.is_settled()
            self.takeover.proceed(now, has_tree=has_tree, has_declared=has_declared)
            if self.takeover.is_over:
                self.repairs.takeover_ended()
                self.flood.review()
        # At most once a tick, so that a network coming up is not given a tree for each link.
        self.flood.tick(now)
        self.budget.declared_ends = self.declared.ends()
        self.survival.tick(now)
        self.reflectors.tick(now, has_taken_over=self.takeover.is_over)
        self.status.tick()
        self.warnings.tick(now)

    def step(self, now: float) -> None:
        deadline = self._stopwatch() + _SLICE_SECONDS
        self._downstream(now)
        self._upstream(now)
        # A change in a large network uses up the slice. Planning then waits, but for one step only.
        self._has_waited = not self._has_waited and self._stopwatch() > deadline
        if not self._has_waited:
            if self._is_tree_hurt:
                self._is_tree_hurt = False
                self.flood.refresh(now)
            self._plan(now)
        for route in self.routes.take_blocked():
            self.flows.route_blocked(route)
        self._work_in_background(now)
        # A batch costs as much as a dozen rules, so while more are coming, switches take turns.
        share = self.reconciler.count_unflushed() // (8 if self.routes.has_repairs() else 1)
        self.reconciler.flush(min(max(share, _FEWEST_BATCHES), _MOST_BATCHES), _MOST_RULES)
        self._upstream(now)

    def is_busy(self, now: float) -> bool:
        return (
            self._is_tree_hurt
            or self.routes.has_work()
            or self.declared.has_work()
            or self.installations.has_due(now)
            or self.reconciler.count_unflushed() > 0
            or (self.survival.has_work() and not self.flows.has_held())
        )

    def _plan(self, now: float) -> None:
        deadline = self._stopwatch() + _SLICE_SECONDS
        routes, declared, installations = self.routes, self.declared, self.installations
        while (
            routes.repair_one(now)
            or declared.work_one(now)
            or installations.remove_one(now)
            or routes.improve_one(now)
        ):
            if self._stopwatch() > deadline:
                return

    def _work_in_background(self, now: float) -> None:
        survival = self.survival
        survival.follow(now)
        if self.flows.has_held() or self.routes.has_work() or self.declared.has_work():
            survival.disturb()
        elif survival.has_work():
            deadline = self._stopwatch() + _SLICE_SECONDS
            while survival.work_one(now) and self._stopwatch() < deadline:
                pass

    def _downstream(self, now: float) -> None:
        """Turn changes in the view into desired rules, and into work for the planners."""
        if changes := self.network.take_changes():
            self._ports_changed(changes, now)
            if changes.switches:
                self.flood.review()
                self.declared.review()
                for dpid in self.facts.programmable().intersection(changes.switches):
                    self.routes.hurry(self.steering.reconnected(dpid))
            # What lies behind a port with no link matters only to drains.
            if changes.switches or changes.links or self.graph.drains:
                self.graph.touch(changes.links)
            self._note_links(changes, now)
        if hosts := self.hosts.take_changed():
            for host in hosts:
                self.access.host_changed(host)
                self.flows.host_changed(host.mac, now)
                if not self.hosts.knows(host):
                    self.flows.host_forgotten(host, now)
            self.declared.hosts_changed(hosts)
            self.proactive.hosts_changed(hosts)
        if change := self.graph.refresh():
            self.routes.network_changed(change, now)
            self.repairs.graph_changed()
            self.survival.disturb()
            self.flood.review()
            if change.failed:
                self._is_tree_hurt = True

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
            self.flood.review()
        for end in changes.ports:
            if end not in ports or ports[end].state in ("edge", "fabric", "blocked"):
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
                self.flows.confirmed(owner, now)
        elif isinstance(owner, Installation):
            if isinstance(owner.rollout, RouteRollout):
                self.routes.confirmed(owner.rollout, owner, now)
            elif owner.rollout is self.flood:
                self.flood.confirmed(owner, now)
        elif isinstance(owner, Backup):
            self.backups.confirmed(owner, now)
        elif isinstance(owner, PortId):
            self.facts.set_closed(owner, False)
        else:
            self.survival.confirmed(owner)

    def _refused(self, owner: object, refusal: Refusal, now: float) -> None:
        """Switches and hosts have no other rules to fall back on. Each audit sends theirs again."""
        if self.survival.retries(owner, refusal.switch, now):
            return
        if isinstance(owner, Batch):
            self.repairs.review()
        elif isinstance(owner, Flow):
            self.flows.refused(owner, now)
        elif isinstance(owner, Installation):
            if isinstance(owner.rollout, RouteRollout):
                self.routes.refused(owner.rollout, owner, refusal, now)
            elif owner.rollout is self.flood:
                self.flood.refused(owner, refusal, now)
        elif isinstance(owner, PortId) and self.access.lacks_role(owner):
            self.facts.set_closed(owner, True)
            self._downstream(now)  # before a plan that crosses it is taken into use

    def _inherit(self, dpid: int, now: float) -> None:
        self.takeover.inherit(dpid, now)
        self.access.switch_changed(dpid)

    def _count_traffic(self, dpid: int, counters: Counters, now: float) -> None:
        self.flows.audited(dpid, counters, self.proactive.keeps, now)
        for stage in (self.declared, self.takeover):
            stage.audited(dpid, counters, now)
        is_asked_for, named = self.proactive.is_asked_for, self.declared.named_hosts
        self.access.expire_hosts(
            dpid, counters, lambda mac: mac in named or is_asked_for(mac, now), now
        )

    def _forget_lost_switches(self, now: float) -> None:
        """A switch that traffic can still reach is kept, however long it has been off control."""
        if lost := self.switches.long_lost(now):
            links = self.network.links.states
            joined = Components(link for link in links if self.facts.forwards(link) is not False)
            reachable = {joined.of(dpid) for dpid in self.facts.programmable()}
            for dpid in lost:
                if joined.of(dpid) not in reachable:
                    for stage in (self.flows, self.flood, self.repairs, self.takeover):
                        stage.remove_switch(dpid, now)
                    self.switches.forget(dpid, now)

    def _note_links(self, changes: Changes, now: float) -> None:
        for link, before in changes.links.items():
            state = self.network.links.states.get(link)
            # A new link is down until its second direction is heard, which is no news.
            if state != before and (before, state) != (None, "down"):
                name = " - ".join(map(self._settings.name_of_port, link))
                level: Level = "warning" if state in ("down", "unknown") else "info"
                word = state or "gone"
                text = self.warnings.link_down(link).text if state == "down" else None
                self._journal.note(now, level, f"link_{word}", text or f"link {name} is {word}")
