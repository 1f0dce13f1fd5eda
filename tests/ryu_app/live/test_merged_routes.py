"""Routes that share their steps, on a ring with too few labels for one each."""

import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.traffic import both_ways, unreachable
from ryu_app.engine.compile.pipeline import LABELS, MERGED
from tests.parts import wait_for
from tests.ryu_app.live.watching import QUICK, rules, undisturbed

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    config = {"limits": {"labels": 15}, "timers": {**QUICK, "audit_interval": 5, "takeover": 30}}
    with RelayedLab("ring:5", config=config) as lab:
        lab.warm_up(lab.pairs())
        yield lab


def has_merged_steps(switch):
    return any(f"priority={MERGED.priority}," in each for each in rules(switch, f"table={LABELS}"))


def test_they_fail_over_with_no_controller_and_a_restart_loses_nothing(lab):
    lab.controller.kill()
    assert all(map(has_merged_steps, lab.switches))
    for link in lab.links:
        link.cut()
        assert not unreachable(both_ways(lab.pairs()))
        link.repair()
        wait_for(lambda link=link: all(port.live for port in link.ports), "the link to return")
    with undisturbed(*lab.pairs()):
        lab.controller.start()
        wait_for(lambda: "took over" in str(lab.controller.api("events")), "the takeover")
    assert all(map(has_merged_steps, lab.switches))
