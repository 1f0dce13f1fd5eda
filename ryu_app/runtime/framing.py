"""Cutting a stream of bytes into OpenFlow messages."""

from __future__ import annotations

from ryu_app.openflow import wire
from ryu_app.openflow.decode import ProtocolError
from ryu_app.runtime import handshake

_HEADER_SIZE = wire.HEADER.size


class Framer:
    def __init__(self) -> None:
        self._greeted = False
        self._partial = b""

    def split(self, more: bytes) -> list[bytes]:
        """The messages that these bytes complete."""
        data, messages = self._partial + more, []
        start, size, read_header = 0, len(data), wire.HEADER.unpack_from
        while size - start >= _HEADER_SIZE:
            version, kind, length, _ = read_header(data, start)
            if not self._greeted:
                handshake.check_opening(data)
            elif version != wire.VERSION or kind > wire.LAST_TYPE:
                raise ProtocolError(f"not an OpenFlow 1.3 message: {data[start : start + 8].hex()}")
            if length < _HEADER_SIZE:
                raise ProtocolError(f"a message claims to be {length} bytes long")
            if start + length > size:
                break
            self._greeted = True
            messages.append(data[start : start + length])
            start += length
        self._partial = data[start:]
        return messages
