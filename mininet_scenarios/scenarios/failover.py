"""Every single failure, with no controller to help."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import median

from mininet_scenarios.equipment import Link, Switch
from mininet_scenarios.errors import LabError
from mininet_scenarios.lab import Lab, RoutePath
from mininet_scenarios.outages import MEASURING_RATE, joined, outage, tested_pairs, working_graph
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.topologies import BACKBONE
from mininet_scenarios.traffic import Pair, Stream, both_ways, unreachable

PATIENCE = 10.0  # seconds; no controller is involved, so a longer wait would change nothing


@scenario(BACKBONE)
def failover(run: Run) -> None:
    """With the controller stopped, fail each link and each switch in turn."""
    with run.lab() as lab:
        pairs = tested_pairs(lab, run.seed)
        lab.warm_up(pairs)
        primaries = {pair: lab.route(*pair).primary for pair in pairs}
        lab.controller.stop()
        parts: list[Link | Switch] = [*lab.links, *lab.switches]
        losses = {part: _survive(run, lab, part, primaries) for part in parts}
    run.figures["host pairs"] = len(pairs)
    run.figures["failures"] = {"links": len(lab.links), "switches": len(lab.switches)}
    run.figures["packets a second"] = MEASURING_RATE
    for name, kind in (("link", Link), ("switch", Switch), ("any", object)):
        lost = [n for part, n in losses.items() if n is not None and isinstance(part, kind)]
        if lost:
            summary = {"median": median(lost), "least": min(lost), "most": max(lost)}
            run.figures[f"lost to {name} failure"] = {**summary, "samples": len(lost)}


def _survive(
    run: Run, lab: Lab, part: Link | Switch, primaries: Mapping[Pair, RoutePath]
) -> int | None:
    """Check one failure. Returns its loss on the longest primary that crosses it, if any does."""
    pairs = joined(list(primaries), working_graph(lab, part))
    hit = [pair for pair in pairs if part in (*primaries[pair].links, *primaries[pair].switches)]
    claim = f"{len(pairs)} pairs stay connected without {type(part).__name__.lower()} {part}"
    if not hit:
        with outage(part):
            _check_connected(run, claim, pairs)
        return None
    src, dst = max(hit, key=lambda pair: len(primaries[pair].links))
    with Stream(src, dst, rate=MEASURING_RATE) as stream:
        stream.wait()
        before = stream.lost
        with outage(part):
            try:
                stream.wait(patience=PATIENCE)
            except LabError as error:
                run.check(claim, False, error)
                return None
            lost = stream.lost - before
            _check_connected(run, claim, pairs)
    return lost


def _check_connected(run: Run, claim: str, pairs: list[Pair]) -> None:
    missing = unreachable(both_ways(pairs), PATIENCE)
    run.check(claim, not missing, f"nothing arrives for {missing}")
