"""A networkx graph copied into integer lists, which is the form that every algorithm here reads.

Indexing a list is far quicker than networkx's nested dictionaries. The numbers also break ties
between paths, so they follow the nodes' sorted order and not the order of insertion.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import networkx as nx

from topology.graph.attributes import Weight, are_plain, in_order, rank, risks_of, weight_of
from topology.results import Edge, Node, Path, Risk

# A path, as the arcs that it takes.
Arcs = list[int]
# For each node: (the node at the other end, weight, arc).
Adjacency = list[list[tuple[int, float, int]]]
# (one end, the other end, weight, the arc from the first to the second)
IndexedLink = tuple[int, int, float, int]
_Entry = tuple[int, int, float, frozenset[Risk], Edge]
# The fields of all entries, each as a sequence in the order of the links' numbers.
_Columns = tuple[Sequence[Any], ...]

_NO_RISKS: frozenset[Risk] = frozenset()


class IndexedGraph:
    """A snapshot of a graph, numbered in an order that does not depend on how it was built.

    Link `i` has arc `2 * i` and, in an undirected graph, the opposite arc `2 * i + 1`. So
    `arc >> 1` is an arc's link and `arc ^ 1` its opposite. Self-loops are left out.

    Attributes:
        nodes, index: The caller's node for each number, and the reverse.
        out, into: The arcs that leave and enter each node.
        links: The links, by number. Like `out` and `into` they hold weights as floats, because
            the interpreter is quickest when a loop sees only one type.
        tail, head, weight, edge: For each arc, its ends, its weight and the caller's name for it.
        groups, risks: The names of the risk groups, and each arc's groups as a bit mask.
    """

    def __init__(self, graph: nx.Graph[Any], weight: Weight) -> None:
        self.directed = graph.is_directed()
        self.nodes: list[Node] = in_order(graph)
        self.index = {node: number for number, node in enumerate(self.nodes)}
        columns = self._read_plain(graph, weight) or self._read(graph, weight)
        tails, heads, lengths, risks, edges = columns
        self.tail: list[int] = _by_arc(tails, heads)
        self.head: list[int] = _by_arc(heads, tails)
        self.weight: list[float] = _by_arc(lengths, lengths)
        opposite = itemgetter(1, 0, 2) if graph.is_multigraph() else itemgetter(1, 0)
        self.edge: list[Edge] = _by_arc(edges, list(map(opposite, edges)))
        self._arrival = list(map(itemgetter(1), self.edge))
        self.groups: list[Risk] = in_order(_NO_RISKS.union(*filter(None, risks)))
        self.risks = [0] * len(self.tail)
        bits = {group: 1 << number for number, group in enumerate(self.groups)}
        for number, names in enumerate(risks if bits else ()):
            self.risks[2 * number] = self.risks[2 * number + 1] = sum(bits[g] for g in names)

    def _read(self, graph: nx.Graph[Any], weight: Weight) -> _Columns:
        index, multigraph = self.index, graph.is_multigraph()
        links: list[_Entry] = []
        for node, neighbours in graph.adjacency():
            u = index[node]
            for neighbour, data in neighbours.items():
                v = index[neighbour]
                if v < u and not self.directed:
                    continue
                first = len(links)
                entries: Iterable[tuple[Any, Any]] = data.items() if multigraph else ((0, data),)
                for key, attributes in entries:
                    edge = (node, neighbour, key) if multigraph else (node, neighbour)
                    length = weight_of(edge, attributes, weight)
                    if length is not None and u != v:
                        srlg = attributes.get("srlg")
                        risks = _NO_RISKS if srlg is None else risks_of(edge, srlg)
                        links.append((u, v, length, risks, edge))
                if len(links) > first + 1:
                    links[first:] = sorted(links[first:], key=_among_parallel)
        # Two stable sorts by a number are quicker than one by a pair.
        links.sort(key=itemgetter(1))
        links.sort(key=itemgetter(0))
        return tuple(zip(*links)) or ((),) * 5

    def _read_plain(self, graph: nx.Graph[Any], weight: Weight) -> _Columns | None:
        """A quicker `_read`, for a simple graph with plain weights and no risk groups."""
        if self.directed or graph.is_multigraph() or not isinstance(weight, str):
            return None
        index, nodes, adjacency = self.index, self.nodes, dict(graph.adjacency())
        tails, heads, lengths, edges = [], [], [], []
        for u, node in enumerate(nodes):
            neighbours = adjacency[node]
            for neighbour in sorted(neighbours, key=index.__getitem__):
                if (v := index[neighbour]) >= u:
                    data = neighbours[neighbour]
                    if v == u or "srlg" in data:
                        return None
                    tails.append(u)
                    heads.append(v)
                    lengths.append(data.get(weight, 1))
                    edges.append((node, neighbour))
        return (tails, heads, lengths, (), edges) if are_plain(lengths) else None

    @cached_property
    def links(self) -> list[IndexedLink]:
        weights = map(float, self.weight[::2])
        return list(zip(self.tail[::2], self.head[::2], weights, range(0, len(self.tail), 2)))

    @cached_property
    def out(self) -> Adjacency:
        out: Adjacency = [[] for _ in self.nodes]
        for u, v, length, arc in self.links:
            out[u].append((v, length, arc))
            if not self.directed:
                out[v].append((u, length, arc + 1))
        return out

    @cached_property
    def into(self) -> Adjacency:
        into: Adjacency = [[] for _ in self.nodes]
        for u, v, length, arc in self.links:
            into[v].append((u, length, arc))
            if not self.directed:
                into[u].append((v, length, arc + 1))
        return into

    @cached_property
    def grain(self) -> int:
        """A whole number that divides every length, or 0 when lengths are not exact."""
        distinct = set(self.weight[::2])
        whole = set(map(int, distinct))
        return math.gcd(*whole) if whole == distinct and sum(self.weight) < 2**50 else 0

    @cached_property
    def link_masks(self) -> tuple[list[int], list[int]]:
        """A bit for each link, and the bits of each node's links."""
        bits = [1 << number for number in range(len(self.tail) // 2)]
        incident = [0] * len(self.nodes)
        for bit, u, v in zip(bits, self.tail[::2], self.head[::2]):
            incident[u] |= bit
            incident[v] |= bit
        return bits, incident

    def length(self, arcs: Arcs) -> float:
        return sum(itemgetter(*arcs)(self.weight)) if len(arcs) > 1 else self.weight[arcs[0]]

    def risks_on(self, arcs: Iterable[int]) -> int:
        """The risk groups of these arcs, as a bit mask."""
        mask = 0
        if self.groups:
            for arc in arcs:
                mask |= self.risks[arc]
        return mask

    def group_names(self, mask: int) -> tuple[Risk, ...]:
        return tuple(self.groups[bit.bit_length() - 1] for bit in bits_of(mask))

    def path(self, arcs: Arcs) -> Path:
        """`arcs` in the caller's terms."""
        first = self.edge[arcs[0]]
        if len(arcs) == 1:
            return Path(first[:2], (first,), self.weight[arcs[0]])
        pick = itemgetter(*arcs)
        return Path(first[:1] + pick(self._arrival), pick(self.edge), sum(pick(self.weight)))


def _among_parallel(link: _Entry) -> tuple[Any, ...]:
    # Keys come last, since networkx hands them out in the order of insertion.
    return link[2], rank(link[3]), rank(link[4][2])


def _by_arc(forward: Sequence[Any], backward: Sequence[Any]) -> list[Any]:
    """Values for the two arcs of each link, in one list."""
    both = [None] * (2 * len(forward))
    both[::2], both[1::2] = forward, backward
    return both


def bits_of(mask: int) -> Iterator[int]:
    """Each set bit of `mask` as a mask of its own, lowest first."""
    while mask:
        bit = mask & -mask
        yield bit
        mask ^= bit
