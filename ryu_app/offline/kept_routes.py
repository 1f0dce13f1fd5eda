"""The hops of a plan's routes, packed small, since they are needed again if labels run out."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ryu_app.domain.ids import Link
from ryu_app.engine.plan.routes import Direction, StretchHops, ends_of, reversed_direction


class KeptRoutes:
    """A packed route has, for each path of each stretch, its length and the numbers of its hops."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._hops = [hop for a, b in links for hop in ((a, b), (b, a))]
        self._numbers = {leaves: number for number, (leaves, _) in enumerate(self._hops)}
        self._type = "H" if len(self._hops) < 1 << 16 else "L"
        self._by_end: defaultdict[int, list[bytes]] = defaultdict(list)

    @property
    def ends(self) -> list[int]:
        """The switches at which some route ends."""
        return list(self._by_end)

    def pack(self, direction: Direction) -> bytes:
        """Either direction of a route stands for both."""
        numbers, packed = self._numbers, []
        for path in chain.from_iterable(direction):
            packed.append(len(path))
            packed += [numbers[leaves] for leaves, _ in path]
        return array(self._type, packed).tobytes()

    def keep(self, ends: tuple[int, int], packed: bytes) -> None:
        for end in ends:
            self._by_end[end].append(packed)

    def towards(self, destination: int) -> Iterator[Direction]:
        """That direction of each route which ends at this switch."""
        hop = self._hops.__getitem__
        for packed in self._by_end[destination]:
            numbers = iter(array(self._type, packed))
            paths = [tuple(map(hop, islice(numbers, length))) for length in numbers]
            there = tuple(map(StretchHops, paths[::2], paths[1::2]))
            yield there if ends_of(there)[1] == destination else reversed_direction(there)
