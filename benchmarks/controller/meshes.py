"""Large networks, and the routes on them."""

from __future__ import annotations

import itertools
import math
import random
from typing import NamedTuple

import networkx as nx
from scipy.spatial import Delaunay, KDTree

from benchmarks.controller.cut import both_ways
from benchmarks.controller.network import Network, Request
from benchmarks.solver_peers import backbone

HOSTS_PER_SWITCH = 10
_LARGEST_IN_TOPOHUB = 500
_SIDE_KM = 3000


class Size(NamedTuple):
    switches: int
    routes: int


def mesh(size: Size) -> tuple[Network, list[Request]]:
    """A Gabriel graph, and a flow each way between seeded random pairs of its switches."""
    is_published = size.switches <= _LARGEST_IN_TOPOHUB
    graph = backbone(f"gabriel/{size.switches}/0") if is_published else gabriel(size.switches)
    network = Network(graph, HOSTS_PER_SWITCH)
    pairs = random.Random(1).sample(list(itertools.combinations(network.switches, 2)), size.routes)
    return network, both_ways(network, pairs)


def gabriel(nodes: int) -> nx.Graph[str]:
    """Two random points are linked if no other lies in the circle that they span."""
    rng = random.Random(1)
    points = [(rng.uniform(0, _SIDE_KM), rng.uniform(0, _SIDE_KM)) for _ in range(nodes)]
    nearest = KDTree(points)
    graph: nx.Graph[str] = nx.Graph()
    for triangle in Delaunay(points).simplices:
        for a, b in itertools.combinations(triangle, 2):
            middle = [(one + other) / 2 for one, other in zip(points[a], points[b])]
            if nearest.query(middle)[1] in (a, b):
                graph.add_edge(
                    str(a), str(b), weight=max(1, round(math.dist(points[a], points[b])))
                )
    return graph
