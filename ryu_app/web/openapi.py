"""Serves each operation of the API and describes it in OpenAPI, from one declaration.

The schemas are derived from the types that check requests and shape answers.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, NamedTuple

from flask import Flask
from flask.typing import RouteCallable
from pydantic import BaseModel, TypeAdapter

from ryu_app.web import responses, views
from ryu_app.web.guard import OPEN

WRITE_REFUSALS = (400, 409, 413, 415, 422, 503)
_Json = dict[str, Any]


class _Operation(NamedTuple):
    route: str
    summary: str
    answers: dict[int, Any]
    refusals: tuple[int, ...]
    query: type[BaseModel] | None
    body: type[BaseModel] | None

    @property
    def id(self) -> str:
        return "_".join(re.findall(r"\w+", self.route.replace("api/v1", "").lower()))


class Api:
    """The operations that an app serves."""

    def __init__(self, app: Flask) -> None:
        self._app = app
        self._operations: list[_Operation] = []

    def operation(
        self,
        route: str,
        summary: str,
        answers: dict[int, Any],
        refusals: tuple[int, ...] = (),
        query: type[BaseModel] | None = None,
        body: type[BaseModel] | None = None,
    ) -> Callable[[RouteCallable], RouteCallable]:
        """Decorates the function that answers `route`, such as "GET /api/v1/flows/{name}"."""
        operation = _Operation(route, summary, answers, refusals, query, body)
        self._operations.append(operation)
        method, path = route.split()
        rule = path.replace("{", "<").replace("}", ">")
        return self._app.route(rule, endpoint=operation.id, methods=[method])

    def describe(self, *, secured: bool) -> _Json:
        """The OpenAPI 3.1 document. Its schemas take their public names from the classes."""
        schemas: _Json = {}
        paths: _Json = {}
        for operation in self._operations:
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
    is_open = operation.id in OPEN
    refusals = operation.refusals if is_open else (401, 403, *operation.refusals)
    answers = {**operation.answers, **dict.fromkeys(refusals, responses.Error)}
    described: _Json = {
        "operationId": operation.id,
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
