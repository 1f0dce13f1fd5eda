"""Flows: the ingress rules that put traffic on routes, and the packets that wait for them.

A flow to a MAC that is in no one place rides the flood tree until that changes. So traffic to a
silent host stays in the switches, and does not depend on the controller.
"""

from __future__ import annotations

from collections.abc import Callable

from ryu_app.domain.ids import PortId, make
from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.journal import Journal, Timing
from ryu_app.domain.settings import CurrentSettings, Policy
from ryu_app.domain.snapshot import Terms
from ryu_app.engine.compile.pipeline import flow_selector
from ryu_app.engine.compile.programs import policer
from ryu_app.engine.compile.services import flood_limit
from ryu_app.engine.rollout.flood import Flood
from ryu_app.engine.rollout.installations import Ingress, Installations
from ryu_app.engine.rollout.routes import Routes
from ryu_app.engine.rollout.steering import RouteRollout, Steering
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.openflow.messages import UNKNOWN, PacketOut
from ryu_app.openflow.rules import Selector

_HELD_PER_FLOW = 256
_HOLD_SECONDS = 3.0
_REFUSAL_SECONDS = 5.0
_MOST_UNKNOWN = 256  # MACs for each switch, of those asked for once and of those flooded


class Flow(Ingress):
    """One direction of traffic: from an ingress switch to one host, or into a circuit."""

    __slots__ = (
        "active_at",
        "bytes",
        "confirmed_at",
        "egress",
        "mac",
        "packets",
        "service",
        "vlan",
    )

    def __init__(
        self,
        switch: int,
        selectors: tuple[Selector, ...],
        mac: int,
        now: float,
        service: ServiceKey | None,
    ) -> None:
        super().__init__(switch, selectors)
        self.service = service
        self.mac = mac
        self.vlan: int | None = None  # only for a MAC that is on several switches
        self.egress: int | None = None
        self.active_at = now
        self.confirmed_at: float | None = None
        self.packets = 0
        self.bytes = 0

    @property
    def route(self) -> RouteRollout | None:
        return self.rollout if isinstance(self.rollout, RouteRollout) else None

    @property
    def is_installed(self) -> bool:
        return self.rollout is not None and self not in self.rollout.moving

    @property
    def is_settled(self) -> bool:
        """Installed, or with no path to be installed on."""
        return self.is_installed or (self.route is not None and self.route.blocked == "unreachable")


