"""Labels, which need to be unique only on the ports where they are matched.

The flood tree's label is also kept free on all other ports, so that the tree can be mended.

A label that was released lately, or that an inherited rule may still send, is avoided. Where there
are circuits or segments it is never taken, as one tenant's frames could land on another's route.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

from ryu_app.domain.ids import PortId

FIRST_LABEL = 2  # many switches treat VLAN 1 specially

# Open vSwitch caches a label's actions until they have been idle for 10 s. The userspace datapath
# of 3.1.0 can fail to update that cache for good if the label is given another job meanwhile.
_REST_SECONDS = 12.0

_FEWEST_FOR_BACKUPS = 64  # labels; of a handful, routes need all

# Python 3.9 has no `bit_count`, and the stand-in is far slower on a busy port.
_count_ones: Callable[[int], int] = getattr(int, "bit_count", lambda mask: bin(mask).count("1"))


class OutOfLabels(Exception):
    pass


def below_reserve(highest: int) -> int:
    """The highest label for anything new. The rest are kept for renewing routes."""
    return highest - highest // 16


class Labels:
    """Each port has a bit mask of its labels, so finding a free one is a few ORs."""

    def __init__(self, peer_of: Callable[[PortId], PortId | None] | None = None) -> None:
        self._peer_of = peer_of
        self._used: dict[PortId, int] = {}
        self._inherited: dict[PortId, int] = {}  # in rules that an earlier controller left
        self._inherited_ports: dict[int, set[PortId]] = {}
        self._inherited_out: dict[PortId, int] = {}  # what those rules may send out of a port
        # Released in this period, and in the last.
        self._resting: list[dict[PortId, int]] = [{}, {}]
        self._inherited_anywhere = 0
        self._inherited_unicast: dict[int, int] = {}  # by switch, what its routes may send
        self.isolates = False  # whether there are tenants to keep apart
        self._period_ends = 0.0
        self._reserved: list[int] = []
        self.exhausted: set[int] = set()  # busy switches on which a label was sought in vain

    def take_lowest(self, ports: Sequence[PortId], highest: int) -> int:
        label = self._lowest_free(ports, highest)
        self.take(ports, label)
        return label

    def take_everywhere(self, ports: Sequence[PortId], highest: int) -> int:
        """If it can, a label that no port at all has."""
        every = list({*ports, *self._used, *self._inherited})
        try:
            label = self._lowest_free(every, highest)
        except OutOfLabels:
            label = self._lowest_free(ports, highest)
        self.take(ports, label)
        return label

    def take_highest(self, ports: Sequence[PortId], highest: int) -> int | None:
        """For a bypass, which keeps away from routes and takes none that rests."""
        avoided = _union(self._used, ports) | self._inherited_anywhere
        for resting in self._resting:
            avoided |= _union(resting, ports)
        ceiling = below_reserve(highest)
        free = (
            (2 << ceiling) - (2 << highest // 2) & ~avoided if highest >= _FEWEST_FOR_BACKUPS else 0
        )
        while (label := free.bit_length() - 1) in self._reserved:
            free ^= 1 << label
        if not free:
            return None
        self.take(ports, label)
        return label

    def take_gap(self, port: PortId, highest: int) -> int | None:
        """A step of a repair needs one port, so it fills a gap that few routes could use."""
        used, (resting, rested) = self._used.get(port, 0), self._resting
        avoided = used | resting.get(port, 0) | rested.get(port, 0) | self._inherited_anywhere
        for label in self._reserved:
            avoided |= 1 << label
        label = _lowest_zero(avoided | (1 << FIRST_LABEL) - 1)
        if label > highest * 2 // 3 or highest < _FEWEST_FOR_BACKUPS:
            return None
        self._used[port] = used | 1 << label
        return label

    def give_back(self, port: PortId, label: int) -> None:
        """A label that was never written needs no rest."""
        self._used[port] &= ~(1 << label)

    def reserve(self, label: int) -> None:
        self._reserved.append(label)

    def unreserve(self, label: int) -> None:
        self._reserved.remove(label)

    def is_taken(self, port: PortId, label: int) -> bool:
        return bool(self._used.get(port, 0) >> label & 1)

    def take(self, ports: Iterable[PortId], label: int) -> None:
        used, bit = self._used, 1 << label
        for port in ports:
            used[port] = used.get(port, 0) | bit

    def release(self, ports: Iterable[PortId], label: int) -> None:
        used, resting, bit = self._used, self._resting[0], 1 << label
        for port in ports:
            resting[port] = resting.get(port, 0) | bit
            if rest := used.get(port, 0) & ~bit:
                used[port] = rest
            else:
                used.pop(port, None)

    def tick(self, now: float) -> None:
        if now >= self._period_ends:
            self._resting, self._period_ends = [{}, self._resting[0]], now + _REST_SECONDS

    def in_use(self, port: PortId) -> int:
        return _count_ones(self._used.get(port, 0))

    def count_usable(self, highest: int) -> int:
        """On any port, beside those that trees keep free on all."""
        return highest + 1 - FIRST_LABEL - len(self._reserved)

    def fuller_than(self, count: int) -> set[PortId]:
        """The ports with more labels in use."""
        return {port for port, mask in self._used.items() if _count_ones(mask) > count}

    def inherit(self, port: PortId, label: int) -> None:
        self._inherited[port] = self._inherited.get(port, 0) | 1 << label
        self._inherited_anywhere |= 1 << label
        self._inherited_ports.setdefault(port.switch, set()).add(port)

    def inherit_sent(self, ports: Iterable[PortId], labels: Iterable[int]) -> None:
        """Inherited rules may send these out, perhaps to a switch that has lost its own."""
        mask = reduce(or_, (1 << label for label in labels), 0)
        self._inherited_anywhere |= mask
        for port in ports:
            self._inherited_out[port] = self._inherited_out.get(port, 0) | mask

    def inherit_unicast(self, switch: int, labels: Iterable[int]) -> None:
        self._inherited_unicast[switch] = reduce(or_, (1 << label for label in labels), 0)

    def may_leak(self, switch: int, label: int) -> bool:
        """Whether an inherited route could send frames into a tree that has this label."""
        return self.isolates and bool(self._inherited_unicast.get(switch, 0) >> label & 1)

    def has_inherited(self, port: PortId) -> bool:
        return port in self._inherited

    def has_any_inherited(self) -> bool:
        return bool(self._inherited)

    def inherited_on(self, switch: int, label: int) -> list[int]:
        """The ports of a switch on which a label was inherited."""
        ports = self._inherited_ports.get(switch, ())
        return [port.port for port in ports if self._inherited[port] >> label & 1]

    def adoptable(self, ports: Sequence[PortId]) -> Iterator[int]:
        """The labels that were inherited on every one of `ports` and are still unclaimed."""
        if not self._inherited or not ports:
            return
        common = ~_union(self._used, ports)
        for port in ports:
            common &= self._inherited.get(port, 0)
        while common:
            label = common.bit_length() - 1
            common ^= 1 << label
            yield label

    def forget_inherited(self) -> None:
        resting = self._resting[0]
        for port, mask in self._inherited.items():
            resting[port] = resting.get(port, 0) | mask
        self._inherited.clear()
        self._inherited_anywhere = 0
        self._inherited_ports.clear()
        self._inherited_out.clear()
        self._inherited_unicast.clear()

    def _lowest_free(self, ports: Sequence[PortId], highest: int) -> int:
        taken = (1 << FIRST_LABEL) - 1 | _union(self._used, ports)
        for label in self._reserved:
            taken |= 1 << label
        if self._inherited:
            taken |= _union(self._inherited, ports)
        avoided = taken
        for resting in filter(None, self._resting):
            avoided |= _union(resting, ports)
        # A switch that came back empty may still be sent any label that its neighbours have.
        label = _lowest_zero(avoided | self._inherited_anywhere)
        if label > highest and self._inherited_anywhere:
            label = _lowest_zero(avoided | self._may_arrive(ports))
        if label > highest and (self.isolates or (label := _lowest_zero(taken)) > highest):
            self.exhausted.update(k.switch for k in ports if self.in_use(k) > highest // 2)
            raise OutOfLabels(f"no label up to {highest} is free on all of its ports")
        return label

    def _may_arrive(self, ports: Sequence[PortId]) -> int:
        """The labels that inherited rules may send to these ports."""
        peers = list(filter(None, map(self._peer_of, ports))) if self._peer_of else []
        if len(peers) < len(ports):
            return self._inherited_anywhere
        return _union(self._inherited_out, peers)


def _lowest_zero(mask: int) -> int:
    return (~mask & mask + 1).bit_length() - 1


def _union(masks: dict[PortId, int], ports: Iterable[PortId]) -> int:
    return reduce(or_, filter(None, map(masks.get, ports)), 0)
