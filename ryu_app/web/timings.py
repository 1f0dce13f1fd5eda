"""Histograms of the engine's timings.

They are counted here, since the library's own takes two locks for each value, and that was a
twentieth of a flow request.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate
from math import inf
from typing import get_args

from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from ryu_app.domain.journal import Timing
from ryu_app.domain.settings import Mode

_QUICK = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1)
_SLOW = (*_QUICK[3:], 2.5, 5, 10, 30, 60)

# What each times, the upper bounds of its buckets, and the values of its `mode` label.
_HISTOGRAMS = {
    "route_compute": ("compute a route", _QUICK, get_args(Mode)),
    "flow_setup": ("serve a flow request", _SLOW, ("",)),
    "reprotect": ("replace a broken route", _SLOW, ("",)),
}


class _Series:
    def __init__(self, bounds: tuple[float, ...]) -> None:
        self.bounds = (*bounds, inf)
        self.counts = [0] * len(self.bounds)
        self.total = 0.0


class Timings(Collector):
    def __init__(self) -> None:
        self._series = {
            (name, mode): _Series(bounds)
            for name, (_, bounds, modes) in _HISTOGRAMS.items()
            for mode in modes
        }

    def observe(self, timing: Timing) -> None:
        name, mode, seconds = timing
        series = self._series[name, mode]
        series.counts[bisect_left(series.bounds, seconds)] += 1
        series.total += seconds

    def collect(self) -> Iterator[Metric]:
        for name, (what, _, modes) in _HISTOGRAMS.items():
            labels = ["mode"] if any(modes) else []
            text = f"Time taken to {what}."
            family = HistogramMetricFamily(f"twinpath_{name}_seconds", text, labels=labels)
            for mode in modes:
                series = self._series[name, mode]
                buckets = zip(map(floatToGoString, series.bounds), accumulate(series.counts))
                family.add_metric([mode] if mode else [], list(buckets), series.total)
            yield family
