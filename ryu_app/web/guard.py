"""Who may ask what: the bearer token, and the defences against pages of other origins."""

from __future__ import annotations

import hmac
import re

from flask import Flask, Response, request

from ryu_app.config.addresses import is_loopback
from ryu_app.web.errors import Refusal

# These tell nothing of the network, and probes and browsers cannot send a token for them.
OPEN = {"page", "static", "get_healthz", "get_readyz"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, token: str | None) -> None:
    """Check each request before it is served, and put the security headers on each answer."""

    @app.before_request
    def admit() -> None:
        if request.endpoint in OPEN:
            return
        if token is None:
            _check_host()
            _check_origin()
        else:
            _check_token(token)

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def _check_token(token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise Refusal(401, "this controller needs a token, sent as `Authorization: Bearer TOKEN`")
    if not hmac.compare_digest(given.strip().encode(errors="replace"), token.encode()):
        raise Refusal(401, "the token is wrong")


def _check_host() -> None:
    """Against DNS rebinding: a site that points its name at 127.0.0.1 would pass as our origin."""
    host = re.sub(r":[0-9]*$", "", request.headers.get("Host", "localhost")).strip("[]")
    if not is_loopback(host):
        raise Refusal(403, "without a token, only localhost and loopback addresses are served")


def _check_origin() -> None:
    origin = request.headers.get("Origin")
    if origin is not None and origin.partition("://")[2] != request.headers.get("Host"):
        raise Refusal(403, "pages of another origin cannot use this API")
