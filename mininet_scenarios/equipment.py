"""The switches, links and hosts of a running network, and the faults they can suffer."""

from __future__ import annotations

import re
import socket
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mininet_scenarios.frames import Capture
from mininet_scenarios.namespaces import socket_beside
from mininet_scenarios.programs import run, set_interfaces

# Open vSwitch empties its tables on gaining a first controller or losing its last one, so a
# switch that is to have none is pointed here, where nothing listens.
_NOWHERE = "tcp:127.0.0.1:1"


@dataclass(eq=False, repr=False)
class Switch:
    name: str
    dpid: int
    position: tuple[float, float] | None
    node: Any  # Mininet's
    controllers: Sequence[str]  # Open vSwitch targets, such as tcp:127.0.0.1:6653
    links: list[Link] = field(default_factory=list)
    hosts: list[Host] = field(default_factory=list)
    edge_ports: list[Port] = field(default_factory=list)  # besides those of `hosts`
    failed: bool = False

    def __repr__(self) -> str:
        return self.name

    @property
    def id(self) -> str:
        """As the API writes it."""
        return f"{self.dpid:016x}"

    @property
    def bridge(self) -> str:
        return str(self.node.name)

    def ofctl(self, command: str, *arguments: object) -> str:
        return run("ovs-ofctl", "-O", "OpenFlow13", command, self.bridge, *arguments)

    def connect(self) -> None:
        connect([self])

    def disconnect(self) -> None:
        """Drop the control connection. The switch keeps its rules and goes on forwarding."""
        disconnect([self])

    def fail(self) -> None:
        """Take down every port and the control connection."""
        self.failed = True
        set_interfaces(self._interfaces(self.links), "down")
        self.disconnect()

    def restore(self, *, empty: bool = False, connect: bool = True) -> None:
        """Undo `fail`. With `empty`, the switch has lost its tables, as after a power cut."""
        self.failed = False
        if empty:
            for command in ("del-flows", "del-groups", "del-meters"):
                self.ofctl(command)
        set_interfaces(self._interfaces(link for link in self.links if link.carrier), "up")
        if connect:
            self.connect()

    def _interfaces(self, links: Iterable[Link]) -> list[str]:
        ports = [port for link in links for port in link.ports]
        return [
            port.interface for port in ports + self.edge_ports + [host.port for host in self.hosts]
        ]


def connect(switches: Iterable[Switch]) -> None:
    _point({switch: switch.controllers for switch in switches})


def disconnect(switches: Iterable[Switch]) -> None:
    _point({switch: [_NOWHERE] for switch in switches})


def _point(controllers: Mapping[Switch, Sequence[str]]) -> None:
    words: list[str] = []
    for switch, targets in controllers.items():
        rows = {f"@{switch.bridge}c{index}": target for index, target in enumerate(targets)}
        for row, target in rows.items():
            words += ["--", f"--id={row}", "create", "Controller", f'target="{target}"']
            words += ["max_backoff=1000"]
        words += ["--", "set", "Bridge", switch.bridge, f"controller=[{','.join(rows)}]"]
    if words:
        run("ovs-vsctl", *words)


def within(node: Any) -> list[str]:
    """The words that make a command run in the network namespace of a Mininet node."""
    return ["nsenter", f"--net=/proc/{node.pid}/ns/net"]


class Port(NamedTuple):
    switch: Switch
    number: int

    @property
    def id(self) -> str:
        return f"{self.switch.id}:{self.number}"

    @property
    def interface(self) -> str:
        return f"{self.switch.bridge}-eth{self.number}"

    @property
    def live(self) -> bool:
        """Whether fast-failover groups would use it."""
        ports = self.switch.ofctl("dump-ports-desc")
        return bool(re.search(rf"\({self.interface}\).*\n.*\n *state:.*LIVE", ports))

    @property
    def bfd_up(self) -> bool:
        status = run("ovs-vsctl", "get", "Interface", self.interface, "bfd_status")
        return "remote_state=up" in status and " state=up" in status

    @property
    def nft_table(self) -> str:
        return f"netdev {self.switch.bridge}_{self.number}"


