"""Prometheus metrics, read from a snapshot at each scrape."""

from __future__ import annotations

import platform
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Gauge,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample

from ryu_app.domain.ids import PortId, format_dpid
from ryu_app.domain.journal import COUNTERS
from ryu_app.domain.snapshot import PROTECTIONS, PortState, RouteView, Snapshot
from ryu_app.domain.warnings import WarningKind
from ryu_app.web import responses, views
from ryu_app.web.backend import Backend, Breathe, paced
from ryu_app.web.link_metrics import limit_metrics, link_metrics
from ryu_app.web.service_metrics import service_metrics
from ryu_app.web.timings import Timings

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ROUTE = ("src", "dst", "policy")
_WARNING_SERIES = 50  # for each kind, so that a common kind cannot crowd out a loop

# The label's name and the help text of each of the engine's counters.
_COUNTERS = {
    "flow_requests": ("outcome", "Flow requests, by how they ended."),
    "failovers": ("", "Times that the working path of a route lost a link."),
    "openflow_errors": ("kind", "Errors that switches reported, by what was refused."),
    "audit_repairs": ("", "Rules and groups that the audit had to mend."),
    "lldp_rejected": ("reason", "LLDP frames that were not trusted."),
    "limiter_drops": ("limit", "What was turned away at a limit."),
    "route_refusals": ("reason", "Routes not installed, for want of labels or by a switch."),
    "search_budget_exhausted": ("", "Exact searches that stopped before they had a proof."),
    "connections_closed": ("reason", "OpenFlow connections that the controller closed."),
}


class Metrics:
    """`route_series` is the most routes, circuits or broken limits that get series, of each."""

    def __init__(self, backend: Backend, route_series: int) -> None:
        self._registry = registry = CollectorRegistry()
        registry.register(_SnapshotCollector(backend, route_series))
        ProcessCollector(registry=registry)
        timings = Timings()
        registry.register(timings)
        self.observe = timings.observe
        self._reload_ok = Gauge(
            "twinpath_config_last_reload_successful",
            "Whether the configuration file was accepted when it was last read.",
            registry=registry,
        )
        self._reload_time = Gauge(
            "twinpath_config_last_reload_success_timestamp_seconds",
            "When the configuration in use was read.",
            registry=registry,
        )
        self.reloaded(True)

    def reloaded(self, ok: bool) -> None:
        self._reload_ok.set(ok)
        if ok:
            self._reload_time.set(time.time())

    def scrape(self) -> bytes:
        return generate_latest(self._registry)


class _PacedSamples(list[Sample]):
    """The library writes a family in one loop; iterating over this puts pauses into it."""

    def __init__(self, samples: Iterable[Sample], breathe: Breathe) -> None:
        super().__init__(samples)
        self._breathe = breathe

    def __iter__(self) -> Iterator[Sample]:
        return paced(super().__iter__(), self._breathe)


class _SnapshotCollector(Collector):
    def __init__(self, backend: Backend, route_series: int) -> None:
        self._backend = backend
        self._cap = route_series

    def collect(self) -> Iterator[Metric]:
        snapshot, breathe = self._backend.snapshot(), self._backend.breathe
        status = views.status(snapshot, *self._backend.role())
        reachable = self._backend.is_store_reachable()
        # Past the cap, the routes that someone will look into keep their series.
        routes = _newest_of_each_name(paced(snapshot.routes, breathe))
        shown = views.worst_first(routes)[: self._cap]
        omitted = len(routes) - len(shown)
        breathe()
        families = [
            *_controller(status),
            _gauge("store_reachable", "0 while etcd cannot be used.", reachable),
            *_network(snapshot, status),
            *_warnings(snapshot),
            *_counters(snapshot),
            *_switches(snapshot),
            _gauge("route_series_limit", "The most routes that get series.", self._cap),
            _gauge("route_series_omitted", "Routes left without series by the limit.", omitted),
            *_routes(paced(shown, breathe)),
            *service_metrics(snapshot, status, self._cap, breathe),
            *link_metrics(snapshot, breathe),
            *limit_metrics(status, self._cap, breathe),
        ]
        for family in paced(families, breathe):
            family.samples = _PacedSamples(family.samples, breathe)
            yield family


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"twinpath_{name}", text, value)


