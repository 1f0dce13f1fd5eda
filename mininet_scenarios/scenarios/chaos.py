"""Random faults, piled on each other, for as long as asked.

Most rounds restore control before they probe, and so show that the network heals. Every fifth
probes while switches are off control: forwarding, but with no control connection. It starts from
a settled network and makes one change, so that whatever else stops is the controller's doing.
"""

from __future__ import annotations

import random
import signal
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

from mininet_scenarios.deliveries import Delivery, Part, trace, undelivered
from mininet_scenarios.equipment import Switch, connect, disconnect
from mininet_scenarios.flooding import flood_faults
from mininet_scenarios.lab import Lab
from mininet_scenarios.outages import joined, tested_pairs, working_graph
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.topologies import BACKBONE
from mininet_scenarios.traffic import Pair, both_ways, unreachable
from mininet_scenarios.waiting import PATIENCE

_MOST_AT_ONCE = 4  # broken links and switches
# After these, one process lives to the end, so that a leak would show in its memory.
_ROUNDS_WITH_KILLS = 15
# Every link flaps here, and the usual minute of hold-down would outlast the lab's patience.
_CONFIG = {"timers": {"hold_down_max": 8}}
_OFF_CONTROL_EVERY = 5  # rounds
_MOST_OFF_CONTROL = 3  # switches
_MOST_BROADCASTERS = 12
# Seconds. The controller may take 2 to see a silent link, and 1 more to remove the old rules.
_WATCH = 4.0

Undo = Callable[[], object]


class _Faults:
    """The same seed gives the same faults, whatever the network does."""

    def __init__(self, lab: Lab, seed: int) -> None:
        self.counts: Counter[str] = Counter()
        self.history: list[str] = []
        self._lab = lab
        self._random = random.Random(seed)
        self._broken: dict[Part, Undo] = {}

    def stage_round(self, number: int) -> None:
        """Break and mend a few parts in quick succession, perhaps with control impaired."""
        restore_control = self._impair_control(may_kill=number <= _ROUNDS_WITH_KILLS)
        for _ in range(self._random.randint(1, 3)):
            self.change()
            time.sleep(self._random.uniform(0, 0.3))
        restore_control()

    def change(self) -> Part | None:
        """Mend a part, or break one and return it."""
        if self._random.randrange(_MOST_AT_ONCE) < len(self._broken):
            self._mend(self._random.choice(list(self._broken)))
            return None
        parts: list[Part] = [*self._lab.links, *self._lab.switches]
        self._break(part := self._random.choice(parts))
        return part

    def take_off_control(self) -> Undo:
        running = [switch for switch in self._lab.switches if not switch.failed]
        count = min(self._random.randint(1, _MOST_OFF_CONTROL), len(running))
        chosen = self._random.sample(running, count)
        for switch in chosen:
            self._note("off control", switch)
        disconnect(chosen)
        return lambda: connect(switch for switch in chosen if not switch.failed)

    def mend_all(self) -> None:
        for part in list(self._broken):
            self._mend(part)

    def _impair_control(self, may_kill: bool) -> Undo:
        controller, switch = self._lab.controller, self._random.choice(self._lab.switches)
        draw = self._random.random()
        if draw < 0.15 and may_kill:
            self._note("controller killed")
            controller.kill()
            return controller.start
        if 0.15 <= draw < 0.25:
            self._note("controller paused")
            controller.send_signal(signal.SIGSTOP)
            return partial(controller.send_signal, signal.SIGCONT)
        if 0.25 <= draw < 0.4 and not switch.failed:
            self._note("connection dropped", switch)
            switch.disconnect()
            return lambda: None if switch.failed else switch.connect()
        return lambda: None

    def _break(self, part: Part) -> None:
        if part in self._broken:
            return
        if isinstance(part, Switch):
            empty = self._random.random() < 0.5
            self._note("switch wiped" if empty else "switch failed", part)
            part.fail()
            self._broken[part] = partial(part.restore, empty=empty)
            return
        ways: dict[str, Callable[[], None]] = {
            "link cut": part.cut,
            "link silenced": part.silence,
            "link silenced one way": partial(part.silence, self._random.choice(part.ports).switch),
        }
        [kind] = self._random.choices(list(ways), weights=(3, 1, 1))
        self._note(kind, part)
        ways[kind]()
        self._broken[part] = part.repair

    def _mend(self, part: Part) -> None:
        self._note("repaired", part)
        self._broken.pop(part)()

    def _note(self, kind: str, part: Part | None = None) -> None:
        self.counts[kind] += 1
        self.history.append(f"{kind}: {part}" if part else kind)


class _Round(NamedTuple):
    probed: int  # directions between hosts that had a path
    missing: list[Pair]
    seconds: float  # until every probe had arrived
    pid: int
    memory: float
    ended: float


class _OffControl(NamedTuple):
    """What one round saw while switches were off control."""

    untouched: int  # deliveries that worked before, and did not cross the part that broke
    stopped: list[Delivery]
    claimed: int  # directions whose route the API vouched for
    false_claims: list[Delivery]


