"""`twinpath status` and `twinpath routes`."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, owner_of, port_text
from ryu_app.cli.limits import broken_texts
from ryu_app.cli.terminal import AsJson, counted, number, print_json, print_table, say, screen_width

_MOST_SHOWN = 10
_PORT_TROUBLES = {
    "unexplained": "has a carrier, but neither a switch nor a host is heard on it",
    "unplugged": "belongs to a link, and has no carrier",
    "one_way": "is out of service, as probes cross it in one direction only",
}


def status(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """Show the role, the counts and what needs attention."""
    client = Client(url, token_file, as_json)
    state = client.get("status")
    if as_json:
        print_json(state)
        return
    if state["role"] == "standby":
        leader = state["leader"] or "none"
        print_table((), [("version", state["version"]), ("role", "standby"), ("leader", leader)])
        return
    waiting = "discovery is settling" if state["switches"] else "no switch is connected"
    rows = [
        ("version", state["version"]),
        ("role", state["role"]),
        ("ready", "yes" if state["ready"] else f"no: {waiting}"),
        ("policy", state["policy"]),
        ("switches", state["switches"]),
        ("links", _counts(state["links"])),
        ("hosts", state["hosts"]),
        ("flows", f"{state['flows']} running, {state['declared_flows']} declared"),
        (
            "routes",
            _counts({**state["routes"], "of them unverified": state.get("unverified_routes", 0)}),
        ),
    ]
    kinds = [kind for kind in ("circuits", "segments") if any(state.get(kind, {}).values())]
    rows += [(kind, _counts(state[kind])) for kind in kinds]
    if any(state.get("routes_surviving", {}).values()):
        rows.append(("survives", _surviving(state["routes_surviving"])))
    print_table((), rows)
    warnings = state.get("warnings", [])  # a 0.1.0 controller has none
    _print_warnings(warnings)
    topology = client.get("topology")
    names = Names(topology)
    for troubles in (
        _refused_reload(client, state),
        _outages(topology, names, warnings),
        _weak_routes(client, state["routes"], names),
        _broken_limits(state),
        _idle_flows(client),
        *(_troubled_services(client, kind) for kind in kinds),
    ):
        _print_some(list(troubles))


def _print_warnings(warnings: list[Json]) -> None:
    """Each kind is cut short by itself, so that a common one cannot hide another."""
    texts: dict[str, list[str]] = {}
    for warning in warnings:
        texts.setdefault(warning["kind"], []).append(warning["text"])
    if texts:
        say()
    for kind, lines in texts.items():
        for line in _some(lines):
            say(f"{kind}: {line}")


def _print_some(lines: list[str]) -> None:
    if lines:
        say()
    for line in _some(lines):
        say(line)


def _some(lines: list[str]) -> list[str]:
    left_out = len(lines) - _MOST_SHOWN
    return [*lines[:_MOST_SHOWN], f"and {left_out} more"] if left_out > 0 else lines


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {state}" for state, count in counts.items() if count) or "0"


def _surviving(counts: dict[str, int]) -> str:
    words = {"2": "two failures", "1": "one failure", "0": "no failure"}
    parts = (f"{words[key]} on {counted(counts[key], 'route')}" for key in words if counts[key])
    return ", ".join(parts) + (", whenever a path is left" if counts["2"] or counts["1"] else "")


def _refused_reload(client: Client, state: Json) -> Iterator[str]:
    reloads = [event for event in client.get("events")["events"] if event["kind"] == "reload"]
    if state.get("refused_reload"):  # it outlasts its event
        yield from state["refused_reload"].split("\n")
    elif reloads and reloads[-1]["level"] != "info":
        yield from reloads[-1]["text"].split("\n")


def _weak_routes(client: Client, counts: dict[str, int], names: Names) -> Iterator[str]:
    for protection in ("down", "unprotected", "partial"):
        found = client.get("routes", protection=protection)["routes"] if counts[protection] else []
        for route in found:
            ends = f"{names.switch(route['src'])} - {names.switch(route['dst'])}"
            which = ", ".join(filter(None, (owner_of(route), route["policy"])))
            fact = f"route {ends} ({which}) is {protection}"
            yield ": ".join(filter(None, (fact, _note(route, names))))


def _broken_limits(state: Json) -> Iterator[str]:
    for each in state.get("broken_limits", ()):
        limit = each["limit"].replace("_", "-")
        yield f"{each['kind']} {each['name']} is past its {limit}: {each['text']}"


def _idle_flows(client: Client) -> Iterator[str]:
    reasons = {"waiting": "waits for an end that is not known", "pending": "is not installed yet"}
    for flow in client.get("flows")["flows"]:
        if flow["state"] in reasons:
            problem = flow.get("problem")
            reason = reasons[flow["state"]]
            yield ": ".join(filter(None, (f"flow {flow['name']} {reason}", problem)))


def _troubled_services(client: Client, kinds: str) -> Iterator[str]:
    for each in client.get(kinds)[kinds]:
        if each["state"] in ("waiting", "pending"):
            fact = f"{kinds[:-1]} {each['name']} is {each['state']}"
            yield ": ".join(filter(None, (fact, each["problem"])))


def _places(warnings: list[Json], *kinds: str) -> set[tuple[str, Optional[int]]]:
    """The switches and ports that warnings of these kinds are about."""
    chosen = (warning for warning in warnings if warning["kind"] in kinds)
    return {(at["switch"], at["port"]) for each in chosen for at in (each, *each["others"])}


def _outages(topology: Json, names: Names, warnings: list[Json]) -> Iterator[str]:
    """What is out of service, except what a warning has said already."""
    told_switches = {dpid for dpid, _ in _places(warnings, "switch_disconnected")}
    told_links = _places(warnings, "link_down")
    told_ports = told_links | _places(warnings, "port_unexplained", "port_one_way", "port_not_live")
    for switch in topology["switches"]:
        name = names.switch(switch["id"])
        if not switch["connected"] and switch["id"] not in told_switches:
            yield f"switch {name} is not connected"
        for port in switch["ports"]:
            trouble = _PORT_TROUBLES.get(port.get("state"))
            if trouble and (switch["id"], port["number"]) not in told_ports:
                yield f"port {name}:{port_text(port['number'])} {trouble}"
    for link in topology["links"]:
        is_told = any((at["switch"], at["port"]) in told_links for at in (link["a"], link["b"]))
        states = [] if is_told or link["state"] == "up" else [link["state"]]
        states += ["drained"] * link["drained"]
        states += [] if link.get("verified", True) else ["out of sight"]
        if states:
            yield f"link {names.link(link['id'])} is {' and '.join(states)}"


def routes(
    switch: Annotated[
        Optional[str],
        typer.Argument(metavar="SWITCH", help="Only routes that touch this switch."),
    ] = None,
    other: Annotated[
        Optional[str], typer.Argument(metavar="SWITCH", help="Only those between the two.")
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="Do not fit the terminal.")] = False,
    protection: Annotated[
        Optional[str],
        typer.Option(metavar="STATE", help="Only protected, partial, unprotected or down."),
    ] = None,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """List the confirmed routes, worst first."""
    client = Client(url, token_file, as_json)
    query = {"switch": switch} if other is None else {"src": switch, "dst": other}
    answer = client.from_leader("routes", protection=protection, **query)
    if as_json:
        print_json(answer)
    elif answer["routes"]:
        print_routes(
            answer["routes"], Names(client.get("topology")), width=None if wide else screen_width()
        )
    elif switch or protection:
        say("No route matches.")
    else:
        say("No routes. One is made when hosts on two switches talk, or a flow is declared.")


def print_routes(
    found: list[Json], names: Names, *, installed: bool = True, width: Optional[int] = None
) -> None:
    """What a route survives is known only once it is `installed`."""
    columns = {
        "SRC": [names.switch(route["src"]) for route in found],
        "DST": [names.switch(route["dst"]) for route in found],
        "PROTECTION": [route["protection"] for route in found],
        "SURVIVES": [survives_cell(route, route["protection"]) for route in found],
        "COST": [number(route["cost"]) for route in found],
        "POLICY": [route["policy"] for route in found],
        "FOR": [owner_of(route) or "-" for route in found],
        "PRIMARY": [names.path(route["primary"]) for route in found],
        "SECONDARY": [names.path(route["secondary"]) for route in found],
        "NOTE": [_note(route, names) for route in found],
    }
    if not installed:
        del columns["SURVIVES"]
    if not (installed and any(map(owner_of, found))):
        del columns["FOR"]
    if not any(columns["NOTE"]):
        del columns["NOTE"]
    below = [] if width is None else _narrow(columns, width, found, names)
    print_table(list(columns), zip(*columns.values()))
    if below:
        say()
    for line in below:
        say(line)
    explain_stars(survives_cell(route, route["protection"]) for route in found)


def _narrow(
    columns: dict[str, list[str]], width: int, found: list[Json], names: Names
) -> list[str]:
    """Take out of a table until it fits, and return what has to be said below it instead."""

    def fits() -> bool:
        return (
            sum(max(map(len, (title, *cells))) + 2 for title, cells in columns.items()) <= width + 2
        )

    if fits():
        return []
    notes = zip(columns["SRC"], columns["DST"], columns.pop("NOTE", ()))
    below = _some([f"{src} - {dst}: {note}" for src, dst, note in notes if note])
    if not fits() and len(set(columns["POLICY"])) == 1:
        below.append(f"The policy is {columns.pop('POLICY')[0]}.")
    if not fits():
        below.append("Paths are shown without their ends, and +N is N more switches; see --wide.")
    most = max(
        (len(each["secondary"]["switches"]) for each in found if each["secondary"]), default=9
    )
    while not fits() and most >= 0:
        for role in ("primary", "secondary"):
            columns[role.upper()] = [names.path(route[role], most) for route in found]
        most -= 1
    return below


def survives_cell(item: Json, protection: Optional[str]) -> str:
    """`survives` of a route or flow, starred where the bare number would promise too much."""
    survives = item.get("survives", "-")  # a 0.1.0 controller does not say
    is_exposed = survives in (1, 2) and protection in ("partial", "unprotected")
    return f"{survives}*" if is_exposed else str(survives)


def explain_stars(cells: Iterable[str]) -> None:
    if any(cell.endswith("*") for cell in cells):
        say()
        say("* One failure can still cut it off: only failures that leave a path are counted.")


def _note(route: Json, names: Names) -> str:
    shared = route["shared"]
    exposed = [*map(names.switch, shared["switches"]), *map(names.link, shared["links"])]
    exposed += [f"risk group {group}" for group in shared["srlg"]]
    shares = f"both use {', '.join(exposed)}" if exposed and route["secondary"] else None
    doubt = (
        None
        if route.get("verified", True)
        else "unverified, as a switch does not answer or a takeover is under way"
    )
    return "; ".join(filter(None, (route["problem"], *broken_texts(route), shares, doubt)))
