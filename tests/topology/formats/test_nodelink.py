import json

import pytest
import topohub

from tests.topology.formats.ring import LINKS, links_of, sample


def test_links_may_stand_for_edges(read):
    assert links_of(read(sample("ring.json").replace('"edges"', '"links"'))) == LINKS


@pytest.mark.parametrize(("source", "target"), [(0, 1), ("a", "b")])
def test_nodes_without_ids_go_by_place_or_by_name(read, source, target):
    nodes, link = [{"name": "a"}, {"name": "b"}], {"source": source, "target": target}
    assert links_of(read(json.dumps({"nodes": nodes, "links": [link]}))) == [("a", "b", 1)]


@pytest.mark.parametrize("key", ["sndlib/polska", "topozoo/Abilene", "gabriel/25/0"])
def test_topohub_files_are_weighed_by_their_own_distances(read, key):
    document = topohub.get(key)
    network = read(json.dumps(document))
    assert (network.weight, len(network.graph)) == ("dist", len(document["nodes"]))
    assert network.graph.size("weight") == pytest.approx(sum(e["dist"] for e in document["edges"]))
    assert bool(network.positions) == (key != "gabriel/25/0")


def test_a_layout_in_the_unit_square_is_not_a_map(read):
    nodes = [{"id": 1, "pos": [0.1, 0.9]}, {"id": 2, "pos": [-1, 0.2]}]
    assert read(json.dumps({"nodes": nodes, "edges": []})).positions == {}


def test_a_position_that_is_not_two_numbers_gets_a_note(read):
    network = read('{"switches": [{"id": "a", "position": [null, 4]}], "links": []}')
    assert "left out: 'a' at [None, 4]" in network.notes[0]


def test_brackets_in_a_string_are_not_nesting(read):
    name = '\\"' + "[" * 50
    assert list(read(json.dumps({"nodes": [{"id": name}], "edges": []})).graph) == [name]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"nodes": [\n{"id" 1}]}', "line 2: the JSON is broken at column 7"),
        ('// saved today\n{"nodes": [}', "line 2: the JSON is broken at column 12"),
        ('[{"id": 1}]', 'this JSON has no "nodes", no "switches"'),
        ('{"nodes": [{"id": 1}]}', 'expected a list under "edges"'),
        ('{"nodes": [1], "edges": []}', '"nodes" must list objects, not 1'),
        ('{"nodes": [], "edges": []}', "the file holds no nodes"),
        ('{"nodes": [], "edges": [{}], "links": [{}]}', 'both "edges" and "links" are given'),
        ('{"switches": [], "links": [{"id": "x"}]}', "the link 'x' needs the ends"),
    ],
)
def test_a_mistake_is_named(refusal, text, message):
    assert refusal(text).startswith(message)
