"""What people plug into edge ports: bridges, stray cables, bonds and redundant gateways.

Each part is the real one, from the kernel or from keepalived, and is added to a running lab. Its
hosts join `lab.hosts`. The controller is told nothing.
"""

from __future__ import annotations

import json
import tempfile
from collections.abc import Sequence
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, Literal, get_args

from mininet_scenarios.equipment import Host, Link, Port, Switch, within
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.lab import Lab
from mininet_scenarios.network import free_ports
from mininet_scenarios.programs import Daemon, require, run
from mininet_scenarios.waiting import wait_for

BondMode = Literal["active-backup", "balance-xor", "802.3ad"]

_OFPP_LOCAL = 0xFFFFFFFE
_LLDP_GROUP = 1 << 0x0E  # the bit of 01:80:c2:00:00:0e in a bridge's group_fwd_mask
# In hundredths of a second. A port forwards after two forward delays, and 2 s is the least.
_STP_TIMERS = ("hello_time", 100, "forward_delay", 200, "max_age", 600)


class Cable:
    """From an edge port to a bridge or a bonded host. The device's end starts shut down."""

    def __init__(self, lab: Lab, node: Any, switch: Switch, port: int | None = None) -> None:
        self.port = Port(switch, port or free_ports(switch)[0])
        self.interface = f"{node.name}-up{len(node.intfs)}"  # the device's end
        self._node = node
        lab.mininet.addLink(node, switch.node, port2=self.port.number, intfName1=self.interface)
        switch.edge_ports.append(self.port)
        self.cut()

    def __repr__(self) -> str:
        return f"{self._node.name} - {self.port.switch}:{self.port.number}"

    def cut(self) -> None:
        """Shut the device's end down, so that the switch loses carrier."""
        _ip(self._node, "link", "set", self.interface, "down")

    def repair(self) -> None:
        _ip(self._node, "link", "set", self.interface, "up")


def add_stray_cable(
    lab: Lab, a: Switch, b: Switch, *, ports: tuple[int, int] | None = None
) -> Link:
    """A cable between two switch ports that `settle` does not expect to become a link.

    It is a loop if the configuration pins its ports as edge ports.
    """
    cable = lab.add_link(a, b, ports=ports)
    lab.links.remove(cable)
    return cable


class LinuxBridge:
    """An ordinary learning switch, with an uplink to each of `switches`.

    With `stp` it runs spanning tree, and an uplink takes 4 s to start forwarding. With
    `pass_lldp` it forwards LLDP, as cheap switches do. With `vlan` it forwards only frames that
    carry that tag, so that a loop through it exists in one VLAN alone.
    """

    def __init__(
        self,
        lab: Lab,
        *switches: Switch,
        stp: bool = False,
        pass_lldp: bool = False,
        vlan: int | None = None,
    ) -> None:
        if vlan is not None and not 1 <= vlan <= 4094:
            raise SetupError(f"a VLAN id is from 1 to 4094, not {vlan}")
        self.name = f"b{len(lab.mininet.hosts) + 1}"
        self.uplinks: list[Cable] = []
        self.hosts: list[Host] = []
        self._lab = lab
        self._node = lab.mininet.addHost(self.name)
        # IPv6 and multicast snooping would make the bridge send frames of its own.
        run(*within(self._node), "tee", "/proc/sys/net/ipv6/conf/default/disable_ipv6", stdin="1")
        options = ["mcast_snooping", 0, "group_fwd_mask", _LLDP_GROUP if pass_lldp else 0]
        if stp:
            options += ["stp_state", 1, *_STP_TIMERS]
        _ip(self._node, "link", "add", self.name, "up", "type", "bridge", *options)
        if vlan is not None:
            # The bridge's own VLAN filter needs 802.1Q in the kernel, and this one does not.
            self._filter("trunk", f"policy drop; vlan id {vlan} accept;")
        for switch in switches:
            self.add_uplink(switch)

    def __repr__(self) -> str:
        return self.name

    def add_uplink(
        self, switch: Switch, *, port: int | None = None, attached: bool = True
    ) -> Cable:
        uplink = Cable(self._lab, self._node, switch, port)
        if attached:
            self.attach(uplink)
        self._lab.plug(uplink.port)
        uplink.repair()
        self.uplinks.append(uplink)
        return uplink

    def attach(self, uplink: Cable) -> None:
        """Start forwarding on an uplink. Its carrier does not change."""
        _ip(self._node, "link", "set", uplink.interface, "master", self.name)

    def detach(self, uplink: Cable) -> None:
        """Stop forwarding on an uplink. Its carrier does not change."""
        _ip(self._node, "link", "set", uplink.interface, "nomaster")

    def drop(self, condition: str) -> None:
        """Stop forwarding the frames that match a condition of nftables."""
        self._filter("faults", f"{condition} drop;")

    def _filter(self, name: str, rules: str) -> None:
        chain = f"type filter hook forward priority 0; {rules}"
        table = f"table bridge {name} {{ chain forward {{ {chain} }}; }}\n"
        run(*within(self._node), "nft", "-f", "-", stdin=table)

    def loop_back(self) -> None:
        """Return each uplink's frames to it, as a carrier's line under test does."""
        for uplink in self.uplinks:
            self.drop(f'iifname "{uplink.interface}" oifname != "{uplink.interface}"')
            hairpin = "type", "bridge_slave", "hairpin", "on", "learning", "off"
            _ip(self._node, "link", "set", uplink.interface, *hairpin)
        _ip(self._node, "link", "set", self.name, "type", "bridge", "fdb_flush")

    def add_host(self, *, quiet: bool = False) -> Host:
        """A host behind the bridge. Its `port` is that of the first uplink."""
        if not self.uplinks:
            raise SetupError(f"{self} needs an uplink before it can have hosts")
        host = self._lab.new_host(self.uplinks[0].port, quiet=quiet)
        ours = f"{self.name}-{host.name}"
        self._lab.mininet.addLink(host.node, self._node, 0, addr1=host.mac, intfName2=ours)
        _ip(self._node, "link", "set", ours, "master", self.name)
        self._lab.bring_up(host)
        self.hosts.append(host)
        return host

    def states(self) -> list[str]:
        """Of each uplink: disabled, blocking, listening, learning or forwarding."""
        links = (_link_info(self._node, each.interface) for each in self.uplinks)
        return [link["info_slave_data"]["state"] for link in links]


