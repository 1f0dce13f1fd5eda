"""What the commands, the API and the metrics say while a switch is off control."""

import json

import pytest

from tests.ryu_app.web.site import CEL, ECK, series


def lose(site, *dpids):
    for dpid in dpids:
        site.bench.disconnect(dpid)
    site.bench.run(4)


def test_routes_are_unverified_until_their_switch_is_back(operate, site):
    def unverified():
        routes = json.loads(operate("routes --json").stdout)["routes"]
        metrics = site.app().test_client().get("/metrics").text
        listed = [route["dst"] for route in routes if not route["verified"]]
        assert json.loads(operate("status --json").stdout)["unverified_routes"] == len(listed)
        assert series(metrics, "twinpath_routes_unverified") == {(): len(listed)}
        return listed

    assert unverified() == []
    lose(site, 5)
    assert unverified() == [ECK]
    assert "1 of them unverified" in operate("status").stdout
    assert operate("routes").stdout.count("unverified") == 1
    site.bench.connect(5)
    site.bench.run(4)
    assert unverified() == []


def test_a_link_between_two_such_switches_is_out_of_sight(operate, site):
    lose(site, 3, 5)
    (line,) = [line for line in operate("status").stdout.splitlines() if "out of sight" in line]
    assert "Cel" in line
    assert "Eck" in line


@pytest.mark.parametrize("end", [1, 3])
def test_a_drain_says_what_it_waits_for(operate, site, end):
    lose(site, end)
    refusal = operate("drain Bor --force --wait 0.1", 1).stderr
    assert "it waits for routes and the flood tree to leave" in refusal
    assert "no: it waits for routes" in operate("drain").stdout
    site.bench.connect(end)
    site.bench.run(10)
    (drain,) = json.loads(operate("drain --json").stdout)["drains"]
    assert (drain["clear"], drain["waiting_for"]) == (True, None)


def test_a_switch_that_still_forwards_is_a_way_round_a_drain(operate, site):
    lose(site, 4)
    impact = json.loads(operate("drain Bor --dry-run --json").stdout)["impact"]
    assert impact["cut_off"] == []
    assert CEL in [change["dst"] for change in impact["weakened"]]
