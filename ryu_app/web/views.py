"""Writes the values of a snapshot in the shapes of the API."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone
from functools import cache, lru_cache
from importlib import metadata
from typing import get_args

from ryu_app.domain import snapshot as seen
from ryu_app.domain.history import RouteChange
from ryu_app.domain.ids import Link, PortId, format_dpid, format_mac
from ryu_app.domain.intents import (
    UNTAGGED,
    HostEnd,
    RouteLimits,
    SwitchEnd,
    name_ends,
    name_of_part,
)
from ryu_app.domain.journal import Event
from ryu_app.domain.settings import LinkSelector, Settings, SwitchSettings
from ryu_app.domain.warnings import Warning, WarningKind
from ryu_app.web import responses
from ryu_app.web.backend import Role

PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17, "icmpv6": 58, "sctp": 132}
PROTOCOL_NAMES: dict[int | None, str] = {number: name for name, number in PROTOCOLS.items()}
_LINK_STATES: tuple[seen.LinkState, ...] = ("up", "held", "down")
_SEGMENT_STATES: tuple[seen.ServiceState, ...] = ("installed", "pending", "waiting")
_WARNING_RANKS = {kind: rank for rank, kind in enumerate(get_args(WarningKind))}


@cache
def version() -> str:
    try:
        return metadata.version("twinpath")
    except metadata.PackageNotFoundError:  # run from a checkout that was never installed
        return "unknown"


def status(snapshot: seen.Snapshot, role: Role, leader: str | None) -> responses.Status:
    links = Counter(view.state for view in snapshot.links)
    routes = Counter(view.protection for view in snapshot.routes)
    states = Counter((view.service.key.kind, view.state) for view in snapshot.services)
    surviving = Counter(view.survives for view in snapshot.routes)
    return {
        "version": version(),
        "role": role,
        "leader": leader,
        "ready": snapshot.ready,
        "settled": snapshot.settled,
        "policy": str(snapshot.settings.policy),
        "switches": sum(view.connected for view in snapshot.switches),
        "links": {state: links[state] for state in _LINK_STATES},
        "hosts": len(snapshot.hosts),
        "flows": snapshot.flows,
        "routes": {protection: routes[protection] for protection in seen.PROTECTIONS},
        "routes_surviving": {"0": surviving[0], "1": surviving[1], "2": surviving[2]},
        "unverified_routes": sum(not view.verified for view in snapshot.routes),
        "declared_flows": len(snapshot.declared),
        "drains": len(snapshot.drains),
        "circuits": {state: states["circuit", state] for state in get_args(seen.ServiceState)},
        "segments": {state: states["segment", state] for state in _SEGMENT_STATES},
        "warnings": list(map(_warning, by_kind(snapshot.warnings))),
        "refused_reload": snapshot.refused_reload,
        "broken_limits": [
            {"kind": terms.kind, "name": terms.name, **breach(each)}
            for view in snapshot.routes
            if (terms := view.key.terms)
            for each in view.breaches
        ],
    }


def breach(found: seen.Breach) -> responses.BrokenLimit:
    return {"limit": found.limit, "text": found.text, "on_primary": found.is_on_primary}


def by_kind(warnings: Iterable[Warning]) -> list[Warning]:
    """Loops first, and in an order that holds from one answer to the next."""
    return sorted(warnings, key=lambda w: (_WARNING_RANKS[w.kind], w.switch, w.port or 0, w.others))


def _warning(warning: Warning) -> responses.Warning:
    return {
        "kind": warning.kind,
        "switch": format_dpid(warning.switch),
        "port": warning.port,
        "text": warning.text,
        "others": list(map(end, warning.others)),
    }


def switch(view: seen.SwitchView, settings: Settings) -> responses.Switch:
    return {
        "id": format_dpid(view.dpid),
        "name": settings.name_of(view.dpid),
        "connected": view.connected,
        "position": settings.switches.get(view.dpid, SwitchSettings()).position,
        "ports": [
            {
                "number": port.number,
                "name": port.name,
                "role": port.role,
                "up": port.up,
                "state": port.state,
                "unclaimed_frames": port.unclaimed,
            }
            for port in view.ports
        ],
        "rules": view.rules,
        "repair_rules": view.repair_rules,
        "groups": view.groups,
    }


def end(at: PortId) -> responses.End:
    return {"switch": format_dpid(at.switch), "port": at.port}


def link(view: seen.LinkView) -> responses.Link:
    return {
        "id": str(view.link),
        "a": end(view.link.a),
        "b": end(view.link.b),
        "state": view.state,
        "cost": view.cost,
        "srlg": sorted(view.srlg),
        "drained": view.drained,
        "verified": view.verified,
        "capacity_mbps": view.capacity,
        "delay_ms": view.delay,
        "a_to_b": _load(view.loads[0]),
        "b_to_a": _load(view.loads[1]),
    }


def _load(view: seen.LoadView) -> responses.Load:
    return {
        "load_mbps": None if view.mbps is None else round(view.mbps, 3),
        "bytes": view.bytes,
        "errors": view.errors,
        "reserved_mbps": view.reserved_mbps,
        "working_mbps": view.working_mbps,
    }


def host(view: seen.HostView) -> responses.Host:
    return {
        "mac": format_mac(view.mac),
        **end(view.at),
        "address": view.address,
        "addresses": list(view.addresses),
        "vlan": view.vlan,
        "segment": view.segment,
    }


def worst_first(routes: Iterable[seen.RouteView]) -> list[seen.RouteView]:
    ranked: dict[str, list[seen.RouteView]] = {name: [] for name in reversed(seen.PROTECTIONS)}
    for view in routes:
        ranked[view.protection].append(view)
    return [view for views in ranked.values() for view in views]


def route_name(key: seen.RouteKey) -> responses.RouteName:
    kind, name, _ = key.service or (None, None, None)
    return {
        "src": format_dpid(key.src),
        "dst": format_dpid(key.dst),
        "policy": str(key.policy),
        "circuit": name if kind == "circuit" else None,
        "segment": name if kind == "segment" else None,
        "flow": key.terms.name if key.terms and key.terms.kind == "flow" else None,
    }


def route(view: seen.RouteView) -> responses.Route:
    return {
        **route_name(view.key),
        "protection": view.protection,
        "survives": view.survives,
        "verified": view.verified,
        "cost": view.cost,
        "lower_bound": view.lower_bound,
        "optimal": view.optimal,
        "primary": _path(view.primary) if view.primary else None,
        "secondary": _path(view.secondary) if view.secondary else None,
        "shared": {
            "switches": list(map(format_dpid, view.shared.switches)),
            "links": list(map(str, view.shared.links)),
            "srlg": list(view.shared.srlg),
        },
        "labels": list(view.labels),
        "merged": view.merged,
        "flows": view.flows,
        "settled": view.settled,
        "problem": view.problem,
        "packets": view.packets,
        "bytes": view.bytes,
        "broken_limits": list(map(breach, view.breaches)),
    }


# The routes of a large network name the same switches and links a million times.
_dpid_text = lru_cache(maxsize=1 << 14)(format_dpid)
_link_text = lru_cache(maxsize=1 << 14)(Link.__str__)


def _path(view: seen.PathView) -> responses.Path:
    path: responses.Path = {
        "switches": list(map(_dpid_text, view.switches)),
        "links": list(map(_link_text, view.links)),
        "length": view.length,
    }
    if view.delay is not None:
        path["delay_ms"] = round(view.delay, 2)
    return path


def event(noted: Event, clock_offset: float) -> responses.Event:
    """`clock_offset` is the wall clock less the engine's clock."""
    return {
        "serial": noted.serial,
        "time": time_text(noted.time + clock_offset),
        "level": noted.level,
        "kind": noted.kind,
        "text": noted.text,
    }


