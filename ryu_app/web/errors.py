"""Every failure leaves as JSON, with a status that says whose fault it is."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable

from flask import Flask, Response, jsonify
from werkzeug.exceptions import HTTPException

from ryu_app.config.naming import nearest
from ryu_app.domain.snapshot import Snapshot
from ryu_app.store import NotLeader, StoreError
from ryu_app.web.backend import Backend

_log = logging.getLogger("twinpath.web")

REPLACE = "give --replace, which is ?replace=true in the API"


class Refusal(Exception):
    """Raise it to answer with `status` and `{"error": text, **details}`."""

    def __init__(self, status: int, text: str, **details: object) -> None:
        super().__init__(text)
        self.status = status
        self.details = details


def unknown_name(what: str, name: str, known: Iterable[str], status: int = 404) -> Refusal:
    close = nearest(name[:100], known)
    advice = f"; did you mean {close!r}?" if close else ""
    return Refusal(status, f"no {what} is named {name!r}{advice}")


def require_leader(backend: Backend, only: Collection[int] | None = None) -> Snapshot:
    """The current snapshot. A controller that does not lead refuses with 503."""
    snapshot = backend.snapshot(only)
    if backend.role()[0] == "standby" or not snapshot.leading:
        raise _not_leading(backend)
    return snapshot


def _not_leading(backend: Backend) -> Refusal:
    role, leader = backend.role()
    if role != "standby":
        return Refusal(503, "the leader is changing; try again", leader=None)
    advice = f"ask the leader, {leader}" if leader else "there is no leader now; check etcd"
    return Refusal(503, f"this controller is a standby; {advice}", leader=leader)


def answer_errors_as_json(app: Flask, backend: Backend) -> None:
    @app.errorhandler(Refusal)
    def refused(refusal: Refusal) -> Response:
        response = jsonify(error=str(refusal), **refusal.details)
        response.status_code = refusal.status
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    @app.errorhandler(StoreError)
    def store_failed(error: StoreError) -> Response:
        lost = isinstance(error, NotLeader)
        return refused(_not_leading(backend) if lost else Refusal(503, str(error)))

    @app.errorhandler(HTTPException)
    def misdirected(error: HTTPException) -> Response:
        text = {
            404: "nothing is served at this address; /api/v1/openapi.json lists what is",
            405: "this address does not take that method",
        }.get(error.code or 0, str(error.description))
        response = refused(Refusal(error.code or 400, text))
        response.headers.extend([pair for pair in error.get_headers() if pair[0] == "Allow"])
        return response

    @app.errorhandler(Exception)
    def failed(error: Exception) -> Response:
        _log.error("a request failed", exc_info=error)
        return refused(Refusal(500, "the controller failed to answer; its log has the cause"))
