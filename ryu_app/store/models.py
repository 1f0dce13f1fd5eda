"""The JSON of each kind of record. These models are the stored format.

They are kept apart from the domain's classes and the API's, so that neither can change it by
accident. Any change to them needs a new `records.FORMAT`.
"""

from __future__ import annotations

from typing import Annotated, Literal, Optional, Union

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ryu_app.domain.intents import LAST_TIME, MAX_MBPS, MAX_PRIORITY, MAX_VLAN, MIN_MBPS

_WITH_PORTS = (6, 17, 132)  # TCP, UDP and SCTP
_TransportPort = Annotated[int, Field(ge=0, lt=2**16)]
_Alpha = Optional[Annotated[float, Field(ge=0, le=1e9)]]
_Time = Annotated[float, Field(ge=0, le=LAST_TIME)]  # seconds since 1970
_Mode = Optional[Literal["approximate", "dag-exact", "exact"]]
_Disjoint = Optional[Literal["node", "edge"]]


class Model(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class Host(Model):
    host: str


class Switch(Model):
    # Text, because neither SQLite's integers nor most JSON readers' reach 2**64.
    switch: Annotated[str, Field(pattern="^[0-9a-f]{16}$")]


class LinkEnd(Switch):
    port: Optional[Annotated[int, Field(ge=0, lt=2**32)]]


class End(Switch):
    port: Annotated[int, Field(ge=0, lt=2**32)]
    vlan: Union[Annotated[int, Field(ge=1, le=MAX_VLAN)], Literal["untagged"], None]


Part = Union[Switch, Annotated[list[LinkEnd], Field(min_length=2, max_length=2)]]
_Id = Annotated[str, Field(pattern="^[0-9a-f]{12}$")]
_Hop = Annotated[str, Field(pattern="^[0-9a-f]{16}:[0-9]{1,10}>[0-9a-f]{16}:[0-9]{1,10}$")]


class Stretch(Model):
    primary: Annotated[list[_Hop], Field(min_length=1)]
    secondary: list[_Hop]


class Booking(Model):
    id: _Id
    stretches: Annotated[list[Stretch], Field(min_length=1)]
    source: Optional[Switch] = None

    @model_validator(mode="after")
    def _joins_up(self) -> Booking:
        ends = [_ends_of(each.primary) for each in self.stretches]
        whole = _ends_of([hop for each in self.stretches for hop in each.primary])
        for own, each in zip(ends, self.stretches):
            if each.secondary and _ends_of(each.secondary) != own:
                raise ValueError("a secondary does not join the ends of its primary")
        if whole[0] >= whole[1]:
            raise ValueError("the paths must start at the lower datapath id")
        if self.source and self.source.switch not in whole:
            raise ValueError("the source is at neither end of the paths")
        return self


def _ends_of(path: list[str]) -> tuple[str, str]:
    hops = [[port.partition(":")[0] for port in hop.split(">")] for hop in path]
    visited = [hops[0][0], *(far for _, far in hops)]
    if [near for near, _ in hops] != visited[:-1] or len(set(visited)) < len(visited):
        raise ValueError("its hops do not make a path")
    return visited[0], visited[-1]


class Limits(Model):
    bandwidth: Optional[Annotated[float, Field(ge=MIN_MBPS, le=MAX_MBPS)]] = None
    max_length: Optional[Annotated[float, Field(ge=0)]] = None
    max_delay: Optional[Annotated[float, Field(ge=0)]] = None
    avoid: list[Part] = []
    booking: Optional[Booking] = None

    @model_validator(mode="after")
    def _is_booked(self) -> Limits:
        if (self.bandwidth is None) != (self.booking is None):
            raise ValueError("bandwidth needs the booking that admitted it, and the reverse")
        return self


class Flow(Model):
    kind: Literal["flow"]
    name: str
    src: Union[Host, Switch]
    dst: Union[Host, Switch]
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
    limits: Optional[Limits] = None

    @model_validator(mode="after")
    def _can_be_matched(self) -> Flow:
        if (self.src_port, self.dst_port) != (None, None) and self.protocol not in _WITH_PORTS:
            raise ValueError("ports need TCP, UDP or SCTP")
        if len({":" in prefix for prefix in (self.src_prefix, self.dst_prefix) if prefix}) > 1:
            raise ValueError("one prefix is IPv4 and the other IPv6")
        return self


class Window(Model):
    starts: Optional[_Time]
    ends: Optional[_Time]
    force: bool

    @model_validator(mode="after")
    def _opens(self) -> Window:
        if self.ends is not None and self.ends <= (self.starts or 0):
            raise ValueError("it ends before it starts")
        return self


class Drain(Model):
    kind: Literal["drain"]
    target: Part
    reason: str
    window: Optional[Window] = None


class Service(Model):
    kind: Literal["circuit", "segment"]
    name: str
    id: _Id
    ends: Annotated[list[End], Field(min_length=2)]
    alpha: _Alpha
    mode: _Mode
    disjoint: _Disjoint
    limits: Optional[Limits] = None

    @model_validator(mode="after")
    def _can_be_served(self) -> Service:
        if self.kind == "circuit" and len(self.ends) > 2:
            raise ValueError("a circuit has two ends")
        if self.kind == "segment" and self.limits:
            raise ValueError("a segment has no limits")
        if not int(self.id, 16):
            raise ValueError("the id 0 is the default segment's")
        return self
