"""Disjoint paths in networkx graphs, under the cost `longer + alpha * shorter`.

A `Router` copies the graph into integer lists (`graph/`), finds the pair of least total length
(`minsum/`), and improves on it as far as its mode and budget allow (`exact/`). `formats/` reads
graphs from files. Only the names in `__all__` are public.
"""

from topology.formats import read_graph
from topology.results import NoDisjointPair, Path, PathPair, Route, Stretch
from topology.router import Router, disjoint_pair
from topology.search import Search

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