class Bond:
    """A host with a Linux bond, and a leg to each of `switches`. Name one twice for two legs.

    `active-backup` prefers the first leg, and returns to it. `balance-xor` spreads flows by
    their addresses and ports. `802.3ad` runs LACP with a bond port of Open vSwitch, so its legs
    go to one switch, where OpenFlow still sees a port for each. The kernel needs its bonding
    module, so tests of bonds are marked `kernel`.
    """

    def __init__(self, lab: Lab, *switches: Switch, mode: BondMode, quiet: bool = False) -> None:
        if mode not in get_args(BondMode):
            raise SetupError(f"a bond's mode is one of {', '.join(get_args(BondMode))}, not {mode}")
        if len(switches) < 2:
            raise SetupError("a bond needs at least two legs")
        if mode == "802.3ad" and len(set(switches)) > 1:
            raise SetupError("the legs of an 802.3ad bond must go to one switch")
        self.mode = mode
        self.host = lab.new_host(Port(switches[0], free_ports(switches[0])[0]), quiet=quiet)
        node, name = self.host.node, self.host.interface
        options = ["mode", mode, "miimon", 100, "xmit_hash_policy", "layer3+4"]
        if mode == "802.3ad":
            options += ["lacp_rate", "fast"]
        try:
            _ip(node, "link", "add", name, "address", self.host.mac, "type", "bond", *options)
        except LabError as error:
            lab.hosts.remove(self.host)
            raise SetupError(f"a bond needs the kernel's bonding module: {error}") from None
        self.legs = [Cable(lab, node, switch) for switch in switches]
        if mode == "802.3ad":
            self._add_bond_port()
        else:
            lab.plug(*(leg.port for leg in self.legs))
        for leg in self.legs:
            _ip(node, "link", "set", leg.interface, "master", name)  # which also brings it up
        if mode == "active-backup":
            _ip(node, "link", "set", name, "type", "bond", "primary", self.legs[0].interface)
        lab.bring_up(self.host)

    def active(self) -> list[Cable]:
        """The legs that the host would send on now. Under LACP, the switch has agreed to them."""

        def sends(leg: Cable) -> bool:
            state = _link_info(self.host.node, leg.interface)["info_slave_data"]
            agreed = "distributing" in state.get("ad_partner_oper_port_state_str", ())
            up = (state["state"], state["mii_status"]) == ("ACTIVE", "UP")
            return up and (agreed or self.mode != "802.3ad")

        return [leg for leg in self.legs if sends(leg)]

    def _add_bond_port(self) -> None:
        ports, bridge = [leg.port for leg in self.legs], self.host.switch.bridge
        words = ["add-bond", bridge, f"{bridge}-{self.host}", *(each.interface for each in ports)]
        words += ["lacp=active", "bond_mode=balance-tcp", "other_config:lacp-time=fast"]
        for port in ports:
            words += ["--", "set", "Interface", port.interface, f"ofport_request={port.number}"]
        run("ovs-vsctl", *words)


class _LocalPort(Port):
    @property
    def interface(self) -> str:
        return self.switch.bridge


class _LocalHost(Host):
    @property
    def interface(self) -> str:
        return self.port.interface


