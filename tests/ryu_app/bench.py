"""The real core, driving model switches on a simulated clock.

Node `n` of the graph becomes switch `n + 1`, with host `n + 1` on port 1. An edge's
`weight`, `srlg`, `capacity` and `delay` go into the settings.
"""

import itertools
import time
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.intents import Intents
from ryu_app.domain.settings import LinkSelector, LinkSettings, Settings
from ryu_app.engine.compile.pipeline import is_backup_step
from ryu_app.engine.controller import Controller, Deposed
from ryu_app.engine.sessions import TICK, Close
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import CONTROLLER, output
from ryu_app.simulator.switch import Packet
from ryu_app.simulator.trace import Fabric
from tests.ryu_app.emulated import EmulatedSwitch, Wire, to_frame, to_packet

KEY = bytes(range(32))
BROADCAST = 0xFFFFFFFFFFFF
NEAREST_BRIDGE = 0x0180C200000E
MOST_BRIDGED = 20_000


class Host(NamedTuple):
    mac: int
    at: PortId


class Bench:
    def __init__(self, graph, *, start=True, **settings):
        self.now = 1000.0
        self.epoch = time.time() - self.now
        self.fabric = Fabric()
        self.switches = self.fabric.switches
        self.hosts = {}  # by number
        self.links = []
        self.received = []  # (port, packet), for everything that has left the fabric
        self.bridges = []  # each one's ports, and what it lets through
        self.bridged = 0
        self.drops = lambda end, frame: False  # of what the controller sends out of a port
        self._under_way = []
        self.intents = Intents()
        self.deposed = []
        self.watch = None  # called after each message that a switch takes
        self.controllers = []
        self._numbers = itertools.count(1)
        prices = []
        for node in graph:
            self.add_switch(node + 1)
            self.add_host(node + 1, node + 1)
        for one, other, data in graph.edges(data=True):
            a, b = self.add_link(one + 1, other + 1)
            between = LinkSelector(a.switch, b.switch, a.port, b.port)
            cost, srlg = data.get("weight"), frozenset(data.get("srlg", ()))
            prices.append(
                LinkSettings(between, cost, srlg, data.get("capacity"), delay=data.get("delay"))
            )
        self.settings = Settings(links=tuple(prices), **settings)
        if start:
            self.restart()
            self.settle()

    # The network

    def add_switch(self, dpid):
        self.switches[dpid] = EmulatedSwitch(dpid)

    def add_port(self, dpid, number=None):
        ports = self.switches[dpid].ports
        end = PortId(dpid, number or max((n for n in ports if n < 1000), default=0) + 1)
        ports[end.port] = m.PortDescription(
            end.port, f"p{end.port}", 0xAA << 40 | next(self._numbers)
        )
        self.switches[dpid].tell(m.PortStatus(ports[end.port]))
        return end

    def remove_port(self, end):
        switch = self.switches[end.switch]
        self.fabric.down.add(end)
        if port := switch.ports.pop(end.port, None):
            switch.tell(m.PortStatus(port, removed=True))

    def add_host(self, number, dpid, port=None):
        """Also moves a host; its old port stays up."""
        self.hosts[number] = Host(0x02 << 40 | number, self.add_port(dpid, port))
        return self.hosts[number]

    def add_link(self, one, other, ports=(None, None)):
        return self.plug(self.add_port(one, ports[0]), self.add_port(other, ports[1]))

    def plug(self, a, b):
        self.fabric.peers.update({a: b, b: a})
        self.links.append(Link.between(a, b))
        return self.links[-1]

    def add_bridge(self, *ends, passes=lambda packet: packet.eth_dst != NEAREST_BRIDGE):
        self.bridges.append((ends, passes))

    def link(self, one, other):
        return next(k for k in self.links if {k.a.switch, k.b.switch} == {one, other})

    def set_port(self, end, *, carrier=True, live=None):
        switch, live = self.switches[end.switch], carrier if live is None else live
        switch.ports[end.port] = switch.ports[end.port]._replace(carrier=carrier, live=live)
        (self.fabric.down.discard if live else self.fabric.down.add)(end)
        switch.tell(m.PortStatus(switch.ports[end.port]))

    def fill(self, dpid, room=0):
        """Leave a table room for so many more rules, once repairs and bypasses have given way."""
        switch = self.switches[dpid]
        switch.capacity = sum(not is_backup_step(each) for each in switch.rules) + room

    def cut(self, link):
        for end in link:
            self.set_port(end, carrier=False)

    def repair(self, link):
        for end in link:
            self.set_port(end)
            self.fabric.silent.discard(end)

    # The controller

    def stop(self):
        for dpid in self.switches:
            self.disconnect(dpid)
        self.controllers = []

    def restart(self, connect=None):
        """Kill the controller and start another, to which `connect` (or all) connect."""
        self.stop()
        self.controller = self.add_controller(connect)
        self.controller.lead(KEY, self.intents, None)

    def add_controller(self, connect=None):
        # Each reading of this stopwatch takes a millisecond, so work is sliced repeatably.
        controller = Controller(
            self.settings, itertools.count(0, 0.001).__next__, lambda: self.epoch + self.now
        )
        self.controllers.append(controller)
        for dpid in self.switches if connect is None else connect:
            self.connect(dpid, controller)
        return controller

    def connect(self, dpid, controller=None, switch=None):
        wire = Wire(next(self._numbers), controller or self.controller)
        (switch or self.switches[dpid]).wires.append(wire)
        wire.controller.connected(wire.number, dpid, f"wire-{wire.number}", self.now)
        return wire

    def disconnect(self, dpid):
        for wire in list(self.switches[dpid].wires):
            self._hang_up(self.switches[dpid], wire)

    def configure(self, **changes):
        self.settings = replace(self.settings, **changes)
        self.controller.configure(self.settings, self.now)

    def intend(self, **changes):
        self.intents = replace(self.intents, **changes)
        self.controller.intend(self.intents)

    def snapshot(self, only=None):
        return self.controller.snapshot(self.now, only)

    def route(self, one, other):
        (found,) = (r for r in self.snapshot().routes if {r.key.src, r.key.dst} == {one, other})
        return found

    def writes(self):
        return sum(len(switch.writes) for switch in self.switches.values())

    def count(self, name, label=""):
        return self.controller.journal.counts[name, label]

    # Time

    def pump(self):
        """Deliver messages until none is under way and the controllers are idle."""
        for _ in range(100_000):
            if not self.pump_once():
                return
        raise AssertionError("messages never stopped")

    def pump_once(self):
        under_way, self._under_way = self._under_way, []
        for end, packet in under_way:
            self.inject(end, packet)
        moved = False
        for controller in self.controllers:
            for each in controller.step(self.now):
                self._act(controller, each)
            moved |= controller.is_busy(self.now)
        for switch in self.switches.values():
            for wire in [wire for wire in switch.wires if not wire.stalled]:
                moved |= bool(wire.down or wire.up)
                while wire.down:
                    self._take(switch, wire, *wire.down.popleft())
                while wire.up and wire.controller in self.controllers:
                    wire.controller.received(wire.number, wire.up.popleft(), self.now)
                wire.up.clear()
        return (
            moved
            or bool(self._under_way)
            or any(w.up and not w.stalled for s in self.switches.values() for w in s.wires)
        )

    def tick(self):
        self.now += TICK
        for controller in self.controllers:
            controller.tick(self.now)

    def run(self, seconds):
        self.pump()
        for _ in range(round(seconds / TICK)):
            self.tick()
            self.pump()

    def run_until(self, condition, seconds=200):
        """Returns how long that took."""
        start = self.now
        self.pump()
        while not condition():
            assert self.now - start < seconds, "gave up waiting"
            self.run(TICK)
        return self.now - start

    def settle(self):
        """Run until the controller has settled, no link is held, and old routes are gone."""
        self.run(0.3)
        self.run_until(self._is_calm)
        self.run(2 * self.settings.timers.linger + 0.3)

    def _is_calm(self):
        view = self.snapshot()
        held = any(link.state == "held" for link in view.links)
        return view.settled and not held and all(route.settled for route in view.routes)

    # Traffic

    def packet(self, src, dst, **fields):
        """`dst` is a host's number, or a MAC."""
        return Packet(
            self.hosts[src].mac, self.hosts[dst].mac if dst in self.hosts else dst, **fields
        )

    def walk(self, src, dst, **failures):
        """Where a packet goes by the tables alone. Nothing notices it."""
        return self.fabric.trace(self.hosts[src].at, self.packet(src, dst), **failures)

    def reaches(self, src, dst, **failures):
        trace = self.walk(src, dst, **failures)
        assert not trace.looped
        return trace.delivered.count((self.hosts[dst].at, self.packet(src, dst))) == 1

    def send(self, src, dst, **fields):
        """Send a real packet, and return the numbers of the hosts that got it unchanged."""
        packet = self.packet(src, dst, payload=b"%d" % next(self._numbers), **fields)
        self.received.clear()
        self.inject(self.hosts[src].at, packet)
        self.pump()
        ports = [end for end, got in self.received if got == packet]
        return sorted(n for end in ports for n, host in self.hosts.items() if host.at == end)

    def warm_up(self, pairs=None):
        """Make every host known, then give the pairs (or all) a flow each way."""
        for number in self.hosts:
            self.send(number, BROADCAST)
        for src, dst in itertools.combinations(self.hosts, 2) if pairs is None else pairs:
            assert self.send(src, dst) == [dst]
            assert self.send(dst, src) == [src]

    @contextmanager
    def delivering(self, pairs=None, *, flooding=True):
        """Check after every single write that the tables alone deliver, once, both ways."""
        pairs = list(itertools.combinations(self.hosts, 2) if pairs is None else pairs)

        def check():
            for src, dst in pairs:
                assert self.reaches(src, dst)
                assert self.reaches(dst, src)
            if flooding:
                src = pairs[0][0]
                reached = [end for end, _ in self.walk(src, BROADCAST).delivered]
                assert all(reached.count(h.at) == (n != src) for n, h in self.hosts.items())

        self.watch = check
        yield
        self.watch = None
        check()

    def has_link_between_edge_ports(self):
        return False

    def inject(self, at, packet):
        trace = self.fabric.trace(at, packet)
        assert not trace.looped or self.has_link_between_edge_ports()
        self.received += trace.delivered
        for (dpid, in_port), _, verdict in trace.visits:
            switch = self.switches[dpid]
            for selector in verdict.rules:
                switch.counters[selector] = switch.counters.get(selector, 0) + 1
            switch.received[in_port] += 1
            asking = [
                key for key in verdict.rules if output(CONTROLLER) in switch.rules[key].actions
            ]
            copies = [sent for port, sent, _ in verdict.outputs if port == CONTROLLER]
            for key, sent in zip(asking, copies):
                is_ours, frame = key not in switch.foreign, to_frame(sent)
                switch.tell(m.PacketIn(in_port, key.table, frame, is_ours, key.match.metadata))
        for end, sent in trace.delivered:
            self._to_bridge(end, sent)

    def _to_bridge(self, end, packet):
        """A bridge floods all but LLDP. A storm is cut short, as a meter would."""
        for ends, passes in self.bridges:
            if end in ends and passes(packet) and self.bridged < MOST_BRIDGED:
                self.bridged += 1
                self._under_way.extend((other, packet) for other in ends if other != end)

    def _take(self, switch, wire, xid, message):
        if out := switch.handle(wire, xid, message):
            self._packet_out(switch, out)
        elif self.watch and switch.writes[-1:] == [message]:
            self.watch()

    def _packet_out(self, switch, message):
        fabric = self.fabric
        _, outputs = switch.apply(
            message.effect,
            to_packet(message.frame),
            message.in_port,
            lambda port: (switch.dpid, port) not in fabric.down,
        )
        for port, packet, _ in outputs:
            end = PortId(switch.dpid, port)
            if end in fabric.down or end in fabric.silent or self.drops(end, message.frame):
                continue
            if end in fabric.peers:
                self.inject(fabric.peers[end], packet)
            else:
                self.received.append((end, packet))
                self._to_bridge(end, packet)

    def _act(self, controller, output):
        if isinstance(output, Deposed):
            self.deposed.append((controller, output.generation))
            return
        for switch in self.switches.values():
            for wire in [wire for wire in switch.wires if wire.number == output.connection]:
                if isinstance(output, Close):
                    self._hang_up(switch, wire)
                else:
                    wire.down.extend(enumerate(output.messages, output.xid))

    def _hang_up(self, switch, wire):
        switch.wires.remove(wire)
        wire.controller.disconnected(wire.number, self.now)
