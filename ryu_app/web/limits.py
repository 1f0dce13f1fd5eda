"""Admission of a flow's or a circuit's limits: they are refused unless some pair keeps to them.

It runs under the write lock and against copies of the ledgers, so two requests cannot both have
the last of a link, and one that is refused changes nothing. What it books is stored with them.
"""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import networkx as nx

from ryu_app.config.naming import Directory
from ryu_app.domain.intents import (
    SERVICE_ID_BITS,
    Booking,
    Part,
    RouteLimits,
    SwitchEnd,
    covers,
    name_of_part,
)
from ryu_app.domain.snapshot import LinkView, RouteKey, Snapshot, Terms
from ryu_app.engine.plan.fitting import Fitting
from ryu_app.engine.plan.graph import RoutingGraph
from ryu_app.engine.plan.ledger import Ledger
from ryu_app.engine.plan.limits import UNKNOWN_YET, Judge, LinkFigures
from ryu_app.engine.plan.routes import booked_paths, directions_of, ends_of
from ryu_app.web import views
from ryu_app.web.backend import Backend, Breathe
from ryu_app.web.errors import Refusal
from ryu_app.web.requests import LimitsBody
from ryu_app.web.wire import blaming

_WORK_PER_SLICE = 3000


class Fitter:
    """Plans routes with limits over some of the links of a snapshot, as the engine would."""

    def __init__(self, snapshot: Snapshot, links: Iterable[LinkView], breathe: Breathe) -> None:
        known = {view.link: view for view in snapshot.links}
        self._settings = snapshot.settings
        self._breathe = breathe
        self._figures = LinkFigures(
            lambda link: known[link].capacity,
            lambda link: known[link].delay,
            lambda link: known[link].srlg,
        )
        switches = frozenset(view.dpid for view in snapshot.switches)
        usable, budget = {view.link: view for view in links}, self._settings.limits.search_budget
        self._graph = RoutingGraph(switches, usable, budget, {}, {})

    def judge(self, terms: Terms, ledgers: Sequence[Ledger]) -> Judge:
        return Judge(terms, self._figures, ledgers, self._settings)

    def search(self, key: RouteKey, judge: Judge) -> Fitting | None:
        """Finished. None if there is no path at all."""
        booking = judge.limits.booking
        with suppress(nx.NetworkXNoPath, nx.NodeNotFound):
            search = Fitting(self._graph, key, judge, booked_paths(booking) if booking else None)
            while not search.advance(_WORK_PER_SLICE):
                self._breathe()
            return search
        return None


def wanted_limits(body: LimitsBody, snapshot: Snapshot) -> RouteLimits | None:
    with blaming("avoid"):
        parts = set(map(Directory(snapshot.settings.switches).part, body.avoid))
    bandwidth = body.bandwidth and round(body.bandwidth, 3)  # a meter counts whole kbit/s
    avoid = tuple(sorted(parts, key=views.drain_id))
    limits = RouteLimits(bandwidth, body.max_length, body.max_delay, avoid)
    return None if limits == RouteLimits() else limits


def as_asked(limits: RouteLimits | None) -> RouteLimits | None:
    """Without what admission has added, so that it can be compared with a request."""
    return limits and replace(limits, booking=None)


def admit(
    key: RouteKey, old: RouteLimits | None, snapshot: Snapshot, backend: Backend
) -> RouteLimits:
    """The limits in `key`, with a booking for any bandwidth. It may use what `old` has reserved."""
    assert key.terms is not None
    limits = key.terms.limits
    if not snapshot.ready:
        raise Refusal(409, "the network is not known yet, so limits cannot be checked; try again")
    _check_avoided(limits, key[:2], snapshot)
    fitter = Fitter(snapshot, (view for view in snapshot.links if view.usable), backend.breathe)
    ledgers = backend.ledgers()
    taken = {0, *ledgers[0].usages}
    if old and old.booking:
        for ledger in ledgers:
            ledger.put(old.booking.id, None)
    judge = fitter.judge(key.terms, ledgers)
    search = fitter.search(key, judge)
    if search is None:
        text = "there is no usable path just now, so limits cannot be checked"
        raise Refusal(409, "no usable path keeps off what it must avoid" if limits.avoid else text)
    if judge.breaches(search.best) and (kept := _on_old_paths(key, old, fitter)):
        search = kept
    else:
        _check_fit(search, judge)
    if not limits.bandwidth:
        return limits
    number = 0
    while number in taken:
        number = secrets.randbits(SERVICE_ID_BITS)
    stretches = tuple((each.primary, each.secondary) for each in directions_of(search.best)[0])
    return replace(limits, booking=Booking(number, stretches, key.terms.source))


def _on_old_paths(key: RouteKey, old: RouteLimits | None, fitter: Fitter) -> Fitting | None:
    """To ask for no more on the same paths harms nobody, even where they are overbooked."""
    terms, booking = key.terms, old.booking if old else None
    if not (terms and old and booking and 0 < terms.limits.kbps <= old.kbps):
        return None
    paths = booked_paths(booking)
    if (*ends_of(paths), booking.source) != (key.src, key.dst, terms.source):
        return None
    limits = replace(terms.limits, booking=booking)
    search = fitter.search(key, fitter.judge(terms._replace(limits=limits), [Ledger()]))
    return search if search and directions_of(search.best)[0] == paths else None


def check_routeless(limits: RouteLimits, ends: Sequence[int], why: str, snapshot: Snapshot) -> None:
    """Where there is no route to check yet. Other limits can wait for one, but bandwidth cannot."""
    _check_avoided(limits, ends, snapshot)
    if limits.bandwidth:
        raise Refusal(409, f"there is no link to reserve bandwidth on, as {why}")


def _check_avoided(limits: RouteLimits, ends: Sequence[int], snapshot: Snapshot) -> None:
    """Avoiding the wrong thing looks like success."""
    for part in limits.avoid:
        name = name_of_part(part, snapshot.settings)
        if isinstance(part, SwitchEnd) and part.switch in ends:
            raise Refusal(422, f"avoid: {name} is one of its ends")
        if not _is_known(part, snapshot):
            raise Refusal(422, f"avoid: no known link matches {name}")


def _is_known(part: Part, snapshot: Snapshot) -> bool:
    is_named = isinstance(part, SwitchEnd) and part.switch in snapshot.settings.switches
    return is_named or any(covers(part, view.link) for view in snapshot.links)


def _check_fit(search: Fitting, judge: Judge) -> None:
    breaches = judge.breaches(search.best)
    if not breaches:
        return
    verdict = "no route keeps to these limits"
    if any(each.text.endswith(UNKNOWN_YET) for each in breaches):
        verdict = "these limits cannot be checked yet; try again"
    elif not search.is_proven:
        verdict = "no route that keeps to these limits was found within the search budget"
    causes, least = [each.text for each in breaches], search.least_length
    if least is not None:
        causes = [each.text for each in breaches if each.limit != "max_length"]
        causes.insert(0, f"a max_length of {least:.10g} would do")
    raise Refusal(
        409,
        f"{verdict}: {'; '.join(causes)}",
        broken_limits=list(map(views.breach, breaches)),
        least_length=least,
        proven=search.is_proven,
    )
