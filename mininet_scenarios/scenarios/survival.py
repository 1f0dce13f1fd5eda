"""Single and double failures with no controller, counting every copy of every frame.

Each probe is sent once, after the switches have seen the failure, so no retry can hide a miss.
Under one failure the hosts start from empty ARP caches, and broadcasts must arrive too. Under two,
only unicast is promised: the hosts are given their neighbours, and a broadcast must only not loop.
"""

from __future__ import annotations

import os
import random
import socket
import struct
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from mininet_scenarios.deliveries import Delivery, Part
from mininet_scenarios.equipment import Host, Link, Switch
from mininet_scenarios.errors import LabError
from mininet_scenarios.frames import BROADCAST, ethernet
from mininet_scenarios.lab import Lab, ReportedRoute
from mininet_scenarios.outages import bring_back, joined, take_down, tested_pairs, working_graph
from mininet_scenarios.programs import run as run_program
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.topologies import BACKBONE
from mininet_scenarios.traffic import Pair, both_ways
from mininet_scenarios.waiting import wait_for

PATIENCE = 10.0  # seconds; no controller is involved, so a longer wait would change nothing
_DOUBLES_OF_A_KIND = 40
# Frames between three looks at the counters. A port that has just come up sends a few for IPv6,
# while one frame that circles makes hundreds.
_CHATTER = 8
_UDP_PORT = 9  # discard
_NUMBER = struct.Struct("!I")
_ARP = b"\x08\x06"
_ARP_REQUEST = b"\x00\x01"

Failure = tuple[Part, ...]


class Probe(NamedTuple):
    """One frame, and a host that is still connected to its sender."""

    number: int
    delivery: Delivery


class Trial(NamedTuple):
    failure: Failure
    promised: list[Probe]  # each must arrive exactly once
    hoped: list[Probe]  # broadcasts under two failures, which are only counted
    came_to_rest: bool


@scenario(BACKBONE)
def survival(run: Run) -> None:
    """With the controller stopped, pass ARP and broadcast under one failure, unicast under two."""
    with run.lab() as lab:
        pairs = tested_pairs(lab, run.seed)
        lab.warm_up(pairs)
        routes = {pair: lab.route(*pair) for pair in pairs}
        short = [pair for pair, route in routes.items() if route.survives < 2]
        run.check("every route says that it survives two failures", not short, short)
        lab.controller.stop()
        with _Prober(lab) as prober:
            ways = both_ways(pairs)
            parts: list[Part] = [*lab.links, *lab.switches]
            singles = [prober.single((part,), ways) for part in parts]
            for src in lab.hosts:
                src.pin_neighbours(dst for sender, dst in ways if sender is src)
            doubles = {
                kind: [prober.double(failure, ways) for failure in failures]
                for kind, failures in _double_failures(lab, random.Random(run.seed)).items()
            }
    # Judged last, so that a copy counts however late it came.
    _judge(run, prober, "single failures", singles)
    for kind, trials in doubles.items():
        _judge(run, prober, f"failures of {kind}", trials)
    unasked = prober.unasked
    run.check("each unicast under a single failure follows an ARP request", not unasked, unasked)
    trials = [trial for each in doubles.values() for trial in each]
    run.figures["unicasts with both paths broken"] = sum(_rescues(each, routes) for each in trials)
    hoped = [probe for trial in trials for probe in trial.hoped]
    run.figures["broadcasts under two failures, not promised"] = prober.tally(hoped)


def _double_failures(lab: Lab, chance: random.Random) -> dict[str, Sequence[Failure]]:
    """A sample of each kind. A switch with one of its own links would be a single failure."""
    kinds: dict[str, Sequence[Failure]] = {
        "two links": list(combinations(lab.links, 2)),
        "a link and a switch": [
            (link, switch)
            for link, switch in product(lab.links, lab.switches)
            if link not in switch.links
        ],
        "two switches": list(combinations(lab.switches, 2)),
    }
    return {
        kind: chance.sample(every, min(len(every), _DOUBLES_OF_A_KIND))
        for kind, every in kinds.items()
        if every
    }


def _judge(run: Run, prober: _Prober, what: str, trials: list[Trial]) -> None:
    tally = prober.tally([probe for trial in trials for probe in trial.promised])
    run.figures[what] = {"failures": len(trials), **tally}
    faults = [
        f"without {trial.failure}, {prober.copies(probe)} copies of the {probe.delivery}"
        for trial in trials
        for probe in trial.promised
        if prober.copies(probe) != 1
    ]
    claim = f"none of {tally['deliveries']} deliveries is missed or doubled under {what}"
    run.check(claim, not faults, f"{len(faults)} are, such as: {'; '.join(faults[:10])}")
    looping = [trial.failure for trial in trials if not trial.came_to_rest]
    run.check(f"nothing loops under {what}", not looping, f"frames circle without {looping}")


def _rescues(trial: Trial, routes: dict[Pair, ReportedRoute]) -> int:
    """The unicasts of a trial that neither path of their route could carry."""
    broken = {
        frozenset(pair)
        for pair, route in routes.items()
        if all(
            not set(trial.failure).isdisjoint((*path.links, *path.switches))
            for path in (route.primary, route.secondary)
        )
    }
    return sum({each.src, each.dst} in broken for _, each in trial.promised)


