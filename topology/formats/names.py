"""What nodes are called, and which node a user means."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

from topology.formats.errors import InputError, printable, quote, some

_STROKED = str.maketrans("łøđ\u0131", "lodi")  # Unicode does not take these apart


def display_names(labels: Mapping[str, str]) -> dict[str, str]:
    """Each node's label, as LABEL#ID where labels repeat. Every name is different."""
    names = {node: printable(label) for node, label in labels.items()}
    uses = Counter(name.casefold() for name in names.values())
    taken = {name for name, count in uses.items() if count == 1}
    for node, name in names.items():
        if uses[name.casefold()] > 1:
            name = f"{name}#{printable(node)}"
            while name.casefold() in taken:
                name += "'"
            taken.add(name.casefold())
            names[node] = name
    return names


class NodeDirectory:
    """Finds a node by display name, label or id, in that order. ``id:7`` is only ever an id."""

    def __init__(self, labels: Mapping[str, str], names: Mapping[str, str]) -> None:
        self._names = names
        ids = {node: node for node in labels}
        spellings = (names, labels, ids, {node: f"id:{node}" for node in labels})
        self._indexes = []
        for fold in (str, str.casefold, plain):
            for spelling in spellings:
                index: dict[str, list[str]] = {}
                for node, text in spelling.items():
                    index.setdefault(fold(printable(text)), []).append(node)
                self._indexes.append((fold, index))

    def matches(self, name: str) -> list[str]:
        """The nodes that fit `name` best: exactly, else without case, else without accents."""
        name = unicodedata.normalize("NFC", printable(name))
        return next((index[fold(name)] for fold, index in self._indexes if fold(name) in index), [])

    def find(self, name: str) -> str:
        """The one node that `name` means. The `InputError` for none or several gives choices."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            ids = some([f"id:{printable(node)}" for node in found], 20)
            raise InputError(f"{quote(name)} names {len(found)} nodes; choose one of {ids}")
        known = {plain(text): text for text in self._names.values()}
        near = [text for text in known if plain(name) in text][:3] if name.strip() else []
        near += difflib.get_close_matches(plain(name), known, cutoff=0.65)
        if near:
            best = [known[text] for text in dict.fromkeys(near)][:3]
            hint = f"did you mean {' or '.join(best)}?"
        else:
            hint = f"the nodes are {some(list(self._names.values()), 8)}"
        raise InputError(f"no node is called {quote(name)}; {hint}")


@lru_cache(maxsize=1024)
def squash(name: str) -> str:
    """An attribute's name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name[:200]).casefold()))


def skeleton(name: str) -> tuple[str, ...]:
    """The same for names that differ only in case, accents, spaces or punctuation."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain(name))) or (name,)


def plain(text: str) -> str:
    """Without case or accents, for keyboards that lack them."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_STROKED)
    return "".join(char for char in letters if not unicodedata.combining(char))
