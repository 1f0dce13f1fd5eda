"""Whether an installed flood tree must be mended in place, and the next step if so.

It only looks; `flood` takes the steps. `members` are always the switches that can be programmed.
"""

from __future__ import annotations

from collections.abc import Collection, Set

from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.plan.graph import BEYOND, GraphUpdater
from ryu_app.engine.plan.tree import Tree, mend_tree
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.installations import Installation, Installations
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.network import NetworkView


class Mending:
    def __init__(
        self,
        network: NetworkView,
        facts: Facts,
        graph: GraphUpdater,
        installations: Installations,
        bypasses: Bypasses,
        *,
        spans_all: bool,
    ) -> None:
        self._spans_all = spans_all
        self.full: frozenset[int] = frozenset()  # they have refused a rule of the tree lately
        self._network = network
        self._facts = facts
        self._graph = graph
        self._installations = installations
        self._bypasses = bypasses

    def borders(self, ports: Collection[PortId], members: Set[int]) -> set[PortId]:
        """The ports at which a tree leads, or may, to a switch that takes no new rules."""
        known, roomy = self._network.ports, members - self.full
        return {
            end
            for end in ports
            if end.switch in members
            and self._facts.may_forward(end)
            and ((peer := known[end].peer) is None or peer.switch not in roomy)
        }

    def must_stay(self, ports: Collection[PortId], members: Set[int]) -> bool:
        """A dead link to a switch that is off control counts too, since it may return first."""
        awaited = (end for end in ports if end.switch in members and self._facts.awaits_switch(end))
        return any(awaited) or bool(self.borders(ports, members))

    def leads_beyond(self, tree: Installation[Tree], members: Set[int]) -> bool:
        """Whether its floods may be reaching a switch that takes no new rules."""
        reached = set[int]().union(*self._bypasses.in_use(tree).values())
        return bool(reached - (members - self.full) or self.borders(tree.plan.ports, members))

    def bypassed(self, tree: Installation[Tree], members: Set[int]) -> set[Link]:
        """The dead links whose work the bypasses do in full, which takes a single failure."""
        dead = {
            k
            for k in self._branches(tree.plan)
            if self._facts.forwards(k) is False and k.b != BEYOND
        }
        gone = {end.switch for link in dead for end in link if self._facts.is_dead(end.switch)}
        if len(gone) > 1 or (len(dead) > 1 and not gone):
            return set()
        switch = next(iter(gone), None)
        is_whole = all(
            (switch is None or switch in (link.a.switch, link.b.switch))
            and (end.switch == switch or self._bypasses.stands_in(tree, end, switch))
            for link in dead
            for end in link
        )
        return dead if is_whole else set()

    def next_step(
        self, present: Tree, tree: Installation[Tree], members: Set[int], bypassed: Set[Link]
    ) -> tuple[frozenset[PortId], frozenset[PortId]]:
        """The ports to cut off, and those to add."""
        roomy, branches = members - self.full, self._branches(present)

        def works(branch: Link) -> bool:
            if branch.b == BEYOND:
                return self._facts.may_forward(branch.a)
            has_rules = not any(self._installations.was_refused(tree, end) for end in branch)
            forwards = self._facts.forwards(branch) is not False or self._facts.is_undecided(branch)
            return has_rules and (forwards or branch in bypassed)

        def can_have(end: PortId) -> bool:
            is_free = end.switch in roomy and self._installations.is_free(end, tree.label)
            return is_free or end in present.ports

        dead = {k for k in branches if not works(k) and not members.isdisjoint(e.switch for e in k)}
        spare = [
            view
            for link, view in self._graph.views.items()
            if link not in branches
            and self._facts.forwards(link)
            and not view.drained
            and all(map(can_have, link))
        ]
        # A bypass that runs between switches which are off control cannot be taken away.
        fixed = [
            link
            for link in self._graph.views
            if members.isdisjoint(end.switch for end in link)
            and all(map(self._facts.may_forward, link))
        ]
        wanted_switches = None if self._spans_all else present.switches
        added, dropped = mend_tree(
            [*(branches - dead), *fixed], spare, sorted(dead), wanted_switches
        )
        wanted = {end for link in (*branches.difference(dropped), *added) for end in link}
        cut = frozenset(end for end in present.ports - wanted if end.switch in members)
        return cut, frozenset(end for link in added for end in link)

    def links_of(self, tree: Tree) -> tuple[Link, ...]:
        """The known links that it sends frames into."""
        ports = filter(None, map(self._network.ports.get, tree.ports))
        return tuple(sorted({Link.between(port.end, port.peer) for port in ports if port.peer}))

    def _branches(self, tree: Tree) -> set[Link]:
        """Its links, and one to `BEYOND` for each port that leads out of the tree's switches."""
        branches = set()
        for end in tree.ports:
            port = self._network.ports.get(end)
            if port is None or port.role != "fabric":
                continue
            if port.peer is None or port.peer.switch not in tree.switches:
                branches.add(Link(end, BEYOND))
            elif port.peer in tree.ports:
                branches.add(Link.between(end, port.peer))
        return branches
