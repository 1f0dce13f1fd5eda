import random

import networkx as nx
import pytest

from topology import Router
from topology.minsum import tree_cuts


@pytest.mark.parametrize("disjoint", ["node", "edge"])
@pytest.mark.parametrize("directed", [False, True])
def test_the_cutter_for_large_networks_gives_the_same_routes(monkeypatch, directed, disjoint):
    for seed in range(25):
        rng = random.Random(seed)
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        for _ in range(120 if directed else 70):
            graph.add_edge(rng.randrange(40), rng.randrange(40), weight=rng.randrange(4))
        source = max(graph, key=graph.degree)
        routes = []
        for most in (tree_cuts.MOST_MASKED_LINKS, 0):
            with monkeypatch.context() as patch:
                patch.setattr(tree_cuts, "MOST_MASKED_LINKS", most)
                router = Router(graph, disjoint=disjoint)
                routes.append(
                    [router.route(source, t) for t in sorted(nx.descendants(graph, source))]
                )
        assert routes[0] == routes[1] != []
