"""The optimal pair in an acyclic graph, by dynamic programming over pairs of nodes.

B. Yang, S. Q. Zheng and E. Lu, "Finding two disjoint paths in a network with normalized
α⁻-min-sum objective function", section 4.

A state says where the two paths have got to. The one that is behind in topological order always
moves next, so neither can reach a node that the other has left: disjointness needs no history.
Each state keeps the pairs of lengths that no other pair beats in both: the Pareto front of
labels, as in any multi-criteria shortest-path search.

A graph with cycles is first oriented: its nodes are put in order, and only the arcs that go
forward are kept. The answer is then the best in that orientation, which proves nothing more.
"""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from heapq import heapify, heappop, heappush, merge
from itertools import chain, combinations, permutations
from math import inf
from operator import itemgetter

from topology.exact.problem import CLEARLY, Problem, Steps, pair_cost
from topology.exact.pruning import PrunedGraph, SearchDirection
from topology.graph.indexed import Arcs

# The lengths and trails of the path that is behind and the path that is ahead.
_Label = tuple[float, float, int, int]
# The positions of those paths in the order, then the risk groups that each has used.
_State = tuple[int, int, int, int]
# (position reached, weight, arc, risk groups). A path that stays takes arc -1.
_Step = tuple[int, float, int, int]

# Labels can double with every state. So this is a beam search, repeated with a wider beam until
# no label is dropped. If the budget runs out first, it has a good pair and little memory to free.
_FIRST_WIDTH = 64
_WIDENING = 8
# Longer lists of labels are worked through in pieces, so that a search can pause.
_BATCH = 256
_WORK_PER_TURN = 50

_lengths = itemgetter(0, 1)


def solve_dag(problem: Problem, pruned: PrunedGraph) -> Steps:
    """Move `problem` to the best pair in the pruned graph, oriented first if it has a cycle."""
    acyclic = topological_order(pruned.forward)
    order = acyclic or progress_order(problem, pruned)
    size = len(order) + sum(map(len, pruned.forward.onward.values()))
    yield 20 + size
    width = _FIRST_WIDTH
    # Each risk group in the state multiplies the states, so a group is tracked only once both
    # paths of a pass's best pair have used it.
    watched = 0
    while not problem.optimal:
        programme = _Programme(problem, pruned, order, watched)
        yield size
        runs = yield from programme.run(width)
        spoilers = yield from _offer_best(problem, runs, programme.trails)
        if spoilers:
            watched |= spoilers
        elif programme.thinned:
            width *= _WIDENING
        else:
            break
    if acyclic:
        problem.complete()


def topological_order(direction: SearchDirection) -> list[int] | None:
    """An order in which every arc goes forward, or None when there is a cycle."""
    waiting = Counter(entry[0] for onward in direction.onward.values() for entry in onward)
    order = [direction.start]
    for u in order:
        for v, _, _, _ in direction.onward[u]:
            waiting[v] -= 1
            if not waiting[v]:
                order.append(v)
    return order if len(order) == len(direction.onward) and order[-1] == direction.end else None


def progress_order(problem: Problem, pruned: PrunedGraph) -> list[int]:
    """An order in which the min-sum pair goes forward, and otherwise by share of the way done."""
    graph, before, after = problem.graph, pruned.backward.left, pruned.forward.left
    progress = {v: done / (done + after[v]) if done else 0 for v, done in before.items()}
    progress[problem.source], progress[problem.target] = -1, 2
    successors: dict[int, list[int]] = {}
    waiting: Counter[int] = Counter()
    for arc in problem.min_sum[0] + problem.min_sum[1]:
        successors.setdefault(graph.tail[arc], []).append(graph.head[arc])
        waiting[graph.head[arc]] += 1
    ready = [(share, v) for v, share in progress.items() if v not in waiting]
    heapify(ready)
    order = []
    while ready:
        order.append(heappop(ready)[1])
        for v in successors.get(order[-1], ()):
            waiting[v] -= 1
            if not waiting[v]:
                heappush(ready, (progress[v], v))
    return order


def _offer_best(
    problem: Problem, runs: list[list[_Label]], trails: _Trails
) -> Generator[int, None, int]:
    """Offer the pairs that reached the target, and return the groups that rule out the cheapest."""
    least, spoilers = inf, 0
    risks_on = problem.graph.risks_on
    for x, y, trail, other_trail in chain(*runs):
        cost = pair_cost(x, y, problem.alpha)
        if cost < least:
            one, other = trails.arcs(trail), trails.arcs(other_trail)
            least, spoilers = cost, risks_on(one) & risks_on(other) & ~problem.shared
            if not spoilers:
                problem.offer(one, other)
            yield len(one)
        yield 1
    return spoilers if least < problem.cost * CLEARLY else 0


class _Trails:
    """Paths so far, each known by a number. Number 0 is the empty path.

    They lie in flat arrays, because the garbage collector would pause a large search for a long
    time to walk them as linked tuples.
    """

    def __init__(self) -> None:
        self._last_arc = array("q", [-1])
        self._before = array("q", [0])

    def extend(self, trail: int, arc: int) -> int:
        self._last_arc.append(arc)
        self._before.append(trail)
        return len(self._before) - 1

    def arcs(self, trail: int) -> Arcs:
        arcs = []
        while trail:
            arcs.append(self._last_arc[trail])
            trail = self._before[trail]
        return arcs[::-1]


