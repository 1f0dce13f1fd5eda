"""Switches that forward but have no control connection, and what may be said of their routes."""

import networkx as nx
import pytest

from ryu_app.domain.intents import DeclaredFlow, Drain, SwitchEnd, Traffic
from ryu_app.domain.settings import LinkSelector, Timers
from ryu_app.simulator.switch import Packet
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench

# A triangle, with a tail from switch 3 over 4 to 5.
KITE = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])


def running(graph, pairs=None, **settings):
    bench = Bench(graph, **settings)
    bench.warm_up(pairs)
    bench.settle()
    return bench


def floods_everywhere(bench):
    return all(
        bench.send(src, BROADCAST) == sorted(bench.hosts.keys() - {src}) for src in bench.hosts
    )


def test_a_route_whose_primary_works_stays_when_a_port_of_its_secondary_is_removed():
    bench = running(nx.cycle_graph(5), [(1, 3)])
    bench.disconnect(3)
    link = bench.link(1, 5)
    with bench.delivering([(1, 3)], flooding=False):
        bench.cut(link)
        bench.remove_port(link.a)
        bench.run(400)  # past `flow_idle`, after which no controller could install it again
    route = bench.route(1, 3)
    assert (route.protection, route.verified) == ("unprotected", False)


@pytest.mark.parametrize("obstacle", ["off control", "full"])
def test_a_silent_primary_is_left_for_the_secondary_where_no_new_route_can_be_made(obstacle):
    bench = running(nx.cycle_graph(5), [(1, 3)])
    if obstacle == "full":
        bench.fill(5)
    else:
        bench.disconnect(5)
    bench.fabric.silent.update(bench.link(1, 2))
    bench.run(3)
    route = bench.route(1, 3)
    assert (route.protection, route.primary.switches) == ("unprotected", (1, 5, 4, 3))
    checks.assert_protection_is_true(bench, 1, 3, route, exactly=True)
    with bench.delivering([(1, 3)], flooding=False):
        bench.repair(bench.link(1, 2))
        bench.run(10)
    assert bench.route(1, 3).protection == "protected"
    checks.assert_protection_is_true(bench, 1, 3, bench.route(1, 3), exactly=True)


def test_a_route_with_a_silent_link_and_no_way_round_is_down():
    bench = running(nx.lollipop_graph(3, 1), [(1, 4)])
    bench.disconnect(2)
    bench.fabric.silent.update(bench.link(1, 3))
    bench.run(3)
    assert (bench.reaches(1, 4), bench.route(1, 4).protection) == (False, "down")


@pytest.mark.parametrize("fault", ["silent", "cut", "none"])
def test_a_link_between_two_switches_off_control_protects_nothing_and_is_not_verified(fault):
    bench = running(nx.cycle_graph(7), [(1, 4)])
    link = bench.link(2, 3)
    bench.disconnect(2)
    bench.disconnect(3)
    {"silent": bench.fabric.silent.update, "cut": bench.cut, "none": id}[fault](link)
    bench.run(30)
    route = bench.route(1, 4)
    assert (route.protection, route.verified) == ("unprotected", False)
    assert [view.link for view in bench.snapshot().links if not view.verified] == [link]
    bench.connect(2)
    bench.connect(3)
    bench.run(3)
    assert (bench.reaches(1, 4), bench.route(1, 4).verified) == (True, True)


def test_a_route_leaves_a_link_that_nobody_can_watch_if_that_costs_no_protection():
    graph = nx.Graph()
    for middle in ([2, 3], [4, 5, 6], [7, 8, 9]):
        nx.add_path(graph, [0, *middle, 1])
    bench = running(graph, [(1, 2)])
    with bench.delivering([(1, 2)]):
        bench.disconnect(3)
        bench.disconnect(4)
        bench.run(3)
    route = bench.route(1, 2)
    assert (route.protection, route.verified) == ("protected", True)


def test_a_route_over_a_slow_switch_is_not_verified():
    bench = running(nx.cycle_graph(4), [(1, 3)])
    for stalled in (True, False):
        bench.switches[2].wires[0].stalled = stalled
        bench.run(2)
        assert bench.route(1, 3).verified != stalled


def test_the_flood_tree_is_mended_without_losing_a_switch_off_control_or_those_behind_it():
    bench = running(KITE)
    bench.disconnect(4)
    for link in (bench.link(1, 2), bench.link(1, 3), bench.link(2, 3)):
        bench.cut(link)
        bench.run(1)
        assert floods_everywhere(bench)
        with bench.delivering():
            bench.repair(link)
            bench.run(5)
    with bench.delivering():
        bench.connect(4)
        bench.settle()
    checks.assert_nothing_leaked(bench)


