"""A quick run of the fuzz targets, the same every time."""

import random

import networkx as nx
import pytest

from ryu_app.openflow import messages as m
from tests.ryu_app.bench import Bench
from tests.ryu_app.fuzz.targets import SIGNED, TARGETS

EDGES = b"\x00\x01\x04\x07\x08\x10\x7f\x80\xfe\xff"


def mutated(samples, count):
    """Every truncation of every sample, and then `count` that are damaged at random."""
    for sample in samples:
        yield from (sample[:size] for size in range(len(sample) + 1))
    chance = random.Random(1)
    for _ in range(count):
        data = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data) + 1)
            size, replacement = chance.choice(
                [
                    (1, bytes([chance.choice(EDGES)])),
                    (1, chance.randbytes(1)),
                    (4, chance.randbytes(4)),
                    (chance.randint(1, 8), b""),
                    (0, chance.choice(samples)[at : at + 8]),
                ]
            )
            data[at : at + size] = replacement
        yield bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_correctly_or_refused(name):
    check, samples, endings = TARGETS[name]
    seen = set()
    for data in mutated(samples, 10_000):
        try:
            seen.add(check(data))
        except Exception as error:
            raise AssertionError(f"{name} fails on {data.hex()}") from error
    assert seen == endings


def test_damaged_frames_from_a_host_change_no_link_and_stop_no_traffic():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    links = dict(bench.controller.engine.graph.views)  # without what is measured
    sender = bench.hosts[1].at
    for number, frame in enumerate(mutated([SIGNED, *TARGETS["frame"].samples], 3000)):
        bench.switches[sender.switch].tell(m.PacketIn(sender.port, 1, frame))
        if number % 50 == 0:  # slowly enough for the limiter to let them through
            bench.run(0.1)
    bench.settle()
    assert bench.count("limiter_drops", "requests") == 0
    assert bench.count("lldp_rejected", "forged") > 0
    assert bench.controller.engine.graph.views == links
    bench.warm_up()
