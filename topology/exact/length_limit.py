"""Holding both paths of a route within a length.

In every stretch the secondary is the longer path, so a route fits when its secondaries and its
bridges add up to no more than the limit. Deciding whether one can is NP-complete. The search has
three stages, and none gives up what an earlier one has won:

1. Part the risk groups, as without a limit.
2. While the route is too long, shorten each stretch's longer path: the exact search at alpha 0,
   in every mode. If that ends and the route is still too long, its length is the least there is.
3. In the exact modes, find each stretch's cheapest pair under a cap. If those are too long
   together, list each stretch's trade-offs between length and cost, and choose one from each
   list: a multiple-choice knapsack.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from heapq import heapify, heappop, heappush, merge
from math import inf
from operator import itemgetter

from topology.exact.branch_and_bound import solve_exact
from topology.exact.capped import Candidate, CappedProblem, Solver
from topology.exact.problem import CLEARLY, Problem, Steps, least_cost
from topology.exact.risk_groups import separate_risks
from topology.graph.indexed import IndexedGraph

# The longer lengths and the costs of some stretches, added up, and the pair chosen for each.
_Selection = tuple[float, float, tuple[Candidate, ...]]


class LengthLimit:
    """The search for one route within `max_length`. It leaves its answer in the `problems`.

    Args:
        problems: The stretches that have a pair.
        bridges: The length of the others.
        solver: What stage 3 searches with, or None to leave that stage out.
    """

    def __init__(
        self,
        graph: IndexedGraph,
        problems: list[Problem],
        bridges: float,
        max_length: float,
        solver: Solver | None,
    ) -> None:
        self._problems = problems
        self._bridges = bridges
        self._solver = solver
        grain = graph.grain
        # Whole lengths are compared exactly. Others get room for the rounding of their sums.
        self._room = (max_length // grain * grain if grain else max_length / CLEARLY) - bridges
        self._least_step = grain or max_length * (1 - CLEARLY)
        # For each stretch, a lower bound on the longer path of any pair.
        self._floors = [least_cost(p.shortest, p.shortest, p.total, 0, grain) for p in problems]
        self._is_complete = True

    @property
    def length(self) -> float:
        """The length of the route's longer path as it stands."""
        return self._bridges + sum(self._longer)

    @property
    def fits(self) -> bool:
        return sum(self._longer) <= self._room

    @property
    def may_fit(self) -> bool:
        """False once it is proven that no route fits that is protected as well."""
        return self.fits or sum(self._floors) <= self._room

    @property
    def is_shortest(self) -> bool:
        """It is proven that no route that is protected as well has a lower `length`."""
        return sum(self._floors) >= sum(self._longer) * CLEARLY

    @property
    def _longer(self) -> list[float]:
        return [each.graph.length(each.secondary) for each in self._problems]

    def steps(self, budget: int) -> Steps:
        """The whole search, as far as `budget` goes."""
        for work in self._stages():
            budget -= work
            if budget < 0:
                for problem in self._problems:
                    problem.exhausted = not (self.fits and problem.optimal)
                return
            yield work

    def _stages(self) -> Steps:
        problems = self._problems
        yield from _in_turn(separate_risks(each) for each in problems if each.shared)
        if not self.fits:
            for work in _in_turn(map(self._shorten, range(len(problems)))):
                if self.fits:
                    break
                yield work
        if self.fits and self._solver and not all(each.optimal for each in problems):
            yield from self._cheapen(self._solver)

    def _shorten(self, index: int) -> Steps:
        stretch = self._problems[index]
        search = CappedProblem(stretch, 0, self._longer[index], partial(self._take, index))
        yield from search.solve(solve_exact)
        self._floors[index] = search.lower_bound

    def _cheapen(self, solver: Solver) -> Steps:
        spare = self._room - sum(self._floors)
        caps = [max(floor + spare, longer) for floor, longer in zip(self._floors, self._longer)]
        searches = [self._capped(index, cap) for index, cap in enumerate(caps)]
        yield from _in_turn(self._bound(*each, solver) for each in zip(self._problems, searches))
        self._is_complete = all(search.optimal for search in searches)
        # Each search started from its stretch's own pair, so each has a best.
        options = [[search.best] for search in searches if search.best]
        excess = sum(each[0].longer for each in options) - self._room
        yield from _in_turn(
            self._list_shorter(index, each, excess, solver) for index, each in enumerate(options)
        )
        yield from self._choose(options)
        # The bounds of the stretches are only ever added up, and their sum is now proven.
        for problem in self._problems if self._is_complete else ():
            problem.bound = problem.cost

    def _bound(self, stretch: Problem, search: CappedProblem, solver: Solver) -> Steps:
        yield from search.solve(solver)
        stretch.bound = max(stretch.bound, search.lower_bound)

    def _list_shorter(
        self, index: int, options: list[Candidate], excess: float, solver: Solver
    ) -> Steps:
        """Add ever shorter and dearer pairs, until this stretch alone makes up for `excess`."""
        while options[0].longer - options[-1].longer < excess:
            search = self._capped(index, options[-1].longer - self._least_step)
            yield 50
            yield from search.solve(solver)
            self._is_complete &= search.optimal
            if search.best is None:
                return
            options.append(search.best)

    def _choose(self, options: list[list[Candidate]]) -> Steps:
        """Take the cheapest selection that fits, by extending those that no other beats."""
        front: list[_Selection] = [(0, 0, ())]
        for problem, pairs in zip(self._problems, options):
            runs = [_extended(front, pair, problem.alpha) for pair in pairs]
            front, least = [], inf
            for selection in merge(*runs, key=itemgetter(0, 1)):
                if selection[0] > self._room:
                    break
                if selection[1] < least:
                    least = selection[1]
                    front.append(selection)
                if len(pairs) > 1:
                    yield 2
        if front and front[-1][1] < sum(each.cost for each in self._problems) * CLEARLY:
            for index, pair in enumerate(front[-1][2]):
                self._take(index, pair)

    def _capped(self, index: int, cap: float) -> CappedProblem:
        stretch = self._problems[index]
        return CappedProblem(stretch, stretch.alpha, cap, partial(self._take_if_better, index))

    def _take_if_better(self, index: int, pair: Candidate) -> None:
        """So that a search that is cut short has still improved the route."""
        stretch = self._problems[index]
        if pair.cost(stretch.alpha) < stretch.cost:
            longer = self._longer
            longer[index] = pair.longer
            if sum(longer) <= self._room:
                self._take(index, pair)

    def _take(self, index: int, pair: Candidate) -> None:
        stretch = self._problems[index]
        risks_on = stretch.graph.risks_on
        stretch.primary, stretch.secondary = pair.primary, pair.secondary
        stretch.cost = pair.cost(stretch.alpha)
        stretch.shared = risks_on(pair.primary) & risks_on(pair.secondary)


def _extended(front: list[_Selection], pair: Candidate, alpha: float) -> Iterable[_Selection]:
    cost = pair.cost(alpha)
    return ((length + pair.longer, paid + cost, (*pairs, pair)) for length, paid, pairs in front)


def _in_turn(searches: Iterable[Steps]) -> Steps:
    """Share the work evenly, so that a hard stretch does not starve the others."""
    turns = [(0, number, steps) for number, steps in enumerate(searches)]
    heapify(turns)
    while turns:
        spent, number, steps = heappop(turns)
        work = next(steps, None)
        if work is not None:
            heappush(turns, (spent + work, number, steps))
            yield work
