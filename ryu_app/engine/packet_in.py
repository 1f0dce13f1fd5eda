"""What to do with a frame that a switch has sent to the controller.

it is                              so
from an end of a segment           the same as below, within that segment
LLDP                               discovery reads it
from a port that has no role yet   it is kept, and dealt with if that proves to be an edge port
unlabelled, from a fabric port     a host is there
a copy of ARP or of neighbour      it tells of an address; the switch has sent it on already
  discovery
any other, from an edge port       its sender is learned, and it is sent on
"""

from __future__ import annotations

from collections import deque

from ryu_app.domain.ids import PortId, is_multicast, make
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.rollout.access import Access
from ryu_app.engine.rollout.lans import Lan
from ryu_app.engine.rollout.segments import Segment, Segments
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.sync.schedule import AuditSchedule
from ryu_app.engine.view import frames
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.frames import Ethernet
from ryu_app.engine.view.hosts import Host, Hosts
from ryu_app.engine.view.loops import Loops
from ryu_app.engine.view.members import Member
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port
from ryu_app.engine.warnings import Warnings
from ryu_app.openflow.messages import PacketIn, PacketOut
from ryu_app.openflow.rules import DROP, ETH_LLDP, OTHER, UNTAGGED, Action, Effect

# A switch's datapath cache may send a few more packets after a flow is confirmed.
_STRAGGLER_SECONDS = 1.0
# It comes here until its switch reflects it, and is no sign of a host.
_BFD = (frames.BFD_OUTWARD, frames.BFD_RETURNED)
_COPIES_PER_SECOND = 100
_KEPT_FRAMES, _KEPT_SECONDS = 32, 3.0
_MOST_KEEPING = 1024  # ports
_LOOPED_SECONDS = 0.5  # after a loop is found, for the copies that were still on their way


