"""Each part does what the real thing does, among learning switches with no controller."""

import pytest

from mininet_scenarios.edge import Bond, LinuxBridge, VirtualRouter, add_local_host, add_stray_cable
from mininet_scenarios.errors import SetupError
from mininet_scenarios.frames import BROADCAST, Capture, ethernet
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import unreachable
from mininet_scenarios.waiting import wait_for
from tests.mininet_scenarios.learning import copies, learning_switches, reach
from tests.parts import require

pytestmark = pytest.mark.lab

LLDP = {"to": "01:80:c2:00:00:0e", "ethertype": 0x88CC}


@pytest.fixture
def lab():
    with learning_switches() as lab:
        yield lab


def circles(lab, vlan=None):
    """Wait for one broadcast to come by many times. Call it last, as the storm goes on."""
    src, bystander = lab.hosts[:2]
    with bystander.capture() as capture:
        src.send(ethernet(BROADCAST, src.mac, b"round and round", vlan=vlan))
        return wait_for(lambda: len(capture.arrivals(b"round and round")) > 10, "a storm")


def hush(lab):
    """Flood only the tests' own frames, so that the hosts' chatter starts no storm before them."""
    for switch in lab.switches:
        switch.ofctl("add-flow", "priority=2,ipv6,actions=drop")


def test_hosts_behind_a_bridge_are_reached_through_its_uplink(lab):
    bridge = LinuxBridge(lab, lab.switch("a"))
    one, other, far = bridge.add_host(), bridge.add_host(quiet=True), lab.host("b")
    assert not unreachable(lab.pairs())
    [uplink] = bridge.uplinks
    uplink.cut()
    wait_for(lambda: not uplink.port.live, "the switch to lose carrier")
    assert reach(one, other)
    assert unreachable([(one, far)], patience=0.3)
    uplink.repair()
    assert reach(one, far)


def test_a_plain_bridge_with_two_uplinks_is_a_loop(lab):
    hush(lab)
    LinuxBridge(lab, *lab.switches)
    assert circles(lab)


def test_spanning_tree_blocks_one_uplink_and_uses_it_when_the_other_switch_fails(lab):
    bridge = LinuxBridge(lab, *lab.switches, stp=True)
    host = bridge.add_host()
    wait_for(lambda: bridge.states() == ["forwarding", "blocking"], "the second uplink to block")
    assert reach(host, lab.host("b"))
    assert copies(host, lab.host("b")) == 1
    lab.switch("a").fail()
    wait_for(lambda: bridge.states() == ["disabled", "forwarding"], "the second to take over")
    assert reach(host, lab.host("b"))


@pytest.mark.parametrize("pass_lldp", [False, True])
def test_a_bridge_passes_lldp_only_if_asked_to(lab, pass_lldp):
    bridge = LinuxBridge(lab, lab.switch("a"), pass_lldp=pass_lldp)
    assert copies(bridge.add_host(), bridge.add_host(), **LLDP) == int(pass_lldp)


def test_a_bridge_for_one_vlan_loops_that_vlan_alone(lab):
    bridge = LinuxBridge(lab, lab.switch("a"), vlan=7)
    ends = lab.host("b"), bridge.add_host()
    assert [copies(*ends, vlan=vlan, marker_vlan=7) for vlan in (None, 8, 7)] == [0, 0, 1]
    bridge.add_uplink(lab.switch("b"))
    assert copies(lab.host("a"), lab.host("b")) == 1
    assert circles(lab, vlan=7)


def test_a_stray_cable_is_a_loop_and_no_link_of_the_lab(lab):
    hush(lab)
    cable = add_stray_cable(lab, *lab.switches, ports=(8, 9))
    assert [port.number for port in cable.ports] == [8, 9]
    assert cable not in lab.links
    assert circles(lab)


def test_a_host_on_the_local_port_is_reached_through_that_port_alone(datapath):
    with learning_switches(datapath) as lab:
        switch, far = lab.switch("a"), lab.host("b")
        local = add_local_host(lab, switch)
        assert reach(local, far)
        assert f"LOCAL({switch.bridge}): addr:{local.mac}" in switch.ofctl("show")
        assert local.mac in far.run("ip", "neighbour", "show", local.ip)
        switch.ofctl("del-flows")
        far.run("ip", "neighbour", "flush", "all")
        wait_for(lambda: unreachable([(far, local)], patience=0.3), "traffic to stop")
        with pytest.raises(SetupError, match="only one"):
            add_local_host(lab, lab.switch("b"))


def test_a_virtual_mac_moves_to_the_next_router_and_back(lab):
    require("keepalived")
    routers = first, second = lab.host("a"), lab.host("b")
    client = lab.add_host(lab.switch("b"))

    def served_by(router):
        wait_for(lambda: gateway.masters() == [router], f"{router} alone to be master")
        client.run("ping", "-c", 1, "-i", 0.2, "-w", 20, gateway.ip)
        return gateway.mac in client.run("ip", "neighbour", "show", gateway.ip)

    with VirtualRouter(lab, routers) as gateway:
        assert served_by(first)
        gateway.stop(first)
        assert served_by(second)
        gateway.start(first)
        assert served_by(first)
        lab.link("a", "b").silence()
        wait_for(lambda: gateway.masters() == [first, second], "both to be master")
    assert gateway.masters() == []


def legs_used(bond, dst):
    """The legs that 64 UDP flows leave on."""
    with Capture.everywhere() as capture, bond.host.open() as sender:
        for port in range(5000, 5064):
            sender.sendto(b"which leg", (dst.ip, port))
        ends = {leg.port.interface: leg for leg in bond.legs}

        def seen():
            return [ends[name] for name, _ in capture.arrivals(b"which leg") if name in ends]

        wait_for(lambda: len(seen()) >= 64, "the packets to leave")
    return set(seen())


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("mode", "switches", "sending"),
    [("active-backup", "ab", 1), ("balance-xor", "aa", 2), ("802.3ad", "aa", 2)],
)
def test_a_bond_sends_on_the_legs_of_its_mode_and_survives_losing_one(mode, switches, sending):
    with learning_switches("kernel") as lab:
        bond, far = Bond(lab, *map(lab.switch, switches), mode=mode), lab.host("b")
        first, second = bond.legs
        wait_for(lambda: bond.active() == bond.legs[:sending], "the bond to form")
        assert reach(bond.host, far)
        bond.host.pin_neighbours([far])
        wait_for(lambda: legs_used(bond, far) == set(bond.active()), "flows on each active leg")
        assert ("status: active negotiated" in run("ovs-appctl", "lacp/show")) == (
            mode == "802.3ad"
        )
        first.cut()
        wait_for(lambda: bond.active() == [second], "the second leg to be the only one")
        assert reach(bond.host, far)
        first.repair()
        wait_for(lambda: bond.active() == bond.legs[:sending], "the first leg to return")


def test_parts_that_cannot_be_built_are_refused(lab):
    a, b = lab.switches
    with pytest.raises(SetupError, match="one switch"):
        Bond(lab, a, b, mode="802.3ad")
    with pytest.raises(SetupError, match="two legs"):
        Bond(lab, a, mode="active-backup")
    with pytest.raises(SetupError, match="not lacp"):
        Bond(lab, a, a, mode="lacp")
    with pytest.raises(SetupError, match="not 4095"):
        LinuxBridge(lab, a, vlan=4095)
    with pytest.raises(SetupError, match="needs an uplink"):
        LinuxBridge(lab).add_host()
