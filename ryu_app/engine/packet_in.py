"""What to do with a packet that a switch has sent to the controller."""

from __future__ import annotations

from ryu_app.domain.ids import PortId, format_mac, is_multicast
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile import pipeline
from ryu_app.engine.rollout.flows import Flows
from ryu_app.engine.sync.audit import AuditSchedule
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view import frames
from ryu_app.engine.view.discovery import Discovery
from ryu_app.engine.view.hosts import Hosts
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port
from ryu_app.openflow.messages import PacketIn, PacketOut
from ryu_app.openflow.rules import DROP, ETH_LLDP, OTHER, Action, Effect, output

# A switch's datapath cache may send a few more packets after a flow is confirmed.
_STRAGGLER_SECONDS = 1.0


class PacketIns:
    def __init__(
        self,
        network: NetworkView,
        discovery: Discovery,
        hosts: Hosts,
        flows: Flows,
        reconciler: Reconciler,
        audits: AuditSchedule,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self._network = network
        self._discovery = discovery
        self._hosts = hosts
        self._flows = flows
        self._reconciler = reconciler
        self._audits = audits
        self._settings = settings
        self._journal = journal

    def received(self, dpid: int, message: PacketIn, now: float) -> None:
        port = self._network.ports.get(PortId(dpid, message.in_port))
        header = frames.parse_ethernet(message.frame)
        if port is None or header is None or not port.up:
            return
        if port.state != "fabric" and not self._hosts.admits_request(port.end, now):
            self._journal.count("limiter_drops", "requests")
        elif header.type == ETH_LLDP:
            self._discovery.receive(port, message.frame[header.payload_at :], now)
        elif self._is_from_host(port, header) and self._learn(port, header, message.frame, now):
            self._send_on(port.end, header.dst, message, now)
        elif port.role != "fabric":
            self._journal.count("flow_requests", "dropped")

    def _is_from_host(self, port: Port, header: frames.Ethernet) -> bool:
        """A link carries only labelled frames, and the chatter of its own interfaces."""
        is_untagged = header.payload_at == frames.HEADER_SIZE
        if port.state == "unexplained" and is_untagged and self._is_host_mac(header.src, port):
            self._network.saw_host(port)
        return port.role == "edge"

    def _is_host_mac(self, mac: int, port: Port) -> bool:
        return bool(mac) and not (
            is_multicast(mac) or self._network.is_another_ports_mac(mac, port)
        )

    def _learn(self, port: Port, header: frames.Ethernet, frame: bytes, now: float) -> bool:
        """Whether the sender is a host that is, from now on, known to be on this port."""
        mac = header.src
        known = self._hosts.by_mac.get(mac)
        if known is not None and known.at == port.end:
            known.active_at = now
            return True
        if not self._is_host_mac(mac, port) or (known and port.state == "suspect"):
            return False
        if known is not None and not port.pinned:
            # A host that seems to move is also the first sign of an undiscovered link.
            self._send(port.end.switch, *self._discovery.probe_port(port, now))
        host = self._hosts.learn(mac, port.end, now)
        if isinstance(host, str):
            self._journal.count("limiter_drops", host)
            why = "too many hosts" if host == "hosts" else "it moves too often"
            where = self._settings().name_of_port(port.end)
            text = f"host {format_mac(mac)} is not learned on {where}: {why}"
            self._journal.note_once((host, port.end), now, "warning", "host_refused", text)
            return False
        host.address = frames.source_address(frame, header) or host.address
        return True

    def _send_on(self, at: PortId, dst: int, message: PacketIn, now: float) -> None:
        host = self._hosts.by_mac.get(dst)
        if host is not None and host.at.switch != at.switch:
            flow = self._flows.request(at, host, message.frame, now)
            if (
                flow is not None
                and message.table == pipeline.DESTINATIONS
                and flow.confirmed_at is not None
                and now - flow.confirmed_at > _STRAGGLER_SECONDS
            ):
                self._audits.suspect(at.switch)
            return
        tables = self._reconciler.switches[at.switch]
        if dst & frames.LINK_LOCAL_MASK == frames.LINK_LOCAL:
            self._journal.count("flow_requests", "dropped")
            return
        if host is not None:
            actions: tuple[Action, ...] = (output(host.at.port),)
        else:
            # The installed rules, not the desired: during a takeover they are the earlier tree.
            actions = tables.installed.get(pipeline.FLOOD, DROP).actions
            actions += tables.installed.get(pipeline.DELIVER_TO_ALL, DROP).actions
            actions = tuple(action for action in actions if action != OTHER)
        self._send(at.switch, PacketOut(at.port, Effect(actions), message.frame))
        self._journal.count("flow_requests", "local" if host else "flooded")

    def _send(self, dpid: int, *messages: PacketOut) -> None:
        if channel := self._reconciler.switches[dpid].channel:
            channel.send(messages)
