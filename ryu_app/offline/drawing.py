"""A route on its network, as an SVG picture that stands alone."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from html import escape

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import Policy
from ryu_app.offline.answer import Answer, figure
from ryu_app.offline.layout import lay_out, place_names, spread
from topology.formats.errors import printable

_WIDTH, _TALLEST, _MARGIN, _TOP = 1000, 700, 80, 96
_ALL_NAMES = 60  # a larger network is cropped to the route
_STYLE = """
text { font: 12px Helvetica, Arial, sans-serif; fill: #57606a }
path { fill: none; stroke: #c9d1d9; stroke-width: 1.3; stroke-linecap: round }
circle { fill: #8c959f; stroke: #fff }
.title { font-size: 19px; font-weight: bold; fill: #1f2328 }
.name { paint-order: stroke; stroke: #fff; stroke-width: 3; stroke-linejoin: round }
.name.on { font-weight: bold; fill: #1f2328 }
.primary { stroke: #0072b2; stroke-width: 3.5 }
.secondary { stroke: #e69f00; stroke-width: 3.5; stroke-dasharray: 7 6 }
path.shared { stroke: #cf222e; stroke-width: 5 }
circle.on { fill: #1f2328 }
circle.shared { fill: #cf222e }
circle.invented { fill: #fff; stroke: #57606a; stroke-width: 1.5 }
circle.invented.shared { stroke: #cf222e; stroke-width: 2.5 }
"""


def draw(answer: Answer, policy: Policy) -> str:
    picture = _Picture(answer)
    scale = " Spread out to fit the names, so not to scale." if picture.distorted else ""
    notes = [f"Policy {policy}.{scale}", *textwrap.wrap(answer.inventory.network.weight_note, 140)]
    bottom = _TOP + picture.height
    height = bottom + 24 + 16 * len(notes)
    names = answer.inventory.names
    title = f"{names[answer.source]} to {names[answer.target]}: {answer.protection}"
    if answer.route:
        title += f", cost {figure(answer.route.cost)}"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(24 + 36j, title, "title"),
        *picture.legend(),
        f'<svg y="{_TOP}" width="{_WIDTH}" height="{picture.height}">',
        *picture.links(),
        *picture.switches(),
        *picture.names(),
        "</svg>",
        *[_text(complex(24, bottom + 24 + 16 * row), note) for row, note in enumerate(notes)],
        "</svg>\n",
    ]
    return "\n".join(parts)


class _Picture:
    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._inventory = inventory = answer.inventory
        self._shared = answer.shared
        self._paths = dict(reversed(answer.paths.items()))  # the primary wins a link on both
        self._ends = answer.source, answer.target
        passed = [switch for path in self._paths.values() for switch in path.switches]
        self._on = dict.fromkeys([*self._ends, *self._shared.switches, *passed])
        layout = lay_out(inventory.network)
        self._invented = {inventory.dpids[node] for node in layout.invented}
        places = {inventory.dpids[node]: place.conjugate() for node, place in layout.places.items()}
        focus = self._on if len(places) > _ALL_NAMES else places
        self._at, self.height = _fit(places, focus)
        self.distorted = _crowded([self._at[switch] for switch in self._on])
        if self.distorted:
            self._at, self.height = _fit(spread(places, self._on, _WIDTH / _TALLEST), focus)
        # A link in a risk group that cuts the route is drawn like a shared link.
        used = {link for path in self._paths.values() for link in path.links}
        self._cutting = set(self._shared.links) | {
            view.link
            for view in inventory.links
            if view.link in used and view.srlg.intersection(self._shared.srlg)
        }

    def legend(self) -> Iterator[str]:
        keys = [(role, f"{role} {figure(t.length)}") for role, t in reversed(self._paths.items())]
        if any(self._shared):
            keys.append(("shared", "single point of failure"))
        x = 26
        for role, words in keys:
            yield f'<path class="{role}" d="M{x} 64h33"/>'
            yield _text(complex(x + 43, 68), words)
            x += 70 + 7 * len(words)
        if self._invented:
            yield f'<circle class="invented" cx="{x}" cy="64" r="4"/>'
            yield _text(complex(x + 12, 68), "no coordinates in the file")

    def links(self) -> Iterator[str]:
        roles = {link: role for role, path in self._paths.items() for link in path.links}
        roles.update(dict.fromkeys(self._cutting, "shared"))
        for view in sorted(self._inventory.links, key=lambda view: view.link in roles):
            link = view.link
            one, other = self._at[link.a.switch], self._at[link.b.switch]
            about = f"{self._inventory.link_names[link]}: {figure(view.cost)}"
            about = printable(", ".join([about, *sorted(view.srlg)]))
            yield (
                f'<path class="{roles.get(link, "link")}" '
                f'd="M{_xy(one)}Q{_xy(self._bend(link, one, other))} {_xy(other)}">'
                f"<title>{escape(about)}</title></path>"
            )

    def switches(self) -> Iterator[str]:
        for switch in sorted(self._at, key=lambda switch: switch in self._on):
            sets = {"on": self._on, "shared": self._shared.switches, "invented": self._invented}
            classes = " ".join(name for name, members in sets.items() if switch in members)
            radius = 8 if switch in self._ends else 5 if switch in self._on else 3.5
            at = self._at[switch]
            yield (
                f'<circle class="{classes}" cx="{at.real:.1f}" cy="{at.imag:.1f}" r="{radius}">'
                f"<title>{escape(self._inventory.names[switch])}</title></circle>"
            )

    def names(self) -> Iterator[str]:
        visible = [
            switch
            for switch, at in self._at.items()
            if 0 < at.real < _WIDTH and 0 < at.imag < self.height
        ]
        named = dict.fromkeys([*self._on, *(visible if len(visible) <= _ALL_NAMES else ())])
        texts = {switch: _short(self._inventory.names[switch]) for switch in named}
        lines = [
            (self._at[link.a.switch], self._at[link.b.switch])
            for path in self._paths.values()
            for link in path.links
        ]
        page = complex(_WIDTH, self.height)
        for switch, at in place_names(texts, self._at, lines, page, self._ends).items():
            yield _text(at, texts[switch], "name on" if switch in self._on else "name", "middle")

    def _bend(self, link: Link, one: complex, other: complex) -> complex:
        """Parallel links bow out to either side in turn."""
        ordinal = self._inventory.ordinals.get(link, 0)
        side = (ordinal + 1) // 2 * (1 if ordinal % 2 else -1)
        return (one + other) / 2 + (other - one) * 1j * side * 20 / max(abs(other - one), 100)


def _fit(places: dict[int, complex], focus: Iterable[int]) -> tuple[dict[int, complex], int]:
    """Places on a page that shows all of `focus`, and the height of that page."""
    xs, ys = zip(*[(places[switch].real, places[switch].imag) for switch in focus])
    wide, tall = max(xs) - min(xs), max(ys) - min(ys)
    centre = complex(max(xs) + min(xs), max(ys) + min(ys)) / 2
    span = max(wide / (_WIDTH - 2 * _MARGIN), tall / (_TALLEST - _MARGIN))
    # The switches in focus may all stand in one place.
    span = span or max(abs(place - centre) for place in places.values()) / _WIDTH or 1
    height = max(round(tall / span) + _MARGIN, 200)
    middle = complex(_WIDTH, height) / 2
    return {switch: (place - centre) / span + middle for switch, place in places.items()}, height


def _crowded(dots: list[complex]) -> bool:
    """Whether too many of them have no room for a name."""
    cramped = sum(sum(abs(dot - other) < 22 for other in dots) > 1 for dot in dots)
    return cramped > max(2, len(dots) / 4)


def _short(name: str) -> str:
    return name if len(name) <= 28 else name[:27] + "…"


def _xy(at: complex) -> str:
    return f"{at.real:.1f} {at.imag:.1f}"


def _text(at: complex, words: str, classes: str = "note", anchor: str = "start") -> str:
    return (
        f'<text class="{classes}" x="{at.real:.1f}" y="{at.imag:.1f}" text-anchor="{anchor}">'
        f"{escape(words)}</text>"
    )
