"""What-if on the page, which traces the tables of model switches here."""

import re

from playwright.sync_api import expect

from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.tenants import circuit, provide
from tests.ryu_app.web.site import BOR, CEL, DUN, flow, host
from tests.ryu_app.web.static import drawing
from tests.ryu_app.web.static.test_services import MARKUP, expect_drawn, rows, visit  # noqa: F401
from tests.ryu_app.web.static.test_survival import route_to
from tests.ryu_app.web.static.test_views import rename
from tests.ryu_app.web.test_link_metrics import declare

# ruff: noqa: F811


def expect_walk(tab, *hops):
    expect(tab.locator(".walk")).to_have_text(
        " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(hops)
    )


def test_clicks_fail_and_mend_parts_and_the_packet_follows_the_tables(visit, site, tab):
    link, writes = site.bench.link, site.bench.writes()
    details = visit()
    rows(tab).filter(has_text="Ada ↔ Cel").click()
    details.get_by_role("link", name="What if").click()
    expect_walk(tab, "Ada", "Bor", "Cel")
    drawing.click_link(tab, str(link(2, 3)))
    expect_walk(tab, "Ada", "Bor (fails over)", "Ada", "Dun", "Cel")
    expect_drawn(tab, "traced", [link(1, 2), link(1, 2), link(1, 4), link(4, 3)])
    expect(details).to_contain_text("4 links, of length 9; the primary's is 3")
    tab.locator(f'#map .switch[data-address="#switch={DUN}"]').click()
    tab.reload()  # the failures are in the address
    expect(details.locator(".verdict .red")).to_have_count(1)
    expect(tab.locator('#map use[href="#shape-bolt"]')).to_have_count(2)
    details.locator(".chip", has_text="Bor").click()
    expect_walk(tab, "Ada", "Bor", "Cel")
    tab.keyboard.press("Escape")
    expect(details.locator("h2")).to_have_text("Ada ↔ Cel")
    expect(tab.locator("#map .traced")).to_have_count(0)
    assert site.bench.writes() == writes


def test_failures_can_be_picked_from_a_menu_and_stay_for_the_next_route(visit, site, tab):
    rename(site, 2, MARKUP)
    details = visit(f"{route_to(CEL)}&down=")
    expect_walk(tab, "Ada", MARKUP, "Cel")
    tab.get_by_label("Fail a link or switch").select_option(BOR)
    expect(details.locator(".chip")).to_have_text(MARKUP)
    rows(tab).filter(has_text="Ada ↔ Eck").click()
    expect_walk(tab, "Ada (fails over)", "Dun", "Cel", "Eck")
    details.get_by_role("link", name="Other direction").click()
    expect_walk(tab, "Eck", "Cel (fails over)", "Dun", "Ada")
    expect(tab.locator("main img")).to_have_count(0)


def test_a_flow_is_traced_with_a_packet_that_it_matches(visit, tab, http):
    match = {"protocol": "udp", "dst_port": 5060, "dst_prefix": "10.1.0.0/16"}
    declare(http, "flows", flow(**match), avoid=["Bor"])
    visit("flow=voice&down=")
    expect_walk(tab, "Ada", "Dun", "Cel")
    visit("flow=voice&down=&back")
    expect_walk(tab, "Cel", "Dun", "Ada")


def test_a_packet_that_a_flow_takes_off_the_chosen_route_is_said_to(visit, http):
    declare(http, "flows", flow(), avoid=["Bor"])
    details = visit(f"{route_to(CEL)}&down=")
    expect(details).to_contain_text(re.compile("flow voice takes this packet, on another route"))


def test_a_circuit_is_traced_from_its_first_end_and_an_unknown_part_is_pointed_out(
    visit, site, tab
):
    provide(site.bench, circuit("acme", "3:7/200", "1:7/100"))
    details = visit(f"circuit=acme&down={BOR},{MARKUP}")
    expect_walk(tab, "Cel (fails over)", "Dun", "Ada")
    expect(details).to_contain_text(f"{MARKUP} is not in the network")
    expect(tab.locator("main img")).to_have_count(0)


def test_hosts_without_a_rule_are_passed_over_or_else_shown_the_route_they_would_get(
    visit, site, tab
):
    known, silent = site.snapshot().hosts, host(99, 3, "10.0.0.99")
    site.staged["hosts"] = (silent, *known)
    details = visit(f"{route_to(CEL)}&down=")
    expect_walk(tab, "Ada", "Bor", "Cel")
    site.staged["hosts"] = (silent, *(each for each in known if each.at.switch != 3))
    tab.reload()
    expect(details).to_contain_text(re.compile("No rule yet.*would then be given Ada.*Bor.*Cel"))
