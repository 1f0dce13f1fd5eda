"""The cheapest pair of one stretch in which neither path is longer than a cap.

The searches are those of a pair without a cap. They drop a branch when its least cost is too high,
so it is enough to make that cost infinite for a branch that cannot stay within the cap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations
from math import inf
from typing import NamedTuple

from topology.exact.problem import CLEARLY, Problem, Steps, bit_count, least_cost
from topology.exact.pruning import PrunedGraph, prune
from topology.graph.indexed import Arcs, bits_of

Solver = Callable[[Problem, PrunedGraph], Steps]


class Candidate(NamedTuple):
    """A disjoint pair with its lengths."""

    longer: float
    shorter: float
    primary: Arcs
    secondary: Arcs

    def cost(self, alpha: float) -> float:
        return self.longer + alpha * self.shorter


class CappedProblem(Problem):
    """A search on the side, among the pairs that share as few risk groups as `stretch` does.

    It starts with no pair, and with a cost above that of any pair within the cap. `shared` holds
    the groups that the search may share at present, which is how the searches read it.

    Attributes:
        best: The cheapest pair within the cap so far, if any.
    """

    def __init__(
        self, stretch: Problem, alpha: float, cap: float, on_better: Callable[[Candidate], None]
    ) -> None:
        super().__init__(stretch.tree, stretch.target, alpha, stretch.node_disjoint)
        self.best: Candidate | None = None
        self.cap = cap
        self.cost = 2 * (1 + alpha) * cap + 1
        self.least_cost = self._least_cost_within_cap
        self.bound = self.least_cost(
            self.shortest, self.shortest, self.total, alpha, self.graph.grain
        )
        self.shared, self.unavoidable = stretch.shared, stretch.unavoidable
        self.fewest_shared = True
        self._on_better = on_better
        self.offer(stretch.primary, stretch.secondary)
        self.offer(*self.min_sum)

    def solve(self, solver: Solver) -> Steps:
        """Search with `solver`. If `optimal` is then true and `best` is None, no pair fits."""
        if self.optimal:
            return
        pruned = yield from prune(self)
        is_complete = True
        for groups in self._choices_of_groups(pruned):
            self.shared, self.searched = groups, False
            yield 20
            yield from solver(self, pruned)
            if self.optimal:
                return
            is_complete &= self.searched
        if is_complete:
            self.bound = self.cost

    def offer(self, one: Arcs, other: Arcs) -> bool:
        graph = self.graph
        if graph.length(other) < graph.length(one):
            one, other = other, one
        pair = Candidate(graph.length(other), graph.length(one), one, other)
        if pair.longer > self.cap or pair.cost(self.alpha) >= self.cost * CLEARLY:
            return False
        if graph.risks_on(one) & graph.risks_on(other) & ~self.shared:
            return False
        self.best, self.cost = pair, pair.cost(self.alpha)
        self._on_better(pair)
        return True

    def complete(self) -> None:
        self.searched = True

    def _least_cost_within_cap(
        self, shorter: float, longer: float, total: float, alpha: float, grain: int
    ) -> float:
        cap = self.cap
        if longer > cap or shorter > cap or total > 2 * cap:
            return inf
        # What the longer path cannot take of the total falls to the shorter.
        return least_cost(max(shorter, total - cap), longer, total, alpha, grain)

    def _choices_of_groups(self, pruned: PrunedGraph) -> Iterator[int]:
        """Each set of groups that a pair might share. Only one, unless some are avoidable."""
        first, unavoidable = self.shared, self.unavoidable
        yield first
        if first == unavoidable:
            return
        arcs = (entry[2] for onward in pruned.forward.onward.values() for entry in onward)
        avoidable = bits_of(self.graph.risks_on(arcs) & ~unavoidable)
        for chosen in combinations(avoidable, bit_count(first & ~unavoidable)):
            if (groups := unavoidable | sum(chosen)) != first:
                yield groups
