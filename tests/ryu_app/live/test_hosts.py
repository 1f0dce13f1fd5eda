"""Hosts that move, flood the controller, or send what only switches should."""

import random
import re
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from mininet_scenarios.frames import BROADCAST, Capture, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    eventually,
    link_state,
    marked,
    reload,
    rules,
    three_ways,
    undisturbed,
)

pytestmark = pytest.mark.lab

HOSTS_PER_PORT = 40
PINNED = 9


@pytest.fixture(scope="module")
def network():
    # No audit comes to the rescue: all that happens here, a frame has caused.
    config = {
        "timers": {"audit_interval": 3600, "probe_interval": 0.2},
        "limits": {"hosts": 1000, "hosts_per_port": HOSTS_PER_PORT, "requests_per_port": 100},
        "switches": {f"{1:016x}": {"name": "a", "edge_ports": [PINNED]}},
    }
    with Lab(three_ways(), config=config) as lab:
        lab.warm_up(lab.pairs())
        yield lab


def places(lab):
    return {h["mac"]: f"{h['switch']}:{h['port']}" for h in lab.controller.api("hosts")["hosts"]}


def receivers(lab, sender, dst):
    """What each host gets of one frame. Probes along every route then flush out any copy."""
    frame, mark = marked(dst, sender.mac)
    with ExitStack() as stack:
        captures = {host: stack.enter_context(host.capture()) for host in lab.hosts}
        sender.send(frame)
        wait_for(lambda: any(each.arrivals(mark) for each in captures.values()), "the frame")
        assert not unreachable(both_ways(lab.pairs()))
    found = [(host, each.frame) for host in captures for each in captures[host].arrivals(mark)]
    assert all(copy == frame for _, copy in found)
    return [host for host, _ in found]


def test_one_frame_from_a_new_place_is_enough_for_traffic_to_follow(lab):
    guest, sender = "02:aa:00:00:00:01", lab.host("a")
    beside = lab.add_host(lab.switch("far"))
    lab.warm_up((beside, host) for host in lab.hosts if host is not beside)
    # Its old ports stay up, as when a virtual machine moves.
    for home in (lab.host("z"), lab.host("far"), beside, lab.host("middle")):
        home.send(ethernet(BROADCAST, guest, bytes(46)))
        eventually(lambda: places(lab).get(guest), home.port.id)
        eventually(lambda: receivers(lab, sender, guest), [home])


def test_a_stream_follows_a_host_that_is_plugged_in_elsewhere(lab):
    host = lab.host("middle")
    with Stream(lab.host("a"), host) as stream:
        stream.loss_from(lambda: lab.move_host(host, lab.switch("near")))
    lab.warm_up((host, other) for other in lab.hosts if other is not host)
    assert places(lab)[host.mac] == host.port.id


def test_a_mac_that_flaps_is_damped(lab, since):
    guest, homes = "02:aa:00:00:00:02", (lab.host("z"), lab.host("far"))
    with lab.host("a").capture() as capture:
        for turn in range(20):
            frame, mark = marked(BROADCAST, guest)
            homes[turn % 2].send(frame)
            wait_for(lambda mark=mark: capture.arrivals(mark), "the frame")
    wait_for(lambda: since.count("limiter_drops", "host_moves"), "a move to be refused")
    (event,) = wait_for(lambda: since.events("host_flapping"), "the warning")
    assert "moves too often" in event["text"]


@contextmanager
def spraying(host, frame_for):
    """Send frames for random MACs, thousands at least, for the length of the block."""
    chance, enough = random.Random(1), threading.Event()

    def spray():
        bursts = 0
        while bursts < 100 or not enough.is_set():
            host.send(*(frame_for("06:" + chance.randbytes(5).hex(":")) for _ in range(50)))
            bursts += 1
            time.sleep(0.01)

    thread = threading.Thread(target=spray)
    thread.start()
    try:
        yield
    finally:
        enough.set()
        thread.join()


