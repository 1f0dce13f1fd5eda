import networkx as nx
import pytest
from os_ken.lib.packet import lldp as standard

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import SwitchSettings
from ryu_app.engine.view import lldp
from ryu_app.openflow.rules import ETH_LLDP, MAX_PORT
from ryu_app.simulator.switch import Packet
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, KEY, NEAREST_BRIDGE, Bench
from tests.ryu_app.emulated import to_packet


def states(bench):
    return {view.link: view.state for view in bench.snapshot().links}


def role(bench, end):
    (switch,) = (each for each in bench.snapshot().switches if each.dpid == end.switch)
    return next(port.role for port in switch.ports if port.number == end.port)


def overheard(bench, number, *, loop_probe=False):
    """The next probe that reaches a host."""

    def found():
        heard = (packet for end, packet in bench.received if end == bench.hosts[number].at)
        return next(
            (each for each in heard if (each.eth_dst != NEAREST_BRIDGE) == loop_probe), None
        )

    bench.received.clear()
    bench.run_until(found)
    return found()


def test_a_probe_is_lldp_that_others_can_read():
    frame = lldp.builder(PortId(0xAB, 7), 1, KEY, echo=False)(5)
    chassis, port, *_ = standard.lldp.parser(frame[14:])[0].tlvs
    assert (chassis.chassis_id, port.port_id) == (b"dpid:00000000000000ab", b"7")
    assert lldp.parse(frame[14:], KEY) == lldp.Probe(PortId(0xAB, 7), 5)


def test_links_and_port_roles_are_found():
    bench = Bench(nx.cycle_graph(4))
    assert states(bench) == dict.fromkeys(bench.links, "up")
    assert {role(bench, host.at) for host in bench.hosts.values()} == {"edge"}
    assert {role(bench, end) for link in bench.links for end in link} == {"fabric"}


def test_ids_and_ports_work_over_their_whole_range_and_parallel_links_protect_each_other():
    bench = Bench(nx.Graph(), start=False)
    for number, dpid in enumerate((0, 2**64 - 1), 1):
        bench.add_switch(dpid)
        bench.add_host(number, dpid, MAX_PORT - 1)
    bench.add_link(0, 2**64 - 1, (1, MAX_PORT))
    bench.add_link(0, 2**64 - 1, (MAX_PORT, 65535))
    bench.add_link(0, 0, (70000, 70001))
    bench.restart()
    bench.settle()
    bench.warm_up()
    route = bench.route(0, 2**64 - 1)
    assert route.protection == "protected"
    checks.assert_protection_is_true(bench, 1, 2, route, exactly=True)
    assert bench.send(1, BROADCAST) == [2]


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("forged", lambda payload: payload[:-3] + bytes([payload[-3] ^ 1]) + payload[-2:]),
        ("malformed", lambda payload: payload[:-10]),
        ("unsigned", lambda payload: payload[: payload.index(b"\x02tp") - 2] + b"\0\0"),
    ],
)
def test_spoilt_lldp_from_a_host_is_counted_and_goes_nowhere(reason, spoil):
    bench = Bench(nx.cycle_graph(3))
    probe = overheard(bench, 1)
    bench.received.clear()
    for dst in (probe.eth_dst, BROADCAST):
        bench.inject(bench.hosts[2].at, probe._replace(eth_dst=dst, payload=spoil(probe.payload)))
    bench.pump()
    assert bench.count("lldp_rejected", reason) == 2
    assert (bench.received, len(states(bench))) == ([], 3)


def test_a_probe_is_no_good_on_its_own_port_or_once_it_is_old():
    bench = Bench(nx.cycle_graph(3))
    probe = overheard(bench, 1)
    bench.inject(bench.hosts[1].at, probe)
    bench.run(60)
    bench.inject(bench.hosts[2].at, probe)
    bench.pump()
    assert bench.count("lldp_rejected", "replayed") == 2
    assert role(bench, bench.hosts[1].at) == role(bench, bench.hosts[2].at) == "edge"


def test_a_probe_signed_with_another_key_makes_no_link():
    bench = Bench(nx.cycle_graph(3))
    genuine = lldp.parse(overheard(bench, 1).payload, KEY)
    forged = lldp.builder(genuine.sender, 1, b"another key", echo=False)(genuine.stamp)
    bench.inject(bench.hosts[2].at, to_packet(forged))
    bench.pump()
    assert (bench.count("lldp_rejected", "forged"), len(states(bench))) == (1, 3)


def test_a_pinned_port_stays_an_edge_port_even_for_a_relayed_probe():
    bench = Bench(nx.cycle_graph(3), switches={2: SwitchSettings(edge_ports=frozenset([1]))})
    bench.inject(bench.hosts[2].at, overheard(bench, 1))
    bench.pump()
    assert bench.count("lldp_rejected", "edge_port") == 1
    assert role(bench, bench.hosts[1].at) == role(bench, bench.hosts[2].at) == "edge"


