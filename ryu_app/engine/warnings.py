"""Whatever keeps a port, host or link from being served, in words that give the remedy.

Most warnings are read off the view, and last as long as their cause. Those about single frames are
reported by whoever met them, and last a minute. Each is logged as it appears.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from ryu_app.domain.ids import Link, PortId, format_mac
from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.domain.warnings import Warning, WarningKind
from ryu_app.engine.compile import pipeline
from ryu_app.engine.plan.graph import GraphUpdater
from ryu_app.engine.rollout.claims import Claims
from ryu_app.engine.rollout.installations import Installations
from ryu_app.engine.rollout.lans import Lans
from ryu_app.engine.rollout.reflectors import Reflectors
from ryu_app.engine.rollout.repair_budget import RepairBudget
from ryu_app.engine.rollout.segments import Segments
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.sync.tables import SwitchTables
from ryu_app.engine.view.hosts import Host
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port
from ryu_app.openflow.errors import describe_rule
from ryu_app.openflow.rules import Limit, Selector

_Key = tuple[WarningKind, int, "int | None"]

_LOOK_EVERY = 0.5
_REPORT_SECONDS = 60.0
# These are also passing states of a healthy port, such as one whose BFD session is starting.
_GRACE: dict[WarningKind, float] = {
    "port_not_live": 3.0,
    "port_one_way": 3.0,
    "shared_wire": 1.0,
    "switch_missing": 2.0,
    "repair_limit": 3.0,  # old repairs make room for new ones
}
_LOGGED_AS_THEY_HAPPEN = ("link_down", "switch_disconnected")


class Warnings:
    def __init__(
        self,
        network: NetworkView,
        lans: Lans,
        segments: Segments,
        claims: Claims,
        graph: GraphUpdater,
        reconciler: Reconciler,
        installations: Installations,
        budget: RepairBudget,
        reflectors: Reflectors,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self._network = network
        self._lans = lans
        self._segments = segments
        self._claims = claims
        self._graph = graph
        self._reconciler = reconciler
        self._installations = installations
        self._budget = budget
        self._reflectors = reflectors
        self._settings = settings
        self._journal = journal
        self._since: dict[_Key, float] = {}
        self._shown: dict[_Key, Warning] = {}
        self._reported: dict[_Key, tuple[Warning, float]] = {}  # each until when
        self._first_frames: dict[PortId, float] = {}
        self._dropped: dict[int, Mapping[Limit, int]] = {}
        self._looked_at = -_LOOK_EVERY

    def tick(self, now: float) -> None:
        if now - self._looked_at >= _LOOK_EVERY * (1 + len(self._network.ports) // 1000):
            self.current(now)

    def current(self, now: float) -> tuple[Warning, ...]:
        """Loops first."""
        self._looked_at = now
        self._reported = {key: each for key, each in self._reported.items() if each[1] > now}
        found = {_key(each): each for each in self._find(now)}
        found.update((key, each) for key, (each, _) in self._reported.items())
        self._since = {key: self._since.get(key, now) for key in found}
        shown = {k: v for k, v in found.items() if now - self._since[k] >= _GRACE.get(k[0], 0)}
        for key, each in shown.items():
            if key not in self._shown and each.kind not in _LOGGED_AS_THEY_HAPPEN:
                self._journal.note(now, "warning", each.kind, each.text)
        self._shown = shown
        return tuple(sorted(shown.values(), key=lambda each: (each.kind != "loop", each.switch)))

    # Reports

    def host_refused(self, at: PortId, mac: int, segment: ServiceKey | None, now: float) -> None:
        text = (
            f"host {format_mac(mac)} is not learned on {self._name(at)}{_within(segment)}: too "
            "many hosts; look for one that invents MACs, or raise limits.hosts_per_port or "
            "limits.hosts"
        )
        self._report(Warning("host_refused", *at, text), now)

    def rule_refused(self, dpid: int, rule: Selector, now: float) -> None:
        self._report(self._refusal(dpid, rule), now)

    def _refusal(self, dpid: int, rule: Selector) -> Warning:
        what = describe_rule(rule)
        text = f"switch {self._switch(dpid)} has refused {what}; make room in its tables"
        return Warning("rules_refused", dpid, None, text)

    def host_on_link(self, at: PortId, peer: PortId, mac: int, now: float) -> None:
        """A new link carries a few floods until both of its ports have their rules."""
        near, far = Link.between(at, peer)
        first = self._first_frames.get(near)
        if first is None or now - first > 10 * _REPORT_SECONDS:
            self._first_frames[near] = now
        elif now - first >= 1:
            text = (
                f"host {format_mac(mac)} is on the link {self._name(near, far, glue=' - ')} and is "
                "not served; if a bridge that passes LLDP is there, name both ports in edge_ports"
            )
            self._report(Warning("host_on_link", *near, text, (far,)), now)

    def bond_found(self, host: Host, now: float) -> None:
        text = (
            f"host {format_mac(host.mac)} is served as a bond on {self._name(*sorted(host.legs))}"
        )
        self._journal.note_once(("bond", host.mac), now, "info", "bond", text)

    def meters_read(self, dpid: int, dropped: Mapping[Limit, int], now: float) -> None:
        before, self._dropped[dpid] = self._dropped.get(dpid), dropped
        for limit, count in dropped.items() if before is not None else ():
            if limit.floods and count > (before or {}).get(limit, 0):
                at = PortId(dpid, limit.port)
                source = f"of unicast on {self._switch(dpid)}"
                if limit.port:
                    source = f"from {self._name(at)}"
                elif limit.service and (lan := self._lans.get(limit.service)):
                    source = f"on {self._switch(dpid)}{_within(lan.service)}"
                text = (
                    f"floods {source} exceed {limit.rate} a second, and the rest are dropped; look "
                    "for a loop or a runaway host, or raise limits.floods_per_port"
                )
                self._report(Warning("storm", dpid, limit.port or None, text), now)

    def _report(self, warning: Warning, now: float) -> None:
        key = _key(warning)
        self._reported[key] = (warning, now + _REPORT_SECONDS)
        if key not in self._shown:
            self._shown[key] = warning
            self._journal.note(now, "warning", warning.kind, warning.text)

    # What the view shows

    def link_down(self, link: Link) -> Warning:
        ports = [self._network.ports[end] for end in link]
        far = [other.switch for port, other in zip(ports, reversed(link)) if not port.up]
        if not all(port.description.carrier for port in ports):
            cause = "it has no carrier; check the cable and the optics"
        elif withheld := [dpid for dpid in far if dpid in self._reflectors.withheld]:
            cause = self._kept_out(withheld[0])
        elif far:
            cause = (
                "a port is not live; check the line, and that the switch at the other end is "
                "connected and has its rules. If 0.1.0 set BFD there, run `twinpath bfd` there"
            )
        elif self._network.links.states.get(link) != "down":
            cause = "a switch has refused the rule for its port; make room in its tables"
        else:
            cause = "probes are lost; check the line, and the switch at each end"
        text = f"link {self._name(*link, glue=' - ')} is down: {cause}"
        return Warning("link_down", *link.a, text, (link.b,))

    def _kept_out(self, dpid: int) -> str:
        return (
            f"BFD keeps switch {self._switch(dpid)} out of service until it has its rules; if that "
            "lasts, look for a full table, or for any switch that has not connected"
        )

    def switch_disconnected(self, dpid: int) -> Warning:
        text = (
            f"switch {self._switch(dpid)} is disconnected; its traffic is left alone. Check the "
            "switch and its management network"
        )
        return Warning("switch_disconnected", dpid, None, text)

    def _find(self, now: float) -> Iterator[Warning]:
        odd = [p for p in self._network.ports.values() if not (p.up and p.state in _IN_ORDER)]
        yield from self._loops(odd)
        yield from self._segment_loops()
        yield from self._shared_wires(odd)
        yield from filter(None, map(self._port, odd))
        yield from self._links()
        for port in self._network.missing:
            text = (
                f"port {self._name(port.end)} leads to a switch that has not connected. Its old "
                "rules are left alone, and nothing is known of its routes; check its controller "
                "settings and its management network"
            )
            yield Warning("switch_missing", *port.end, text)
        if (crowded := self._installations.short_of_labels) and self._settings().survive > 1:
            text = (
                f"labels are short, first on {self._name(crowded)}, so some routes are merged and "
                "survive only one failure; use fewer policies, a shorter timers.flow_idle or a "
                "higher limits.labels"
            )
            yield Warning("labels_short", *crowded, text)
        lans = self._lans.values()
        short = {dpid for lan in lans for dpid in lan.proactive.short}
        full = {dpid for lan in lans for dpid in lan.bypasses.full}
        for dpid, switch in self._network.switches.items():
            if not switch.connected:
                yield self.switch_disconnected(dpid)
            yield from self._tables(
                dpid,
                self._reconciler.switches[dpid],
                now,
                is_short=dpid in short,
                is_full=dpid in full,
            )
        for lan, host in [(each, host) for each in lans for host in each.hosts.flapping]:
            at, *others = sorted(host.legs)
            places = self._name(at, *others) + _within(lan.service)
            text = (
                f"host {format_mac(host.mac)} moves too often between {places}, so frames for it "
                "are flooded. Look for gateways that both claim it, two machines with one MAC, or "
                "a bond across switches, which should be active-backup"
            )
            # It is `lost` for a moment now and then, which should not end the warning.
            self._report(Warning("host_flapping", *at, text, tuple(others)), now)

    def _loops(self, ports: Iterable[Port]) -> Iterator[Warning]:
        for port in ports:
            if port.state == "blocked" and port.loop:
                other, vlan = port.loop.other, port.loop.vlan
                to = (
                    "itself"
                    if other == port.end
                    else self._name(other)
                    if other
                    else "a port of a switch that is off control"
                    if port.loop.is_echo
                    else "another port"
                )
                text = (
                    f"port {self._name(port.end)} is blocked, as it loops to {to}"
                    f"{f' in VLAN {vlan}' if vlan else ''}; remove a cable, or turn on spanning "
                    "tree in the bridge there"
                )
                yield Warning("loop", *port.end, text, (other,) if other else ())

    def _segment_loops(self) -> Iterator[Warning]:
        for segment in self._segments.by_id.values():
            for member in (each for each in segment.members if each.is_blocked):
                text = (
                    f"in {segment.service.key}, {segment.describe_loop(member)}; remove a cable, "
                    "or turn on spanning tree in the bridge there"
                )
                yield Warning("loop", *member.end.at, text, tuple(filter(None, [member.loops_to])))

    def _shared_wires(self, ports: Iterable[Port]) -> Iterator[Warning]:
        wires: dict[tuple[PortId, ...], list[PortId]] = {}
        for port in ports:
            if port.state == "shared":
                wires.setdefault(port.shares_with, []).append(port.end)
        for kept, ends in wires.items():
            first, *rest = sorted(ends)
            text = (
                f"{self._name(first, *rest)} cannot be used, being on one wire with "
                f"{self._name(*kept)}; a link has two ends. If a bridge with hosts is there, name "
                "all these ports in edge_ports"
            )
            yield Warning("shared_wire", *first, text, (*rest, *kept))

    def _port(self, port: Port) -> Warning | None:
        name = self._name(port.end)
        if port.peer and Link.between(port.end, port.peer) in self._graph.views:
            return None  # its link is down, and says why
        if port.description.carrier and not port.up and not port.pinned:
            text = (
                f"port {name} has a carrier but is not live, so it is not served; if a switch is "
                "there, check the line, and that it is connected. If a host is, clear its BFD with "
                "`twinpath bfd --off`, or name it in edge_ports"
            )
            if withheld := self._reflectors.withheld.keys() - {port.end.switch}:
                text += f". At present {self._kept_out(min(withheld))}"
            return Warning("port_not_live", *port.end, text)
        if port.reported:
            return None  # the port at the other end is not live, and says why
        if port.state == "unexplained" and port.echoed_at is None:
            text = (
                f"port {name} has a carrier, but neither a switch nor a host is heard on it; check "
                "the line, or name the port in edge_ports if a host is there"
            )
            return Warning("port_unexplained", *port.end, text)
        if port.state == "one_way" and not (port.heard or port.reported):
            far = (port.peer,) if port.peer else ()
            text = (
                f"port {name} is not used: it hears {self._name(*far) or 'a switch'}, but is not "
                "heard in return; look for a broken fibre or a hub"
            )
            return Warning("port_one_way", *port.end, text, far)
        return None

    def _links(self) -> Iterator[Warning]:
        ports = self._network.ports
        for link, view in self._graph.views.items():
            a, b = ports.get(link.a), ports.get(link.b)
            if a is None or b is None:
                continue  # it has just gone
            if view.state == "down":
                # A new link is down until its second direction is heard.
                if not (
                    a.up and b.up and None in (a.heard, b.heard) and False not in (a.heard, b.heard)
                ):
                    yield self.link_down(link)
                continue
            if a.fits is False or b.fits is False:
                mtu = self._settings().mtu
                remedy = f"raise its MTU to {mtu + 4}, or set `mtu` to what the hosts use"
                yield self._on_link("link_mtu", link, f"drops full-size frames; {remedy}")
            if link in self._graph.unpriced:
                remedy = "give its links.capacity or links.cost"
                text = f"reports no speed, so it is priced as 1 Mbit/s; {remedy}"
                yield self._on_link("link_speed", link, text)
            if self._graph.is_blind(link):
                text = (
                    "looks like a tunnel, which never loses its carrier, so routes cannot fail "
                    "over from it without BFD; run `twinpath bfd` at each end, then set links.bfd"
                )
                yield self._on_link("link_without_carrier", link, text)

    def _on_link(self, kind: WarningKind, link: Link, text: str) -> Warning:
        return Warning(kind, *link.a, f"link {self._name(*link, glue=' - ')} {text}", (link.b,))

    def _tables(
        self, dpid: int, tables: SwitchTables, now: float, *, is_short: bool, is_full: bool
    ) -> Iterator[Warning]:
        """`is_short` is of flows ahead of traffic, and `is_full` of bypasses."""
        entries = tables.entries
        troubles: dict[WarningKind, str] = {}
        if refused := tables.refused_rule():
            yield self._refusal(dpid, refused)
        if is_short:
            text = "lacks flows to some hosts, so it needs a controller to reach them"
            troubles["proactive_limit"] = f"{text}; raise limits.flows"
        if entries.groups.lacking and self._lacks_failover(tables):
            text = "refuses failover groups, so only the controller repairs its hops"
            troubles["no_failover"] = f"{text}; check its group table"
        elif is_full or (
            entries.groups.lacking
            and any(lan.bypasses.lacks_group(dpid) for lan in self._lans.values())
        ):
            text = "has no room for the flood tree's bypasses, so broadcasts may not fail over"
            troubles["repair_limit"] = f"{text}; make room in its tables"
        elif dpid in self._budget.short and tables.channel:
            remedy = (
                "make room in its tables, or free some labels"
                if dpid in self._budget.lowered
                else "raise limits.repair_rules, unless it is labels that are short"
            )
            text = "has no room for all repairs, so some routes survive only one failure"
            troubles["repair_limit"] = f"{text}; {remedy}"
        if entries.meters.refused:
            text = "refuses meters, so nothing limits its floods while no controller runs"
            troubles["no_meters"] = f"{text}; check its meter table"
        for selector in [each for each in tables.foreign if each in tables.installed]:
            tables.foreign.remove(selector)
            theirs = describe_rule(selector)
            text = f"on switch {self._switch(dpid)}, ours has replaced another's: {theirs}"
            self._journal.note(now, "warning", "rule_replaced", text)
        has_ends = dpid in self._claims.filters
        if shadowing := [k for k in tables.foreign if pipeline.may_shadow(k, has_ends=has_ends)]:
            first = describe_rule(max(shadowing, key=lambda each: (-each.table, each.priority)))
            more = f" and {len(shadowing) - 1} more" if len(shadowing) > 1 else ""
            troubles["foreign_rules"] = (
                f"has rules that are not ours and can shadow ours: {first}{more}. Remove them, or "
                "the application that writes them; routes may not do what their status says"
            )
        for kind, text in troubles.items():
            yield Warning(kind, dpid, None, f"switch {self._switch(dpid)} {text}")

    def _lacks_failover(self, tables: SwitchTables) -> bool:
        """For a route itself. The groups of a merged one look like those of a repair."""
        lacking = tables.entries.groups.lacking
        if any(buckets[-1].label is None for buckets in lacking):
            return True
        return self._installations.short_of_labels is not None and any(
            effect.failover and effect.failover[0].label and effect.failover in lacking
            for selector, effect in tables.desired.items()
            if not pipeline.is_backup_step(selector)
        )

    def _name(self, *ports: PortId, glue: str = " and ") -> str:
        return glue.join(map(self._settings().name_of_port, ports))

    def _switch(self, dpid: int) -> str:
        return self._settings().name_of(dpid)


_IN_ORDER = ("edge", "claimed", "fabric")


def _within(segment: ServiceKey | None) -> str:
    return f" in {segment}" if segment else ""


def _key(warning: Warning) -> _Key:
    return warning.kind, warning.switch, warning.port
