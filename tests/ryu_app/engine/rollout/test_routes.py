import networkx as nx
import pytest

from ryu_app.domain.intents import Drain, SwitchEnd
from ryu_app.domain.settings import Limits, LinkSelector, LinkSettings, Policy, Timers
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench

# Between nodes 3 and 5, each mode finds a cheaper pair than the one before.
MODES_DIFFER = [
    *[(0, 1, 1), (0, 6, 1), (1, 2, 9), (1, 3, 1), (2, 3, 29)],
    *[(2, 5, 30), (2, 6, 1), (3, 4, 30), (4, 5, 1), (4, 6, 1)],
]


def weighted(edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return graph


def test_the_first_packets_wait_for_the_barriers_and_arrive_in_order():
    bench = Bench(nx.cycle_graph(5))
    bench.send(3, BROADCAST)
    bench.switches[5].wires[0].stalled = True
    bench.received.clear()
    packets = [bench.packet(1, 3, payload=bytes([n])) for n in range(3)]
    for packet in packets:
        bench.inject(bench.hosts[1].at, packet)
    bench.pump()
    assert (bench.received, bench.route(1, 3).protection) == ([], "down")
    bench.switches[5].wires[0].stalled = False
    bench.pump()
    assert bench.received == [(bench.hosts[3].at, packet) for packet in packets]
    assert bench.count("flow_requests", "routed") == 3


def test_held_packets_are_bounded():
    bench = Bench(nx.cycle_graph(3), limits=Limits(held_packets=5))
    bench.send(3, BROADCAST)
    bench.switches[2].wires[0].stalled = True
    for _ in range(8):
        bench.send(1, 3)
    assert bench.count("limiter_drops", "held_packets") == 3
    bench.run(4)
    assert bench.count("flow_requests", "dropped") == 8


def test_flows_share_their_route():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up([(1, 3)])
    bench.add_host(5, 3)
    bench.settle()
    transit = dict(bench.switches[2].rules)
    bench.warm_up([(1, 5)])
    assert (bench.route(1, 3).flows, bench.switches[2].rules) == (3, transit)


def test_a_repair_and_a_return_drop_nothing():
    bench = Bench(nx.complete_graph(4))
    bench.warm_up()
    bench.cut(bench.link(1, 2))
    with bench.delivering(flooding=False):
        bench.settle()
    assert {route.protection for route in bench.snapshot().routes} == {"protected"}
    assert bench.count("failovers") == 1
    with bench.delivering():
        bench.repair(bench.link(1, 2))
        bench.settle()
    assert bench.route(1, 2).primary.switches == (1, 2)
    checks.assert_nothing_leaked(bench)


def test_a_failure_touches_only_the_routes_on_that_link():
    bench = Bench(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)))
    bench.warm_up()
    bench.settle()
    link, before = bench.link(1, 2), bench.snapshot().routes
    bench.cut(link)
    bench.settle()
    for old, new in zip(before, bench.snapshot().routes):
        assert (old.labels == new.labels and old.primary == new.primary) or link in (
            old.primary.links + old.secondary.links
        )
    assert any(old == new for old, new in zip(before, bench.snapshot().routes))


def test_an_old_route_lingers_for_the_packets_that_are_on_it():
    bench = Bench(nx.complete_graph(4))
    bench.warm_up([(1, 2)])
    under_way = bench.walk(1, 2).visits[-1]
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))
    bench.run(0.8)
    assert bench.walk(1, 2).visits[-1].at != under_way.at
    assert bench.fabric.trace(under_way.at, under_way.packet).delivered
    assert not bench.snapshot().drains[0].clear
    bench.run(0.4)
    assert not bench.fabric.trace(under_way.at, under_way.packet).delivered
    assert bench.run_until(lambda: bench.snapshot().drains[0].clear) < 1.5  # bypasses linger too


