"""Circuits and segments through the API."""

import pytest

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import Intents
from ryu_app.web import services
from ryu_app.web.admission import objections
from tests.ryu_app import tenants
from tests.ryu_app.web.site import ADA, CEL, flow, mac

WIRE = {"name": "wire", "ends": ["Ada:7/100", "Cel:7/200"]}
LAN = {"name": "lan", "ends": ["Ada:7/10", "Cel:7/untagged", "Eck:7"]}


@pytest.fixture(autouse=True)
def _ports(site):
    for dpid in range(1, 6):
        site.bench.add_port(dpid, 7)
    site.bench.settle()


def add(http, kind, body, status=201, **query):
    answer = http.post(f"/api/v1/{kind}s", json=body, query_string=query)
    assert answer.status_code == status, answer.json
    return answer.json


def test_a_circuit_is_stored_installed_listed_and_removed(http, site):
    made = add(http, "circuit", {**WIRE, "alpha": 2})
    (stored,) = site.store.load().services
    assert stored.ends == (tenants.end("1:7/100"), tenants.end("3:7/200"))
    assert [(e["switch"], e["vlan"], e["state"]) for e in made["ends"]] == [
        (ADA, 100, "served"),
        (CEL, 200, "served"),
    ]
    assert (made["state"], made["protection"], made["survives"]) == ("installed", "protected", 2)
    assert (made["route"]["circuit"], made["policy"]) == ("wire", "approximate/node/2")
    assert made.pop("displaced_hosts") == []
    assert http.get("/api/v1/circuits").json["circuits"] == [made]
    assert http.get("/api/v1/circuits/wire").json == made
    assert http.get("/api/v1/status").json["circuits"]["installed"] == 1
    assert http.delete("/api/v1/circuits/wire").status_code == 204
    assert site.store.load() == Intents()
    assert http.get("/api/v1/circuits/wire").status_code == 404


def test_a_circuit_with_a_dead_end_is_down_whatever_its_route_is(http, site):
    add(http, "circuit", WIRE)
    site.bench.set_port(PortId(3, 7), carrier=False)
    site.bench.run(0.2)
    shown = http.get("/api/v1/circuits/wire").json
    assert (shown["protection"], shown["survives"]) == ("down", 0)
    assert (shown["problem"], shown["route"]["protection"]) == (
        "port Cel:7 has no carrier",
        "protected",
    )


@pytest.mark.parametrize(
    ("kind", "ends", "status", "words"),
    [
        ("circuit", ["Ada:7/100", "Bor:7"], 409, "Ada:7/100 is held by circuit wire"),
        ("circuit", ["Bor:7", "Ada:7"], 409, "Ada:7 is held by circuit wire, which has Ada:7/100"),
        ("segment", ["Eck:7/5", "Bor:7"], 409, "Eck:7/5 is held by segment lan, which has Eck:7"),
        ("circuit", ["Ada:2/5", "Bor:7"], 409, "Ada:2/5 is held by the link Ada:2 - Bor:2"),
        ("circuit", ["Bor:7/5", "Bor:7"], 422, "Bor:7/5 and Bor:7 overlap"),
        ("segment", ["Bor:7/5", "Dun:7", "Bor:7/6"], 422, "only one end on each"),
        ("circuit", ["Bor", "Dun:7"], 422, "'Bor' is not an end"),
        ("circuit", ["Bor:7/0", "Dun:7"], 422, "from 1 to 4094, or 'untagged'"),
        ("circuit", ["Bor:7/4095", "Dun:7"], 422, "from 1 to 4094"),
        ("circuit", ["Bor:7/1-9", "Dun:7"], 422, "give one VLAN"),
        ("circuit", ["Bor:0", "Dun:7"], 422, "ports are numbered from 1"),
        ("circuit", ["Boor:7", "Dun:7"], 422, "did you mean 'Bor'?"),
        ("circuit", ["Bor:7", "Dun:7", "Dun:8"], 422, "at most 2"),
        ("segment", ["Bor:7"], 422, "at least 2"),
    ],
)
def test_a_bad_end_is_refused_and_changes_nothing(http, site, kind, ends, status, words):
    add(http, "circuit", WIRE)
    add(http, "segment", LAN)
    before = site.store.load()
    assert words in add(http, kind, {"name": "new", "ends": ends}, status)["error"]
    assert site.store.load() == before


