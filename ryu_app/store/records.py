"""Intents as keys and JSON text: the one format of every store and backup.

`models` has the JSON of each record. The formats so far:

    1  declared flows and drains
    2  adds circuits, segments, and a flow's `segment`; the records of format 1 stay as they are
    3  adds `limits` to flows and circuits, with the paths on which bandwidth was admitted
    4  adds a drain's `window`

A store is migrated by the very write that first needs a later format. Until then an older release
can still take over, as it must in a rolling upgrade; from then on it refuses the store.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from ipaddress import ip_network
from typing import Annotated, NamedTuple, Union
from urllib.parse import quote

from pydantic import Field, TypeAdapter, ValidationError

from ryu_app.domain.ids import PortId, format_dpid, format_mac, parse_mac
from ryu_app.domain.intents import (
    UNTAGGED,
    Booking,
    DeclaredFlow,
    Drain,
    End,
    Hop,
    HostEnd,
    Intents,
    Part,
    RouteLimits,
    Service,
    ServiceKey,
    SwitchEnd,
    Traffic,
)
from ryu_app.domain.settings import LinkSelector
from ryu_app.store import models
from ryu_app.store.interface import StoreError

FIRST_FORMAT, FORMAT = 1, 4
LLDP_KEY_BYTES = 32

Intent = Union[DeclaredFlow, Drain, Service]


class Record(NamedTuple):
    key: str
    value: str


class Contents(NamedTuple):
    """A whole store, on its way to or from a backup or another store."""

    records: Mapping[str, str]
    lldp_key: bytes


_RECORD: TypeAdapter[models.Flow | models.Drain | models.Service] = TypeAdapter(
    Annotated[Union[models.Flow, models.Drain, models.Service], Field(discriminator="kind")]
)


def format_for(values: Iterable[str]) -> int:
    """The earliest format that can hold records with these values."""
    return max(map(_format_of, map(json.loads, values)), default=FIRST_FORMAT)


def _format_of(fields: Mapping[str, object]) -> int:
    if "window" in fields:
        return 4
    if "limits" in fields:
        return 3
    return FIRST_FORMAT if fields["kind"] in ("flow", "drain") and "segment" not in fields else 2


def check_format(found: int, where: str) -> None:
    if found > FORMAT:
        raise StoreError(
            f"{where} has format {found}, from a newer twinpath; this one reads up to {FORMAT}. "
            "Nothing was changed. Upgrade twinpath, or restore an older backup"
        )
    if found < FIRST_FORMAT:
        raise damaged(where, "it has no format version")


def damaged(where: str, cause: object) -> StoreError:
    return StoreError(
        f"{where} is damaged: {cause}. Nothing was changed. "
        "Set it aside, then run `twinpath state restore` with a sound backup"
    )


def occupied(where: str) -> StoreError:
    return StoreError(
        f"{where} already holds flows, drains, circuits or segments; --force replaces them"
    )


def flow_key(name: str) -> str:
    return "flows/" + quote(name, safe="", errors="surrogatepass")


def service_key(service: Service) -> str:
    return f"{service.key.kind}s/" + quote(service.key.name, safe="", errors="surrogatepass")


def drain_key(drain: Drain) -> str:
    target = drain.target
    if isinstance(target, SwitchEnd):
        return f"drains/{format_dpid(target.switch)}"
    ends = (
        format_dpid(switch) + ("" if port is None else f":{port}")
        for switch, port in ((target.a, target.a_port), (target.b, target.b_port))
    )
    return "drains/" + "-".join(sorted(ends))


def encode(intent: Intent) -> Record:
    """The models check what is written too, so a store never holds what it cannot read."""
    try:
        fields = _write(intent).model_dump(exclude_defaults=True)
    except ValidationError as error:
        raise StoreError(f"this cannot be stored: {_first_fault(error)}") from None
    return Record(_key_of(intent), json.dumps(fields, separators=(",", ":")))


def parse(fields: object) -> Intent:
    """The intent in a record's JSON. A ValueError names the field at fault."""
    try:
        model = _RECORD.validate_python(fields)
    except ValidationError as error:
        raise ValueError(_first_fault(error)) from None
    if isinstance(model, models.Service):
        return _read_service(model)
    return _read_flow(model) if isinstance(model, models.Flow) else _read_drain(model)


