"""Circuits and segments: checked, stored, and only then handed to the engine."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from flask import Response, jsonify

from ryu_app.config.naming import Directory
from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import (
    SERVICE_ID_BITS,
    End,
    RouteLimits,
    Service,
    ServiceKey,
    ServiceKind,
)
from ryu_app.domain.settings import Settings
from ryu_app.domain.snapshot import EndView, ServiceState, ServiceView, Snapshot
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend
from ryu_app.web.errors import REPLACE, Refusal, require_leader, unknown_name
from ryu_app.web.limits import admit, as_asked, check_routeless, wanted_limits
from ryu_app.web.openapi import WRITE_REFUSALS, Api
from ryu_app.web.preview import circuit_key, preview_circuit
from ryu_app.web.requests import CircuitBody, NoQuery, SegmentBody, ServiceQuery
from ryu_app.web.wire import blaming, lists, read_body, read_query

MAX_SERVICES: dict[ServiceKind, int] = {"circuit": 5000, "segment": 250}


def services(api: Api, backend: Backend) -> None:
    circuits = responses.Circuit, responses.Circuits, responses.CircuitResult
    segments = responses.Segment, responses.Segments, responses.SegmentResult
    _serve(api, backend, "circuit", CircuitBody, *circuits)
    _serve(api, backend, "segment", SegmentBody, *segments)


def _serve(
    api: Api,
    backend: Backend,
    kind: ServiceKind,
    body: type[SegmentBody],
    single: Any,
    several: Any,
    result: Any,
) -> None:
    path = f"/api/v1/{kind}s"

    @api.operation(f"GET {path}", f"{kind.title()}s, by name", {200: several})
    def every() -> Response:
        snapshot = backend.snapshot()
        chosen = (view for view in snapshot.services if view.service.key.kind == kind)
        shown = views.services(sorted(chosen, key=lambda view: view.service.key), snapshot)
        return lists(backend.breathe, **{f"{kind}s": shown})

    @api.operation(f"GET {path}/{{name}}", f"One {kind}", {200: single}, (404, 503))
    def one(name: str) -> Response:
        snapshot = require_leader(backend)
        return jsonify(next(views.services([view_named(kind, name, snapshot)], snapshot)))

    answers = {200: result, 201: result}

    @api.operation(f"POST {path}", f"Add a {kind}", answers, WRITE_REFUSALS, ServiceQuery, body)
    def add() -> Response:
        return _add(backend, kind, read_query(ServiceQuery), read_body(body))

    refusals = (400, 404, 409, 503)

    @api.operation(f"DELETE {path}/{{name}}", f"Remove a {kind}", {204: None}, refusals)
    def remove(name: str) -> Response:
        read_query(NoQuery)
        _remove(backend, kind, name)
        return Response(status=204)


def view_named(kind: ServiceKind, name: str, snapshot: Snapshot, status: int = 404) -> ServiceView:
    known = {v.service.key.name: v for v in snapshot.services if v.service.key.kind == kind}
    if name not in known:
        raise unknown_name(kind, name, known, status)
    return known[name]


def own_faults(kind: ServiceKind, ends: Sequence[End], names: Settings) -> Iterator[str]:
    """What is wrong with some ends, whatever else is stored."""
    on_port: dict[PortId, End] = {}
    for end in ends:
        if other := on_port.get(end.at):
            both = f"{names.name_of_end(*other)} and {names.name_of_end(*end)}"
            if end.overlaps(other):
                yield f"{both} overlap"
            elif kind == "segment":
                yield f"{both} are on one port; a segment can have only one end on each"
        on_port[end.at] = end


def _add(backend: Backend, kind: ServiceKind, query: ServiceQuery, body: SegmentBody) -> Response:
    with backend.writing():
        before = require_leader(backend, only=())
        stored = backend.store.load()
        old = next((each for each in stored.services if each.key[:2] == (kind, body.name)), None)
        others = tuple(each for each in stored.services if each is not old)
        before = require_leader(backend, only=[old.key.id]) if old else before
        service = _service(kind, body, old, stored.services, before.settings)
        if isinstance(body, CircuitBody):
            service = replace(service, limits=wanted_limits(body, before))
        # Sending the same again succeeds, so that a script can safely retry.
        if old and not (query.replace or _as_asked(service) == _as_asked(old)):
            raise Refusal(409, f"another {kind} is named {body.name!r}; remove it, or {REPLACE}")
        _check_room(service, old, others, before)
        if old and not query.replace:
            service = replace(service, limits=old.limits)
        elif service.limits:
            service = _admitted(service, service.limits, old, before, backend)
        if not query.dry_run:
            backend.store.put_service(service)
            backend.note(
                "info", f"{kind}_added", f"{service.key} is {'replaced' if old else 'added'}"
            )
            backend.apply(replace(stored, services=(*others, service)))
    if query.dry_run:
        view, snapshot = _previewed(service, before, backend)
    else:
        snapshot = backend.snapshot(only=[service.key.id])
        view = snapshot.services[0] if snapshot.services else _unmade(service, snapshot)
    ports = {end.at for end in service.ends}
    displaced = [views.host(host) for host in before.hosts if host.at in ports and not host.segment]
    response = jsonify(**next(views.services([view], snapshot)), displaced_hosts=displaced)
    if old is None and not query.dry_run:
        response.status_code = 201
        response.headers["Location"] = f"/api/v1/{kind}s/{quote(body.name)}"
    return response


def _service(
    kind: ServiceKind,
    body: SegmentBody,
    old: Service | None,
    stored: Iterable[Service],
    settings: Settings,
) -> Service:
    with blaming("ends"):
        ends = tuple(map(Directory(settings.switches).service_end, body.ends))
        if fault := next(own_faults(kind, ends, settings), None):
            raise ValueError(fault)
    # A circuit with other ends is another circuit, which the rules of the old one must not reach.
    number = old.key.id if old and (kind == "segment" or {*old.ends} == {*ends}) else 0
    taken = set() if number else {0, *(each.key.id for each in stored)}
    while number in taken:
        number = secrets.randbits(SERVICE_ID_BITS)
    alpha = None if body.alpha is None else body.alpha + 0.0  # adding zero turns -0 into 0
    return Service(ServiceKey(kind, body.name, number), ends, alpha, body.mode, body.disjoint)


def _as_asked(service: Service) -> Service:
    ends = sorted(service.ends, key=lambda end: (end.at, end.vlan or 0))
    return replace(service, ends=tuple(ends), limits=as_asked(service.limits))


def _admitted(
    circuit: Service, limits: RouteLimits, old: Service | None, snapshot: Snapshot, backend: Backend
) -> Service:
    key = circuit_key(circuit, snapshot)
    why = (
        "both ends are on one switch" if key.src == key.dst else _unmade(circuit, snapshot).problem
    )
    if why is None:
        return replace(circuit, limits=admit(key, old.limits if old else None, snapshot, backend))
    if old and old.key == circuit.key and key.src != key.dst and old.limits != limits:
        # That switch would go on sending by the old paths.
        raise Refusal(409, f"its limits cannot be changed while {why}")
    check_routeless(limits, key[:2], why, snapshot)
    return circuit


def _check_room(
    service: Service, old: Service | None, others: Sequence[Service], snapshot: Snapshot
) -> None:
    kind, names = service.key.kind, snapshot.settings
    if sum(each.key.kind == kind for each in others) >= MAX_SERVICES[kind]:
        raise Refusal(409, f"there are {MAX_SERVICES[kind]} {kind}s, which is the limit")
    new = [end for end in service.ends if not old or end not in old.ends]
    ports, links = {end.at for end in new}, {at: v.link for v in snapshot.links for at in v.link}
    claimed = [(end, each.key) for each in others for end in each.ends if end.at in ports]
    for end in new:
        name = names.name_of_end(*end)
        if link := links.get(end.at):
            holder = f"the link {names.name_of_link(link)}"
            raise Refusal(409, f"{name} is held by {holder}; choose an edge port", held_by=holder)
        for theirs, key in claimed:
            if end.overlaps(theirs):
                which = "" if theirs == end else f", which has {names.name_of_end(*theirs)}"
                raise Refusal(409, f"{name} is held by {key}{which}", held_by=str(key))
    if old and kind == "segment":
        _check_leaving(service, snapshot)


def _check_leaving(segment: Service, snapshot: Snapshot) -> None:
    """A switch that is off control would go on serving an end, though it has been removed."""
    connected = {view.dpid: view.connected for view in snapshot.switches}
    is_any_missing = any(each.kind == "switch_missing" for each in snapshot.warnings)
    for end, state, _ in (each for view in snapshot.services for each in view.ends):
        dpid = end.at.switch
        may_serve = state != "waiting" if dpid in connected else is_any_missing
        if end not in segment.ends and may_serve and not connected.get(dpid):
            raise Refusal(
                409,
                f"{snapshot.settings.name_of_end(*end)} cannot be taken out while its switch is "
                "not connected, since that would go on serving it. Wait for the switch, or remove "
                "the segment and add it again, which cuts that switch off",
            )


def _unmade(service: Service, snapshot: Snapshot) -> ServiceView:
    connected = {view.dpid for view in snapshot.switches if view.connected}
    absent = {
        end: f"switch {snapshot.settings.name_of(end.at.switch)} is not connected"
        for end in service.ends
        if end.at.switch not in connected
    }
    ends = tuple(EndView(end, "waiting", absent.get(end)) for end in service.ends)
    state: ServiceState = "waiting" if absent else "pending"
    return ServiceView(service, state, ends, next(iter(absent.values()), None))


def _previewed(
    service: Service, snapshot: Snapshot, backend: Backend
) -> tuple[ServiceView, Snapshot]:
    view = _unmade(service, snapshot)
    if service.key.kind == "segment" or view.problem:
        return view, snapshot
    route = preview_circuit(service, snapshot, backend.breathe)
    if route is None:
        return view._replace(state="local"), snapshot
    return view._replace(route=route.key), replace(snapshot, routes=(route,))


def _remove(backend: Backend, kind: ServiceKind, name: str) -> None:
    with backend.writing():
        require_leader(backend, only=())
        stored = backend.store.load()
        named = {each.key.name: each for each in stored.services if each.key.kind == kind}
        if name not in named:
            raise unknown_name(kind, name, named)
        flows = [flow.name for flow in stored.flows if kind == "segment" and flow.segment == name]
        if flows:
            more = f" and {len(flows) - 1} more" if flows[1:] else ""
            text = f"segment {name} has the declared flow {flows[0]}{more}; remove its flows first"
            raise Refusal(409, text, clashes_with=flows)
        backend.store.delete_service(named[name])
        backend.note("info", f"{kind}_removed", f"{kind} {name} is removed")
        others = tuple(each for each in stored.services if each is not named[name])
        backend.apply(replace(stored, services=others))
