from itertools import filterfalse

import networkx as nx
import pytest

from ryu_app.engine.compile.pipeline import LABELS, flow_selector, is_backup_step
from ryu_app.engine.sessions import TICK
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import DROP, Bucket, Match, Selector
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench


@pytest.fixture
def bench():
    bench = Bench(nx.cycle_graph(5))
    bench.warm_up([(1, 3)])
    bench.settle()
    return bench


def carries_label(selector):
    return selector.table == LABELS and selector.match.vlan


def errors_logged(bench):
    return [event.text for event in bench.snapshot().events if event.kind == "openflow_error"]


def test_an_audit_that_finds_nothing_writes_nothing(bench):
    writes = bench.writes()
    bench.run(50)
    assert (bench.writes(), bench.count("audit_repairs")) == (writes, 0)


DAMAGE = {
    "all deleted": lambda switch: switch.wipe(),
    "rule changed": lambda switch: switch.rules.update({checks.label_rules(switch)[-1]: DROP}),
    "rule added": lambda switch: switch.rules.update({Selector(3, 200, Match(2)): DROP}),
    "group deleted": lambda switch: switch.write(m.DeleteGroup(min(switch.groups))),
    "group changed": lambda switch: switch.groups.update({min(switch.groups): (Bucket(1, 1),)}),
    "meter deleted": lambda switch: switch.write(m.DeleteMeter(min(switch.meters))),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_the_audit_mends_changes_made_by_hand(bench, damage):
    switch = bench.switches[2]
    selectors = set(filterfalse(carries_label, switch.rules))
    damage(switch)
    bench.run(17)
    bench.settle()
    # A switch without rules answers no probes, so what crosses it may come back relabelled.
    assert set(filterfalse(carries_label, switch.rules)) == selectors
    assert bench.count("audit_repairs")
    assert bench.route(1, 3).protection == "protected"
    checks.assert_protection_is_true(bench, 1, 3, bench.route(1, 3), exactly=True)
    checks.assert_nothing_leaked(bench)


def test_the_groups_and_meters_of_others_stay(bench):
    switch = bench.switches[2]
    switch.groups[1], switch.meters[1] = (Bucket(1, 1),), 50
    bench.restart()
    bench.run(40)
    assert (1 in switch.groups, 1 in switch.meters) == (True, True)


def test_a_missing_ingress_rule_drops_nothing_and_is_mended_early(bench):
    del bench.switches[1].rules[flow_selector(bench.hosts[3].mac)]
    assert bench.send(1, 3) == [3]
    assert bench.run_until(lambda: bench.reaches(1, 3)) < 2


def test_a_switch_that_returns_empty_is_restored_and_not_trusted_until_then(bench):
    switch = bench.switches[2]
    selectors = set(switch.rules)
    bench.disconnect(2)
    switch.wipe()
    bench.connect(2)
    bench.pump_once()
    assert (bench.reaches(1, 3), bench.route(1, 3).protection) == (False, "down")
    bench.pump()
    assert bench.route(1, 3).protection == "protected"
    bench.run(TICK)
    assert set(switch.rules) == selectors


def test_without_failover_groups_the_controller_repairs_that_hop_itself():
    bench = Bench(nx.cycle_graph(7))
    bench.switches[2].has_failover = False
    bench.warm_up([(1, 4)])
    route = bench.route(1, 4)
    assert route.protection == "partial"
    assert route.shared.links == (bench.link(1, 2), bench.link(2, 3))
    checks.assert_protection_is_true(bench, 1, 4, route, exactly=True)
    assert bench.count("openflow_errors", "group") == 2
    assert len([text for text in errors_logged(bench) if "failover group" in text]) == 1
    bench.cut(bench.link(2, 3))
    assert not bench.reaches(1, 4)
    bench.pump()
    assert bench.reaches(1, 4)


def test_without_meters_hosts_are_still_served():
    bench = Bench(nx.cycle_graph(3), start=False)
    bench.switches[1].has_meters = False
    bench.restart()
    bench.settle()
    bench.warm_up()
    errors = bench.count("openflow_errors", "meter")
    bench.run(40)
    assert bench.count("openflow_errors", "meter") == errors == 5  # one for each meter
    assert [each.kind for each in bench.snapshot().warnings] == ["no_meters"]


@pytest.mark.parametrize("full", [2, 4], ids=["at ingress", "at egress"])
def test_a_route_that_does_not_fit_is_refused_and_leaves_nothing(bench, full):
    def tables():
        switches = bench.switches.values()
        return [set(filterfalse(is_backup_step, each.rules)) for each in switches]

    before = tables()
    bench.fill(full)
    with bench.delivering([(1, 3)]):
        assert bench.send(2, 4) == bench.send(2, 4) == []
        bench.run(20)
    route = bench.route(2, 4)
    assert (route.protection, "table full" in route.problem) == ("down", True)
    assert tables() == before
    assert bench.count("flow_requests", "refused") == 2
    (text,) = errors_logged(bench)
    assert "about the rule in table 3" in text
    checks.assert_nothing_leaked(bench)
    bench.switches[full].capacity = None
    bench.run_until(lambda: bench.reaches(2, 4))


def test_a_route_goes_again_if_only_its_ingress_rule_does_not_fit():
    bench = Bench(nx.path_graph(2))
    bench.warm_up([])
    bench.switches[1].capacity = len(bench.switches[1].rules) + 1
    assert bench.send(1, 2) == []
    bench.settle()
    assert (bench.snapshot().routes, bench.count("flow_requests", "refused")) == ((), 1)
    checks.assert_nothing_leaked(bench)


def test_a_link_whose_port_rule_does_not_fit_is_not_used():
    bench = Bench(nx.path_graph(3))
    bench.warm_up()
    bench.switches[1].capacity = len(bench.switches[1].rules)
    link = bench.add_link(1, 3)
    bench.run(20)
    assert {view.link: view.state for view in bench.snapshot().links}[link] == "down"
    assert bench.send(1, BROADCAST) == [2, 3]
    bench.switches[1].capacity = None
    bench.run_until(lambda: bench.route(1, 3).protection == "protected")


def test_a_meter_that_is_yet_to_be_tidied_away_is_no_difference(bench):
    before = set(bench.switches[2].meters)
    bench.set_port(bench.hosts[2].at, carrier=False)
    bench.pump()
    bench.controller.engine.reconciler.switches[2].start_audit()
    bench.pump()
    assert bench.switches[2].meters.keys() == before
    assert bench.count("audit_repairs") == 0
    bench.settle()
    assert len(bench.switches[2].meters) == len(before) - 2


def test_a_route_is_planned_round_a_full_switch_and_takes_the_best_pair_once_there_is_room():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (0, 2, 1), (2, 1, 1), (0, 3, 5), (3, 1, 5)])
    bench = Bench(graph)
    bench.warm_up([])
    bench.fill(3)
    assert bench.send(1, 2) == [2]
    assert bench.send(2, 1) == [1]
    with bench.delivering([(1, 2)]):
        bench.run(100)
        route = bench.route(1, 2)
        assert (route.protection, route.secondary.switches) == ("protected", (1, 4, 2))
        assert ("table full" in route.problem, route.optimal) == (True, False)
        assert route.lower_bound <= 2.5
        bench.switches[3].capacity = None
        bench.run_until(lambda: bench.route(1, 2).problem is None)
    assert bench.route(1, 2).cost == 2.5