def test_frames_for_bridges_are_never_forwarded_except_those_of_spanning_tree():
    bench = Bench(nx.cycle_graph(3))
    for _ in ("from an unknown host", "from a known one"):
        for dst in (*range(0x0180C2000001, 0x0180C2000010), 0x002320000001):
            assert bench.send(1, dst) == []
        assert bench.send(1, 0x0180C2000000) == [2, 3]
    assert bench.send(1, 0x0180C2000010) == [2, 3]
    assert bench.send(1, BROADCAST, eth_type=ETH_LLDP, vlans=(7,)) == []


def test_hosts_learned_on_a_port_go_when_it_proves_to_be_a_fabric_port():
    bench = Bench(nx.path_graph(2))
    port = bench.add_port(2)
    bench.settle()
    bench.inject(port, Packet(0x021111111111, BROADCAST))
    bench.pump()
    assert [host.at for host in bench.snapshot().hosts] == [port]
    bench.add_switch(3)
    bench.plug(port, bench.add_port(3))
    bench.connect(3)
    bench.settle()
    assert (bench.snapshot().hosts, role(bench, port)) == ((), "fabric")


def test_a_switch_s_own_interface_is_no_host():
    bench = Bench(nx.path_graph(2))
    bench.inject(bench.hosts[1].at, Packet(bench.switches[2].ports[2].mac, BROADCAST))
    bench.pump()
    assert bench.snapshot().hosts == ()


@pytest.mark.parametrize("ends", [slice(0, 1), slice(1, 2), slice(0, 2)])
def test_missed_probes_move_traffic_off_a_silent_link(ends):
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    link = bench.link(1, 2)
    bench.fabric.silent.update(link[ends])
    assert bench.run_until(lambda: bench.reaches(1, 2) and bench.reaches(2, 1)) < 3
    bench.run(60)
    assert (states(bench)[link], role(bench, link.a)) == ("down", "fabric")


def test_a_port_that_is_not_live_is_down_at_once_where_the_switch_reports_liveness():
    bench = Bench(nx.cycle_graph(3))
    bench.set_port(bench.links[0].a, live=False)
    bench.pump()
    assert states(bench)[bench.links[0]] == "down"


def test_a_switch_that_never_reports_liveness_is_judged_by_carrier():
    bench = Bench(nx.cycle_graph(3), start=False)
    for switch in bench.switches.values():
        switch.ports = {number: port._replace(live=False) for number, port in switch.ports.items()}
    bench.restart()
    bench.settle()
    assert states(bench) == dict.fromkeys(bench.links, "up")


def test_a_fabric_port_can_be_given_to_a_host():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    link = bench.link(1, 2)
    bench.cut(link)
    bench.pump()
    del bench.fabric.peers[link.a], bench.fabric.peers[link.b]
    bench.hosts[3] = bench.hosts[3]._replace(at=link.a)
    bench.set_port(link.a)
    bench.run(3)
    assert (role(bench, link.a), link in states(bench)) == ("edge", False)
    assert bench.send(3, BROADCAST) == [1, 2, 4]


@pytest.mark.parametrize("jump", [60, 86400])
def test_a_pause_kills_no_link(jump):
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    bench.run(0.4)
    bench.tick()  # with probes under way
    bench.now += jump
    bench.tick()
    bench.run(5)
    assert not [event for event in bench.snapshot().events if event.level != "info"]


def test_a_slow_switch_loses_no_link():
    bench = Bench(nx.cycle_graph(4))
    bench.switches[2].wires[0].stalled = True
    bench.run(8)
    bench.switches[2].wires[0].stalled = False
    bench.run(3)
    assert not [event for event in bench.snapshot().events if event.level != "info"]


def hold_after_a_flap(bench, link):
    bench.cut(link)
    bench.run(0.1)
    bench.repair(link)
    bench.run_until(lambda: states(bench)[link] == "held")
    return round(bench.run_until(lambda: states(bench)[link] == "up"))


def test_the_hold_down_grows_with_each_flap_and_is_forgiven_in_time():
    bench = Bench(nx.cycle_graph(3))
    assert [hold_after_a_flap(bench, bench.links[0]) for _ in range(7)] == [2, 4, 8, 16, 32, 60, 60]
    bench.run(140)
    assert hold_after_a_flap(bench, bench.links[0]) == 2


@pytest.mark.parametrize("graph", [nx.cycle_graph(4), nx.path_graph(3)], ids=["ring", "bridge"])
def test_a_flapping_link_causes_no_storm_of_rule_changes(graph):
    bench = Bench(graph)
    bench.warm_up()
    link = bench.link(1, 2)
    bench.cut(link)
    bench.settle()
    before = bench.writes()
    for _ in range(30):
        bench.repair(link)
        bench.run(0.2)
        assert bench.reaches(1, 2)
        bench.cut(link)
        bench.run(0.1)
    assert bench.writes() == before
