import networkx as nx
import pytest

from mininet_scenarios import topologies
from mininet_scenarios.errors import SetupError
from topology import disjoint_pair


@pytest.mark.parametrize(
    ("name", "switches", "links", "hosts"),
    [
        ("ring", 6, 6, 6),
        ("ring:3", 3, 3, 3),
        ("grid:2x4", 8, 10, 8),
        ("fat-tree", 20, 32, 16),
        ("sndlib/polska", 12, 18, 12),
    ],
)
def test_a_name_gives_a_network_of_the_right_size(name, switches, links, hosts):
    graph = topologies.load(name)
    assert (len(graph), graph.number_of_edges()) == (switches, links)
    assert sum(count for _, count in graph.nodes(data="hosts", default=1)) == hosts


def test_the_trap_has_a_pair_that_its_shortest_path_would_block():
    graph = topologies.load("trap")
    assert disjoint_pair(graph, "s1", "s4", weight="cost").primary.length == 5
    graph.remove_edges_from(nx.utils.pairwise(nx.shortest_path(graph, "s1", "s4", "cost")))
    assert not nx.has_path(graph, "s1", "s4")


def test_a_backbone_has_real_names_positions_and_lengths():
    graph = topologies.load("sndlib/polska")
    assert graph.nodes["Warsaw"]["position"] == pytest.approx((21, 52.2))
    assert graph["Gdansk"]["Warsaw"][0]["cost"] == 274


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("ring:2", "at least 3"),
        ("ring:999999999", "2 to 250 switches"),
        ("grid:0x5", "2 to 250 switches"),
        ("fat-tree:3", "even number"),
        ("polska", "did you mean sndlib/polska"),
        ("", "no topology or file"),
        ("nowhere/else.gml", "no topology or file"),
        ("x" * 5000, "no topology or file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_name_is_explained(name, complaint):
    with pytest.raises(SetupError, match=complaint):
        topologies.load(name)


def test_a_file_keeps_its_costs_risk_groups_and_parallel_links(tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("source;target;cost;srlg\nA;B;1,5;duct\nA;B;4;\n", encoding="utf-16")
    links = topologies.load(str(file)).edges(data=True)
    assert [(link["cost"], list(link["srlg"])) for *_, link in links] == [(1.5, ["duct"]), (4, [])]


def test_an_unreadable_file_is_explained(tmp_path):
    file = tmp_path / "broken.gml"
    file.write_text("graph [ node [")
    for path in (file, tmp_path):
        with pytest.raises(SetupError, match=path.name):
            topologies.load(str(path))


@pytest.mark.parametrize(
    ("file", "switches", "links"),
    [
        ("zoo/Bellsouth.gml", 51, 66),
        ("zoo/Interoute.graphml", 110, 158),
        ("sndlib/polska.txt", 12, 18),
    ],
)
def test_published_files_keep_every_switch_and_link(shared, file, switches, links):
    graph = topologies.load(str(shared / "topologies" / file))
    assert len({name.casefold() for name in graph}) == switches
    assert graph.number_of_edges() == links


@pytest.mark.parametrize(
    ("text", "delays"),
    [
        ("source,target,km\na,b,200\nb,c,1000\n", [1, 5]),
        ("source,target,cost\na,b,1\nb,c,3\n", [1, 3]),
        ("source,target,cost\na,b,100\nb,c,1000\n", [2, 20]),
        (
            "graph [ node [ id 0 Longitude 0 Latitude 0 ] node [ id 1 Longitude 9 Latitude 0 ] "
            "edge [ source 0 target 1 cost 7 ] ]",
            [5],
        ),
    ],
)
def test_a_links_delay_comes_from_its_length_or_else_its_cost(tmp_path, text, delays):
    (tmp_path / "network").write_text(text)
    graph = topologies.load(str(tmp_path / "network"))
    assert topologies.delays(graph) == pytest.approx(delays, rel=0.01)
