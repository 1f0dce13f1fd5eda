"""A switch's groups and meters, which are found by what they do and not by their ids."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import Effect, Failover, Limit, output

# Groups and meters have no cookie, so these ranges mark ours.
GROUP_IDS = range(0x7477_0000, 0x7478_0000)
METER_IDS = range(0x100, 0x1100)

Content = TypeVar("Content", bound=Hashable)


class _Table(Generic[Content]):
    def __init__(self, ids: range) -> None:
        self.present: dict[int, Content] = {}
        self.refused: set[Content] = set()  # rules go without these
        self.lacking: set[Content] = set()  # those, and any whose rules are still catching up
        self.unsent: list[int] = []
        self.touched: set[int] = set()  # since the audit began
        self._range = ids
        self._ids: dict[Content, int] = {}
        self._cursor = 0

    def id_for(self, content: Content) -> int | None:
        """The id of such an entry, made if need be; None if the switch will not have it."""
        if self.refused and content in self.refused:
            return None
        if (found := self._ids.get(content)) is not None:
            return found
        new = self._add(content)
        if new is None:
            self._give_up(content)
        else:
            self._ids[content] = new
        return new

    def refuse(self, entry: int) -> bool:
        """Returns whether that is news."""
        return entry in self.present and self._give_up(self._remove(entry))

    def try_again(self) -> None:
        """Offer each refused entry anew. No rule names it until the switch has taken it."""
        for content in self.refused:
            self._add(content)

    def accept(self, entries: Iterable[int]) -> set[Content]:
        """Of these entries, which the switch has, the ones that it had refused before."""
        found = {self.present[k]: k for k in entries if self.present.get(k) in self.refused}
        self._ids.update(found)
        self.refused.difference_update(found)
        return set(found)

    def _give_up(self, content: Content) -> bool:
        is_news = content not in self.refused
        self.refused.add(content)
        self.lacking.add(content)
        return is_news

    def _add(self, content: Content) -> int | None:
        if len(self.present) == len(self._range):
            return None
        while (new := self._range[self._cursor]) in self.present:
            self._cursor = (self._cursor + 1) % len(self._range)
        self.present[new] = content
        self.unsent.append(new)
        self.touched.add(new)
        return new

    def drop_unsent(self) -> None:
        while self.unsent:
            self._remove(self.unsent.pop())

    def keep_only(self, used: Collection[int | None]) -> list[int]:
        unused = [entry for entry in self.present if entry not in used]
        for entry in unused:
            self._remove(entry)
        return unused

    def _remove(self, entry: int) -> Content:
        content = self.present.pop(entry)
        if self._ids.get(content) == entry:
            del self._ids[content]
        self.touched.add(entry)
        return content

    def correct(self, found: Mapping[int, Content]) -> int:
        """Take what an audit found, and return how many entries were news."""
        ours = {k: v for k, v in found.items() if k in self._range and k not in self.touched}
        ours.update({k: v for k, v in self.present.items() if k in self.touched})
        if ours == self.present:
            return 0
        news = {entry for entry, _ in ours.items() ^ self.present.items()}
        self.present = ours
        kept = {content: k for content, k in self._ids.items() if ours.get(k) == content}
        self._ids = {content: k for k, content in sorted(ours.items())} | kept
        return len(news)


class Entries:
    def __init__(self) -> None:
        self.groups: _Table[Failover] = _Table(GROUP_IDS)
        self.meters: _Table[Limit] = _Table(METER_IDS)

    def bind(self, effect: Effect) -> Effect:
        """A desired effect as this switch can hold it.

        Without its group a rule still forwards, by the first bucket. Without its meter it
        leaves the limiting to the controller.
        """
        if effect.failover is not None:
            effect = _with_group(effect, self.groups.id_for(effect.failover))
        if effect.limit is not None:
            return effect._replace(limit=None, meter=self.meters.id_for(effect.limit))
        return effect

    def ports_of(self, effect: Effect) -> set[int]:
        """Every port that an effect, desired or installed, may send to."""
        buckets = effect.failover or self.groups.present.get(effect.group or 0, ())
        outputs = {value for kind, value in effect.actions if kind == "output"}
        return outputs | {bucket.watch for bucket in buckets}

    def take_additions(self) -> list[m.ToSwitch]:
        groups, meters = self.groups, self.meters
        if not (groups.unsent or meters.unsent):
            return []
        additions: list[m.ToSwitch] = [m.AddGroup(k, groups.present[k]) for k in groups.unsent]
        additions += [m.AddMeter(k, meters.present[k].rate) for k in meters.unsent]
        groups.unsent, meters.unsent = [], []
        return additions

    def remove_unused(self, effects: Collection[Effect]) -> list[m.ToSwitch]:
        """Deleting a group or a meter deletes its rules, so `effects` must list every user."""
        groups = self.groups.keep_only({effect.group for effect in effects})
        meters = self.meters.keep_only({effect.meter for effect in effects})
        return [*map(m.DeleteGroup, groups), *map(m.DeleteMeter, meters)]

    def start_audit(self) -> None:
        self.groups.touched = set(self.groups.unsent)
        self.meters.touched = set(self.meters.unsent)

    def drop_unsent(self) -> None:
        """Forget entries that were given an id only to compare a rule."""
        self.groups.drop_unsent()
        self.meters.drop_unsent()

    def start_over(self) -> None:
        """A new connection may be to new firmware. Groups are tried again at every audit."""
        self.meters.refused.clear()
        self.drop_unsent()


@lru_cache(maxsize=1 << 14)
def _with_group(effect: Effect, group: int | None) -> Effect:
    assert effect.failover is not None
    if group is None:
        return Effect(
            (*effect.actions, output(effect.failover[0].out)), effect.goto, limit=effect.limit
        )
    return Effect(effect.actions, effect.goto, group, limit=effect.limit)
