"""The endpoints that only read the network's state."""

from __future__ import annotations

from itertools import chain
from operator import itemgetter

from flask import Response, jsonify, request

from ryu_app.config.naming import Directory
from ryu_app.domain.snapshot import RouteView, Snapshot
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend, paced
from ryu_app.web.errors import Refusal
from ryu_app.web.openapi import Api
from ryu_app.web.requests import EventsQuery, HistoryQuery, RoutesQuery, SwitchQuery
from ryu_app.web.wire import blaming, lists, read_query

_MOST_CHANGES = 1000  # the latest, in one answer


def reading(api: Api, backend: Backend) -> None:
    @api.operation("GET /api/v1/status", "The role, counts and warnings", {200: responses.Status})
    def status() -> Response:
        return jsonify(views.status(backend.snapshot(), *backend.role()))

    @api.operation(
        "GET /api/v1/topology",
        "Switches, ports and links",
        {200: responses.Topology},
        (400, 422),
        SwitchQuery,
    )
    def topology() -> Response:
        snapshot = backend.snapshot(only=())
        wanted = _switches(snapshot, switch=request.args.get("switch"))
        switches = (
            views.switch(v, snapshot.settings) for v in snapshot.switches if wanted <= {v.dpid}
        )
        links = (v for v in snapshot.links if wanted <= {end.switch for end in v.link})
        return lists(backend.breathe, switches=switches, links=map(views.link, links))

    @api.operation(
        "GET /api/v1/hosts", "Known hosts", {200: responses.Hosts}, (400, 422), SwitchQuery
    )
    def hosts() -> Response:
        snapshot = backend.snapshot(only=())
        wanted = _switches(snapshot, switch=request.args.get("switch"))
        chosen = (view for view in snapshot.hosts if wanted <= {view.at.switch})
        return lists(backend.breathe, hosts=map(views.host, chosen))

    @api.operation(
        "GET /api/v1/routes",
        "Routes as the switches have confirmed them, worst first",
        {200: responses.Routes},
        (400, 422),
        RoutesQuery,
    )
    def routes() -> Response:
        query, snapshot = read_query(RoutesQuery), backend.snapshot()
        passed = _switches(snapshot, switch=query.switch)
        ends = _switches(snapshot, src=query.src, dst=query.dst)
        chosen = [
            view
            for view in paced(views.worst_first(snapshot.routes), backend.breathe)
            if query.protection in (None, view.protection)
            and ends.issubset(view.key[:2])
            and all(_passes(view, dpid) for dpid in passed)
        ]
        return lists(backend.breathe, routes=map(views.route, chosen))

    @api.operation(
        "GET /api/v1/events",
        "Recent events, oldest first",
        {200: responses.Events},
        (400,),
        EventsQuery,
    )
    def events() -> Response:
        after, snapshot = read_query(EventsQuery).after, backend.snapshot(only=())
        offset = snapshot.wall_time - snapshot.time
        fresh = (views.event(event, offset) for event in snapshot.events if event.serial > after)
        return lists(backend.breathe, events=fresh)

    @api.operation(
        "GET /api/v1/history",
        "Changes of routes, oldest first",
        {200: responses.History},
        (400, 404, 422),
        HistoryQuery,
    )
    def history() -> Response:
        query, snapshot = read_query(HistoryQuery), backend.snapshot(only=())
        ends, histories = _switches(snapshot, src=query.src, dst=query.dst), backend.histories()
        found = histories.named(query.name) if query.name else []
        if not (found or (query.name and _is_declared(query.name, backend))):
            ends |= _switch_named(query.name, snapshot)
            latest = (each for each in histories.of_routes() if ends.issubset(each[0].route[:2]))
            found = list(chain(*list(latest)[-_MOST_CHANGES:]))
        found = sorted((each for each in found if ends.issubset(each.route[:2])), key=itemgetter(0))
        offset = snapshot.wall_time - snapshot.time
        shown = (views.change(each, offset) for each in found[-_MOST_CHANGES:])
        return lists(backend.breathe, history=shown)


def _switches(snapshot: Snapshot, **fields: str | None) -> set[int]:
    found: set[int] = set()
    for field, text in fields.items():
        with blaming(field):
            found.update([Directory(snapshot.settings.switches).switch(text)] if text else ())
    return found


def _is_declared(name: str, backend: Backend) -> bool:
    snapshot = backend.snapshot()
    flows = (view.flow.name for view in snapshot.declared)
    return name in chain(flows, (view.service.key.name for view in snapshot.services))


def _switch_named(name: str | None, snapshot: Snapshot) -> set[int]:
    try:
        return {Directory(snapshot.settings.switches).switch(name)} if name else set()
    except ValueError:
        raise Refusal(404, f"no flow, circuit, segment or switch is named {name!r}") from None


def _passes(view: RouteView, dpid: int) -> bool:
    paths = filter(None, (view.primary, view.secondary))
    return dpid in (view.key.src, view.key.dst) or any(dpid in path.switches for path in paths)
