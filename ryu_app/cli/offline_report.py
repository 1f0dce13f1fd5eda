"""What `twinpath route` prints for people, and the tables and notes that `plan` shares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ryu_app.cli.terminal import print_table, say
from ryu_app.domain.settings import Policy
from ryu_app.offline.answer import Answer, figure
from ryu_app.offline.inventory import Inventory
from topology import Route

KINDS = {"switches": "switch", "links": "link", "srlg": "risk group"}


def show_route(answer: Answer, policy: Policy) -> None:
    _headline(answer)
    route = answer.route
    if route is None:
        return
    rows = [(role, figure(path.length), answer.spell(path)) for role, path in answer.paths.items()]
    longer = (route.secondary or route.primary).length
    working = f"{figure(longer)} + {policy.alpha:g} × {figure(route.primary.length)}"
    rows.append(("cost", figure(route.cost), working))
    if not answer.too_long:  # that one was chosen for its length, whatever its cost
        rows.append(("bound", figure(route.lower_bound), _verdict(route, policy)))
    table("<><", rows)
    _too_long(answer)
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
    if any(answer.too_long for answer in answers.values()):
        rows.append(("fits", *["no" if each.too_long else "yes" for each in answers.values()]))
    table("<>>>", rows, ("", *[policy.mode for policy in answers]))
    paths = [
        (policy.mode if role == "primary" else "", role, answer.spell(path))
        for policy, answer in answers.items()
        for role, path in answer.paths.items()
    ]
    table("<<<", paths)
    _too_long(chosen)
    _obstacles(chosen)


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
    if answer.too_long:
        state += ", but too long"
    say(f"{names[answer.source]} to {names[answer.target]}: {state}")


def _proof(route: Route) -> str:
    return "yes" if route.optimal else "out of budget" if route.exhausted else "not proven"


def _verdict(route: Route, policy: Policy) -> str:
    if route.optimal:
        return "optimal"
    advice = "raise --budget" if route.exhausted or policy.mode == "exact" else "try --mode exact"
    return f"not proven optimal; {advice}"


def _too_long(answer: Answer) -> None:
    if answer.too_long is None:
        return
    least, proven, may_fit = answer.too_long
    what = {"protected": "disjoint pair", "unprotected": "path"}.get(
        answer.protection, "route that is as well protected"
    )
    say()
    if may_fit:
        say(f"No {what} within --max-length was found before --budget ran out; one may exist.")
    else:
        say(f"No {what} exists within --max-length.")
    if proven:
        say(f"The least length that would do is {least}.")
    else:
        say(f"A length of {least} would do, and less might; raise --budget.")


def _obstacles(answer: Answer) -> None:
    rows = [
        (KINDS[kind], name) for kind, names in answer.named(answer.shared).items() for name in names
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


def table(alignment: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    """`alignment` has < or > for each column."""
    lines = [header, *rows] if header else rows
    widths = [max(map(len, column)) * (side == ">") for column, side in zip(zip(*lines), alignment)]
    padded = [[cell.rjust(width) for cell, width in zip(line, widths)] for line in lines]
    say()
    print_table(padded.pop(0) if header else (), padded)
