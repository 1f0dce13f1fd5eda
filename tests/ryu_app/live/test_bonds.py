"""Servers with Linux bonds, on the kernel datapath."""

import os
from collections import Counter

import pytest

from mininet_scenarios.edge import Bond
from mininet_scenarios.frames import BROADCAST, Capture, enlarge
from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    eventually,
    flush,
    listings,
    marked,
    place,
    port_state,
    ports_named,
    wait_until_served,
    warnings,
)

pytestmark = pytest.mark.kernel

FLOWS = 32


@pytest.fixture(scope="module")
def network():
    with Lab("ring:3", datapath="kernel") as lab:
        yield lab


def add_bond(lab, mode, *switches):
    bond = Bond(lab, *map(lab.switch, switches), mode=mode, quiet=True)
    eventually(bond.active, bond.legs[: 1 if mode == "active-backup" else 2])
    wait_until_served(lab, *(leg.port for leg in bond.legs))
    lab.warm_up([(bond.host, lab.host("s3"))])
    return bond


def copies_by_flow(src, dst):
    """Send a packet in each of many UDP flows, one after another, and count how each arrives."""
    token, arrived = os.urandom(8), Counter()
    with enlarge(dst.open()) as receiver:
        receiver.bind((dst.ip, 0))
        receiver.settimeout(10)
        for flow in range(FLOWS):
            with src.open() as sender:
                sender.sendto(token + bytes([flow]), receiver.getsockname())
            while not arrived[flow]:
                try:
                    arrived[receiver.recv(16)[-1]] += 1
                except OSError:
                    pytest.fail(f"the packet of flow {flow} from {src} to {dst} was lost")
    return set(arrived.values()), token


def assert_both_legs_deliver(bond, far):
    with Capture.everywhere() as wires:
        copies, token = copies_by_flow(bond.host, far)
    assert copies == {1}
    used = {each.interface for each in wires.arrivals(token)}
    assert used >= {leg.port.interface for leg in bond.legs}


def deliver_until(condition, bond, far):
    """A short burst may end before the switch's cache lets the controller see the MAC move."""
    return wait_for(lambda: assert_both_legs_deliver(bond, far) or condition(), "a verdict on it")


def test_traffic_follows_an_active_backup_bond_that_fails_back(lab):
    bond, far = add_bond(lab, "active-backup", "s1", "s2"), lab.host("s3")
    first, second = bond.legs
    # The host only listens, so the bond's one announcement is all that the controller hears.
    with Stream(far, bond.host, rate=50) as stream:
        for change, leg in ((first.cut, second), (first.repair, first)):
            change()
            eventually(bond.active, [leg])
            stream.wait(5)
            eventually(lambda: list(map(place, listings(lab, bond.host.mac))), [leg.port.id])


@pytest.mark.parametrize("mode", ["802.3ad", "balance-xor"])
def test_a_bond_with_two_active_legs_to_one_switch_loses_and_doubles_nothing(lab, since, mode):
    bond, far = add_bond(lab, mode, "s1", "s1"), lab.host("s3")
    deliver_until(lambda: since.events("bond"), bond, far)
    lab.settle()
    assert copies_by_flow(far, bond.host)[0] == {1}
    assert not warnings(lab, "host_flapping", "loop")

    frame, mark = marked(BROADCAST, bond.host.mac)
    with bond.host.capture() as own, far.capture() as other:
        bond.host.send(frame)
        flush(bond.host, far, BROADCAST)
        flush(far, bond.host, BROADCAST)
    assert (len(own.arrivals(mark)), len(other.arrivals(mark))) == (0, 1)

    for leg in bond.legs:
        leg.cut()
        eventually(lambda leg=leg: port_state(lab, leg.port), "down")
        assert not unreachable(both_ways([(bond.host, far)]))
        leg.repair()
        eventually(bond.active, bond.legs)
        wait_until_served(lab, leg.port)
        assert_both_legs_deliver(bond, far)


def test_a_bond_with_active_legs_to_two_switches_loses_nothing_and_is_named(lab):
    bond, far = add_bond(lab, "balance-xor", "s1", "s2"), lab.host("s3")
    [warning] = deliver_until(lambda: warnings(lab, "host_flapping"), bond, far)
    assert ports_named(warning) == {leg.port.id for leg in bond.legs}
    assert "bond" in warning["text"]
    assert copies_by_flow(far, bond.host)[0] <= {1, 2}
    assert not warnings(lab, "loop")
