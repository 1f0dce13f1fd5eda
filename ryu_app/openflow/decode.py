"""Bytes to messages. Only the parts that the core needs are read."""

from __future__ import annotations

import struct
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from struct import Struct, unpack_from

from ryu_app.domain.ids import make
from ryu_app.openflow import decode_rules, wire
from ryu_app.openflow import messages as m
from ryu_app.openflow.decode_rules import records
from ryu_app.openflow.rules import COOKIE, ETH_LLDP, TABLES, Bucket, Failover

_PORT = Struct("!I4x6s2x16sIII12xI4x")  # number, MAC, name, config, state, features, speed
# Number, packets received, bytes sent, errors in and out, and age in seconds and nanoseconds.
_PORT_COUNTERS = Struct("!I4xQ16xQ16xQQ32xII")
_METER_DROPS = Struct("!IH34xQ")  # id, length, packets over its first band
_PACKET_IN = Struct("!12xHxBQ2xH")  # frame length, table, cookie, match length
_RULE = Struct("!HB9xH10xQQQ2xH")  # length, table, priority, cookie, packets, bytes, match length
_PLAIN_PACKET_IN = Struct("!15xB16sI")  # table, cookie and the match's opening, in-port
_PLAIN_FRAME_AT = 42
_OURS_BY_PORT = struct.pack("!QHHHBB", COOKIE, 1, 12, wire.BASIC_FIELDS, wire.IN_PORT << 1, 4)
_PORT_DOWN = _LINK_DOWN = 1
_LIVE = 4
_LLDP = ETH_LLDP.to_bytes(2, "big")
_PORT_DELETED = 1
_ALL_ONES = 0xFFFFFFFFFFFFFFFF  # no cookie, or no such counter


class ProtocolError(Exception):
    """The peer does not speak OpenFlow 1.3."""


def decode(data: bytes) -> m.FromSwitch | None:
    """One whole message, or None where it is not the core's business."""
    try:
        if data[1] == wire.PACKET_IN:
            # Nearly all have our cookie and match the in-port alone.
            table, rest, in_port = _PLAIN_PACKET_IN.unpack_from(data)
            if rest == _OURS_BY_PORT and len(data) >= _PLAIN_FRAME_AT:
                return make(m.PacketIn, (in_port, table, data[_PLAIN_FRAME_AT:], True, None))
        _, kind, _, xid = wire.HEADER.unpack_from(data)
        read = _READERS.get(kind)
        return read(xid, data) if read else None
    except (struct.error, ValueError, IndexError) as error:
        raise ProtocolError(f"malformed message of type {data[1:2].hex()}: {error}") from None


def _packet_in(_: int, data: bytes) -> m.PacketIn | None:
    _length, table, cookie, match_length = _PACKET_IN.unpack_from(data)
    frame, is_ours = data[26 + wire.padded(match_length) :], cookie in (COOKIE, _ALL_ONES)
    if not is_ours and _LLDP not in (frame[12:14], frame[16:18]):
        return None  # only a probe counts whatever rule sent it
    match = decode_rules.match(data[28 : 24 + match_length])
    if match.in_port is None:
        raise ValueError("no in-port")
    return make(m.PacketIn, (match.in_port, table, frame, is_ours, match.metadata))


def _port(data: bytes, start: int) -> m.PortDescription:
    number, mac, name, config, state, features, kbps = _PORT.unpack_from(data, start)
    return m.PortDescription(
        number,
        name.partition(b"\0")[0].decode(errors="replace"),
        int.from_bytes(mac, "big"),
        carrier=not (config & _PORT_DOWN or state & _LINK_DOWN),
        live=bool(state & _LIVE),
        kbps=kbps,
        has_medium=bool(features or kbps),
    )


@lru_cache(maxsize=1 << 12)  # every audit lists them again
def _ports(data: bytes) -> tuple[m.PortDescription, ...]:
    return tuple([_port(data, at) for at in range(0, len(data), _PORT.size)])


def _rules(xid: int, data: bytes) -> m.RulesReply:
    # An audit's inner loop, so it slices for itself.
    rules, foreign = [], []
    selector, effect = decode_rules.selector, decode_rules.effect
    start, size = 16, len(data)
    while start < size:
        length, table, priority, cookie, packets, octets, matched = _RULE.unpack_from(data, start)
        end = start + length
        instructions = start + 48 + (matched + 7 & ~7)
        if matched < 4 or not instructions <= end <= size:
            raise ValueError(f"a rule claims {length} bytes")
        if cookie == COOKIE:
            key = selector(table, priority, data[start + 52 : start + 48 + matched])
            if packets == _ALL_ONES or octets == _ALL_ONES:
                packets, octets = _known(packets), _known(octets)
            rules.append((key, effect(data[instructions:end]), packets, octets))
        elif table < TABLES:
            with suppress(ValueError, struct.error):  # another's rule is no reason to hang up
                foreign.append(selector(table, priority, data[start + 52 : start + 48 + matched]))
        start = end
    return m.RulesReply(xid, rules, tuple(foreign))


