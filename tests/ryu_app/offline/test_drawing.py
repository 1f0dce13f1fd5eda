from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.answer import Answer
from ryu_app.offline.drawing import draw
from ryu_app.offline.load_drawing import draw_loads
from ryu_app.offline.survey import Survey


def picture(inventory, source, target):
    ends = [inventory.dpids[str(node)] for node in (source, target)]
    answer = Answer.solve(inventory, inventory.router(Policy(), None), *ends)
    return ElementTree.fromstring(draw(answer, Policy()))


def drawn(svg, tag, role=None):
    """The shapes on the map, by their titles."""
    shapes = svg.findall(f"{{*}}svg/{{*}}{tag}")
    return {s[0].text: s for s in shapes if role is None or role in s.get("class").split()}


def dots(svg, role=None):
    circles = drawn(svg, "circle", role)
    return {name: complex(float(c.get("cx")), float(c.get("cy"))) for name, c in circles.items()}


def placed(graph, places):
    nx.set_node_attributes(graph, dict(zip(graph, places)), "position")
    return graph


def test_the_paths_and_what_they_share_are_marked(inventory_of):
    svg = picture(inventory_of(nx.lollipop_graph(3, 1)), 0, 3)
    assert svg[0].text == "0 to 3: partial, cost 4"
    assert list(drawn(svg, "path", "primary")) == ["0 - 2: 1"]
    assert list(drawn(svg, "path", "secondary")) == ["0 - 1: 1", "1 - 2: 1"]
    assert [*drawn(svg, "path", "shared"), *dots(svg, "shared")] == ["2 - 3: 1", "2"]


def test_names_stay_text(inventory_of):
    name = '</text><script>"&'
    graph = nx.Graph([(name, "b\x01", {"srlg": ["<b>\x02"]})])
    svg = picture(inventory_of(graph), name, "b\x01")
    assert name in [text.text for text in svg.findall(".//{*}text")]
    assert not svg.findall(".//{*}script") + svg.findall(".//{*}b")


def test_north_is_up_and_the_pacific_stays_in_one_piece(inventory_of):
    graph = placed(
        nx.cycle_graph(["Tokyo", "Sydney", "Seattle"]), [(140, 36), (151, -34), (-122, 48)]
    )
    at = dots(picture(inventory_of(graph), "Tokyo", "Seattle"))
    assert at["Tokyo"].real < at["Sydney"].real < at["Seattle"].real
    assert at["Seattle"].imag < at["Tokyo"].imag < at["Sydney"].imag


def test_a_node_without_coordinates_is_marked_and_hides_no_link(inventory_of):
    svg = picture(inventory_of(placed(nx.lollipop_graph(3, 1), [(0, 40), (9, 40), (5, 50)])), 0, 3)
    assert list(dots(svg, "invented")) == ["3"]
    assert abs(dots(svg)["3"] - dots(svg)["2"]) > 20


def test_parallel_links_are_drawn_apart(inventory_of):
    svg = picture(inventory_of(nx.MultiGraph([(0, 1)] * 3)), 0, 1)
    assert len({path.get("d") for path in drawn(svg, "path").values()}) == 3


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(2),
        placed(nx.cycle_graph(4), [(8, 47)] * 4),
        placed(nx.path_graph(3), [(8, 45), (8, 46), (8, 47)]),
        placed(
            nx.cycle_graph(8), [(x + n / 10, 40 + n % 2 / 10) for x in (-70, 9) for n in range(4)]
        ),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 9)),
    ],
    ids=["no path", "one place", "one meridian", "two clusters", "large"],
)
def test_the_route_is_on_the_page_with_its_switches_apart_and_its_ends_named(inventory_of, graph):
    last = len(graph) - 1
    svg = picture(inventory_of(graph), 0, last)
    page, route = svg.find("{*}svg"), dots(svg, "on").values()
    assert all(0 < at.real < 1000 and 0 < at.imag < int(page.get("height")) for at in route)
    assert min(abs(one - other) for one, other in combinations(route, 2)) > 16
    assert {"0", str(last)} <= {text.text for text in page.findall("{*}text")}


def test_a_large_network_is_drawn_only_around_the_route(inventory_of):
    svg = picture(inventory_of(nx.circular_ladder_graph(1500)), 0, 1)
    assert len(dots(svg)) == 204
    assert all(min(int(name) % 1500, -int(name) % 1500) < 55 for name in dots(svg))
    assert "of 3,000" in "".join(svg.itertext())


def plan_picture(whole, capacity=None, without=()):
    gone = whole.find_parts(without)
    capacities = dict.fromkeys(whole.link_names, capacity) if capacity else {}
    survey = Survey(whole.without(gone), Policy(), capacities=capacities)
    list(survey.run())
    return ElementTree.fromstring(draw_loads(survey, whole, gone))


def test_a_plan_is_drawn_by_load_with_what_is_overloaded_proposed_and_gone(inventory_of):
    svg = plan_picture(inventory_of(nx.path_graph(5)), 3.5, ["4"])
    assert svg[0].text == "0 of 6 pairs protected, 1 link overloaded"
    widths = [float(path.get("stroke-width")) for path in drawn(svg, "path", "working").values()]
    assert widths == [13.5, 13.5, 18]
    assert list(drawn(svg, "path", "over")) == ["1 - 2: working 4, shared spare 0, peak 4 of 3.5"]
    assert list(drawn(svg, "path", "new")) == ["0 - 3: would protect 6 pairs"]
    assert [*drawn(svg, "path", "gone"), *dots(svg, "gone")] == ["3 - 4: left out", "4"]


def test_names_stay_text_in_a_plan(inventory_of):
    name = '</text><script>"&'
    graph = nx.path_graph([name, "b\x01", "c", "<b>"])
    svg = plan_picture(inventory_of(graph), without=["<b>"])
    assert name in [text.text for text in svg.findall(".//{*}text")]
    assert not svg.findall(".//{*}script") + svg.findall(".//{*}b")


@pytest.mark.parametrize("size", [1, 2])
def test_a_plan_with_no_load_is_drawn(inventory_of, size):
    assert len(dots(plan_picture(inventory_of(nx.empty_graph(size))))) == size
