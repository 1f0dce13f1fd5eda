"""The few Ethernet headers that the controller reads. Any bytes at all are safe here."""

from __future__ import annotations

from ipaddress import ip_address
from typing import NamedTuple

from ryu_app.openflow.rules import ETH_ARP, ETH_IPV4, ETH_IPV6, ETH_VLAN

HEADER_SIZE = 14  # with no tag
GROUP_BIT = 0x01_00_00_00_00_00
LINK_LOCAL = 0x01_80_C2_00_00_00  # bridges never forward these sixteen addresses
LINK_LOCAL_MASK = 0xFF_FF_FF_FF_FF_F0

_TAGS = (ETH_VLAN, 0x88A8)
_MAX_TAGS = 2
_SOURCE_ADDRESS = {ETH_ARP: (14, 4), ETH_IPV4: (12, 4), ETH_IPV6: (8, 16)}  # offset, size


class Ethernet(NamedTuple):
    dst: int
    src: int
    type: int
    payload_at: int


def parse_ethernet(frame: bytes) -> Ethernet | None:
    """None for a frame that is too short to have a header."""
    if len(frame) < HEADER_SIZE:
        return None
    kind, start = frame[12] << 8 | frame[13], HEADER_SIZE
    while kind in _TAGS and start < HEADER_SIZE + 4 * _MAX_TAGS and len(frame) >= start + 4:
        kind, start = frame[start + 2] << 8 | frame[start + 3], start + 4
    addresses = int.from_bytes(frame[:12], "big")
    return Ethernet(addresses >> 48, addresses & 0xFF_FF_FF_FF_FF_FF, kind, start)


def source_address(frame: bytes, header: Ethernet) -> str | None:
    """The sender's IP address. It is shown to people and never used for forwarding."""
    if header.type not in _SOURCE_ADDRESS:
        return None
    offset, size = _SOURCE_ADDRESS[header.type]
    packed = frame[header.payload_at + offset :][:size]
    return str(ip_address(packed)) if len(packed) == size and any(packed) else None
