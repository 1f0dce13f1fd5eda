import pytest

from ryu_app.domain.intents import Intents
from tests.ryu_app.web.site import ADA, BOR, CEL, DUN, ECK

DRAINS = "/api/v1/drains"


def fates(impact):
    return {change["dst"]: change["after"] for change in impact["weakened"] + impact["cut_off"]}


@pytest.mark.parametrize("body", [{"link": ["Bor", "Ada"]}, {"link": ["Ada:2", "0x2"]}])
def test_a_drain_and_its_end_move_routes_with_no_gap(http, site, body):
    with site.bench.delivering([(1, 3), (1, 5)]):
        answer = http.post(DRAINS, json=body)
        assert (answer.status_code, answer.json["clear"]) == (201, True)
        assert site.bench.route(1, 3).primary.switches == (1, 4, 3)
        assert http.delete(f"{DRAINS}/{answer.json['id']}").status_code == 204
    assert site.bench.route(1, 3).primary.switches == (1, 2, 3)
    assert site.store.load() == Intents()


@pytest.mark.parametrize("body", [{"switch": "Bor"}, {"switch": "Cel"}, {"link": ["Cel", "Eck"]}])
def test_a_dry_run_foretells_what_the_drain_does(http, site, body):
    before = {
        route["dst"]: route["protection"] for route in http.get("/api/v1/routes").json["routes"]
    }
    foretold = fates(http.post(f"{DRAINS}?dry_run=true", json=body).json["impact"])
    assert foretold
    assert site.store.load() == site.bench.intents == Intents()
    http.post(DRAINS, json={**body, "force": True})
    site.bench.settle()
    after = {
        route["dst"]: route["protection"] for route in http.get("/api/v1/routes").json["routes"]
    }
    assert after == before | foretold


def test_a_drain_that_cuts_a_route_off_needs_force(http, site):
    answer = http.post(DRAINS, json={"link": ["Cel", "Eck"]})
    assert (answer.status_code, fates(answer.json["impact"])) == (409, {ECK: "down"})
    assert answer.json["impact"]["hosts_cut_off"] == 1
    assert site.store.load() == Intents()
    assert http.post(DRAINS, json={"link": ["Cel", "Eck"], "force": True}).status_code == 201
    assert not site.bench.reaches(1, 5)


@pytest.mark.parametrize("earlier", ["drain", "failure"])
def test_what_is_already_out_counts(http, site, earlier):
    if earlier == "drain":
        http.post(DRAINS, json={"switch": "Bor"})
    else:
        site.cut(1, 2)
    answer = http.post(DRAINS, json={"link": ["Dun", "Cel"]})
    assert (answer.status_code, fates(answer.json["impact"])) == (409, {CEL: "down", ECK: "down"})


def test_two_drains_in_one_instant_cannot_cut_a_route_off(http, site):
    site.frozen = True
    assert http.post(DRAINS, json={"switch": "Bor"}).status_code == 201
    assert http.post(DRAINS, json={"switch": "Dun"}).status_code == 409


def test_a_drain_is_clear_only_once_the_routes_have_left(http, site):
    site.frozen = True
    assert not http.post(DRAINS, json={"switch": "Bor"}).json["clear"]
    site.bench.settle()
    (drain,) = http.get(DRAINS).json["drains"]
    assert (drain["id"], drain["clear"], len(drain["links"])) == (BOR, True, 2)


def test_a_repeat_is_the_same_drain_and_keeps_its_reason(http):
    http.post(DRAINS, json={"link": ["Dun", "Ada"], "reason": "new optics"})
    assert http.post(DRAINS, json={"link": ["Ada", "Dun"]}).status_code == 200
    (drain,) = http.get(DRAINS).json["drains"]
    assert (drain["id"], drain["reason"]) == (f"{ADA}-{DUN}", "new optics")


def test_a_mistyped_drain_does_not_look_like_success(http, site):
    for body, advice in [
        ({"link": ["Ada", "Eck"]}, "no known link matches Ada - Eck"),
        ({"link": ["Ada:9", "Bor"]}, "no known link"),
        ({"switch": "0x99"}, "no known link"),
        ({"switch": "Bro"}, "did you mean 'Bor'?"),
        ({"switch": "Bor", "link": ["Ada", "Bor"]}, "either switch or link"),
        ({"switch": "Bor", "reason": "\x1b[2J"}, "control character"),
    ]:
        answer = http.post(DRAINS, json=body)
        assert (body, answer.status_code) == (body, 422)
        assert advice in answer.json["error"]
    assert http.delete(f"{DRAINS}/{BOR}").status_code == 404
    assert site.store.load() == Intents()


def test_no_drain_is_judged_before_the_network_is_known(http, site):
    site.bench.restart()
    answer = http.post(DRAINS, json={"switch": "Bor"})
    assert answer.status_code == 409
    assert "not known yet" in answer.json["error"]


def test_a_route_that_is_down_already_does_not_have_a_drain_refused(http, site):
    site.bench.cut(site.bench.link(3, 5))
    site.bench.settle()
    answer = http.post(DRAINS, json={"link": ["Ada", "Bor"]})
    assert (answer.status_code, answer.json["impact"]["cut_off"]) == (201, [])
