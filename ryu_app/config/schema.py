"""The keys of the configuration file. A key left out takes the default in `domain.settings`."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Optional, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import ErrorDetails

from ryu_app.config.naming import nearest
from ryu_app.config.problems import Key, spell
from ryu_app.domain.ids import is_multicast, parse_mac
from ryu_app.domain.settings import Disjoint, Limits, LinkCost, Mode, Policy, Settings, Timers
from ryu_app.openflow.rules import MAX_PORT

MAX_ALPHA = 1000
_MAX_MTU = 65000  # a probe of this size still fits in an OpenFlow message


def plain_text(text: str) -> str:
    """Names reach logs and terminals, where control characters would act."""
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise ValueError(f"{text!r} holds a control character; remove it")
    return text


def _unicast_mac(text: str) -> str:
    if is_multicast(parse_mac(text)):
        raise ValueError(f"{text} is a multicast address; give the host's own MAC")
    return text


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


_Many = BeforeValidator(_one_or_many)
_AnyCase = BeforeValidator(_lower)
Text = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(plain_text)]
Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(plain_text)]
Seconds = Annotated[float, Field(ge=0.01, le=10**7)]
Pause = Annotated[float, Field(ge=0, le=10**7)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Mbps = Annotated[float, Field(gt=0, le=10**12)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Latitude = Annotated[float, Field(ge=-90, le=90)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_keys(cls, given: object) -> object:
        """An empty key counts as left out, as when all its entries are commented out."""
        if not isinstance(given, dict):
            return {} if given is None else given
        # Leaving these out turns a safeguard off, so an empty one is kept and fails validation.
        kept = {"allowed_switches": [], "tls": {}, "etcd": {}, "token_file": ""}
        return {
            key: kept.get(key) if value is None else value
            for key, value in given.items()
            if value is not None or key in kept or key not in cls.model_fields
        }


class TimersSection(_Section):
    probe_interval: Seconds = Timers.probe_interval
    missed_probes: Annotated[int, Field(ge=2, le=1000)] = Timers.missed_probes
    hold_down: Pause = Timers.hold_down
    hold_down_max: Pause = Timers.hold_down_max
    audit_interval: Seconds = Timers.audit_interval
    flow_idle: Seconds = Timers.flow_idle
    host_idle: Seconds = Timers.host_idle
    linger: Pause = Timers.linger
    takeover: Pause = Timers.takeover


class LimitsSection(_Section):
    hosts_per_port: Count = Limits.hosts_per_port
    hosts: Count = Limits.hosts
    flows: Count = Limits.flows
    held_packets: Count = Limits.held_packets
    requests_per_port: Count = Limits.requests_per_port
    floods_per_port: Count = Limits.floods_per_port
    labels: Annotated[int, Field(ge=1, le=Limits.labels)] = Limits.labels
    search_budget: Optional[Count] = Limits.search_budget
    repair_rules: Annotated[int, Field(ge=0, le=10**9)] = Limits.repair_rules
    route_series: Annotated[int, Field(ge=0, le=10**9)] = 1000


class SwitchSection(_Section):
    name: Optional[Name] = None
    aliases: Annotated[list[Name], _Many] = []
    hosts: dict[Name, Annotated[Text, AfterValidator(_unicast_mac)]] = {}
    node: Optional[Text] = None
    position: Optional[tuple[Longitude, Latitude]] = None
    edge_ports: Annotated[list[Annotated[int, Field(ge=1, le=MAX_PORT)]], _Many] = []


class LinkSection(_Section):
    between: tuple[Text, Text]
    cost: Optional[Annotated[float, Field(ge=0, le=10**12)]] = None
    srlg: Annotated[list[Name], _Many] = []
    capacity: Optional[Mbps] = None
    delay: Optional[Annotated[float, Field(ge=0, le=10**6)]] = None
    bfd: Optional[bool] = None


class TopologySection(_Section):
    file: Text
    weight: Optional[Text] = None
    encoding: Optional[Text] = None
    match: Annotated[Literal["name", "order"], _AnyCase] = "name"
    opposite_links: Annotated[Literal["auto", "join", "keep"], _AnyCase] = "auto"


class TlsSection(_Section):
    certificate: Text
    key: Text
    ca: Text


class EtcdSection(_Section):
    urls: Annotated[list[Text], _Many, Field(min_length=1)]
    prefix: Optional[Text] = None
    name: Optional[Name] = None
    lease_seconds: Optional[Annotated[int, Field(ge=2, le=3600)]] = None
    certificate: Optional[Text] = None
    key: Optional[Text] = None
    ca: Optional[Text] = None


class File(_Section):
    alpha: Annotated[float, Field(ge=0, le=MAX_ALPHA)] = Policy().alpha
    mode: Annotated[Mode, _AnyCase] = Policy().mode
    disjoint: Annotated[Disjoint, _AnyCase] = Policy().disjoint
    proactive: bool = Settings.proactive
    survive: Annotated[int, Field(ge=1, le=2)] = Settings.survive
    listen: Optional[Text] = None
    http: Optional[Text] = None
    state_dir: Optional[Text] = None
    token_file: Optional[Text] = None
    link_cost: Annotated[LinkCost, _AnyCase] = Settings.link_cost
    reference_mbps: Mbps = Settings.reference_mbps
    mtu: Annotated[int, Field(ge=576, le=_MAX_MTU)] = Settings.mtu
    allowed_switches: Optional[Annotated[list[Text], _Many, Field(min_length=1)]] = None
    timers: TimersSection = TimersSection()
    limits: LimitsSection = LimitsSection()
    switches: dict[str, SwitchSection] = {}
    links: list[LinkSection] = []
    topology: Optional[TopologySection] = None
    tls: Optional[TlsSection] = None
    etcd: Optional[EtcdSection] = None


_ADVICE = {
    "missing": "this is missing; add it",
    "float_parsing": "{input!r} is not a number; write digits only, with a point for decimals",
    "float_type": "expected one number",
    "finite_number": "{input!r} is not a finite number",
    "int_parsing": "{input!r} is not a whole number; write digits only",
    "int_type": "expected one whole number",
    "bool_parsing": "{input!r} is neither true nor false",
    "bool_type": "expected true or false",
    "greater_than": "{input} is too small; it must be above {gt:.12g}",
    "greater_than_equal": "{input} is too small; the least is {ge:.12g}",
    "less_than_equal": "{input} is too large; the most is {le:.12g}",
    "literal_error": "{input!r} is not known; choose {expected}",
    "string_type": "expected one piece of text; put it in quotes if it holds [, {{ or a colon",
    "string_too_short": "this is empty; fill it in or remove the key",
    "too_short": "this is empty; fill it in or remove the key",
    "too_long": "expected {max_length} values, not {actual_length}",
    "list_type": "expected a list, with `- ` before each entry",
    "tuple_type": "expected two values, as in [first, second]",
    "dict_type": "expected indented `key: value` lines",
    "model_type": "expected `key: value` pairs, with a space after each colon",
    "value_error": "{error}",
}


def advise(error: ErrorDetails) -> str:
    """One of Pydantic's findings, in the terms of someone who is editing the file."""
    if error["type"] == "extra_forbidden":
        return _advise_on_key(error["loc"])
    advice = _ADVICE.get(error["type"])
    return advice.format(input=error["input"], **error.get("ctx", {})) if advice else error["msg"]


def _advise_on_key(key: Key) -> str:
    name, parent = str(key[-1]), key[:-1]
    if parent[:1] in (("switches",), ("links",)):
        parent = parent[:1]
    known = list(all_keys())
    siblings = [str(other[-1]) for other in known if other[:-1] == parent]
    homes = [other for other in known if other[-1] == name]
    if homes:
        home = f"under {spell(homes[0][:-1])}" if homes[0][:-1] else "at the top level"
        return f"this key belongs {home}; check its indentation"
    if close := nearest(name, siblings):
        return f"unknown key; did you mean {close!r}?"
    return f"unknown key; the keys here are {', '.join(siblings)}"


def all_keys(section: Any = File, parent: Key = ()) -> Iterator[Key]:
    """Every key that the file may hold, without list indexes and switch ids."""
    if isinstance(section, type) and _Section in section.__mro__:
        for name, field in section.model_fields.items():  # type: ignore[attr-defined]
            yield (*parent, name)
            yield from all_keys(field.annotation, (*parent, name))
    for inner in get_args(section):
        yield from all_keys(inner, parent)
