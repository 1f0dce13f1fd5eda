"""The OpenAPI description, derived from the types that check requests and shape answers."""

from __future__ import annotations

import re
from http import HTTPStatus
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter

from ryu_app.web import requests, responses, views

_Json = dict[str, Any]


class _Operation(NamedTuple):
    route: str
    summary: str
    answers: dict[int, Any]
    refusals: tuple[int, ...] = ()
    query: type[BaseModel] | None = None
    body: type[BaseModel] | None = None


_WRITE = (400, 409, 413, 415, 422, 503)
_PROBES = (
    _Operation("GET /healthz", "Whether the process answers", {200: responses.Health}),
    _Operation(
        "GET /readyz",
        "Whether this controller leads and knows the network",
        {200: responses.Readiness, 503: responses.Readiness},
    ),
)
_OPERATIONS = (
    _Operation("GET /api/v1/status", "The role, and counts of everything", {200: responses.Status}),
    _Operation("GET /api/v1/topology", "Switches, ports and links", {200: responses.Topology}),
    _Operation("GET /api/v1/hosts", "Known hosts", {200: responses.Hosts}),
    _Operation(
        "GET /api/v1/routes",
        "Routes as the switches have confirmed them, worst first",
        {200: responses.Routes},
        (400, 422),
        requests.RoutesQuery,
    ),
    _Operation(
        "GET /api/v1/events",
        "Recent events, oldest first",
        {200: responses.Events},
        (400,),
        requests.EventsQuery,
    ),
    _Operation("GET /api/v1/flows", "Declared flows, in matching order", {200: responses.Flows}),
    _Operation(
        "POST /api/v1/flows",
        "Declare a flow",
        {200: responses.Flow, 201: responses.Flow},
        _WRITE,
        requests.FlowQuery,
        requests.FlowBody,
    ),
    _Operation("GET /api/v1/flows/{name}", "One declared flow", {200: responses.Flow}, (404, 503)),
    _Operation("DELETE /api/v1/flows/{name}", "Remove a flow", {204: None}, (400, 404, 503)),
    _Operation("GET /api/v1/drains", "Drains", {200: responses.Drains}),
    _Operation(
        "POST /api/v1/drains",
        "Move every route off a link or a switch",
        {200: responses.DrainResult, 201: responses.DrainResult},
        _WRITE,
        requests.DrainQuery,
        requests.DrainBody,
    ),
    _Operation("DELETE /api/v1/drains/{id}", "End a drain", {204: None}, (400, 404, 503)),
    _Operation(
        "POST /api/v1/trace",
        "Walk a packet through the installed tables",
        {200: responses.Trace},
        (400, 413, 415, 422, 503),
        body=requests.TraceBody,
    ),
)


def describe(*, secured: bool) -> _Json:
    """The OpenAPI 3.1 document. Its schemas take their public names from the classes."""
    schemas: _Json = {}
    paths: _Json = {}
    for operation in (*_PROBES, *_OPERATIONS):
        method, path = operation.route.split()
        paths.setdefault(path, {})[method.lower()] = _describe(operation, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "twinpath", "version": views.version()},
        "security": [{"token": []}] if secured else [],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _describe(operation: _Operation, schemas: _Json) -> _Json:
    is_open = operation in _PROBES
    refusals = operation.refusals if is_open else (401, 403, *operation.refusals)
    answers = {**operation.answers, **dict.fromkeys(refusals, responses.Error)}
    described: _Json = {
        "operationId": "_".join(re.findall(r"\w+", operation.route.replace("api/v1", "").lower())),
        "summary": operation.summary,
        "parameters": _parameters(operation),
        "responses": {
            str(status): {"description": HTTPStatus(status).phrase, **_content(shape, schemas)}
            for status, shape in sorted(answers.items())
        },
    }
    if operation.body:
        described["requestBody"] = {"required": True, **_content(operation.body, schemas)}
    if is_open:
        described["security"] = []
    return described


def _parameters(operation: _Operation) -> list[_Json]:
    parameters: list[_Json] = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", operation.route)
    ]
    fields = operation.query.model_json_schema()["properties"] if operation.query else {}
    for name, field in fields.items():
        text = field.pop("description")
        schema = field["anyOf"][0] if "anyOf" in field else field  # a query has no null
        parameters.append({"name": name, "in": "query", "description": text, "schema": schema})
    return parameters


def _content(shape: Any, schemas: _Json) -> _Json:
    if shape is None:
        return {}
    name = shape.__name__
    if name not in schemas:
        schemas[name] = TypeAdapter(shape).json_schema(ref_template="#/components/schemas/{model}")
        schemas.update(schemas[name].pop("$defs", {}))
    return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}
