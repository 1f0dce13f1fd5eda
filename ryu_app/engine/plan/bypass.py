"""The bypass planner: how a flood gets past a dead port of the tree.

The switch at that port cannot tell whether the link has failed or the switch behind it. So it sends
one copy round that switch to each of its other neighbours on the tree, which flood as if they had
it from there, and to the switch itself, which only delivers. No switch is reached twice, and a
frame still only moves away from its source along the tree, so no number of failures makes a loop.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ryu_app.domain.ids import PortId
from ryu_app.engine.plan.mesh import Arc, Mesh
from ryu_app.engine.plan.routes import Hop


class Bypass(NamedTuple):
    hops: tuple[Hop, ...]  # a tree, each after the one that feeds it. The first feeds all the rest
    floods: Mapping[int, tuple[int, ...]]  # the switches that deliver, with the ports they flood on


def plan_bypass(mesh: Mesh, tree: Mapping[int, Collection[int]], dead: PortId) -> Bypass | None:
    """`tree` gives each switch's ports on it. None where there is no way round."""
    broken = mesh.leaving.get(dead)
    if broken is None or broken.hop[1].port not in tree.get(broken.far, ()):
        return None
    behind = broken.far
    others = [port for port in tree[behind] if port != broken.hop[1].port]
    onward = filter(None, (mesh.leaving.get(PortId(behind, port)) for port in others))
    branches = {arc.far: arc for arc in onward if arc.hop[1].port in tree.get(arc.far, ())}
    goals = [*branches, behind]
    found = mesh.shortest_paths(broken.near, broken.bit, goals, behind)
    reached = [switch for switch in found if switch in branches]
    if not (reached or behind in found):
        return None
    # A bucket has one output, so a copy that must go two ways leaves by one and turns back.
    first = _arcs_to(found, [*reached, behind][:1])[0]
    if any(arc.near == broken.near and arc is not first for arc in _arcs_to(found, goals)):
        found = mesh.shortest_paths(first.far, broken.bit, goals, behind)
    arcs = dict.fromkeys([first, *_arcs_to(found, goals)])
    floods = {x: tuple(p for p in tree[x] if p != branches[x].hop[1].port) for x in reached}
    if behind in found:
        served = {branches[switch].hop[0].port for switch in reached}
        floods[behind] = tuple(port for port in others if port not in served)
    return Bypass(tuple(arc.hop for arc in arcs), floods)


def _arcs_to(found: Mapping[int, tuple[float, Arc | None]], goals: Collection[int]) -> list[Arc]:
    arcs: list[Arc] = []
    for at in filter(found.__contains__, goals):
        path = []
        while last := found[at][1]:
            path.append(last)
            at = last.near
        arcs += reversed(path)
    return arcs
