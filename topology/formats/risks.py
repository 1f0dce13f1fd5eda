"""Shared-risk groups, in the many ways that people write them.

A group that is lost makes two paths look disjoint, so spellings that may be one group are one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from topology.formats.cables import Link
from topology.formats.columns import is_risk
from topology.formats.errors import quote, some
from topology.formats.limits import MAX_ITEMS, Quota
from topology.formats.names import skeleton
from topology.formats.numerals import is_blank

_PRINTED = re.compile(r"(?s)(?:frozen)?set\((.*)\)|[\[({](.*)[\])}]")
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,'"{}]+)""")
_SEPARATED = re.compile(r"[^,;|\n]+")
_WORD = re.compile(r"[^\s/+&]+")


def gather_risks(links: list[Link]) -> list[str]:
    """Leaves each link's groups in the list "srlg", and returns notes on what was assumed."""
    quota = Quota(MAX_ITEMS * 4, "mentions of risk groups")
    listed: dict[Link, list[str]] = {}
    loose: dict[str, None] = {}  # text that may be one name or several
    for link in links:
        for heading in list(filter(is_risk, link.attributes)):
            for text, whole in _pieces(link.attributes.pop(heading)):
                quota.take(1 if whole else text.count(" ") + 1, link.line)
                if not is_blank(text) and text.lower() != "nan":
                    listed.setdefault(link, []).append(text)
                    if not whole and not _WORD.fullmatch(text):
                        loose[text] = None
    parts, notes = _split(list(loose), {text for texts in listed.values() for text in texts})
    spellings: dict[tuple[str, ...], str] = {}
    respelt: dict[str, str] = {}
    for link, texts in listed.items():
        groups = []
        for name in (name for text in texts for name in parts.get(text, [text])):
            name = re.sub(r"^(\d+)\.0$", r"\1", name)  # a column with gaps is saved as floats
            groups.append(spellings.setdefault(skeleton(name), name))
            if groups[-1] != name:
                respelt[name] = f"{quote(name)} is read as {quote(groups[-1])}"
        link.add_risks(*groups)
    if respelt:
        notes.append(f"Risk groups that look alike are one: {some(list(respelt.values()), 3)}.")
    return notes


def _pieces(value: object) -> Iterator[tuple[str, bool]]:
    """Each name in `value`, and whether it is certainly just one."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, (list, tuple, set)):
        for item in sorted(value, key=str) if isinstance(value, set) else value:
            if isinstance(item, str) and not re.search("[,;|]", item):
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


def _split(loose: list[str], texts: set[str]) -> tuple[dict[str, list[str]], list[str]]:
    """Spaces separate "100 200", and "bridge duct" if either is a group; "duct 7" is one name."""
    parts = {
        text: text.split()
        for text in loose
        if " " in text and all(re.search(r"\d", word) for word in text.split())
    }
    known = {name.casefold() for name in texts.union(*parts.values())}
    users: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for text in loose:
        words = [word for word in _WORD.findall(text) if not is_blank(word)]
        if text in parts:
            continue
        if any(word.casefold() in known for word in words):
            parts[text] = words
            continue
        for word in words:
            other = users.setdefault(word.casefold(), text)
            if sorted(other.casefold().split()) == sorted(text.casefold().split()):
                if other.casefold() != text.casefold():  # a list in another order
                    parts[text], parts[other] = words, other.split()
            elif len(doubts) < 3:
                doubts.setdefault(word.casefold(), f"{quote(other)} and {quote(text)}")
    notes = []
    if parts:
        text, words = next(iter(parts.items()))
        notes.append(f"Risk groups such as {quote(text)} are read as {some(words)}, each a group.")
    if doubts:
        notes.append(
            f"These count as different risk groups: {next(iter(doubts.values()))}. If each word is "
            "a group, put semicolons between them."
        )
    return parts, notes
