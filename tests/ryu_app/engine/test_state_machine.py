"""Faults in any order. The invariants hold at every step, and at rest all is as if built anew.

CI makes a seeded few runs. `--hypothesis-profile long` makes 2,000 random ones.
"""

import itertools
import math
import sys

import networkx as nx
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from ryu_app.domain.intents import DeclaredFlow, Drain, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.settings import LinkSelector, Policy, Timers
from ryu_app.openflow import messages as m
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST
from tests.ryu_app.invariants import UDP, WatchedBench

EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 3), (2, 4), (3, 4), (0, 1)]
TALKING = [(1, 3), (1, 5), (2, 5), (3, 4)]
TIMERS = Timers(hold_down=0.5, hold_down_max=2, audit_interval=2, flow_idle=8, takeover=2)

switches = st.sampled_from(range(1, 6))
hosts = st.sampled_from(range(1, 6))
links = st.sampled_from(range(len(EDGES)))
sides = st.sampled_from([(0, 1), (0,), (1,)])


def network():
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(5))
    # No two sets of links weigh the same, so each route has one right answer.
    graph.add_weighted_edges_from((*edge, 256 + 2**index) for index, edge in enumerate(EDGES))
    nx.set_edge_attributes(graph, 100, "capacity")
    graph.edges[1, 3, 0]["capacity"] = 10
    return graph


