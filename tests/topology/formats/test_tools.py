"""The files of controllers, emulators and data sets."""

import json

import pytest

from tests.topology.formats import writers
from tests.topology.formats.ring import links_of
from tests.topology.formats.writers import ARCS, NODES, Arc

LAB = "topology:\n  nodes: {a: {}, no: {}}\n  links:\n"


def test_ryu_s_links_keep_their_datapath_ids_and_hexadecimal_ports(read):
    network = read(writers.ryu(NODES, [ARCS[-1], ARCS[-1].mirror()]))
    assert network.names == {f"{4:016x}": "Yew", f"{5:016x}": "Åsp"}
    assert [p for *_, p in network.graph.edges(data="ports")] == [{f"{4:016x}": 3, f"{5:016x}": 10}]


def test_onos_s_devices_become_datapath_ids(read):
    arc = Arc(f"of:{1:016x}", f"of:{2:016x}", 5)
    network = read(writers.onos([], [arc, arc.mirror()]).replace("ACTIVE", "INACTIVE"))
    assert list(network.graph.edges(data="weight")) == [(f"{1:016x}", f"{2:016x}", 5)]
    assert network.notes[0].endswith("drained: 1 link.")


def test_miniedit_s_hosts_are_no_way_between_switches(read):
    document = json.loads(writers.miniedit(["s1", "s2"], [Arc("s1", "s2", 5)]))
    document["hosts"] = [{"number": "1", "opts": {}}]
    document["links"] += [{"src": "h1", "dest": switch, "opts": {}} for switch in ("s1", "s2")]
    network = read(json.dumps(document))
    assert (links_of(network), len(network.graph)) == ([("s1", "s2", 5)], 2)


def test_containerlab_s_two_forms_of_link_are_read(read):
    network = read(
        LAB + '  - {endpoints: ["a:e1", "no:e1"], vars: &duct {srlg: [weir]}}\n'
        "  - type: veth\n    vars: {<<: *duct}\n"
        "    endpoints: [{node: no, interface: e2}, {node: a, interface: e2}]\n"
        '  - endpoints: ["a:e3", "host:tap"]\n'
        "  - {type: macvlan, endpoint: {node: a, interface: e4}}\n"
    )
    assert list(network.graph.edges(data="srlg")) == [("a", "no", ["weir"])] * 2
    assert network.notes == ("Left out, as they leave the lab: 2 links.",)


def test_repetita_gives_names_and_may_be_followed_one_way(read):
    text = writers.repetita(NODES, ARCS[:1])
    assert links_of(read(text)) == [("Elm", "Oak", 12)]
    assert list(read(text, directed=True).graph.edges()) == [("0", "1")]


def test_rocketfuel_s_names_hold_commas(read):
    text = "Oak,+XX1 Elm+Hill,+YY2 2.5\nElm+Hill,+YY2 Oak,+XX1 2.5\n"
    assert links_of(read(text)) == [("Elm+Hill,+YY2", "Oak,+XX1", 2.5)]


def test_commas_still_delimit_names_that_end_in_a_number(read):
    assert len(links_of(read("Core 1,Core 2\nCore 2,Core 3\n"))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "a b {'weight': 1.5}\n",
        "a,b,{'weight': np.float64(1.5), 'srlg': nan, 'note': '}[', 'at': (1, 2)}\n",
    ],
)
def test_networkx_s_edge_list_is_read(read, text):
    network = read(text)
    assert (links_of(network), network.risk_groups) == ([("a", "b", 1.5)], 0)


def test_nothing_in_a_file_is_run(read, refusal, tmp_path):
    made = tmp_path / "made"
    assert "not a dictionary of plain values" in refusal(f"a b {{'km': open('{made}', 'w')}}\n")
    read(f"name: !!python/object/apply:os.mkdir ['{made}']\n{LAB}")
    assert not made.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LAB + "  - endpoints: [a:e1]\n", "link 1 needs two endpoints"),
        (LAB + "  - endpoints: [a:e1, z:e1]\n", "a link ends at 'z', which is not a node"),
        (LAB + "  - ]\n", "line 4: the YAML is broken"),
        (writers.repetita(NODES, ARCS).rpartition("edge_")[0], "line 9: EDGES promises 5 rows"),
        ("Elm Hill Oak {}\n", "line 1: expected two names, found 'Elm Hill Oak'"),
        ('[{"src": 1, "dst": 2}]', 'each link needs "src" and "dst"'),
    ],
)
def test_a_mistake_is_named(refusal, text, cause):
    assert refusal(text).startswith(cause)
