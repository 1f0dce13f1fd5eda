"""A plan is held to what the controller's core installs on model switches."""

from collections import Counter
from types import SimpleNamespace
from unittest.mock import Mock

import networkx as nx
import pytest
from flask import Flask

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Policy, SwitchSettings
from ryu_app.engine.compile.pipeline import LABELS, REPAIR
from ryu_app.engine.rollout.labels import OutOfLabels
from ryu_app.engine.rollout.merging import Merging
from ryu_app.offline.capacity import Needs
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.survey import Survey
from ryu_app.web.openapi import Api
from ryu_app.web.reading import reading
from tests.ryu_app.bench import Bench
from topology.formats import read_network


def awkward():
    """Two rings that meet at a switch, a spur, parallel links and a risk group."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(8))
    nx.add_cycle(graph, [0, 1, 2, 3], weight=2)
    nx.add_cycle(graph, [3, 4, 5], weight=1.5)
    graph.add_edge(0, 2, weight=1, srlg=["duct"])
    graph.add_edge(0, 3, weight=1, srlg=["duct"])
    graph.add_edge(5, 6, weight=4)
    graph.add_edges_from([(6, 7), (6, 7)], weight=1)
    return graph


def installed(bench, names):
    every = []
    for dpid, switch in bench.switches.items():
        ports = Counter(s.match.in_port for s in switch.rules if s.table == LABELS and s.match.vlan)
        repairs = len(list(REPAIR.read(switch.rules)))
        labels = max(ports.values(), default=0)
        every.append(Needs(names[dpid], len(switch.rules), len(switch.groups), labels, repairs))
    return sorted(every)


def exported(bench, path):
    """The answer to GET /api/v1/topology, as an inventory."""
    app = Flask(__name__)
    reading(Api(app), SimpleNamespace(snapshot=bench.snapshot, breathe=lambda: None))
    path.write_bytes(app.test_client().get("/api/v1/topology").data)
    return Inventory(read_network(path))


NETWORKS = pytest.mark.parametrize(
    ("graph", "policy", "pairs"),
    [
        (nx.cycle_graph(5), Policy(), None),
        (nx.path_graph(3), Policy(), None),
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)), Policy(), None),
        (awkward(), Policy(), None),
        (awkward(), Policy(0, "exact", "edge"), None),
        (awkward(), Policy(), [(0, 7), (1, 4)]),
    ],
    ids=["ring", "line", "grid", "awkward", "edge-disjoint", "demands"],
)


@NETWORKS
@pytest.mark.parametrize("survive", [1, 2])
def test_the_counts_are_those_of_the_controller(inventory_of, graph, policy, pairs, survive):
    inventory = inventory_of(graph)
    demands = pairs and [(str(a), str(b)) for a, b in pairs]
    survey = Survey(inventory, policy, demands=demands, survive=survive)
    assert len(list(survey.run())) == survey.size
    bench = Bench(graph, policy=policy, survive=survive)
    bench.warm_up(pairs and [(a + 1, b + 1) for a, b in pairs])
    bench.settle()
    routes = bench.snapshot().routes
    assert sorted(survey.capacity.needs()) == installed(bench, inventory.names)
    assert survey.capacity.highest_label == max(max(route.labels) for route in routes)
    assert Counter(route.protection for route in routes) == +Counter(survey.protection)
    assert survey.cost == pytest.approx(sum(route.cost for route in routes))


@NETWORKS
def test_so_they_are_with_every_route_merged(inventory_of, monkeypatch, graph, policy, pairs):
    inventory = inventory_of(graph)
    survey = Survey(inventory, policy, demands=pairs and [(str(b), str(a)) for a, b in pairs])
    list(survey.run())
    survey.capacity.needs()  # which must leave nothing behind
    monkeypatch.setattr(Merging, "_unmerge", Mock(side_effect=OutOfLabels))
    bench = Bench(graph, policy=policy)
    bench.warm_up(pairs and [(a + 1, b + 1) for a, b in pairs])
    bench.settle()
    assert sorted(survey.capacity.merged_needs()) == installed(bench, inventory.names)


def test_the_controllers_own_topology_gives_its_own_routes(tmp_path):
    named = {1: SwitchSettings("Zürich", (8.54, 47.38))}
    bench = Bench(awkward(), start=False, switches=named)
    bench.add_switch(2**64 - 1)
    bench.add_host(9, 2**64 - 1)
    for ports in ((900, 7), (40, 30)):
        bench.add_link(2, 2**64 - 1, ports)
    bench.restart()
    bench.settle()
    bench.warm_up()
    bench.settle()
    inventory = exported(bench, tmp_path / "topology.json")
    assert (inventory.names[1], inventory.network.positions) == (
        "Zürich",
        {f"{1:016x}": (8.54, 47.38)},
    )
    assert {(v.link, v.cost, v.srlg) for v in inventory.links} == {
        (v.link, v.cost, v.srlg) for v in bench.snapshot().links
    }
    assert any(PortId(2, 900) in view.link for view in inventory.links)
    survey = Survey(inventory, Policy())
    for answer in survey.run():
        live = bench.route(answer.source, answer.target)
        assert (answer.protection, answer.route.cost) == (live.protection, live.cost)
        for role, path in (("primary", live.primary), ("secondary", live.secondary)):
            planned = answer.paths.get(role)
            assert (planned and planned.links) == (path and path.links)
    assert sorted(survey.capacity.needs()) == installed(bench, inventory.names)


def test_a_link_that_is_down_is_planned_as_working_and_that_is_said(tmp_path):
    bench = Bench(nx.cycle_graph(3))
    bench.cut(bench.link(1, 2))
    bench.pump()
    inventory = exported(bench, tmp_path / "topology.json")
    assert len(inventory.links) == 3
    assert inventory.network.notes == ("Counted as working, though down, held or drained: 1 link.",)
