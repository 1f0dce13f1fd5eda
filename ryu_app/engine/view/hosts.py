"""Where each host is, within limits that one host cannot use up for the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings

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
    def __init__(self, settings: CurrentSettings) -> None:
        self.by_mac: dict[int, Host] = {}
        self._settings = settings
        self._changed: dict[Host, None] = {}
        self._by_port: dict[int, dict[int, dict[Host, None]]] = {}  # by switch, then by port
        # When each port's token bucket will be full again. It holds one second's worth.
        self._full_at: dict[PortId, float] = {}

    def take_changed(self) -> dict[Host, None]:
        """Those learned, moved or forgotten since the last call."""
        changed, self._changed = self._changed, {}
        return changed

    def admits_request(self, port: PortId, now: float) -> bool:
        """The controller's own limit on a port, for switches that have no meters."""
        rate = self._settings().limits.requests_per_port
        full_at = max(self._full_at.get(port, now), now) + 1 / rate
        if full_at - now > 1 + 1e-9:
            return False
        self._full_at[port] = full_at
        return True

    def learn(self, mac: int, at: PortId, now: float) -> Host | Refusal:
        host, limits = self.by_mac.get(mac), self._settings().limits
        if host is not None and host.at == at:
            return host
        neighbours = self._by_port.setdefault(at.switch, {}).setdefault(at.port, {})
        if len(neighbours) >= limits.hosts_per_port:
            return "hosts"
        if host is None:
            if len(self.by_mac) >= limits.hosts:
                return "hosts"
            host = self.by_mac[mac] = Host(mac, at, now)
        else:
            recent = tuple(time for time in host.moves if now - time < _MOVE_WINDOW)
            if len(recent) >= _MAX_MOVES:
                return "host_moves"
            del self._by_port[host.at.switch][host.at.port][host]
            host.at, host.moves, host.active_at = at, (*recent, now), now
        neighbours[host] = self._changed[host] = None
        return host

    def forget(self, host: Host) -> None:
        del self.by_mac[host.mac], self._by_port[host.at.switch][host.at.port][host]
        self._changed[host] = None

    def forget_port(self, at: PortId) -> None:
        self._full_at.pop(at, None)
        ports = self._by_port.get(at.switch, {})
        for host in list(ports.get(at.port, ())):
            self.forget(host)
        ports.pop(at.port, None)

    def on_switch(self, dpid: int) -> list[Host]:
        return [host for hosts in self._by_port.get(dpid, {}).values() for host in hosts]

    def knows(self, host: Host) -> bool:
        return self.by_mac.get(host.mac) is host
