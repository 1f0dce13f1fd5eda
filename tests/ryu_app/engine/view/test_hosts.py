import networkx as nx

from ryu_app.domain.settings import Limits, Timers
from ryu_app.openflow.rules import ETH_ARP
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST, Bench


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


def test_a_mac_that_flaps_stays_put_for_a_while():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    places = [bench.hosts[2].at, bench.hosts[1].at]
    for at in places * 10:
        bench.inject(at, bench.packet(1, BROADCAST))
        bench.run(0.1)
    assert (location(bench, 1), bench.count("limiter_drops", "host_moves")) == (places[0], 9)
    bench.run(10)
    bench.send(1, BROADCAST)
    assert location(bench, 1) == places[1]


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
