"""Walking packets through a bench's tables under every single and double failure.

A failure that a packet does not meet cannot change its way. So for unicast it is enough to fail
each thing on its way, and then each thing on its new way. That covers every pair of failures.
"""

import functools
import itertools
from collections import defaultdict

import networkx as nx

from ryu_app.domain.ids import Link, PortId
from ryu_app.openflow.rules import CONTROLLER
from ryu_app.simulator.switch import ModelSwitch
from tests.ryu_app.bench import BROADCAST

MOST_HOPS = 1000


class Walker:
    """Over the tables as they are now. A failure is a link or a switch."""

    def __init__(self, bench, without=()):
        self.bench = bench
        self.peers = bench.fabric.peers
        gone = bench.fabric.down | bench.fabric.silent
        self.links = [k for k in bench.links if gone.isdisjoint(k) and k not in without]
        self.ports = {link: set(link) for link in bench.links}
        for dpid in bench.switches:
            self.ports[dpid] = {end for end, far in self.peers.items() if far.switch == dpid}
        self._by_label = {dpid: defaultdict(dict) for dpid in bench.switches}
        for dpid, switch in bench.switches.items():
            for key, effect in switch.rules.items():
                self._by_label[dpid][key.match.vlan or None][key] = effect
        self.parts = functools.cache(self._parts)
        self._dead = functools.cache(self._dead_ports)
        self._outputs = functools.cache(self._process)

    def walk(self, src, dst, failed):
        """The ports where the packet is delivered unchanged, and what it crosses."""
        sent, dead = self.bench.packet(src, dst), self._dead(failed)
        delivered, crossed, queue = [], [], [(self.bench.hosts[src].at, sent)]
        for at, packet in queue:
            assert len(queue) < MOST_HOPS, f"{src} to {dst} loops under {failed}"
            for out, copy in self._outputs(at, packet, dead[at.switch]):
                if far := self.peers.get(out):
                    queue.append((far, copy))
                    crossed += [Link.between(out, far), far.switch]
                else:
                    assert copy == sent, f"{copy} leaves at {out} under {failed}"
                    delivered.append(out)
        return delivered, crossed

    def survives(self, src, dst, most=2):
        """The failures at once that it is served under whenever a path is left; -1 for none."""
        start, end = (self.bench.hosts[number].at for number in (src, dst))
        cases = {frozenset()}
        for count in range(most + 1):
            further = set()
            for failed in cases:
                delivered, crossed = self.walk(src, dst, failed)
                assert delivered in ([], [end]), f"{src} to {dst} arrives at {delivered}"
                if not delivered:
                    if self.parts(failed)[start.switch] == self.parts(failed)[end.switch]:
                        return count - 1
                elif count < most:
                    further.update(failed | {each} for each in crossed)
            cases = {each for each in further if each.isdisjoint((start.switch, end.switch))}
        return most

    def check_broadcast(self, failures=1):
        """No host gets two copies. Under a single failure, each that is connected gets one."""
        hosts, every = self.bench.hosts, [*self.links, *self.bench.switches]
        for failed in map(frozenset, itertools.combinations(every, failures)):
            parts = self.parts(failed)
            for src in (number for number in hosts if hosts[number].at.switch in parts):
                delivered, _ = self.walk(src, BROADCAST, failed)
                part = parts[hosts[src].at.switch]
                due = {
                    h.at for n, h in hosts.items() if n != src and parts.get(h.at.switch) == part
                }
                assert len(set(delivered)) == len(delivered), (src, failed)
                assert set(delivered) == due if failures < 2 else set(delivered) <= due, (
                    src,
                    failed,
                )

    def _parts(self, failed):
        graph = nx.Graph((k.a.switch, k.b.switch) for k in self.links if k not in failed)
        graph.add_nodes_from(self.bench.switches)
        graph.remove_nodes_from(failed)
        parts = enumerate(nx.connected_components(graph))
        return {dpid: index for index, part in parts for dpid in part}

    def _dead_ports(self, failed):
        dead = defaultdict(frozenset)
        for switch, port in self.bench.fabric.down.union(*map(self.ports.get, failed)):
            dead[switch] |= {port}
        return dead

    def _process(self, at, packet, dead):
        # A large table is slow to search, and no rule for another label can match.
        rules = self._by_label[at.switch]
        tag = packet.vlans[0] if packet.vlans else None
        mine = {**rules[None], **rules[tag]}
        switch = ModelSwitch(mine, self.bench.switches[at.switch].groups)
        outputs = switch.process(packet, at.port, lambda port: port not in dead).outputs
        return [
            (PortId(at.switch, port), sent)
            for port, sent, _ in outputs
            if port not in (*dead, CONTROLLER)
        ]
