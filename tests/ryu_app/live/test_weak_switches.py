"""Switches with no failover groups, no meters, no room or no speed."""

from contextlib import contextmanager

import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.frames import ethernet
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from ryu_app.engine.compile.pipeline import BYPASS, LABELS, REPAIR
from ryu_app.openflow.wire import GROUP_MOD, METER_MOD
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    leftovers,
    marked,
    rest,
    rules,
    three_ways,
    transit,
    undisturbed,
)

pytestmark = pytest.mark.lab

HELD = 4


@pytest.fixture(scope="module")
def network():
    config = {"timers": QUICK, "limits": {"requests_per_port": 20, "held_packets": HELD}}
    lacks = {"near": [GROUP_MOD], "far": [METER_MOD]}
    with RelayedLab(three_ways(), lacks=lacks, config=config) as lab:
        yield lab


def own_rules(switch):
    """Those of the label table, without repairs and bypasses, and without what they do."""
    found = {each.partition(" actions=")[0] for each in rules(switch, f"table={LABELS}")}
    backups = tuple(f"priority={kind.priority}," for kind in (REPAIR, BYPASS))
    return {each for each in found if not any(word in each for word in backups)}


@contextmanager
def full_table(switch):
    """Open vSwitch refuses any more label rules, even once repairs and bypasses have gone."""
    limit = len(own_rules(switch))
    words = f"--id=@t create Flow_Table flow_limit={limit} overflow_policy=refuse"
    words += f" -- set Bridge {switch.bridge} flow_tables:{LABELS}=@t"
    run("ovs-vsctl", "--", *words.split())
    yield
    run("ovs-vsctl", "clear", "Bridge", switch.bridge, "flow_tables")


def test_a_route_through_a_switch_without_groups_is_not_shown_as_protected(lab, ends):
    (route,) = lab.controller.api("routes")["routes"]
    assert route["protection"] == "unprotected"
    assert set(route["shared"]["links"]) == {link.id for link in lab.switch("near").links}
    assert "group_id" not in lab.switch("near").ofctl("dump-groups")
    assert lab.controller.metric("twinpath_openflow_errors_total", kind="group") >= 2
    assert lab.controller.log.count("fast failover is not supported") == 1


def test_the_controller_repairs_a_hop_that_has_no_group(lab, ends):
    with Stream(*ends) as stream:
        stream.loss_from(lab.link("near", "z").cut)
    lab.settle()
    route = lab.route(*ends)
    assert (transit(route.primary), route.protection) == (["middle"], "protected")


def test_without_meters_the_controller_limits_a_port_itself(lab, ends, since):
    host = lab.host("far")
    assert "meter=" not in host.switch.ofctl("dump-meters")
    assert (
        lab.controller.metric("twinpath_openflow_errors_total", kind="meter") == 5
    )  # one for each
    assert lab.controller.log.count("the controller will limit that port itself") == 1
    with undisturbed(ends):
        host.send(*[ethernet("02:ee:00:00:00:01", host.mac, bytes(46))] * 100)
        wait_for(lambda: since.count("limiter_drops", "requests"), "the limiter")


def test_only_so_many_packets_wait_for_a_slow_switch(lab, ends, since):
    src, dst = lab.host("middle"), lab.host("far")
    for host in (src, dst):
        assert not unreachable([(host, ends[0])])
    frame, mark = marked(dst.mac, src.mac)
    with dst.capture() as capture:
        with lab.relays[dst.switch].held():
            src.send(*[frame] * (HELD + 3))
            wait_for(lambda: since.count("limiter_drops", "held_packets") >= 3, "the limit")
        lab.warm_up([(src, dst)])
    assert len(capture.arrivals(mark)) <= HELD


def test_a_route_that_does_not_fit_is_refused_whole_and_installed_once_it_does(lab, ends, since):
    src, dst = pair = lab.host("middle"), lab.host("z")
    src.pin_neighbours([dst])
    rest(lab)
    before = {switch: own_rules(switch) for switch in lab.switches}
    with undisturbed(ends), full_table(src.switch):
        with Stream(src, dst, rate=10):
            wait_for(lambda: since.count("route_refusals", "switch") >= 2, "a second refusal")
        assert lab.route(*pair).protection == "down"
        assert lab.route(*ends).protection == "unprotected"
        eventually(lambda: {s: own_rules(s) for s in lab.switches}, before)
        eventually(lambda: leftovers(lab), [])
    assert since.count("openflow_errors", "rule") >= 2
    (error,), (refusal,) = since.events("openflow_error"), since.events("route_refused")
    assert "switch middle says table full" in error["text"]
    assert "rule in table 3" in error["text"]
    assert "route z to middle is refused" in refusal["text"]
    eventually(lambda: lab.route(*pair).protection, "protected")
    assert not unreachable(both_ways([pair]))
