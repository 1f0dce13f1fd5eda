"""The faults and invariants of `test_state_machine`, in a segment, on a circuit or with limits."""

from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import rule

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import Booking, RouteLimits
from tests.ryu_app.engine.test_state_machine import Faults
from tests.ryu_app.tenants import circuit, provide, segment


class _InService(Faults):
    host_moves = None  # its ends stay as they are; `test_isolation` changes them

    def connect_hosts(self):
        bench = self.bench
        bench.hosts = {at.switch: bench.hosts[at.switch] for at, _ in self.service.ends}
        bench.service = self.service.key
        provide(bench, self.service)

    @rule(src=st.sampled_from([1, 3, 5]), dst=st.sampled_from([1, 3, 5]))
    def host_sends(self, src, dst):
        if {src, dst} <= self.bench.hosts.keys():
            self.bench.talk(src, dst)


class InSegment(_InService):
    service = segment("lan", "1:1", "3:1", "5:1")
    talking = ((1, 3), (1, 5))

    @rule(src=st.sampled_from([None, 1, 3, 5]), dst=st.sampled_from([1, 3, 5]))
    def operator_declares(self, src, dst):
        self.bench.intend(flows=tuple(replace(f, segment="lan") for f in self.declared(src, dst)))


class OnCircuit(_InService):
    service = circuit("wire", "1:1", "5:1")
    talking = ((1, 5),)
    operator_declares = None


def hops(*ports):
    return tuple((PortId(*near), PortId(*far)) for near, far in zip(ports[::2], ports[1::2]))


class Limited(Faults):
    """Its booking is from switch 1 to 3, so a flow between any others has to borrow."""

    paths = hops((1, 3), (2, 3), (2, 4), (3, 2)), hops((1, 4), (4, 2), (4, 4), (3, 3))
    limits = (
        RouteLimits(max_length=600),
        RouteLimits(bandwidth=50, booking=Booking(7, (paths,))),
        RouteLimits(max_delay=5),
    )

    def connect_hosts(self):
        self.bench.warm_up([])
        self.operator_declares(1, 3)

    def declared(self, src, dst):
        return tuple(replace(f, limits=self.limits[src % 3]) for f in super().declared(src, dst))


TestInSegment, TestOnCircuit, TestLimited = InSegment.TestCase, OnCircuit.TestCase, Limited.TestCase
TestInSegment.settings = TestOnCircuit.settings = TestLimited.settings = settings(
    stateful_step_count=40, max_examples=settings().max_examples // 4
)