def dropped_by_meters(switch):
    bands = re.findall(r"^\d+: packet_count:(\d+)", switch.ofctl("meter-stats"), re.MULTILINE)
    return sum(map(int, bands))


@pytest.mark.parametrize("random_end", ["destination", "source"])
def test_thousands_of_random_macs_starve_nobody_and_fill_nothing(lab, since, random_end):
    noisy = lab.host("near")
    switch = noisy.switch

    def frame_for(mac):
        addresses = (mac, noisy.mac) if random_end == "destination" else (noisy.mac, mac)
        return ethernet(*addresses, bytes(46))

    hosts, size, dropped = len(places(lab)), len(rules(switch)), dropped_by_meters(switch)
    memory = lab.controller.memory()
    with spraying(noisy, frame_for):
        link = lab.add_link(switch, lab.switch("far"), cost=9)
        newcomer = lab.add_host(switch)
        eventually(lambda: link_state(lab, link), "up")
        lab.warm_up([(newcomer, lab.host("z"))])
    assert not since.events("link_down", "switch_disconnected")
    assert dropped_by_meters(switch) > dropped + 1000
    on_its_port = list(places(lab).values()).count(noisy.port.id)
    assert on_its_port == (HOSTS_PER_PORT if random_end == "source" else 1)
    assert bool(since.count("limiter_drops", "hosts")) == (random_end == "source")
    assert len(places(lab)) == hosts + on_its_port
    assert len(rules(switch)) < size + 3 * HOSTS_PER_PORT + 100
    assert lab.controller.memory() < memory + 10


def test_a_frame_tagged_with_a_live_label_is_only_a_frame_with_a_tag(lab):
    dst = lab.host("far")
    for sender in (lab.host("a"), lab.host("near")):
        live = re.findall(r"dl_vlan=(\d+)", sender.switch.ofctl("dump-flows", "table=3"))
        assert live
        path = lab.links_taken(sender, dst)
        expected = [end.interface for link in path for end in link.ports]
        sent = [marked(dst.mac, sender.mac, vlan=int(label)) for label in set(live)]
        with Capture.everywhere() as fabric, dst.capture() as capture:
            sender.send(*(frame for frame, _ in sent))
            wait_for(lambda: capture.arrivals(sent[-1][1]), "the last frame")  # noqa: B023
        for frame, mark in sent:
            assert [each.frame for each in capture.arrivals(mark)] == [frame]
            _, *crossings = fabric.arrivals(mark)
            assert len(crossings) == len(path)
            # On every link, the host's tag lies under the label of its own route.
            assert all(at in expected and copy[16:] == frame[12:] for at, copy in crossings)


def test_past_the_limit_on_all_hosts_new_ones_are_refused_and_the_rest_go_on(lab, ends, since):
    guest, limits = "02:aa:00:00:00:03", lab.controller.config["limits"]
    reload(lab, limits={"hosts": len(places(lab))})
    with undisturbed(ends):
        lab.host("far").send(ethernet(BROADCAST, guest, bytes(46)))
        wait_for(lambda: since.count("limiter_drops", "hosts"), "the refusal")
    assert guest not in places(lab)
    assert "too many hosts" in since.events("host_refused")[0]["text"]
    reload(lab, limits=limits)


def test_a_genuine_probe_that_a_host_relays_to_a_pinned_port_makes_no_link(lab, since):
    pinned = lab.add_host(lab.switch("a"), port=PINNED)
    with pinned.capture() as beside_pinned, lab.host("z").capture() as capture:
        assert not unreachable([(pinned, lab.host("z"))])
        pinned.send(wait_for(lambda: capture.arrivals(b"dpid:"), "a probe")[-1].frame)
        wait_for(lambda: since.count("lldp_rejected", "edge_port"), "the rejection")
    assert not beside_pinned.arrivals(b"dpid:")  # so it has none to relay the other way
    assert {each["id"] for each in lab.controller.api("topology")["links"]} == {
        link.id for link in lab.links
    }
