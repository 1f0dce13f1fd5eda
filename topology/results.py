"""What the solver hands back: paths, pairs, routes, and the reason when there is no pair."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import networkx as nx

# Nodes and keys are whatever the caller's graph holds.
Node = Any
Edge = tuple[Any, ...]
Risk = Any
Protection = Literal["protected", "partial", "unprotected"]


@dataclass(frozen=True)
class Path:
    """A simple path. Edges are `(u, v)`, or `(u, v, key)` in a multigraph, in travel direction."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    length: float


@dataclass(frozen=True)
class PathPair:
    """Two disjoint paths that share no risk group.

    Attributes:
        primary: The shorter path.
        secondary: The longer path.
        cost: `secondary.length + alpha * primary.length`.
        lower_bound: No such pair in the graph, within the router's limits, costs less.
        optimal: True only when it is proven that no such pair costs less than this one.
        exhausted: The work budget ran out before the search was complete.
    """

    primary: Path
    secondary: Path
    cost: float
    lower_bound: float
    optimal: bool
    exhausted: bool = False


@dataclass(frozen=True)
class Stretch:
    """A part of a route that fails over by itself. It has no secondary where none exists."""

    primary: Path
    secondary: Path | None


@dataclass(frozen=True)
class Route:
    """The best protection between two nodes, whether or not a whole pair exists.

    Attributes:
        stretches: The parts of the route, from source to target. A whole pair is one stretch.
        primary: The primaries of the stretches, chained.
        secondary: Their secondaries, chained, with the primary of each stretch that has none.
            None when no stretch has one.
        shared_nodes: The inner nodes whose loss cuts the route. Empty for edge-disjoint routes,
            which make no promise about nodes.
        shared_edges: The edges whose loss cuts the route.
        shared_risks: The risk groups whose loss leaves some stretch without a path.
        cost: `longer + alpha * shorter`, where an unprotected stretch counts in both.
        lower_bound: No route that is protected as well costs less. If this one is within
            `max_length`, that and `optimal` speak only of routes that are too.
        optimal: True only when it is proven that no route is better protected or, being
            protected as well, cheaper.
        exhausted: The work budget ran out before the search was complete.
    """

    stretches: tuple[Stretch, ...]
    primary: Path
    secondary: Path | None
    shared_nodes: tuple[Node, ...]
    shared_edges: tuple[Edge, ...]
    shared_risks: tuple[Risk, ...]
    cost: float
    lower_bound: float
    optimal: bool
    exhausted: bool

    @property
    def protection(self) -> Protection:
        """`protected` when the paths share nothing, `unprotected` when there is only one."""
        if self.secondary is None:
            return "unprotected"
        if self.shared_nodes or self.shared_edges or self.shared_risks:
            return "partial"
        return "protected"


class NoDisjointPair(nx.NetworkXNoPath):
    """There is no disjoint pair, or none was found that keeps the risk groups apart and fits.

    At most one of `node`, `edge`, `risk` and `least_length` is set, and none when there is no
    path at all.

    Attributes:
        node: A node that every path crosses.
        edge: An edge that every path crosses.
        risk: A risk group that both paths of the best pair share.
        least_length: Where pairs are too long, the least `max_length` that is known to do.
        least_length_proven: It is proven that no lower `max_length` would do.
        exhausted: The work budget ran out, so a pair may yet exist. If false, none does.
    """

    def __init__(
        self,
        message: str,
        *,
        node: Node | None = None,
        edge: Edge | None = None,
        risk: Risk | None = None,
        least_length: float | None = None,
        least_length_proven: bool = False,
        exhausted: bool = False,
    ) -> None:
        super().__init__(message)
        self.node = node
        self.edge = edge
        self.risk = risk
        self.least_length = least_length
        self.least_length_proven = least_length_proven
        self.exhausted = exhausted
