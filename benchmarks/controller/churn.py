"""The controller's resident memory while links fail and return, and hosts come and go.

The network has a route between every two switches. A route has changed when its links differ from
those of the round before, so one that moves twice within a round counts once.
"""

from __future__ import annotations

import argparse
import itertools
import os
import random
from collections.abc import Iterator
from pathlib import Path
from struct import pack
from time import perf_counter
from typing import Any, NamedTuple

import networkx as nx

from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.cut import Pair, read_routes
from benchmarks.controller.network import Host, Network, Request
from benchmarks.controller.processes import Twinpath, twinpath
from benchmarks.controller.switch import WrongAnswer
from benchmarks.solver_peers import backbone
from ryu_app.domain.ids import Link

BACKBONE = "sndlib/germany50"
CHANGES = 50_000
_MOST_CUT = 6  # links
_NEW_HOSTS = 5  # in each round
_SETTLE_EVERY = 5  # rounds; the others interrupt the work on second failures
_QUIET_SECONDS = 0.2
# The emulated switches' counters stand still, so every flow expires, and is asked for again.
_TIMERS = {"flow_idle": 60, "host_idle": 60, "hold_down": 0.1, "hold_down_max": 0.1}


class Reading(NamedTuple):
    changes: int
    hosts_seen: int
    seconds: float
    rules: int
    mib: float


class _Churn:
    """Each switch has a host that stays, and a port for visitors, who never come twice."""

    def __init__(self, controller: Twinpath, seed: int) -> None:
        self.changes = 0
        self.hosts_seen = sum(map(len, controller.network.hosts.values()))
        self._controller = controller
        self._network = controller.network
        self._random = random.Random(seed)
        self._pairs = list(itertools.combinations(self._network.switches, 2))
        self._paths: dict[Pair, list[Any]] = {}
        self._cut: list[Link] = []

    def play_round(self) -> None:
        self._send_traffic()
        self._cut_other_links()
        self._count_changes()

    def settle(self) -> None:
        self._controller.wait_until_settled()
        self._count_changes()

    def check(self) -> None:
        """The controller still does its work, and has never thrown its state away."""
        arrivals = self._send_traffic()
        self.settle()
        check_delivery(self._network, arrivals)
        expect("rules that audits mended", self._controller.metric("audit_repairs_total"), 0)
        expect("internal errors", self._controller.log.read_text().count("internal error"), 0)

    def _send_traffic(self) -> list[Request]:
        """Ask for the routes that are missing, and for the flows to new hosts, which it returns."""
        hosts, arrivals = self._network.hosts, []
        for there in self._random.sample(list(hosts), _NEW_HOSTS):
            here = self._random.choice([dpid for dpid in hosts if dpid != there])
            self.hosts_seen += 1
            hosts[there][1] = Host(hosts[there][1].at, pack("!BxI", 0x0A, self.hosts_seen))
            arrivals.append((hosts[here][0], hosts[there][1]))
        missing = [(hosts[a][0], hosts[b][0]) for a, b in self._pairs if (a, b) not in self._paths]
        self._network.announce_hosts()
        self._network.insist([*missing, *((dst, src) for src, dst in missing), *arrivals])
        return arrivals

    def _cut_other_links(self) -> None:
        network, began = self._network, perf_counter()
        chosen = self._choose_links()
        for link in self._cut:
            if link not in chosen:
                network.set_link(link, up=True)
        for link in chosen:
            network.set_link(link, up=False)
        self._cut = chosen

        def is_quiet() -> bool:
            return perf_counter() - max(began, network.confirmed_at) > _QUIET_SECONDS

        def is_seen() -> bool:
            network.serve_until(is_quiet, "the last flow to move")
            up = self._controller.read("status")["links"]["up"]
            return up == len(network.lengths) - len(chosen) and is_quiet()

        self._controller.wait_for(is_seen, "the links to be seen")

    def _choose_links(self) -> list[Link]:
        """The network stays connected, or a flow request would get no answer."""
        graph, nodes = self._network.graph.copy(), self._network.nodes
        chosen = []
        for link in self._random.sample(list(self._network.lengths), _MOST_CUT):
            ends = nodes[link.a.switch], nodes[link.b.switch]
            graph.remove_edge(*ends)
            if nx.has_path(graph, *ends):
                chosen.append(link)
            else:
                graph.add_edge(*ends)
        return chosen

    def _count_changes(self) -> None:
        paths = {
            pair: [path and path["links"] for path in (route["primary"], route["secondary"])]
            for pair, route in read_routes(self._controller).items()
        }
        self.changes += sum(self._paths.get(pair, now) != now for pair, now in paths.items())
        self._paths = paths


def readings(
    name: str = BACKBONE, changes: int = CHANGES, seed: int = 1, shares: int = 10
) -> Iterator[Reading]:
    """Of a settled controller: one before the first cut, and one after each share of changes."""
    network = Network(backbone(name), hosts_per_switch=2)
    with twinpath(network, _TIMERS) as controller, network.connected(controller.port):
        controller.discover()
        churn, rounds, began = _Churn(controller, seed), itertools.count(1), perf_counter()
        for step in range(shares + 1):
            while churn.changes < changes * step / shares:
                churn.play_round()
                if next(rounds) % _SETTLE_EVERY == 0:
                    churn.settle()
            churn.check()
            yield Reading(
                churn.changes,
                churn.hosts_seen,
                perf_counter() - began,
                network.count_rules(),
                _resident_mib(controller.pid),
            )


def _resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.controller.churn", description=__doc__
    )
    parser.add_argument("--changes", type=int, default=CHANGES, help="default: %(default)s")
    parser.add_argument("--topology", default=BACKBONE, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1, help="chooses the links and the hosts")
    options = parser.parse_args()
    row = "{:>13,} {:>10,} {:>8,.0f} {:>8,} {:>7.1f}"
    print("Route changes Hosts seen  Seconds    Rules     MiB", flush=True)
    try:
        for reading in readings(options.topology, options.changes, options.seed):
            print(row.format(*reading), flush=True)
    except WrongAnswer as error:
        raise SystemExit(f"churn: {error}") from None


if __name__ == "__main__":
    main()
