"""The core's one door. Report events to it, then call `step` and send what that returns."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple, Union

from ryu_app.domain.history import Histories
from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import Settings
from ryu_app.domain.snapshot import Snapshot
from ryu_app.engine.plan.ledger import Ledger
from ryu_app.engine.sessions import HEARTBEAT_EVERY, TICK, Close, Session, Sessions
from ryu_app.engine.sync.channel import Send
from ryu_app.engine.wiring import Engine
from ryu_app.openflow import errors
from ryu_app.openflow import messages as m
from ryu_app.simulator.trace import Fabric

_NO_GENERATION = 0xFFFFFFFFFFFFFFFF
_PROBES_PER_STEP = 250


class Deposed(NamedTuple):
    """A switch obeys a newer leader, so this controller has stopped leading."""

    generation: int | None  # the one that the switch knows


Output = Union[Send, Close, Deposed]


class Controller:
    """It starts as a standby, which keeps its connections alive and writes nothing.

    `stopwatch` only measures and slices work; every decision goes by `now`, but for the windows
    of drains, which go by `wall_clock`.
    """

    def __init__(
        self,
        settings: Settings,
        stopwatch: Callable[[], float] = time.perf_counter,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self.settings = settings
        self.journal = Journal()
        self.engine: Engine | None = None
        self.refused_reload: str | None = None
        self._stopwatch = stopwatch
        self._wall_clock = wall_clock
        self._sessions = Sessions(self.journal)
        self._intents = Intents()
        self._generation: int | None = None
        self._claims: dict[Session, int] = {}  # the xid of each unanswered master request
        self._to_probe: OrderedDict[Session, None] = OrderedDict()
        self._deposed: list[Deposed] = []

    def lead(self, key: bytes, intents: Intents, generation: int | None) -> None:
        """Start from what the switches hold. With no generation id, roles are not used."""
        self.engine = Engine(self.settings, key, self.journal, self._stopwatch, self._wall_clock)
        self.intend(intents)
        self._change_role(generation)

    def follow(self, generation: int | None) -> None:
        self.engine = None
        self._change_role(generation)

    def intend(self, intents: Intents) -> None:
        self._intents = intents
        if self.engine:
            self.engine.intend(intents)

    def start_over(self) -> None:
        """Forget everything and take over from the switches, as after a restart."""
        if self.engine:
            self.lead(self.engine.key, self._intents, self._generation)

    def configure(self, settings: Settings, now: float) -> None:
        self.settings = settings
        for connection in list(self._sessions.by_id.values()):
            if not self._allows(connection.dpid):
                connection.rival = None
                reason = "it is no longer in allowed_switches"
                self._sessions.close(connection, "not_allowed", reason, now)
        if self.engine:
            self.engine.configure(settings, now)
        self._follow_sessions(now)

    def connected(self, connection: int, dpid: int, peer: str, now: float) -> None:
        self._sessions.open(connection, dpid, peer, self._allows(dpid), now)
        self._follow_sessions(now)

    def disconnected(self, connection: int, now: float) -> None:
        self._sessions.closed(connection)
        self._follow_sessions(now)

    def received(self, source: int, message: m.FromSwitch, now: float) -> None:
        connection = self._sessions.by_id.get(source)
        if connection is None:
            return
        if isinstance(message, m.PacketIn):
            if self.engine and connection.attached:
                self.engine.packet_ins.received(connection.dpid, message, now)
            return
        if isinstance(message, m.Error) and not connection.channel.has_sent(message.xid):
            return
        if isinstance(message, m.BarrierReply):
            if self.engine and message.xid == connection.heartbeat:
                self.engine.delays.answered(connection.dpid, now - connection.heartbeat_at)
            self._sessions.barrier(connection, message.xid, now)
        elif isinstance(message, m.RulesReply):
            connection.silence = 0  # a large table may take long, but it is coming
        if isinstance(message, m.RoleReply):
            self._role_reply(connection, message, now)
        elif isinstance(message, m.Error) and self._is_about_role(connection, message):
            self._role_error(connection, message, now)
        elif self.engine and connection.attached:
            fault = self.engine.switches.received(connection.dpid, message, now)
            if fault:
                self._sessions.close(connection, "protocol", fault, now)
                self._follow_sessions(now)

    def tick(self, now: float) -> None:
        self._sessions.tick(now)
        self._follow_sessions(now)
        # By the clock, like probes. Counted in ticks, it would come too late under load.
        overdue = now - self.settings.timers.probe_interval
        due = self.engine.switches.may_have_probes(now) if self.engine else ()
        for connection in self._sessions.by_id.values():
            if connection.heartbeat is None:
                if connection.dpid in due or connection.since_heartbeat >= HEARTBEAT_EVERY:
                    self._to_probe[connection] = None
            elif self.engine and connection.attached and connection.heartbeat_at < overdue:
                self.engine.switches.lags(connection.dpid)
        if self.engine:
            self.engine.tick(TICK, now)

    def step(self, now: float) -> list[Output]:
        """Act on what has been reported, for a few milliseconds at most; see `is_busy`."""
        self._probe_some(now)
        if self.engine:
            self.engine.step(now)
        deposed, self._deposed = self._deposed, []
        return [*self._sessions.take_output(), *deposed]

    def is_busy(self, now: float) -> bool:
        """Whether `step` has more to do without any new event."""
        return bool(self._to_probe) or (self.engine is not None and self.engine.is_busy(now))

    def is_ready(self) -> bool:
        return self.engine is not None and self.engine.status.is_ready()

    def snapshot(self, now: float, only: Collection[int] | None = None) -> Snapshot:
        return next(filter(None, self.snapshot_in_parts(now, only)))

    def snapshot_in_parts(
        self, now: float, only: Collection[int] | None = None
    ) -> Iterator[Snapshot | None]:
        """Yields None wherever events may have a turn, which is never in a small network.

        With `only`, it leaves out all routes, circuits and segments but those with these ids.
        """
        counts, events = dict(self.journal.counts), tuple(self.journal.events)
        bare = Snapshot(
            now,
            self.settings,
            len(self._sessions.by_id),
            counts,
            events,
            self._wall_clock(),
            self.refused_reload,
        )
        if (engine := self.engine) is None:
            yield bare
            return
        for part in engine.status.fill(bare, only):
            if engine is not self.engine:  # what was read so far is of a spell that has ended
                yield from self.snapshot_in_parts(now, only)
                return
            yield part

    def count_rules(self) -> int:
        switches = self.engine.reconciler.switches.values() if self.engine else ()
        return sum(len(tables.installed) for tables in switches)

    def ledgers(self) -> tuple[Ledger, Ledger]:
        """Copies of what is booked, and of what is reserved just now."""
        if self.engine is None:
            return Ledger(), Ledger()
        return self.engine.reservations.booked.without(), self.engine.reservations.live.without()

    def histories(self) -> Histories:
        return self.engine.history.histories if self.engine else Histories()

    def fabric(self) -> Fabric:
        return self.engine.status.fabric() if self.engine else Fabric()

    def _allows(self, dpid: int) -> bool:
        return self.settings.allowed_switches is None or dpid in self.settings.allowed_switches

    def _probe_some(self, now: float) -> None:
        """A large network has thousands of ports, which all fall due together when it connects."""
        sent = 0
        while self._to_probe and sent < _PROBES_PER_STEP:
            connection, _ = self._to_probe.popitem(last=False)
            term = self.engine if connection.attached else None
            probes = term.switches.probe(connection.dpid, now) if term else []
            self._sessions.beat(connection, probes, now)
            sent += len(probes)

    def _follow_sessions(self, now: float) -> None:
        sessions = self._sessions
        for connection in sessions.lost:
            self._claims.pop(connection, None)
            self._to_probe.pop(connection, None)
            if self.engine and connection.attached:
                self.engine.switches.detach(connection.dpid, now)
        for connection in sessions.gained:
            if sessions.by_dpid.get(connection.dpid) is connection:
                self._claim(connection)
        sessions.lost, sessions.gained = [], []

    def _change_role(self, generation: int | None) -> None:
        self._generation = generation
        self._claims.clear()
        for connection in self._sessions.by_id.values():
            connection.attached = False
            self._claim(connection)

    def _claim(self, connection: Session) -> None:
        if self._generation is None:
            self._attach(connection)
        elif self.engine:
            request = m.RoleRequest("master", self._generation)
            self._claims[connection] = connection.channel.send([request])
        else:
            connection.channel.send([m.RoleRequest("slave", self._generation)])

    def _attach(self, connection: Session) -> None:
        if self.engine:
            connection.attached = True
            self.engine.switches.attach(connection.dpid, connection.channel)

    def _is_about_role(self, connection: Session, error: m.Error) -> bool:
        return errors.means_deposed(error) or self._claims.get(connection) == error.xid

    def _role_error(self, connection: Session, error: m.Error, now: float) -> None:
        claimed = self._claims.get(connection) == error.xid
        if not (claimed or connection.attached):
            return  # about an earlier spell of leading
        self.journal.count("openflow_errors", "role")
        if not errors.means_deposed(error):
            reason = f"it will not have a master: {errors.describe(error)}"
            self._sessions.close(connection, "protocol", reason, now)
            self._follow_sessions(now)
        elif claimed or connection not in self._claims:
            # The answer tells which generation id the next leader has to exceed.
            self._claims[connection] = connection.channel.send([m.RoleRequest("unchanged")])

    def _role_reply(self, connection: Session, reply: m.RoleReply, now: float) -> None:
        if self._claims.get(connection) != reply.xid:
            return
        del self._claims[connection]
        ours = self._generation is None or reply.generation in (self._generation, _NO_GENERATION)
        if reply.role == "master" and ours:
            if not connection.attached:
                self._attach(connection)
        elif self._generation is None:
            reason = "another controller has made this one a slave"
            self._sessions.close(connection, "protocol", reason, now)
            self._follow_sessions(now)
        else:
            name = self.settings.name_of(connection.dpid)
            self.journal.note(now, "warning", "role", f"switch {name} obeys a newer leader")
            known = None if reply.generation == _NO_GENERATION else reply.generation
            self._deposed.append(Deposed(known))
            self.follow(None)
