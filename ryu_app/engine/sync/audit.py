"""Reading a switch to compare it with what the controller believes.

An *audit* reads everything, and what differs is mended. In a large network that is too dear to do
often, so between audits come *spot checks*. One counts the rules, and reads only the tables whose
counters tell of idle hosts and flows. It mends nothing: if anything is amiss, an audit follows.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ryu_app.engine.sync.channel import Channel
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import Effect, Failover, Limit, Selector

Counters = Mapping[Selector, tuple[int, int]]  # packets and bytes

_ALWAYS = (m.Read("meter_drops"), m.Read("rule_count"), m.Read("ports"))
_EVERYTHING = (m.Read("groups"), m.Read("meters"), m.Read("rules"))


class Reading:
    """Rules are compared part by part as they arrive, so a large table causes no pause."""

    def __init__(self, channel: Channel, reads: Sequence[m.Read]) -> None:
        self._reads = (*reads, *_ALWAYS)
        # The first barrier keeps the reads behind what was sent before; the last ends them.
        self._first = channel.send([m.BARRIER, *self._reads, m.BARRIER]) + 1
        self.last_xid = self._first + len(self._reads)
        self.ports: dict[int, m.PortDescription | None] = {}  # None where one has been removed
        self.counters: dict[Selector, tuple[int, int]] = {}  # of the rules that have been used
        self.dropped: dict[int, int] = {}  # by meter
        self.count: int | None = None  # of all rules, ours or not
        self.touched: set[Selector] = set()  # written since it began, so not judged
        self.failed: set[m.Subject] = set()

    def covers(self, xid: int) -> bool:
        return self._first <= xid < self.last_xid

    def fail(self, xid: int) -> None:
        self.failed.add(self._reads[xid - self._first].subject)

    def take(self, reply: m.ReadReply) -> None:
        if isinstance(reply, m.RulesReply):
            self._compare(reply)
        elif isinstance(reply, m.RuleCountReply):
            self.count = reply.rules
        elif isinstance(reply, m.MeterDropsReply):
            self.dropped.update(reply.dropped)
        elif isinstance(reply, m.PortsReply):
            self.ports.update({port.number: port for port in reply.ports})

    def port_changed(self, status: m.PortStatus) -> None:
        """A change that overtakes the reading's end must not be undone by it."""
        self.ports[status.port.number] = None if status.removed else status.port

    def _compare(self, reply: m.RulesReply) -> None:
        raise NotImplementedError


class SpotCheck(Reading):
    def __init__(
        self,
        channel: Channel,
        believed: Mapping[Selector, Effect],
        others: int,
        tables: Iterable[int],
    ) -> None:
        super().__init__(channel, [m.Read("rules", table) for table in tables])
        self._believed = believed
        self._expected = len(believed) + others
        self._has_differed = False

    def has_passed(self) -> bool:
        return self.count == self._expected and not (self._has_differed or "rules" in self.failed)

    def _compare(self, reply: m.RulesReply) -> None:
        expect, counters = self._believed.get, self.counters
        for selector, effect, packets, octets in reply.rules:
            if expect(selector) != effect and selector not in self.touched:
                self._has_differed = True
            if packets:
                counters[selector] = (packets, octets)


class Audit(Reading):
    def __init__(self, channel: Channel, believed: dict[Selector, Effect]) -> None:
        super().__init__(channel, _EVERYTHING)
        self.groups: dict[int, Failover] = {}
        self.foreign: set[Selector] = set()
        self._ours = 0
        self._unseen = believed.copy()
        self._differing: dict[Selector, Effect | None] = {}
        self._rates: dict[int, int] = {}
        self._in_kbits: set[int] = set()
        self._limits: dict[int, Limit] = {}

    def take(self, reply: m.ReadReply) -> None:
        if isinstance(reply, m.GroupsReply):
            self.groups.update(reply.groups)
        elif isinstance(reply, m.MetersReply):
            self._rates.update(reply.rates)
            self._in_kbits.update(reply.in_kbits)
        else:
            super().take(reply)

    def count_others(self) -> int | None:
        """The rules that are not ours. None if the switch will not count."""
        return None if self.count is None else self.count - self._ours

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
        self._ours += len(reply.rules)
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
