import pytest

from tests.topology.formats import writers
from tests.topology.formats.ring import links_of
from tests.topology.formats.writers import ARCS, NODES, Arc
from topology import Router, read_graph

BOTH = [*ARCS, *map(Arc.mirror, ARCS)]
SOME = "from,to\nOak,Elm\nElm,Oak\nElm,Fir\n"
PORTS = "Device,Interface,Neighbor,Neighbor interface\n"


def protection(network, *ends):
    return Router(network.graph).route(*map(network.find, ends)).protection


@pytest.mark.parametrize("write", [writers.sndlib, writers.gml, writers.csv, writers.repetita])
def test_cables_listed_both_ways_are_joined_and_that_is_said(read, write):
    network = read(write(NODES, BOTH))
    assert protection(network, "Yew", "Åsp") == "unprotected"
    assert "joined, which leaves 5 links" in network.notes[0]


def test_a_cable_has_the_worse_of_its_two_directions(read):
    network = read("from,to,km,Mbps,srlg\nOak,Elm,5,10,a\nElm,Oak,6,20,b\n")
    (link,) = network.graph["Oak"]["Elm"].values()
    assert (link["weight"], link["Mbps"], link["srlg"]) == (6, 10, ["a", "b"])
    assert "the greater weight on the 1 where they differ" in network.notes[0]


def test_a_route_that_depends_on_a_doubtful_pair_is_partial_and_names_it(read):
    network = read(SOME)
    route = Router(network.graph).route("Oak", "Elm")
    assert (route.protection, route.shared_risks) == ("partial", ("Elm - Oak, if one cable",))
    assert "Elm - Oak (lines 2 and 3)" in network.notes[0]
    assert network.risk_groups == 0


def test_a_route_with_another_way_does_not_depend_on_it(read):
    assert protection(read(SOME + "Fir,Oak\n"), "Oak", "Elm") == "protected"


@pytest.mark.parametrize(
    ("text", "choice", "expected"),
    [
        (SOME, "join", "unprotected"),
        (SOME, "keep", "protected"),
        ("from,to\nOak,Elm\nElm,Oak\n", "keep", "protected"),
        ("from,to\nOak,Elm\nOak,Elm\n", "join", "protected"),
        (PORTS + "Oak,e1,Elm,e1\nElm,e2,Oak,e2\n", "join", "unprotected"),
        ("digraph { Oak -> Elm -> Oak }", "keep", "protected"),
    ],
)
def test_the_user_may_settle_it(read, text, choice, expected):
    assert protection(read(text, opposite_links=choice), "Oak", "Elm") == expected


@pytest.mark.parametrize(
    ("rows", "cables"),
    [
        ("Oak,1,Elm,2\nElm,2,Oak,1\n", 1),
        ("Oak,1,Elm,2\nOak,1,Elm,2\n", 1),
        ("Oak,1,Elm,1\nElm,2,Oak,2\n", 2),
        ("Oak,Gi0/1,Elm,GigabitEthernet0/2\nElm,Gi0/2,Oak,GigabitEthernet0/1\n", 1),
        ("Oak,Gi0/1.10,Elm,Gi0/2.10\nOak,Gi0/1.20,Elm,Gi0/2.20\n", 1),
        ("Oak,e1,Elm,e2\nElm,e2,Oak,\n", 1),
    ],
)
def test_ports_tell_cables_apart_though_other_links_are_listed_once(read, rows, cables):
    graph = read(PORTS + rows + "Elm,9,Fir,9\n").graph
    assert graph.number_of_edges("Oak", "Elm") == cables
    assert not any(srlg for *_, srlg in graph.edges(data="srlg"))


@pytest.mark.parametrize(
    "far", [("501", "502"), ("e400.0000.0001", "e400.0000.0002"), ("edge 1", "Exit to Elm")]
)
@pytest.mark.parametrize("near", ["e1", "1/1/1", "7"])
@pytest.mark.parametrize("rest", ["", "Oak,e3,Fir,e1\nFir,e1,Oak,e3\n", "Oak,e3,Fir,e1\n"])
def test_ports_that_are_named_in_two_ways_prove_nothing(read, near, far, rest):
    network = read(PORTS + f"Oak,{near},Elm,{far[0]}\nElm,{near},Oak,{far[1]}\n{rest}")
    assert protection(network, "Oak", "Elm") != "protected"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to\nOak,Elm\nElm,Oak\nOak,Elm\n", "partial"),
        (SOME + "Oak,Elm\nOak,Elm\n", "partial"),
        ("from,to\n" + "Oak,Elm\nElm,Oak\n" * 2, "protected"),
        ("Cable ID,from,to\nc1,Oak,Elm\nC1,Oak,Elm\n", "unprotected"),
        ("ID,from,to\n4,Oak,Elm\n4,Oak,Elm\n", "unprotected"),
        ("Cable ID,from,to\nc1,Oak,Elm\nc2,Oak,Elm\n", "protected"),
        ("Cable ID,from,to\n-,Oak,Elm\n-,Oak,Elm\n", "protected"),
        (PORTS + "Oak,e1,Elm,e2\nOak,,Elm,\n", "partial"),
        (PORTS + "Oak,e1,Elm,e2\nOak,Po1,Elm,Po1\n", "partial"),
        (PORTS + "Oak,e1,Elm,501\nElm,e2,Oak,502\nOak,ae0,Elm,ae0\nElm,e3,Fir,e1\n", "partial"),
        (PORTS + "Oak,e1,Elm,e1\nOak,e2,Elm,e2\nOak,Po1,Elm,Po1\n", "protected"),
        (PORTS + "Oak,Po1,Elm,Po1\nOak,Po2,Elm,Po2\n", "protected"),
    ],
)
def test_a_row_that_may_repeat_a_cable_does_not_protect_it(read, text, expected):
    assert protection(read(text), "Oak", "Elm") == expected
    if expected == "partial":
        assert protection(read(text, opposite_links="join"), "Oak", "Elm") == "unprotected"


@pytest.mark.parametrize("status", ["Planned", "decommissioned", "Retired"])
def test_a_cable_that_is_not_in_the_ground_is_left_out(read, status):
    for text in (
        f"from,to,Status\nOak,Elm,active\nOak,Elm,{status}\n",
        f"graph {{ Oak -- Elm; Oak -- Elm [link_status={status}] }}",
    ):
        network = read(text)
        assert len(links_of(network)) == 1
        assert "planned or retired" in network.notes[0]


def test_neighbours_behind_one_port_do_not_protect_each_other(read):
    network = read(PORTS + "Oak,e1,Elm,e1\nOak,e1,Fir,e1\nElm,e2,Fir,e2\n")
    assert protection(network, "Oak", "Elm") == "partial"
    assert "Oak:e1" in network.notes[0]


def test_read_graph_takes_the_same_choice(save):
    path = save(writers.csv(NODES, BOTH))
    assert read_graph(path).number_of_edges() == 5
    assert read_graph(path, opposite_links="keep").number_of_edges() == 10
    with pytest.raises(ValueError, match="must be auto, join or keep, not 'both'"):
        read_graph(path, opposite_links="both")


def test_read_graph_keeps_a_directed_file_s_arcs_unless_told_to_join(save):
    path = save(writers.directed_gml(NODES, BOTH))
    graphs = read_graph(path), read_graph(path, opposite_links="join")
    assert [(g.is_directed(), g.number_of_edges()) for g in graphs] == [(True, 10), (False, 5)]
