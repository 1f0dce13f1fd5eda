"""Many circuits: how fast they are installed beside new routes, and what a restart writes.

They are added through the API while their ports have no carrier, so the disk is no part of the
rate. That runs from the first claimed port to the barrier behind the last ingress rule.
"""

from __future__ import annotations

import itertools
import random
import statistics
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

from benchmarks.controller.checks import check_circuits, expect
from benchmarks.controller.network import Network
from benchmarks.controller.processes import Twinpath, twinpath
from benchmarks.solver_peers import backbone
from ryu_app.domain.intents import End

Circuit = tuple[End, End]


def measure(name: str, count: int, rounds: int) -> dict[str, Any]:
    """Circuits and routes take turns, each on empty switches. Rates are medians."""
    graph = backbone(name)
    circuits = _circuits(Network(graph, 1), count)
    figures: dict[str, Any] = {"circuits": count}
    rates, route_rates = [], []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rounds):
            network = Network(graph, 1)
            with twinpath(network, state_dir=Path(folder)) as controller:
                _set_edge_ports(network, up=False)
                with network.connected(controller.port):
                    controller.wait_for_links()
                    if number == 0:
                        figures["added_per_second"] = _add(controller, circuits)
                    rates.append(count / _install(network, count))
                    if number == rounds - 1:
                        figures |= _at_rest(controller)
            check_circuits(network, circuits)
            route_rates.append(_rate_of_new_routes(Network(graph, 1)))
        figures |= _restart(network, Path(folder), count)
    rate, route_rate = statistics.median(rates), statistics.median(route_rates)
    return {**figures, "per_second": rate, "routes_per_second": route_rate}


def _circuits(network: Network, count: int) -> list[Circuit]:
    """Between seeded random switches, on one trunk port of each, and with VLANs translated."""
    rng, ports = random.Random(1), [hosts[0].at for hosts in network.hosts.values()]
    vlans = {at: itertools.count(2) for at in ports}
    pairs = (rng.sample(ports, 2) for _ in range(count))
    return [(End(a, next(vlans[a])), End(b, next(vlans[b]))) for a, b in pairs]


def _set_edge_ports(network: Network, *, up: bool) -> None:
    for (host,) in network.hosts.values():
        network.switches[host.at.switch].set_port(host.at.port, up)


def _add(controller: Twinpath, circuits: list[Circuit]) -> float:
    def add_all() -> None:
        for number, ends in enumerate(circuits):
            body = {"name": f"c{number}", "ends": [f"{at}/{vlan}" for at, vlan in ends]}
            controller.fetch("/api/v1/circuits", body)

    return len(circuits) / controller.timed(lambda: controller.network.serve_during(add_all)).wall


def _install(network: Network, count: int) -> float:
    switches = network.switches.values()
    _set_edge_ports(network, up=True)
    network.serve_until(lambda: any(each.has_claimed_port for each in switches), "a claim")
    began = perf_counter()

    def is_done() -> bool:
        return sum(each.circuit_ingresses for each in switches) == 2 * count

    network.serve_until(is_done, "the circuits")
    return perf_counter() - began


def _at_rest(controller: Twinpath) -> dict[str, float]:
    controller.wait_until_settled()
    listed = controller.read("circuits")["circuits"]
    expect("states", {(c["state"], c["protection"]) for c in listed}, {("installed", "protected")})
    return {
        "surviving_two": sum(each["survives"] == 2 for each in listed),
        "rules": controller.network.count_rules(),
    }


def _restart(network: Network, folder: Path, count: int) -> dict[str, float]:
    def count_writes() -> int:
        return sum(each.writes for each in network.switches.values())

    before = count_writes()
    with twinpath(network, state_dir=folder) as controller, network.connected(controller.port):
        spent = controller.timed(
            lambda: controller.wait_for(lambda: "took over" in controller.log.read_text(), "it")
        )
        controller.wait_until_settled()
        expect("installed circuits", controller.read("status")["circuits"]["installed"], count)
    return {"takeover_seconds": spent.wall, "takeover_writes": count_writes() - before}


def _rate_of_new_routes(network: Network) -> float:
    pairs = [(a, b) for (a,), (b,) in itertools.combinations(network.hosts.values(), 2)]
    random.Random(1).shuffle(pairs)
    with twinpath(network) as controller, network.connected(controller.port):
        controller.discover()
        return len(pairs) / controller.timed(lambda: network.request(pairs)).wall
