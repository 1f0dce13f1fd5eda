import pytest

from tests.mininet_scenarios.verdicts import passing

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def figures():
    return passing("chaos", "grid:2x3", seconds=4, seed=1).figures


def test_hosts_with_a_path_stay_reachable_under_random_faults(figures):
    assert figures["reachability"]["reached"] == figures["reachability"]["probed"] > 0
    assert figures["MiB of the last controller"]["last"] > 10
    *earlier, last = figures["MiB at each tenth of that time"]
    assert (len(earlier), last) == (9, figures["MiB of the last controller"]["last"])


def test_deliveries_and_routes_are_probed_while_switches_are_off_control(figures):
    assert figures["events"]["off control"] >= figures["rounds off control"] > 0
    for kind in ("untouched deliveries", "verified routes"):
        assert figures[kind]["reached"] == figures[kind]["probed"]
    assert figures["untouched deliveries"]["probed"] > 0


def test_a_seed_gives_the_same_faults_again(figures):
    again = passing("chaos", "grid:2x3", seconds=0, seed=1).figures
    assert (again["rounds"], again["events"]) == (figures["rounds"], figures["events"])
