"""A route on its network, as an SVG picture that stands alone."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

import networkx as nx

from ryu_app.domain.settings import Policy
from ryu_app.offline import canvas
from ryu_app.offline.answer import Answer, figure
from ryu_app.offline.canvas import TALLEST, WIDTH, fit
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.layout import crowded, lay_out, place_names, spread

_ALL_NAMES = 60  # a larger network is cropped to the route
_NEIGHBOURS = 200  # switches beside the route's own; those further off are not drawn
_FEWEST_IN_VIEW = 24  # so that a short route is seen among them
_MOST_NAMES = 200
_STYLE = """
path { stroke-width: 1.3 }
.name.on { font-weight: bold; fill: #1f2328 }
.primary { stroke: #0072b2; stroke-width: 3.5 }
.secondary { stroke: #e69f00; stroke-width: 3.5; stroke-dasharray: 7 6 }
path.shared { stroke: #cf222e; stroke-width: 5 }
circle.on:not(.invented) { fill: #1f2328 }
circle.shared:not(.invented) { fill: #cf222e }
circle.invented.shared { stroke: #cf222e; stroke-width: 2.5 }
"""


def draw(answer: Answer, policy: Policy, limits: Iterable[str] = ()) -> str:
    """`limits` are sentences for the foot of the page."""
    picture, names = _Picture(answer), answer.inventory.names
    note = f"Policy {policy}."
    if picture.distorted:
        note += " Spread out to fit the names, so not to scale."
    if picture.size < len(names):
        note += f" Only the {picture.size:,} switches nearest the route, of {len(names):,}."
    title = f"{names[answer.source]} to {names[answer.target]}: {answer.protection}"
    if answer.too_long:
        title += ", but too long"
    if answer.route:
        title += f", cost {figure(answer.route.cost)}"
    shapes = [*picture.links(), *picture.switches(), *picture.names()]
    notes = [note, *limits, answer.inventory.network.weight_note]
    return canvas.page(title, _STYLE, picture.legend(), shapes, picture.height, notes)


class _Picture:
    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._inventory = inventory = answer.inventory
        self._shared = answer.shared
        self._paths = dict(reversed(answer.paths.items()))  # the primary wins a link on both
        self._ends = answer.source, answer.target
        passed = [switch for path in self._paths.values() for switch in path.switches]
        self._on = dict.fromkeys([*self._ends, *self._shared.switches, *passed])
        near = _surroundings(inventory, self._on)
        layout = lay_out(inventory.network, set(near))
        self.size = len(layout.places)
        self._invented = {inventory.dpids[node] for node in layout.invented}
        places = {inventory.dpids[node]: place.conjugate() for node, place in layout.places.items()}
        focus: Collection[int] = self._on if len(places) > _ALL_NAMES else places
        if len(near) < len(inventory.names):
            focus = self._on | {inventory.dpids[node]: None for node in near[:_FEWEST_IN_VIEW]}
        self._at, self.height = fit(places, focus)
        self.distorted = crowded([self._at[switch] for switch in self._on])
        if self.distorted:
            self._at, self.height = fit(spread(places, self._on, WIDTH / TALLEST), focus)
        # A link in a risk group that cuts the route is drawn like a shared link.
        used = {link for path in self._paths.values() for link in path.links}
        self._cutting = set(self._shared.links) | {
            view.link
            for view in inventory.links
            if view.link in used and view.srlg.intersection(self._shared.srlg)
        }

    def legend(self) -> list[str]:
        keys = [(role, f"{role} {figure(t.length)}") for role, t in reversed(self._paths.items())]
        if any(self._shared):
            keys.append(("shared", "single point of failure"))
        return canvas.legend(
            keys, [("invented", "no coordinates in the file")] * bool(self._invented)
        )

    def links(self) -> Iterator[str]:
        roles = {link: role for role, path in self._paths.items() for link in path.links}
        roles.update(dict.fromkeys(self._cutting, "shared"))
        for view in sorted(self._inventory.links, key=lambda view: view.link in roles):
            link = view.link
            if all(end.switch in self._at for end in link):
                about = f"{self._inventory.link_names[link]}: {figure(view.cost)}"
                yield canvas.line(
                    self._at[link.a.switch],
                    self._at[link.b.switch],
                    self._inventory.ordinals.get(link, 0),
                    roles.get(link, "link"),
                    ", ".join([about, *sorted(view.srlg)]),
                )

    def switches(self) -> Iterator[str]:
        sets = {"on": self._on, "shared": set(self._shared.switches), "invented": self._invented}
        for switch in sorted(self._at, key=lambda switch: switch in self._on):
            classes = " ".join(name for name, members in sets.items() if switch in members)
            radius = 8 if switch in self._ends else 5 if switch in self._on else 3.5
            yield canvas.dot(self._at[switch], radius, classes, self._inventory.names[switch])

    def names(self) -> Iterator[str]:
        visible = [
            switch
            for switch, at in self._at.items()
            if 0 < at.real < WIDTH and 0 < at.imag < self.height
        ]
        named = dict.fromkeys([*self._on, *(visible if len(visible) <= _ALL_NAMES else ())])
        texts = {
            switch: canvas.short(self._inventory.names[switch])
            for switch in islice(named, _MOST_NAMES)
        }
        lines = [
            (self._at[link.a.switch], self._at[link.b.switch])
            for path in self._paths.values()
            for link in path.links
        ]
        page = complex(WIDTH, self.height)
        for switch, at in place_names(texts, self._at, lines, page, self._ends).items():
            yield canvas.text(
                at, texts[switch], "name on" if switch in self._on else "name", "middle"
            )


def _surroundings(inventory: Inventory, route: Collection[int]) -> list[str]:
    """The file's nodes that are on the route, and then those fewest hops from it."""
    graph = inventory.network.graph
    if len(graph) <= len(route) + _NEIGHBOURS:
        return list(graph)
    on = [node for node, dpid in inventory.dpids.items() if dpid in route]
    layers = nx.bfs_layers(graph.to_undirected(as_view=True), on)
    nearest = (node for layer in layers for node in sorted(layer))
    return list(islice(nearest, len(route) + _NEIGHBOURS))
