"""Reading `avoid`: the nodes and links that no path may use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import networkx as nx

from topology.results import Edge, Node


def avoided_parts(graph: nx.Graph[Any], avoid: Iterable[Any]) -> tuple[set[Node], list[Edge]]:
    """The nodes and edges that `avoid` names. Raises `ValueError` for what `graph` lacks."""
    # A bare name would be taken letter by letter.
    if isinstance(avoid, (str, bytes)) or not isinstance(avoid, Iterable):
        raise ValueError(f"avoid must be a list of nodes and links, not {avoid!r}")
    nodes: set[Node] = set()
    edges: list[Edge] = []
    for item in avoid:
        # Nodes come first, since a node may itself be a pair, as in a grid.
        if item in graph:
            nodes.add(item)
        elif isinstance(item, (tuple, list)) and len(item) in (2, 3):
            edges += _edges(graph, tuple(item))
        else:
            raise ValueError(f"cannot avoid {item!r}: it is not a node or a link of the graph")
    return nodes, edges


def _edges(graph: nx.Graph[Any], link: Edge) -> list[Edge]:
    u, v = link[:2]
    refusal = f"cannot avoid {link!r}"
    for end in (u, v):
        if end not in graph:
            raise ValueError(f"{refusal}: neither it nor {end!r} is a node of the graph")
    if not graph.has_edge(u, v):
        ends = f"from {u!r} to {v!r}" if graph.is_directed() else f"between {u!r} and {v!r}"
        hint = ", only the other way" if graph.has_edge(v, u) else ""
        raise ValueError(f"{refusal}: there is no link {ends}{hint}")
    if not graph.is_multigraph():
        if len(link) == 3:
            raise ValueError(f"{refusal}: only the links of a multigraph have keys")
        return [link]
    parallel: list[Edge] = [(u, v, key) for key in graph[u][v]]
    if len(link) == 2:
        return parallel
    if link not in parallel:
        raise ValueError(f"{refusal}: the keys of that link are {list(graph[u][v])!r}")
    return [link]
