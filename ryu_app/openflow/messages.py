"""The messages that pass between the core and a switch."""

from __future__ import annotations

from typing import Literal, NamedTuple, Union

from ryu_app.openflow.rules import Effect, Failover, Selector

Role = Literal["unchanged", "equal", "master", "slave"]
Subject = Literal[
    "ports", "groups", "meters", "rules", "rule_count", "port_counters", "meter_drops"
]

UNKNOWN = -1  # a count, where the switch has no such counter


class AddRule(NamedTuple):
    """Adds a rule, or replaces the one with that selector in a single step."""

    selector: Selector
    effect: Effect


class DeleteRule(NamedTuple):
    selector: Selector


class AddGroup(NamedTuple):
    id: int
    failover: Failover


class DeleteGroup(NamedTuple):
    id: int


class AddMeter(NamedTuple):
    id: int
    rate: int  # in packets a second, unless `in_kbits`
    in_kbits: bool = False


class DeleteMeter(NamedTuple):
    id: int


class PacketOut(NamedTuple):
    """Applies the actions and the group of `effect` to a frame."""

    in_port: int
    effect: Effect
    frame: bytes


class Barrier(NamedTuple):
    pass


BARRIER = Barrier()


class Read(NamedTuple):
    subject: Subject
    table: int | None = None  # of rules; None for all


class RoleRequest(NamedTuple):
    role: Role
    generation: int = 0


ToSwitch = Union[
    AddRule,
    DeleteRule,
    AddGroup,
    DeleteGroup,
    AddMeter,
    DeleteMeter,
    PacketOut,
    Barrier,
    Read,
    RoleRequest,
]


class PortDescription(NamedTuple):
    number: int
    name: str = ""
    mac: int = 0
    carrier: bool = True
    live: bool = True
    kbps: int = 0
    has_medium: bool = True  # a tunnel reports none, and has no carrier to lose


class PortStatus(NamedTuple):
    port: PortDescription
    removed: bool = False


class PacketIn(NamedTuple):
    in_port: int
    table: int
    frame: bytes
    is_ours: bool = True  # false if another application's rule sent it
    metadata: int | None = None


class BarrierReply(NamedTuple):
    xid: int


class Error(NamedTuple):
    xid: int
    type: int
    code: int


class RoleReply(NamedTuple):
    xid: int
    role: Role
    generation: int


class PortsReply(NamedTuple):
    """Like the other replies to `Read`, it may come in several parts."""

    xid: int
    ports: list[PortDescription]


class GroupsReply(NamedTuple):
    xid: int
    groups: dict[int, Failover]  # no buckets, where it is a group that we never write


class MetersReply(NamedTuple):
    xid: int
    rates: dict[int, int]  # zero, where it is a meter that we never write
    in_kbits: frozenset[int] = frozenset()


class RulesReply(NamedTuple):
    xid: int
    rules: list[tuple[Selector, Effect, int, int]]  # with packets and bytes
    foreign: tuple[Selector, ...] = ()  # those with another cookie, in the tables that we use


class RuleCountReply(NamedTuple):
    xid: int
    rules: int  # in all tables, whoever wrote them


class MeterDropsReply(NamedTuple):
    xid: int
    dropped: dict[int, int]  # packets, by meter


class PortCounters(NamedTuple):
    sent_bytes: int
    errors_in: int
    errors_out: int
    age: float = 0  # seconds since they were last zero; 0 if the switch does not say


class PortCountersReply(NamedTuple):
    xid: int
    received: dict[int, int]  # packets, by port; without those that have no such counter
    counters: dict[int, PortCounters]


ReadReply = Union[PortsReply, GroupsReply, MetersReply, RulesReply, RuleCountReply, MeterDropsReply]
FromSwitch = Union[
    PortStatus, PacketIn, BarrierReply, Error, RoleReply, ReadReply, PortCountersReply
]
