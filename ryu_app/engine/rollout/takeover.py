"""Taking over the traffic that an earlier controller left running.

1. Each switch is read. Its rules give the roles of its ports, its hosts and its flows. The rules
   that carry traffic become *leftovers*, which sync spares.
2. They are left alone until discovery has explained each fabric port, or has had its time.
3. Each flow is planned as usual. Where the plan equals what is there, nothing is written.
4. Once all traffic is ours, the leftovers are swept: first those that put packets on a label, and
   then those that carry labels.

Nothing is swept while a switch that may be using the leftovers is off control.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Optional

from ryu_app.domain.ids import PortId
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline, programs
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.rollout.lans import Lan, Lans
from ryu_app.engine.sync.audit import Counters
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port
from ryu_app.openflow.rules import DROP, UNTAGGED, Effect, Selector

_FLOWS_PER_TICK = 500


class Takeover:
    def __init__(
        self,
        network: NetworkView,
        lans: Lans,
        found: Inheritance,
        labels: Labels,
        reconciler: Reconciler,
        settings: CurrentSettings,
        journal: Journal,
        *,
        before_sweep: Callable[[float], None],
    ) -> None:
        self._before_sweep = before_sweep
        self._found = found
        self._network = network
        self._lans = lans
        self._labels = labels
        self._reconciler = reconciler
        self._settings = settings
        self._journal = journal
        self._inherited: dict[int, int] = {}  # by switch, the packets on its leftovers
        # By switch, the segment, VLAN (or None) and MAC of each inherited flow.
        self._unstarted: dict[int, list[tuple[int, int | None, int]]] = {}
        self._patience = 0.0
        self._used_at = 0.0
        self._audited_at: dict[int, float] = {}  # only an audit reads the counters of labels
        self._sweep_at: float | None = None
        self._swept = 0

    @property
    def is_over(self) -> bool:
        return not self._inherited

    def inherit_roles(self, dpid: int, now: float) -> None:
        """Believe the port rules of a switch that this controller has not seen before."""
        rules, ports = self._reconciler.switches[dpid].installed, self._network.switches[dpid].ports
        for number, port in ports.items():
            self._network.inherit_role(port, pipeline.role_in(rules, number), now)
        for number, vlan in pipeline.BLOCKED.read(rules):
            if number in ports:
                self._network.inherit_block(ports[number], vlan, now)

    def inherit(self, dpid: int, now: float) -> None:
        """Believe its other rules, once segments know their ends on it."""
        tables = self._reconciler.switches[dpid]
        rules, by_service = tables.installed, defaultdict[int, list[Selector]](list)
        for selector in rules:
            by_service[selector.match.metadata or 0].append(selector)
        lans = [lan for lan in self._lans.values() if _has_part(lan, dpid)]
        for lan in lans:
            self._inherit_hosts(lan, dpid, by_service[lan.id], now)
        leftovers = list(filter(pipeline.carries_traffic, rules))
        if not leftovers:
            return
        tables.leftovers = set(leftovers)
        unstarted = self._unstarted[dpid] = []
        for lan in lans:
            its = by_service[lan.id]
            unstarted += [(lan.id, None, mac) for (mac,) in pipeline.FLOW.of(lan.id).read(its)]
            flood = rules.get(pipeline.MULTICAST.of(lan.id).selector(), DROP)
            if pushed := programs.label_pushed(flood):
                lan.inherited.labels[dpid] = pushed
        unstarted += [(0, vlan, mac) for vlan, mac in pipeline.FLOW_IN_VLAN.read(leftovers)]
        for kind in pipeline.LABELLED:
            for number, label in kind.read(leftovers):
                self._labels.inherit(PortId(dpid, number), label)
        ingresses = filter(pipeline.is_ingress, leftovers)
        self._found.declared[dpid] = [k for k in ingresses if k.priority in pipeline.DECLARED]
        self._inherit_sent(dpid)
        self._inherit_backups(dpid)
        self._inherit_trees(dpid, leftovers)
        self._found.waiting.add(dpid)
        self._inherited[dpid] = 0
        self._patience, self._used_at, self._sweep_at = self._settings().timers.takeover, now, None

    def remove_switch(self, dpid: int, now: float) -> None:
        self._found.waiting.discard(dpid)
        for each in self._by_switch():
            each.pop(dpid, None)
        for lan in self._lans.values():
            lan.inherited.labels.pop(dpid, None)
        if self.is_over:
            self._forget()

    def wait(self, elapsed: float, now: float, *, has_delays: bool) -> bool:
        """Returns True at the moment when discovery has caught up, or has had its time.

        `has_delays` is false while plans need some that have not been measured.
        """
        if not self._found.waiting:
            return False
        self._patience -= elapsed
        linkless = self._linkless(self._found.waiting)
        if (linkless or not has_delays) and self._patience > 0:
            return False
        if linkless:
            ports = ", ".join(self._settings().name_of_port(port.end) for port in linkless[:5])
            text = f"taking over with no link found behind {len(linkless)} ports: {ports}"
            self._journal.note(now, "warning", "takeover", text)
        self._found.waiting.clear()
        return True

    def proceed(self, now: float, *, has_tree: bool, has_declared: bool) -> None:
        """The flags say what has been taken over: trees and backups, and all that is declared."""
        self._start_flows(now)
        timers = self._settings().timers
        if self._found.waiting or not has_tree or not self._may_sweep(has_declared, now):
            self._sweep_at = None
        elif self._sweep_at is None or self in self._reconciler.unconfirmed:
            self._sweep_at = now + timers.linger
        elif (
            now >= self._sweep_at
            and self._hand_over(now)
            and not self._sweep(pipeline.is_ingress)
            and not self._strip()
        ):
            self._sweep(pipeline.carries_traffic)
            text = (
                f"took over {len(self._inherited)} switches and removed {self._swept} stale rules"
            )
            self._journal.note(now, "info", "takeover", text)
            for dpid in self._inherited:
                self._reconciler.switches[dpid].leftovers = set()
            self._forget()

    def audited(self, dpid: int, counters: Counters, now: float) -> None:
        if dpid in self._inherited:
            tables, self._audited_at[dpid] = self._reconciler.switches[dpid], now
            used = (tables.leftovers & counters.keys()) - tables.desired.keys()
            packets = sum(counters[selector][0] for selector in used)
            if packets != self._inherited[dpid] or any(counters[key][0] < 0 for key in used):
                self._inherited[dpid], self._used_at = packets, now

    def _inherit_sent(self, dpid: int) -> None:
        """Any label that a rule matches or sets is taken to leave by any of its ports."""
        tables = self._reconciler.switches[dpid]
        matched = defaultdict[tuple[Effect, int], list[int]](list)
        for selector in tables.leftovers:
            port, label = selector.match[:2] if selector.table == pipeline.LABELS else (0, 0)
            matched[tables.installed[selector], port or 0].append(label or 0)
        for (effect, port), labels in matched.items():
            labels += [value for kind, value in effect.actions if kind == "set_vlan"]
            for group in effect.groups():
                labels += [each.label or 0 for each in tables.entries.groups.present.get(group, ())]
            outs = (PortId(dpid, out) for out in tables.entries.ports_of(effect, port))
            self._labels.inherit_sent(outs, labels)

    def _inherit_backups(self, dpid: int) -> None:
        """They stay in force until ours, which are likely the same, have been planned."""
        tables = self._reconciler.switches[dpid]
        repairs = self._found.repairs[dpid] = {}
        for selector in tables.leftovers:
            effect, (port, label) = tables.installed[selector], selector.match[:2]
            if (selector.table, selector.priority) == pipeline.REPAIR[:2] and port and label:
                repairs[port, tables.entries.unbind(effect)] = label
            elif (selector.table, selector.priority) == pipeline.MERGED[:2] and port and label:
                steps = self._found.merged.setdefault(dpid, {})
                steps[port, tables.entries.unbind(effect)] = label
            elif plain := tables.entries.without_backups(effect):
                tables.backed[selector] = plain

    def _inherit_trees(self, dpid: int, leftovers: list[Selector]) -> None:
        tables, sent = self._reconciler.switches[dpid], set[Optional[int]]()
        for selector in leftovers:
            effect, (port, label) = tables.installed[selector], selector.match[:2]
            if not programs.floods(effect) and effect.goto is None:
                buckets = tables.entries.groups.present.get(effect.group or 0, ())
                sent.update(
                    (port and label, programs.label_pushed(effect)), (b.label for b in buckets)
                )
            elif programs.floods(effect) and (lan := self._lans.get(effect.metadata or 0)):
                if (selector.table, selector.priority) == pipeline.LABEL[:2] and port and label:
                    lan.inherited.ports.setdefault(label, []).append(PortId(dpid, port))
                if selector in tables.backed:
                    lan.inherited.backed.append((dpid, selector))
        self._labels.inherit_unicast(dpid, filter(None, sent))

    def _inherit_hosts(self, lan: Lan, dpid: int, rules: list[Selector], now: float) -> None:
        tables, hosts = self._reconciler.switches[dpid], lan.hosts
        edge = {n for n in self._network.switches[dpid].ports if lan.edge.serves(PortId(dpid, n))}
        legs: dict[int, list[PortId]] = {}
        for number, mac in pipeline.KNOWN_SOURCE.of(lan.id).read(rules):
            if number in edge:
                legs.setdefault(mac, []).append(PortId(dpid, number))
        for mac, places in legs.items():
            effect = tables.installed.get(pipeline.TO_HOST.of(lan.id).selector(mac), DROP)
            buckets = tables.entries.groups.present.get(effect.group or 0)
            first = buckets[0].out if buckets else min(tables.entries.ports_of(effect), default=0)
            if known := hosts.by_mac.get(mac):
                if known.at.switch in self._found.waiting:
                    hosts.forget(known)  # two switches claim it; its next frame will tell
            elif len(places) == 1:
                hosts.learn(mac, UNTAGGED if lan.service else None, places[0], now)
            elif buckets or (lan.service and effect != DROP):
                hosts.inherit_bond(mac, sorted(places, key=lambda at: at.port != first), now)
        for number, vlan, mac in pipeline.KNOWN_SOURCE_IN_VLAN.read(rules):
            known = hosts.by_mac.get(mac)
            if number in edge and not (known and vlan in known.places):
                hosts.learn(mac, vlan, PortId(dpid, number), now)

    def _start_flows(self, now: float) -> None:
        """Plan the inherited flows. One has to wait while its host is unknown, or on its switch."""
        at_most = _FLOWS_PER_TICK
        for dpid, flows in self._unstarted.items():
            if dpid in self._found.waiting:
                continue
            rest, rules = [], self._reconciler.switches[dpid].installed
            for service, vlan, mac in flows:
                if not ((lan := self._lans.get(service)) and _has_part(lan, dpid)):
                    continue
                floods = (
                    rules.get(pipeline.flow_selector(mac, vlan, service), DROP).goto is not None
                )
                if at_most > 0 and (
                    self._is_elsewhere(dpid, service, vlan, mac)
                    or (floods and mac not in lan.hosts.by_mac)
                ):
                    lan.flows.ensure(dpid, mac, vlan, now)
                    at_most -= 1
                else:
                    rest.append((service, vlan, mac))
            flows[:] = rest

    def _is_elsewhere(self, dpid: int, service: int, vlan: int | None, mac: int) -> bool:
        lan = self._lans.get(service)
        return bool(lan and mac in lan.hosts.by_mac and lan.hosts.switch_of(mac, vlan) != dpid)

    def _may_sweep(self, has_declared: bool, now: float) -> bool:
        """Once all traffic is ours; or, if some cannot be, once the leftovers lie idle."""
        switches, timers = self._network.switches, self._settings().timers
        linkless = [p for p in self._linkless(self._inherited) if self._labels.has_inherited(p.end)]
        if any(not switches[dpid].connected for dpid in self._inherited) or any(
            port.heard is not False and port.peer is None for port in linkless
        ):
            return False
        # A link to a missing switch may be down for a moment, or in one direction.
        if any(self._labels.has_inherited(port.end) for port in self._network.missing):
            return False
        idle_at = self._used_at + timers.flow_idle
        if now > idle_at + 2 * timers.audit_interval and all(
            self._audited_at.get(dpid, 0) > idle_at for dpid in self._inherited
        ):
            return True
        return (
            has_declared
            and all(port.peer and port.state == "unexplained" for port in linkless)
            and not any(
                self._is_elsewhere(dpid, *flow)
                for dpid, flows in self._unstarted.items()
                for flow in flows
            )
            and not any(map(self._has_unfinished_flow, self._inherited))
        )

    def _has_unfinished_flow(self, dpid: int) -> bool:
        installed = self._reconciler.switches[dpid].installed
        return any(
            flow.confirmed_at is None and not flow.is_settled and flow.selectors[0] in installed
            for lan in self._lans.values()
            for flow in lan.flows.by_switch.get(dpid, {}).values()
        )

    def _hand_over(self, now: float) -> bool:
        """Give ordinary flows the traffic of those no longer declared. True once they have it."""
        self._before_sweep(now)
        heirs = []
        for dpid in self._inherited:
            tables = self._reconciler.switches[dpid]
            for rule in filter(pipeline.is_ingress, tables.leftovers - tables.desired.keys()):
                mac, lan = rule.match.eth_dst or 0, self._lans.get(rule.match.metadata or 0)
                is_remote = lan and lan.hosts.switch_of(mac) not in (None, dpid)
                if lan and is_remote and rule.priority in pipeline.DECLARED:
                    heirs.append(lan.flows.ensure(dpid, mac, None, now))
        return all(
            heir.is_installed or (heir.route and heir.route.blocked) for heir in heirs if heir
        )

    def _sweep(self, chosen: Callable[[Selector], bool]) -> bool:
        """Delete some of the leftovers that nobody desires, and say whether there were any."""
        before = self._swept
        for dpid in self._inherited:
            tables = self._reconciler.switches[dpid]
            if stale := list(filter(chosen, tables.leftovers - tables.desired.keys())):
                self._swept += len(stale)
                self._reconciler.sweep(dpid, stale, owner=self)
                self._sweep_at = None
        return self._swept > before

    def _strip(self) -> bool:
        """Take off the backups that we have not adopted, and say whether there were any."""
        switches = self._reconciler.switches
        backed = [dpid for dpid in self._inherited if switches[dpid].backed]
        for dpid in backed:
            switches[dpid].strip(switches[dpid].backed)
            self._reconciler.sweep(dpid, (), owner=self)
            self._sweep_at = None
        return bool(backed)

    def _by_switch(self) -> Iterator[dict[int, Any]]:
        yield from (self._inherited, self._unstarted, self._audited_at)
        yield from (self._found.repairs, self._found.merged, self._found.declared)

    def _forget(self) -> None:
        for each in self._by_switch():
            each.clear()
        for lan in self._lans.values():
            lan.inherited.clear()
        self._labels.forget_inherited()
        self._swept = 0

    def _linkless(self, dpids: Iterable[int]) -> list[Port]:
        """Fabric ports that are up with no working link: a switch may be missing there."""
        ports = self._network.ports
        return [
            port
            for dpid in sorted(dpids)
            for port in self._network.switches[dpid].ports.values()
            if port.role == "fabric"
            and port.up
            and not port.reported  # its link may be waiting for this very takeover to end
            and not (port.peer and port.heard and ports[port.peer].heard)
        ]


def _has_part(lan: Lan, dpid: int) -> bool:
    return lan.terminals is None or dpid in lan.terminals
