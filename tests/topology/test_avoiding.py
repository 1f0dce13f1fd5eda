"""`avoid`, against brute force on a graph from which the same parts are removed."""

import random

import networkx as nx
import pytest

from tests.topology.brute_force import CLASSES, MODES, all_pairs, best, check_pair, narrow_graph
from topology import NoDisjointPair, Router, disjoint_pair


def remove_some(graph, ends, rng):
    """Remove a few nodes and links from `graph`, and return their names."""
    nodes = rng.sample([node for node in graph if node not in ends], rng.randint(0, 1))
    links = [edge[: rng.choice([2, 3])] for edge in rng.sample(list(graph.edges), 2)]
    for link in links:
        while graph.has_edge(*link):
            graph.remove_edge(*link)
    graph.remove_nodes_from(nodes)
    return nodes + (links if graph.is_directed() else [(v, u, *key) for u, v, *key in links])


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("kind", CLASSES)
def test_what_is_avoided_is_as_good_as_gone(kind, disjoint):
    found = refused = 0
    for seed in range(40):
        graph, *ends = narrow_graph(kind, seed, density=0.9)
        rest = graph.copy()
        avoid = remove_some(rest, ends, random.Random(seed))
        pairs = all_pairs(rest, *ends, disjoint)
        most = min(longer for _, _, longer in pairs) if pairs and seed % 2 else None
        fitting = [pair for pair in pairs if most is None or pair[2] <= most + 1e-9]
        for mode in MODES:
            router = Router(graph, 2, mode, disjoint, max_length=most, avoid=avoid)
            if not pairs:
                refused += 1
                with pytest.raises(NoDisjointPair, match=r"^without what is avoided, "):
                    router.pair(*ends)
                continue
            found += 1
            pair = router.pair(*ends)
            check_pair(rest, pair, *ends, disjoint)
            assert most is None or pair.secondary.length <= most + 1e-9
            assert mode != "exact" or pair.cost == pytest.approx(best(fitting, 2)[1])
    assert min(found, refused) > 8


def test_a_pair_that_is_a_node_is_a_node():
    graph = nx.complete_graph([0, 1, 2, (0, 1)])
    pair = disjoint_pair(graph, 0, 1, avoid=[(0, 1)])
    assert (pair.primary.nodes, pair.secondary.nodes) == ((0, 1), (0, 2, 1))


def test_any_iterable_will_do_and_a_link_may_be_a_list():
    graph = nx.complete_graph(5)
    pair = disjoint_pair(graph, 0, 1, avoid=iter([[0, 1], 2]))
    assert {pair.primary.nodes, pair.secondary.nodes} == {(0, 3, 1), (0, 4, 1)}
    assert graph.size() == 10


def test_a_route_gives_up_protection_and_even_its_path_to_keep_off_what_is_avoided():
    assert Router(nx.cycle_graph(4), avoid=[1]).route(0, 2).protection == "unprotected"
    with pytest.raises(nx.NetworkXNoPath, match="without what is avoided, there is no path"):
        Router(nx.cycle_graph(4), avoid=[1, (2, 3)]).search(0, 2)


@pytest.mark.parametrize(
    ("kind", "avoid", "message"),
    [
        (nx.Graph, "b", "avoid must be a list of nodes and links, not 'b'"),
        (nx.Graph, 7, "avoid must be a list"),
        (nx.Graph, ["ab"], "cannot avoid 'ab': it is not a node or a link"),
        (nx.Graph, [{}], "it is not a node or a link"),
        (nx.Graph, [("a", "x")], "neither it nor 'x' is a node"),
        (nx.Graph, [("a", "c")], "no link between 'a' and 'c'$"),
        (nx.DiGraph, [("b", "a")], "no link from 'b' to 'a', only the other way"),
        (nx.Graph, [("a", "b", 0)], "only the links of a multigraph have keys"),
        (nx.MultiGraph, [("a", "b", 1)], r"the keys of that link are \[0\]"),
        (nx.Graph, ["a"], "cannot avoid 'a': it is an end"),
        (nx.Graph, ["c"], "cannot avoid 'c': it is an end"),
    ],
)
def test_what_cannot_be_avoided_is_named(kind, avoid, message):
    with pytest.raises(ValueError, match=message):
        disjoint_pair(nx.cycle_graph("abcd", kind), "a", "c", avoid=avoid)
