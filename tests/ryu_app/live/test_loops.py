"""Cabling that joins two edge ports. Each test has its own lab, since a storm would outlast it."""

import networkx as nx
import pytest

from mininet_scenarios.edge import LinuxBridge, add_stray_cable
from mininet_scenarios.frames import BROADCAST
from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    copies_of_a_broadcast,
    eventually,
    flush,
    is_loop_probe,
    let_probes_pass,
    marked,
    place,
    port_name,
    port_state,
    ports_named,
    tally,
    the_warning,
    undisturbed,
    wait_until_served,
    warnings,
)

pytestmark = pytest.mark.lab

PINNED = 8, 9
MISSED_PROBES = 4


@pytest.fixture
def network():
    switches = {f"{n:016x}": {"name": f"s{n}", "edge_ports": list(PINNED)} for n in (1, 2)}
    config = {"timers": {**QUICK, "missed_probes": MISSED_PROBES}, "switches": switches}
    with Lab("ring:3", config=config) as lab:
        yield lab


def blocked(lab):
    switches = lab.controller.api("topology")["switches"]
    return {
        f"{s['id']}:{p['number']}" for s in switches for p in s["ports"] if p["state"] == "blocked"
    }


def decided(lab, *ports):
    """Wait until each port is either served or blocked."""
    wait_for(lambda: {port_state(lab, p) for p in ports} <= {"edge", "blocked"}, "the ports' roles")
    lab.settle()


def assert_no_storm(lab, **header):
    assert copies_of_a_broadcast(lab.host("s1"), lab.host("s3"), **header) < 100
    assert not unreachable(both_ways(lab.pairs()))


def assert_blocks(lab, port, other):
    warning = the_warning(lab, "loop")
    assert (place(warning), ports_named(warning)) == (port.id, {port.id, other.id})
    assert blocked(lab) == {port.id}
    lab.settle()


def outlast_a_block(lab, each_time=lambda: None):
    """Wait for longer than a block lasts when nothing renews it."""
    with lab.host("s3").capture() as capture:

        def over():
            each_time()
            return sum(is_loop_probe(a.frame) for a in capture.arrivals()) > MISSED_PROBES + 1

        wait_for(over, "several rounds of loop probes")


def test_a_bridge_with_spanning_tree_blocks_its_own_uplink_and_uses_it_when_the_other_fails(lab):
    bridge = LinuxBridge(lab, lab.switch("s1"), lab.switch("s2"), stp=True)
    bridge.add_host()
    wait_for(lambda: set(bridge.states()) <= {"forwarding", "blocking"}, "spanning tree to settle")
    assert_no_storm(lab)
    eventually(lambda: (bridge.states(), blocked(lab)), (["forwarding", "blocking"], set()))
    bridge.uplinks[0].cut()
    eventually(bridge.states, ["disabled", "forwarding"])
    assert not unreachable(both_ways(lab.pairs()))


def test_the_second_uplink_of_a_plain_bridge_is_blocked_and_named_until_the_first_fails(lab, since):
    bridge = LinuxBridge(lab, lab.switch("s2"))
    host = bridge.add_host()
    wait_until_served(lab, host.port)
    first, second = bridge.uplinks[0], bridge.add_uplink(lab.switch("s1"))
    decided(lab, second.port)
    assert_no_storm(lab)
    assert_blocks(lab, second.port, first.port)
    assert copies_of_a_broadcast(host, lab.host("s3")) == 1

    names = port_name(second.port), port_name(first.port)
    [event] = since.events("loop")
    for text in (event["text"], lab.controller.twinpath("status")):
        assert all(name in text for name in names)
    assert lab.controller.metric("twinpath_warnings", kind="loop") == 1
    assert lab.controller.metric("twinpath_warning_info", place=names[0], others=names[1]) == 1

    first.cut()
    assert not unreachable(both_ways(lab.pairs()))
    eventually(lambda: (blocked(lab), warnings(lab, "loop")), (set(), []))


def test_one_of_two_uplinks_that_come_up_together_is_blocked(lab):
    bridge = LinuxBridge(lab)
    uplinks = [bridge.add_uplink(lab.switch(name), attached=False) for name in ("s1", "s2")]
    for uplink in uplinks:
        uplink.cut()
        bridge.attach(uplink)
    eventually(lambda: [port_state(lab, each.port) for each in uplinks], ["down", "down"])
    bridge.add_host()
    for uplink in uplinks:
        uplink.repair()
    decided(lab, *(each.port for each in uplinks))
    assert_no_storm(lab)
    assert ports_named(the_warning(lab, "loop")) == {each.port.id for each in uplinks}
    assert len(blocked(lab)) == 1


@pytest.mark.parametrize("far_switch", ["s1", "s2"])
def test_one_end_of_a_cable_between_pinned_ports_is_blocked(lab, far_switch):
    cable = add_stray_cable(lab, lab.switch("s1"), lab.switch(far_switch), ports=PINNED)
    decided(lab, *cable.ports)
    assert_no_storm(lab)
    assert ports_named(the_warning(lab, "loop")) == {port.id for port in cable.ports}
    assert len(blocked(lab)) == 1
    cable.cut()
    eventually(lambda: (blocked(lab), warnings(lab, "loop")), (set(), []))


