"""The solver's speed beside networkx, LEMON, HiGHS and the last release: node-disjoint, at α 0.5.

All times are CPU time for each pair. Ours include building the router and its caches and turning
results into paths; the peers' graphs are built beforehand. The contenders take turns over several
rounds, so that a busy moment weighs on all of them. Any difference in answers ends the run.
"""

from __future__ import annotations

import argparse
import gc
import itertools
import json
import math
import random
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import networkx as nx
from rich.console import Console
from rich.table import Table

from benchmarks.released import RELEASE, released_source
from benchmarks.solver_peers import IntegerProgram, Lemon, Pair, SplitGraph, Timed, backbone
from benchmarks.solver_release import CHECKOUT, time_source
from topology import NoDisjointPair, PathPair, Router

NETWORKS = ("sndlib/germany50", "gabriel/200/0", "gabriel/500/0")
MODES = ("approximate", "dag-exact", "exact")
ALPHA = 0.5
ENDPOINTS = 60
NETWORKX, LEMON, LEMON_KEPT, HIGHS = "networkx", "LEMON run", "LEMON, tree kept", "HiGHS"
EXACT_SAMPLE = "exact, sample"
ALONE, RELEASED = "approximate, alone", f"release {RELEASE}, alone"  # each in a new process
COLD, DIJKSTRA = "one pair, new Router", "networkx Dijkstra"
COLD_PAIRS = 50  # in each round

Figures = dict[str, Any]


class Effort(NamedTuple):
    """The rounds, and how many pairs the two slow peers solve over all of them."""

    rounds: int
    networkx_pairs: int
    highs_pairs: int


FULL = Effort(rounds=10, networkx_pairs=ENDPOINTS**2, highs_pairs=30)
QUICK = Effort(rounds=1, networkx_pairs=40, highs_pairs=10)


class Target(NamedTuple):
    """From `nodes` nodes up, `ours` should take at most `share` of the time of `peer`."""

    ours: str
    peer: str
    share: float
    nodes: int = 0


TARGETS = (
    Target("approximate", NETWORKX, 1 / 150, nodes=200),
    Target("approximate", LEMON, 1, nodes=500),
    Target(ALONE, RELEASED, 0.6, nodes=500),
    Target(COLD, DIJKSTRA, 3.5, nodes=500),
    Target("dag-exact", NETWORKX, 1 / 5),
    Target("exact", NETWORKX, 1 / 5),
    Target(EXACT_SAMPLE, HIGHS, 1 / 100),
)


def solve(
    graph: nx.Graph[str], mode: str, pairs: Sequence[Pair]
) -> tuple[list[float], dict[Pair, PathPair | None]]:
    """The seconds and the result for each pair. The first pair pays for a new router."""
    gc.collect()
    results: dict[Pair, PathPair | None] = {}
    clock = [process_time()]
    router = Router(graph, ALPHA, mode)
    for pair in pairs:
        try:
            results[pair] = router.pair(*pair)
        except NoDisjointPair:
            results[pair] = None
        clock.append(process_time())
    return [after - before for before, after in zip(clock, clock[1:])], results


def time_cold(graph: nx.Graph[str], pairs: Sequence[Pair]) -> dict[str, list[float]]:
    """The seconds for each pair on a router of its own, and for the distances from its source."""
    gc.collect()
    seconds: dict[str, list[float]] = {COLD: [], DIJKSTRA: []}
    for source, target in pairs:
        began = process_time()
        with suppress(NoDisjointPair):
            Router(graph, ALPHA).pair(source, target)
        between = process_time()
        nx.single_source_dijkstra_path_length(graph, source)
        seconds[DIJKSTRA].append(process_time() - between)
        seconds[COLD].append(between - began)
    return seconds


def time_beside(
    release: Path, graph: nx.Graph[str], pairs: Sequence[Pair]
) -> dict[str, list[float]]:
    """The mean seconds for a pair, today and in `release`. Even ties must fall the same way."""
    (now, ours), (then, theirs) = (time_source(each, graph, pairs) for each in (CHECKOUT, release))
    for pair, own, answer in zip(pairs, ours, theirs):
        if own != answer:
            raise SystemExit(f"the release gives {answer} for {pair}, but the solver gives {own}")
    return {ALONE: [now / len(pairs)], RELEASED: [then / len(pairs)]}


def timed(peer: Callable[[Pair], float | None], pairs: Sequence[Pair]) -> Timed:
    began = process_time()
    answers = [peer(pair) for pair in pairs]
    return Timed(process_time() - began, answers)


def compare(
    peer: str, pairs: Sequence[Pair], theirs: Timed, ours: dict[Pair, PathPair | None]
) -> None:
    """HiGHS answers with the least cost, and the others with the least total length."""
    for pair, answer in zip(pairs, theirs.answers):
        found = ours[pair]
        own = found and (
            found.cost if peer == HIGHS else found.primary.length + found.secondary.length
        )
        if own != answer and not (own and answer and math.isclose(own, answer, rel_tol=1e-6)):
            raise SystemExit(f"{peer} gives {answer} for {pair}, but the solver gives {own}")


def check_order(results: dict[str, dict[Pair, PathPair | None]]) -> None:
    """Each mode finds a pair where the one before it does, at no greater cost."""
    for pair in results["exact"]:
        found = [results[mode][pair] for mode in MODES]
        costs = [each.cost for each in found if each]
        if len(costs) not in (0, len(MODES)) or costs != sorted(costs, reverse=True):
            raise SystemExit(f"the modes are out of order for {pair}: {costs}")


