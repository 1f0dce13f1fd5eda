"""Cables that take time to cross, on any kernel: each is two TAP devices with a relay between.

Run as a program, this relays for a whole lab, clear of the lab's own threads. It then gets
`FD,FD,MILLISECONDS` for each wire, and ends with its standard input. It imports only the
standard library.
"""

from __future__ import annotations

import fcntl
import heapq
import os
import select
import socket
import struct
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

_TUNSETIFF, _TUNGETIFF, _TUNSETCARRIER = 0x400454CA, 0x800454D2, 0x400454E2
_SIOCGIFFLAGS, _IFF_UP, _TAP_WITHOUT_HEADER = 0x8913, 0x1, 0x1002
_RTMGRP_LINK = 1
_REQUEST = struct.Struct("16sH22x")  # an interface's name, and its flags
_MOST_UNDER_WAY = 100_000  # frames
_MOST_AT_ONCE = 32  # frames from one device, so that a busy one holds up no other


@dataclass
class Wire:
    taps: tuple[int, int]
    milliseconds: float  # one way; it may be changed while the relay runs


def open_tap(name: str) -> int:
    """A new device, which lasts until every copy of the descriptor is closed."""
    tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(tap, _TUNSETIFF, _REQUEST.pack(name.encode(), _TAP_WITHOUT_HEADER))
    return tap


def relay(wires: Sequence[Wire], stop: int) -> None:
    """Carry frames until the descriptor `stop` can be read."""
    ways = {near: (far, wire) for wire in wires for near, far in (wire.taps, wire.taps[::-1])}
    under_way: list[tuple[float, int, int, bytes]] = []
    serial = count()
    with select.epoll() as poller, socket.socket(socket.AF_NETLINK, socket.SOCK_RAW) as changes:
        changes.bind((0, _RTMGRP_LINK))
        for each in (*ways, stop, changes.fileno()):
            poller.register(each, select.EPOLLIN)
        while True:
            wait = max(0, under_way[0][0] - time.monotonic()) if under_way else None
            select.select([poller], [], [], wait)  # epoll itself waits only whole milliseconds
            for ready, _ in poller.poll(0):
                if ready == stop:
                    return
                if ready not in ways:
                    _mirror_carriers(wires, changes)
                    continue
                far, wire = ways[ready]
                try:
                    for _ in range(_MOST_AT_ONCE):
                        frame = os.read(ready, 1 << 16)
                        if len(under_way) < _MOST_UNDER_WAY:
                            due = time.monotonic() + wire.milliseconds / 1000
                            heapq.heappush(under_way, (due, next(serial), far, frame))
                except BlockingIOError:
                    pass
                except OSError:  # the device was deleted
                    poller.unregister(ready)
            now = time.monotonic()
            while under_way and under_way[0][0] <= now:
                with suppress(OSError):  # the link is cut
                    os.write(*heapq.heappop(under_way)[2:])


def _mirror_carriers(wires: Sequence[Wire], changes: socket.socket) -> None:
    """As on a cable, an end that is set down takes the carrier from the other."""
    with suppress(OSError):
        while changes.recv(1, socket.MSG_DONTWAIT):
            pass
    for wire in wires:
        for near, far in (wire.taps, wire.taps[::-1]):
            with suppress(OSError):
                named = fcntl.ioctl(near, _TUNGETIFF, bytes(_REQUEST.size))
                flags = _REQUEST.unpack(fcntl.ioctl(changes, _SIOCGIFFLAGS, named))[1]
                fcntl.ioctl(far, _TUNSETCARRIER, struct.pack("i", flags & _IFF_UP))


if __name__ == "__main__":
    given = (each.split(",") for each in sys.argv[1:])
    relay([Wire((int(a), int(b)), float(delay)) for a, b, delay in given], sys.stdin.fileno())
