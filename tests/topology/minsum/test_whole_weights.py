"""The short cuts for the usual case give what the general method gives, ties included."""

import math
import random
from itertools import permutations

import networkx as nx
import pytest

from topology import NoDisjointPair, Router, disjoint_pair
from topology.graph.indexed import IndexedGraph
from topology.minsum.suurballe import grow
from topology.minsum.whole_weights import WholeWeights


def sparse_graph(seed, kind=nx.Graph):
    """With bridges, cut nodes, islands, weights of zero and many ties."""
    rng = random.Random(seed)
    graph = kind()
    for _ in range(rng.randrange(15, 45)):
        graph.add_edge(*rng.sample(range(18), 2), weight=rng.choice([0, 1, 1, 2.0, 3]))
    return graph


def outcome(find, *arguments):
    try:
        return repr(find(*arguments))
    except NoDisjointPair as refusal:
        return str(refusal)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_the_trees_are_those_of_the_general_method(kind):
    for seed in range(60):
        graph = IndexedGraph(sparse_graph(seed, kind), "weight")
        assert WholeWeights.suit(graph, node_disjoint=True)
        whole = WholeWeights(graph)
        for source in range(len(graph.nodes)):
            assert vars(whole.grow(source)) == vars(grow(graph, source, node_disjoint=True))


def test_the_first_pair_of_a_router_is_what_a_later_one_would_be():
    for seed in range(6):
        graph = sparse_graph(seed)
        router = Router(graph)
        for ends in permutations(graph, 2):
            assert outcome(disjoint_pair, graph, *ends) == outcome(router.pair, *ends)


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("alpha", [0, 0.5, 2])
def test_a_pair_has_the_paths_and_the_verdict_of_its_route(alpha, disjoint):
    compared = 0
    for seed in range(6):
        graph = sparse_graph(seed)
        router = Router(graph, alpha, disjoint=disjoint)
        for source, target in permutations(max(nx.biconnected_components(graph), key=len), 2):
            fields = vars(router.pair(source, target))
            assert fields.items() <= vars(router.route(source, target)).items()
            compared += 1
    assert compared > 100


def test_a_plain_graph_is_numbered_as_any_other():
    for seed in range(20):
        graph = sparse_graph(seed)
        by_function = IndexedGraph(graph, lambda u, v, data: data["weight"])
        assert vars(IndexedGraph(graph, "weight")) == vars(by_function)


@pytest.mark.parametrize("weight", [math.nan, math.inf, -1, 10**400, "1", None])
def test_one_bad_weight_among_plain_ones_is_refused(weight):
    graph = nx.cycle_graph(5)
    nx.set_edge_attributes(graph, 1.5, "weight")
    graph[2][3]["weight"] = weight
    with pytest.raises(ValueError, match=r"edge \(2, 3\) has weight"):
        Router(graph)
