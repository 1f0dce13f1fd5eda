"""The sending half of a switch's socket, for a caller that must never wait."""

from __future__ import annotations

import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any

import eventlet

_LONG_BACKLOG = 64  # writes


def plain_socket(stream: socket.socket) -> socket.socket | None:
    """The system's socket inside eventlet's, which fails where the latter would wait."""
    return None if isinstance(stream, ssl.SSLSocket) else getattr(stream, "fd", None)


class SendBuffer:
    """What the socket will not take at once is sent, in order, by a green thread."""

    def __init__(self, stream: socket.socket, failed: Callable[[Exception], None]) -> None:
        self._stream = stream
        self._plain = plain_socket(stream)
        self._failed = failed
        self._backlog: deque[bytes] = deque()
        self._sender: Any = None

    def write(self, data: bytes) -> None:
        if self._sender is None and self._plain is not None:
            try:
                sent = self._plain.send(data)
            except OSError:
                sent = 0  # the sender will meet it again, and deal with it
            data = data[sent:]
        if data:
            self._backlog.append(data)
            if self._sender is None:
                self._sender = eventlet.spawn(self._send_backlog)

    def is_behind(self) -> bool:
        return len(self._backlog) > _LONG_BACKLOG

    def wait_until_sent(self) -> None:
        if self._sender is not None:
            self._sender.wait()

    def detach(self) -> None:
        """Report no more failures, and so let go of the owner."""
        self._failed = lambda error: None

    def _send_backlog(self) -> None:
        try:
            while self._backlog:
                self._stream.sendall(self._backlog.popleft())
        except (OSError, EOFError, ValueError) as error:  # the last from a TLS stream that was shut
            self._backlog.clear()
            self._failed(error)
        finally:
            self._sender = None