class Flows:
    """Those that one segment's traffic asks for. Others borrow the methods that steer one."""

    def __init__(
        self,
        service: ServiceKey | None,
        hosts: Hosts,
        routes: Routes,
        flood: Flood,
        steering: Steering,
        installations: Installations,
        reconciler: Reconciler,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self.service = service
        self.service_id = service.id if service else 0
        self.count = 0  # of those that traffic asked for
        self._declared = 0
        self.by_switch: dict[int, dict[Selector, Flow]] = {}
        self.by_mac: dict[int, dict[Flow, None]] = {}
        self._hosts = hosts
        self._routes = routes
        self._flood = flood
        self._steering = steering
        self._installations = installations
        self._reconciler = reconciler
        self._settings = settings
        self._journal = journal
        self._held: dict[Flow, list[tuple[float, int, bytes]]] = {}  # time, in-port, frame
        self._held_count = 0
        self._refused_until: dict[tuple[int, int], float] = {}
        self._asked_once: dict[int, dict[int, None]] = {}
        self._flooded: dict[int, set[Flow]] = {}

    def ensure(self, switch: int, mac: int, vlan: int | None, now: float) -> Flow | None:
        """The flow from a switch to a MAC that is not on it, or None where it is refused."""
        flows, selector = (
            self.by_switch.setdefault(switch, {}),
            flow_selector(mac, vlan, self.service_id),
        )
        if flow := flows.get(selector):
            return flow
        if (switch, mac) in self._refused_until:
            return None
        if self.count + self._declared >= self._settings().limits.flows:
            self._journal.count("limiter_drops", "flows")
            return None
        flow = flows[selector] = Flow(switch, (selector,), mac, now, self.service)
        flow.vlan = vlan
        self.by_mac.setdefault(mac, {})[flow] = None
        self.count += 1
        self._follow_host(flow, now)
        return flow

    def request_flooding(self, switch: int, mac: int, now: float) -> None:
        """Only a MAC that is asked for again gets a rule, so that a scan fills no table."""
        asked = self._asked_once.setdefault(switch, {})
        if mac not in asked:
            asked[mac] = None
            if len(asked) > _MOST_UNKNOWN:
                del asked[next(iter(asked))]
        elif self._may_flood(switch, mac):
            del asked[mac]
            self.ensure(switch, mac, None, now)
            self.host_changed(mac, now)

    def request(
        self, at: PortId, mac: int, vlan: int | None, frame: bytes, now: float
    ) -> Flow | None:
        """Send a frame on, now or when its flow has been confirmed."""
        flow = self.ensure(at.switch, mac, vlan, now)
        route = flow and flow.route
        if not flow or not route:
            self._journal.count("flow_requests", "refused")
            return None
        flow.active_at = now
        if route.blocked:
            self._journal.count("flow_requests", route.blocked)
        elif flow not in self._reconciler.unconfirmed and flow.is_installed:
            self._forward(flow, at.port, frame)
        else:
            self._hold(flow, at.port, frame, now)
        return flow

    def has_room_for_declared(self) -> bool:
        """A tenth is kept back, or declared flows could leave none for other traffic."""
        limit = self._settings().limits.flows
        return self._declared < limit - limit // 10 and self.count + self._declared < limit

    def room_ahead(self) -> int:
        """How many more may be made ahead of traffic. Below 0, they are into the last tenth."""
        limit = self._settings().limits.flows
        return limit - limit // 10 - self.count - self._declared

    def count_declared(self, more: int) -> None:
        self._declared += more

    def is_drained_off(self, flow: Flow) -> bool:
        return flow.route is not None and self._steering.is_drained_off(flow.route)

    def lacks_rule(self, flow: Flow) -> bool:
        return flow in self._reconciler.damaged

    def has_held(self) -> bool:
        return bool(self._held)

    def steer(
        self,
        flow: Flow,
        egress: int,
        policy: Policy,
        terms: Terms | None,
        now: float,
        *,
        has_moved: bool = False,
    ) -> None:
        """`has_moved` is for a new flow that takes the place of one from another switch."""
        route = self._routes.between(flow.switch, egress, policy, flow.service, terms)
        if route is flow.rollout:
            return
        if flow.rollout is not None:
            self.detach(flow, now)
        if flow.egress not in (None, egress):
            # The old rule leads to where the host was; without it, packets wait for the new one.
            self._installations.clear(flow)
            has_moved = True
        if has_moved and terms and terms.limits.avoid:
            self._installations.block(flow)
        flow.egress, flow.limit = egress, policer(terms.limits) if terms else None
        self._steering.attach(flow, route)

    def block(self, flow: Flow, *, spares_inherited: bool) -> bool:
        """Give a flow that has no route a rule that drops, and say whether it got one."""
        if spares_inherited and self._installations.has_inherited_rule(flow):
            return False
        self._installations.block(flow)
        return True

    def detach(self, flow: Flow, now: float) -> None:
        """Take a flow off its route. Its rules stay, and hold on to what they lead to."""
        route = flow.route
        self._installations.detach(flow)
        if route is not None:
            self._routes.release(route, now)
        elif flow.limit and flow.limit.floods:
            self._flooded[flow.switch].discard(flow)

    def close(self, flow: Flow, now: float) -> None:
        self.detach(flow, now)
        self._installations.clear(flow)
        self._drop_held(flow, "dropped")
        if self._is_requested(flow):
            del self.by_switch[flow.switch][flow.selectors[0]], self.by_mac[flow.mac][flow]
            if not self.by_mac[flow.mac]:
                del self.by_mac[flow.mac]
            self.count -= 1

    def host_changed(self, mac: int, now: float) -> None:
        host = self._hosts.by_mac.get(mac)
        is_spread = host and host.mode == "fixed" and host.switch is None
        for flow in list(self.by_mac.get(mac, ())):
            # Its rule takes the frames of every VLAN, so none of them would ask for its own.
            for vlan, at in host.places.items() if host and is_spread and flow.vlan is None else ():
                if at.switch != flow.switch:
                    self.ensure(flow.switch, mac, vlan, now)
            self._follow_host(flow, now)

    def host_forgotten(self, host: Host, now: float) -> None:
        """Its neighbours needed no flow to reach it. Now they need one that floods."""
        switch = host.at.switch
        is_sought = host.mac not in self._hosts.by_mac and self._hosts.has_any_on(switch)
        if is_sought and self._may_flood(switch, host.mac):
            self.ensure(switch, host.mac, None, now)

    def settings_changed(self, now: float) -> None:
        for flows in self.by_switch.values():
            for flow in list(flows.values()):
                self._follow_host(flow, now)

    def remove_switch(self, switch: int, now: float) -> None:
        for flow in list(self.by_switch.get(switch, {}).values()):
            self.close(flow, now)
        for each in (self.by_switch, self._asked_once, self._flooded):
            each.pop(switch, None)

    def confirmed(self, flow: Flow, now: float) -> None:
        if not flow.is_installed:
            return
        flow.confirmed_at = now
        if (route := flow.route) and route.hurt_at is not None:
            self._routes.note_settled(route, now)
        if held := self._held.pop(flow, None):
            self._held_count -= len(held)
            self._journal.time(make(Timing, ("flow_setup", "", now - held[0][0])))
            for _, in_port, frame in held:
                self._forward(flow, in_port, frame)

    def refused(self, flow: Flow, now: float) -> None:
        """A flow that never ran goes, with its route; any other waits for the audit's retry."""
        self._drop_held(flow, "refused")
        self._journal.count("route_refusals", "switch")
        if flow.confirmed_at is None and self._is_requested(flow):
            self._refused_until[flow.switch, flow.mac] = now + _REFUSAL_SECONDS
            self.close(flow, now)

    def route_blocked(self, route: RouteRollout) -> None:
        for ingress in route.ingresses:
            if route.blocked and isinstance(ingress, Flow):
                self._drop_held(ingress, route.blocked)

    def tick(self, now: float) -> None:
        for flow in [flow for flow, held in self._held.items() if now - held[0][0] > _HOLD_SECONDS]:
            self._drop_held(flow, "dropped")
        for key in [key for key, until in self._refused_until.items() if until <= now]:
            del self._refused_until[key]

    def audited(
        self, switch: int, counters: Counters, is_kept: Callable[[Flow], bool], now: float
    ) -> None:
        """Expire idle flows. Switches are given no timeouts, which would run on without us."""
        idle = self._settings().timers.flow_idle
        for flow in list(self.by_switch.get(switch, {}).values()):
            account(flow, counters, now)
            if now - flow.active_at >= idle and not (is_kept(flow) or self._is_irreplaceable(flow)):
                self.close(flow, now)

    def _follow_host(self, flow: Flow, now: float) -> None:
        egress, settings = self._hosts.switch_of(flow.mac, flow.vlan), self._settings()
        if egress == flow.switch:
            self.close(flow, now)
        elif egress is not None:
            self.steer(flow, egress, settings.policy, None, now)
        elif flow.limit != (limit := flood_limit(self.service_id, settings.limits)):
            self.detach(flow, now)
            self._drop_held(flow, "dropped")
            flow.egress, flow.target, flow.limit = None, None, limit
            self._flooded.setdefault(flow.switch, set()).add(flow)
            self._flood.carry(flow)

    def _may_flood(self, switch: int, mac: int) -> bool:
        """Not in place of an inherited rule, which may lead to a host on a missing switch."""
        is_inherited = (
            flow_selector(mac, None, self.service_id) in self._reconciler.switches[switch].leftovers
        )
        return not is_inherited and len(self._flooded.get(switch, ())) < _MOST_UNKNOWN

    def _is_irreplaceable(self, flow: Flow) -> bool:
        """Whether its next packet might find no route, where its rule would have delivered."""
        is_inherited = flow.selectors[0] in self._reconciler.switches[flow.switch].leftovers
        return is_inherited or self._steering.is_irreplaceable(flow)

    def _is_requested(self, flow: Flow) -> bool:
        return flow in self.by_mac.get(flow.mac, ())

    def _hold(self, flow: Flow, in_port: int, frame: bytes, now: float) -> None:
        limit = self._settings().limits.held_packets
        if self._held_count >= limit or len(self._held.get(flow, ())) >= _HELD_PER_FLOW:
            self._journal.count("limiter_drops", "held_packets")
            self._journal.count("flow_requests", "dropped")
            return
        self._held.setdefault(flow, []).append((now, in_port, frame))
        self._held_count += 1

    def _drop_held(self, flow: Flow, outcome: str) -> None:
        if held := self._held.pop(flow, None):
            self._held_count -= len(held)
            self._journal.count("flow_requests", outcome, len(held))

    def _forward(self, flow: Flow, in_port: int, frame: bytes) -> None:
        # By the rule's own actions, not through the tables: if the rule has gone missing,
        # the frame would come back here for ever.
        tables = self._reconciler.switches[flow.switch]
        effect = tables.installed.get(flow.selectors[0])
        is_sent = (
            tables.channel
            and effect
            and tables.channel.send_frame(make(PacketOut, (in_port, effect, frame)))
        )
        self._journal.count("flow_requests", "routed" if is_sent else "dropped")


def account(flow: Flow, counters: Counters, now: float) -> None:
    """Add what a flow has carried since the last audit to its route."""
    packets = octets = 0
    for selector in flow.selectors:
        counted = counters.get(selector, (0, 0))
        if counted[0] == UNKNOWN:
            flow.active_at = now  # it cannot be shown to be idle
        packets, octets = packets + max(0, counted[0]), octets + max(0, counted[1])
    if packets < flow.packets:  # the rule was made anew
        flow.packets = flow.bytes = 0
        flow.active_at = now
    if packets != flow.packets:
        flow.active_at = now
        if route := flow.route:
            route.packets += packets - flow.packets
            route.bytes += max(0, octets - flow.bytes)
    flow.packets, flow.bytes = packets, octets
