"""Which unicasts and broadcasts arrive, and what each crosses, as seen on the wires.

Unlike `flooding`, this expects some hosts to be out of reach, and it asks the controller nothing.
"""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import NamedTuple, Union

from mininet_scenarios.equipment import Host, Link, Switch
from mininet_scenarios.frames import BROADCAST, Capture, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.waiting import PATIENCE

Part = Union[Link, Switch]
_REPEAT = 0.1  # seconds between the tries of a frame that has not arrived


class Delivery(NamedTuple):
    src: Host
    dst: Host
    broadcast: bool = False

    def __repr__(self) -> str:
        return f"{'broadcast' if self.broadcast else 'unicast'} from {self.src} to {self.dst}"


def trace(
    lab: Lab, deliveries: Iterable[Delivery], patience: float = PATIENCE
) -> dict[Delivery, set[Part]]:
    """The links and switches that each delivery crossed. One that never arrived is left out."""
    waiting = set(deliveries)
    crossed: dict[Delivery, set[Part]] = {}
    deadline = time.monotonic() + patience
    with ExitStack() as stack:
        wires = stack.enter_context(Capture.everywhere())
        hosts = {dst: stack.enter_context(dst.capture()) for dst in {d.dst for d in waiting}}
        tries: list[tuple[Delivery, bytes]] = []
        while waiting and time.monotonic() < deadline:
            tries += _send(waiting)
            time.sleep(_REPEAT)
            arrived = {dst: {_token(a.frame) for a in at.arrivals()} for dst, at in hosts.items()}
            for delivery, token in tries:
                if delivery in waiting and token in arrived[delivery.dst]:
                    waiting.remove(delivery)
                    crossed[delivery] = _parts(delivery, lab.crossings(wires, token))
    return crossed


def undelivered(
    lab: Lab, deliveries: Iterable[Delivery], patience: float = PATIENCE
) -> list[Delivery]:
    """Those that did not arrive, though they were repeated."""
    wanted = list(deliveries)
    arrived = trace(lab, wanted, patience)
    return [delivery for delivery in wanted if delivery not in arrived]


def _send(deliveries: Iterable[Delivery]) -> list[tuple[Delivery, bytes]]:
    """Each try has a token of its own, so that its path is not mixed with another's."""
    frames: dict[Host, dict[str, bytes]] = {}
    tries = []
    for delivery in deliveries:
        src, mac = delivery.src, BROADCAST if delivery.broadcast else delivery.dst.mac
        frame = frames.setdefault(src, {}).setdefault(mac, ethernet(mac, src.mac, os.urandom(8)))
        tries.append((delivery, _token(frame)))
    for src, by_address in frames.items():
        src.send(*by_address.values())
    return tries


def _token(frame: bytes) -> bytes:
    return frame[14:22]


def _parts(delivery: Delivery, crossings: list[tuple[Link, Switch]]) -> set[Part]:
    links = [link for link, _ in crossings]
    if delivery.broadcast:  # of the whole tree, only the branch to this host counts
        entered_by = {switch: link for link, switch in reversed(crossings)}
        links, at = [], delivery.dst.switch
        while at is not delivery.src.switch and at in entered_by:
            links.append(link := entered_by.pop(at))
            at = link.a.switch if link.b.switch is at else link.b.switch
    switches = (port.switch for link in links for port in link.ports)
    return {delivery.src.switch, delivery.dst.switch, *links, *switches}
