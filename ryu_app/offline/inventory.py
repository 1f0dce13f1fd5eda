"""A file's network as the controller would see it: datapath ids, ports and links."""

from __future__ import annotations

import copy
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link, PortId, format_dpid
from ryu_app.domain.settings import Policy
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.plan.graph import build_graph
from ryu_app.engine.plan.ledger import Failure
from topology import Router
from topology.formats import InputError, NetworkFile
from topology.formats.errors import counted, quote

_DPID = re.compile(r"[0-9a-f]{16}")


class Parts(NamedTuple):
    """Switches and links that the user has named."""

    switches: tuple[int, ...] = ()
    links: tuple[Link, ...] = ()


_NO_PARTS = Parts()


class Inventory:
    """The switches and links of a `NetworkFile`, with datapath ids and port numbers.

    Ties between paths go by these numbers, so they are given out in sorted order and not in the
    file's. A file that the controller wrote keeps its datapath ids and ports.
    """

    def __init__(self, network: NetworkFile) -> None:
        self.network = network
        self.dpids = _number_switches(list(network.graph))
        self.names = {dpid: network.names[node] for node, dpid in self.dpids.items()}
        self.positions = {self.dpids[node]: place for node, place in network.positions.items()}
        self.links: list[LinkView] = []
        self.link_count = network.graph.number_of_edges()  # self-loops too
        self.attributes: dict[Link, dict[str, Any]] = {}  # as the file has them
        self.link_names: dict[Link, str] = {}
        self.ordinals: dict[Link, int] = {}  # which of several parallel links, in file order
        self._tails: dict[Link, int] = {}
        self._ports: dict[int, set[int]] = {dpid: set() for dpid in self.names}
        self._add_links()

    def find_parts(self, words: Iterable[str]) -> Parts:
        """Each word is a switch, `A,B` for all links between two, or `A,B,2` for one of them."""
        switches, links = [], []
        for word in words:
            if "," not in word or self.network.directory.matches(word):
                switches.append(self.dpids[self.network.find(word)])
            else:
                links += self._find_links(word)
        return Parts(tuple(dict.fromkeys(switches)), tuple(dict.fromkeys(links)))

    def without(self, parts: Parts) -> Inventory:
        """The rest keep their ids and ports, so that ties between paths go as before."""
        rest = copy.copy(self)
        rest.names = {dpid: name for dpid, name in self.names.items() if dpid not in parts.switches}
        rest.links = [
            view
            for view in self.links
            if view.link not in parts.links and all(end.switch in rest.names for end in view.link)
        ]
        rest.link_count -= len(self.links) - len(rest.links)
        return rest

    def spell(self, parts: Parts) -> str:
        """As in "switch Bern, link Basel - Lyon"."""
        every: list[Failure] = [*parts.switches, *parts.links]
        return ", ".join(" ".join(self.describe(part)) for part in every)

    def describe(self, failure: Failure) -> tuple[str, str]:
        """Its kind, which is switch, link or srlg, and its name."""
        if isinstance(failure, Link):
            return "link", self.link_names[failure]
        return ("switch", self.names[failure]) if isinstance(failure, int) else ("srlg", failure)

    def router(
        self,
        policy: Policy,
        budget: int | None,
        max_length: float | None = None,
        avoid: Parts = _NO_PARTS,
    ) -> Router:
        """A solver whose nodes are datapath ids, and whose edge keys are `Link`s."""
        graph = build_graph(self.names, self.links)
        if self.network.graph.is_directed():
            graph = nx.MultiDiGraph(graph)
            graph.remove_edges_from([arc for arc in graph.edges if self._tails[arc[-1]] != arc[0]])
        avoided = [*avoid.switches, *[edge for edge in graph.edges if edge[-1] in avoid.links]]
        if max_length is not None:
            max_length *= 1 + 1e-12  # so that 0.1 + 0.2 fits 0.3, and a printed length fits itself
        return Router(graph, *policy, budget=budget, max_length=max_length, avoid=avoided)

    def free_port(self, switch: int) -> PortId:
        """A port that no link uses. It is not reserved."""
        taken = self._ports[switch]
        port = len(taken) + 1
        while port in taken:
            port += 1
        return PortId(switch, port)

    def _find_links(self, word: str) -> list[Link]:
        head, _, last = word.rpartition(",")
        ends, ordinal = self._split(word), None
        if ends is None and re.fullmatch(r" ?[0-9]{1,6}", last) and (ends := self._split(head)):
            ordinal = int(last)
        if ends is None:
            for name in word.split(",")[:2]:
                self.network.find(name)  # raises, with the likely names
            raise InputError(f"{quote(word)} is neither a switch nor a link, written as A,B")
        one, other = (self.dpids[self.network.find(end)] for end in ends)
        between = f"{self.names[one]} and {self.names[other]}"
        links = [link for link in self.link_names if {end.switch for end in link} == {one, other}]
        if not links:
            raise InputError(f"no link joins {between}")
        chosen = [link for link in links if ordinal in (None, self.ordinals.get(link, 1))]
        if not chosen:
            raise InputError(f"{between} have {counted(len(links), 'link')}, and no link {ordinal}")
        return chosen

    def _split(self, word: str) -> tuple[str, str] | None:
        """At the comma that has a node on each side, since names may have commas of their own."""
        sides = ((word[: comma.start()], word[comma.end() :]) for comma in re.finditer(",", word))
        return next(
            (ends for ends in sides if all(map(self.network.directory.matches, ends))), None
        )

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
            self.attributes[link] = data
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
