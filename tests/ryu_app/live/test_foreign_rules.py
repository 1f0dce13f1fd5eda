"""Rules that another application left on the switches before the controller came."""

from contextlib import contextmanager

import pytest

from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    OURS,
    QUICK,
    copies_of_a_broadcast,
    eventually,
    let_probes_pass,
    rules,
    the_warning,
    warnings,
)

pytestmark = pytest.mark.lab

# As `ryu-manager --observe-links` writes it.
RYU_LLDP = "priority=65535,dl_dst=01:80:c2:00:00:0e,dl_type=0x88cc actions=CONTROLLER:65535"


@contextmanager
def lab_with(rule):
    with Lab("ring:3", config={"timers": QUICK}, start=False) as lab:
        for switch in lab.switches:
            switch.ofctl("add-flow", rule)
        lab.controller.start()
        lab.connect()
        lab.settle()
        assert not unreachable(both_ways(lab.pairs()))
        yield lab
        assert "Traceback" not in lab.controller.log


def foreign(lab):
    return [
        [rule for rule in rules(switch) if "actions=" in rule and OURS not in rule]
        for switch in lab.switches
    ]


def test_links_are_found_under_ryus_own_lldp_rule_and_status_names_it():
    with lab_with(RYU_LLDP) as lab:
        lab.warm_up([lab.hosts[:2]])  # a first packet may be flooded, and arrive before its route
        assert lab.route(*lab.hosts[:2]).protection == "protected"
        assert foreign(lab) == [[RYU_LLDP]] * 3
        named = sorted(switch.id for switch in lab.switches)
        eventually(lambda: sorted(w["switch"] for w in warnings(lab, "foreign_rules")), named)
        for switch in lab.switches:
            switch.ofctl("del-flows", "cookie=0/-1")
        eventually(lambda: warnings(lab, "foreign_rules"), [])

        lab.switch("s2").ofctl("add-flow", "priority=60000,tcp,tp_dst=23,actions=drop")
        assert the_warning(lab, "foreign_rules")["switch"] == lab.switch("s2").id


def test_a_foreign_table_miss_rule_stays_and_does_no_harm():
    miss = "cookie=0x1234, priority=0 actions=FLOOD"
    with lab_with(miss) as lab:
        let_probes_pass(lab.links[0], 6)  # and so some audits
        assert foreign(lab) == [[miss]] * 3
        assert copies_of_a_broadcast(lab.host("s1"), lab.host("s3")) == 1
        assert warnings(lab, "foreign_rules") == []


def test_the_log_says_which_foreign_rule_one_of_ours_replaced():
    with lab_with("cookie=0x1234,priority=200,dl_type=0x88cc,actions=drop") as lab:
        assert foreign(lab) == [[]] * 3

        def replacements():
            events = lab.controller.api("events")["events"]
            return [each["text"] for each in events if each["kind"] == "rule_replaced"]

        wait_for(lambda: len(replacements()) >= len(lab.switches), "an event for each switch")
        texts = replacements()
        assert [sum(s.name in text for text in texts) for s in lab.switches] == [1, 1, 1]
        assert all("200" in text and text in lab.controller.log for text in texts)