class _Prober:
    """Sends numbered frames, and counts their copies at every host until it is closed."""

    def __init__(self, lab: Lab) -> None:
        self.unasked: list[Delivery] = []  # unicasts that arrived with no ARP request before them
        self._lab = lab
        self._token = os.urandom(8)
        self._sent = 0
        self._copies: Counter[tuple[int, Host]] = Counter()
        self._requests: set[tuple[str, Host]] = set()  # a sender's MAC, and the host it asked for

    def __enter__(self) -> _Prober:
        with ExitStack() as stack:
            hosts, keep = self._lab.hosts, stack.enter_context
            self._captures = {host: keep(host.capture()) for host in hosts}
            # Kept open, since closing a raw socket takes tens of milliseconds.
            self._raw = {host: keep(host.open(socket.AF_PACKET, socket.SOCK_RAW)) for host in hosts}
            self._udp = {host: keep(host.open()) for host in hosts}
            for host, each in self._udp.items():
                each.bind((host.ip, _UDP_PORT))  # or an ICMP error would quote each probe
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._collect()
        self._close()

    def copies(self, probe: Probe) -> int:
        return self._copies[probe.number, probe.delivery.dst]

    def tally(self, probes: list[Probe]) -> dict[str, int]:
        copies = [self.copies(probe) for probe in probes]
        doubled = sum(count > 1 for count in copies)
        return {"deliveries": len(copies), "missed": copies.count(0), "doubled": doubled}

    def single(self, failure: Failure, ways: list[Pair]) -> Trial:
        promised: list[Probe] = []
        with _failed(failure):
            deadline = time.monotonic() + PATIENCE
            for src, targets, audience in self._senders(ways):
                # Only now, since a host also learns those that have asked for it.
                src.forget_neighbours()
                self._requests.clear()
                unicasts = self._unicasts(src, targets)
                probes = unicasts + self._broadcast(src, audience)
                self._await(probes, deadline)
                arrived = (probe.delivery for probe in unicasts if self.copies(probe))
                self.unasked += [one for one in arrived if (src.mac, one.dst) not in self._requests]
                promised += probes
            return Trial(failure, promised, [], _comes_to_rest())

    def double(self, failure: Failure, ways: list[Pair]) -> Trial:
        promised: list[Probe] = []
        hoped: list[Probe] = []
        with _failed(failure):
            deadline = time.monotonic() + PATIENCE
            for src, targets, audience in self._senders(ways):
                hoped += self._broadcast(src, audience)
                unicasts = self._unicasts(src, targets)
                self._await(unicasts, deadline)
                promised += unicasts
            return Trial(failure, promised, hoped, _comes_to_rest())

    def _senders(self, ways: list[Pair]) -> Iterator[tuple[Host, list[Host], list[Host]]]:
        """Each working host, those it can reach that it has a flow to, and all it can reach."""
        graph, hosts = working_graph(self._lab), self._lab.hosts
        for src in hosts:
            if not src.switch.failed:
                reached = joined([(src, dst) for dst in hosts if dst is not src], graph)
                targets = [dst for _, dst in reached if (src, dst) in ways]
                yield src, targets, [dst for _, dst in reached]

    def _unicasts(self, src: Host, targets: list[Host]) -> list[Probe]:
        probes = []
        for dst in targets:
            self._udp[src].sendto(self._next_payload(), (dst.ip, _UDP_PORT))
            probes.append(Probe(self._sent, Delivery(src, dst)))
        return probes

    def _broadcast(self, src: Host, audience: list[Host]) -> list[Probe]:
        frame = ethernet(BROADCAST, src.mac, self._next_payload())
        self._raw[src].sendto(frame, (src.interface, 0))
        return [Probe(self._sent, Delivery(src, dst, broadcast=True)) for dst in audience]

    def _next_payload(self) -> bytes:
        self._sent += 1
        return self._token + _NUMBER.pack(self._sent)

    def _await(self, probes: list[Probe], deadline: float) -> None:
        """One host sends at a time, so that no port's queue overflows."""

        def arrived() -> bool:
            self._collect()
            return all(map(self.copies, probes))

        with suppress(LabError):  # a miss is reported with the rest
            wait_for(arrived, "the probes", deadline - time.monotonic())

    def _collect(self) -> None:
        for host, capture in self._captures.items():
            for _, frame in capture.take():
                _, found, rest = frame.partition(self._token)
                if found:
                    self._copies[_NUMBER.unpack_from(rest)[0], host] += 1
                elif _asks_for(frame, host):
                    self._requests.add((frame[6:12].hex(":"), host))


def _asks_for(frame: bytes, host: Host) -> bool:
    is_request = (frame[12:14], frame[20:22]) == (_ARP, _ARP_REQUEST)
    return is_request and frame[38:42] == socket.inet_aton(host.ip)


@contextmanager
def _failed(failure: Failure) -> Iterator[None]:
    """Take the parts down, and go on only once no switch forwards as if they were up."""
    links = {
        link for part in failure for link in ([part] if isinstance(part, Link) else part.links)
    }
    ports = [port for link in links for port in link.ports]
    for part in failure:
        take_down(part)
    wait_for(lambda: not any(port.live for port in ports), f"the switches to miss {failure}")
    run_program("ovs-appctl", "revalidator/purge")  # cached flows follow a port a moment later
    yield
    for part in failure:
        bring_back(part)
    hosts = [host for part in failure if isinstance(part, Switch) for host in part.hosts]
    wait_for(lambda: all(host.port.live for host in hosts), f"{hosts} to return")


def _comes_to_rest() -> bool:
    """Whether the links fall quiet, which they never do while a frame circles."""
    counts: list[int] = []

    def is_quiet() -> bool:
        counts.append(_frames_received())
        return len(counts) > 2 and counts[-1] - counts[-3] <= _CHATTER

    try:
        return wait_for(is_quiet, "the links to fall quiet", PATIENCE)
    except LabError:
        return False


def _frames_received() -> int:
    """By all ports of all switches. Loopback is left out: they keep calling the controller."""
    rows = (line.split() for line in Path("/proc/thread-self/net/dev").read_text().splitlines()[2:])
    return sum(int(packets) for name, _, packets, *_ in rows if name != "lo:")
