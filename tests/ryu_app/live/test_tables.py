"""The switches' tables across restarts, power cuts and changes by hand."""

import signal
import stat
from pathlib import Path

import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.traffic import both_ways, unreachable
from ryu_app.engine.sync.entries import GROUP_IDS, METER_IDS
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    OURS,
    QUICK,
    eventually,
    rest,
    rules,
    tables,
    three_ways,
    transit,
    undisturbed,
)

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with RelayedLab(three_ways(), config={"timers": {**QUICK, "takeover": 30}}) as lab:
        lab.warm_up(lab.pairs())
        yield lab


@pytest.fixture
def before(lab):
    rest(lab)
    lab.tables_at_rest()  # an old bypass may linger under a label that looks like a live one
    return all_tables(lab)


def all_tables(lab):
    return {switch: tables(switch) for switch in lab.switches}


def start_again(lab):
    lab.controller.start()
    wait_for(lambda: "took over" in str(lab.controller.api("events")), "the takeover")
    rest(lab)
    assert lab.controller.metric("twinpath_openflow_errors_total") == 0


def plant_stale_entries(switch):
    """As an earlier controller might have left them."""
    switch.ofctl("add-group", f"group_id={GROUP_IDS[-1]},type=ff,bucket=watch_port:1,output:1")
    switch.ofctl("add-meter", f"meter={METER_IDS[-1]},pktps,band=type=drop,rate=5")
    stale = f"{OURS},table=3,priority=100,in_port=2,dl_vlan=999,actions=group:{GROUP_IDS[-1]}"
    switch.ofctl("add-flow", stale)


def test_sigterm_leaves_the_rules_and_the_next_start_writes_nothing(lab, ends, before):
    written = lab.writes
    with undisturbed(ends):
        assert lab.controller.stop(signal.SIGTERM) == 0
        assert all_tables(lab) == before
        start_again(lab)
    assert lab.writes == written


def test_a_restart_reuses_the_groups_that_it_finds_and_sweeps_what_is_stale(lab, ends, before):
    with undisturbed(ends):
        lab.controller.kill()
        plant_stale_entries(lab.switch("near"))
        start_again(lab)
    assert all_tables(lab) == before


def test_a_restart_into_a_changed_network_leaves_nothing_of_the_old_routes(lab, ends):
    lab.controller.kill()
    lab.link("near", "z").cut()
    assert not unreachable(both_ways([ends]))
    with undisturbed(ends):
        start_again(lab)
    route = lab.route(*ends)
    assert (transit(route.primary), transit(route.secondary)) == (["middle"], ["far"])


def test_the_lldp_key_is_random_and_private(lab):
    file = Path(lab.controller.config["state_dir"], "lldp.key")
    key = file.read_bytes()
    assert len(key) == 32
    assert len(set(key)) > 16
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_switch_that_returns_empty_carries_its_routes_again(lab, ends):
    switch = lab.switch("near")
    switch.fail()
    eventually(lambda: transit(lab.route(*ends).primary), ["middle"])
    switch.restore(empty=True)
    rest(lab)
    assert lab.links_taken(*ends) == [lab.link("a", "near"), lab.link("near", "z")]
    assert not unreachable(both_ways(lab.pairs()))


@pytest.mark.parametrize("command", ["del-flows", "del-groups", "del-meters"])
def test_what_is_deleted_by_hand_is_restored(lab, ends, before, since, command):
    switch = lab.switch("a")
    switch.ofctl(command)
    wait_for(lambda: since.count("audit_repairs"), "the audit")
    rest(lab)
    eventually(lambda: len(tables(switch)), len(before[switch]))
    assert not unreachable(both_ways(lab.pairs()))
    assert lab.route(*ends).protection == "protected"


def test_rules_groups_and_meters_that_are_changed_by_hand_are_put_right(lab, ends, before):
    switch = lab.switch("a")
    switch.ofctl("mod-flows", f"table=2,dl_dst={ends[1].mac},actions=drop")
    for entry in before[switch]:
        if entry.startswith("group_id"):
            switch.ofctl("mod-group", entry.partition(",")[0] + ",type=all")
        elif entry.startswith("meter"):
            switch.ofctl("mod-meter", entry.split()[0] + ",pktps,band=type=drop,rate=7")
    eventually(lambda: [e for e in tables(switch) if e.endswith(("type=all", "rate=7"))], [])
    assert not unreachable(both_ways(lab.pairs()))
    assert len(rules(switch)) == sum(OURS in entry for entry in before[switch])


def test_stray_entries_of_ours_go_and_those_of_others_stay(lab, before):
    switch = lab.switch("far")
    switch.ofctl("add-group", "group_id=7,type=all")
    switch.ofctl("add-meter", "meter=7,kbps,band=type=drop,rate=100")
    switch.ofctl("add-flow", "cookie=0x7,table=3,priority=9,dl_vlan=998,actions=meter:7,group:7")
    switch.ofctl("add-flow", "table=0,priority=900,udp,tp_dst=9,actions=drop")
    expected = tables(switch)
    theirs = expected - before[switch]
    assert len(theirs) == 4
    plant_stale_entries(switch)
    switch.ofctl("add-flow", f"{OURS},table=9,arp,arp_op=1,actions=normal")
    eventually(lambda: tables(switch), expected)
    lab.controller.kill()
    lab.controller.start()
    wait_for(lambda: "took over" in str(lab.controller.api("events")), "the takeover")
    assert theirs <= tables(switch)
