"""Matches, instructions and actions from bytes.

An audit reads every rule again, so results are cached by their bytes.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network
from struct import unpack_from
from typing import Any

from ryu_app.domain.intents import Prefix
from ryu_app.openflow import wire
from ryu_app.openflow.rules import (
    ETH_VLAN,
    OTHER,
    POP,
    PUSH,
    TAGGED,
    Action,
    Effect,
    Match,
    Selector,
)

_NUMBERS = {
    wire.IN_PORT: "in_port",
    wire.METADATA: "metadata",
    wire.ETH_DST: "eth_dst",
    wire.ETH_SRC: "eth_src",
    wire.ETH_TYPE: "eth_type",
    wire.IP_PROTO: "ip_proto",
    wire.ICMPV6_TYPE: "icmp_type",
    **dict.fromkeys(wire.SRC_PORT.values(), "src_port"),
    **{field + 1: "dst_port" for field in wire.SRC_PORT.values()},
}
_PREFIXES = {
    **dict.fromkeys(wire.IP_SRC.values(), "ip_src"),
    **{field + 1: "ip_dst" for field in wire.IP_SRC.values()},
}
_SIZES = {
    wire.IN_PORT: 4,
    wire.METADATA: 8,
    wire.IP_PROTO: 1,
    wire.ICMPV6_TYPE: 1,
    **dict.fromkeys((wire.ETH_DST, wire.ETH_SRC), 6),
    **dict.fromkeys((wire.ETH_TYPE, wire.VLAN_VID), 2),
    **{field + end: 2 for field in wire.SRC_PORT.values() for end in (0, 1)},
    **{wire.IP_SRC[version] + end: size for version, size in ((4, 4), (6, 16)) for end in (0, 1)},
}
_SET_VLAN = wire.FIELD.pack(wire.BASIC_FIELDS, wire.VLAN_VID << 1, 2)
_SET_ETH_DST = wire.FIELD.pack(wire.BASIC_FIELDS, wire.ETH_DST << 1, 6)


def records(data: bytes, start: int, length_at: int, least: int) -> Iterator[bytes]:
    """Split `data` into records that each hold their own 16-bit length at `length_at`."""
    while start < len(data):
        (length,) = unpack_from("!H", data, start + length_at)
        if length < least or start + length > len(data):
            raise ValueError(f"a record claims {length} bytes")
        yield data[start : start + length]
        start += length


@lru_cache(maxsize=1 << 16)
def selector(table: int, priority: int, fields: bytes) -> Selector:
    return Selector(table, priority, match(fields))


@lru_cache(maxsize=1 << 12)
def match(fields: bytes) -> Match:
    known: dict[str, Any] = {}
    other = b""
    start = 0
    while start < len(fields):
        family, field, length = wire.FIELD.unpack_from(fields, start)
        end = start + 4 + length
        if end > len(fields):
            raise ValueError("a match field runs past its match")
        half = start + 4 + (length // 2 if field & 1 else length)
        value, mask = fields[start + 4 : half], fields[half:end]
        found = _field(field >> 1, value, mask) if family == wire.BASIC_FIELDS else {}
        known.update(found)
        if not found:
            other += fields[start:end]
        start = end
    if known.keys() & {"src_port", "dst_port"} and known.get("ip_proto") not in wire.SRC_PORT:
        raise ValueError("a match has a transport port but no protocol with ports")
    return Match(other=other, **known)


def _field(field: int, value: bytes, mask: bytes) -> dict[str, Any]:
    if field in _SIZES and {len(value), len(mask) or len(value)} != {_SIZES[field]}:
        raise ValueError(f"match field {field} claims {len(value + mask)} bytes")
    number = int.from_bytes(value, "big")
    if not mask.strip(b"\xff"):
        mask = b""
    if field in _PREFIXES:
        prefix = _prefix(value, mask)
        return {_PREFIXES[field]: prefix} if prefix else {}
    if field == wire.ETH_DST and mask:
        return {"eth_dst": number, "eth_dst_mask": int.from_bytes(mask, "big")}
    if field == wire.VLAN_VID and number == wire.VLAN_PRESENT and mask == value:
        return {"vlan": TAGGED}
    if field == wire.VLAN_VID and not mask and (number == 0 or number > wire.VLAN_PRESENT):
        return {"vlan": number & 0xFFF}
    return {_NUMBERS[field]: number} if field in _NUMBERS and not mask else {}


def _prefix(address: bytes, mask: bytes) -> Prefix | None:
    length = bin(int.from_bytes(mask, "big")).count("1") if mask else 8 * len(address)
    kind = IPv4Network if len(address) == 4 else IPv6Network
    prefix = kind((address, length), strict=False)
    return prefix if not mask or prefix.netmask.packed == mask else None


@lru_cache(maxsize=1 << 16)
def effect(instructions: bytes) -> Effect:
    found = Effect()
    strange = False
    for instruction in records(instructions, 0, 2, 8):
        kind, _, value = unpack_from("!HHI", instruction)
        if kind == wire.GOTO_TABLE:
            found = found._replace(goto=instruction[4])
        elif kind == wire.METER:
            found = found._replace(meter=value)
        elif kind == wire.WRITE_METADATA and instruction[16:] == b"\xff" * 8:
            found = found._replace(metadata=int.from_bytes(instruction[8:16], "big"))
        elif kind == wire.APPLY_ACTIONS:
            found = _with_actions(found, list(records(instruction, 8, 2, 8)))
        else:
            strange = True
    return found._replace(actions=(*found.actions, OTHER)) if strange else found


def _with_actions(found: Effect, actions: list[bytes]) -> Effect:
    if actions:
        kind, _, value = unpack_from("!HHI", actions[-1])
        if kind == wire.GROUP:
            found, actions = found._replace(group=value), actions[:-1]
    return found._replace(actions=tuple(map(action, actions)))


def action(data: bytes) -> Action:
    kind, _, value = unpack_from("!HHI", data)
    if kind == wire.OUTPUT:
        return Action("output", value)
    if kind == wire.PUSH_VLAN and value >> 16 == ETH_VLAN:
        return PUSH
    if kind == wire.POP_VLAN:
        return POP
    if kind == wire.SET_FIELD and data[4:8] == _SET_VLAN:
        return Action("set_vlan", int.from_bytes(data[8:10], "big") & 0xFFF)
    if kind == wire.SET_FIELD and data[4:8] == _SET_ETH_DST:
        return Action("set_eth_dst", int.from_bytes(data[8:14], "big"))
    return Action("group", value) if kind == wire.GROUP else OTHER
