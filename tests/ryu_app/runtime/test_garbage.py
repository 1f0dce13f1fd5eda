import gc
import sys
import weakref

import pytest

from ryu_app.engine.compile.pipeline import label_selector
from ryu_app.runtime.garbage import Collector


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def collector():
    yield Collector()
    gc.unfreeze()
    gc.enable()


def test_a_short_lived_cycle_is_collected_on_a_quiet_controller(collector):
    cycle = weakref.ref(Cycle())
    assert cycle()
    for _ in range(100):
        collector.tick(lambda: 0)
    assert not cycle()


def test_objects_that_last_are_not_walked_again(collector):
    kept = [Cycle() for _ in range(50_000)]
    collector.tick(lambda: len(kept))
    assert len(gc.get_objects()) < 1000


def test_frozen_cycles_are_collected_once_memory_outgrows_the_rules(collector):
    blocks = sys.getallocatedblocks()
    kept = [Cycle() for _ in range(50_000)]
    collector.tick(lambda: 1)
    cycle = weakref.ref(kept[0])
    del kept
    collector.tick(lambda: 1)
    assert cycle()
    grown = [[] for _ in range(2 * blocks + 500_000)]
    collector.tick(lambda: 1)
    assert grown
    assert not cycle()


def test_caches_let_go_of_dead_rules_and_those_in_use_stay_the_same(collector):
    in_use, dead = label_selector(901, 2), weakref.ref(label_selector(902, 2))
    assert dead()
    for _ in range(10_000):
        collector.tick(lambda: 0)
    assert not dead()
    assert label_selector(901, 2) is in_use
