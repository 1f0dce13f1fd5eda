"""Circuits and segments on the page, which the web layer serves here on model switches."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from ryu_app.domain.intents import ServiceKey
from ryu_app.domain.settings import SwitchSettings
from tests.parts import wait_for
from tests.ryu_app.cli.conftest import serve  # noqa: F401
from tests.ryu_app.tenants import circuit, provide, route_of, segment, send, view
from tests.ryu_app.web.site import ADA, DUN
from tests.ryu_app.web.static import drawing

MARKUP = "<img src=x onerror=alert(1)>"
ACME = circuit("acme", "1:7/100", "3:7/200")
RED = segment("red", "1:8", "3:8/untagged", "5:8/30")


@pytest.fixture
def visit(site, serve, tab):  # noqa: F811
    address = serve(site.app())

    def visit(choice=""):
        tab.goto(f"http://{address}#{choice}")
        return tab.locator("#details")

    return visit


def rows(tab):
    return tab.get_by_role("option")


def listed(tab, name):
    return tab.get_by_role("list", name=name).get_by_role("listitem")


def open_list(tab, name):
    tab.locator("#tabs").get_by_role("button", name=name).click()


def expect_drawn(tab, role, links):
    """Whatever is drawn in this role lies on these links, in this order."""

    def is_drawn():
        curves = (drawing.link(tab, str(each)).locator(".line") for each in links)
        drawn = tab.locator(f"#map .path.{role}").get_attribute("d")
        return drawn == "".join(each.get_attribute("d") for each in curves)

    wait_for(is_drawn, f"the {role}")


def talk(site, one, other):
    send(site.bench, one, 1)
    send(site.bench, other, 2, 1)
    site.bench.settle()


def test_lists_are_read_and_offered_only_while_they_have_something(visit, site, tab):
    asked = []
    tab.on("request", lambda request: asked.append(urlsplit(request.url).path))

    def resources():
        return {path.removeprefix("/api/v1/") for path in asked if "/api/" in path}

    provide(site.bench, ACME)
    with_circuit = site.snapshot()
    provide(site.bench)
    visit()
    tabs = tab.locator("#tabs button")
    expect(tabs).to_have_text(["Routes 2", "Hosts 5", "Links 5", "Switches 5"])
    assert resources() == {"status", "topology", "events", "routes", "hosts"}
    site.staged.update(services=with_circuit.services, routes=with_circuit.routes)
    open_list(tab, "Circuits")
    expect(tabs).to_have_text(["Routes 3", "Circuits 1", "Hosts 5", "Links 5", "Switches 5"])
    assert resources() == {"status", "topology", "events", "routes", "hosts", "circuits"}
    site.staged = {}
    expect(tab.locator("#tabs [aria-pressed=true]")).to_have_text("Routes 2")


def test_routes_between_the_same_switches_say_whose_they_are(visit, site, tab):
    twin, namesake = circuit("Beta", "1:7/101", "3:7/201"), segment("acme", "1:8", "3:8")
    provide(site.bench, ACME, twin, namesake)
    talk(site, "1:8", "3:8")
    details = visit()
    expect(rows(tab)).to_have_count(5)
    for title in ("Ada ↔ Cel", "circuit acme: Ada ↔ Cel", "segment acme: Ada ↔ Cel"):
        rows(tab).get_by_title(title, exact=True).click()
        expect(details.locator("h2")).to_have_text(title)
        expect(tab.get_by_role("option", selected=True).locator(".title")).to_have_text(title)
    tab.get_by_role("searchbox").fill("beta")
    expect(rows(tab).locator(".title")).to_have_text(["circuit Beta: Ada ↔ Cel"])
    details.get_by_role("link", name="acme").click()
    expect(tab.get_by_role("option", selected=True)).to_contain_text("acme 2 ends")
    visit("circuit=acme")
    expect(tab.get_by_role("option", selected=True)).to_contain_text("acme Ada:7/100")


def test_circuits_are_listed_worst_first_with_or_without_a_route(visit, site, tab):
    others = ("spur", "1:9", "5:9"), ("local", "4:7", "4:8/untagged"), ("wait", "2:7", "9:1")
    provide(site.bench, ACME, *(circuit(*each) for each in others))
    details = visit()
    expect(tab).to_have_title("1 circuit down · twinpath")
    tab.locator("header").get_by_role("link", name="1 circuit down").click()
    expect(rows(tab)).to_have_text(
        [
            re.compile("^downwait Bor:7 ↔ 0x9:1waiting, problem"),
            re.compile("^partialspur Ada:9 ↔ Eck:9"),
            re.compile("^protectedacme Ada:7/100 ↔ Cel:7/200"),
            re.compile("^protectedlocal Dun:7 ↔ Dun:8/untaggedlocal"),
        ]
    )
    expect(details).to_contain_text(re.compile("is not connected.*nothing, as it is down"))
    expect(listed(tab, "Ends").last).to_have_text("0x9:1 waiting")
    expect(tab.locator("#map .end")).to_have_text(["Bor: connected"])
    rows(tab).last.click()
    expect(details).to_contain_text("any failure but that of its switch")
    expect(tab.locator("#map .end")).to_have_text(["Dun: connected"])
    expect(tab.locator("#map .path")).to_have_count(0)
    for words, name in (("waiting", "wait"), ("cel:7/200", "acme")):
        tab.get_by_role("searchbox").fill(words)
        expect(rows(tab).locator(".title")).to_have_text([re.compile(f"^{name} ")])


def test_choosing_a_circuit_draws_its_paths(visit, site, tab):
    provide(site.bench, ACME)
    details = visit("circuit=acme")
    expect(details.locator(".heading")).to_contain_text("Circuit acmeprotected")
    expect(listed(tab, "Ends")).to_have_text(["Ada:7/100 served", "Cel:7/200 served"])
    expect(details).to_contain_text("any two failures that leave a path")
    route = route_of(site.bench, "acme")
    expect_drawn(tab, "primary", route.primary.links)
    expect_drawn(tab, "secondary", route.secondary.links)


def test_a_circuit_that_is_down_looks_down_though_its_route_is_protected(visit, site, tab):
    provide(site.bench, ACME)
    details = visit("circuit=acme")
    expect(details.locator(".heading .green")).to_have_count(1)
    broken = view(site.bench, "acme")._replace(state="pending", is_joined=False, problem=MARKUP)
    site.staged["services"] = (broken,)
    expect(details.locator(".heading .badge")).to_have_text("down")
    expect(rows(tab).locator(".badge")).to_have_text(["down"])
    expect(details).to_contain_text(re.compile("not joined.*nothing, as it is down"))
    expect(tab).to_have_title("1 circuit down · twinpath")
    open_list(tab, "Routes")
    expect(tab.locator("#caption")).to_contain_text("1 route of circuit acme")
    expect(rows(tab)).to_contain_text(["circuit down"])
    expect(rows(tab).locator(".red")).to_have_count(1)
    rows(tab).click()
    expect(details).to_contain_text(f"Its circuit is down: {MARKUP}")
    expect(tab.locator("main img")).to_have_count(0)


@pytest.mark.parametrize("service", [circuit("x", "4:7", "4:8"), segment("x", "4:7", "4:8")])
def test_what_cannot_be_observed_is_not_shown_as_sound(visit, site, tab, service):
    provide(site.bench, service)
    site.staged["services"] = (view(site.bench, "x")._replace(verified=False),)
    kind = service.key.kind
    expect(visit(f"{kind}=x")).to_contain_text("Unverified")
    expect(rows(tab)).to_contain_text(["unverified"])
    expect(tab.locator("#totals")).to_contain_text(f"1 {kind} unverified")
    expect(tab.locator("#list .green, .heading .green")).to_have_count(0)


def test_choosing_a_segment_shows_its_switches_tree_routes_and_hosts(visit, site, tab):
    provide(site.bench, RED)
    talk(site, "1:8", "5:8/30")
    details = visit("segment=red")
    ends = ["Ada:8 served", "Cel:8/untagged served", "Eck:8/30 served"]
    expect(listed(tab, "Ends")).to_have_text(ends)
    expect(tab.locator("#map .end")).to_contain_text(["Ada", "Cel", "Eck"])
    expect_drawn(tab, "tree", view(site.bench, "red").tree)
    expect(tab.locator("#legend")).to_contain_text("flood tree")
    expect(details).to_contain_text(re.compile("1 partial.*but not one of what is shared"))
    expect(listed(tab, "Hosts")).to_contain_text(["01 on Ada:8", "02 on Eck:8"])
    open_list(tab, "Routes")
    expect(rows(tab).locator(".title")).to_have_text(["segment red: Ada ↔ Eck"])


def test_segments_are_listed_worst_first_and_installed_is_not_taken_for_sound(visit, site, tab):
    looped, cut = segment("looped", "1:9", "2:9"), segment("cut", "1:6", "3:6")
    provide(site.bench, RED, looped, cut, segment("wait", "2:7", "9:1"))
    talk(site, "1:6", "3:6")
    services = [view(site.bench, name) for name in ("red", "looped", "cut", "wait")]
    served, other = services[1].ends
    ends = served, other._replace(state="blocked", problem="it loops")
    services[1] = services[1]._replace(ends=ends, problem="it loops")
    routes = (route_of(site.bench, "cut")._replace(protection="down", survives=0),)
    site.staged.update(services=services, routes=routes)
    visit("segment=looped")
    expect(rows(tab).locator(".title")).to_contain_text(["cut", "wait", "looped", "red"])
    expect(rows(tab).first).to_contain_text("1 route down")
    expect(rows(tab).filter(has=tab.locator(".green"))).to_contain_text(["red 3 ends"])
    expect(tab.locator("#list .green")).to_have_count(1)
    expect(listed(tab, "Ends")).to_have_text(["Bor:9 blocked", "Ada:9 served"])
    expect(tab.locator("#totals a")).to_have_text(
        ["1 segment not installed", "1 segment with a problem"]
    )


def test_a_switch_shows_who_claims_its_ports_and_the_segments_of_its_hosts(visit, site, tab):
    site.bench.configure(switches={**site.bench.settings.switches, 1: SwitchSettings(MARKUP)})
    provide(site.bench, ACME, RED)
    send(site.bench, "1:8", 9)
    send(site.bench, "1:7/999")
    site.bench.run(site.bench.settings.timers.audit_interval + 1)
    details = visit(f"switch={ADA}")
    expect(listed(tab, "Claimed ports")).to_have_text(
        [
            "Port 7 is claimed by circuit acme; the port dropped 1 unclaimed frame",
            "Port 8 is claimed by segment red",
        ]
    )
    expect(details.locator("dl")).to_contain_text(re.compile("Edge ports1$"))
    hosts = ["on port 1, in the default segment", "09 on port 8, in segment red"]
    expect(listed(tab, "Hosts")).to_contain_text(hosts)
    listed(tab, "Hosts").get_by_role("link", name="red").click()
    expect(listed(tab, "Ends").first).to_contain_text(f"{MARKUP}:8")
    expect(tab.locator("main img")).to_have_count(0)
    for words, found in (("00:00:0a", 0), ("00:00:09", 1)):
        tab.get_by_role("searchbox").fill(words)
        expect(rows(tab)).to_have_count(found)


def test_a_part_that_no_route_uses_is_not_called_idle_if_a_service_needs_it(visit, site):
    provide(site.bench, circuit("local", "4:7", "4:8"), RED)
    site.staged["routes"] = ()
    expect(visit(f"switch={DUN}")).to_contain_text("would cut off the ends of circuits")
    expect(visit(f"link={site.bench.link(3, 5)}")).to_contain_text("the floods of a segment do")


def test_two_thousand_circuits_can_all_be_reached(visit, site, tab):
    provide(site.bench, ACME)
    model, route = view(site.bench, "acme"), route_of(site.bench, "acme")
    services, routes = [], []
    for number in range(1, 2001):
        key = ServiceKey("circuit", f"c{number}", number)
        routes.append(route._replace(key=route.key._replace(service=key)))
        service = circuit(key.name, f"1:7/{number}", f"3:7/{number}")
        ends = tuple(old._replace(end=new) for old, new in zip(model.ends, service.ends))
        services.append(
            model._replace(
                service=service, ends=ends, route=routes[-1].key, is_joined=number != 1234
            )
        )
    site.staged.update(services=services, routes=routes)
    details = visit(f"switch={ADA}")
    expect(listed(tab, "Claimed ports")).to_contain_text([re.compile("c1234.* and 1,996 more")])
    open_list(tab, "Circuits")
    expect(tab.locator("#caption")).to_contain_text("2,000 circuits")
    expect(rows(tab).first).to_contain_text("downc1234")
    assert rows(tab).count() < 50, "only the rows in view should be built"
    tab.get_by_role("listbox").press("End")
    expect(details.locator("h2")).to_have_text("Circuit c2000")
    expect(tab.get_by_role("option", selected=True)).to_be_in_viewport()
