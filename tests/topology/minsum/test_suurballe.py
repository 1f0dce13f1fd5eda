import random

import networkx as nx
import pytest

from tests.topology.brute_force import ALPHAS, CLASSES, all_pairs, best, check_pair, narrow_graph
from topology import NoDisjointPair, Router, disjoint_pair

every_version = pytest.mark.parametrize(
    ("kind", "disjoint"), [(kind, disjoint) for kind in CLASSES for disjoint in ("node", "edge")]
)


@every_version
def test_finds_the_least_total_length_whenever_a_pair_exists(kind, disjoint):
    found = refused = 0
    for seed in range(80):
        graph, source, _ = narrow_graph(kind, seed)
        alpha = ALPHAS[seed % len(ALPHAS)]
        router = Router(graph, alpha=alpha, disjoint=disjoint)
        for target in list(graph)[1:]:
            pairs = all_pairs(graph, source, target, disjoint)
            if not pairs:
                refused += 1
                with pytest.raises(NoDisjointPair):
                    router.pair(source, target)
                continue
            found += 1
            pair = router.pair(source, target)
            check_pair(graph, pair, source, target, disjoint)
            assert pair.primary.length + pair.secondary.length == pytest.approx(best(pairs, 1)[1])
            optimum = best(pairs, alpha)[1]
            promise = max(2 / (1 + alpha), (1 + alpha) / 2)
            assert pair.lower_bound - 1e-9 <= optimum <= pair.cost + 1e-9
            assert pair.cost <= promise * optimum + 1e-9
            assert not pair.optimal or pair.cost == pytest.approx(optimum)
    assert found > 100
    assert refused > 20


def min_cost_flow(graph, source, target, disjoint):
    flow = nx.DiGraph()
    for node in graph:
        flow.add_edge((node, "in"), (node, "out"), capacity=1 if disjoint == "node" else 2)
    for u, v, weight in graph.to_directed().edges(data="weight"):
        flow.add_edge((u, "out"), (v, "in"), capacity=1, weight=weight)
    flow.nodes[source, "out"]["demand"] = -2
    flow.nodes[target, "in"]["demand"] = 2
    try:
        return nx.min_cost_flow_cost(flow)
    except nx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("directed", [False, True])
def test_agrees_with_min_cost_flow_on_larger_graphs_full_of_ties(directed, disjoint):
    for seed in range(6):
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(40, 140 if directed else 70, seed=seed, directed=directed)
        for edge in graph.edges:
            graph.edges[edge]["weight"] = rng.choice([0, 0, 1, 2 + seed])
        router = Router(graph, alpha=1, disjoint=disjoint)
        for target in range(1, 40, 3):
            total = min_cost_flow(graph, 0, target, disjoint)
            if total is None:
                with pytest.raises(NoDisjointPair):
                    router.pair(0, target)
            else:
                pair = router.pair(0, target)
                check_pair(graph, pair, 0, target, disjoint)
                assert (pair.cost, pair.optimal) == (total, True)


@every_version
def test_leaves_a_shortest_path_that_blocks_every_partner(kind, disjoint):
    graph = kind()
    nx.add_path(graph, "sabt", weight=1)
    graph.add_weighted_edges_from([("s", "b", 5), ("a", "t", 4)])
    pair = disjoint_pair(graph, "s", "t", disjoint=disjoint)
    assert (pair.primary.nodes, pair.secondary.nodes) == (tuple("sat"), tuple("sbt"))


def test_parallel_links_protect_each_other():
    graph = nx.MultiGraph()
    for key, weight in [("slow", 9), ("fast", 1), ("fair", 2)]:
        graph.add_edge(1, 2, key=key, weight=weight)
    graph.add_edge(1, 1, weight=0)
    pair = disjoint_pair(graph, 2, 1)
    assert (pair.primary.edges, pair.secondary.edges) == (((2, 1, "fast"),), ((2, 1, "fair"),))


def test_a_ring_of_thousands_needs_no_recursion():
    pair = disjoint_pair(nx.cycle_graph(5000), 0, 2000, mode="exact")
    assert (pair.primary.length, pair.secondary.length) == (2000, 3000)
