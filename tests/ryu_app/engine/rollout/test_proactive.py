"""Flows that are kept between all known hosts, ahead of traffic."""

import itertools

import networkx as nx

from ryu_app.domain.intents import DeclaredFlow, Drain, SwitchEnd, Traffic
from ryu_app.domain.settings import Limits, LinkSelector, Timers
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench

TIMERS = Timers(flow_idle=2, audit_interval=1, takeover=1)
PAIRS = list(itertools.permutations(range(1, 6), 2))


def ring(speaking=range(1, 6), timers=TIMERS, **settings):
    bench = Bench(nx.cycle_graph(5), timers=timers, **{"proactive": True, **settings})
    for number in speaking:
        bench.send(number, BROADCAST)
    bench.run(1)
    bench.settle()
    return bench


def served(bench):
    return [pair for pair in PAIRS if bench.reaches(*pair)]


def warned(bench):
    return [each.switch for each in bench.snapshot().warnings if each.kind == "proactive_limit"]


def test_hosts_that_have_never_talked_have_protected_routes_which_do_not_expire():
    bench = ring()
    bench.run(10)
    assert served(bench) == PAIRS
    assert [route.protection for route in bench.snapshot().routes] == ["protected"] * 10
    assert warned(bench) == []


def test_it_is_off_by_default_and_follows_a_reload():
    bench = ring(proactive=False)
    assert served(bench) == []
    bench.configure(proactive=True)
    bench.run(1)
    assert served(bench) == PAIRS
    bench.configure(proactive=False)
    bench.run(6)
    assert bench.snapshot().routes == ()
    checks.assert_nothing_leaked(bench)


def test_a_switch_gets_flows_with_its_first_host():
    bench = ring(speaking=[1, 2])
    assert bench.snapshot().flows == 2
    bench.send(4, BROADCAST)
    bench.run(1)
    assert served(bench) == list(itertools.permutations([1, 2, 4], 2))
    assert bench.snapshot().flows == 6


def test_a_restart_and_a_drain_stop_no_delivery():
    bench = ring()
    with bench.delivering(PAIRS):
        bench.restart()
        bench.run(10)
        bench.intend(drains=(Drain(LinkSelector(1, 2)),))
        bench.run(5)
    assert bench.snapshot().drains[0].clear
    assert bench.snapshot().flows == 20


def test_a_host_that_stays_silent_is_forgotten_with_its_flows():
    bench = ring(timers=Timers(flow_idle=2, audit_interval=1, host_idle=5))
    for _ in range(15):
        for number in (1, 2):
            bench.send(number, BROADCAST)
        bench.run(1)
    assert len(bench.snapshot().hosts) == 2
    assert bench.snapshot().flows == 2


def test_past_the_limit_it_warns_and_makes_way_for_traffic_and_declared_flows():
    bench = ring(limits=Limits(flows=10))
    assert len(served(bench)) == 9
    assert warned(bench)
    voice = DeclaredFlow("voice", Traffic(SwitchEnd(1), SwitchEnd(3), protocol=17))
    bench.intend(flows=(voice,))
    wanted = [pair for pair in PAIRS if not bench.reaches(*pair)][-3:]
    for _ in range(10):
        for pair in wanted:
            bench.send(*pair)
        bench.run(1)
    assert set(wanted) <= set(served(bench))
    assert bench.snapshot().declared[0].state == "installed"
    bench.configure(limits=Limits(flows=100))
    bench.run(3)
    assert (served(bench), warned(bench)) == (PAIRS, [])


def test_a_flow_that_a_full_table_refused_is_made_once_there_is_room():
    bench = ring(speaking=[1, 2, 3, 4])
    bench.fill(1)
    bench.send(5, BROADCAST)
    bench.run(3)
    assert not bench.reaches(1, 5)
    assert "rules_refused" in [each.kind for each in bench.snapshot().warnings]
    bench.switches[1].capacity = None
    bench.run(30)
    assert served(bench) == PAIRS
