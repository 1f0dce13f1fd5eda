"""Drains that open and close by themselves."""

import pytest

from ryu_app.web.views import time_text
from tests.ryu_app.web.site import series

LINK = {"link": ["Ada", "Bor"]}


def schedule(http, site, after, status=201, target=LINK, **more):
    starts = time_text(site.bench.epoch + site.bench.now + after)
    answer = http.post("/api/v1/drains", json={**target, "starts_at": starts, **more})
    assert answer.status_code == status, answer.json
    return answer.json


def states(http):
    return [(each["state"], each["clear"]) for each in http.get("/api/v1/drains").json["drains"]]


def restart(site):
    site.bench.intents = site.store.load()
    site.bench.restart()


def test_a_window_opens_and_closes_by_itself_through_restarts_and_loses_nothing(http, site):
    bench, made = site.bench, schedule(http, site, 10, seconds=20, reason="optics")
    assert (made["state"], made["waiting_for"]) == ("scheduled", "its window to open")
    assert series(http.get("/metrics").text, "twinpath_drains")["scheduled",] == 1
    with bench.delivering([(1, 3)]):
        restart(site)
        bench.run(5)
        assert (states(http), bench.route(1, 3).protection) == ([("scheduled", False)], "protected")
        bench.run(8)
        assert states(http) == [("open", True)]
        restart(site)
        bench.run(10)
        assert (states(http), bench.route(1, 3).primary.switches) == ([("open", True)], (1, 4, 3))
        bench.run(10)
    assert (states(http), bench.route(1, 3).protection) == ([], "protected")
    assert "its window has closed" in http.get("/api/v1/events").text
    http.post("/api/v1/drains", json={"link": ["Ada", "Dun"]})
    assert [each.has_window for each in site.store.load().drains] == [False]


@pytest.mark.parametrize("force", [False, True])
def test_a_window_waits_while_it_would_cut_a_route_off_unless_forced(http, site, force):
    schedule(http, site, 5, force=force)
    site.cut(1, 4)
    site.bench.run(6)
    assert site.bench.reaches(1, 3) != force
    if not force:
        (held,) = http.get("/api/v1/drains").json["drains"]
        assert held["waiting_for"] == "another way for 2 of the routes, which it would cut off"
        site.bench.repair(site.bench.link(1, 4))
        site.bench.run(5)
        assert states(http) == [("open", True)]


def test_a_later_window_does_not_end_a_drain_that_is_open(http, site):
    http.post("/api/v1/drains", json=LINK)
    assert "is drained now" in schedule(http, site, 100, 409)["error"]
    assert http.post("/api/v1/drains", json={**LINK, "seconds": 3}).json["ends_at"]
    site.bench.run(4)
    assert states(http) == []


@pytest.mark.parametrize(("after", "words"), [(-100, "is past"), (4e7, "more than a year")])
def test_a_start_that_makes_no_sense_is_refused(http, site, after, words):
    assert words in schedule(http, site, after, 422)["error"]


def test_a_switchs_own_routes_need_no_force_but_those_through_it_do(http, site):
    refused = http.post("/api/v1/drains", json={"switch": "Cel"})
    assert refused.status_code == 409
    assert "cut off 1 of the routes; to go on, give --force" in refused.json["error"]
    done = http.post("/api/v1/drains", json={"switch": "Eck"})
    assert done.status_code == 201
    assert [each["ends_there"] for each in done.json["impact"]["cut_off"]] == [True]


def test_a_circuit_that_ends_on_the_switch_does_need_force(http, site):
    for dpid in (1, 5):
        site.bench.add_port(dpid, 7)
    http.post("/api/v1/circuits", json={"name": "wire", "ends": ["Ada:7", "Eck:7"]})
    site.bench.settle()
    assert http.post("/api/v1/drains", json={"switch": "Eck"}).status_code == 409


def test_a_window_that_could_never_open_says_so(http, site):
    schedule(http, site, 5, seconds=3)
    site.cut(1, 4)
    site.bench.run(9)
    assert "Ada - Bor was never drained" in http.get("/api/v1/events").text


def test_work_on_a_drained_link_gives_alerts_nothing_to_go_by(http, site):
    http.post("/api/v1/drains", json={"switch": "Bor"})
    site.cut(1, 2)
    site.bench.disconnect(2)
    site.bench.run(1)
    text = http.get("/metrics").text
    assert series(text, "twinpath_link_drained")["Ada:2 - Bor:2",] == 1
    assert series(text, "twinpath_switches_disconnected_drained") == {(): 1}
    assert not [key for key in series(text, "twinpath_warning_info") if "link_down" in key]
