"""The ends of one segment that are in service, and the loops between them.

As in `loops`, each end sends probes that bridges forward. If one comes back at an end of the same
segment, the later of the two is blocked, so a second uplink does not disturb the first. It goes
on probing, and is served again once the loop has gone. Only that end is blocked, and not its port,
which may carry other tenants.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import End
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view import lldp
from ryu_app.engine.view.facts import Facts
from ryu_app.engine.view.loops import ROUTINE_PER_SECOND, is_recent
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import TokenBucket
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import CONTROLLER, forward


@dataclass(eq=False)
class Member:
    end: End
    since: float  # when it joined, or its port last came up
    is_blocked: bool = False
    loops_to: PortId | None = None  # None where only an earlier controller's rule tells of the loop
    looped_at: float = float("-inf")  # when a loop through it was last found anew
    quiet: int = 0  # rounds since its loop was last heard
    next_probe: float = 0.0
    inner_vlan: int = 0  # on a whole port, the last in which a host seemed to move
    requests: TokenBucket = field(default_factory=TokenBucket)  # as of a port
    copies: TokenBucket = field(default_factory=TokenBucket)


class Members:
    def __init__(
        self,
        segment: int,
        network: NetworkView,
        facts: Facts,
        key: bytes,
        settings: CurrentSettings,
    ) -> None:
        self.by_switch: dict[int, dict[int, Member]] = {}  # and by port
        self._network = network
        self._facts = facts
        self._key = lldp.segment_key(key, segment)
        self._settings = settings
        self._changed: dict[Member, None] = {}

    def __iter__(self) -> Iterator[Member]:
        return (member for each in self.by_switch.values() for member in each.values())

    def at(self, port: PortId) -> Member | None:
        return self.by_switch.get(port.switch, {}).get(port.port)

    def add(self, member: Member) -> None:
        at = member.end.at
        self.by_switch.setdefault(at.switch, {})[at.port] = member

    def remove(self, at: PortId) -> None:
        del self.by_switch[at.switch][at.port]
        if not self.by_switch[at.switch]:
            del self.by_switch[at.switch]

    def take_changed(self) -> list[Member]:
        """Those blocked or served again since the last call."""
        changed, self._changed = list(self._changed), {}
        return changed

    def probe(self, dpid: int, all_ends: int, now: float) -> list[PacketOut]:
        """The probes that are due. `all_ends` counts those of every segment, which share a rate."""
        timers, probes = self._settings().timers, []
        for member in self.by_switch.get(dpid, {}).values():
            if now < member.next_probe:
                continue
            interval = max(2 * timers.probe_interval, all_ends / ROUTINE_PER_SECOND)
            if member.is_blocked:
                interval = timers.probe_interval
                member.quiet = member.quiet + 1 if self._can_tell(member) else 0
                if member.quiet > timers.missed_probes:
                    member.is_blocked, self._changed[member] = False, None
            member.next_probe = now + interval
            probes += self.probe_end(member, now)
        return probes

    def probe_end(self, member: Member, now: float) -> list[PacketOut]:
        (at, vlan), port = member.end, self._network.ports.get(member.end.at)
        if port is None or not port.description.carrier:
            return []
        probe, mac = lldp.Probe(at, lldp.stamp(now, lldp.Purpose.LOOP)), port.description.mac
        vlans = {0, member.inner_vlan} if vlan is None else {vlan}
        frames = (lldp.build_loop_probe(probe, mac, self._key, each) for each in sorted(vlans))
        return [PacketOut(CONTROLLER, forward(at.port), frame) for frame in frames]

    def heard(self, payload: bytes, receiver: Member, now: float) -> None:
        probe = lldp.parse(payload, self._key)
        sender = isinstance(probe, lldp.Probe) and is_recent(probe, now) and self.at(probe.sender)
        if not sender:
            return
        kept, loser = sorted((sender, receiver), key=_claim_to_stay)
        loser.quiet, loser.inner_vlan = 0, loser.inner_vlan or kept.inner_vlan
        if not (kept.is_blocked and loser.loops_to):  # of three, it goes on naming the one served
            loser.loops_to = kept.end.at
        if not loser.is_blocked:
            loser.is_blocked, self._changed[loser] = True, None
            loser.looped_at = kept.looped_at = loser.next_probe = now

    def _can_tell(self, member: Member) -> bool:
        """Silence proves nothing while the loop may end on a switch that forwards unheard."""
        if member.loops_to is None:
            return not self._facts.has_unheard_switch()
        return not self._facts.forwards_unheard(member.loops_to.switch)


def _claim_to_stay(member: Member) -> tuple[bool, float, PortId]:
    """The lower stays in service."""
    return member.is_blocked, member.since, member.end.at
