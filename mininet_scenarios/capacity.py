"""Links that carry less than they might or do not say how much, and iperf3 to fill them."""

from __future__ import annotations

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from mininet_scenarios import namespaces
from mininet_scenarios.equipment import Host, Link, Port, Switch, within
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import Daemon, require, run, set_interfaces
from mininet_scenarios.shaping import QUEUE, set_queues, token_bucket
from mininet_scenarios.waiting import PATIENCE, wait_for


def set_mtu(link: Link, mtu: int) -> None:
    """At both ends. A link starts with 1500, and passes one VLAN tag on top of its MTU."""
    set_interfaces((port.interface for port in link.ports), f"mtu {mtu}")


def add_patch_link(lab: Lab, a: Switch, b: Switch, port: int) -> Link:
    """A link of two patch ports, both numbered `port`. Like a tunnel, it has no speed or carrier.

    It has no interfaces either, so it cannot be cut, shaped or captured on.
    """
    link = Link(Port(a, port), Port(b, port))
    words: list[str] = []
    for end, peer in (link.ports, link.ports[::-1]):
        words += ["--", "add-port", end.switch.bridge, end.interface]
        words += ["--", "set", "Interface", end.interface, f"ofport_request={port}"]
        words += ["type=patch", f"options:peer={peer.interface}"]
    run("ovs-vsctl", *words)
    lab.links.append(link)
    return link


def shape(link: Link, mbits: float, queue: int = QUEUE) -> None:
    """Limit each direction to `mbits` Mbit/s, behind a queue of `queue` packets."""
    set_queues(dict.fromkeys(link.ports, token_bucket(mbits, queue)))


def unshape(link: Link) -> None:
    """Undo `shape`."""
    for port in link.ports:
        run("tc", "qdisc", "delete", "dev", port.interface, "root")


def queue_drops(link: Link) -> int:
    """The packets that found a queue full since `shape`, in both directions."""
    shown = (run("tc", "-json", "-s", "qdisc", "show", "dev", p.interface) for p in link.ports)
    return sum(each["drops"] for text in shown for each in json.loads(text) if each.get("root"))


class Transfer(NamedTuple):
    """Bytes of payload."""

    sent: int
    received: int


class Iperf:
    """iperf3 from one host to another, for `seconds` or until the `with` block ends.

    It sends UDP at `udp_mbits` Mbit/s, or else TCP as fast as it can. Two at a time to one host
    need a `port` each.
    """

    def __init__(
        self,
        src: Host,
        dst: Host,
        *,
        seconds: int,
        udp_mbits: float | None = None,
        port: int = 5201,
    ) -> None:
        require("iperf3")
        # To iperf3, 0 means no limit.
        if seconds < 1 or (udp_mbits is not None and udp_mbits <= 0):
            raise SetupError("iperf3 needs at least 1 second, and a rate above 0")
        self.src, self.dst = src, dst
        self._seconds, self._udp_mbits, self._port = seconds, udp_mbits, port

    def __enter__(self) -> Iperf:
        folder = Path(tempfile.mkdtemp(prefix="iperf-", dir=namespaces.SCRATCH))
        iperf = "iperf3", "--json", "--port", self._port
        server = [*within(self.dst.node), *iperf, "--server", "--one-off", "--bind", self.dst.ip]
        client = [*within(self.src.node), *iperf, "--client", self.dst.ip, "--time", self._seconds]
        if self._udp_mbits:
            client += ["--udp", "--bitrate", f"{self._udp_mbits}M"]
        with ExitStack() as stack:
            stack.callback(Daemon(server, folder / "iperf3-server.log").kill)
            listening = "ss", "--no-header", "--listening", "--tcp", f"sport = {self._port}"
            wait_for(lambda: self.dst.run(*listening), f"iperf3 to listen on {self.dst}")
            self._client = Daemon(client, folder / "iperf3.log")
            stack.callback(self._client.kill)
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def running(self) -> bool:
        return self._client.running

    def result(self) -> Transfer:
        """Wait for its time to be over."""
        self._client.wait(self._seconds + PATIENCE)
        output = self._client.log.read_text()
        try:
            report = json.loads(output)
        except ValueError:
            report = {"error": output}
        if "error" in report:
            raise LabError(f"iperf3 from {self.src} to {self.dst} failed: {report['error']}")
        return Transfer(report["end"]["sum_sent"]["bytes"], report["end"]["sum_received"]["bytes"])
