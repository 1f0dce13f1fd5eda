import json

import pytest

from ryu_app.domain.intents import Intents
from ryu_app.store import NotLeader, StoreError
from ryu_app.web.wire import MAX_BODY
from tests.ryu_app.web.site import ADA, flow

JSON = "application/json"
WRITES = [
    ("POST", "/api/v1/flows", flow()),
    ("DELETE", "/api/v1/flows/voice", None),
    ("POST", "/api/v1/drains", {"switch": "Dun"}),
    ("DELETE", f"/api/v1/drains/{ADA}", None),
]


def test_each_mistake_gets_json_and_its_status(http, site):
    good = json.dumps(flow())
    for request, kind, body, status, advice in [
        ("GET /api/v1/nothing", None, None, 404, "openapi.json"),
        ("GET /static/nothing.js", None, None, 404, "nothing is served"),
        ("PUT /api/v1/flows", JSON, good, 405, "method"),
        ("GET /api/v1/routes?protection=good", None, None, 400, "'protected'"),
        ("GET /api/v1/routes?switch=Adda", None, None, 422, "did you mean 'Ada'?"),
        ("GET /api/v1/events?after=1&after=2", None, None, 400, "once"),
        ("POST /api/v1/flows?dryrun=1", JSON, good, 400, "did you mean 'dry_run'?"),
        ("DELETE /api/v1/flows/voice?dry_run=1", None, None, 400, "unknown query key"),
        ("POST /api/v1/flows", "text/plain", good, 415, JSON),
        ("POST /api/v1/flows", JSON, "", 400, "JSON"),
        ("POST /api/v1/flows", JSON, b"\xff\xfe", 400, "JSON"),
        ("POST /api/v1/flows", JSON, "[" * 60_000, 400, "JSON"),
        ("POST /api/v1/flows", JSON, "[]", 422, "object"),
        ("POST /api/v1/flows", JSON, good.ljust(MAX_BODY + 1), 413, "65536"),
        ("POST /api/v1/flows", JSON, good.ljust(MAX_BODY * 9), 413, "65536"),
    ]:
        method, path = request.split()
        answer = http.open(path, method=method, content_type=kind, data=body)
        assert (request, answer.status_code, answer.mimetype) == (request, status, JSON)
        assert advice in answer.json["error"]
    assert site.store.load() == Intents()


def test_a_refused_method_names_those_allowed(http):
    assert {"GET", "POST"} <= set(http.put("/api/v1/flows").allow)


def test_a_body_may_fill_the_cap_and_have_a_byte_order_mark(http):
    body = json.dumps(flow()).encode("utf-8-sig").ljust(MAX_BODY)
    assert http.post("/api/v1/flows", data=body, content_type=JSON).status_code == 201


@pytest.mark.parametrize(
    ("leader", "advice"), [("192.0.2.1:9653", "192.0.2.1:9653"), (None, "no leader")]
)
def test_a_standby_answers_a_write_by_naming_the_leader(http, site, leader, advice):
    site.stand_by(leader)
    for method, path, body in WRITES:
        answer = http.open(path, method=method, json=body)
        assert (answer.status_code, answer.json["leader"]) == (503, leader)
        assert advice in answer.json["error"]
    assert site.store.load() == Intents()


@pytest.mark.parametrize(
    ("error", "advice"), [(StoreError("the disk is full"), "disk"), (NotLeader(), "try again")]
)
def test_what_could_not_be_stored_never_reaches_the_switches(http, site, error, advice):
    def refuse(_):
        raise error

    site.store.put_flow = site.store.put_drain = refuse
    for _, path, body in WRITES[::2]:
        answer = http.post(path, json=body)
        assert answer.status_code == 503
        assert advice in answer.json["error"]
    assert site.bench.intents == Intents()


def test_a_bug_is_logged_and_not_shown(http, site, caplog):
    site.snapshot = lambda: {}["private"]
    answer = http.get("/api/v1/status")
    assert answer.status_code == 500
    assert "private" not in answer.json["error"]
    assert "private" in caplog.text
