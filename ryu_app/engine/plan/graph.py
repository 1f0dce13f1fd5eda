"""The graph that routes and trees are planned on.

A `RoutingGraph` never changes: it is one version of the switches and links that new plans may use.
So solvers, which share much work between routes, can be kept for as long as the version lasts.
`GraphUpdater` makes the next version from the facts, the costs and the drains.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import Drain, Part, covers
from ryu_app.domain.settings import CurrentSettings, LinkSettings, Policy
from ryu_app.domain.snapshot import LinkState, LinkView
from ryu_app.engine.view.delays import Delays
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.network import NetworkView
from topology import Router

if TYPE_CHECKING:
    Graph = nx.MultiGraph[int]

# Stands for the far end of every link to a switch that has not been read. Those may all be joined
# to each other, so the careful thing is to treat them as one.
BEYOND = PortId(-1, 0)

_MOST_ROUTERS = 32
_UNMEASURED_MS = 1000  # so that routes keep off a link until its delay is known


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
    routers: dict[tuple[Policy, frozenset[int], float | None], Router]  # a cache
    subgraphs: dict[tuple[Part, ...], RoutingGraph] | None = None  # likewise

    def has(self, links: Iterable[Link]) -> bool:
        return all(map(self.links.__contains__, links))

    def without(self, switches: frozenset[int]) -> Graph:
        links = self.links.values()
        if switches:
            kept = [v for v in links if switches.isdisjoint((v.link.a.switch, v.link.b.switch))]
            return build_graph(self.switches - switches, kept)
        return build_graph(self.switches, links)

    def keeping(self, is_kept: Callable[[Link], bool]) -> RoutingGraph:
        links = {link: view for link, view in self.links.items() if is_kept(link)}
        return RoutingGraph(self.switches, links, self.budget, {})

    def avoiding(self, parts: tuple[Part, ...]) -> RoutingGraph:
        if not parts:
            return self
        known = {} if self.subgraphs is None else self.subgraphs
        if parts not in known:
            if len(known) >= _MOST_ROUTERS:
                known.popitem()
            known[parts] = self.keeping(lambda link: not any(covers(each, link) for each in parts))
        return known[parts]

    def router(
        self, policy: Policy, without: frozenset[int], max_length: float | None = None
    ) -> Router:
        router = self.routers.get((policy, without, max_length))
        if router is None:
            if len(self.routers) >= _MOST_ROUTERS and (without or max_length is not None):
                self.routers.popitem()
            graph = self.without(without)
            router = Router(graph, *policy, budget=self.budget, max_length=max_length)
            self.routers[policy, without, max_length] = router
        return router


class Change(NamedTuple):
    failed: list[Link]  # carried traffic until now
    review: list[Link]  # what is installed on these may have to move, or may work again
    repriced: list[Link]
    gained: bool  # some route may now have a better way


class Offer(NamedTuple):
    """The links that a version of the graph had, at their costs, as a bit for each."""

    era: int = -1  # of the numbering
    links: int = 0

    def is_within(self, other: Offer) -> bool:
        return self.era == other.era and self.links & other.links == self.links


class GraphUpdater:
    def __init__(
        self, network: NetworkView, facts: Facts, delays: Delays, settings: CurrentSettings
    ) -> None:
        self.current = RoutingGraph(frozenset(), {}, None, {})
        self.offer = Offer(0)
        self._bits: dict[tuple[Link, float, frozenset[str]], int] = {}
        self.views: dict[Link, LinkView] = {}  # every known link, usable or not
        self.drains: tuple[Drain, ...] = ()
        self.unpriced: set[Link] = set()  # their cost should follow their speed, and is a guess
        self.is_stale = False
        self._network = network
        self._facts = facts
        self._delays = delays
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
            self.current = RoutingGraph(switches, usable, budget, {}, {})
            self.offer = self._offer(usable.values())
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

    def capacity_of(self, link: Link) -> float | None:
        return self.views[link].capacity if link in self.views else None

    def delay_of(self, link: Link) -> float | None:
        given = self._given_delay(link)
        return self._delays.measured.get(link) if given is None else given

    def risks_of(self, link: Link) -> frozenset[str]:
        """By the configuration, so they are known before the link is."""
        return frozenset(name for each in self._entries(link) for name in each.srlg)

    def knows_delays(self) -> bool:
        return all(self.delay_of(link) is not None for link in self.current.links)

    def _offer(self, views: Collection[LinkView]) -> Offer:
        bits, era, links = self._bits, self.offer.era, 0
        if len(bits) > 4 * len(self.views):  # most are of links and costs that have gone
            bits.clear()
            era += 1
        for view in views:
            links |= 1 << bits.setdefault((view.link, view.cost, view.srlg), len(bits))
        return Offer(era, links)

    def _given_delay(self, link: Link) -> float | None:
        return next((k.delay for k in reversed(self._entries(link)) if k.delay is not None), None)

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
        mbps = next((each.capacity for each in reversed(entries) if each.capacity), None)
        ports = filter(None, map(self._network.ports.get, link))
        mbps = mbps or min(
            (p.description.kbps / 1000 for p in ports if p.description.kbps), default=None
        )
        if cost is None and settings.link_cost == "inverse-bandwidth":
            if mbps is None:
                self.unpriced.add(link)
            # With no speed it is as slow as can be, so that routes avoid it.
            cost = settings.reference_mbps / (mbps or 1)
        elif cost is None and settings.link_cost == "delay":
            # In whole milliseconds, as the rest is noise, and a restart would find it changed.
            measured = max(1, round(self._delays.steady.get(link, _UNMEASURED_MS)))
            cost = measured if (given := self._given_delay(link)) is None else given
        cost = 1 if cost is None else cost
        is_drained, is_verified = self.is_drained(link), forwards is not None
        return LinkView(
            link, state, cost, self.risks_of(link), is_drained, False, is_verified, mbps
        )
