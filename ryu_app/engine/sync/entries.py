"""A switch's groups and meters, which are found by what they do and not by their ids."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Generic, TypeVar

from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import IN_PORT, Action, Effect, Failover, Limit, output

# Groups and meters have no cookie, so these ranges mark ours.
GROUP_IDS = range(0x7477_0000, 0x7478_0000)
METER_IDS = range(0x100, 0x1100)

Content = TypeVar("Content", bound=Hashable)

# By id, since to hash an effect takes longer than the rest. Holding the effect keeps that unique.
_WITH_GROUP: dict[tuple[int, int | None], tuple[Effect, Effect]] = {}
_MOST_KNOWN = 1 << 13


class _Table(Generic[Content]):
    def __init__(self, ids: range) -> None:
        self.present: dict[int, Content] = {}
        self.refused: set[Content] = set()  # rules go without these
        self.lacking: set[Content] = set()  # those, and any whose rules are still catching up
        self.unsent: list[int] = []
        self.touched: set[int] | None = None  # since the audit began, while there is one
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

    def forget(self, contents: Iterable[Content]) -> None:
        """Stop offering these refused entries."""
        for content in list(contents):
            self.refused.discard(content)
            self.lacking.discard(content)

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
        if self.touched is not None:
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
        if self.touched is not None:
            self.touched.add(entry)
        return content

    def correct(self, found: Mapping[int, Content]) -> int:
        """Take what an audit found, and return how many entries were news."""
        touched, self.touched = self.touched or (), None
        ours = {k: v for k, v in found.items() if k in self._range and k not in touched}
        ours.update({k: v for k, v in self.present.items() if k in touched})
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

        Without its group a rule goes without its backups, or else forwards by the first bucket.
        Without its meter it leaves the limiting to the controller.
        """
        if (buckets := effect.failover) is not None:
            group = self.groups.id_for(buckets)
            if group is None and buckets[0].label is None and buckets[-1].label is not None:
                return self.bind(_without_backups(effect))
            key = id(effect), group
            if (known := _WITH_GROUP.get(key)) is None:
                if len(_WITH_GROUP) > _MOST_KNOWN:
                    _WITH_GROUP.clear()
                known = _WITH_GROUP[key] = _with_group(effect, group), effect
            effect = known[0]
        if effect.bypasses:
            ids = {output(each[0].out): self.groups.id_for(each) for each in effect.bypasses}
            actions = (Action("group", k) if (k := ids.get(a)) else a for a in effect.actions)
            effect = effect._replace(actions=tuple(actions), bypasses=())
        if effect.limit is not None:
            return effect._replace(limit=None, meter=self.meters.id_for(effect.limit))
        return effect

    def unbind(self, effect: Effect) -> Effect:
        """An installed effect as it was desired. One of a flood loses its bypasses."""
        groups = self.groups.present
        actions = tuple(
            output(groups[each.value][0].out)
            if each.kind == "group" and groups.get(each.value)
            else each
            for each in effect.actions
        )
        failover, limit = groups.get(effect.group or 0), self.meters.present.get(effect.meter or 0)
        return Effect(
            actions, effect.goto, None, None, failover or None, limit, (), effect.metadata
        )

    def without_backups(self, effect: Effect) -> Effect | None:
        """What was desired before an installed effect got its backups, if it has any."""
        groups = (self.groups.present.get(group) for group in effect.groups())
        if any(buckets and buckets[0].label is None and buckets[-1].label for buckets in groups):
            return _without_backups(self.unbind(effect))
        return None

    def ports_of(self, effect: Effect, in_port: int | None = None) -> set[int]:
        """Every port that an effect, desired or installed, may send to."""
        groups = [effect.failover or (), *(self.groups.present.get(k, ()) for k in effect.groups())]
        outputs = {value for kind, value in effect.actions if kind == "output"}
        if in_port and IN_PORT in outputs:
            outputs.add(in_port)
        return outputs | {bucket.watch for buckets in groups for bucket in buckets}

    def take_additions(self) -> list[m.ToSwitch]:
        groups, meters = self.groups, self.meters
        if not (groups.unsent or meters.unsent):
            return []
        additions: list[m.ToSwitch] = [m.AddGroup(k, groups.present[k]) for k in groups.unsent]
        additions += [
            m.AddMeter(k, (its := meters.present[k]).rate, its.in_kbits) for k in meters.unsent
        ]
        groups.unsent, meters.unsent = [], []
        return additions

    def remove_unused(self, effects: Collection[Effect]) -> list[m.ToSwitch]:
        """Deleting a group or a meter deletes its rules, so `effects` must list every user."""
        used = {effect.group for effect in effects}
        used.update(*(effect.groups() for effect in effects if effect.goto and effect.actions[1:]))
        groups = self.groups.keep_only(used)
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


def _without_backups(effect: Effect) -> Effect:
    if effect.failover is None:
        return effect
    own = tuple(each for each in effect.failover if each.label is None)
    return effect._replace(failover=own) if len(own) > 1 else _with_group(effect, None)


def _with_group(effect: Effect, group: int | None) -> Effect:
    assert effect.failover is not None
    if group is None:
        return effect._replace(actions=effect.actions + effect.failover[0].actions(), failover=None)
    return _installed(
        effect.actions, effect.goto, group, None, None, effect.limit, (), effect.metadata
    )


# Equal rules should be one object, and every switch numbers its groups alike.
_installed = lru_cache(maxsize=1 << 15)(Effect)
