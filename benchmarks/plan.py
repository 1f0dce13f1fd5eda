"""The time and peak memory of `twinpath plan` on all pairs of Cogentco, and its gain from a
second core on 600 nodes, in approximate mode.

Each run is the whole command in a process of its own, start-up included. Its CPU time includes
its workers', and its peak memory is that of the largest process.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

COGENTCO = Path(__file__).resolve().parents[2] / "shared/topologies/zoo/Cogentco.gml"
STAND_IN = "gabriel/200/0"
OUTPUTS = {"table": [], "json": ["--json"], "csv": ["--csv"]}
MOST_SECONDS = 15  # for the table of Cogentco
NODES, QUICK_PAIRS = 600, 20_000
MOST_ON_TWO_CORES = 0.6  # of the time on one


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float


def run(network: Path, flags: list[str], output: Path, cores: Sequence[int] = ()) -> Usage:
    """With `cores`, the command may run only on those."""
    command = [sys.executable, "-m", "ryu_app", "plan", str(network), *flags]
    with output.open("wb") as out, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        confine = partial(os.sched_setaffinity, 0, cores) if cores else None
        child = subprocess.Popen(command, stdout=out, stderr=errors, preexec_fn=confine)
        # Unlike getrusage, wait4 gives the peak of this one child.
        _, status, used = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            errors.seek(0)
            sys.exit(f"twinpath plan failed: {errors.read().strip()}")
    return Usage(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)


def choose_network(folder: Path) -> Path:
    if COGENTCO.exists():
        return COGENTCO
    import topohub

    print(
        f"{COGENTCO} is absent, so topohub's {STAND_IN} is planned instead. "
        "Name the Topology Zoo's Cogentco.gml as FILE to measure that.",
        file=sys.stderr,
    )
    path = folder / f"{STAND_IN.replace('/', '-')}.json"
    path.write_text(json.dumps(topohub.get(STAND_IN)))
    return path


def measure(network: Path, rounds: int, folder: Path) -> dict[str, Usage]:
    """The median times and the highest peak. The outputs take turns, and stay in `folder`."""
    runs: dict[str, list[Usage]] = {name: [] for name in OUTPUTS}
    for _ in range(rounds):
        for name, flags in OUTPUTS.items():
            runs[name].append(run(network, flags, folder / name))
    return {
        name: Usage(
            statistics.median(usage.seconds for usage in each),
            statistics.median(usage.cpu_seconds for usage in each),
            max(usage.peak_mb for usage in each),
        )
        for name, each in runs.items()
    }


def write_mesh(folder: Path, nodes: int, pairs: int | None) -> tuple[Path, list[str]]:
    """A Gabriel graph, and the flags that plan so many of its pairs, or all."""
    from benchmarks.controller.meshes import gabriel

    graph, network, demands = gabriel(nodes), folder / "mesh.csv", folder / "demands.csv"
    links = [f"{u},{v},{km}" for u, v, km in graph.edges(data="weight")]
    network.write_text("\n".join(["source,target,km", *links]))
    if pairs is None:
        return network, []
    chosen = random.Random(1).sample(list(itertools.combinations(graph, 2)), pairs)
    demands.write_text("\n".join(["source,target", *map(",".join, chosen)]))
    return network, ["--demands", str(demands)]


def measure_cores(network: Path, flags: list[str], folder: Path) -> list[Usage]:
    """On one core and on two, with no `--jobs`. Empty if there is only one."""
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        return []
    runs = [run(network, flags, folder / f"on-{count}", cores[:count]) for count in (1, 2)]
    if (folder / "on-1").read_bytes() != (folder / "on-2").read_bytes():
        sys.exit("twinpath plan prints one thing on one core and another on two")
    return runs


def show(title: str, figures: dict[str, Usage]) -> None:
    print(f"twinpath plan on {title}\n")
    print("           Seconds  CPU seconds  Peak MB")
    for name, usage in figures.items():
        print(f"{name:9}  {usage.seconds:7.1f}  {usage.cpu_seconds:11.1f}  {usage.peak_mb:7.0f}")


def verdict(figure: float, most: float) -> str:
    return f"{figure:.2f}, target {most}: {'met' if figure <= most else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.plan", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="another network")
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"one round instead of three, and only {QUICK_PAIRS:,} pairs of the {NODES} nodes",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        network = options.file or choose_network(folder)
        figures = measure(network, 1 if options.quick else 3, folder)
        pairs = len(json.loads((folder / "json").read_text())["routes"])
        mesh_pairs = QUICK_PAIRS if options.quick else None
        runs = measure_cores(*write_mesh(folder, NODES, mesh_pairs), folder)
    cores = dict(zip(("one core", "two cores"), runs))
    share = runs[1].seconds / runs[0].seconds if runs else None
    if options.json:
        document = {
            "network": network.stem,
            "pairs": pairs,
            "outputs": {name: usage._asdict() for name, usage in figures.items()},
            "cores": {name: usage._asdict() for name, usage in cores.items()},
            "two_cores_over_one": share,
        }
        print(json.dumps(document, indent=2))
        return
    show(f"{network.stem}: {pairs:,} pairs", figures)
    if network == COGENTCO:
        print(f"Seconds for the table: {verdict(figures['table'].seconds, MOST_SECONDS)}")
    print()
    if share is None:
        print("There is only one core, so the gain from a second is not measured.")
        return
    show(f"{NODES} nodes: {mesh_pairs or NODES * (NODES - 1) // 2:,} pairs", cores)
    # The target is for all pairs. With a few, start-up and the totals weigh too much.
    judged = f"{share:.2f}" if options.quick else verdict(share, MOST_ON_TWO_CORES)
    print(f"Two cores over one: {judged}")


if __name__ == "__main__":
    main()
