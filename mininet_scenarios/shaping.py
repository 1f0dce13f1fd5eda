"""Gives links a delay and a rate: by netem, or else by a relay and a token bucket."""

from __future__ import annotations

import math
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from mininet_scenarios import wires
from mininet_scenarios.equipment import Link, Port
from mininet_scenarios.errors import LabError
from mininet_scenarios.programs import run

DEFAULT_RATE = 100.0  # Mbit/s
RATES = 0.1, 100_000  # the least and the most
QUEUE = 30  # packets
_BURST = 4096  # bytes; a bucket must hold a full-size frame
_FRAME_BITS = 1500 * 8


class Shaper:
    """Ask it how to make each link, `start` it when they are on the switches, and `stop` it."""

    def __init__(self) -> None:
        self._netem = has_netem()
        self._wires: list[wires.Wire] = []
        self._relay: subprocess.Popen[bytes] | None = None

    def link_class(self, link: Link) -> Any:
        """What Mininet should make `link` of; None for its usual pair of veth devices."""
        from mininet.link import Link as MininetLink

        if self._netem or not link.delay:
            return None
        made, delay = self._wires, link.delay

        class RelayedLink(MininetLink):  # type: ignore[misc]
            def makeIntfPair(self, one: str, other: str, *_: object, **__: object) -> None:
                made.append(wires.Wire((wires.open_tap(one), wires.open_tap(other)), delay))

        return RelayedLink

    def start(self, links: Sequence[Link]) -> None:
        if self._wires:
            words = [f"{each.taps[0]},{each.taps[1]},{each.milliseconds}" for each in self._wires]
            self._relay = subprocess.Popen(
                # Like Open vSwitch it forwards, so it must not wait for the CPU.
                ["nice", "-n", "-15", sys.executable, "-I", wires.__file__, *words],
                pass_fds=[tap for each in self._wires for tap in each.taps],
                stdin=subprocess.PIPE,
                start_new_session=True,  # out of reach of Ctrl-C at the Mininet prompt
            )
            self._close_taps()
        queues = {}
        for link in links:
            if link.rate:
                by_netem = self._netem and link.delay
                queue = _netem(link.delay, link.rate) if by_netem else token_bucket(link.rate)
                queues.update(dict.fromkeys(link.ports, queue))
        set_queues(queues)

    def stop(self) -> None:
        self._close_taps()
        if self._relay:
            self._relay.kill()
            self._relay.communicate()

    def _close_taps(self) -> None:
        while self._wires:
            for tap in self._wires.pop().taps:
                os.close(tap)


def has_netem() -> bool:
    """It is tried in a network namespace that ends with the trial."""
    try:
        run("unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem")
    except LabError:
        return False
    return True


def token_bucket(mbits: float, queue: int = QUEUE) -> list[str]:
    """For `set_queues`: a rate in Mbit/s, behind a queue of `queue` packets."""
    bucket = f"rate {mbits:f}mbit burst {_BURST} limit {_BURST}"
    return [f"root handle 1: tbf {bucket}", f"parent 1:1 pfifo limit {queue}"]


def _netem(milliseconds: float, mbits: float) -> list[str]:
    # Its limit counts the packets that are on their way too.
    limit = QUEUE + math.ceil(milliseconds * mbits * 1000 / _FRAME_BITS)
    return [f"root netem delay {milliseconds:f}ms rate {mbits:f}mbit limit {limit}"]


def set_queues(queues: Mapping[Port, Sequence[str]]) -> None:
    """Give each port its queueing disciplines, as `tc qdisc replace dev PORT` takes them."""
    if not queues:
        return
    # Open vSwitch removes queues that it did not make, unless it is told to leave them.
    words = ["--", "--id=@qos", "create", "QoS", "type=linux-noop"]
    for port in queues:
        words += ["--", "set", "Port", port.interface, "qos=@qos"]
    run("ovs-vsctl", *words)
    lines = (
        f"qdisc replace dev {port.interface} {each}\n"
        for port, disciplines in queues.items()
        for each in disciplines
    )
    run("tc", "-batch", "-", stdin="".join(lines))
