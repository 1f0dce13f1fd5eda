"""A routing graph in the form that the many small searches for repairs and bypasses need.

A set of links is a bit mask, and a dead switch is the set of its links. So one AND tells whether a
path, or all that a packet may do from some point on, keeps clear of a failure.
"""

from __future__ import annotations

from collections.abc import Collection
from heapq import heappop, heappush

from ryu_app.domain.ids import PortId
from ryu_app.engine.plan.graph import RoutingGraph


class Arc:
    """One direction of a link."""

    __slots__ = ("bit", "cost", "far", "hop", "near")

    def __init__(self, leaves: PortId, arrives: PortId, cost: float, bit: int) -> None:
        self.hop = (leaves, arrives)
        self.near, self.far = leaves.switch, arrives.switch
        self.cost = cost
        self.bit = bit


class Mesh:
    def __init__(self, graph: RoutingGraph) -> None:
        self.graph = graph
        self.leaving: dict[PortId, Arc] = {}
        self.arcs: dict[int, list[Arc]] = {switch: [] for switch in graph.switches}
        self.around = dict.fromkeys(graph.switches, 0)  # the links of each switch
        # Sorted, so that a restart finds the same paths and can adopt their rules.
        for index, link in enumerate(
            sorted(graph.links, key=lambda k: (k.a.switch, k.b.switch, k))
        ):
            for leaves, arrives in (link, link[::-1]):
                arc = self.leaving[leaves] = Arc(
                    leaves, arrives, graph.links[link].cost, 1 << index
                )
                self.arcs[arc.near].append(arc)
                self.around[arc.near] |= arc.bit

    def shortest_paths(
        self, root: int, barred: int = 0, goals: Collection[int] = (), dead_end: int | None = None
    ) -> dict[int, tuple[float, Arc | None]]:
        """Each switch's distance and last arc, nearest first. It stops once it has all `goals`."""
        found: dict[int, tuple[float, Arc | None]] = {}
        heap: list[tuple[float, int, int, Arc | None]] = [(0.0, root, 0, None)]
        missing = len(goals)
        while heap:
            distance, switch, _, last = heappop(heap)
            if switch in found:
                continue
            found[switch] = (distance, last)
            if switch in goals and not (missing := missing - 1):
                break
            for arc in self.arcs[switch] if switch != dead_end else ():
                if arc.far not in found and not arc.bit & barred:
                    heappush(heap, (distance + arc.cost, arc.far, arc.bit, arc))
        return found
