"""Bypasses: floods go on through a failure, and through what the controller then does."""

from contextlib import contextmanager

import networkx as nx
import pytest

from ryu_app.domain.intents import Drain
from ryu_app.domain.settings import LinkSelector
from ryu_app.engine.compile.pipeline import BYPASS
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.survival import Walker


@pytest.fixture
def bench():
    """The tree is the star round switch 1."""
    bench = Bench(nx.wheel_graph(6))
    bench.warm_up([])
    bench.settle()
    return bench


def links_of(bench, dpid):
    return [link for link in bench.links if dpid in (link.a.switch, link.b.switch)]


def kill(bench, dpid):
    bench.disconnect(dpid)
    for link in links_of(bench, dpid):
        bench.cut(link)


@contextmanager
def flooding(bench, hosts):
    """After every write, each of these gets one copy from each other."""

    def check():
        for src in hosts:
            reached = sorted(end.switch for end, _ in bench.walk(src, BROADCAST).delivered)
            assert reached == sorted(set(hosts) - {src})

    check()
    bench.watch = check
    yield
    bench.watch = None


def is_on_a_bypass(bench, src):
    visits = bench.walk(src, BROADCAST).visits
    return any(rule.priority == BYPASS.priority for each in visits for rule in each.verdict.rules)


def test_a_tree_that_is_replaced_loses_no_flood_and_gets_bypasses_again(bench):
    bench.cut(bench.link(1, 2))
    with flooding(bench, bench.hosts):
        bench.settle()
    Walker(bench).check_broadcast()
    checks.assert_nothing_leaked(bench)


def test_the_same_when_it_is_mended_round_a_dead_switch(bench):
    kill(bench, 1)
    with flooding(bench, range(2, 7)):
        bench.settle()
    assert not is_on_a_bypass(bench, 2)
    Walker(bench).check_broadcast()
    # It may return with its rules, and without its control connection.
    for link in links_of(bench, 1):
        bench.repair(link)
    with flooding(bench, bench.hosts):
        bench.run(5)
        bench.connect(1)
        bench.settle()
    Walker(bench).check_broadcast()
    checks.assert_nothing_leaked(bench)


@pytest.mark.parametrize("off_control", [1, 2, 4])
def test_a_bypass_stays_in_use_while_a_switch_is_off_control(bench, off_control):
    bench.disconnect(off_control)
    bench.run(1)
    bench.cut(bench.link(1, 2))
    with flooding(bench, bench.hosts):
        bench.run(10)
        assert is_on_a_bypass(bench, 2)
        bench.connect(off_control)
        bench.settle()
    assert not is_on_a_bypass(bench, 2)


def test_a_second_failure_has_such_a_tree_mended(bench):
    bench.disconnect(4)
    bench.cut(bench.link(1, 2))
    bench.run(3)
    bench.cut(bench.link(1, 3))
    bench.watch = lambda: checks.assert_no_loops(bench)
    bench.settle()
    with flooding(bench, bench.hosts):
        bench.run(1)


def test_a_controller_that_finds_floods_on_a_bypass_loses_none(bench):
    bench.stop()
    kill(bench, 1)
    with flooding(bench, range(2, 7)):
        bench.restart(range(2, 7))
        bench.run(20)
    Walker(bench).check_broadcast()


def test_a_port_that_is_out_of_service_at_one_end_doubles_nothing(bench):
    """As under BFD, it is not live and still receives."""
    end = bench.link(1, 2).a
    switch = bench.switches[end.switch]
    process = switch.process
    switch.process = lambda packet, port, _: process(packet, port, lambda each: each != end.port)
    with flooding(bench, bench.hosts):
        assert is_on_a_bypass(bench, 1)


def test_unknown_unicast_fails_over_too(bench):
    for _ in range(2):
        bench.send(2, 0x02AA00000001)
    bench.stop()
    trace = bench.walk(2, 0x02AA00000001, switches_down=[1])
    assert sorted(end.switch for end, _ in trace.delivered) == [3, 4, 5, 6]


def test_a_link_that_only_bypasses_use_is_drained_while_a_switch_is_off_control(bench):
    bench.disconnect(5)
    bench.intend(drains=(Drain(LinkSelector(2, 3)),))
    assert bench.run_until(lambda: bench.snapshot().drains[0].clear) < 5
    walker = Walker(bench)
    for link in bench.links:
        for src in bench.hosts:
            assert bench.link(2, 3) not in walker.walk(src, BROADCAST, frozenset([link]))[1]


def test_a_table_with_no_room_for_them_is_named_and_tried_again():
    bench = Bench(nx.wheel_graph(6), start=False)
    bench.switches[3].capacity = len(Bench(nx.wheel_graph(6)).switches[3].rules) - 1
    bench.restart()
    bench.run(10)
    assert bench.send(2, BROADCAST) == [1, 3, 4, 5, 6]
    assert ("repair_limit", 3) in [each[:2] for each in bench.snapshot().warnings]
    bench.switches[3].capacity = None
    bench.run(40)
    bench.warm_up([])
    Walker(bench).check_broadcast()
