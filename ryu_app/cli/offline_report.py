"""What `twinpath route` and `twinpath plan` print for people."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from ryu_app.cli.terminal import print_table, say
from ryu_app.domain.settings import Limits, Policy
from ryu_app.offline.answer import Answer, figure
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.survey import Survey
from topology import Route
from topology.formats.errors import counted

_KINDS = {"switches": "switch", "links": "link", "srlg": "risk group"}
_BUSIEST = 3


def show_route(answer: Answer, policy: Policy) -> None:
    _headline(answer)
    route = answer.route
    if route is None:
        return
    rows = [(role, figure(path.length), answer.spell(path)) for role, path in answer.paths.items()]
    longer = (route.secondary or route.primary).length
    working = f"{figure(longer)} + {policy.alpha:g} × {figure(route.primary.length)}"
    rows.append(("cost", figure(route.cost), working))
    rows.append(("bound", figure(route.lower_bound), _verdict(route, policy)))
    _table("<><", rows)
    _obstacles(answer)


def show_comparison(answers: Mapping[Policy, Answer], chosen: Answer) -> None:
    _headline(chosen)
    routes = [answer.route for answer in answers.values() if answer.route]
    if not routes:
        return
    rows = [
        ("primary", *[figure(route.primary.length) for route in routes]),
        ("secondary", *[figure(r.secondary.length) if r.secondary else "-" for r in routes]),
        ("cost", *[figure(route.cost) for route in routes]),
        ("bound", *[figure(route.lower_bound) for route in routes]),
        ("optimal", *[_proof(route) for route in routes]),
        ("protection", *[route.protection for route in routes]),
    ]
    _table("<>>>", rows, ("", *[policy.mode for policy in answers]))
    paths = [
        (policy.mode if role == "primary" else "", role, answer.spell(path))
        for policy, answer in answers.items()
        for role, path in answer.paths.items()
    ]
    _table("<<<", paths)
    _obstacles(chosen)


def show_plan(survey: Survey, top: int) -> None:
    graph = survey.inventory.network.graph
    say(
        f"{counted(len(graph), 'node')}, {counted(graph.number_of_edges(), 'link')}, "
        f"{counted(survey.size, 'pair')}"
    )
    states = [
        (state, f"{count:,}", f"{count / max(survey.size, 1):.1%}")
        for state, count in survey.protection.items()
        if count or state != "down"
    ]
    _table("<>>", states, ("Protection", "Pairs", "Share"))
    totals = [
        ("Total cost", figure(survey.cost)),
        ("Lower bound", figure(survey.lower_bound)),
        ("Routes proven optimal", f"{survey.optimal:,}"),
    ]
    if survey.exhausted:
        totals.append(("Searches cut short by --budget", f"{survey.exhausted:,}"))
    _table("<>", totals)
    _weak_points(survey, top)
    _needs(survey)


def show_basis(inventory: Inventory, policies: Sequence[Policy], notes: Iterable[str]) -> None:
    alpha, mode, disjoint = policies[0]
    how = f"{disjoint.capitalize()}-disjoint, α = {alpha:g}"
    if len(policies) == 1:
        how += f", {mode} mode"
    say()
    for sentence in (f"{how}. {inventory.network.weight_note}", *notes):
        say(sentence)


def _headline(answer: Answer) -> None:
    names = answer.inventory.names
    state = answer.protection if answer.route else "down, as no path joins them"
    say(f"{names[answer.source]} to {names[answer.target]}: {state}")


def _proof(route: Route) -> str:
    return "yes" if route.optimal else "out of budget" if route.exhausted else "not proven"


def _verdict(route: Route, policy: Policy) -> str:
    if route.optimal:
        return "optimal"
    advice = "raise --budget" if route.exhausted or policy.mode == "exact" else "try --mode exact"
    return f"not proven optimal; {advice}"


def _obstacles(answer: Answer) -> None:
    rows = [
        (_KINDS[kind], name)
        for kind, names in answer.named(answer.shared).items()
        for name in names
    ]
    if not rows:
        return
    if answer.protection == "protected":
        lead = "The paths share no link, but losing any of these cuts both:"
    elif answer.route and answer.route.exhausted and answer.route.shared_risks:
        lead = "No disjoint pair was found within --budget. Losing any of these cuts the route:"
    else:
        lead = "There is no disjoint pair. Losing any of these cuts the route:"
    say()
    say(lead)
    for kind, name in rows:
        say(f"  {kind} {name}")


def _weak_points(survey: Survey, top: int) -> None:
    points = survey.weak_points()
    if not points:
        say()
        say("There is no single point of failure.")
        return
    rows = [(f"{p.pairs:,}", f"{_KINDS.get(p.kind, p.kind)} {p.name}") for p in points[:top]]
    if len(points) > top:
        rows.append(("", f"and {len(points) - top:,} more; see --top"))
    _table("><", rows, ("Pairs cut", "Single point of failure"))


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
    _table(
        "<>>>>", rows, ("Busiest switches", "Rules", "For repairs", "Groups", "Labels on one port")
    )
    highest, limit = survey.capacity.highest_label, Limits().labels
    say()
    say(f"With one host on each switch. The highest label is {highest:,} of {limit:,}.")
    if highest > limit:
        say(
            "These routes cannot all be installed at once; "
            "plan the pairs that will carry traffic with --demands."
        )
    budget = Limits().repair_rules
    if (wanted := most_repairs.repair_rules) > budget - budget // 10:
        say(
            f"For every route to survive two failures, raise limits.repair_rules from {budget:,} "
            f"to {math.ceil(wanted / 0.9):,}; a tenth of it is kept for declared flows."
        )


def _table(alignment: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    """`alignment` has < or > for each column."""
    lines = [header, *rows] if header else rows
    widths = [max(map(len, column)) * (side == ">") for column, side in zip(zip(*lines), alignment)]
    padded = [[cell.rjust(width) for cell, width in zip(line, widths)] for line in lines]
    say()
    print_table(padded.pop(0) if header else (), padded)