def decode(records: Mapping[str, str], where: str) -> Intents:
    intents = []
    for key, value in sorted(records.items()):
        try:
            intents.append(_read(key, value))
        except ValueError as error:
            raise damaged(where, f"record {key!r}{error}") from None
    return Intents(
        tuple(intent for intent in intents if isinstance(intent, DeclaredFlow)),
        tuple(intent for intent in intents if isinstance(intent, Drain)),
        tuple(intent for intent in intents if isinstance(intent, Service)),
    )


def _key_of(intent: Intent) -> str:
    if isinstance(intent, Service):
        return service_key(intent)
    return flow_key(intent.name) if isinstance(intent, DeclaredFlow) else drain_key(intent)


@lru_cache(maxsize=1 << 13)  # each write reads the whole store first
def _read(key: str, value: str) -> Intent:
    try:
        intent = parse(json.loads(value))
    except (ValueError, RecursionError) as error:
        raise ValueError(f": {error}") from None
    if _key_of(intent) != key:
        raise ValueError(f" belongs under {_key_of(intent)!r}")
    return intent


def _write(intent: Intent) -> models.Model:
    if isinstance(intent, Service):
        return _write_service(intent)
    return _write_flow(intent) if isinstance(intent, DeclaredFlow) else _write_drain(intent)


def _first_fault(error: ValidationError) -> str:
    # Where a field has two forms, the one that was read furthest is the one that was meant.
    fault = max(error.errors(), key=lambda fault: len(fault["loc"]))
    # The rest of the location names those forms, which mean nothing to a reader of the JSON.
    path = [
        str(step)
        for step in fault["loc"]
        if not (str(step)[:1].isupper() and hasattr(models, str(step)))
        and not str(step).startswith(("list[", "literal[", "constrained-"))
    ]
    cause = fault["msg"].removeprefix("Value error, ")
    return f"{'.'.join(path)!r}: {cause}" if path else cause


def _write_flow(flow: DeclaredFlow) -> models.Flow:
    traffic = flow.traffic
    return models.Flow(
        kind="flow",
        name=flow.name,
        src=_write_end(traffic.src),
        dst=_write_end(traffic.dst),
        src_prefix=None if traffic.src_prefix is None else str(traffic.src_prefix),
        dst_prefix=None if traffic.dst_prefix is None else str(traffic.dst_prefix),
        protocol=traffic.protocol,
        src_port=traffic.src_port,
        dst_port=traffic.dst_port,
        both_ways=flow.both_ways,
        priority=flow.priority,
        alpha=flow.alpha,
        mode=flow.mode,
        disjoint=flow.disjoint,
        segment=flow.segment,
        limits=_write_limits(flow.limits),
    )


def _read_flow(flow: models.Flow) -> DeclaredFlow:
    traffic = Traffic(
        _read_end(flow.src),
        _read_end(flow.dst),
        None if flow.src_prefix is None else ip_network(flow.src_prefix),
        None if flow.dst_prefix is None else ip_network(flow.dst_prefix),
        flow.protocol,
        flow.src_port,
        flow.dst_port,
    )
    rest = flow.alpha, flow.mode, flow.disjoint, flow.segment, _read_limits(flow.limits)
    return DeclaredFlow(flow.name, traffic, flow.both_ways, flow.priority, *rest)


def _write_service(service: Service) -> models.Service:
    kind, name, number = service.key
    ends = [
        models.End(
            switch=format_dpid(at.switch), port=at.port, vlan="untagged" if vlan == 0 else vlan
        )
        for at, vlan in service.ends
    ]
    return models.Service(
        kind=kind,
        name=name,
        id=f"{number:012x}",
        ends=ends,
        alpha=service.alpha,
        mode=service.mode,
        disjoint=service.disjoint,
        limits=_write_limits(service.limits),
    )


