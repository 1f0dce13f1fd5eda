"""What an installed route really does: the facts about its links, and the state of its rules.

Rollout asks this before it sends traffic anywhere, and status before it promises anything, so the
two cannot disagree.
"""

from __future__ import annotations

from collections.abc import Collection

from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.compile.programs import route_programs
from ryu_app.engine.plan import protection
from ryu_app.engine.plan.routes import directions_of
from ryu_app.engine.rollout.installations import Installation
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Crossing, Facts
from topology import Route as Plan


class Health:
    def __init__(self, facts: Facts, reconciler: Reconciler) -> None:
        self._facts = facts
        self._reconciler = reconciler

    def delivers(
        self, installation: Installation[Plan], ingress: int, without: Collection[Link] = ()
    ) -> bool:
        """In the direction that starts at a switch, and without needing some of its links."""
        if not (without or self._reconciler.damaged):
            losses = self._facts.count_losses()  # each new flow asks, so the answer is kept
            if installation.whole_at == losses or self._facts.all_forward(installation.links):
                installation.whole_at = losses
                return True
        plan, cross = installation.plan, self._cross(installation, without)
        direction = directions_of(plan)[ingress != plan.primary.nodes[0]]
        return protection.delivers(direction, cross, self._groupless(plan))

    def condition(
        self, installation: Installation[Plan], *, node_disjoint: bool
    ) -> protection.Condition:
        plan, cross = installation.plan, self._cross(installation)
        return protection.assess(plan, cross, self._groupless(plan), node_disjoint=node_disjoint)

    def leaks(self, installation: Installation[Plan]) -> bool:
        """Whether one of its ports has been given to a host."""
        return any(self._facts.has_host(end) for link in installation.links for end in link)

    def _cross(
        self, installation: Installation[Plan], without: Collection[Link] = ()
    ) -> protection.Cross:
        damaged, barred = self._reconciler.damaged, {end for link in without for end in link}
        broken: Collection[int] = damaged.get(installation.base or installation, ())

        def cross(leaves: PortId, arrives: PortId) -> Crossing:
            crossing = self._facts.crossing(leaves, arrives)
            is_lost = crossing != "turns" and (
                arrives.switch in broken or arrives in damaged or arrives in barred
            )
            return "drops" if is_lost or leaves.switch in broken else crossing

        return cross

    def _groupless(self, plan: Plan) -> set[int]:
        """The switches that lack a group which this plan needs."""
        tables = self._reconciler.switches
        lacking = {
            dpid: groups
            for dpid in plan.primary.nodes
            if dpid in tables and (groups := tables[dpid].entries.groups.lacking)
        }
        programs = route_programs(plan) if lacking else ()
        return {
            dpid
            for program in programs
            for dpid, effect in program.effects()
            if effect.failover in lacking.get(dpid, ())
        }
