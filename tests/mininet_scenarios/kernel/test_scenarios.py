"""Scenarios on the kernel datapath. They count deliveries, and never time them."""

import pytest

from tests.mininet_scenarios.verdicts import passing

pytestmark = pytest.mark.kernel


def test_every_single_failure_leaves_all_pairs_connected_with_no_controller():
    run = passing("failover", "ring:4", datapath="kernel")
    assert run.figures["failures"] == {"links": 4, "switches": 4}


def test_full_size_packets_tcp_ipv6_broadcasts_and_quiet_hosts_work():
    passing("traffic", "ring:4", datapath="kernel")


def test_a_restart_of_the_controller_loses_nothing():
    passing("restart", "ring:4", datapath="kernel")


def test_circuits_and_segments_work_through_two_cuts_and_stay_apart():
    passing("tenants", datapath="kernel")
