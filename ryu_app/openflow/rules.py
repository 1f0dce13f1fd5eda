"""The part of the OpenFlow rule language that twinpath speaks.

A rule is a selector and an effect. Both are immutable, so whole tables are plain
dictionaries and equal rules on different switches can share their memory.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Literal, NamedTuple
from weakref import WeakValueDictionary

from ryu_app.domain.intents import UNTAGGED as UNTAGGED
from ryu_app.domain.intents import Prefix

COOKIE = int.from_bytes(b"twinpath", "big")
TABLES = 10  # from 0
MAX_PORT = 0xFFFFFF00  # higher numbers are reserved
IN_PORT = 0xFFFFFFF8
CONTROLLER = 0xFFFFFFFD

TAGGED = 0x1000  # in place of a VLAN id: any, so long as there is a tag
ICMPV6 = 58

ETH_IPV4 = 0x0800
ETH_ARP = 0x0806
ETH_VLAN = 0x8100
ETH_IPV6 = 0x86DD
ETH_PROVIDER_VLAN = 0x88A8
ETH_LLDP = 0x88CC


class Match(NamedTuple):
    in_port: int | None = None
    vlan: int | None = None
    eth_dst: int | None = None
    eth_dst_mask: int | None = None
    eth_src: int | None = None
    eth_type: int | None = None
    ip_proto: int | None = None
    ip_src: Prefix | None = None
    ip_dst: Prefix | None = None
    src_port: int | None = None
    dst_port: int | None = None
    icmp_type: int | None = None  # of ICMPv6
    other: bytes = b""  # fields we never write, kept so that such a rule can be deleted
    metadata: int | None = None


class Selector:
    """What identifies a rule on its switch. Never change one.

    Equal selectors are one object, so the many tables that they key need not hash a match.
    """

    __slots__ = ("__weakref__", "addition", "match", "priority", "table")
    table: int
    priority: int
    match: Match
    addition: bytes  # kept by the encoder, which would take longer to look it up than to use it

    def __new__(cls, table: int, priority: int, match: Match) -> Selector:
        key = (table, priority, match)
        selector = _SELECTORS.get(key)
        if selector is None:
            selector = _SELECTORS[key] = super().__new__(cls)
            selector.table, selector.priority, selector.match = key
            selector.addition = b""
        return selector

    def __reduce__(self) -> tuple[type[Selector], tuple[int, int, Match]]:
        return Selector, (self.table, self.priority, self.match)

    def __repr__(self) -> str:
        return f"Selector({self.table}, {self.priority}, {self.match})"


_SELECTORS: WeakValueDictionary[tuple[int, int, Match], Selector] = WeakValueDictionary()


class Action(NamedTuple):
    kind: Literal["output", "group", "push_vlan", "set_vlan", "pop_vlan", "set_eth_dst", "other"]
    value: int = 0


PUSH = Action("push_vlan")
POP = Action("pop_vlan")
OTHER = Action("other")  # anything that we never write


def output(port: int) -> Action:
    return Action("output", port)


class Bucket(NamedTuple):
    """One choice of a group. A `label` replaces the id in the outermost tag before the output.

    It pushes no tag, so the packet must have one by the time it reaches the group.
    """

    watch: int
    out: int
    label: int | None = None

    def actions(self) -> tuple[Action, ...]:
        leave = output(self.out)
        return (leave,) if self.label is None else (Action("set_vlan", self.label), leave)


# A fast-failover group sends by its first bucket whose watched port is live.
Failover = tuple[Bucket, ...]


class Limit(NamedTuple):
    """A meter for one port, or with port 0 for a whole switch."""

    port: int
    rate: int  # in packets a second, unless `in_kbits`
    floods: bool = False  # it limits what is flooded, and not what comes to the controller
    service: int = 0  # the id of a segment, since each has meters of its own; or of a booking
    in_kbits: bool = False


class Effect(NamedTuple):
    """What a rule does, in this order: meter, actions, group, metadata, next table.

    Desired rules describe their group and meter in `failover` and `limit`. Rules on a
    switch name them by that switch's ids instead, in `group` and `meter`.

    A rule that floods needs a group for each of its outputs. Those are desired as `bypasses`, and
    on a switch each is a `group` action in place of the output of its first bucket.
    """

    actions: tuple[Action, ...] = ()
    goto: int | None = None
    group: int | None = None
    meter: int | None = None
    failover: Failover | None = None
    limit: Limit | None = None
    bypasses: tuple[Failover, ...] = ()
    metadata: int | None = None  # written for the later tables to match

    def groups(self) -> list[int]:
        """The ids of all that an installed effect names."""
        among = [value for kind, value in self.actions if kind == "group"]
        return among if self.group is None else [*among, self.group]


DROP = Effect()


@lru_cache(maxsize=1 << 12)  # so that the many equal effects of a large network are one object
def forward(port: int) -> Effect:
    return Effect((output(port),))


# The datapath id of a switch, and a rule for it.
Rule = tuple[int, Selector, Effect]
