"""One MAC in several places: in two VLANs, on two legs, or passed between routers."""

from collections import Counter

import pytest

from mininet_scenarios.edge import VirtualRouter
from mininet_scenarios.frames import BROADCAST, Capture
from mininet_scenarios.lab import Lab
from tests.parts import require, wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    flush,
    listings,
    marked,
    place,
    ports_named,
    send_at,
    series,
    tally,
    wait_for_all,
    wait_until_served,
    warnings,
)

pytestmark = pytest.mark.lab

TO_VRRP_ROUTERS = bytes.fromhex("01005e000012")
on_one_switch_or_two = pytest.mark.parametrize(
    "switches", [("s1", "s1"), ("s1", "s2")], ids="-".join
)


@pytest.fixture(scope="module")
def network():
    with Lab("ring:3", config={"timers": QUICK}) as lab:
        yield lab


def add_hosts(lab, switches):
    hosts = [lab.add_host(lab.switch(name), quiet=True) for name in switches]
    wait_until_served(lab, *(host.port for host in hosts))
    return hosts


def spare_mac(hosts):
    return "02:aa" + hosts[0].mac[5:]


def flapping(lab, hosts):
    ports = {host.port.id for host in hosts}
    return [each for each in warnings(lab, "host_flapping") if ports_named(each) & ports]


def assert_turns_arrive(client, mac, senders):
    """Each of `senders`, a host and its VLAN, sends from `mac` in turn, and waits for its frame."""
    with client.capture() as capture:
        for _ in range(10):
            for host, vlan in senders:
                frame, mark = marked(client.mac, mac, vlan=vlan)
                host.send(frame)
                assert wait_for_all(capture, [mark]) == {1: 1}


@on_one_switch_or_two
def test_one_mac_in_two_vlans_is_two_hosts(lab, switches):
    hosts, client = add_hosts(lab, switches), lab.host("s3")
    mac, homes = spare_mac(hosts), list(zip(hosts, (10, 20)))
    for host, vlan in homes:
        flush(client, host, BROADCAST, vlan=vlan)
    assert_turns_arrive(client, mac, homes)
    wait_for(lambda: len(listings(lab, mac)) >= len(homes), "the MAC to be learned in both VLANs")
    lab.settle()
    for host, vlan in homes:
        frames, marks = series(20, mac, client.mac, vlan=vlan)
        with host.capture() as capture:
            send_at(200, client, frames)
            assert wait_for_all(capture, marks) == {1: 20}
        assert {each.frame for each in capture.arrivals(marks[0])} == {frames[0]}
    listed = sorted((each["vlan"], place(each)) for each in listings(lab, mac))
    assert listed == [(vlan, host.port.id) for host, vlan in homes]
    assert not flapping(lab, hosts)


def test_a_mac_on_two_legs_to_one_switch_is_a_bond(lab, since):
    legs, client = add_hosts(lab, ["s1", "s1"]), lab.host("s3")
    mac = spare_mac(legs)
    flush(client, legs[0], BROADCAST)
    turns = [(leg, None) for leg in legs]
    # A short burst may end before the switch's cache lets the controller see the MAC move.
    wait_for(lambda: assert_turns_arrive(client, mac, turns) or since.events("bond"), "a verdict")
    lab.settle()
    frames, marks = series(20, mac, client.mac)
    own, own_marks = series(2, BROADCAST, mac)
    with legs[0].capture() as one, legs[1].capture() as other:
        for leg, frame in zip(legs, own):
            leg.send(frame)
            flush(leg, client, BROADCAST)
        send_at(200, client, frames)
        wait_for(lambda: one.arrivals(marks[-1]) or other.arrivals(marks[-1]), "the last frame")
        for leg in legs:
            flush(client, leg, BROADCAST)
    assert [len(one.arrivals(mark) + other.arrivals(mark)) for mark in marks] == [1] * 20
    assert tally(one, own_marks) == tally(other, own_marks) == {0: 2}
    assert not flapping(lab, legs)


def test_a_mac_that_flaps_between_switches_loses_nothing_and_is_named(lab):
    hosts, client = add_hosts(lab, ["s1", "s2"]), lab.host("s3")
    mac = spare_mac(hosts)
    flush(client, hosts[0], BROADCAST)
    assert_turns_arrive(client, mac, [(host, None) for host in hosts])
    [warning] = wait_for(lambda: flapping(lab, hosts), "a warning")
    assert ports_named(warning) == {host.port.id for host in hosts}
    assert mac in warning["text"]
    assert "bond" in warning["text"]
    for host in hosts:
        flush(client, host, mac)


@on_one_switch_or_two
def test_a_virtual_mac_that_keeps_moving_loses_no_advert(lab, switches):
    require("keepalived")
    routers, client = add_hosts(lab, switches), lab.host("s3")
    first, second = routers
    gateway = VirtualRouter(lab, routers, vrid=first.port.number, interval=0.1)

    def adverts(capture, *interfaces):
        found = capture.arrivals(TO_VRRP_ROUTERS + bytes.fromhex(gateway.mac.replace(":", "")))
        return Counter(each.frame for each in found if each.interface in interfaces)

    def assert_master(router):
        eventually(gateway.masters, [router])
        sent = adverts(wires, *(each.port.interface for each in routers))
        for each in routers:
            flush(each, client, BROADCAST)
        wait_for(lambda: not sent - adverts(heard, client.interface), "every advert", patience=10)
        client.run("ping", "-c", 1, "-i", 0.1, "-w", 20, gateway.ip)

    with client.capture() as heard, Capture.everywhere() as wires, gateway:
        assert_master(first)
        for _ in range(3):
            gateway.stop(first)
            assert_master(second)
            gateway.start(first)
            assert_master(first)
        assert gateway.mac in client.run("ip", "neighbour", "show", gateway.ip)
