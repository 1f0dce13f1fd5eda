"""What is raised for bad input, and how a file's own words are put into a message."""

from __future__ import annotations

import reprlib
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike, fspath

_FORMATS = (
    "GML, GraphML, DOT, SNDlib, REPETITA, Rocketfuel weights, containerlab, MiniEdit, "
    "node-link JSON, the links of twinpath, Ryu or ONOS, networkx edge lists, "
    "and edge lists, NetBox cables or matrices in CSV, TSV or .xlsx"
)
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = 60


class InputError(ValueError):
    """A file, or a name or weight asked of it, cannot be used. The message is for the user."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")


class UnknownFormatError(InputError):
    """The file may be in a format that is not read at all, so the message lists those that are."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"{cause}. The formats that are read: {_FORMATS}", line)


@contextmanager
def naming_file(path: str | PathLike[str]) -> Iterator[None]:
    """Put the file's name before the message of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(fspath(path))}: {error}") from None


def quote(value: object) -> str:
    """`repr`, cut short, since a file's value may be of any length."""
    return _BRIEF.repr(value)


def printable(text: str) -> str:
    """One line, with nothing that a terminal would obey or that XML forbids."""
    return "".join(
        "\ufffd" if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff" else char
        for char in " ".join(text.split())
    )


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, as in "a, b and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