def _known(count: int) -> int:
    return m.UNKNOWN if count == _ALL_ONES else count


def _failover(group: bytes) -> Failover:
    buckets = [_bucket(each) for each in records(group, 8, 0, wire.BUCKET.size)]
    is_ours = group[2] == wire.FAST_FAILOVER and None not in buckets
    return tuple(buckets) if is_ours else ()  # type: ignore[arg-type]


@lru_cache(maxsize=1 << 16)  # an audit reads every group again
def _bucket(data: bytes) -> Bucket | None:
    actions = [decode_rules.action(each) for each in records(data, wire.BUCKET.size, 2, 8)]
    _, _, watch, watch_group = wire.BUCKET.unpack_from(data)
    label = actions.pop(0).value if actions and actions[0].kind == "set_vlan" else None
    if [each.kind for each in actions] != ["output"] or watch_group != wire.ANY:
        return None
    return Bucket(watch, actions[0].value, label)


def _rate(meter: bytes) -> int:
    if len(meter) != 8 + wire.BAND.size:
        return 0
    (flags,) = unpack_from("!H", meter, 2)
    kind, _, rate, _ = wire.BAND.unpack_from(meter, 8)
    is_ours = kind == wire.BAND_DROP and flags & 0b111 in (wire.METER_FLAGS, wire.KBIT_METER_FLAGS)
    return int(rate) if is_ours else 0


def _by_id(data: bytes) -> dict[int, bytes]:
    return {int.from_bytes(each[4:8], "big"): each for each in records(data, 16, 0, 8)}


def _multipart(xid: int, data: bytes) -> m.ReadReply | m.PortCountersReply | None:
    (subject,) = unpack_from("!H6x", data, 8)
    if subject == wire.SUBJECTS["rules"]:
        return _rules(xid, data)
    if subject == wire.SUBJECTS["rule_count"]:
        return m.RuleCountReply(xid, *unpack_from("!I", data, 32))
    if subject == wire.SUBJECTS["ports"]:
        return m.PortsReply(xid, list(_ports(data[16:])))
    if subject == wire.SUBJECTS["groups"]:
        return m.GroupsReply(xid, {key: _failover(each) for key, each in _by_id(data).items()})
    if subject == wire.SUBJECTS["meters"]:
        meters = _by_id(data).items()
        in_kbits = frozenset(key for key, each in meters if each[3] & 1)
        return m.MetersReply(xid, {key: _rate(each) for key, each in meters}, in_kbits)
    if subject == wire.SUBJECTS["meter_drops"]:
        banded = (each for each in records(data, 16, 4, 40) if len(each) >= _METER_DROPS.size)
        counts = map(_METER_DROPS.unpack_from, banded)
        return m.MeterDropsReply(xid, {key: n for key, _, n in counts if n != _ALL_ONES})
    if subject == wire.SUBJECTS["port_counters"]:
        return _port_counters(xid, data)
    return None


def _port_counters(xid: int, data: bytes) -> m.PortCountersReply:
    received, counters = {}, {}
    for port, packets, *counts, seconds, nanoseconds in _PORT_COUNTERS.iter_unpack(data[16:]):
        if packets != _ALL_ONES:
            received[port] = packets
        sent, errors_in, errors_out = map(_known, counts)
        age = 0 if seconds == wire.ANY else seconds + nanoseconds / 1e9
        counters[port] = m.PortCounters(sent, errors_in, errors_out, age)
    return m.PortCountersReply(xid, received, counters)


def _role_reply(xid: int, data: bytes) -> m.RoleReply:
    role, generation = wire.ROLE.unpack_from(data, 8)
    return m.RoleReply(xid, wire.ROLES[role], generation)


_READERS: dict[int, Callable[[int, bytes], m.FromSwitch | None]] = {
    wire.PACKET_IN: _packet_in,
    wire.BARRIER_REPLY: lambda xid, _: make(m.BarrierReply, (xid,)),
    wire.MULTIPART_REPLY: _multipart,
    wire.PORT_STATUS: lambda _, data: m.PortStatus(_port(data, 16), data[8] == _PORT_DELETED),
    wire.ERROR: lambda xid, data: m.Error(xid, *unpack_from("!HH", data, 8)),
    wire.ROLE_REPLY: _role_reply,
}
