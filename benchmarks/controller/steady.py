"""A large network with nobody watching: idle beside the last release, a cut, and its return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from benchmarks.controller import cut
from benchmarks.controller.checks import check_delivery, expect
from benchmarks.controller.meshes import Size, mesh
from benchmarks.controller.processes import Twinpath, twinpath
from benchmarks.released import released_source
from ryu_app.domain.settings import Timers
from ryu_app.engine.compile.pipeline import PORTS

_IDLE_INTERVALS = 3


def measure(size: Size, timers: Mapping[str, float], survive: int = 2) -> dict[str, float]:
    interval = Timers(**timers).audit_interval  # type: ignore[arg-type]
    with released_source() as source, _installed(size, timers, source=source) as controller:
        released = _idle(controller, interval)
    with _installed(size, timers, survive=survive) as controller:
        network = controller.network
        idle = _idle(controller, interval)
        emptied = _mend_emptied_switch(controller)
        controller.wait_for_links()
        controller.wait_until_settled()
        before = cut.read_routes(controller)
        link, affected = cut.busiest_link(network, before)
        repair, routes = cut.cut_and_wait(controller, link, affected)
        network.serve_for(interval)  # the old routes go, and an outage lasts a while
        restoration = cut.restore_and_wait(controller, link, before)
        expect("routes refused", controller.metric("route_refusals_total"), 0)
    check_delivery(network, cut.both_ways(network, affected))
    return {
        **size._asdict(),
        **idle,
        "released_idle_share": released["idle_share"],
        "audit_interval": interval,
        "emptied_seconds": emptied,
        "affected": len(affected),
        "repair_seconds": repair.wall,
        "return_seconds": restoration.wall,
        "networkx_seconds": cut.networkx_seconds(network, link, {k: routes[k] for k in affected}),
    }


@contextmanager
def _installed(size: Size, timers: Mapping[str, float], **options: Any) -> Iterator[Twinpath]:
    network, flows = mesh(size)
    with twinpath(network, timers, **options) as controller, network.connected(controller.port):
        controller.discover()
        network.request(flows)
        controller.wait_until_settled()
        yield controller


def _idle(controller: Twinpath, interval: float) -> dict[str, float]:
    """A changed rule is found by its switch's next audit, so it waits for a round at most."""
    network = controller.network
    network.serve_for(interval)  # for audits that gave way to the routes
    audits = {switch: switch.audits for switch in network.switches.values()}
    spent = controller.timed(lambda: network.serve_for(_IDLE_INTERVALS * interval))
    read = sum((k.audits - n) * (len(k.rules) + len(k.groups)) for k, n in audits.items())
    entries = sum(len(switch.rules) + len(switch.groups) for switch in audits)
    expect("some switch was audited", read > 0, True)
    return {
        "idle_share": spent.controller / spent.wall,
        "round_seconds": spent.wall * entries / read,
    }


def _mend_emptied_switch(controller: Twinpath) -> float:
    """The worst case: it has only just been read."""
    network = controller.network
    switch = sorted(network.switches.values(), key=lambda each: len(each.rules))[
        len(network.nodes) // 2
    ]
    reads = switch.audits + switch.spot_checks
    network.serve_until(lambda: switch.audits + switch.spot_checks > reads, "a switch to be read")
    standing = {key for key in switch.rules if key[0] == PORTS}
    switch.empty()
    began = perf_counter()
    network.serve_until(lambda: standing <= switch.rules.keys(), "an emptied switch to be mended")
    network.serve_for(0.01)
    return perf_counter() - began
