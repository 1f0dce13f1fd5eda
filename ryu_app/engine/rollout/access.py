"""The rules that switches, ports and hosts have whatever the routes are.

Nothing here needs make-before-break: each is stated again whenever the view of its owner changes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.network import NetworkView


class Access:
    def __init__(
        self, network: NetworkView, hosts: Hosts, reconciler: Reconciler, settings: CurrentSettings
    ) -> None:
        self._network = network
        self._hosts = hosts
        self._reconciler = reconciler
        self._settings = settings

    def switch_changed(self, dpid: int) -> None:
        if switch := self._network.switches.get(dpid):
            edge = [number for number, port in switch.ports.items() if port.role == "edge"]
            self._reconciler.state(dpid, pipeline.switch_rules(dpid, edge))

    def ports_changed(self, ends: Iterable[PortId]) -> None:
        ports, rate = self._network.ports, self._settings().limits.requests_per_port
        switches = {}
        for end in ends:
            port = ports.get(end)
            role, listening = (
                (port.role, port.state == "unexplained") if port else ("unknown", False)
            )
            self._reconciler.state(end, pipeline.port_rules(end, role, rate, listening=listening))
            if role == "fabric" and self.lacks_role(end):
                self._reconciler.mark_damaged(end, end.switch)  # until its rule is confirmed
            switches[end.switch] = True
            if role != "edge":
                self._hosts.forget_port(end)
        for dpid in switches:
            self.switch_changed(dpid)

    def lacks_role(self, end: PortId) -> bool:
        """Whether a port's switch is without the rule that lets its frames in."""
        port, tables = self._network.ports.get(end), self._reconciler.switches.get(end.switch)
        return bool(port and tables and pipeline.role_in(tables.installed, end.port) != port.role)

    def host_changed(self, host: Host) -> None:
        rules = pipeline.host_rules(host.mac, host.at) if self._hosts.knows(host) else []
        self._reconciler.state(host, rules)

    def expire_hosts(
        self, dpid: int, counters: Counters, is_wanted: Callable[[int], bool], now: float
    ) -> None:
        """Forget a switch's silent hosts, unless some flow still wants their MAC."""
        idle = self._settings().timers.host_idle
        for host in self._hosts.on_switch(dpid):
            packets, _ = counters.get(
                pipeline.KNOWN_SOURCE.selector(host.at.port, host.mac), (0, 0)
            )
            if packets != host.packets:
                host.packets, host.active_at = packets, now
            if now - host.active_at >= idle and not is_wanted(host.mac):
                self._hosts.forget(host)
