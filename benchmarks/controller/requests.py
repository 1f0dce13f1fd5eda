"""Flow requests a second, beside the bare app: first on new routes, then on those routes again."""

from __future__ import annotations

import itertools
import random
import statistics
from typing import Any

from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.network import Network, Request
from benchmarks.controller.processes import Spent, bare_app, twinpath
from benchmarks.solver_peers import backbone

KINDS = ("new route", "route already there")


def measure(name: str, hosts_per_switch: int, rounds: int, survive: int = 2) -> dict[str, Any]:
    """The two controllers take turns, each from a fresh start. Figures are medians."""
    graph = backbone(name)
    loads = _loads(Network(graph, hosts_per_switch))
    ours, bare = [], []
    for _ in range(rounds):
        ours.append(_drive_twinpath(Network(graph, hosts_per_switch), loads, survive))
        bare.append(_drive_bare_app(Network(graph, hosts_per_switch), loads))
    return {
        kind: {
            "requests": len(load),
            "twinpath": _describe([each[index] for each in ours], len(load)),
            "bare": _describe([each[index] for each in bare], len(load)),
        }
        for index, (kind, load) in enumerate(zip(KINDS, loads))
    }


def _loads(network: Network) -> tuple[list[Request], list[Request]]:
    """No two requests are for the same flow, so each needs a rule of its own."""
    hosts, rng = network.hosts, random.Random(1)
    first = [(hosts[a][0], hosts[b][0]) for a, b in itertools.combinations(hosts, 2)]
    again = [
        (rng.choice(hosts[a]), dst)
        for a, b in itertools.permutations(hosts, 2)
        for dst in hosts[b][1:]
    ]
    rng.shuffle(first)
    rng.shuffle(again)
    return first, again


def _drive_twinpath(
    network: Network, loads: tuple[list[Request], list[Request]], survive: int
) -> list[Spent]:
    first, again = loads
    with twinpath(network, survive=survive) as controller, network.connected(controller.port):
        controller.discover()
        spent = [controller.timed(lambda: network.request(first))]
        spent.append(controller.timed(lambda: network.request(again)))
        status = controller.read("status")
        expect("routes", sum(status["routes"].values()), len(first))
        expect("routes computed", controller.metric("route_compute_seconds_count"), len(first))
        expect("flows", status["flows"], len(first) + len(again))
    check_delivery(network, first)
    check_delivery(network, again)
    return spent


def _drive_bare_app(network: Network, loads: tuple[list[Request], list[Request]]) -> list[Spent]:
    first, again = loads
    switches = network.switches.values()
    with bare_app(network) as controller, network.connected(controller.port):
        network.serve_until(lambda: all(each.rules for each in switches), "the handshakes")
        network.announce_hosts()
        spent = [controller.timed(lambda: network.request(first))]
        spent.append(controller.timed(lambda: network.request(again)))
    return spent


def _describe(rounds: list[Spent], requests: int) -> dict[str, float]:
    wall, controller, emulator = map(statistics.median, zip(*rounds))
    return {
        "per_second": requests / wall,
        "cpu_us": 1e6 * controller / requests,
        "emulator_share": emulator / wall,
    }