class Faults(RuleBasedStateMachine):
    talking = TALKING
    undeletable = ()

    @initialize(mode=st.sampled_from(["approximate", "exact"]))
    def start(self, mode):
        self.bench = bench = WatchedBench(network(), timers=TIMERS, policy=Policy(mode=mode))
        self.connect_hosts()
        bench.warm_up(self.talking)
        self.ports = {dpid: dict(switch.ports) for dpid, switch in bench.switches.items()}
        bench.watching = True
        self.keep_talking()

    def connect_hosts(self):
        """They are in the default segment already."""

    # Links

    @rule(index=links, ends=sides, carrier=st.booleans())
    def link_fails(self, index, ends, carrier):
        """With its carrier up, it is BFD that has noticed."""
        link = self.bench.links[index]
        for end in (link[side] for side in ends):
            if end.port in self.bench.switches[end.switch].ports:
                self.bench.set_port(end, carrier=carrier, live=False)
        self.bench.changed(link)

    @rule(index=links, ends=sides)
    def link_goes_silent(self, index, ends):
        self.bench.fabric.silent.update(self.bench.links[index][end] for end in ends)
        self.bench.changed(self.bench.links[index])

    @rule(index=links, side=st.sampled_from([0, 1]))
    def port_is_removed(self, index, side):
        self.link_fails(index, (0, 1), carrier=False)
        self.bench.remove_port(self.bench.links[index][side])

    @rule(index=links)
    def link_returns(self, index):
        link = self.bench.links[index]
        for dpid, number in link:
            self.bench.switches[dpid].ports[number] = self.ports[dpid][number]
        self.bench.repair(link)
        self.bench.changed(link)

    # Switches

    @rule(dpid=switches)
    def switch_goes_off_control(self, dpid):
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

    @rule(dpid=switches, has_failover=st.booleans(), connects=st.booleans())
    def switch_reboots(self, dpid, has_failover, connects):
        self.bench.disconnect(dpid)
        self.bench.switches[dpid].wipe()
        self.bench.switches[dpid].has_failover = has_failover
        self.bench.changed(dpid)
        if connects:
            self.bench.connect(dpid)

    @rule(dpid=switches, stalled=st.booleans())
    def barriers_are_delayed(self, dpid, stalled):
        for wire in self.bench.switches[dpid].wires:
            wire.stalled = stalled or hasattr(wire, "is_dead")

    @rule(dpid=switches, room=st.sampled_from([0, None, 1, 2, 3, 4, 8]))
    def table_fills(self, dpid, room):
        """With 4 or more, it is full with its repairs and bypasses; with less, without them."""
        switch = self.bench.switches[dpid]
        switch.capacity = None if room is None else len(switch.rules) + room - 4
        if room is not None and room < 4:
            self.bench.fill(dpid, room)

    @rule(dpid=switches, refused=st.booleans())
    def new_groups_are_refused(self, dpid, refused):
        self.bench.switches[dpid].has_failover = not refused

    @rule(dpid=switches, index=st.sampled_from(range(60)), group=st.booleans())
    def someone_deletes(self, dpid, index, group):
        switch = self.bench.switches[dpid]
        table = list(switch.groups if group else switch.rules)
        if table and (chosen := table[index % len(table)]) not in self.undeletable:
            switch.write((m.DeleteGroup if group else m.DeleteRule)(chosen))
            self.bench.changed(dpid)

    # Hosts, operators and the controller

    @rule(number=hosts, dpid=switches)
    def host_moves(self, number, dpid):
        self.bench.move_host(number, dpid)
        self.time_passes(0.6, talking=False)
        self.bench.send(number, BROADCAST)

    @rule(src=hosts, dst=hosts)
    def host_sends(self, src, dst):
        self.bench.talk(src, dst)

    @rule(index=st.sampled_from([None, None, *range(len(EDGES)), -2, -4]))
    def operator_drains(self, index):
        """A negative index stands for a switch."""
        drains = ()
        if index is not None:
            a, b = self.bench.links[index]
            link = LinkSelector(a.switch, b.switch, a.port, b.port)
            drains = (Drain(link if index >= 0 else SwitchEnd(-index)),)
        self.bench.intend(drains=drains)

    @rule(src=st.sampled_from([None, *range(1, 6)]), dst=switches)
    def operator_declares(self, src, dst):
        self.bench.intend(flows=self.declared(src, dst))

    def declared(self, src, dst):
        if src is None:
            return ()
        traffic = Traffic(HostEnd(self.bench.hosts[src].mac), SwitchEnd(dst), protocol=UDP)
        return (DeclaredFlow("voice", traffic, alpha=7),)

    @rule(alpha=st.sampled_from([0.25, 0.5, 3]), disjoint=st.sampled_from(["node", "edge"]))
    def operator_reloads(self, alpha, disjoint):
        policy = self.bench.settings.policy._replace(alpha=alpha, disjoint=disjoint)
        self.bench.configure(policy=policy)

    @rule(late=st.sampled_from([(), (), (1,), (2,), (3,), (4,), (5,), (2, 3), (1, 4), (3, 5)]))
    def controller_restarts(self, late):
        self.bench.restart(sorted(self.bench.switches.keys() - set(late)))

    # Time

    @rule(rounds=st.sampled_from([1, 2, 3]))
    def some_messages_pass(self, rounds):
        for _ in range(rounds):
            self.bench.pump_once()
            self.bench.check_status()

    @rule(seconds=st.sampled_from([0.1, 0.3, 1, 3, 12]), talking=st.sampled_from([1, 1, 1, 0]))
    def time_passes(self, seconds, talking):
        for _ in range(math.ceil(seconds)):
            if talking:
                self.keep_talking()
            self.bench.run(min(seconds, 1))
            self.bench.check_status()

    @rule(seconds=st.sampled_from([0.2, 4]))
    def the_controller_gets_to_act(self, seconds):
        """Most rules are faults, and a run in which no time passes shows little."""
        self.time_passes(seconds, talking=True)

    def keep_talking(self):
        for one, other in self.talking:
            self.bench.talk(one, other)
            self.bench.talk(other, one)

    # Checks

    @invariant()
    def no_packet_loops(self):
        if not self.bench.has_link_between_edge_ports():
            checks.assert_no_loops(self.bench)

    @invariant()
    def status_is_never_better_than_the_truth(self):
        self.bench.check_status()

    def teardown(self):
        if hasattr(self, "bench") and sys.exc_info()[0] is None:
            self.come_to_rest()
            self.compare_with_a_rebuild()
            self.mend_everything()

    def come_to_rest(self):
        """The control plane heals. Links stay as they are."""
        bench = self.bench
        for dpid, switch in bench.switches.items():
            switch.capacity = None
            switch.has_failover |= bool(switch.groups)
            if len(switch.wires) != 1 or hasattr(switch.wires[0], "is_dead"):
                self.switch_connects(dpid, old_closes_first=True)
            switch.wires[0].stalled = False
        # Long enough for probes, an audit, and a moving host to be believed again.
        self.time_passes(11, talking=True)
        if any(route.problem and "full" in route.problem for route in bench.snapshot().routes):
            self.time_passes(60, talking=True)  # the longest wait before a refused route is retried
        bench.settle()
        bench.watching = False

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
        is_whole = all(route.protection != "down" for route in bench.snapshot().routes)
        if is_whole and bench.controller.engine.takeover.is_over:
            bench.run(0.3)  # for the groups of rules that have only just been swept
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
                route = routes[(*ends, bench.settings.policy, bench.service, None)]
                checks.assert_protection_is_true(bench, src, dst, route, exactly=True)

    def mend_everything(self):
        """What was kept for routes with no path goes once they have one."""
        for index in range(len(EDGES)):
            self.link_returns(index)
        self.bench.intend(drains=())
        self.bench.run(2 * TIMERS.flow_idle)
        self.bench.settle()
        checks.assert_nothing_leaked(self.bench)


TestFaults = Faults.TestCase
TestFaults.settings = settings(stateful_step_count=40)
