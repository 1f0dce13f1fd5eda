import json

import pytest

from mininet_scenarios import topologies
from ryu_app.config import load_config
from tests.topology.formats.ring import FILES, LINKS, SAMPLES, links_of, sample

ARCS = json.dumps(
    {
        "directed": True,
        "nodes": [{"id": name} for name in "abc"],
        "edges": [
            {"source": "a", "target": "b", "cost": 1, "srlg": "x"},
            {"source": "b", "target": "a", "cost": 3, "srlg": "y"},
            {"source": "b", "target": "c", "cost": 5},
        ],
    }
)


def settings_from(path, tmp_path, links=(), **keys):
    config = tmp_path / "twinpath.yaml"
    topology = {"file": str(path), "match": "order", **keys}
    config.write_text(json.dumps({"topology": topology, "links": links}))
    return load_config(config, {}, {"HOME": str(tmp_path)}).settings


def test_opposite_arcs_are_one_link_and_cannot_protect_each_other(read):
    network = read(ARCS)
    assert links_of(network) == [("a", "b", 3), ("b", "c", 5)]
    assert network.graph.edges["a", "b", 0]["srlg"] == ["x", "y"]
    assert "joined, with the greater weight" in network.notes[0]


def test_directions_are_kept_on_request_if_the_file_has_them(read, refusal):
    assert list(read(ARCS, directed=True).graph.edges()) == [("a", "b"), ("b", "a"), ("b", "c")]
    assert "direction" in refusal(sample("ring.csv"), directed=True)


@pytest.mark.parametrize("name", FILES)
def test_the_lab_takes_every_format(name):
    graph = topologies.load(str(SAMPLES / name))
    assert sorted((*sorted(ends), cost) for *ends, cost in graph.edges(data="cost")) == LINKS


@pytest.mark.parametrize("name", FILES)
def test_the_configuration_takes_every_format(tmp_path, name):
    settings = settings_from(SAMPLES / name, tmp_path)
    links = {(link.between.a, link.between.b): link for link in settings.links}
    assert [settings.name_of(dpid) for dpid in (1, 2)] == ["Zürich", "Genève"]
    assert links[1, 2].cost == 224.5
    assert links[1, 2].srlg == ({"lake"} if "lake" in sample(name) else set())
    assert settings.switches[1].position == ((8.54, 47.38) if "8.54" in sample(name) else None)


@pytest.mark.parametrize(("choice", "groups"), [("auto", 1), ("join", 0), ("keep", 0)])
def test_the_configuration_may_settle_opposite_links(save, tmp_path, choice, groups):
    settings = settings_from(save("from,to\na,b\nb,a\nb,c\n"), tmp_path, opposite_links=choice)
    assert len(settings.links[0].srlg) == groups


def test_letter_case_does_not_split_a_risk_group_of_the_configuration(save, tmp_path):
    links = [{"between": [1, 3], "srlg": ["WEIR", "Pole"]}, {"between": [2, 3], "srlg": "pole"}]
    settings = settings_from(save("from,to,srlg\na,b,weir\n"), tmp_path, links)
    assert [link.srlg for link in settings.links] == [{"weir"}, {"weir", "Pole"}, {"Pole"}]


def test_a_column_called_ports_is_not_taken_for_port_numbers(save, tmp_path):
    (link,) = settings_from(save("source,target,ports\na,b,48\n"), tmp_path).links
    assert (link.between.a_port, link.between.b_port) == (None, None)
