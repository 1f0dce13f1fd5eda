"""Lets the user's browser reach the controller's page inside the namespaces.

A socket keeps the namespace it was made in. The listener is made outside and handed in, and
the controller takes the same port number inside, so Host and Origin need no rewriting.
"""

from __future__ import annotations

import socket
import threading
from contextlib import suppress

from mininet_scenarios.controller import HTTP_PORT
from mininet_scenarios.errors import SetupError


def listen(port: int | None) -> socket.socket:
    """Listen on loopback. With no port given, take the usual one if it is free."""
    try:
        return socket.create_server(("127.0.0.1", HTTP_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        raise SetupError(f"cannot serve the page on port {port}: {error.strerror}") from None


def serve(listener: socket.socket) -> int:
    """Relay connections for as long as the process lives. Returns the port."""
    port: int = listener.getsockname()[1]

    def accept() -> None:
        while True:
            with suppress(ConnectionError):
                client, _ = listener.accept()
                threading.Thread(target=_relay, args=(client, port), daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    return port


def _relay(client: socket.socket, port: int) -> None:
    with client, suppress(OSError), socket.create_connection(("127.0.0.1", port)) as controller:
        requests = threading.Thread(target=_copy, args=(client, controller), daemon=True)
        requests.start()
        _copy(controller, client)
        requests.join()


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
