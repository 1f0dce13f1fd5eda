"""Whether a plan delivers, and how well it is protected, once some of it has stopped working.

It follows a packet as the switches would: a failure that a switch sees turns the packet back, and
one that it does not see loses it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

from ryu_app.domain.ids import Link, PortId
from ryu_app.domain.snapshot import Exposure, Protection
from ryu_app.engine.plan.routes import Direction, StretchHops, directions_of, hops_of, links_of
from ryu_app.engine.view.facts import Crossing
from topology import Path, Route

Cross = Callable[[PortId, PortId], Crossing]
Condition = tuple[Protection, Exposure]
_NOTHING = Exposure()
DOWN: Condition = ("down", _NOTHING)
MAY_PASS = {"passes", "unknown"}


def as_planned(route: Route) -> Condition:
    protection = route.protection
    if protection == "protected":
        return protection, _NOTHING
    links = tuple(edge[-1] for edge in route.shared_edges)
    return protection, Exposure(route.shared_nodes, links, tuple(map(str, route.shared_risks)))


def delivers(direction: Direction, cross: Cross, without_failover: Collection[int]) -> bool:
    """`without_failover` are the switches that would not take this route's groups."""
    return follow(direction, cross, without_failover) is True


def follow(direction: Direction, cross: Cross, without_failover: Collection[int]) -> bool | PortId:
    """Whether a packet arrives; or else the dead port at which only a repair can save it."""
    for stretch in direction:
        if (outcome := _follow_stretch(stretch, cross, without_failover)) is not True:
            return outcome
    return True


def assess(
    route: Route, cross: Cross, without_failover: Collection[int], *, node_disjoint: bool
) -> Condition:
    """A link of which nothing is known is trusted to deliver, but not to protect."""
    if not all(delivers(each, cross, without_failover) for each in directions_of(route)):
        return DOWN
    planned = as_planned(route)[1]
    switches, links = dict.fromkeys(planned.switches), dict[Link, None]()
    covered = False
    for stretch in route.stretches:
        first = _crossings(stretch.primary, cross)
        path = stretch.primary if first <= MAY_PASS else stretch.secondary or stretch.primary
        has_spare = first == _crossings(stretch.secondary, cross) == {"passes"}
        spare = stretch.secondary.nodes if has_spare and stretch.secondary else path.nodes
        for link, one, other in zip(links_of(path), path.nodes, path.nodes[1:]):
            if has_spare and one not in without_failover and other not in without_failover:
                covered = True
            else:
                links[link] = None
            # A switch's failure is caught by its neighbours.
            for switch, neighbour in ((one, other), (other, one)) if node_disjoint else ():
                if switch in path.nodes[1:-1] and (
                    switch in spare or neighbour in without_failover
                ):
                    switches[switch] = None
        if node_disjoint and stretch is not route.stretches[-1]:
            switches[path.nodes[-1]] = None
    exposure = Exposure(tuple(switches), tuple(links), planned.srlg)
    if not covered:
        return "unprotected", exposure
    return ("protected" if exposure == _NOTHING else "partial"), exposure


def _crossings(path: Path | None, cross: Cross) -> set[Crossing]:
    return {cross(*ends) for hop in hops_of(path) for ends in (hop, hop[::-1])}


def _follow_stretch(
    stretch: StretchHops, cross: Cross, without_failover: Collection[int]
) -> bool | PortId:
    for index, (leaves, arrives) in enumerate(stretch.primary):
        crossing = cross(leaves, arrives)
        if crossing in MAY_PASS:
            continue
        if crossing == "drops" or leaves.switch in without_failover:
            return False
        if not stretch.secondary:
            return leaves
        if not all(cross(far, near) in MAY_PASS for near, far in stretch.primary[:index]):
            return False
        return _follow_stretch(StretchHops(stretch.secondary, ()), cross, without_failover)
    return True
