"""Repairs: when they are built, what bounds them, and how they change."""

import itertools

import networkx as nx
import pytest

from ryu_app.domain.intents import DeclaredFlow, Drain, SwitchEnd, Traffic
from ryu_app.domain.settings import Limits, LinkSelector, LinkSettings, Policy, Timers
from ryu_app.engine.compile.pipeline import REPAIR
from ryu_app.openflow import messages as m
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.survival import Walker
from tests.ryu_app.tenants import circuit, provide


def settled(graph, pairs=None, **settings):
    bench = Bench(graph, **settings)
    bench.warm_up(pairs)
    bench.settle()
    return bench


@pytest.fixture
def bench():
    return settled(nx.wheel_graph(6))


def survives(bench):
    return {route.survives for route in bench.snapshot().routes}


def repair_rules(bench, dpid):
    return len(list(REPAIR.read(bench.switches[dpid].rules)))


def assert_survives_is_true(bench, without=(), only=None):
    walker = Walker(bench, without)
    for route in only or bench.snapshot().routes:
        for src, dst in itertools.permutations(route.key[:2]):
            assert walker.survives(src, dst) >= route.survives - (route.protection == "down")


def test_a_new_flow_is_served_before_any_repair_is_written():
    bench = Bench(nx.wheel_graph(6))
    bench.warm_up([(2, 4)])
    route = bench.route(2, 4)
    assert (route.survives, route.settled, checks.backup_steps(bench, REPAIR)) == (1, False, set())
    assert bench.run_until(lambda: bench.route(2, 4).survives == 2) < 0.5
    assert bench.route(2, 4)._replace(survives=1, settled=False) == route


def test_a_network_that_is_never_quiet_gets_its_repairs_all_the_same():
    bench = Bench(nx.wheel_graph(12))
    bench.warm_up([(2, 4)])
    for pair in itertools.islice(itertools.combinations(range(5, 13), 2), 25):
        bench.warm_up([pair])
        bench.run(0.1)
    assert bench.route(2, 4).survives == 2


def test_survives_waits_for_the_switches():
    bench = Bench(nx.wheel_graph(6))
    bench.warm_up([(2, 4)])
    bench.switches[6].wires[0].stalled = True
    bench.run(1)
    assert bench.route(2, 4).survives == 1
    bench.switches[6].wires[0].stalled = False
    bench.run_until(lambda: bench.route(2, 4).survives == 2)


def test_survive_can_be_changed_while_traffic_runs(bench):
    with bench.delivering():
        bench.configure(survive=1)
        bench.settle()
        assert (survives(bench), checks.backup_steps(bench, REPAIR)) == ({1}, set())
        assert Walker(bench).survives(2, 4) == 1
        checks.assert_nothing_leaked(bench)
        bench.configure(survive=2)
        bench.settle()
    assert survives(bench) == {2}
    assert_survives_is_true(bench)


def test_they_are_changed_with_no_gap(bench):
    def check():
        assert Walker(bench).survives(2, 4) == 2

    before = checks.backup_steps(bench, REPAIR)
    bench.watch = check
    bench.configure(links=(*bench.settings.links, LinkSettings(LinkSelector(1, 6), 9)))
    bench.settle()
    assert checks.backup_steps(bench, REPAIR) != before
    checks.assert_nothing_leaked(bench)


def test_after_a_failure_two_more_are_survived(bench):
    bench.cut(bench.link(1, 2))
    bench.pump()
    assert 2 not in survives(bench)
    bench.settle()
    assert survives(bench) == {2}
    assert_survives_is_true(bench)
    checks.assert_nothing_leaked(bench)


def test_a_link_that_is_held_is_a_path_that_repairs_do_not_know(bench):
    link = bench.link(1, 2)
    bench.cut(link)
    bench.settle()
    bench.repair(link)
    bench.run(1)
    assert survives(bench) == {1}
    bench.settle()
    assert survives(bench) == {2}


def test_a_switch_that_goes_off_control_keeps_them(bench):
    writes = bench.writes()
    bench.disconnect(1)
    bench.run(5)
    assert (survives(bench), Walker(bench).survives(2, 4)) == ({1}, 2)
    bench.connect(1)
    bench.settle()
    assert (survives(bench), bench.writes()) == ({2}, writes)


