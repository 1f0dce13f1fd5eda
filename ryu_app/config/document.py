"""Reads the YAML file, keeping every scalar as the text that was typed.

YAML would read the datapath id 0000000000000010 as 8 and the name NO as false. Here the
schema alone decides what a value means.
"""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

import yaml

from ryu_app.config.problems import ConfigError, Key, spell

MAX_BYTES = 4 * 2**20
_MAX_VALUES = 200_000  # aliases can make a small file expand without bound
_MAX_DEPTH = 16
# A reload competes with the engine while it parses, so the C parser is worth having.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_document(path: Path) -> tuple[dict[str, object], dict[Key, str]]:
    """The file's keys, and the "file:line" of each."""
    walk = _Walk(path)
    root = _compose(path, _plain_spaces(read_text(path)))
    document = None if root is None else walk.value(root, ())
    if document is not None and not isinstance(document, dict):
        raise ConfigError(f"{path}: expected lines of `key: value`, such as `alpha: 0.5`")
    return document or {}, walk.places


def locate(folder: Path, text: str) -> Path:
    """The path `text`, with ~ expanded, from `folder` unless it is absolute."""
    return folder / os.path.expanduser(text)


def read_text(path: Path) -> str:
    """A file of bounded size, in UTF-8 or as its byte-order mark says. Raises ConfigError."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ConfigError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}:{line}: this is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise ConfigError(f"{path}: holds zero bytes, as UTF-16 does; save the file as UTF-8")
    return text


def _plain_spaces(text: str) -> str:
    """Web pages and word processors put no-break spaces where YAML needs plain ones."""
    return re.sub("[\u00a0\u2000-\u200a\u202f]", " ", text)


def _compose(path: Path, text: str) -> yaml.Node | None:
    if odd := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise ConfigError(f"{path}:{line}: remove the control character on this line")
    try:
        # The composer recurses in C, where too deep a nest is a crash. The parser does not.
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise ConfigError(f"{path}: nested too deeply")
        root: yaml.Node | None = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        typed = "".join(text.splitlines()[line - 1 : line])
        raise ConfigError(f"{path}:{line}: not valid YAML: {_explain(error, typed)}") from None
    return root


def _explain(error: yaml.MarkedYAMLError, line: str) -> str:
    if re.match(" *\t", line):
        return "there is a tab; indent with spaces"
    if line.startswith("```"):
        return "remove this Markdown fence"
    if error.context and error.context_mark:
        return f"{error.problem} ({error.context} from line {error.context_mark.line + 1})"
    return f"{error.problem}"


class _Walk:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0
        self.places: dict[Key, str] = {}

    def value(self, node: yaml.Node, key: Key) -> object:
        self._values += 1
        self.places.setdefault(key, self._place(node))
        if self._values > _MAX_VALUES:
            raise ConfigError(f"{self._path}: more than {_MAX_VALUES} values, counting aliases")
        if len(key) > _MAX_DEPTH:
            raise ConfigError(f"{self._place(node)}: nested too deeply")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*key, index)) for index, item in enumerate(node.value)]
        if not node.tag.startswith("tag:yaml.org,2002:"):
            raise ConfigError(f"{self._place(node)}: {spell(key)}: the tag {node.tag} is unknown")
        return None if node.tag.endswith(":null") else _trim(node.value)

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for name_node, value_node in node.value:
            place = self._place(name_node)
            if not isinstance(name_node, yaml.ScalarNode):
                raise ConfigError(f"{place}: a key must be plain text")
            name = _trim(name_node.value)
            if name_node.tag.endswith(":merge"):
                merged = {**self._merged(value_node, (*key, name)), **merged}
            elif name in own:
                first = self.places[(*key, name)]
                raise ConfigError(f"{place}: {spell((*key, name))}: also set at {first}; keep one")
            else:
                self.places[(*key, name)] = place
                own[name] = self.value(value_node, (*key, name))
        return {**merged, **own}

    def _merged(self, node: yaml.Node, key: Key) -> dict[str, object]:
        value = self.value(node, key)
        merged: dict[str, object] = {}
        for part in value if isinstance(value, list) else [value]:
            if not isinstance(part, dict):
                raise ConfigError(f"{self._place(node)}: << must refer to a mapping")
            merged = {**part, **merged}
        return merged

    def _place(self, node: yaml.Node) -> str:
        return f"{self._path}:{node.start_mark.line + 1}"


def _trim(text: str) -> str:
    """Drop the spaces, visible or not, that come along when text is pasted."""
    return re.sub("[\u200b\ufeff]", "", text).strip()