def add_local_host(lab: Lab, switch: Switch) -> Host:
    """The machine that runs Open vSwitch, with its address on a bridge's own port, LOCAL.

    All switches run on one machine, so a lab can have only one such host.
    """
    if any(isinstance(host, _LocalHost) for host in lab.hosts):
        raise SetupError("a lab can have only one host on a LOCAL port")
    host = lab.new_host(_LocalPort(switch, _OFPP_LOCAL), kind=_LocalHost, isolated=False)
    # In userspace the machine also hears every other port, and would answer ARP there itself.
    host.run("tee", "/proc/sys/net/ipv4/conf/all/arp_ignore", stdin="1")
    run("ovs-vsctl", "set", "Bridge", switch.bridge, f'other_config:hwaddr="{host.mac}"')
    lab.bring_up(host)
    switch.hosts.append(host)
    return host


def add_internal_host(lab: Lab, switch: Switch, port: int) -> Host:
    """A container on an internal port. Open vSwitch loses sight of it, and reports it as down."""
    at = Port(switch, port)
    settings = "type=internal", f"ofport_request={port}"
    words = "add-port", switch.bridge, at.interface, "--", "set", "Interface", at.interface
    run("ovs-vsctl", *words, *settings)
    return _host_with(lab, at.interface, at)


def replace_with_host(lab: Lab, link: Link) -> Host:
    """Unplug a link at its end `b`, and plug a host in instead. Port `a` keeps its settings."""
    run("ovs-vsctl", "del-port", link.b.interface)
    lab.links.remove(link)
    for port in link.ports:
        port.switch.links.remove(link)
    return _host_with(lab, link.b.interface, link.a)


def _host_with(lab: Lab, interface: str, port: Port) -> Host:
    """A new host, which takes an interface away from the machine."""
    host = lab.new_host(port)
    run("ip", "link", "set", interface, "netns", host.node.pid)
    host.run("ip", "link", "set", interface, "name", host.interface, "address", host.mac)
    lab.bring_up(host)
    port.switch.hosts.append(host)
    return host


class VirtualRouter:
    """keepalived on each of `hosts`, for the length of a `with` block.

    They share the address `ip` and the virtual MAC `mac` by VRRP, with an advert every
    `interval` seconds. The first of `hosts` that runs is master, and takes over when it returns.
    """

    def __init__(
        self, lab: Lab, hosts: Sequence[Host], *, vrid: int = 1, interval: float = 0.2
    ) -> None:
        require("keepalived")
        if not 1 <= vrid <= 255:
            raise SetupError(f"a virtual router's id is from 1 to 255, not {vrid}")
        self.hosts = hosts
        self.ip = str(IPv4Address("10.255.0.0") + vrid)
        self.mac = f"00:00:5e:00:01:{vrid:02x}"
        self._lab, self._vrid, self._interval = lab, vrid, interval
        self._daemons: dict[Host, Daemon] = {}

    def __enter__(self) -> VirtualRouter:
        for host in self.hosts:
            self.start(host)
        return self

    def __exit__(self, *_: object) -> None:
        for host in list(self._daemons):
            self.stop(host)

    def start(self, host: Host) -> None:
        if host in self._daemons:
            raise LabError(f"keepalived is running on {host} already")
        # Or the host's own ARP requests would tie the shared address to its own MAC.
        host.run("tee", "/proc/sys/net/ipv4/conf/all/arp_announce", stdin="2")
        folder = Path(tempfile.mkdtemp(prefix="keepalived-", dir=self._lab.folder))
        (folder / "conf").write_text(self._configuration(host))
        command = ["keepalived", "--vrrp", "--dont-fork", "--log-console", "--no-syslog"]
        command += [f"--use-file={folder}/conf", f"--pid={folder}/pid", f"--vrrp_pid={folder}/vrrp"]
        log = self._lab.folder / f"keepalived-{host}-{self._vrid}.log"
        daemon = self._daemons[host] = Daemon([*within(host.node), *command], log)

        def started() -> bool:
            if not daemon.running:
                raise LabError(f"keepalived ended on {host}:\n{log.read_text()[-2000:]}")
            return self.mac in host.run("ip", "link")

        wait_for(started, f"keepalived to start on {host}")

    def stop(self, host: Host) -> None:
        """End keepalived on one host. A master resigns, so that the next takes over at once."""
        if host not in self._daemons:
            raise LabError(f"keepalived is not running on {host}")
        self._daemons.pop(host).stop()

    def masters(self) -> list[Host]:
        """The hosts that hold the address. Two do if adverts are not getting through."""
        return [host for host in self.hosts if host.run("ip", "address", "show", "to", self.ip)]

    def _configuration(self, host: Host) -> str:
        return f"""
            vrrp_instance gateway {{
                version 3
                interface {host.interface}
                use_vmac
                virtual_router_id {self._vrid}
                priority {200 - self.hosts.index(host)}
                advert_int {self._interval}
                virtual_ipaddress {{
                    {self.ip}/32
                }}
            }}
        """


def _ip(node: Any, *words: object) -> str:
    return run(*within(node), "ip", *words)


def _link_info(node: Any, interface: str) -> Any:
    return json.loads(_ip(node, "-json", "-details", "link", "show", interface))[0]["linkinfo"]