def test_a_retry_succeeds_and_only_new_ends_make_a_new_circuit(http, site):
    def stored_id():
        return site.store.load().services[0].key.id

    add(http, "circuit", WIRE)
    first = stored_id()
    add(http, "circuit", {**WIRE, "ends": WIRE["ends"][::-1]}, 200)
    assert "give --replace" in add(http, "circuit", {**WIRE, "alpha": 1}, 409)["error"]
    add(http, "circuit", {**WIRE, "alpha": 1}, 200, replace=True)
    assert stored_id() == first
    add(http, "circuit", {**WIRE, "ends": ["Ada:7/100", "Dun:7"]}, 200, replace=True)
    assert stored_id() != first


def test_a_dry_run_shows_the_route_and_the_hosts_in_the_way(http, site):
    writes = site.bench.writes()
    tried = add(http, "circuit", {"name": "a", "ends": ["Ada:1/5", "Cel:7"]}, 200, dry_run=True)
    assert (tried["route"]["protection"], tried["survives"]) == ("protected", 0)
    assert [host["mac"] for host in tried["displaced_hosts"]] == [mac(1)]
    assert (site.store.load(), site.bench.writes()) == (Intents(), writes)


def test_an_end_whose_switch_is_away_waits(http, site):
    site.bench.disconnect(3)
    made = add(http, "segment", {"name": "lan", "ends": ["Ada:7", "Cel:7", "0x99:1"]})
    assert (made["state"], made["problem"]) == ("waiting", "switch Cel is not connected")
    assert [end["state"] for end in made["ends"]] == ["served", "waiting", "waiting"]


def test_an_end_is_not_taken_out_while_its_switch_would_go_on_serving_it(http, site):
    add(http, "segment", LAN)
    site.bench.disconnect(5)
    fewer = {**LAN, "ends": LAN["ends"][:2]}
    assert "Eck:7 cannot be taken out" in add(http, "segment", fewer, 409, replace=True)["error"]
    add(http, "segment", {**LAN, "ends": LAN["ends"][1:]}, 200, replace=True)


def test_flows_traces_and_hosts_keep_to_their_segment(http, site):
    add(http, "segment", {**LAN, "alpha": 3})
    tenants.send(site.bench, "1:7/10", 3)
    tenants.send(site.bench, "3:7/untagged", 1)
    ends = {"src": {"host": mac(3)}, "dst": {"host": mac(1)}}
    inside = http.post("/api/v1/flows", json={"name": "in", "segment": "lan", **ends}).json
    assert (inside["state"], inside["route"]["policy"]) == ("installed", "approximate/node/3")
    assert http.post("/api/v1/flows", json={"name": "out", **ends}).status_code == 201
    for segment, port in (
        ({"segment": "lan"}, {"switch": CEL, "port": 7}),
        ({}, {"switch": ADA, "port": 1}),
    ):
        walk = http.post("/api/v1/trace", json={**ends, **segment}).json
        assert (walk["outcome"], walk["delivered"]) == ("delivered", [port])
    assert http.get("/api/v1/segments/lan").json["hosts"] == 2
    assert "declared flow in;" in http.delete("/api/v1/segments/lan").json["error"]
    for body, words in (
        (flow("x", segment="lam"), "did you mean 'lan'?"),
        (flow("x", dst="Dun", segment="lan"), "segment lan has no end on Dun"),
    ):
        assert words in http.post("/api/v1/flows", json=body).json["error"]
    assert len(site.store.load().services) == 1


def test_a_drain_that_would_cut_a_circuit_off_names_it(http):
    add(http, "circuit", {"name": "far", "ends": ["Bor:7", "Eck:7"]})
    refused = http.post("/api/v1/drains", json={"link": ["Cel", "Eck"]}).json
    assert {change["circuit"] for change in refused["impact"]["cut_off"]} == {None, "far"}


def test_there_is_a_limit(http, monkeypatch):
    monkeypatch.setitem(services.MAX_SERVICES, "circuit", 1)
    add(http, "circuit", WIRE)
    assert (
        "the limit" in add(http, "circuit", {"name": "b", "ends": ["Bor:7", "Dun:7"]}, 409)["error"]
    )


def test_a_standby_refuses(http, site):
    site.stand_by("a (http://a:9653)")
    assert add(http, "circuit", WIRE, 503)["leader"] == "a (http://a:9653)"


def test_a_restore_is_held_to_the_same_rules():
    one = tenants.circuit("one", "1:7/5", "2:7")
    twin = tenants.segment("twin", "1:7", "3:0/1", "3:0/2")
    twin = type(twin)(twin.key._replace(id=one.key.id), twin.ends)
    assert [line.partition(": ")[2] for line in objections(Intents(services=(one, twin)))] == [
        "0000000000000003:0/1 and 0000000000000003:0/2 are on one port; a segment can have only "
        "one end on each",
        "ports are numbered from 1 to 4294967040",
        "it has the id of circuit one; give it another 12 hexadecimal digits",
        "0000000000000001:7 is held by circuit one",
    ]