def _read_service(service: models.Service) -> Service:
    ends = tuple(
        End(PortId(int(end.switch, 16), end.port), UNTAGGED if end.vlan == "untagged" else end.vlan)
        for end in service.ends
    )
    key = ServiceKey(service.kind, service.name, int(service.id, 16))
    policy = service.alpha, service.mode, service.disjoint
    return Service(key, ends, *policy, _read_limits(service.limits))


def _write_end(end: HostEnd | SwitchEnd) -> models.Host | models.Switch:
    if isinstance(end, HostEnd):
        return models.Host(host=format_mac(end.mac))
    return models.Switch(switch=format_dpid(end.switch))


def _read_end(end: models.Host | models.Switch) -> HostEnd | SwitchEnd:
    if isinstance(end, models.Host):
        return HostEnd(parse_mac(end.host))
    return SwitchEnd(int(end.switch, 16))


def _write_drain(drain: Drain) -> models.Drain:
    times = {"starts": drain.starts, "ends": drain.ends}
    window = models.Window(**times, force=drain.force) if drain.has_window else None
    target = _write_part(drain.target)
    return models.Drain(kind="drain", target=target, reason=drain.reason, window=window)


def _read_drain(drain: models.Drain) -> Drain:
    window = (its.starts, its.ends, its.force) if (its := drain.window) else (None, None, False)
    return Drain(_read_part(drain.target), drain.reason, *window)


def _write_part(part: Part) -> models.Part:
    if isinstance(part, SwitchEnd):
        return models.Switch(switch=format_dpid(part.switch))
    return [
        models.LinkEnd(switch=format_dpid(part.a), port=part.a_port),
        models.LinkEnd(switch=format_dpid(part.b), port=part.b_port),
    ]


def _read_part(part: models.Part) -> Part:
    if isinstance(part, models.Switch):
        return SwitchEnd(int(part.switch, 16))
    a, b = part
    return LinkSelector(int(a.switch, 16), int(b.switch, 16), a.port, b.port)


def _write_limits(limits: RouteLimits | None) -> models.Limits | None:
    if limits is None:
        return None
    return models.Limits(
        bandwidth=limits.bandwidth,
        max_length=limits.max_length,
        max_delay=limits.max_delay,
        avoid=list(map(_write_part, limits.avoid)),
        booking=_write_booking(limits.booking) if limits.booking else None,
    )


def _read_limits(limits: models.Limits | None) -> RouteLimits | None:
    if limits is None:
        return None
    avoid, booking = tuple(map(_read_part, limits.avoid)), limits.booking
    figures = limits.bandwidth, limits.max_length, limits.max_delay
    return RouteLimits(*figures, avoid, _read_booking(booking) if booking else None)


def _write_booking(booking: Booking) -> models.Booking:
    def path(hops: Iterable[Hop]) -> list[str]:
        return [">".join(f"{format_dpid(at.switch)}:{at.port}" for at in hop) for hop in hops]

    stretches = [models.Stretch(primary=path(a), secondary=path(b)) for a, b in booking.stretches]
    source = None if booking.source is None else models.Switch(switch=format_dpid(booking.source))
    return models.Booking(id=f"{booking.id:012x}", stretches=stretches, source=source)


def _read_booking(booking: models.Booking) -> Booking:
    def port(text: str) -> PortId:
        return PortId(int(text[:16], 16), int(text[17:]))

    def path(hops: Iterable[str]) -> tuple[Hop, ...]:
        return tuple((port(near), port(far)) for near, far in (hop.split(">") for hop in hops))

    stretches = tuple((path(each.primary), path(each.secondary)) for each in booking.stretches)
    source = int(booking.source.switch, 16) if booking.source else None
    return Booking(int(booking.id, 16), stretches, source)
