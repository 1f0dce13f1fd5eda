"""The route planner: a function from a graph, a route's ends and policy, and exclusions to a plan.

It keeps nothing and knows nothing of what is installed. A switch that refuses a plan becomes an
exclusion, so the next plan differs: first round that switch, and then as one path, which needs
fewer rules at the ends and at a switch that cannot be avoided.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link, PortId, make
from ryu_app.domain.intents import Booking
from ryu_app.domain.intents import Hop as Hop
from ryu_app.domain.settings import Policy
from ryu_app.domain.snapshot import RouteKey
from ryu_app.engine.plan.graph import RoutingGraph
from topology import Path, Route, Search, Stretch


class StretchHops(NamedTuple):
    primary: tuple[Hop, ...]
    secondary: tuple[Hop, ...]  # empty where the stretch has no second path


Direction = tuple[StretchHops, ...]


class Exclusions(NamedTuple):
    switches: frozenset[int] = frozenset()
    secondary: bool = False

    def after_refusal(self, key: RouteKey, switch: int) -> Exclusions | None:
        """What to try next, if anything is left."""
        if switch not in (key.src, key.dst):
            return self._replace(switches=self.switches | {switch})
        return None if self.secondary else self._replace(secondary=True)

    def after_no_path(self) -> Exclusions | None:
        return Exclusions(secondary=True) if self.switches and not self.secondary else None


NOTHING_EXCLUDED = Exclusions()


def plan_route(graph: RoutingGraph, key: RouteKey, excluded: Exclusions) -> Search | None:
    """A search that has a plan at once and may find a better one. None if there is no path."""
    try:
        if excluded.secondary:
            plan = one_path(_shortest_path(graph, key, excluded.switches), key.policy)
            return Search(None, lambda: plan)
        return graph.router(key.policy, excluded.switches).search(key.src, key.dst)
    except (nx.NetworkXNoPath, nx.NodeNotFound):
        return None


def one_path(path: Path, policy: Policy) -> Route:
    """A plan with no secondary. As in the solver's, the one path counts as both."""
    cost = (1 + policy.alpha) * path.length
    inner = path.nodes[1:-1] if policy.disjoint == "node" else ()
    return Route(
        (Stretch(path, None),), path, None, inner, path.edges, (), cost, cost, False, False
    )


def exposure(plan: Route) -> tuple[int, int, int]:
    """Lower is better protected."""
    return len(plan.shared_edges), len(plan.shared_nodes), len(plan.shared_risks)


def rank(plan: Route, policy: Policy) -> tuple[float, ...]:
    """Lower is better, by the measure that the policy's own mode minimises."""
    total = plan.primary.length + (plan.secondary or plan.primary).length
    first = total if policy.mode == "approximate" else 0
    return (*exposure(plan), round(first, 9), round(plan.cost, 9))


def directions_of(route: Route) -> tuple[Direction, Direction]:
    """The hops from the route's source, and those back over the same links."""
    there = tuple(
        [
            make(StretchHops, (hops_of(each.primary), hops_of(each.secondary)))
            for each in route.stretches
        ]
    )
    return there, reversed_direction(there)


def reversed_direction(there: Direction) -> Direction:
    return tuple([make(StretchHops, map(reversed_hops, each)) for each in there[::-1]])


def ends_of(direction: Direction) -> tuple[int, int]:
    return direction[0].primary[0][0].switch, direction[-1].primary[-1][1].switch


def booked_paths(booking: Booking) -> Direction:
    return tuple([StretchHops(*each) for each in booking.stretches])


def route_over(direction: Direction, graph: RoutingGraph, policy: Policy) -> Route:
    """The plan with these hops, priced as the solver would. Nothing is proven of it."""

    def path(hops: Iterable[Hop]) -> Path:
        edges = tuple([(a.switch, b.switch, Link.between(a, b)) for a, b in hops])
        length = math.fsum(graph.links[link].cost for _, _, link in edges)
        return Path((edges[0][0], *(far for _, far, _ in edges)), edges, length)

    def risks(path: Path) -> set[str]:
        return {name for link in links_of(path) for name in graph.links[link].srlg}

    stretches = [Stretch(path(first), path(other) if other else None) for first, other in direction]
    primary = path(hop for each in direction for hop in each.primary)
    spare = path(hop for each in direction for hop in each.secondary or each.primary)
    inner = primary.nodes[1:-1] if policy.disjoint == "node" else ()
    shared = set[str]().union(
        *(risks(s.primary) & risks(s.secondary or s.primary) for s in stretches)
    )
    shorter, longer = sorted((primary.length, spare.length))
    return Route(
        tuple(stretches),
        primary,
        spare if any(each.secondary for each in direction) else None,
        tuple([switch for switch in inner if switch in spare.nodes]),
        tuple([edge for each in stretches if not each.secondary for edge in each.primary.edges]),
        tuple(sorted(shared)),
        *(longer + policy.alpha * shorter, 0.0, False, False),
    )


def last_choices(direction: Direction) -> dict[PortId, PortId | None]:
    """The ports at which a packet is lost if they are dead, unless it has a repair.

    With each comes another port of its switch that is then sure to be dead too, if there is one.
    """
    found: dict[PortId, PortId | None] = {}
    for primary, secondary in direction:
        found.update({leaves: None for leaves, _ in secondary or primary})
        if secondary and len(primary) == 1:
            found[secondary[0][0]] = primary[0][0]
    return found


def links_of(path: Path) -> tuple[Link, ...]:
    return tuple([edge[-1] for edge in path.edges])


def hops_of(path: Path | None) -> tuple[Hop, ...]:
    if path is None:
        return ()
    return tuple(
        [(a, b) if a.switch == at else (b, a) for at, (a, b) in zip(path.nodes, links_of(path))]
    )


def reversed_hops(hops: tuple[Hop, ...]) -> tuple[Hop, ...]:
    return tuple([(arrives, leaves) for leaves, arrives in reversed(hops)])


def _shortest_path(graph: RoutingGraph, key: RouteKey, without: frozenset[int]) -> Path:
    rest = graph.without(without)
    length, nodes = nx.bidirectional_dijkstra(rest, key.src, key.dst)
    edges = tuple(
        (a, b, min(rest[a][b], key=lambda link: (graph.links[link].cost, link)))  # type: ignore[index]
        for a, b in zip(nodes, nodes[1:])
    )
    return Path(tuple(nodes), edges, length)
