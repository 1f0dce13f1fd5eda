"""The real `twinpath run` process, driven over loopback by emulated OpenFlow 1.3 switches.

Limits and timers are the defaults, except that --quick shortens the audit interval. CPU shares are
of one core. A wrong answer ends the run. Linux only.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from rich.console import Console

from benchmarks.controller import all_pairs, circuits, cut, repairs, report, requests, scale, steady
from benchmarks.controller.meshes import Size
from benchmarks.controller.switch import WrongAnswer
from benchmarks.plan import COGENTCO
from benchmarks.solver_peers import backbone

CASES = ("requests", "cut", "repairs", "circuits", "steady", "scale", "all-pairs")
_BACKBONE = "sndlib/germany50"


def measure(case: str, options: argparse.Namespace) -> report.Figures:
    quick, survive = options.quick, options.survive
    rounds = 1 if quick else 5
    if case == "requests":
        return requests.measure(_BACKBONE, 3 if quick else 10, rounds, survive)
    if case == "cut":
        return cut.measure(_BACKBONE, rounds, survive)
    if case == "repairs":
        return repairs.measure(_BACKBONE, 1 if quick else 9)
    if case == "circuits":
        return circuits.measure(_BACKBONE, 200 if quick else 2000, rounds)
    if case == "all-pairs":
        graph = backbone(_BACKBONE) if quick else all_pairs.read_network(options.network)
        return all_pairs.measure(graph, survive)
    timers = {"audit_interval": 2} if quick else {}
    switches, routes = (100, 400) if quick else (options.switches, 20 * options.switches)
    if case == "steady":
        return steady.measure(Size(switches, routes), timers, survive)
    return {
        "small": scale.measure(Size(switches // 10, routes // 10), timers, survive),
        "large": scale.measure(Size(switches, routes), timers, survive),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.controller", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--quick", action="store_true", help="one round, and smaller loads")
    parser.add_argument("--survive", type=int, choices=(1, 2), default=2, help="the controller's")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the figures here")
    parser.add_argument(
        "--switches",
        type=int,
        choices=(500, 1000),
        default=500,
        help="for steady and scale, with 20 routes for each",
    )
    parser.add_argument(
        "--network",
        type=Path,
        default=COGENTCO,
        metavar="FILE",
        help="for all-pairs, such as the Topology Zoo's Cogentco.gml",
    )
    options = parser.parse_args()
    if unknown := [case for case in options.cases if case not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(CASES)}")
    if options.json and not options.json.parent.is_dir():
        parser.error(f"there is no folder {options.json.parent}")
    results = {}
    for case in options.cases or CASES:
        if case == "all-pairs" and not (options.quick or options.network.exists()):
            print(f"all-pairs is not run: there is no {options.network}. Name one with --network.")
            continue
        try:
            figures = measure(case, options)
        except WrongAnswer as error:
            raise SystemExit(f"{case}: {error}") from None
        Console().print(*report.tables(case, figures))
        targets = [verdict._asdict() for verdict in report.verdicts(case, figures)]
        results[case] = {"figures": figures, "targets": targets}
        if options.json:
            options.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
