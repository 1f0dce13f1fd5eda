import random
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest
import topohub

from ryu_app.domain.settings import Policy
from ryu_app.engine.plan.ledger import Ledger, usage_of
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.loads import read_capacities
from ryu_app.offline.survey import Survey
from topology.formats import read_network


# From an independent simulation of link failures: the working load, dedicated and shared spare,
# and the mean pair's minutes down a year, to first order, on one path and on two.
@pytest.mark.parametrize(
    ("name", "totals", "alone", "paired"),
    [
        ("polska", (147, 214, 106), 573, 1.1),
        ("nobel-germany", (408, 547, 376), 545, 1.1),
        ("germany50", (5519, 6831, 3233), 591, 1.0),
        ("cost266", (2717, 3952, 2237), 2343, 18.6),
        ("janos-us", (1167, 1556, 892), 3046, 30.1),
    ],
)
def test_unit_demands_on_sndlib_need_the_known_spare(name, totals, alone, paired):
    path = Path(topohub.__file__).parent / "data" / "sndlib" / f"{name}.json"
    survey = Survey(Inventory(read_network(path)), Policy(), survive=1)
    list(survey.run())
    fields = ("working", "spare_dedicated", "spare_link_failures")
    assert tuple(map(survey.loads.total, fields)) == totals
    assert survey.minutes_down == pytest.approx((paired, alone), rel=0.015, abs=0.05)


def random_plan(inventory_of, seed):
    dice = random.Random(seed)
    graph = nx.MultiGraph([dice.sample(range(10), 2) for _ in range(17)])
    for *_, data in graph.edges(data=True):
        data.update(weight=dice.randint(1, 9), srlg=dice.choice([[], [], [], ["x"], ["y"]]))
    demands = {pair: dice.randrange(6) for pair in combinations(map(str, graph), 2)}
    policy = Policy(disjoint=dice.choice(["node", "edge"]))
    survey = Survey(inventory_of(graph), policy, demands=demands, survive=1)
    return survey, [(each.route, each.appraisal.volume) for each in survey.run() if each.route]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_reserves_what_the_controllers_ledger_would(inventory_of, seed):
    survey, routes = random_plan(inventory_of, seed)
    ledger, risks = Ledger(), {view.link: view.srlg for view in survey.inventory.links}
    for owner, (route, volume) in enumerate(routes):
        ledger.put(owner, usage_of(directions_of(route), volume, risks.get))
    for load in survey.loads.by_link:
        assert {load.working} == {ledger.working.get(port, 0) for port in load.link}
        assert load.spare_shared == max(map(ledger.spare, load.link))
        assert load.spare_link_failures == max(ledger.spare(port, risks) for port in load.link)
        assert load.peak <= load.working + load.spare_shared


@pytest.mark.parametrize("seed", range(12))
def test_the_spare_for_links_is_the_most_that_a_cut_moves(inventory_of, seed):
    survey, routes = random_plan(inventory_of, seed)
    dedicated, moved = Counter(), Counter()
    for route, volume in routes:
        for stretch in route.stretches:
            for link in links_of(stretch.secondary) if stretch.secondary else ():
                dedicated[link] += volume
                moved.update({(cut, link): volume for cut in links_of(stretch.primary)})
    for load in survey.loads.by_link:
        most = max(moved[cut, load.link] for cut in survey.inventory.link_names)
        assert (load.spare_dedicated, load.spare_link_failures) == (dedicated[load.link], most)
        assert load.peak >= load.working + most


def test_a_link_is_not_overloaded_by_the_failure_of_its_own_end(inventory_of):
    graph = nx.Graph(["at", "bt", "ct", "ac", "bc"])
    inventory = inventory_of(graph)
    capacities = dict.fromkeys(inventory.link_names, 1)
    survey = Survey(inventory, Policy(), demands=["at", "bt"], capacities=capacities)
    list(survey.run())
    (load,) = [load for load in survey.loads.document() if load["link"] == "c - t"]
    assert (load["spare_shared"], load["peak"], load["overloaded"]) == (2, 1, False)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"capacity": 400}, [400]),
        ({"Bandwidth (Gbit/s)": 2.5}, [2500]),
        ({"Capacity (G)": 2.5}, [2500]),
        ({"speed": "100GbE"}, [100_000]),
        ({"LinkSpeed": "155", "LinkSpeedUnits": "M", "LinkSpeedRaw": 155e6}, [155]),
        ({"capacity": 0, "capacity_cost": 9}, []),
        ({"capacity": "OC-48"}, []),
    ],
)
def test_capacities_are_found_by_name_and_given_in_mbps(inventory_of, data, expected):
    capacities, *_ = read_capacities(inventory_of(nx.Graph([(0, 1, data)])), None)
    assert list(capacities.values()) == pytest.approx(expected)
