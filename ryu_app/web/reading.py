"""The endpoints that only read the network's state."""

from __future__ import annotations

import time

from flask import Response, jsonify

from ryu_app.config.naming import Directory
from ryu_app.domain.snapshot import RouteView
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend, paced
from ryu_app.web.openapi import Api
from ryu_app.web.requests import EventsQuery, RoutesQuery
from ryu_app.web.wire import blaming, lists, read_query


def reading(api: Api, backend: Backend) -> None:
    @api.operation("GET /api/v1/status", "The role, counts and warnings", {200: responses.Status})
    def status() -> Response:
        return jsonify(views.status(backend.snapshot(), *backend.role()))

    @api.operation("GET /api/v1/topology", "Switches, ports and links", {200: responses.Topology})
    def topology() -> Response:
        snapshot = backend.snapshot()
        switches = (views.switch(view, snapshot.settings) for view in snapshot.switches)
        return lists(backend.breathe, switches=switches, links=map(views.link, snapshot.links))

    @api.operation("GET /api/v1/hosts", "Known hosts", {200: responses.Hosts})
    def hosts() -> Response:
        return lists(backend.breathe, hosts=map(views.host, backend.snapshot().hosts))

    @api.operation(
        "GET /api/v1/routes",
        "Routes as the switches have confirmed them, worst first",
        {200: responses.Routes},
        (400, 422),
        RoutesQuery,
    )
    def routes() -> Response:
        query, snapshot = read_query(RoutesQuery), backend.snapshot()
        directory = Directory(snapshot.settings.switches)
        with blaming("switch"):
            dpid = directory.switch(query.switch) if query.switch else None
        chosen = [
            view
            for view in paced(views.worst_first(snapshot.routes), backend.breathe)
            if query.protection in (None, view.protection) and (dpid is None or _passes(view, dpid))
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
        after, snapshot = read_query(EventsQuery).after, backend.snapshot()
        offset = time.time() - snapshot.time
        fresh = (views.event(event, offset) for event in snapshot.events if event.serial > after)
        return lists(backend.breathe, events=fresh)


def _passes(view: RouteView, dpid: int) -> bool:
    paths = filter(None, (view.primary, view.secondary))
    return dpid in (view.key.src, view.key.dst) or any(dpid in path.switches for path in paths)
