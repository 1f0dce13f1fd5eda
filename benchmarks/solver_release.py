"""Times `approximate` in a process of its own, on today's source or on a release's.

The process runs this very file, so it may use only what every release has.
"""

from __future__ import annotations

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from time import process_time
from typing import Any

import networkx as nx

import topology

CHECKOUT = Path(__file__).resolve().parents[1]


def time_source(
    source: Path, graph: nx.Graph[str], pairs: Sequence[tuple[str, str]]
) -> tuple[float, list[Any]]:
    """The CPU seconds that the solver in the folder `source` takes, and each pair's fields."""
    done = subprocess.run(
        [sys.executable, __file__],
        input=pickle.dumps((graph, pairs)),
        stdout=subprocess.PIPE,
        cwd=source,
        env={**os.environ, "PYTHONPATH": str(source)},
        check=True,
    )
    imported, seconds, answers = pickle.loads(done.stdout)
    if not Path(imported).resolve().is_relative_to(source.resolve()):
        raise SystemExit(f"the solver in {source} was to be timed, but {imported} was imported")
    return seconds, answers


def _solve() -> None:
    graph, pairs = pickle.load(sys.stdin.buffer)
    for _ in range(2):  # the first time warms the interpreter up
        found: list[topology.PathPair | None] = []
        gc.collect()
        began = process_time()
        router = topology.Router(graph)
        for pair in pairs:
            try:
                found.append(router.pair(*pair))
            except topology.NoDisjointPair:
                found.append(None)
        seconds = process_time() - began
    answers = [each and _fields(each) for each in found]
    pickle.dump((topology.__file__, seconds, answers), sys.stdout.buffer)


def _fields(pair: topology.PathPair) -> tuple[Any, ...]:
    return pair.primary.edges, pair.secondary.edges, pair.cost, pair.lower_bound, pair.optimal


if __name__ == "__main__":
    _solve()
