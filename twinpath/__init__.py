"""The public names of `topology`, under the name of the distribution.

>>> import networkx as nx
>>> import twinpath
>>> twinpath.disjoint_pair(nx.cycle_graph(5), 0, 2, max_length=3).secondary.nodes
(0, 4, 3, 2)
"""

from twinpath import _shadowing

_shadowing.check()

from topology import (  # noqa: E402
    NoDisjointPair,
    Path,
    PathPair,
    Route,
    Router,
    Search,
    Stretch,
    disjoint_pair,
    read_graph,
)

__all__ = [
    "NoDisjointPair",
    "Path",
    "PathPair",
    "Route",
    "Router",
    "Search",
    "Stretch",
    "disjoint_pair",
    "read_graph",
]
