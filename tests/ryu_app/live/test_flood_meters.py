"""The meter on each edge port: far above ordinary use, and a bound on a storm."""

import time
from contextlib import contextmanager

import pytest

from mininet_scenarios.edge import LinuxBridge
from mininet_scenarios.frames import BROADCAST, arp_request
from mininet_scenarios.lab import Lab
from tests.ryu_app.live.watching import (
    QUICK,
    flush,
    place,
    reload,
    send_at,
    series,
    tally,
    the_warning,
    wait_for_all,
    wait_until_served,
    warnings,
)

pytestmark = pytest.mark.lab

LIMIT = 100  # frames a second
BURST = 2  # seconds' worth of frames that a meter may let through at once


@pytest.fixture(scope="module")
def network():
    with Lab("ring:3", config={"timers": QUICK}) as lab:
        lab.warm_up(lab.pairs())
        yield lab


def lower_the_limit(lab):
    reload(lab, limits={"floods_per_port": LIMIT})
    lab.settle()


@contextmanager
def held_to_the_limit(bystander, marks):
    start = time.monotonic()
    with bystander.capture() as capture:
        yield capture
    copies = sum(times * frames for times, frames in tally(capture, marks).items())
    assert 0 < copies <= LIMIT * (time.monotonic() - start + BURST)


@pytest.mark.parametrize("kind", ["plain", "arp"])
def test_3000_broadcasts_a_second_pass_whole(lab, kind):
    src, dst = lab.host("s1"), lab.host("s3")
    frames, marks = series(6000, BROADCAST, src.mac)
    if kind == "arp":
        frames = [arp_request(src.mac, frame[14:]) for frame in frames]
    with dst.capture() as capture:
        send_at(3000, src, frames)
        assert wait_for_all(capture, marks) == {1: 6000}
    assert not warnings(lab, "storm", "loop")


def test_a_port_that_floods_too_much_is_metered_and_named_and_no_other_is(lab):
    noisy, bystander = lab.host("s1"), lab.host("s3")
    neighbour = lab.add_host(noisy.switch)
    flush(neighbour, bystander, BROADCAST)
    lower_the_limit(lab)
    noise, marks = series(2000, BROADCAST, noisy.mac)
    modest, modest_marks = series(10, BROADCAST, neighbour.mac)
    with held_to_the_limit(bystander, marks) as capture:
        for turn, frame in enumerate(modest):
            send_at(2000, noisy, noise[turn::10])
            neighbour.send(frame)
        assert wait_for_all(capture, modest_marks) == {1: 10}
    assert place(the_warning(lab, "storm")) == noisy.port.id


def test_the_meter_bounds_a_storm_while_the_controller_is_stopped(lab):
    bridge, bystander = LinuxBridge(lab, lab.switch("s1")), lab.host("s3")
    src, second = bridge.add_host(), bridge.add_uplink(lab.switch("s2"), attached=False)
    wait_until_served(lab, src.port, second.port)
    flush(src, bystander, BROADCAST)
    lower_the_limit(lab)
    lab.controller.stop()
    bridge.attach(second)
    frames, marks = series(20, BROADCAST, src.mac)
    with held_to_the_limit(bystander, marks) as capture:
        send_at(10, src, frames)
    assert max(tally(capture, marks)) > 1, "there was no loop"
    flush(lab.host("s1"), bystander)
