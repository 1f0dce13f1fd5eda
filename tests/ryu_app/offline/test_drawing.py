from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.answer import Answer
from ryu_app.offline.drawing import draw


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
