"""How much a file may hold. A file at these limits is read within about 1 GiB of memory."""

from __future__ import annotations

import re

from topology.formats.errors import InputError

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 32
MAX_ITEMS = 250_000  # nodes, links, rows
MAX_VALUES = 2_000_000  # cells, attributes, risk groups
MAX_ELEMENTS = 1_000_000  # of XML
MAX_COLUMNS = 256  # also the attributes of an element, and the keys of a link
TOO_DEEP = f"nesting goes deeper than the limit of {MAX_DEPTH} levels"


class Quota:
    """Counts one kind of thing as a file is read, and refuses the file once there are too many."""

    def __init__(self, most: int, what: str) -> None:
        self._left = most
        self._cause = f"the file holds more than the limit of {most:,} {what}"

    def take(self, count: int = 1, line: int | None = None) -> None:
        self._left -= count
        if self._left < 0:
            raise InputError(self._cause, line)


def check_nesting(structure: re.Pattern[str], text: str, line: int = 1) -> None:
    """Refuses brackets that nest too deep, or are too many. `structure` finds them and strings."""
    depth, quota = 0, Quota(MAX_VALUES, "lists and objects")
    # Escapes go first, as a pattern that steps over them needs memory for each.
    text = text.replace("\\\\", "").replace('\\"', "").replace("\\'", "")
    for match in structure.finditer(text):
        if match[0] in "[{(":
            depth += 1
            quota.take()
        depth -= match[0] in "]})"
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP, line + text.count("\n", 0, match.start()))
