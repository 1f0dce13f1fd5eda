"""Every mode against brute force."""

import itertools
import random

import networkx as nx
import pytest

from tests.topology.brute_force import (
    ALPHAS,
    CLASSES,
    MODES,
    all_pairs,
    best,
    check_pair,
    ladder,
    narrow_graph,
)
from tests.topology.constructions import partition_graph
from topology import Router
from topology.exact import dynamic_programme
from topology.exact.dynamic_programme import progress_order

both_kinds = pytest.mark.parametrize("disjoint", ["node", "edge"])


def instances(kind, disjoint, seeds, acyclic=False):
    for seed in range(seeds):
        for graph, source, target in (
            narrow_graph(kind, seed, acyclic=acyclic, density=0.85),
            ladder(kind, seed, acyclic=acyclic),
        ):
            if pairs := all_pairs(graph, source, target, disjoint):
                yield graph, source, target, pairs


@both_kinds
@pytest.mark.parametrize("kind", CLASSES)
def test_exact_is_optimal_and_dag_exact_lies_between_it_and_approximate(kind, disjoint):
    gaps = 0
    for graph, source, target, pairs in instances(kind, disjoint, 40):
        for alpha in ALPHAS:
            optimum = best(pairs, alpha)[1]
            found = [Router(graph, alpha, mode, disjoint).pair(source, target) for mode in MODES]
            for pair in found:
                check_pair(graph, pair, source, target, disjoint)
                assert pair.cost == pair.secondary.length + alpha * pair.primary.length
                assert pair.lower_bound <= min(pair.cost, optimum + 1e-9)
                assert not pair.optimal or pair.cost == pytest.approx(optimum)
                assert not pair.exhausted
            approximate, oriented, exact = found
            assert exact.optimal
            assert exact.lower_bound == exact.cost
            assert oriented.cost <= approximate.cost
            gaps += approximate.cost > optimum + 1e-9
    assert gaps >= 20, "these graphs must be ones where the min-sum pair loses"


@both_kinds
@pytest.mark.parametrize("kind", [kind for kind in CLASSES if kind().is_directed()])
def test_dag_exact_is_optimal_on_a_dag(kind, disjoint):
    gaps = direct = 0
    for graph, source, target, pairs in instances(kind, disjoint, 100, acyclic=True):
        direct += graph.has_edge(source, target)
        for alpha in ALPHAS:
            pair = Router(graph, alpha, "dag-exact", disjoint).pair(source, target)
            check_pair(graph, pair, source, target, disjoint)
            assert pair.cost == pytest.approx(best(pairs, alpha)[1])
            assert pair.optimal
            gaps += Router(graph, alpha, disjoint=disjoint).pair(source, target).cost > pair.cost
    assert gaps >= 20
    assert direct


@both_kinds
def test_passes_that_drop_labels_are_repeated_until_none_does(monkeypatch, disjoint):
    monkeypatch.setattr(dynamic_programme, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(dynamic_programme, "_WIDENING", 2)
    for seed in range(20):
        rng = random.Random(seed)
        graph = partition_graph([rng.randint(1, 1000) for _ in range(6)])
        pair = Router(graph, mode="dag-exact", disjoint=disjoint).pair("s", "t")
        optimum = best(all_pairs(graph, "s", "t", disjoint), 0.5)[1]
        assert (pair.cost, pair.optimal) == (optimum, True)


@both_kinds
def test_dag_exact_is_optimal_in_its_orientation(monkeypatch, disjoint):
    orders = []

    def recorded(problem, pruned):
        order = progress_order(problem, pruned)
        orders.append([problem.graph.nodes[number] for number in order])
        return order

    monkeypatch.setattr(dynamic_programme, "progress_order", recorded)
    oriented = 0
    for graph, source, target, _ in instances(nx.Graph, disjoint, 40):
        pair = Router(graph, 0.1, "dag-exact", disjoint).pair(source, target)
        if orders:
            oriented += 1
            forward = graph.to_directed().edge_subgraph(itertools.combinations(orders.pop(), 2))
            optimum = best(all_pairs(forward, source, target, disjoint), 0.1)[1]
            assert pair.cost == pytest.approx(optimum)
    assert oriented >= 20


@pytest.mark.parametrize(
    ("mode", "primary", "secondary", "cost", "optimal"),
    [
        ("approximate", (3, 1, 0, 6, 4, 5), (3, 2, 5), 61.5, False),
        ("dag-exact", (3, 4, 5), (3, 1, 2, 5), 55.5, False),
        ("exact", (3, 4, 5), (3, 1, 0, 6, 2, 5), 49.5, True),
    ],
)
def test_the_modes_differ_where_the_optimum_runs_against_the_orientation(
    mode, primary, secondary, cost, optimal
):
    graph = nx.Graph()
    nx.add_path(graph, [3, 1, 0, 6, 4, 5], weight=1)
    graph.add_weighted_edges_from([(1, 2, 9), (2, 3, 29), (2, 5, 30), (2, 6, 1), (3, 4, 30)])
    pair = Router(graph, mode=mode).pair(3, 5)
    assert (pair.primary.nodes, pair.secondary.nodes) == (primary, secondary)
    assert (pair.cost, pair.optimal) == (cost, optimal)


@pytest.mark.parametrize(("alpha", "lengths"), [(0, (10, 10)), (0.5, (10, 10)), (2, (2, 18))])
def test_alpha_trades_a_short_primary_against_a_short_secondary(alpha, lengths):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([("s", "a", 1), ("a", "b", 0), ("b", "t", 1), ("s", "t", 18)])
    graph.add_weighted_edges_from([("s", "b", 9), ("a", "t", 9)])
    pair = Router(graph, alpha, "exact").pair("s", "t")
    assert (pair.primary.length, pair.secondary.length) == lengths


@both_kinds
@pytest.mark.parametrize("alpha", [0, 0.5, 3, 1e9, 1e100])
def test_weights_of_wildly_different_sizes_still_give_the_optimum(alpha, disjoint):
    for seed, (graph, source, target, _) in enumerate(instances(nx.Graph, disjoint, 15)):
        rng = random.Random(seed)
        for _, _, data in graph.edges(data=True):
            data["weight"] *= rng.choice([1e-12, 1, 1, 3**40, 10**17 + 1])
        optimum = best(all_pairs(graph, source, target, disjoint), alpha)[1]
        approximate, oriented, exact = (
            Router(graph, alpha, mode, disjoint).pair(source, target) for mode in MODES
        )
        assert exact.cost == pytest.approx(optimum, rel=1e-12, abs=0)
        assert oriented.cost <= approximate.cost
        assert approximate.lower_bound <= optimum * (1 + 1e-12)
