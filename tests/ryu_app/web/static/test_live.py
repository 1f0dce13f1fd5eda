"""The page in Chromium, served by a controller that runs a network in the lab."""

import re
import signal

import networkx as nx
import pytest
from playwright.sync_api import expect

from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.lab import Lab
from tests.parts import free_port, require, wait_for
from tests.ryu_app.web.static import drawing

pytestmark = pytest.mark.lab

MARKUP = "<img src=x onerror=alert(1)>"
PLACES = {
    "Gdańsk": (18.6, 54.4),
    "Warsaw": (21.0, 52.2),
    "Krakow": (19.9, 50.1),
    "Poznan": (16.9, 52.4),
    MARKUP: None,
}


@pytest.fixture(scope="module")
def lab():
    """A ring of four, and a fifth switch on a single link."""
    graph = nx.Graph()
    graph.add_nodes_from((name, {"position": position}) for name, position in PLACES.items())
    nx.add_path(graph, ["Gdańsk", "Warsaw", "Krakow"], cost=3)
    graph.add_edge("Gdańsk", "Poznan", cost=4)
    graph.add_edge("Poznan", "Krakow", cost=5)
    graph.add_edge("Krakow", MARKUP, cost=1, srlg=["<b>duct"])
    with Lab(graph, config={"timers": {"takeover": 1.0, "hold_down": 1.5}}) as lab:
        lab.warm_up(lab.pairs())
        yield lab


@pytest.fixture
def page(lab, tab):
    lab.settle()
    tab.goto(lab.controller.url)
    expect(tab.locator("#map .switch")).to_have_count(5)
    return tab


@pytest.fixture
def spare(lab):
    """Starts further controllers, which no switch connects to."""
    started = []

    def start(name, **settings):
        started.append(Controller(lab.folder, name, DEFAULT_COMMAND, free_port(), free_port()))
        started[-1].configure(**settings)
        started[-1].start()
        return started[-1]

    yield start
    for controller in started:
        controller.kill()


def rows(page):
    return page.get_by_role("option")


def states(page):
    return rows(page).locator(".badge")


def test_routes_are_counted_and_listed_worst_first(page):
    expect(states(page)).to_have_text(["unprotected"] + 3 * ["partial"] + 6 * ["protected"])
    counts = ["6 routes protected", "3 routes partial", "1 route unprotected", "0 routes down"]
    expect(page.locator("#protections button")).to_have_text(counts)
    expect(page.locator("#role")).to_have_text("single controller")
    expect(page).to_have_title("1 route unprotected · twinpath")
    shapes = {each.get_attribute("href") for each in page.locator("#protections use").all()}
    assert len(shapes) == 4, "colour alone must not tell the states apart"


def test_a_search_or_a_count_narrows_the_list(page):
    page.get_by_role("searchbox").fill("KRAK gdansk")
    expect(rows(page).locator(".title")).to_have_text(["Gdańsk ↔ Krakow"])
    page.get_by_role("searchbox").fill("protected")
    expect(states(page)).to_have_text(6 * ["protected"])
    page.get_by_role("button", name="3 routes partial").click()
    expect(states(page)).to_have_text(3 * ["partial"])


def test_the_map_is_geographic_and_finds_room_for_a_switch_without_a_position(page):
    drawn = drawing.switches(page)
    placed = [name for name in PLACES if PLACES[name]]
    assert sorted(placed, key=lambda name: drawn[name].x) == sorted(placed, key=PLACES.get)
    from_north = sorted(placed, key=lambda name: drawn[name].y)
    assert from_north == ["Gdańsk", "Poznan", "Warsaw", "Krakow"]
    expect(page.locator("#map .guessed")).to_have_text(f"{MARKUP}: connected")
    expect(page.locator("#map .name")).to_have_count(5)
    assert drawing.collisions(page) == []


def test_choosing_a_route_draws_both_paths_with_their_lengths_and_cost(lab, page):
    rows(page).filter(has_text="Gdańsk ↔ Krakow").click()
    page.reload()  # the choice is in the address
    paths = page.locator("#details tr")
    expect(paths).to_have_text(
        [re.compile("Primary6Gdańsk.*Warsaw.*Krakow"), re.compile("Secondary9Gdańsk.*Poznan")]
    )
    expect(page.locator("#details")).to_contain_text("12 = 9 + 0.5 × 6")
    for role, via in (("primary", "Warsaw"), ("secondary", "Poznan")):
        links = [drawing.link(page, lab.link(end, via).id) for end in ("Gdańsk", "Krakow")]
        curves = "".join(each.locator(".line").get_attribute("d") for each in links)
        expect(page.locator(f"#map .path.{role}")).to_have_attribute("d", curves)
    expect(page.locator("#map .primary")).to_have_css("stroke-dasharray", "none")
    expect(page.locator("#map .secondary")).not_to_have_css("stroke-dasharray", "none")
    assert sorted(page.locator("#map .cost").all_text_contents()) == ["3", "3", "4", "5"]


def test_choosing_a_link_or_switch_shows_what_its_failure_would_hit(lab, page):
    impact = page.locator("#details .impact li")
    drawing.click_link(page, lab.link("Gdańsk", "Warsaw").id)
    expect(impact).to_contain_text(["No route is cut off", "4 routes fail over", "5 routes lose"])
    expect(states(page)).to_have_text(4 * ["fails over"] + 5 * ["loses secondary"])
    drawing.click_link(page, lab.link("Krakow", MARKUP).id)
    expect(impact).to_have_text(["4 routes are cut off"])
    page.locator("#details").get_by_role("link", name="Krakow").click()
    expect(impact).to_contain_text(["3 routes are cut off", "4 routes end here", "3 routes lose"])


