"""What an installed route really does: the facts about its links, and the state of its rules.

Rollout asks this before it sends traffic anywhere, and status before it promises anything, so the
two cannot disagree.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.snapshot import Exposure, Protection
from ryu_app.engine.compile.programs import route_programs
from ryu_app.engine.plan import protection
from ryu_app.engine.plan.routes import directions_of, links_of
from ryu_app.engine.rollout.installations import Installation, Installations
from ryu_app.engine.rollout.repair_rules import RouteBackup, Step
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.facts import Crossing, Facts
from ryu_app.openflow.rules import Effect
from topology import Route as Plan


class Health:
    def __init__(self, facts: Facts, installations: Installations, reconciler: Reconciler) -> None:
        self._facts = facts
        self._installations = installations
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
        return self._follow(installation, ingress, without) is not None

    def repair_taken(self, installation: Installation[Plan], ingress: int) -> list[Step]:
        """The steps by which a direction delivers, if it needs any."""
        return self._follow(installation, ingress) or []

    def doubly_broken(self) -> Iterator[Installation[Plan]]:
        """The routes with repairs that have lost both paths, so that traffic may be on those."""
        facts, on_link = self._facts, self._installations.on_link
        for each in {each: None for k in on_link if not facts.forwards(k) for each in on_link[k]}:
            if isinstance(plan := each.plan, Plan) and (each.base or each).backups:
                paths = filter(None, (plan.primary, plan.secondary))
                if not any(facts.all_forward(links_of(path)) for path in paths):
                    yield each

    def grade(self, installation: Installation[Plan], *, node_disjoint: bool) -> Protection:
        """As in `condition`, but far sooner for a route that is whole or has had one cut."""
        plan, facts = installation.plan, self._facts
        if not (self._reconciler.damaged or installation.base or self._groupless(installation)):
            lost = facts.not_forwarding(installation.links)
            if not lost:
                return plan.protection
            if len(lost) == 1 == len(plan.stretches) and plan.secondary:
                a, b = lost[0]
                if facts.crossing(a, b) == "turns" == facts.crossing(b, a):
                    return "unprotected"
        return self.condition(installation, node_disjoint=node_disjoint)[0]

    def condition(
        self, installation: Installation[Plan], *, node_disjoint: bool
    ) -> protection.Condition:
        plan, cross = installation.plan, self._cross(installation)
        found = protection.assess(
            plan, cross, self._groupless(installation), node_disjoint=node_disjoint
        )
        if found != protection.DOWN:
            return found
        ends = plan.primary.nodes[0], plan.primary.nodes[-1]
        ways = [self._follow(installation, end) for end in ends]
        if None in ways:
            return found
        # It is on repairs, which promise nothing more.
        links = [
            link
            for link in installation.links
            if self._facts.may_forward(link.a) or self._facts.may_forward(link.b)
        ]
        links += [Link.between(*step.hop) for way in ways for step in way or ()]
        switches = {end.switch: None for link in links for end in link if end.switch not in ends}
        return "unprotected", Exposure(
            tuple(switches if node_disjoint else ()), tuple(dict.fromkeys(links))
        )

    def leaks(self, installation: Installation[Plan]) -> bool:
        """Whether one of its ports has been given to a host."""
        return any(self._facts.has_host(end) for link in installation.links for end in link)

    def _follow(
        self, installation: Installation[Plan], ingress: int, without: Collection[Link] = ()
    ) -> list[Step] | None:
        """The steps of repairs that a packet takes to its egress. None if it is lost."""
        plan, cross = installation.plan, self._cross(installation, without)
        index = int(ingress != plan.primary.nodes[0])
        dead = protection.follow(directions_of(plan)[index], cross, self._groupless(installation))
        if isinstance(dead, bool):
            return [] if dead else None
        backup = (installation.base or installation).backups.get(index)
        if not (isinstance(backup, RouteBackup) and backup.is_confirmed):
            return None
        if installation.base and dead.switch == ingress:
            return None  # a makeshift's ingress has no group
        way: list[Step] = []
        choices, is_first_choice = backup.steps.get(dead, ()), False
        while choices:
            step = next((each for each in choices if cross(*each.hop) != "turns"), choices[0])
            leaves, arrives = step.hop
            tables = self._reconciler.switches.get(leaves.switch)
            has_groups = tables and not tables.entries.groups.lacking
            if (
                not (has_groups or (is_first_choice and step is choices[0]))
                or cross(leaves, arrives) not in protection.MAY_PASS
                or step.batch is None
                or arrives.switch in self._reconciler.damaged.get(step.batch, ())
            ):
                return None
            way.append(step)
            choices, is_first_choice = step.onward, True
        return way or None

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

    def _groupless(self, installation: Installation[Plan]) -> set[int]:
        """The switches that lack a group which it needs."""
        plan, tables = installation.plan, self._reconciler.switches
        lacking = {
            dpid: groups
            for dpid in plan.primary.nodes
            if dpid in tables and (groups := tables[dpid].entries.groups.lacking)
        }
        if not lacking:
            return set()
        effects: list[tuple[int, Effect]]
        if merged := installation.merged:
            effects = [*installation.entries.items(), *(step.rule[::2] for step in merged.steps)]
        else:
            effects = [each for program in route_programs(plan) for each in program.effects()]
        return {dpid for dpid, effect in effects if effect.failover in lacking.get(dpid, ())}
