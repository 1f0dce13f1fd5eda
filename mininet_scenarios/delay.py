"""Links that take time to cross, on any kernel: each is two TAP devices with a relay between."""

from __future__ import annotations

import fcntl
import os
import select
import struct
import threading
import time
from collections import deque
from contextlib import suppress

from mininet_scenarios.equipment import Link, Port, Switch
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import set_interfaces

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
_MOST_UNDER_WAY = 10_000  # frames
_IDLE_SECONDS = 0.1


class SlowLink:
    """A new link between the ports numbered `port`, for as long as the `with` block lasts.

    `milliseconds` is one way, and may be changed meanwhile.
    """

    def __init__(self, lab: Lab, a: Switch, b: Switch, port: int, milliseconds: float) -> None:
        self.link = Link(Port(a, port), Port(b, port))
        self.milliseconds = milliseconds
        self._lab = lab
        self._closing = threading.Event()
        self._relay = threading.Thread(target=self._carry, daemon=True)

    def __enter__(self) -> SlowLink:
        self._taps = [_open_tap(end.interface) for end in self.link.ports]
        set_interfaces((end.interface for end in self.link.ports), "up")
        self._relay.start()
        self._lab.plug(*self.link.ports)
        self._lab.links.append(self.link)
        return self

    def __exit__(self, *_: object) -> None:
        self._lab.links.remove(self.link)
        self._closing.set()
        self._relay.join()
        for tap in self._taps:
            os.close(tap)

    def _carry(self) -> None:
        other = dict(zip(self._taps, self._taps[::-1]))
        under_way: deque[tuple[float, int, bytes]] = deque(maxlen=_MOST_UNDER_WAY)
        while not self._closing.is_set():
            wait = max(0, under_way[0][0] - time.monotonic()) if under_way else _IDLE_SECONDS
            for tap in select.select(self._taps, [], [], wait)[0]:
                due = time.monotonic() + self.milliseconds / 1000
                under_way.append((due, other[tap], os.read(tap, 1 << 16)))
            while under_way and under_way[0][0] <= time.monotonic():
                with suppress(OSError):  # the link is cut
                    os.write(*under_way.popleft()[1:])


def _open_tap(name: str) -> int:
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _TAP_WITHOUT_HEADER))
    return tap