def test_status_is_never_better_than_the_truth_through_a_second_failure():
    bench = Bench(nx.complete_graph(5))
    bench.warm_up([(1, 2)])
    for wire in bench.switches[1].wires:
        wire.stalled = True
    first = bench.route(1, 2)
    bench.cut(first.primary.links[0])
    bench.pump()
    assert bench.route(1, 2).protection == "unprotected"
    bench.cut(first.secondary.links[-1])
    bench.pump()
    assert bench.route(1, 2).protection == "down"
    bench.switches[1].wires[0].stalled = False
    bench.settle()
    assert bench.route(1, 2).protection == "protected"
    checks.assert_protection_is_true(bench, 1, 2, bench.route(1, 2), exactly=True)
    checks.assert_nothing_leaked(bench)


def test_a_new_link_protects_what_was_weak():
    bench = Bench(nx.path_graph(4))
    bench.warm_up([(1, 4)])
    assert bench.route(1, 4).protection == "unprotected"
    for ends, protection in (((1, 3), "partial"), ((2, 4), "protected")):
        with bench.delivering([(1, 4)]):
            bench.add_link(*ends)
            bench.settle()
        assert bench.route(1, 4).protection == protection


def test_traffic_across_a_partition_is_counted_and_served_once_there_is_a_path():
    bench = Bench(nx.empty_graph(2))
    bench.send(2, BROADCAST)
    assert bench.send(1, 2) == bench.send(1, 2) == []
    assert bench.count("flow_requests", "unreachable") == 2
    assert (bench.route(1, 2).protection, bench.route(1, 2).problem) == ("down", "there is no path")
    bench.add_link(1, 2)
    bench.settle()
    assert bench.reaches(1, 2)


def test_idle_flows_take_their_routes_labels_and_groups_with_them():
    bench = Bench(nx.cycle_graph(4), timers=Timers(audit_interval=1, flow_idle=3))
    groups = [dict(switch.groups) for switch in bench.switches.values()]  # the flood tree's
    labels = [switch.labels for switch in bench.snapshot().switches]
    bench.warm_up()
    for _ in range(8):
        bench.send(1, 3)
        bench.run(1)
    (route,) = bench.snapshot().routes
    assert (route.key[:2], route.flows, route.packets >= 8) == ((1, 3), 1, True)
    bench.run(8)
    assert bench.snapshot().routes == ()
    assert [switch.groups for switch in bench.switches.values()] == groups
    assert [switch.labels for switch in bench.snapshot().switches] == labels
    checks.assert_nothing_leaked(bench)


def test_running_out_of_labels_refuses_new_routes_and_harms_no_other():
    bench = Bench(nx.cycle_graph(4), limits=Limits(labels=4))
    bench.warm_up([(1, 3)])
    with bench.delivering([(1, 3)]):
        assert bench.send(2, 4) == []
        bench.settle()
    route = bench.route(2, 4)
    assert (route.protection, route.problem.startswith("out of labels")) == ("down", True)
    assert bench.count("route_refusals", "labels") >= bench.count("flow_requests", "refused") == 1
    checks.assert_nothing_leaked(bench)
    bench.configure(limits=Limits())
    bench.run_until(lambda: bench.reaches(2, 4))


def test_a_change_of_alpha_or_of_costs_drops_nothing():
    bench = Bench(weighted(MODES_DIFFER), policy=Policy(1, "exact"))
    bench.warm_up([(4, 6)])
    assert bench.route(4, 6).primary.length == 5
    with bench.delivering([(4, 6)]):
        bench.configure(policy=Policy(0.5, "exact"))
        bench.settle()
        assert bench.route(4, 6).cost == 49.5
        bench.configure(links=(*bench.settings.links, LinkSettings(LinkSelector(5, 4), 1)))
        bench.settle()
    assert bench.route(4, 6).cost == 35
    checks.assert_nothing_leaked(bench)


def test_inverse_bandwidth_avoids_the_slow_link():
    bench = Bench(nx.cycle_graph(3), link_cost="inverse-bandwidth", start=False)
    for link in bench.links:
        for dpid, number in link:
            ports, slow = bench.switches[dpid].ports, link == bench.link(1, 2)
            ports[number] = ports[number]._replace(kbps=1_000_000 if slow else 10_000_000)
    bench.restart()
    bench.settle()
    bench.warm_up([(1, 2)])
    route = bench.route(1, 2)
    assert (route.primary.switches, route.primary.length, route.secondary.length) == (
        (1, 3, 2),
        20,
        100,
    )


