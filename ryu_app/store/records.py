"""Intents as keys and JSON text: the one format of every store and backup.

These models are the format. They are kept apart from the domain's classes and the API's, so
that neither can change it by accident. Any change to them needs a new FORMAT.

    1  declared flows and drains
    2  adds circuits, segments, and a flow's `segment`; the records of format 1 stay as they are

A store is migrated by the very write that first needs a later format. Until then an older release
can still take over, as it must in a rolling upgrade; from then on it refuses the store.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from ipaddress import ip_network
from typing import Annotated, Literal, NamedTuple, Optional, Union
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from ryu_app.domain.ids import PortId, format_dpid, format_mac, parse_mac
from ryu_app.domain.intents import (
    MAX_PRIORITY,
    MAX_VLAN,
    UNTAGGED,
    DeclaredFlow,
    Drain,
    End,
    HostEnd,
    Intents,
    Service,
    ServiceKey,
    SwitchEnd,
    Traffic,
)
from ryu_app.domain.settings import LinkSelector
from ryu_app.store.interface import StoreError

FIRST_FORMAT, FORMAT = 1, 2
LLDP_KEY_BYTES = 32

_WITH_PORTS = (6, 17, 132)  # TCP, UDP and SCTP
_TransportPort = Annotated[int, Field(ge=0, lt=2**16)]
_Alpha = Optional[Annotated[float, Field(ge=0, le=1e9)]]
_Mode = Optional[Literal["approximate", "dag-exact", "exact"]]
_Disjoint = Optional[Literal["node", "edge"]]
Intent = Union[DeclaredFlow, Drain, Service]


class Record(NamedTuple):
    key: str
    value: str


class Contents(NamedTuple):
    """A whole store, on its way to or from a backup or another store."""

    records: Mapping[str, str]
    lldp_key: bytes


class _Model(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class _Host(_Model):
    host: str


class _Switch(_Model):
    # Text, because neither SQLite's integers nor most JSON readers' reach 2**64.
    switch: Annotated[str, Field(pattern="^[0-9a-f]{16}$")]


class _LinkEnd(_Switch):
    port: Optional[Annotated[int, Field(ge=0, lt=2**32)]]


class _End(_Switch):
    port: Annotated[int, Field(ge=0, lt=2**32)]
    vlan: Union[Annotated[int, Field(ge=1, le=MAX_VLAN)], Literal["untagged"], None]


class _Flow(_Model):
    kind: Literal["flow"]
    name: str
    src: Union[_Host, _Switch]
    dst: Union[_Host, _Switch]
    src_prefix: Optional[str]
    dst_prefix: Optional[str]
    protocol: Optional[Annotated[int, Field(ge=0, lt=2**8)]]
    src_port: Optional[_TransportPort]
    dst_port: Optional[_TransportPort]
    both_ways: bool
    priority: Annotated[int, Field(ge=0, le=MAX_PRIORITY)]
    alpha: _Alpha
    mode: _Mode
    disjoint: _Disjoint
    segment: Optional[str] = None  # left out for the default segment, as in format 1

    @model_validator(mode="after")
    def _can_be_matched(self) -> _Flow:
        if (self.src_port, self.dst_port) != (None, None) and self.protocol not in _WITH_PORTS:
            raise ValueError("ports need TCP, UDP or SCTP")
        if len({":" in prefix for prefix in (self.src_prefix, self.dst_prefix) if prefix}) > 1:
            raise ValueError("one prefix is IPv4 and the other IPv6")
        return self


class _Drain(_Model):
    kind: Literal["drain"]
    target: Union[_Switch, Annotated[list[_LinkEnd], Field(min_length=2, max_length=2)]]
    reason: str


class _Service(_Model):
    kind: Literal["circuit", "segment"]
    name: str
    id: Annotated[str, Field(pattern="^[0-9a-f]{12}$")]
    ends: Annotated[list[_End], Field(min_length=2)]
    alpha: _Alpha
    mode: _Mode
    disjoint: _Disjoint

    @model_validator(mode="after")
    def _can_be_served(self) -> _Service:
        if self.kind == "circuit" and len(self.ends) > 2:
            raise ValueError("a circuit has two ends")
        if not int(self.id, 16):
            raise ValueError("the id 0 is the default segment's")
        return self


_RECORD: TypeAdapter[_Flow | _Drain | _Service] = TypeAdapter(
    Annotated[Union[_Flow, _Drain, _Service], Field(discriminator="kind")]
)


def format_for(values: Iterable[str]) -> int:
    """The earliest format that can hold records with these values."""
    every = map(json.loads, values)
    is_first = all(each["kind"] in ("flow", "drain") and "segment" not in each for each in every)
    return FIRST_FORMAT if is_first else FORMAT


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
    if isinstance(model, _Service):
        return _read_service(model)
    return _read_flow(model) if isinstance(model, _Flow) else _read_drain(model)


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


def _write(intent: Intent) -> _Model:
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
        if not str(step).startswith(("_", "list[", "literal[", "constrained-"))
    ]
    cause = fault["msg"].removeprefix("Value error, ")
    return f"{'.'.join(path)!r}: {cause}" if path else cause


def _write_flow(flow: DeclaredFlow) -> _Flow:
    traffic = flow.traffic
    return _Flow(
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
    )


def _read_flow(flow: _Flow) -> DeclaredFlow:
    traffic = Traffic(
        _read_end(flow.src),
        _read_end(flow.dst),
        None if flow.src_prefix is None else ip_network(flow.src_prefix),
        None if flow.dst_prefix is None else ip_network(flow.dst_prefix),
        flow.protocol,
        flow.src_port,
        flow.dst_port,
    )
    policy = flow.alpha, flow.mode, flow.disjoint
    return DeclaredFlow(flow.name, traffic, flow.both_ways, flow.priority, *policy, flow.segment)


def _write_service(service: Service) -> _Service:
    kind, name, number = service.key
    ends = [
        _End(switch=format_dpid(at.switch), port=at.port, vlan="untagged" if vlan == 0 else vlan)
        for at, vlan in service.ends
    ]
    return _Service(
        kind=kind,
        name=name,
        id=f"{number:012x}",
        ends=ends,
        alpha=service.alpha,
        mode=service.mode,
        disjoint=service.disjoint,
    )


def _read_service(service: _Service) -> Service:
    ends = tuple(
        End(PortId(int(end.switch, 16), end.port), UNTAGGED if end.vlan == "untagged" else end.vlan)
        for end in service.ends
    )
    key = ServiceKey(service.kind, service.name, int(service.id, 16))
    return Service(key, ends, service.alpha, service.mode, service.disjoint)


def _write_end(end: HostEnd | SwitchEnd) -> _Host | _Switch:
    if isinstance(end, HostEnd):
        return _Host(host=format_mac(end.mac))
    return _Switch(switch=format_dpid(end.switch))


def _read_end(end: _Host | _Switch) -> HostEnd | SwitchEnd:
    if isinstance(end, _Host):
        return HostEnd(parse_mac(end.host))
    return SwitchEnd(int(end.switch, 16))


def _write_drain(drain: Drain) -> _Drain:
    target = drain.target
    if isinstance(target, SwitchEnd):
        switch = _Switch(switch=format_dpid(target.switch))
        return _Drain(kind="drain", target=switch, reason=drain.reason)
    ends = [
        _LinkEnd(switch=format_dpid(target.a), port=target.a_port),
        _LinkEnd(switch=format_dpid(target.b), port=target.b_port),
    ]
    return _Drain(kind="drain", target=ends, reason=drain.reason)


def _read_drain(drain: _Drain) -> Drain:
    if isinstance(drain.target, _Switch):
        return Drain(SwitchEnd(int(drain.target.switch, 16)), drain.reason)
    a, b = drain.target
    return Drain(LinkSelector(int(a.switch, 16), int(b.switch, 16), a.port, b.port), drain.reason)
