"""The compiler: functions from a plan to label programs.

A label program is what one label does throughout the network: failover, crankback or flooding. A
route has two, one for each direction, and the flood tree has one. A program holds no label, so the
label can be chosen afterwards and all routes can share their groups.

A program belongs to one `service`: the id of a circuit or a segment, or 0 for the default segment.
Only its last steps know which, and they hand the packet to that service's delivery rules alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ryu_app.domain.ids import PortId, make
from ryu_app.domain.intents import RouteLimits
from ryu_app.engine.compile.pipeline import DELIVERY, LABEL, SERVICE_DELIVERY, label_selectors
from ryu_app.engine.plan.routes import Direction, Hop, StretchHops, directions_of
from ryu_app.engine.plan.tree import Tree
from ryu_app.openflow.rules import (
    IN_PORT,
    POP,
    PUSH,
    Action,
    Bucket,
    Effect,
    Limit,
    Rule,
    forward,
    output,
)
from topology import Route

DELIVER = Effect((POP,), goto=DELIVERY)
# A service's frame keeps the tag, which holds its priority. No label has this id.
_BLANK = Action("set_vlan", 1)


@lru_cache(maxsize=1 << 13)
def delivery(service: int) -> Effect:
    """The step that takes a packet off its label."""
    return Effect((_BLANK,), SERVICE_DELIVERY, metadata=service) if service else DELIVER


def then_deliver(actions: Iterable[Action], service: int) -> Effect:
    last = delivery(service)
    return last._replace(actions=(*actions, *last.actions))


class LabelProgram(NamedTuple):
    entries: dict[int, Effect]  # by switch: what to do with a packet that has just been labelled
    steps: dict[PortId, Effect]  # what to do with a labelled packet that arrives at a port
    service: int = 0
    priority: int = LABEL.priority

    def rules(self, label: int) -> list[Rule]:
        selectors = label_selectors(label, self.priority)
        return [(switch, selectors[port], effect) for (switch, port), effect in self.steps.items()]

    def effects(self) -> Iterator[tuple[int, Effect]]:
        """Each with its switch."""
        yield from self.entries.items()
        yield from ((end.switch, effect) for end, effect in self.steps.items())

    def entry(self, switch: int, label: int) -> Effect:
        """What an ingress rule does to put a packet on this program."""
        return labelling(self.entries[switch], label, self.service)


def labelling(effect: Effect, label: int, service: int) -> Effect:
    """An effect that first puts a label on. A service's end has given the frame a tag already."""
    tagging = _tagging(label)[1:] if service else _tagging(label)
    return make(Effect, (tagging + effect.actions, *effect[1:]))


def route_programs(plan: Route, service: int = 0) -> list[LabelProgram]:
    """The one from the route's source, and the one back."""
    return [direction_program(direction, service) for direction in directions_of(plan)]


def direction_program(direction: Direction, service: int = 0) -> LabelProgram:
    steps: dict[PortId, Effect] = {}
    onward = delivery(service)
    for stretch in reversed(direction):
        onward = _add_stretch(steps, stretch, onward)
    leaves, _ = direction[0].primary[0]
    return make(LabelProgram, ({leaves.switch: onward}, steps, service, LABEL.priority))


def tree_program(tree: Tree, service: int = 0) -> LabelProgram:
    # A switch never outputs to a packet's in-port, so one effect serves all its tree ports.
    flood = {
        switch: then_deliver(map(output, ports), service)
        for switch, ports in tree.ports_by_switch().items()
    }
    return LabelProgram(flood, {end: flood[end.switch] for end in sorted(tree.ports)}, service)


def policer(limits: RouteLimits) -> Limit | None:
    """The meter that all ingress rules of a booking share on a switch."""
    return Limit(0, limits.kbps, False, limits.booking.id, True) if limits.booking else None


def metered(entry: Effect, limit: Limit) -> Effect:
    """An ingress rule's effect with a meter. A policer's rule also says whose it is."""
    return entry._replace(limit=limit, metadata=limit.service if limit.in_kbits else entry.metadata)


def floods(effect: Effect) -> bool:
    """Whether an installed step belongs to a tree. A route's last step sends nothing on."""
    return effect.goto in (DELIVERY, SERVICE_DELIVERY) and len(effect.actions) > 1


def label_pushed(effect: Effect) -> int | None:
    """The label that an installed ingress rule puts on."""
    return next((value for kind, value in effect.actions if kind == "set_vlan"), None)


def _add_stretch(steps: dict[PortId, Effect], stretch: StretchHops, onward: Effect) -> Effect:
    """Add the steps that lead to `onward`, and return the effect that enters the stretch."""
    primary, secondary = stretch
    if not secondary:
        return forward(_add_plain_path(steps, primary, onward))
    detour = _add_plain_path(steps, secondary, onward)
    first, behind = primary[0]
    if len(primary) > 1:
        steps[first] = forward(detour)  # what has cranked all the way back
    for ahead, arrives in primary[1:]:
        steps[behind] = _forward_or_turn(ahead.port, behind.port)
        if arrives != primary[-1][1]:  # nothing comes back from the end
            steps[ahead] = forward(behind.port)  # crankback
        behind = arrives
    steps[behind] = onward
    return _either(first.port, detour)


def _add_plain_path(steps: dict[PortId, Effect], path: tuple[Hop, ...], onward: Effect) -> int:
    """Add the steps of a path with no failover, and return the port where it starts."""
    first, behind = path[0]
    for ahead, arrives in path[1:]:
        steps[behind] = forward(ahead.port)
        behind = arrives
    steps[behind] = onward
    return first.port


# Cached so that the many equal rules of a large network are one object.
@lru_cache(maxsize=1 << 12)
def _tagging(label: int) -> tuple[Action, ...]:
    return PUSH, Action("set_vlan", label)


@lru_cache(maxsize=1 << 12)
def _either(first: int, second: int) -> Effect:
    return Effect(failover=(Bucket(first, first), Bucket(second, second)))


@lru_cache(maxsize=1 << 12)
def _forward_or_turn(ahead: int, behind: int) -> Effect:
    # A switch silently drops a plain output to the in-port.
    return Effect(failover=(Bucket(ahead, ahead), Bucket(behind, IN_PORT)))
