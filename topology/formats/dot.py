"""Graphviz DOT. pydot takes time exponential in the nesting, and leaves defaults to its caller."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from itertools import product
from typing import NoReturn

from topology.formats.columns import is_risk
from topology.formats.errors import InputError, counted, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, Quota

_TOKEN = re.compile(
    r"(?P<skip>\s+|(?://|#).*|/\*(?s:.*?)(?:\*/|\Z))"
    r'|"(?P<string>(?s:.*?))(?<!\\)(?P<slashes>(?:\\\\){0,99})"'
    r"|(?P<word>(?:(?<![\w.])-(?=[\d.]))?[\w.\x80-\U0010ffff]+)"
    r"|--|->|."
)
_BRACKET = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

Ports = dict[str, str]  # the nodes at one end of an edge, each with its port


def parse_dot(text: str) -> GraphBuilder:
    return _Parser(text).parse()


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """Each token's kind, which is "id" or the token itself, with its value and line."""
    at, line = 0, 1
    while match := _TOKEN.match(text, at):
        token, end = match[0], match.end()
        if token == "<":  # an HTML label, which is of no use as a name
            depth = 0
            for bracket in _BRACKET.finditer(text, at):
                depth += 1 if bracket[0] == "<" else -1
                if not depth:
                    end = bracket.end()
                    break
            yield ("<" if depth else "id"), text[at:end], line
        elif match["string"] is not None:
            yield "id", token[1:-1].replace("\\\n", "").replace('\\"', '"'), line
        elif match["word"]:
            yield (token.lower() if token.lower() in _KEYWORDS else "id"), token, line
        elif not match["skip"]:
            yield token, token, line
        at, line = end, line + text.count("\n", at, end)
    while True:
        yield "", "the end of the file", line


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._kind, self._value, self._line = next(self._tokens)
        self._builder = GraphBuilder()
        self._strict = False
        self._edges: dict[Hashable, Attributes] = {}
        self._quota = Quota(MAX_VALUES, "values")
        self._hidden = 0

    def parse(self) -> GraphBuilder:
        self._strict = self._accept("strict")
        self._builder.directed = self._accept("digraph")
        if not self._builder.directed:
            self._expect("graph")
        self._accept("id")
        self._block({}, 1)
        if self._kind:
            raise InputError("a DOT file must hold one graph, and more follows", self._line)
        if self._hidden:
            self._builder.notes.append(f"Left out: {counted(self._hidden, 'invisible edge')}.")
        self._builder.note_lookalikes()
        return self._builder

    def _accept(self, *kinds: str) -> bool:
        if found := self._kind in kinds:
            self._kind, self._value, self._line = next(self._tokens)
        return found

    def _expect(self, kind: str) -> str:
        value = self._value
        if not self._accept(kind):
            self._fail("a name" if kind == "id" else kind)
        while kind == "id" and self._accept("+"):
            value += self._value
            self._quota.take(len(value), self._line)
            self._accept("id")
        return value

    def _fail(self, wanted: str) -> NoReturn:
        hint = "; put quotes round a name that holds a hyphen" if self._kind == "-" else ""
        found = quote(self._value) if self._kind else self._value
        raise InputError(f"the DOT is broken: expected {wanted}, found {found}{hint}", self._line)

    def _block(self, defaults: Attributes, depth: int) -> Ports:
        """Reads the statements between braces, and returns the nodes that they name."""
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP, self._line)
        self._expect("{")
        members: Ports = {}
        while not self._accept("}"):
            if self._accept("edge"):
                defaults = defaults | self._attributes()
                self._quota.take(len(defaults), self._line)
            elif self._accept("node", "graph"):
                self._attributes()
            elif not self._accept(";"):
                members.update(self._statement(defaults, depth))
        return members

    def _statement(self, defaults: Attributes, depth: int) -> Ports:
        line, group = self._line, self._kind != "id"
        chain = [self._end(defaults, depth)]
        while self._accept("--", "->"):
            chain.append(self._end(defaults, depth))
        attributes = self._attributes()
        if len(chain) == 1 and not group:
            for node in chain[0]:
                self._describe(node, attributes)
        for sources, targets in zip(chain, chain[1:]):
            for one, other in product(sources.items(), targets.items()):
                self._link(one, other, defaults | attributes, line)
        return {node: "" for end in chain for node in end}

    def _end(self, defaults: Attributes, depth: int) -> Ports:
        if self._accept("subgraph"):
            self._accept("id")
            return self._block(defaults, depth + 1)
        if self._kind == "{":
            return self._block(defaults, depth + 1)
        nodes: Ports = {}
        while not nodes or self._accept(","):
            node, port = self._expect("id"), ""
            if self._accept("="):  # an attribute of the graph
                self._expect("id")
                break
            while self._accept(":"):
                # A port with no number is a point of the compass, or a field of a record.
                part = self._expect("id")
                port = port or part * bool(re.search(r"\d", part))
            self._quota.take(1, self._line)
            nodes[self._builder.mention(node, {}, self._line)] = port
        return nodes

    def _attributes(self) -> Attributes:
        found: Attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                self._quota.take(1, self._line)
                name = self._expect("id")
                found[name] = self._expect("id") if self._accept("=") else "true"
                self._accept(",", ";")
        return found

    def _describe(self, node: str, attributes: Attributes) -> None:
        self._quota.take(len(attributes), self._line)
        own = self._builder.nodes[node]
        own.update(attributes)
        if "label" in attributes:
            label = re.sub(r"\\[nlr]", " ", attributes["label"][:200])
            own["label"] = None if label.startswith("<") else label.replace("\\N", node[:200])
        if "pos" in attributes:
            own["xy"] = own.pop("pos")[:200].rstrip("!").split(",")[:2]

    def _link(
        self, one: tuple[str, str], other: tuple[str, str], attributes: Attributes, line: int
    ) -> None:
        self._quota.take(1 + len(attributes), line)
        if "invis" in attributes.get("style", "")[:200]:  # drawn only to steer the layout
            self._hidden += 1
            return
        if self._strict or "key" in attributes:
            # Naming the same edge again adds to it.
            ends = (one[0], other[0]) if self._builder.directed else frozenset((one[0], other[0]))
            first = self._edges.setdefault((ends, self._strict or attributes["key"]), attributes)
            if first is not attributes:
                for name, value in attributes.items():  # but risk groups add up
                    first[f"{name} ({len(first)})" if is_risk(name) else name] = value
                return
        self._builder.add_link(one[0], other[0], attributes, line, (one[1], other[1]))
