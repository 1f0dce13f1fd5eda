from functools import partial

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
from topology import NoDisjointPair, Router, disjoint_pair


def whole_routes(kind, disjoint, seeds, acyclic=False):
    """Graphs with risk groups in which a disjoint pair exists, with the best by brute force."""
    for seed in range(seeds):
        groups = (4, 12, 40)[seed % 3]
        make = ladder if seed % 2 else partial(narrow_graph, density=0.9)
        graph, source, target = make(kind, seed, groups=groups, acyclic=acyclic)
        if pairs := all_pairs(graph, source, target, disjoint):
            alpha = ALPHAS[seed % len(ALPHAS)]
            yield graph, source, target, alpha, *best(pairs, alpha)


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("kind", CLASSES)
def test_every_mode_shares_the_fewest_groups_and_exact_is_optimal(kind, disjoint):
    apart = sharing = 0
    for graph, source, target, alpha, fewest, optimum in whole_routes(kind, disjoint, 90):
        apart += not fewest
        sharing += bool(fewest)
        costs = []
        for mode in MODES:
            router = Router(graph, alpha, mode, disjoint)
            route = router.route(source, target)
            shared = check_pair(graph, route, source, target, disjoint)
            assert set(route.shared_risks) == shared
            assert len(shared) == fewest
            assert route.protection == ("partial" if fewest else "protected")
            assert route.lower_bound <= optimum + 1e-9
            assert not route.optimal or route.cost == pytest.approx(optimum)
            costs.append(route.cost)
            if fewest:
                with pytest.raises(NoDisjointPair) as refusal:
                    router.pair(source, target)
                assert refusal.value.risk in shared
                assert not refusal.value.exhausted
            else:
                assert router.pair(source, target).cost == route.cost
        assert max(costs) == costs[0]
        assert fewest or route.optimal
    assert apart > 20
    assert sharing > 10


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_dag_exact_stays_optimal_on_a_dag_with_groups(kind, disjoint):
    gaps = 0
    for graph, source, target, alpha, fewest, optimum in whole_routes(kind, disjoint, 400, True):
        if not fewest:
            pair = disjoint_pair(graph, source, target, alpha, "dag-exact", disjoint)
            assert not check_pair(graph, pair, source, target, disjoint)
            assert (pair.cost, pair.optimal) == (pytest.approx(optimum), True)
            gaps += disjoint_pair(graph, source, target, alpha, disjoint=disjoint).cost > pair.cost
    assert gaps >= 3


def three_ways(*groups):
    graph = nx.Graph()
    for length, (middle, srlg) in enumerate(zip("abc", groups), 1):
        graph.add_edge("s", middle, weight=length, srlg=srlg)
        graph.add_edge(middle, "t", weight=length)
    return graph


@pytest.mark.parametrize("srlg", ["duct", 7, 0, ["duct"], ("duct", 7), frozenset(["duct"])])
def test_a_group_is_one_name_or_any_iterable_of_names(srlg):
    assert disjoint_pair(three_ways(srlg, srlg, None), "s", "t").secondary.nodes == tuple("sct")


@pytest.mark.parametrize("srlgs", [("ab", "ba"), ("", ""), ([], []), (float("nan"),) * 2])
def test_letters_of_a_name_and_empty_cells_are_not_groups(srlgs):
    assert disjoint_pair(three_ways(*srlgs, None), "s", "t").secondary.nodes == tuple("sbt")


def test_names_the_group_that_every_path_crosses():
    graph = three_ways(["another", "duct"], ["another", "duct"], "duct")
    with pytest.raises(NoDisjointPair, match=r"every path .* risk group 'duct'") as refusal:
        disjoint_pair(graph, "s", "t")
    assert (refusal.value.risk, refusal.value.node, refusal.value.edge) == ("duct", None, None)


def test_shares_one_group_where_each_is_avoidable_but_not_all():
    graph = three_ways(["x", "y"], ["y", "z"], ["z", "x"])
    assert Router(graph).route("s", "t").shared_risks == ("y",)
    with pytest.raises(NoDisjointPair, match=r"every pair .* the best shares 'y'"):
        disjoint_pair(graph, "s", "t")


def test_does_not_claim_that_no_pair_exists_when_the_budget_ran_out():
    router = Router(three_ways("duct", "duct", None), budget=0)
    route = router.route("s", "t")
    assert (route.protection, route.exhausted, route.optimal) == ("partial", True, False)
    with pytest.raises(NoDisjointPair, match="budget ran out") as refusal:
        router.pair("s", "t")
    assert refusal.value.exhausted


def test_an_easy_group_is_avoided_before_the_search_is_advanced():
    search = Router(three_ways("duct", "duct", None)).search("s", "t")
    assert (search.done, search.best.protection) == (True, "protected")