def _gauges(name: str, text: str, label: str, values: Iterable[tuple[str, float]]) -> Metric:
    family = GaugeMetricFamily(f"twinpath_{name}", text, labels=[label])
    for key, value in values:
        family.add_metric([key], value)
    return family


def _controller(status: responses.Status) -> Iterator[Metric]:
    build = GaugeMetricFamily("twinpath_build_info", "Versions.", labels=["version", "python"])
    build.add_metric([status["version"], platform.python_version()], 1)
    yield build
    role = status["role"]
    roles = [(name, name == role) for name in ("single", "leader", "standby")]
    yield _gauges("role", "1 for the role that this controller has.", "role", roles)
    led = role != "standby" or status["leader"] is not None
    yield _gauge("has_leader", "Whether this controller leads, or knows one that does.", led)
    yield _gauge("ready", "Whether it leads, and has learned the network.", status["ready"])


def _network(snapshot: Snapshot, status: responses.Status) -> Iterator[Metric]:
    yield _gauge("switches", "Connected switches.", status["switches"])
    lost = len(snapshot.switches) - status["switches"]
    yield _gauge("switches_disconnected", "Known switches that have no connection.", lost)
    open_drains = [view for view in snapshot.drains if view.is_open]
    absent = (view.dpid for view in snapshot.switches if not view.connected)
    excused = sum(any(view.drain.isolates(dpid) for view in open_drains) for dpid in absent)
    yield _gauge("switches_disconnected_drained", "Those of them that are drained.", excused)
    yield _gauge("connections", "Open OpenFlow connections.", snapshot.connections)
    yield _gauges("links", "Links in each state.", "state", status["links"].items())
    yield _gauge("hosts", "Known hosts.", status["hosts"])
    yield _gauge("flows", "Flows that have rules.", status["flows"])
    yield _gauges("routes", "Routes in each state.", "protection", status["routes"].items())
    yield _gauges(
        "routes_surviving",
        "Routes by the failures at once that the switches alone survive, whenever a path is left.",
        "failures",
        status["routes_surviving"].items(),
    )
    exposed = CounterMetricFamily(
        "twinpath_route_exposed_seconds", "Time that routes have spent so.", labels=["protection"]
    )
    for protection in PROTECTIONS[1:]:
        exposed.add_metric([protection], snapshot.exposed_seconds.get(protection, 0))
    yield exposed
    unverified = status["unverified_routes"]
    yield _gauge("routes_unverified", "Routes of which part cannot be observed.", unverified)
    ports = Counter(port.state for view in snapshot.switches for port in view.ports)
    states = ((state, ports[state]) for state in get_args(PortState))
    yield _gauges("ports", "Ports in each state.", "state", states)
    declared = dict.fromkeys(("installed", "pending", "waiting", "local"), 0)
    for view in snapshot.declared:
        declared[view.state] += 1
    yield _gauges("declared_flows", "Declared flows in each state.", "state", declared.items())
    clear = sum(view.clear for view in snapshot.drains)
    drains = [("clear", clear), ("clearing", len(open_drains) - clear)]
    drains.append(("scheduled", len(snapshot.drains) - len(open_drains)))
    yield _gauges("drains", "Drains, by whether routes have left them.", "state", drains)
    busiest = max((view.labels for view in snapshot.switches), default=0)
    yield _gauge("labels_used", "Labels in use on the busiest port.", busiest)
    yield _gauge("labels_limit", "Labels that a port may use.", snapshot.settings.limits.labels)
    budget = snapshot.settings.limits.repair_rules
    yield _gauge("repair_rules_limit", "Rules that a switch may spend on second failures.", budget)


