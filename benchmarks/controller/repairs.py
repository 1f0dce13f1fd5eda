"""What surviving two failures costs a full mesh: the same work with `survive: 1` and with 2."""

from __future__ import annotations

import itertools
import statistics
from time import perf_counter
from typing import Any

from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.cut import both_ways, busiest_link, cut, read_routes
from benchmarks.controller.network import Network
from benchmarks.controller.processes import twinpath
from benchmarks.solver_peers import backbone

HOSTS_PER_SWITCH = 4


def measure(name: str, rounds: int) -> dict[str, Any]:
    """The two settings take turns, each from a fresh start. Figures are medians."""
    results: dict[int, list[dict[str, float]]] = {1: [], 2: []}
    for number in range(rounds):
        for survive in (1, 2) if number % 2 else (2, 1):
            results[survive].append(_round(Network(backbone(name), HOSTS_PER_SWITCH), survive))
    return {
        f"survive {survive}": {key: statistics.median(r[key] for r in each) for key in each[0]}
        for survive, each in results.items()
    }


def _round(network: Network, survive: int) -> dict[str, float]:
    mesh = both_ways(network, itertools.combinations(network.switches, 2))
    hosts, used = network.hosts, {(src.at.switch, dst) for src, dst in mesh}
    more = [
        (hosts[a][0], dst)
        for a, b in itertools.permutations(hosts, 2)
        for dst in hosts[b]
        if (a, dst) not in used
    ]
    with twinpath(network, survive=survive) as controller, network.connected(controller.port):
        controller.discover()
        pairs = controller.timed(lambda: network.request(mesh))
        installed_at = perf_counter()
        controller.wait_until_settled()
        repairs = max(0.0, network.written_at - installed_at)
        routes, rules = read_routes(controller), network.count_rules()
        expect("what the routes survive", {each["survives"] for each in routes.values()}, {survive})
        link, affected = busiest_link(network, routes)
        renewal = cut(controller, link)
        # The repairs are being built again now, which is when they could be in the way.
        flows = controller.timed(lambda: network.request(more))
        expect("renewals", controller.metric("reprotect_seconds_count"), len(affected))
    check_delivery(network, mesh + more)
    return {
        "pairs_seconds": pairs.wall,
        "repairs_seconds": repairs,
        "rules": rules,
        "renewal_seconds": renewal.wall,
        "flows_seconds": flows.wall,
    }
