"""GML. Real files repeat labels and have undeclared parallel links, which networkx refuses."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.limits import MAX_DEPTH, TOO_DEEP

_TOKEN = re.compile(r'\n|#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
# Only whole references: html.unescape alone would also rewrite the "&reg" of "core&regional".
_REFERENCE = re.compile(r"&#?\w{1,10};")
_LIST_MARKER = "_networkx_list_start"


class _Entry(NamedTuple):
    key: str
    value: Any  # a number, text, or a list of entries
    line: int


def parse_gml(text: str) -> GraphBuilder:
    graphs = [entry for entry in _entries(text) if entry.key.lower() == "graph"]
    if len(graphs) != 1:
        raise InputError(f"a GML file must hold one graph, and this holds {len(graphs)}")
    builder = GraphBuilder()
    for entry in _block(graphs[0]):
        kind = entry.key.lower()
        if kind == "node":
            node = _attributes(_block(entry))
            if isinstance(box := node.get("graphics"), dict):
                node["xy"] = box.get("x"), box.get("y")
            builder.add_node(node.pop("id", None), node, entry.line, box=node.get("isGroup") == 1)
        elif kind == "edge":
            link = _attributes(_block(entry))
            builder.add_link(link.pop("source", None), link.pop("target", None), link, entry.line)
        elif kind == "directed":
            builder.directed = entry.value in (1, "1")
        else:
            builder.attributes.update(_attributes([entry]))
    return builder


def _block(entry: _Entry) -> list[_Entry]:
    if not isinstance(entry.value, list):
        raise InputError(f"{quote(entry.key)} must be followed by [", entry.line)
    return entry.value


def _attributes(entries: list[_Entry]) -> Attributes:
    """A key that is repeated makes a list."""
    values: dict[str, list[Any]] = {}
    for key, value, _ in entries:
        if value != _LIST_MARKER:
            values.setdefault(key, []).append(
                _attributes(value) if isinstance(value, list) else value
            )
    return {key: found[0] if len(found) == 1 else found for key, found in values.items()}


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] not in "\n#":
            yield token, line
        line += token.count("\n")


def _entries(text: str) -> list[_Entry]:
    stack = [_Entry("", [], 0)]
    tokens = _tokens(text)
    for key, line in tokens:
        if key == "]" and len(stack) > 1:
            stack.pop()
            continue
        if not _KEY.fullmatch(key):
            raise InputError(f"expected a GML key, found {quote(key)}", line)
        token, _ = next(tokens, ("]", line))
        if token == "]":
            raise InputError(f"{quote(key)} has no value", line)
        entry = _Entry(key, [] if token == "[" else _value(token, line), line)
        stack[-1].value.append(entry)
        if token == "[":
            if len(stack) > MAX_DEPTH:
                raise InputError(TOO_DEEP, line)
            stack.append(entry)
    if len(stack) > 1:
        raise InputError(f"the [ after {quote(stack[-1].key)} is never closed", stack[-1].line)
    entries: list[_Entry] = stack[0].value
    return entries


def _value(token: str, line: int) -> object:
    if token[0] == '"':
        if len(token) == 1 or token[-1] != '"':
            raise InputError("a quotation mark is never closed", line)
        return _REFERENCE.sub(lambda match: html.unescape(match[0]), token[1:-1])
    for kind in (int, float):
        try:
            return kind(token) if len(token) < 100 else token
        except ValueError:
            continue
    return token
