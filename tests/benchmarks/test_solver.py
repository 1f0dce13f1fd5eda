"""The solver's benchmark reports no time for a wrong answer."""

import shutil

import networkx as nx
import pytest

from benchmarks import solver
from benchmarks.solver import HIGHS, MODES, NETWORKX, check_order, compare, solve, timed
from benchmarks.solver_peers import IntegerProgram, SplitGraph
from benchmarks.solver_release import CHECKOUT
from tests.topology.constructions import lopsided_graph

GRAPH = lopsided_graph(100, nx.Graph)
GRAPH.add_edge("t", "leaf", weight=1)
PAIRS = [("s", "t"), ("s", "leaf")]


@pytest.fixture
def results():
    return {mode: solve(GRAPH, mode, PAIRS)[1] for mode in MODES}


@pytest.mark.parametrize(
    ("peer", "answer", "right", "wrong"),
    [
        (NETWORKX, SplitGraph(GRAPH).min_cost_flow, "approximate", "exact"),
        (HIGHS, IntegerProgram(GRAPH, 0.5).optimum, "exact", "approximate"),
    ],
)
def test_an_answer_that_differs_from_a_peer_ends_the_run(results, peer, answer, right, wrong):
    theirs = timed(answer, PAIRS)
    compare(peer, PAIRS, theirs, results[right])
    for ours in (results[wrong], dict.fromkeys(PAIRS)):
        with pytest.raises(SystemExit, match=f"{peer} gives"):
            compare(peer, PAIRS, theirs, ours)


def test_modes_out_of_order_end_the_run(results):
    check_order(results)
    for exact in (results["approximate"], dict.fromkeys(PAIRS)):
        with pytest.raises(SystemExit, match="out of order"):
            check_order({**results, "exact": exact})


def test_a_release_is_timed_from_its_own_source_and_must_give_the_same_paths(tmp_path):
    shutil.copytree(CHECKOUT / "topology", tmp_path / "topology")
    assert set(solver.time_beside(tmp_path, GRAPH, PAIRS)) == {solver.ALONE, solver.RELEASED}
    with (tmp_path / "topology/__init__.py").open("a") as source:
        source.write("import functools\nRouter = functools.partial(Router, mode='exact')\n")
    with pytest.raises(SystemExit, match="the release gives"):
        solver.time_beside(tmp_path, GRAPH, PAIRS)


def test_each_cold_pair_has_a_dijkstra_beside_it():
    seconds = solver.time_cold(GRAPH, PAIRS)
    assert len(seconds[solver.COLD]) == len(seconds[solver.DIJKSTRA]) == len(PAIRS)


@pytest.mark.parametrize(("ours", "nodes", "met"), [(5, 500, True), (7, 500, False), (7, 50, None)])
def test_a_target_is_a_share_of_the_peers_time_from_some_size_up(ours, nodes, met):
    target = solver.Target("ours", "peer", 0.6, nodes=500)
    assert solver.ratio(target, {"ours": ours, "peer": 10}, nodes)["met"] is met
