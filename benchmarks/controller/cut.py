"""From the cut of the busiest link until its routes are confirmed again, beside networkx."""

from __future__ import annotations

import itertools
import statistics
from collections import Counter
from collections.abc import Callable, Iterable
from time import perf_counter, process_time
from typing import Any

from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.network import Network, Request
from benchmarks.controller.processes import Spent, Twinpath, twinpath
from benchmarks.solver_peers import SplitGraph, backbone
from ryu_app.domain.ids import Link

Pair = tuple[int, int]
Routes = dict[Pair, dict[str, Any]]  # as the API lists them

# Asking the API would slow the repair, so that waits until no flow has moved for this long.
_QUIET_SECONDS = 0.3


def measure(name: str, rounds: int, survive: int = 2) -> dict[str, Any]:
    """Under a full mesh, with a flow each way. Figures are medians."""
    results = [_round(Network(backbone(name), 1), survive) for _ in range(rounds)]
    return {key: statistics.median(each[key] for each in results) for key in results[0]}


def both_ways(network: Network, pairs: Iterable[Pair]) -> list[Request]:
    """A flow in each direction, between hosts that vary from pair to pair."""
    flows = []
    for a, b in pairs:
        one, other = network.hosts[a], network.hosts[b]
        src, dst = one[b % len(one)], other[a % len(other)]
        flows += [(src, dst), (dst, src)]
    return flows


def read_routes(controller: Twinpath) -> Routes:
    listed = controller.read("routes")["routes"]
    return {(int(route["src"], 16), int(route["dst"], 16)): route for route in listed}


def busiest_link(network: Network, routes: Routes) -> tuple[Link, list[Pair]]:
    """The link that most routes use, on either path, and those routes."""
    ((name, _),) = Counter(link for each in routes.values() for link in _links(each)).most_common(1)
    link = next(link for link in network.lengths if str(link) == name)
    return link, [pair for pair, route in routes.items() if name in _links(route)]


def cut(controller: Twinpath, link: Link) -> Spent:
    """What was spent until the barrier behind the last flow that moved."""
    start = controller.clocks()
    controller.network.set_link(link, up=False)
    return _last_move(controller, start, start).since(start)


def cut_and_wait(controller: Twinpath, link: Link, affected: list[Pair]) -> tuple[Spent, Routes]:
    """The same, sure that no route is left on the link. Also gives the routes after that."""

    def is_repaired(routes: Routes) -> bool:
        renewed = controller.metric("reprotect_seconds_count") >= len(affected)
        return renewed and all(str(link) not in _links(routes[pair]) for pair in affected)

    return _change_link(controller, link, False, is_repaired)


def restore_and_wait(controller: Twinpath, link: Link, before: Routes) -> Spent:
    """From the carrier's return, and so with its hold-down, until all are as short as before."""

    def is_restored(routes: Routes) -> bool:
        return all(_total_length(routes[k]) == _total_length(each) for k, each in before.items())

    return _change_link(controller, link, True, is_restored)[0]


def networkx_seconds(network: Network, without: Link, routes: Routes) -> float:
    """Its time only to compute these pairs, which must be as short as ours."""
    graph, nodes = network.graph.copy(), network.nodes
    graph.remove_edge(nodes[without.a.switch], nodes[without.b.switch])
    split = SplitGraph(graph)
    started = process_time()
    totals = [split.min_cost_flow((nodes[a], nodes[b])) for a, b in routes]
    seconds = process_time() - started
    for (pair, route), total in zip(routes.items(), totals):
        expect(f"the total length of route {pair}", _total_length(route), total)
    return seconds


def _change_link(
    controller: Twinpath, link: Link, up: bool, is_right: Callable[[Routes], bool]
) -> tuple[Spent, Routes]:
    start = end = controller.clocks()
    routes: Routes = {}

    def is_over() -> bool:
        nonlocal end
        end = _last_move(controller, start, end)
        routes.update(read_routes(controller))
        return is_right(routes) and controller.network.confirmed_at <= end.wall

    controller.network.set_link(link, up=up)
    controller.wait_for(is_over, "the routes to move")
    return end.since(start), routes


def _last_move(controller: Twinpath, start: Spent, end: Spent) -> Spent:
    network = controller.network

    def is_quiet() -> bool:
        nonlocal end
        if network.confirmed_at > end.wall:
            end = controller.clocks()._replace(wall=network.confirmed_at)
        return end is not start and perf_counter() - end.wall > _QUIET_SECONDS

    network.serve_until(is_quiet, "the last flow to move")
    return end


def _round(network: Network, survive: int) -> dict[str, float]:
    with twinpath(network, survive=survive) as controller, network.connected(controller.port):
        controller.discover()
        network.request(both_ways(network, itertools.combinations(network.switches, 2)))
        controller.wait_until_settled()
        link, affected = busiest_link(network, read_routes(controller))
        spent, routes = cut_and_wait(controller, link, affected)
        expect("repairs", controller.metric("reprotect_seconds_count"), len(affected))
    check_delivery(network, both_ways(network, affected))
    return {
        "routes": len(routes),
        "affected": len(affected),
        "seconds": spent.wall,
        "cpu_seconds": spent.controller,
        "emulator_share": spent.emulator / spent.wall,
        "networkx_seconds": networkx_seconds(network, link, {k: routes[k] for k in affected}),
    }


def _links(route: dict[str, Any]) -> list[str]:
    paths = filter(None, (route["primary"], route["secondary"]))
    return list(dict.fromkeys(link for path in paths for link in path["links"]))


def _total_length(route: dict[str, Any]) -> float | None:
    if route["protection"] != "protected":
        return None
    return float(route["primary"]["length"] + route["secondary"]["length"])
