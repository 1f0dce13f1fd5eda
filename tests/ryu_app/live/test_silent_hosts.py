"""Traffic to a host that only listens stays in the switches."""

import pytest

from mininet_scenarios.frames import BROADCAST
from mininet_scenarios.lab import Lab
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    flush,
    listings,
    marked,
    port_state,
    send_at,
    series,
    tally,
    wait_for_all,
    wait_until_served,
)

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with Lab("ring:3", config={"timers": QUICK}) as lab:
        yield lab


def bounce(lab, host):
    host.run("ip", "link", "set", host.interface, "down")
    eventually(lambda: (port_state(lab, host.port), listings(lab, host.mac)), ("down", []))
    host.run("ip", "link", "set", host.interface, "up")
    wait_until_served(lab, host.port)


@pytest.mark.parametrize(
    ("switch", "heard_once"),
    [("s3", True), ("s1", True), ("s3", False)],
    ids=["remote", "local", "never heard"],
)
def test_a_silent_host_gets_every_frame_with_or_without_the_controller(lab, switch, heard_once):
    sender, bystander = lab.host("s1"), lab.host("s2")
    listener = lab.add_host(lab.switch(switch), quiet=True)
    wait_until_served(lab, listener.port)
    if heard_once:
        flush(listener, sender, BROADCAST)
        flush(sender, listener)
        lab.settle()
        bounce(lab, listener)
    else:
        for _ in range(3):  # nothing else tells the controller that there is such a host
            flush(sender, listener)
        lab.settle()

    def assert_all_arrive(count):
        frames, marks = series(count, listener.mac, sender.mac)
        with listener.capture() as capture:
            send_at(3000, sender, frames)
            assert wait_for_all(capture, marks) == {1: count}

    lab.controller.stop()
    try:
        assert_all_arrive(300)
    finally:
        lab.controller.start()
    lab.settle()
    assert_all_arrive(3000)
    assert not listings(lab, listener.mac)

    def goes_to_it_alone():
        frame, mark = marked(listener.mac, sender.mac)
        with listener.capture() as wanted, bystander.capture() as unwanted:
            sender.send(frame)
            flush(sender, bystander, BROADCAST)
        return (tally(wanted, [mark]), tally(unwanted, [mark])) == ({1: 1}, {0: 1})

    flush(listener, sender, BROADCAST)
    wait_for(goes_to_it_alone, "flooding to end now that the host has spoken")
