"""Real networks, against optima from integer programs."""

import csv
import itertools
import random
from collections import Counter
from functools import cache, partial

import pytest

from benchmarks.solver_peers import IntegerProgram, backbone
from tests.topology.brute_force import MODES, check_pair
from topology import NoDisjointPair, Router, disjoint_pair

PAIRS_WITH_LIMITS = 2

network = cache(backbone)


def test_the_reference_optima_are_matched(shared):
    with (shared / "reference" / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    reached, proven = Counter(), Counter()
    for row in rows:
        graph, ends, disjoint = (
            network(row["network"]),
            (row["source"], row["target"]),
            row["disjoint"],
        )
        optimum = float(row["optimum"])
        pairs = [disjoint_pair(graph, *ends, float(row["alpha"]), mode, disjoint) for mode in MODES]
        for mode, pair in zip(MODES, pairs):
            check_pair(graph, pair, *ends, disjoint)
            assert pair.lower_bound <= optimum + 1e-6, row
            assert not pair.exhausted, row
            assert not pair.optimal or pair.cost == pytest.approx(optimum), row
            reached[mode] += pair.cost == pytest.approx(optimum)
            proven[mode] += pair.optimal
        approximate, oriented, exact = pairs
        assert approximate.primary.length + approximate.secondary.length == int(row["min_sum"]), row
        assert exact.cost - 1e-9 <= oriented.cost <= approximate.cost, row
    for mode in MODES:
        print(f"{mode}: optimal on {reached[mode]} of {len(rows)}, proven on {proven[mode]}")
    assert reached["exact"] == proven["exact"] == len(rows) > 0
    assert reached["dag-exact"] >= 0.7 * len(rows)


@pytest.mark.parametrize(
    ("name", "alpha", "disjoint"),
    [
        ("sndlib/nobel-eu", 0.5, "node"),
        ("sndlib/janos-us", 0, "edge"),
        ("sndlib/nobel-germany", 2.5, "node"),
        ("sndlib/india35", 0.2, "node"),
        ("sndlib/norway", 3, "edge"),
    ],
)
def test_exact_agrees_with_an_integer_program(name, alpha, disjoint):
    graph = network(name)
    approximate, oriented, exact = (Router(graph, alpha, mode, disjoint) for mode in MODES)
    program = IntegerProgram(graph, alpha, disjoint)
    ends = list(itertools.combinations(sorted(graph), 2))
    random.Random(1).shuffle(ends)
    # Most pairs are easy, so half of the sample is pairs where the search changes the answer.
    improved = [pair for pair in ends if exact.pair(*pair).cost < approximate.pair(*pair).cost]
    assert improved
    for pair in ends[:4] + improved[:4]:
        found = exact.pair(*pair)
        check_pair(graph, found, *pair, disjoint)
        assert (found.cost, found.optimal) == (pytest.approx(program.optimum(pair)), True)
        assert found.cost <= oriented.pair(*pair).cost <= approximate.pair(*pair).cost


@pytest.mark.parametrize(
    ("alpha", "disjoint", "avoids"), [(0.5, "node", False), (1, "edge", True), (3, "node", True)]
)
def test_limits_agree_with_an_integer_program(alpha, disjoint, avoids):
    graph = network("sndlib/germany50")
    hub, link = max(graph, key=graph.degree), min(graph.edges)
    avoid, rest = ([hub, link], graph.copy()) if avoids else ([], graph)
    if avoids:
        rest.remove_edge(*link)
        rest.remove_node(hub)
    program = IntegerProgram(rest, alpha, disjoint)
    ends = list(itertools.combinations(sorted(rest), 2))
    random.Random(2).shuffle(ends)
    free, even = (Router(rest, each, "exact", disjoint) for each in (alpha, 0))
    # Only where the cheapest pair is not also the most even can a limit change the answer.
    bound = (e for e in ends if free.route(*e).secondary.length > even.route(*e).secondary.length)
    for pair in itertools.islice(bound, PAIRS_WITH_LIMITS):
        find = partial(disjoint_pair, graph, *pair, alpha, disjoint=disjoint, avoid=avoid)
        with pytest.raises(NoDisjointPair) as refusal:
            find(max_length=0)
        least = refusal.value.least_length
        assert refusal.value.least_length_proven
        assert program.optimum(pair, least - 1) is None
        for most in {least, free.pair(*pair).secondary.length - 1}:
            answers = [find(mode=mode, max_length=most) for mode in MODES]
            for found in answers:
                check_pair(rest, found, *pair, disjoint)
                assert found.secondary.length <= most
            assert answers[-1].optimal
            assert answers[-1].cost == pytest.approx(program.optimum(pair, most))
