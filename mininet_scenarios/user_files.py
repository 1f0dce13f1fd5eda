"""Runs a user's own Python file, for the topologies or scenarios in it, and explains its errors."""

from __future__ import annotations

import os
import re
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from mininet_scenarios.errors import SetupError

T = TypeVar("T")


def split(spec: str) -> tuple[str, str] | None:
    """The two parts of FILE.py or FILE.py:CHOICE, or None if `spec` is neither."""
    parts = re.fullmatch(r"(.+?\.py)(?::(.*))?", spec)
    return (parts[1], parts[2] or "") if parts else None


def read(path: str) -> dict[str, Any]:
    """What the file defines. As under `mn --custom`, its `__main__` block does not run."""
    if not os.path.isfile(path):
        raise SetupError(f"there is no file {path}")
    # Last, so that its neighbours can be imported, yet a topology.py among them hides nothing.
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    with blaming(path):
        return runpy.run_path(path)


def choose(path: str, kind: str, found: Mapping[str, T], name: str) -> T:
    """The one called `name`, or with no name the only one."""
    if name in found:
        return found[name]
    if not name and len(found) == 1:
        return next(iter(found.values()))
    lack = f"has no {kind} called {name!r}" if name else f"has more than one {kind}"
    raise SetupError(f"{path} {lack}; write {' or '.join(f'{path}:{each}' for each in found)}")


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Turn an exception into a SetupError that names the file's line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f":{frame.lineno}" for frame in frames if frame.filename == path]
        place = path + "".join(lines[-1:])
        raise SetupError(f"{place}: {type(error).__name__}: {error}") from error
