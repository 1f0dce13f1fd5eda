import random
from itertools import combinations

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.survey import Survey


def surveyed(inventory, policy=None):
    survey = Survey(inventory, policy or Policy())
    return survey, [answer.document() for answer in survey.run()]


def joined(graph):
    return {
        pair for part in nx.connected_components(graph) for pair in combinations(sorted(part), 2)
    }


@pytest.mark.parametrize("seed", range(10))
def test_a_weak_point_cuts_the_pairs_that_removing_it_parts(inventory_of, seed):
    graph = nx.gnm_random_graph(12, 14, seed)
    before, cuts = joined(graph), {}
    for node in graph:
        lost = before - joined(nx.restricted_view(graph, [node], []))
        cuts["switch", str(node)] = sum(node not in pair for pair in lost)
    for u, v in graph.edges:
        cuts["link", f"{u} - {v}"] = len(before - joined(nx.restricted_view(graph, [], [(u, v)])))
    survey, _ = surveyed(inventory_of(graph))
    points = survey.weak_points()
    assert {(p.kind, p.name): p.pairs for p in points} == {k: n for k, n in cuts.items() if n}
    assert [p.pairs for p in points] == sorted(filter(None, cuts.values()), reverse=True)
    assert survey.protection["down"] == 66 - len(before)


def test_the_totals_of_a_triangle_with_a_spur(inventory_of):
    survey, _ = surveyed(inventory_of(nx.lollipop_graph(3, 1)))
    assert survey.protection == {"protected": 3, "partial": 2, "unprotected": 1, "down": 0}
    assert survey.cost == 3 * (2 + 0.5) + 2 * (3 + 0.5 * 2) + (1 + 0.5)


def test_a_risk_group_that_holds_every_way_out_is_a_weak_point(inventory_of):
    graph = nx.complete_graph(4)
    for other in (1, 2, 3):
        graph.edges[0, other]["srlg"] = "duct"
    assert surveyed(inventory_of(graph))[0].weak_points() == [("srlg", "duct", 3, 3)]


def test_a_switch_where_edge_disjoint_paths_touch_is_a_weak_point(inventory_of):
    bow_tie = nx.compose(nx.cycle_graph("abc"), nx.cycle_graph("cde"))
    survey, _ = surveyed(inventory_of(bow_tie), Policy(disjoint="edge"))
    assert (survey.protection["protected"], survey.weak_points()) == (10, [("switch", "c", 4, 4)])


def test_the_order_of_the_file_and_its_self_loops_change_no_route(inventory_of):
    graph = nx.petersen_graph()
    edges = [(v, u) for u, v in graph.edges] + [(3, 3)]
    random.Random(0).shuffle(edges)
    assert surveyed(inventory_of(nx.Graph(edges)))[1] == surveyed(inventory_of(graph))[1]
