"""A file made ready for routing: two-way links with weights, and nodes with names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

from topology.formats.cables import OppositeLinks
from topology.formats.columns import is_port, unit_columns
from topology.formats.controllers import Ports
from topology.formats.errors import InputError, counted, naming_file, printable, quote, some
from topology.formats.graph_builder import Graph, Point
from topology.formats.names import NodeDirectory, display_names
from topology.formats.reader import parse_file
from topology.formats.weights import weigh


@dataclass(frozen=True)
class NetworkFile:
    """What `read_network` makes of a file. Nodes are the file's ids, as strings."""

    # Every link but a self-loop has its length in "weight". Links that the controller wrote
    # have their "ports", by node.
    graph: Graph
    names: Mapping[str, str]  # all different, and safe to print
    positions: Mapping[str, Point]  # longitude and latitude, for the nodes that have them
    weight: str  # an attribute, "hops" or "distance"
    weight_note: str  # a sentence that says what the lengths are, and why
    notes: tuple[str, ...]  # whatever else had to be assumed; show these to the user
    risk_groups: int = 0  # how many the file names
    unused: tuple[str, ...] = ()  # the columns, or attributes of links, that routing ignores

    @property
    def risk_note(self) -> str:
        """Says what was read and what was not, so that a lost column of risk groups is noticed."""
        read = counted(self.risk_groups, "risk group") if self.risk_groups else "no risk groups"
        unused = (
            f" Not used for routing: {some(list(map(quote, self.unused)), 30)}."
            if self.unused
            else ""
        )
        return f"The file has {read}.{unused}"

    @cached_property
    def directory(self) -> NodeDirectory:
        return NodeDirectory(labels_of(self.graph), self.names)

    def find(self, name: str) -> str:
        """The node with this label or id, in any letter case."""
        return self.directory.find(name)


def read_network(
    path: str | PathLike[str],
    weight: str | None = None,
    *,
    encoding: str | None = None,
    directed: bool = False,
    opposite_links: OppositeLinks = "auto",
) -> NetworkFile:
    """`weight` is an attribute, "hops", "distance", or None for the best that the file allows.

    Links work both ways, as the controller's do, unless `directed` keeps the file's directions.
    """
    with naming_file(path):
        builder = parse_file(path, encoding, opposite_links)
        graph = builder.build(opposite_links, two_way=not directed)
        if directed and not graph.is_directed():
            raise InputError("the file does not give its links a direction")
        names = display_names(labels_of(graph))
        weights = weigh(graph, names, weight)
    unused = _unused(graph, weights.name)
    for source, target, key, link in graph.edges(keys=True, data=True):
        if source == target:
            link.pop("weight", None)
        else:
            link["weight"] = weights.values[source, target, key]
        if not isinstance(link.get("ports"), Ports):
            link.pop("ports", None)
    positions = {node: data["position"] for node, data in graph.nodes.items() if "position" in data}
    notes, groups = tuple(graph.graph["notes"]), builder.risk_groups
    return NetworkFile(
        graph, names, positions, weights.name, weights.sentence, notes, groups, unused
    )


def labels_of(graph: Graph) -> dict[str, str]:
    return {node: data["label"] for node, data in graph.nodes.items()}


def _unused(graph: Graph, weight: str) -> tuple[str, ...]:
    links = [link for *_, link in graph.edges(data=True)]
    names = list(dict.fromkeys(name for link in links for name in link))
    chosen = next((name for name in names if printable(name) == weight), "")
    used = {"id", "key", "srlg", chosen, unit_columns(names).get(chosen)}
    if graph.graph.get("weight_column") not in (None, "weight"):
        used.add("weight")  # a copy of that column
    if any(isinstance(link.get("ports"), Ports) for link in links):
        used.add("ports")
    return tuple(name for name in names if name not in used and not is_port(name))