@dataclass(eq=False, repr=False)
class Link:
    a: Port
    b: Port
    cost: float | None = None
    srlg: Sequence[str] = ()
    delay: float = 0  # in milliseconds, one way
    rate: float | None = None  # in Mbit/s, each way
    is_cut: bool = False
    silenced: set[Port] = field(default_factory=set)

    def __repr__(self) -> str:
        return f"{self.a.switch} - {self.b.switch}"

    @property
    def ports(self) -> tuple[Port, Port]:
        return self.a, self.b

    @property
    def id(self) -> str:
        """As the API writes it."""
        ordered = sorted(self.ports, key=lambda port: (port.switch.dpid, port.number))
        return "-".join(port.id for port in ordered)

    @property
    def carrier(self) -> bool:
        return not (self.is_cut or self.a.switch.failed or self.b.switch.failed)

    @property
    def working(self) -> bool:
        return self.carrier and not self.silenced

    @property
    def live(self) -> bool:
        return self.a.live and self.b.live

    def cut(self) -> None:
        """Drop the carrier at both ends."""
        self.is_cut = True
        set_interfaces((port.interface for port in self.ports), "down")

    def silence(self, sender: Switch | None = None) -> None:
        """Lose every frame, or those that `sender` sends, while the carrier stays up."""
        ports = {port for port in self.ports if sender in (None, port.switch)}
        if not ports:
            raise ValueError(f"{sender} is not an end of {self}")
        tables = (
            f"table {port.nft_table} {{ chain silence {{ "
            f'type filter hook egress device "{port.interface}" priority 0; policy drop; }}; }}\n'
            for port in ports - self.silenced
        )
        run("nft", "-f", "-", stdin="".join(tables))
        self.silenced |= ports

    def repair(self) -> None:
        """Undo `cut` and `silence`."""
        if self.silenced:
            tables = (f"delete table {port.nft_table}\n" for port in self.silenced)
            run("nft", "-f", "-", stdin="".join(tables))
            self.silenced.clear()
        self.is_cut = False
        if self.carrier:
            set_interfaces((port.interface for port in self.ports), "up")


@dataclass(eq=False, repr=False)
class Host:
    name: str
    mac: str
    ip: str
    ip6: str | None
    port: Port
    node: Any  # Mininet's
    prefix_length: int = 8  # of `ip`

    def __repr__(self) -> str:
        return self.name

    @property
    def switch(self) -> Switch:
        return self.port.switch

    @property
    def interface(self) -> str:
        return f"{self.name}-eth0"

    def run(self, *command: object, stdin: str = "") -> str:
        """The output of a command that must succeed on this host."""
        return run(*within(self.node), *command, stdin=stdin)

    def ping(self, other: Host, count: int = 5) -> list[float]:
        """The round trip, in milliseconds, of each ping that was answered; 20 go in a second."""
        if count < 1:
            raise ValueError(f"the count must be at least 1, not {count}")
        ping = "ping", "-n", "-c", str(count), "-i", "0.05", "-W", "2", other.ip
        done = subprocess.run([*within(self.node), *ping], capture_output=True, text=True)
        return [float(each) for each in re.findall(r"time=([\d.]+) ms$", done.stdout, re.M)]

    def open(self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM) -> socket.socket:
        """A socket on this host, for use in the calling process."""
        return socket_beside(self.node.pid, family, kind)

    def send(self, *frames: bytes) -> None:
        with self.open(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            for frame in frames:
                raw.sendto(frame, (self.interface, 0))

    def capture(self) -> Capture:
        return Capture(self.open(socket.AF_PACKET, socket.SOCK_RAW), self.interface)

    def pin_neighbours(self, others: Iterable[Host]) -> None:
        """Spare this host ARP, so that only unicast decides whether it reaches the others."""
        entries = (
            f"neighbour replace {other.ip} lladdr {other.mac} dev {self.interface} nud permanent\n"
            for other in others
        )
        self.run("ip", "-batch", "-", stdin="".join(entries))

    def forget_neighbours(self) -> None:
        """Empty the ARP cache, pinned entries included."""
        self.run("ip", "-4", "neighbour", "flush", "dev", self.interface, "nud", "all")
