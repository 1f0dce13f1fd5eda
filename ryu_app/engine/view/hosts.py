"""Where each host is, within limits that one host cannot use up for the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Limits

# A MAC that moves more often than this stays where it is until the window has passed.
_MAX_MOVES = 3
_MOVE_WINDOW = 10.0

Refusal = Literal["hosts", "host_moves"]


@dataclass(eq=False)
class Host:
    mac: int
    at: PortId
    active_at: float
    address: str | None = None
    packets: int = 0
    moves: tuple[float, ...] = ()


class Hosts:
    def __init__(self) -> None:
        self.by_mac: dict[int, Host] = {}
        self.changed: dict[Host, None] = {}  # learned, moved or forgotten
        self._by_port: dict[PortId, dict[Host, None]] = {}

    def learn(self, mac: int, at: PortId, now: float, limits: Limits) -> Host | Refusal:
        host = self.by_mac.get(mac)
        if host is not None and host.at == at:
            return host
        if len(self._by_port.get(at, ())) >= limits.hosts_per_port:
            return "hosts"
        if host is None:
            if len(self.by_mac) >= limits.hosts:
                return "hosts"
            host = self.by_mac[mac] = Host(mac, at, now)
        else:
            recent = tuple(time for time in host.moves if now - time < _MOVE_WINDOW)
            if len(recent) >= _MAX_MOVES:
                return "host_moves"
            self._unplace(host)
            host.at, host.moves, host.active_at = at, (*recent, now), now
        self._by_port.setdefault(at, {})[host] = None
        self.changed[host] = None
        return host

    def forget(self, host: Host) -> None:
        self._unplace(host)
        del self.by_mac[host.mac]
        self.changed[host] = None

    def on_port(self, at: PortId) -> list[Host]:
        return list(self._by_port.get(at, ()))

    def knows(self, host: Host) -> bool:
        return self.by_mac.get(host.mac) is host

    def _unplace(self, host: Host) -> None:
        del self._by_port[host.at][host]
        if not self._by_port[host.at]:
            del self._by_port[host.at]


class Limiter:
    def __init__(self) -> None:
        # When each bucket will be full again. A bucket holds one second's worth.
        self._full_at: dict[PortId, float] = {}

    def admits(self, port: PortId, rate: int, now: float) -> bool:
        full_at = max(self._full_at.get(port, now), now) + 1 / rate
        if full_at - now > 1 + 1e-9:
            return False
        self._full_at[port] = full_at
        return True

    def forget(self, port: PortId) -> None:
        self._full_at.pop(port, None)