def test_names_stay_text(page):
    expect(page.locator("#details")).to_contain_text(MARKUP)
    page.get_by_role("link", name="<b>duct").click()
    expect(page.locator("#details h2")).to_have_text("Risk group <b>duct")
    expect(rows(page).first).to_contain_text(MARKUP)
    assert page.locator("main img, main h2 b").count() == 0


def test_the_keyboard_alone_finds_a_route_and_moves_the_map(page):
    page.keyboard.type("/warsaw protected")
    for key in ("Enter", "End", "ArrowUp"):
        page.keyboard.press(key)
    expect(page.locator("#details h2")).to_have_text("Warsaw ↔ Krakow")
    page.keyboard.press("Escape")
    expect(page.locator("#map .path")).to_have_count(0)

    home = drawing.switches(page)["Gdańsk"]
    page.locator("#map").press("ArrowLeft")
    wait_for(lambda: drawing.switches(page)["Gdańsk"].x > home.x + 50, "a pan")
    page.locator("#map").press("+")
    wait_for(lambda: drawing.switches(page)["Gdańsk"].y < home.y - 50, "a zoom")
    page.locator("#map").press("0")
    wait_for(lambda: drawing.switches(page)["Gdańsk"] == home, "the whole map")


def test_the_theme_follows_the_system_until_one_is_chosen(page):
    body = page.locator("body")
    light = body.evaluate("body => getComputedStyle(body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    expect(body).not_to_have_css("background-color", light)
    page.get_by_role("button", name="Light").click()
    page.reload()
    expect(body).to_have_css("background-color", light)


def test_a_cut_and_its_repair_show_without_a_reload_and_move_no_switch(lab, page):
    link, before = lab.link("Gdańsk", "Warsaw"), drawing.switches(page)
    rows(page).filter(has_text="Gdańsk ↔ Krakow").click()
    link.cut()
    try:
        expect(drawing.link(page, link.id)).to_have_class("link down")
        expect(page.locator('#map use[href="#shape-bad"]')).to_have_count(1)
        expect(states(page)).to_have_text(10 * ["unprotected"])
        expect(page.locator("#details tr").first).to_have_text(re.compile("Primary9Gdańsk.*Poznan"))
        expect(page.locator("#events")).to_contain_text(re.compile("Gdańsk.*Warsaw.*down"))
        page.keyboard.press("Escape")
        wait_for(lambda: drawing.switches(page) == before, "every switch to be where it was")
    finally:
        link.repair()
    expect(page.locator("#protections")).to_contain_text("6 routes protected")


def test_a_drained_link_is_marked_and_hits_nothing(lab, page):
    link = lab.link("Gdańsk", "Poznan")
    drain = lab.controller.api("drains", "POST", {"link": ["Gdańsk", "Poznan"]})
    try:
        expect(drawing.link(page, link.id)).to_have_class("link drained")
        expect(page.locator('#map use[href="#shape-closed"]')).to_have_count(1)
        drawing.click_link(page, link.id)
        expect(page.locator("#details")).to_contain_text("No route uses it")
    finally:
        lab.controller.api(f"drains/{drain['id']}", "DELETE")
    expect(page.locator("#protections")).to_contain_text("6 routes protected")


def test_the_page_says_when_the_controller_is_gone_and_recovers_by_itself(lab, page):
    lab.controller.stop(signal.SIGKILL)
    try:
        expect(page.locator("#notice")).to_contain_text(re.compile("not answering.*as it was at"))
        expect(page.locator("#role")).to_have_text("no contact")
        expect(page.locator("#map .switch")).to_have_count(5)
    finally:
        lab.controller.start()
    expect(page.locator("#notice")).to_be_empty()


def test_a_request_that_hangs_counts_as_no_answer(page):
    page.add_init_script("const real = AbortSignal.timeout; AbortSignal.timeout = () => real(200)")
    page.route("**/api/v1/status", lambda request: None)
    page.reload()
    expect(page.locator("#notice")).to_contain_text("not answering")


def test_a_token_is_asked_for_and_kept_for_the_tab(spare, tab, lab):
    token = "0123456789abcdef0123456789abcdef"
    (lab.folder / "token").write_text(token)
    tab.goto(spare("guarded", token_file=str(lab.folder / "token")).url)
    tab.get_by_label("Bearer token").fill("wrong")
    tab.keyboard.press("Enter")
    expect(tab.locator("#refusal")).to_contain_text("refused")
    tab.get_by_label("Bearer token").fill(f" {token} ")
    tab.keyboard.press("Enter")
    expect(tab.locator("#role")).to_have_text("single controller, not ready")
    tab.reload()
    expect(tab.locator("#map")).to_have_text("No switches to show")
    expect(tab.get_by_label("Bearer token")).to_be_hidden()


def test_the_role_shows_with_no_leader_as_a_standby_and_after_a_takeover(spare, tab, lab):
    require("etcd")
    etcd = EtcdCluster(lab.folder / "etcd", size=1)
    east = spare("east", etcd={"urls": list(etcd.urls), "name": "east"})
    tab.goto(east.url)
    expect(tab.locator("#notice")).to_contain_text("knows of no leader")
    expect(tab).to_have_title("no leader · twinpath")
    with etcd:
        expect(tab.locator("#role")).to_contain_text("leader")
        tab.goto(spare("west", etcd={"urls": list(etcd.urls), "name": "west"}).url)
        expect(tab.locator("#role")).to_have_text("standby")
        expect(tab.locator("#notice")).to_contain_text(east.api("status")["leader"])
        expect(tab.get_by_role("button", name="0 routes down")).to_be_hidden()
        east.stop()
        expect(tab.locator("#role")).to_contain_text("leader")
        expect(tab.locator("#notice")).to_be_empty()
        expect(tab.get_by_role("button", name="0 routes down")).to_be_visible()
