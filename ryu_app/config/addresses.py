"""HOST:PORT addresses to listen on, and their defaults, which are on loopback."""

from __future__ import annotations

import re
from ipaddress import ip_address

Address = tuple[str, int]
OPENFLOW: Address = ("127.0.0.1", 6653)
HTTP: Address = ("127.0.0.1", 9653)
_ADDRESS = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<host>[\w.-]+))(?::(?P<port>[0-9]+))?", re.ASCII)


def parse_address(text: str, default: Address) -> Address:
    """HOST:PORT, of which either may be left out."""
    found = _ADDRESS.fullmatch(f"{default[0]}:{text}" if text.isdigit() else text)
    if found is None:
        raise ValueError(
            f"{text!r} is not HOST:PORT; write 127.0.0.1:{default[1]} for this machine, "
            f"or 0.0.0.0:{default[1]} or [::]:{default[1]} for every interface"
        )
    host, port = found["v6"] or found["host"], int(found["port"] or default[1])
    if found["v6"] or host.replace(".", "").isdigit():
        ip_address(host)
    if port > 65535:
        raise ValueError(f"the port {port} is past 65535")
    return host, port


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """Names are not resolved, so "localhost" is the only one that counts."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
