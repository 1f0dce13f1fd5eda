"""Failures under traffic, as the demo and several scenarios stage them."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import networkx as nx

from mininet_scenarios.equipment import Link, Switch
from mininet_scenarios.errors import SetupError
from mininet_scenarios.network import EmulatedNetwork
from mininet_scenarios.topologies import Topology
from mininet_scenarios.traffic import Pair, Stream
from mininet_scenarios.waiting import wait_for

MEASURING_RATE = 1000  # packets a second, so that each one lost stands for a millisecond
_MOST_PAIRS = 200


def working_graph(network: EmulatedNetwork, *without: Link | Switch) -> Topology:
    """The switches and links that work now, less any that are given."""
    graph: Topology = nx.MultiGraph()
    graph.add_nodes_from(s for s in network.switches if not s.failed and s not in without)
    for link in network.links:
        ends = link.a.switch, link.b.switch
        if link.working and {link, *ends}.isdisjoint(without):
            graph.add_edge(*ends)
    return graph


def joined(pairs: list[Pair], graph: Topology) -> list[Pair]:
    """The pairs of hosts that have a path in a graph from `working_graph`."""
    parts = {s: index for index, part in enumerate(nx.connected_components(graph)) for s in part}
    return [
        (a, b) for a, b in pairs if a.switch in parts and parts[a.switch] == parts.get(b.switch)
    ]


def tested_pairs(network: EmulatedNetwork, seed: int) -> list[Pair]:
    """The pairs of hosts that have a route between them, or a sample if they are very many."""
    graph = working_graph(network)
    pairs = joined(list(combinations(network.hosts, 2)), graph)
    pairs = [(a, b) for a, b in pairs if a.switch is not b.switch]
    if not pairs:
        raise SetupError("this network has no path between two switches with hosts")
    return pairs if len(pairs) <= _MOST_PAIRS else random.Random(seed).sample(pairs, _MOST_PAIRS)


def distant_pair(network: EmulatedNetwork) -> Pair:
    """The two hosts furthest apart that no single failure can separate."""
    graph: Topology = nx.Graph(working_graph(network))
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    blocks: Iterable[Any] = nx.biconnected_components(graph)
    candidates = [
        (a, b)
        for block in blocks
        if len(block) > 2
        for a in block
        for b in block
        if a.dpid < b.dpid and a.hosts and b.hosts
    ]
    if not candidates:
        raise SetupError("this network has no cycle through two switches with hosts")
    a, b = max(candidates, key=lambda ends: (hops[ends[0]][ends[1]], -ends[0].dpid, -ends[1].dpid))
    return a.hosts[0], b.hosts[0]


@contextmanager
def outage(part: Link | Switch) -> Iterator[None]:
    """Cut a link or fail a switch, and afterwards wait until it is usable again."""
    take_down(part)
    yield
    bring_back(part)


def take_down(part: Link | Switch) -> None:
    if isinstance(part, Link):
        part.cut()
    else:
        part.fail()


def bring_back(part: Link | Switch) -> None:
    if isinstance(part, Link):
        part.repair()
    else:
        part.restore()
    links = [part] if isinstance(part, Link) else part.links
    wait_for(lambda: all(link.live for link in links if link.working), f"{part} to return")


def loss_across(part: Link | Switch, stream: Stream) -> int:
    """The packets that one failure costs a stream. The part is working again afterwards."""
    lost = stream.loss_from(lambda: take_down(part))
    bring_back(part)
    return lost
