"""What the API accepts in queries and bodies.

The names and docstrings of the bodies are published in the OpenAPI description.
"""

from __future__ import annotations

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Annotated, Optional, Union

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    model_validator,
)

from ryu_app.config.naming import Directory
from ryu_app.config.schema import MAX_ALPHA, plain_text
from ryu_app.domain.ids import format_mac, parse_mac
from ryu_app.domain.intents import (
    MAX_MBPS,
    MAX_PRIORITY,
    MIN_MBPS,
    DeclaredFlow,
    HostEnd,
    SwitchEnd,
)
from ryu_app.domain.settings import Disjoint, Mode
from ryu_app.domain.snapshot import HostView, Protection, Snapshot
from ryu_app.web.views import PROTOCOLS

MAX_REASON = 500
MAX_ENDS = 1000
MAX_AVOIDED = 100
MAX_WINDOW = 366 * 86400  # seconds, for its length and for the wait until it opens
_NAME = "^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
_ENDS: dict[str, JsonValue] = {"src": {"switch": "0x1"}, "dst": {"switch": "0x3"}}
_WITH_PORTS = {PROTOCOLS[name] for name in ("tcp", "udp", "sctp")}


def _protocol_number(given: object) -> object:
    if not isinstance(given, str):
        return given
    if given.lower() not in PROTOCOLS:
        raise ValueError(f"give {', '.join(PROTOCOLS)} or a number from 0 to 255")
    return PROTOCOLS[given.lower()]


def plain_name(given: str) -> str:
    if not re.fullmatch(_NAME, given):
        raise ValueError(
            "use 1 to 64 ASCII letters, digits, dots, dashes and underscores, "
            "starting with a letter or a digit"
        )
    return given


