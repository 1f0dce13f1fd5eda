"""Loops between edge ports are found, blocked, named, and let go again."""

import networkx as nx
import pytest

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import SwitchSettings
from tests.ryu_app.bench import BROADCAST, NEAREST_BRIDGE, Bench
from tests.ryu_app.engine.view.test_discovery import overheard
from tests.ryu_app.engine.view.test_ports import state


@pytest.fixture
def bench():
    pinned = {dpid: SwitchSettings(edge_ports=frozenset([9])) for dpid in (1, 3)}
    bench = Bench(nx.cycle_graph(4), switches=pinned)
    bench.warm_up()
    bench.settle()
    return bench


def loops(bench):
    found = (each for each in bench.snapshot().warnings if each.kind == "loop")
    return [(PortId(each.switch, each.port), *each.others) for each in found]


def uplinks(bench, *switches, **options):
    ends = [bench.add_port(dpid) for dpid in switches]
    bench.add_bridge(*ends, **options)
    return ends


def assert_calm(bench):
    assert bench.send(2, BROADCAST) == [1, 3, 4]
    bench.warm_up()


def test_a_bridge_with_two_uplinks_never_gets_both(bench):
    low, high = uplinks(bench, 1, 3)
    with bench.delivering():
        bench.run(2)
    assert loops(bench) == [(high, low)]
    assert_calm(bench)
    bench.run(30)
    assert [event.kind for event in bench.snapshot().events].count("loop") == 1


def test_a_second_uplink_is_the_one_blocked_even_if_it_is_the_lower(bench):
    first = bench.add_port(3)
    bench.run(1)
    second = bench.add_port(1)
    bench.add_bridge(first, second)
    bench.run(3)
    assert loops(bench) == [(second, first)]


def test_when_the_uplink_in_service_fails_exactly_one_other_takes_over(bench):
    first, second, third = uplinks(bench, 1, 2, 3)
    bench.run(2)
    bench.set_port(first, carrier=False)
    bench.run(4)
    assert (state(bench, second), loops(bench)) == ("edge", [(third, second)])


def test_a_cable_between_pinned_ports_is_blocked_until_it_is_gone(bench):
    link = bench.add_link(1, 3, (9, 9))
    assert bench.run_until(lambda: loops(bench) == [(link.b, link.a)]) < 0.5
    assert_calm(bench)
    del bench.fabric.peers[link.a], bench.fabric.peers[link.b]
    assert bench.run_until(lambda: state(bench, link.b) == "edge") < 3


@pytest.mark.parametrize("vlans", [(), (30,)], ids=["untagged", "in one VLAN"])
def test_a_broadcast_into_a_loop_that_has_just_closed_dies_out(bench, vlans):
    ends = [bench.add_port(1), bench.add_port(3)]
    bench.run(1)
    bench.add_bridge(*ends, passes=lambda p: p.vlans == vlans and p.eth_dst != NEAREST_BRIDGE)
    assert bench.send(2, BROADCAST, vlans=vlans).count(4) < 100
    for _ in ("as found", "after a restart"):
        assert loops(bench) == [tuple(ends[::-1])]
        bench.run(1)
        assert bench.send(2, BROADCAST, vlans=vlans) == [1, 3, 4]
        bench.restart()
        bench.run(10)
    assert_calm(bench)


def test_a_loop_behind_one_port_blocks_that_port(bench):
    end = bench.add_port(2)
    bench.run(1)
    bench.hosts[9] = bench.hosts[2]._replace(at=end)
    bench.inject(end, overheard(bench, 9, loop_probe=True))
    bench.pump()
    assert (end, end) in loops(bench)


@pytest.mark.parametrize("restart", [False, True])
def test_the_block_stays_while_the_other_switch_forwards_off_control(bench, restart):
    _, high = uplinks(bench, 1, 3)
    bench.run(2)
    bench.restart(connect=[2, 3, 4]) if restart else bench.disconnect(1)
    bench.run(30)
    assert state(bench, high) == "blocked"
    for other in (2, 4):
        bench.cut(bench.link(1, other))
    bench.run(4)
    assert state(bench, high) == "edge"


@pytest.mark.parametrize("is_new", [True, False], ids=["a new port", "one in service"])
def test_a_new_loop_through_a_switch_that_is_off_control_is_blocked_at_its_other_end(bench, is_new):
    far = bench.add_port(1)
    near = None if is_new else bench.add_port(3)
    bench.run(1)
    bench.disconnect(1)
    bench.run(1)
    near = near or bench.add_port(3)
    bench.add_bridge(far, near)
    bench.run(2)
    for _ in range(3):
        assert loops(bench) == [(near,)]
        assert bench.send(2, BROADCAST) == [1, 3, 4]
        bench.run(5)
    bench.connect(1)
    bench.run(5)
    assert loops(bench) == [(near, far)]


def test_an_unrelated_switch_off_control_gets_no_second_port_blocked(bench):
    bench.disconnect(4)
    low, high = uplinks(bench, 1, 3)
    for _ in range(100):
        bench.run(0.1)
        assert state(bench, low) != "blocked"
    assert loops(bench) == [(high, low)]


def test_a_host_cannot_get_another_s_port_blocked(bench):
    probe, mine = overheard(bench, 1, loop_probe=True), bench.hosts[1].at
    bench.received.clear()
    for dst in (probe.eth_dst, BROADCAST, bench.hosts[2].mac):
        bench.inject(mine, probe._replace(eth_dst=dst))
    bench.pump()
    assert (bench.received, loops(bench)) == ([], [(mine, mine)])
    bench.run(10)
    bench.inject(bench.hosts[2].at, probe)  # as if it had been carried there
    bench.pump()
    assert (loops(bench), bench.count("lldp_rejected", "replayed")) == ([], 1)
