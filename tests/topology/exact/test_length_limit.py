"""`max_length`, against brute force on small graphs."""

import itertools
import random
from collections import Counter
from functools import partial

import networkx as nx
import pytest

from tests.topology.brute_force import (
    ALPHAS,
    CLASSES,
    MODES,
    all_pairs,
    check_pair,
    check_path,
    ladder,
    narrow_graph,
)
from tests.topology.constructions import lopsided_graph, partition_graph
from topology import NoDisjointPair, Router, Search, disjoint_pair

SEEDS = 42
ROUNDING = 1e-9


def best_protected(graph, source, target, disjoint):
    """The fewest groups shared, and (shorter, longer) for the pairs that share so few."""
    pairs = all_pairs(graph, source, target, disjoint)
    fewest = min((shared for shared, _, _ in pairs), default=None)
    return fewest, {(shorter, longer) for shared, shorter, longer in pairs if shared == fewest}


def trade_offs(lengths, alpha):
    """(longer, cost) wherever a higher limit buys a lower cost, by rising length."""
    front = []
    for longer, cost in sorted((longer, longer + alpha * shorter) for shorter, longer in lengths):
        if not front or cost < front[-1][1] - ROUNDING:
            front.append((longer, cost))
    return front


def limits_to_try(front):
    """Each limit at which the answer changes and one just below it, with the least cost there."""
    for most in {max(0, longer - less) for longer, _ in front for less in (0, 0.05)}:
        fitting = [cost for longer, cost in front if longer <= most + ROUNDING]
        yield most, min(fitting, default=None)


def finished(search, most):
    """Run `search` in slices, and assert that once its route fits it stays so and gets cheaper."""
    while not search.done:
        before = search.best
        assert search.least_length is None
        search.advance(40)
        after = search.best
        assert len(after.shared_risks) <= len(before.shared_risks) or len(after.stretches) > 1
        if before.secondary.length <= most and not before.shared_risks:
            assert after.secondary.length <= most + ROUNDING
            assert after.cost <= before.cost + ROUNDING
    return search


def check_verdict(search, most, optimum, least, is_exact):
    route = search.best
    assert not route.exhausted
    if optimum is None:
        assert search.least_length == route.secondary.length == pytest.approx(least)
        return
    assert search.least_length is None
    assert route.primary.length <= route.secondary.length <= most + ROUNDING
    assert route.lower_bound <= optimum + ROUNDING
    assert route.optimal or not is_exact
    assert not route.optimal or route.cost == pytest.approx(optimum)


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("kind", CLASSES)
def test_every_mode_fits_if_any_pair_does_and_exact_gives_the_cheapest(kind, disjoint):
    seen = Counter()
    for seed in range(SEEDS):
        make = ladder if seed % 4 else partial(narrow_graph, density=0.8)
        acyclic = kind().is_directed() and seed % 5 == 0
        graph, *ends = make(kind, seed, groups=(0, 5, 20)[seed % 3], acyclic=acyclic)
        fewest, lengths = best_protected(graph, *ends, disjoint)
        alpha = ALPHAS[seed % len(ALPHAS)]
        front = trade_offs(lengths, alpha)
        for most, optimum in limits_to_try(front):
            seen["none" if optimum is None else "dearer" if optimum > front[-1][1] else "free"] += 1
            costs = []
            for mode in MODES:
                router = Router(graph, alpha, mode, disjoint, max_length=most)
                search = finished(router.search(*ends), most)
                assert search.best == router.route(*ends)
                assert len(check_pair(graph, search.best, *ends, disjoint)) == fewest
                is_exact = mode == "exact" or (acyclic and mode == "dag-exact")
                check_verdict(search, most, optimum, front[0][0], is_exact)
                costs.append(search.best.cost)
                if not fewest and optimum is not None:
                    assert router.pair(*ends).cost == search.best.cost
                    continue
                with pytest.raises(NoDisjointPair) as refusal:
                    router.pair(*ends)
                assert not refusal.value.exhausted
                assert refusal.value.least_length == (None if fewest else search.least_length)
                assert refusal.value.least_length_proven == (not fewest)
            assert max(costs) == costs[0]
    assert min(seen["none"], seen["dearer"], seen["free"]) >= 3


