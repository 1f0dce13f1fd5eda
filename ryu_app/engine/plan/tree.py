"""The tree planner: the trees that broadcast, multicast and unknown unicast ride.

That of the default segment spans all switches. Any other segment's joins its *terminals*, which are
the switches that have its ends.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Set
from heapq import heappop, heappush
from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.plan.graph import Components


class Tree(NamedTuple):
    """A forest, where the network is partitioned."""

    switches: frozenset[int]
    ports: frozenset[PortId]

    def ports_by_switch(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {switch: [] for switch in self.switches}
        for switch, port in sorted(self.ports):
            found[switch].append(port)
        return found


def spanning_tree(
    switches: Iterable[int], links: Iterable[LinkView], dead: Iterable[Link] = ()
) -> Tree:
    """The cheapest one (Kruskal). Ties go by link, so a restart finds the same tree.

    A `dead` link is kept where nothing else joins its ends, so that it floods once it returns.
    """
    added, _ = mend_tree((), links, ())
    joined = Components(added)
    added += filter(joined.join, dead)
    return Tree(frozenset(switches), frozenset(end for link in added for end in link))


def steiner_tree(
    terminals: Set[int], links: Collection[LinkView], dead: Iterable[Link] = ()
) -> Tree:
    """One that joins only some switches, at no more than twice the least cost (Mehlhorn).

    `dead` links are kept as in `spanning_tree`, and ties go by link here too.
    """
    kept = list(filter(Components(view.link for view in links).join, dead))
    nearest = _nearest({*terminals, *(end.switch for link in kept for end in link)}, links)
    joins = sorted(
        (nearest[a.switch].cost + view.cost + nearest[b.switch].cost, view.link)
        for view in links
        for a, b in [view.link]
        if a.switch in nearest
    )
    joined, chosen = Components(), set(kept)
    for _, link in joins:
        if joined.join(Link(*(PortId(nearest[end.switch].terminal, 0) for end in link))):
            chosen.add(link)
            for at in (end.switch for end in link):
                while last := nearest[at].last:
                    chosen.add(last)
                    at = last.a.switch if last.b.switch == at else last.b.switch
    ports = frozenset(end for link in pruned(chosen, terminals) for end in link)
    return Tree(frozenset({*terminals, *(end.switch for end in ports)}), ports)


def pruned(links: Iterable[Link], kept: Set[int]) -> list[Link]:
    """Without the branches that lead to none of some switches."""
    rest = list(links)
    while True:
        degrees = Counter(end.switch for link in rest for end in link)
        leaves = {switch for switch, degree in degrees.items() if degree == 1} - kept
        if not leaves:
            return rest
        rest = [link for link in rest if leaves.isdisjoint(end.switch for end in link)]


def mend_tree(
    staying: Iterable[Link],
    spare: Iterable[LinkView],
    dead: Iterable[Link],
    switches: Set[int] | None = None,
) -> tuple[list[Link], list[Link]]:
    """The spare links that join what the staying ones do not, and the dead ones that must go.

    A dead link that stayed beside its replacement would close a loop on its return. With
    `switches`, it takes in others only on the way between those.
    """
    joined = Components(staying)
    ordered = sorted(spare, key=lambda view: (view.state == "held", view.cost, view.link))
    added = [view.link for view in ordered if joined.join(view.link)]
    if switches is not None:
        added = pruned(added, switches)
    return added, [link for link in dead if added and not joined.join(link)]


class _Reach(NamedTuple):
    cost: float
    terminal: int
    last: Link | None


def _nearest(terminals: Set[int], links: Iterable[LinkView]) -> dict[int, _Reach]:
    """For each switch, the way from the terminal that is nearest to it."""
    around: dict[int, list[tuple[int, LinkView]]] = {}
    for view in links:
        for near, far in (view.link, view.link[::-1]):
            around.setdefault(near.switch, []).append((far.switch, view))
    found = {each: _Reach(0.0, each, None) for each in terminals}
    heap: list[tuple[float, int, Link, int]] = []

    def grow(switch: int) -> None:
        for far, view in around.get(switch, ()):
            if far not in found:
                heappush(
                    heap, (found[switch].cost + view.cost, found[switch].terminal, view.link, far)
                )

    for terminal in terminals:
        grow(terminal)
    while heap:
        cost, terminal, last, switch = heappop(heap)
        if switch not in found:
            found[switch] = _Reach(cost, terminal, last)
            grow(switch)
    return found
