"""Tagged frames and bonded hosts, served by the controller on the kernel datapath."""

import os

import pytest

from mininet_scenarios.capacity import set_mtu
from mininet_scenarios.edge import Bond
from mininet_scenarios.frames import ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.outages import outage
from mininet_scenarios.traffic import Stream
from mininet_scenarios.waiting import wait_for
from tests.mininet_scenarios.learning import reach

pytestmark = pytest.mark.kernel


@pytest.fixture(scope="module")
def network():
    with Lab("ring:4", datapath="kernel") as lab:
        for link in lab.links:
            set_mtu(link, 1504)  # as docs/deployment.md asks
        yield lab


@pytest.fixture
def lab(network):
    yield network
    assert "Traceback" not in network.controller.log


def assert_full_size_frames_arrive_unchanged(src, dst, vlan):
    def frame(token):
        return ethernet(dst.mac, src.mac, token.ljust(1500, b"."), vlan=vlan)

    def flowing():
        src.send(frame(opener))
        return capture.arrivals(opener)

    opener, token = os.urandom(16), os.urandom(16)
    with dst.capture() as capture:
        wait_for(flowing, f"a first frame in VLAN {vlan}")
        src.send(*[frame(token)] * 20)
        wait_for(lambda: len(capture.arrivals(token)) >= 20, f"20 frames in VLAN {vlan}")
    assert [each.frame for each in capture.arrivals(token)] == [frame(token)] * 20


@pytest.mark.parametrize("vlan", [None, 7])
def test_full_size_frames_keep_their_tag_on_both_paths(lab, vlan):
    src, dst = lab.host("s1"), lab.host("s3")
    lab.warm_up([(src, dst)])
    assert_full_size_frames_arrive_unchanged(src, dst, vlan)
    with outage(lab.route(src, dst).primary.links[-1]):
        assert_full_size_frames_arrive_unchanged(src, dst, vlan)
    lab.settle()


def test_an_active_backup_bond_to_two_switches_fails_over(lab):
    bond, far = Bond(lab, lab.switch("s1"), lab.switch("s2"), mode="active-backup"), lab.host("s3")
    first, second = bond.legs
    wait_for(lambda: bond.active() == [first], "the first leg to be active")
    lab.warm_up([(bond.host, far)])
    with Stream(far, bond.host, rate=50) as stream:
        stream.wait(5)
        first.cut()
        wait_for(lambda: bond.active() == [second], "the second leg to take over")
        stream.wait(5)
    assert reach(bond.host, far)


def test_an_lacp_bond_to_one_switch_forms_and_outlasts_a_leg(lab):
    bond, far = Bond(lab, lab.switch("s4"), lab.switch("s4"), mode="802.3ad"), lab.host("s2")
    first, second = bond.legs
    wait_for(lambda: bond.active() == [first, second], "LACP to agree on both legs")
    assert reach(bond.host, far)
    first.cut()
    wait_for(lambda: bond.active() == [second], "the bond to drop the first leg")
    assert reach(bond.host, far)
