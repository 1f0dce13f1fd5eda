"""Whether a plan keeps to a flow's or a circuit's limits, on both of its paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import Settings
from ryu_app.domain.snapshot import Breach, Terms
from ryu_app.engine.plan.ledger import Failure, Ledger, RisksOf, Usage, usage_of
from ryu_app.engine.plan.routes import Direction, Hop, directions_of, links_of, reversed_direction
from topology import Route

SLACK = 1 + 1e-9  # lengths are sums of floats
UNKNOWN_YET = "is not known yet"


class LinkFigures(NamedTuple):
    """What is known of links. None is unknown, and so is never within a limit."""

    capacity_of: Callable[[Link], float | None]  # in Mbit/s
    delay_of: Callable[[Link], float | None]  # in milliseconds
    risks_of: RisksOf


def directions_from(source: int | None, there: Direction) -> Sequence[Direction]:
    """Those that carry traffic: the one from `source`, or with None, both."""
    both = there, reversed_direction(there)
    return [each for each in both if source in (None, each[0].primary[0][0].switch)]


class Judge:
    """The `ledgers` hold what others have reserved, and there must be room in each."""

    def __init__(
        self, terms: Terms, links: LinkFigures, ledgers: Sequence[Ledger], names: Settings
    ) -> None:
        self.terms = terms
        self.limits = terms.limits
        self.links = links
        self._ledgers = ledgers
        self._names = names

    def usage(self, plan: Route) -> Usage:
        directions = directions_from(self.terms.source, directions_of(plan)[0])
        return usage_of(directions, self.limits.kbps, self.links.risks_of)

    def breaches(self, plan: Route, entered: Usage | None = None) -> list[Breach]:
        """`entered` is its usage, if that is in the ledgers already."""
        found = [*self._too_long(plan), *self._too_slow(plan)]
        if self.limits.bandwidth:
            found += self._too_full(plan, entered)
        return found

    def has_room(self, hop: Hop, failures: Collection[Failure] | None = None) -> bool:
        """For one direction: as working load, or else as what these failures move there."""
        link = Link.between(*hop)
        return self._reserved(hop[0], failures) + self.limits.kbps <= self._capacity(link)

    def _capacity(self, link: Link) -> int:
        return round(1000 * (self.links.capacity_of(link) or 0))

    def _reserved(self, port: PortId, failures: Collection[Failure] | None) -> int:
        return max(each.working.get(port, 0) + each.spare(port, failures) for each in self._ledgers)

    def _too_long(self, plan: Route) -> Iterator[Breach]:
        most = self.limits.max_length
        for role, path in (("primary", plan.primary), ("secondary", plan.secondary)):
            if most is not None and path and path.length > most * SLACK:
                text = f"its {role} is {path.length:.10g} long, and may be {most:.10g}"
                yield Breach("max_length", text, role == "primary")
                return

    def _too_slow(self, plan: Route) -> Iterator[Breach]:
        most, delay_of = self.limits.max_delay, self.links.delay_of
        for role, path in (("primary", plan.primary), ("secondary", plan.secondary)):
            if most is None or path is None:
                return
            if unknown := next((k for k in links_of(path) if delay_of(k) is None), None):
                text = f"the delay of link {self._names.name_of_link(unknown)} {UNKNOWN_YET}"
            elif (delay := delay_over(links_of(path), delay_of) or 0) > most * SLACK:
                text = f"its {role} takes {delay:.4g} ms, and may take {most:.10g}"
            else:
                continue
            yield Breach("max_delay", text, role == "primary" and not unknown)
            return

    def _too_full(self, plan: Route, entered: Usage | None) -> Iterator[Breach]:
        usage = entered or self.usage(plan)
        rate = 0 if entered else usage.rate
        needed = {port: self._reserved(port, None) + rate for port in usage.working}
        for failures, onto in usage.moves:
            needed.update({port: self._reserved(port, failures) + rate for port in onto})
        paths = filter(None, (plan.primary, plan.secondary))
        links = {end: link for path in paths for link in links_of(path) for end in link}
        short = [(kbps - self._capacity(links[k]), k) for k, kbps in needed.items() if k in links]
        kbps, port = max(short)
        if kbps <= 0:
            return
        link, working = links[port], self._reserved(port, ()) + rate
        name = self._names.name_of_link(link)
        if self.links.capacity_of(link) is None:
            text = f"link {name} reports no speed; give its links.capacity"
        else:
            sender = self._names.name_of(port.switch)
            text = f"link {name} is short by {kbps / 1000:.10g} Mbit/s from {sender}"
        yield Breach("bandwidth", text, port in usage.working and working > self._capacity(link))


def delay_over(links: Iterable[Link], delay_of: Callable[[Link], float | None]) -> float | None:
    delays = list(map(delay_of, links))
    return None if None in delays else math.fsum(filter(None, delays))
