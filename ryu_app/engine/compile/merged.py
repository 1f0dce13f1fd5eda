"""The compiler for merged routes, whose label is swapped at every hop.

Such a route goes the same ways as under one label. But each of its steps is known by its port and
by the steps that it leads to, so routes that go on alike from some port have one rule there.
"""

from __future__ import annotations

from collections.abc import Callable

from ryu_app.domain.ids import PortId
from ryu_app.engine.compile.backups import Exit, repair_effect
from ryu_app.engine.compile.programs import labelling
from ryu_app.engine.plan.routes import Direction, Hop
from ryu_app.openflow.rules import Effect, forward

# The first whose port is live is taken. With none, the packet has arrived.
Exits = tuple[Exit, ...]
LabelOf = Callable[[PortId, Exits], int]


def merge(direction: Direction, label_of: LabelOf) -> Exits:
    """Ask for the label of every step, each after those it leads to. Returns the way in."""
    onward: Exits = ()
    for primary, secondary in reversed(direction):
        if not secondary:
            onward = _along(primary, onward, label_of)
            continue
        # For each hop of the primary, what to do if it is dead: the secondary, or crankback.
        or_else = [_along(secondary, onward, label_of)]
        for leaves, arrives in primary[:-1]:
            or_else.append(((arrives.port, label_of(leaves, or_else[-1])),))
        for leaves, arrives in reversed(primary):
            onward = ((leaves.port, label_of(arrives, onward)), *or_else.pop())
    return onward


def merged_entry(exits: Exits, service: int) -> Effect:
    """What an ingress rule does to put a packet on them."""
    port, label = exits[0]
    return labelling(repair_effect(0, exits) if exits[1:] else forward(port), label, service)


def _along(path: tuple[Hop, ...], onward: Exits, label_of: LabelOf) -> Exits:
    for leaves, arrives in reversed(path):
        onward = ((leaves.port, label_of(arrives, onward)),)
    return onward
