"""Branch and bound on meshes, where paths have room for the detours that it prunes."""

import random

import pytest

from tests.topology.brute_force import CLASSES, all_paths, are_disjoint, check_pair, risks
from topology import disjoint_pair
from topology.exact import branch_and_bound


def mesh(kind, seed, width=4):
    """A strip of triangles with a few dear links, which leave the shorter path length to spare."""
    rng = random.Random(seed)
    groups = rng.choice([0, 0, 60])
    graph = kind()
    for x in range(width):
        for y in range(3):
            for v in [(x + 1, y), (x, y + 1), (x + 1, y + 1)]:
                if v[0] < width and v[1] < 3:
                    ends = [((x, y), v), (v, (x, y))] if graph.is_directed() else [((x, y), v)]
                    for edge in ends + ends[: graph.is_multigraph() and rng.random() < 0.1]:
                        weight = rng.choice([rng.randint(0, 6)] * 3 + [rng.randint(15, 40)])
                        graph.add_edge(*edge, weight=weight, srlg=risks(rng, groups))
    return graph, (0, rng.randrange(3)), (width - 1, rng.randrange(3))


def cheapest(paths, alpha):
    best = float("inf")
    for place, shorter in enumerate(paths):
        for longer in paths[place + 1 :]:
            if longer.length + alpha * shorter.length >= best:
                break
            if are_disjoint(shorter, longer, "node") and not shorter.groups & longer.groups:
                best = longer.length + alpha * shorter.length
    return best


@pytest.mark.parametrize("kind", CLASSES)
def test_the_search_from_either_end_is_optimal_by_itself(monkeypatch, kind):
    monkeypatch.setattr(branch_and_bound, "_PROGRAMME_DELAY", 10**9)
    compared = 0
    for seed in range(25):
        graph, source, target = mesh(kind, seed)
        paths = sorted(all_paths(graph, source, target), key=lambda path: path.length)
        for alpha in (0, 0.3, 2):
            if (optimum := cheapest(paths, alpha)) == float("inf"):
                continue
            for delay in (10**9, -(10**9)):
                monkeypatch.setattr(branch_and_bound, "_BACKWARD_DELAY", delay)
                pair = disjoint_pair(graph, source, target, alpha, "exact")
                assert not check_pair(graph, pair, source, target, "node")
                assert (pair.cost, pair.optimal) == (pytest.approx(optimum), True)
                compared += 1
    assert compared > 100