def change(noted: RouteChange, clock_offset: float) -> responses.RouteChange:
    return {
        "time": time_text(noted.time + clock_offset),
        **route_name(noted.route),
        "kind": noted.kind,
        "protection": noted.protection,
        "why": noted.why,
        "exposed_seconds": None if noted.exposed is None else round(noted.exposed, 3),
    }


def time_text(wall_time: float) -> str:
    return datetime.fromtimestamp(wall_time, timezone.utc).isoformat(timespec="milliseconds")


def flow(view: seen.DeclaredView, its_route: seen.RouteView | None) -> responses.Flow:
    declared, traffic = view.flow, view.flow.traffic
    return {
        "name": declared.name,
        "src": _flow_end(traffic.src),
        "dst": _flow_end(traffic.dst),
        "src_prefix": str(traffic.src_prefix) if traffic.src_prefix else None,
        "dst_prefix": str(traffic.dst_prefix) if traffic.dst_prefix else None,
        "protocol": PROTOCOL_NAMES.get(traffic.protocol, traffic.protocol),
        "src_port": traffic.src_port,
        "dst_port": traffic.dst_port,
        "both_ways": declared.both_ways,
        "priority": declared.priority,
        "alpha": declared.alpha,
        "mode": declared.mode,
        "disjoint": declared.disjoint,
        "segment": declared.segment,
        **_limits(declared.limits or RouteLimits()),
        "state": view.state,
        "problem": view.problem,
        "survives": _flow_survives(view, its_route),
        "route": route(its_route) if its_route else None,
    }


