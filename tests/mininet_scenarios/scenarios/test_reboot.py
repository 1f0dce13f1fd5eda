import pytest

from tests.mininet_scenarios.verdicts import passing


@pytest.mark.lab
def test_a_switch_that_comes_back_empty_costs_no_packet_with_a_controller_or_without():
    figures = passing("reboot").figures
    assert [(each["lost"], each["doubled"]) for each in figures.values()] == [(0, 0)] * 5
