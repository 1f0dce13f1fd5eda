"""Taking over the traffic that an earlier controller left running.

Its routes, flows and tree stay untouched until discovery has caught up. Each flow is then
planned as usual; where the plan equals what is there, nothing is written. What is left
over goes last.
"""

from __future__ import annotations

from collections.abc import Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.rollout.flows import Flows
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.hosts import Hosts
from ryu_app.engine.view.network import NetworkView

_FLOWS_PER_TICK = 500


class Takeover:
    def __init__(
        self,
        network: NetworkView,
        hosts: Hosts,
        flows: Flows,
        labels: Labels,
        reconciler: Reconciler,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self.waiting: set[int] = set()  # switches whose links are not all known yet
        self._network = network
        self._hosts = hosts
        self._flows = flows
        self._labels = labels
        self._reconciler = reconciler
        self._settings = settings
        self._journal = journal
        self._inherited: dict[int, int] = {}  # by switch, the packets on its leftovers
        self._unstarted: dict[int, list[int]] = {}  # by switch, the MAC of each inherited flow
        self._patience = 0.0
        self._used_at = 0.0
        self._sweep_at: float | None = None

    @property
    def is_over(self) -> bool:
        return not self._inherited

    def inherit(self, dpid: int, now: float) -> None:
        """Believe the rules of a switch that this controller has not seen before."""
        network, tables = self._network, self._reconciler.switches[dpid]
        ports = network.switches[dpid].ports
        for number, port in ports.items():
            network.inherit_role(port, pipeline.role_in(tables.installed, number), now)
        for number, mac in pipeline.KNOWN_SOURCE.read(tables.installed):
            if number in ports and ports[number].role == "edge" and mac not in self._hosts.by_mac:
                self._hosts.learn(mac, ports[number].end, now)
        leftovers = list(filter(pipeline.carries_traffic, tables.installed))
        if not leftovers:
            return
        tables.leftovers = set(leftovers)
        self._unstarted[dpid] = [mac for (mac,) in pipeline.FLOW.read(leftovers)]
        for number, label in pipeline.LABEL.read(leftovers):
            self._labels.inherit(PortId(dpid, number), label)
        self.waiting.add(dpid)
        self._inherited[dpid] = 0
        self._patience, self._used_at, self._sweep_at = self._settings().timers.takeover, now, None

    def remove_switch(self, dpid: int, now: float) -> None:
        self.waiting.discard(dpid)
        self._unstarted.pop(dpid, None)
        self._inherited.pop(dpid, None)
        if self.is_over:
            self._labels.forget_inherited()

    def wait(self, elapsed: float, now: float) -> bool:
        """Returns True at the moment when discovery has caught up, or has had its time."""
        if not self.waiting:
            return False
        self._patience -= elapsed
        unexplained = self._unexplained(self.waiting)
        if unexplained and self._patience > 0:
            return False
        if unexplained:
            ports = ", ".join(map(str, unexplained[:5]))
            text = f"taking over with no link found behind {len(unexplained)} ports: {ports}"
            self._journal.note(now, "warning", "takeover", text)
        self.waiting.clear()
        return True

    def proceed(self, rest_is_settled: bool, now: float) -> None:
        self._start_flows(now, _FLOWS_PER_TICK)
        self._sweep_when_safe(rest_is_settled, now)

    def _start_flows(self, now: float, at_most: int) -> None:
        """Plan the inherited flows. One whose host is on a missing switch has to wait."""
        for dpid, macs in self._unstarted.items():
            if dpid in self.waiting:
                continue
            rest = []
            for mac in macs:
                host = self._hosts.by_mac.get(mac)
                if host is None or at_most <= 0:
                    rest.append(mac)
                elif host.at.switch != dpid:
                    self._flows.ensure(dpid, host, now)
                    at_most -= 1
            macs[:] = rest

    def audited(self, dpid: int, counters: Counters, now: float) -> None:
        if dpid in self._inherited:
            tables = self._reconciler.switches[dpid]
            used = (tables.leftovers & counters.keys()) - tables.desired.keys()
            packets = sum(counters[selector][0] for selector in used)
            if packets != self._inherited[dpid]:
                self._inherited[dpid], self._used_at = packets, now

    def _sweep_when_safe(self, rest_is_settled: bool, now: float) -> None:
        """Once all traffic is ours; or, if some cannot be, once the leftovers lie idle."""
        if self.waiting:
            return
        timers = self._settings().timers
        if self._sweep_at is None and rest_is_settled and self._all_traffic_is_ours():
            self._sweep_at = now + timers.linger
        idle = now - self._used_at > timers.flow_idle + 2 * timers.audit_interval
        if idle or (self._sweep_at is not None and now >= self._sweep_at):
            self._sweep(now)

    def _all_traffic_is_ours(self) -> bool:
        known = self._hosts.by_mac
        return (
            all(self._network.switches[dpid].connected for dpid in self._inherited)
            and not self._unexplained(self._inherited)
            and not any(mac in known for macs in self._unstarted.values() for mac in macs)
            and not any(map(self._has_unfinished_flow, self._inherited))
        )

    def _has_unfinished_flow(self, dpid: int) -> bool:
        installed = self._reconciler.switches[dpid].installed
        return any(
            flow.confirmed_at is None and not flow.is_settled and flow.selectors[0] in installed
            for flow in self._flows.by_switch.get(dpid, {}).values()
        )

    def _sweep(self, now: float) -> None:
        swept = 0
        for dpid in self._inherited:
            tables = self._reconciler.switches[dpid]
            stale = tables.leftovers - tables.desired.keys()
            swept += len(stale)
            self._reconciler.sweep(dpid, stale)
            tables.leftovers = set()
        text = f"took over {len(self._inherited)} switches and removed {swept} stale rules"
        self._journal.note(now, "info", "takeover", text)
        self._inherited.clear()
        self._unstarted.clear()
        self._labels.forget_inherited()

    def _unexplained(self, dpids: Iterable[int]) -> list[PortId]:
        """Fabric ports that are up with no working link: a switch may be missing there."""
        ports = self._network.ports
        return [
            port.end
            for dpid in sorted(dpids)
            for port in self._network.switches[dpid].ports.values()
            if port.role == "fabric"
            and port.up
            and not (port.peer and port.heard and ports[port.peer].heard)
        ]
