"""What holds for all formats alike."""

import random
from itertools import combinations, count

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.topology.formats import writers
from tests.topology.formats.ring import links_of
from tests.topology.formats.test_fuzz import damaged, outcome
from tests.topology.formats.writers import ARCS, NODES, WRITERS, Arc
from topology import Router

NAMES = ["Oak", "Elm", "Fir", "Yew", "Åsp", "r7"]

TEXT = [write for write in WRITERS if write is not writers.xlsx]
each_format = pytest.mark.parametrize("write", WRITERS)
some_examples = settings(
    max_examples=20, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
cables = st.lists(
    st.builds(
        lambda ends, km, risks: Arc(*ends[:2], km, tuple(sorted(risks))),
        st.permutations(NAMES),
        st.integers(1, 3),
        st.sets(st.sampled_from(["duct", "pole", "17"]), max_size=2) | st.just(()),
    ),
    min_size=2,
    max_size=10,
)


def fitted(arcs, write):
    """With a port for each end, and only what the format can hold."""
    if write is writers.matrix:
        arcs = {frozenset(arc[:2]): arc for arc in arcs}.values()
    ports = {name: count(1) for name in NAMES}
    return [
        arc._replace(
            ports=(next(ports[arc.source]), next(ports[arc.target])),
            risks=() if write in writers.WITHOUT_RISKS else arc.risks,
        )
        for arc in arcs
    ]


def protection(graph):
    router, found = Router(graph, mode="exact"), {}
    for pair in combinations(sorted(node for node in graph if graph.degree(node)), 2):
        found[pair] = router.route(*pair).protection if nx.has_path(graph, *pair) else "down"
    return found


def truth(arcs):
    return protection(nx.MultiGraph([(*a[:2], {"weight": a.km, "srlg": a.risks}) for a in arcs]))


def read_back(read, write, listed, **options):
    network = read(write(NAMES, listed), **options)
    names = {node: name.removesuffix(",+XX1") for node, name in network.names.items()}
    return protection(nx.relabel_nodes(network.graph, names))


@each_format
@some_examples
@given(arcs=cables, dice=st.randoms(use_true_random=True))
def test_protection_is_the_same_with_cables_listed_once_or_both_ways(read, write, arcs, dice):
    arcs = fitted(arcs, write)
    if write not in writers.WITH_PORTS:
        # Without ports, only their direction shows that two links are parallel.
        first = {}
        arcs = [
            a if first.setdefault(frozenset(a[:2]), a.source) == a.source else a.mirror()
            for a in arcs
        ]
    both = dice.sample([*arcs, *map(Arc.mirror, arcs)], 2 * len(arcs))
    assert read_back(read, write, arcs) == read_back(read, write, both) == truth(arcs)


@each_format
@some_examples
@given(arcs=cables, dice=st.randoms(use_true_random=True))
def test_no_mix_of_the_two_makes_a_false_protected(read, write, arcs, dice):
    arcs = fitted(arcs, write)
    listed = arcs + [arc.mirror() for arc in arcs if dice.random() < 0.5]
    found = read_back(read, write, dice.sample(listed, len(listed)))
    for pair, true in truth(arcs).items():
        assert found[pair] != "protected" or true == "protected"


@pytest.mark.parametrize("write", TEXT)
@pytest.mark.parametrize(
    "comment", ['# graph [ 5" from, to\n', "#note, too\n", "// a {\n", "% b\n"]
)
def test_any_number_of_comments_may_come_first(read, write, comment):
    text = write(NODES, ARCS)
    assert links_of(read(comment * 300 + text)) == links_of(read(text))


@pytest.mark.parametrize(
    "write",
    [
        writers.dot,
        writers.containerlab,
        writers.repetita,
        writers.ryu,
        writers.onos,
        writers.miniedit,
        writers.netbox,
        writers.matrix,
        writers.networkx_edges,
        writers.rocketfuel,
    ],
)
def test_a_damaged_file_is_planned_or_refused(read, write):
    dice, text = random.Random(write.__name__), write(NODES, ARCS)
    assert {outcome(read, damaged(text, dice)) for _ in range(80)} == {"read", "refused"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from mininet.topo import Topo\n\nclass Ring(Topo):\n  pass\n", "a Python program"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
        ("c roads\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("Topology: ( 2 Nodes, 1 Edges )\n", "BRITE"),
        ("7 @Oak,+XX + bb (1) -> <8> =r7 r0\n", "Rocketfuel router map"),
        ("services:\n  web:\n    image: a, b\n", "YAML, but not containerlab's"),
        ("topology: {file: a.gml}\n", "YAML, but not containerlab's"),
        ("<gexf/>", "this XML is 'gexf'"),
        ('{"devices": []}', "this JSON has no"),
        ("Dear all\nplease find the links attached\n", "could be a header or a link"),
        ("one two three\ntwo three four\n", "'three' is not a number"),
        (b"%PDF-1.7\n", "a PDF"),
    ],
)
def test_another_format_is_refused_by_name_with_those_that_are_read(refusal, content, cause):
    said = refusal(content)
    assert cause in said
    assert "The formats that are read: GML, GraphML, DOT" in said
