"""The metrics of links, and of the limits that flows and circuits put on their paths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from ryu_app.domain.ids import Link
from ryu_app.domain.settings import Settings
from ryu_app.domain.snapshot import LimitName, Snapshot
from ryu_app.web import responses
from ryu_app.web.backend import Breathe, paced

_DIRECTION = ("link", "from")


def link_metrics(snapshot: Snapshot, breathe: Breathe) -> list[Metric]:
    """A figure that is not known has no series, since 0 would read as a measurement."""
    up = _gauge("link_up", "0 while a link is down, or held after a flap.", "link")
    drained = _gauge("link_drained", "1 while a drain covers a link.", "link")
    delay = _gauge("link_delay_seconds", "The delay of a link, one way.", "link")
    capacity = _gauge("link_capacity_bytes", "Bytes a second that a link carries each way.", "link")
    reserved = _gauge("link_reserved_bytes", "Bytes a second, working and spare.", *_DIRECTION)
    sent = CounterMetricFamily("twinpath_link_bytes", "Bytes sent on a link.", labels=_DIRECTION)
    errors = CounterMetricFamily(
        "twinpath_link_errors", "Errors in sending and in receiving.", labels=_DIRECTION
    )
    names = snapshot.settings
    for view in paced(snapshot.links, breathe):
        link = names.name_of_link(view.link)
        up.add_metric([link], view.state == "up")
        drained.add_metric([link], view.drained)
        if view.delay is not None:
            delay.add_metric([link], view.delay / 1000)
        if view.capacity is not None:
            capacity.add_metric([link], _bytes_a_second(view.capacity))
        for sender, load in zip(_senders(view.link, names), view.loads):
            reserved.add_metric([link, sender], _bytes_a_second(load.reserved_mbps))
            if load.bytes is not None:
                sent.add_metric([link, sender], load.bytes)
            if load.errors is not None:
                errors.add_metric([link, sender], load.errors)
    return [up, drained, delay, capacity, reserved, sent, errors]


def limit_metrics(status: responses.Status, cap: int, breathe: Breathe) -> Iterator[Metric]:
    """`cap` is the most broken limits that get series. Those on a primary come first."""
    # A limit can be broken in two ways, or on both an old route and its replacement.
    on_primary: dict[tuple[str, str, str], bool] = {}
    for each in paced(status["broken_limits"], breathe):
        key = each["kind"], each["name"], each["limit"]
        on_primary[key] = on_primary.get(key, False) or each["on_primary"]
    counts = Counter(limit for _, _, limit in on_primary)
    total = _gauge("broken_limits", "Flows and circuits that are past each limit.", "limit")
    for limit in get_args(LimitName):
        total.add_metric([limit], counts[limit])
    yield total
    info = _gauge("broken_limit_info", "Which limit is broken, and whose it is.")
    worst = sorted(on_primary.items(), key=lambda item: not item[1])[:cap]
    for (kind, name, limit), is_now in paced(worst, breathe):
        labels = {kind: name, "limit": limit, "on_primary": str(is_now).lower()}
        info.add_sample(info.name, labels, 1)
    yield info


def _senders(link: Link, names: Settings) -> list[str]:
    """Only the ports tell apart the directions of a link from a switch to itself."""
    if link.a.switch == link.b.switch:
        return [names.name_of_port(end) for end in link]
    return [names.name_of(end.switch) for end in link]


def _bytes_a_second(mbps: float) -> int:
    """From whole kbit/s, as admission counts, so that a link that is just full is not over."""
    return round(mbps * 1000) * 125


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"twinpath_{name}", text, labels=labels)
