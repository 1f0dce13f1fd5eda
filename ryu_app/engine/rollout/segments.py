"""Segments: the rules of their ends and hosts. All between the ends is the work of a `Lan`.

A segment keeps its id while its members change, and nothing is restated but on the switches where
they do. So the others are not disturbed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Set
from dataclasses import replace

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import UNTAGGED, Service, ServiceKey
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings, Settings
from ryu_app.domain.snapshot import EndView, ServiceState, ServiceView
from ryu_app.engine.compile import pipeline, services
from ryu_app.engine.rollout.access import PAUSE_SECONDS
from ryu_app.engine.rollout.claims import Claims
from ryu_app.engine.rollout.lans import Edge, Lan, Lans
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.frames import HEADER_SIZE, TAG_SIZE, Ethernet
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.members import Member, Members
from ryu_app.engine.view.network import NetworkView
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import Action, Selector

MakeLan = Callable[[ServiceKey, CurrentSettings, Set[int], Edge], Lan]


class Segment:
    """It is the `Edge` of its LAN."""

    def __init__(
        self,
        service: Service,
        members: Members,
        make_lan: MakeLan,
        claims: Claims,
        reconciler: Reconciler,
        settings: Settings,
    ) -> None:
        self.service = service
        self.members = members
        self._claims = claims
        self._reconciler = reconciler
        self._settings = replace(settings, policy=service.policy(settings.policy))
        self._ends = {end.at: end for end in service.ends}
        self._owners: dict[int, object] = {}  # of its rules on each switch that has had an end
        self._paused: dict[int, float] = {}  # switches that copy no ARP, each until when
        self.lan = make_lan(service.key, lambda: self._settings, members.by_switch.keys(), self)

    @property
    def id(self) -> int:
        return self.service.key.id

    @property
    def hosts(self) -> Hosts:
        return self.lan.hosts

    def configure(self, service: Service, settings: Settings, now: float) -> None:
        old, before = self._settings, self._ends
        self.service, self._ends = service, {end.at: end for end in service.ends}
        self._settings = replace(settings, policy=service.policy(settings.policy))
        self.update({end.at for end in {*before.values()} ^ {*service.ends}}, now)
        if self._settings.limits != old.limits:
            self._state(self.members.by_switch)
        if (self._settings.policy, self._settings.limits) != (old.policy, old.limits):
            self.lan.flows.settings_changed(now)
            self.lan.review()

    def update(self, ports: Iterable[PortId], now: float) -> None:
        """Bring the members on some ports into line with the ends that are open."""
        switches = set()
        for at in sorted(ports):
            member, end = self.members.at(at), self._ends.get(at)
            end = end if self._claims.is_open(at) else None
            if member and member.end != end:
                self.members.remove(at)
                self.hosts.forget_port(at)
                switches.add(at.switch)
            if end and not self.members.at(at):
                self.members.add(Member(end, now))
                switches.add(at.switch)
        self._state(switches)
        for dpid in switches - self.members.by_switch.keys():
            self.lan.remove_switch(dpid, now)
        if switches:
            self.lan.review()
            self.lan.follow_hosts(now)  # their rules must go with the end's

    def inherit(self, dpid: int, now: float) -> None:
        """At once, or the rules that an earlier controller left for its ends would be deleted."""
        self.update((at for at in self._ends if at.switch == dpid), now)
        rules = self._reconciler.switches[dpid].installed
        for port, member in self.members.by_switch.get(dpid, {}).items():
            if pipeline.BLOCKED_END.of(self.id).selector(port) in rules:
                member.is_blocked = True
                self._state([dpid])

    def loop_changed(self, member: Member, now: float) -> None:
        self._state([member.end.at.switch])
        if member.is_blocked:
            self.hosts.forget_port(member.end.at)
        if member.loops_to and member.is_blocked:
            self.hosts.forget_arrivals(member.loops_to, now)
        elif member.loops_to:
            self.hosts.forget_port(member.loops_to)  # some may be behind this end now

    def pause_copies(self, dpid: int, now: float) -> None:
        if dpid not in self._paused:
            self._paused[dpid] = now + PAUSE_SECONDS
            self._state([dpid])

    def is_copying(self, dpid: int) -> bool:
        return dpid not in self._paused

    def tick(self, now: float) -> None:
        for dpid in [dpid for dpid, until in self._paused.items() if until <= now]:
            del self._paused[dpid]
            self._state([dpid])

    def view(self) -> ServiceView:
        ends, claims = tuple(map(self._end_view, self._ends)), self._claims
        problems = [end.problem for end in ends if end.state == "waiting"]
        state: ServiceState = "waiting" if problems else "installed"
        if not problems and (problem := self._why_pending()):
            state, problems = "pending", [problem]
        problems += [end.problem for end in ends if end.problem]
        tree = self.lan.flood.current
        return ServiceView(
            *(self.service, state, ends, next(iter(problems), None)),
            packets=claims.packets[self.id],
            bytes=claims.bytes[self.id],
            tree=tree.links if tree else (),
        )

    # As an `Edge`

    def serves(self, at: PortId) -> bool:
        member = self.members.at(at)
        return member is not None and not member.is_blocked

    def host_changed(self, host: Host) -> None:
        member = self.members.at(host.at) if self.hosts.knows(host) else None
        self._reconciler.state(
            host, services.host_rules(self.id, host, member.end) if member else []
        )

    def source_selectors(self, host: Host, at: PortId) -> list[Selector]:
        return [pipeline.KNOWN_SOURCE.of(self.id).selector(at.port, host.mac)]

    def to_host(self, at: PortId, header: Ethernet) -> tuple[Action, ...]:
        return _leaving_by(filter(None, [self.members.at(at)]), header)

    def to_all(self, dpid: int, header: Ethernet) -> tuple[Action, ...]:
        return _leaving_by(self.members.by_switch.get(dpid, {}).values(), header)

    def _state(self, dpids: Iterable[int]) -> None:
        for dpid in dpids:
            here, rules = self.members.by_switch.get(dpid, {}).values(), []
            if here:
                ends, blocked = [m.end for m in here], [m.end for m in here if m.is_blocked]
                limits, copying = self._settings.limits, self.is_copying(dpid)
                rules = services.segment_rules(
                    self.id, dpid, ends, blocked, limits, copying=copying
                )
            self._reconciler.state(self._owners.setdefault(dpid, object()), rules)

    def _end_view(self, at: PortId) -> EndView:
        view = self._claims.view(self._ends[at], self._owners.get(at.switch))
        member = self.members.at(at)
        if view.problem or not (member and member.is_blocked):
            return view
        return EndView(view.end, "blocked", self.describe_loop(member))

    def describe_loop(self, member: Member) -> str:
        other = self.members.at(member.loops_to) if member.loops_to else None
        name_of = self._settings.name_of_end
        to = "itself" if other is member else name_of(*other.end) if other else "another end"
        return f"end {name_of(*member.end)} is blocked, as it loops to {to}"

    def _why_pending(self) -> str | None:
        for dpid in sorted({*self._owners, *(at.switch for at in self._ends)}):
            ports = (at for at in self._ends if at.switch == dpid)
            if why := self._claims.why_unconfirmed(dpid, (self._owners.get(dpid), *ports)):
                return why
        if not all(map(self.members.at, self._ends)):
            return "its ends are being given their rules"
        return self.lan.flood.shortfall()


def _leaving_by(members: Iterable[Member], header: Ethernet) -> tuple[Action, ...]:
    """It keeps inner tags from untagged ends, as the tables do."""
    is_stacked = header.payload_at > HEADER_SIZE + TAG_SIZE
    served = (member.end for member in members if not member.is_blocked)
    return services.leaving_by([end for end in served if not (is_stacked and end.vlan == UNTAGGED)])


class Segments:
    def __init__(
        self,
        lans: Lans,
        make_lan: MakeLan,
        make_members: Callable[[int], Members],
        network: NetworkView,
        claims: Claims,
        reconciler: Reconciler,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self.by_id: dict[int, Segment] = {}
        self._lans = lans
        self._make_lan = make_lan
        self._make_members = make_members
        self._network = network
        self._claims = claims
        self._reconciler = reconciler
        self._settings = settings
        self._journal = journal
        self._count_ends = 0

    def declare(self, services: Collection[Service], now: float) -> None:
        wanted = {each.key.id: each for each in services}
        for number, segment in list(self.by_id.items()):
            if number not in wanted or wanted[number].key != segment.service.key:
                segment.configure(replace(segment.service, ends=()), self._settings(), now)
                self._lans.pop(number).close(now)
                del self.by_id[number]
            elif wanted[number] != segment.service:
                segment.configure(wanted[number], self._settings(), now)
        for number in [number for number in wanted if number not in self.by_id]:
            parts = self._make_members(number), self._make_lan, self._claims, self._reconciler
            segment = self.by_id[number] = Segment(wanted[number], *parts, self._settings())
            self._lans[number] = segment.lan
            segment.update((end.at for end in segment.service.ends), now)
        self._count_ends = sum(len(each.ends) for each in services)

    def configure(self, now: float) -> None:
        for segment in self.by_id.values():
            segment.configure(segment.service, self._settings(), now)

    def ports_changed(self, ports: Collection[PortId], now: float) -> None:
        for segment in self._on({at.switch for at in ports}):
            mine = [end.at for end in segment.service.ends if end.at in ports]
            segment.update(mine, now)
            for member in filter(None, map(segment.members.at, mine)):
                member.since = member.next_probe = now
                if not self._network.ports[member.end.at].description.carrier:
                    segment.hosts.forget_port(member.end.at)

    def switch_read(self, dpid: int, now: float) -> None:
        for segment in self._on([dpid]):
            segment.inherit(dpid, now)

    def probe(self, dpid: int, now: float) -> list[PacketOut]:
        every = self._on([dpid]) if self.by_id else ()
        return [
            probe for each in every for probe in each.members.probe(dpid, self._count_ends, now)
        ]

    def follow_loops(self, now: float) -> None:
        for segment in self.by_id.values():
            for member in segment.members.take_changed():
                segment.loop_changed(member, now)
                if not member.is_blocked:
                    name = self._settings().name_of_end(*member.end)
                    text = f"end {name} of {segment.service.key} is served again: its loop is gone"
                    self._journal.note(now, "info", "loop_gone", text)

    def tick(self, now: float) -> None:
        for segment in self.by_id.values():
            segment.tick(now)

    def _on(self, dpids: Iterable[int]) -> list[Segment]:
        numbers = {number: None for dpid in dpids for number in self._claims.ends_on(dpid).values()}
        return [self.by_id[number] for number in numbers if number in self.by_id]
