"""Which new links would protect the most pairs.

A network is a tree of *parts* within which every pair is protected: its blocks, or for
edge-disjoint routes what is left without the bridges. A new link merges the parts on the tree's
path between its ends, so it protects the pairs that begin and end on that path. Walking the tree
from each part finds the best path.

Risk groups do not fit in that tree. Where there are any, the solver counts what each of a few
likely links would protect, so a count is never too high but a better link may exist.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import networkx as nx

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import Policy
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.plan.graph import build_graph
from ryu_app.offline.inventory import Inventory
from topology import Router
from topology.formats.weights import great_circle_km

_TIES = 20  # equally good paths, of which the one with the shortest new link is taken
_TRIALS, _TRIAL_ROUTES, _TRIAL_BUDGET = 12, 4000, 5000  # bounds on the solver's work for one link
_EVERY_PAIR = 2500  # ends are chosen from all pairs of switches, up to this many

Ends = tuple[int, int]


class Exposed(NamedTuple):
    """A pair that has a path but is not protected. Its neighbours are those on any one path."""

    source: int
    after_source: int
    before_target: int
    target: int
    volume: float


class NewLink(NamedTuple):
    ends: Ends
    pairs: int
    volume: float
    km: float | None  # as the crow flies


def propose(
    inventory: Inventory, policy: Policy, exposed: Sequence[Exposed], most: int
) -> list[NewLink]:
    """Up to `most` links, each the best to add after those before it."""
    links, chosen = list(inventory.links), list[NewLink]()
    risky = any(view.srlg for view in links)
    while exposed and len(chosen) < most:
        tree = _PartTree(links, policy.disjoint, exposed)
        spans = [(_closest(inventory, *tree.sides(path)), path) for path in tree.best_paths()]
        spans.sort(key=lambda span: _distance(inventory, span[0]))
        if risky:
            likely = [ends for ends, _ in spans[: _TRIALS // 3]] + _direct_links(exposed)
            trials = list(dict.fromkeys(likely))[: max(1, _TRIAL_ROUTES // len(exposed))]
            gains = {ends: _solve([*links, _link(ends, links)], policy, exposed) for ends in trials}
        else:
            gains = {spans[0][0]: tree.pairs_on(spans[0][1])}
        ends = min(gains, key=lambda ends: (-len(gains[ends]), _distance(inventory, ends)))
        if not (gained := gains[ends]):
            break
        km = _distance(inventory, ends)
        volume = math.fsum(pair.volume for pair in gained)
        chosen.append(NewLink(ends, len(gained), volume, km if km < math.inf else None))
        links.append(_link(ends, links))
        exposed = [pair for pair in exposed if pair not in gained]
    return chosen


class _PartTree:
    """Parts have negative numbers. Blocks are joined through their cut switches."""

    def __init__(self, links: list[LinkView], disjoint: str, exposed: Sequence[Exposed]) -> None:
        graph = build_graph((), links)
        parts: list[Any]  # the type stubs of networkx are wrong about these two
        bridges: list[Any]
        self._tree: nx.Graph[int] = nx.Graph()
        if disjoint == "node":
            parts = list(nx.biconnected_components(graph))
        else:
            bridges = list(nx.bridges(graph))
            graph.remove_edges_from(bridges)
            parts = list(nx.connected_components(graph))
        self._members: dict[int, set[int]] = {~index: part for index, part in enumerate(parts)}
        homes: defaultdict[int, set[int]] = defaultdict(set)
        for part, switches in self._members.items():
            self._tree.add_node(part)
            for switch in switches:
                homes[switch].add(part)
        if disjoint == "node":
            cut = [switch for switch in homes if len(homes[switch]) > 1]
            self._tree.add_edges_from((switch, part) for switch in cut for part in homes[switch])
        else:
            self._tree.add_edges_from((min(homes[a]), min(homes[b])) for a, b in bridges)

        def part_of(switch: int, towards: int) -> int:
            return min(homes[switch] & homes[towards] or homes[switch])

        self._spans = {
            pair: (
                part_of(pair.source, pair.after_source),
                part_of(pair.target, pair.before_target),
            )
            for pair in exposed
        }
        self._pairs: defaultdict[int, Counter[int]] = defaultdict(Counter)
        for first, last in self._spans.values():
            self._pairs[first][last] += 1
            self._pairs[last][first] += first != last

    def best_paths(self) -> list[list[int]]:
        best, ties = 0, list[list[int]]()
        for start in self._pairs:
            for gain, path in self._walk(start):
                if gain > best:
                    best, ties = gain, []
                if gain == best and len(ties) < _TIES:
                    ties.append(list(path))
        return ties

    def sides(self, path: list[int]) -> tuple[set[int], set[int]]:
        """The switches at which a link may end so as to merge all of `path`."""
        return self._members[path[0]] - set(path), self._members[path[-1]] - set(path)

    def pairs_on(self, path: list[int]) -> set[Exposed]:
        parts = set(path)
        return {pair for pair, span in self._spans.items() if parts.issuperset(span)}

    def _walk(self, start: int) -> Iterator[tuple[int, Collection[int]]]:
        """Each path from `start` whose last part adds a pair, with the number of its pairs."""
        path: dict[int, int] = {}  # with the gain up to each part
        for before, part, step in nx.dfs_labeled_edges(self._tree, start):
            if step == "forward":
                path[part] = path.get(before, 0)
                pairs = self._pairs.get(part)
                if pairs and (more := sum(pairs[each] for each in pairs.keys() & path.keys())):
                    path[part] += more
                    yield path[part], path
            elif step == "reverse":
                del path[part]


def _closest(inventory: Inventory, one: set[int], other: set[int]) -> Ends:
    def nearest(switches: set[int], to: int) -> list[int]:
        few = math.isqrt(_EVERY_PAIR)
        return heapq.nsmallest(few, switches, key=lambda s: (_distance(inventory, (s, to)), s))

    if len(one) * len(other) > _EVERY_PAIR:
        one = set(nearest(one, min(other)))
        other = set(nearest(other, min(one)))
    choices = ((min(a, b), max(a, b)) for a, b in product(one, other) if a != b)
    return min(choices, key=lambda ends: (_distance(inventory, ends), ends))


def _distance(inventory: Inventory, ends: Ends) -> float:
    one, other = map(inventory.positions.get, ends)
    return round(great_circle_km(one, other), 3) if one and other else math.inf


def _direct_links(exposed: Sequence[Exposed]) -> list[Ends]:
    """Between the ends of the pairs whose switches are most often exposed."""
    often = Counter(end for pair in exposed for end in (pair.source, pair.target))
    worst = heapq.nlargest(_TRIALS, exposed, key=lambda p: often[p.source] + often[p.target])
    return [(pair.source, pair.target) for pair in worst]


def _link(ends: Ends, links: list[LinkView]) -> LinkView:
    # No real port is negative. Whether a pair can be protected does not depend on the cost.
    link = Link.between(*[PortId(switch, -len(links)) for switch in ends])
    return LinkView(link, "up", 1, frozenset(), drained=False, usable=True)


def _solve(links: list[LinkView], policy: Policy, exposed: Sequence[Exposed]) -> set[Exposed]:
    router = Router(build_graph((), links), disjoint=policy.disjoint, budget=_TRIAL_BUDGET)
    return {p for p in exposed if router.route(p.source, p.target).protection == "protected"}
