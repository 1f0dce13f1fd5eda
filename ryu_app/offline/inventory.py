"""A file's network as the controller would see it: datapath ids, ports and links."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import networkx as nx

from ryu_app.domain.ids import Link, PortId, format_dpid
from ryu_app.domain.settings import Policy
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.plan.graph import build_graph
from topology import Router
from topology.formats import NetworkFile

_DPID = re.compile(r"[0-9a-f]{16}")


class Inventory:
    """The switches and links of a `NetworkFile`, with datapath ids and port numbers.

    Ties between paths go by these numbers, so they are given out in sorted order and not in the
    file's. A file that the controller wrote keeps its datapath ids and ports.
    """

    def __init__(self, network: NetworkFile) -> None:
        self.network = network
        self.dpids = _number_switches(list(network.graph))
        self.names = {dpid: network.names[node] for node, dpid in self.dpids.items()}
        self.links: list[LinkView] = []
        self.link_names: dict[Link, str] = {}
        self.ordinals: dict[Link, int] = {}  # which of several parallel links, in file order
        self._tails: dict[Link, int] = {}
        self._ports: dict[int, set[int]] = {dpid: set() for dpid in self.names}
        self._add_links()

    def router(self, policy: Policy, budget: int | None) -> Router:
        """A solver whose nodes are datapath ids, and whose edge keys are `Link`s."""
        graph = build_graph(self.names, self.links)
        if self.network.graph.is_directed():
            graph = nx.MultiDiGraph(graph)
            graph.remove_edges_from([arc for arc in graph.edges if self._tails[arc[-1]] != arc[0]])
        return Router(graph, policy.alpha, policy.mode, policy.disjoint, budget=budget)

    def free_port(self, switch: int) -> PortId:
        """A port that no link uses. It is not reserved."""
        taken = self._ports[switch]
        port = len(taken) + 1
        while port in taken:
            port += 1
        return PortId(switch, port)

    def _add_links(self) -> None:
        graph = self.network.graph
        edges = sorted(
            (
                (self.dpids[u], self.dpids[v], key, data)
                for u, v, key, data in graph.edges(keys=True, data=True)
                if u != v
            ),
            key=lambda e: (sorted(e[:2]), e[3]["weight"], e[3].get("srlg", []), e[2]),
        )
        parallel = Counter(self._pair(u, v) for u, v, _, _ in edges)
        for u, v, key, data in edges:
            link = Link.between(self._take_port(u, data), self._take_port(v, data))
            srlg = frozenset(data.get("srlg", ()))
            self.links.append(
                LinkView(link, "up", data["weight"], srlg, drained=False, usable=True)
            )
            self._tails[link] = u
            self.link_names[link] = " - ".join(self.names[end] for end in self._pair(u, v))
            if parallel[self._pair(u, v)] > 1:
                self.ordinals[link] = key + 1
                self.link_names[link] += f" (link {key + 1})"

    def _pair(self, u: int, v: int) -> tuple[int, int]:
        return (u, v) if u < v or self.network.graph.is_directed() else (v, u)

    def _take_port(self, switch: int, data: dict[str, Any]) -> PortId:
        port = data.get("ports", {}).get(format_dpid(switch))
        if port is None or port in self._ports[switch]:
            port = self.free_port(switch).port
        self._ports[switch].add(port)
        return PortId(switch, port)


def _number_switches(nodes: list[str]) -> dict[str, int]:
    if all(map(_DPID.fullmatch, nodes)):
        return {node: int(node, 16) for node in sorted(nodes)}
    ordered = sorted(nodes, key=lambda node: (re.sub(r"\d+", _padded, node.casefold()), node))
    return {node: dpid for dpid, node in enumerate(ordered, 1)}


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(20)