def measure(name: str, lemon: Lemon, release: Path, effort: Effort) -> Figures:
    graph, rng = backbone(name), random.Random(1)
    endpoints = sorted(rng.sample(sorted(graph), min(ENDPOINTS, len(graph))))
    pairs = list(itertools.combinations(endpoints, 2))
    for_networkx = rng.sample(pairs, min(effort.networkx_pairs, len(pairs)))
    for_highs = rng.sample(pairs, effort.highs_pairs)
    split, program = SplitGraph(graph), IntegerProgram(graph, ALPHA)
    seconds: dict[str, list[float]] = defaultdict(list)
    results = {}
    for turn in range(effort.rounds):
        for mode in MODES:
            spent, results[mode] = solve(graph, mode, pairs)
            seconds[mode] += spent
        check_order(results)
        flows, programs = for_networkx[turn :: effort.rounds], for_highs[turn :: effort.rounds]
        # So few pairs have hardly a source in common: nearly each pays for a tree of its own.
        seconds[EXACT_SAMPLE] += solve(graph, "exact", for_highs)[0]
        plain, kept = lemon.totals(split, pairs)
        for peer, asked, run in [
            (LEMON, pairs, plain),
            (LEMON_KEPT, pairs, kept),
            (NETWORKX, flows, timed(split.min_cost_flow, flows)),
            (HIGHS, programs, timed(program.optimum, programs)),
        ]:
            compare(peer, asked, run, results["exact" if peer == HIGHS else "approximate"])
            seconds[peer] += [run.seconds / len(asked)] * len(asked)
        cold = time_cold(graph, rng.sample(pairs, COLD_PAIRS))
        for who, spent in {**time_beside(release, graph, pairs), **cold}.items():
            seconds[who] += spent
    mean = {who: 1e6 * statistics.fmean(spent) for who, spent in seconds.items()}
    return {
        "network": name,
        "nodes": len(graph),
        "pairs": len(pairs),
        "mean_us": mean,
        "modes": {mode: describe(seconds[mode], results[mode], results["exact"]) for mode in MODES},
        "ratios": [ratio(target, mean, len(graph)) for target in TARGETS],
    }


def describe(
    seconds: list[float], found: dict[Pair, PathPair | None], exact: dict[Pair, PathPair | None]
) -> Figures:
    both = [(ours, best) for ours, best in zip(found.values(), exact.values()) if ours and best]
    return {
        "p99_us": 1e6 * statistics.quantiles(seconds, n=100)[-1],
        "worst_us": 1e6 * max(seconds),
        "proven_optimal": statistics.fmean(ours.optimal for ours, _ in both),
        "at_optimum": statistics.fmean(ours.cost == best.cost for ours, best in both),
        "worst_excess": max(ours.cost / best.cost - 1 for ours, best in both),
    }


def ratio(target: Target, mean: dict[str, float], nodes: int) -> Figures:
    share = mean[target.ours] / mean[target.peer]
    applies = nodes >= target.nodes
    return {
        "ours": target.ours,
        "peer": target.peer,
        "share": share,
        "times_faster": 1 / share,
        "target_share": target.share if applies else None,
        "met": share <= target.share if applies else None,
    }


def show(console: Console, figures: Figures) -> None:
    title = f"{figures['network']}: {figures['nodes']} nodes, {figures['pairs']:,} pairs"
    times = Table("", "mean µs", "p99 µs", "proven", "at optimum", "worst excess", title=title)
    for who, mean in figures["mean_us"].items():
        cells = [who, f"{mean:,.0f}"]
        if mode := figures["modes"].get(who):
            cells.append(f"{mode['p99_us']:,.0f}")
            cells += [
                f"{mode[key]:.1%}" for key in ("proven_optimal", "at_optimum", "worst_excess")
            ]
        times.add_row(*cells)
    ratios = Table("", "peer", "time over peer's", "target")
    for row in figures["ratios"]:
        target = row["target_share"]
        verdict = f"{_fraction(target)}: {'met' if row['met'] else 'MISSED'}" if target else ""
        ratios.add_row(row["ours"], row["peer"], _fraction(row["share"]), verdict)
    console.print(times, ratios)


def _fraction(share: float) -> str:
    return f"{share:.2f}" if share > 0.25 else f"1/{1 / share:,.0f}"


def plot(networks: list[Figures], file: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    sizes = [network["nodes"] for network in networks]
    for who in (HIGHS, NETWORKX, "exact", "dag-exact", LEMON, LEMON_KEPT, "approximate"):
        times = [network["mean_us"][who] for network in networks]
        ours = who in MODES
        axes.loglog(sizes, times, "o-" if ours else "s:", label=f"twinpath {who}" if ours else who)
    axes.set(xlabel="nodes", ylabel="mean CPU time for a pair (µs)")
    axes.set_title(f"Node-disjoint pairs at α {ALPHA}")
    axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    # Text stays text in an SVG, and its ids stay the same from run to run.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "twinpath"}):
        figure.savefig(file, dpi=110, metadata={"Date": None} if file.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one round, few pairs for slow peers")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the figures here")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="plot time against network size")
    options = parser.parse_args()
    if options.plot and options.plot.suffix not in (".svg", ".png"):
        parser.error(f"--plot writes .svg or .png, not {options.plot}")
    if options.plot and not find_spec("matplotlib"):
        parser.error("--plot needs matplotlib: pip install matplotlib")
    for file in filter(None, (options.json, options.plot)):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"cannot make the folder {file.parent}: {error.strerror}")
    networks = []
    with tempfile.TemporaryDirectory() as folder, released_source() as release:
        lemon = Lemon(Path(folder))
        for name in NETWORKS:
            networks.append(measure(name, lemon, release, QUICK if options.quick else FULL))
            show(Console(), networks[-1])
    if options.json:
        options.json.write_text(json.dumps({"networks": networks}, indent=2) + "\n")
    if options.plot:
        plot(networks, options.plot)


if __name__ == "__main__":
    main()
