"""The networks that a lab can build.

A topology is an undirected networkx graph whose nodes are the names of the switches. A node
may have `position` (longitude, latitude), `dpid` and `hosts` (1 unless given). An edge may
have `cost`, `srlg`, and for a lab with shaped links `delay` (milliseconds) and `rate` (Mbit/s).

A graph from a Mininet `Topo` also fixes what the lab would choose: a node's `bridge`, an edge's
`ends` with their ports, and the graph's own list of `hosts`.
"""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx

from mininet_scenarios import mininet_topo, user_files
from mininet_scenarios.errors import SetupError
from topology.formats import InputError, read_network
from topology.formats.weights import great_circle_km

Topology = Any  # nx.Graph or nx.MultiGraph
FORMS = (
    "ring[:N], grid[:RxC], fat-tree[:K], trap, a topohub name such as sndlib/polska, "
    "a network file, or a Mininet Topo as FILE.py[:NAME[,ARG]...]"
)
BACKBONE = "sndlib/polska"
MOST_SWITCHES = 250
_MS_PER_KM = 0.005  # light in fibre
_LONGEST_MADE_UP_DELAY = 20  # milliseconds

_log = logging.getLogger(__name__)


def load(spec: str) -> Topology:
    if sized := re.fullmatch(r"ring(?::(\d{1,9}))?", spec):
        return ring(int(sized[1] or 6))
    if sized := re.fullmatch(r"grid(?::(\d{1,9})x(\d{1,9}))?", spec):
        return grid(int(sized[1] or 3), int(sized[2] or 3))
    if sized := re.fullmatch(r"fat-tree(?::(\d{1,9}))?", spec):
        return fat_tree(int(sized[1] or 4))
    if spec == "trap":
        return trap()
    if script := user_files.split(spec):
        graph = mininet_topo.read(*script)
    else:
        graph = _from_file(spec) if os.path.exists(spec) else _from_topohub(spec)
    _check_size(len(graph))
    return graph


def as_graph(given: object) -> Topology:
    """From what --topology takes, a path, a Mininet Topo or a graph."""
    if isinstance(given, (str, Path)):
        return load(str(given))
    if isinstance(given, nx.Graph):
        return given
    if not hasattr(given, "iterLinks"):
        kind = type(given).__name__
        raise SetupError(f"a topology is a name, a file, a Topo or a networkx graph, not a {kind}")
    return mininet_topo.convert(given)


def delays(graph: Topology) -> list[float]:
    """For each edge, in milliseconds: as given, or else 1 for each unit of its cost.

    Costs can be anything, so those are scaled down together where one would be long.
    """
    links = [(link.get("delay"), link.get("cost") or 1) for *_, link in graph.edges(data=True)]
    dearest = max((cost for delay, cost in links if delay is None), default=1)
    scale = min(1, _LONGEST_MADE_UP_DELAY / dearest)
    return [cost * scale if delay is None else delay for delay, cost in links]


def ring(size: int) -> Topology:
    if size < 3:
        raise SetupError("a ring needs at least 3 switches")
    _check_size(size)
    return nx.relabel_nodes(nx.cycle_graph(size), lambda index: f"s{index + 1}")


def grid(rows: int, columns: int) -> Topology:
    _check_size(rows * columns)
    graph = nx.grid_2d_graph(rows, columns)
    return nx.relabel_nodes(graph, lambda at: f"s{at[0] * columns + at[1] + 1}")


