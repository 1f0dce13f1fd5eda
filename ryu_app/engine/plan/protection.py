"""How well a route is protected once some of it has stopped working."""

from __future__ import annotations

from collections.abc import Callable, Collection

from ryu_app.domain.ids import Link
from ryu_app.domain.snapshot import Exposure, Protection
from ryu_app.engine.plan.routes import links_of
from topology import Path, Route, Stretch

IsDead = Callable[[Link], bool]
_NOTHING = Exposure()


def as_planned(route: Route) -> tuple[Protection, Exposure]:
    protection = route.protection
    if protection == "protected":
        return protection, _NOTHING
    links = tuple(edge[-1] for edge in route.shared_edges)
    return protection, Exposure(route.shared_nodes, links, tuple(map(str, route.shared_risks)))


def assess(
    route: Route, is_dead: IsDead, without_failover: Collection[int], *, node_disjoint: bool
) -> tuple[Protection, Exposure]:
    """`without_failover` are the switches that would not take this route's groups."""
    planned = as_planned(route)[1]
    switches, links = dict.fromkeys(planned.switches), dict[Link, None]()
    covered = False
    for stretch in route.stretches:
        path = _working_path(stretch, is_dead, without_failover)
        if path is None:
            return "down", _NOTHING
        spare = stretch.secondary if path is stretch.primary else None
        has_spare = spare is not None and not any(map(is_dead, links_of(spare)))
        for link, one, other in zip(links_of(path), path.nodes, path.nodes[1:]):
            if has_spare and one not in without_failover and other not in without_failover:
                covered = True
                continue
            links[link] = None
            if node_disjoint:
                # A switch's failure is caught by its neighbours.
                for switch, neighbour in ((one, other), (other, one)):
                    if switch in path.nodes[1:-1] and (
                        not has_spare or neighbour in without_failover
                    ):
                        switches[switch] = None
    exposure = Exposure(tuple(switches), tuple(links), planned.srlg)
    if not covered:
        return "unprotected", exposure
    return ("protected" if exposure == _NOTHING else "partial"), exposure


def _working_path(stretch: Stretch, is_dead: IsDead, stuck: Collection[int]) -> Path | None:
    primary, secondary = stretch.primary, stretch.secondary
    breaks = [index for index, link in enumerate(links_of(primary)) if is_dead(link)]
    if not breaks:
        return primary
    # Each direction turns back at the first break that it meets.
    turning = (primary.nodes[breaks[0]], primary.nodes[breaks[-1] + 1])
    if secondary is None or any(switch in stuck for switch in turning):
        return None
    return None if any(map(is_dead, links_of(secondary))) else secondary
