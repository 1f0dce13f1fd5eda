"""A solver's route in terms of switch ports: one direction for each direction."""

from __future__ import annotations

from typing import NamedTuple

from ryu_app.domain.ids import Link, PortId
from topology import Path, Route

# The port that a packet leaves by, and the port that it arrives at.
Hop = tuple[PortId, PortId]


class StretchHops(NamedTuple):
    primary: tuple[Hop, ...]
    secondary: tuple[Hop, ...]  # empty where the stretch has no second path


Direction = tuple[StretchHops, ...]


def directions_of(route: Route) -> tuple[Direction, Direction]:
    """The direction from the route's source, and the direction back over the same links."""
    there = tuple(
        StretchHops(_hops(each.primary), _hops(each.secondary)) for each in route.stretches
    )
    back = tuple(
        StretchHops(_back(each.primary), _back(each.secondary)) for each in reversed(there)
    )
    return there, back


def links_of(path: Path) -> tuple[Link, ...]:
    return tuple([edge[-1] for edge in path.edges])


def _hops(path: Path | None) -> tuple[Hop, ...]:
    if path is None:
        return ()
    return tuple(
        [(a, b) if a.switch == at else (b, a) for at, (a, b) in zip(path.nodes, links_of(path))]
    )


def _back(hops: tuple[Hop, ...]) -> tuple[Hop, ...]:
    return tuple([(arrives, leaves) for leaves, arrives in reversed(hops)])
