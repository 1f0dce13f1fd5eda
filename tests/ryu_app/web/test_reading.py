from datetime import datetime, timezone

import pytest

from tests.ryu_app.web.site import ADA, BOR, CEL, DUN, ECK, flow, host, mac, warning


def test_status_counts_everything(http, site):
    site.cut(1, 2)
    status = http.get("/api/v1/status").json
    assert (status["role"], status["ready"]) == ("single", True)
    assert (status["switches"], status["hosts"], status["flows"]) == (5, 5, 4)
    assert status["links"] == {"up": 4, "held": 0, "down": 1}
    assert status["routes"] == {"protected": 0, "partial": 0, "unprotected": 2, "down": 0}


def test_each_route_says_what_it_survives_and_the_status_counts_them(http, site):
    site.stage_survival(Cel=2, Eck=1)
    routes = http.get("/api/v1/routes").json["routes"]
    assert {route["dst"]: route["survives"] for route in routes} == {CEL: 2, ECK: 1}
    assert http.get("/api/v1/status").json["routes_surviving"] == {"0": 0, "1": 1, "2": 1}
    schemas = http.get("/api/v1/openapi.json").json["components"]["schemas"]
    for name in ("Route", "Flow"):
        assert "whenever a path is left" in schemas[name]["properties"]["survives"]["description"]


def test_a_flow_survives_what_its_route_does_only_once_it_is_installed(http, site):
    local = {**flow("local"), "src": {"host": mac(3)}, "priority": 1}
    for body in (flow("installed"), flow("waiting", dst="0x99"), local):
        assert http.post("/api/v1/flows", json=body).status_code == 201
    site.stage_survival(Cel=1, Eck=1)

    def survival():
        return {each["state"]: each["survives"] for each in http.get("/api/v1/flows").json["flows"]}

    assert survival() == {"installed": 1, "waiting": 0, "local": 2}
    routed = [view for view in site.snapshot().declared if view.route]
    site.staged["declared"] = [view._replace(state="pending") for view in routed]
    assert survival() == {"pending": 0}


def test_the_topology_has_names_ports_and_costs(http):
    topology = http.get("/api/v1/topology").json
    ada = topology["switches"][0]
    assert (ada["id"], ada["name"], ada["connected"]) == (ADA, "Ada", True)
    assert [port["role"] for port in ada["ports"]] == ["edge", "fabric", "fabric"]
    costs = {(k["a"]["switch"], k["b"]["switch"]): k["cost"] for k in topology["links"]}
    assert costs == {(ADA, BOR): 1, (BOR, CEL): 2, (ADA, DUN): 3, (CEL, DUN): 4, (CEL, ECK): 5}


def test_hosts_are_listed_with_their_ports(http):
    hosts = http.get("/api/v1/hosts").json["hosts"]
    unaddressed = {"address": None, "addresses": [], "vlan": None, "segment": None}
    assert {"mac": mac(4), "switch": DUN, "port": 1, **unaddressed} in hosts


def test_a_mac_is_listed_for_each_vlan_with_its_addresses(http, site):
    site.staged["hosts"] = host(1, 1, "10.0.0.1", "fe80::1", vlan=10), host(1, 2, vlan=20)
    hosts = http.get("/api/v1/hosts").json["hosts"]
    assert [(each["mac"], each["vlan"], each["switch"], each["addresses"]) for each in hosts] == [
        (mac(1), 10, ADA, ["10.0.0.1", "fe80::1"]),
        (mac(1), 20, BOR, []),
    ]


def test_status_lists_the_warnings_with_loops_first_as_the_description_says(http, site):
    assert http.get("/api/v1/status").json["warnings"] == []
    site.staged["warnings"] = (
        warning("no_meters", 1, text="a"),
        warning("loop", 3, 7, (2, 5), text="b"),
    )
    found = http.get("/api/v1/status").json["warnings"]
    assert found == [
        {
            "kind": "loop",
            "switch": CEL,
            "port": 7,
            "text": "b",
            "others": [{"switch": BOR, "port": 5}],
        },
        {"kind": "no_meters", "switch": ADA, "port": None, "text": "a", "others": []},
    ]
    schemas = http.get("/api/v1/openapi.json").json["components"]["schemas"]
    assert "warnings" in schemas["Status"]["required"]
    assert schemas["Warning"]["required"] == list(found[0])


def test_routes_come_worst_first_with_what_their_paths_share(http):
    weak, whole = http.get("/api/v1/routes").json["routes"]
    assert (weak["dst"], weak["protection"], weak["shared"]["switches"]) == (ECK, "partial", [CEL])
    assert (whole["protection"], whole["cost"]) == ("protected", 7 + 0.5 * 3)
    assert whole["primary"]["switches"] == [ADA, BOR, CEL]
    assert whole["secondary"]["switches"] == [ADA, DUN, CEL]


@pytest.mark.parametrize(
    ("query", "ends"),
    [("protection=protected", [CEL]), ("switch=eck", [ECK]), ("switch=0x4", [ECK, CEL])],
)
def test_routes_can_be_narrowed(http, query, ends):
    assert [route["dst"] for route in http.get(f"/api/v1/routes?{query}").json["routes"]] == ends


def test_events_can_be_read_from_where_one_left_off(http, site):
    last = http.get("/api/v1/events").json["events"][-1]["serial"]
    before = datetime.now(timezone.utc)
    site.note("warning", "test", "just now")
    (event,) = http.get(f"/api/v1/events?after={last}").json["events"]
    assert (event["serial"], event["text"]) == (last + 1, "just now")
    assert datetime.fromisoformat(event["time"]) >= before.replace(microsecond=0)


def test_each_change_by_an_operator_is_an_event(http):
    last = http.get("/api/v1/events").json["events"][-1]["serial"]
    for query in ("?dry_run=1", ""):
        http.post(f"/api/v1/flows{query}", json=flow())
        http.post(f"/api/v1/drains{query}", json={"switch": "Eck", "force": True, "reason": "move"})
    http.delete("/api/v1/flows/voice")
    http.delete(f"/api/v1/drains/{ECK}")
    assert [event["text"] for event in http.get(f"/api/v1/events?after={last}").json["events"]] == [
        "flow voice is declared",
        "Eck is drained, which cuts off 1 of the routes: move",
        "flow voice is removed",
        "Eck is undrained",
    ]


def test_a_long_list_is_whole(http, site):
    for number in range(450):
        site.note("info", "test", str(number))
    events = http.get("/api/v1/events").json["events"]
    assert [event["text"] for event in events[-450:]] == list(map(str, range(450)))


def test_only_a_leader_is_ready_but_a_standby_is_alive(http, site):
    assert http.get("/readyz").status_code == 200
    site.stand_by("192.0.2.1:9653")
    answer = http.get("/readyz")
    assert answer.status_code == 503
    assert answer.json == {"ready": False, "role": "standby", "leader": "192.0.2.1:9653"}
    assert http.get("/api/v1/status").json["role"] == "standby"
    assert http.get("/healthz").status_code == 200


def test_the_leader_stays_ready_through_a_change_but_not_without_switches(http, site):
    bench = site.bench
    bench.set_port(bench.hosts[1].at, carrier=False)
    bench.pump()
    bench.set_port(bench.hosts[1].at)
    bench.pump()
    status = http.get("/api/v1/status").json
    assert (status["ready"], status["settled"]) == (True, False)
    assert http.get("/readyz").status_code == 200
    for dpid in bench.switches:
        bench.disconnect(dpid)
    assert http.get("/readyz").status_code == 503
