"""What a flow, a circuit or a drain would do, by a snapshot and the controller's solver."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable

import networkx as nx

from ryu_app.domain.ids import format_mac
from ryu_app.domain.intents import DeclaredFlow, Drain, HostEnd, Service, SwitchEnd
from ryu_app.domain.settings import Policy
from ryu_app.domain.snapshot import (
    PROTECTIONS,
    DeclaredView,
    Exposure,
    LinkView,
    PathView,
    RouteKey,
    RouteView,
    Snapshot,
    Terms,
)
from ryu_app.engine.plan.graph import Components, build_graph, usable_links
from ryu_app.engine.plan.ledger import Ledger
from ryu_app.engine.plan.routes import links_of
from ryu_app.web import responses, views
from ryu_app.web.backend import Breathe, paced
from ryu_app.web.limits import Fitter
from topology import Path, Route, Router

_WORK_PER_SLICE = 3000
# A drain can touch thousands of routes. A search that is cut short can only overstate the harm.
_DRAIN_BUDGET = 20_000


class _Solver:
    """Routes over some of the links of a snapshot."""

    def __init__(
        self, snapshot: Snapshot, links: list[LinkView], budget: int | None, breathe: Breathe
    ) -> None:
        self._graph = build_graph((view.dpid for view in snapshot.switches), paced(links, breathe))
        self._budget = budget
        self._breathe = breathe
        self._routers: dict[Policy, Router] = {}

    def route(self, key: RouteKey) -> Route | None:
        if key.policy not in self._routers:
            self._breathe()
            self._routers[key.policy] = Router(self._graph, *key.policy, budget=self._budget)
            self._breathe()
        try:
            search = self._routers[key.policy].search(key.src, key.dst)
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None
        while not search.advance(_WORK_PER_SLICE):
            self._breathe()
        return search.best


def preview_flow(
    flow: DeclaredFlow, snapshot: Snapshot, breathe: Breathe
) -> tuple[DeclaredView, RouteView | None]:
    view = locate_flow(flow, snapshot)
    return view, view.route and preview_route(view.route, snapshot, breathe)


def locate_flow(flow: DeclaredFlow, snapshot: Snapshot) -> DeclaredView:
    """The route that it would need, or why it would have none."""
    ends, snapshot = (flow.traffic.src, flow.traffic.dst), snapshot.within(flow.segment)
    places = [_switches_of(end, snapshot) for end in ends]
    for end, switches in zip(ends, places):
        if isinstance(end, HostEnd) and len(switches) > 1:
            problem = f"{format_mac(end.mac)} is on several switches"
            return DeclaredView(flow, "waiting", None, problem)
    if not all(places):
        return DeclaredView(flow, "waiting", None)
    (src,), (dst,) = places
    if src == dst:
        return DeclaredView(flow, "local", None)
    keys = (view.service.key for view in snapshot.services)
    segment = next((key for key in keys if key[:2] == ("segment", flow.segment)), None)
    policy, terms = flow.policy(snapshot.settings.policy), Terms.of_flow(flow, src)
    key = RouteKey(min(src, dst), max(src, dst), policy, segment, terms)
    return DeclaredView(flow, "pending", key)


def preview_circuit(circuit: Service, snapshot: Snapshot, breathe: Breathe) -> RouteView | None:
    """None if it needs no route."""
    key = circuit_key(circuit, snapshot)
    return None if key.src == key.dst else preview_route(key, snapshot, breathe)


def circuit_key(circuit: Service, snapshot: Snapshot) -> RouteKey:
    src, dst = sorted(end.at.switch for end in circuit.ends)
    policy = circuit.policy(snapshot.settings.policy)
    return RouteKey(src, dst, policy, circuit.key, Terms.of_circuit(circuit))


def preview_route(key: RouteKey, snapshot: Snapshot, breathe: Breathe) -> RouteView:
    links = [view for view in snapshot.links if view.usable]
    if key.terms:  # any bandwidth has just been booked, so the ledgers have nothing to add
        fitter = Fitter(snapshot, links, breathe)
        search = fitter.search(key, fitter.judge(key.terms, [Ledger()]))
        return _planned(key, search.best if search else None)
    solver = _Solver(snapshot, links, snapshot.settings.limits.search_budget, breathe)
    return _planned(key, solver.route(key))


def _switches_of(end: HostEnd | SwitchEnd, snapshot: Snapshot) -> set[int]:
    if isinstance(end, HostEnd):
        return {host.at.switch for host in snapshot.hosts if host.mac == end.mac}
    return {view.dpid for view in snapshot.switches if view.dpid == end.switch}


def _planned(key: RouteKey, route: Route | None) -> RouteView:
    nothing = RouteView(
        key, "down", None, None, Exposure(), None, None, False, (), 0, False, "no path", 0, 0
    )
    if route is None:
        return nothing
    shared_links = tuple(edge[-1] for edge in route.shared_edges)
    return nothing._replace(
        protection=route.protection,
        primary=_path(route.primary),
        secondary=_path(route.secondary) if route.secondary else None,
        shared=Exposure(route.shared_nodes, shared_links, route.shared_risks),
        cost=route.cost,
        lower_bound=route.lower_bound,
        optimal=route.optimal,
        problem=None,
    )


def _path(path: Path) -> PathView:
    return PathView(path.nodes, links_of(path), path.length)


def preview_drain(
    drain: Drain, snapshot: Snapshot, ledger: Ledger, breathe: Breathe
) -> responses.Impact:
    """What `drain` would add to the drains that the snapshot already has. It changes `ledger`."""
    leaving = {view.link for view in snapshot.links if not view.drained and drain.covers(view.link)}
    connected = {view.dpid for view in snapshot.switches if view.connected}
    left = usable_links(connected, (view for view in snapshot.links if view.link not in leaving))
    before = Components(view.link for view in paced(snapshot.links, breathe) if view.usable)
    after = Components(view.link for view in paced(left, breathe))
    working = (view for view in snapshot.links if view.state != "down" and not view.drained)
    possible = Components(view.link for view in paced(working, breathe) if view.link not in leaving)
    solver = _Solver(snapshot, left, _DRAIN_BUDGET, breathe)
    fitter = Fitter(snapshot, left, breathe)
    impact: responses.Impact = {
        "affected": 0,
        "weakened": [],
        "cut_off": [],
        "hosts_cut_off": _hosts_cut_off(snapshot, before, after),
        "broken_limits": [],
    }
    for view in paced(snapshot.routes, breathe):
        src, dst, policy, _, terms = view.key
        # A route that is still being installed has no paths yet, but can be cut off all the same.
        parted = before.of(src) == before.of(dst) and after.of(src) != after.of(dst)
        if not parted and not _uses(view, leaving):
            continue
        impact["affected"] += 1
        # One whose other way crosses a switch off control keeps its rules, and the drain waits.
        stays = possible.of(src) == possible.of(dst)
        if terms:
            route = _refit(view, terms, fitter, ledger, impact["broken_limits"])
            stays &= not terms.limits.avoid
        else:
            # The mode changes what a route costs, not how well it is protected.
            route = solver.route(RouteKey(src, dst, policy._replace(mode="approximate")))
        change: responses.Change = {
            **views.route_name(view.key),
            "ends_there": view.key.goes_with(drain),
            "before": view.protection,
            "after": route.protection if route else "unprotected" if stays else "down",
        }
        if route is None and view.protection == "down" and not parted:
            continue  # it has no path to lose
        if route is None:
            impact["weakened" if stays else "cut_off"].append(change)
        elif _is_weaker(route, view):
            impact["weakened"].append(change)
    return impact


def _refit(
    view: RouteView,
    terms: Terms,
    fitter: Fitter,
    ledger: Ledger,
    broken: list[responses.LimitChange],
) -> Route | None:
    """Move a route in the ledger too, since those that follow cannot have the same room."""
    booking = terms.limits.booking
    if booking:
        ledger.put(booking.id, None)
    judge = fitter.judge(terms, [ledger])
    if (search := fitter.search(view.key, judge)) is None:
        return None
    already = {each.limit for each in view.breaches}
    for each in judge.breaches(search.best):
        if each.limit not in already:
            broken.append({**views.route_name(view.key), **views.breach(each)})
    if booking:
        ledger.put(booking.id, judge.usage(search.best))
    return search.best


def _uses(view: RouteView, links: Collection[object]) -> bool:
    paths: Iterable[PathView] = filter(None, (view.primary, view.secondary))
    return any(link in links for path in paths for link in path.links)


def _is_weaker(route: Route, now: RouteView) -> bool:
    if route.protection == now.protection == "partial":
        exposed = len(route.shared_nodes) + len(route.shared_edges) + len(route.shared_risks)
        return exposed > sum(map(len, now.shared))
    return PROTECTIONS.index(route.protection) > PROTECTIONS.index(now.protection)


def _hosts_cut_off(snapshot: Snapshot, before: Components, after: Components) -> int:
    """Where a part of a segment would split, the hosts outside its most populous piece."""
    pieces: dict[tuple[str | None, int], Counter[int]] = {}
    counts = Counter((host.segment, host.at.switch) for host in snapshot.hosts)
    for (segment, switch), hosts in counts.items():
        pieces.setdefault((segment, before.of(switch)), Counter())[after.of(switch)] += hosts
    return sum(sum(sizes.values()) - max(sizes.values()) for sizes in pieces.values())
