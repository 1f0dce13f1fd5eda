"""Shared-risk groups, in the many ways that people write them.

A group that is lost makes two paths look disjoint, so spellings that may be one group are one,
and text that may be a list is split wherever that makes two links share a group.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from topology.formats.cables import Link
from topology.formats.columns import is_risk
from topology.formats.errors import quote, some
from topology.formats.limits import MAX_ITEMS, Quota
from topology.formats.names import skeleton
from topology.formats.numerals import is_blank

_PRINTED = re.compile(r"(?s)(?:frozen)?set\((.*)\)|[\[({](.*)[\])}]")
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,'"{}]+)""")
_SEPARATED = re.compile(r"[^,;|\n]+")
_WORD = re.compile(r"[^\s/+&:]+")
# A word, with the number or letter that follows it in "duct 7", "duct:7" or "duct B".
_NAME = re.compile(r"(?:[^\W\d]{2,40}[ :](?=#?\d|\w(?![^\s/+&:])))?[^\s/+&:]+")
_RANGE = re.compile(r"(.*?)(\d{1,18})(?:-|\u2013|\.\.)\1?(\d{1,18})")
_NUMBERED = re.compile(r"(.*?)(\d{1,18})")
_LONGEST = 4  # words in a name that is looked for inside other text


def combined(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Attributes from several places. Of two with one name the later wins, but risks add up."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        again = name in found and is_risk(name)
        found[f"{name} ({len(found)})" if again else name] = value
    return found


def gather_risks(links: list[Link]) -> list[str]:
    """Leaves each link's groups in the list "srlg", and returns notes on what was assumed."""
    quota = Quota(MAX_ITEMS * 4, "mentions of risk groups")
    listed: dict[Link, list[tuple[str, bool]]] = {}
    for link in links:
        for value in _take_risks(link.attributes):
            for text, whole in _pieces(value):
                quota.take(1 + (0 if whole else sum(map(text.count, " /+&:"))), link.line)
                if not is_blank(text) and text.lower() != "nan":
                    listed.setdefault(link, []).append((text, whole))
    parts = _split(dict.fromkeys(piece for each in listed.values() for piece in each), quota)
    notes = [
        f"Risk groups such as {quote(text)} are read as {some(names)}, each a group. "
        "If that is one name, join its words with _."
        for text, names in list(parts.items())[:1]
    ]
    spellings: dict[tuple[str, ...], str] = {}
    respelt: dict[str, str] = {}
    for link, pieces in listed.items():
        groups = []
        names = [
            n for text, whole in pieces for n in ([text] if whole else parts.get(text, [text]))
        ]
        quota.take(len(names) - len(pieces), link.line)
        for name in names:
            name = re.sub(r"^(\d+)\.0$", r"\1", name)  # a column with gaps is saved as floats
            groups.append(spellings.setdefault(_key(name), name))
            if groups[-1] != name:
                respelt[name] = f"{quote(name)} is read as {quote(groups[-1])}"
        link.add_risks(*groups)
    if respelt:
        notes.append(f"Risk groups that look alike are one: {some(list(respelt.values()), 3)}.")
    return notes


def _key(name: str) -> tuple[str, ...]:
    return tuple(part.lstrip("0") or "0" for part in skeleton(name))


def _take_risks(holder: object) -> Iterator[object]:
    """Removes and yields the values under a heading for risks, however deep they are."""
    if isinstance(holder, dict):
        for name in list(holder):
            if is_risk(str(name)):
                yield holder.pop(name)
            elif isinstance(holder[name], (dict, list)):
                yield from _take_risks(holder[name])
    elif isinstance(holder, list):
        for item in holder:
            yield from _take_risks(item)


def _pieces(value: object) -> Iterator[tuple[str, bool]]:
    """Each name in `value`, and whether it is certainly just one."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, (list, tuple, set)):
        for item in sorted(value, key=str) if isinstance(value, set) else value:
            if isinstance(item, str) and not re.search("[,;|\n]", item):
                yield " ".join(item.split()), True
            else:
                yield from _pieces(item)
    elif value is not None:
        text = str(value).strip()
        if printed := _PRINTED.fullmatch(text):  # a Python list that was saved as text
            text = printed[printed.lastindex or 0].strip("{}")
        if printed and re.search("['\"]", text):
            yield from (
                (item[item.lastindex or 0].strip(), True) for item in _QUOTED.finditer(text)
            )
        else:
            yield from ((" ".join(item[0].split()), False) for item in _SEPARATED.finditer(text))


def _split(pieces: Iterable[tuple[str, bool]], quota: Quota) -> dict[str, list[str]]:
    """The groups in each text that is a list of numbered names, or has a part that another has."""
    names: dict[str, list[str]] = {}
    spans: dict[str, list[tuple[str, int, int]]] = {}
    owned: dict[tuple[str, bool], set[tuple[str, ...]]] = {}
    spelt: dict[tuple[str, ...], str] = {}
    for text, whole in pieces:
        found = [text]
        if not whole:
            found, spans[text] = _names(text)
            names[text] = found
        owned[text.casefold(), whole] = set(map(_key, found))
        spelt.update((_key(name), name) for name in found)
    uses = Counter(key for keys in owned.values() for key in keys)
    numbered = sorted(
        (_key(end[1]), int(end[2]), key)
        for key, name in (spelt.items() if any(spans.values()) else ())
        if (end := _NUMBERED.fullmatch(name[-100:]))
    )
    inside: dict[str, list[str]] = {}  # the names from elsewhere that a text may also hold
    for text, found in names.items():
        if found == [text] and _WORD.fullmatch(text):
            continue
        held = [key for key in map(_key, _readings(text)) if key in spelt]
        for label, low, high in spans[text]:
            start, stop = (bisect_left(numbered, (_key(label), n)) for n in (low, high + 1))
            quota.take(stop - start)
            held += [key for *_, key in numbered[start:stop]]
        others = [key for key in dict.fromkeys(held) if key not in owned[text.casefold(), False]]
        inside[text] = [spelt[key] for key in others]
        uses.update(others)
    parts = {}
    for text, held_names in inside.items():
        found = names[text]
        shared = any(uses[_key(name)] > 1 for name in found)
        listing = not spans[text] and all(re.search(r"\d", name) for name in found)
        if (len(found) > 1 and (shared or listing)) or any(
            _key(name) != _key(text) for name in held_names
        ):
            parts[text] = found + held_names
    return parts


def _names(text: str) -> tuple[list[str], list[tuple[str, int, int]]]:
    """The names that `text` would list, with a range as its two ends, and those ranges."""
    names, spans = [], []
    text = re.sub(r"(?<=\d) (?:-|\u2013|to) (?=\d)", "-", text).replace(" and ", "&")
    for name in _NAME.findall(text):
        span = _RANGE.fullmatch(name) if len(name) < 100 else None
        if span and int(span[2]) < int(span[3]):
            names += [span[1] + span[2], span[1] + span[3]]
            spans += [(label, int(span[2]), int(span[3])) for label in {span[1], ""}]
        elif not is_blank(name):
            names.append(name)
    return names or [text], spans


def _readings(text: str) -> Iterator[str]:
    """Other names that `text` may hold: any run of its words, and "duct 2" in "duct 1/2"."""
    words, label = _WORD.findall(text), ""
    yield text
    for start, word in enumerate(words):
        for stop in range(start, min(start + _LONGEST, len(words))):
            yield " ".join(words[start : stop + 1])
        if word.isdecimal():
            yield f"{label} {word}"
        else:
            label = word[:100].rstrip("0123456789")
