"""Each link's delay, from the probes that cross it anyway.

A probe goes down one switch's control channel, over the link, and up the other's. One each way,
less a barrier's round trip to each switch, leaves twice the link's delay, however slow or lopsided
the channels are.

A pause of the controller or of a switch only ever adds time. So each *round* keeps the least of
its samples, a round is dropped if the barriers were slower than they have been lately, and the
delay is the median of the last few rounds.
"""

from __future__ import annotations

from collections import deque
from statistics import median_low

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view.network import NetworkView

_PROBES_PER_ROUND = 4
_FEWEST_ROUNDS, _ROUNDS = 2, 5
_REMEMBERED_TRIPS = 10  # rounds, after which a slower control channel is taken as it is
_DISTURBED_SECONDS = 0.002
# A delay must move by both of these before a link's cost follows, so that jitter moves no route.
_STEP_MS, _STEP_SHARE = 1.5, 0.15


class Delays:
    def __init__(self, network: NetworkView, settings: CurrentSettings) -> None:
        self.measured: dict[Link, float] = {}  # in milliseconds, one way
        self.steady: dict[Link, float] = {}  # the same, damped
        self._network = network
        self._settings = settings
        self._crossings: dict[PortId, float] = {}  # the least of this round, by sender
        self._trips: dict[int, float] = {}
        self._past_trips: dict[int, deque[float]] = {}
        self._rounds: dict[Link, deque[float]] = {}
        self._round_ends = 0.0

    def crossed(self, sender: PortId, seconds: float) -> None:
        if seconds < self._crossings.setdefault(sender, seconds):
            self._crossings[sender] = seconds

    def answered(self, dpid: int, seconds: float) -> None:
        if seconds < self._trips.setdefault(dpid, seconds):
            self._trips[dpid] = seconds

    def tick(self, now: float) -> list[Link]:
        """Returns the links whose steady delay has changed."""
        if now < self._round_ends:
            return []
        self._round_ends = now + _PROBES_PER_ROUND * self._settings().timers.probe_interval
        crossings, self._crossings, trips = self._crossings, {}, self._take_calm_trips()
        links, changed = self._network.links.states, []
        for link in self._rounds.keys() - links.keys():
            for each in (self._rounds, self.measured, self.steady):
                each.pop(link, None)
        for link in links:
            a, b = link
            if a in crossings and b in crossings and a.switch in trips and b.switch in trips:
                twice = crossings[a] + crossings[b] - trips[a.switch] - trips[b.switch]
                if self._add_round(link, max(0.0, 500 * twice)):
                    changed.append(link)
        return changed

    def _take_calm_trips(self) -> dict[int, float]:
        trips, self._trips = self._trips, {}
        self._past_trips = {
            dpid: self._past_trips.get(dpid) or deque(maxlen=_REMEMBERED_TRIPS) for dpid in trips
        }
        for dpid, seconds in trips.items():
            self._past_trips[dpid].append(seconds)
        past = self._past_trips
        return {k: took for k, took in trips.items() if took < min(past[k]) + _DISTURBED_SECONDS}

    def _add_round(self, link: Link, milliseconds: float) -> bool:
        rounds = self._rounds.setdefault(link, deque(maxlen=_ROUNDS))
        rounds.append(milliseconds)
        if len(rounds) < _FEWEST_ROUNDS:
            return False
        delay = self.measured[link] = round(median_low(rounds), 2)
        steady = self.steady.get(link)
        if steady is not None and abs(delay - steady) < max(_STEP_MS, _STEP_SHARE * steady):
            return False
        self.steady[link] = delay
        return True
