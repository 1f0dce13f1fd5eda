import networkx as nx
import pytest

from mininet_scenarios import topologies
from mininet_scenarios.controller import DEFAULT_COMMAND
from mininet_scenarios.scenarios import failover
from tests.mininet_scenarios.verdicts import passing, perform

pytestmark = pytest.mark.lab


def test_every_single_failure_of_a_backbone_leaves_all_pairs_connected_with_no_controller():
    assert nx.is_biconnected(topologies.load("sndlib/polska"))
    run = passing("failover", "sndlib/polska")
    claims = [check.claim for check in run.checks]
    assert sum(claim.startswith("66 pairs stay connected without link") for claim in claims) == 18
    assert sum(claim.startswith("55 pairs stay connected without switch") for claim in claims) == 12
    assert run.figures["lost to link failure"]["samples"] == 18


def test_a_switch_that_both_paths_share_is_reported(monkeypatch):
    bow_tie = nx.Graph([("a", "b"), ("b", "hub"), ("a", "hub")])
    bow_tie.add_edges_from([("hub", "y"), ("y", "z"), ("hub", "z")])
    bow_tie.add_edge("a", "z", cost=100)
    nx.set_node_attributes(bow_tie, dict.fromkeys(("b", "hub", "y"), 0), "hosts")
    monkeypatch.setattr(failover, "PATIENCE", 3)
    without_repairs = [*DEFAULT_COMMAND, "--disjoint", "edge", "--survive", "1"]
    run = perform("failover", bow_tie, command=without_repairs)
    [failed] = [check for check in run.checks if not check.passed]
    assert failed.claim.endswith("without switch hub")
