"""Faults in any order. No packet ever loops, and at rest all is as if built from nothing."""

import itertools

import networkx as nx
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from ryu_app.domain.intents import DeclaredFlow, Drain, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.settings import LinkSelector, Policy, Timers
from ryu_app.openflow import messages as m
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench

EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 3), (2, 4), (3, 4), (0, 1)]
TIMERS = Timers(hold_down=0.5, hold_down_max=2, audit_interval=2, flow_idle=8, takeover=2)

switches = st.integers(1, 5)
hosts = st.integers(1, 5)
links = st.integers(0, len(EDGES) - 1)


def network():
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(5))
    # No two sets of links weigh the same, so each route has one right answer.
    graph.add_weighted_edges_from((*edge, 256 + 2**index) for index, edge in enumerate(EDGES))
    return graph


class Faults(RuleBasedStateMachine):
    @initialize(mode=st.sampled_from(["approximate", "exact"]))
    def start(self, mode):
        self.bench = bench = Bench(network(), timers=TIMERS, policy=Policy(mode=mode))
        bench.warm_up([(1, 3), (1, 5), (2, 5), (3, 4)])
        bench.watch = self.a_broadcast_does_not_loop

    # Links

    @rule(index=links, carrier=st.booleans())
    def link_fails(self, index, carrier):
        """With its carrier up, it is BFD that has noticed."""
        for end in self.bench.links[index]:
            self.bench.set_port(end, carrier=carrier, live=False)

    @rule(index=links, ends=st.sampled_from([(0,), (1,), (0, 1)]))
    def link_goes_silent(self, index, ends):
        self.bench.fabric.silent.update(self.bench.links[index][end] for end in ends)

    @rule(index=links)
    def link_returns(self, index):
        self.bench.repair(self.bench.links[index])

    # Switches

    @rule(dpid=switches)
    def switch_disconnects(self, dpid):
        self.bench.disconnect(dpid)

    @rule(dpid=switches, old_closes_first=st.booleans())
    def switch_connects(self, dpid, old_closes_first):
        if old_closes_first:
            self.bench.disconnect(dpid)
        for wire in self.bench.switches[dpid].wires:
            wire.stalled = True
            wire.down.clear()
            wire.is_dead = True
        self.bench.connect(dpid)

    @rule(dpid=switches, has_failover=st.booleans())
    def switch_reboots(self, dpid, has_failover):
        self.bench.disconnect(dpid)
        self.bench.switches[dpid].wipe()
        self.bench.switches[dpid].has_failover = has_failover
        self.bench.connect(dpid)

    @rule(dpid=switches, stalled=st.booleans())
    def barriers_are_delayed(self, dpid, stalled):
        for wire in self.bench.switches[dpid].wires:
            wire.stalled = stalled or hasattr(wire, "is_dead")

    @rule(dpid=switches, room=st.none() | st.integers(0, 4))
    def table_fills(self, dpid, room):
        switch = self.bench.switches[dpid]
        switch.capacity = None if room is None else len(switch.rules) + room

    @rule(dpid=switches, index=st.integers(0, 99), group=st.booleans())
    def someone_deletes(self, dpid, index, group):
        switch = self.bench.switches[dpid]
        table = list(switch.groups if group else switch.rules)
        if table:
            message = m.DeleteGroup if group else m.DeleteRule
            switch.write(message(table[index % len(table)]))

    # Hosts, operators and the controller

    @rule(number=hosts, dpid=switches)
    def host_moves(self, number, dpid):
        self.bench.add_host(number, dpid)
        self.bench.run(0.6)
        self.bench.send(number, BROADCAST)

    @rule(src=hosts, dst=hosts)
    def host_sends(self, src, dst):
        self.bench.inject(self.bench.hosts[src].at, self.bench.packet(src, dst))

    @rule(index=st.none() | links)
    def operator_drains(self, index):
        drains = ()
        if index is not None:
            a, b = self.bench.links[index]
            drains = (Drain(LinkSelector(a.switch, b.switch, a.port, b.port)),)
        self.bench.intend(drains=drains)

    @rule(src=st.none() | hosts, dst=switches)
    def operator_declares(self, src, dst):
        flows = ()
        if src is not None:
            traffic = Traffic(HostEnd(self.bench.hosts[src].mac), SwitchEnd(dst), protocol=17)
            flows = (DeclaredFlow("voice", traffic, alpha=7),)
        self.bench.intend(flows=flows)

    @rule(alpha=st.sampled_from([0.25, 0.5, 3]), disjoint=st.sampled_from(["node", "edge"]))
    def operator_reloads(self, alpha, disjoint):
        policy = self.bench.settings.policy._replace(alpha=alpha, disjoint=disjoint)
        self.bench.configure(policy=policy)

    @rule(late=st.sets(switches, max_size=2))
    def controller_restarts(self, late):
        self.bench.restart(sorted(self.bench.switches.keys() - late))

    # Time

    @rule(rounds=st.integers(1, 3))
    def some_messages_pass(self, rounds):
        for _ in range(rounds):
            self.bench.pump_once()

    @rule(seconds=st.sampled_from([0.1, 0.3, 1, 3, 12]))
    def time_passes(self, seconds):
        self.bench.run(seconds)

    # Checks

    def a_broadcast_does_not_loop(self):
        assert not self.bench.walk(1, BROADCAST).looped

    @invariant()
    def no_packet_loops(self):
        checks.assert_no_loops(self.bench)

    def teardown(self):
        if hasattr(self, "bench"):
            self.come_to_rest()
            self.compare_with_a_rebuild()

    def come_to_rest(self):
        """The control plane heals. Links stay as they are."""
        bench = self.bench
        bench.watch = None
        for dpid, switch in bench.switches.items():
            switch.capacity = None
            if len(switch.wires) != 1 or hasattr(switch.wires[0], "is_dead"):
                self.switch_connects(dpid, old_closes_first=True)
            switch.wires[0].stalled = False
        # Long enough for probes, an audit, and a moving host to be believed again.
        bench.run(11)
        bench.settle()

    def compare_with_a_rebuild(self):
        bench, fresh = self.bench, checks.rebuilt(self.bench)
        pairs = list(itertools.permutations(bench.hosts, 2))
        for each in (bench, fresh):
            for number in each.hosts:
                each.send(number, BROADCAST)
            for _ in range(round(TIMERS.flow_idle) + 8):  # past any back-off and any leftovers
                for src, dst in pairs:
                    each.inject(each.hosts[src].at, each.packet(src, dst))
                each.run(1)
        checks.assert_nothing_leaked(bench)
        # Across a partition the old rules stay, and half a link may still carry packets on them.
        for number in bench.hosts:
            reached = bench.send(number, BROADCAST)
            assert len(set(reached)) == len(reached)
            assert set(reached) >= set(fresh.send(number, BROADCAST))
        routes = {route.key: route for route in bench.snapshot().routes}
        for src, dst in pairs:
            ends = sorted((bench.hosts[src].at.switch, bench.hosts[dst].at.switch))
            if fresh.reaches(src, dst):
                for down in [[], *([link] for link in bench.links)]:
                    way = checks.hops(bench, src, dst, links_down=down)
                    assert way == checks.hops(fresh, src, dst, links_down=down)
            if src < dst and ends[0] != ends[1]:
                route = routes[(*ends, bench.settings.policy)]
                checks.assert_protection_is_true(bench, src, dst, route, exactly=True)


TestFaults = Faults.TestCase
TestFaults.settings = settings(max_examples=50, stateful_step_count=30)
