"""Flows ahead of traffic, from every switch with a host to every known host, under `proactive`.

They are ordinary flows that nobody had to ask for, and that do not expire while they are wanted.
A few are made in each tick, and none while other routes wait, so a request never queues behind a
whole mesh. They leave a tenth of `limits.flows` free, and idle ones make way to keep it so.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable

from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.rollout.flows import Flow, Flows
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.hosts import Host, Hosts

_MADE_PER_TICK, _CHECKED_PER_TICK = 100, 3000


class Proactive:
    def __init__(
        self,
        hosts: Hosts,
        facts: Facts,
        flows: Flows,
        inheritance: Inheritance,
        settings: CurrentSettings,
    ) -> None:
        self.short: set[int] = set()  # switches that lack some flows, for want of room
        self._hosts = hosts
        self._facts = facts
        self._flows = flows
        self._inheritance = inheritance
        self._settings = settings
        self._sources: set[int] = set()
        self._unchecked: OrderedDict[int, None] = OrderedDict()  # MACs
        self._found_short: set[int] = set()  # in the round that is under way
        self._next_round = 0.0

    def hosts_changed(self, hosts: Iterable[Host]) -> None:
        for host in hosts if self._settings().proactive else ():
            self._unchecked[host.mac] = None
            self._unchecked.move_to_end(host.mac, last=False)

    def tick(self, now: float, *, traffic_waits: bool) -> None:
        if not self._settings().proactive:
            for each in (self.short, self._sources, self._unchecked):
                each.clear()
            return
        usable = self._facts.programmable() - self._inheritance.waiting
        before, self._sources = self._sources, set(filter(self._hosts.has_any_on, usable))
        # Rounds repeat, since a flow may have been refused or may have made way.
        if self._sources - before or (now >= self._next_round and not self._unchecked):
            self._unchecked.update(dict.fromkeys(self._hosts.by_mac))
            self._found_short = set()
            self._next_round = now + self._settings().timers.audit_interval
        made = checked = 0
        while self._unchecked and not traffic_waits:
            if host := self._hosts.by_mac.get(self._unchecked.popitem(last=False)[0]):
                made += self._make_flows(host, now)
            checked += len(self._sources)
            if made >= _MADE_PER_TICK or checked >= _CHECKED_PER_TICK:
                break
        self.short = self._found_short | (self.short if self._unchecked else set())

    def keeps(self, flow: Flow) -> bool:
        """Whether a flow is to stay though it is idle."""
        return (
            self._settings().proactive
            and flow.route is not None
            and self._hosts.has_any_on(flow.switch)
            and self._flows.room_ahead() >= 0
        )

    def is_asked_for(self, mac: int, now: float) -> bool:
        """Whether traffic wants a host. Flows made here must not keep a silent one for ever."""
        idle = self._settings().timers.flow_idle
        flows = self._flows.by_mac.get(mac, ())
        return any(now - flow.active_at < idle or not self.keeps(flow) for flow in flows)

    def _make_flows(self, host: Host, now: float) -> int:
        before = self._flows.count
        present = {(flow.switch, flow.vlan) for flow in self._flows.by_mac.get(host.mac, ())}
        for vlan in [None] if host.switch is not None else host.places:
            egress = host.switch_in(vlan)
            for switch in sorted(self._sources - {egress}) if egress is not None else ():
                if (switch, vlan) in present:
                    continue
                if self._flows.room_ahead() > 0:
                    self._flows.ensure(switch, host.mac, vlan, now)
                else:
                    self._found_short.add(switch)
        return self._flows.count - before
