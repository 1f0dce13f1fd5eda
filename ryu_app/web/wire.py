"""Reads requests strictly, and writes large answers without holding the event loop."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from flask import Response, request
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from werkzeug.exceptions import RequestEntityTooLarge

from ryu_app.config.naming import nearest
from ryu_app.config.problems import spell
from ryu_app.web.backend import Breathe, paced
from ryu_app.web.errors import Refusal

MAX_BODY = 64 * 1024
_Model = TypeVar("_Model", bound=BaseModel)


def read_body(model: type[_Model]) -> _Model:
    """The request's JSON as `model`, or a `Refusal` that names the fields at fault."""
    # Against cross-site requests: a browser posts a form to any origin, but asks first for JSON.
    if request.mimetype != "application/json":
        raise Refusal(415, "send the body as JSON, with `Content-Type: application/json`")
    if request.headers.get("Transfer-Encoding", "").lower() == "chunked":
        # eventlet decodes chunks but does not say so, and Flask would then read nothing.
        request.environ["wsgi.input_terminated"] = True
    try:
        body = request.get_data()
    except RequestEntityTooLarge:
        body = None
    if body is None or len(body) > MAX_BODY:
        raise Refusal(413, f"the body is larger than the limit of {MAX_BODY} bytes")
    try:
        return model.model_validate_json(body.removeprefix(b"\xef\xbb\xbf"), strict=True)
    except ValidationError as error:
        status = 400 if error.errors()[0]["type"] == "json_invalid" else 422
        raise Refusal(status, _explain(error, model, "name")) from None


def read_query(model: type[_Model]) -> _Model:
    """Unknown names are refused: a misspelt `dry_run` must not make a real change."""
    for name, values in request.args.lists():
        if len(values) > 1:
            raise Refusal(400, f"{name}: give this once")
    try:
        return model.model_validate(request.args.to_dict())
    except ValidationError as error:
        raise Refusal(400, _explain(error, model, "query key")) from None


def _explain(error: ValidationError, model: type[BaseModel], noun: str) -> str:
    return "; ".join(_explain_one(finding, model, noun) for finding in error.errors()[:5])


def _explain_one(finding: ErrorDetails, model: type[BaseModel], noun: str) -> str:
    text, place = finding["msg"].removeprefix("Value error, "), finding["loc"]
    if finding["type"] == "extra_forbidden":
        known = ("host", "switch") if place[1:] else tuple(model.model_fields)
        close = nearest(str(place[-1])[:100], known)
        listed = f"; use {', '.join(known)}" if known else "; this address takes none"
        text = f"unknown {noun} (did you mean {close!r}?)" if close else f"unknown {noun}{listed}"
    elif finding["type"] == "model_type" and place:
        text = 'write {"switch": "NAME"} or {"host": "MAC or IP address"}'
    return ": ".join(filter(None, (spell(finding["loc"]), text[:1].lower() + text[1:])))


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Answer a ValueError as a mistake in one field of the request."""
    try:
        yield
    except ValueError as error:
        raise Refusal(422, f"{field}: {error}") from None


def lists(breathe: Breathe, **named: Iterable[object]) -> Response:
    """A JSON object of lists. Pass lazy iterables, so that their work is sliced too."""
    encode = json.JSONEncoder(separators=(",", ":")).encode
    chunks: list[bytes] = []
    for name, items in named.items():
        chunks.append(f'{"]," if chunks else "{"}"{name}":['.encode())
        encoded, comma = paced(map(encode, items), breathe), ""
        while batch := ",".join(islice(encoded, 200)):
            chunks.append((comma + batch).encode())
            comma = ","
    chunks.append(b"]}\n")
    # A reader that keeps up never blocks the socket, so sending needs its own pauses.
    response = Response(paced(chunks, breathe), mimetype="application/json")
    response.content_length = sum(map(len, chunks))
    return response
