"""A route that is available at once and gets better as work is put in.

The controller serves its switches on the thread that also plans, so no search may run to its end
in one call. A `Search` advances the solver's generators, and builds a `Route` only when asked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Union

from topology.exact.length_limit import LengthLimit
from topology.exact.problem import Problem, Steps
from topology.graph.indexed import Arcs, IndexedGraph
from topology.results import Path, Route, Stretch

# A stretch under way: a pair to be found, or the only path there is.
PendingStretch = Union[Problem, Arcs]


class Search:
    """The computation of one route, to be done a little at a time. `Router.search` makes one.

    >>> import networkx as nx
    >>> from topology import Router
    >>> search = Router(nx.cycle_graph(6), mode="exact").search(0, 2)
    >>> search.best.primary.nodes
    (0, 1, 2)
    >>> while not search.advance(1000):
    ...     pass
    >>> search.best.optimal
    True
    """

    def __init__(self, steps: Steps | None, assemble: Callable[[], Route]) -> None:
        self._steps = steps
        self._assemble = assemble
        self._best: Route | None = None

    @property
    def best(self) -> Route:
        """The best route so far. Once `done`, it is what `Router.route` gives."""
        if self._best is None:
            self._best = self._assemble()
        return self._best

    @property
    def done(self) -> bool:
        """Whether the search has finished or spent its budget, so that `best` is final."""
        return self._steps is None

    @property
    def least_length(self) -> float | None:
        """The least `max_length` that would do, if the search is done and `best` is too long.

        Otherwise None. It is proven to be the least unless `best.exhausted` is true.
        """
        return None

    def advance(self, work: int) -> bool:
        """Do about `work` units of work, of roughly a microsecond each, and return `done`."""
        if self._steps is not None and work > 0:
            self._best = None
            for spent in self._steps:
                work -= spent
                if work <= 0:
                    return False
            self._steps = None
        return self.done


class LimitedSearch(Search):
    """The search of a router that has a `max_length`."""

    def __init__(
        self, steps: Steps | None, assemble: Callable[[], Route], limit: LengthLimit
    ) -> None:
        super().__init__(steps, assemble)
        self._limit = limit

    @property
    def least_length(self) -> float | None:
        if not self.done or self._limit.fits:
            return None
        return (self.best.secondary or self.best.primary).length


def assemble(
    graph: IndexedGraph, pending: list[PendingStretch], alpha: float, node_disjoint: bool
) -> Route:
    """The route that the `pending` stretches make as they stand."""
    if len(pending) == 1 and isinstance(each := pending[0], Problem):
        whole = Stretch(graph.path(each.primary), graph.path(each.secondary))
        risks = graph.group_names(each.shared) if each.shared else ()
        verdict = each.cost, each.lower_bound, each.optimal, each.exhausted
        return Route((whole,), whole.primary, whole.secondary, (), (), risks, *verdict)
    return _assemble_chain(graph, pending, alpha, node_disjoint)


def _assemble_chain(
    graph: IndexedGraph, pending: list[PendingStretch], alpha: float, node_disjoint: bool
) -> Route:
    stretches = []
    shared_edges: list[tuple[object, ...]] = []
    shared = 0
    slack: float = 0
    optimal, exhausted = True, False
    for each in pending:
        if isinstance(each, Problem):
            stretches.append(Stretch(graph.path(each.primary), graph.path(each.secondary)))
            shared |= each.shared
            slack += each.cost - each.lower_bound
            optimal &= each.optimal
            exhausted |= each.exhausted
        else:
            stretches.append(Stretch(graph.path(each), None))
            shared_edges += stretches[-1].primary.edges
            shared |= graph.risks_on(each)
    primary, secondary = stretches[0].primary, stretches[0].secondary
    if len(stretches) > 1:
        primary = _chain([stretch.primary for stretch in stretches])
        secondary = _chain([stretch.secondary or stretch.primary for stretch in stretches])
    shared_nodes: list[object] = []
    for stretch in stretches if node_disjoint else ():
        nodes = stretch.primary.nodes
        shared_nodes += nodes[-1:] if stretch.secondary else nodes[1:]
    cost = (secondary or primary).length + alpha * primary.length
    return Route(
        tuple(stretches),
        primary,
        secondary,
        tuple(shared_nodes[:-1]),
        tuple(shared_edges),
        graph.group_names(shared),
        cost,
        cost - slack,
        optimal,
        exhausted,
    )


def _chain(paths: list[Path]) -> Path:
    edges = tuple(edge for path in paths for edge in path.edges)
    nodes = (edges[0][0], *[edge[1] for edge in edges])
    return Path(nodes, edges, sum(path.length for path in paths))
