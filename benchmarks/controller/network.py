"""Emulated switches, cabled like a graph and served by one selector loop."""

from __future__ import annotations

import selectors
import socket
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from struct import pack
from time import perf_counter
from typing import NamedTuple, TypeVar

import networkx as nx

from benchmarks.controller.switch import Switch, WrongAnswer, rule_key
from ryu_app.domain.ids import Link, PortId
from ryu_app.engine.compile import pipeline
from ryu_app.openflow import wire
from ryu_app.openflow.rules import ETH_IPV4

WINDOW = 128  # requests that may be unanswered at one time, over all switches
_PATIENCE = 900.0  # the repairs of a large network take minutes
_AGAIN_SECONDS = 4.0  # by then the controller has dropped a packet that it held
_BROADCAST = b"\xff" * 6
_PAYLOAD = pack("!H", ETH_IPV4).ljust(52, b"\0")
_ETH_DST = wire.FIELD.pack(wire.BASIC_FIELDS, wire.ETH_DST << 1, 6)
_FLOW = rule_key(pipeline.DESTINATIONS, pack("!H", pipeline.FLOW.priority), _ETH_DST)

_T = TypeVar("_T")


class Host(NamedTuple):
    at: PortId
    mac: bytes


Request = tuple[Host, Host]


class Network:
    """The graph's nodes, in order, become switches 1, 2 and so on. Each host has its own port."""

    def __init__(self, graph: nx.Graph[str], hosts_per_switch: int, first_dpid: int = 1) -> None:
        self.graph = graph
        self.nodes = dict(enumerate(graph, first_dpid))
        self.switches = {dpid: Switch(dpid, self) for dpid in self.nodes}
        self.lengths: dict[Link, float] = {}
        self.written_at = 0.0  # when a barrier last came behind a new rule
        self.confirmed_at = 0.0  # the same, of a flow's rule that leads to a new pair
        self._selector: selectors.BaseSelector
        self._streams: dict[Switch, socket.socket] = {}
        self._unanswered: dict[bytes, Switch] = {}
        self._asked_again: set[bytes] = set()
        dpids = {node: dpid for dpid, node in self.nodes.items()}
        for u, v in graph.edges:
            a, b = self._add_port(dpids[u]), self._add_port(dpids[v])
            for one, other in ((a, b), (b, a)):
                self.switches[one.switch].peers[one.port] = self.switches[other.switch], other.port
            self.lengths[Link.between(a, b)] = graph[u][v]["weight"]
        self.hosts = {
            dpid: [
                Host(self._add_port(dpid), pack("!BxHH", 2, dpid, number))
                for number in range(hosts_per_switch)
            ]
            for dpid in self.nodes
        }

    @contextmanager
    def connected(self, port: int) -> Iterator[None]:
        self._selector = selectors.DefaultSelector()
        try:
            for switch in self.switches.values():
                self._streams[switch] = stream = switch.connect(port)
                self._selector.register(stream, selectors.EVENT_READ, switch)
            yield
        finally:
            self._selector.close()
            for stream in self._streams.values():
                stream.close()

    def serve_until(self, done: Callable[[], object], what: str) -> None:
        deadline = perf_counter() + _PATIENCE
        while not done():
            if perf_counter() > deadline:
                raise WrongAnswer(f"waited {_PATIENCE:.0f} s for {what}")
            try:
                self._turn()
            except ConnectionError as error:
                raise WrongAnswer(f"a switch was disconnected before {what}: {error}") from None

    def serve_for(self, seconds: float) -> None:
        end = perf_counter() + seconds
        self.serve_until(lambda: perf_counter() >= end, "time to pass")

    def serve_during(self, blocking: Callable[[], _T]) -> _T:
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(blocking)
            self.serve_until(future.done, "an HTTP answer")
        return future.result()

    def announce_hosts(self) -> None:
        """Each host broadcasts once, as it would with ARP."""
        hosts = [host for hosts in self.hosts.values() for host in hosts]
        self._ask(((host, _BROADCAST) for host in hosts), pipeline.SOURCES)

    def request(self, flows: Iterable[Request]) -> None:
        """Return once each packet has been sent on by a switch that has a rule for its flow."""
        self._ask(((src, dst.mac) for src, dst in flows), pipeline.DESTINATIONS)

    def insist(self, flows: Iterable[Request]) -> int:
        """Like `request`, for hosts that send again if no answer comes. Returns how many did."""
        sent: dict[bytes, tuple[PortId, float]] = {}

        def has_room(most: int) -> bool:
            for frame in list(islice(self._unanswered, 1)):  # the oldest
                at, then = sent[frame]
                if perf_counter() > then + _AGAIN_SECONDS:
                    del self._unanswered[frame]
                    self._asked_again.add(frame)
                    send(at, frame)
            return len(self._unanswered) <= most

        def send(at: PortId, frame: bytes) -> None:
            sent[frame] = at, perf_counter()
            self._send(at, pipeline.DESTINATIONS, frame)

        for src, dst in flows:
            self.serve_until(lambda: has_room(WINDOW - 1), "an answer to a flow request")
            send(src.at, _frame(src, dst.mac))
        self.serve_until(lambda: has_room(0), "the last answers to flow requests")
        return len(self._asked_again)

    def set_link(self, link: Link, up: bool) -> None:
        for end in link:
            self.switches[end.switch].set_port(end.port, up)

    def count_rules(self) -> int:
        return sum(len(switch.rules) for switch in self.switches.values())

    def packet_out(self, switch: Switch, frame: bytes) -> None:
        if self._unanswered.pop(frame, None) is not switch and frame not in self._asked_again:
            raise WrongAnswer(f"switch {switch.dpid} was sent a packet that it did not ask about")
        if frame[:6] != _BROADCAST and _FLOW + frame[:6] not in switch.rules:
            raise WrongAnswer(f"switch {switch.dpid} was sent a packet but no rule for its flow")

    def _ask(self, packets: Iterable[tuple[Host, bytes]], table: int) -> None:
        unanswered = self._unanswered
        for src, dst in packets:
            if len(unanswered) >= WINDOW:
                self.serve_until(lambda: len(unanswered) < WINDOW, "an answer to a flow request")
            self._send(src.at, table, _frame(src, dst))
        self.serve_until(lambda: not unanswered, "the last answers to flow requests")

    def _send(self, at: PortId, table: int, frame: bytes) -> None:
        switch = self._unanswered[frame] = self.switches[at.switch]
        switch.packet_in(at.port, table, frame)

    def _turn(self) -> None:
        blocked = False
        for switch in [each for each in self._streams if each.unsent]:
            with suppress(BlockingIOError):
                del switch.unsent[: self._streams[switch].send(switch.unsent)]
            blocked |= bool(switch.unsent)
        for key, _ in self._selector.select(0.001 if blocked else 0.01):
            if not (data := self._streams[key.data].recv(1 << 18)):
                raise ConnectionError("the controller closed the connection")
            key.data.receive(data)

    def _add_port(self, dpid: int) -> PortId:
        ports = self.switches[dpid].ports
        ports[len(ports) + 1] = True
        return PortId(dpid, len(ports))


def _frame(src: Host, dst: bytes) -> bytes:
    return dst + src.mac + _PAYLOAD