class PacketIns:
    def __init__(
        self,
        network: NetworkView,
        discovery: Discovery,
        loops: Loops,
        default: Lan,
        access: Access,
        segments: Segments,
        reconciler: Reconciler,
        audits: AuditSchedule,
        warnings: Warnings,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self._network = network
        self._discovery = discovery
        self._loops = loops
        self._default = default
        self._access = access
        self._segments = segments
        self._reconciler = reconciler
        self._audits = audits
        self._warnings = warnings
        self._settings = settings
        self._journal = journal
        self._kept: dict[PortId, deque[tuple[float, Ethernet, PacketIn]]] = {}

    def received(self, dpid: int, message: PacketIn, now: float) -> None:
        end, frame = make(PortId, (dpid, message.in_port)), message.frame
        port = self._network.ports.get(end)
        if port and self._discovery.was_awaited(port, frame, now):
            return
        header = frames.parse_ethernet(frame)
        if header is None or header.dst in _BFD:
            return
        if message.metadata:
            segment = self._segments.by_id.get(message.metadata)
            if port and segment and (member := segment.members.at(end)) and message.is_ours:
                self._from_end(segment, member, port, header, message, now)
        elif port and port.state == "claimed":
            return  # it was sent before the switch had the port's rules
        elif header.type == ETH_LLDP:
            if port and port.description.carrier and not (port.up or port.pinned):
                self._discovery.receive_while_not_live(frame[header.payload_at :])
            elif port and (port.state == "fabric" or self._admits(port, now)):
                self._discovery.receive(port, frame[header.payload_at :], header.vlan, now)
        elif not message.is_ours:
            return  # a copy for another application; forwarding it would double it
        elif port is None or port.state in ("down", "probing", "unplugged", "replugged"):
            self._keep(end, header, message, now)
        elif message.table == pipeline.PORTS and self._is_copy(port, header, message):
            self._copied(port, header, frame, now)
        elif self._admits(port, now):
            if port.role == "fabric":
                self._unlabelled(port, header, now)
            if port.role == "edge":
                self._from_host(self._default, port, header, message, now)

    def port_decided(self, end: PortId, now: float) -> None:
        """A host announces itself once, just as its link comes up, and that must not be lost."""
        port, kept = self._network.ports.get(end), self._kept.pop(end, ())
        for then, header, message in kept if port and port.state == "edge" else ():
            known = self._default.hosts.by_mac.get(header.src)
            is_overtaken = known and known.learned_at > then and end not in known.legs
            if port and now - then < _KEPT_SECONDS and not is_overtaken:
                self._from_host(self._default, port, header, message, now)

    def _admits(self, port: Port, now: float, end: Member | None = None) -> bool:
        if not (port.up or port.pinned):
            return False
        if (end or port).requests.admits(self._settings().limits.requests_per_port, now):
            return True
        self._journal.count("limiter_drops", "requests")
        return False

    def _from_end(
        self,
        segment: Segment,
        member: Member,
        port: Port,
        header: Ethernet,
        message: PacketIn,
        now: float,
    ) -> None:
        """The frame's first tag is ours. Hosts are known by MAC alone, whatever is under it."""
        dpid, header = port.end.switch, header._replace(vlan=UNTAGGED)
        is_stacked = header.payload_at > frames.HEADER_SIZE + frames.TAG_SIZE
        is_copy = (
            message.table == pipeline.SERVICE_SOURCES
            and segment.is_copying(dpid)
            and frames.is_address_resolution(message.frame, header)
            and not (is_stacked and member.end.vlan)  # the switch could not see what it is
        )
        host = segment.hosts.by_mac.get(header.src)
        is_known = host and host.is_accepted(UNTAGGED, port.end)
        if is_copy and is_known and not member.copies.admits(_COPIES_PER_SECOND, now):
            segment.pause_copies(dpid, now)
        elif not self._admits(port, now, member):
            return
        elif header.type == ETH_LLDP:
            segment.members.heard(message.frame[header.payload_at :], member, now)
        elif not member.is_blocked and (is_known or now - member.looped_at > _LOOPED_SECONDS):
            if host and port.end not in host.legs:  # the first sign of a loop
                member.inner_vlan = frames.inner_vlan(message.frame) if is_stacked else UNTAGGED
                for probe in segment.members.probe_end(member, now):
                    self._send(dpid, probe)
            self._from_host(segment.lan, port, header, message, now, is_copy=is_copy)

    def _keep(self, end: PortId, header: Ethernet, message: PacketIn, now: float) -> None:
        if end not in self._kept and len(self._kept) >= _MOST_KEEPING:
            del self._kept[next(iter(self._kept))]
        self._kept.setdefault(end, deque(maxlen=_KEPT_FRAMES)).append((now, header, message))
        if port := self._network.ports.get(end):
            self._loops.note_vlan(port, header.vlan)

    def _is_copy(self, port: Port, header: Ethernet, message: PacketIn) -> bool:
        """Until a new edge port has its rules, the first table sends us the frames themselves."""
        return (
            port.role == "edge"
            and frames.is_address_resolution(message.frame, header)
            and port.end not in self._reconciler.damaged
        )

    def _copied(self, port: Port, header: Ethernet, frame: bytes, now: float) -> None:
        if not port.copies.admits(_COPIES_PER_SECOND, now):
            self._access.pause_copies(port.end, now)
            return
        hosts = self._default.hosts
        host = hosts.by_mac.get(header.src)
        if host is None or port.end not in host.legs:
            return  # the frame itself is on its way here
        if host.mode == "fixed" and len(host.legs) == 1 and header.vlan not in host.places:
            hosts.learn(host.mac, header.vlan, port.end, now)
            self._loops.note_vlan(port, header.vlan)
        _note_claim(hosts, port, header, frame)

    def _unlabelled(self, port: Port, header: Ethernet, now: float) -> None:
        """A link carries only labelled frames, and the chatter of its own interfaces."""
        is_untagged = header.payload_at == frames.HEADER_SIZE
        if is_untagged and self._is_host_mac(header.src, port):
            if port.state == "unexplained":
                # The MACs of a missing switch's interfaces are not known, but their chatter is.
                if port.echoed_at is None or header.dst >> 32 != frames.IPV6_GROUPS:
                    self._network.saw_host(port)
            elif port.peer and not frames.is_never_forwarded(header.dst):
                self._warnings.host_on_link(port.end, port.peer, header.src, now)

    def _from_host(
        self,
        lan: Lan,
        port: Port,
        header: Ethernet,
        message: PacketIn,
        now: float,
        *,
        is_copy: bool = False,
    ) -> None:
        host = lan.hosts.by_mac.get(header.src)
        if host is None or not host.is_accepted(header.vlan, port.end):
            host = self._learn(lan, host, port, header, now)
        if host is None:
            self._journal.count("flow_requests", "dropped")
            return
        host.legs[port.end].active_at = now
        if frames.is_address_resolution(message.frame, header):
            _note_claim(lan.hosts, port, header, message.frame)
        elif not host.has_ipv4 and (address := frames.source_address(message.frame, header)):
            lan.hosts.claim(host, header.vlan, address, is_guess=True)
        if not is_copy:
            self._send_on(lan, port.end, header, message, now)

    def _is_host_mac(self, mac: int, port: Port) -> bool:
        return bool(mac) and not (
            is_multicast(mac) or self._network.is_another_ports_mac(mac, port)
        )

    def _may_be_loop(self, known: Host | None, port: Port, header: Ethernet, now: float) -> bool:
        """Whether a frame in the default segment is not to be learned from."""
        self._loops.note_vlan(port, header.vlan)
        if port.loop and now - port.loop.found_at < _LOOPED_SECONDS:
            return True
        if known is not None and port.end not in known.legs:
            if port.state == "suspect":
                return True
            # A host that seems to move is also the first sign of a loop, or of an unknown link.
            probes = [] if port.pinned else self._discovery.probe_port(port, now)
            for probe in (*probes, *self._loops.probe_port(port, [header.vlan], now)):
                self._send(port.end.switch, probe)
        return False

    def _learn(
        self, lan: Lan, known: Host | None, port: Port, header: Ethernet, now: float
    ) -> Host | None:
        if not self._is_host_mac(header.src, port) or (
            lan is self._default and self._may_be_loop(known, port, header, now)
        ):
            return None
        mode = known.mode if known else "fixed"
        host = lan.hosts.learn(header.src, header.vlan, port.end, now)
        if host is None:
            self._journal.count("limiter_drops", "hosts")
            self._warnings.host_refused(port.end, header.src, lan.service, now)
        elif host.mode == "flapping":
            self._journal.count("limiter_drops", "host_moves")
        elif host.mode == "bond" != mode:
            self._warnings.bond_found(host, now)
        return host

    def _send_on(
        self, lan: Lan, at: PortId, header: Ethernet, message: PacketIn, now: float
    ) -> None:
        is_request = message.table in (pipeline.DESTINATIONS, pipeline.SERVICE_DESTINATIONS)
        # A new host's frame has met no declared rule, and must not go where one forbids.
        if not (
            is_request or frames.is_address_resolution(message.frame, header)
        ) and lan.declared.may_avoid(at.switch, header.src, header.dst):
            self._journal.count("flow_requests", "dropped")
            return
        host = lan.hosts.by_mac.get(header.dst)
        egress = host.switch_in(header.vlan) if host else None
        if host and egress is not None and egress != at.switch:
            vlan = header.vlan if host.switch is None else None
            flow = lan.flows.request(at, host.mac, vlan, message.frame, now)
            if (
                flow is not None
                and is_request
                and flow.confirmed_at is not None
                and now - flow.confirmed_at > _STRAGGLER_SECONDS
            ):
                self._audits.suspect(at.switch)
            return
        if frames.is_never_forwarded(header.dst):
            self._journal.count("flow_requests", "dropped")
            return
        actions: tuple[Action, ...]
        if host and egress is not None:
            actions = lan.edge.to_host(host.places.get(header.vlan, host.at), header)
        else:
            # The installed rules, not the desired: during a takeover they are the earlier tree.
            rules = self._reconciler.switches[at.switch].installed
            actions = rules.get(pipeline.MULTICAST.of(lan.id).selector(), DROP).actions
            actions += lan.edge.to_all(at.switch, header)
            actions = tuple(action for action in actions if action != OTHER)
            if not is_multicast(header.dst):
                lan.flows.request_flooding(at.switch, header.dst, now)
        is_sent = self._send(at.switch, PacketOut(at.port, Effect(actions), message.frame))
        outcome = "flooded" if egress is None else "local"
        self._journal.count("flow_requests", outcome if is_sent else "dropped")

    def _send(self, dpid: int, message: PacketOut) -> bool:
        channel = self._reconciler.switches[dpid].channel
        return channel is not None and channel.send_frame(message)


def _note_claim(hosts: Hosts, port: Port, header: Ethernet, frame: bytes) -> None:
    claim = frames.claim_in(frame, header)
    host = hosts.by_mac.get(claim.mac) if claim else None
    if claim and host and port.end in host.legs:
        hosts.claim(host, header.vlan, claim.address)
        if claim.is_announcement:
            hosts.prefer(host, port.end)
