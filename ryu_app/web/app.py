"""Puts the API, the probes, the metrics and the page together as one WSGI app."""

from __future__ import annotations

from flask import Flask, Response, jsonify

from ryu_app.config import ConfigError
from ryu_app.web import responses
from ryu_app.web.backend import Backend
from ryu_app.web.drains import drains
from ryu_app.web.errors import Refusal, answer_errors_as_json
from ryu_app.web.flows import flows
from ryu_app.web.guard import guard
from ryu_app.web.metrics import CONTENT_TYPE, Metrics
from ryu_app.web.openapi import Api
from ryu_app.web.reading import reading
from ryu_app.web.requests import NoQuery
from ryu_app.web.services import services
from ryu_app.web.tracing import tracing
from ryu_app.web.views import version
from ryu_app.web.wire import MAX_BODY, read_query


def create_app(backend: Backend, metrics: Metrics, *, token: str | None) -> Flask:
    """With no `token`, the API answers only requests that are addressed to loopback."""
    app = Flask(__name__)
    # One byte over, because Flask cuts a chunked body at its limit without saying so.
    app.config["MAX_CONTENT_LENGTH"] = MAX_BODY + 1
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.merge_slashes = False
    guard(app, token)
    answer_errors_as_json(app, backend)
    api = Api(app)
    for part in (_probes, _reload, reading, flows, services, drains, tracing):
        part(api, backend)
    description = api.describe(secured=token is not None)

    @app.after_request
    def sign(response: Response) -> Response:
        """So that a client can tell when it has reached some other server."""
        response.headers["Twinpath-Version"] = version()
        return response

    @app.get("/api/v1/openapi.json")
    def openapi() -> Response:
        return jsonify(description)

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/metrics")
    def scrape() -> Response:
        return Response(metrics.scrape(), content_type=CONTENT_TYPE)

    return app


def _reload(api: Api, backend: Backend) -> None:
    summary = "Read this controller's configuration again"

    @api.operation("POST /api/v1/reload", summary, {200: responses.Reload}, (400, 422))
    def reload() -> Response:
        read_query(NoQuery)
        try:
            return jsonify(backend.reload()._asdict())
        except ConfigError as error:
            raise Refusal(422, str(error)) from None


def _probes(api: Api, backend: Backend) -> None:
    @api.operation("GET /healthz", "Whether the process answers", {200: responses.Health})
    def healthz() -> Response:
        return jsonify(alive=True)

    @api.operation(
        "GET /readyz",
        "Whether this controller leads and knows the network",
        {200: responses.Readiness, 503: responses.Readiness},
    )
    def readyz() -> tuple[Response, int]:
        ready, (role, leader) = backend.is_ready(), backend.role()
        return jsonify(ready=ready, role=role, leader=leader), 200 if ready else 503
