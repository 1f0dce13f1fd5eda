"""Mistakes in the configuration, each told with its place, its key and its fix."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Union

Key = tuple[Union[str, int], ...]
_MOST_SHOWN = 20


class ConfigError(Exception):
    """The message is for people, one line to a mistake."""


class Problems:
    """Collects mistakes, so that one run reports them all."""

    def __init__(self, places: dict[Key, str]) -> None:
        self._places = places
        self._lines: list[str] = []

    def add(self, key: Key, text: str) -> None:
        """Record a mistake, at the place of `key` or else of its nearest known parent."""
        known = (self._places.get(key[:length]) for length in range(len(key), -1, -1))
        parts = (next(filter(None, known), ""), spell(key), text)
        self._lines.append(": ".join(filter(None, parts)))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Record a ValueError as a mistake in `key`, and carry on after the block."""
        try:
            yield
        except ValueError as error:
            self.add(key, str(error))

    def error(self) -> ConfigError:
        lines = self._lines[:_MOST_SHOWN]
        if len(self._lines) > _MOST_SHOWN:
            lines.append(f"and {len(self._lines) - _MOST_SHOWN} more")
        return ConfigError("\n".join(lines))

    def check(self) -> None:
        """Raise ConfigError if any mistake has been recorded."""
        if self._lines:
            raise self.error()


def spell(key: Key) -> str:
    """As in `links[2].cost`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
