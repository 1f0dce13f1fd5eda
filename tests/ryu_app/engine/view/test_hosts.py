from ipaddress import ip_address

import networkx as nx
import pytest

from ryu_app.domain.settings import Limits, Timers
from ryu_app.openflow.rules import ETH_ARP, ETH_IPV6
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST, Bench, Host


def location(bench, number):
    return next(h.at for h in bench.snapshot().hosts if h.mac == bench.hosts[number].mac)


def test_a_host_that_has_never_spoken_is_reached_by_flooding_and_its_answer_gets_a_route():
    bench = Bench(nx.cycle_graph(4))
    assert bench.send(1, 3) == [2, 3, 4]
    assert bench.send(3, 1) == [1]
    assert bench.route(1, 3).protection == "protected"


def test_hosts_on_one_switch_need_no_route():
    bench = Bench(nx.path_graph(2))
    bench.add_host(3, 1)
    bench.settle()
    bench.warm_up([(1, 3)])
    assert bench.reaches(1, 3)
    assert bench.snapshot().routes == ()


def test_a_host_is_shown_with_the_address_in_its_first_frame():
    bench = Bench(nx.path_graph(2))
    arp = bytes(14) + bytes([10, 0, 0, 9]) + bytes(10)
    bench.inject(bench.hosts[1].at, Packet(2, BROADCAST, ETH_ARP, (30,), payload=arp))
    bench.pump()
    assert [host.address for host in bench.snapshot().hosts] == ["10.0.0.9"]


def test_traffic_follows_a_host_from_its_first_frame():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    for dpid in (3, 4, 1):
        bench.add_host(3, dpid)
        bench.run(0.6)
        bench.send(3, BROADCAST)
        assert [bench.send(src, 3) for src in (1, 2, 4)] == [[3]] * 3


def test_a_mac_that_flaps_stops_changing_rules_and_loses_no_frame():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    homes = [bench.hosts[1]._replace(at=bench.hosts[2].at), bench.hosts[1]]
    for turn in range(20):
        bench.hosts[1], writes = homes[turn % 2], bench.writes()
        assert {3, 4} <= set(bench.send(1, BROADCAST))
        assert 1 in bench.send(3, 1)
        assert turn < 4 or bench.writes() == writes
        bench.run(0.1)
    (warning,) = bench.snapshot().warnings
    assert (warning.kind, "bond" in warning.text) == ("host_flapping", True)
    assert bench.count("limiter_drops", "host_moves")
    bench.run(10)
    assert 1 in bench.send(3, 1)
    bench.send(1, BROADCAST)
    assert (location(bench, 1), bench.send(3, 1)) == (homes[1].at, [1])


def test_one_port_cannot_use_up_the_hosts_or_the_controller():
    bench = Bench(nx.cycle_graph(3), limits=Limits(hosts_per_port=20, requests_per_port=100))
    for number in range(3000):
        bench.inject(bench.hosts[1].at, Packet(0x040000000000 + number, 0x060000000000 + number))
    bench.pump()
    assert len(bench.snapshot().hosts) == 20
    assert bench.count("limiter_drops", "hosts") == 80
    assert bench.count("limiter_drops", "requests") == 2900
    assert bench.snapshot().flows == 0
    bench.send(3, BROADCAST)
    assert bench.send(2, 3) == [3]


def test_the_number_of_hosts_is_bounded_in_all():
    bench = Bench(nx.cycle_graph(3), limits=Limits(hosts=2))
    assert [bench.send(src, BROADCAST) for src in (1, 2, 3)] == [[2, 3], [1, 3], []]


def test_a_frame_tagged_with_a_live_label_does_not_enter_that_route():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    for label in bench.route(1, 3).labels:
        assert bench.send(2, 4, vlans=(label,)) == bench.send(1, 4, vlans=(label,)) == [4]


