"""Which connection speaks for each switch, and whether it still answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ryu_app.domain.ids import format_dpid
from ryu_app.domain.journal import Journal
from ryu_app.engine.sync.channel import Channel, Send
from ryu_app.openflow.messages import BARRIER, ToSwitch

TICK = 0.1  # seconds; the adapter calls `Controller.tick` this often

# Counted in ticks, which stop while the controller is paused.
HEARTBEAT_EVERY = 10
_CHALLENGE_PATIENCE = 20
_PATIENCE = 100


class Close(NamedTuple):
    connection: int


@dataclass(eq=False)
class Session:
    dpid: int
    peer: str
    channel: Channel
    attached: bool = False  # the switch is being driven through it
    heartbeat: int | None = None  # the xid of the barrier that has not been answered yet
    since_heartbeat: int = 0
    heartbeat_at: float = 0.0
    silence: int = 0  # ticks spent waiting with no reply of any kind
    rival: Session | None = None  # a newer connection that claims the same switch
    challenge: int = 0  # the barrier that this one must answer to keep its place


class Sessions:
    def __init__(self, journal: Journal) -> None:
        self.by_id: dict[int, Session] = {}  # those that speak for a switch
        self.by_dpid: dict[int, Session] = {}
        self.lost: list[Session] = []
        self.gained: list[Session] = []
        self._journal = journal
        self._outbox: dict[Channel, None] = {}
        self._closing: list[Close] = []

    def open(self, connection: int, dpid: int, peer: str, allowed: bool, now: float) -> None:
        new = Session(dpid, peer, Channel(connection, self._outbox))
        holder = self.by_dpid.get(dpid)
        if not allowed:
            self.close(new, "not_allowed", "it is not in allowed_switches", now)
        elif holder is None:
            self._seat(new)
        else:
            # Either the switch has reconnected or this is an impostor. The old connection knows.
            if holder.rival is None:
                holder.challenge, holder.silence = holder.channel.send([BARRIER]), 0
            else:
                self.close(holder.rival, "duplicate", "yet another claims its datapath id", now)
            holder.rival = new

    def closed(self, connection: int) -> None:
        if connection in self.by_id:
            self._unseat(self.by_id[connection])
            return
        for holder in self.by_id.values():
            if holder.rival and holder.rival.channel.connection == connection:
                holder.rival = None

    def close(self, connection: Session, kind: str, reason: str, now: float) -> None:
        self._journal.count("connections_closed", kind)
        text = f"closed switch {format_dpid(connection.dpid)} at {connection.peer}: {reason}"
        self._journal.note_once((kind, connection.dpid), now, "warning", "connection_closed", text)
        self._closing.append(Close(connection.channel.connection))
        if self.by_dpid.get(connection.dpid) is connection:
            self._unseat(connection)

    def barrier(self, connection: Session, xid: int, now: float) -> None:
        connection.silence = 0
        if xid == connection.heartbeat:
            connection.heartbeat = None
        if connection.rival is not None and xid == connection.challenge:
            rival, connection.rival = connection.rival, None
            reason = f"a switch at {connection.peer} has that datapath id and is answering"
            self.close(rival, "duplicate", reason, now)

    def tick(self, now: float) -> None:
        for connection in list(self.by_id.values()):
            connection.since_heartbeat += 1
            if connection.heartbeat is not None or connection.rival is not None:
                connection.silence += 1
            if connection.rival is not None and connection.silence > _CHALLENGE_PATIENCE:
                self.close(connection, "unresponsive", "it has reconnected", now)
            elif connection.silence > _PATIENCE:
                reason = f"no answer for {_PATIENCE * TICK:.0f} s"
                self.close(connection, "unresponsive", reason, now)

    def beat(self, connection: Session, probes: Sequence[ToSwitch], now: float) -> None:
        """Send probes with a barrier behind them; the next ones wait for its answer."""
        if probes or connection.since_heartbeat >= HEARTBEAT_EVERY:
            connection.heartbeat = connection.channel.send([*probes, BARRIER]) + len(probes)
            connection.since_heartbeat, connection.heartbeat_at = 0, now

    def take_output(self) -> list[Send | Close]:
        sends = [channel.take() for channel in self._outbox]
        closing, self._closing = self._closing, []
        self._outbox.clear()
        return [*[send for send in sends if send.connection in self.by_id], *closing]

    def _seat(self, connection: Session) -> None:
        self.by_id[connection.channel.connection] = self.by_dpid[connection.dpid] = connection
        self.gained.append(connection)

    def _unseat(self, connection: Session) -> None:
        del self.by_id[connection.channel.connection], self.by_dpid[connection.dpid]
        self.lost.append(connection)
        if connection.rival is not None:
            self._seat(connection.rival)
