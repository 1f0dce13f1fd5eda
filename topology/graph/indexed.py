"""A networkx graph copied into integer lists, which is the form that every algorithm here reads.

Indexing a list is far quicker than networkx's nested dictionaries. The numbers also break ties
between paths, so they follow the nodes' sorted order and not the order of insertion.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import itemgetter
from typing import Any

import networkx as nx

from topology.graph.attributes import Weight, in_order, rank, risks_of, weight_of
from topology.results import Edge, Node, Path, Risk

# A path, as the arcs that it takes.
Arcs = list[int]
# For each node: (the node at the other end, weight, arc).
Adjacency = list[list[tuple[int, float, int]]]
# (one end, the other end, weight, the arc from the first to the second)
IndexedLink = tuple[int, int, float, int]
_Entry = tuple[int, int, float, frozenset[Risk], Edge]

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
        self.out: Adjacency = [[] for _ in self.nodes]
        self.into: Adjacency = [[] for _ in self.nodes]
        self.links: list[IndexedLink] = []
        self.tail: list[int] = []
        self.head: list[int] = []
        self.weight: list[float] = []
        self.edge: list[Edge] = []
        entries = sorted(self._read(graph, weight), key=itemgetter(0, 1))
        for u, v, length, _, edge in entries:
            self._add(u, v, length, edge)
        self._arrival = [edge[1] for edge in self.edge]
        self.groups: list[Risk] = in_order(_NO_RISKS.union(*[link[3] for link in entries]))
        self.risks = [0] * len(self.tail)
        bits = {group: 1 << number for number, group in enumerate(self.groups)}
        for number, link in enumerate(entries if bits else ()):
            self.risks[2 * number] = self.risks[2 * number + 1] = sum(bits[g] for g in link[3])

    def _read(self, graph: nx.Graph[Any], weight: Weight) -> Iterator[_Entry]:
        multigraph = graph.is_multigraph()
        for node, neighbours in graph.adjacency():
            u = self.index[node]
            for neighbour, data in neighbours.items():
                v = self.index[neighbour]
                if v < u and not self.directed:
                    continue
                parallel: list[_Entry] = []
                entries: Iterable[tuple[Any, Any]] = data.items() if multigraph else ((0, data),)
                for key, attributes in entries:
                    edge = (node, neighbour, key) if multigraph else (node, neighbour)
                    length = weight_of(edge, attributes, weight)
                    if length is not None and u != v:
                        srlg = attributes.get("srlg")
                        risks = _NO_RISKS if srlg is None else risks_of(edge, srlg)
                        parallel.append((u, v, length, risks, edge))
                if len(parallel) > 1:
                    # Keys come last, since networkx hands them out in the order of insertion.
                    parallel.sort(key=lambda link: (link[2], rank(link[3]), rank(link[4][2])))
                yield from parallel

    def _add(self, u: int, v: int, length: float, edge: Edge) -> None:
        arc = len(self.tail)
        self.tail += (u, v)
        self.head += (v, u)
        self.weight += (length, length)
        self.edge += (edge, (edge[1], edge[0], *edge[2:]))
        length = float(length)
        self.links.append((u, v, length, arc))
        self.out[u].append((v, length, arc))
        self.into[v].append((u, length, arc))
        if not self.directed:
            self.out[v].append((u, length, arc + 1))
            self.into[u].append((v, length, arc + 1))

    @cached_property
    def grain(self) -> int:
        """A whole number that divides every length, or 0 when lengths are not exact."""
        whole = [int(weight) for weight in self.weight]
        return math.gcd(*whole) if whole == self.weight and sum(whole) < 2**50 else 0

    @cached_property
    def link_masks(self) -> tuple[list[int], list[int]]:
        """A bit for each link, and the bits of each node's links."""
        bits = [1 << number for number in range(len(self.links))]
        incident = [0] * len(self.nodes)
        for bit, (u, v, _, _) in zip(bits, self.links):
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


def bits_of(mask: int) -> Iterator[int]:
    """Each set bit of `mask` as a mask of its own, lowest first."""
    while mask:
        bit = mask & -mask
        yield bit
        mask ^= bit