def test_a_restart_adopts_them_and_writes_nothing(bench):
    writes = bench.writes()
    bench.restart()
    bench.run_until(lambda: bench.snapshot().settled and bench.controller.engine.takeover.is_over)
    bench.settle()
    assert (survives(bench), bench.writes()) == ({2}, writes)


@pytest.mark.parametrize("change", ["survive 1", "a link has gone"])
def test_a_restart_sweeps_those_that_are_no_longer_wanted(bench, change):
    bench.stop()
    if change == "survive 1":
        bench.configure(survive=1)
    else:
        bench.cut(bench.link(1, 2))
    with bench.delivering():
        bench.restart()
        bench.run_until(
            lambda: bench.snapshot().settled and bench.controller.engine.takeover.is_over
        )
        bench.settle()
    assert survives(bench) == {bench.settings.survive}
    assert_survives_is_true(bench)
    checks.assert_nothing_leaked(bench)


def break_both_paths(bench, src, dst):
    route = bench.route(src, dst)
    for path in (route.primary, route.secondary):
        bench.cut(path.links[0])


def test_a_controller_that_finds_traffic_on_a_repair_loses_none_of_it(bench):
    route = bench.route(2, 4)
    bench.stop()
    for path in (route.primary, route.secondary):
        bench.cut(path.links[0])
    with bench.delivering(flooding=False):
        bench.restart()
        bench.run(20)
    checks.assert_nothing_leaked(bench)


def test_a_route_on_a_repair_is_left_there_while_no_new_one_can_be_had(bench):
    bench.disconnect(4)
    bench.run(1)
    with bench.delivering([(2, 4)], flooding=False):
        break_both_paths(bench, 2, 4)
        bench.run(30)
    route = bench.route(2, 4)
    assert (route.protection, route.survives, route.verified) == ("unprotected", 0, False)


def test_they_leave_a_drained_link_before_it_is_clear(bench):
    link = bench.link(1, 2)
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))
    bench.run_until(lambda: bench.snapshot().drains[0].clear)
    walker = Walker(bench)
    for failed in itertools.combinations(bench.links, 2):
        for src, dst in [
            *itertools.permutations(bench.hosts, 2),
            *((n, BROADCAST) for n in bench.hosts),
        ]:
            assert link not in walker.walk(src, dst, frozenset(failed))[1]
    assert survives(bench) == {2}
    assert_survives_is_true(bench, without=[link])


def test_the_routes_of_a_dead_switch_do_not_hold_up_a_drain(bench):
    bench.disconnect(6)
    for link in (each for each in bench.links if 6 in (each.a.switch, each.b.switch)):
        bench.cut(link)
    bench.run(3)
    bench.intend(drains=(Drain(LinkSelector(3, 4)),))
    assert (
        bench.run_until(
            lambda: bench.snapshot().drains[0].waiting_for != "repairs and bypasses to leave"
        )
        < 5
    )


def test_past_the_budget_routes_survive_one_failure_and_a_warning_says_so():
    bench = settled(nx.wheel_graph(8), limits=Limits(repair_rules=30))
    bench.run(5)
    assert survives(bench) == {1, 2}
    assert max(repair_rules(bench, dpid) for dpid in bench.switches) == 27
    assert {each.kind for each in bench.snapshot().warnings} == {"repair_limit"}
    assert_survives_is_true(bench)
    writes = bench.writes()
    bench.run(30)
    assert bench.writes() == writes
    bench.configure(limits=Limits())
    bench.settle()
    assert (survives(bench), bench.snapshot().warnings) == ({2}, ())


def test_the_budget_holds_while_they_change_and_when_it_is_lowered():
    bench = settled(nx.wheel_graph(8), limits=Limits(repair_rules=60))

    def check():
        assert max(repair_rules(bench, dpid) for dpid in bench.switches) <= 60

    bench.watch = check
    bench.cut(bench.link(1, 2))
    bench.run(10)
    bench.configure(limits=Limits(repair_rules=20))
    bench.run(10)
    assert 0 < max(repair_rules(bench, dpid) for dpid in bench.switches) <= 20
    assert_survives_is_true(bench)


def test_a_declared_flow_gets_its_repairs_though_others_have_spent_the_budget():
    bench = settled(nx.wheel_graph(8), limits=Limits(repair_rules=40))
    src, dst, *_ = next(each.key for each in bench.snapshot().routes if each.survives == 1)
    bench.intend(flows=(DeclaredFlow("voice", Traffic(SwitchEnd(src), SwitchEnd(dst))),))
    assert bench.run_until(lambda: bench.route(src, dst).survives == 2) < 10


