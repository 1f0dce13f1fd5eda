"""Ports that are not a plain cable to one host: each is served, or status says why not."""

import pytest

from mininet_scenarios.edge import LinuxBridge, add_internal_host, add_local_host, replace_with_host
from mininet_scenarios.frames import BROADCAST
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    Since,
    copies_of_a_broadcast,
    eventually,
    flush,
    let_probes_pass,
    listings,
    marked,
    place,
    port_name,
    port_state,
    ports_named,
    the_warning,
    wait_for_all,
    wait_until_served,
    warnings,
)

pytestmark = pytest.mark.lab

PINNED = 20


@pytest.fixture(scope="module")
def network():
    switches = {f"{2:016x}": {"name": "s2", "edge_ports": [PINNED]}}
    with Lab("ring:3", config={"timers": QUICK, "switches": switches}) as lab:
        yield lab


def places(lab, mac):
    return [place(each) for each in listings(lab, mac)]


def assert_served(lab, host):
    assert not unreachable(both_ways((host, other) for other in lab.hosts[:3]))
    eventually(lambda: places(lab, host.mac), [host.port.id])


def test_a_sound_network_has_no_warnings(lab):
    lab.warm_up(lab.pairs())
    let_probes_pass(lab.links[0], 8)
    assert warnings(lab) == []


def test_a_host_on_the_bridges_own_port_is_served(lab):
    assert_served(lab, add_local_host(lab, lab.switch("s1")))


def test_a_pinned_port_is_served_though_it_is_reported_down(lab):
    host = add_internal_host(lab, lab.switch("s2"), PINNED)
    wait_for(lambda: not host.port.live, "the port to be reported down")
    assert_served(lab, host)


def test_a_host_on_a_port_that_had_bfd_is_named_until_bfd_is_off(lab, since):
    link = lab.add_link(lab.switch("s1"), lab.switch("s3"))
    lab.settle()
    for port in link.ports:
        run("ovs-vsctl", "set", "Interface", port.interface, "bfd:enable=true")
    wait_for(lambda: link.a.bfd_up and link.b.bfd_up, "BFD to come up")
    host = replace_with_host(lab, link)

    def named():
        return [w["text"] for w in warnings(lab, "port_not_live") if place(w) == host.port.id]

    [text] = wait_for(named, "a warning")
    assert port_name(host.port) in text
    assert "bfd" in text.lower()
    wait_for(lambda: text in since.log, "the warning in the log")
    run("ovs-vsctl", "clear", "Interface", host.port.interface, "bfd")
    assert_served(lab, host)
    eventually(lambda: warnings(lab, "port_not_live"), [])


def test_one_frame_just_after_the_link_comes_up_is_learned_from_and_sent_on(lab):
    guest, sender = "02:aa:00:00:00:01", lab.host("s1")
    old, new = lab.host("s2"), lab.add_host(lab.switch("s3"), quiet=True)
    new.run("ip", "link", "set", new.interface, "down")
    eventually(lambda: port_state(lab, new.port), "down")
    old.send(marked(BROADCAST, guest)[0])
    eventually(lambda: places(lab, guest), [old.port.id])
    flush(sender, old, guest)

    announcement, mark = marked(BROADCAST, guest)
    with sender.capture() as capture:
        new.run("ip", "link", "set", new.interface, "up")
        wait_for(lambda: new.port.live, "the switch to see the carrier")
        new.send(announcement)
        wait_until_served(lab, new.port)
        assert wait_for_all(capture, [mark]) == {1: 1}
    eventually(lambda: places(lab, guest), [new.port.id])
    flush(sender, new, guest)


def test_three_switches_on_one_wire_give_one_warning_and_no_churn(lab):
    bridge = LinuxBridge(lab, lab.switch("s1"), lab.switch("s2"), pass_lldp=True)
    ports = [uplink.port for uplink in bridge.uplinks]
    eventually(lambda: [port_state(lab, port) for port in ports], ["fabric", "fabric"])
    since = Since(lab.controller)
    third = bridge.add_uplink(lab.switch("s3"))
    ports.append(third.port)
    try:
        let_probes_pass(lab.links[0], 20)
        assert since.events("link_down", "link_held", "link_up") == []
        assert [port_state(lab, port) for port in ports] == ["fabric", "fabric", "shared"]
        warning = the_warning(lab, "shared_wire")
        assert ports_named(warning) == {port.id for port in ports}
        [line] = wait_for(lambda: since.log.splitlines(), "the warning in the log")
        assert warning["text"] in line
        assert copies_of_a_broadcast(lab.host("s1"), lab.host("s3")) == 1
        assert not unreachable(both_ways(lab.pairs()[:2]))
        third.cut()
        eventually(lambda: warnings(lab, "shared_wire"), [])
    finally:
        for uplink in bridge.uplinks:
            uplink.cut()


def test_a_host_behind_a_bridge_that_is_taken_for_a_link_is_named(lab):
    bridge = LinuxBridge(lab, lab.switch("s2"), lab.switch("s3"), pass_lldp=True)
    ports = [uplink.port for uplink in bridge.uplinks]
    eventually(lambda: [port_state(lab, port) for port in ports], ["fabric", "fabric"])
    host = bridge.add_host(quiet=True)

    def named():
        host.send(marked(BROADCAST, host.mac)[0])
        return {place(each) for each in warnings(lab, "host_on_link")}

    assert wait_for(named, "a warning") <= {port.id for port in ports}
    assert [port_state(lab, port) for port in ports] == ["fabric", "fabric"]
