"""With flows ahead of traffic, hosts need no controller to talk for the first time."""

import pytest

from mininet_scenarios.flooding import flood_faults
from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import wait_for

pytestmark = pytest.mark.lab


def test_hosts_that_have_only_broadcast_reach_each_other_with_no_controller_and_fail_over():
    with Lab("ring:4") as lab:
        lab.controller.stop()
        lab.controller.start("--proactive")
        lab.settle()
        assert not any(flood_faults(lab, host) for host in lab.hosts)

        def has_mesh():
            status = lab.controller.api("status")
            routes = lab.controller.api("routes")["routes"]
            is_whole = (status["flows"], status["routes"]["protected"]) == (12, 6)
            return is_whole and all(route["settled"] for route in routes)

        wait_for(has_mesh, "a flow from each switch to each other host")
        lab.tables_at_rest()
        lab.controller.kill()
        assert unreachable(both_ways(lab.pairs())) == []
        lab.links[0].cut()
        assert unreachable(both_ways(lab.pairs())) == []
