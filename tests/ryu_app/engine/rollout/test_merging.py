"""Routes that share their steps, on a network with too few labels for one each."""

import itertools
from dataclasses import replace
from unittest.mock import Mock

import networkx as nx
import pytest

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Limits
from ryu_app.engine.compile.pipeline import MERGED
from ryu_app.engine.compile.programs import DELIVER, LabelProgram
from ryu_app.engine.plan.routes import StretchHops
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.installations import Rollout
from ryu_app.engine.rollout.labels import FIRST_LABEL, Labels, OutOfLabels
from ryu_app.engine.rollout.merged_steps import MergedSteps
from ryu_app.engine.rollout.merging import Merging
from ryu_app.openflow import messages as m
from tests.ryu_app import checks, tenants
from tests.ryu_app.bench import BROADCAST, Bench

FEW = 48


def rings():
    """Two rings that meet at a switch, and a spur."""
    graph = nx.cycle_graph(6)
    nx.add_cycle(graph, [5, 6, 7, 8, 9])
    graph.add_edge(8, 10)
    return graph


def meshed(labels):
    bench = Bench(rings(), limits=Limits(labels=labels), survive=1)
    bench.warm_up([])
    for src, dst in itertools.permutations(bench.hosts, 2):
        bench.run_until(lambda src=src, dst=dst: bench.send(src, dst) == [dst])
    bench.settle()
    return bench


@pytest.fixture
def short():
    return meshed(FEW)


def merged_steps(bench):
    return checks.backup_steps(bench, MERGED)


def test_all_pairs_fit_where_a_label_each_would_not_and_go_the_same_ways(short):
    roomy = meshed(4093)
    assert not merged_steps(roomy)
    assert max(each.labels for each in roomy.snapshot().switches) > FEW
    assert (
        max(key.match.vlan for s in short.switches.values() for key in checks.label_rules(s)) <= FEW
    )
    failures = [{}, *({"links_down": [link]} for link in short.links)]
    failures += [{"switches_down": [dpid]} for dpid in short.switches]
    for (src, dst), failure in itertools.product(itertools.permutations(short.hosts, 2), failures):
        assert checks.hops(short, src, dst, **failure) == checks.hops(roomy, src, dst, **failure)
    for route in short.snapshot().routes:
        assert route.protection == roomy.route(*route.key[:2]).protection
    checks.assert_nothing_leaked(short)


def test_a_restart_takes_merged_routes_over_and_writes_nothing(short):
    written = short.writes()
    short.restart()
    short.run_until(lambda: short.snapshot().routes and short.controller.engine.takeover.is_over)
    assert len(short.snapshot().routes) == 55
    assert short.writes() == written


def test_routes_get_a_label_of_their_own_and_repairs_again_once_there_is_room(short):
    with short.delivering([(1, 11), (3, 8), (2, 5)]):
        short.configure(limits=replace(short.settings.limits, labels=4093), survive=2)
        short.run_until(lambda: not merged_steps(short))
        short.settle()
    assert {route.survives for route in short.snapshot().routes} == {2}
    checks.assert_nothing_leaked(short)


def test_status_says_which_routes_are_merged_and_why_for_as_long_as_it_lasts(short):
    def is_warned():
        return "labels_short" in {each.kind for each in short.snapshot().warnings}

    assert not is_warned()  # `survive` is 1, so nothing is lost
    short.configure(survive=2)
    short.settle()
    assert is_warned()
    assert {route.survives for route in short.snapshot().routes if route.merged} == {1}
    short.configure(limits=Limits())
    short.run_until(lambda: not is_warned())
    assert not any(route.merged for route in short.snapshot().routes)


def test_a_lost_step_is_counted_against_every_route_that_shares_it(short):
    last = next(
        key
        for key, effect in short.switches[11].rules.items()
        if key.priority == MERGED.priority and effect.goto
    )
    short.switches[11].write(m.DeleteRule(last))
    short.switches[11].capacity = 0
    lost = [src for src in short.hosts if src != 11 and not short.reaches(src, 11)]
    assert len(lost) > 1
    short.run_until(lambda: short.count("audit_repairs"))
    assert {short.route(src, 11).protection for src in lost} == {"down"}
    short.switches[11].capacity = None
    short.run_until(lambda: all(short.route(src, 11).protection != "down" for src in lost))
    assert all(short.reaches(src, 11) for src in lost)


