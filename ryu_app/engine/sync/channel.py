"""The outgoing side of one connection, which numbers its messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ryu_app.domain.ids import make
from ryu_app.openflow.encode import fits
from ryu_app.openflow.messages import PacketOut, ToSwitch

_WRAP_AT = 1 << 31


class Send(NamedTuple):
    connection: int
    xid: int  # of the first message; the others count up from it
    messages: list[ToSwitch]


class Channel:
    def __init__(self, connection: int, outbox: dict[Channel, None]) -> None:
        self.connection = connection
        self._outbox = outbox
        self._xid = 1
        self._has_wrapped = False
        self._queued: list[ToSwitch] = []

    def send(self, messages: Sequence[ToSwitch]) -> int:
        """Queue messages, and return the xid of the first."""
        first = self._xid + len(self._queued)
        self._queued += messages
        self._outbox[self] = None
        return first

    def send_frame(self, message: PacketOut) -> bool:
        """Returns False if no message can hold it."""
        if has_room := fits(message):
            self._queued.append(message)
            self._outbox[self] = None
        return has_room

    def has_sent(self, xid: int) -> bool:
        """Under ryu-manager, other applications share the connection."""
        return 0 < xid < (_WRAP_AT if self._has_wrapped else self._xid)

    def take(self) -> Send:
        send = make(Send, (self.connection, self._xid, self._queued))
        self._xid += len(self._queued)
        if self._xid >= _WRAP_AT:
            self._xid, self._has_wrapped = 1, True
        self._queued = []
        return send
