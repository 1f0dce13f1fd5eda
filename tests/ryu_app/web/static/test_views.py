"""Flows, hosts, drains, loads and history on the page, served here on model switches."""

import re

from playwright.sync_api import expect

from ryu_app.domain.settings import SwitchSettings
from ryu_app.domain.snapshot import LoadView
from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.tenants import provide
from tests.ryu_app.web.site import flow, host, mac
from tests.ryu_app.web.static import drawing
from tests.ryu_app.web.static.test_limits_shown import fact
from tests.ryu_app.web.static.test_services import (  # noqa: F401
    ACME,
    MARKUP,
    expect_drawn,
    listed,
    open_list,
    rows,
    visit,
)
from tests.ryu_app.web.test_link_metrics import declare

# ruff: noqa: F811


def rename(site, dpid, name):
    site.bench.configure(switches={**site.bench.settings.switches, dpid: SwitchSettings(name)})
    site.bench.settle()


def expect_found(tab, words, titles):
    tab.get_by_role("searchbox").fill(words)
    expect(rows(tab).locator(".title")).to_have_text([re.compile(f"^{each}") for each in titles])


def test_flows_are_listed_searched_and_drawn_and_a_waiting_one_is_in_the_header(
    visit, site, tab, http
):
    declare(http, "flows", flow(protocol="udp", dst_port=5060, dst_prefix="10.1.0.0/16"))
    declare(http, "flows", {**flow("wait", priority=7), "dst": {"host": mac(99)}})
    rename(site, 1, MARKUP)
    details = visit()
    expect(tab).to_have_title("1 flow waiting · twinpath")
    tab.locator("header").get_by_role("link", name="1 flow waiting").click()
    expect(details.locator("h2")).to_have_text("Flow wait")
    expect(rows(tab).locator(".badge")).to_have_text(["waiting", "protected"])
    expect_found(tab, ":63", ["wait"])
    expect_found(tab, "cel 5060", [f"voice {re.escape(MARKUP)} ↔ Cel"])
    rows(tab).click()
    expect(fact(details, "From")).to_have_text(MARKUP)
    expect(fact(details, "Matches")).to_have_text("udp to 10.1.0.0/16 port 5060, and the replies")
    expect_drawn(tab, "primary", site.bench.route(1, 3).primary.links)
    expect(tab.locator("main img")).to_have_count(0)


def test_hosts_are_found_by_address_mac_place_or_vlan_and_shown_on_the_map(visit, site, tab):
    rename(site, 2, MARKUP)
    site.staged["hosts"] = (
        host(1, 1, "10.0.0.1", "2001:db8::1"),
        host(2, 2, "10.0.0.2", vlan=30),
        host(2, 3),
    )
    details = visit()
    open_list(tab, "Hosts")
    expect(rows(tab)).to_have_count(3)
    expect_found(tab, "DB8::1", ["10.0.0.1"])
    expect_found(tab, mac(2), ["10.0.0.2", mac(2)])
    expect_found(tab, "cel:1", [mac(2)])
    expect_found(tab, "vlan 30", ["10.0.0.2"])
    rows(tab).click()
    tab.reload()
    expect(fact(details, "On")).to_have_text(f"{MARKUP} port 1")
    expect(tab.locator("#map .end")).to_have_text([f"{MARKUP}: connected"])
    expect(tab.locator("main img")).to_have_count(0)


def test_drains_are_counted_searched_and_shown_with_their_links(visit, tab, http):
    http.post("/api/v1/drains", json={"link": ["Ada", "Bor"], "reason": MARKUP})
    http.post("/api/v1/drains", json={"switch": "Bor", "reason": "new fans"})
    details = visit()
    tab.locator("header").get_by_role("link", name="2 drains").click()
    expect(fact(details, "Reason")).to_have_text(MARKUP)
    expect(rows(tab).first).to_contain_text(MARKUP)
    expect(tab.locator("main img")).to_have_count(0)
    expect_found(tab, "fans", ["Bor"])
    rows(tab).click()
    expect(details).to_contain_text("Its links carry nothing")
    expect(tab.locator("#map .link.lit")).to_have_count(2)


def test_the_map_colours_each_direction_by_its_load(visit, site, tab):
    first, second, *others = site.snapshot().links

    def carry(mbps):
        site.staged["links"] = [
            first._replace(capacity=100, loads=(LoadView(mbps), LoadView(5))),
            second._replace(capacity=None, loads=(LoadView(12.3), LoadView())),
            *others,
        ]

    carry(95)
    visit()
    tab.get_by_role("button", name="Load").click()
    halves = drawing.link(tab, str(first.link)).locator(".load")
    expect(halves).to_have_class(["load full", "load light"])
    expect(tab.locator("#map .cost")).to_have_text(["95%", "12 Mbit/s"])
    expect(tab.locator("#map .load")).to_have_count(2)
    carry(50)
    expect(halves).to_have_class(["load busy", "load light"])
    tab.get_by_role("button", name="Load").click()
    expect(halves).to_have_count(0)


def test_the_header_gives_each_count_its_noun_and_leads_to_a_refused_reload(visit, site, tab):
    site.cut(1, 4)
    site.staged["refused_reload"] = MARKUP
    details = visit()
    expect(tab.locator("#protections button")).to_have_text(
        ["0 routes protected", "0 routes partial", "2 routes unprotected", "0 routes down"]
    )
    counts = tab.locator("#totals > span")
    expect(counts).to_contain_text(["5 switches", "4 links up", "1 link down", "hosts", "flows"])
    tab.locator("header").get_by_role("link", name="reload refused").click()
    expect(details.locator("pre")).to_have_text(MARKUP)
    site.staged["refused_reload"] = None
    expect(tab.locator("header")).not_to_contain_text("reload")


def test_a_route_a_flow_and_a_circuit_each_show_their_own_history(visit, site, tab, http):
    declare(http, "flows", flow("acme"))
    provide(site.bench, ACME)
    rename(site, 2, MARKUP)
    link = site.bench.link(1, 2)
    site.cut(1, 2)
    site.bench.repair(link)
    site.bench.run_until(lambda: all(v.secondary for v in site.snapshot().routes))
    site.bench.settle()
    visit()
    rows(tab).get_by_title("Ada ↔ Cel", exact=True).click()
    history = listed(tab, "History")
    for choice in (None, "flow=acme", "circuit=acme"):
        if choice:
            expect(visit(choice).locator("h2")).to_contain_text("acme")
        expect(history.last).to_contain_text(re.compile(f"failed over.*{re.escape(MARKUP)}"))
        expect(history.filter(has_text="failed over")).to_have_count(1)
        expect(history.filter(has_text="regained protection")).to_contain_text("exposed for")
    expect(tab.locator("main img")).to_have_count(0)


def test_on_a_phone_choosing_a_route_shows_it_on_the_map(visit, tab):
    tab.set_viewport_size({"width": 375, "height": 667})
    details = visit()
    rows(tab).last.evaluate("row => row.scrollIntoView()")
    expect(tab.locator("#map")).not_to_be_in_viewport()
    rows(tab).last.click()
    expect(tab.locator("#map")).to_be_in_viewport(ratio=0.99)
    expect(tab.locator("#map .path.primary")).to_be_in_viewport()
    expect(details.locator("h2")).to_be_in_viewport()
    assert tab.evaluate("document.documentElement.scrollWidth") == 375
