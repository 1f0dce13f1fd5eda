"""A link that takes time to cross, added to a running lab, whose delay can be changed."""

from __future__ import annotations

import os
import threading

from mininet_scenarios.equipment import Link, Port, Switch
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import set_interfaces
from mininet_scenarios.wires import Wire, open_tap, relay


class SlowLink:
    """A new link between the ports numbered `port`, for as long as the `with` block lasts.

    `milliseconds` is one way, and may be changed meanwhile.
    """

    def __init__(self, lab: Lab, a: Switch, b: Switch, port: int, milliseconds: float) -> None:
        self.link = Link(Port(a, port), Port(b, port))
        self._wire = Wire((-1, -1), milliseconds)
        self._lab = lab

    @property
    def milliseconds(self) -> float:
        return self._wire.milliseconds

    @milliseconds.setter
    def milliseconds(self, value: float) -> None:
        self._wire.milliseconds = value

    def __enter__(self) -> SlowLink:
        self._wire.taps = open_tap(self.link.a.interface), open_tap(self.link.b.interface)
        set_interfaces((end.interface for end in self.link.ports), "up")
        self._stop, self._closing = os.pipe()
        self._relay = threading.Thread(target=relay, args=([self._wire], self._stop), daemon=True)
        self._relay.start()
        self._lab.plug(*self.link.ports)
        self._lab.links.append(self.link)
        return self

    def __exit__(self, *_: object) -> None:
        self._lab.links.remove(self.link)
        os.close(self._closing)
        self._relay.join()
        for each in (*self._wire.taps, self._stop):
            os.close(each)
