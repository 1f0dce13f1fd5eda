"""Other ways to find a disjoint pair, to measure the solver against and to check its answers."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import topohub
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

Pair = tuple[str, str]


class Timed(NamedTuple):
    """CPU seconds for some pairs, and the answer for each, which is None where there is no pair."""

    seconds: float
    answers: list[float | None]


def backbone(name: str) -> nx.Graph[str]:
    """A topohub network, with link lengths rounded to whole kilometres as weights."""
    graph: nx.Graph[str] = nx.Graph()
    for edge in topohub.get(name)["edges"]:
        graph.add_edge(str(edge["source"]), str(edge["target"]), weight=max(1, round(edge["dist"])))
    return graph


class SplitGraph:
    """Each node as an entrance and an exit, so that a flow of two is a node-disjoint pair."""

    def __init__(self, graph: nx.Graph[str]) -> None:
        self.entrance = {node: 2 * number for number, node in enumerate(graph)}
        self.digraph: nx.DiGraph[int] = nx.DiGraph()
        for number in self.entrance.values():
            self.digraph.add_edge(number, number + 1, weight=0, capacity=1)
        for u, v, data in graph.to_directed().edges(data=True):
            self.digraph.add_edge(self.entrance[u] + 1, self.entrance[v], capacity=1, **data)

    def ends(self, pair: Pair) -> tuple[int, int]:
        return self.entrance[pair[0]] + 1, self.entrance[pair[1]]

    def min_cost_flow(self, pair: Pair) -> float | None:
        """The least total length by networkx, which is spared turning the flow into paths."""
        source, target = (self.digraph.nodes[end] for end in self.ends(pair))
        source["demand"], target["demand"] = -2, 2
        try:
            return float(nx.min_cost_flow_cost(self.digraph))
        except nx.NetworkXUnfeasible:
            return None
        finally:
            del source["demand"], target["demand"]


class Lemon:
    """LEMON's Suurballe class, through a driver that is compiled into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.program = folder / "solver_lemon"
        source = Path(__file__).with_name("solver_lemon.cc")
        command = ["g++", "-std=c++17", "-O3", "-DNDEBUG", str(source), "-llemon", "-o"]
        try:
            subprocess.run([*command, str(self.program)], check=True)
        except (FileNotFoundError, subprocess.CalledProcessError):
            raise SystemExit(
                "cannot build the LEMON driver: install g++ and liblemon-dev"
            ) from None

    def totals(self, split: SplitGraph, pairs: Sequence[Pair]) -> tuple[Timed, Timed]:
        """The least total lengths by `run`, and by `fullInit` with `start`."""
        rows: list[tuple[Any, ...]] = [(len(split.digraph), split.digraph.size(), len(pairs))]
        rows += split.digraph.edges(data="weight")
        rows += map(split.ends, pairs)
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        done = subprocess.run(
            [self.program], input=text, capture_output=True, text=True, check=True
        )
        plain, kept = (
            Timed(float(seconds), [None if total == "-1" else int(total) for total in totals])
            for seconds, *totals in map(str.split, done.stdout.splitlines())
        )
        return plain, kept


class IntegerProgram:
    """The optimum by HiGHS: one unit of flow for the shorter path and another for the longer."""

    def __init__(self, graph: nx.Graph[str], alpha: float, disjoint: str = "node") -> None:
        self.index = {node: number for number, node in enumerate(graph)}
        links = [(self.index[u], self.index[v], d["weight"]) for u, v, d in graph.edges(data=True)]
        tails, heads, weights = np.array(links + [(v, u, w) for u, v, w in links]).T
        arcs, shape = np.arange(len(tails)), (len(graph), len(tails))
        leaves = sparse.csr_matrix((np.ones(len(arcs)), (tails, arcs)), shape=shape)
        enters = sparse.csr_matrix((np.ones(len(arcs)), (heads, arcs)), shape=shape)
        self.objective = np.concatenate([alpha * weights, weights])
        self.longer = np.concatenate([0 * weights, weights])
        self.balance = sparse.block_diag([leaves - enters] * 2)
        self.entries = sparse.hstack([enters] * 2) if disjoint == "node" else None
        self.fixed = [
            LinearConstraint(sparse.hstack([sparse.identity(len(links))] * 4), ub=1),
            LinearConstraint(np.concatenate([weights, -weights]), ub=0),
        ]

    def optimum(self, pair: Pair, max_length: float | None = None) -> float | None:
        source, target = self.index[pair[0]], self.index[pair[1]]
        supply = np.zeros(len(self.index))
        supply[source], supply[target] = 1, -1
        constraints = [*self.fixed, LinearConstraint(self.balance, *[np.tile(supply, 2)] * 2)]
        if self.entries is not None:
            constraints.append(LinearConstraint(self.entries, ub=1 - supply))
        if max_length is not None:
            constraints.append(LinearConstraint(self.longer, ub=max_length))
        result = milp(
            self.objective,
            constraints=constraints,
            integrality=np.ones(len(self.objective)),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
        infeasible = 2
        if not result.success and result.status != infeasible:
            raise RuntimeError(f"HiGHS failed on {pair}: {result.message}")
        return float(result.fun) if result.success else None
