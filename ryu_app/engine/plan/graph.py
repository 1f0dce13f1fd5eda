"""The graph that routes are computed on, and a solver for each policy."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx
from networkx.utils import UnionFind

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import Drain
from ryu_app.domain.settings import CurrentSettings, Policy, Settings
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.view.network import NetworkView
from topology import Router


class Components:
    def __init__(self, links: Iterable[Link] = ()) -> None:
        self._sets: UnionFind[int] = UnionFind()
        for link in links:
            self.join(link)

    def of(self, switch: int) -> int:
        """One switch that stands for all those joined to `switch`."""
        return self._sets[switch]

    def join(self, link: Link) -> bool:
        """Add a link, and say whether its ends were apart until now."""
        a, b = self.of(link.a.switch), self.of(link.b.switch)
        if a != b:
            self._sets.union(a, b)
        return a != b


if TYPE_CHECKING:
    Graph = nx.MultiGraph[int]


class Prices:
    """The cost and the risk groups of each link under some settings."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._by_switches: dict[frozenset[int], list[int]] = {}
        for index, entry in enumerate(settings.links):
            ends = frozenset((entry.between.a, entry.between.b))
            self._by_switches.setdefault(ends, []).append(index)

    def of(self, link: Link, kbps: int) -> tuple[float, frozenset[str]]:
        cost: float = 1
        if self._settings.link_cost == "inverse-bandwidth":
            # A port that reports no speed counts as 1 Mbit/s, so that routes avoid it.
            cost = self._settings.reference_mbps * 1000 / (kbps or 1000)
        srlg: frozenset[str] = frozenset()
        for index in self._by_switches.get(frozenset((link.a.switch, link.b.switch)), ()):
            entry = self._settings.links[index]
            if entry.between.covers(link):
                cost = cost if entry.cost is None else entry.cost
                srlg |= entry.srlg
        return cost, srlg


def usable_links(connected: Collection[int], links: Iterable[LinkView]) -> list[LinkView]:
    """The links that new routes may take, given the switches that accept rules.

    A held link is taken only where nothing else joins its ends: it may flap, but the
    alternative is no path at all.
    """
    candidates = [
        view
        for view in links
        if view.state != "down"
        and not view.drained
        and view.link.a.switch != view.link.b.switch
        and view.link.a.switch in connected
        and view.link.b.switch in connected
    ]
    usable = [view for view in candidates if view.state == "up"]
    if len(usable) < len(candidates):
        joined = Components(view.link for view in usable)
        usable += [view for view in sorted(candidates) if joined.join(view.link)]
    return usable


def build_graph(switches: Iterable[int], links: Iterable[LinkView]) -> Graph:
    """Nodes are datapath ids, and each edge's key is its link."""
    graph: Graph = nx.MultiGraph()
    graph.add_nodes_from(switches)
    for view in links:
        link = view.link
        graph.add_edge(link.a.switch, link.b.switch, link, weight=view.cost, srlg=view.srlg)
    return graph


class Change(NamedTuple):
    failed: list[Link]  # carried traffic until now
    lost: list[Link]  # failed, or closed to routes for any other reason
    repriced: list[Link]
    gained: bool  # some route may now have a better way


class RoutingGraph:
    def __init__(self, network: NetworkView, settings: CurrentSettings) -> None:
        self.views: dict[Link, LinkView] = {}
        self.usable: dict[Link, LinkView] = {}
        self.connected: frozenset[int] = frozenset()
        self.is_stale = False
        self.drains: tuple[Drain, ...] = ()
        self._blocked: set[PortId] = set()  # ports whose own rules the switch has refused
        self._touched: dict[Link, None] = {}
        self._network = network
        self._current_settings = settings
        self._settings = settings()
        self._prices = Prices(self._settings)
        self._routers: dict[Policy, Router] = {}

    def touch(self, links: Iterable[Link]) -> None:
        """Have `refresh` look at these links again, and at which switches are connected."""
        self._touched.update(dict.fromkeys(links))
        self.is_stale = True

    def touch_all(self) -> None:
        self.touch(self.views)

    def set_drains(self, drains: tuple[Drain, ...]) -> None:
        if drains != self.drains:
            self.drains = drains
            self.touch_all()

    def set_blocked(self, port: PortId, *, blocked: bool) -> None:
        if blocked != (port in self._blocked):
            self._blocked ^= {port}
            self.touch_all()

    def refresh(self) -> Change | None:
        if not self.is_stale:
            return None
        network, settings = self._network, self._current_settings()
        links, self._touched, self.is_stale = self._touched, {}, False
        if self._settings is not settings:
            self._settings, self._prices = settings, Prices(settings)
            self._routers.clear()
        failed, lost, repriced = [], [], []
        for link in links:
            old, new = self.views.pop(link, None), self._view(link)
            if new:
                self.views[link] = new
            if old and old.state != "down" and (not new or new.state == "down"):
                failed.append(link)
            if old and old != new and not (new and new.state == "up" and not new.drained):
                lost.append(link)
            if old and new and (old.cost, old.srlg) != (new.cost, new.srlg):
                repriced.append(link)
        connected = frozenset(dpid for dpid, each in network.switches.items() if each.connected)
        usable = {view.link: view for view in usable_links(connected, self.views.values())}
        lost += sorted(self.usable.keys() - usable.keys())
        gained = bool(repriced or usable.keys() - self.usable.keys())
        if lost or gained or connected != self.connected:
            self._routers.clear()
        self.connected, self.usable = connected, usable
        return Change(failed, lost, repriced, gained)

    def router(self, policy: Policy) -> Router:
        if policy not in self._routers:
            self._routers[policy] = Router(
                build_graph(self.connected, self.usable.values()),
                alpha=policy.alpha,
                mode=policy.mode,
                disjoint=policy.disjoint,
                budget=self._settings.limits.search_budget,
            )
        return self._routers[policy]

    def is_sound(self, link: Link) -> bool:
        """Whether what is on a link may stay, even if a switch of it is out of our reach."""
        view = self.views.get(link)
        return link in self.usable or bool(view and view.state == "up" and not view.drained)

    def is_dead(self, link: Link) -> bool:
        view = self.views.get(link)
        return view is None or view.state == "down"

    def _view(self, link: Link) -> LinkView | None:
        state = self._network.links.states.get(link)
        if state is None:
            return None
        if link.a in self._blocked or link.b in self._blocked:
            state = "down"
        speeds = [self._network.ports[end].state.kbps for end in link]
        cost, srlg = self._prices.of(link, min(filter(None, speeds), default=0))
        drained = any(drain.covers(link) for drain in self.drains)
        return LinkView(link, state, cost, srlg, drained, usable=False)
