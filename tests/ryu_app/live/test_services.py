"""Circuits and segments on Open vSwitch while the controller works. `tenants` has the cuts."""

import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.edge import LinuxBridge
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    copies_of_a_broadcast,
    eventually,
    the_warning,
    three_ways,
    undisturbed,
    wait_until_served,
)

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with RelayedLab(three_ways(), config={"timers": {**QUICK, "takeover": 30}}) as lab:
        yield lab


def provide(lab, kind, *ends):
    lab.controller.api(f"{kind}s?replace=true", "POST", {"name": "it", "ends": ends})
    eventually(lambda: lab.controller.api(f"{kind}s/it")["state"], "installed")


@pytest.fixture(scope="module")
def pairs(network):
    """Two hosts on a circuit, and two in a segment."""
    wire, lan = ([network.add_host(network.switch(name)) for name in "az"] for _ in range(2))
    provide(network, "circuit", *(host.port.id for host in wire))
    provide(network, "segment", lan[0].port.id, f"{lan[1].port.id}/untagged")
    assert not unreachable(both_ways([wire, lan]))
    return wire, lan


def test_audits_find_the_rules_as_written_and_a_restart_writes_nothing(lab, pairs, since):
    lab.tables_at_rest()
    assert since.count("audit_repairs") == since.count("openflow_errors", "rule") == 0
    written = lab.writes
    with undisturbed(*pairs):
        lab.controller.kill()
        lab.controller.start()
        wait_for(lambda: "took over" in str(lab.controller.api("events")), "the takeover")
        lab.settle()
    assert lab.writes == written


def test_a_drain_and_a_change_of_members_lose_nothing(lab, pairs):
    lan, newcomer = pairs[1], lab.add_host(lab.switch("far"))
    wait_until_served(lab, newcomer.port)
    with undisturbed(*pairs):
        drain = lab.controller.api("drains", "POST", {"switch": "near"})
        wait_for(lambda: lab.controller.api("drains")["drains"][0]["clear"], "the drain")
        provide(lab, "segment", lan[0].port.id, f"{lan[1].port.id}/untagged", newcomer.port.id)
        assert not unreachable(both_ways([(lan[0], newcomer)]))
        lab.controller.request("DELETE", f"/api/v1/drains/{drain['id']}")
        lab.tables_at_rest()


def test_hosts_are_known_by_their_addresses_and_traffic_is_counted(lab, pairs):
    def known_once_they_have_talked():
        for host in pairs[1]:
            host.forget_neighbours()  # a restart has forgotten their addresses
        assert not unreachable(both_ways(pairs))
        hosts = lab.controller.api("hosts")["hosts"]
        addresses = {host["address"] for host in hosts if host["segment"] == "it"}
        return {host.ip for host in pairs[1]} <= addresses and hosts

    hosts = wait_for(known_once_they_have_talked, "the addresses")
    assert not {h.mac for h in pairs[0]} & {host["mac"] for host in hosts}
    wait_for(lambda: lab.controller.api("circuits/it")["route"]["packets"], "a count")


def test_a_bridge_with_two_uplinks_into_a_segment_makes_no_storm(lab, pairs):
    lan, bridge = pairs[1], LinuxBridge(lab)
    uplinks = [bridge.add_uplink(lab.switch(name), attached=False) for name in ("a", "far")]
    ends = [each.port.id for each in (*uplinks, lan[0])]
    provide(lab, "segment", *ends, f"{lan[1].port.id}/untagged")
    for uplink in uplinks:
        bridge.attach(uplink)
    assert "in segment it" in the_warning(lab, "loop")["text"]
    lab.settle()
    assert copies_of_a_broadcast(*lan) == 1
    assert not unreachable(both_ways([lan, (lan[1], bridge.add_host())]))
    bridge.detach(uplinks[0])
    eventually(
        lambda: {end["state"] for end in lab.controller.api("segments/it")["ends"]}, {"served"}
    )
