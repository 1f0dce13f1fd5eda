"""What needs a person's attention: the things that keep a port, host or link from being served."""

from __future__ import annotations

from typing import Literal, NamedTuple

from ryu_app.domain.ids import PortId

WarningKind = Literal[
    "loop",  # a port is blocked
    "storm",  # a meter is dropping floods
    "port_not_live",
    "port_unexplained",
    "port_one_way",
    "shared_wire",  # more than two switch ports hear each other's probes
    "host_on_link",
    "host_refused",
    "host_flapping",
    "link_down",
    "link_mtu",
    "link_without_carrier",  # such as a tunnel; no group sees it fail, unless it has BFD
    "link_speed",
    "switch_disconnected",
    "switch_missing",  # one that has not connected since this controller began to lead
    "rules_refused",
    "no_failover",
    "no_meters",
    "foreign_rules",
    "proactive_limit",
    "labels_short",
    "repair_limit",  # a switch has no room for all repairs, or for the bypasses of the flood tree
]


class Warning(NamedTuple):
    kind: WarningKind
    switch: int
    port: int | None  # None where it is about the whole switch
    text: str  # names the place, what is wrong and the remedy
    others: tuple[PortId, ...] = ()  # the further ports that it is about
