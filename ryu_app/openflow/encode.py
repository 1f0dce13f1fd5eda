"""Messages to bytes.

Ryu's classes take tens of microseconds to build one flow-mod, and a repair sends
thousands. So matches and instructions are packed once here and cached. The tests hold
every message to Ryu's own bytes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from struct import Struct, pack
from typing import Any

from ryu_app.openflow import messages as m
from ryu_app.openflow import wire
from ryu_app.openflow.rules import COOKIE, ETH_VLAN, TAGGED, Action, Bucket, Effect, Match, Selector

_ADD, _DELETE, _DELETE_STRICT = 0, 2, 4
_EXACT = 0xFFFFFFFFFFFFFFFF
_WHOLE_FRAME = 0xFFFF
_LEAST_BURST_KBITS = 256
_ALL_TABLES = 0xFF
_FLOW_MOD = Struct("!QQBBHHHIIIH2x")
_PACKET_OUT = Struct("!BBHIIIH6x")  # with the header
_LABEL_MATCH = Struct("!8sI4sH6x")
_BEFORE_PORT = wire.TYPE_LENGTH.pack(1, 18) + wire.FIELD.pack(
    wire.BASIC_FIELDS, wire.IN_PORT << 1, 4
)
_BEFORE_VLAN = wire.FIELD.pack(wire.BASIC_FIELDS, wire.VLAN_VID << 1, 2)
_NO_MORE_FIELDS = Match()[2:]
_MOST_KNOWN_EFFECTS = 1 << 14
# An effect's instructions and its actions, by its id, which holding the effect keeps unique.
_KNOWN_EFFECTS: dict[int, tuple[bytes, bytes, Effect]] = {}


def encode(messages: Iterable[m.ToSwitch], xid: int) -> bytes:
    """One buffer with all the messages, numbered upward from `xid`."""
    header, version = wire.HEADER.pack, wire.VERSION
    parts: list[bytes] = []
    # Many rules share an effect, and to hash one takes longer than the rest of its message.
    known, add_rule, barrier, flow_mod = _KNOWN_EFFECTS, m.AddRule, m.Barrier, wire.FLOW_MOD
    packet_out = m.PacketOut
    if len(known) > _MOST_KNOWN_EFFECTS:
        known.clear()
    for number, message in enumerate(messages, xid):
        if type(message) is add_rule:  # nearly all of them, so it is spared a call
            selector, effect = message
            which = selector.addition or _addition(selector)
            what = (known.get(id(effect)) or _learn(effect))[0]
            parts += header(version, flow_mod, len(which) + len(what) + 8, number), which, what
        elif type(message) is packet_out:
            in_port, effect, frame = message
            what = (known.get(id(effect)) or _learn(effect))[1]
            size = len(what) + len(frame) + _PACKET_OUT.size
            head = _PACKET_OUT.pack(
                version, wire.PACKET_OUT, size, number, wire.ANY, in_port, len(what)
            )
            parts += head, what, frame
        elif type(message) is barrier:
            parts.append(header(version, wire.BARRIER_REQUEST, 8, number))
        else:
            kind, write = _WRITERS[type(message)]
            body = write(message)
            parts += header(version, kind, len(body) + 8, number), body
    return b"".join(parts)


def _field(field: int, value: bytes, mask: bytes = b"") -> bytes:
    body = value + mask
    return wire.FIELD.pack(wire.BASIC_FIELDS, field << 1 | bool(mask), len(body)) + body


def _fields(match: Match) -> Iterator[bytes]:
    if match.in_port is not None:
        yield _field(wire.IN_PORT, match.in_port.to_bytes(4, "big"))
    if match.metadata is not None:
        yield _field(wire.METADATA, match.metadata.to_bytes(8, "big"))
    if match.eth_dst is not None:
        mask = match.eth_dst_mask.to_bytes(6, "big") if match.eth_dst_mask else b""
        yield _field(wire.ETH_DST, match.eth_dst.to_bytes(6, "big"), mask)
    if match.eth_src is not None:
        yield _field(wire.ETH_SRC, match.eth_src.to_bytes(6, "big"))
    if match.eth_type is not None:
        yield _field(wire.ETH_TYPE, match.eth_type.to_bytes(2, "big"))
    if match.vlan is not None:
        vid = (match.vlan and match.vlan | wire.VLAN_PRESENT).to_bytes(2, "big")
        yield _field(wire.VLAN_VID, vid, vid if match.vlan == TAGGED else b"")
    if match.icmp_type is not None:
        yield _field(wire.ICMPV6_TYPE, match.icmp_type.to_bytes(1, "big"))
    if match.ip_proto is not None:
        yield _field(wire.IP_PROTO, match.ip_proto.to_bytes(1, "big"))
        for offset, port in enumerate((match.src_port, match.dst_port)):
            if port is not None:
                yield _field(wire.SRC_PORT[match.ip_proto] + offset, port.to_bytes(2, "big"))
    for offset, prefix in enumerate((match.ip_src, match.ip_dst)):
        if prefix is not None:
            mask = b"" if prefix.prefixlen == prefix.max_prefixlen else prefix.netmask.packed
            yield _field(wire.IP_SRC[prefix.version] + offset, prefix.network_address.packed, mask)


def _match(match: Match) -> bytes:
    # Nearly all rules match a port and a label.
    if match.vlan and match.vlan != TAGGED and match.in_port and match[2:] == _NO_MORE_FIELDS:
        return _LABEL_MATCH.pack(
            _BEFORE_PORT, match.in_port, _BEFORE_VLAN, match.vlan | wire.VLAN_PRESENT
        )
    # In field order, each prerequisite comes before the field that needs it.
    fields = b"".join(sorted(_fields(match))) + match.other
    length = len(fields) + 4
    return (wire.TYPE_LENGTH.pack(1, length) + fields).ljust(wire.padded(length), b"\0")


@lru_cache(maxsize=1 << 13)
def _action(action: Action) -> bytes:
    if action.kind == "output":
        return pack("!HHIH6x", wire.OUTPUT, 16, action.value, _WHOLE_FRAME)
    if action.kind == "push_vlan":
        return pack("!HHH2x", wire.PUSH_VLAN, 8, ETH_VLAN)
    if action.kind == "pop_vlan":
        return pack("!HH4x", wire.POP_VLAN, 8)
    if action.kind == "set_vlan":
        vid = (action.value | wire.VLAN_PRESENT).to_bytes(2, "big")
        return pack("!HH12s", wire.SET_FIELD, 16, _field(wire.VLAN_VID, vid))
    if action.kind == "set_eth_dst":
        mac = action.value.to_bytes(6, "big")
        return pack("!HH12s", wire.SET_FIELD, 16, _field(wire.ETH_DST, mac))
    if action.kind == "group":
        return pack("!HHI", wire.GROUP, 8, action.value)
    raise ValueError(f"cannot encode {action}")


def _learn(effect: Effect) -> tuple[bytes, bytes, Effect]:
    actions = b"".join(map(_action, effect.actions))
    if effect.group is not None:
        actions += pack("!HHI", wire.GROUP, 8, effect.group)
    known = _KNOWN_EFFECTS[id(effect)] = _instructions(effect, actions), actions, effect
    return known


def _actions(effect: Effect) -> bytes:
    return (_KNOWN_EFFECTS.get(id(effect)) or _learn(effect))[1]


def _instructions(effect: Effect, actions: bytes) -> bytes:
    parts = []
    if effect.meter is not None:
        parts.append(pack("!HHI", wire.METER, 8, effect.meter))
    if actions:
        parts.append(pack("!HH4x", wire.APPLY_ACTIONS, len(actions) + 8) + actions)
    if effect.metadata is not None:
        parts.append(pack("!HH4xQQ", wire.WRITE_METADATA, 24, effect.metadata, _EXACT))
    if effect.goto is not None:
        parts.append(pack("!HHB3x", wire.GOTO_TABLE, 8, effect.goto))
    return b"".join(parts)


def _flow_mod(selector: Selector, command: int, cookie_mask: int) -> bytes:
    which = (COOKIE, cookie_mask, selector.table, command, 0, 0, selector.priority)
    return _FLOW_MOD.pack(*which, wire.ANY, wire.ANY, wire.ANY, 0) + _match(selector.match)


def _addition(selector: Selector) -> bytes:
    selector.addition = _flow_mod(selector, _ADD, 0)
    return selector.addition


@lru_cache(maxsize=1 << 16)
def _deletion(selector: Selector) -> bytes:
    # The mask keeps a delete away from a rule that someone else has put in our rule's place.
    return _flow_mod(selector, _DELETE_STRICT, _EXACT)


@lru_cache(maxsize=1 << 14)
def _bucket(bucket: Bucket) -> bytes:
    actions = b"".join(map(_action, bucket.actions()))
    return wire.BUCKET.pack(wire.BUCKET.size + len(actions), 0, bucket.watch, wire.ANY) + actions


def _add_group(message: m.AddGroup) -> bytes:
    buckets = b"".join(map(_bucket, message.failover))
    return pack("!HBxI", _ADD, wire.FAST_FAILOVER, message.id) + buckets


def _add_meter(message: m.AddMeter) -> bytes:
    flags, burst = wire.METER_FLAGS, message.rate
    if message.in_kbits:  # a tenth of a second's worth, and never less than a few jumbo frames
        flags, burst = wire.KBIT_METER_FLAGS, max(message.rate // 10, _LEAST_BURST_KBITS)
    band = wire.BAND.pack(wire.BAND_DROP, wire.BAND.size, message.rate, burst)
    return pack("!HHI", _ADD, flags, message.id) + band


def fits(message: m.PacketOut) -> bool:
    """A frame that came in a packet-in may be too large to go out again with its actions."""
    if len(message.frame) < 32_000 and len(message.effect.actions) < 2000:
        return True
    size = _PACKET_OUT.size + len(_actions(message.effect)) + len(message.frame)
    return size <= 0xFFFF


@lru_cache(maxsize=32)
def _read(message: m.Read) -> bytes:
    head = pack("!HH4x", wire.SUBJECTS[message.subject], 0)
    if message.subject in ("rules", "rule_count"):
        table = _ALL_TABLES if message.table is None else message.table
        # With any cookie, since the rules of others can shadow ours.
        return head + pack("!B3xII20x", table, wire.ANY, wire.ANY) + _match(Match())
    if message.subject in ("meters", "meter_drops", "port_counters"):
        return head + pack("!I4x", wire.ANY)
    return head


def _role_request(message: m.RoleRequest) -> bytes:
    return wire.ROLE.pack(wire.ROLES.index(message.role), message.generation)


_WRITERS: dict[type, tuple[int, Callable[[Any], bytes]]] = {
    m.DeleteRule: (wire.FLOW_MOD, lambda message: _deletion(message.selector)),
    m.AddGroup: (wire.GROUP_MOD, _add_group),
    m.DeleteGroup: (wire.GROUP_MOD, lambda message: pack("!HBxI", _DELETE, 0, message.id)),
    m.AddMeter: (wire.METER_MOD, _add_meter),
    m.DeleteMeter: (wire.METER_MOD, lambda message: pack("!HHI", _DELETE, 0, message.id)),
    m.Read: (wire.MULTIPART_REQUEST, _read),
    m.RoleRequest: (wire.ROLE_REQUEST, _role_request),
}