def test_a_silent_host_is_forgotten_unless_traffic_still_goes_to_it():
    bench = Bench(nx.cycle_graph(3), timers=Timers(audit_interval=1, flow_idle=3, host_idle=5))
    bench.warm_up()
    for _ in range(10):
        assert bench.send(1, 2) == [2]
        bench.run(1)
    assert {host.at.switch for host in bench.snapshot().hosts} == {1, 2}


@pytest.fixture
def bench():
    bench = Bench(nx.cycle_graph(4), timers=Timers(audit_interval=2))
    bench.warm_up()
    bench.settle()
    return bench


def reached(bench, src, dst, **fields):
    """The ports that a frame leaves by, through the tables alone."""
    trace = bench.fabric.trace(bench.hosts[src].at, bench.packet(src, dst, **fields))
    return [end for end, _ in trace.delivered]


def test_traffic_to_a_silent_host_whose_cable_has_bounced_stays_in_the_switches(bench):
    at = bench.hosts[3].at
    bench.set_port(at, carrier=False)
    bench.run(0.2)
    bench.set_port(at)
    bench.run(1)
    assert at in reached(bench, 1, 3)
    with bench.delivering([(1, 2)], flooding=False):
        bench.restart()
        bench.settle()
        bench.cut(bench.link(2, 3))
        bench.settle()
    assert at in reached(bench, 1, 3)
    bench.send(3, BROADCAST)
    assert reached(bench, 1, 3) == [at]


def test_an_unknown_mac_that_is_asked_for_again_is_flooded_by_the_switch_through_a_meter(bench):
    at = bench.add_host(9, 3).at
    bench.run(1)
    assert bench.send(1, 9) == bench.send(1, 9) == [2, 3, 4, 9]
    walk = bench.walk(1, 9)
    rule = bench.switches[1].rules[walk.visits[0].verdict.rules[2]]
    assert (at in reached(bench, 1, 9), bench.switches[1].meters[rule.meter]) == (True, 10_000)


@pytest.mark.parametrize("restart", [False, True])
def test_one_mac_may_be_on_two_switches_in_two_vlans(bench, restart):
    gateway = 0x00005E000101
    bench.hosts[10], bench.hosts[20] = (Host(gateway, bench.add_port(dpid)) for dpid in (2, 3))
    bench.run(1)
    for _ in range(6):
        for vlan in (10, 20):
            assert 1 in bench.send(vlan, BROADCAST, vlans=(vlan,))
            for src in (1, 2, 3):
                assert bench.send(src, vlan, vlans=(vlan,)) == [vlan]
    if restart:
        bench.settle()
        writes = bench.writes()
        bench.restart()
        bench.settle()
        assert bench.writes() == writes
    for vlan in (10, 20):
        assert reached(bench, 1, vlan, vlans=(vlan,)) == [bench.hosts[vlan].at]
    found = {(each.vlan, each.at) for each in bench.snapshot().hosts if each.mac == gateway}
    assert found == {(vlan, bench.hosts[vlan].at) for vlan in (10, 20)}
    assert bench.snapshot().warnings == ()


def test_a_mac_on_two_ports_of_one_switch_in_two_vlans_is_reached_in_both(bench):
    bench.hosts[10], bench.hosts[20] = (Host(0x020000000099, bench.add_port(3)) for _ in range(2))
    bench.run(1)
    for vlan in (10, 20) * 4:
        bench.send(vlan, BROADCAST, vlans=(vlan,))
    for vlan in (10, 20):
        assert vlan in bench.send(1, vlan, vlans=(vlan,))
    assert bench.count("limiter_drops", "host_moves") == 0


def bonded(bench):
    """Host 3 with a second leg, which goes by the number 33."""
    bench.hosts[33] = bench.hosts[3]._replace(at=bench.add_port(3))
    bench.run(1)
    for leg in (33, 3) * 3:
        assert bench.send(leg, 1) == [1]


