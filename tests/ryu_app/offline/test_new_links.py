import random
from itertools import combinations

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.survey import Survey
from topology import Router


def proposed(inventory, disjoint="node", pairs=None):
    demands = pairs and [(str(a), str(b)) for a, b in pairs]
    survey = Survey(inventory, Policy(disjoint=disjoint), demands=demands, survive=1)
    list(survey.run())
    return [
        ([int(inventory.names[end]) for end in new.ends], new.pairs) for new in survey.new_links
    ]


def protected(graph, disjoint, pairs, *more):
    graph = graph.copy()
    graph.add_edges_from(more)
    router = Router(graph, disjoint=disjoint)
    joined = [pair for pair in pairs if nx.has_path(graph, *pair)]
    return sum(router.route(*pair).protection == "protected" for pair in joined)


def sparse(dice):
    graph = nx.MultiGraph([(node, dice.randrange(node)) for node in range(1, 9)] + [(9, 10)])
    graph.add_edges_from([dice.sample(range(9), 2) for _ in range(dice.randrange(4))])
    return graph, dice.sample(list(combinations(graph, 2)), dice.choice([6, 20, 55]))


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("seed", range(12))
def test_each_link_protects_as_many_pairs_as_any_other_could(inventory_of, seed, disjoint):
    graph, pairs = sparse(random.Random(seed))
    for ends, gain in [*proposed(inventory_of(graph), disjoint, pairs), (None, 0)][:3]:
        before = protected(graph, disjoint, pairs)
        best = max(protected(graph, disjoint, pairs, new) for new in combinations(graph, 2))
        assert gain == best - before
        if ends:
            graph.add_edge(*ends)
            assert protected(graph, disjoint, pairs) == best


@pytest.mark.parametrize("seed", range(12))
def test_with_risk_groups_a_link_protects_as_many_as_is_claimed(inventory_of, seed):
    graph, pairs = sparse(dice := random.Random(seed))
    for *_, data in graph.edges(data=True):
        data["srlg"] = dice.choice([[], ["x"], ["y"]])
    links = proposed(inventory_of(graph), pairs=pairs)
    assert links
    for ends, gain in links:
        before = protected(graph, "node", pairs)
        graph.add_edge(*ends)
        assert protected(graph, "node", pairs) == before + gain


def test_a_link_is_proposed_round_a_duct(inventory_of):
    graph = nx.complete_graph(5)
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges(4), "duct"), "srlg")
    ((ends, gain),) = proposed(inventory_of(graph))
    assert (4 in ends, gain) == (True, 4)


def test_of_equally_good_links_the_short_one_is_proposed(inventory_of):
    graph = nx.lollipop_graph(4, 1)
    nx.set_node_attributes(
        graph, dict(enumerate([(0, 40), (9, 41), (3, 45), (5, 40), (9, 40)])), "position"
    )
    assert proposed(inventory_of(graph)) == [([1, 4], 4)]
