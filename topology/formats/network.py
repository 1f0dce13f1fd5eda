"""A file made ready for routing: two-way links with weights, and nodes with names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import networkx as nx

from topology.formats.errors import InputError, counted, naming_file
from topology.formats.graph_builder import Graph, Point
from topology.formats.names import NodeDirectory, display_names
from topology.formats.nodelink import Ports
from topology.formats.reader import read_graph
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
) -> NetworkFile:
    """`weight` is an attribute, "hops", "distance", or None for the best that the file allows.

    Links work both ways, as the controller's do, unless `directed` keeps the file's directions.
    """
    graph = read_graph(path, encoding=encoding)
    notes = list(graph.graph["notes"])
    names = display_names(labels_of(graph))
    with naming_file(path):
        if directed and not graph.is_directed():
            raise InputError("the file does not give its links a direction")
        weights = weigh(graph, names, weight)
    for source, target, key, link in graph.edges(keys=True, data=True):
        if source == target:
            link.pop("weight", None)
        else:
            link["weight"] = weights.values[source, target, key]
        if not isinstance(link.get("ports"), Ports):
            link.pop("ports", None)
    if graph.is_directed() and not directed:
        graph = _two_way(graph, notes)
    positions = {node: data["position"] for node, data in graph.nodes.items() if "position" in data}
    return NetworkFile(graph, names, positions, weights.name, weights.sentence, tuple(notes))


def labels_of(graph: Graph) -> dict[str, str]:
    return {node: data["label"] for node, data in graph.nodes.items()}


def _two_way(arcs: Graph, notes: list[str]) -> Graph:
    """An arc and its opposite are one cable. As two links they would seem to protect each other."""
    graph: Graph = nx.MultiGraph()
    graph.graph.update(arcs.graph)
    graph.add_nodes_from(arcs.nodes.items())
    unpaired: dict[tuple[str, str], list[dict[str, Any]]] = {}
    paired = uneven = 0
    for source, target, arc in arcs.edges(data=True):
        if source != target and unpaired.get((target, source)):
            link = unpaired[target, source].pop(0)
            paired += 1
            uneven += link["weight"] != arc["weight"]
            link["weight"] = max(link["weight"], arc["weight"])
            if "srlg" in arc:
                link["srlg"] = sorted({*link.get("srlg", ()), *arc["srlg"]})
        else:
            link = graph.edges[source, target, graph.add_edge(source, target)]
            link.update(arc)
            unpaired.setdefault((source, target), []).append(link)
    note = "The file is directed, but its links are taken to work both ways"
    if paired:
        note += f"; opposite arcs are joined into {counted(paired, 'link')}"
    if uneven:
        note += f", with the greater weight on the {uneven} where they differ"
    notes.append(note + ".")
    return graph
