"""A LAN: the stages that one segment has to itself, be it the default segment or a private one.

Each learns its own hosts, floods on its own tree and makes its own flows, so MACs may repeat
between them and the limits hold for each. They share the links, the labels and the planners.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from typing import Protocol

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.declared import Declared
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.flows import Flows
from ryu_app.engine.rollout.inheritance import InheritedTrees
from ryu_app.engine.rollout.proactive import Proactive
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.view.frames import Ethernet
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.openflow.messages import UNKNOWN
from ryu_app.openflow.rules import Action, Selector


class Edge(Protocol):
    """Where a LAN meets its hosts: edge ports for the default segment, and ends for any other."""

    def serves(self, at: PortId) -> bool: ...

    def host_changed(self, host: Host) -> None:
        """State its rules again."""

    def source_selectors(self, host: Host, at: PortId) -> list[Selector]:
        """The rules that admit a host's frames on one of its ports."""

    def to_host(self, at: PortId, header: Ethernet) -> tuple[Action, ...]:
        """For a frame that came to the controller from the same switch."""

    def to_all(self, dpid: int, header: Ethernet) -> tuple[Action, ...]:
        """The same for a flood, once the tree's actions have dealt with it."""


@dataclass(eq=False)
class Lan:
    service: ServiceKey | None  # None for the default segment
    settings: CurrentSettings
    terminals: Set[int] | None  # the switches that have its ends; None for all
    hosts: Hosts
    edge: Edge
    inherited: InheritedTrees
    bypasses: Bypasses
    flood: Flood
    flows: Flows
    declared: Declared
    proactive: Proactive

    @property
    def id(self) -> int:
        return self.service.id if self.service else 0

    def review(self) -> None:
        self.flood.review()
        self.declared.review()

    def has_work(self) -> bool:
        return self.flood.is_due or self.declared.has_work()

    def work_one(self, now: float) -> bool:
        return self.flood.refresh_if_due(now) or self.declared.work_one(now)

    def follow_hosts(self, now: float) -> None:
        if hosts := self.hosts.take_changed():
            for host in hosts:
                self.edge.host_changed(host)
                self.flows.host_changed(host.mac, now)
                if not self.hosts.knows(host):
                    self.flows.host_forgotten(host, now)
            self.declared.hosts_changed(hosts)
            self.proactive.hosts_changed(hosts)

    def audited(self, dpid: int, counters: Counters, now: float) -> None:
        self.flows.audited(dpid, counters, self.proactive.keeps, now)
        self.declared.audited(dpid, counters, now)
        for host in self.hosts.on_switch(dpid):
            self._expire(host, dpid, counters, now)

    def remove_switch(self, dpid: int, now: float) -> None:
        self.flows.remove_switch(dpid, now)
        self.flood.remove_switch(dpid, now)

    def close(self, now: float) -> None:
        """Call it once it has no ends left, and so no hosts."""
        self.follow_hosts(now)
        self.declared.close(now)
        for dpid in list(self.flows.by_switch):
            self.flows.remove_switch(dpid, now)
        self.flood.close(now)

    def _expire(self, host: Host, dpid: int, counters: Counters, now: float) -> None:
        """Forget where it has been silent, unless that is the last place of a wanted MAC."""
        idle = self.settings().timers.host_idle
        for at, leg in [each for each in host.legs.items() if each[0].switch == dpid]:
            counts = [counters.get(key, (0, 0))[0] for key in self.edge.source_selectors(host, at)]
            if sum(counts) != leg.packets or UNKNOWN in counts:
                leg.packets, leg.active_at = sum(counts), now
            if now - leg.active_at >= idle and (len(host.legs) > 1 or not self._wants(host, now)):
                self.hosts.forget_leg(host, at)
        if host.mode == "bond" and host.legs[host.at].active_at < now:
            self.hosts.prefer(host, max(host.legs, key=lambda at: host.legs[at].active_at))

    def _wants(self, host: Host, now: float) -> bool:
        return host.mac in self.declared.named_hosts or self.proactive.is_asked_for(host.mac, now)


Lans = dict[int, Lan]  # by id, with the default segment first
