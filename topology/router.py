"""The solver's entry point: checks the request, caches trees, and runs the chosen mode.

One Suurballe-Tarjan tree gives the min-sum pairs from a source to every target, so trees are kept
by source. Bridges and cut nodes divide a route into stretches, and each stretch that has a pair
is a `Problem` of its own. A `max_length` ties them together, so a `LengthLimit` then takes over.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import partial
from math import inf
from sys import float_info
from typing import Any

import networkx as nx

from topology.exact.branch_and_bound import solve_exact
from topology.exact.dynamic_programme import solve_dag
from topology.exact.length_limit import LengthLimit
from topology.exact.problem import CLEARLY, Problem, Steps, least_cost
from topology.exact.pruning import prune
from topology.exact.risk_groups import separate_risks
from topology.graph.attributes import Weight, as_number
from topology.graph.avoiding import avoided_parts
from topology.graph.indexed import IndexedGraph
from topology.minsum.suurballe import PairTree, grow
from topology.minsum.swaps import swap_pieces
from topology.minsum.whole_weights import WholeWeights
from topology.results import Node, NoDisjointPair, Path, PathPair, Route
from topology.search import LimitedSearch, PendingStretch, Search, assemble

MODES = ("approximate", "dag-exact", "exact")
DISJOINTNESS = ("node", "edge")
DEFAULT_BUDGET = 2_000_000

_SOLVERS = {"dag-exact": solve_dag, "exact": solve_exact}
# Creating a search spends this much on risk groups, which separates most of them.
_FIRST_EFFORT = 500
# The cached trees hold at most this many nodes between them, at about 100 bytes each.
_CACHED_NODES = 1_000_000


class Router:
    """Finds disjoint pairs and routes in one graph, and shares work between calls.

    The router takes a snapshot: it never changes `graph` and does not see later changes to it.
    Answers do not depend on the order in which the graph was built, or on earlier calls.

    Args:
        graph: A graph of any of the four networkx classes. Edges may name their shared-risk
            groups in the attribute `srlg`.
        alpha: A pair costs `longer + alpha * shorter`. Any finite number from 0 up.
        mode: `approximate` takes the pair of least total length. `dag-exact` is optimal on an
            acyclic graph and never worse than `approximate`. `exact` is optimal on any graph.
        disjoint: `node` or `edge`: what the two paths must not share.
        weight: An edge attribute (1 where missing), a function as in networkx, or None for hops.
        budget: The most work to spend on one pair or route, in units of roughly a microsecond.
            Past it the best answer so far is returned. None stands for 2,000,000.
        max_length: The most that either path may measure. Every mode searches on until a pair
            fits, and `exact` gives the cheapest that does.
        avoid: What no path may use. A node of the graph is a node. Any other pair `(u, v)` is
            every link between the two, or from `u` to `v` in a directed graph, and `(u, v, key)`
            is one link of a multigraph.

    Raises:
        ValueError: An argument, a weight or an `srlg` attribute is not valid.

    >>> router = Router(nx.cycle_graph(5))
    >>> pair = router.pair(0, 2)
    >>> pair.primary.nodes, pair.secondary.nodes, pair.cost
    ((0, 1, 2), (0, 4, 3, 2), 4.0)
    """

    def __init__(
        self,
        graph: nx.Graph[Any],
        alpha: float = 0.5,
        mode: str = "approximate",
        disjoint: str = "node",
        weight: Weight = "weight",
        budget: int | None = None,
        *,
        max_length: float | None = None,
        avoid: Iterable[Any] = (),
    ) -> None:
        if not isinstance(graph, nx.Graph):
            raise TypeError(f"graph must be a networkx graph, not {type(graph).__name__}")
        number = as_number(alpha)
        if number is None or not 0 <= number < inf:
            raise ValueError(f"alpha must be a finite number of at least 0, not {alpha!r}")
        if mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(MODES)}, not {mode!r}")
        if disjoint not in DISJOINTNESS:
            raise ValueError(f"disjoint must be node or edge, not {disjoint!r}")
        if not callable(weight) and not isinstance(weight, Hashable):
            raise ValueError(
                f"weight must be an attribute name, a function or None, not {weight!r}"
            )
        work = DEFAULT_BUDGET if budget is None else as_number(budget)
        if work is None or not 0 <= work < inf:
            raise ValueError(f"budget must be a finite number of at least 0, not {budget!r}")
        most = None if max_length is None else as_number(max_length)
        if max_length is not None and (most is None or not most >= 0):
            raise ValueError(f"max_length must be a number of at least 0, not {max_length!r}")
        self._avoided_nodes, avoided_edges = avoided_parts(graph, avoid)
        # Without this, an error about "every path" would be untrue of the caller's graph.
        self._proviso = ""
        if self._avoided_nodes or avoided_edges:
            graph = nx.restricted_view(graph, self._avoided_nodes, avoided_edges)
            self._proviso = "without what is avoided, "
        self._alpha = number
        self._mode = mode
        self._node_disjoint = disjoint == "node"
        self._budget = int(work)
        self._graph = IndexedGraph(graph, weight)
        if number > 1 and number > float_info.max / 4 / max(1, sum(self._graph.weight)):
            raise ValueError(f"alpha {alpha!r} is so large that costs would overflow")
        # No path can break a limit above all the weights together, such as infinity.
        self._max_length = None if most is None or most > sum(self._graph.weight) else most
        self._trees: dict[int, PairTree] = {}
        self._is_new = True
        is_usual = WholeWeights.suit(self._graph, self._node_disjoint)
        self._whole_weights = WholeWeights(self._graph) if is_usual else None
        self._never_searches = (
            mode == "approximate" and self._max_length is None and not self._graph.groups
        )

    def pair(self, source: Node, target: Node) -> PathPair:
        """Two disjoint paths from `source` to `target` that share no risk group.

        Raises:
            NoDisjointPair: There are none. It names the node, edge or group in the way, or the
                least `max_length` that would do.
            networkx.NodeNotFound: An end is not in the graph.
            ValueError: The ends are the same node, or one is avoided.
        """
        if self._never_searches and (found := self._min_sum(source, target)):
            return PathPair(*found)
        graph = self._graph
        stretches = self._stretches(source, target)
        if len(stretches) != 1 or not isinstance(stretches[0], Problem):
            raise self._obstacle(source, target, stretches)
        problem = stretches[0]
        if self._max_length is not None:
            limit = self._limit(stretches, self._max_length)
            for _ in limit.steps(self._budget):
                pass
            if not limit.fits and not problem.shared:
                raise self._too_long(source, target, limit)
        elif self._is_open(problem):
            for _ in self._steps([problem]):
                pass
        if problem.shared:
            raise self._shared_risk(source, target, problem)
        return PathPair(
            graph.path(problem.primary),
            graph.path(problem.secondary),
            problem.cost,
            problem.lower_bound,
            problem.optimal,
            problem.exhausted,
        )

    def route(self, source: Node, target: Node) -> Route:
        """The best protection there is: a pair if possible, or else a chain of stretches.

        Where risk groups cannot be kept apart, the paths share as few as the search can manage.
        Protection comes before `max_length`: if no such route fits, this is the closest found.

        Raises:
            networkx.NetworkXNoPath: There is no path at all.
            networkx.NodeNotFound: An end is not in the graph.
            ValueError: The ends are the same node, or one is avoided.

        >>> route = Router(nx.lollipop_graph(3, 1)).route(0, 3)
        >>> route.protection, route.shared_nodes, route.shared_edges
        ('partial', (2,), ((2, 3),))
        """
        stretches, problems = self._begin(source, target)
        if self._max_length is not None:
            for _ in self._limit(stretches, self._max_length).steps(self._budget):
                pass
        elif problems:
            for _ in self._steps(problems):
                pass
        return assemble(self._graph, stretches, self._alpha, self._node_disjoint)

    def search(self, source: Node, target: Node) -> Search:
        """`route` in resumable form, for callers that must not block. It raises as `route` does."""
        stretches, problems = self._begin(source, target)
        best = partial(assemble, self._graph, stretches, self._alpha, self._node_disjoint)
        if self._max_length is None:
            search = Search(self._steps(problems) if problems else None, best)
        else:
            limit = self._limit(stretches, self._max_length)
            is_open = problems or not (limit.fits or limit.is_shortest)
            search = LimitedSearch(limit.steps(self._budget) if is_open else None, best, limit)
        if problems and any(problem.shared for problem in problems):
            search.advance(_FIRST_EFFORT)
        return search

    def _min_sum(self, source: Node, target: Node) -> tuple[Path, Path, float, float, bool] | None:
        """The fields of the min-sum pair, if there is one, without the cost of a `Problem`."""
        graph = self._graph
        start, end = self._number(source), self._number(target)
        if start == end:
            return None
        if self._is_new and self._whole_weights:
            # Many routers are asked only once, and one pair needs half the second pass on average.
            self._is_new = False
            tree = self._whole_weights.grow(start, until=end)
        else:
            tree = self._trees.get(start) or self._grow(start)
        if tree.origin[end] != start:
            return None
        one, other = tree.pair(end)
        if not self._node_disjoint:
            one, other = swap_pieces(graph, one, other, self._alpha)
        primary, secondary = graph.path(one), graph.path(other)
        if secondary.length < primary.length:
            primary, secondary = secondary, primary
        shorter, longer = primary.length, secondary.length
        cost = longer + self._alpha * shorter
        shortest = tree.distance[end] if tree.distance[end] < shorter else shorter
        bound = least_cost(shortest, shortest, shorter + longer, self._alpha, graph.grain)
        optimal = bound >= cost * CLEARLY
        return primary, secondary, cost, cost if optimal else bound, optimal

    def _begin(self, source: Node, target: Node) -> tuple[list[PendingStretch], list[Problem]]:
        """The stretches of a route, and those of them that a search could improve."""
        stretches = self._stretches(source, target)
        if not stretches:
            raise nx.NetworkXNoPath(
                f"{self._proviso}there is no path from {source!r} to {target!r}"
            )
        return stretches, [s for s in stretches if isinstance(s, Problem) and self._is_open(s)]

    def _stretches(self, source: Node, target: Node) -> list[PendingStretch]:
        """The stretches from `source` to `target`. There are none when there is no path."""
        start, node = self._number(source), self._number(target)
        if start == node:
            raise ValueError(f"source and target are the same node, {source!r}")
        tree = self._trees.get(start) or self._grow(start)
        stretches: list[PendingStretch] = []
        while node != start and tree.distance[node] != inf:
            end = node
            if tree.origin[end] >= 0:
                stretches.append(Problem(tree, end, self._alpha, self._node_disjoint))
                node = tree.origin[end]
            else:
                while node != start and tree.origin[node] < 0:
                    node = tree.parent[node]
                stretches.append(tree.shortest(node, end))
        return stretches[::-1]

    def _number(self, node: Node) -> int:
        try:
            return self._graph.index[node]
        except (KeyError, TypeError):
            if any(node == avoided for avoided in self._avoided_nodes):
                raise ValueError(f"cannot avoid {node!r}: it is an end of the route") from None
            raise nx.NodeNotFound(f"node {node!r} is not in the graph") from None

    def _grow(self, source: int) -> PairTree:
        if len(self._trees) * len(self._graph.nodes) > _CACHED_NODES:
            del self._trees[next(iter(self._trees))]
        self._is_new = False
        if self._whole_weights:
            tree = self._whole_weights.grow(source)
        else:
            tree = grow(self._graph, source, self._node_disjoint)
        self._trees[source] = tree
        return tree

    def _is_open(self, problem: Problem) -> bool:
        """Whether this mode has a search that could improve `problem`."""
        return bool(problem.shared) or (self._mode != "approximate" and not problem.optimal)

    def _steps(self, problems: list[Problem]) -> Steps:
        """Work on each problem in turn. Budget that one leaves unspent goes to the rest."""
        left = self._budget
        for turn, problem in enumerate(problems):
            reserve = left - max(left, 0) // (len(problems) - turn)
            for work in self._solve(problem):
                left -= work
                if left < reserve:
                    problem.exhausted = not problem.optimal
                    break
                yield work

    def _solve(self, problem: Problem) -> Steps:
        if problem.shared:
            yield from separate_risks(problem)
        if self._mode != "approximate" and not problem.optimal:
            pruned = yield from prune(problem)
            yield from _SOLVERS[self._mode](problem, pruned)

    def _limit(self, stretches: list[PendingStretch], max_length: float) -> LengthLimit:
        graph = self._graph
        problems = [each for each in stretches if isinstance(each, Problem)]
        bridges = sum(graph.length(each) for each in stretches if not isinstance(each, Problem))
        return LengthLimit(graph, problems, bridges, max_length, _SOLVERS.get(self._mode))

    def _obstacle(
        self, source: Node, target: Node, stretches: list[PendingStretch]
    ) -> NoDisjointPair:
        ends = f"from {source!r} to {target!r}"
        if not stretches:
            return self._refusal(f"there is no path {ends}")
        for each in stretches:
            if not isinstance(each, Problem):
                edge = self._graph.edge[each[0]]
                return self._refusal(
                    f"every path {ends} crosses the link from {edge[0]!r} to {edge[1]!r}", edge=edge
                )
        assert isinstance(stretches[0], Problem)
        node = self._graph.nodes[stretches[0].target]
        return self._refusal(f"every path {ends} crosses node {node!r}", node=node)

    def _shared_risk(self, source: Node, target: Node, problem: Problem) -> NoDisjointPair:
        ends = f"from {source!r} to {target!r}"
        risk = self._graph.group_names(problem.unavoidable or problem.shared)[0]
        if problem.unavoidable:
            message = f"every path {ends} crosses risk group {risk!r}"
        elif problem.fewest_shared:
            message = f"every pair {ends} shares a risk group; the best shares {risk!r}"
        else:
            message = f"the budget ran out; the best pair found {ends} shares risk group {risk!r}"
        proven = bool(problem.unavoidable) or problem.fewest_shared
        return self._refusal(message, risk=risk, exhausted=not proven)

    def _too_long(self, source: Node, target: Node, limit: LengthLimit) -> NoDisjointPair:
        wanted = f"from {source!r} to {target!r} has both paths within {self._max_length:.15g}"
        if limit.may_fit:
            verdict = f"the budget ran out; no pair found {wanted}"
        else:
            verdict = f"no pair {wanted}"
        if limit.is_shortest:
            remedy = f"the least length that would do is {limit.length:.15g}"
        else:
            remedy = f"{limit.length:.15g} would do, and less might"
        return self._refusal(
            f"{verdict}; {remedy}",
            least_length=limit.length,
            least_length_proven=limit.is_shortest,
            exhausted=limit.may_fit,
        )

    def _refusal(self, message: str, **details: Any) -> NoDisjointPair:
        return NoDisjointPair(self._proviso + message, **details)


def disjoint_pair(
    graph: nx.Graph[Any],
    source: Node,
    target: Node,
    alpha: float = 0.5,
    mode: str = "approximate",
    disjoint: str = "node",
    weight: Weight = "weight",
    budget: int | None = None,
    *,
    max_length: float | None = None,
    avoid: Iterable[Any] = (),
) -> PathPair:
    """Two disjoint paths that keep `longer + alpha * shorter` low.

    See `Router` for the arguments, and use one for several pairs of the same graph.

    >>> disjoint_pair(nx.cycle_graph(5), 0, 2, alpha=0.25).cost
    3.5
    """
    router = Router(
        graph, alpha, mode, disjoint, weight, budget, max_length=max_length, avoid=avoid
    )
    return router.pair(source, target)
