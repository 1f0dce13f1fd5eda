"""The graph that routes and trees are planned on.

A `RoutingGraph` never changes: it is one version of the switches and links that new plans may use.
So solvers, which share much work between routes, can be kept for as long as the version lasts.
`GraphUpdater` makes the next version from the facts, the costs and the drains.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import Drain
from ryu_app.domain.settings import CurrentSettings, LinkSettings, Policy
from ryu_app.domain.snapshot import LinkState, LinkView
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.network import NetworkView
from topology import Router

if TYPE_CHECKING:
    Graph = nx.MultiGraph[int]

# Stands for the far end of every link to a switch that has not been read. Those may all be joined
# to each other, so the careful thing is to treat them as one.
BEYOND = PortId(-1, 0)

_MOST_ROUTERS = 32


class Components:
    """Which switches a set of links joins. networkx's union-find takes five times as long."""

    def __init__(self, links: Iterable[Link] = ()) -> None:
        self._parents: dict[int, int] = {}
        for link in links:
            self.join(link)

    def of(self, switch: int) -> int:
        """One switch that stands for all those joined to `switch`."""
        parents = self._parents
        while (parent := parents.get(switch)) is not None:
            parents[switch] = switch = parents.get(parent, parent)
        return switch

    def join(self, link: Link) -> bool:
        """Add a link, and say whether its ends were apart until now."""
        a, b = self.of(link.a.switch), self.of(link.b.switch)
        if a != b:
            self._parents[b] = a
        return a != b


