"""What routes ask of each switch, counted from the controller's own rules."""

from __future__ import annotations

import sys
from collections import Counter
from typing import NamedTuple

from ryu_app.domain.settings import Limits
from ryu_app.engine.compile.access import (
    guard_rules,
    host_rules,
    port_rules,
    reflector_rules,
    switch_rules,
)
from ryu_app.engine.compile.programs import LabelProgram, route_programs, tree_program
from ryu_app.engine.plan.tree import spanning_tree
from ryu_app.engine.rollout.labels import Labels
from ryu_app.engine.view.hosts import Host, Leg
from ryu_app.offline.inventory import Inventory
from ryu_app.openflow.rules import Bucket
from topology import Route


class Needs(NamedTuple):
    switch: str
    rules: int
    groups: int
    labels: int  # on its busiest port, since a label is unique only on a port


class Capacity:
    """Assumes one host on each switch, and a flow each way on every route."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._labels = Labels()
        self._rules: Counter[int] = Counter()  # all but the labelled ones, which _labels counts
        self._groups: dict[int, set[tuple[Bucket, ...]]] = {dpid: set() for dpid in inventory.names}
        self._ports = [end for view in inventory.links for end in view.link]
        self.highest_label = 0
        self._add_standing_rules()
        self._add_program(tree_program(spanning_tree(inventory.names, inventory.links)))
        self._labels.reserve(self.highest_label)

    def add(self, route: Route) -> None:
        for program in route_programs(route):
            self._add_program(program)

    def needs(self) -> list[Needs]:
        """For every switch, the one with the most rules first."""
        rules, labels = self._rules.copy(), dict.fromkeys(self._groups, 0)
        for port in self._ports:
            used = self._labels.in_use(port)
            rules[port.switch] += used
            labels[port.switch] = max(labels[port.switch], used)
        every = [
            Needs(name, rules[dpid], len(self._groups[dpid]), labels[dpid])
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
        for switch, effect in program.effects():
            if effect.failover:
                self._groups[switch].add(effect.failover)
