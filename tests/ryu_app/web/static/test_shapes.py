"""The page on networks too large or too odd for a quick lab.

The controller serves the page; its answers about the network are replaced on the way.
"""

import math
from itertools import combinations

import networkx as nx
import pytest
from playwright.sync_api import expect

from mininet_scenarios import topologies
from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.settings import Policy, Settings, SwitchSettings
from ryu_app.domain.snapshot import (
    Exposure,
    LinkView,
    PathView,
    PortView,
    RouteKey,
    RouteView,
    SwitchView,
)
from ryu_app.web import views
from tests.parts import free_port, wait_for
from tests.ryu_app.web.static import drawing
from topology import Router


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controller")
    controller = Controller(folder, "page", DEFAULT_COMMAND, free_port(), free_port())
    try:
        controller.start()
        yield controller
    finally:
        controller.kill()


@pytest.fixture
def show(controller, tab):
    def show(graph, routed=False):
        topology, cabled = describe(graph)
        routes = {"routes": list(all_routes(cabled)) if routed else []}
        tab.route("**/api/v1/topology", lambda request: request.fulfill(json=topology))
        tab.route("**/api/v1/routes", lambda request: request.fulfill(json=routes))
        tab.goto(controller.url)
        expect(tab.locator("#map .switch")).to_have_count(len(graph))
        return topology

    return show


def describe(graph):
    """The topology as the API would write it, and a graph whose edge keys are its links."""
    dpids = {name: dpid for dpid, name in enumerate(graph, 1)}
    cabled, links = nx.MultiGraph(), []
    for index, (a, b) in enumerate(graph.edges(), 1):
        link = Link.between(PortId(dpids[a], 2 * index), PortId(dpids[b], 2 * index + 1))
        cabled.add_edge(dpids[a], dpids[b], key=link)
        links.append(views.link(LinkView(link, "up", 1, frozenset(), False, True)))
    switches = []
    for name, details in graph.nodes(data=True):
        ports = (PortView(1, "eth1", "edge", True, "edge"),) if details.get("hosts", 1) else ()
        named = Settings(switches={dpids[name]: SwitchSettings(name, details.get("position"))})
        switches.append(views.switch(SwitchView(dpids[name], True, ports, 0, 0, 0), named))
    return {"switches": switches, "links": links}, cabled


def all_routes(cabled):
    router = Router(cabled)
    for src, dst in combinations(sorted(cabled), 2):
        pair = router.pair(src, dst)
        paths = [
            PathView(path.nodes, tuple(key for *_, key in path.edges), path.length)
            for path in (pair.primary, pair.secondary)
        ]
        figures = (pair.cost, pair.lower_bound, pair.optimal, (1, 2), 2, True, None, 0, 0)
        key = RouteKey(src, dst, Policy())
        yield views.route(RouteView(key, "protected", *paths, Exposure(), *figures))


def test_thousands_of_routes_on_a_hundred_switches_can_all_be_reached(show, tab):
    show(topologies.grid(10, 10), routed=True)
    expect(tab.locator("#caption")).to_contain_text("4,950 routes")
    assert tab.get_by_role("option").count() < 50, "only the rows in view should be built"
    tab.get_by_role("listbox").press("End")
    expect(tab.get_by_role("option", selected=True)).to_contain_text("s99 ↔ s100")
    expect(tab.get_by_role("option", selected=True)).to_be_in_viewport()
    tab.keyboard.press("Escape")
    expect(tab.locator("#map .name")).to_have_count(100)
    assert drawing.collisions(tab) == []


def test_a_route_on_a_crowded_map_is_shown_close_up_until_the_map_is_fitted(show, tab):
    def span():
        drawn = drawing.switches(tab)
        return round(math.dist(drawn["s48"][1:3], drawn["s49"][1:3]))

    show(topologies.grid(7, 7), routed=True)
    whole = span()
    tab.goto(f"{tab.url}#route={48:016x}-{49:016x}/{Policy()}")
    expect(tab.get_by_role("option", selected=True)).to_be_in_viewport()
    wait_for(lambda: span() > 3 * whole, "a close-up")
    expect(tab.locator("#map .name.lit")).to_have_count(4)
    tab.get_by_role("button", name="Fit").click()
    wait_for(lambda: span() == whole, "the whole map")


def test_the_automatic_layout_is_the_same_on_every_visit(show, tab):
    show(topologies.load("gabriel/100/0"))
    first = drawing.switches(tab)
    assert drawing.collisions(tab) == []
    tab.reload()
    wait_for(lambda: drawing.switches(tab) == first, "the same layout")


def test_a_crowded_map_drops_labels_rather_than_overlap_and_zoom_brings_them_back(show, tab):
    show(topologies.load("topozoo/TataNld"))
    assert drawing.collisions(tab) == []
    labelled = set(tab.locator("#map .name").all_text_contents())
    assert len(labelled) > 50
    hidden = next(box for name, box in drawing.switches(tab).items() if name not in labelled)
    tab.mouse.move(hidden.x, hidden.y)
    tab.mouse.wheel(0, -900)
    expect(tab.locator("#map .name", has_text=hidden.name.partition(":")[0])).to_be_visible()


def test_parallel_links_and_a_loop_at_one_site_can_each_be_chosen(show, tab):
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("a", "b"), ("a", "a"), ("b", "twin")])
    nx.set_node_attributes(graph, {"a": (0, 50), "b": (5, 50), "twin": (5, 50)}, "position")
    links = show(graph)["links"]
    assert drawing.collisions(tab) == []
    for link in links[:4]:
        drawing.click_link(tab, link["id"])
        expect(drawing.link(tab, link["id"])).to_have_class("link up lit")


def test_a_pacific_network_is_not_split_at_the_date_line(show, tab):
    places = {"Tokyo": (139.7, 35.7), "Honolulu": (-157.9, 21.3), "Seattle": (-122.3, 47.6)}
    graph = nx.path_graph(places)
    nx.set_node_attributes(graph, places, "position")
    show(graph)
    drawn = drawing.switches(tab)
    assert drawn["Tokyo"].x < drawn["Honolulu"].x < drawn["Seattle"].x


def test_a_fat_tree_is_drawn_in_rows(show, tab):
    show(topologies.fat_tree(4))
    drawn = drawing.switches(tab)
    [core], [aggregation], [edge] = (
        {round(box.y) for name, box in drawn.items() if name.startswith(tier)}
        for tier in ("core", "agg", "edge")
    )
    assert core < aggregation < edge


def test_islands_and_unnamed_switches_are_all_drawn(show, tab):
    graph = nx.Graph([("a", "b")])
    graph.add_nodes_from(["c", "0000000000000004"])
    show(graph)
    assert sorted(tab.locator("#map .name").all_text_contents()) == ["0x4", "a", "b", "c"]
    assert drawing.collisions(tab) == []


def test_dragging_pans_and_chooses_nothing(show, tab):
    show(topologies.ring(4))
    start = drawing.switches(tab)["s1"]
    tab.mouse.move(start.x, start.y)
    tab.mouse.down()
    tab.mouse.move(start.x + 40, start.y, steps=2)
    tab.mouse.up()
    wait_for(lambda: abs(drawing.switches(tab)["s1"].x - start.x - 40) < 1, "a pan")
    assert "#" not in tab.url
