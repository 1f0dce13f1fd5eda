"""How switches, ports, links and hosts are identified, and how each is written."""

from __future__ import annotations

import re
from typing import NamedTuple

LOCAL_PORT = 0xFFFFFFFE  # a bridge's own port, where its machine may have an address

# `make(Kind, fields)` gives a named tuple in half the time of its constructor, for the hot paths.
make = tuple.__new__

_MAC = re.compile(r"[0-9a-f]{2}([:-])[0-9a-f]{2}(\1[0-9a-f]{2}){4}", re.IGNORECASE)


class PortId(NamedTuple):
    """One port of one switch."""

    switch: int
    port: int

    def __str__(self) -> str:
        return f"{format_dpid(self.switch)}:{self.port}"


class Link(NamedTuple):
    """A cable. Build it with `between`, so that each cable has one spelling."""

    a: PortId
    b: PortId

    @classmethod
    def between(cls, one: PortId, other: PortId) -> Link:
        return cls(one, other) if one < other else cls(other, one)

    def __str__(self) -> str:
        return f"{self.a}-{self.b}"


def format_dpid(dpid: int) -> str:
    return f"{dpid:016x}"


def format_mac(mac: int) -> str:
    return mac.to_bytes(6, "big").hex(":")


def parse_mac(text: str) -> int:
    if not _MAC.fullmatch(text):
        raise ValueError(f"{text!r} is not a MAC address; write it like 02:00:00:00:00:01")
    return int(text.replace(text[2], ""), 16)


def is_multicast(mac: int) -> bool:
    return bool(mac >> 40 & 1)
