import json

import pytest

from ryu_app.domain.ids import Link, PortId


@pytest.fixture(autouse=True)
def files(tmp_path):
    nodes = [("x", "Ada", [10, 50]), ("y", "Bor", [11, 51]), ("z", "Cel", [12, 50])]
    edges = [("x", "y", 5, ["duct"]), ("y", "z", 7, []), ("z", "x", 9, [])]
    graph = {
        "nodes": [dict(zip(("id", "name", "pos"), node)) for node in nodes],
        "edges": [dict(zip(("source", "target", "km", "srlg"), edge)) for edge in edges],
    }
    (tmp_path / "net.json").write_text(json.dumps(graph))


def price(config, a, b, port=1):
    """As `Settings.links` is to be read: the last cost wins, and risk groups add up."""
    link = Link.between(PortId(a, port), PortId(b, port))
    entries = [entry for entry in config.settings.links if entry.between.covers(link)]
    costs = [entry.cost for entry in entries if entry.cost is not None]
    return costs[-1], {group for entry in entries for group in entry.srlg}


def test_nodes_are_matched_by_name_or_by_node(load):
    config = load(
        "topology: {file: net.json, weight: km}\n"
        "switches: {7: {name: ADA}, 8: {node: y}, 9: {name: Core, node: Cel, position: [1, 2]}}"
    )
    switches = config.settings.switches
    assert [switches[dpid].name for dpid in (7, 8, 9)] == ["ADA", "Bor", "Core"]
    assert [switches[dpid].position for dpid in (7, 8, 9)] == [(10, 50), (11, 51), (1, 2)]
    assert (price(config, 7, 8), price(config, 8, 9)) == ((5, {"duct"}), (7, set()))


def test_nodes_can_be_matched_in_order_and_links_then_overridden_by_name(load):
    config = load(
        "topology: {file: net.json, weight: km, match: order}\n"
        "links: [{between: [Bor, Ada], cost: 1, srlg: bridge}]"
    )
    assert (price(config, 1, 2), price(config, 1, 3)) == ((1, {"duct", "bridge"}), (9, set()))


def test_what_is_assumed_is_said(load):
    notes = load("topology: {file: net.json}\nswitches: {1: {name: Ada}}").notes
    assert "km" in notes[0] or "distance" in notes[0]
    assert "No switch matches Bor, Cel" in notes[-1]


def test_parallel_links_without_ports_take_the_worst_of_their_bundle(load, tmp_path):
    (tmp_path / "two.csv").write_text("source,target,km,srlg\na,b,1,north\na,b,4,south\n")
    config = load("topology: {file: two.csv, weight: km, match: order}")
    assert price(config, 1, 2) == (4, {"north", "south"})
    assert "Parallel links" in config.notes[-1]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("topology: {file: net.json}", "match: order"),
        ("topology: {file: gone.json}", "gone.json"),
        ("topology: {file: net.json, weight: miles, match: order}", "miles"),
        ("topology: {file: net.json}\nswitches: {1: {node: Adda}}", "Ada"),
        ("topology: {file: net.json}\nswitches: {1: {node: x}, 2: {name: Ada}}", "both match"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(mistake, text, advice):
    message = mistake(text)
    assert message.startswith("net.yaml:1: topology: ")
    assert advice in message
