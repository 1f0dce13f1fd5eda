"""The tree planner: the spanning tree that broadcast, multicast and unknown unicast ride."""

from __future__ import annotations

from collections.abc import Iterable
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


def mend_tree(
    staying: Iterable[Link], spare: Iterable[LinkView], dead: Iterable[Link]
) -> tuple[list[Link], list[Link]]:
    """The spare links that join what the staying ones do not, and the dead ones that must go.

    A dead link that stayed beside its replacement would close a loop on its return.
    """
    joined = Components(staying)
    ordered = sorted(spare, key=lambda view: (view.state == "held", view.cost, view.link))
    added = [view.link for view in ordered if joined.join(view.link)]
    return added, [link for link in dead if added and not joined.join(link)]
