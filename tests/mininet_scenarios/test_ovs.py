"""The lab's Open vSwitch: its datapaths, and its restart."""

import pytest

from mininet_scenarios.errors import SetupError
from mininet_scenarios.ovs import check_datapath
from mininet_scenarios.programs import run
from tests.mininet_scenarios.learning import learning_switches, reach

METER = "meter=1,pktps,band=type=drop,rate=100"


def test_an_unknown_datapath_is_refused():
    with pytest.raises(SetupError, match="userspace or kernel, not 'dpdk'"):
        check_datapath("dpdk")


@pytest.fixture(scope="module")
def lab(datapath):
    with learning_switches(datapath) as lab:
        yield lab


@pytest.mark.lab
def test_the_chosen_datapath_forwards(lab, datapath):
    name = {"userspace": "netdev@ovs-netdev", "kernel": "system@ovs-system"}[datapath]
    assert run("ovs-appctl", "dpctl/dump-dps").split() == [name]


@pytest.mark.lab
def test_rules_groups_and_meters_outlast_a_restart_if_they_are_restored_last(lab):
    switch = lab.switch("a")

    def add_meter():
        assert switch.ofctl("dump-flows", "--no-stats") == ""
        switch.ofctl("add-meter", METER)

    switch.ofctl("add-meter", METER)
    switch.ofctl("add-group", "group_id=1,type=ff,bucket=watch_port:1,output:1")
    switch.ofctl("add-flow", "udp,tp_dst=9,actions=meter:1,group:1")
    before = lab.tables()
    assert lab.ovs.restart(add_meter, restore_last=True) == ""
    assert lab.tables() == before
    assert reach(*lab.hosts)


@pytest.mark.lab
def test_the_usual_restart_restores_under_the_wait_and_forgets_meters(lab):
    switch, settings = lab.switch("b"), []

    def look():
        settings.append(run("ovs-vsctl", "get", "Open_vSwitch", ".", "other_config").strip())

    switch.ofctl("add-meter", METER)
    switch.ofctl("add-flow", "udp,tp_dst=9,actions=meter:1,normal")
    assert "OFPMMFC_INVALID_METER" in lab.ovs.restart(look)
    look()
    assert settings == ['{flow-restore-wait="true"}', "{}"]
