"""The history of routes, and the time that they spend exposed."""

import pytest

from ryu_app.domain.history import MOST_CHANGES
from tests.ryu_app.web.site import ADA, CEL, THREE_WAYS, flow, series


def history(http, **query):
    answer = http.get("/api/v1/history", query_string=query or {"src": "Ada", "dst": "Cel"})
    assert answer.status_code == 200, answer.json
    return answer.json["history"]


def outline(changes):
    return [(each["kind"], each["protection"], each["why"]) for each in changes]


def exposed(http):
    return series(http.get("/metrics").text, "twinpath_route_exposed_seconds_total")


def mend(site, one, other):
    site.bench.repair(site.bench.link(one, other))
    site.bench.settle()


def test_a_route_that_nothing_has_happened_to_has_no_history(http, site):
    site.bench.run(5)
    assert history(http, name="Ada") == []


def test_a_failover_and_its_repair_are_told_with_the_link_and_the_time_between(http, site):
    site.rebuild(THREE_WAYS)
    site.cut(1, 2)
    changes = history(http, src="Eck", dst="Ada")
    assert outline(changes) == [
        ("failed_over", "unprotected", "link Ada:2 - Bor:2 failed"),
        ("regained_protection", "protected", "rerouted, as link Ada:2 - Bor:2 is down"),
    ]
    assert [each["exposed_seconds"] for each in changes] == [None, 0]
    mend(site, 1, 2)
    assert outline(history(http, name="Eck")[2:]) == [
        ("moved", "protected", "a cost of 5 has become possible, for 8")
    ]


def test_time_unprotected_and_down_is_told_and_counted(http, site):
    bench = site.bench
    bench.cut(bench.link(1, 4))
    bench.run(10)
    bench.cut(bench.link(1, 2))
    bench.run(4)
    assert exposed(http)["down",] == pytest.approx(2 * 4, abs=0.5)
    mend(site, 1, 2)
    mend(site, 1, 4)
    changes = [each for each in history(http) if each["kind"] != "moved"]
    assert [(each["kind"], each["protection"]) for each in changes] == [
        ("lost_protection", "unprotected"),
        ("down", "down"),
        ("restored", "unprotected"),
        ("regained_protection", "protected"),
    ]
    assert {(each["src"], each["dst"]) for each in changes} == {(ADA, CEL)}
    down, weak = (each["exposed_seconds"] for each in changes[2:])
    assert 4 <= down < 5
    assert 14 < weak < 18
    after = exposed(http)
    assert after["down",] == pytest.approx(2 * down, abs=0.3)
    bench.run(3)  # Eck hangs on one link, so its route is always partial
    assert exposed(http) == {**after, ("partial",): pytest.approx(after["partial",] + 3)}


def test_time_unprotected_goes_on_counting_under_a_new_policy(http, site):
    site.bench.cut(site.bench.link(1, 2))
    site.bench.run(10)
    site.bench.configure(policy=site.bench.settings.policy._replace(alpha=2))
    site.bench.run(1)
    mend(site, 1, 2)
    assert history(http)[-1]["exposed_seconds"] > 11


def test_one_event_sums_up_what_a_failure_has_left(http, site):
    site.cut(1, 2)
    events = http.get("/api/v1/events").json["events"]
    assert [(e["level"], e["text"]) for e in events if e["kind"] == "routes_hurt"] == [
        ("warning", "2 of the routes lost a path, which leaves 2 unprotected")
    ]


def test_a_drain_is_given_as_the_reason_for_a_move(http, site):
    site.rebuild(THREE_WAYS)
    http.post("/api/v1/drains", json={"link": ["Ada", "Bor"]})
    moved = ("moved", "protected", "rerouted, as link Ada:2 - Bor:2 is drained")
    assert outline(history(http, name="Ada")) == [moved]


def test_a_flow_and_a_circuit_have_histories_by_name_that_outlive_them(http, site):
    for dpid in (1, 3):
        site.bench.add_port(dpid, 7)
    http.post("/api/v1/flows", json=flow("voice"))
    http.post("/api/v1/circuits", json={"name": "wire", "ends": ["Ada:7", "Cel:7"]})
    site.bench.settle()
    assert history(http, name="wire") == []
    site.cut(1, 2)
    http.delete("/api/v1/circuits/wire")
    for name, circuit in (("voice", None), ("wire", "wire")):
        first, *_ = history(http, name=name)
        assert (first["kind"], first["circuit"]) == ("failed_over", circuit)
    assert http.get("/api/v1/history?name=nobody").status_code == 404


def test_a_history_is_bounded(http, site):
    for _ in range(MOST_CHANGES // 2 + 1):
        made = http.post("/api/v1/drains", json={"link": ["Ada", "Bor"]}).json
        http.delete(f"/api/v1/drains/{made['id']}")
    assert len(history(http)) == MOST_CHANGES