def _limits(limits: RouteLimits) -> responses.Limits:
    return {
        "bandwidth": limits.bandwidth,
        "max_length": limits.max_length,
        "max_delay": limits.max_delay,
        "avoid": [",".join(name_ends(part, Settings())) for part in limits.avoid],
    }


def _flow_survives(view: seen.DeclaredView, its_route: seen.RouteView | None) -> int:
    if view.state == "local":  # it needs no link and no other switch
        return 2
    # A pending flow may share a route that is ready, while its own rules are not.
    return its_route.survives if its_route and view.state == "installed" else 0


def _flow_end(at: HostEnd | SwitchEnd) -> dict[str, str]:
    if isinstance(at, HostEnd):
        return {"host": format_mac(at.mac)}
    return {"switch": format_dpid(at.switch)}


def services(
    chosen: Iterable[seen.ServiceView], snapshot: seen.Snapshot
) -> Iterator[responses.Circuit | responses.Segment]:
    routes = {view.key: view for view in snapshot.routes}
    hosts = Counter(view.segment for view in snapshot.hosts)
    dropped = {(each.dpid, p.number): p.unclaimed for each in snapshot.switches for p in each.ports}
    for view in chosen:
        service, its_route = view.service, routes.get(view.route) if view.route else None
        common: responses.Service = {
            "name": service.key.name,
            "ends": [_service_end(each, dropped.get(each.end.at, 0)) for each in view.ends],
            "alpha": service.alpha,
            "mode": service.mode,
            "disjoint": service.disjoint,
            "policy": str(service.policy(snapshot.settings.policy)),
            "state": view.state,
            "problem": view.problem or (its_route.problem if its_route else None),
            "verified": view.verified and (its_route is None or its_route.verified),
            "packets": view.packets,
            "bytes": view.bytes,
        }
        if service.key.kind == "segment":
            yield {**common, "hosts": hosts[service.key.name], "tree": list(map(str, view.tree))}
        else:
            protection, survives = circuit_condition(view, its_route)
            shown = route(its_route) if its_route else None
            yield {
                **common,
                **_limits(service.limits or RouteLimits()),
                "protection": protection,
                "survives": survives,
                "route": shown,
            }


def circuit_condition(
    view: seen.ServiceView, its_route: seen.RouteView | None
) -> tuple[seen.Protection, int]:
    """Its protection, and what it survives."""
    if view.state == "local" and view.is_joined:  # it needs no link and no other switch
        return "protected", 2
    if its_route is None or not view.is_joined:
        return "down", 0
    return its_route.protection, its_route.survives


def _service_end(view: seen.EndView, unclaimed: int) -> responses.ServiceEnd:
    at, vlan = view.end
    return {
        **end(at),
        "vlan": "untagged" if vlan == UNTAGGED else vlan,
        "state": view.state,
        "problem": view.problem,
        "unclaimed_frames": unclaimed,
    }


def drain(view: seen.DrainView, snapshot: seen.Snapshot) -> responses.Drain:
    target = view.drain.target
    return {
        "id": drain_id(target),
        "name": name_of_part(target, snapshot.settings),
        "switch": format_dpid(target.switch) if isinstance(target, SwitchEnd) else None,
        "link": None if isinstance(target, SwitchEnd) else name_ends(target, Settings()),
        "links": [str(other.link) for other in snapshot.links if view.drain.covers(other.link)],
        "reason": view.drain.reason,
        "clear": view.clear,
        "waiting_for": view.waiting_for,
        "state": "open" if view.is_open else "scheduled",
        "starts_at": None if view.drain.starts is None else time_text(view.drain.starts),
        "ends_at": None if view.drain.ends is None else time_text(view.drain.ends),
    }


def drain_id(target: LinkSelector | SwitchEnd) -> str:
    return "-".join(name_ends(target, Settings()))
