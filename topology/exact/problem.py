"""One pair to be found: the best answer so far (the incumbent), its cost, and a lower bound.

Searches only `offer` pairs and report that they are `complete`. So any of them can be stopped, or
take turns with another, and the `Problem` still says truly what is proven.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf

from topology.graph.indexed import Arcs, IndexedGraph
from topology.minsum.suurballe import PairTree
from topology.minsum.swaps import swap_pieces

# A search in progress. It yields the work done since it last yielded, in units of about 1 µs.
Steps = Iterator[int]

# Sums of floats differ in their last digits with the order of addition. A cost counts as lower
# than another only when it is below this share of it.
CLEARLY = 1 - 1e-13


def pair_cost(one: float, other: float, alpha: float) -> float:
    """`longer + alpha * shorter`. It never falls when either length grows."""
    return one + alpha * other if one > other else other + alpha * one


def least_cost(shorter: float, longer: float, total: float, alpha: float, grain: int) -> float:
    """The lowest cost of a pair, given lower bounds on each of its lengths and on their sum.

    Lengths are multiples of `grain`, unless that is 0. An odd total cannot be split evenly, which
    settles most searches at once where every link costs the same.
    """
    # This runs for every branch of every search, where `min` and `max` would double its time.
    if alpha < 1:
        even = total // (2 * grain) * grain if grain else total / 2
        if total - longer < even:
            even = total - longer
        if even > shorter:
            shorter = even
    if total - shorter > longer:
        longer = total - shorter
    return (longer if longer > shorter else shorter) + alpha * shorter


class Problem:
    """The pair from `tree.origin[target]` to `target`, starting from the min-sum pair.

    Attributes:
        min_sum, total, shortest: The min-sum pair, its total length, and that of a shortest path.
        primary, secondary, cost: The best pair so far.
        shared: The risk groups that its paths share, as a bit mask.
        unavoidable: The groups known to lie on every path.
        fewest_shared: It is proven that no pair shares fewer groups.
        bound: No pair that shares so few groups costs less.
        searched: A search has been through every pair that could be cheaper.
        exhausted: A search was stopped by the budget.
        cap, least_cost: The most that a path may measure, and the bound that the searches apply
            to a branch. A `CappedProblem` changes both.
    """

    cap = inf

    def __init__(self, tree: PairTree, target: int, alpha: float, node_disjoint: bool) -> None:
        graph = tree.graph
        self.graph: IndexedGraph = graph
        self.tree = tree
        self.source = tree.origin[target]
        self.target = target
        self.alpha = alpha
        self.node_disjoint = node_disjoint
        one, other = tree.pair(target)
        if not node_disjoint:
            one, other = swap_pieces(graph, one, other, alpha)
        self.min_sum = one, other
        shorter, longer = graph.length(one), graph.length(other)
        if longer < shorter:
            one, other, shorter, longer = other, one, longer, shorter
        self.primary, self.secondary = one, other
        self.cost = longer + alpha * shorter
        self.total = shorter + longer
        self.shortest = min(shorter, tree.distance[target] - tree.distance[self.source])
        self.least_cost: Callable[[float, float, float, float, int], float] = least_cost
        self.bound = least_cost(self.shortest, self.shortest, self.total, alpha, graph.grain)
        self.shared = graph.risks_on(one) & graph.risks_on(other)
        self.unavoidable = 0
        self.fewest_shared = not self.shared
        self.searched = self.exhausted = False

    @property
    def optimal(self) -> bool:
        """It is proven that no pair shares fewer groups, or shares as few and costs less."""
        return self.fewest_shared and self.bound >= self.cost * CLEARLY

    @property
    def lower_bound(self) -> float:
        return self.cost if self.bound >= self.cost * CLEARLY else self.bound

    def offer(self, one: Arcs, other: Arcs) -> bool:
        """Keep this disjoint pair if it shares fewer groups, or as few and costs less."""
        graph = self.graph
        lengths = graph.length(one), graph.length(other)
        cost = pair_cost(*lengths, self.alpha)
        shared = graph.risks_on(one) & graph.risks_on(other)
        if (bit_count(shared), cost) >= (bit_count(self.shared), self.cost * CLEARLY):
            return False
        self.primary, self.secondary = (one, other) if lengths[0] <= lengths[1] else (other, one)
        self.cost, self.shared = cost, shared
        self.fewest_shared |= shared == self.unavoidable
        return True

    def complete(self) -> None:
        """Record that no cheaper pair shares only groups that the best pair shares."""
        self.searched = True
        # Otherwise a cheaper pair might share as many groups, but other ones.
        if self.shared == self.unavoidable:
            self.bound = self.cost


def bit_count(mask: int) -> int:
    return bin(mask).count("1")
