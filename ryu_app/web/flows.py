"""Declared flows: checked, stored, and only then handed to the engine."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from ipaddress import ip_interface
from urllib.parse import quote

from flask import Response, jsonify

from ryu_app.domain.ids import is_multicast
from ryu_app.domain.intents import DeclaredFlow, HostEnd, Prefix, RouteLimits, SwitchEnd, Traffic
from ryu_app.domain.snapshot import DeclaredView, Snapshot
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend, Breathe, paced
from ryu_app.web.errors import REPLACE, Refusal, require_leader, unknown_name
from ryu_app.web.limits import admit, as_asked, check_routeless, wanted_limits
from ryu_app.web.openapi import WRITE_REFUSALS, Api
from ryu_app.web.preview import locate_flow, preview_flow
from ryu_app.web.requests import EndBody, FlowBody, FlowQuery, NoQuery
from ryu_app.web.services import view_named
from ryu_app.web.wire import blaming, lists, read_body, read_query

MAX_FLOWS = 1000
WRONG_ICMP = {(4, views.PROTOCOLS["icmpv6"]), (6, views.PROTOCOLS["icmp"])}


def flows(api: Api, backend: Backend) -> None:
    @api.operation("GET /api/v1/flows", "Declared flows, in matching order", {200: responses.Flows})
    def every() -> Response:
        return lists(backend.breathe, flows=_shown(backend.snapshot()))

    @api.operation(
        "GET /api/v1/flows/{name}", "One declared flow", {200: responses.Flow}, (404, 503)
    )
    def one(name: str) -> Response:
        snapshot = require_leader(backend)
        found = next(_shown(snapshot, name), None)
        if found is None:
            raise unknown_name("flow", name, (view.flow.name for view in snapshot.declared))
        return jsonify(found)

    @api.operation(
        "POST /api/v1/flows",
        "Declare a flow",
        {200: responses.Flow, 201: responses.Flow},
        WRITE_REFUSALS,
        FlowQuery,
        FlowBody,
    )
    def add() -> Response:
        return _add(backend, read_query(FlowQuery), read_body(FlowBody))

    @api.operation("DELETE /api/v1/flows/{name}", "Remove a flow", {204: None}, (400, 404, 503))
    def remove(name: str) -> Response:
        read_query(NoQuery)
        _remove(backend, name)
        return Response(status=204)


def _shown(snapshot: Snapshot, name: str | None = None) -> Iterator[responses.Flow]:
    """In the order in which they match."""
    chosen = [view for view in snapshot.declared if name in (None, view.flow.name)]
    routes = {view.key: view for view in snapshot.routes} if chosen else {}
    for view in sorted(chosen, key=lambda view: (-view.flow.priority, view.flow.name)):
        yield views.flow(view, routes.get(view.route) if view.route else None)


def _add(backend: Backend, query: FlowQuery, body: FlowBody) -> Response:
    with backend.writing():
        snapshot = require_leader(backend)
        flow, stored = _declared(body, snapshot), backend.store.load()
        old = next((other for other in stored.flows if other.name == flow.name), None)
        others, is_new = tuple(other for other in stored.flows if other is not old), old is None
        # Sending the same flow again succeeds, so that a script can safely retry.
        is_same = old is not None and flow == replace(old, limits=as_asked(old.limits))
        if not (is_new or query.replace or is_same):
            raise Refusal(409, f"another flow is named {flow.name!r}; remove it, or {REPLACE}")
        _check_room(flow, others, backend.breathe)
        if old and is_same and not query.replace:
            flow = old
        elif flow.limits:
            flow = _admitted(flow, flow.limits, old, snapshot, backend)
        if not query.dry_run:
            backend.store.put_flow(flow)
            backend.note("info", "flow_declared", f"flow {flow.name} is declared")
            backend.apply(replace(stored, flows=(*others, flow)))
    if query.dry_run:
        return jsonify(views.flow(*preview_flow(flow, backend.snapshot(), backend.breathe)))
    pending = views.flow(DeclaredView(flow, "pending", None), None)
    response = jsonify(next(_shown(backend.snapshot(), flow.name), pending))
    if is_new:
        response.status_code = 201
        response.headers["Location"] = f"/api/v1/flows/{quote(flow.name)}"
    return response


def _admitted(
    flow: DeclaredFlow,
    limits: RouteLimits,
    old: DeclaredFlow | None,
    snapshot: Snapshot,
    backend: Backend,
) -> DeclaredFlow:
    view = locate_flow(flow, snapshot)
    if view.route:
        return replace(
            flow, limits=admit(view.route, old.limits if old else None, snapshot, backend)
        )
    ends = [
        end.switch for end in (flow.traffic.src, flow.traffic.dst) if isinstance(end, SwitchEnd)
    ]
    why = "both ends are on one switch" if view.state == "local" else "an end is not known yet"
    check_routeless(limits, ends, view.problem or why, snapshot)
    return flow


def _check_room(flow: DeclaredFlow, others: tuple[DeclaredFlow, ...], breathe: Breathe) -> None:
    if len(others) >= MAX_FLOWS:
        raise Refusal(409, f"there are {MAX_FLOWS} declared flows, which is the limit")
    clashes = [other.name for other in paced(others, breathe) if flow.clashes_with(other)]
    if clashes:
        raise Refusal(
            409,
            f"some packets would match both this flow and {clashes[0]!r} at priority "
            f"{flow.priority}; give the one that should win a higher priority",
            clashes_with=clashes,
        )


def _remove(backend: Backend, name: str) -> None:
    with backend.writing():
        require_leader(backend)
        stored = backend.store.load()
        others = tuple(flow for flow in stored.flows if flow.name != name)
        if len(others) == len(stored.flows):
            raise unknown_name("flow", name, (flow.name for flow in stored.flows))
        backend.store.delete_flow(name)
        backend.note("info", "flow_removed", f"flow {name} is removed")
        backend.apply(replace(stored, flows=others))


def _declared(body: FlowBody, snapshot: Snapshot) -> DeclaredFlow:
    segment = view_named("segment", body.segment, snapshot, 422).service if body.segment else None
    snapshot = snapshot.within(body.segment)
    src, dst = _end("src", body.src, snapshot), _end("dst", body.dst, snapshot)
    for end in (src, dst):
        if (
            segment
            and isinstance(end, SwitchEnd)
            and all(at.switch != end.switch for at, _ in segment.ends)
        ):
            raise Refusal(
                422, f"{segment.key} has no end on {snapshot.settings.name_of(end.switch)}"
            )
    if src == dst:
        raise Refusal(422, "src and dst are the same")
    prefixes = _prefix("src_prefix", body.src_prefix), _prefix("dst_prefix", body.dst_prefix)
    if len({prefix.version for prefix in prefixes if prefix}) > 1:
        raise Refusal(422, "one prefix is IPv4 and the other IPv6; declare a flow for each")
    traffic = Traffic(src, dst, *prefixes, body.protocol, body.src_port, body.dst_port)
    if (traffic.ip_version, traffic.protocol) in WRONG_ICMP:
        raise Refusal(422, "no packet would match: IPv4 goes with icmp, and IPv6 with icmpv6")
    alpha = None if body.alpha is None else body.alpha + 0.0  # adding zero turns -0 into 0
    return DeclaredFlow(
        body.name,
        traffic,
        body.both_ways,
        body.priority,
        alpha,
        body.mode,
        body.disjoint,
        body.segment,
        wanted_limits(body, snapshot),
    )


def _end(field: str, body: EndBody, snapshot: Snapshot) -> HostEnd | SwitchEnd:
    with blaming(field):
        end = body.resolve(snapshot)
        if isinstance(end, HostEnd) and is_multicast(end.mac):
            raise ValueError(f"{body.host} is a group address; those always ride the flood tree")
        return end


def _prefix(field: str, text: str | None) -> Prefix | None:
    if text is None:
        return None
    try:
        given = ip_interface(text.strip())
    except ValueError:
        given = None
    if given is None or "%" in text:
        raise Refusal(422, f"{field}: {text!r} is not a prefix like 10.1.0.0/16 or 2001:db8::/32")
    if given.ip != given.network.network_address:
        raise Refusal(422, f"{field}: {text} has host bits; write {given.network} or {given.ip}")
    return given.network
