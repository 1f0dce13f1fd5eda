import networkx as nx
import pytest

from tests.topology.brute_force import check_pair
from topology import disjoint_pair
from topology.graph.indexed import IndexedGraph
from topology.minsum.swaps import swap_pieces


def beads(gaps):
    """A chain of parallel links, so that edge-disjoint paths meet at every node."""
    graph = nx.MultiGraph()
    for node, gap in enumerate(gaps):
        graph.add_weighted_edges_from([(node, node + 1, 1), (node, node + 1, 1 + gap)])
    return graph


@pytest.mark.parametrize(("alpha", "lengths"), [(0.5, (11, 11)), (2, (5, 17))])
def test_touching_paths_trade_pieces_to_suit_alpha(alpha, lengths):
    pair = disjoint_pair(beads([3, 3, 2, 2, 2]), 0, 5, alpha, disjoint="edge")
    assert (pair.primary.length, pair.secondary.length, pair.optimal) == (*lengths, True)


def test_hundreds_of_pieces_are_balanced_to_within_the_smallest():
    graph = beads(range(1, 300))
    pair = disjoint_pair(graph, 0, 299, disjoint="edge")
    check_pair(graph, pair, 0, 299, "edge")
    assert pair.secondary.length - pair.primary.length <= 1


@pytest.mark.parametrize(
    ("one", "other", "paths"),
    [
        ("sabt", "sbat", {"sat", "sbt"}),
        ("sabcat", "st", {"sat", "st"}),
        ("sacbt", "sbat", {"sat", "sbt"}),
    ],
    ids=["a link taken both ways", "a loop in one walk", "a cycle between the walks"],
)
def test_cycles_of_zero_weight_are_dropped(one, other, paths):
    graph = nx.complete_graph("sabct")
    indexed = IndexedGraph(graph, lambda u, v, data: 0)
    walks = [[indexed.edge.index(edge) for edge in zip(walk, walk[1:])] for walk in (one, other)]
    assert {
        "".join(indexed.path(arcs).nodes) for arcs in swap_pieces(indexed, *walks, 0.5)
    } == paths
