"""Meters, port counters and measured delays on Open vSwitch."""

import networkx as nx
import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.capacity import Iperf
from mininet_scenarios.delay import SlowLink
from tests.parts import require, wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    let_probes_pass,
    reload,
    transit,
    undisturbed,
)

pytestmark = pytest.mark.lab

MBPS, SECONDS = 2, 3


@pytest.fixture(scope="module")
def network():
    graph = nx.Graph()
    nx.add_path(graph, ["a", "near", "z"])
    nx.add_path(graph, ["a", "far", "farther", "z"])
    with RelayedLab(graph, config={"timers": {**QUICK, "takeover": 30}}) as lab:
        yield lab


def shown(lab, link):
    return next(k for k in lab.controller.api("topology")["links"] if k["id"] == link.id)


def megabits_through(ends, port):
    with Iperf(*ends, seconds=SECONDS, udp_mbits=5 * MBPS, port=port) as iperf:
        return iperf.result().received * 8 / 1e6


def test_a_flow_is_held_to_its_rate_through_a_restart_and_a_failover(lab, ends, since):
    require("iperf3")
    controller, link = lab.controller, lab.link("a", "near")
    match = "--protocol", "udp", "--dst-port", 5201
    controller.twinpath("flow", "add", "video", "a", "z", *match, "--bandwidth", MBPS)
    eventually(lambda: controller.api("flows/video")["state"], "installed")
    allowed = pytest.approx(MBPS * SECONDS, rel=0.4)
    assert megabits_through(ends, 5201) == allowed
    assert megabits_through(ends, 5202) > 2 * MBPS * SECONDS  # it has no reservation
    wait_for(lambda: shown(lab, link)["a_to_b"]["bytes"] > 2e6, "the port's counter")
    assert shown(lab, link)["a_to_b"]["reserved_mbps"] == MBPS

    lab.tables_at_rest()
    assert since.count("audit_repairs") == 0
    written = lab.writes
    controller.kill()
    controller.start()
    wait_for(lambda: "took over" in str(controller.api("events")), "the takeover")
    lab.settle()
    assert lab.writes == written

    controller.kill()
    link.cut()
    wait_for(lambda: not link.a.live, "the switch to notice")
    assert megabits_through(ends, 5201) == allowed
    link.repair()
    controller.start()
    lab.settle()
    controller.twinpath("flow", "remove", "video")


def test_delay_is_measured_past_a_slow_control_channel_and_routes_leave_a_slow_link(lab, ends):
    def is_within_2_ms(link, expected):
        let_probes_pass(lab.link("a", "near"), 4)  # to ask all the time would slow what is measured
        delay = shown(lab, link)["delay_ms"]
        return delay is not None and abs(delay - expected) < 2

    with SlowLink(lab, lab.switch("a"), lab.switch("z"), 20, milliseconds=20) as slow:
        lab.settle()
        eventually(lambda: transit(lab.route(*ends).primary), [])
        wait_for(lambda: is_within_2_ms(slow.link, 20), "the delay")
        with undisturbed(ends):
            reload(lab, link_cost="delay")
            eventually(lambda: slow.link in lab.route(*ends).primary.links, False)
        for relay in lab.relays.values():
            relay.delay = 0.05
        slow.milliseconds = 30  # so that what was measured before cannot pass
        wait_for(lambda: is_within_2_ms(slow.link, 30), "the longer delay")
        slow.milliseconds = 20
        wait_for(lambda: is_within_2_ms(slow.link, 20), "the delay")
        wait_for(lambda: is_within_2_ms(lab.link("a", "near"), 0), "a quick link's delay")