@pytest.mark.parametrize("full", [1, 3, 5], ids=["in transit", "at ingress", "at egress"])
def test_a_full_table_gives_them_up_for_a_new_flow_at_once(full):
    bench = settled(nx.wheel_graph(6), [(2, 4), (2, 5), (4, 6)])
    switch = bench.switches[full]
    before, switch.capacity = repair_rules(bench, full), len(switch.rules)
    with bench.delivering([(2, 4), (2, 5), (4, 6)]):
        assert bench.send(3, 5) == [5]
        route = bench.route(3, 5)
        assert (route.protection, route.problem) == ("protected", None)
        assert_survives_is_true(bench, only=bench.snapshot().routes[:3])
        bench.run(20)
    assert repair_rules(bench, full) <= before // 2
    switch.capacity = None
    bench.configure(timers=Timers(flow_idle=1e6))
    bench.run_until(lambda: survives(bench) == {2}, seconds=700)


def test_a_switch_that_refuses_their_groups_keeps_its_pairs_protected():
    bench = Bench(nx.wheel_graph(6))
    bench.warm_up()
    bench.switches[2].has_failover = False
    bench.run(40)
    for route in bench.snapshot().routes:
        checks.assert_protection_is_true(bench, *route.key[:2], route, exactly=True)
        assert route.protection == "protected"
    assert_survives_is_true(bench)
    assert 1 in survives(bench)


def test_they_give_their_labels_up_for_new_routes():
    """Circuits, since other routes would merge."""

    def installed(survive):
        bench = settled(nx.cycle_graph(4), limits=Limits(labels=64), survive=survive)
        circuits = [circuit(f"c{n}", f"1:7/{n}", f"3:7/{n}") for n in range(20, 90)]
        provide(bench, *circuits[:8])  # these have time to get their repairs
        provide(bench, *circuits)
        bench.run(200)
        return [r.protection for r in bench.snapshot().routes if r.key.service].count("protected")

    assert 0 < installed(2) == installed(1) < 70


def test_a_repair_rule_that_is_deleted_by_hand_comes_back(bench):
    rules = dict(bench.switches[1].rules)
    bench.switches[1].write(m.DeleteRule(REPAIR.selector(*next(REPAIR.read(rules)))))
    bench.watch = lambda: assert_survives_is_true(bench)
    bench.run(16)
    assert (bench.switches[1].rules, survives(bench)) == (rules, {2})


def test_they_go_with_their_routes():
    bench = settled(nx.wheel_graph(6), timers=Timers(audit_interval=1, flow_idle=5))
    assert checks.backup_steps(bench, REPAIR)
    bench.run(15)
    assert (bench.snapshot().routes, checks.backup_steps(bench, REPAIR)) == ((), set())
    checks.assert_nothing_leaked(bench)


def test_paths_that_share_a_switch_survive_its_failure_only_with_repairs():
    graph = nx.Graph([(0, 1), (0, 2), (2, 1), (1, 3), (1, 4), (4, 3)])
    graph.add_edge(0, 3, weight=50)
    bench = settled(graph, [(1, 4)], policy=Policy(disjoint="edge"), survive=1)
    assert (bench.route(1, 4).survives, Walker(bench).survives(1, 4)) == (0, 0)
    bench.configure(survive=2)
    bench.settle()
    assert (bench.route(1, 4).survives, Walker(bench).survives(1, 4)) == (2, 2)


def test_survives_does_not_count_on_a_link_whose_failure_no_switch_would_see(bench):
    link = bench.route(2, 3).primary.links[0]
    for dpid, number in link:
        ports = bench.switches[dpid].ports
        ports[number] = ports[number]._replace(has_medium=False)
        bench.switches[dpid].tell(m.PortStatus(ports[number]))
    bench.settle()
    assert (bench.route(2, 3).survives, bench.route(5, 6).survives) == (0, 1)
    bench.configure(links=(*bench.settings.links, LinkSettings(LinkSelector(2, 3), bfd=True)))
    bench.settle()
    assert survives(bench) == {2}


def test_nor_on_one_that_drops_full_size_frames(bench):
    link = bench.link(2, 3)
    bench.drops = lambda end, frame: end in link and len(frame) > 1400
    bench.run_until(lambda: bench.snapshot().warnings)
    assert (bench.route(2, 3).survives, bench.route(5, 6).survives) == (0, 1)
