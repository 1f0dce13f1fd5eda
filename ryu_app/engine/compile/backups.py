"""The compiler for repairs and bypasses, and for the buckets that lead to them.

Such a bucket is a *backup*. It sets a label, which no bucket of a route or of the tree does, and it
follows all of theirs. So a rule without its backups is the rule that it was before it got them.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

from ryu_app.engine.compile.pipeline import BYPASS
from ryu_app.engine.compile.programs import LabelProgram, delivery, then_deliver
from ryu_app.engine.plan.bypass import Bypass
from ryu_app.openflow.rules import IN_PORT, Action, Bucket, Effect, output

# A port to leave by, and the label that the switch behind it expects.
Exit = tuple[int, int]


def repair_effect(in_port: int, exits: Iterable[Exit], service: int = 0) -> Effect:
    """With no exits, the packet has arrived."""
    buckets = tuple([_backup(in_port, *each) for each in exits])
    if len(buckets) > 1:
        return Effect((), None, None, None, buckets)
    return _swapping(buckets[0]) if buckets else delivery(service)


def last_port(effect: Effect) -> int:
    """The last choice of one of a route's rules, or 0 for one that delivers."""
    return effect.failover[-1].watch if effect.failover else effect.actions[0].value


def with_repair(effect: Effect, in_port: int, exits: Iterable[Exit]) -> Effect:
    """One of a route's rules, with the repair for its last port."""
    buckets = effect.failover or (_plain(last_port(effect)),)
    first = buckets[0].watch  # by then it is known to be dead
    backups = tuple([_backup(in_port, *each) for each in exits if each[0] != first])
    return _grouped(buckets + backups) if backups else effect


def with_repairs(
    program: LabelProgram, exits: Mapping[tuple[int, int], list[Exit]]
) -> LabelProgram:
    """The rules of a route's program that have one of some ports last, with their repairs."""
    return LabelProgram(
        {
            switch: with_repair(effect, 0, more)
            for switch, effect in program.entries.items()
            if (more := exits.get((switch, last_port(effect)))) is not None
        },
        {
            at: with_repair(effect, at.port, more)
            for at, effect in program.steps.items()
            if (more := exits.get((at.switch, last_port(effect)))) is not None
        },
        program.service,
    )


def with_bypasses(program: LabelProgram, exits: Mapping[int, Mapping[int, Exit]]) -> LabelProgram:
    """The part of a tree's program on some switches, with the bypass for each of their ports."""

    def backed(switch: int, in_port: int, effect: Effect) -> Effect:
        # A port may be out of service and still receive. Its own frames must not be sent round it.
        groups = tuple(
            (_plain(port), _backup(in_port, *way_round))
            for port, way_round in sorted(exits[switch].items())
            if port != in_port
        )
        return effect._replace(bypasses=groups)

    return LabelProgram(
        {at: backed(at, 0, old) for at, old in program.entries.items() if at in exits},
        {at: backed(*at, old) for at, old in program.steps.items() if at.switch in exits},
        program.service,
    )


def bypass_program(bypass: Bypass, tree_label: int, service: int = 0) -> LabelProgram:
    """Every step names its segment, so that a takeover knows whose it is."""
    steps = {}
    for _, at in bypass.hops:
        onward = [leaves.port for leaves, _ in bypass.hops[1:] if leaves.switch == at.switch]
        actions = [_leaving(at.port, port) for port in onward]
        if (ports := bypass.floods.get(at.switch)) is None:
            steps[at] = Effect(tuple(actions), metadata=service or None)
            continue
        if ports:
            actions += [Action("set_vlan", tree_label), *(_leaving(at.port, p) for p in ports)]
        steps[at] = then_deliver(actions, service)
    return LabelProgram({}, steps, service, BYPASS.priority)


def _leaving(in_port: int, port: int) -> Action:
    return output(IN_PORT if port == in_port else port)


def _backup(in_port: int, port: int, label: int) -> Bucket:
    return _bucket(port, IN_PORT if port == in_port else port, label)


def _plain(port: int) -> Bucket:
    return _bucket(port, port, None)


# Cached so that the many equal rules of a large network are one object.
_bucket = lru_cache(maxsize=1 << 16)(Bucket)


@lru_cache(maxsize=1 << 14)
def _swapping(bucket: Bucket) -> Effect:
    return Effect(bucket.actions())


@lru_cache(maxsize=1 << 12)
def _grouped(buckets: tuple[Bucket, ...]) -> Effect:
    return Effect(failover=buckets)
