"""What `twinpath plan` prints for people."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ryu_app.cli.offline_report import KINDS, table
from ryu_app.cli.terminal import say
from ryu_app.domain.settings import Limits
from ryu_app.offline.answer import MINUTES_A_YEAR, figure
from ryu_app.offline.capacity import LABELS_FOR_MERGED
from ryu_app.offline.survey import Survey
from topology.formats.errors import counted

_BUSIEST = 3
_VOLUME = "Mbit/s"


def show_plan(survey: Survey, top: int) -> None:
    inventory = survey.inventory
    say(
        f"{counted(len(inventory.names), 'node')}, {counted(inventory.link_count, 'link')}, "
        f"{counted(survey.size, 'pair')}"
    )
    states = [
        (state, f"{count:,}", f"{count / max(survey.size, 1):.1%}", figure(survey.volumes[state]))
        for state, count in survey.protection.items()
        if count or state != "down"
    ]
    _by_volume(survey, "<>>>", states, ("Protection", "Pairs", "Share", _VOLUME))
    totals = [
        ("Total cost", figure(survey.cost)),
        ("Lower bound", figure(survey.lower_bound)),
        ("Routes proven optimal", f"{survey.optimal:,}"),
    ]
    if survey.exhausted:
        totals.append(("Searches cut short by --budget", f"{survey.exhausted:,}"))
    if price := survey.price:
        totals.append(("Primary over shortest path", f"{price[0]:.2f} ×"))
        totals.append(("Both paths over shortest path", f"{price[1]:.2f} ×"))
    table("<>", totals)
    _availability(survey)
    _weak_points(survey, top)
    _new_links(survey)
    _loads(survey)
    _overloads(survey, top)
    if survey.capacity.labels_fit:
        _needs(survey)
    else:
        _merged_needs(survey)


def _availability(survey: Survey) -> None:
    minutes, worst = survey.minutes_down, survey.least_available
    if not (minutes and worst and worst.appraisal):
        return
    names = survey.inventory.names
    cases = {
        "mean pair": minutes[0],
        "mean pair, on its primary alone": minutes[1],
        f"worst pair, {names[worst.source]} to {names[worst.target]}": MINUTES_A_YEAR
        * (worst.appraisal.down or 0),
    }
    rows = [(case, f"{1 - n / MINUTES_A_YEAR:.5%}", f"{n:,.2f}") for case, n in cases.items()]
    table("<>>", rows, ("Cable cuts", "Available", "Minutes down a year"))


def _weak_points(survey: Survey, top: int) -> None:
    points = survey.weak_points()
    if not points:
        say()
        say("There is no single point of failure.")
        return
    rows = [
        (figure(point.volume), f"{point.pairs:,}", _named(point.kind, point.name))
        for point in points[:top]
    ]
    if len(points) > top:
        rows.append(("", "", f"and {len(points) - top:,} more; see --top"))
    _by_volume(survey, ">><", rows, (_VOLUME, "Pairs cut", "Single point of failure"))


def _new_links(survey: Survey) -> None:
    names = survey.inventory.names
    rows = [
        (
            figure(new.volume),
            f"{new.pairs:,}",
            " - ".join(names[end] for end in new.ends)
            + ("" if new.km is None else f", {new.km:,.0f} km"),
        )
        for new in survey.new_links
    ]
    if rows:
        _by_volume(survey, ">><", rows, (_VOLUME, "Pairs protected", "New link, added in turn"))


def _loads(survey: Survey) -> None:
    loads, fields = (
        survey.loads,
        ("working", "spare_shared", "spare_link_failures", "spare_dedicated"),
    )
    totals = list(map(loads.total, fields))
    if not totals[0]:
        return
    busiest = sorted(loads.by_link, key=lambda load: -load.working - load.spare_shared)[:_BUSIEST]
    rows = [
        (survey.inventory.link_names[load.link], *[figure(getattr(load, each)) for each in fields])
        for load in busiest
    ]
    rows.append(("all links", *map(figure, totals)))
    rows.append(("share of working", "", *[f"{total / totals[0]:.0%}" for total in totals[1:]]))
    header = ("Busiest links", "Working", "Shared spare", "For links only", "Dedicated spare")
    table("<>>>>", rows, header)


def _overloads(survey: Survey, top: int) -> None:
    inventory, over = survey.inventory, survey.loads.overloaded()
    if not over:
        if checked := sum(load.capacity is not None for load in survey.loads.by_link):
            say()
            some = " whose capacity is known" if checked < len(inventory.links) else ""
            say(f"No single failure overloads a link{some}.")
        return
    rows = [
        (
            inventory.link_names[load.link],
            *map(figure, (load.capacity or 0, load.working, load.peak)),
            "none"
            if load.worst_failure is None
            else _named(*inventory.describe(load.worst_failure)),
        )
        for load in over[:top]
    ]
    if len(over) > top:
        rows.append((f"and {len(over) - top:,} more; see --top", "", "", "", ""))
    table("<>>><", rows, ("Overloaded links", "Capacity", "Working", "Peak", "Worst failure"))


def _needs(survey: Survey) -> None:
    every = survey.capacity.needs()
    extremes = max(every, key=lambda n: n.groups), max(every, key=lambda n: n.labels)
    most_repairs = max(every, key=lambda n: n.repair_rules)
    rows = [
        (
            needs.switch,
            *(f"{n:,}" for n in (needs.rules, needs.repair_rules, needs.groups, needs.labels)),
        )
        for needs in dict.fromkeys([*every[:_BUSIEST], *extremes, most_repairs])
    ]
    table(
        "<>>>>", rows, ("Busiest switches", "Rules", "For repairs", "Groups", "Labels on one port")
    )
    highest, limit = survey.capacity.highest_label, Limits().labels
    say()
    say(f"With one host on each switch. The highest label is {highest:,} of {limit:,}.")
    budget = Limits().repair_rules
    if (wanted := most_repairs.repair_rules) > budget - budget // 10:
        say(
            f"For every route to survive two failures, raise limits.repair_rules from {budget:,} "
            f"to {math.ceil(wanted / 0.9):,}; a tenth of it is kept for declared flows."
        )


def _merged_needs(survey: Survey) -> None:
    every = survey.capacity.merged_needs()
    grouped, crowded = max(every, key=lambda n: n.groups), max(every, key=lambda n: n.labels)
    rows = [
        (needs.switch, *(f"{n:,}" for n in (needs.rules, needs.groups, needs.labels)))
        for needs in dict.fromkeys([*every[:_BUSIEST], grouped, crowded])
    ]
    table("<>>>", rows, ("Busiest switches, all merged", "Rules", "Groups", "Labels on one port"))
    say()
    say(
        "With one host on each switch. With a label for each route, the highest label is "
        f"{survey.capacity.highest_label:,} of {Limits().labels:,}."
    )
    labels = f"the busiest port needs {crowded.labels:,} labels of {LABELS_FOR_MERGED:,}"
    if crowded.labels <= LABELS_FOR_MERGED:
        say(f"With every route merged, {labels}, so they fit.")
        say("The controller will merge routes where labels are short; those survive one failure.")
    else:
        say(f"Even with every route merged, {labels}.")
        say(
            "These routes cannot all be installed at once; "
            "plan the pairs that will carry traffic with --demands."
        )


def _named(kind: str, name: str) -> str:
    return f"{KINDS.get(kind, kind)} {name}"


def _by_volume(
    survey: Survey, alignment: str, rows: Sequence[Sequence[str]], header: Sequence[str]
) -> None:
    """A table that loses its column of volumes where that would repeat the number of pairs."""
    kept = [at for at, name in enumerate(header) if name != _VOLUME or survey.has_volumes]
    table(
        "".join(alignment[at] for at in kept),
        [[row[at] for at in kept] for row in rows],
        [header[at] for at in kept],
    )
