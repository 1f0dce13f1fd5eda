import gc
import sys
import weakref

import pytest

from ryu_app.engine.compile.pipeline import flow_selector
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


@pytest.mark.parametrize(("most_rules", "kept"), [(3000, 0), (6000, 5000)])
def test_a_cache_is_emptied_once_it_has_more_entries_than_there_were_rules(
    collector, most_rules, kept
):
    flow_selector.cache_clear()
    for _ in range(100):
        collector.tick(lambda: most_rules)
    selectors = [weakref.ref(flow_selector(0x0E << 40 | number)) for number in range(5000)]
    for _ in range(3000):  # other tests have filled other caches, which may go first
        collector.tick(lambda: 0)
    assert sum(each() is not None for each in selectors) == kept
