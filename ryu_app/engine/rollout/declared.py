"""Declared flows: a route ahead of traffic, and ingress rules for each host that they reach."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from ryu_app.domain.intents import DeclaredFlow, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.settings import CurrentSettings, Policy
from ryu_app.domain.snapshot import DeclaredView
from ryu_app.engine.compile.pipeline import declared_selectors
from ryu_app.engine.rollout.flows import Flow, Flows, account
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.network import NetworkView
from ryu_app.openflow.rules import Selector

_HANDOVER_SECONDS = 2.0


class _Part(NamedTuple):
    """With no selectors, it only keeps the route in place while there is no host."""

    name: str
    ingress: int
    mac: int
    selectors: tuple[Selector, ...]


class Declared:
    def __init__(
        self, network: NetworkView, hosts: Hosts, flows: Flows, settings: CurrentSettings
    ) -> None:
        self._settings = settings
        self._stale = False
        self.named_hosts: set[int] = set()
        self._network = network
        self._hosts = hosts
        self._flows = flows
        self._declared: tuple[DeclaredFlow, ...] = ()
        self._named_switches: set[int] = set()
        self._parts: dict[_Part, Flow] = {}
        self._reached: set[int] = set()
        # Each with the ordinary flow that will take its traffic, and a deadline.
        self._leaving: dict[Flow, tuple[Flow, float]] = {}

    def declare(self, flows: Iterable[DeclaredFlow]) -> None:
        self._declared = tuple(flows)
        ends = [end for flow in self._declared for end in (flow.traffic.src, flow.traffic.dst)]
        self.named_hosts = {end.mac for end in ends if isinstance(end, HostEnd)}
        self._named_switches = {end.switch for end in ends if isinstance(end, SwitchEnd)}
        self._stale = True

    def review(self) -> None:
        self._stale = True

    def host_changed(self, host: Host) -> None:
        self._stale |= (
            host.mac in self.named_hosts
            or host.mac in self._reached
            or host.at.switch in self._named_switches
        )

    def refresh(self, not_yet: Container[int], now: float) -> None:
        """`not_yet` are the switches whose inherited rules must be left alone for now."""
        if not self._stale:
            return
        self._stale = False
        wanted = {
            part: (egress, flow.policy(self._settings().policy))
            for flow in self._declared
            for traffic in flow.directions()
            for part, egress in self._expand(flow, traffic)
            if part.ingress not in not_yet
        }
        unwanted = [self._parts.pop(part) for part in list(self._parts) if part not in wanted]
        for part, (egress, policy) in wanted.items():
            self._want(part, egress, policy, now)
        for flow in unwanted:
            self._retire(flow, now)
        self._reached = {part.mac for part in wanted}

    def tick(self, now: float) -> None:
        for flow, (heir, deadline) in list(self._leaving.items()):
            if heir.is_installed or now >= deadline:
                del self._leaving[flow]
                self._flows.close(flow, now)

    def audited(self, switch: int, counters: Counters, now: float) -> None:
        for flow in self._parts.values():
            if flow.switch == switch:
                account(flow, counters, now)
                if flow.active_at == now and (host := self._hosts.by_mac.get(flow.mac)):
                    host.active_at = now

    def is_settled(self) -> bool:
        return not self._stale and all(flow.is_settled for flow in self._parts.values())

    def views(self) -> Iterator[DeclaredView]:
        parts: dict[str, list[Flow]] = {}
        for part, flow in self._parts.items():
            parts.setdefault(part.name, []).append(flow)
        for declared in self._declared:
            ends = self._locate(declared.traffic.src), self._locate(declared.traffic.dst)
            flows = parts.get(declared.name, [])
            route = flows[0].route if flows else None
            if None in ends:
                yield DeclaredView(declared, "waiting", None)
            elif ends[0] == ends[1]:
                yield DeclaredView(declared, "local", None)
            elif route and not route.blocked and all(flow.is_installed for flow in flows):
                yield DeclaredView(declared, "installed", route.key)
            else:
                yield DeclaredView(declared, "pending", route.key if route else None)

    def _want(self, part: _Part, egress: int, policy: Policy, now: float) -> None:
        if part not in self._parts:
            self._parts[part] = Flow(part.ingress, part.selectors, part.mac, now)
        self._flows.steer(self._parts[part], egress, policy, now)

    def _retire(self, flow: Flow, now: float) -> None:
        """Its traffic gets an ordinary flow first, so that none of it comes to the controller."""
        host = self._hosts.by_mac.get(flow.mac)
        heir = None
        if host and flow.target and host.at.switch == flow.egress and self._is_known(flow.switch):
            heir = self._flows.ensure(flow.switch, host, now)
        if heir is None:
            self._flows.close(flow, now)
        else:
            self._flows.detach(flow, now)
            self._leaving[flow] = (heir, now + _HANDOVER_SECONDS)

    def _expand(self, flow: DeclaredFlow, traffic: Traffic) -> Iterator[tuple[_Part, int]]:
        ingress, egress = self._locate(traffic.src), self._locate(traffic.dst)
        if ingress is None or egress is None or ingress == egress:
            return
        yield _Part(flow.name, ingress, 0, ()), egress
        if isinstance(traffic.dst, HostEnd):
            macs = [traffic.dst.mac]
        else:
            macs = [host.mac for host in self._hosts.on_switch(egress)]
        for mac in macs:
            selectors = declared_selectors(traffic, flow.priority, mac)
            yield _Part(flow.name, ingress, mac, selectors), egress

    def _locate(self, end: HostEnd | SwitchEnd) -> int | None:
        if isinstance(end, SwitchEnd):
            return end.switch if self._is_known(end.switch) else None
        host = self._hosts.by_mac.get(end.mac)
        return host.at.switch if host else None

    def _is_known(self, switch: int) -> bool:
        return switch in self._network.switches