def usable_links(programmable: Collection[int], links: Iterable[LinkView]) -> list[LinkView]:
    """The links that new plans may take.

    A held link is taken only where nothing else joins its ends: it may flap, but the
    alternative is no path at all.
    """
    candidates = [
        view
        for view in links
        if view.state != "down"
        and view.verified
        and not view.drained
        and view.link.a.switch != view.link.b.switch
        and view.link.a.switch in programmable
        and view.link.b.switch in programmable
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


class RoutingGraph(NamedTuple):
    switches: frozenset[int]
    links: Mapping[Link, LinkView]
    budget: int | None  # of work for one search
    routers: dict[tuple[Policy, frozenset[int]], Router]  # a cache

    def has(self, links: Iterable[Link]) -> bool:
        return all(map(self.links.__contains__, links))

    def without(self, switches: frozenset[int]) -> Graph:
        links = self.links.values()
        if switches:
            kept = [v for v in links if switches.isdisjoint((v.link.a.switch, v.link.b.switch))]
            return build_graph(self.switches - switches, kept)
        return build_graph(self.switches, links)

    def router(self, policy: Policy, without: frozenset[int]) -> Router:
        router = self.routers.get((policy, without))
        if router is None:
            if len(self.routers) >= _MOST_ROUTERS and without:
                self.routers.popitem()
            router = Router(self.without(without), *policy, budget=self.budget)
            self.routers[policy, without] = router
        return router


class Change(NamedTuple):
    failed: list[Link]  # carried traffic until now
    review: list[Link]  # what is installed on these may have to move, or may work again
    repriced: list[Link]
    gained: bool  # some route may now have a better way


class GraphUpdater:
    def __init__(self, network: NetworkView, facts: Facts, settings: CurrentSettings) -> None:
        self.current = RoutingGraph(frozenset(), {}, None, {})
        self.views: dict[Link, LinkView] = {}  # every known link, usable or not
        self.drains: tuple[Drain, ...] = ()
        self.unpriced: set[Link] = set()  # their cost should follow their speed, and is a guess
        self.is_stale = False
        self._network = network
        self._facts = facts
        self._settings = settings
        self._touched: dict[Link, None] = {}
        self._undrained: Components | None = None
        self._configured: dict[frozenset[int], list[LinkSettings]] = {}
        self.configure()

    def configure(self) -> None:
        self._configured.clear()
        for entry in self._settings().links:
            ends = frozenset((entry.between.a, entry.between.b))
            self._configured.setdefault(ends, []).append(entry)
        self.touch(self.views)

    def set_drains(self, drains: tuple[Drain, ...]) -> None:
        if drains != self.drains:
            self.drains = drains
            self.touch(self.views)

    def touch(self, links: Iterable[Link]) -> None:
        """Have `refresh` look at these links again, and at which switches can be programmed."""
        self._touched.update(dict.fromkeys(links))
        self.is_stale = True

    def refresh(self) -> Change | None:
        if not self.is_stale:
            return None
        links, self._touched, self.is_stale, self._undrained = self._touched, {}, False, None
        failed, review, repriced = [], [], []
        for link in links:
            old, new = self.views.pop(link, None), self._view(link)
            if new:
                self.views[link] = new
            is_down = not new or new.state == "down"
            if old and old.state != "down" and is_down:
                failed.append(link)
            if old and new and (old.cost, old.srlg) != (new.cost, new.srlg):
                repriced.append(link)
            elif is_down or old != new:
                review.append(link)
        before, switches = self.current, self._facts.programmable()
        usable = {view.link: view for view in usable_links(switches, self.views.values())}
        lost = sorted(before.links.keys() - usable.keys())
        gained = bool(repriced or usable.keys() - before.links.keys())
        budget = self._settings().limits.search_budget
        if lost or gained or (switches, budget) != (before.switches, before.budget):
            self.current = RoutingGraph(switches, usable, budget, {})
        review = [link for link in review if link not in usable]
        return Change(failed, review + lost, repriced, gained)

    def may_stay_on(self, link: Link) -> bool:
        """Whether what is installed on a link may stay, even if it cannot be programmed."""
        view = self.views.get(link)
        return link in self.current.links or bool(view and view.state == "up" and not view.drained)

    def is_drained(self, link: Link) -> bool:
        return any(drain.covers(link) for drain in self.drains)

    def undrained(self) -> Components:
        """The switches that could do without the drained links, if all could be programmed."""
        if self._undrained is None:
            self._undrained = Components(
                link
                for link, view in self.views.items()
                if not view.drained and (view.state != "down" or self._facts.is_undecided(link))
            )
            for port in self._network.ports.values():
                if port.peer is None and self._facts.may_forward(port.end):
                    self._undrained.join(Link(port.end, BEYOND))
        return self._undrained

    def is_blind(self, link: Link) -> bool:
        """Whether no group would see it fail: it has no carrier to lose, and no word of BFD."""
        ports = filter(None, map(self._network.ports.get, link))
        return not all(port.description.has_medium for port in ports) and not next(
            (each.bfd for each in reversed(self._entries(link)) if each.bfd is not None), False
        )

    def _entries(self, link: Link) -> list[LinkSettings]:
        between = self._configured.get(frozenset((link.a.switch, link.b.switch)), ())
        return [entry for entry in between if entry.between.covers(link)]

    def _view(self, link: Link) -> LinkView | None:
        self.unpriced.discard(link)
        known = self._network.links.states.get(link)
        if known is None:
            return None
        forwards, settings = self._facts.forwards(link), self._settings()
        state: LinkState = "down" if forwards is False else "held" if known == "held" else "up"
        entries = self._entries(link)
        cost = next((each.cost for each in reversed(entries) if each.cost is not None), None)
        if cost is None and settings.link_cost == "inverse-bandwidth":
            speeds = [self._network.ports[end].description.kbps / 1000 for end in link]
            mbps = next((each.capacity for each in reversed(entries) if each.capacity), None)
            mbps = mbps or min(filter(None, speeds), default=None)
            if mbps is None:
                self.unpriced.add(link)
            cost = settings.reference_mbps / (
                mbps or 1
            )  # as slow as can be, so that routes avoid it
        cost = 1 if cost is None else cost
        srlg = frozenset(name for each in entries for name in each.srlg)
        return LinkView(link, state, cost, srlg, self.is_drained(link), False, forwards is not None)