def test_steps_go_with_the_last_route_that_uses_them(short):
    assert merged_steps(short)
    short.configure(timers=replace(short.settings.timers, flow_idle=1, audit_interval=1))
    short.run_until(lambda: not short.snapshot().routes)
    short.settle()
    assert not merged_steps(short)
    assert short.send(1, BROADCAST) == list(range(2, 12))
    checks.assert_nothing_leaked(short)


def serve_all_pairs(bench):
    def are_all_served():
        pairs = itertools.permutations(bench.hosts, 2)
        missing = [pair for pair in pairs if not bench.reaches(*pair)]
        for pair in missing:
            bench.send(*pair)
        bench.run(5)
        return not missing

    bench.warm_up([])
    bench.run_until(are_all_served)


def test_a_route_with_no_room_to_merge_keeps_no_other_from_making_room():
    serve_all_pairs(Bench(nx.cycle_graph(8), limits=Limits(labels=20), survive=1))


def test_a_merge_that_fails_leaves_no_label_resting():
    labels, full, last = Labels(), PortId(2, 1), PortId(3, 1)
    labels.isolates = True
    labels.take([full], FIRST_LABEL)
    path = StretchHops(((PortId(1, 2), full), (PortId(2, 2), last)), ())
    with pytest.raises(OutOfLabels):
        MergedSteps(labels, Inheritance()).take([(path,)], 0, FIRST_LABEL)
    assert labels.take_lowest([last], FIRST_LABEL) == FIRST_LABEL


def test_labels_that_trees_keep_free_on_every_port_count_towards_crowding():
    bench = Bench(nx.cycle_graph(10), limits=Limits(labels=64), survive=1)
    ends = ((f"1:50/{vlan}", f"2:50/{vlan}") for vlan in range(10, 22))
    tenants.provide(bench, *(tenants.segment(a, a, b) for a, b in ends))
    serve_all_pairs(bench)


def restarted_after_a_cut(size, labels, *services):
    bench = Bench(nx.cycle_graph(size), limits=Limits(labels=labels))
    tenants.provide(bench, *services)
    serve_all_pairs(bench)
    bench.settle()
    bench.stop()
    bench.cut(bench.link(2, 3))
    bench.restart()
    bench.run(1)
    return bench


def test_a_takeover_into_a_changed_network_ends_where_there_is_a_circuit():
    bench = restarted_after_a_cut(14, 128, tenants.circuit("c", "1:50/100", "4:50/200"))
    bench.run_until(lambda: bench.controller.engine.takeover.is_over, 90)
    assert [route.key for route in bench.snapshot().routes if route.protection == "down"] == []


def test_floods_are_mended_by_a_takeover_that_has_no_label_for_a_new_tree():
    bench = restarted_after_a_cut(8, 26)
    bench.run(20)
    assert len(bench.walk(1, BROADCAST).delivered) == 7


def test_a_switch_that_refuses_the_groups_of_merged_routes_is_named(monkeypatch):
    monkeypatch.setattr(Merging, "_unmerge", Mock(side_effect=OutOfLabels))
    bench = Bench(nx.cycle_graph(7), survive=1)
    bench.switches[2].has_failover = False
    bench.warm_up([(1, 4)])
    bench.run(5)
    assert bench.route(1, 4).protection == "partial"
    assert "no_failover" in [each.kind for each in bench.snapshot().warnings]


def test_a_route_that_gets_a_label_one_way_only_leaves_none_resting():
    engine = Bench(nx.cycle_graph(3)).controller.engine
    free, full = PortId(1, 90), PortId(2, 90)
    engine.labels.isolates = True
    for label in range(2, 11):
        engine.labels.take([full], label)
    programs = [LabelProgram({}, {port: DELIVER}) for port in (free, full)]
    for _ in range(10):
        with pytest.raises(OutOfLabels):
            engine.installations.install(Rollout(), None, programs, (), 10)
    assert engine.labels.take_lowest([free], 10) <= 10
