"""Circuits and segments come and go amid faults and restarts, and no frame crosses between them.

After every write, frames of every kind are walked from every end. A switch that is off control
serves its ends as it was last told to, so an end also counts as its former tenants' until then.
"""

import itertools
import sys
from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import End, Service, ServiceKey
from ryu_app.domain.settings import Limits
from ryu_app.engine.compile.pipeline import UNTAGGED_DELIVERY, role_in
from ryu_app.engine.compile.services import filter_rules
from ryu_app.simulator.switch import Packet
from ryu_app.web.services import own_faults
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.emulated import WRITES
from tests.ryu_app.engine.test_state_machine import TIMERS, Faults, links, network, switches
from tests.ryu_app.invariants import may_alter

PORTS = [PortId(dpid, 1) for dpid in range(1, 6)] + [PortId(1, 9), PortId(5, 9)]
VLANS = (0, 2, 3)  # the last two are labels too
ENDS = [End(at, vlan) for at in PORTS for vlan in (None, *VLANS, *VLANS)]
NAMES = ("a", "b", "c")
DEFAULT, NOBODY = 0, -1
MACS = [0x02 << 40 | number for number in range(len(PORTS))]  # each port's, in every tenant

names, ends = st.sampled_from(NAMES), st.sampled_from(range(len(ENDS)))


def frames(at, vlan):
    """Its own MAC and a forged one; to all and to one; bare, and with a tag to hop by."""
    own, other = MACS[PORTS.index(at)], MACS[PORTS.index(at) - 3]
    tags = (vlan,) if vlan else ()
    found = [Packet(own, BROADCAST, vlans=tags), Packet(own, other, vlans=tags)]
    return [
        *found,
        Packet(other, own, vlans=tags),
        *[p._replace(vlans=(vlan, 2)) for p in found if vlan],
    ]


FRAMES = [(at, packet) for at in PORTS for vlan in VLANS for packet in frames(at, vlan)]


class IsolatingBench(Bench):
    def __init__(self, graph, **settings):
        self.tenants = {point: {DEFAULT} for point in itertools.product(PORTS, VLANS)}
        self.crossings = 0  # deliveries within a circuit or segment, to show that some were made
        self._walks = {}
        self._answered_for = {}
        super().__init__(graph, **settings)

    def changed(self, _):
        self._walks.clear()

    def intend(self, **changes):
        super().intend(**changes)
        self._answered_for.clear()
        for point, tenants in self.tenants.items():
            tenants.add(self.tenant(*point))

    def tenant(self, at, vlan):
        claims = [(e, s.key.id) for s in self.intents.services for e in s.ends if e.at == at]
        mine = (number for end, number in claims if end.vlan in (None, vlan))
        return next(mine, NOBODY if claims else DEFAULT)

    def tick(self):
        super().tick()
        for dpid, switch in self.switches.items():
            wires = tuple(wire.number for wire in switch.wires if not wire.stalled)
            before, ticks = self._answered_for.get(dpid, ((), 0))
            is_steady = wires == before and len(wires) == len(switch.wires) == 1
            self._answered_for[dpid] = wires, ticks + 1 if is_steady else 0
            for point in self.tenants if is_steady and ticks == 2 else ():
                if point[0].switch == dpid:
                    self.tenants[point] = {self.tenant(*point)}
                    self._walks.clear()

    def check_status(self):
        self.check()

    def check(self, **failures):
        for key in FRAMES:
            if failures or key not in self._walks:
                walk = self.fabric.trace(*key, **failures)
                self.judge(key, walk.delivered)
                if not failures:
                    self._walks[key] = walk

    def judge(self, sent, delivered):
        for at, packet in delivered:
            shared = self._tenants_of(*sent) & self._tenants_of(at, packet) - {NOBODY}
            assert shared or self._has_link_taken_for_a_host(), (
                f"{sent} came out at {at} as {packet}"
            )
            self.crossings += bool(shared - {DEFAULT})

    def talk(self):
        """Real frames, which the controller learns from and sends on."""
        for number, (at, packet) in enumerate(FRAMES):
            if packet.eth_src == MACS[PORTS.index(at)]:
                self.inject(at, packet._replace(payload=b"frame %d" % number))

    def pump_once(self):
        moved = super().pump_once()
        for at, packet in self.received:
            if packet.payload.startswith(b"frame "):
                self.judge(FRAMES[int(packet.payload[6:])], [(at, packet)])
        self.received.clear()
        return moved

    def _tenants_of(self, at, packet):
        return self.tenants.get((at, packet.vlans[0] if packet.vlans else 0), set())

    def _has_link_taken_for_a_host(self):
        """One that was silent when it was probed, until the next probe crosses it."""
        link_ports = (end for link in self.links for end in link)
        return any(role_in(self.switches[s].rules, port) == "edge" for s, port in link_ports)

    def _take(self, switch, wire, xid, message):
        super()._take(switch, wire, xid, message)
        if isinstance(message, WRITES) and self._walks:
            self._walks = {
                k: w for k, w in self._walks.items() if not may_alter(w, switch, message)
            }
            self.check()


