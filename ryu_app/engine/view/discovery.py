"""Finding links and edge ports by probing.

Verdicts come from counting unanswered probes, never from the clock, so a controller that was
paused or is overloaded declares nothing dead.

- A switch that is off control cannot report a probe, but a fixed rule makes it return an *echo*. So
  a link can be watched from one end, even if the switch at the other has never connected.
- A full queue drops probes too. When some go missing, the far port's receive counter is read, and
  a link that is delivering stays up. That counter also rises on a dead line with a stranger or a
  loopback on it, so the excuse ends if the next audits count no labelled frames, or if a port hears
  its own probe.
- A *padded* echo is as large as a host's largest frame with its label, and tests the link's MTU.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from itertools import takewhile

from ryu_app.domain.ids import make
from ryu_app.domain.journal import Journal
from ryu_app.domain.settings import CurrentSettings
from ryu_app.engine.view import lldp
from ryu_app.engine.view.delays import Delays
from ryu_app.engine.view.lldp import Purpose
from ryu_app.engine.view.loops import Loops
from ryu_app.engine.view.network import NetworkView
from ryu_app.engine.view.ports import NEW_PORT_INTERVAL, Port, Switch
from ryu_app.openflow.messages import PacketOut
from ryu_app.openflow.rules import CONTROLLER, forward

# A new switch announces itself with its own probes, so edge ports need few.
_EDGE_SLOWDOWN = 10
_EDGE_PROBES_PER_SECOND = 250
_RECENT_PROBES = 8
_PADDED_PER_SECOND = 100
# Padded probes that must go missing in a row while every small one arrives. A nearly full queue
# can do that for a while, so a link that has passed is given longer.
_PADDED_MISSES = {None: 3, True: 12, False: 0}
_BUSY_FRAMES = 8  # between two readings; more than probes, BFD and idle chatter
_LABELLED_HEADER = 18
_LINK, _PADDED = int(Purpose.LINK), int(Purpose.PADDED)  # quicker to reach and to compare


class Discovery:
    def __init__(
        self,
        network: NetworkView,
        loops: Loops,
        delays: Delays,
        key: bytes,
        settings: CurrentSettings,
        journal: Journal,
    ) -> None:
        self._network = network
        self._loops = loops
        self._delays = delays
        self._key = key
        self._settings = settings
        self._journal = journal
        self._to_count: set[int] = set()

    def probe(self, switch: Switch, now: float) -> list[PacketOut]:
        """The probes that are due. Call it only once the switch has dealt with the last."""
        if now < switch.next_probe:
            return self._loops.probe(switch, now)
        probes: list[PacketOut] = []
        stamp, soonest = lldp.stamp(now, Purpose.LINK), math.inf
        again, switches = now + self._settings().timers.probe_interval, self._network.switches
        switch.next_probe = math.inf
        for port in switch.ports.values():
            if now >= port.next_probe:
                if not port.up or port.pinned:
                    continue
                peer = port.peer
                is_plain = port.state == "fabric" and not port.unanswered and now < port.next_padded
                if is_plain and peer and switches[peer.switch].answers:
                    # What `_round` comes to on a link that works, which is most of an idle day.
                    probes.append(self._probe(port, stamp))
                    port.unanswered, port.quiet, port.next_probe = 1, port.quiet + 1, again
                    port.reported = port.reported and port.reported - 1
                else:
                    probes += self._round(port, now)
            if port.next_probe < soonest:
                soonest = port.next_probe
        switch.next_probe = min(switch.next_probe, soonest)
        return probes + self._loops.probe(switch, now)

    def probe_port(self, port: Port, now: float) -> list[PacketOut]:
        if port.peer is not None:
            answers = self._network.switches[port.peer.switch].answers
            return [self._probe(port, lldp.stamp(now, Purpose.LINK if answers else Purpose.ECHO))]
        probes = [self._probe(port, lldp.stamp(now, Purpose.LINK))]
        # A connected neighbour reports the first plain probe, which spares it the echo.
        is_in_doubt = (port.unanswered or port.heard) and not port.reported
        if (port.was_fabric or port.state == "probing") and is_in_doubt:
            probes.append(self._probe(port, lldp.stamp(now, Purpose.ECHO)))
        return probes

    def take_switches_to_count(self) -> set[int]:
        """Those whose receive counters should be read now."""
        switches, self._to_count = self._to_count, set()
        return switches

    def counted(self, switch: Switch, received: Mapping[int, int], now: float) -> bool:
        """Take the counters, and say whether they have excused some link."""
        interval, has_excused = self._settings().timers.probe_interval, False
        for number in received.keys() & switch.ports.keys():
            port = switch.ports[number]
            (before, then), port.received = port.received, (received[number], now)
            sender = self._network.ports[port.peer] if port.peer else None
            is_busy = now - then < 4 * interval and received[number] - before >= _BUSY_FRAMES
            is_missed = sender and sender.heard and sender.unanswered > 1 and sender.is_excusable
            # Frames from before the first lost probe say nothing of the link as it is now.
            is_busy = is_busy and sender is not None and then >= _first_lost(sender)
            if sender and is_missed and is_busy and not self._is_looped_back(port, now):
                sender.unanswered = sender.quiet = sender.padded_missed = 0
                sender.is_excused = has_excused = True
        return has_excused

    def audited(self, switch: Switch, count_labelled: Callable[[int], int]) -> None:
        """`count_labelled` gives the frames that a port's label rules have matched."""
        for number, port in switch.ports.items():
            sender = self._network.ports[port.peer] if port.peer else None
            if sender and sender.is_excused:
                before, sender.labelled = sender.labelled, count_labelled(number)
                # A count that falls means only that some rules have gone.
                if before is not None and 0 <= sender.labelled - before < _BUSY_FRAMES:
                    sender.is_excusable = False

    def was_awaited(self, port: Port, frame: bytes, now: float) -> bool:
        """Take the very probe that a link's far end sent last, which needs no parsing."""
        if port.state == "fabric" and port.up and port.peer:
            sender = self._network.ports[port.peer]
            sent, stamp = sender.last_probe
            if frame == sent and sender.probes.get(stamp) == ():
                self._arrived(sender, stamp, port, now)
                return True
        return False

    def receive(self, port: Port, payload: bytes, vlan: int, now: float) -> None:
        if rejection := self._accept(port, payload, vlan, now):
            self._journal.count("lldp_rejected", rejection)

    def receive_while_not_live(self, payload: bytes) -> None:
        """BFD may keep one end of a link out of service. The other is still no host's port."""
        probe = lldp.parse(payload, self._key)
        if isinstance(probe, lldp.Probe) and probe.stamp & 3 == Purpose.LINK:
            sender = self._network.ports.get(probe.sender)
            if sender and probe.stamp in sender.probes:
                self._network.reached_port_not_live(sender)

    def _accept(self, port: Port, payload: bytes, vlan: int, now: float) -> str | None:
        probe = lldp.parse(payload, self._key)
        purpose = probe.stamp & 3 if isinstance(probe, lldp.Probe) else None
        if purpose == Purpose.LOOP and isinstance(probe, lldp.Probe):
            return None if self._loops.heard(probe, port, vlan, now) else "replayed"
        if port.pinned:
            return "edge_port"
        if not isinstance(probe, lldp.Probe):
            return probe
        sender = self._network.ports.get(probe.sender)
        heard_at = sender.probes.get(probe.stamp) if sender and not sender.pinned else None
        if sender is None or heard_at is None or port in heard_at:
            return "replayed"
        if sender is port and purpose == Purpose.LINK:
            port.looped_back_at = now
            return "replayed"  # only an echo may come back to the port that sent it
        if sender is port and self._is_looped_back(port, now):
            return "replayed"  # no switch has returned it
        self._arrived(sender, probe.stamp, port, now)
        return None

    def _arrived(self, sender: Port, stamp: int, port: Port, now: float) -> None:
        sender.probes[stamp] += (port,)
        sender.is_excused, sender.is_excusable, sender.labelled = False, True, None
        if stamp & 3 == _PADDED:
            sender.fits, sender.padded_missed = True, 0
            sender.next_padded = now + self._padded_interval()
        elif sender is port:
            self._network.echoed(port, now)
        else:
            self._network.heard(sender, port, now)
            if sender.peer == port.end:
                self._delays.crossed(sender.end, now - lldp.time_of(stamp))

    def _is_looped_back(self, port: Port, now: float) -> bool:
        return now - port.looped_back_at < 4 * self._settings().timers.probe_interval

    def _round(self, port: Port, now: float) -> list[PacketOut]:
        timers, probes = self._settings().timers, []
        if port.unanswered:
            port.padded_missed = 0
            if port.unanswered >= timers.missed_probes:
                self._network.unanswered(port, now)
            elif port.heard and port.peer and port.role == "fabric":
                self._to_count.add(port.peer.switch)
        elif now >= port.next_padded and port.heard and port.peer and port.state == "fabric":
            # It goes first, or the small one could take the last place in a queue.
            probes.append(self._padded(port, now))
        probes += self.probe_port(port, now)
        port.unanswered += 1
        port.quiet += 1
        port.reported = max(port.reported - 1, 0)
        port.next_probe = now + self._interval(port, timers.probe_interval)
        return probes

    def _padded(self, port: Port, now: float) -> PacketOut:
        if port.padded_missed >= _PADDED_MISSES[port.fits]:
            port.fits, port.next_padded = False, now + self._padded_interval()
        port.padded_missed += 1
        message = self._probe(port, lldp.stamp(now, Purpose.PADDED))
        size = self._settings().mtu + _LABELLED_HEADER
        return message._replace(frame=message.frame.ljust(size, b"\0"))

    def _padded_interval(self) -> float:
        usual = _EDGE_SLOWDOWN * self._settings().timers.probe_interval
        return max(usual, 2 * len(self._network.links.states) / _PADDED_PER_SECOND)

    def _probe(self, port: Port, stamp: int) -> PacketOut:
        end, recent, is_echo = port.end, port.probes, stamp & 3 != _LINK
        recent[stamp] = ()
        if len(recent) > _RECENT_PROBES:
            del recent[next(iter(recent))]
        frame = lldp.builder(end, port.description.mac, self._key, is_echo)(stamp)
        if not is_echo:
            port.last_probe = frame, stamp
        return make(PacketOut, (CONTROLLER, forward(end.port), frame))

    def _interval(self, port: Port, usual: float) -> float:
        if port.state == "probing":
            return min(usual, NEW_PORT_INTERVAL)
        if port.state != "edge":
            return usual
        return max(usual * _EDGE_SLOWDOWN, len(self._network.ports) / _EDGE_PROBES_PER_SECOND)


def _first_lost(port: Port) -> float:
    """When the first was sent of the recent probes that have all gone unheard."""
    lost = takewhile(lambda stamp: not port.probes[stamp], reversed(port.probes))
    return min(map(lldp.time_of, lost), default=math.inf)
