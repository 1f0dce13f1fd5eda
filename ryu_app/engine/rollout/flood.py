"""The flood tree, replaced only when it no longer does its job."""

from __future__ import annotations

from collections.abc import Set

from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.pipeline import FLOOD
from ryu_app.engine.compile.programs import tree_program
from ryu_app.engine.plan.graph import Components, RoutingGraph
from ryu_app.engine.plan.tree import Tree, spanning_tree
from ryu_app.engine.rollout.installations import Ingress, Installation, Installations, Rollout
from ryu_app.engine.rollout.labels import OutOfLabels

_RETRY_SECONDS = 5.0


class Flood(Rollout[Tree]):
    def __init__(
        self,
        graph: RoutingGraph,
        installations: Installations,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        super().__init__()
        self._stale = False
        self._retry_at = 0.0
        self._graph = graph
        self._installations = installations
        self._settings = settings
        self._journal = journal
        self._ingress_at: dict[int, Ingress] = {}

    def review(self) -> None:
        self._stale = True

    def tick(self, not_yet: Set[int], now: float) -> None:
        if self._stale and now >= self._retry_at:
            self.refresh(not_yet, now)

    def refresh(self, not_yet: Set[int], now: float) -> None:
        """`not_yet` are the switches that keep their inherited tree for now."""
        self._stale = False
        switches = self._graph.connected - not_yet
        if self.pending is not None:
            usable = all(link in self._graph.usable for link in self.pending.links)
            if usable and self._serves(self.pending, switches):
                return
            self._installations.abandon_pending(self, now)
        if not switches or (self.current is not None and self._serves(self.current, switches)):
            return
        views = self._graph.usable.values()
        within = [v for v in views if v.link.a.switch in switches and v.link.b.switch in switches]
        tree = spanning_tree(switches, within)
        highest = self._settings().limits.labels
        try:
            self._installations.install(self, tree, [tree_program(tree)], tree.links, highest)
        except OutOfLabels as error:
            self.refuse("labels", f"out of labels: {error}", now)

    def confirmed(self, now: float) -> None:
        assert self.pending is not None
        newcomers = self.pending.plan.switches & self._graph.connected - self._ingress_at.keys()
        self._installations.promote(self, now)
        for switch in sorted(newcomers):
            self._ingress_at[switch] = Ingress(switch, (FLOOD,))
            self._installations.attach(self._ingress_at[switch], self)

    def refuse(self, kind: str, cause: str, now: float) -> None:
        self._installations.abandon_pending(self, now)
        self._journal.count("route_refusals", kind)
        text = f"the flood tree is refused: {cause}"
        self._journal.note_once(("tree", cause), now, "error", "route_refused", text)
        self._stale, self._retry_at = True, now + _RETRY_SECONDS

    def remove_switch(self, switch: int, now: float) -> None:
        if ingress := self._ingress_at.pop(switch, None):
            self._installations.detach(ingress)
            self._installations.clear(ingress)

    def is_settled(self) -> bool:
        connected = self._graph.connected
        moving = any(ingress.switch in connected for ingress in self.moving)
        return not (self._stale or self.pending or moving)

    def _serves(self, tree: Installation[Tree], switches: Set[int]) -> bool:
        """Whether it reaches all that can be reached. A dead link in it does no harm."""
        graph = self._graph
        views = [graph.views.get(link) for link in tree.links]
        if not switches <= tree.plan.switches or any(not view or view.drained for view in views):
            return False
        if tree is self.current and not switches <= self._ingress_at.keys():
            return False
        joined = Components(filter(graph.is_sound, tree.links))
        return all(
            joined.of(a.switch) == joined.of(b.switch)
            for a, b in graph.usable
            if a.switch in switches and b.switch in switches
        )
