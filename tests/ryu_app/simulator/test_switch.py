"""Labels in the buckets of a model switch. tests/ryu_app/live holds it to Open vSwitch."""

import pytest

from ryu_app.openflow.rules import IN_PORT, Bucket, Effect, Match, Selector, forward
from ryu_app.simulator.switch import ModelSwitch, Packet

GROUPS = {1: (Bucket(2, 2), Bucket(3, 3, 70), Bucket(1, IN_PORT, 0))}
PACKET = Packet(1, 2, vlans=(5, 100))


def sent(rules, live):
    verdict = ModelSwitch(rules, GROUPS).process(PACKET, 1, live.__contains__)
    return [(each.port, each.packet.vlans) for each in verdict.outputs]


@pytest.mark.parametrize(
    ("live", "outputs"),
    [({1, 2, 3}, [(2, (5, 100))]), ({1, 3}, [(3, (70, 100))]), ({1}, [(1, (0, 100))]), (set(), [])],
)
def test_the_first_live_bucket_sets_the_outermost_label(live, outputs):
    assert sent({Selector(0, 1, Match()): Effect(group=1)}, live) == outputs


def test_the_next_table_sees_the_label_from_before_the_group():
    rules = {
        Selector(0, 1, Match()): Effect(group=1, goto=1),
        Selector(1, 1, Match(vlan=5)): forward(4),
    }
    assert sent(rules, {3}) == [(3, (70, 100)), (4, (5, 100))]
