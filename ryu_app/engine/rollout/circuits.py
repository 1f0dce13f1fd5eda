"""Circuits: the rules of two ends, and a route of their own between them.

A circuit cannot share a route, since its label is all that the egress has to know it by. Otherwise
it is routed, repaired and taken over as two flows are. Its ends' rules go the moment that it is
removed, so either end alone stops all of it, even while the other is off control.
"""

from __future__ import annotations

from collections import Counter, OrderedDict
from collections.abc import Collection, Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import End, Service
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import ServiceState, ServiceView, Terms
from ryu_app.engine.compile.services import circuit_rules, circuit_selector
from ryu_app.engine.rollout.claims import Claims
from ryu_app.engine.rollout.flows import Flow, Flows, account
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler


class _Side:
    """Owns the rules of one end."""

    __slots__ = ("end", "flow", "has_rules")

    def __init__(self, end: End) -> None:
        self.end = end
        self.has_rules = False
        self.flow: Flow | None = None  # from here to the other end


class _Circuit:
    __slots__ = ("service", "sides")

    def __init__(self, service: Service) -> None:
        self.service = service
        self.sides = _Side(service.ends[0]), _Side(service.ends[1])

    @property
    def is_local(self) -> bool:
        return self.sides[0].end.at.switch == self.sides[1].end.at.switch

    def flows(self) -> list[Flow]:
        return [side.flow for side in self.sides if side.flow]


class Circuits:
    def __init__(
        self,
        claims: Claims,
        flows: Flows,
        reconciler: Reconciler,
        inheritance: Inheritance,
        settings: CurrentSettings,
    ) -> None:
        """It borrows the methods of `flows` that steer one."""
        self.by_id: dict[int, _Circuit] = {}
        self.routed_from: Counter[int] = Counter()  # by switch, how many have a route from there
        self._claims = claims
        self._flows = flows
        self._reconciler = reconciler
        self._inheritance = inheritance
        self._settings = settings
        self._work: OrderedDict[_Circuit, None] = OrderedDict()

    def declare(self, services: Iterable[Service], now: float) -> None:
        wanted = {each.key.id: each for each in services}
        for number, circuit in list(self.by_id.items()):
            new = wanted.get(number)
            if new is circuit.service:
                continue
            if new and (new.key, {*new.ends}) == (circuit.service.key, {*circuit.service.ends}):
                circuit.service, self._work[circuit] = new, None
            else:
                self._close(self.by_id.pop(number), now)
        for number in [number for number in wanted if number not in self.by_id]:
            circuit = self.by_id[number] = _Circuit(wanted[number])
            self._work[circuit] = None

    def review(self) -> None:
        self._work.update(dict.fromkeys(self.by_id.values()))

    def ports_changed(self, ports: Collection[PortId]) -> None:
        for dpid in {at.switch for at in ports}:
            for end, number in self._claims.ends_on(dpid).items():
                if end.at in ports and number in self.by_id:
                    self._work[self.by_id[number]] = None

    def switch_read(self, dpid: int) -> None:
        """At once, or the rules that an earlier controller left for its ends would be deleted."""
        for circuit in self._on_switch(dpid):
            self._state_ends(circuit)

    def remove_switch(self, dpid: int, now: float) -> None:
        for circuit in self._on_switch(dpid):
            self._close(circuit, now)

    def has_work(self) -> bool:
        return bool(self._work)

    def work_one(self, now: float) -> bool:
        """Bring one circuit up to date, if any is not."""
        if not self._work:
            return False
        circuit, _ = self._work.popitem(last=False)
        self._state_ends(circuit)
        one, other = circuit.sides
        if circuit.is_local or not (one.has_rules and other.has_rules):
            self._leave_route(circuit, now)
        elif self._inheritance.waiting.isdisjoint(side.end.at.switch for side in circuit.sides):
            key, policy = circuit.service.key, circuit.service.policy(self._settings().policy)
            terms = Terms.of_circuit(circuit.service)
            for near, far in ((one, other), (other, one)):
                if near.flow is None:
                    near.flow = Flow(near.end.at.switch, (circuit_selector(key.id),), 0, now, key)
                    self.routed_from[near.flow.switch] += 1
                self._flows.steer(near.flow, far.end.at.switch, policy, terms, now)
        return True

    def audited(self, dpid: int, counters: Counters, now: float) -> None:
        for circuit in self._on_switch(dpid):
            for flow in circuit.flows():
                if flow.switch == dpid:
                    account(flow, counters, now)

    def is_settled(self) -> bool:
        flows = (flow for circuit in self.by_id.values() for flow in circuit.flows())
        return not self._work and all(flow.is_settled for flow in flows)

    def view(self, number: int) -> ServiceView:
        circuit, claims = self.by_id[number], self._claims
        owners, flows = {side.end: side for side in circuit.sides}, circuit.flows()
        ends = tuple(claims.view(end, owners[end]) for end in circuit.service.ends)
        route = flows[0].route if flows else None
        state: ServiceState = "waiting"
        if not (problem := next(filter(None, (end.problem for end in ends)), None)):
            state, problem = "pending", self._why_unconfirmed(circuit)
        is_served = not problem and all(side.has_rules for side in circuit.sides)
        is_joined = (
            is_served and bool(flows) and all(f.confirmed_at is not None and f.holds for f in flows)
        )
        if is_served and circuit.is_local:
            state, is_joined = "local", True
        elif is_served and route:
            if any(map(self._flows.lacks_rule, flows)):
                is_joined, problem = False, "a switch has refused its ingress rule, or lost it"
            elif route.blocked:
                problem = route.problem
            elif circuit not in self._work and all(flow.is_installed for flow in flows):
                state = "installed"
        return ServiceView(
            *(circuit.service, state, ends, problem),
            packets=claims.packets[number],
            bytes=claims.bytes[number],
            route=route.key if route else None,
            is_joined=is_joined,
        )

    def _why_unconfirmed(self, circuit: _Circuit) -> str | None:
        for side in circuit.sides:
            if why := self._claims.why_unconfirmed(side.end.at.switch, (side, side.end.at)):
                return why
        return None

    def _on_switch(self, dpid: int) -> list[_Circuit]:
        numbers = dict.fromkeys(self._claims.ends_on(dpid).values())
        return [self.by_id[number] for number in numbers if number in self.by_id]

    def _state_ends(self, circuit: _Circuit) -> None:
        are_open = [self._claims.is_open(side.end.at) for side in circuit.sides]
        for side, far, is_open in zip(circuit.sides, circuit.sides[::-1], are_open):
            # On one switch, an end's rule sends straight out of the other's port.
            is_open = all(are_open) if circuit.is_local else is_open
            if is_open != side.has_rules:
                rules = circuit_rules(circuit.service.key.id, side.end, far.end) if is_open else []
                side.has_rules = is_open
                self._reconciler.state(side, rules)

    def _leave_route(self, circuit: _Circuit, now: float) -> None:
        for side in circuit.sides:
            if side.flow:
                self.routed_from -= Counter([side.flow.switch])
                self._flows.close(side.flow, now)
                side.flow = None

    def _close(self, circuit: _Circuit, now: float) -> None:
        self._work.pop(circuit, None)
        for side in circuit.sides:
            side.has_rules = False
            self._reconciler.state(side, [])
        self._leave_route(circuit, now)