def test_after_a_restart_the_old_flood_tree_is_kept_and_mended_for_a_switch_that_stays_away():
    bench = running(KITE)
    with bench.delivering([(1, 4), (1, 5)]):
        bench.restart(connect=[1, 2, 3, 5])
        bench.run(400)
    assert bench.snapshot().ready
    bench.cut(bench.link(1, 3))
    bench.run(1)
    assert floods_everywhere(bench)


def test_a_new_switch_joins_the_flood_tree_while_another_is_off_control():
    bench = running(KITE)
    bench.disconnect(4)
    bench.add_switch(6)
    bench.add_host(6, 6)
    bench.add_link(1, 6)
    bench.connect(6)
    bench.run(2)
    assert floods_everywhere(bench)


def test_a_drain_waits_for_a_flood_tree_that_cannot_be_replaced():
    bench = running(KITE, [(1, 3)])
    bench.disconnect(4)
    with bench.delivering([(1, 3)]):
        bench.intend(drains=(Drain(LinkSelector(1, 2)),))
        bench.run(10)
        assert not bench.snapshot().drains[0].clear
        bench.connect(4)
        bench.settle()
    assert bench.snapshot().drains[0].clear


@pytest.mark.parametrize("connected", [[], [1], [3, 4], [1, 2], [1, 2, 3]])
def test_after_a_restart_a_drain_is_not_clear_until_its_link_is_known_to_be_empty(connected):
    bench = running(nx.cycle_graph(4))
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))  # stored, but never acted on
    bench.restart(connect=connected)
    for _ in range(30):
        bench.run(1)
        (drain,) = bench.snapshot().drains
        assert (drain.clear, bool(drain.waiting_for)) == (False, True)
    for dpid in bench.switches.keys() - set(connected):
        bench.connect(dpid)
    bench.run_until(lambda: bench.snapshot().drains[0].clear)
    assert [visit.at.switch for visit in bench.walk(1, 2).visits] == [1, 4, 3, 2]


def test_declared_rules_do_not_pile_up_for_a_switch_off_control_as_hosts_come_and_go():
    bench = running(nx.cycle_graph(4), [], timers=Timers(audit_interval=1))
    bench.intend(flows=(DeclaredFlow("all", Traffic(SwitchEnd(1), SwitchEnd(3)), both_ways=False),))
    bench.settle()
    bench.disconnect(1)
    tables = bench.controller.engine.reconciler.switches[1]
    for number in range(10, 40):
        at = bench.add_host(number, 3, number).at
        bench.run(0.6)
        bench.send(number, BROADCAST)
        bench.remove_port(at)
    assert (len(tables.waiting), len(tables.dirty)) == (0, 0)
    bench.add_host(9, 3, 99)
    bench.run(0.6)
    bench.send(9, BROADCAST)
    assert "not connected" in bench.snapshot().declared[0].problem
    bench.connect(1)
    bench.settle()
    assert (bench.reaches(1, 9), bench.snapshot().declared[0].state) == (True, "installed")


def test_a_change_that_waited_for_a_switch_is_dropped_if_its_reason_has_gone():
    bench = running(nx.path_graph(2))
    bench.switches[1].wires[0].stalled = True
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))
    bench.run(11)
    bench.intend(drains=())

    def still_delivers():
        assert bench.reaches(1, 2)

    bench.watch = still_delivers
    bench.connect(1)
    bench.settle()
    assert bench.reaches(2, 1)


TAIL = nx.lollipop_graph(3, 1)


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("fault", ["cut", "not live", "silent one way"])
def test_a_switch_off_control_is_served_again_when_its_link_returns(fault, restart):
    bench = running(TAIL)
    link = bench.link(3, 4)
    bench.restart(connect=[1, 2, 3]) if restart else bench.disconnect(4)
    bench.run(15)
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))  # a reason to want a new tree
    if fault == "cut":
        bench.cut(link)
    elif fault == "not live":
        bench.set_port(link.a, live=False)
    else:
        bench.fabric.silent.add(link.a)
    bench.run(20)
    bench.inject(link.a, Packet(bench.switches[4].ports[link.b.port].mac, 0x333300000016))
    bench.run(1)
    bench.repair(link)
    bench.run(1)
    assert floods_everywhere(bench)
    assert (bench.reaches(4, 3), bench.reaches(3, 4)) == (True, True)


def test_a_switch_that_is_missing_after_a_restart_is_named_and_at_last_given_up():
    bench = running(nx.path_graph(4))
    bench.restart(connect=[1, 3, 4])
    bench.run(15)
    assert [each.kind for each in bench.snapshot().warnings] == ["switch_missing"] * 2
    route = bench.route(1, 3)
    assert (bench.reaches(1, 3), route.verified, "connected" in route.problem) == (
        True,
        False,
        True,
    )
    for other in (1, 3):
        bench.cut(bench.link(2, other))
    bench.run(610)
    assert bench.snapshot().warnings == ()
    assert bench.controller.engine.takeover.is_over
