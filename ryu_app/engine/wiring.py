"""One spell of leading. A restart, a promotion and an internal fault each begin a new one."""

from __future__ import annotations

from collections.abc import Callable

from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import Settings
from ryu_app.engine import dataflow
from ryu_app.engine.packet_in import Requests
from ryu_app.engine.parts import Parts
from ryu_app.engine.switches import Switches

_SLICE_SECONDS = 0.01  # of planning in one step, after which events get their turn
_FEWEST_BATCHES, _MOST_BATCHES = 16, 128  # in one step; a batch is for one switch
_MOST_RULES = 1500  # in one step
_INHERITED_FLOWS_PER_TICK = 500


class Engine:
    def __init__(
        self, settings: Settings, key: bytes, journal: Journal, stopwatch: Callable[[], float]
    ) -> None:
        self.key = key
        self.parts = Parts(settings, key, journal, stopwatch)
        self.switches = Switches(self.parts)
        self.requests = Requests(self.parts)
        self._stopwatch = stopwatch
        self._has_settled = False
        self._has_waited = False

    def configure(self, settings: Settings, now: float) -> None:
        parts = self.parts
        old = parts.network.settings
        parts.installations.settings = settings
        parts.network.configure(settings, now)
        if settings.limits.requests_per_port != old.limits.requests_per_port:
            parts.network.changed_ports.update(dict.fromkeys(parts.network.ports))
        if settings.policy != old.policy:
            parts.flows.policy_changed(now)
        parts.declared.stale = True
        parts.graph.touch_all()

    def intend(self, intents: Intents) -> None:
        self.parts.declared.declare(intents.flows)
        if intents.drains != self.parts.graph.drains:
            self.parts.graph.drains = intents.drains
            self.parts.graph.touch_all()

    def tick(self, elapsed: float, now: float) -> None:
        parts = self.parts
        parts.network.links.tick(now, parts.network.settings.timers)
        self.switches.tick(elapsed, now)
        dataflow.downstream(parts, now)
        for part in (parts.routes, parts.flows, parts.declared, parts.installations.labels):
            part.tick(now)
        self._continue_takeover(elapsed, now)
        # At most once a tick, so that a network coming up is not given a tree for each link.
        if parts.flood.stale and now >= parts.flood.retry_at:
            parts.flood.refresh(parts.takeover.waiting, now)
        self._has_settled = self._has_settled or self.is_settled()

    def step(self, now: float) -> None:
        parts, reconciler = self.parts, self.parts.reconciler
        deadline = self._stopwatch() + _SLICE_SECONDS
        dataflow.downstream(parts, now)
        dataflow.upstream(parts, now)
        # A change in a large network uses up the slice. Planning then waits, but for one step only.
        self._has_waited = not self._has_waited and self._stopwatch() > deadline
        if not self._has_waited:
            self._plan(now)
        while parts.routes.newly_blocked:
            parts.flows.route_blocked(parts.routes.newly_blocked.pop())
        # A batch costs as much as a dozen rules, so while more are coming, switches take turns.
        share = reconciler.count_unflushed() // (8 if parts.routes.has_repairs() else 1)
        reconciler.flush(min(max(share, _FEWEST_BATCHES), _MOST_BATCHES), _MOST_RULES)
        dataflow.upstream(parts, now)

    def is_busy(self, now: float) -> bool:
        parts = self.parts
        return (
            parts.routes.has_work()
            or parts.installations.has_due(now)
            or parts.reconciler.count_unflushed() > 0
        )

    def is_ready(self) -> bool:
        """Once settled is enough, or a load balancer would drop the leader at each failure."""
        if not self._has_settled:
            return self.is_settled()
        return any(each.connected for each in self.parts.network.switches.values())

    def is_settled(self) -> bool:
        parts = self.parts
        switches = [each for each in parts.network.switches.values() if each.connected]
        ports = (port for switch in switches for port in switch.ports.values())
        return (
            bool(switches)
            and not (parts.takeover.waiting or parts.graph.is_stale)
            and parts.flood.is_settled()
            and not any(port.up and port.role == "unknown" for port in ports)
        )

    def _plan(self, now: float) -> None:
        deadline = self._stopwatch() + _SLICE_SECONDS
        routes, installations = self.parts.routes, self.parts.installations
        while routes.repair_one(now) or installations.remove_one(now) or routes.improve_one(now):
            if self._stopwatch() > deadline:
                return

    def _continue_takeover(self, elapsed: float, now: float) -> None:
        takeover, flood, declared = self.parts.takeover, self.parts.flood, self.parts.declared
        if takeover.is_over:
            return
        if takeover.wait(elapsed, now):
            flood.stale = declared.stale = True
        takeover.start_flows(now, _INHERITED_FLOWS_PER_TICK)
        takeover.sweep_when_safe(flood.is_settled() and declared.is_settled(), now)