@pytest.mark.parametrize(
    ("mode", "cost"), [("approximate", 61.5), ("dag-exact", 55.5), ("exact", 49.5)]
)
def test_each_mode_installs_its_own_pair(mode, cost):
    bench = Bench(weighted(MODES_DIFFER), policy=Policy(mode=mode))
    bench.warm_up([(4, 6)])
    bench.settle()
    assert (bench.route(4, 6).cost, bench.route(4, 6).optimal) == (cost, mode == "exact")


def ladder(rungs):
    """Each block can give its long link to either path, which is the partition problem."""
    graph = nx.Graph([(0, 1), (0, 2)])
    for block in range(rungs):
        a, b, c, d, e, f = range(4 * block + 1, 4 * block + 7)
        graph.add_edges_from([(b, d), (c, e), (c, f), (d, e), (d, f)])
        graph.add_edge(a, c, weight=10**6 + 7919 * block**3)
    graph.add_edges_from([(e, f + 1), (f, f + 1)])
    return graph, f + 2


def test_a_long_search_delays_neither_the_first_packet_nor_a_repair():
    graph, far = ladder(24)
    bench = Bench(graph, policy=Policy(mode="exact"), limits=Limits(search_budget=200_000))
    bench.send(far, BROADCAST)
    bench.inject(bench.hosts[1].at, bench.packet(1, far))

    def rounds_until(condition):
        for rounds in range(1000):
            if condition():
                return rounds
            bench.pump_once()
        raise AssertionError("it never came true")

    assert rounds_until(lambda: bench.reaches(1, far)) <= 4
    first = bench.route(1, far)
    assert not first.settled
    bench.cut(first.primary.links[3])
    assert rounds_until(lambda: bench.route(1, far).labels != first.labels) <= 4
    interim = bench.route(1, far)
    assert not interim.settled
    bench.send(far, 1)
    with bench.delivering([(1, far)], flooding=False):
        bench.settle()
    assert bench.route(1, far).cost <= interim.cost
    assert (bench.route(1, far).optimal, bench.count("search_budget_exhausted")) == (False, 1)


def test_paths_keep_out_of_one_risk_group_or_say_that_they_cannot():
    graph = weighted([(0, 1, 1), (0, 2, 1), (2, 1, 1), (0, 3, 5), (3, 1, 5)])
    graph.edges[0, 1]["srlg"] = graph.edges[0, 2]["srlg"] = ["duct"]
    bench = Bench(graph)
    bench.warm_up([(1, 2)])
    bench.settle()
    assert bench.route(1, 2).secondary.switches == (1, 4, 2)
    bench.cut(bench.link(1, 4))
    bench.settle()
    assert (bench.route(1, 2).protection, bench.route(1, 2).shared.srlg) == ("partial", ("duct",))


def test_a_drained_switch_carries_nothing_and_the_drain_drops_nothing():
    bench = Bench(nx.cycle_graph(4))
    del bench.hosts[2]
    bench.warm_up()
    with bench.delivering():
        bench.intend(drains=(Drain(SwitchEnd(2)),))
        bench.settle()
        assert bench.snapshot().drains[0].clear
        assert checks.label_rules(bench.switches[2]) == []
        bench.intend(drains=())
        bench.settle()
    assert bench.route(1, 3).protection == "protected"


def test_draining_the_only_path_cuts_it():
    bench = Bench(nx.path_graph(2))
    bench.warm_up()
    bench.intend(drains=(Drain(LinkSelector(1, 2)),))
    bench.settle()
    assert (bench.send(1, 2), bench.route(1, 2).protection) == ([], "down")
    assert bench.snapshot().drains[0].clear


def test_a_link_that_returns_has_only_the_routes_planned_without_it_planned_again():
    bench = Bench(nx.complete_graph(5))
    bench.warm_up()
    bench.settle()
    link, before = bench.link(1, 2), {each.key: each.cost for each in bench.snapshot().routes}
    bench.controller.journal.take()
    planned = []
    for change in (bench.cut, bench.repair):
        change(link)
        bench.settle()
        planned.append(sum(t.name == "route_compute" for t in bench.controller.journal.take()[1]))
    assert 0 < planned[0] == planned[1] < len(before)
    assert {each.key: each.cost for each in bench.snapshot().routes} == before
