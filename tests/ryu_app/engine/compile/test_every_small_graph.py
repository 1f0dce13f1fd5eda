"""Packets walk the real compiled tables of every connected graph of up to six nodes."""

import itertools
import random

import networkx as nx
import pytest

from benchmarks.solver_peers import backbone
from ryu_app.domain.settings import Policy
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.survival import Walker

GRAPHS = [g for g in nx.graph_atlas_g() if 2 <= len(g) <= 6 and nx.is_connected(g)]


def test_no_graph_is_missed():
    assert [sum(len(g) == n for g in GRAPHS) for n in range(2, 7)] == [1, 2, 6, 21, 112]


def failures(bench, graph, disjoint):
    """Each single failure, with the graph that it leaves, and whether routes must survive it."""
    for link in bench.links:
        edge = (link.a.switch - 1, link.b.switch - 1)
        yield {"links_down": [link]}, nx.restricted_view(graph, [], [edge]), True
    for node in graph:
        yield (
            {"switches_down": [node + 1]},
            nx.restricted_view(graph, [node], []),
            disjoint == "node",
        )


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("nodes", range(2, 7))
def test_every_pair_survives_every_failure_that_leaves_it_connected(nodes, disjoint):
    for graph in (each for each in GRAPHS if len(each) == nodes):
        bench = Bench(graph, policy=Policy(disjoint=disjoint))
        bench.warm_up()
        bench.stop()
        for failure, rest, must_survive in failures(bench, graph, disjoint):
            part = {n + 1: i for i, each in enumerate(nx.connected_components(rest)) for n in each}
            for src, dst in itertools.permutations(part, 2):
                arrives = bench.reaches(src, dst, **failure)  # and asserts that it does not loop
                if must_survive or part[src] != part[dst]:
                    assert arrives == (part[src] == part[dst]), (graph.edges, src, dst, failure)


def check_two_failures(graph, **settings):
    bench = Bench(graph, **settings)
    bench.warm_up()
    bench.settle()
    assert {route.survives for route in bench.snapshot().routes} == {2}
    bench.stop()
    walker = Walker(bench)
    for src, dst in itertools.permutations(bench.hosts, 2):
        assert walker.survives(src, dst) == 2, (graph.edges, src, dst)
    walker.check_broadcast()
    return walker


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("nodes", range(2, 7))
def test_every_pair_survives_any_two_failures_and_a_broadcast_any_one(nodes, disjoint):
    for graph in (each for each in GRAPHS if len(each) == nodes):
        walker = check_two_failures(graph, policy=Policy(disjoint=disjoint))
        if disjoint == "node":  # floods know no policy
            walker.check_broadcast(failures=2)


@pytest.mark.parametrize("seed", range(12))
def test_the_same_with_parallel_links_and_uneven_costs(seed):
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.random_labeled_tree(9, seed=seed))
    graph.add_edges_from(rng.sample(range(9), 2) for _ in range(rng.randint(2, 8)))
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.choice([1, 1, 2, 10, 50])
    check_two_failures(graph, policy=Policy(disjoint=rng.choice(["node", "edge"])))


def test_the_same_on_germany50():
    graph = nx.convert_node_labels_to_integers(backbone("sndlib/germany50"))
    check_two_failures(graph)


def test_a_broadcast_reaches_every_other_host_once():
    for graph in GRAPHS:
        bench = Bench(graph)
        for src in [*bench.hosts] * 2:  # through the controller, then by the tables alone
            assert bench.send(src, BROADCAST) == sorted(bench.hosts.keys() - {src})


@pytest.mark.parametrize("disjoint", ["node", "edge"])
def test_a_route_lists_exactly_what_would_stop_it(disjoint):
    for graph in (each for each in GRAPHS if len(each) <= 5 or len(each.edges) <= 7):
        bench = Bench(graph, policy=Policy(disjoint=disjoint))
        bench.warm_up()
        for route in bench.snapshot().routes:
            checks.assert_protection_is_true(bench, *route.key[:2], route, exactly=True)
