"""What a plan puts on each link, and whether the link can take it.

Each pair reserves its volume both ways, by the rule of the controller's ledger. That ledger can
take a reservation out again, and pays for it with a sum for each port and failure of each route.
A plan only adds, so here each link lists what would move onto it, and the lists are counted once,
several times faster. A link's figures are those of its fuller direction.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.plan.ledger import Failure, failures_of
from ryu_app.engine.plan.routes import Direction
from ryu_app.offline.answer import tidy
from ryu_app.offline.inventory import Inventory
from topology.formats.columns import CAPACITY_WORDS, rate_names
from topology.formats.errors import InputError, counted, quote, some
from topology.formats.names import squash
from topology.formats.numerals import number
from topology.formats.rates import split_unit, to_mbps

# Whole bit/s, so that sums are exact and a link that is just full is not overloaded.
_SCALE = 1_000_000


class LinkLoad(NamedTuple):
    """In Mbit/s, each way."""

    link: Link
    working: float
    spare_shared: float  # for any one link, switch or risk group
    spare_link_failures: float  # shared, for any one link
    spare_dedicated: float
    peak: float  # the most that it carries after one failure
    worst_failure: Failure | None  # the one that brings the peak
    capacity: float | None

    @property
    def overloaded(self) -> bool:
        return self.capacity is not None and self.peak > round(self.capacity * _SCALE) / _SCALE

    @property
    def use(self) -> float | None:
        """The peak as a share of the capacity."""
        return self.peak / self.capacity if self.capacity else None


class Tally:
    """One link. Failures go by number, as those are the quickest to count.

    Its two directions differ only in the switch at the far end of each secondary, whose failure
    moves the traffic towards it.
    """

    def __init__(self, link: Link, failures: list[int]) -> None:
        self.failures = failures  # those that break it
        self.working = 0
        # By rate, for each secondary on the link, the failures that move both directions onto it.
        self.standby: defaultdict[int, list[tuple[int, ...]]] = defaultdict(list)
        self.towards: dict[int, defaultdict[int, int]] = {
            end.switch: defaultdict(int) for end in link
        }  # by the switch that the direction leaves, and by the far end
        self.dedicated = 0
        self._both: Counter[int] = Counter()  # `standby` once it is counted, by failure

    def count(self) -> None:
        """Turn the lists of `standby` into sums."""
        for rate, causes in self.standby.items():
            self.dedicated += rate * len(causes)
            for failure, times in Counter(chain.from_iterable(causes)).items():
                self._both[failure] += rate * times
        self.standby.clear()

    def update(self, other: Tally) -> None:
        """Add the same link's tally of other routes, which has been counted."""
        self.working += other.working
        self.dedicated += other.dedicated
        self._both.update(other._both)
        for switch, rates in other.towards.items():
            for end, rate in rates.items():
                self.towards[switch][end] += rate

    def moved(self) -> dict[int, int]:
        """What each failure moves onto the direction that gets more."""
        one, other = self.towards.values()
        moved = dict(self._both)
        for end in one.keys() | other.keys():
            moved[end] = moved.get(end, 0) + max(one.get(end, 0), other.get(end, 0))
        return moved