@scenario(BACKBONE)
def chaos(run: Run) -> None:
    """Pile up random faults for --seconds, chosen by --seed. Every host with a path is reached."""
    with run.lab(config=_CONFIG) as lab:
        pairs = tested_pairs(lab, run.seed)
        lab.warm_up(pairs)
        before = _costs(lab, pairs)
        faults, end = _Faults(lab, run.seed), time.monotonic() + run.seconds
        rounds: list[_Round] = []
        watched: list[_OffControl] = []
        while not watched or time.monotonic() < end:
            if (len(rounds) + 1) % _OFF_CONTROL_EVERY:
                faults.stage_round(len(rounds) + 1)
            else:
                watched.append(_watch_off_control(lab, pairs, faults))
            rounds.append(_probe(lab, pairs))
            if rounds[-1].missing or any(each.stopped or each.false_claims for each in watched):
                break
        _report(run, faults, rounds)
        _report_off_control(run, faults, watched)
        faults.mend_all()
        lab.settle()
        lab.warm_up(pairs)
        after = _costs(lab, pairs)
        changed = {pair: (before[pair], now) for pair, now in after.items() if now != before[pair]}
        run.expect("once all is mended, every route is as good as at the start", changed, {})
        run.expect("a broadcast reaches each host once", flood_faults(lab, pairs[0][0]), [])


def _costs(lab: Lab, pairs: list[Pair]) -> dict[Pair, tuple[str, float]]:
    routes = {pair: lab.route(*pair) for pair in pairs}
    return {pair: (route.protection, route.cost) for pair, route in routes.items()}


def _probe(lab: Lab, pairs: list[Pair]) -> _Round:
    ways = both_ways(joined(pairs, working_graph(lab)))
    start = time.monotonic()
    missing = unreachable(ways)
    now, controller = time.monotonic(), lab.controller
    assert controller.process
    return _Round(len(ways), missing, now - start, controller.process.pid, controller.memory(), now)


def _watch_off_control(lab: Lab, pairs: list[Pair], faults: _Faults) -> _OffControl:
    reachable = joined(pairs, working_graph(lab))
    # With its flows in place, no delivery depends on a packet-in.
    lab.settle()
    lab.warm_up(reachable)
    ways = both_ways(reachable)
    broadcasters = list(dict.fromkeys(src for src, _ in ways))[:_MOST_BROADCASTERS]
    wanted = [Delivery(src, dst) for src, dst in ways]
    wanted += [Delivery(src, dst, broadcast=True) for src, dst in ways if src in broadcasters]
    working = trace(lab, wanted)

    restore_control = faults.take_off_control()
    broken = faults.change()
    untouched = [delivery for delivery, crossed in working.items() if broken not in crossed]
    end = time.monotonic() + _WATCH
    while True:
        is_last = time.monotonic() > end
        if (stopped := undelivered(lab, untouched)) or is_last:
            break
    claims = _test_claims(lab, pairs)
    restore_control()
    return _OffControl(len(untouched), stopped, *claims)


def _test_claims(lab: Lab, pairs: list[Pair]) -> tuple[int, list[Delivery]]:
    """The API is asked anew for each try, since the controller needs time to see a fault."""
    deadline = time.monotonic() + PATIENCE
    policy = lab.controller.api("status")["policy"]
    while True:
        vouched = {
            frozenset((route["src"], route["dst"]))
            for route in lab.controller.api("routes")["routes"]
            if route["policy"] == policy
            and route["protection"] != "down"
            and route.get("verified") is not False
        }
        claimed = [
            Delivery(src, dst)
            for src, dst in both_ways(pairs)
            if frozenset((src.switch.id, dst.switch.id)) in vouched
        ]
        false_claims = undelivered(lab, claimed, patience=1)
        if not false_claims or time.monotonic() > deadline:
            return len(claimed), false_claims


def _report_off_control(run: Run, faults: _Faults, watched: list[_OffControl]) -> None:
    if not watched:  # an earlier round failed
        return
    last = watched[-1]
    for claim, missing in (
        ("deliveries that no fault touched keep working", last.stopped),
        ("every route that is verified and not down delivers", last.false_claims),
    ):
        detail = f"nothing arrives for {missing}, after {faults.history}"
        run.check(f"with switches off control, {claim}", not missing, detail)
    untouched = sum(each.untouched for each in watched)
    claimed = sum(each.claimed for each in watched)
    run.figures |= {
        "rounds off control": len(watched),
        "untouched deliveries": {"probed": untouched, "reached": untouched - len(last.stopped)},
        "verified routes": {"probed": claimed, "reached": claimed - len(last.false_claims)},
    }


def _report(run: Run, faults: _Faults, rounds: list[_Round]) -> None:
    last = rounds[-1]
    detail = f"nothing arrives for {last.missing} in round {len(rounds)}, after {faults.history}"
    run.check("after every round, all hosts with a path reach each other", not last.missing, detail)
    probed = sum(each.probed for each in rounds)
    waits = [each.seconds for each in rounds]
    life = [each for each in rounds if each.pid == last.pid]
    run.figures |= {
        "seed": run.seed,
        "rounds": len(rounds),
        "events": dict(sorted(faults.counts.items())),
        "reachability": {"probed": probed, "reached": probed - len(last.missing)},
        "seconds until all are reached": {
            "median": round(median(waits), 2),
            "most": round(max(waits), 2),
        },
        "MiB of the last controller": {
            "first": round(life[0].memory, 1),
            "halfway": round(life[len(life) // 2].memory, 1),
            "last": round(last.memory, 1),
            "most": round(max(each.memory for each in life), 1),
            "over seconds": round(last.ended - life[0].ended),
        },
        "MiB at each tenth of that time": _memory_by_tenths(life),
    }


def _memory_by_tenths(life: list[_Round]) -> list[float]:
    """From the rounds that ended nearest to those moments."""
    first, span = life[0].ended, life[-1].ended - life[0].ended

    def memory_at(moment: float) -> float:
        return round(min(life, key=lambda each: abs(each.ended - moment)).memory, 1)

    return [memory_at(first + span * tenth / 10) for tenth in range(1, 11)]
