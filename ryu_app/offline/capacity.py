"""What routes ask of each switch, counted from the controller's own rules.

Routes may be added to several copies of a `Capacity`, which are then summed. Only labels depend on
the order of the routes, so a route leaves `Claim`s, and one copy takes them all in turn.

Repairs are counted last. So are the steps of merged routes, if there are too few labels for one
each. No two destinations share a step of either kind, so each is counted by itself.
"""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from operator import itemgetter
from typing import NamedTuple, Optional

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Limits
from ryu_app.engine.compile.access import (
    guard_rules,
    host_rules,
    port_rules,
    reflector_rules,
    switch_rules,
)
from ryu_app.engine.compile.backups import (
    Exit,
    last_port,
    repair_effect,
    with_bypasses,
    with_repair,
)
from ryu_app.engine.compile.merged import Exits, merge
from ryu_app.engine.compile.programs import LabelProgram, direction_program, tree_program
from ryu_app.engine.plan.bypass import plan_bypass
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.plan.mesh import Mesh
from ryu_app.engine.plan.repairs import Choice, RepairPlanner, last_first
from ryu_app.engine.plan.routes import Direction, ends_of, last_choices
from ryu_app.engine.plan.tree import Tree, spanning_tree
from ryu_app.engine.rollout.labels import FIRST_LABEL, Labels, below_reserve
from ryu_app.engine.view.hosts import Host, Leg
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.kept_routes import KeptRoutes
from ryu_app.offline.workers import share
from ryu_app.openflow.rules import Effect, Failover

# A rule of a route, with port 0 for an entry, and another port that is dead if it needs a repair.
_Rule = tuple[PortId, Effect, Optional[PortId]]
_LastChoices = dict[PortId, Optional[PortId]]
# A direction's first switch, and the numbers of the ports on which it needs one label.
Claim = tuple[int, list[int]]

# On one port. The controller keeps the last sixteenth back, so that routes can be replaced.
LABELS_FOR_MERGED = below_reserve(Limits().labels) - FIRST_LABEL


class RouteRules:
    """The different rules of routes. They go by number, as each comes up thousands of times."""

    def __init__(self) -> None:
        self.rules: list[_Rule] = []
        self.last_ports: list[PortId] = []
        self.unrepaired: set[int] = set()
        self.repaired: defaultdict[int, set[int]] = defaultdict(set)  # by destination
        self._numbers: dict[_Rule, int] = {}

    def add(self, program: LabelProgram, destination: int, last: _LastChoices) -> None:
        numbers, last_ports, repaired = self._numbers, self.last_ports, self.repaired[destination]
        entries = [(PortId(switch, 0), effect) for switch, effect in program.entries.items()]
        for at, effect in chain(entries, program.steps.items()):
            number = numbers.get((at, effect, None)) or self._number((at, effect, None))
            if (dead := last_ports[number]) not in last:
                self.unrepaired.add(number)
            elif also_dead := last[dead]:
                repaired.add(self._number((at, effect, also_dead)))
            else:
                repaired.add(number)

    def update(self, other: RouteRules) -> None:
        ours = list(map(self._number, other.rules)).__getitem__
        self.unrepaired.update(map(ours, other.unrepaired))
        for destination, numbers in other.repaired.items():
            self.repaired[destination].update(map(ours, numbers))

    def _number(self, rule: _Rule) -> int:
        if rule not in self._numbers:
            self._numbers[rule] = len(self.rules)
            self.rules.append(rule)
            self.last_ports.append(PortId(rule[0].switch, last_port(rule[1])))
        return self._numbers[rule]


class _Steps:
    """The rules and groups of repairs, or of merged routes, for the destinations done so far."""

    def __init__(self) -> None:
        self.done: set[int] = set()
        self.rules: Counter[PortId] = Counter()
        self.own_groups: Counter[int] = Counter()  # by switch; they hold a destination's label
        self.shared_groups: set[tuple[int, Failover]] = set()

    def count(
        self, add: Callable[[_Steps, int], None], destinations: list[int], jobs: int
    ) -> Iterator[None]:
        """Have each destination added, and yield once for each."""
        if jobs == 1:
            return map(partial(add, self), destinations)
        part = _Steps()
        return share(partial(add, part), destinations, jobs, part._itself, self._update)

    def _itself(self) -> _Steps:
        return self

    def _update(self, other: _Steps) -> None:
        self.done |= other.done
        self.rules.update(other.rules)
        self.own_groups.update(other.own_groups)
        self.shared_groups |= other.shared_groups


