"""The ports that circuits and segments have claimed, and when their ends may be given rules.

A claim takes effect in two steps, each of which guards against a leak:

1. Probes show that the port is no link, whose frames would be labels. It is then `claimed`.
2. Its switch confirms the filters that all ends rely on. The port is then *open*.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import End, Service
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.snapshot import EndView
from ryu_app.engine.compile import pipeline
from ryu_app.engine.compile.services import end_selector, filter_rules
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.network import NetworkView


class Filters:
    """Owns those rules on one switch."""

    def __init__(self, switch: int, *, is_in_force: bool) -> None:
        self.switch = switch
        self.is_in_force = is_in_force


class Claims:
    def __init__(
        self, network: NetworkView, reconciler: Reconciler, settings: CurrentSettings
    ) -> None:
        self.filters: dict[int, Filters] = {}  # of the switches that have a claimed port
        self.unclaimed: dict[PortId, int] = {}  # the frames that each port has dropped
        self.packets: Counter[int] = Counter()  # by service, what came in at its ends
        self.bytes: Counter[int] = Counter()
        self._network = network
        self._reconciler = reconciler
        self._settings = settings
        self._services: dict[int, Service] = {}
        self._owners: dict[int, dict[End, int]] = {}  # by switch, the service of each end
        self._ports: Counter[PortId] = Counter()  # with the number of ends on each
        self._counted: dict[End, tuple[int, int]] = {}
        self._changed: dict[PortId, None] = {}

    def declare(self, services: Iterable[Service], now: float) -> None:
        old, self._services = self._services, {each.key.id: each for each in services}
        for number, service in old.items():
            if self._services.get(number) is not service:
                for end in service.ends:
                    self._owners[end.at.switch].pop(end, None)
                    self._ports[end.at] -= 1
            if number not in self._services:
                del self.packets[number], self.bytes[number]
        for number, service in self._services.items():
            for end in service.ends if old.get(number) is not service else ():
                self._owners.setdefault(end.at.switch, {})[end] = number
                self._ports[end.at] += 1
        self._ports = +self._ports
        self._network.claim(set(self._ports), now)

    def ports_changed(self, ports: Iterable[PortId]) -> None:
        touched = [at for at in ports if at in self._ports or at.switch in self.filters]
        self._changed.update(dict.fromkeys(touched))
        for dpid in {at.switch for at in touched}:
            self.switch_changed(dpid)

    def switch_changed(self, dpid: int) -> None:
        switch = self._network.switches.get(dpid)
        is_needed = switch and any(port.state == "claimed" for port in switch.ports.values())
        if is_needed and dpid not in self.filters:
            # Ends that an earlier controller left had their filters, and must not wait.
            rules = self._reconciler.switches[dpid].installed
            has_ends = any(any(k.read(rules)) for k in (pipeline.VLAN_END, pipeline.PORT_END))
            self.filters[dpid] = Filters(dpid, is_in_force=has_ends)
            self._reconciler.state(self.filters[dpid], filter_rules(dpid))
        elif not is_needed and dpid in self.filters:
            self._reconciler.state(self.filters.pop(dpid), [])

    def confirmed(self, filters: Filters) -> None:
        if not filters.is_in_force:
            filters.is_in_force = True
            self._changed.update({end.at: None for end in self._owners.get(filters.switch, ())})

    def has_changed(self) -> bool:
        return bool(self._changed)

    def take_changed(self) -> dict[PortId, None]:
        """The ports that may have opened or closed, or come up or gone down."""
        changed, self._changed = self._changed, {}
        return changed

    def ends_on(self, dpid: int) -> dict[End, int]:
        """Each with the id of its service."""
        return self._owners.get(dpid, {})

    def is_open(self, at: PortId) -> bool:
        port, filters = self._network.ports.get(at), self.filters.get(at.switch)
        return bool(port and port.state == "claimed" and filters and filters.is_in_force)

    def audited(self, dpid: int, counters: Counters) -> None:
        for end, service in self.ends_on(dpid).items():
            before, now = self._counted.get(end, (0, 0)), counters.get(end_selector(end), (0, 0))
            before = before if now[0] >= before[0] else (0, 0)  # the rule was made anew
            self.packets[service] += max(0, now[0] - before[0])
            self.bytes[service] += max(0, now[1] - before[1])
            self._counted[end] = now
        for at in {end.at for end in self.ends_on(dpid)}:
            dropped, _ = counters.get(pipeline.UNCLAIMED.selector(at.port), (0, 0))
            self.unclaimed[at] = max(0, dropped)

    def view(self, end: End, owner: object) -> EndView:
        """`owner` is that of its rules."""
        is_served = self.is_open(end.at) and not self.why_unconfirmed(
            end.at.switch, [owner, end.at]
        )
        problem = self._why_waiting(end.at, is_served=is_served)
        return EndView(end, "waiting" if problem else "served", problem)

    def why_unconfirmed(self, dpid: int, owners: Iterable[object]) -> str | None:
        """What a switch has yet to confirm of these owners' rules, or of those for its ends."""
        waiting = [
            each
            for each in (*owners, self.filters.get(dpid))
            if each in self._reconciler.unconfirmed
        ]
        if not waiting:
            return None
        name, switch = self._settings().name_of(dpid), self._network.switches.get(dpid)
        if not (switch and switch.connected):
            return f"switch {name} is not connected, so its ends are as they were before"
        if any(each in self._reconciler.damaged for each in waiting):
            return f"switch {name} has refused a rule, or lost it"
        return f"switch {name} has yet to confirm its rules"

    def _why_waiting(self, at: PortId, *, is_served: bool) -> str | None:
        switch, port = self._network.switches.get(at.switch), self._network.ports.get(at)
        is_ready = switch and port and port.state == "claimed" and port.description.carrier
        if switch and is_ready and (switch.connected or is_served):
            return None
        settings = self._settings()
        name = settings.name_of_port(at)
        if not (switch and switch.connected):
            return f"switch {settings.name_of(at.switch)} is not connected"
        if port is None:
            return f"switch {settings.name_of(at.switch)} has no port {at.port}"
        if port.peer and port.role == "fabric":
            link = " - ".join(map(settings.name_of_port, Link.between(at, port.peer)))
            return f"port {name} is an end of the link {link}"
        if not port.description.carrier:
            return f"port {name} has no carrier"
        return f"port {name} is not yet known to have no link on it; it is {port.state}"