class Tenants(Faults):
    host_moves = host_sends = operator_declares = no_packet_loops = None
    status_is_never_better_than_the_truth = None
    # No match says "has no second tag", so it takes a rule to keep such frames from an end.
    undeletable = tuple(rule for _, rule, _ in filter_rules(1) if rule.table == UNTAGGED_DELIVERY)

    @initialize(labels=st.sampled_from([4093, 4093, 12, 70]))
    def start(self, labels):
        self.bench = bench = IsolatingBench(network(), timers=TIMERS, limits=Limits(labels=labels))
        self.ports = {dpid: dict(switch.ports) for dpid, switch in bench.switches.items()}
        self.ids = itertools.count(1)
        for at in PORTS[5:]:
            bench.add_port(*at)
        self.add("circuit", "a", [End(PORTS[0], 2), End(PORTS[4], 3)])
        self.add("circuit", "b", [End(PORTS[0], 3), End(PORTS[4], 0)])
        self.add("segment", "a", [End(PORTS[0], 0), End(PORTS[2]), End(PORTS[4], 2)])
        self.time_passes(3, talking=True)
        assert bench.crossings

    def add(self, kind, name, wanted):
        """As the API would, less the ends that it would refuse."""
        present = self.bench.intents.services
        old = next((each for each in present if each.key[:2] == (kind, name)), None)
        others, chosen = [each for each in present if each is not old], []
        for end in wanted:
            is_held = any(end.overlaps(theirs) for each in others for theirs in each.ends)
            if not (is_held or any(own_faults(kind, [*chosen, end], self.bench.settings))):
                chosen.append(end)
        if chosen[1:]:
            key = old.key if old and kind == "segment" else ServiceKey(kind, name, next(self.ids))
            ends = chosen[:2] if kind == "circuit" else chosen
            self.bench.intend(services=(*others, Service(key, tuple(ends))))

    @rule(name=names, one=ends, other=ends, spare=ends)
    def operator_adds_a_circuit(self, name, one, other, spare):
        self.add("circuit", name, [ENDS[one], ENDS[other], ENDS[spare]])

    @rule(name=names, one=ends, other=ends, keeps=st.sampled_from([0, 1, 2, 3]))
    def operator_changes_a_segment(self, name, one, other, keeps):
        old = [s.ends for s in self.bench.intents.services if s.key[:2] == ("segment", name)]
        self.add(
            "segment", name, [*(old[0][-keeps:] if old and keeps else ()), ENDS[one], ENDS[other]]
        )

    @rule(index=st.sampled_from(range(6)), hands_over=st.booleans())
    def operator_removes(self, index, hands_over):
        """Its ends may go straight to another tenant, with the same name."""
        if present := self.bench.intents.services:
            gone = present[index % len(present)]
            self.bench.intend(services=tuple(each for each in present if each is not gone))
            if hands_over:
                self.add(*gone.key[:2], [*gone.ends[1:], ENDS[index * 5]])

    @rule(one=links, other=links, dpid=switches)
    def more_might_fail(self, one, other, dpid):
        """So that frames take failovers, repairs and bypasses."""
        self.bench.check(links_down=[self.bench.links[one], self.bench.links[other]])
        self.bench.check(links_down=[self.bench.links[one]], switches_down=[dpid])

    def keep_talking(self):
        self.bench.talk()

    @invariant()
    def no_frame_crosses(self):
        self.bench.check()

    def teardown(self):
        """Once all is mended every tenant is served, so isolation was not had by dropping all."""
        if not hasattr(self, "bench") or sys.exc_info()[0] is not None:
            return
        bench = self.bench
        for index in range(len(bench.links)):
            self.link_returns(index)
        bench.intend(drains=())
        bench.configure(limits=replace(bench.settings.limits, labels=4093))
        for dpid, switch in bench.switches.items():
            switch.capacity, switch.has_failover = None, True
            self.switch_connects(dpid, old_closes_first=True)
        self.time_passes(3, talking=True)
        bench.run_until(
            lambda: all(v.state in ("installed", "local") for v in bench.snapshot().services)
        )
        self.time_passes(1, talking=True)
        for service in bench.intents.services:
            for near, far in itertools.permutations(service.ends, 2):
                walk = bench.fabric.trace(near.at, frames(near.at, near.vlan)[0])
                assert [p.vlans for at, p in walk.delivered if at == far.at] == [
                    (far.vlan,) * bool(far.vlan)
                ]
        bench.intend(services=())
        bench.run(3 * TIMERS.flow_idle)
        bench.settle()
        checks.assert_nothing_leaked(bench)


TestTenants = Tenants.TestCase
TestTenants.settings = settings(stateful_step_count=30, max_examples=settings().max_examples // 4)
