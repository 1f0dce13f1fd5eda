"""What the drawings share: the SVG page, and how places, links and names go onto it.

Every word from a file passes through `escape` here, so that it stays text.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from html import escape

from topology.formats.errors import printable

WIDTH, TALLEST = 1000, 700
_MARGIN, _TOP = 80, 96
_STYLE = """
text { font: 12px Helvetica, Arial, sans-serif; fill: #57606a }
path { fill: none; stroke: #c9d1d9; stroke-linecap: round }
circle { fill: #8c959f; stroke: #fff }
.title { font-size: 19px; font-weight: bold; fill: #1f2328 }
.name { paint-order: stroke; stroke: #fff; stroke-width: 3; stroke-linejoin: round }
circle.invented { fill: #fff; stroke: #57606a; stroke-width: 1.5 }
"""


def page(
    title: str,
    style: str,
    legend: Iterable[str],
    shapes: Iterable[str],
    height: int,
    notes: Iterable[str],
) -> str:
    """`height` is that of the map, which holds `shapes`."""
    lines = [line for note in notes for line in textwrap.wrap(note, 140)]
    below = _TOP + height + 24
    whole = below + 16 * len(lines)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{WIDTH}" height="{whole}" '
        f'viewBox="0 0 {WIDTH} {whole}">',
        f"{_title(title)}<style>{_STYLE}{style}</style>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(24 + 36j, title, "title"),
        *legend,
        f'<svg y="{_TOP}" width="{WIDTH}" height="{height}">',
        *shapes,
        "</svg>",
        *[text(complex(24, below + 16 * row), line) for row, line in enumerate(lines)],
        "</svg>\n",
    ]
    return "\n".join(parts)


def legend(lines: Iterable[tuple[str, str]], dots: Iterable[tuple[str, str]]) -> list[str]:
    """Each key is a class and what it means."""
    parts, x, y = [], 26, 64
    for is_line, keys in ((True, lines), (False, dots)):
        for classes, words in keys:
            indent = 43 if is_line else 12
            if x + indent + 6 * len(words) > WIDTH:
                x, y = 26, y + 20
            if is_line:
                parts.append(f'<path class="key {classes}" d="M{x} {y}h33"/>')
            else:
                parts.append(f'<circle class="{classes}" cx="{x}" cy="{y}" r="4"/>')
            parts.append(text(complex(x + indent, y + 4), words))
            x += indent + 30 + 6 * len(words)
    return parts


def fit(places: dict[int, complex], focus: Iterable[int]) -> tuple[dict[int, complex], int]:
    """Places on a page that shows all of `focus`, and the height of that page."""
    xs, ys = zip(*[(places[switch].real, places[switch].imag) for switch in focus])
    wide, tall = max(xs) - min(xs), max(ys) - min(ys)
    centre = complex(max(xs) + min(xs), max(ys) + min(ys)) / 2
    span = max(wide / (WIDTH - 2 * _MARGIN), tall / (TALLEST - _MARGIN))
    # The switches in focus may all stand in one place.
    span = span or max(abs(place - centre) for place in places.values()) / WIDTH or 1
    height = max(round(tall / span) + _MARGIN, 200)
    middle = complex(WIDTH, height) / 2
    return {switch: (place - centre) / span + middle for switch, place in places.items()}, height


def line(
    one: complex, other: complex, ordinal: int, classes: str, about: str, width: float | None = None
) -> str:
    """A link. Parallel ones have an `ordinal` from 1, and bow out to either side in turn."""
    side = (ordinal + 1) // 2 * (1 if ordinal % 2 else -1)
    bend = (one + other) / 2 + (other - one) * 1j * side * 20 / max(abs(other - one), 100)
    wide = "" if width is None else f' stroke-width="{width:.1f}"'
    return (
        f'<path class="{classes}"{wide} d="M{_xy(one)}Q{_xy(bend)} {_xy(other)}">'
        f"{_title(about)}</path>"
    )


def dot(at: complex, radius: float, classes: str, about: str) -> str:
    return (
        f'<circle class="{classes}" cx="{at.real:.1f}" cy="{at.imag:.1f}" r="{radius}">'
        f"{_title(about)}</circle>"
    )


def text(at: complex, words: str, classes: str = "note", anchor: str = "start") -> str:
    return (
        f'<text class="{classes}" x="{at.real:.1f}" y="{at.imag:.1f}" text-anchor="{anchor}">'
        f"{escape(printable(words))}</text>"
    )


def short(name: str) -> str:
    return name if len(name) <= 28 else name[:27] + "…"


def _title(words: str) -> str:
    return f"<title>{escape(printable(words))}</title>"


def _xy(at: complex) -> str:
    return f"{at.real:.1f} {at.imag:.1f}"
