"""The controller benchmark, on small networks. It raises on any wrong answer."""

import networkx as nx
import pytest

from benchmarks.controller import all_pairs, circuits, cut, repairs, report, requests, scale, steady
from benchmarks.controller.checks import check_delivery
from benchmarks.controller.meshes import Size
from benchmarks.controller.network import Network
from benchmarks.controller.switch import WrongAnswer
from ryu_app.engine.compile.pipeline import label_selector
from ryu_app.openflow import messages as m
from ryu_app.openflow import wire
from ryu_app.openflow.decode import decode
from ryu_app.openflow.encode import encode
from ryu_app.openflow.rules import Effect, output


def two_switches():
    return Network(nx.Graph([("a", "b", {"weight": 1})]), hosts_per_switch=1)


def rows_of(case, figures):
    return [table.row_count for table in report.tables(case, figures)]


def test_both_controllers_answer_every_request():
    figures = requests.measure("sndlib/polska", hosts_per_switch=2, rounds=1)
    assert figures["new route"]["requests"] == 66
    assert figures["route already there"]["requests"] == 132
    assert rows_of("requests", figures) == [4, 2]


def test_repaired_routes_are_as_short_as_those_of_networkx():
    figures = cut.measure("sndlib/polska", rounds=1)
    assert 0 < figures["affected"] < figures["routes"] == 66
    assert rows_of("cut", figures) == [1, 1]


def test_repairs_are_timed_beside_the_same_work_without_them():
    figures = repairs.measure("sndlib/polska", rounds=1)
    assert figures["survive 2"]["rules"] > figures["survive 1"]["rules"]
    assert figures["survive 2"]["repairs_seconds"] > 0
    assert rows_of("repairs", figures) == [5, 5]


def test_circuits_are_installed_and_then_taken_over_with_no_write():
    figures = circuits.measure("sndlib/polska", count=30, rounds=1)
    assert (figures["surviving_two"], figures["takeover_writes"]) == (30, 0)
    assert rows_of("circuits", figures) == [7, 2]


def test_a_watched_network_keeps_its_links_and_routes():
    figures = scale.measure(Size(25, 50), {"audit_interval": 0.3, "hold_down": 0.1})
    assert figures["affected"] > 0
    assert figures["links_falsely_expired"] == figures["refusals"] == 0
    assert all(rows_of("scale", {"small": figures, "large": figures}))


def test_an_idle_network_is_timed_beside_the_last_release_and_mends_an_emptied_switch():
    figures = steady.measure(Size(25, 50), {"audit_interval": 0.3, "hold_down": 0.1})
    assert min(figures[key] for key in ("affected", "idle_share", "released_idle_share")) > 0
    assert rows_of("steady", figures) == [8, 4]


def test_all_pairs_of_a_file_get_a_route(tmp_path):
    file = tmp_path / "ring.gml"
    nx.write_gml(nx.cycle_graph(6), file)
    figures = all_pairs.measure(all_pairs.read_network(file))
    assert figures["routes"] == figures["pairs"] == figures["surviving_two"] == 15
    assert rows_of("all-pairs", figures) == [8, 1]


def test_a_large_table_is_read_back_whole_in_several_parts():
    switch = two_switches().switches[1]
    rules = {label_selector(1, label): Effect((output(label),)) for label in range(2, 2000)}
    switch.receive(encode([m.AddRule(*rule) for rule in rules.items()], 1))
    switch.receive(encode([m.DeleteRule(label_selector(1, 2))], 1))
    del rules[label_selector(1, 2)]
    parts = [decode(part) for part in switch.reply(wire.SUBJECTS["rules"])]
    assert len(parts) > 1
    assert dict(rule[:2] for part in parts for rule in part.rules) == rules


def test_a_packet_that_nobody_asked_about_is_a_wrong_answer():
    packet_out = encode([m.PacketOut(1, Effect((output(2),)), bytes(64))], 1)
    with pytest.raises(WrongAnswer, match="did not ask"):
        two_switches().switches[1].receive(packet_out)


def test_a_flow_that_the_rules_do_not_deliver_is_a_wrong_answer():
    network = two_switches()
    with pytest.raises(WrongAnswer, match="deliveries"):
        check_delivery(network, cut.both_ways(network, [(1, 2)]))