@pytest.mark.parametrize("restart", [False, True])
def test_a_bond_sends_on_both_legs_and_gets_each_frame_once_on_a_live_one(bench, restart):
    bonded(bench)
    if restart:
        writes = bench.writes()
        bench.restart()
        bench.settle()
        assert bench.writes() == writes
    assert bench.snapshot().warnings == ()
    bench.stop()
    assert bench.send(3, 1) == bench.send(33, 1) == [1]
    assert bench.send(3, BROADCAST) == bench.send(33, BROADCAST) == [1, 2, 4]
    (leg,) = bench.send(1, 3)
    bench.set_port(bench.hosts[leg].at, carrier=False)
    assert bench.send(1, 3) == [{3: 33, 33: 3}[leg]]


def test_what_was_taken_for_a_bond_follows_the_port_that_goes_on_sending(bench):
    bonded(bench)
    for port in (3, 33, 3):
        for _ in range(6):
            bench.send(port, 1)
            bench.run(1)
        assert bench.send(1, 3) == [port]


def test_what_a_host_said_while_its_port_was_probed_is_learned_and_sent_on(bench):
    at = bench.add_host(3, 1).at
    announcement = bench.packet(3, BROADCAST, payload=b"once")
    bench.inject(at, announcement)
    bench.received.clear()
    bench.run(0.6)
    assert location(bench, 3) == at
    assert (bench.hosts[2].at, announcement) in bench.received


def arp(bench, number, address, dst=BROADCAST):
    mac = bench.hosts[number].mac.to_bytes(6, "big")
    payload = bytes(8) + mac + ip_address(address).packed + bytes(10)
    bench.received.clear()
    bench.inject(
        bench.hosts[number].at, bench.packet(number, dst, eth_type=ETH_ARP, payload=payload)
    )
    bench.pump()


def addresses(bench):
    return {each.mac & 0xFF: each.addresses for each in bench.snapshot().hosts if each.addresses}


def test_an_address_follows_arp_and_the_frame_is_sent_on_once(bench):
    arp(bench, 1, "10.0.0.1")
    assert len(bench.received) == 3
    arp(bench, 2, "10.0.0.2", dst=1)
    assert len(bench.received) == 1
    arp(bench, 2, "10.0.0.1")
    assert addresses(bench) == {2: ("10.0.0.1", "10.0.0.2")}


def test_an_address_follows_neighbour_advertisements_but_ipv4_is_the_one_shown(bench):
    arp(bench, 1, "10.0.0.1")
    payload = bytes(6) + bytes([58]) + bytes(33) + bytes([136]) + bytes(7)
    payload += ip_address("2001:db8::1").packed
    bench.inject(
        bench.hosts[1].at,
        bench.packet(1, 2, eth_type=ETH_IPV6, ip_proto=58, icmp_type=136, payload=payload),
    )
    bench.pump()
    (host,) = (each for each in bench.snapshot().hosts if each.addresses)
    assert (host.address, host.addresses) == ("10.0.0.1", ("2001:db8::1", "10.0.0.1"))


def test_a_flood_of_arp_passes_whole_while_its_copies_are_paused(bench):
    for _ in range(150):
        arp(bench, 1, "10.0.0.1")
        assert len(bench.received) == 3
    arp(bench, 1, "10.0.0.7")
    assert addresses(bench) == {1: ("10.0.0.1",)}
    bench.run(11)
    arp(bench, 1, "10.0.0.7")
    assert addresses(bench) == {1: ("10.0.0.7", "10.0.0.1")}


@pytest.mark.parametrize("dst", [BROADCAST, 0x020000000003])
def test_a_frame_too_large_to_be_sent_out_again_is_dropped_and_counted(bench, dst):
    bench.add_host(9, 1)
    bench.run(1)
    dropped = bench.count("flow_requests", "dropped")
    bench.inject(bench.hosts[9].at, bench.packet(9, dst, payload=bytes(65_479)))
    bench.pump()
    assert bench.count("flow_requests", "dropped") == dropped + 1
