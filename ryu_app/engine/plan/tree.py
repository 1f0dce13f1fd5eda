"""The spanning tree that broadcast, multicast and unknown unicast ride."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ryu_app.domain.ids import Link
from ryu_app.domain.snapshot import LinkView
from ryu_app.engine.plan.graph import Components


class Tree(NamedTuple):
    """A forest, where the network is partitioned."""

    switches: frozenset[int]
    links: tuple[Link, ...]


def spanning_tree(switches: Iterable[int], links: Iterable[LinkView]) -> Tree:
    """The cheapest one (Kruskal). Ties go by link, so a restart finds the same tree."""
    joined = Components()
    ordered = sorted(links, key=lambda view: (view.cost, view.link))
    return Tree(frozenset(switches), tuple(v.link for v in ordered if joined.join(v.link)))
