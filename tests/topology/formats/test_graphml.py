import pytest

from tests.topology.formats.ring import links_of

COST = '<key id="c" for="edge" attr.name="cost" attr.type="int"><default>{}</default></key>'
EDGE = '<edge id="e" source="a" target="b"'


def graphml(body="", keys=""):
    return f'<graphml>{keys}<graph><node id="a"/><node id="b"/>\n{body}</graph></graphml>'


def test_links_that_share_an_id_are_kept_and_take_the_default(read):
    text = graphml(f'{EDGE}/>{EDGE}><data key="c">2</data></edge>', COST.format(7))
    assert links_of(read(text)) == [("a", "b", 2), ("a", "b", 7)]


def test_a_yed_drawing_gives_names_places_and_the_nodes_in_groups(read):
    shape = '<y:ShapeNode><y:Geometry x="3" y="4"/><y:NodeLabel>Core</y:NodeLabel></y:ShapeNode>'
    group = (
        f'<node id="g"><graph><node id="g::0"><data key="d">{shape}</data></node></graph></node>'
    )
    network = read(graphml(group, '<key id="d" for="node" yfiles.type="nodegraphics"/>'))
    assert network.graph.nodes[network.find("core")]["xy"] == (3, -4)
    assert list(network.graph) == ["a", "b", "g::0"]


def test_a_link_to_a_group_box_is_left_out_with_a_note(read):
    network = read(graphml('<node id="g" yfiles.foldertype="group"/><edge source="a" target="g"/>'))
    assert network.notes == ("Left out, as a group box is no switch: 1 link.",)


def test_lengths_in_a_drawing_s_labels_are_mentioned_and_can_be_used(read):
    label = '<data key="d"><y:PolyLineEdge><y:EdgeLabel>5 km</y:EdgeLabel></y:PolyLineEdge></data>'
    text = graphml(f"{EDGE}>{label}</edge>", '<key id="d" yfiles.type="edgegraphics"/>')
    assert "not used: 'label'" in read(text).weight_note
    assert links_of(read(text, "label")) == [("a", "b", 5)]


def test_a_key_may_stand_inside_the_graph(read):
    assert links_of(read(graphml(COST.format(7) + f"{EDGE}/>"))) == [("a", "b", 7)]


@pytest.mark.parametrize(
    ("body", "keys", "cause"),
    [
        (f'{EDGE}/>{EDGE} directed="true"/>', "", "line 2: directed and undirected links are"),
        (f'{EDGE}><data key="z">1</data></edge>', "", "line 2: no <key> declares 'z'"),
        ("<hyperedge/>", "", "line 2: a hyperedge is not a link"),
        ("</graph><graph>", "", "must hold one graph, and this holds 2"),
        (f"{EDGE}/>", COST.format("dear"), "'cost' is 'dear' on the link a - b"),
        ("", COST.format("9" * 201), "a default is longer than the limit of 200"),
        ("", "".join(f'<key id="{n}"><default/></key>' for n in range(101)), "the limit of 100"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named(refusal, body, keys, cause):
    assert cause in refusal(graphml(body, keys))