@pytest.mark.parametrize(("full", "room"), [(5, 1), (2, 2)], ids=["on the secondary", "at an end"])
def test_a_route_with_no_room_for_a_pair_gets_one_path(bench, full, room):
    bench.fill(full, room)
    bench.warm_up([(2, 4)])
    route = bench.route(2, 4)
    assert (route.protection, "table full" in route.problem) == ("unprotected", True)
    checks.assert_protection_is_true(bench, 2, 4, route, exactly=True)


def test_a_full_leaf_does_not_keep_the_flood_tree_from_being_mended():
    bench = Bench(nx.lollipop_graph(3, 1))
    bench.warm_up()
    bench.fill(4)
    bench.cut(bench.link(1, 2))
    bench.run(1)
    for src in bench.hosts:
        assert bench.send(src, BROADCAST) == sorted(bench.hosts.keys() - {src})


def test_a_refused_group_is_tried_again_and_counted_once():
    bench = Bench(nx.cycle_graph(4))
    bench.switches[1].has_failover = False
    bench.warm_up([(1, 2)])
    with bench.delivering([(1, 2)]):
        bench.run(60)
        assert bench.route(1, 2).protection == "unprotected"
        assert bench.count("openflow_errors", "group") == 1
        bench.switches[1].has_failover = True
        assert bench.run_until(lambda: bench.route(1, 2).protection == "protected") < 16
    checks.assert_protection_is_true(bench, 1, 2, bench.route(1, 2), exactly=True)
