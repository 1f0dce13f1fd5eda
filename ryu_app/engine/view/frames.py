"""The few headers that the controller reads. Any bytes at all are safe here."""

from __future__ import annotations

from ipaddress import ip_address
from typing import NamedTuple

from ryu_app.domain.ids import make
from ryu_app.openflow.rules import (
    ETH_ARP,
    ETH_IPV4,
    ETH_IPV6,
    ETH_PROVIDER_VLAN,
    ETH_VLAN,
    ICMPV6,
    UNTAGGED,
)

HEADER_SIZE = 14  # with no tag
GROUP_BIT = 0x01_00_00_00_00_00
IPV6_GROUPS = 0x33_33  # how their MACs begin
SOLICITATION, ADVERTISEMENT = 135, 136  # of neighbours, as ICMPv6 types

# Reflected BFD: a port sends to the first, and hears only the second.
BFD_OUTWARD, BFD_RETURNED = 0x00_23_20_00_00_02, 0x00_23_20_00_00_03
BFD_PEER = 0x00_23_20_00_00_01  # what a port sends to and hears unless it is told otherwise

# Addresses that no bridge forwards, each with its mask. The first of IEEE's sixteen, for BPDUs, is
# left out: a neighbour's spanning tree needs to hear itself through us. The last are those of Open
# vSwitch's BFD, which a link's port would take for its own.
_IEEE, _ALL = 0x01_80_C2_00_00_00, 0xFF_FF_FF_FF_FF_FF
BFD_ADDRESSES = (0x00_23_20_00_00_00, _ALL - 3)
NEVER_FORWARDED = (
    *((_IEEE + size, _ALL - size + 1) for size in (1, 2, 4, 8)),
    BFD_ADDRESSES,
)

# VRRP and CARP; HSRP 1, 2 and for IPv6; GLBP.
_VIRTUAL = (
    range(0x00_00_5E_00_01_00, 0x00_00_5E_00_03_00),
    range(0x00_00_0C_07_AC_00, 0x00_00_0C_07_AD_00),
    range(0x00_00_0C_9F_F0_00, 0x00_00_0C_A0_00_00),
    range(0x00_05_73_A0_00_00, 0x00_05_73_A0_10_00),
    range(0x00_07_B4_00_00_00, 0x00_07_B4_04_00_00),
)
TAG_TYPES = (ETH_VLAN, ETH_PROVIDER_VLAN)
TAG_SIZE = 4
_MAX_TAGS = 2
_SOURCE_ADDRESS = {ETH_IPV4: (12, 4), ETH_IPV6: (8, 16)}  # offset, size


class Ethernet(NamedTuple):
    dst: int
    src: int
    type: int
    payload_at: int
    vlan: int  # the outermost, or UNTAGGED


class Claim(NamedTuple):
    """That a MAC has an IP address, as ARP or neighbour discovery says."""

    mac: int
    address: str
    is_announcement: bool = False  # nobody asked, as after a failover


def parse_ethernet(frame: bytes) -> Ethernet | None:
    """None for a frame that is too short to have a header."""
    if len(frame) < HEADER_SIZE:
        return None
    kind, start = frame[12] << 8 | frame[13], HEADER_SIZE
    while kind in TAG_TYPES and start < HEADER_SIZE + 4 * _MAX_TAGS and len(frame) >= start + 4:
        kind, start = frame[start + 2] << 8 | frame[start + 3], start + 4
    vlan = (frame[14] << 8 | frame[15]) & 0xFFF if start > HEADER_SIZE else UNTAGGED
    addresses = int.from_bytes(frame[:12], "big")
    return make(Ethernet, (addresses >> 48, addresses & _ALL, kind, start, vlan))


def inner_vlan(frame: bytes) -> int:
    """Of a frame with two tags."""
    return (frame[18] << 8 | frame[19]) & 0xFFF


def is_never_forwarded(mac: int) -> bool:
    return mac >> 4 in _NEVER_NEAR and any(mac & mask == first for first, mask in NEVER_FORWARDED)


_NEVER_NEAR = {first >> 4 for first, _ in NEVER_FORWARDED}


def is_virtual(mac: int) -> bool:
    """Whether redundant gateways pass this MAC between them."""
    return any(mac in block for block in _VIRTUAL)


def is_address_resolution(frame: bytes, header: Ethernet) -> bool:
    if header.type != ETH_IPV6:
        return header.type == ETH_ARP
    packet = frame[header.payload_at :]
    return len(packet) > 40 and packet[6] == ICMPV6 and packet[40] in (SOLICITATION, ADVERTISEMENT)


def claim_in(frame: bytes, header: Ethernet) -> Claim | None:
    """Of a frame that `is_address_resolution`."""
    packet = frame[header.payload_at :]
    if header.type == ETH_ARP:
        # A gateway answers for its virtual MAC from its own.
        mac = int.from_bytes(packet[8:14], "big") or header.src
        address, announces = _address(packet[14:18], 4), packet[14:18] == packet[24:28]
    elif packet[40] == ADVERTISEMENT:
        mac, address, announces = header.src, _address(packet[48:64], 16), header.dst >= GROUP_BIT
    else:
        mac, address, announces = header.src, _address(packet[8:24], 16), False
    return Claim(mac, address, announces) if address else None


def source_address(frame: bytes, header: Ethernet) -> str | None:
    """Of an IP packet. It is weaker than a claim, since a router sends those of others."""
    if header.type not in _SOURCE_ADDRESS:
        return None
    offset, size = _SOURCE_ADDRESS[header.type]
    start = header.payload_at + offset
    return _address(frame[start : start + size], size)


def _address(packed: bytes, size: int) -> str | None:
    return str(ip_address(packed)) if len(packed) == size and any(packed) else None
