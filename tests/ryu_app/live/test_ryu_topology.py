"""Beside Ryu's own topology application, whose rule takes every LLDP frame before ours can."""

import json
from http.client import HTTPConnection

import pytest

from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import both_ways, unreachable
from tests.install.test_stock_ryu import needs_ryu, ryu_manager
from tests.parts import wait_for
from tests.ryu_app.live.watching import eventually, rules

pytestmark = [pytest.mark.lab, needs_ryu]

RYU_HTTP_PORT = 8080


@pytest.fixture(scope="module")
def network():
    apps = ["ryu.app.rest_topology", "--observe-links", "--wsapi-port", str(RYU_HTTP_PORT)]
    with Lab("ring:4", command=ryu_manager(*apps)) as lab:
        yield lab
        assert "Traceback" not in lab.controller.log


def links_known_to_ryu():
    """Each direction, as the ids of its two ports."""
    connection = HTTPConnection("127.0.0.1", RYU_HTTP_PORT, timeout=60)
    try:
        connection.request("GET", "/v1.0/topology/links")
        links = json.load(connection.getresponse())
    finally:
        connection.close()
    return {
        tuple(f"{link[end]['dpid']}:{int(link[end]['port_no'], 16)}" for end in ("src", "dst"))
        for link in links
    }


def test_both_find_every_link(lab):
    ours = {each["id"]: each["state"] for each in lab.controller.api("topology")["links"]}
    assert ours == {link.id: "up" for link in lab.links}
    eventually(links_known_to_ryu, set(both_ways((link.a.id, link.b.id) for link in lab.links)))


def test_port_counters_are_heard_through_ryu(lab):
    wait_for(lambda: lab.controller.api("topology")["links"][0]["a_to_b"]["bytes"], "a count")


def test_ryus_rule_stays_and_status_warns_of_it(lab):
    def warned():
        warnings = lab.controller.api("status")["warnings"]
        return {each["switch"] for each in warnings if each["kind"] == "foreign_rules"}

    eventually(warned, {switch.id for switch in lab.switches})
    assert all(rules(switch, "cookie=0/-1,dl_type=0x88cc") for switch in lab.switches)


def test_hosts_reach_each_other_and_fail_over_with_and_without_the_controller(lab):
    assert not unreachable(both_ways(lab.pairs()))
    lab.warm_up(lab.pairs())
    pair = lab.host("s1"), lab.host("s3")
    assert lab.route(*pair).protection == "protected"
    link = lab.route(*pair).primary.links[-1]
    link.cut()
    assert not unreachable(both_ways(lab.pairs()))
    wait_for(lambda: (link.a.id, link.b.id) not in links_known_to_ryu(), "Ryu to see the cut")
    link.repair()
    lab.settle()
    eventually(lambda: {lab.route(*each).protection for each in lab.pairs()}, {"protected"})
    link = lab.route(*pair).primary.links[-1]
    lab.controller.kill()
    link.cut()
    assert not unreachable(both_ways(lab.pairs()))
    lab.controller.start()
