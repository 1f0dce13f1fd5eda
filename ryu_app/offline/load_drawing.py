"""A whole plan as an SVG picture: a link's width is its load, and its colour how full it gets."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from ryu_app.domain.ids import Link
from ryu_app.offline import canvas
from ryu_app.offline.answer import figure
from ryu_app.offline.inventory import Inventory, Parts
from ryu_app.offline.layout import crowded, lay_out, place_names, spread
from ryu_app.offline.loads import LinkLoad
from ryu_app.offline.survey import Survey
from topology.formats.errors import counted

_MOST_NAMES = 60
_NEARLY_FULL = 0.8
_STYLE = """
.name { fill: #1f2328 }
.key { stroke-width: 5 }
.working { stroke: #0072b2 }
.spare { stroke: #b3d5e8 }
.working.full { stroke: #e69f00 }
.spare.full { stroke: #f7e2b3 }
.working.over { stroke: #cf222e }
.spare.over { stroke: #f1bdc0 }
.idle { stroke-width: 1 }
.new { stroke: #009e73; stroke-width: 2; stroke-dasharray: 7 6 }
path.gone { stroke: #57606a; stroke-width: 1.5; stroke-dasharray: 1 5 }
path.weak { stroke: #1f2328; stroke-width: 1.5; stroke-dasharray: 4 4; stroke-linecap: butt }
circle { fill: #57606a }
circle.weak { fill: #1f2328; stroke: #cc79a7; stroke-width: 3 }
circle.gone { fill: #fff; stroke: #57606a; stroke-width: 1; stroke-dasharray: 2 2 }
"""
_LINES = {
    "working": "working load",
    "spare": "with shared spare",
    "working full": f"over {_NEARLY_FULL:.0%} at its peak",
    "working over": "overloaded at its peak",
    "idle": "unused",
    "weak": "single point of failure",
    "new": "proposed link",
    "gone": "left out",
}
_DOTS = {"weak": "single point of failure", "gone": "left out", "invented": "no coordinates"}


def draw_loads(survey: Survey, whole: Inventory, gone: Parts) -> str:
    """`whole` still has what is `gone`, so that pictures of one network can be compared."""
    picture = _Picture(survey, whole)
    title = f"{survey.protection['protected']:,} of {counted(survey.size, 'pair')} protected"
    if over := survey.loads.overloaded():
        title += f", {counted(len(over), 'link')} overloaded"
    notes = [
        f"Policy {survey.policy}. The widest link stands for {figure(picture.most)} Mbit/s each way"
        + ("." if survey.has_volumes else ", with 1 Mbit/s for each pair."),
        whole.network.weight_note,
    ]
    if picture.distorted:
        notes.append("Spread out to fit the names, so not to scale.")
    if any(gone):
        notes.append(f"Without {whole.spell(gone)}.")
    shapes = [*picture.links(), *picture.switches(), *picture.names()]
    return canvas.page(title, _STYLE, picture.legend(), shapes, picture.height, notes)


class _Picture:
    def __init__(self, survey: Survey, whole: Inventory) -> None:
        self._survey, self._whole = survey, whole
        layout = lay_out(whole.network)
        places = {whole.dpids[node]: place.conjugate() for node, place in layout.places.items()}
        self._at, self.height = canvas.fit(places, places)
        self.distorted = crowded(list(self._at.values()))
        if self.distorted:
            places = spread(places, places, canvas.WIDTH / canvas.TALLEST)
            self._at, self.height = canvas.fit(places, places)
        self._invented = {whole.dpids[node] for node in layout.invented}
        self._loads = sorted(survey.loads.by_link, key=lambda load: (load.overloaded, load.peak))
        self.most = max((load.working + load.spare_shared for load in self._loads), default=0)
        self._widest = 18 if len(places) <= _MOST_NAMES else 10
        self._weak = {point[:2] for point in survey.weak_points()}
        self._lines: set[str] = set()  # the classes in use, for the legend
        self._dots: set[str] = set()

    def legend(self) -> list[str]:
        """Of what has been drawn."""
        return canvas.legend(
            [key for key in _LINES.items() if key[0] in self._lines],
            [key for key in _DOTS.items() if key[0] in self._dots],
        )

    def links(self) -> Iterator[str]:
        names, kept = self._whole.link_names, {load.link for load in self._loads}
        for link in names:
            if link not in kept:
                yield self._line(link, "gone", f"{names[link]}: left out")
        # All spares lie under all working loads, or they would hide them where links meet.
        for load in self._loads:
            if load.spare_shared:
                amount = load.working + load.spare_shared
                yield self._line(load.link, f"spare{_state(load)}", self._about(load), amount)
        for load in self._loads:
            if load.working or load.overloaded:
                yield self._line(
                    load.link, f"working{_state(load)}", self._about(load), load.working
                )
            elif not load.spare_shared:
                yield self._line(load.link, "idle", self._about(load))
            if self._whole.describe(load.link) in self._weak:
                yield self._line(load.link, "weak", self._about(load))
        for new in self._survey.new_links:
            self._lines.add("new")
            name = " - ".join(self._whole.names[end] for end in new.ends)
            about = f"{name}: would protect {counted(new.pairs, 'pair')}"
            # Bowed, as it may run beside a link that is there.
            yield canvas.line(self._at[new.ends[0]], self._at[new.ends[1]], 3, "new", about)

    def switches(self) -> Iterator[str]:
        for switch, at in self._at.items():
            name, kind = self._whole.names[switch], ""
            if switch not in self._survey.inventory.names:
                kind = "gone"
            elif ("switch", name) in self._weak:
                kind = "weak"
            elif switch in self._invented:
                kind = "invented"
            self._dots.add(kind)
            radius = 3 if len(self._at) > _MOST_NAMES else 4.5
            yield canvas.dot(at, radius + (kind == "weak"), kind, name)

    def names(self) -> Iterator[str]:
        """Where not all fit, those at the fullest links."""
        fullest = [end.switch for load in reversed(self._loads) for end in load.link]
        proposed = [end for new in self._survey.new_links for end in new.ends]
        most = _MOST_NAMES if len(self._at) <= _MOST_NAMES else _MOST_NAMES // 2
        named = islice(dict.fromkeys([*proposed, *fullest, *self._at]), most)
        texts = {switch: canvas.short(self._whole.names[switch]) for switch in named}
        lines = [
            (self._at[load.link.a.switch], self._at[load.link.b.switch])
            for load in self._loads
            if any(end.switch in texts for end in load.link)
        ]
        size = complex(canvas.WIDTH, self.height)
        for switch, at in place_names(texts, self._at, lines, size, ()).items():
            yield canvas.text(at, texts[switch], "name", "middle")

    def _line(self, link: Link, classes: str, about: str, load: float | None = None) -> str:
        self._lines.add(classes)
        width = None if load is None else max(self._widest * load / self.most, 1)
        one, other = (self._at[end.switch] for end in link)
        return canvas.line(one, other, self._whole.ordinals.get(link, 0), classes, about, width)

    def _about(self, load: LinkLoad) -> str:
        capacity = "" if load.capacity is None else f" of {figure(load.capacity)}"
        return (
            f"{self._whole.link_names[load.link]}: working {figure(load.working)}, "
            f"shared spare {figure(load.spare_shared)}, peak {figure(load.peak)}{capacity}"
        )


def _state(load: LinkLoad) -> str:
    return " over" if load.overloaded else " full" if (load.use or 0) > _NEARLY_FULL else ""
