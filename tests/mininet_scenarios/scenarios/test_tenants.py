import pytest

from tests.mininet_scenarios.verdicts import passing


@pytest.mark.lab
def test_circuits_and_segments_work_through_two_cuts_and_stay_apart():
    passing("tenants")
