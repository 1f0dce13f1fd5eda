"""The faults and invariants of `test_state_machine`, with hosts in a segment or on a circuit."""

from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import rule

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


TestInSegment, TestOnCircuit = InSegment.TestCase, OnCircuit.TestCase
TestInSegment.settings = TestOnCircuit.settings = settings(
    stateful_step_count=40, max_examples=settings().max_examples // 4
)
