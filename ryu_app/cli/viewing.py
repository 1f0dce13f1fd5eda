"""`twinpath status` and `twinpath routes`."""

from collections.abc import Iterator
from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url
from ryu_app.cli.terminal import AsJson, number, print_json, print_table, say

_MOST_SHOWN = 10
_PORT_TROUBLES = {
    "unexplained": "has a carrier, but neither a switch nor a host is heard on it",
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
    print_table((), rows)
    topology = client.get("topology")
    names = Names(topology)
    for troubles in (
        _refused_reload(client),
        _outages(topology, names),
        _weak_routes(client, state["routes"], names),
        _idle_flows(client),
    ):
        _print_some(list(troubles))


def _print_some(lines: list[str]) -> None:
    if lines:
        say()
    for line in lines[:_MOST_SHOWN]:
        say(line)
    if len(lines) > _MOST_SHOWN:
        say(f"and {len(lines) - _MOST_SHOWN} more")


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {state}" for state, count in counts.items() if count) or "0"


def _refused_reload(client: Client) -> Iterator[str]:
    reloads = [event for event in client.get("events")["events"] if event["kind"] == "reload"]
    if reloads and reloads[-1]["level"] != "info":
        yield from reloads[-1]["text"].split("\n")


def _weak_routes(client: Client, counts: dict[str, int], names: Names) -> Iterator[str]:
    for protection in ("down", "unprotected", "partial"):
        found = client.get("routes", protection=protection)["routes"] if counts[protection] else []
        for route in found:
            ends = f"{names.switch(route['src'])} - {names.switch(route['dst'])}"
            fact = f"route {ends} ({route['policy']}) is {protection}"
            yield ": ".join(filter(None, (fact, _note(route, names))))


def _idle_flows(client: Client) -> Iterator[str]:
    reasons = {"waiting": "waits for an end that is not known", "pending": "is not installed yet"}
    for flow in client.get("flows")["flows"]:
        if flow["state"] in reasons:
            fact = f"flow {flow['name']} {reasons[flow['state']]}"
            yield ": ".join(filter(None, (fact, flow.get("problem"))))


def _outages(topology: Json, names: Names) -> Iterator[str]:
    for switch in topology["switches"]:
        if not switch["connected"]:
            yield f"switch {names.switch(switch['id'])} is not connected"
        for port in switch["ports"]:
            if trouble := _PORT_TROUBLES.get(port.get("state")):
                yield f"port {names.switch(switch['id'])}:{port['number']} {trouble}"
    for link in topology["links"]:
        states = [link["state"]] * (link["state"] != "up") + ["drained"] * link["drained"]
        states += [] if link.get("verified", True) else ["out of sight"]
        if states:
            yield f"link {names.link(link['id'])} is {' and '.join(states)}"


def routes(
    switch: Annotated[
        Optional[str],
        typer.Argument(metavar="SWITCH", help="Only routes that touch this switch."),
    ] = None,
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
    answer = client.from_leader("routes", switch=switch, protection=protection)
    if as_json:
        print_json(answer)
    elif answer["routes"]:
        print_routes(answer["routes"], Names(client.get("topology")))
    elif switch or protection:
        say("No route matches.")
    else:
        say("No routes. One is made when hosts on two switches talk, or a flow is declared.")


def print_routes(found: list[Json], names: Names) -> None:
    rows = [
        (
            names.switch(route["src"]),
            names.switch(route["dst"]),
            route["protection"],
            number(route["cost"]),
            route["policy"],
            names.path(route["primary"]),
            names.path(route["secondary"]),
            _note(route, names),
        )
        for route in found
    ]
    note = "NOTE" if any(row[-1] for row in rows) else ""
    print_table(("SRC", "DST", "PROTECTION", "COST", "POLICY", "PRIMARY", "SECONDARY", note), rows)


def _note(route: Json, names: Names) -> str:
    shared = route["shared"]
    exposed = [*map(names.switch, shared["switches"]), *map(names.link, shared["links"])]
    exposed += [f"risk group {group}" for group in shared["srlg"]]
    shares = f"both use {', '.join(exposed)}" if exposed and route["secondary"] else None
    doubt = None if route.get("verified", True) else "unverified, as a switch on it does not answer"
    return "; ".join(filter(None, (route["problem"], shares, doubt)))
