"""Shaped links, from a Topo. The delay comes from netem where the kernel has it."""

from pathlib import Path

import pytest

from mininet_scenarios import Lab
from mininet_scenarios.programs import set_interfaces
from tests.parts import wait_for

pytestmark = pytest.mark.lab

TWO_WAYS = Path(__file__).parents[2] / "examples/two_ways.py"


@pytest.fixture(scope="module")
def lab(datapath):
    with Lab(f"{TWO_WAYS}:two-ways,slow=30ms", shaped=True, datapath=datapath) as lab:
        yield lab


def test_the_controller_is_told_each_links_rate(lab):
    rates = {each["id"]: each["capacity_mbps"] for each in lab.controller.api("topology")["links"]}
    assert [rates[lab.link("s1", other).id] for other in ("s2", "s3")] == [20, 10]


def test_ping_takes_the_delay_of_the_path_in_use(lab):
    client, server = lab.host("client"), lab.host("server")
    lab.warm_up([(client, server)])
    assert str(lab.route(client, server).primary) == "s1 > s2 > s4"
    assert min(wait_for(lambda: client.ping(server), "an answer")) >= 20
    link = lab.link("s2", "s4")
    set_interfaces([link.a.interface], "down")
    wait_for(lambda: not link.a.live and not link.b.live, "both ends to lose their carrier")
    assert min(wait_for(lambda: client.ping(server), "an answer")) >= 120
    set_interfaces([link.a.interface], "up")
    wait_for(lambda: link.live, "the carrier to return")
