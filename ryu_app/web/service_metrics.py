"""The metrics of circuits and segments, and of the ports that they claim."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from ryu_app.domain.ids import format_dpid
from ryu_app.domain.intents import ServiceKind
from ryu_app.domain.snapshot import PROTECTIONS, Protection, ServiceView, Snapshot
from ryu_app.web import responses, views
from ryu_app.web.backend import Breathe, paced


def service_metrics(
    snapshot: Snapshot, status: responses.Status, cap: int, breathe: Breathe
) -> Iterator[Metric]:
    """`cap` is the most circuits that get series of their own."""
    yield from _circuits(snapshot, cap, breathe)
    yield from _segments(snapshot, status, breathe)
    yield _unclaimed_frames(snapshot)


def _circuits(snapshot: Snapshot, cap: int, breathe: Breathe) -> Iterator[Metric]:
    routes = {view.key: view for view in snapshot.routes}
    ranked: dict[Protection, list[ServiceView]] = {name: [] for name in PROTECTIONS}
    for view in paced(_of_kind("circuit", snapshot), breathe):
        protection, _ = views.circuit_condition(
            view, routes.get(view.route) if view.route else None
        )
        ranked[protection].append(view)
    counts = _gauge("circuits", "Circuits in each state.", "protection")
    for protection, members in ranked.items():
        counts.add_metric([protection], len(members))
    yield counts
    worst = [(view, name) for name in reversed(PROTECTIONS) for view in ranked[name]][:cap]
    info = _gauge("circuit_info", "The protection that a circuit has now.", "circuit", "protection")
    for view, protection in paced(worst, breathe):
        info.add_metric([view.service.key.name, protection], 1)
    yield info
    yield from _traffic("circuit", [view for view, _ in worst], breathe)


def _segments(snapshot: Snapshot, status: responses.Status, breathe: Breathe) -> Iterator[Metric]:
    counts = _gauge("segments", "Segments in each state.", "state")
    for state, count in status["segments"].items():
        counts.add_metric([state], count)
    info = _gauge("segment_info", "The state of a segment.", "segment", "state")
    hosts = _gauge("segment_hosts", "Known hosts in a segment.", "segment")
    known = Counter(host.segment for host in snapshot.hosts)
    segments = list(_of_kind("segment", snapshot))
    for view in segments:
        name = view.service.key.name
        info.add_metric([name, view.state], 1)
        hosts.add_metric([name], known[name])
    yield from (counts, info, hosts)
    yield from _traffic("segment", segments, breathe)


def _traffic(kind: ServiceKind, shown: Sequence[ServiceView], breathe: Breathe) -> Iterator[Metric]:
    for unit in ("packets", "bytes"):
        text = f"{unit.title()} that came in at the ends of a {kind}."
        family = CounterMetricFamily(f"twinpath_{kind}_{unit}", text, labels=[kind])
        for view in paced(shown, breathe):
            family.add_metric([view.service.key.name], getattr(view, unit))
        yield family


def _unclaimed_frames(snapshot: Snapshot) -> Metric:
    text = "Frames that a claimed port dropped, being in a VLAN that nothing claims."
    family = CounterMetricFamily("twinpath_unclaimed_frames", text, labels=["switch", "port"])
    for switch in snapshot.switches:
        for port in (each for each in switch.ports if each.state == "claimed"):
            family.add_metric([format_dpid(switch.dpid), str(port.number)], port.unclaimed)
    return family


def _of_kind(kind: ServiceKind, snapshot: Snapshot) -> Iterable[ServiceView]:
    return (view for view in snapshot.services if view.service.key.kind == kind)


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"twinpath_{name}", text, labels=labels)