class Needs(NamedTuple):
    switch: str
    rules: int
    groups: int
    labels: int  # on its busiest port, since a label is unique only on a port
    repair_rules: int = 0  # among `rules`; all that are wanted, even past `limits.repair_rules`


class Capacity:
    """Assumes one host on each switch, and a flow each way on every route."""

    def __init__(self, inventory: Inventory, survive: int = 2) -> None:
        self._inventory = inventory
        self._survive = survive
        self._labels = Labels()
        self._rules: Counter[int] = Counter()  # all but those that match a label
        self._tree_groups: set[tuple[int, Failover]] = set()
        self._ports = [end for view in inventory.links for end in view.link]
        links = {view.link: view for view in inventory.links}
        self._mesh = Mesh(RoutingGraph(frozenset(inventory.names), links, None, {}))
        self._tree_rules: Counter[PortId] = Counter()
        self._bypass_rules: Counter[PortId] = Counter()
        self._port_numbers = {port: number for number, port in enumerate(self._ports)}
        self.route_rules = RouteRules()
        self.routes = KeptRoutes(list(links))
        self._repairs, self._merged = _Steps(), _Steps()
        self.highest_label = 0  # of routes and the tree
        self._add_standing_rules()
        self._add_tree(spanning_tree(inventory.names, inventory.links))

    def add(self, direction: Direction) -> Claim:
        """Count one direction of a route, except for what `take` does with the claim."""
        program, (source, destination) = direction_program(direction), ends_of(direction)
        last = last_choices(direction) if self._survive > 1 else {}
        self.route_rules.add(program, destination, last)
        return source, list(map(self._port_numbers.__getitem__, program.steps))

    def take(self, claim: Claim) -> None:
        """Count a direction's ingress rule, and give it a label."""
        self._rules[claim[0]] += 1
        self._take_label(list(map(self._ports.__getitem__, claim[1])))

    @property
    def labels_fit(self) -> bool:
        """Whether each direction of each route can have a label of its own."""
        return self.highest_label <= Limits().labels

    @property
    def to_repair(self) -> list[int]:
        """The destinations whose repairs are yet to be counted."""
        wanted = self.route_rules.repaired
        return [switch for switch in wanted if wanted[switch] and switch not in self._repairs.done]

    @property
    def to_merge(self) -> list[int]:
        """The destinations whose merged routes are yet to be counted."""
        return [switch for switch in self.routes.ends if switch not in self._merged.done]

    def count_repairs(self, jobs: int = 1) -> Iterator[None]:
        """Yield once for each of `to_repair`. Add no route after this."""
        return self._repairs.count(self._add_repairs, self.to_repair, jobs)

    def count_merged(self, jobs: int = 1) -> Iterator[None]:
        """Yield once for each of `to_merge`. Add no route after this."""
        return self._merged.count(self._add_merged, self.to_merge, jobs)

    def needs(self) -> list[Needs]:
        """With a label each: every switch, the one with the most rules first.

        Add no route after this.
        """
        for _ in self.count_repairs():
            pass
        repairs, known = self._repairs, self.route_rules
        groups = {
            (at.switch, effect.failover)
            for at, effect, _ in map(known.rules.__getitem__, known.unrepaired)
            if effect.failover
        }
        own = Counter({port: self._labels.in_use(port) for port in self._ports})
        return self._needs(own, groups, repairs, repairs.rules)

    def merged_needs(self) -> list[Needs]:
        """Like `needs`, with every route merged, and so with no repairs."""
        for _ in self.count_merged():
            pass
        return self._needs(self._tree_rules, set(), self._merged, Counter())

    def _needs(
        self,
        labelled: Counter[PortId],
        shared_groups: set[tuple[int, Failover]],
        steps: _Steps,
        for_repairs: Counter[PortId],
    ) -> list[Needs]:
        rules, labels, repairs = self._rules.copy(), Counter[int](), Counter[int]()
        for port in self._ports:
            used = labelled[port] + self._bypass_rules[port] + steps.rules[port]
            rules[port.switch] += used
            repairs[port.switch] += for_repairs[port]
            labels[port.switch] = max(labels[port.switch], used)
        shared = self._tree_groups | shared_groups | steps.shared_groups
        groups = steps.own_groups + Counter(map(itemgetter(0), shared))
        every = [
            Needs(name, rules[dpid], groups[dpid], labels[dpid], repairs[dpid])
            for dpid, name in self._inventory.names.items()
        ]
        return sorted(every, key=lambda needs: -needs.rules)

    def _add_standing_rules(self) -> None:
        limits = Limits()
        rules = [rule for end in self._ports for rule in port_rules(end, "fabric", limits)]
        rules += [rule for end in self._ports for rule in guard_rules(end, "fabric", limits)]
        for switch in self._inventory.names:
            edge = self._inventory.free_port(switch)
            rules += switch_rules(switch, [edge.port], limits) + reflector_rules(switch)
            rules += port_rules(edge, "edge", limits) + guard_rules(edge, "edge", limits)
            rules += host_rules(Host(0, edge, {0: edge}, {edge: Leg(0)}, switch=switch))
        self._rules.update(switch for switch, _, _ in rules)

    def _take_label(self, ports: list[PortId]) -> None:
        # With no ceiling, so that a plan can say by how much it overflows.
        label = self._labels.take_lowest(ports, sys.maxsize)
        self.highest_label = max(self.highest_label, label)

    def _add_tree(self, tree: Tree) -> None:
        program, ports = tree_program(tree), tree.ports_by_switch()
        self._take_label(list(program.steps))
        self._tree_rules.update(program.steps.keys())
        self._rules.update(program.entries.keys())
        self._labels.reserve(self.highest_label)
        exits: dict[int, dict[int, Exit]] = {}
        for label, end in enumerate(tree.ports, 1):
            if bypass := plan_bypass(self._mesh, ports, end):
                self._bypass_rules.update(arrives for _, arrives in bypass.hops)
                exits.setdefault(end.switch, {})[end.port] = (bypass.hops[0][0].port, label)
        for switch, effect in with_bypasses(program, exits).effects():
            self._tree_groups.update((switch, buckets) for buckets in effect.bypasses)

    def _add_repairs(self, total: _Steps, destination: int) -> None:
        """Labels here only tell steps apart."""
        planner, known = RepairPlanner(self._mesh, destination), self.route_rules
        by_failure = defaultdict(list)
        for number in known.repaired[destination]:
            at, effect, also_dead = known.rules[number]
            by_failure[known.last_ports[number], also_dead].append((at.port, effect))
        placed: dict[Choice, Exit] = {}
        steps: dict[tuple[PortId, tuple[Exit, ...]], Exit] = {}
        groups: set[tuple[int, Failover | None]] = set()
        for (dead, also_dead), rules in by_failure.items():
            way = planner.repair(dead, also_dead)
            for choice in last_first(way, placed):
                leaves, arrives = choice[0].hop
                onward = tuple(map(placed.__getitem__, choice[1].choices))
                fresh = (leaves.port, len(steps) + 1)
                placed[choice] = step = steps.setdefault((arrives, onward), fresh)
                if step is fresh and len(onward) > 1:  # with one way on, a step needs no group
                    groups.add((arrives.switch, repair_effect(arrives.port, onward).failover))
            exits = [placed[each] for each in way.choices]
            for in_port, effect in rules:
                groups.add((dead.switch, with_repair(effect, in_port, exits).failover))
        total.done.add(destination)
        total.rules.update(map(itemgetter(0), steps))
        for switch, buckets in groups:
            if buckets and buckets[-1].label:
                total.own_groups[switch] += 1
            elif buckets:
                total.shared_groups.add((switch, buckets))

    def _add_merged(self, total: _Steps, destination: int) -> None:
        """Labels here only tell steps apart."""
        steps: defaultdict[tuple[PortId, Exits], int] = defaultdict(count(1).__next__)
        entries = [
            (PortId(ends_of(direction)[0], 0), merge(direction, lambda *step: steps[step]))
            for direction in self.routes.towards(destination)
        ]
        # A group depends on the in-port only if one of its two buckets turns back.
        groups = {
            (switch, exits, port if port in (exits[0][0], exits[1][0]) else 0)
            for (switch, port), exits in chain(steps, entries)
            if len(exits) > 1
        }
        total.done.add(destination)
        total.rules.update(map(itemgetter(0), steps))
        total.own_groups.update(map(itemgetter(0), groups))
