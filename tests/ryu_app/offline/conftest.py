import json

import pytest

from ryu_app.offline.inventory import Inventory
from topology.formats import read_network


@pytest.fixture
def inventory_of(tmp_path):
    """A networkx graph, by way of a file."""

    def inventory_of(graph):
        nodes = [{"id": node, **data} for node, data in graph.nodes(data=True)]
        edges = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
        path = tmp_path / "net.json"
        path.write_text(json.dumps({"nodes": nodes, "edges": edges}))
        return Inventory(read_network(path))

    return inventory_of
