"""A Mininet network on the lab's Open vSwitch. It can grow while it runs."""

from __future__ import annotations

import resource
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv6Address
from itertools import count
from typing import Any

from mininet_scenarios.equipment import Host, Link, Port, Switch, disconnect
from mininet_scenarios.errors import LabError
from mininet_scenarios.mininet_topo import PlannedHost
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.programs import run
from mininet_scenarios.shaping import Shaper
from mininet_scenarios.topologies import Topology, delays


class EmulatedNetwork:
    """The switches, links and hosts. It knows the controllers only by their addresses.

    With a `rate`, the topology's links are shaped: each has its delay, and its own rate or this.
    """

    def __init__(
        self, controllers: Sequence[str], datapath: Datapath, rate: float | None = None
    ) -> None:
        self.datapath = datapath
        self.switches: list[Switch] = []
        self.links: list[Link] = []
        self.hosts: list[Host] = []
        self.mininet: Any = None
        self._targets = controllers
        self._running = False
        self._rate = rate
        self._shaper: Shaper | None = None

    def build(self, topology: Topology) -> None:
        """Make everything, but connect no switch to a controller yet."""
        self.mininet = _new_mininet()
        self._shaper = Shaper() if self._rate else None
        for name, details in topology.nodes(data=True):
            switch = self.add_switch(
                str(name), details.get("dpid"), details.get("position"), details.get("bridge")
            )
            for _ in range(details.get("hosts", 1)):
                self.add_host(switch)
        for planned in topology.graph.get("hosts", ()):
            self._add_planned_host(planned)
        for (a, b, details), delay in zip(topology.edges(data=True), delays(topology)):
            (a, a_port), (b, b_port) = details.get("ends", ((a, None), (b, None)))
            ends = self.switch(str(a)), self.switch(str(b))
            ports = (a_port, b_port) if "ends" in details else None
            link = Link(*_ends(*ends, ports), details.get("cost"), details.get("srlg", ()))
            if self._rate:
                link.delay, link.rate = delay, details.get("rate") or self._rate
            self._lay(link)
        self.mininet.built = True  # the hosts are configured already
        self.mininet.start()
        disconnect(self.switches)
        if self._shaper:
            self._shaper.start(self.links)
        self._running = True

    def dismantle(self) -> None:
        """End the nodes' shells. Their interfaces go with Open vSwitch."""
        if self._shaper:
            self._shaper.stop()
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

    def host(self, name: str) -> Host:
        """The first host of the switch of this name, or else the host of this name."""
        if all(name != each.name for each in self.switches):
            for host in self.hosts:
                if host.name == name:
                    return host
            if all(name != each.bridge for each in self.switches):
                raise LabError(f"there is no host or switch called {name!r}")
        if not (hosts := self.switch(name).hosts):
            raise LabError(f"the switch {name} has no host")
        return hosts[0]

    def link(self, a: str, b: str) -> Link:
        """The first link between two switches."""
        ends = {self.switch(a), self.switch(b)}
        for link in self.links:
            if {link.a.switch, link.b.switch} == ends:
                return link
        raise LabError(f"there is no link between {a} and {b}")

    def add_switch(
        self,
        name: str,
        dpid: int | None = None,
        position: tuple[float, float] | None = None,
        bridge: str | None = None,
    ) -> Switch:
        number = self._free_number("s", len(self.switches) + 1)
        dpid = number if dpid is None else dpid
        node = self.mininet.addSwitch(
            bridge or f"s{number}",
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
        return self._lay(Link(*_ends(a, b, ports), cost, srlg))

    def _lay(self, link: Link) -> Link:
        a, b = link.a.switch, link.b.switch
        kind = self._shaper.link_class(link) if self._shaper else None
        self.mininet.addLink(a.node, b.node, link.a.number, link.b.number, cls=kind)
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

    def _add_planned_host(self, planned: PlannedHost) -> None:
        port = Port(self.switch(planned.switch), planned.port)
        host = self.new_host(port, name=planned.name)
        host.ip, host.prefix_length = str(planned.address.ip), planned.address.network.prefixlen
        host.mac = planned.mac or host.mac
        port.switch.hosts.append(host)
        self._cable(host)
        if planned.default_route:
            host.run("ip", "route", "replace", "default", *planned.default_route.split())

    def new_host(
        self,
        port: Port,
        *,
        quiet: bool = False,
        kind: type[Host] = Host,
        isolated: bool = True,
        name: str | None = None,
    ) -> Host:
        """A host with the next addresses and no interface yet, which is to be found at `port`.

        One that is not `isolated` shares the network namespace of Open vSwitch.
        """
        number = len(self.hosts) + 1
        mac = (0x02 << 40 | number).to_bytes(6, "big").hex(":")
        ip = str(IPv4Address("10.0.0.0") + number)
        ip6 = None if quiet else str(IPv6Address("2001:db8::") + number)
        name = name or f"h{self._free_number('h', number)}"
        node = self.mininet.addHost(name, inNamespace=isolated)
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
        setup += (
            f"address replace {host.ip}/{host.prefix_length} broadcast + dev {host.interface}\n"
        )
        if host.ip6:
            setup += f"address add {host.ip6}/64 dev {host.interface} nodad\n"
        host.run("ip", "-batch", "-", stdin=setup)
        if self.datapath is Datapath.USERSPACE:
            # That datapath does not finish checksums that a host left to the hardware.
            host.run("ethtool", "-K", host.interface, "tx", "off")

    def _free_number(self, letter: str, least: int) -> int:
        """A Topo's own names may have gaps, so the next by count may be taken."""
        return next(each for each in count(least) if f"{letter}{each}" not in self.mininet)

    def _cable(self, host: Host) -> None:
        self.mininet.addLink(host.node, host.switch.node, 0, host.port.number, addr1=host.mac)
        # Mininet's prompt puts this in place of the host's name.
        host.node.setIP(host.ip, host.prefix_length)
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


def _ends(a: Switch, b: Switch, ports: tuple[int, int] | None) -> tuple[Port, Port]:
    first, second = ports or (free_ports(a)[0], free_ports(b)[1 if a is b else 0])
    return Port(a, first), Port(b, second)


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