def fat_tree(k: int) -> Topology:
    """The fat tree of switches with k ports: k pods, and hosts on the edge switches only."""
    if k < 2 or k % 2:
        raise SetupError("a fat tree needs an even number of ports, such as fat-tree:4")
    _check_size(5 * k * k // 4)
    half = k // 2
    graph: Topology = nx.Graph()
    for pod, one, other in product(range(k), range(half), range(half)):
        aggregation = f"agg{pod * half + one + 1}"
        graph.add_edge(f"edge{pod * half + other + 1}", aggregation)
        graph.add_edge(aggregation, f"core{one * half + other + 1}")
    for name, details in graph.nodes(data=True):
        details["hosts"] = half if name.startswith("edge") else 0
    return graph


def trap() -> Topology:
    """The shortest path from s1 to s4 leaves no second path, yet a disjoint pair exists."""
    graph: Topology = nx.Graph()
    nx.add_path(graph, ["s1", "s2", "s3", "s4"], cost=1)
    nx.add_path(graph, ["s1", "s5", "s3"], cost=2)
    nx.add_path(graph, ["s2", "s6", "s4"], cost=3)
    return graph


def contrast() -> Topology:
    """Each of the three modes gives another route from s4 to s6."""
    links = {(1, 2): 1, (1, 7): 1, (2, 3): 9, (2, 4): 1, (3, 4): 29}
    links |= {(3, 6): 30, (3, 7): 1, (4, 5): 30, (5, 6): 1, (5, 7): 1}
    graph: Topology = nx.Graph()
    graph.add_nodes_from(f"s{number}" for number in range(1, 8))
    graph.add_edges_from((f"s{a}", f"s{b}", {"cost": cost}) for (a, b), cost in links.items())
    return graph


def _check_size(switches: int) -> None:
    if not 2 <= switches <= MOST_SWITCHES:
        raise SetupError(f"a lab takes 2 to {MOST_SWITCHES} switches, not {switches}")


def _from_file(path: str) -> Topology:
    try:
        network = read_network(path)
    except InputError as error:
        raise SetupError(str(error)) from None
    for note in (network.weight_note, network.risk_note, *network.notes):
        _log.warning("%s", note)
    names = _switch_names(network.names)
    graph: Topology = nx.MultiGraph()
    for node in network.graph:
        graph.add_node(names[node], position=network.positions.get(node))
    in_km = re.fullmatch(r"(?i)(dist|distance|len|length)|.*km\W?", network.weight)
    placed = network.positions.keys() >= set(network.graph)
    for a, b, details in network.graph.edges(data=True):
        cost, delay = details.get("weight"), None
        if in_km:
            delay = (cost or 0) * _MS_PER_KM
        elif placed:
            delay = great_circle_km(network.positions[a], network.positions[b]) * _MS_PER_KM
        graph.add_edge(names[a], names[b], cost=cost, srlg=details.get("srlg", ()), delay=delay)
    return graph


def _from_topohub(key: str) -> Topology:
    import topohub

    data = Path(str(files(topohub))) / "data"
    keys = [file.relative_to(data).with_suffix("").as_posix() for file in data.rglob("*.json")]
    if key not in keys:
        by_name = {name.lower(): each for each in keys for name in (each, Path(each).name)}
        near = get_close_matches(key.lower(), by_name, n=1, cutoff=0.8)
        advice = f"did you mean {by_name[near[0]]}?" if near else f"use {FORMS}"
        raise SetupError(f"there is no topology or file called {key!r}; {advice}")
    found = topohub.get(key)
    names = _switch_names({node["id"]: node.get("name") or "" for node in found["nodes"]})
    # Some collections give coordinates on a drawing, not on the Earth.
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in (n["pos"] for n in found["nodes"]))
    graph: Topology = nx.MultiGraph()
    for node in found["nodes"]:
        graph.add_node(names[node["id"]], position=tuple(node["pos"]) if on_earth else None)
    for edge in found["edges"]:
        cost, delay = max(1, round(edge["dist"])), edge["dist"] * _MS_PER_KM
        graph.add_edge(names[edge["source"]], names[edge["target"]], cost=cost, delay=delay)
    return graph


def _switch_names(labels: Mapping[Any, str]) -> dict[Any, str]:
    """Names that the controller accepts: distinct in any letter case, and not like an id."""
    names = {}
    for number, (node, label) in enumerate(labels.items(), 1):
        name = " ".join(str(label).replace(":", " ").split())[:56]
        if re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]{16}|[0-9]+", name, re.IGNORECASE):
            name = f"node {name}"
        names[node] = name or f"s{number}"
    uses = Counter(name.casefold() for name in names.values())
    return {
        node: name if uses[name.casefold()] == 1 else f"{name} ({number})"
        for number, (node, name) in enumerate(names.items(), 1)
    }
