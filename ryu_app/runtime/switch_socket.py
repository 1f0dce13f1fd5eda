"""A socket that stands between a switch and os-ken, when twinpath is its own launcher.

os-ken's reader waits for ever on junk or silence, reads one message to a system call, and
takes far longer to parse a table than an audit can afford. So it is given only the handshake.
After that the core's own thread reads, in bulk, and switches take turns with its other work.
"""

from __future__ import annotations

import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from eventlet.event import Event
from eventlet.hubs import get_hub

from ryu_app.openflow import wire
from ryu_app.openflow.decode import ProtocolError
from ryu_app.runtime import handshake
from ryu_app.runtime.framing import Framer
from ryu_app.runtime.loop import Loop
from ryu_app.runtime.send_buffer import SendBuffer, plain_socket

PATIENCE = 10.0  # seconds for the handshake, and for a switch to take more of our bytes
_READ_SIZE = 1 << 16
_ECHO_REPLY = bytes([wire.VERSION, wire.ECHO_REPLY])
_NOTHING_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class SwitchSocket:
    def __init__(
        self,
        stream: socket.socket,
        loop: Loop,
        is_established: Callable[[], bool],
        deliver: Callable[[list[bytes], float], None],
    ) -> None:
        self.fault: str | None = None  # why we ended the connection, if it did
        self.send_buffer = SendBuffer(stream, self._give_up)
        self._stream = stream
        self._plain = plain_socket(stream)
        self._loop = loop
        self._is_established = is_established
        self._deliver = deliver
        self._deadline = time.monotonic() + PATIENCE
        self._framer = Framer()
        self._early: deque[bytes] = deque()  # read during the handshake, and not passed on yet
        self._for_library = b""
        self._is_queued = False
        self._ended = Event()
        stream.settimeout(PATIENCE)

    def recv(self, size: int) -> bytes:
        while not self._for_library:
            if self._is_established():
                self._relay()
            if self._ended.ready():
                return b""
            self._continue_handshake()
        data, self._for_library = self._for_library[:size], self._for_library[size:]
        return data

    def sendall(self, data: bytes) -> None:
        """os-ken's own messages. It is made to wait, so that echo replies cannot pile up."""
        self.send_buffer.write(data)
        self.send_buffer.wait_until_sent()

    def shutdown(self, _how: int) -> None:
        # Always both ways: a peer that ignores a half-close must not keep its connection.
        with suppress(OSError):
            self._stream.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._stream.close()

    def setsockopt(self, *option: Any) -> None:
        self._stream.setsockopt(*option)

    def settimeout(self, _seconds: float) -> None:
        """This socket keeps its own."""

    def detach(self) -> None:
        """Break the cycles of a connection that has ended. The collector has frozen them by now."""
        self._is_established, self._deliver = lambda: False, lambda messages, now: None
        self.send_buffer.detach()

    def _continue_handshake(self) -> None:
        try:
            if self._early:  # one at a time, as any of them may complete the handshake
                self._for_library = handshake.screen(self._early.popleft())
            elif time.monotonic() > self._deadline:
                raise ProtocolError(f"no OpenFlow handshake within {PATIENCE:.0f} s")
            else:
                self._early += self._read(self._stream)
        except ProtocolError as error:
            self._end(str(error))

    def _relay(self) -> None:
        """Until the stream ends. A green thread that woke for each read would cost far more."""
        hub = get_hub()
        listener = hub.add(hub.READ, self._stream.fileno(), self._wake, lambda _: self._end(), None)
        try:
            self._wake()
            self._ended.wait()
        finally:
            hub.remove(listener)

    def _wake(self, _descriptor: int = 0) -> None:
        if not self._is_queued:
            self._is_queued = True
            self._loop.post_nowait(self._serve)

    def _serve(self, now: float) -> None:
        self._is_queued = False
        if self._ended.ready():
            return
        try:
            messages = self._read(self._plain) if self._plain else self._read_without_waiting()
        except ProtocolError as error:
            self._end(str(error))
            return
        if self._early:
            messages[:0] = self._early
            self._early.clear()
        for message in messages:
            # Replies must not pile up, and a switch with bytes yet to read knows that we live.
            if message[1] == wire.ECHO_REQUEST and not self.send_buffer.is_behind():
                self.send_buffer.write(_ECHO_REPLY + message[2:])
        self._deliver(messages, now)

    def _read_without_waiting(self) -> list[bytes]:
        self._stream.setblocking(False)
        try:
            return self._read(self._stream)
        finally:
            self._stream.setblocking(True)
            self._stream.settimeout(PATIENCE)

    def _read(self, source: socket.socket) -> list[bytes]:
        try:
            data = source.recv(_READ_SIZE)
        except _NOTHING_YET:
            return []
        except (OSError, EOFError, ValueError) as error:
            if _is_timeout(error) and not self._is_established():
                return []
            data = b""
        if not data:
            self._end()
        return self._framer.split(data)

    def _end(self, fault: str | None = None) -> None:
        self.fault = self.fault or fault
        if not self._ended.ready():
            self._ended.send()

    def _give_up(self, error: Exception) -> None:
        if _is_timeout(error):
            self.fault = f"it has read nothing for {PATIENCE:.0f} s"
        self.shutdown(socket.SHUT_RDWR)


def _is_timeout(error: Exception) -> bool:
    # eventlet reports a timeout on a TLS stream as a plain SSLError.
    return isinstance(error, socket.timeout) or "timed out" in str(error)
