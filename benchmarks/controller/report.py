"""The figures as tables, and beside their targets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from rich.table import Table

from benchmarks.controller.network import WINDOW

Figures = dict[str, Any]

_REQUEST_TARGETS = {"route already there": 1.0, "new route": 0.8}
_REPAIR_ROWS = {
    "pairs_seconds": "seconds to set up flows on new routes",
    "repairs_seconds": "seconds more until the last repair",
    "rules": "rules",
    "renewal_seconds": "seconds to renew the pairs after a cut",
    "flows_seconds": "seconds to set up more flows just then",
}
_CIRCUIT_ROWS = {
    "circuits": "circuits",
    "added_per_second": "added through the API, a second",
    "per_second": "installed, a second",
    "routes_per_second": "new routes, a second",
    "rules": "rules",
    "surviving_two": "circuits that survive two failures",
    "takeover_seconds": "seconds for a restart to take them over",
}
_STEADY_ROWS = {
    "idle_share": "idle, share of a core",
    "released_idle_share": "the same for the last release",
    "emptied_seconds": "seconds to mend an emptied switch",
    "round_seconds": "seconds to find one changed rule, at most",
    "affected": "routes on the cut link",
    "repair_seconds": "seconds to repair them",
    "networkx_seconds": "seconds for networkx to compute them",
    "return_seconds": "seconds to move them back",
}
_ALL_PAIRS_ROWS = {
    "routes": "routes",
    "seconds": "seconds to install them",
    "asked_again": "requests that were sent again",
    "refusals": "routes refused for a while",
    "labels": "labels on the busiest port",
    "rules": "rules",
    "surviving_two": "routes that survive two failures",
    "peak_mib": "peak memory, MiB",
}
_LISTS = {"circuits": _CIRCUIT_ROWS, "steady": _STEADY_ROWS, "all-pairs": _ALL_PAIRS_ROWS}
_SCALE_ROWS = {
    "hosts": "hosts",
    "routes": "routes",
    "asked_again": "requests that were sent again",
    "merged": "merged routes",
    "rules": "rules",
    "most_rules_on_a_switch": "rules on the fullest switch",
    "percent_surviving_two": "routes that survive two failures, %",
    "seconds_to_survive_two": "seconds until they do",
    "labels": "labels on the busiest port",
    "peak_mib": "peak memory, MiB",
    "bytes_per_rule": "growth in bytes, for each rule",
    "us_per_rule": "µs to install a rule",
    "cpu_us_per_rule": "µs of CPU to install a rule",
    "affected": "routes on the cut link",
    "repair_seconds": "seconds to repair them",
    "links_falsely_expired": "links falsely expired",
    "refusals": "routes refused",
    "limiter_drops": "drops at a limit",
}


class Verdict(NamedTuple):
    what: str
    figure: float
    target: str
    met: bool


def verdicts(case: str, figures: Figures) -> Iterator[Verdict]:
    if case == "requests":
        for kind, least in _REQUEST_TARGETS.items():
            times = figures[kind]["twinpath"]["per_second"] / figures[kind]["bare"]["per_second"]
            what = f"requests, {kind}, times the bare app"
            yield Verdict(what, times, f"at least {least:g}", times >= least)
    elif case == "cut":
        yield _at_most(
            "repair, times networkx", figures["seconds"] / figures["networkx_seconds"], 0.07
        )
    elif case == "repairs":
        one, two = figures["survive 1"], figures["survive 2"]
        times = two["repairs_seconds"] / two["pairs_seconds"]
        yield _at_most("time until all survive two, times that of the pairs", times, 3)
        yield _at_most("rules, times survive 1", two["rules"] / one["rules"], 1.5)
        for key in ("pairs_seconds", "flows_seconds", "renewal_seconds"):
            yield _at_most(f"{_REPAIR_ROWS[key]}, times survive 1", two[key] / one[key], 1.1)
    elif case == "circuits":
        times = figures["per_second"] / figures["routes_per_second"]
        yield Verdict("circuits, times the rate of new routes", times, "at least 0.5", times >= 0.5)
        yield _at_most("writes of a restart", figures["takeover_writes"], 0)
    elif case == "steady":
        for what, ours, theirs, most in (
            ("idle, times the last release", "idle_share", "released_idle_share", 0.125),
            ("mending an emptied switch, in intervals", "emptied_seconds", "audit_interval", 1),
            ("repair, times networkx", "repair_seconds", "networkx_seconds", 0.025),
            ("return, times the repair", "return_seconds", "repair_seconds", 1.5),
        ):
            yield _at_most(what, figures[ours] / figures[theirs], most)
    elif case == "all-pairs":
        yield _at_most("pairs without a route", figures["pairs"] - figures["routes"], 0)
    else:
        large, small = figures["large"], figures["small"]
        yield _at_most("peak memory, MiB", large["peak_mib"], 2048)
        for what, key in (("time", "us_per_rule"), ("memory", "bytes_per_rule")):
            yield _at_most(f"{what} for each rule, times a tenth", large[key] / small[key], 1.5)
        yield _at_most("links falsely expired", large["links_falsely_expired"], 0)
        longest = max(phase["longest_pause_ms"] for phase in large["phases"].values())
        yield _at_most("longest pause of the event loop, ms", longest, 100)


def tables(case: str, figures: Figures) -> Iterator[Table]:
    if case == "requests":
        yield _requests(figures)
    elif case == "cut":
        yield _cut(figures)
    elif case == "repairs":
        yield _repairs(figures)
    elif case in _LISTS:
        yield _list(case, figures)
    else:
        yield _sizes(figures["small"], figures["large"])
        yield _phases(figures["large"])
    targets = Table("", "measured", "target")
    for what, figure, target, met in verdicts(case, figures):
        targets.add_row(what, _number(figure), f"{target}: {'met' if met else 'MISSED'}")
    yield targets


def _at_most(what: str, figure: float, most: float) -> Verdict:
    return Verdict(what, figure, f"at most {most:g}", figure <= most)


def _requests(figures: Figures) -> Table:
    title = f"Flow requests, {WINDOW} at a time"
    table = Table("", "requests", "", "a second", "CPU µs each", "emulator CPU", title=title)
    for kind, row in figures.items():
        for who in ("twinpath", "bare"):
            rate, cpu, share = (row[who][key] for key in ("per_second", "cpu_us", "emulator_share"))
            table.add_row(
                kind, f"{row['requests']:,}", who, _number(rate), _number(cpu), f"{share:.0%}"
            )
    return table


def _cut(figures: Figures) -> Table:
    title = f"A cut under {figures['affected']:,.0f} of {figures['routes']:,.0f} routes"
    table = Table("repair ms", "its CPU ms", "emulator CPU", "networkx CPU ms", title=title)
    wall, cpu, peer = (_number(1e3 * figures[f"{key}seconds"]) for key in ("", "cpu_", "networkx_"))
    table.add_row(wall, cpu, f"{figures['emulator_share']:.0%}", peer)
    return table


def _repairs(figures: Figures) -> Table:
    table = Table("", *figures, title="A full mesh")
    for key, name in _REPAIR_ROWS.items():
        table.add_row(name, *(_number(each[key]) for each in figures.values()))
    return table


def _list(case: str, figures: Figures) -> Table:
    table = Table("", "", title=case.capitalize(), show_header=False)
    for key, name in _LISTS[case].items():
        table.add_row(name, _number(figures[key]))
    return table


def _sizes(*sizes: Figures) -> Table:
    table = Table("", *(f"{each['switches']} switches" for each in sizes), title="Scale")
    for key, name in _SCALE_ROWS.items():
        table.add_row(name, *(_number(each[key]) for each in sizes))
    return table


def _phases(figures: Figures) -> Table:
    columns = ("seconds", "controller CPU", "emulator CPU", "longest pause ms", "longest echo ms")
    table = Table("", *columns, title=f"The event loop at {figures['switches']} switches")
    for name, row in figures["phases"].items():
        shares = (f"{row[key]:.0%}" for key in ("controller_share", "emulator_share"))
        waits = (f"{row[key]:,.0f}" for key in ("longest_pause_ms", "longest_echo_ms"))
        table.add_row(name, f"{row['seconds']:.1f}", *shares, *waits)
    return table


def _number(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