def chain_of_ladders(kind, seed, disjoint):
    """Three ladders and two bridges in a row, and the lengths of its best protected routes."""
    graph, start, lengths = kind(), "start", {(0, 0)}
    for number in range(3):
        part, source, target = ladder(kind, 3 * seed + number, groups=(0, 0, 12)[seed % 3])
        _, own = best_protected(part, source, target, disjoint)
        own = {(a, b) for a, b in own if not any(c < a and d < b for c, d in own)}
        graph.update(nx.relabel_nodes(part, {node: (number, node) for node in part}))
        graph.add_edge(start, (number, source), weight=number)
        start = (number, target)
        sums = itertools.product(lengths, own)
        lengths = {(a + c + number, b + d + number) for (a, b), (c, d) in sums}
    return graph, "start", start, lengths


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("kind", CLASSES)
def test_the_stretches_of_a_route_share_one_limit(kind, disjoint):
    choices = 0
    for seed in range(SEEDS // 5):
        graph, *ends, lengths = chain_of_ladders(kind, seed, disjoint)
        alpha = (0.5, 1, 1.5, 4)[seed % 4]
        front = trade_offs(lengths, alpha)
        choices += len(front) - 1
        for (most, optimum), mode in itertools.product(limits_to_try(front), MODES):
            router = Router(graph, alpha, mode, disjoint, max_length=most)
            search = finished(router.search(*ends), most)
            check_path(graph, search.best.primary, *ends)
            check_path(graph, search.best.secondary, *ends)
            check_verdict(search, most, optimum, front[0][0], mode == "exact")
    assert choices >= 5


def test_the_error_gives_the_least_length_that_would_do():
    graph = lopsided_graph(10, nx.Graph)
    with pytest.raises(NoDisjointPair) as refusal:
        disjoint_pair(graph, "s", "t", max_length=11.5)
    assert str(refusal.value) == (
        "no pair from 's' to 't' has both paths within 11.5; the least length that would do is 12"
    )
    assert (refusal.value.node, refusal.value.edge, refusal.value.risk) == (None, None, None)
    assert disjoint_pair(graph, "s", "t", max_length=12).secondary.length == 12


def hard_partition():
    rng = random.Random(1)
    numbers = [2 * rng.randrange(10**11, 10**12) for _ in range(30)]
    return partition_graph(numbers), sum(numbers) // 2


@pytest.mark.parametrize("budget", [0, 5000])
@pytest.mark.parametrize("mode", MODES)
def test_none_found_is_told_from_none_exists(mode, budget):
    graph, half = hard_partition()
    router = partial(Router, graph, mode=mode, budget=budget)
    for most, message, may_exist in [(half, "^the budget ran out", True), (half - 1, "^no", False)]:
        with pytest.raises(NoDisjointPair, match=f"{message}.* and less might") as refusal:
            router(max_length=most).pair("s", "t")
        assert (refusal.value.exhausted, refusal.value.least_length_proven) == (may_exist, False)
        least = refusal.value.least_length
        assert router(max_length=least).pair("s", "t").secondary.length <= least
        search = finished(router(max_length=most).search("s", "t"), most)
        assert (search.least_length, search.best.exhausted) == (least, True)


def test_a_pair_that_fits_is_kept_when_the_budget_runs_out():
    graph, half = hard_partition()
    pair = disjoint_pair(graph, "s", "t", 2, "exact", budget=50_000, max_length=1.1 * half)
    assert pair.secondary.length <= 1.1 * half
    assert (pair.exhausted, pair.optimal) == (True, False)


@pytest.mark.parametrize("mode", MODES)
def test_a_risk_group_is_not_shared_in_order_to_fit(mode):
    graph = nx.Graph()
    for middle, weight, srlg in [("a", 1, "duct"), ("b", 1, "duct"), ("c", 5, None)]:
        nx.add_path(graph, ["s", middle, "t"], weight=weight, srlg=srlg)
    search = finished(Router(graph, mode=mode, max_length=4).search("s", "t"), 4)
    assert (search.best.protection, search.least_length) == ("protected", 10)


def test_a_path_with_no_alternative_is_kept_though_too_long():
    for most, least in [(2, 3), (3, None)]:
        search = Router(nx.path_graph(4), max_length=most).search(0, 3)
        assert (search.done, search.best.primary.length, search.least_length) == (True, 3, least)


def test_the_rounding_of_a_sum_does_not_break_the_limit():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("s", "a", 0.1), ("a", "t", 0.2), ("s", "t", 0.3)])
    assert disjoint_pair(graph, "s", "t", max_length=0.3).secondary.length == 0.1 + 0.2


@pytest.mark.parametrize("most", [20, 10**400, float("inf")], ids=["loose", "huge", "infinite"])
@pytest.mark.parametrize("mode", MODES)
def test_a_loose_limit_changes_nothing(mode, most):
    find = partial(disjoint_pair, lopsided_graph(10, nx.Graph), "s", "t", mode=mode)
    assert find(max_length=most) == find()


@pytest.mark.parametrize("most", [-1, float("nan"), "900", [900], 1j])
def test_a_bad_length_is_refused(most):
    with pytest.raises(ValueError, match="max_length must be a number of at least 0"):
        Router(nx.cycle_graph(3), max_length=most)


def test_a_subclass_of_search_may_give_its_own_least_length():
    class Own(Search):
        least_length = property(lambda self: 7)

    route = Router(nx.cycle_graph(3)).route(0, 1)
    assert Search(iter([1]), lambda: route).least_length is None
    assert Own(iter([1]), lambda: route).least_length == 7
