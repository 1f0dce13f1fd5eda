"""Probes: standard LLDP with one more TLV, which signs the switch, the port and a stamp.

The stamp holds the time and the probe's purpose, so neither can be altered on the way. The
signature is keyed BLAKE2s, which takes a quarter of the time of HMAC-SHA256.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from hashlib import blake2s
from hmac import compare_digest
from struct import Struct, pack
from typing import Literal, NamedTuple

from ryu_app.domain.ids import PortId, format_dpid
from ryu_app.openflow.rules import ETH_LLDP, ETH_VLAN

ECHO_VLAN = 4094  # a switch sends a probe with this tag straight back
EVERY_BRIDGE = 0x03_74_77_69_6E_70  # a locally administered group, which bridges flood
NEAREST_BRIDGE = 0x01_80_C2_00_00_0E

_END, _CHASSIS_ID, _PORT_ID, _TIME_TO_LIVE, _ORGANISATION = 0, 1, 2, 3, 127
_LOCALLY_ASSIGNED = b"\x07"
_OURS = b"\x02tp\x02"  # a locally administered organisation id, and the format's version
_SIGNED = Struct("!QIQ")  # datapath id, port, stamp
_STAMP_SIZE, _DIGEST_SIZE = 8, 32
_MAX_TLVS = 16
_LAST_TLV = bytes(2)


class Purpose(IntEnum):
    LINK = 0
    ECHO = 1
    LOOP = 2
    PADDED = 3


class Probe(NamedTuple):
    sender: PortId
    stamp: int


Rejection = Literal["malformed", "unsigned", "forged"]


def segment_key(key: bytes, segment: int) -> bytes:
    """Each segment signs with its own, so that no probe counts in another."""
    return _sign(b"segment" + segment.to_bytes(8, "big"), key)


def stamp(now: float, purpose: Purpose) -> int:
    return round(now * 1e6) << 2 | purpose


def time_of(stamp: int) -> float:
    return (stamp >> 2) / 1e6


@lru_cache(maxsize=1 << 15)
def builder(sender: PortId, mac: int, key: bytes, echo: bool) -> Callable[[int], bytes]:
    """A function from a stamp to a port's probe, with all the rest worked out beforehand."""
    name = _SIGNED.pack(*sender, 0)[:-_STAMP_SIZE]
    head = _preamble(sender, mac, echo) + _SIGNATURE_HEAD + name
    keyed = _keyed(key)

    def build_probe(stamp: int) -> bytes:
        packed, signer = stamp.to_bytes(_STAMP_SIZE, "big"), keyed.copy()
        signer.update(name + packed)
        return b"".join((head, packed, signer.digest(), _LAST_TLV))

    return build_probe


def build_loop_probe(
    probe: Probe, mac: int, key: bytes, vlan: int, tag_type: int = ETH_VLAN
) -> bytes:
    """It names no datapath, so that other applications that read LLDP see no link in it."""
    addresses = (EVERY_BRIDGE << 48 | mac).to_bytes(12, "big")
    tag = pack("!HH", tag_type, vlan) if vlan else b""
    return addresses + tag + _LOOP_PREAMBLE + _signature(probe, key)


def parse(payload: bytes, key: bytes) -> Probe | Rejection:
    start, size = 0, len(payload)
    for _ in range(_MAX_TLVS):
        if start + 2 > size:
            return "malformed"
        first = payload[start]
        kind, end = first >> 1, start + 2 + ((first & 1) << 8 | payload[start + 1])
        if end > size:
            return "malformed"
        if kind == _END:
            break
        if kind == _ORGANISATION and payload.startswith(_OURS, start + 2, end):
            return _verify(payload[start + 2 + len(_OURS) : end], key)
        start = end
    return "unsigned"


def _signature(probe: Probe, key: bytes) -> bytes:
    signed = _SIGNED.pack(*probe.sender, probe.stamp)
    return _SIGNATURE_HEAD + signed + _sign(signed, key) + _LAST_TLV


def _verify(value: bytes, key: bytes) -> Probe | Rejection:
    if len(value) != _SIGNED.size + _DIGEST_SIZE:
        return "malformed"
    signed, digest = value[: _SIGNED.size], value[_SIGNED.size :]
    if not compare_digest(digest, _sign(signed, key)):
        return "forged"
    switch, port, stamp = _SIGNED.unpack(signed)
    return Probe(PortId(switch, port), stamp)


def _sign(signed: bytes, key: bytes) -> bytes:
    signer = _keyed(key).copy()
    signer.update(signed)
    return signer.digest()


@lru_cache(maxsize=512)  # keying takes longer than signing
def _keyed(key: bytes) -> blake2s:
    return blake2s(key=blake2s(key).digest())  # it takes no key of over 32 bytes


def _preamble(sender: PortId, mac: int, echo: bool) -> bytes:
    return b"".join(
        (
            NEAREST_BRIDGE.to_bytes(6, "big"),
            mac.to_bytes(6, "big"),
            pack("!HH", ETH_VLAN, ECHO_VLAN) if echo else b"",
            pack("!H", ETH_LLDP),
            _tlv(_CHASSIS_ID, _LOCALLY_ASSIGNED + f"dpid:{format_dpid(sender.switch)}".encode()),
            _tlv(_PORT_ID, _LOCALLY_ASSIGNED + str(sender.port).encode()),
            _tlv(_TIME_TO_LIVE, pack("!H", 120)),
        )
    )


def _tlv(kind: int, value: bytes) -> bytes:
    return pack("!H", kind << 9 | len(value)) + value


_SIGNATURE_HEAD = _tlv(_ORGANISATION, _OURS + bytes(_SIGNED.size + _DIGEST_SIZE))[: 2 + len(_OURS)]
_LOOP_PREAMBLE = b"".join(
    (
        pack("!H", ETH_LLDP),
        _tlv(_CHASSIS_ID, _LOCALLY_ASSIGNED + b"twinpath"),
        _tlv(_PORT_ID, _LOCALLY_ASSIGNED + b"loop probe"),
        _tlv(_TIME_TO_LIVE, bytes(2)),
    )
)
