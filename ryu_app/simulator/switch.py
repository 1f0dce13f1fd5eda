"""A switch that forwards as OpenFlow 1.3 says it must, watch ports and in-port rule included.

Like Open vSwitch at `vlan-limit=1`, it reads one tag of a frame that arrives. Whatever lies under
a second is hidden from it, even once the first is popped.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address
from typing import NamedTuple

from ryu_app.domain.intents import Prefix
from ryu_app.openflow.rules import (
    ETH_IPV4,
    ETH_VLAN,
    IN_PORT,
    TAGGED,
    UNTAGGED,
    Effect,
    Failover,
    Match,
    Selector,
)

IsLive = Callable[[int], bool]


class Packet(NamedTuple):
    eth_src: int
    eth_dst: int
    eth_type: int = ETH_IPV4
    vlans: tuple[int, ...] = ()  # outermost first
    ip_src: IPv4Address | IPv6Address | None = None
    ip_dst: IPv4Address | IPv6Address | None = None
    ip_proto: int | None = None
    src_port: int | None = None
    dst_port: int | None = None
    payload: bytes = b""
    icmp_type: int | None = None


class Output(NamedTuple):
    port: int  # may be CONTROLLER
    packet: Packet
    failed_over: bool  # a group passed over its first bucket


class Verdict(NamedTuple):
    rules: list[Selector]  # those that matched, in order
    outputs: list[Output]


@dataclass
class ModelSwitch:
    rules: dict[Selector, Effect] = field(default_factory=dict)
    groups: dict[int, Failover] = field(default_factory=dict)

    def process(self, packet: Packet, in_port: int, is_live: IsLive) -> Verdict:
        verdict = Verdict([], [])
        table: int | None = 0
        hidden, metadata = max(len(packet.vlans) - 1, 0), 0
        while table is not None and (
            selector := self._look_up(table, _as_read(packet, hidden), in_port, metadata)
        ):
            effect = self.rules[selector]
            metadata = metadata if effect.metadata is None else effect.metadata
            packet, outputs = self.apply(effect, packet, in_port, is_live)
            verdict.rules.append(selector)
            verdict.outputs.extend(outputs)
            table = effect.goto
        return verdict

    def apply(
        self, effect: Effect, packet: Packet, in_port: int, is_live: IsLive
    ) -> tuple[Packet, list[Output]]:
        """The packet as the actions leave it, and the copies that they send."""
        outputs: list[Output] = []
        for kind, value in effect.actions:
            if kind == "output":
                outputs.extend(_send(value, packet, in_port, failed_over=False))
            elif kind == "push_vlan":
                packet = packet._replace(vlans=(0, *packet.vlans))
            elif kind == "set_vlan":
                packet = _relabelled(packet, value)
            elif kind == "pop_vlan":
                packet = packet._replace(vlans=packet.vlans[1:])
            elif kind == "set_eth_dst":
                packet = packet._replace(eth_dst=value)
            elif kind == "group":
                outputs.extend(self._fail_over(value, packet, in_port, is_live))
        if effect.group is not None:
            outputs.extend(self._fail_over(effect.group, packet, in_port, is_live))
        return packet, outputs

    def _fail_over(
        self, group: int, packet: Packet, in_port: int, is_live: IsLive
    ) -> Iterable[Output]:
        for index, (watch, out, label) in enumerate(self.groups.get(group, ())):
            if is_live(watch):
                # A group works on a copy, so later actions do not see the bucket's label.
                copy = packet if label is None else _relabelled(packet, label)
                return _send(out, copy, in_port, failed_over=index > 0)
        return ()

    def _look_up(self, table: int, packet: Packet, in_port: int, metadata: int) -> Selector | None:
        # Most rules are for other labels, and are passed over quickly.
        tags = (None, TAGGED, packet.vlans[0] if packet.vlans else UNTAGGED)
        here = [
            each
            for each in self.rules
            if each.table == table and each.match[1] in tags and each.match[0] in (None, in_port)
        ]
        matching = [
            each
            for each in here
            if each.match.metadata in (None, metadata) and _fits(each.match, packet)
        ]
        return max(matching, key=lambda selector: selector.priority, default=None)


def _as_read(packet: Packet, hidden_tags: int) -> Packet:
    if not hidden_tags:
        return packet
    return Packet(packet.eth_src, packet.eth_dst, ETH_VLAN, packet.vlans[:-hidden_tags])


def _relabelled(packet: Packet, label: int) -> Packet:
    return packet._replace(vlans=(label, *packet.vlans[1:]))


def _send(port: int, packet: Packet, in_port: int, *, failed_over: bool) -> Iterator[Output]:
    if port != in_port:
        yield Output(in_port if port == IN_PORT else port, packet, failed_over)


def _fits(match: Match, packet: Packet) -> bool:
    return (
        match.vlan
        in ((None, TAGGED, packet.vlans[0] or None) if packet.vlans else (None, UNTAGGED))
        and match.eth_dst in (None, packet.eth_dst & (match.eth_dst_mask or -1))
        and match.eth_src in (None, packet.eth_src)
        and match.eth_type in (None, packet.eth_type)
        and match.ip_proto in (None, packet.ip_proto)
        and _within(match.ip_src, packet.ip_src)
        and _within(match.ip_dst, packet.ip_dst)
        and match.src_port in (None, packet.src_port)
        and match.dst_port in (None, packet.dst_port)
        and match.icmp_type in (None, packet.icmp_type)
        and not match.other
    )


def _within(prefix: Prefix | None, address: IPv4Address | IPv6Address | None) -> bool:
    return prefix is None or (address is not None and address in prefix)
