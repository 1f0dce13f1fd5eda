"""GraphML. networkx's reader merges parallel links that share an id, and skips key defaults."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from topology.formats.errors import InputError, quote
from topology.formats.graph_builder import Attributes, GraphBuilder
from topology.formats.numerals import number
from topology.formats.risks import combined
from topology.formats.xmltree import Element

# A default is copied to every node or link, so a small file could otherwise fill the memory.
_MAX_DEFAULTS = 100
_MAX_DEFAULT_LENGTH = 200


def parse_graphml(root: Element) -> GraphBuilder:
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise InputError(f"a GraphML file must hold one graph, and this holds {len(graphs)}")
    keys = _Keys(root)
    default = graphs[0].attributes.get("edgedefault") == "directed"
    builder = GraphBuilder(attributes=keys.read(graphs[0]))
    directions = set()
    for element in _members(graphs[0]):
        given = element.attributes
        if element.tag == "node":
            box = bool(element.all("graph")) or "yfiles.foldertype" in given
            node = _yed(element) | keys.read(element)
            builder.add_node(given.get("id"), node, element.line, box=box)
        elif element.tag == "edge":
            directions.add(given["directed"] in ("true", "1") if "directed" in given else default)
            if len(directions) > 1:
                raise InputError("directed and undirected links are mixed", element.line)
            link = ({"id": given["id"]} if "id" in given else {}) | keys.read(element)
            if label := element.text_of("data", "*", "EdgeLabel"):
                link.setdefault("label", label)
            builder.add_link(given.get("source"), given.get("target"), link, element.line)
        elif element.tag == "hyperedge":
            raise InputError("a hyperedge is not a link; draw it as a node", element.line)
    builder.directed = True in directions
    return builder


def _members(graph: Element) -> Iterator[Element]:
    """Groups in a drawing are graphs inside nodes."""
    for element in graph.children:
        yield element
        for inner in element.all("graph"):
            yield from _members(inner)


def _yed(node: Element) -> Attributes:
    """yEd keeps the name and the place inside the node's shape, and its y runs down."""
    found: Attributes = {}
    if label := node.text_of("data", "*", "NodeLabel"):
        found["label"] = label
    for box in node.all("data", "*", "Geometry"):
        found["xy"] = box.attributes.get("x"), -(number(box.attributes.get("y")) or 0)
    return found


class _Keys:
    def __init__(self, root: Element) -> None:
        declared = root.all("graph", "key") + root.all("key")  # some tools put them inside
        self._keys = {key.attributes.get("id"): key for key in declared}
        defaults = [(key, default) for key in self._keys.values() for default in key.all("default")]
        if len(defaults) > _MAX_DEFAULTS:
            raise InputError(f"more keys have a default than the limit of {_MAX_DEFAULTS}")
        for _, default in defaults:
            if len(default.text) > _MAX_DEFAULT_LENGTH:
                cause = f"a default is longer than the limit of {_MAX_DEFAULT_LENGTH} characters"
                raise InputError(cause, default.line)
        self._defaults = {
            tag: _values(
                (key, default)
                for key, default in defaults
                if key.attributes.get("for", "all") in (tag, "all")
            )
            for tag in ("graph", "node", "edge")
        }

    def read(self, element: Element) -> Attributes:
        given = []
        for data in element.all("data"):
            name = data.attributes.get("key")
            if name not in self._keys:
                raise InputError(f"no <key> declares {quote(name)}", data.line)
            given.append((self._keys[name], data))
        return combined((self._defaults[element.tag] | _values(given)).values())


def _values(given: Iterable[tuple[Element, Element]]) -> dict[object, tuple[str, object]]:
    """By the key's id, since networkx declares one name once for each type of value."""
    return {
        key.attributes.get("id"): (
            key.attributes.get("attr.name") or key.attributes.get("id", ""),
            _typed(key, data),
        )
        for key, data in given
        if data.text
    }


def _typed(key: Element, data: Element) -> object:
    kind = key.attributes.get("attr.type", "string")
    try:
        if kind in ("int", "integer", "long") and len(data.text) < 100:
            return int(data.text)
        if kind in ("float", "double"):
            return float(data.text)
    except ValueError:
        return data.text  # harmless unless it is chosen as the weight, and then it is reported
    return data.text.lower() in ("true", "1") if kind == "boolean" else data.text
