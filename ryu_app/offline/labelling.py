"""Puts names beside their dots, clear of each other and of the route."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

_SIDES = (1, -1, -1j, 1j, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
_LETTER, _LINE, _GAP = 7.8, 14, 11  # pixels


class _Box(NamedTuple):
    centre: complex
    half: complex

    def touches(self, at: complex, half: complex = 2 + 2j) -> bool:
        gap, reach = at - self.centre, self.half + half
        return abs(gap.real) < reach.real and abs(gap.imag) < reach.imag

    def within(self, page: complex) -> bool:
        low, high = self.centre - self.half, page - self.centre - self.half
        return min(low.real, low.imag, high.real, high.imag) >= 0


def place_labels(
    texts: Mapping[int, str],
    dots: Mapping[int, complex],
    lines: list[tuple[complex, complex]],
    page: complex,
    needed: Collection[int],
) -> dict[int, complex]:
    """The middle of each text's baseline. Earlier texts choose first.

    One that would cover another is left out, unless it is `needed`.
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
