"""Declared flows: a route ahead of traffic, and an ingress rule for each host that they reach.

A flow to a switch has a rule for every host there, so a few declarations can ask for very many.
They are made one at a time between other work, and they count towards `limits.flows`.

Traffic to a host that is not known is flooded, which no limit could bind. So a flow with limits
keeps its rule for a host that a switch has lost, for as long as traffic comes. One that has
something to avoid, and is for one host, has a *guard* meanwhile: a rule that drops.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Optional

from ryu_app.domain.intents import DeclaredFlow, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings, Policy
from ryu_app.domain.snapshot import DeclaredView, RouteKey, Terms
from ryu_app.engine.compile.pipeline import declared_selectors
from ryu_app.engine.rollout.flows import Flow, Flows, account
from ryu_app.engine.rollout.health import Health
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.network import NetworkView

_ANCHOR = 0  # in place of a MAC: a flow with no rule, which keeps the route while there is no host
_OVER_LIMIT = "limits.flows is reached, so traffic to some of its hosts takes the default route"
_OFF_CONTROL = "its switch is not connected, so it has no rule for the newer hosts"
_GUARDED = "its traffic is dropped until the host is heard, as a flood could not keep off anything"

_Route = tuple[int, int, Policy, Optional[Terms]]  # from the ingress to the egress


@dataclass(eq=False)
class _Direction:
    declared: DeclaredFlow
    traffic: Traffic
    is_withdrawn: bool = False
    route: _Route | None = None  # where it needs one
    flows: dict[int, Flow] = field(default_factory=dict)  # by destination MAC
    stale: dict[int, None] = field(default_factory=dict)  # MACs whose flow may have to change
    needs_review: bool = False
    problem: str | None = None
    guard: Flow | None = None

    @property
    def avoids(self) -> bool:
        return bool(self.declared.limits and self.declared.limits.avoid)


class Declared:
    def __init__(
        self,
        network: NetworkView,
        hosts: Hosts,
        health: Health,
        flows: Flows,
        inheritance: Inheritance,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self.named_hosts: set[int] = set()
        self._network = network
        self._hosts = hosts
        self._health = health
        self._flows = flows
        self._inheritance = inheritance
        self._settings = settings
        self._journal = journal
        self._directions: dict[tuple[str, int, Traffic], _Direction] = {}
        self._avoiding: list[_Direction] = []
        self._ends: set[int] | None = None
        self._work: OrderedDict[_Direction, None] = OrderedDict()
        self._leaving: dict[Flow, None] = {}  # until an ordinary flow has taken their traffic

    def declare(self, flows: Iterable[DeclaredFlow]) -> None:
        old, self._directions = self._directions, {}
        for flow in flows:
            for traffic in flow.directions():
                key = (flow.name, flow.priority, traffic)
                direction = self._directions.get(key) or old.pop(key, _Direction(flow, traffic))
                self._directions[key], direction.declared = direction, flow
        ends = [end for _, _, traffic in self._directions for end in (traffic.src, traffic.dst)]
        self.named_hosts = {end.mac for end in ends if isinstance(end, HostEnd)}
        self._avoiding = [each for each in self._directions.values() if each.avoids]
        for direction in old.values():
            direction.is_withdrawn = True
            self._review(direction)
            self._work.move_to_end(direction, last=False)  # a new flow may have the same rules
        self.review()

    def close(self, now: float) -> None:
        """With its segment. Nothing is left to hand traffic over to."""
        for direction in {*self._directions.values(), *self._work}:
            self._leaving.update(
                dict.fromkeys(filter(None, (*direction.flows.values(), direction.guard)))
            )
        for flow in self._leaving:
            self._flows.close(flow, now)

    def review(self) -> None:
        for direction in self._directions.values():
            self._review(direction)

    def hosts_changed(self, hosts: Collection[Host]) -> None:
        macs = {host.mac for host in hosts}
        arrived: dict[int, list[int]] = {}
        for host in hosts if self._directions else ():
            arrived.setdefault(host.at.switch, []).append(host.mac)
        for direction in self._directions.values():
            src, dst = direction.traffic.src, direction.traffic.dst
            if any(isinstance(end, HostEnd) and end.mac in macs for end in (src, dst)):
                self._review(direction)
            if isinstance(dst, SwitchEnd) and direction.route:
                direction.stale.update(dict.fromkeys(direction.flows.keys() & macs))
                if direction.problem is None:
                    direction.stale.update(dict.fromkeys(arrived.get(dst.switch, ())))
                if direction.stale:
                    self._work[direction] = None

    def has_work(self) -> bool:
        return bool(self._work)

    def work_one(self, now: float) -> bool:
        """Bring one rule up to date, if any is not."""
        if not self._work:
            return False
        direction = next(iter(self._work))
        if direction.needs_review:
            self._list_changes(direction)
            self._raise_guard(direction, now)
        if direction.stale:
            self._update(direction, direction.stale.popitem()[0], now)
        if not direction.stale:
            del self._work[direction]
            if direction.guard and direction.guard.switch != self._guarded_at(direction):
                self._flows.close(direction.guard, now)
                direction.guard = None
        return True

    def keep_off(self, now: float) -> None:
        """Call it before inherited rules go."""
        for direction in self._avoiding:
            self._raise_guard(direction, now, spares_inherited=False)

    def tick(self, now: float) -> None:
        for flow in list(self._leaving):
            self._hand_over(flow, now)
        if not self._work and self._flows.has_room_for_declared():
            short = (each for each in self._directions.values() if each.problem == _OVER_LIMIT)
            if direction := next(short, None):
                self._review(direction)

    def audited(self, switch: int, counters: Counters, now: float) -> None:
        for direction in self._directions.values():
            if direction.route and direction.route[0] == switch:
                for flow in direction.flows.values():
                    account(flow, counters, now)
                    if flow.active_at == now and (host := self._hosts.by_mac.get(flow.mac)):
                        host.legs[host.at].active_at = now
                    if flow.selectors and flow.mac not in self._hosts.by_mac:
                        direction.stale[flow.mac] = self._work[direction] = None  # it may be idle

    def may_avoid(self, ingress: int, src: int, dst: int) -> bool:
        """Whether a frame between two MACs may belong to a flow that has something to avoid."""
        egress = self._hosts.switch_of(dst)
        return egress != ingress and any(
            each.traffic.src in (HostEnd(src), SwitchEnd(ingress))
            and (dst in each.flows or each.traffic.dst in (HostEnd(dst), SwitchEnd(egress or -1)))
            for each in self._avoiding
        )

    def ends(self) -> set[int]:
        """The switches between which declared flows run."""
        if self._ends is None:
            routes = (each.route for each in self._directions.values())
            self._ends = {end for route in routes if route for end in route[:2]}
        return self._ends

    def routes(self) -> Iterator[tuple[str, RouteKey]]:
        """Each flow's name, with the route that it is on."""
        for direction in self._directions.values():
            if (anchor := direction.flows.get(_ANCHOR)) and anchor.route:
                yield direction.declared.name, anchor.route.key

    def is_settled(self) -> bool:
        flows = (flow for each in self._directions.values() for flow in each.flows.values())
        return not self._work and all(flow.is_settled for flow in flows)

    def views(self) -> Iterator[DeclaredView]:
        by_flow: dict[str, list[_Direction]] = {}
        for direction in self._directions.values():
            by_flow.setdefault(direction.declared.name, []).append(direction)
        for directions in by_flow.values():
            declared, anchor = directions[0].declared, directions[0].flows.get(_ANCHOR)
            ends = self._locate(declared.traffic.src), self._locate(declared.traffic.dst)
            route = anchor.route if anchor else None
            problem = next(filter(None, (each.problem for each in directions)), None)
            if None in ends:
                is_guarded = any(each.guard for each in directions)
                yield DeclaredView(declared, "waiting", None, _GUARDED if is_guarded else None)
            elif ends[0] == ends[1]:
                yield DeclaredView(declared, "local", None)
            elif route and not route.blocked and all(map(self._is_installed, directions)):
                yield DeclaredView(declared, "installed", route.key)
            else:
                flows = (flow for each in directions for flow in each.flows.values())
                if problem is None and any(map(self._flows.lacks_rule, flows)):
                    problem = "its switch has refused a rule, or lost it"
                problem = problem or (route.problem if route and route.blocked else None)
                yield DeclaredView(declared, "pending", route.key if route else None, problem)

    def _is_installed(self, direction: _Direction) -> bool:
        return (
            not (direction.stale or direction.problem)
            and direction.route == self._route_of(direction)
            and all(flow.is_installed for flow in direction.flows.values())
        )

    def _review(self, direction: _Direction) -> None:
        direction.needs_review = True
        self._work[direction] = None

    def _route_of(self, direction: _Direction) -> _Route | None:
        ingress, egress = self._locate(direction.traffic.src), self._locate(direction.traffic.dst)
        if direction.is_withdrawn or ingress is None or egress is None or ingress == egress:
            return None
        if ingress in self._inheritance.waiting:
            return None
        flow = direction.declared
        return ingress, egress, flow.policy(self._settings().policy), Terms.of_flow(flow, ingress)

    def _list_changes(self, direction: _Direction) -> None:
        route, dst = self._route_of(direction), direction.traffic.dst
        wanted: set[int] = set()
        if route and isinstance(dst, HostEnd):
            wanted = {_ANCHOR, dst.mac}
        elif route:
            wanted = {
                _ANCHOR,
                *(host.mac for host in self._hosts.on_switch(route[1]) if host.switch is not None),
            }
        present = direction.flows.keys()
        stale = present ^ wanted if route == direction.route else present | wanted
        # Taken from the end, so the anchor goes first.
        direction.stale = dict.fromkeys(sorted({*stale, *direction.stale}, reverse=True))
        direction.route, direction.needs_review, direction.problem = route, False, None
        self._ends = None

    def _update(self, direction: _Direction, mac: int, now: float) -> None:
        route, flow = direction.route, direction.flows.get(mac)
        if route and mac != _ANCHOR and self._hosts.switch_of(mac) != route[1]:
            route = route if flow and self._outlasts_host(direction, flow, now) else None
        has_moved = flow is not None and not (route and flow.switch == route[0])
        if has_moved:
            self._retire(direction.flows.pop(mac), now)
            flow = None
        if route and (flow := flow or self._open(direction, route[0], mac, now)):
            direction.flows[mac] = flow
            self._flows.steer(flow, *route[1:], now, has_moved=has_moved or bool(direction.guard))

    def _outlasts_host(self, direction: _Direction, flow: Flow, now: float) -> bool:
        return (
            direction.declared.limits is not None
            and flow.mac not in self._hosts.by_mac
            and now - flow.active_at < self._settings().timers.flow_idle
        )

    def _guarded_at(self, direction: _Direction) -> int | None:
        dst = direction.traffic.dst
        is_lost = isinstance(dst, HostEnd) and self._locate(dst) is None
        is_due = is_lost and direction.avoids and not direction.is_withdrawn
        return self._locate(direction.traffic.src) if is_due else None

    def _raise_guard(
        self, direction: _Direction, now: float, *, spares_inherited: bool = True
    ) -> None:
        """An inherited rule may well lead to the host, on a switch that has yet to connect."""
        ingress, dst, old = self._guarded_at(direction), direction.traffic.dst, direction.guard
        if ingress is None or not isinstance(dst, HostEnd) or (old and old.switch == ingress):
            return
        guard = self._flow_for(direction, ingress, dst.mac, now)
        if self._flows.block(guard, spares_inherited=spares_inherited):
            direction.guard = guard
            if old:
                self._flows.close(old, now)

    def _flow_for(self, direction: _Direction, ingress: int, mac: int, now: float) -> Flow:
        priority, service = direction.declared.priority, self._flows.service_id
        selectors = declared_selectors(direction.traffic, priority, mac, service)
        return Flow(ingress, selectors, mac, now, self._flows.service)

    def _open(self, direction: _Direction, ingress: int, mac: int, now: float) -> Flow | None:
        if mac == _ANCHOR:
            return Flow(ingress, (), mac, now, self._flows.service)
        switch, declared = self._network.switches.get(ingress), direction.declared
        if not (switch and switch.connected):
            direction.problem = _OFF_CONTROL  # or rules would pile up, as hosts come and go
        elif not self._flows.has_room_for_declared():
            direction.problem = _OVER_LIMIT
            self._journal.count("limiter_drops", "flows")
            text = f"declared flow {declared.name} is not whole: {_OVER_LIMIT}"
            self._journal.note_once("declared_limit", now, "warning", "flow_limit", text)
        else:
            self._flows.count_declared(1)
            return self._flow_for(direction, ingress, mac, now)
        direction.stale = {each: None for each in direction.flows if each in direction.stale}
        return None

    def _retire(self, flow: Flow, now: float) -> None:
        self._flows.count_declared(-bool(flow.selectors))
        self._flows.detach(flow, now)
        self._leaving[flow] = None
        self._hand_over(flow, now)

    def _hand_over(self, flow: Flow, now: float) -> None:
        """A rule that delivers stays until an ordinary flow is there to take its traffic."""
        if (
            flow.selectors
            and self._hosts.switch_of(flow.mac) == flow.egress
            and flow.switch in self._network.switches
            and any(self._health.delivers(each, flow.switch) for each in flow.holds)
        ):
            heir = self._flows.ensure(flow.switch, flow.mac, None, now)
            if not (heir and (heir.is_installed or self._flows.is_drained_off(heir))):
                return
        del self._leaving[flow]
        self._flows.close(flow, now)

    def _locate(self, end: HostEnd | SwitchEnd) -> int | None:
        if isinstance(end, SwitchEnd):
            return end.switch if end.switch in self._network.switches else None
        return self._hosts.switch_of(end.mac)
