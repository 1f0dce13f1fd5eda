"""What each port has carried, from its counters. The totals carry on across a reset."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import Port
from ryu_app.openflow.messages import UNKNOWN, PortCounters

_READS_PER_AUDIT = 3
_FRESH_READS = 3


@dataclass
class Load:
    last: PortCounters
    read_at: float
    sent_bytes: int = 0  # since the first reading
    errors_in: int = 0
    errors_out: int = 0
    mbps: float | None = None  # sent, between the last two readings


class Loads:
    def __init__(self, network: NetworkView, settings: CurrentSettings) -> None:
        self._network = network
        self._settings = settings
        self._loads: WeakKeyDictionary[Port, Load] = WeakKeyDictionary()
        self._asked_at: dict[int, float] = {}

    def is_due(self, dpid: int, now: float) -> bool:
        """Whether to read a switch's counters now."""
        if is_due := now - self._asked_at.get(dpid, float("-inf")) >= self._interval():
            self._asked_at[dpid] = now
        return is_due

    def counted(self, dpid: int, counters: Mapping[int, PortCounters], now: float) -> None:
        for number, port in self._network.switches[dpid].ports.items():
            if port.role == "fabric" and number in counters:
                load = self._loads.setdefault(port, Load(counters[number], now))
                # Discovery asks too, at times, and so short a while would give a noisy rate.
                if now - load.read_at >= self._interval() / 2:
                    _advance(load, counters[number], now)

    def of(self, end: PortId) -> Load | None:
        port = self._network.ports.get(end)
        return self._loads.get(port) if port else None

    def mbps(self, end: PortId, now: float) -> float | None:
        """None unless it has been read lately."""
        load = self.of(end)
        return load.mbps if load and now - load.read_at < _FRESH_READS * self._interval() else None

    def _interval(self) -> float:
        return self._settings().timers.audit_interval / _READS_PER_AUDIT


def _advance(load: Load, new: PortCounters, now: float) -> None:
    old, has_age = load.last, new.age > 0 and load.last.age > 0
    # A port's age shows a reset even if its counters have since passed their old values.
    is_reset = has_age and new.age < old.age
    sent, errors_in, errors_out = (
        0 if UNKNOWN in (before, after) else after if is_reset or after < before else after - before
        for before, after in zip(old[:3], new[:3])
    )
    load.sent_bytes += sent
    load.errors_in += errors_in
    load.errors_out += errors_out
    seconds = new.age - old.age if has_age and new.age > old.age else now - load.read_at
    is_whole = not is_reset and 0 <= old.sent_bytes <= new.sent_bytes
    load.mbps = sent * 8 / seconds / 1e6 if is_whole else None
    load.last, load.read_at = new, now
