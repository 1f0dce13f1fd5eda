"""Warnings on the page, which the web layer serves here on model switches."""

import pytest
from playwright.sync_api import expect

from ryu_app.domain.ids import LOCAL_PORT
from ryu_app.domain.snapshot import PortView
from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.web.site import ADA, DUN, warning

MARKUP = "<img src=x onerror=alert(1)>"
WARNINGS = (
    warning("no_meters", 3, text=f"{MARKUP} has no meters"),
    warning("link_mtu", 2, 3, (3, 2), text="Bor:3 - Cel:2 loses full-size frames"),
    warning("loop", 2, 7, (1, 7), text="Bor:7 is blocked, as it is in a loop with Ada:7"),
)


@pytest.fixture
def page(site, serve, tab):  # noqa: F811
    site.staged.update(warnings=WARNINGS, routes=())
    tab.goto(f"http://{serve(site.app())}")
    return tab


def listed(page):
    return page.get_by_role("list", name="Warnings").get_by_role("link")


def test_the_header_counts_the_warnings_and_leads_to_all_of_them(page, site):
    expect(page).to_have_title("3 warnings · twinpath")
    expect(listed(page)).to_have_text(["loop", "link_mtu"])
    page.locator("header").get_by_role("link", name="3 warnings").click()
    expect(listed(page)).to_have_text(["loop", "link_mtu", "no_meters"])
    expect(page.locator("#details")).to_contain_text(f"{MARKUP} has no meters")
    expect(page.locator("#details img")).to_have_count(0)
    site.staged["warnings"] = WARNINGS[:1]
    expect(page.locator("header a")).to_have_text("1 warning")
    site.staged["warnings"] = ()
    expect(page.locator("#details")).to_contain_text("There are none now")
    expect(page.locator("header a")).to_have_count(0)
    expect(page).to_have_title("twinpath")


def test_a_switch_shows_the_warnings_that_name_any_of_its_ports(page):
    listed(page).first.click()
    expect(page.locator("#details h2")).to_have_text("Bor")
    expect(listed(page)).to_have_text(["loop", "link_mtu"])
    for dpid, name, kinds in ((ADA, "Ada", ["loop"]), (DUN, "Dun", [])):
        page.goto(f"{page.url.partition('#')[0]}#switch={dpid}")
        expect(page.locator("#details h2")).to_have_text(name)
        expect(listed(page)).to_have_text(kinds)


def test_a_switch_shows_its_own_port_as_local_and_a_blocked_port_as_such(site, serve, tab):  # noqa: F811
    ada, *others = site.snapshot().switches
    ports = (
        PortView(7, "eth7", "unknown", True, "blocked"),
        PortView(LOCAL_PORT, "br0", "edge", True, "edge"),
    )
    site.staged["switches"] = ada._replace(ports=ada.ports + ports), *others
    tab.goto(f"http://{serve(site.app())}#switch={ADA}")
    expect(tab.locator("#details dl")).to_contain_text("1, LOCAL")
    expect(tab.locator("#details dl")).to_contain_text("7 (blocked)")
