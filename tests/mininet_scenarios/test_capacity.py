"""Shaped and narrow links, among learning switches with no controller."""

import pytest

from mininet_scenarios.capacity import Iperf, queue_drops, set_mtu, shape, unshape
from mininet_scenarios.errors import LabError
from mininet_scenarios.programs import run
from tests.mininet_scenarios.learning import copies, learning_switches, reach
from tests.parts import require

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def lab():
    require("iperf3")
    with learning_switches() as lab:
        yield lab


def test_a_shaped_link_drops_what_its_queue_cannot_hold(lab):
    [link] = lab.links
    shape(link, mbits=1, queue=30)
    lab.ovs.restart(restore_last=True)  # a new process removes queues that it does not know
    assert reach(*lab.hosts)
    with Iperf(*lab.hosts, seconds=2, udp_mbits=10) as load:
        sent, received = load.result()
    assert 0 < received < sent
    assert queue_drops(link) > 0
    assert "limit 30p" in run("tc", "qdisc", "show", "dev", link.b.interface)
    unshape(link)
    assert "tbf" not in run("tc", "qdisc", "show")


def test_iperf_carries_tcp(lab):
    with Iperf(*lab.hosts, seconds=1) as load:
        assert load.result().received > 0
        assert not load.running


def test_iperf_says_why_it_failed(lab):
    src, dst = lab.hosts
    src.run("ip", "route", "add", "unreachable", dst.ip)
    with Iperf(src, dst, seconds=1) as load, pytest.raises(LabError, match="No route to host"):
        load.result()
    src.run("ip", "route", "delete", "unreachable", dst.ip)


def test_a_small_mtu_stops_large_frames_alone(lab):
    [link] = lab.links
    set_mtu(link, 1400)
    assert [copies(*lab.hosts, size=size) for size in (1400, 1500)] == [1, 0]
    set_mtu(link, 1500)
    assert copies(*lab.hosts, size=1500) == 1
