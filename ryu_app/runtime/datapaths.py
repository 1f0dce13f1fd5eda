"""Ryu's datapaths on one side, the core's numbered connections on the other."""

from __future__ import annotations

import itertools
import logging
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import eventlet
from eventlet.queue import LightQueue

from ryu_app.domain.ids import format_dpid
from ryu_app.engine.controller import Controller
from ryu_app.engine.sessions import Close
from ryu_app.engine.sync.channel import Send
from ryu_app.openflow.decode import ProtocolError, decode
from ryu_app.openflow.encode import encode
from ryu_app.runtime.framework import Datapath
from ryu_app.runtime.switch_socket import SwitchSocket

_log = logging.getLogger("twinpath")


def peer_name(address: Any) -> str:
    return f"{address[0]}:{address[1]}" if isinstance(address, tuple) else str(address)


def _hang_up(datapath: Datapath) -> None:
    # Ryu's reader sees the end of the stream and reports the close in the usual way.
    with suppress(OSError):
        datapath.socket.shutdown(socket.SHUT_RDWR)


class _Line:
    """Writing to it never waits, however slow the switch is."""

    def __init__(self, datapath: Datapath) -> None:
        self.datapath = datapath
        self._buffers = LightQueue()
        self.write: Callable[[bytes], None] = self._buffers.put
        if isinstance(datapath.socket, SwitchSocket):
            self.write = datapath.socket.send_buffer.write
        else:  # under ryu-manager, whose `Datapath.send` blocks
            eventlet.spawn_n(self._pass_on)

    def close(self) -> None:
        self._buffers.put(None)

    def _pass_on(self) -> None:
        while (buffer := self._buffers.get()) is not None:
            self.datapath.send(buffer)


class Datapaths:
    """All methods run on the core's thread."""

    def __init__(self, core: Controller) -> None:
        self._core = core
        self._numbers: dict[Datapath, int] = {}
        self._lines: dict[int, _Line] = {}
        self._declined: WeakSet[Datapath] = WeakSet()
        self._next_number: Callable[[], int] = itertools.count(1).__next__

    def connected(self, datapath: Datapath, now: float) -> None:
        if datapath not in self._numbers and datapath not in self._declined:
            number = self._numbers[datapath] = self._next_number()
            self._lines[number] = _Line(datapath)
            self._core.connected(number, datapath.id, peer_name(datapath.address), now)

    def decline_auxiliary(self, datapath: Datapath, dpid: int, now: float) -> None:
        """Left open, it could be sent packet-ins that nobody reads. It never reaches the core."""
        self._declined.add(datapath)
        _hang_up(datapath)
        text = (
            f"declined an auxiliary connection of switch {format_dpid(dpid)} at "
            f"{peer_name(datapath.address)}: only the main one is used; turn them off on the switch"
        )
        journal = self._core.journal
        journal.count("connections_closed", "protocol")
        journal.note_once(("auxiliary", dpid), now, "warning", "connection_closed", text)

    def disconnected(self, datapath: Datapath, now: float) -> None:
        if datapath in self._numbers:
            number = self._numbers.pop(datapath)
            self._lines.pop(number).close()
            self._core.disconnected(number, now)

    def received(self, datapath: Datapath, messages: Iterable[bytes], now: float) -> None:
        number = self._numbers.get(datapath)
        if number is None:
            return
        try:
            for data in messages:
                if (message := decode(data)) is not None:
                    self._core.received(number, message, now)
        except ProtocolError as error:
            self.refused(datapath.address, str(error))
            _hang_up(datapath)
            self.disconnected(datapath, now)

    def refused(self, address: Any, reason: str) -> None:
        self._core.journal.count("connections_closed", "protocol")
        _log.warning("closed the connection from %s: %s", peer_name(address), reason)

    def act(self, output: Send | Close) -> None:
        line = self._lines.get(output.connection)
        if line is None:
            return
        if isinstance(output, Send):
            line.write(encode(output.messages, output.xid))
        else:
            _hang_up(line.datapath)
