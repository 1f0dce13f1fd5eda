"""The files of the Internet Topology Zoo and SNDlib, as they are published."""

import itertools
import random

import pytest

from mininet_scenarios import topologies
from ryu_app.domain.settings import Policy
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.survey import Survey
from topology import read_graph
from topology.formats import read_demands, read_network

COUNTS = {
    "Abilene": (11, 14),
    "Geant2012": (40, 61),
    "AttMpls": (25, 57),
    "Bellsouth": (51, 66),
    "Interoute": (110, 158),
    "Cogentco": (197, 245),
    "polska": (12, 18),
    "germany50": (50, 88),
}


def both_formats(shared, name):
    one, other = shared.glob(f"topologies/*/{name}.*")
    return one, other


@pytest.mark.parametrize("name", COUNTS)
def test_every_node_and_link_is_kept(shared, name):
    for path in both_formats(shared, name):
        for graph in (read_graph(path), topologies.load(str(path))):
            assert (len(graph), graph.number_of_edges()) == COUNTS[name]


@pytest.mark.parametrize("name", COUNTS)
def test_both_formats_give_the_same_routes(shared, name):
    one, other = (read_network(path) for path in both_formats(shared, name))
    pairs = list(itertools.combinations(one.graph, 2))
    pairs = random.Random(0).sample(pairs, min(len(pairs), 1300))
    first, second = (
        [answer.document() for answer in Survey(Inventory(network), Policy(), demands=pairs).run()]
        for network in (one, other)
    )
    assert len(first) == len(pairs)
    assert first == second


@pytest.mark.parametrize(("name", "count"), [("polska", 66), ("germany50", 662)])
def test_both_formats_give_the_same_demands(shared, name, count):
    one, other = (read_demands(path, read_network(path))[0] for path in both_formats(shared, name))
    assert (len(one), one) == (count, other)
