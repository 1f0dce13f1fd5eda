"""Ports that had reflected BFD before any controller ran, and hosts that use its addresses."""

from struct import pack

import pytest

from mininet_scenarios.frames import Capture, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import both_ways, unreachable
from ryu_app.cli import bfd_ports
from tests.ryu_app.live.watching import (
    copies_of_a_broadcast,
    eventually,
    flush,
    let_probes_pass,
    warnings,
)

pytestmark = pytest.mark.lab

OUTWARD, RETURNED = "00:23:20:00:00:02", "00:23:20:00:00:03"


@pytest.fixture(scope="module", params=[2, 1], ids=["both ends", "one end"])
def network(request):
    with Lab("ring:3", start=False) as lab:
        lab.with_bfd = [port for link in lab.links for port in link.ports[: request.param]]
        setting = bfd_ports.on(500)
        run("ovs-vsctl", *(word for port in lab.with_bfd for word in setting.words(port.interface)))
        eventually(lambda: [port for port in lab.with_bfd if port.live], [])
        lab.controller.start()
        lab.connect()
        yield lab


def flaps(lab):
    question = ("ovs-vsctl", "get", "Interface")
    return [run(*question, port.interface, "bfd_status:flap_count") for port in lab.with_bfd]


def session_down(dst, src):
    """A frame that would end any session which took it, and the bytes by which to find it."""
    control = pack("!4B5I", 0x20, 0x40, 3, 24, 0x7E57AB1E, 0, 10**6, 10**6, 0)
    udp = pack("!4H", 49152, 3784, 8 + len(control), 0) + control
    words = [0x4500, 20 + len(udp), 0, 0, 0xFF11, 0, 0xA9FE, 0x0101, 0xA9FE, 0x0100]
    words[5] = -sum(words) % 0xFFFF
    return ethernet(dst, src, pack("!10H", *words) + udp, 0x0800), control


def test_the_network_converges(lab):
    eventually(lambda: [port for port in lab.with_bfd if not port.bfd_up], [])
    assert not unreachable(both_ways(lab.pairs()))
    assert copies_of_a_broadcast(*lab.hosts[:2]) == 1
    eventually(lambda: warnings(lab), [])
    macs = {host.mac for host in lab.hosts}
    eventually(lambda: {host["mac"] for host in lab.controller.api("hosts")["hosts"]}, macs)


@pytest.mark.parametrize("address", [OUTWARD, RETURNED])
def test_a_host_that_sends_to_its_addresses_reaches_nobody_and_ends_no_session(lab, since, address):
    sender, *others = lab.hosts
    before = flaps(lab)
    frame, mark = session_down(address, sender.mac)
    with Capture.everywhere() as inside, others[0].capture() as one, others[1].capture() as two:
        sender.send(*[frame] * 10)
        for other in others:
            flush(sender, other)
        let_probes_pass(lab.links[0], 4)
    assert [name for name, _ in inside.arrivals(mark)] == [sender.port.interface] * 10
    assert one.arrivals(mark) == two.arrivals(mark) == []
    assert flaps(lab) == before
    assert not since.events("link_down")
