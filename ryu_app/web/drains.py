"""Drains: previewed, refused if they would cut routes off, stored, then handed to the engine."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from flask import Response, jsonify

from ryu_app.config.naming import Directory
from ryu_app.domain.intents import Drain, Intents, Part, SwitchEnd, name_of_part
from ryu_app.domain.journal import Level
from ryu_app.domain.snapshot import DrainView, Snapshot
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend
from ryu_app.web.errors import Refusal, require_leader
from ryu_app.web.openapi import WRITE_REFUSALS, Api
from ryu_app.web.preview import preview_drain
from ryu_app.web.requests import MAX_WINDOW, DrainBody, DrainQuery, NoQuery
from ryu_app.web.wire import blaming, lists, read_body, read_query

MAX_DRAINS = 250
_LATENESS = 60  # seconds by which a start may have passed
_FORCE = 'give --force ("force": true in the API)'


def drains(api: Api, backend: Backend) -> None:
    @api.operation("GET /api/v1/drains", "Drains", {200: responses.Drains})
    def every() -> Response:
        snapshot = backend.snapshot()
        shown = (views.drain(view, snapshot) for view in snapshot.drains)
        return lists(backend.breathe, drains=shown)

    @api.operation(
        "POST /api/v1/drains",
        "Move every route off a link or a switch",
        {200: responses.DrainResult, 201: responses.DrainResult},
        WRITE_REFUSALS,
        DrainQuery,
        DrainBody,
    )
    def add() -> tuple[Response, int]:
        query, body = read_query(DrainQuery), read_body(DrainBody)
        with backend.writing():
            result, is_new = _add(backend, body, dry_run=query.dry_run)
        return jsonify(result), 201 if is_new and not query.dry_run else 200

    @api.operation("DELETE /api/v1/drains/{id}", "End a drain", {204: None}, (400, 404, 503))
    def remove(id: str) -> Response:
        read_query(NoQuery)
        with backend.writing():
            _remove(backend, id)
        return Response(status=204)


def _add(backend: Backend, body: DrainBody, *, dry_run: bool) -> tuple[responses.DrainResult, bool]:
    snapshot = require_leader(backend)
    drain = _drain(body, snapshot)
    if not body.force:
        _check_known(drain, snapshot)
    stored = backend.store.load()
    over = [each for each in stored.drains if each.is_over(snapshot.wall_time)]
    stored = replace(stored, drains=tuple(each for each in stored.drains if each not in over))
    same, others = _split(stored, views.drain_id(drain.target))
    if len(others) >= MAX_DRAINS:
        raise Refusal(409, f"there are {MAX_DRAINS} drains, which is the limit")
    if same:
        drain = replace(drain, reason=drain.reason or same.reason)
    if drain.starts and any(view.drain == same and view.is_open for view in snapshot.drains):
        name = name_of_part(drain.target, snapshot.settings)
        raise Refusal(409, f"{name} is drained now, and a later window would end that; undrain it")
    impact = preview_drain(drain, snapshot, backend.ledgers()[1], backend.breathe)
    if not dry_run:
        cut_off = sum(not each["ends_there"] for each in impact["cut_off"])
        if cut_off and not body.force:
            text = f"this would cut off {cut_off} of the routes; to go on, {_FORCE}"
            raise Refusal(409, text, impact=impact)
        for each in over:
            backend.store.delete_drain(each)
        backend.store.put_drain(drain)
        _note_drained(backend, drain, snapshot, len(impact["cut_off"]), by_force=cut_off > 0)
        backend.apply(replace(stored, drains=(*others, drain)))
        snapshot = backend.snapshot()
    view = next(
        (view for view in snapshot.drains if view.drain == drain),
        DrainView(drain, False, "the drain to be made", is_open=drain.starts is None),
    )
    return {**views.drain(view, snapshot), "impact": impact}, same is None


def _note_drained(
    backend: Backend, drain: Drain, snapshot: Snapshot, cut_off: int, *, by_force: bool
) -> None:
    state = f"to be drained at {views.time_text(drain.starts)}" if drain.starts else "drained"
    text = f"{name_of_part(drain.target, snapshot.settings)} is {state}"
    if drain.ends:
        text += f" until {views.time_text(drain.ends)}"
    if cut_off:
        text += f"{' by force' * by_force}, which cuts off {cut_off} of the routes"
    level: Level = "warning" if cut_off else "info"
    backend.note(level, "drained", f"{text}: {drain.reason}" if drain.reason else text)


def _remove(backend: Backend, drain_id: str) -> None:
    settings = require_leader(backend).settings
    stored = backend.store.load()
    same, others = _split(stored, drain_id)
    if same is None:
        raise Refusal(404, f"no drain has the id {drain_id!r}; /api/v1/drains lists them")
    backend.store.delete_drain(same)
    backend.note("info", "undrained", f"{name_of_part(same.target, settings)} is undrained")
    backend.apply(replace(stored, drains=others))


def _split(stored: Intents, drain_id: str) -> tuple[Drain | None, tuple[Drain, ...]]:
    by_id = {views.drain_id(drain.target): drain for drain in stored.drains}
    return by_id.pop(drain_id, None), tuple(by_id.values())


def _drain(body: DrainBody, snapshot: Snapshot) -> Drain:
    directory = Directory(snapshot.settings.switches)
    with blaming("link" if body.link else "switch"):
        target: Part = (
            directory.link(*body.link)
            if body.link
            else SwitchEnd(directory.switch(body.switch or ""))
        )
    now = snapshot.wall_time
    starts = body.starts_at.timestamp() if body.starts_at else now
    ends = None if body.seconds is None else starts + body.seconds
    if starts < now - _LATENESS or (ends or inf) <= now:
        raise Refusal(422, f"starts_at: that is past; the time is {views.time_text(now)}")
    if starts > now + MAX_WINDOW:
        raise Refusal(422, "starts_at: that is more than a year away")
    is_later = starts > now
    return Drain(target, body.reason, starts if is_later else None, ends, is_later and body.force)


def _check_known(drain: Drain, snapshot: Snapshot) -> None:
    """Draining the wrong thing looks like success until the cable is pulled."""
    if not snapshot.settled:
        raise Refusal(409, f"the network is not known yet, nor the harm; try again, or {_FORCE}")
    if not any(drain.covers(view.link) for view in snapshot.links):
        name = name_of_part(drain.target, snapshot.settings)
        raise Refusal(422, f"no known link matches {name}; check it, or {_FORCE}")