class Loads:
    def __init__(self, inventory: Inventory, capacities: dict[Link, float]) -> None:
        self._inventory = inventory
        self._capacities = capacities
        self._risks = {view.link: sorted(view.srlg) for view in inventory.links}
        numbers = self._numbers = dict[Failure, int]()
        self._tallies: dict[PortId, Tally] = {}
        for link in self._risks:
            failures = failures_of([link, (link.b, link.a)], self._risks.__getitem__)
            tally = Tally(link, [numbers.setdefault(each, len(numbers)) for each in failures])
            self._tallies[link.a] = self._tallies[link.b] = tally
        self._failures = list(numbers)
        self._link_failures = [numbers[each] for each in numbers if isinstance(each, Link)]

    def add(self, direction: Direction, volume: float) -> None:
        """Either direction of a route stands for both."""
        rate, tallies = round(volume * _SCALE), self._tallies
        for primary, secondary in direction if rate else ():
            failures: set[int] = set()
            for leaves, _ in primary:
                tally = tallies[leaves]
                tally.working += rate
                failures.update(tally.failures)
            start, end = self._numbers[primary[0][0].switch], self._numbers[primary[-1][1].switch]
            causes = tuple(failures - {start, end})
            for leaves, arrives in secondary:
                tally = tallies[leaves]
                tally.standby[rate].append(causes)
                tally.towards[leaves.switch][end] += rate
                tally.towards[arrives.switch][start] += rate

    def tallies(self) -> list[Tally]:
        """Each link's, counted, for another copy to `update` itself with."""
        tallies = [self._tallies[link.a] for link in self._risks]
        for tally in tallies:
            tally.count()
        return tallies

    def update(self, tallies: list[Tally]) -> None:
        """Add the routes of another copy."""
        for link, tally in zip(self._risks, tallies):
            self._tallies[link.a].update(tally)

    @cached_property
    def by_link(self) -> list[LinkLoad]:
        """Add no route after this."""
        return list(map(self._load, self._risks, self.tallies()))

    def total(self, field: str) -> float:
        return float(sum(getattr(load, field) for load in self.by_link))

    def overloaded(self) -> list[LinkLoad]:
        """The worst first."""
        over = [load for load in self.by_link if load.overloaded]
        return sorted(over, key=lambda load: (load.capacity or 0) / load.peak)

    def document(self) -> list[dict[str, Any]]:
        """As `--json` prints them. The keys are public."""
        return [
            {
                "link": self._inventory.link_names[load.link],
                "working": tidy(load.working),
                "spare_shared": tidy(load.spare_shared),
                "spare_dedicated": tidy(load.spare_dedicated),
                "spare_link_failures": tidy(load.spare_link_failures),
                "peak": tidy(load.peak),
                "worst_failure": None
                if load.worst_failure is None
                else dict(zip(("kind", "name"), self._inventory.describe(load.worst_failure))),
                "capacity": load.capacity and tidy(load.capacity),
                "overloaded": load.overloaded,
            }
            for load in self.by_link
        ]

    def _load(self, link: Link, tally: Tally) -> LinkLoad:
        moved = tally.moved()
        spare = max(moved.values(), default=0)
        for_links = max(filter(None, map(moved.get, self._link_failures)), default=0)
        # The ledger reserves even for a failure that takes this link with it, which cannot fill it.
        fatal: list[Failure] = [link.a.switch, link.b.switch, *self._risks[link]]
        for failure in fatal:
            moved.pop(self._numbers[failure], None)
        most = max(moved.values(), default=0)
        worst = min(
            (self._failures[failure] for failure, rate in moved.items() if rate == most),
            key=self._inventory.describe,
            default=None,
        )
        return LinkLoad(
            link,
            tally.working / _SCALE,
            spare / _SCALE,
            for_links / _SCALE,
            tally.dedicated / _SCALE,
            (tally.working + most) / _SCALE,
            worst,
            self._capacities.get(link),
        )


def read_capacities(
    inventory: Inventory, choice: str | None
) -> tuple[dict[Link, float], str, list[str]]:
    """The links' capacities in Mbit/s, the attribute that gave them if one did, and notes.

    `choice` is an attribute, or one rate for every link, or None for what the file calls so.
    """
    links = {view.link: inventory.attributes[view.link] for view in inventory.links}
    attributes = list(dict.fromkeys(name for data in links.values() for name in data))
    if choice is None:
        names = rate_names(attributes, CAPACITY_WORDS)
    elif not (names := [name for name in attributes if squash(name) == squash(choice)]):
        if number(split_unit(choice)[0]) is None:
            known = f"; the links have {some(list(map(quote, attributes)), 12)}" * bool(attributes)
            raise InputError(
                f"--capacity {quote(choice)} is neither a rate, such as 400 or 10G, "
                f"nor a link attribute{known}"
            )
        return dict.fromkeys(links, to_mbps(choice)), "", []
    notes = []
    for name in names:
        found, unread = {}, []
        for link, data in links.items():
            try:
                if data.get(name) not in (None, ""):
                    found[link] = to_mbps(data[name], name)
            except InputError as error:
                unread.append(f"{quote(name)} of the link {inventory.link_names[link]}: {error}")
        if unread and choice is not None:
            raise InputError(unread[0])
        notes += [f"A capacity is not used: {cause}." for cause in unread[:3]]
        # SNDlib writes 0 on every link of a network that is yet to be built.
        if any(found.values()) or choice is not None:
            lacking = [inventory.link_names[link] for link in links if link not in found]
            gaps = f"; unchecked for lack of it: {counted(len(lacking), 'link')}" * bool(lacking)
            return found, name, [f"Capacities are the link attribute {quote(name)}{gaps}.", *notes]
    return {}, "", notes