def _warnings(snapshot: Snapshot) -> Iterator[Metric]:
    counts = Counter(warning.kind for warning in snapshot.warnings)
    kinds = ((kind, counts[kind]) for kind in get_args(WarningKind))
    yield _gauges("warnings", "Things that need attention, of each kind.", "kind", kinds)
    info = GaugeMetricFamily(
        "twinpath_warning_info", "Where each warning is.", labels=["kind", "place", "others"]
    )
    names = snapshot.settings
    # Alerts go by this, and work on a drained link is no news.
    drained = {end for view in snapshot.links if view.drained for end in view.link}
    shown: dict[str, set[tuple[str, str]]] = {kind: set() for kind in counts}
    for kind, switch, port, _, others in views.by_kind(snapshot.warnings):
        if len(shown[kind]) == _WARNING_SERIES or (switch, port) in drained:
            continue
        place = names.name_of(switch) if port is None else names.name_of_port(PortId(switch, port))
        where = place, ", ".join(map(names.name_of_port, others))
        # Two hosts may flap between the same ports, and a series must not come twice.
        if where not in shown[kind]:
            shown[kind].add(where)
            info.add_metric((kind, *where), 1)
    yield info


def _counters(snapshot: Snapshot) -> Iterator[Metric]:
    for name, values in COUNTERS.items():
        label, text = _COUNTERS[name]
        family = CounterMetricFamily(f"twinpath_{name}", text, labels=[label] if label else [])
        for value in values:
            family.add_metric([value] if label else [], snapshot.counts[name, value])
        yield family


def _switches(snapshot: Snapshot) -> Iterator[Metric]:
    names = GaugeMetricFamily("twinpath_switch_info", "Names.", labels=["switch", "name"])
    for view in snapshot.switches:
        names.add_metric([format_dpid(view.dpid), snapshot.settings.name_of(view.dpid)], 1)
    yield names
    for field, text in (
        ("rules", "Our rules on a switch."),
        ("repair_rules", "Those of our rules on a switch that serve second failures."),
        ("groups", "Our groups on a switch."),
        ("labels", "Labels in use on the busiest port of a switch."),
    ):
        values = ((format_dpid(view.dpid), getattr(view, field)) for view in snapshot.switches)
        yield _gauges(f"switch_{field}", text, "switch", values)


def _newest_of_each_name(routes: Iterable[RouteView]) -> list[RouteView]:
    """New limits make a new route with the labels of the old, and a series must not come twice.

    A snapshot has the newer last. To go back to the older would make the counters jump.
    """
    plain, owned = [], {}
    for view in routes:
        src, dst, policy, service, terms = view.key
        if service or terms:
            flow = terms.name if terms and terms.kind == "flow" else None
            owned[src, dst, policy, service and service[:2], flow] = view
        else:
            plain.append(view)
    return [*plain, *owned.values()]


def _routes(shown: Iterable[RouteView]) -> list[Metric]:
    def gauge(name: str, text: str, *extra: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"twinpath_{name}", text, labels=(*_ROUTE, *extra))

    cost = gauge("route_cost", "The longer path plus alpha times the shorter.")
    bound = gauge("route_cost_lower_bound", "No pair of paths costs less than this.")
    length = gauge("path_length", "The sum of the link costs of a path.", "role")
    state = gauge("route_info", "The protection that a route has now.", "protection")
    packets = CounterMetricFamily("twinpath_route_packets", "Packets, both ways.", labels=_ROUTE)
    octets = CounterMetricFamily("twinpath_route_bytes", "Bytes, both ways.", labels=_ROUTE)
    for view in shown:
        name = {label: str(text) for label, text in views.route_name(view.key).items() if text}
        _add(state, {**name, "protection": view.protection}, 1)
        _add(packets, name, view.packets)
        _add(octets, name, view.bytes)
        for family, figure in ((cost, view.cost), (bound, view.lower_bound)):
            if figure is not None:
                _add(family, name, figure)
        for role, path in (("primary", view.primary), ("secondary", view.secondary)):
            if path:
                _add(length, {**name, "role": role}, path.length)
    return [cost, bound, length, state, packets, octets]


def _add(family: Metric, labels: dict[str, str], value: float) -> None:
    """Only a flow's, circuit's or segment's own routes have its label, so other series stay."""
    family.add_sample(family.name + "_total" * (family.type == "counter"), labels, value)