def test_a_loop_within_one_vlan_is_blocked_and_stays_so(lab, since):
    bridge = LinuxBridge(lab, lab.switch("s1"), lab.switch("s2"), vlan=7)
    lower, higher = (uplink.port for uplink in bridge.uplinks)
    wait_until_served(lab, lower, higher)
    assert_no_storm(lab, vlan=7)
    assert_blocks(lab, higher, lower)
    outlast_a_block(lab)
    assert blocked(lab) == {higher.id}
    assert copies_of_a_broadcast(lab.host("s1"), lab.host("s3"), vlan=7) == 1
    assert len(since.events("loop")) == 1


@pytest.mark.parametrize("far_switch", ["s1", "s2"])
def test_a_loop_that_closes_and_opens_with_no_change_of_carrier_is_blocked(lab, far_switch):
    bridge = LinuxBridge(lab, lab.switch("s1"))
    bridge.add_host()
    first, second = bridge.uplinks[0], bridge.add_uplink(lab.switch(far_switch), attached=False)
    wait_until_served(lab, first.port, second.port)
    assert not unreachable(both_ways(lab.pairs()))

    bridge.attach(second)
    assert_no_storm(lab)
    assert_blocks(lab, second.port, first.port)

    bridge.detach(first)
    assert not unreachable(both_ways(lab.pairs()))
    eventually(lambda: (blocked(lab), warnings(lab, "loop")), (set(), []))


@pytest.mark.parametrize("vlan", [None, 7])
def test_a_block_holds_through_a_restart(lab, vlan):
    bridge = LinuxBridge(lab, lab.switch("s1"), vlan=vlan)
    wait_until_served(lab, bridge.uplinks[0].port)
    first, second = bridge.uplinks[0], bridge.add_uplink(lab.switch("s2"))
    decided(lab, second.port)
    assert_no_storm(lab, vlan=vlan)
    assert_blocks(lab, second.port, first.port)
    src, bystander = lab.host("s1"), lab.host("s3")
    flush(src, bystander, BROADCAST, vlan=vlan)
    lab.settle()
    marks = []

    def broadcast():
        frame, mark = marked(BROADCAST, src.mac, vlan=vlan)
        src.send(frame)
        marks.append(mark)

    with bystander.capture() as capture:
        lab.controller.kill()
        broadcast()
        lab.controller.launch()
        outlast_a_block(lab, broadcast)
        flush(src, bystander, BROADCAST, vlan=vlan)
    assert tally(capture, marks) == {1: len(marks)}
    assert_blocks(lab, second.port, first.port)


def test_a_host_that_replays_its_own_loop_probe_gets_no_other_port_blocked(lab):
    replayer, *others = lab.hosts
    lab.warm_up(lab.pairs())
    with replayer.capture() as own, others[0].capture() as elsewhere, undisturbed(others):
        for source in (None, *(host.mac for host in others)):
            seen = len(own.arrivals())
            probe = wait_for(
                lambda seen=seen: [
                    a.frame for a in own.arrivals()[seen:] if is_loop_probe(a.frame)
                ],
                "a loop probe",
            )[-1]
            if source:
                probe = probe[:6] + bytes.fromhex(source.replace(":", "")) + probe[12:]
            replayer.send(*[probe] * 5)
            let_probes_pass(lab.links[0], 2)
            assert blocked(lab) <= {replayer.port.id}
            assert not elsewhere.arrivals(probe[12:])  # so no other host could be made to echo it
    assert all(ports_named(each) == {replayer.port.id} for each in warnings(lab, "loop"))
    assert not unreachable(both_ways(lab.pairs()))


def test_a_loop_that_carries_only_a_provider_s_tags_is_blocked(lab):
    bridge = LinuxBridge(lab, lab.switch("s1"))
    bridge.drop("ether type != 0x88a8")
    first, second = bridge.uplinks[0], bridge.add_uplink(lab.switch("s2"))
    decided(lab, first.port, second.port)
    assert_no_storm(lab, vlan=50, tag_type=0x88A8)
    eventually(lambda: len(blocked(lab)), 1)


def test_a_new_loop_through_a_switch_that_is_off_control_is_blocked(lab):
    bridge = LinuxBridge(lab, lab.switch("s2"))
    decided(lab, bridge.uplinks[0].port)
    lab.warm_up(lab.pairs())
    lab.switch("s2").disconnect()
    the_warning(lab, "switch_disconnected")
    second = bridge.add_uplink(lab.switch("s1"))
    assert place(the_warning(lab, "loop")) == second.port.id
    assert not unreachable(both_ways(lab.pairs()))
    bridge.uplinks[0].cut()
    eventually(lambda: blocked(lab), set())


def test_traffic_leaves_a_line_that_is_looped_back_though_its_counters_rise():
    with Lab(nx.Graph(["ab", "bc"]), config={"timers": QUICK}) as lab:
        line = LinuxBridge(lab, lab.switch("a"), lab.switch("c"), pass_lldp=True)
        ends = lab.host("a"), lab.host("c")
        eventually(lambda: lab.controller.api("status")["links"]["up"], 3)
        lab.warm_up([ends])
        eventually(lambda: lab.controller.api("status")["routes"]["protected"], 1)
        with Stream(*ends), Stream(*ends[::-1]):
            line.loop_back()
            eventually(lambda: lab.controller.api("status")["routes"]["protected"], 0)
            assert not unreachable(both_ways([ends]))
        assert warnings(lab, "switch_missing") == []
