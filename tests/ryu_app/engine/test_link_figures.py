"""What is measured of links: their load and errors, and their delay."""

import itertools
import random
from functools import partial

import networkx as nx
import pytest

from ryu_app.domain.settings import Timers
from ryu_app.openflow.messages import UNKNOWN, PortCounters
from tests.ryu_app.bench import Bench

SLOW = (1, 2)


class TimedBench(Bench):
    """Its probes and barriers take time, though the bench's clock stands still meanwhile."""

    def __init__(self, **settings):
        self.slow_ms, self.channel_ms, self.noise_ms = 20, 0, lambda: 0
        super().__init__(nx.cycle_graph(3), start=False, **settings)
        self.restart()
        delays = self.controller.engine.delays
        crossed, answered = delays.crossed, delays.answered

        def late(*switches):
            return (sum(switches) * self.channel_ms + self.noise_ms()) / 1000

        def crossed_late(sender, _):
            ends = sender.switch, self.fabric.peers[sender].switch
            crossed(sender, late(*ends) + (set(ends) == set(SLOW)) * self.slow_ms / 1000)

        delays.crossed = crossed_late
        delays.answered = lambda dpid, _: answered(dpid, late(dpid, dpid))
        self.settle()

    def delays(self):
        return [view.delay for view in self.snapshot().links]


def test_the_control_channels_share_is_taken_out_however_it_changes():
    bench = TimedBench()
    for bench.channel_ms in (0, 50, 5):
        for _ in range(30):
            bench.run(1)
            assert bench.delays() in ([20, 0, 0], [None] * 3)
    bench.slow_ms = 7
    bench.run(10)
    assert bench.delays() == [7, 0, 0]


def test_pauses_and_jitter_move_neither_a_delay_nor_a_route():
    bench, chance = TimedBench(link_cost="delay"), random.Random(1)
    bench.run(6)
    bench.warm_up()
    bench.settle()
    assert bench.route(*SLOW).primary.switches == (1, 3, 2)
    written = bench.writes()
    bench.noise_ms = lambda: chance.random() + (chance.random() < 0.3) * chance.uniform(5, 200)
    for bench.slow_ms in itertools.islice(itertools.cycle([19, 21, 20]), 25):
        bench.run(1)
        assert bench.delays() == pytest.approx([20, 0, 0], abs=2)
    assert bench.writes() == written
    bench.slow_ms = 0
    bench.run(14)
    assert bench.route(*SLOW).primary.switches == SLOW


@pytest.mark.parametrize("ages", [(1, 2, 3, 1), (0, 0, 0, 0)], ids=["with ages", "without"])
def test_load_and_errors_are_counted_across_a_reset(ages):
    bench = Bench(nx.path_graph(2), timers=Timers(audit_interval=3))
    (near, far), seen = bench.links[0], []
    readings = [(7_000_000, 5), (7_125_000, 6), (7_375_000, 6), (125_000, 2)]
    for (sent, errors), age in zip(readings, ages):
        bench.switches[1].port_counters[near.port] = PortCounters(sent, 0, errors, age)
        bench.switches[2].port_counters[far.port] = PortCounters(UNKNOWN, 10 * errors, 0, age)
        loads = bench.controller.engine.status._loads
        bench.run_until(lambda: (it := loads.of(near)) and it.last.sent_bytes == sent)  # noqa: B023
        seen.append(bench.snapshot().links[0].loads[0])
    about = partial(pytest.approx, rel=0.15)
    assert [each.bytes for each in seen] == [0, 125_000, 375_000, 500_000]
    assert [each.errors for each in seen] == [0, 11, 11, 33]
    assert [each.mbps for each in seen] == [None, about(1), about(2), None]
    assert bench.snapshot().links[0].loads[1].mbps is None


def test_the_load_of_a_switch_that_is_off_control_is_unknown():
    bench = Bench(nx.path_graph(2), timers=Timers(audit_interval=3))
    bench.switches[1].port_counters[bench.links[0].a.port] = PortCounters(5, 0, 0)
    bench.run(3)
    assert bench.snapshot().links[0].loads[0].mbps == 0
    bench.disconnect(1)
    bench.run(4)
    assert bench.snapshot().links[0].loads[0].mbps is None
