"""Raw Ethernet frames: building them, and seeing which arrive where."""

from __future__ import annotations

import socket
import struct
from ipaddress import IPv6Address
from typing import NamedTuple

BROADCAST = "ff:ff:ff:ff:ff:ff"
EXPERIMENTAL = 0x88B5  # the EtherType that IEEE 802 keeps for local experiments

_ETH_P_ALL = 3
_SO_RCVBUFFORCE = 33
_SOL_PACKET, _PACKET_AUXDATA = 263, 8
_AUXDATA = struct.Struct("IIIHHHH")
_VLAN_VALID = 1 << 4


def ethernet(
    dst: str,
    src: str,
    payload: bytes,
    ethertype: int = EXPERIMENTAL,
    vlan: int | None = None,
    tag_type: int = 0x8100,
) -> bytes:
    addresses = _octets(dst) + _octets(src)
    tag = b"" if vlan is None else struct.pack("!HH", tag_type, vlan)
    return addresses + tag + struct.pack("!H", ethertype) + payload


def dhcp_discover(src: str, token: bytes) -> bytes:
    """From 0.0.0.0 to everyone. `token` is the client's identifier."""
    bootp = struct.pack("!BBBx6xH16x6s202x", 1, 1, 6, 0x8000, _octets(src))
    options = bytes([99, 130, 83, 99, 53, 1, 1, 61, len(token)]) + token + b"\xff"
    udp = struct.pack("!HHHxx", 68, 67, 8 + len(bootp + options)) + bootp + options
    header = struct.pack("!BxH4xBB6x4s", 0x45, 20 + len(udp), 64, 17, b"\xff" * 4)
    checksum = -sum(struct.unpack("!10H", header)) % 0xFFFF
    return ethernet(
        BROADCAST, src, header[:10] + checksum.to_bytes(2, "big") + header[12:] + udp, 0x0800
    )


def arp_request(src: str, token: bytes) -> bytes:
    """A probe for an address that no host has. `token` is its padding."""
    request = struct.pack("!HHBBH6s10x4B", 1, 0x0800, 6, 4, 1, _octets(src), 192, 0, 2, 1)
    return ethernet(BROADCAST, src, request + token, 0x0806)


def ipv6_multicast(src: str, token: bytes) -> bytes:
    """To all nodes, with no next header."""
    header = struct.pack("!B3xHBB16x16s", 0x60, len(token), 59, 1, IPv6Address("ff02::1").packed)
    return ethernet("33:33:00:00:00:01", src, header + token, 0x86DD)


def _octets(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def enlarge(receiver: socket.socket) -> socket.socket:
    """Give a socket room for everything that arrives while nobody reads it."""
    receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 64 << 20)
    return receiver


class Arrival(NamedTuple):
    interface: str
    frame: bytes


class Capture:
    """The frames that arrive in a network namespace, from now until it is closed."""

    def __init__(self, raw: socket.socket, interface: str | None = None) -> None:
        self._socket = enlarge(raw)
        self._arrivals: list[Arrival] = []
        raw.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
        raw.setblocking(False)
        if interface:
            raw.bind((interface, _ETH_P_ALL))

    @classmethod
    def everywhere(cls) -> Capture:
        return cls(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ETH_P_ALL)))

    def __enter__(self) -> Capture:
        return self

    def __exit__(self, *_: object) -> None:
        self._read()
        self._socket.close()

    def arrivals(self, containing: bytes = b"") -> list[Arrival]:
        """Oldest first."""
        self._read()
        return [arrival for arrival in self._arrivals if containing in arrival.frame]

    def take(self) -> list[Arrival]:
        """Those that have not been taken yet. They are forgotten, so a long capture stays small."""
        self._read()
        taken, self._arrivals = self._arrivals, []
        return taken

    def _read(self) -> None:
        while self._socket.fileno() >= 0:
            try:
                frame, extras, _, address = self._socket.recvmsg(65535, 64)
            except BlockingIOError:
                return
            if address[2] != socket.PACKET_OUTGOING:
                self._arrivals.append(Arrival(address[0], _with_tag(frame, extras[0][2])))


def _with_tag(frame: bytes, auxdata: bytes) -> bytes:
    """Put back the outer VLAN tag, which the kernel hands over separately."""
    status, *_, control, ethertype = _AUXDATA.unpack(auxdata)
    if not status & _VLAN_VALID:
        return frame
    return frame[:12] + struct.pack("!HH", ethertype, control) + frame[12:]
