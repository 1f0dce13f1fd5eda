"""The routes of many pairs, summed up as they go by so that none has to be kept.

Several processes may share the pairs. Loads and rules are whole numbers, so each process sums up
its own. Labels and sums of floats depend on the order, so each pair leaves an `_Outcome`, and the
first process counts those in turn. That makes a plan the same for any number of processes.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import cached_property, partial
from itertools import chain, combinations, groupby
from typing import Any, NamedTuple, Optional

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import Policy
from ryu_app.engine.plan.ledger import Failure
from ryu_app.engine.plan.routes import directions_of
from ryu_app.offline.answer import MINUTES_A_YEAR, Answer, Appraisal, tidy
from ryu_app.offline.appraisal import Appraiser, Cuts
from ryu_app.offline.capacity import LABELS_FOR_MERGED, Capacity, Claim, RouteRules
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.loads import Loads, Tally
from ryu_app.offline.new_links import Ends, Exposed, NewLink, propose
from ryu_app.offline.workers import share
from topology.formats.errors import counted

Pair = tuple[str, str]

# A process takes whole sources, since each costs a tree, and at least this many pairs at a time.
_BATCH = 100


class WeakPoint(NamedTuple):
    kind: str  # switch, link or srlg
    name: str
    pairs: int
    volume: float


class _Outcome(NamedTuple):
    """What the totals need of a pair with a route. It is far smaller to send than its `Answer`."""

    cost: float
    lower_bound: float
    optimal: bool
    exhausted: bool
    primary_length: float
    cut_by: list[Failure]
    exposed: Exposed | None
    claims: list[Claim]
    hops: bytes


# A pair's protection, its appraisal, and its outcome if it has a route.
_Result = tuple[str, Appraisal, Optional[_Outcome]]


class Survey:
    """Covers `demands`, which are pairs of the file's nodes, or else all pairs.

    A mapping gives each pair's volume in Mbit/s. A pair with none counts as 1.
    """

    def __init__(
        self,
        inventory: Inventory,
        policy: Policy,
        budget: int | None = None,
        demands: Mapping[Pair, float | None] | Iterable[Pair] | None = None,
        survive: int = 2,
        *,
        capacities: dict[Link, float] | None = None,
        cuts: Cuts | None = None,
        new_links: int = 3,
    ) -> None:
        self.inventory = inventory
        self.policy = policy
        self._router = inventory.router(policy, budget)
        self._pairs: list[Ends] = []
        self._volumes: dict[Ends, float] = {}
        self.size = len(inventory.names) * (len(inventory.names) - 1) // 2
        listed = len(inventory.dpids) * (len(inventory.dpids) - 1) // 2
        if demands is None:
            self._pairs = list(combinations(inventory.names, 2))
        else:
            given = demands if isinstance(demands, Mapping) else dict.fromkeys(demands)
            pairs = {(inventory.dpids[a], inventory.dpids[b]): v for (a, b), v in given.items()}
            kept = [pair for pair in pairs if all(end in inventory.names for end in pair)]
            # In the order of their lower ends, because the router keeps its work by source.
            self._pairs = sorted(kept, key=sorted)
            self._volumes = {pair: volume for pair, volume in pairs.items() if volume is not None}
            self.size, listed = len(kept), len(pairs)
        self._left_out = listed - self.size
        self.has_volumes = bool(self._volumes)
        self.capacity = Capacity(inventory, survive)
        self.loads = Loads(inventory, capacities or {})
        self.appraiser = Appraiser(inventory, cuts or Cuts())
        self.protection = dict.fromkeys(("protected", "partial", "unprotected", "down"), 0)
        self.volumes = dict.fromkeys(self.protection, 0.0)
        self.cost = self.lower_bound = 0.0
        self.optimal = self.exhausted = 0
        self._worst_pair: Ends | None = None
        self._worst = -1.0
        self._down = self._down_alone = 0.0
        self._shortest = self._primary = self._reserved = 0.0  # lengths times volumes
        self._cut_pairs: Counter[Failure] = Counter()
        self._cut_volume: defaultdict[Failure, float] = defaultdict(float)
        self._exposed: list[Exposed] = []
        self._most_new_links = new_links

    def run(self) -> Iterator[Answer]:
        """Solve each pair in turn. The totals are complete when this is."""
        for pair in self._pairs:
            answer = self._answer(pair)
            self._count(pair, self._add(answer))
            yield answer

    def rows(self, write: Callable[[Answer], str] | None, jobs: int = 1) -> Iterator[str]:
        """`run` in `jobs` processes, with each answer as `write` gives it, or else as "".

        Raises `WorkerError` if a process is lost.
        """
        if jobs == 1:
            yield from (write(answer) if write else "" for answer in self.run())
            return
        batches = self._batches()
        work = partial(self._solve_batch, write)
        with closing(share(work, batches, jobs, self._sums, self._collect)) as done:
            # The results lead, so that they are read to the end, where the sums are collected.
            for results, batch in zip(done, batches):
                for pair, (row, result) in zip(self._pairs[batch], results):
                    self._count(pair, result)
                    yield row

    @property
    def least_available(self) -> Answer | None:
        """Of the pairs that have a path."""
        return self._answer(self._worst_pair) if self._worst_pair else None

    def notes(self) -> list[str]:
        """What the figures rest on."""
        notes = []
        if self._left_out:
            notes.append(
                f"Left out with the switches that are gone: {counted(self._left_out, 'pair')}."
            )
        if not self.has_volumes:
            notes.append("With no volumes, each pair counts as 1 Mbit/s each way.")
        return [*notes, self.appraiser.note]

    def weak_points(self) -> list[WeakPoint]:
        """The single points of failure, worst first. A switch's own pairs do not count."""
        points = [
            WeakPoint(*self.inventory.describe(each), pairs, tidy(self._cut_volume[each]))
            for each, pairs in self._cut_pairs.items()
        ]
        return sorted(points, key=lambda point: (-point.volume, -point.pairs, *point[:2]))

    @cached_property
    def new_links(self) -> list[NewLink]:
        return propose(self.inventory, self.policy, self._exposed, self._most_new_links)

    @property
    def price(self) -> tuple[float, float] | None:
        """The length of the primaries, and of both paths, over the shortest; by volume."""
        if not self._shortest:
            return None
        return self._primary / self._shortest, self._reserved / self._shortest

    @property
    def minutes_down(self) -> tuple[float, float] | None:
        """In a year, for the mean pair with a path: as it is planned, and on its primary alone."""
        routed = self.size - self.protection["down"]
        if not (routed and self.appraiser.has_lengths):
            return None
        return self._down / routed * MINUTES_A_YEAR, self._down_alone / routed * MINUTES_A_YEAR

    def document(self) -> dict[str, Any]:
        """The totals as `--json` prints them, once `run` has finished. The keys are public."""
        price, minutes, cuts = self.price, self.minutes_down, self.appraiser.cuts
        names = self.inventory.names
        return {
            "pairs": self.size,
            "protection": self.protection,
            "cost": tidy(self.cost),
            "lower_bound": tidy(self.lower_bound),
            "optimal": self.optimal,
            "exhausted": self.exhausted,
            "single_points_of_failure": [point._asdict() for point in self.weak_points()],
            "needs": [needs._asdict() for needs in self.capacity.needs()],
            "highest_label": self.capacity.highest_label,
            "labels_fit": self.capacity.labels_fit,
            "merged": None if self.capacity.labels_fit else self._merged_document(),
            "volume": {state: tidy(volume) for state, volume in self.volumes.items()},
            "link_loads": self.loads.document(),
            "price": price and {"primary": tidy(price[0]), "both": tidy(price[1])},
            "availability": minutes
            and {
                "cut_rate": tidy(cuts.rate),
                "repair_hours": tidy(cuts.repair_hours),
                "minutes_down": tidy(minutes[0]),
                "minutes_down_primary_alone": tidy(minutes[1]),
            },
            "new_links": [
                {
                    "between": [names[end] for end in new.ends],
                    "pairs": new.pairs,
                    "volume": tidy(new.volume),
                    "km": new.km,
                }
                for new in self.new_links
            ],
        }

    def _merged_document(self) -> dict[str, Any]:
        every = self.capacity.merged_needs()
        labels = max(needs.labels for needs in every)
        return {
            "needs": [needs._asdict() for needs in every],
            "labels": labels,
            "labels_fit": labels <= LABELS_FOR_MERGED,
        }

    def _answer(self, pair: Ends) -> Answer:
        route = Answer.solve(self.inventory, self._router, *pair).route
        appraisal = self.appraiser.appraise(route, self._volumes.get(pair))
        return Answer(self.inventory, *pair, route, appraisal)

    def _add(self, answer: Answer) -> _Result:
        """Count what does not depend on the order, and return the rest."""
        route, appraisal, protection = answer.route, answer.appraisal, answer.protection
        assert appraisal is not None
        if route is None:
            return protection, appraisal, None
        volume = 1 if appraisal.volume is None else appraisal.volume
        nodes, exposed = route.primary.nodes, None
        if protection != "protected":
            exposed = Exposed(nodes[0], nodes[1], nodes[-2], nodes[-1], volume)
        directions = directions_of(route)
        self.loads.add(directions[0], volume)
        verdict = route.cost, route.lower_bound, route.optimal, route.exhausted
        cut_by: list[Failure] = list(chain.from_iterable(answer.shared))
        claims = list(map(self.capacity.add, directions))
        hops = self.capacity.routes.pack(directions[0])
        outcome = _Outcome(*verdict, route.primary.length, cut_by, exposed, claims, hops)
        return protection, appraisal, outcome

    def _count(self, pair: Ends, result: _Result) -> None:
        protection, appraisal, outcome = result
        volume = 1 if appraisal.volume is None else appraisal.volume
        self.protection[protection] += 1
        self.volumes[protection] += volume
        if outcome is None:
            return
        self.cost += outcome.cost
        self.lower_bound += outcome.lower_bound
        self.optimal += outcome.optimal
        self.exhausted += outcome.exhausted
        self._shortest += volume * (appraisal.shortest or 0)
        self._primary += volume * outcome.primary_length
        self._reserved += volume * (appraisal.reserved or 0)
        self._down_alone += appraisal.down_alone or 0
        if appraisal.down is not None:
            self._down += appraisal.down
            if appraisal.down > self._worst:
                self._worst, self._worst_pair = appraisal.down, pair
        for failure in outcome.cut_by:
            self._cut_pairs[failure] += 1
            self._cut_volume[failure] += volume
        if outcome.exposed:
            self._exposed.append(outcome.exposed)
        for claim in outcome.claims:
            self.capacity.take(claim)
        self.capacity.routes.keep(pair, outcome.hops)

    def _batches(self) -> list[slice]:
        batches, start, end = [], 0, 0
        for _, pairs in groupby(self._pairs, key=min):
            end += len(list(pairs))
            if end - start >= _BATCH or end == self.size:
                batches.append(slice(start, end))
                start = end
        return batches

    def _solve_batch(
        self, write: Callable[[Answer], str] | None, batch: slice
    ) -> list[tuple[str, _Result]]:
        answers = map(self._answer, self._pairs[batch])
        return [(write(answer) if write else "", self._add(answer)) for answer in answers]

    def _sums(self) -> tuple[list[Tally], RouteRules]:
        return self.loads.tallies(), self.capacity.route_rules

    def _collect(self, sums: tuple[list[Tally], RouteRules]) -> None:
        self.loads.update(sums[0])
        self.capacity.route_rules.update(sums[1])
