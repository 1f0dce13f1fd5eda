"""Where each host is, by MAC and VLAN, within limits that one port cannot use up for the rest.

Nearly every MAC is on one port, whatever its VLANs, and then its rules name no VLAN. It may also
be in different places in different VLANs, as equal VRRP groups are. A MAC that keeps moving within
one VLAN changes its *mode*, so that rules stop changing and still no frame is dropped:

    mode      it is accepted on     frames for it go
    fixed     its port in each VLAN  there
    bond      each leg              out of one leg that is live
    flapping  each port seen        everywhere, as for an unknown host
    lost      none                  everywhere; its next frame makes it `fixed` again

It is taken for a bond if all its ports are on one switch, unless it is a gateway's virtual MAC.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view.frames import is_virtual

_MAX_MOVES = 3
_MOVE_WINDOW = 10.0
_MAX_LEGS = 16
_ADDRESSES_PER_VLAN = 16

Mode = Literal["fixed", "bond", "flapping", "lost"]


@dataclass(eq=False)
class Leg:
    """A port on which a MAC is accepted."""

    active_at: float
    packets: int = 0


@dataclass(eq=False)
class Host:
    mac: int
    at: PortId  # where it was last heard
    # By VLAN. The key is None where only an earlier controller's rule tells of the host.
    places: dict[int | None, PortId] = field(default_factory=dict)
    legs: dict[PortId, Leg] = field(default_factory=dict)
    mode: Mode = "fixed"
    switch: int | None = None  # the one that gets all its frames, if there is one
    moves: tuple[tuple[float, PortId], ...] = ()  # when, and from where
    learned_at: float = 0.0
    addresses: dict[tuple[int, str], None] = field(default_factory=dict)  # with VLANs; newest last
    has_ipv4: bool = False

    def switch_in(self, vlan: int | None) -> int | None:
        """Where its frames in a VLAN go; for None, those in every VLAN. None means everywhere."""
        if self.switch is not None or self.mode != "fixed" or vlan not in self.places:
            return self.switch
        return self.places[vlan].switch

    def is_accepted(self, vlan: int, at: PortId) -> bool:
        if self.mode == "fixed":
            return self.places.get(vlan) == at
        return self.mode != "lost" and at in self.legs


class Hosts:
    def __init__(self, settings: CurrentSettings) -> None:
        self.by_mac: dict[int, Host] = {}
        self.flapping: dict[Host, float] = {}  # each until when
        self._settings = settings
        self._changed: dict[Host, None] = {}
        # By switch and port, how many of each host's VLANs count towards the limits there.
        self._by_port: dict[int, dict[int, dict[Host, int]]] = {}
        self._load: dict[PortId, int] = {}
        self._total = 0
        self._owners: dict[tuple[int, str], Host] = {}

    def take_changed(self) -> dict[Host, None]:
        """Those learned, moved or forgotten since the last call."""
        changed, self._changed = self._changed, {}
        return changed

    def knows(self, host: Host) -> bool:
        return self.by_mac.get(host.mac) is host

    def switch_of(self, mac: int, vlan: int | None = None) -> int | None:
        host = self.by_mac.get(mac)
        return host.switch_in(vlan) if host else None

    def on_switch(self, dpid: int) -> list[Host]:
        return list({host: None for each in self._by_port.get(dpid, {}).values() for host in each})

    def has_any_on(self, dpid: int) -> bool:
        return any(self._by_port.get(dpid, {}).values())

    def learn(self, mac: int, vlan: int | None, at: PortId, now: float) -> Host | None:
        """A frame has come from this place. None if that would pass a limit."""
        host, limits = self.by_mac.get(mac), self._settings().limits
        before = host and (host.places.get(vlan) or host.places.get(None))
        is_full = self._load.get(at, 0) >= limits.hosts_per_port
        if (is_full and before != at) or (self._total >= limits.hosts and not before):
            return None
        if host is None:
            host = self.by_mac[mac] = Host(mac, at)
        same_rules = host.mode == "fixed" and host.legs.keys() == {at}
        self._unindex(host)
        if host.mode == "lost":
            host.mode, host.places, before = "fixed", {}, None
        elif host.mode == "bond" and at.switch != host.at.switch:
            host.mode = "fixed"
        host.places.pop(None, None)
        host.places[vlan], host.at, host.learned_at = at, at, now
        host.legs.setdefault(at, Leg(now))
        if host.mode == "fixed" and before not in (None, at):
            self._note_move(host, before or at, now)
        self._index(host, is_changed=not same_rules)
        return host

    def inherit_bond(self, mac: int, legs: list[PortId], now: float) -> None:
        """The first leg is the one that its frames were sent to."""
        if host := self.learn(mac, None, legs[0], now):
            self._unindex(host)
            host.mode, host.legs = "bond", {each: Leg(now) for each in legs}
            self._index(host)

    def prefer(self, host: Host, at: PortId) -> None:
        """Send a bond's frames to the leg on which it is known to be."""
        if host.mode == "bond" and at in host.legs and at != host.at:
            self._unindex(host)
            host.at = at
            self._index(host)

    def claim(self, host: Host, vlan: int, address: str, *, is_guess: bool = False) -> None:
        """An address follows its newest claimant. A guess takes it from nobody."""
        key = (vlan, address)
        if owner := self._owners.get(key):
            if is_guess:
                return
            self._drop_address(owner, key)
        self._owners[key], host.addresses[key] = host, None
        host.has_ipv4 |= "." in address
        if len(host.addresses) > _ADDRESSES_PER_VLAN * len(host.places):
            self._drop_address(host, next(iter(host.addresses)))

    def tick(self, now: float) -> None:
        for host in [host for host, until in self.flapping.items() if until <= now]:
            del self.flapping[host]
            self._unindex(host)
            # If it is still at it, the next move is enough.
            host.mode, host.moves = "lost", tuple((now, at) for _, at in host.moves)
            self._index(host)

    def forget(self, host: Host) -> None:
        self._unindex(host)
        for key in list(host.addresses):
            self._drop_address(host, key)
        self.flapping.pop(host, None)
        del self.by_mac[host.mac]
        self._changed[host] = None

    def forget_leg(self, host: Host, at: PortId) -> None:
        if host.legs.keys() == {at}:
            self.forget(host)
            return
        self._unindex(host)
        del host.legs[at]
        host.at = next(iter(host.legs)) if host.at == at else host.at
        kept = {vlan: place for vlan, place in host.places.items() if place != at}
        host.places = kept if host.mode == "fixed" else dict.fromkeys(host.places, host.at)
        if host.mode == "bond" and len(host.legs) == 1:
            host.mode = "fixed"
        self._index(host)

    def forget_port(self, at: PortId) -> None:
        for host in list(self._by_port.get(at.switch, {}).get(at.port, ())):
            self.forget_leg(host, at)

    def forget_arrivals(self, at: PortId, now: float) -> None:
        """Those that seem to have moved to a port lately, when a loop there explains it."""
        for host in list(self._by_port.get(at.switch, {}).get(at.port, ())):
            if len(host.legs) > 1 or (host.moves and now - host.moves[-1][0] < _MOVE_WINDOW):
                self.forget(host)

    def _note_move(self, host: Host, before: PortId, now: float) -> None:
        recent = [move for move in host.moves if now - move[0] < _MOVE_WINDOW]
        host.moves = (*recent[-_MAX_MOVES:], (now, before))
        if len(host.moves) <= _MAX_MOVES:
            return
        for _, at in host.moves:
            if at.port in self._by_port.get(at.switch, ()):  # it is still an edge port
                host.legs.setdefault(at, Leg(now))
        if len({at.switch for at in host.legs}) == 1 and not is_virtual(host.mac):
            host.mode = "bond" if len(host.legs) > 1 else "fixed"
        else:
            host.mode, self.flapping[host] = "flapping", now + _MOVE_WINDOW

    def _index(self, host: Host, *, is_changed: bool = True) -> None:
        """Bring all that follows from a host's mode and places into line with them."""
        if host.mode == "fixed":
            host.legs = {at: host.legs[at] for at in host.places.values()}
        elif host.mode == "bond":
            host.places = dict.fromkeys(host.places, host.at)
        if len(host.legs) > _MAX_LEGS and host.mode != "fixed":
            del host.legs[next(at for at in host.legs if at != host.at)]
        switches = {at.switch for at in host.legs}
        is_located = len(switches) == 1 and host.mode in ("fixed", "bond")
        host.switch = host.at.switch if is_located else None
        places = list(host.places.values())
        for at in host.legs:
            count = max(1, places.count(at))
            self._by_port.setdefault(at.switch, {}).setdefault(at.port, {})[host] = count
            self._load[at] = self._load.get(at, 0) + count
            self._total += count
        if is_changed:
            self._changed[host] = None

    def _unindex(self, host: Host) -> None:
        for at in host.legs:
            count = self._by_port[at.switch][at.port].pop(host)
            self._load[at] -= count
            self._total -= count

    def _drop_address(self, host: Host, key: tuple[int, str]) -> None:
        del self._owners[key], host.addresses[key]
        host.has_ipv4 = any("." in address for _, address in host.addresses)
