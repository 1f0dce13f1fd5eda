"""Between audits, in a network too large to audit every switch in each interval."""

import networkx as nx
import pytest

from ryu_app.domain.settings import Timers
from ryu_app.engine.compile.pipeline import FLOW, LABEL
from ryu_app.engine.sync import schedule
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import DROP
from tests.ryu_app import checks
from tests.ryu_app.bench import Bench

INTERVAL = 2


@pytest.fixture
def bench(monkeypatch):
    """It has no budget left for audits."""
    bench = Bench(nx.cycle_graph(5), timers=Timers(audit_interval=INTERVAL, flow_idle=60))
    bench.warm_up()
    bench.settle()
    monkeypatch.setattr(schedule, "ENTRIES_PER_SECOND", 0)
    bench.run(INTERVAL)
    return bench


def first(kind, switch):
    return kind.selector(*next(kind.read(switch.rules)))


@pytest.mark.parametrize(
    "harm",
    [
        lambda switch: switch.write(m.DeleteRule(first(LABEL, switch))),
        lambda switch: switch.write(m.AddRule(first(FLOW, switch), DROP)),
        lambda switch: switch.write(m.DeleteGroup(next(iter(switch.groups)))),
        lambda switch: switch.rules.clear(),
    ],
    ids=["rule deleted", "flow changed", "group deleted", "emptied"],
)
def test_what_they_can_see_is_mended_within_an_interval(bench, harm):
    switch = bench.switches[2]
    harm(switch)
    assert bench.run_until(lambda: bench.count("audit_repairs")) <= INTERVAL + 0.5
    bench.settle()
    with bench.delivering():
        checks.assert_nothing_leaked(bench)


def test_a_changed_label_rule_waits_for_its_switch_to_have_its_turn(bench, monkeypatch):
    switch = bench.switches[2]
    rules = dict(switch.rules)
    switch.write(m.AddRule(first(LABEL, switch), DROP))
    bench.run(3 * INTERVAL)
    assert switch.rules != rules
    entries = sum(len(each.rules) + len(each.groups) for each in bench.switches.values())
    monkeypatch.setattr(schedule, "ENTRIES_PER_SECOND", entries / 20)
    assert bench.run_until(lambda: switch.rules == rules) <= 20 + INTERVAL


def test_a_switch_that_will_not_count_its_rules_is_audited_every_time(bench):
    switch = bench.switches[2]
    switch.counts = False
    bench.run(2 * INTERVAL)
    rules = dict(switch.rules)
    switch.write(m.AddRule(first(LABEL, switch), DROP))
    assert bench.run_until(lambda: switch.rules == rules) <= INTERVAL + 0.5


def test_they_tell_busy_flows_from_idle_ones(bench):
    for _ in range(8):
        assert bench.send(1, 3) == [3]
        bench.run(10)
    assert [route.key[:2] for route in bench.snapshot().routes] == [(1, 3)]
    assert bench.count("flow_requests", "routed") == 20