class _Programme:
    """The oriented pruned graph, with nodes named by their positions in the order.

    Attributes:
        steps: The arcs that go forward from each position and can reach the target.
        left, tolled_left: The distance from each position to the target.
        tolls_left, risks_left: The tolls and watched groups that lie at or past each position.
        thinned: A pass has dropped labels that might have mattered.
    """

    def __init__(
        self, problem: Problem, pruned: PrunedGraph, order: list[int], watched: int
    ) -> None:
        self.problem = problem
        self.trails = _Trails()
        self.thinned = False
        self.last = last = len(order) - 1
        self.steps: list[list[_Step]] = [[] for _ in order]
        self.left = left = [inf] * last + [0]
        self.tolled_left = tolled_left = [inf] * last + [0]
        self.tolls_left: list[float] = [0] * len(order)
        self.risks_left = [0] * len(order)
        position = {node: place for place, node in enumerate(order)}
        risks = problem.graph.risks
        for u in range(last - 1, -1, -1):
            self.tolls_left[u] = self.tolls_left[u + 1] + pruned.tolls.get(order[u], 0)
            self.risks_left[u] = self.risks_left[u + 1]
            for node, weight, arc, tolled in pruned.forward.onward[order[u]]:
                v = position[node]
                if v > u and left[v] < inf:
                    self.steps[u].append((v, weight, arc, risks[arc] & watched))
                    self.risks_left[u] |= risks[arc] & watched
                    left[u] = min(left[u], weight + left[v])
                    tolled_left[u] = min(tolled_left[u], tolled + tolled_left[v])

    def run(self, width: int) -> Generator[int, None, list[list[_Label]]]:
        """The labels that reach the target when each state keeps at most `width`."""
        # Each state collects sorted runs of labels, and is filed under its path that is behind.
        states: list[dict[_State, list[list[_Label]]]] = [{} for _ in self.steps]
        states[0][0, 0, 0, 0] = [[(0, 0, 0, 0)]]
        work = 0
        for behind in states[:-1]:
            while behind:
                state, runs = behind.popitem()
                front = runs[0] if len(runs) == 1 else (yield from _pareto_front(runs))
                if len(front) > width:
                    front = front[:: len(front) // width + 1]
                    self.thinned = True
                for one, other in self._moves(state):
                    after = self._state_after(state, one, other)
                    run: list[_Label] = []
                    for start in range(0, len(front) if after else 0, _BATCH):
                        if start:
                            yield 2 * _BATCH
                        run += self._extend(front[start : start + _BATCH], one, other)
                    work += 3 + 2 * (len(front) % _BATCH or _BATCH)
                    if work > _WORK_PER_TURN:
                        yield work
                        work = 0
                    if after and run:
                        if one[0] > other[0]:
                            run.reverse()
                        states[after[0]].setdefault(after, []).append(run)
        yield work
        return list(chain(*states[-1].values()))

    def _moves(self, state: _State) -> Iterable[tuple[_Step, _Step]]:
        behind, ahead = state[:2]
        steps = self.steps[behind]
        if behind < ahead:
            stay = (ahead, 0, -1, 0)
            return [(step, stay) for step in steps]
        # Paths at one node leave it together, which keeps them off the same arc.
        return permutations(steps, 2) if behind else combinations(steps, 2)

    def _state_after(self, state: _State, one: _Step, other: _Step) -> _State | None:
        u, v = one[0], other[0]
        if u == v and u != self.last and self.problem.node_disjoint:
            return None
        used, other_used = state[2] | one[3], state[3] | other[3]
        if used & other_used:
            return None
        if u > v:
            u, v, used, other_used = v, u, other_used, used
        return u, v, used & self.risks_left[u], other_used & self.risks_left[u]

    def _extend(self, labels: list[_Label], one: _Step, other: _Step) -> Iterator[_Label]:
        """The labels after a move, less those that cannot lead to a cheaper pair."""
        problem = self.problem
        alpha, grain, best = problem.alpha, problem.graph.grain, problem.cost * CLEARLY
        least_cost = problem.least_cost
        u, weight, arc, _ = one
        v, other_weight, other_arc, _ = other
        left, other_left = self.left[u], self.left[v]
        both_left = self.tolled_left[u] + self.tolled_left[v] - self.tolls_left[u if u < v else v]
        for x, y, trail, other_trail in labels:
            x += weight
            y += other_weight
            shorter, longer = x + left, y + other_left
            if shorter > longer:
                shorter, longer = longer, shorter
            if least_cost(shorter, longer, x + y + both_left, alpha, grain) < best:
                trail = self.trails.extend(trail, arc)
                if other_arc >= 0:
                    other_trail = self.trails.extend(other_trail, other_arc)
                yield (y, x, other_trail, trail) if u > v else (x, y, trail, other_trail)


def _pareto_front(runs: list[list[_Label]]) -> Generator[int, None, list[_Label]]:
    """The labels that no other beats in both lengths, by rising first length."""
    size = sum(map(len, runs))
    labels = merge(*runs, key=_lengths) if size > _BATCH else sorted(chain(*runs), key=_lengths)
    front = []
    least = inf
    for number, label in enumerate(labels, 1):
        if label[1] < least:
            least = label[1]
            front.append(label)
        if number % _BATCH == 0:
            yield _BATCH
    return front
