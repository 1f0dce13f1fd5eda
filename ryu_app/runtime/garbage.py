"""Collecting reference cycles without long pauses.

Python's own collector now and then walks every object, which takes most of a second on a large
network and finds next to nothing: routes, flows and rules are freed by their reference counts.
So only recent objects are walked here, and those that last are frozen out of sight.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable

_MOST_UNFROZEN = 10_000  # objects, which take a few milliseconds to walk
_COLLECT_EVERY = 100  # ticks


class Collector:
    """Making one turns Python's own collector off, for good."""

    def __init__(self) -> None:
        self._ticks = 0
        self._unfrozen = 0  # objects, after the last collection
        self._most_rules = 0
        self._expected_blocks = 0
        gc.disable()
        self._collect_all()

    def tick(self, count_rules: Callable[[], int]) -> None:
        """Memory should grow with the number of rules that the switches hold."""
        self._ticks += 1
        is_crowded = self._unfrozen + gc.get_count()[0] > _MOST_UNFROZEN
        if is_crowded or self._ticks % _COLLECT_EVERY == 0:
            gc.collect()
            self._unfrozen = 0 if is_crowded else len(gc.get_objects())
        if not is_crowded:
            return
        gc.freeze()
        blocks, rules = sys.getallocatedblocks(), count_rules()
        if rules > self._most_rules:
            self._most_rules, self._expected_blocks = rules, max(blocks, self._expected_blocks)
        elif blocks > 2 * self._expected_blocks:
            # Frozen cycles have died, such as the routes of an earlier term.
            self._collect_all()

    def _collect_all(self) -> None:
        gc.unfreeze()
        gc.collect()
        gc.freeze()
        self._expected_blocks = max(sys.getallocatedblocks(), self._expected_blocks)
