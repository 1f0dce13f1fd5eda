"""Loads and limits on the page, which the web layer serves here on model switches."""

import pytest
from playwright.sync_api import expect

from ryu_app.domain.settings import SwitchSettings
from ryu_app.domain.snapshot import Breach, LoadView
from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.web.site import BOR
from tests.ryu_app.web.static.test_services import MARKUP, listed, rows, visit  # noqa: F401
from tests.ryu_app.web.test_limits import describe
from tests.ryu_app.web.test_link_metrics import CIRCUIT, FLOW, declare

# ruff: noqa: F811


@pytest.fixture(autouse=True)
def _three_ways(site):
    site.rebuild_with_capacities()


def stage_first_link(site, **fields):
    first, *others = site.snapshot().links
    site.staged["links"] = [first._replace(**fields), *others]
    return f"link={first.link}"


def fact(details, name):
    return details.locator(f"dt:text-is('{name}') + dd")


def test_a_link_shows_its_figures_or_that_they_are_not_known(visit, site):
    loads = LoadView(95, 1, 1200, 60.5), LoadView(0.25, 1, 0)
    details = visit(stage_first_link(site, delay=20.5, loads=loads))
    cells = details.locator(".directions tr:not(:first-child) > *")
    expect(cells).to_have_text(
        [
            *("From Ada:2", "95 Mbit/s (95%)", "60.5 Mbit/s (61%)", "1,200"),
            *("From Bor:2", "0.25 Mbit/s (0%)", "0 Mbit/s (0%)", "0"),
        ]
    )
    expect(cells.locator(".badge")).to_have_text(["95 Mbit/s (95%)"])
    expect(fact(details, "Capacity")).to_have_text("100 Mbit/s")
    expect(fact(details, "Delay")).to_have_text("20.5 ms")
    stage_first_link(site, delay=None, capacity=None, loads=(LoadView(), LoadView()))
    expect(details.get_by_text("not known")).to_have_count(6)


def test_figures_that_drift_redraw_no_map_and_keep_the_focus_and_the_selection(
    visit, site, tab, http
):
    declare(http, "flows", FLOW, max_length=4)

    def drift(figure):
        breaches = (Breach("max_delay", f"it takes {figure} ms", True),)
        site.staged["routes"] = [v._replace(breaches=breaches) for v in site.snapshot().routes]
        return stage_first_link(site, delay=figure, loads=(LoadView(figure, 1, figure), LoadView()))

    # With this clock the routes are never due to be read again, as on a large network.
    tab.add_init_script("performance.now = () => 0")
    details = visit(drift(1))
    expect(tab.locator("#map .link.lit")).to_have_count(1)
    focused = fact(details, "To").get_by_role("link")
    focused.focus()
    fact(details, "Capacity").evaluate("each => getSelection().selectAllChildren(each)")
    drift(2)
    expect(fact(details, "Delay")).to_have_text("2 ms")
    tab.evaluate("""() => {
        window.draws = 0;  // each measures the switches' names
        CanvasRenderingContext2D.prototype.measureText = () => ({width: ++window.draws});
    }""")
    for figure in (3, 4):
        drift(figure)
        expect(fact(details, "Delay")).to_have_text(f"{figure} ms")
    expect(details).to_contain_text("4 Mbit/s (4%)")
    expect(focused).to_be_focused()
    assert tab.evaluate("[window.draws, String(getSelection())]") == [0, "100 Mbit/s"]


def test_a_flow_with_limits_has_a_route_of_its_own_that_shows_them(visit, site, tab, http):
    declare(http, "flows", FLOW, bandwidth=60, max_length=9, avoid=["Bor", "Bor:3,Eck"])
    site.bench.configure(switches={**site.bench.settings.switches, 2: SwitchSettings(MARKUP)})
    details = visit()
    expect(rows(tab).locator(".title")).to_have_text(["flow pay: Ada ↔ Eck", "Ada ↔ Eck"])
    rows(tab).first.click()
    tab.reload()
    expect(fact(details, "Bandwidth")).to_have_text("60 Mbit/s")
    expect(fact(details, "Max length")).to_have_text("9")
    expect(fact(details, "Avoids")).to_have_text(f"{MARKUP}, {MARKUP}:3 \N{EN DASH} Eck")
    rows(tab).last.click()
    expect(fact(details, "Bandwidth")).to_have_count(0)


@pytest.mark.parametrize(
    ("avoid", "effect"), [("Dun", "cut off"), ("Eck,Dun", "cut off"), ("Ada:2,Bor", "takes repair")]
)
def test_no_repair_is_promised_over_what_is_avoided(visit, site, tab, http, avoid, effect):
    declare(http, "flows", FLOW, avoid=[avoid])
    plain, own = site.snapshot().routes
    # As if both of its paths went by Bor, and Dun were the only other way.
    site.cut(1, 3)
    site.staged["routes"] = [own._replace(primary=plain.primary, secondary=plain.primary)]
    visit(f"switch={BOR}")
    expect(rows(tab).locator(".badge")).to_have_text([effect])


def test_broken_limits_are_counted_named_and_shown_with_their_owners(visit, site, tab, http):
    for via in ("Bor", "Cel", "Dun"):
        describe(site, via, delay=2)
    declare(http, "flows", FLOW, max_length=4)
    declare(http, "circuits", CIRCUIT, max_length=4, max_delay=500)
    site.cut(1, 2)
    details, broken = visit(), listed(tab, "Broken limits")
    expect(tab).to_have_title("2 broken limits · twinpath")
    expect(rows(tab).filter(has_text="broken limit").locator(".icon.orange")).to_have_count(2)
    for kind in ("flow", "circuit"):
        tab.locator("#totals").get_by_role("link", name="2 broken limits").click()
        broken.filter(has_text=f"{kind} pay: ").get_by_role("link").click()
        expect(details.locator("h2")).to_have_text(f"{kind.title()} pay")
        expect(broken).to_have_text(["max_length is brokenits secondary is 6 long, and may be 4"])
        expect(fact(details, "Max length")).to_have_text("4")
    expect(fact(details, "Max delay")).to_have_text("500 ms")
    expect(details.locator("tr").first).to_contain_text("takes 4 ms")
    breaches = (Breach("bandwidth", MARKUP, True), Breach("bandwidth", "twice", False))
    site.staged["routes"] = [v._replace(breaches=breaches) for v in site.snapshot().routes]
    expect(broken).to_contain_text([f"{MARKUP} (traffic is past it now)", "twice"])
    expect(tab.locator("#totals")).to_contain_text("2 broken limits")
    site.staged["routes"] = [v._replace(breaches=()) for v in site.snapshot().routes]
    expect(broken).to_have_count(0)
    expect(tab.locator("#totals")).not_to_contain_text("broken")
