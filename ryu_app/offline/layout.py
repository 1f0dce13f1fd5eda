"""Where to draw each node, and its name.

Points are complex numbers, which add, scale and rotate without a library. Nodes are laid out in
arbitrary units with y up; names are placed afterwards, in pixels with y down.
"""

from __future__ import annotations

import cmath
import math
import random
import statistics
from bisect import bisect_left
from collections.abc import Collection, Mapping
from typing import NamedTuple

import networkx as nx

from topology.formats import NetworkFile

_PIVOTS, _FEWEST_PIVOTS = 60, 5
_TERMS = 30_000  # a large network gets fewer pivots, to keep near this many distances
_ROUNDS = 40
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SIDES = (1, -1, -1j, 1j, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
_LETTER, _LINE, _GAP = 7.8, 14, 11  # pixels


class Layout(NamedTuple):
    places: dict[str, complex]
    invented: frozenset[str]  # the nodes of a map that the file gives no place


def lay_out(network: NetworkFile, nodes: Collection[str] | None = None) -> Layout:
    """By the file's coordinates if they place most nodes apart, and otherwise by hop counts.

    `nodes` are the only ones to place.
    """
    graph = nx.Graph(network.graph)
    if nodes is not None:
        graph.remove_nodes_from([node for node in graph if node not in nodes])
    positions = {node: place for node, place in network.positions.items() if node in graph}
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    drawn = {node: complex(*xy) for node, xy in nx.get_node_attributes(graph, "xy").items()}
    known = max(_project(positions), drawn, key=len)
    if len(set(known.values())) * 2 <= len(graph):
        return Layout(_by_stress(graph), frozenset())
    return Layout(_fill_in(graph, known), frozenset(graph) - known.keys())


def crowded(dots: list[complex]) -> bool:
    """Whether too many of them, in pixels, have no room for a name."""
    sample = dots[:: len(dots) // 200 + 1]
    cramped = sum(sum(abs(dot - other) < 22 for other in dots) > 1 for dot in sample)
    return cramped > max(2, len(sample) / 4)


def spread(
    places: Mapping[int, complex], focus: Collection[int], aspect: float
) -> dict[int, complex]:
    """Even out dense and empty regions, keeping the nodes' order along each axis."""
    # The nodes in focus count as much as all the others, so they get most of the room.
    marks = [*places.values(), *[places[key] for key in focus] * (len(places) // len(focus))]
    xs = _evened([place.real for place in places.values()], [mark.real for mark in marks])
    ys = _evened([place.imag for place in places.values()], [mark.imag for mark in marks])
    return {key: complex(x * aspect, y) for key, x, y in zip(places, xs, ys)}


def _evened(values: list[float], marks: list[float]) -> list[float]:
    """From 0 to 1, mostly by rank among `marks`."""
    ordered = sorted(marks)
    span = ordered[-1] - ordered[0] or 1
    return [
        0.75 * bisect_left(ordered, value) / len(marks) + 0.25 * (value - ordered[0]) / span
        for value in values
    ]


def _project(positions: Mapping[str, tuple[float, float]]) -> dict[str, complex]:
    """Equirectangular, cut at the widest gap so that a Pacific network stays in one piece."""
    if not positions:
        return {}
    longitudes = sorted(lon for lon, _ in positions.values())
    gaps = zip([longitudes[-1] - 360, *longitudes], longitudes)
    _, west = max(gaps, key=lambda gap: gap[1] - gap[0])
    squeeze = math.cos(math.radians(statistics.fmean(lat for _, lat in positions.values())))
    return {n: complex((lon - west) % 360 * squeeze, lat) for n, (lon, lat) in positions.items()}


def _fill_in(graph: nx.Graph[str], known: dict[str, complex]) -> dict[str, complex]:
    """Put each other node amid its neighbours, and a little aside so that it hides none."""
    centre = sum(known.values()) / len(known)
    aside = max(abs(place - centre) for place in known.values()) / 14
    places = dict.fromkeys(graph, centre) | known
    others = [node for node in graph if node not in known]
    for _ in range(_ROUNDS):
        for node in others:
            if near := graph[node]:
                places[node] = sum(places[other] for other in near) / len(near)
    for turn, node in enumerate(others):
        if graph.degree[node] < 2:
            # Outwards, where there is most room, and fanned out in case there are several.
            angle = cmath.phase(places[node] - centre) + math.sin(turn * _GOLDEN_ANGLE)
            places[node] += cmath.rect(aside, angle)
        elif sum(other in known for other in graph[node]) < 3:
            places[node] += cmath.rect(aside / 4, turn * _GOLDEN_ANGLE)
    return places


def _by_stress(graph: nx.Graph[str]) -> dict[str, complex]:
    """Make distances on the page match hop counts, by stochastic gradient descent.

    networkx's layouts need NumPy, which would be a large dependency for one picture.
    """
    dice = random.Random(0)
    nodes = sorted(graph)
    wanted = {(min(ends), max(ends)): 1 for ends in graph.edges}
    pivots = min(len(nodes), _PIVOTS, max(_TERMS // len(nodes), _FEWEST_PIVOTS))
    for pivot in dice.sample(nodes, pivots):
        hops = nx.single_source_shortest_path_length(graph, pivot)
        apart = max(hops.values()) + 2  # for what the pivot cannot reach
        for node in nodes:
            if node != pivot:
                wanted[min(node, pivot), max(node, pivot)] = hops.get(node, apart)
    terms = sorted(wanted.items())
    places = {node: complex(dice.random(), dice.random()) for node in nodes}
    first = max(wanted.values(), default=1) ** 2
    for turn in range(_ROUNDS):
        rate = first * (0.05 / first) ** (turn / (_ROUNDS - 1))
        dice.shuffle(terms)
        for (u, v), length in terms:
            gap = places[u] - places[v] or 1e-6
            move = gap * (1 - length / abs(gap)) * min(rate / length**2, 1) / 2
            places[u] -= move
            places[v] += move
    # Turn the long axis level, as pages are wider than they are tall.
    centre = sum(places.values()) / len(places)
    tilt = cmath.phase(sum((place - centre) ** 2 for place in places.values())) / 2
    return {node: (place - centre) * cmath.rect(1, -tilt) for node, place in places.items()}


class _Box(NamedTuple):
    centre: complex
    half: complex

    def touches(self, at: complex, half: complex = 2 + 2j) -> bool:
        gap, reach = at - self.centre, self.half + half
        return abs(gap.real) < reach.real and abs(gap.imag) < reach.imag

    def within(self, page: complex) -> bool:
        low, high = self.centre - self.half, page - self.centre - self.half
        return min(low.real, low.imag, high.real, high.imag) >= 0


def place_names(
    texts: Mapping[int, str],
    dots: Mapping[int, complex],
    lines: list[tuple[complex, complex]],
    page: complex,
    needed: Collection[int],
) -> dict[int, complex]:
    """The middle of each name's baseline, beside its dot and clear of the route's `lines`.

    Earlier names choose first. One that would cover another is left out, unless it is `needed`.
    """
    ink = [
        one + (other - one) * step / steps
        for one, other in lines
        for steps in [int(abs(other - one) / 6) + 1]
        for step in range(steps)
    ]
    boxes: dict[int, _Box] = {}
    for key, text in texts.items():
        half = complex(len(text) * _LETTER, _LINE) / 2
        spots = [_Box(dots[key] + _offset(complex(side), half), half) for side in _SIDES]
        free = [
            spot
            for spot in spots
            if spot.within(page) and not any(spot.touches(*box) for box in boxes.values())
        ]
        if free or key in needed:
            reach = 2 * half.real + 3 * _GAP
            near = [at for at in (*ink, *list(dots.values()) * 4) if abs(at - dots[key]) < reach]
            boxes[key] = min(free or spots, key=lambda spot: sum(map(spot.touches, near)))
    return {key: box.centre + 4j for key, box in boxes.items()}


def _offset(side: complex, half: complex) -> complex:
    gap = _GAP * 0.5 if side.real and side.imag else _GAP
    return complex(side.real * (half.real + gap), side.imag * (half.imag + gap))
