import pytest

from topology import read_graph


def test_repeated_labels_and_undeclared_parallel_links_are_kept(read):
    network = read(
        'Creator "x" graph [ node [ id 1 label "Hub" ] node [ id 2 label "Hub" ]'
        ' edge [ source 1 target 2 id "e" key 0 ] edge [ source 1 target 2 id "e" key 0 ] ]'
    )
    assert network.names == {"1": "Hub#1", "2": "Hub#2"}
    assert network.graph.number_of_edges() == 2


@pytest.mark.parametrize("label", ["a # b", "a [b]", "core&regional"])
def test_a_string_is_not_syntax(read, label):
    assert read(f'graph [ # note\n node [ id 1 label "{label}" ] ]').names == {"1": label}


def test_a_repeated_key_lists_risk_groups(save):
    path = save('graph [ node [ id 1 ] edge [ source 1 target 1 srlg "b" srlg 7 ] ]')
    assert read_graph(path).edges["1", "1", 0]["srlg"] == ["7", "b"]


def test_a_group_box_is_no_node(read):
    assert list(read("graph [ node [ id 1 isGroup 1 ] node [ id 2 gid 1 ] ]").graph) == ["2"]


def test_a_position_off_the_earth_is_left_out_with_a_note(read):
    network = read("graph [ node [ id 1 Longitude 47.4 Latitude 120.5 ] ]")
    assert not network.positions
    assert "left out: '1' at (47.4, 120.5)" in network.notes[0]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("node [ id 1 ] ]", "line 3: two nodes have the id '1'"),
        ('node [ label "a" ] ]', "line 3: a node has no id"),
        ("edge [ source 1 target 2 ] ]", "line 3: a link ends at '2', which is not a node"),
        ("edge [ source 1 ] ]", "line 3: a link has no target"),
        ('node [ id 2 label "a ] ]', "line 3: a quotation mark is never closed"),
        ("node [ id ] ]", "line 3: 'id' has no value"),
        ("node 2 ]", "line 3: 'node' must be followed by ["),
        ("node [ id 2", "line 3: the [ after 'node' is never closed"),
        ("] graph [ ]", "a GML file must hold one graph, and this holds 2"),
    ],
)
def test_a_mistake_is_named_with_its_line(refusal, rest, message):
    assert refusal(f"graph [\nnode [ id 1 ]\n{rest}") == message
