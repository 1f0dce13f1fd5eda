"""The series of links and of broken limits, and those of routes that have limits."""

import subprocess

import pytest

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import SwitchSettings
from ryu_app.domain.snapshot import Breach, LoadView
from tests.parts import require
from tests.ryu_app.web.site import ADA, ECK, flow, series
from tests.ryu_app.web.test_metrics import POLICY, repeated, scrape

LINK = "Ada:2 - Bor:2"
FLOW = flow("pay", "Ada", "Eck", protocol="udp")
CIRCUIT = {"name": "pay", "ends": ["Ada:7/100", "Eck:7/200"]}


@pytest.fixture(autouse=True)
def _three_ways(site):
    site.rebuild_with_capacities()


def declare(http, kind, body, **limits):
    answer = http.post(f"/api/v1/{kind}?replace=true", json={**body, **limits})
    assert answer.status_code in (200, 201), answer.json


def stage_link(site, **fields):
    site.staged["links"] = [site.snapshot().links[0]._replace(**fields)]


def of_links(text):
    return {line for line in text.splitlines() if line.startswith("twinpath_link_")}


def test_a_link_has_its_figures_in_bytes_and_seconds(http, site):
    stage_link(site, delay=20, loads=(LoadView(1, 500, 3, 60.5, 10), LoadView(1, 700, 0)))
    assert of_links(scrape(http)) == {
        f'twinpath_link_up{{link="{LINK}"}} 1.0',
        f'twinpath_link_drained{{link="{LINK}"}} 0.0',
        f'twinpath_link_delay_seconds{{link="{LINK}"}} 0.02',
        f'twinpath_link_capacity_bytes{{link="{LINK}"}} 1.25e+07',
        f'twinpath_link_reserved_bytes{{from="Ada",link="{LINK}"}} 7.5625e+06',
        f'twinpath_link_reserved_bytes{{from="Bor",link="{LINK}"}} 0.0',
        f'twinpath_link_bytes_total{{from="Ada",link="{LINK}"}} 500.0',
        f'twinpath_link_bytes_total{{from="Bor",link="{LINK}"}} 700.0',
        f'twinpath_link_errors_total{{from="Ada",link="{LINK}"}} 3.0',
        f'twinpath_link_errors_total{{from="Bor",link="{LINK}"}} 0.0',
    }


def test_what_is_not_known_has_no_series(http, site):
    stage_link(site, delay=None, capacity=None, loads=(LoadView(), LoadView()))
    names = {line.partition("{")[0] for line in of_links(scrape(http))}
    assert names == {"twinpath_link_up", "twinpath_link_drained", "twinpath_link_reserved_bytes"}


def test_a_link_that_is_down_or_held_is_not_up(http, site):
    site.cut(1, 2)
    up = series(scrape(http), "twinpath_link_up")
    assert (up.pop((LINK,)), list(up.values())) == (0, 5 * [1])
    stage_link(site, state="held")
    assert series(scrape(http), "twinpath_link_up") == {(LINK,): 0}


def test_the_directions_of_a_link_from_a_switch_to_itself_go_by_their_ports(http, site):
    stage_link(site, link=Link(PortId(1, 8), PortId(1, 9)))
    reserved = series(scrape(http), "twinpath_link_reserved_bytes")
    assert list(reserved) == [("Ada:8", "Ada:8 - Ada:9"), ("Ada:9", "Ada:8 - Ada:9")]


def test_a_broken_limit_names_its_owner_until_it_is_kept_again(http, site):
    declare(http, "flows", FLOW, max_length=4, bandwidth=8)
    declare(http, "circuits", CIRCUIT, max_length=4)
    assert series(scrape(http), "twinpath_link_reserved_bytes")["Ada", LINK] == 1e6
    site.bench.configure(switches={1: SwitchSettings('Łódź "north" \\')})
    site.cut(1, 2)
    text = scrape(http)
    for kind in ("flow", "circuit"):
        labels = f'{kind}="pay",limit="max_length",on_primary="false"'
        assert f"twinpath_broken_limit_info{{{labels}}} 1.0" in text
    counts = {("bandwidth",): 0, ("max_length",): 2, ("max_delay",): 0, ("avoid",): 0}
    assert series(text, "twinpath_broken_limits") == counts
    command = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=text.encode(), capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, b"")
    site.bench.repair(site.bench.link(1, 2))
    site.bench.settle()
    assert series(scrape(http), "twinpath_broken_limit_info") == {}


def test_past_the_cap_a_primary_comes_first_and_a_limit_broken_twice_counts_once(http, site):
    declare(http, "flows", FLOW, bandwidth=1)
    (route,) = (view for view in site.snapshot().routes if view.key.terms)
    found = ("max_length", False), ("bandwidth", True), ("bandwidth", False)
    breaches = tuple(Breach(limit, "", is_now) for limit, is_now in found)
    site.staged["routes"] = [route._replace(breaches=breaches)]
    text = scrape(site.app(route_series=1).test_client())
    assert series(text, "twinpath_broken_limit_info") == {("pay", "bandwidth", "true"): 1}
    assert sum(series(text, "twinpath_broken_limits").values()) == 2


def test_a_flow_with_limits_has_route_series_of_its_own(http):
    declare(http, "flows", FLOW, avoid=["Bor"])
    assert series(scrape(http), "twinpath_route_cost") == {
        (ECK, POLICY, ADA): 4 + 0.5 * 2,
        (ECK, "pay", POLICY, ADA): 6 + 0.5 * 4,
    }


@pytest.mark.parametrize(
    ("kind", "body", "before"),
    [
        ("flows", FLOW, {"bandwidth": 5}),
        ("circuits", CIRCUIT, {"bandwidth": 5}),
        ("circuits", CIRCUIT, {}),
    ],
)
def test_no_series_comes_twice_while_limits_are_replaced(http, site, kind, body, before):
    declare(http, kind, body, **before)
    old = [view for view in site.snapshot().routes if view.key.service or view.key.terms]
    declare(http, kind, body, avoid=["Bor"])
    # The model replaces a route in one step, so the old one is put back beside the new.
    site.staged["routes"] = [*old, *site.snapshot().routes]
    text = scrape(http)
    assert (len(site.staged["routes"]), repeated(text)) == (3, [])
    assert series(text, "twinpath_route_series_omitted") == {(): 0}
    costs = series(text, "twinpath_route_cost")
    assert [cost for labels, cost in costs.items() if "pay" in labels] == [8], "the new one's"
