"""An OpenFlow 1.3 switch that keeps what it is sent as bytes, so that it costs little CPU."""

from __future__ import annotations

import socket
from collections.abc import Iterable
from struct import Struct, pack, unpack_from
from time import perf_counter
from typing import Protocol

from ryu_app.engine.compile.pipeline import (
    CIRCUIT,
    CLAIMED,
    DESTINATIONS,
    FLOW,
    SERVICE_DESTINATIONS,
)
from ryu_app.openflow import wire
from ryu_app.openflow.rules import COOKIE, ETH_LLDP, ETH_VLAN

_FEATURES_REQUEST, _FEATURES_REPLY = 5, 6
_ADD, _MODIFIED, _MORE = 0, 2, 1
_LINK_DOWN, _LIVE = 1, 4
_ALL_TABLES = b"\xff"
_10G_COPPER = 1 << 6 | 1 << 11
_PART_SIZE = 0xFFFF - 16  # as in Open vSwitch, each part of a reply is as large as it can be
_LLDP, _TAGGED = pack("!H", ETH_LLDP), pack("!H", ETH_VLAN)
_IN_PORT = wire.FIELD.pack(wire.BASIC_FIELDS, wire.IN_PORT << 1, 4)
_FLOW_PRIORITY = pack("!H", FLOW.priority)
_CIRCUIT_PRIORITY, _CLAIMED_PRIORITY = (pack("!H", kind.priority) for kind in (CIRCUIT, CLAIMED))
_SET_LABEL = wire.FIELD.pack(wire.BASIC_FIELDS, wire.VLAN_VID << 1, 2)
_PACKET_IN = Struct("!BBHIIHBBQHH4sI6x")
_PORT = Struct("!I4x6s2x16sIII12xII")
_RULE_HEAD = Struct("!HB9x2s10x8sQQ")  # length, table, priority, cookie, packets, bytes
_SUBJECTS = {number: name for name, number in wire.SUBJECTS.items()}


class WrongAnswer(Exception):
    """The figures are worthless, because a controller did not do the work."""


class Observer(Protocol):
    confirmed_at: float
    written_at: float

    def packet_out(self, switch: Switch, frame: bytes) -> None: ...


