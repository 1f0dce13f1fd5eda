"""One large network: its cost for each rule, and how the event loop fares while it is watched."""

from __future__ import annotations

import itertools
import re
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from benchmarks.controller import watched
from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.cut import busiest_link, cut_and_wait, read_routes, restore_and_wait
from benchmarks.controller.echoes import Trip, echoes
from benchmarks.controller.meshes import HOSTS_PER_SWITCH, Size, mesh
from benchmarks.controller.network import Network
from benchmarks.controller.processes import Spent, Twinpath, twinpath
from ryu_app.domain.ids import Link

_PAGES = ("/metrics", "/api/v1/routes")
_READER_REST_SECONDS = 1.0


class _Phases:
    def __init__(self, controller: Twinpath) -> None:
        self._controller = controller
        self._starts: dict[str, float] = {}
        self.spent: dict[str, Spent] = {}

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        start = self._controller.clocks()
        yield
        self._starts[name], self.spent[name] = start.wall, self._controller.clocks().since(start)

    def describe(self, trips: list[Trip], pauses: list[Trip]) -> dict[str, dict[str, float]]:
        figures = {}
        for name, spent in self.spent.items():
            start = self._starts[name]
            figures[name] = {
                "seconds": spent.wall,
                "controller_share": spent.controller / spent.wall,
                "emulator_share": spent.emulator / spent.wall,
                "longest_pause_ms": 1e3 * _longest(pauses, start, start + spent.wall),
                "longest_echo_ms": 1e3 * _longest(trips, start, start + spent.wall),
            }
        return figures


def _longest(spans: list[Trip], start: float, end: float) -> float:
    return max((took for began, took in spans if start - took < began < end), default=0)


def measure(
    size: Size, timers: Mapping[str, float] | None = None, survive: int = 2
) -> dict[str, Any]:
    network, flows = mesh(size)
    with twinpath(network, timers, watched.__name__, survive) as controller:
        phase, empty_bytes = _Phases(controller), controller.peak_bytes()
        with echoes(controller) as trips, network.connected(controller.port):
            with phase("discover"):
                controller.discover()
            before = network.count_rules()
            with phase("install"):
                again = network.insist(flows)
            installed_at, of_pairs = perf_counter(), network.count_rules() - before
            with phase("repairs"):
                controller.wait_until_settled()
            rules, repaired_at = network.count_rules(), network.written_at
            routes = read_routes(controller).values()
            surviving = sum(each["survives"] == 2 for each in routes)
            link, figures = _disturb(controller, phase)
            status = controller.read("status")
            expect("routes", sum(status["routes"].values()), size.routes)
            expect("hosts", status["hosts"], size.switches * HOSTS_PER_SWITCH)
            expect("rules that audits mended", controller.metric("audit_repairs_total"), 0)
            figures |= _count_trouble(controller, link)
        peak_bytes, pauses = controller.peak_bytes(), watched.pauses(controller.log)
    check_delivery(network, flows)
    return {
        **size._asdict(),
        **figures,
        "hosts": status["hosts"],
        "rules": rules,
        "asked_again": again,
        "merged": sum(each["merged"] for each in routes),
        "percent_surviving_two": 100 * surviving / size.routes,
        "seconds_to_survive_two": max(0.0, repaired_at - installed_at),
        "most_rules_on_a_switch": max(len(each.rules) for each in network.switches.values()),
        "peak_mib": peak_bytes / 2**20,
        "bytes_per_rule": (peak_bytes - empty_bytes) / rules,
        "us_per_rule": 1e6 * phase.spent["install"].wall / of_pairs,
        "cpu_us_per_rule": 1e6 * phase.spent["install"].controller / of_pairs,
        "phases": phase.describe(trips, pauses),
    }


def _disturb(controller: Twinpath, phase: _Phases) -> tuple[Link, dict[str, float]]:
    """Cut and restore the busiest link, while a client reads the largest pages."""
    network = controller.network
    labels = controller.metric("labels_used")
    before = read_routes(controller)
    link, affected = busiest_link(network, before)

    with _reading(controller):
        with phase("audits and scrapes"):
            _wait_for_audits(network)
        with phase("cut"):
            repair, _ = cut_and_wait(controller, link, affected)
        with phase("return"):
            restore_and_wait(controller, link, before)
        with phase("repairs begun again"):
            _wait_for_audits(network)
    return link, {"labels": labels, "affected": len(affected), "repair_seconds": repair.wall}


def _wait_for_audits(network: Network) -> None:
    """Until every switch has been read once more."""
    counts = [(switch, switch.audits + switch.spot_checks) for switch in network.switches.values()]

    def is_over() -> bool:
        while counts and counts[-1][0].audits + counts[-1][0].spot_checks > counts[-1][1]:
            counts.pop()
        return not counts

    network.serve_until(is_over, "the audits")


@contextmanager
def _reading(controller: Twinpath) -> Iterator[None]:
    stop = threading.Event()

    def read() -> None:
        for page in itertools.cycle(_PAGES):
            controller.fetch(page)
            if stop.wait(_READER_REST_SECONDS):
                return

    with ThreadPoolExecutor(1) as thread:
        reader = thread.submit(read)
        try:
            yield
        finally:
            stop.set()
        controller.network.serve_until(reader.done, "the last page")
    reader.result()


def _count_trouble(controller: Twinpath, cut: Link) -> dict[str, float]:
    # From the log, because the API keeps only the latest events.
    lost = re.findall(r"link (\S+) - (\S+) is (?:down|gone)", controller.log.read_text())
    expect("the cut is in the log", (str(cut.a), str(cut.b)) in lost, True)
    return {
        "links_falsely_expired": len(lost) - 1,
        "refusals": controller.metric("route_refusals_total"),
        "limiter_drops": controller.metric("limiter_drops_total"),
    }
