"""Letting a switch that came back empty into service, once it can carry what it will be sent.

Under reflected BFD a port is live only while the switch at its far end returns its packets. The
neighbours' groups fail back the moment that it does, so those rules are the last to be written.
"""

from __future__ import annotations

from typing import NamedTuple

from ryu_app.engine.compile.access import reflector_rules
from ryu_app.engine.compile.pipeline import REFLECTOR
from ryu_app.engine.rollout.installations import Installation
from ryu_app.engine.sync.reconciler import Reconciler
from ryu_app.engine.view.network import NetworkView

# For a switch's own sessions to come up, after which probes show whether its neighbours have rules.
_SESSION_SECONDS = 5.0


class _Reflector(NamedTuple):
    switch: int


class Reflectors:
    def __init__(self, network: NetworkView, reconciler: Reconciler) -> None:
        self.withheld: dict[int, float] = {}  # by switch, since when
        self._network = network
        self._reconciler = reconciler

    def switch_read(self, dpid: int, now: float) -> None:
        """Call it after each audit, before the repairs are sent."""
        tables, owner = self._reconciler.switches[dpid], _Reflector(dpid)
        selector = REFLECTOR.selector()
        if selector in tables.installed:
            if selector not in tables.desired:
                self.withheld.pop(dpid, None)
                self._reconciler.state(owner, reflector_rules(dpid))
        elif dpid not in self.withheld:
            self.withheld[dpid] = now
            self._reconciler.state(owner, [])

    def tick(self, now: float, *, has_taken_over: bool) -> None:
        """Until then, neighbours may hold labels of an earlier controller that nobody knows."""
        for dpid, since in list(self.withheld.items()):
            if dpid not in self._network.switches:
                del self.withheld[dpid]
            elif (
                has_taken_over
                and self._knows_neighbours(dpid, now - since)
                and self._is_whole(dpid)
            ):
                del self.withheld[dpid]
                self._reconciler.state(_Reflector(dpid), reflector_rules(dpid))

    def _knows_neighbours(self, dpid: int, waited: float) -> bool:
        switch = self._network.switches[dpid]
        return switch.connected and not any(
            port.is_undecided
            or port.echoed_at is not None
            or (port.description.carrier and not port.up and waited < _SESSION_SECONDS)
            for port in switch.ports.values()
            if port.peer is None or port.is_undecided
        )

    def _is_whole(self, dpid: int) -> bool:
        """A host or a flow that a full table has refused does not keep transit traffic out."""
        damaged = self._reconciler.damaged
        return not any(
            dpid in damaged.get(owner, ()) and (batch or isinstance(owner, Installation))
            for owner, batch in self._reconciler.switches[dpid].waiting.items()
        )
