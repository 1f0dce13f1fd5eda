"""`twinpath circuit` and `twinpath segment`, each with `add`, `list` and `remove`."""

from collections.abc import Callable, Iterable
from typing import Annotated
from urllib.parse import quote

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url
from ryu_app.cli.flows import Alpha, Disjoint, Mode, Replace
from ryu_app.cli.limits import (
    Avoid,
    Bandwidth,
    MaxDelay,
    MaxLength,
    broken_texts,
    limits_body,
    limits_cell,
)
from ryu_app.cli.terminal import NEGATIVE, AsJson, counted, number, print_json, print_table, say
from ryu_app.cli.viewing import explain_stars, print_routes, survives_cell

circuits = typer.Typer(help="Join two ends with a protected wire.", no_args_is_help=True)
segments = typer.Typer(help="Join ends in a private LAN.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only check it.")]
_END = "SWITCH:PORT for a whole port, SWITCH:PORT/100 for one VLAN, or SWITCH:PORT/untagged."
_MOST_NAMED = 3


@circuits.command("add")
def add_circuit(
    name: Name,
    one: Annotated[str, typer.Argument(metavar="END", help=_END)],
    other: Annotated[str, typer.Argument(metavar="END", help="The same, for the other end.")],
    alpha: Alpha = None,
    mode: Mode = None,
    disjoint: Disjoint = None,
    bandwidth: Bandwidth = None,
    max_length: MaxLength = None,
    max_delay: MaxDelay = None,
    avoid: Avoid = None,
    replace: Replace = False,
    dry_run: DryRun = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Add a circuit. Its ports leave the default segment."""
    client = Client(url, token_file, as_json)
    body = {"name": name, "ends": [one, other], "alpha": alpha, "mode": mode, "disjoint": disjoint}
    body.update(limits_body(bandwidth, max_length, max_delay, avoid))
    added = _add(client, "circuit", body, replace=replace, dry_run=dry_run, as_json=as_json)
    route = added["route"]
    if dry_run and route:
        if not as_json:
            print_routes([route], Names(client.get("topology")), installed=False)
        if route["protection"] == "down":
            raise typer.Exit(NEGATIVE)


@segments.command("add")
def add_segment(
    name: Name,
    ends: Annotated[list[str], typer.Argument(metavar="END END...", help=_END)],
    alpha: Alpha = None,
    mode: Mode = None,
    disjoint: Disjoint = None,
    replace: Replace = False,
    dry_run: DryRun = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Add a segment, or with --replace change its ends. Its ports leave the default segment."""
    body = {"name": name, "ends": ends, "alpha": alpha, "mode": mode, "disjoint": disjoint}
    client = Client(url, token_file, as_json)
    _add(client, "segment", body, replace=replace, dry_run=dry_run, as_json=as_json)


@circuits.command("list")
def list_circuits(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """List the circuits."""
    header = "NAME END END STATE PROTECTION SURVIVES COST POLICY PRIMARY"
    found = _list(
        Client(url, token_file, as_json), "circuit", header, _circuit_row, as_json=as_json
    )
    explain_stars(survives_cell(each, each["protection"]) for each in found)


@segments.command("list")
def list_segments(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """List the segments."""
    header = "NAME STATE HOSTS POLICY ENDS"
    _list(Client(url, token_file, as_json), "segment", header, _segment_row, as_json=as_json)


@circuits.command("remove")
def remove_circuit(
    name: Name, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """Remove a circuit. A port with no end left returns to the default segment."""
    _remove(Client(url, token_file, as_json), "circuit", name, as_json=as_json)


@segments.command("remove")
def remove_segment(
    name: Name, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """Remove a segment. A port with no end left returns to the default segment."""
    _remove(Client(url, token_file, as_json), "segment", name, as_json=as_json)


def _add(
    client: Client, kind: str, body: Json, *, replace: bool, dry_run: bool, as_json: bool
) -> Json:
    added, name = client.post(f"{kind}s", body, dry_run=dry_run, replace=replace), body["name"]
    if as_json:
        print_json(added)
        return added
    done = f"{'Set' if replace else 'Added'} {kind} {name}."
    say(f"{name} can be added; nothing was changed." if dry_run else done)
    for problem in dict.fromkeys(filter(None, (end["problem"] for end in added["ends"]))):
        say(f"It {'would wait' if dry_run else 'waits'}: {problem}.")
    if hosts := sorted(added["displaced_hosts"], key=lambda host: host["mac"]):
        named = [host["address"] or host["mac"] for host in hosts[:_MOST_NAMED]]
        named += ["more"] * (len(hosts) > _MOST_NAMED)
        verb = "would take" if dry_run else "takes"
        count = counted(len(hosts), "host")
        say(f"This {verb} {count} on its ports out of the default segment: {', '.join(named)}.")
    return added


def _list(
    client: Client,
    kind: str,
    header: str,
    row: Callable[[Json, Names], list[object]],
    *,
    as_json: bool,
) -> list[Json]:
    """Returns those that were printed in a table."""
    answer = client.from_leader(f"{kind}s")
    found: list[Json] = answer[f"{kind}s"]
    if as_json:
        print_json(answer)
        return []
    if not found:
        say(f"There are no {kind}s.")
        return []
    names = Names(client.get("topology"))
    limits = [limits_cell(each, names) for each in found] if kind == "circuit" else []
    extras = {"LIMITS": limits, "NOTE": list(map(_note, found))}
    extras = {title: cells for title, cells in extras.items() if any(cells)}
    rows = ([*row(each, names), *cells] for each, *cells in zip(found, *extras.values()))
    print_table([*header.split(), *extras], rows)
    _print_unclaimed((end for each in found for end in each["ends"]), names)
    return found


def _remove(client: Client, kind: str, name: str, *, as_json: bool) -> None:
    client.delete(f"{kind}s/{quote(name, safe='', errors='replace')}")
    if as_json:
        print_json({"removed": name})
    else:
        say(f"Removed {kind} {name}. A port with no end left is back in the default segment.")


def _circuit_row(circuit: Json, names: Names) -> list[object]:
    route = circuit["route"] or {}
    row = [circuit["name"], *map(names.end, circuit["ends"]), circuit["state"]]
    row += [circuit["protection"], survives_cell(circuit, circuit["protection"])]
    return [*row, number(route.get("cost")), circuit["policy"], names.path(route.get("primary"))]


def _segment_row(segment: Json, names: Names) -> list[object]:
    ends = " ".join(map(names.end, segment["ends"]))
    return [segment["name"], segment["state"], segment["hosts"], segment["policy"], ends]


def _note(service: Json) -> str:
    doubt = "unverified, as a switch does not answer or a takeover is under way"
    notes = service["problem"], *broken_texts(service.get("route"))
    return "; ".join(filter(None, (*notes, None if service["verified"] else doubt)))


def _print_unclaimed(ends: Iterable[Json], names: Names) -> None:
    counts = {names.end({**end, "vlan": None}): end["unclaimed_frames"] for end in ends}
    if any(counts.values()):
        say()
    for port, count in counts.items():
        if count:
            say(f"{port} has dropped {counted(count, 'frame')} in VLANs that nothing claims.")
