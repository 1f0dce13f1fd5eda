"""Ports change their role on evidence, and never stay in a wrong one for good."""

from typing import get_args

import networkx as nx
import pytest

from ryu_app.domain.snapshot import PortState
from ryu_app.engine.view.ports import ROLES, TRANSITIONS
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST, Bench, Host
from tests.ryu_app.engine.view.test_discovery import overheard


def state(bench, end):
    (switch,) = (each for each in bench.snapshot().switches if each.dpid == end.switch)
    return next(port.state for port in switch.ports if port.number == end.port)


@pytest.fixture
def bench():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    bench.settle()
    return bench


def unplug(bench, link):
    del bench.fabric.peers[link.a], bench.fabric.peers[link.b]


def test_every_state_has_a_role_and_a_way_to_every_other():
    moves = nx.DiGraph((old, new) for old, row in TRANSITIONS.items() for new in row.values())
    assert set(moves) == ROLES.keys() == set(get_args(PortState))
    assert nx.is_strongly_connected(moves)


@pytest.mark.parametrize("restart", [True, False])
def test_a_link_s_port_serves_a_host_even_if_no_carrier_loss_was_seen(bench, restart):
    link = bench.link(1, 2)
    unplug(bench, link)
    bench.hosts[9] = Host(0x02 << 40 | 9, link.a)
    if restart:
        bench.restart()
    bench.run(15)
    assert state(bench, link.a) == "unexplained"
    assert bench.send(9, BROADCAST) == [1, 2, 3, 4]
    assert (bench.send(9, 3), bench.send(3, 9), state(bench, link.a)) == ([3], [9], "edge")
    bench.restart()
    bench.settle()
    assert bench.send(3, 9) == [9]


def test_neither_a_label_nor_a_switch_s_own_chatter_makes_a_silent_link_an_edge_port(bench):
    link = bench.link(1, 2)
    bench.fabric.silent.update(link)
    bench.run(5)
    bench.inject(link.a, bench.packet(2, 1, vlans=(999,)))
    bench.inject(link.a, Packet(bench.switches[2].ports[link.b.port].mac, BROADCAST))
    bench.run(60)
    assert state(bench, link.a) == "unexplained"
    bench.repair(link)
    bench.settle()
    assert (state(bench, link.a), bench.route(1, 2).protection) == ("fabric", "protected")


def test_one_stray_probe_cuts_no_host_off(bench):
    with bench.delivering():
        bench.inject(bench.hosts[3].at, overheard(bench, 1))
        bench.pump()
        assert state(bench, bench.hosts[3].at) == "suspect"
        bench.run(10)
    assert {state(bench, host.at) for host in bench.hosts.values()} == {"edge"}


@pytest.mark.parametrize("both_ways", [False, True])
def test_hosts_are_served_again_once_a_hub_between_them_is_gone(bench, both_ways):
    one, other = bench.hosts[1].at, bench.hosts[3].at
    hub = {one: other, other: one} if both_ways else {one: other}
    bench.fabric.peers.update(hub)
    bench.run(8)
    assert state(bench, other) == ("fabric" if both_ways else "one_way")
    for end in hub:
        del bench.fabric.peers[end]
    bench.run(5)
    assert bench.send(1, BROADCAST)[:1] == [2]
    bench.run(1)
    bench.warm_up()


def test_a_flap_after_a_restart_does_not_make_a_host_port_of_a_link_to_a_missing_switch(bench):
    bench.restart(connect=[1, 2, 3])
    bench.run(20)
    link = bench.link(1, 4)
    bench.cut(link)
    bench.run(1)
    bench.repair(link)
    with bench.delivering(flooding=False):
        bench.run(60)
    assert state(bench, link.a) == "fabric"
    assert {host.at for host in bench.snapshot().hosts} == {bench.hosts[n].at for n in (1, 2, 3)}


def test_an_empty_switch_finds_that_a_missing_neighbour_is_no_host(bench):
    bench.switches[1].wipe()
    bench.restart(connect=[1, 2, 3])
    bench.run(20)
    assert state(bench, bench.link(1, 4).a) == "fabric"
