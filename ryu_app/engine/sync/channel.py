"""The outgoing side of one connection, which numbers its messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ryu_app.openflow.messages import ToSwitch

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
        self._queued: list[ToSwitch] = []

    def send(self, messages: Sequence[ToSwitch]) -> int:
        """Queue messages, and return the xid of the first."""
        first = self._xid + len(self._queued)
        self._queued += messages
        self._outbox[self] = None
        return first

    def take(self) -> Send:
        send = Send(self.connection, self._xid, self._queued)
        self._xid += len(self._queued)
        if self._xid >= _WRAP_AT:
            self._xid = 1
        self._queued = []
        return send
