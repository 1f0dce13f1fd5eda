"""What routes ask of each switch, counted from the controller's own rules."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple, Optional

from ryu_app.domain.ids import PortId, make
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
from ryu_app.engine.compile.programs import LabelProgram, direction_program, tree_program
from ryu_app.engine.plan.bypass import plan_bypass
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.plan.mesh import Mesh
from ryu_app.engine.plan.repairs import Choice, RepairPlanner, last_first
from ryu_app.engine.plan.routes import Direction, last_choices
from ryu_app.engine.plan.tree import Tree, spanning_tree
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.view.hosts import Host, Leg
from ryu_app.offline.inventory import Inventory
from ryu_app.openflow.rules import Effect, Failover

# A rule that gets a repair: the ports that are dead by then, its in-port and its effect.
_LastChoice = tuple[PortId, Optional[PortId], int, Effect]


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
        self._groups: dict[int, set[Failover]] = {dpid: set() for dpid in inventory.names}
        self._ports = [end for view in inventory.links for end in view.link]
        links = {view.link: view for view in inventory.links}
        self._mesh = Mesh(RoutingGraph(frozenset(inventory.names), links, None, {}))
        self._bypass_rules: Counter[PortId] = Counter()
        self._repair_rules: Counter[PortId] = Counter()
        self._repair_groups: Counter[int] = Counter()
        self._to_repair: defaultdict[int, set[_LastChoice]] = defaultdict(set)  # by destination
        self.highest_label = 0  # of routes and the tree
        self._add_standing_rules()
        self._add_tree(spanning_tree(inventory.names, inventory.links))

    def add(self, directions: Iterable[Direction]) -> None:
        for direction in directions:
            program = direction_program(direction)
            self._add_program(program)
            last = last_choices(direction) if self._survive > 1 else {}
            repaired = self._to_repair[direction[-1].primary[-1][1].switch]
            switches = {end.switch for end in last}
            entries = (((switch, 0), effect) for switch, effect in program.entries.items())
            for (switch, port), effect in (*entries, *program.steps.items()):
                if (
                    switch in switches
                    and (dead := make(PortId, (switch, last_port(effect)))) in last
                ):
                    repaired.add((dead, last[dead], port, effect))
                elif effect.failover:
                    self._groups[switch].add(effect.failover)

    def needs(self) -> list[Needs]:
        """For every switch, the one with the most rules first. Add no route after this."""
        while self._to_repair:
            self._add_repairs(*self._to_repair.popitem())
        rules, labels, repairs = self._rules.copy(), Counter[int](), Counter[int]()
        for port in self._ports:
            used = self._labels.in_use(port) + self._bypass_rules[port] + self._repair_rules[port]
            rules[port.switch] += used
            repairs[port.switch] += self._repair_rules[port]
            labels[port.switch] = max(labels[port.switch], used)
        groups = {
            dpid: len(each) + self._repair_groups[dpid] for dpid, each in self._groups.items()
        }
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

    def _add_program(self, program: LabelProgram) -> None:
        # With no ceiling, so that a plan can say by how much it overflows.
        label = self._labels.take_lowest(list(program.steps), sys.maxsize)
        self.highest_label = max(self.highest_label, label)
        self._rules.update(program.entries.keys())

    def _add_tree(self, tree: Tree) -> None:
        program, ports = tree_program(tree), tree.ports_by_switch()
        self._add_program(program)
        self._labels.reserve(self.highest_label)
        exits: dict[int, dict[int, Exit]] = {}
        for label, end in enumerate(tree.ports, 1):
            if bypass := plan_bypass(self._mesh, ports, end):
                self._bypass_rules.update(arrives for _, arrives in bypass.hops)
                exits.setdefault(end.switch, {})[end.port] = (bypass.hops[0][0].port, label)
        for switch, effect in with_bypasses(program, exits).effects():
            self._groups[switch].update(effect.bypasses)

    def _add_repairs(self, destination: int, rules: set[_LastChoice]) -> None:
        """Labels here only tell steps apart. No two destinations share a step or its group."""
        planner, labels = RepairPlanner(self._mesh, destination), count(1)
        placed: dict[Choice, Exit] = {}
        steps: dict[tuple[PortId, tuple[Exit, ...]], Exit] = {}
        effects: list[tuple[int, Effect]] = []
        for dead, also_dead, in_port, effect in rules:
            way = planner.repair(dead, also_dead)
            for choice in last_first(way, placed):
                leaves, arrives = choice[0].hop
                onward = tuple([placed[each] for each in choice[1].choices])
                if (arrives, onward) not in steps:
                    steps[arrives, onward] = (leaves.port, next(labels))
                    effects.append((arrives.switch, repair_effect(arrives.port, onward)))
                placed[choice] = steps[arrives, onward]
            effects.append(
                (dead.switch, with_repair(effect, in_port, map(placed.__getitem__, way.choices)))
            )
        self._repair_rules.update(arrives for arrives, _ in steps)
        for switch, buckets in {(switch, effect.failover) for switch, effect in effects}:
            if buckets and buckets[-1].label:
                self._repair_groups[switch] += 1
            elif buckets:
                self._groups[switch].add(buckets)
