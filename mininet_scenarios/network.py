"""A Mininet network on the lab's Open vSwitch. It can grow while it runs."""

from __future__ import annotations

import resource
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address
from typing import Any

from mininet_scenarios.equipment import Host, Link, Port, Switch, disconnect
from mininet_scenarios.errors import LabError
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.programs import run
from mininet_scenarios.topologies import Topology


class EmulatedNetwork:
    """The switches, links and hosts. It knows the controllers only by their addresses."""

    def __init__(self, controllers: Sequence[str], datapath: Datapath) -> None:
        self.datapath = datapath
        self.switches: list[Switch] = []
        self.links: list[Link] = []
        self.hosts: list[Host] = []
        self.mininet: Any = None
        self._targets = controllers
        self._running = False

    def build(self, topology: Topology) -> None:
        """Make everything, but connect no switch to a controller yet."""
        self.mininet = _new_mininet()
        for name, details in topology.nodes(data=True):
            switch = self.add_switch(str(name), details.get("dpid"), details.get("position"))
            for _ in range(details.get("hosts", 1)):
                self.add_host(switch)
        for a, b, details in topology.edges(data=True):
            ends = self.switch(str(a)), self.switch(str(b))
            self.add_link(*ends, cost=details.get("cost"), srlg=details.get("srlg", ()))
        self.mininet.built = True  # the hosts are configured already
        self.mininet.start()
        disconnect(self.switches)
        self._running = True

    def dismantle(self) -> None:
        """End the nodes' shells. Their interfaces go with Open vSwitch."""
        run("nft", "flush", "ruleset")
        for node in self.mininet.values() if self.mininet else ():
            node.terminate()

    def switch(self, name: str) -> Switch:
        """By its own name, or else by Mininet's."""
        known = {each.bridge: each for each in self.switches}
        known.update((each.name, each) for each in self.switches)
        if name not in known:
            raise LabError(f"there is no switch called {name!r}")
        return known[name]

    def host(self, switch: str) -> Host:
        """The first host of a switch."""
        return self.switch(switch).hosts[0]

    def link(self, a: str, b: str) -> Link:
        """The first link between two switches."""
        ends = {self.switch(a), self.switch(b)}
        for link in self.links:
            if {link.a.switch, link.b.switch} == ends:
                return link
        raise LabError(f"there is no link between {a} and {b}")

    def add_switch(
        self, name: str, dpid: int | None = None, position: tuple[float, float] | None = None
    ) -> Switch:
        number = len(self.switches) + 1
        dpid = number if dpid is None else dpid
        node = self.mininet.addSwitch(
            f"s{number}",
            dpid=f"{dpid:016x}",
            datapath="kernel" if self.datapath is Datapath.KERNEL else "user",
            protocols="OpenFlow13",
            failMode="secure",
            batch=not self._running,
        )
        switch = Switch(name, dpid, position, node, self._targets)
        self.switches.append(switch)
        if self._running:
            node.start([])
            switch.connect()
        return switch

    def add_link(
        self,
        a: Switch,
        b: Switch,
        *,
        ports: tuple[int, int] | None = None,
        cost: float | None = None,
        srlg: Sequence[str] = (),
    ) -> Link:
        if ports is None:
            first, second = free_ports(a)[0], free_ports(b)[1 if a is b else 0]
            ports = first, second
        link = Link(Port(a, ports[0]), Port(b, ports[1]), cost, srlg)
        self.mininet.addLink(a.node, b.node, *ports)
        self.links.append(link)
        for switch in {a, b}:
            switch.links.append(link)
        self.plug(*link.ports)
        return link

    def add_host(self, switch: Switch, *, port: int | None = None, quiet: bool = False) -> Host:
        """A `quiet` host has no IPv6, so it sends nothing until it is told to."""
        host = self.new_host(Port(switch, port or free_ports(switch)[0]), quiet=quiet)
        switch.hosts.append(host)
        self._cable(host)
        return host

    def new_host(
        self, port: Port, *, quiet: bool = False, kind: type[Host] = Host, isolated: bool = True
    ) -> Host:
        """A host with the next addresses and no interface yet, which is to be found at `port`.

        One that is not `isolated` shares the network namespace of Open vSwitch.
        """
        number = len(self.hosts) + 1
        mac = (0x02 << 40 | number).to_bytes(6, "big").hex(":")
        ip = str(IPv4Address("10.0.0.0") + number)
        ip6 = None if quiet else str(IPv6Address("2001:db8::") + number)
        node = self.mininet.addHost(f"h{number}", inNamespace=isolated)
        host = kind(node.name, mac, ip, ip6, port, node)
        if quiet:
            host.run("tee", "/proc/sys/net/ipv6/conf/default/disable_ipv6", stdin="1")
        self.hosts.append(host)
        return host

    def move_host(self, host: Host, switch: Switch) -> None:
        """Unplug a host, and plug it into a new port with the same addresses."""
        old, host.port = host.port, Port(switch, free_ports(switch)[0])
        run("ovs-vsctl", "del-port", old.interface)
        self.mininet.delLinkBetween(host.node, old.switch.node)
        old.switch.hosts.remove(host)
        switch.hosts.append(host)
        self._cable(host)

    def bring_up(self, host: Host) -> None:
        """Give a host's interface its IP addresses."""
        setup = f"link set lo up\nlink set {host.interface} up\n"
        setup += f"address replace {host.ip}/8 broadcast + dev {host.interface}\n"
        if host.ip6:
            setup += f"address add {host.ip6}/64 dev {host.interface} nodad\n"
        host.run("ip", "-batch", "-", stdin=setup)
        if self.datapath is Datapath.USERSPACE:
            # That datapath does not finish checksums that a host left to the hardware.
            host.run("ethtool", "-K", host.interface, "tx", "off")

    def _cable(self, host: Host) -> None:
        self.mininet.addLink(host.node, host.switch.node, 0, host.port.number, addr1=host.mac)
        host.node.setIP(host.ip, 8)  # Mininet's prompt puts this in place of the host's name
        self.bring_up(host)
        self.plug(host.port)

    def plug(self, *ports: Port) -> None:
        """Add interfaces that exist to their switches."""
        if not self._running:
            return
        words: list[str] = []
        for port in ports:
            words += ["--", "add-port", port.switch.bridge, port.interface]
            words += ["--", "set", "Interface", port.interface, f"ofport_request={port.number}"]
        run("ovs-vsctl", *words)


def free_ports(switch: Switch) -> list[int]:
    """At least two, lowest first."""
    used = set(switch.node.intfs)
    return [number for number in range(1, len(used) + 3) if number not in used]


def _new_mininet() -> Any:
    # Imported late, so that a machine without Mininet gets an explanation.
    from mininet.net import Mininet

    # Mininet's own start-up would change kernel limits for the whole machine.
    Mininet.inited = True
    # Every node holds descriptors, and mnexec closes each possible one in turn.
    ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(ceiling, 16384), ceiling))
    return Mininet(controller=None, build=False)