Word = Annotated[str, Field(min_length=1, max_length=200)]
Name = Annotated[str, AfterValidator(plain_name), Field(json_schema_extra={"pattern": _NAME})]
Alpha = Annotated[float, Field(ge=0, le=MAX_ALPHA)]
LinkEnds = Annotated[list[Word], Field(min_length=2, max_length=2)]
TransportPort = Annotated[int, Field(ge=0, le=65535)]
_Byte = Annotated[int, Field(ge=0, le=255)]
Protocol = Annotated[
    _Byte, BeforeValidator(_protocol_number, json_schema_input_type=Union[_Byte, str])
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _examples(*bodies: JsonValue) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


class NoQuery(_Strict):
    pass


class SwitchQuery(_Strict):
    switch: Optional[Word] = Field(None, description="Only those of this switch.")


class EndsQuery(_Strict):
    src: Optional[Word] = Field(None, description="Only routes with an end on this switch.")
    dst: Optional[Word] = Field(None, description="The same; a route serves both directions.")


class HistoryQuery(EndsQuery):
    name: Optional[Word] = Field(None, description="A flow, circuit or segment; else a switch.")


class RoutesQuery(EndsQuery):
    protection: Optional[Protection] = Field(None, description="Only routes in this state.")
    switch: Optional[Word] = Field(None, description="Only routes that touch this switch.")


class EventsQuery(_Strict):
    after: int = Field(0, description="Only events with a higher serial.")


class DrainQuery(_Strict):
    dry_run: bool = Field(False, description="Check and answer, but change nothing.")


class FlowQuery(DrainQuery):
    replace: bool = Field(False, description="Replace a flow that has the same name.")


class ServiceQuery(DrainQuery):
    replace: bool = Field(False, description="Replace the one that has the same name.")


class EndBody(_Strict):
    """One of the two: a host by MAC, or by IP address once known; a switch by name or id."""

    host: Optional[Word] = None
    switch: Optional[Word] = None

    @model_validator(mode="after")
    def _one_of_two(self) -> EndBody:
        if (self.host is None) == (self.switch is None):
            raise ValueError("give either host or switch")
        return self

    @property
    def address(self) -> IPv4Address | IPv6Address | None:
        """The IP address that the host is named by, if it is named by one."""
        try:
            return ip_address((self.host or "").strip())
        except ValueError:
            return None

    def resolve(self, snapshot: Snapshot) -> HostEnd | SwitchEnd:
        """The MAC or the switch that it names. Raises ValueError."""
        directory = Directory(snapshot.settings.switches)
        # A client cannot tell a host's name from a switch's, so either field may hold one.
        if (mac := directory.host(self.host or self.switch or "")) is not None:
            return HostEnd(mac)
        if self.host is None:
            return SwitchEnd(directory.switch(self.switch or ""))
        if self.address:
            return HostEnd(only_mac(owners(self.address, snapshot), self.address))
        with suppress(ValueError):
            return HostEnd(parse_mac(self.host.strip()))
        raise ValueError(f"{self.host.strip()!r} is neither a MAC nor an IP address")


def owners(address: IPv4Address | IPv6Address, snapshot: Snapshot) -> list[HostView]:
    """The hosts that have `address`; each VLAN may have one. Raises ValueError if none has."""
    text = str(address)
    hosts = [host for host in snapshot.hosts if text == host.address or text in host.addresses]
    if not hosts:
        raise ValueError(f"no host is known by the address {address}; give its MAC")
    return hosts


def only_mac(hosts: list[HostView], address: IPv4Address | IPv6Address) -> int:
    """The MAC of the `owners` of `address`. Raises ValueError if they have several."""
    if len({host.mac for host in hosts}) > 1:
        users = (
            format_mac(host.mac) + (f" in VLAN {host.vlan}" if host.vlan else "")
            for host in hosts[:5]
        )
        raise ValueError(f"{address} is used by {', '.join(users)}; give a MAC")
    return hosts[0].mac


class _Traffic(_Strict):
    segment: Optional[Name] = Field(None, description="If not the default segment.")
    protocol: Optional[Protocol] = Field(None, description=f"{', '.join(PROTOCOLS)} or a number.")
    src_port: Optional[TransportPort] = None
    dst_port: Optional[TransportPort] = None

    @model_validator(mode="after")
    def _ports_need_a_protocol(self) -> _Traffic:
        if (self.src_port, self.dst_port) != (None, None) and self.protocol not in _WITH_PORTS:
            raise ValueError("ports need the protocol tcp, udp or sctp")
        return self


class LimitsBody(_Strict):
    bandwidth: Optional[Annotated[float, Field(ge=MIN_MBPS, le=MAX_MBPS)]] = Field(
        None, description="Mbit/s each way, reserved on both paths and policed at the ingress."
    )
    max_length: Optional[Annotated[float, Field(ge=0)]] = Field(
        None, description="The most that the link costs of either path may add up to."
    )
    max_delay: Optional[Annotated[float, Field(ge=0)]] = Field(
        None, description="The most milliseconds that either path may take, one way."
    )
    avoid: Annotated[list[Word], Field(max_length=MAX_AVOIDED)] = Field(
        [], description="Switches, and links as A,B, that no path may touch."
    )


class FlowBody(LimitsBody, _Traffic):
    """A match left out takes anything. A policy part left out follows the segment's."""

    model_config = _examples(
        {"name": "voice", **_ENDS, "protocol": "udp", "dst_port": 5060, "alpha": 2},
    )

    name: Name
    src: EndBody
    dst: EndBody
    src_prefix: Optional[Word] = None
    dst_prefix: Optional[Word] = None
    both_ways: bool = Field(DeclaredFlow.both_ways, description="Also match the replies.")
    priority: int = Field(
        DeclaredFlow.priority, ge=0, le=MAX_PRIORITY, description="The higher wins an overlap."
    )
    alpha: Optional[Alpha] = None
    mode: Optional[Mode] = None
    disjoint: Optional[Disjoint] = None


class SegmentBody(_Strict):
    """An end is SWITCH:PORT, SWITCH:PORT/VLAN or SWITCH:PORT/untagged; at most one on a port.

    A policy part left out follows the configuration.
    """

    model_config = _examples({"name": "office", "ends": ["0x1:7/10", "0x2:7/20", "0x3:8"]})

    name: Name
    ends: Annotated[list[Word], Field(min_length=2, max_length=MAX_ENDS)]
    alpha: Optional[Alpha] = None
    mode: Optional[Mode] = None
    disjoint: Optional[Disjoint] = None


class CircuitBody(LimitsBody, SegmentBody):
    """An end is SWITCH:PORT, SWITCH:PORT/VLAN or SWITCH:PORT/untagged.

    A policy part left out follows the configuration.
    """

    model_config = _examples({"name": "acme", "ends": ["0x1:7/100", "0x3:7/200"], "alpha": 2})

    ends: Annotated[list[Word], Field(min_length=2, max_length=2)]


class DrainBody(_Strict):
    """Either a switch, or a link as its two ends, each written SWITCH or SWITCH:PORT."""

    model_config = _examples({"link": ["0x1", "0x2"], "reason": "new optics"}, {"switch": "0x2"})

    switch: Optional[Word] = None
    link: Optional[LinkEnds] = None
    reason: Annotated[str, Field(max_length=MAX_REASON), AfterValidator(plain_text)] = ""
    force: bool = Field(False, description="Drain even if that cuts routes off.")
    starts_at: Optional[AwareDatetime] = Field(None, description="When it opens, if not now.")
    seconds: Optional[Annotated[float, Field(ge=1, le=MAX_WINDOW)]] = Field(
        None, description="For how long it lasts, if not until it is deleted."
    )

    @model_validator(mode="after")
    def _one_of_two(self) -> DrainBody:
        if (self.switch is None) == (self.link is None):
            raise ValueError("give either switch or link")
        return self


class TraceBody(_Traffic):
    """A switch stands for its first host. IP addresses default to those in `src` and `dst`.

    For a circuit, give its name in place of `src` and `dst`.
    """

    model_config = _examples({**_ENDS, "links_down": [["0x1", "0x2"]]})

    src: Optional[EndBody] = None
    dst: Optional[EndBody] = None
    circuit: Optional[Name] = None
    reverse: bool = Field(False, description="From the circuit's second end to its first.")
    src_ip: Optional[Word] = None
    dst_ip: Optional[Word] = None
    vlan: Optional[Annotated[int, Field(ge=0, le=4094)]] = Field(
        None, description="0 is untagged. By default, the VLAN of the source host."
    )
    links_down: Annotated[list[LinkEnds], Field(max_length=100)] = []
    switches_down: Annotated[list[Word], Field(max_length=100)] = []

    @model_validator(mode="after")
    def _hosts_or_circuit(self) -> TraceBody:
        if self.circuit and (self.src or self.dst or self.segment):
            raise ValueError(
                "a circuit is traced between its own ends; give no src, dst or segment"
            )
        if not self.circuit and (self.reverse or not (self.src and self.dst)):
            raise ValueError("give src and dst, or else a circuit, which alone can be reversed")
        return self
