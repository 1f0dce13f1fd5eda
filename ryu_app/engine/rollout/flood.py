"""A segment's flood tree, changed only when it no longer does its job.

It is replaced like a route, make-before-break under a new label, if every switch that it leads
to can take new rules. A switch that is off control or full cannot, and a new tree would lose it and
all that lies behind it. The tree is then *mended in place* under its old label, in two steps that
each wait for the switches:

1. Cut off the dead links that are to be replaced. One end of each is enough.
2. Add the spare links.

So the installed links never form a loop, even if a dead one returns halfway. Mending never removes
a link that works, so a drain waits until the tree can be replaced.

Mending would also stop the floods that are on a bypass. So if the switches that pin the tree are
all out of reach, floods move to a *stand-in* tree meanwhile. If not, a bypass that does all the
work of a dead link is left to it.

`members` are always the switches that can be programmed. The default segment's tree needs them all.
Another's needs only its `terminals`, and passes through others without delivering there.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Set

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.compile.pipeline import MULTICAST
from ryu_app.engine.compile.programs import tree_program
from ryu_app.engine.compile.services import flood_limit
from ryu_app.engine.plan.graph import Components, GraphUpdater
from ryu_app.engine.plan.tree import Tree, pruned, spanning_tree, steiner_tree
from ryu_app.engine.rollout.bypasses import Bypasses
from ryu_app.engine.rollout.inheritance import Inheritance, InheritedTrees
from ryu_app.engine.rollout.installations import Ingress, Installation, Installations, Rollout
from ryu_app.engine.rollout.labels import OutOfLabels
from ryu_app.engine.rollout.mending import Mending
from ryu_app.engine.sync.reconciler import Reconciler, Refusal
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.network import NetworkView

_RETRY_SECONDS = 5.0


class Flood(Rollout[Tree]):
    def __init__(
        self,
        service: ServiceKey | None,
        terminals: Set[int] | None,
        network: NetworkView,
        facts: Facts,
        graph: GraphUpdater,
        installations: Installations,
        bypasses: Bypasses,
        reconciler: Reconciler,
        inheritance: Inheritance,
        inherited: InheritedTrees,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        super().__init__()
        self.is_due = False  # to be refreshed, at the first chance
        self._service = service
        self._id = service.id if service else 0
        self._terminals = terminals
        self._selectors = (MULTICAST.of(self._id).selector(),)
        self._inherited = inherited
        self._network = network
        self._facts = facts
        self._graph = graph
        self._installations = installations
        self._bypasses = bypasses
        self._reconciler = reconciler
        self._inheritance = inheritance
        self._settings = settings
        self._journal = journal
        self._ingress_at: dict[int, Ingress] = {}
        self._mending = Mending(
            network, facts, graph, installations, bypasses, spans_all=terminals is None
        )
        self._planned_among: Set[int] = (
            frozenset()
        )  # the members, when the pending tree was planned
        self._cutting: frozenset[PortId] = frozenset()  # in the step that is under way
        self._aside: Installation[Tree] | None = None  # the tree that has a stand-in, or is to
        self._stale = False
        self._retry_at: float | None = None

    def review(self) -> None:
        self._stale = True

    def tick(self, now: float) -> None:
        if self._retry_at is not None and now >= self._retry_at:
            self._mending.full, self._retry_at, self._stale = frozenset(), None, True
        self.is_due |= self._stale

    def refresh_if_due(self, now: float) -> bool:
        if was_due := self.is_due:
            self.refresh(now)
        return was_due

    def refresh(self, now: float) -> None:
        self.is_due = False
        is_steady = self._refresh(now)
        # While it is pinned, an earlier controller's bypasses may reach further than ours could.
        if is_steady and self._inherited.has_bypasses():
            is_steady = not (
                self._inheritance.waiting or self._is_pinned(self._graph.current.switches)
            )
        self._bypasses.protect(self.current if is_steady else None, now)

    def _refresh(self, now: float) -> bool:
        """Take the next step, and say whether the current tree is to stay as it is."""
        members = self._graph.current.switches - self._inheritance.waiting
        # A newcomer may still flood on an older tree. It keeps that until its links are known.
        newcomers = members - self.current.plan.switches if self.current else members
        flooding = self._ingress_at.keys() | self._inherited.labels.keys()
        early = set(filter(self._facts.is_being_probed, newcomers & flooding))
        members, self._stale = members - early, bool(early) or self._has_undecided_link()
        if self.pending is not None:
            if self._may_promote(self.pending, members):
                return False
            self._installations.abandon_pending(self, now)
        if self._aside is not None and self._mend_aside(self._aside, members, now):
            return False
        is_early = bool(early or self._inheritance.waiting)
        # Floods may be on inherited bypasses, and soon the tree may not need mending in place.
        if not self._needed(members) or (
            is_early and (not self.current or self._inherited.has_bypasses())
        ):
            return False
        must_mend = self._is_pinned(members) or bool(early)
        if not (must_mend or is_early):
            must_mend = self._adopt(members, now)
        if not must_mend and self._is_due_for_replacement(members):
            if self._may_lose_bypassed(members):
                self._stale = True
                return False
            self._replace(members, now)
            if not (self.current or self.pending):
                self._adopt(members, now, has_no_label=True)
        elif self.current and not is_early and self._needs_stand_in(self.current, members):
            self._aside = self.current
            self._aside.holders.add(self)
            self._replace(members, now)
        if self.current is None or self.pending is not None:
            return False
        if (early or self._has_undecided_link()) and self._bypasses.in_use(self.current):
            return False  # probes are about to show whether it can be replaced
        if self._mend(self.current, members, now):
            self._stale = True
            return False
        self._move_ingresses(self.current, members)
        return True

    def confirmed(self, installation: Installation[Tree], now: float) -> None:
        if installation is self.pending:
            if self._may_promote(installation, self._graph.current.switches):
                self._installations.promote(installation, now)
                self._cutting = frozenset()
                self._move_ingresses(installation, installation.plan.switches)
            else:
                self._installations.abandon_pending(self, now)
            self.refresh(now)
        elif self._stale:
            self.refresh(now)  # floods may be waiting for the next step of mending

    def refused(self, installation: Installation[Tree], refusal: Refusal, now: float) -> None:
        if installation is self.pending:
            self._installations.abandon_pending(self, now)
        elif installation is not self.current:
            return
        self._mending.full |= {refusal.switch}
        self._stale = True
        self._note_refusal("switch", refusal.cause, now)

    def carry(self, ingress: Ingress) -> None:
        """Flood some unicast too, on whichever tree its switch floods on."""
        self._installations.attach(ingress, self)
        self._follow(ingress)

    def remove_switch(self, switch: int, now: float) -> None:
        if ingress := self._ingress_at.pop(switch, None):
            self._installations.detach(ingress)
            self._installations.clear(ingress)

    def close(self, now: float) -> None:
        self._bypasses.protect(None, now)
        if self._aside is not None:
            self._installations.let_go(self._aside, self, now)
        self._aside, self._stale = None, False
        self._installations.close(self, now)

    def shortfall(self) -> str | None:
        """Why floods are not known to pass between all its terminals, if they are not."""
        tree, terminals = self.current, self._terminals or frozenset()
        ingresses = [self._ingress_at.get(dpid) for dpid in terminals]
        if tree is None or not all(
            each and each.holds == (tree,) and each not in self.moving for each in ingresses
        ):
            return "its flood tree is not in place on all of its switches"
        if tree in self._reconciler.unconfirmed:
            return "a switch has yet to confirm its flood tree"
        joined = Components(
            link
            for link in tree.links
            if self._facts.forwards(link) is not False and tree.plan.ports.issuperset(link)
        )
        if len(set(map(joined.of, terminals))) > 1:
            return "its flood tree is broken, so floods may not reach all of its switches"
        return None

    def is_settled(self) -> bool:
        programmable, damaged = self._graph.current.switches, self._reconciler.damaged
        moving = any(
            each.switch in programmable and each not in damaged
            for each in self.moving
            if each.selectors == self._selectors
        )
        return (
            not (self._stale or self.is_due or self.pending or moving)
            and self._bypasses.is_settled()
        )

    def has_taken_over(self) -> bool:
        """Whether no switch floods by the rule that an earlier controller left."""
        return (
            self.is_settled()
            and self._needed(self._inherited.labels.keys()) <= self._ingress_at.keys()
        )

    def _needed(self, switches: Set[int]) -> Set[int]:
        """Those that it has to deliver at."""
        return switches if self._terminals is None else {*switches} & {*self._terminals}

    # Replacing

    def _is_due_for_replacement(self, members: Set[int]) -> bool:
        if self.current is None:
            return True
        return not (self._serves(self.current, members) or self._needs_drained_links(members))

    def _serves(self, tree: Installation[Tree], members: Set[int]) -> bool:
        """Whether it reaches all that can be reached. A dead link in it does no harm."""
        views = [self._graph.views.get(link) for link in tree.links]
        needed = self._needed(members)
        if (
            not needed <= tree.plan.switches
            or 2 * len(views) != len(tree.plan.ports)
            or any(view is None or view.drained for view in views)
            or (
                self._terminals is not None
                and len(pruned(tree.links, self._terminals)) < len(views)
            )
        ):
            return False
        joined = Components(filter(self._graph.may_stay_on, tree.links))
        possible = Components(self._spare(members))
        parts = {(possible.of(each), joined.of(each)) for each in needed}
        return len(parts) == len(dict(parts))

    def _may_promote(self, tree: Installation[Tree], members: Set[int]) -> bool:
        among = self._planned_among
        if self.current and self._needs_drained_links(among):
            return False  # a way round the drain has been found since
        return among <= members and not self._is_pinned(among) and self._serves(tree, among)

    def _is_pinned(self, members: Set[int]) -> bool:
        if self._aside is not None:
            return self._mending.leads_beyond(self._aside, members)
        return self.current is not None and (
            self._mending.must_stay(self.current.plan.ports, members) or self._has_undecided_link()
        )

    def _has_undecided_link(self) -> bool:
        """It may be flooding again already, and a new tree would be planned without it."""
        return self.current is not None and any(map(self._facts.is_undecided, self.current.links))

    def _may_lose_bypassed(self, members: Set[int]) -> bool:
        """Whether a bypass in use may run over a link that probes have yet to find again."""
        return bool(self.current and self._bypasses.in_use(self.current)) and any(
            link not in self._graph.current.links
            and members >= {end.switch for end in link}
            and self._facts.is_undecided(link)
            for link in self._graph.views
        )

    def _spare(self, members: Set[int]) -> list[Link]:
        roomy = members - self._mending.full
        return [k for k in self._graph.current.links if k.a.switch in roomy and k.b.switch in roomy]

    def _replace(self, members: Set[int], now: float) -> None:
        graph, roomy = self._graph, members - self._mending.full
        old = [
            graph.views[k] for k in (self.current.links if self.current else ()) if k in graph.views
        ]
        dead = [
            view.link
            for view in sorted(old, key=lambda view: view.verified)
            if (view.state == "down" or not view.verified)
            and not view.drained
            and {end.switch for end in view.link} <= roomy
        ]
        plan = spanning_tree if self._terminals is None else steiner_tree
        tree = plan(
            self._needed(members), [graph.views[link] for link in self._spare(members)], dead
        )
        self._planned_among = members
        highest, program = self._settings().limits.labels, tree_program(tree, self._id)
        try:
            self._installations.install(
                self, tree, [program], self._mending.links_of(tree), highest, everywhere=True
            )
        except OutOfLabels as error:
            self._note_refusal("labels", f"out of labels: {error}", now)

    def _needs_drained_links(self, members: Set[int]) -> bool:
        """Whether a way round a drain exists, but only through switches that take no rules."""
        if not self._graph.drains:
            return False
        joined, possible = Components(self._spare(members)), self._graph.undrained()
        needed = self._needed(members)
        return len(set(map(joined.of, needed))) > len(set(map(possible.of, needed)))

    def _note_refusal(self, kind: str, cause: str, now: float) -> None:
        self._journal.count("route_refusals", kind)
        whose = f" of {self._service}" if self._service else ""
        text = f"the flood tree{whose} is refused: {cause}"
        self._journal.note_once(("tree", cause), now, "error", "route_refused", text)
        self._retry_at = now + _RETRY_SECONDS

    # Mending

    def _needs_stand_in(self, tree: Installation[Tree], members: Set[int]) -> bool:
        return (
            (self._inherited.has_bypasses() or bool(self._bypasses.in_use(tree)))
            and self._retry_at is None
            and not (self._mending.leads_beyond(tree, members) or self._has_undecided_link())
            and not self._needs_drained_links(members)
            and any(self._mending.next_step(tree.plan, tree, members, bypassed=set()))
        )

    def _mend_aside(self, tree: Installation[Tree], members: Set[int], now: float) -> bool:
        """Take the next step with a tree that has a stand-in, and say whether there is another."""
        if tree is not self.current:
            self._stale = True
            leaving = (each for each in tree.holders if isinstance(each, Ingress))
            if any(
                each.switch in members and self._reconciler.awaits(each, each.switch)
                for each in leaving
            ) or self._mend(tree, members, now):
                return True
            self._installations.promote(tree, now)
        self._aside = None
        self._installations.let_go(tree, self, now)
        return False

    def _adopt(self, members: Set[int], now: float, *, has_no_label: bool = False) -> bool:
        """Carry on with the tree of an earlier controller, if a new one could not replace it."""
        labels = self._inherited.labels
        in_use = Counter(
            labels[each] for each in members - self._ingress_at.keys() if each in labels
        )
        for label, _ in in_use.most_common():
            ports = self._inherited.flooding_ports(label)
            if (
                has_no_label
                or self._mending.must_stay(ports, members)
                or (not self.current and self._needs_drained_links(members))
            ):
                if self.current is None or self.current.label != label:
                    self._installations.adopt_empty(
                        self, Tree(frozenset(), frozenset()), label, now
                    )
                return True
        return False

    def _mend(self, tree: Installation[Tree], members: Set[int], now: float) -> bool:
        """Take the next step, and say whether there may be another."""
        if any(self._reconciler.awaits(tree, dpid) for dpid in members):
            return True
        inherited = self._inherited.flooding_ports(tree.label)
        joining = {
            *self._needed(members),
            *(end.switch for end in inherited if end.switch in members),
        }
        switches = frozenset(tree.plan.switches & self._network.switches.keys() | joining)
        unconfirmed = self._reconciler.unconfirmed.get(tree, ())
        present = frozenset(
            [end for end in tree.plan.ports if end.switch in switches]
            + [end for end in inherited if end.switch in members - tree.plan.switches]
            # A switch that went off control before it answered may still have them.
            + [
                end
                for end in self._cutting
                if end.switch in switches - members and end.switch in unconfirmed
            ]
        )
        bypassed = set() if tree is self._aside else self._mending.bypassed(tree, members)
        cut, added = self._mending.next_step(Tree(switches, present), tree, members, bypassed)
        if switches - tree.plan.switches:
            cut, added = frozenset(), frozenset()  # what newcomers have is taken over first
        ports = present - cut if cut else present | added
        new = Tree(switches.union(end.switch for end in ports), ports)
        self._cutting = cut
        if new == tree.plan and self._mending.links_of(new) == tree.links:
            return False
        had_bypasses = self._bypasses.strip(tree, now)
        if cut or added:
            had_bypasses |= self._inherited.strip_bypasses()
        if had_bypasses and added and not cut:
            new = Tree(switches, present)  # no link is added until they are known to be gone
        self._installations.amend(
            tree, new, tree_program(new, self._id), self._mending.links_of(new)
        )
        # An inherited ingress rule on this label outputs to the tree's ports, and must follow them.
        labels = self._inherited.labels
        inherited_ingresses = members - self._ingress_at.keys()
        self._move_ingresses(tree, {k for k in inherited_ingresses if labels.get(k) == tree.label})
        return True

    def _move_ingresses(self, tree: Installation[Tree], switches: Set[int]) -> None:
        """Point switches at the tree, unless the one that they are on reaches further."""
        reaches_further: dict[object, bool] = {}
        members = self._graph.current.switches
        members -= self._needed(members) - tree.plan.switches
        limit = flood_limit(self._id, self._settings().limits) if self._id else None
        for switch in sorted(self._needed(switches)):
            ingress = self._ingress_at.get(switch)
            old = ingress.target if ingress else self._inherited.labels.get(switch)
            # One that was confirmed on this tree while it had a stand-in has to be confirmed again.
            is_stuck = ingress in self.moving and ingress not in self._reconciler.unconfirmed
            if old is tree and ingress and ingress.limit == limit and not is_stuck:
                continue
            if old not in reaches_further:
                ports = (
                    old.plan.ports
                    if isinstance(old, Installation)
                    else self._inherited.flooding_ports(old)
                )
                # Even if both lead to such a switch, nobody knows which of them it has.
                is_same = old in (tree, tree.label)
                reaches_further[old] = not is_same and bool(self._mending.borders(ports, members))
            if not reaches_further[old]:
                if ingress is None:
                    ingress = self._ingress_at[switch] = Ingress(switch, self._selectors)
                    self._installations.attach(ingress, self)
                ingress.limit = limit
                self._installations.point(ingress, tree)
        for each in self.ingresses:
            self._follow(each)

    def _follow(self, ingress: Ingress) -> None:
        leader = self._ingress_at.get(ingress.switch)
        if leader and leader.target and leader.target is not ingress.target:
            self._installations.point(ingress, leader.target)