class Switch:
    def __init__(self, dpid: int, observer: Observer) -> None:
        self.dpid = dpid
        self.ports: dict[int, bool] = {}  # whether each is up
        self.peers: dict[int, tuple[Switch, int]] = {}
        # Each entry is kept as an audit will read it.
        self.rules: dict[bytes, bytes] = {}
        self.groups: dict[bytes, bytes] = {}
        self.meters: dict[bytes, bytes] = {}
        self.audits = 0
        self.spot_checks = 0
        self.echoes = 0
        self.writes = 0
        self.has_claimed_port = False
        self.circuit_ingresses = 0
        self.unsent = bytearray()
        self._observer = observer
        self._partial = b""
        self._has_added = self._has_pointed = False  # since the last barrier
        self._backups: set[bytes] = set()  # the groups that lead to repairs

    def connect(self, port: int) -> socket.socket:
        stream = socket.create_connection(("127.0.0.1", port))
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        stream.setblocking(False)
        self.unsent, self._partial = bytearray(), b""
        self.send(wire.HELLO, 0)
        return stream

    def send(self, kind: int, xid: int, body: bytes = b"") -> None:
        self.unsent += wire.HEADER.pack(wire.VERSION, kind, 8 + len(body), xid) + body

    def packet_in(self, port: int, table: int, frame: bytes) -> None:
        head = (wire.VERSION, wire.PACKET_IN, _PACKET_IN.size + len(frame), 0, wire.ANY, len(frame))
        self.unsent += _PACKET_IN.pack(*head, 1, table, COOKIE, 1, 12, _IN_PORT, port) + frame

    def set_port(self, port: int, up: bool) -> None:
        self.ports[port] = up
        self.send(wire.PORT_STATUS, 0, pack("!B7x", _MODIFIED) + self._describe(port))

    def empty(self) -> None:
        """With no word to the controller, as after `ovs-ofctl del-flows`."""
        self.rules.clear()

    def receive(self, data: bytes) -> None:
        data, start = self._partial + data, 0
        while len(data) - start >= 8:
            _, kind, length, xid = wire.HEADER.unpack_from(data, start)
            if start + length > len(data):
                break
            message = data[start : start + length]
            start += length
            if kind == wire.FLOW_MOD:
                self._flow_mod(message)
            elif kind == wire.PACKET_OUT:
                self._packet_out(message)
            elif kind == wire.BARRIER_REQUEST:
                self._barrier(xid)
            else:
                self._other(kind, xid, message)
        self._partial = data[start:]

    def _flow_mod(self, message: bytes) -> None:
        table, priority, cookie = message[24], message[30:32], message[8:16]
        key = rule_key(table, priority, message[52 : 48 + (message[50] << 8 | message[51])])
        self.writes += 1
        if message[25] == _ADD:
            # Every rule reports traffic, which is the dearer case for an audit.
            head = _RULE_HEAD.pack(len(message), table, priority, cookie, 1000, 64000)
            before, self.rules[key] = self.rules.get(key, b""), head + message[48:]
            self._has_added = True
            # A rule that only gains or loses its repairs keeps its label.
            if priority == _FLOW_PRIORITY and message[-4:] not in self._backups:
                self._has_pointed |= before[-4:] not in self._backups or _label(before) != _label(
                    message
                )
            elif priority == _CIRCUIT_PRIORITY and table == SERVICE_DESTINATIONS and not before:
                self.circuit_ingresses += 1
            elif priority == _CLAIMED_PRIORITY:
                self.has_claimed_port = True
        else:
            self.rules.pop(key, None)

    def _packet_out(self, message: bytes) -> None:
        frame = message[24 + (message[16] << 8 | message[17]) :]
        if frame[12:14] not in (_LLDP, _TAGGED):
            self._observer.packet_out(self, frame)
            return
        (port,) = unpack_from("!I", message, 28)
        if port in self.peers and self.ports[port]:
            peer, arrival = self.peers[port]
            if peer.rules and frame[12:14] == _TAGGED:  # the peer's rule turns it round
                self.packet_in(port, 0, frame[:12] + frame[16:])
            elif peer.rules:
                peer.packet_in(arrival, 0, frame)

    def _barrier(self, xid: int) -> None:
        self.send(wire.BARRIER_REPLY, xid)
        if self._has_added:
            self._observer.written_at = now = perf_counter()
            if self._has_pointed:
                self._observer.confirmed_at = now
            self._has_added = self._has_pointed = False

    def _other(self, kind: int, xid: int, message: bytes) -> None:
        if kind in (wire.GROUP_MOD, wire.METER_MOD):
            self.writes += 1
            entries = self.groups if kind == wire.GROUP_MOD else self.meters
            if message[9] == _ADD:
                entries[message[12:16]] = pack("!H", len(message) - 8) + message[10:]
                if _SET_LABEL in message:
                    self._backups.add(message[12:16])
            else:
                self._backups.discard(message[12:16])
                entries.pop(message[12:16], None)
        elif kind == wire.MULTIPART_REQUEST:
            self._read(xid, unpack_from("!H", message, 8)[0], message[16:17])
        elif kind == _FEATURES_REQUEST:
            self.send(_FEATURES_REPLY, xid, pack("!QIBB2xII", self.dpid, 0, 254, 0, 0x4F, 0))
        elif kind == wire.ECHO_REQUEST:
            self.send(wire.ECHO_REPLY, xid, message[8:])
        elif kind == wire.ECHO_REPLY:
            self.echoes += 1
        elif kind != wire.HELLO:
            raise WrongAnswer(f"switch {self.dpid} cannot handle {message.hex()}")

    def _read(self, xid: int, subject: int, table: bytes) -> None:
        if _SUBJECTS[subject] == "rules":
            self.audits += table == _ALL_TABLES
            self.spot_checks += table[0] == DESTINATIONS
        for part in self.reply(subject, xid, table):
            self.unsent += part

    def reply(self, subject: int, xid: int = 0, table: bytes = _ALL_TABLES) -> list[bytes]:
        """The messages that list the rules, groups, meters or ports, or count the rules."""
        name = _SUBJECTS[subject]
        entries: Iterable[bytes] = ()
        if name == "ports":
            entries = map(self._describe, self.ports)
        elif name == "rule_count":
            entries = [pack("!16xI4x", len(self.rules))]
        elif name == "rules" and table != _ALL_TABLES:
            entries = [rule for key, rule in self.rules.items() if key[0] == table[0]]
        elif name in ("rules", "groups", "meters"):
            entries = getattr(self, name).values()
        bodies, size = [list[bytes]()], 0
        for entry in entries:
            size += len(entry)
            if size > _PART_SIZE:
                bodies.append([])
                size = len(entry)
            bodies[-1].append(entry)
        parts = []
        for body in bodies:
            data = pack("!HH4x", subject, 0 if body is bodies[-1] else _MORE) + b"".join(body)
            head = wire.HEADER.pack(wire.VERSION, wire.MULTIPART_REPLY, 8 + len(data), xid)
            parts.append(head + data)
        return parts

    def _describe(self, port: int) -> bytes:
        state = _LIVE if self.ports[port] else _LINK_DOWN
        mac = pack("!BxHH", 6, self.dpid, port)
        return _PORT.pack(port, mac, b"eth%d" % port, 0, state, _10G_COPPER, 10**7, 10**7)


def _label(rule: bytes) -> bytes:
    return rule.rpartition(_SET_LABEL)[2][:2]


def rule_key(table: int, priority: bytes, fields: bytes) -> bytes:
    return b"%c%b%b" % (table, priority, fields)
