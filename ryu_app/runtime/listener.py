"""The OpenFlow port of `twinpath run`."""

from __future__ import annotations

import itertools
import logging
import socket
import ssl
from typing import Any

import eventlet

from ryu_app.config import Tls
from ryu_app.config.addresses import Address, format_address
from ryu_app.runtime import framework
from ryu_app.runtime.datapaths import Datapaths
from ryu_app.runtime.framework import Datapath
from ryu_app.runtime.loop import Loop
from ryu_app.runtime.switch_socket import PATIENCE, SwitchSocket

_log = logging.getLogger("twinpath")

_ACCEPTED_AT_ONCE = 8


def listen(address: Address, purpose: str) -> socket.socket:
    try:
        family = socket.getaddrinfo(*address, 0, socket.SOCK_STREAM)[0][0]
        # Without reuse_port, so that a second controller is told instead of sharing the port.
        server: socket.socket = eventlet.listen(address, family, backlog=1024, reuse_port=False)
    except OSError as error:
        where = format_address(address)
        raise OSError(f"cannot listen for {purpose} on {where}: {error.strerror}") from None
    return server


class Listener:
    def __init__(self, address: Address, tls: Tls | None, loop: Loop, datapaths: Datapaths) -> None:
        self.server = listen(address, "OpenFlow")
        self._context = _server_context(tls) if tls else None
        self._loop = loop
        self._datapaths = datapaths

    def run(self) -> None:
        for accepted in itertools.count(1):
            if accepted % _ACCEPTED_AT_ONCE == 0:
                eventlet.sleep(0)  # after a restart, every switch connects at the same moment
            try:
                eventlet.spawn_n(self._serve, *self.server.accept())
            except OSError as error:
                _log.error("cannot accept an OpenFlow connection: %s", error)
                eventlet.sleep(1)

    def _serve(self, stream: socket.socket, address: Any) -> None:
        try:
            if self._context is not None:
                stream = self._secure(self._context, stream)
            fault = self._converse(stream, address)
        except OSError as error:
            fault = f"TLS failed: {error}" if self._context else str(error)
        except Exception as error:  # from os-ken; it costs this connection and no more
            fault = f"the handshake failed: {error!r}"
        stream.close()
        if fault:
            self._loop.post(lambda _: self._datapaths.refused(address, fault))

    def _secure(self, context: ssl.SSLContext, stream: socket.socket) -> socket.socket:
        stream.settimeout(PATIENCE)
        secured = context.wrap_socket(stream, server_side=True, do_handshake_on_connect=False)
        try:
            with eventlet.Timeout(PATIENCE, socket.timeout("the handshake timed out")):
                secured.do_handshake()
        except OSError:
            secured.close()
            raise
        return secured

    def _converse(self, stream: socket.socket, address: Any) -> str | None:
        switch_socket = SwitchSocket(
            stream,
            self._loop,
            lambda: bool(datapath.state == framework.handler.MAIN_DISPATCHER),
            lambda messages, now: self._datapaths.received(datapath, messages, now),
        )
        datapath: Datapath = framework.controller.Datapath(switch_socket, address)
        try:
            datapath.serve()
        finally:
            datapath.close()
            switch_socket.detach()
        return switch_socket.fault


def _server_context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tls.certificate, tls.key)
    context.load_verify_locations(tls.ca)
    context.verify_mode = ssl.CERT_REQUIRED
    return context
