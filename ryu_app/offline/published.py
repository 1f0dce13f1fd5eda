"""Finds the published networks of the `topohub` package, by names such as sndlib/polska."""

from __future__ import annotations

import os
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

from topology.formats import InputError

_COLLECTIONS = "backbone", "caida", "gabriel", "sndlib", "topozoo"


def locate(given: Path) -> Path:
    """The file of the network that `given` names. A file of that name comes first.

    Any other path is returned as it is, for the reader to explain. Raises InputError.
    """
    name, (collection, *_) = given.as_posix(), given.parts or ("",)
    if os.path.lexists(given) or collection.lower() not in _COLLECTIONS:
        return given
    package = find_spec("topohub")
    if not (package and package.origin):
        raise InputError(
            f"there is no file {name}; for the published network of that name, "
            "run `pip install topohub`"
        )
    data = Path(package.origin).with_name("data")
    known = {file.relative_to(data).as_posix()[:-5]: file for file in data.rglob("*.json")}
    if name not in known:
        folded = {each.lower(): each for each in known}
        near = get_close_matches(name.lower(), folded, n=1, cutoff=0.8)
        advice = f"; did you mean {folded[near[0]]}?" if near else ""
        raise InputError(f"there is no file or published network called {name!r}{advice}")
    return known[name]
