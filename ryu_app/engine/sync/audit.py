"""Reading a switch to compare it with what the controller believes, and when to do so."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ryu_app.engine.sync.channel import Channel
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import Effect, Failover, Limit, Selector

Counters = Mapping[Selector, tuple[int, int]]  # packets and bytes

_SUBJECTS: tuple[m.Subject, ...] = ("groups", "meters", "meter_drops", "rules", "ports")


class Audit:
    """Rules are compared part by part as they arrive, so a large table causes no pause."""

    def __init__(self, channel: Channel, believed: dict[Selector, Effect]) -> None:
        # The first barrier keeps the reads behind what was sent before; the last ends the audit.
        self._first = channel.send([m.Barrier(), *map(m.Read, _SUBJECTS), m.Barrier()]) + 1
        self.last_xid = self._first + len(_SUBJECTS)
        self.ports: dict[int, m.PortDescription | None] = {}  # None where one has been removed
        self.groups: dict[int, Failover] = {}
        self.counters: dict[Selector, tuple[int, int]] = {}  # of the rules that have been used
        self.foreign: set[Selector] = set()
        self.dropped: dict[int, int] = {}  # by meter
        self.touched: set[Selector] = set()  # written since the audit began, so not judged
        self.failed: set[m.Subject] = set()
        self._unseen = believed.copy()
        self._differing: dict[Selector, Effect | None] = {}
        self._rates: dict[int, int] = {}
        self._in_kbits: set[int] = set()
        self._limits: dict[int, Limit] = {}

    def covers(self, xid: int) -> bool:
        return self._first <= xid < self.last_xid

    def fail(self, xid: int) -> m.Subject:
        subject = _SUBJECTS[xid - self._first]
        self.failed.add(subject)
        return subject

    def take(self, reply: m.ReadReply) -> None:
        if isinstance(reply, m.RulesReply):
            self._compare(reply)
        elif isinstance(reply, m.GroupsReply):
            self.groups.update(reply.groups)
        elif isinstance(reply, m.MeterDropsReply):
            self.dropped.update(reply.dropped)
        elif isinstance(reply, m.MetersReply):
            self._rates.update(reply.rates)
            self._in_kbits.update(reply.in_kbits)
        else:
            self.ports.update({port.number: port for port in reply.ports})

    def port_changed(self, status: m.PortStatus) -> None:
        """A change that overtakes the audit's end must not be undone by it."""
        self.ports[status.port.number] = None if status.removed else status.port

    def meters(self, believed: dict[int, Limit]) -> dict[int, Limit]:
        # A meter does not say what it serves, but its rules do, if it still has any.
        known, none = believed | self._limits, Limit(0, 0)
        return {
            key: known.get(key, none)._replace(rate=rate, in_kbits=key in self._in_kbits)
            for key, rate in self._rates.items()
        }

    def differences(self) -> dict[Selector, Effect | None]:
        """What the switch really holds, wherever that is not what was believed."""
        found = {**dict.fromkeys(self._unseen), **self._differing}
        return {key: effect for key, effect in found.items() if key not in self.touched}

    def _compare(self, reply: m.RulesReply) -> None:
        self.foreign.update(reply.foreign)
        expect = self._unseen.pop
        for selector, effect, packets, octets in reply.rules:
            if expect(selector, None) != effect:
                self._differing[selector] = effect
            if packets:
                self.counters[selector] = (packets, octets)
            if effect.meter is not None:
                port, floods = selector.match.in_port or 0, effect.goto is not None
                # An ingress that is policed writes its booking's id, only so that we can tell.
                owner = (not floods and effect.metadata) or selector.match.metadata or 0
                self._limits[effect.meter] = Limit(port, 0, floods, owner)


# A switch that seems to have lost a rule is read early, but no more often than this.
_SOONEST = 2.0


class AuditSchedule:
    def __init__(self) -> None:
        self._suspects: set[int] = set()  # they ask about a rule that they should have
        self._last: dict[int, float] = {}  # oldest first; without those being audited now

    def suspect(self, dpid: int) -> None:
        self._suspects.add(dpid)

    def done(self, dpid: int, now: float) -> None:
        self.remove(dpid)
        self._last[dpid] = now

    def remove(self, dpid: int) -> None:
        self._last.pop(dpid, None)

    def due(self, interval: float, elapsed: float, now: float) -> list[int]:
        """A few at a time, so that switches which connected together are not read together."""
        early = {dpid for dpid in self._suspects if now - self._last.get(dpid, now) >= _SOONEST}
        due = sorted(early)
        self._suspects -= early
        share = math.ceil(1.5 * len(self._last) * elapsed / interval)
        for dpid, last in self._last.items():
            if len(due) >= share or now - last < interval:
                break
            if dpid not in early:
                due.append(dpid)
        for dpid in due:
            del self._last[dpid]
        return due
