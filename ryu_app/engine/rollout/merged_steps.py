"""The steps that merged routes share: their labels, and how many routes use each.

An installation holds every step of its own, and states all their rules. So it is confirmed, refused
and removed like any other, and a step goes with its last user. A last step names the circuit or
segment that it delivers to, so no step serves two of those.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ryu_app.domain.ids import PortId
from ryu_app.engine.compile.backups import repair_effect
from ryu_app.engine.compile.merged import Exits, merge
from ryu_app.engine.compile.pipeline import MERGED, label_selector
from ryu_app.engine.plan.routes import Direction
from ryu_app.engine.rollout.inheritance import Inheritance
from ryu_app.engine.rollout.labels import Labels, OutOfLabels
from ryu_app.openflow.rules import Effect, Rule

_Key = tuple[PortId, object]  # with its exits, or with its service if it has none


class MergedStep:
    __slots__ = ("key", "label", "rule", "users")

    def __init__(self, key: _Key, label: int, effect: Effect) -> None:
        (switch, port), _ = self.key = key
        self.label = label
        self.rule: Rule = switch, label_selector(port, label, MERGED.priority), effect
        self.users = 0


class Merged(NamedTuple):
    steps: list[MergedStep]
    ways_in: dict[int, Exits]  # by ingress switch
    service: int


class MergedSteps:
    def __init__(self, labels: Labels, inheritance: Inheritance) -> None:
        self._labels = labels
        self._inheritance = inheritance
        self._known: dict[_Key, MergedStep] = {}

    def take(self, directions: Iterable[Direction], service: int, highest: int) -> Merged:
        """Raises `OutOfLabels`, leaving nothing behind."""
        merged, known = Merged([], {}, service), self._known

        def label_of(at: PortId, exits: Exits) -> int:
            key = at, exits or service
            if (step := known.get(key)) is None:
                effect = repair_effect(at.port, exits, service)
                if label := self._inherited(at, effect):
                    self._labels.take((at,), label)
                label = label or self._labels.take_lowest((at,), highest)
                step = known[key] = MergedStep(key, label, effect)
            step.users += 1
            merged.steps.append(step)
            return step.label

        try:
            for direction in directions:
                merged.ways_in[direction[0].primary[0][0].switch] = merge(direction, label_of)
        except OutOfLabels:
            self.release(merged, was_written=False)
            raise
        return merged

    def release(self, merged: Merged, *, was_written: bool = True) -> None:
        for step in merged.steps:
            step.users -= 1
            if not step.users:
                del self._known[step.key]
                if was_written:
                    self._labels.release(step.key[:1], step.label)
                else:
                    self._labels.give_back(step.key[0], step.label)

    def has_any(self) -> bool:
        return bool(self._known)

    def has_inherited(self, dpid: int) -> bool:
        return dpid in self._inheritance.merged

    def first_label(self, direction: Direction, service: int) -> int:
        """The one that leads into a direction whose steps are all there already; or else 0."""

        def label_of(at: PortId, exits: Exits) -> int:
            step = self._known.get((at, exits or service))
            return (
                step.label if step else self._inherited(at, repair_effect(at.port, exits, service))
            )

        return merge(direction, label_of)[0][1]

    def _inherited(self, at: PortId, effect: Effect) -> int:
        found = self._inheritance.merged.get(at.switch)
        label = found.get((at.port, effect), 0) if found else 0
        return 0 if label and self._labels.is_taken(at, label) else label
