import math
import random
from itertools import product

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.engine.plan.routes import links_of
from ryu_app.offline.appraisal import Cuts
from ryu_app.offline.survey import Survey

# One open cut in 1,000 km on average, so that a small error in the sums would show.
OFTEN = Cuts(rate=1, repair_hours=8760)


def appraised(inventory):
    survey = Survey(inventory, Policy(), survive=1, cuts=OFTEN)
    return survey, list(survey.run())


@pytest.mark.parametrize("seed", range(6))
def test_availability_agrees_with_every_state_of_the_links(inventory_of, seed):
    graph, dice = nx.gnm_random_graph(7, 8, seed), random.Random(seed)
    nx.set_edge_attributes(graph, {edge: dice.randint(10, 900) for edge in graph.edges}, "km")
    survey, answers = appraised(inventory_of(graph))
    up = {view.link: math.exp(-view.cost / 1000) for view in survey.inventory.links}
    for answer in filter(lambda answer: answer.route, answers):
        available = 0
        for state in product((False, True), repeat=len(up)):
            whole = {link for link, works in zip(up, state) if works}
            if all(
                any(path and whole.issuperset(links_of(path)) for path in (s.primary, s.secondary))
                for s in answer.route.stretches
            ):
                available += math.prod(p if link in whole else 1 - p for link, p in up.items())
        route = answer.document()
        assert route["availability"] == pytest.approx(available)
        ends = int(route["src"]), int(route["dst"])
        assert route["shortest_length"] == nx.shortest_path_length(graph, *ends, "km")


def test_two_paths_in_one_duct_are_no_better_than_the_shorter(inventory_of):
    graph = nx.MultiGraph([(0, 1, {"km": km, "srlg": "duct"}) for km in (10, 20)])
    _, (answer,) = appraised(inventory_of(graph))
    assert answer.appraisal.down >= answer.appraisal.down_alone


@pytest.mark.parametrize(
    ("data", "km", "note"),
    [
        ({"cost": 7, "Length (km)": 100}, 100, "on 'Length (km)'."),
        ({"miles": 100}, 160.9344, "on 'miles'."),
        ({"Length (ft)": 100_000}, 30.48, "on 'Length (ft)'."),
        ({"dist": 100}, 100, "'dist', taken as kilometres"),
        ({"cost": 7}, None, "the lengths are not kilometres"),
        ({}, None, "the lengths are not kilometres"),
    ],
)
def test_only_lengths_on_the_ground_give_an_availability(inventory_of, data, km, note):
    survey, (answer,) = appraised(inventory_of(nx.Graph([(0, 1, data)])))
    assert answer.document()["availability"] == (km and pytest.approx(math.exp(-km / 1000)))
    assert note in survey.notes()[-1]
