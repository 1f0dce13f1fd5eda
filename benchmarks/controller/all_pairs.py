"""A route between every two switches of a sparse network, where a label each does not fit."""

from __future__ import annotations

import itertools
from pathlib import Path
from time import perf_counter

import networkx as nx

from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.cut import both_ways, read_routes
from benchmarks.controller.network import Network
from benchmarks.controller.processes import twinpath
from topology import read_graph


def read_network(file: Path) -> nx.Graph[str]:
    """The emulator has one cable between two switches, and the configuration whole costs."""
    graph: nx.Graph[str] = nx.Graph()
    for a, b, length in read_graph(file).edges(data="weight", default=1):
        if a != b:
            graph.add_edge(str(a), str(b), weight=max(1, round(length)))
    return graph


def measure(graph: nx.Graph[str], survive: int = 2) -> dict[str, float]:
    network = Network(graph, hosts_per_switch=1)
    flows = both_ways(network, itertools.combinations(network.switches, 2))
    with twinpath(network, survive=survive) as controller, network.connected(controller.port):
        controller.discover()
        began = perf_counter()
        again = network.insist(flows)
        seconds = perf_counter() - began
        controller.wait_until_settled()
        routes = read_routes(controller).values()
        expect("routes that are down", sum(each["protection"] == "down" for each in routes), 0)
        figures = {
            "pairs": len(flows) // 2,
            "routes": len(routes),
            "seconds": seconds,
            "asked_again": again,
            "labels": controller.metric("labels_used"),
            "rules": network.count_rules(),
            "surviving_two": sum(each["survives"] == 2 for each in routes),
            "refusals": controller.metric("route_refusals_total"),
            "peak_mib": controller.peak_bytes() / 2**20,
        }
    check_delivery(network, flows)
    return figures
