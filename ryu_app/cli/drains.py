"""`twinpath drain` and `twinpath undrain`."""

import time
from datetime import datetime
from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, link_ends, owner_of
from ryu_app.cli.history import local_time
from ryu_app.cli.terminal import NEGATIVE, AsJson, counted, fail, print_json, print_table, say
from ryu_app.cli.times import parse_duration, parse_start

_FIRST = typer.Argument(metavar="WHAT", help="A switch, or a link as A,B or A:2,B:3.")
Other = Annotated[
    Optional[str],
    typer.Argument(metavar="OTHER", help="A link's other end, in place of the comma."),
]


def drain(
    one: Annotated[Optional[str], _FIRST] = None,
    other: Other = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the drain.")] = "",
    at: Annotated[
        Optional[str],
        typer.Option(metavar="TIME", help="Not now, but as in 02:00 or 2027-03-01T02:00Z."),
    ] = None,
    length: Annotated[
        Optional[str],
        typer.Option("--for", metavar="DURATION", help="Undrain after this, as in 2h."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Even if others are cut off.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what it does.")] = False,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="For routes to leave; 0 does not wait.")
    ] = 60,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Move all traffic off a switch or a link.

    A drained switch's own hosts are cut off. With no arguments, list the drains.
    """
    client = Client(url, token_file, as_json)
    if one is None and (at or length):
        fail("give the switch or the link that the window is for")
    if one is None:
        _list(client, as_json)
        return
    body = {**_target(one, other, client), "reason": reason, "force": force}
    if at is not None:
        body["starts_at"] = parse_start(at, datetime.now()).isoformat()
    if length is not None:
        body["seconds"] = parse_duration(length)
    if dry_run or not as_json:
        result = client.post("drains", body, dry_run=True)
        if not as_json:
            _print_impact(result, Names(client.get("topology")))
    if not dry_run:
        result = client.post("drains", body)
        wait = 0 if result.get("state") == "scheduled" else wait
        _wait_until_clear(client, result, wait)
    if as_json:
        print_json(result)
    if dry_run:
        if _window(result) and not as_json:
            say(f"It would last {_window(result)}.")
        is_harmful = any(not each.get("ends_there") for each in result["impact"]["cut_off"])
        raise typer.Exit(NEGATIVE if is_harmful and not force else 0)
    if wait and not result["clear"]:
        cause = result.get("waiting_for") or "routes to leave"
        fail(f"{result['name']} is drained but may still be in use; it waits for {cause}", NEGATIVE)
    if as_json:
        return
    if result.get("state") == "scheduled":
        say(f"Scheduled {_window(result)}.")
    else:
        done = f"Drained {_window(result)}".strip()
        say(f"{done}, and clear of traffic." if result["clear"] else f"{done}; routes are leaving.")


def _window(drain: Json) -> str:
    times = {"from": drain.get("starts_at"), "until": drain.get("ends_at")}
    return " ".join(f"{word} {local_time(at, 'seconds')}" for word, at in times.items() if at)


def undrain(
    one: Annotated[str, _FIRST],
    other: Other = None,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Put a drained switch or link back into use. It also takes a drain's id."""
    client = Client(url, token_file, as_json)
    drains = client.from_leader("drains")["drains"]
    found = [each for each in drains if (each["id"], None) == (one, other)]
    if not found:
        # The controller resolves the names. "A B" and "A:1 B" may well be the same link.
        meant = client.post("drains", {**_target(one, other, client), "force": True}, dry_run=True)
        found = [each for each in drains if _is_same(each, meant)]
        if not found:
            fail(f"{meant['name']} has no drain of its own; `twinpath drain` lists them", NEGATIVE)
    for each in found:
        client.delete(f"drains/{each['id']}")
    if as_json:
        print_json({"removed": [each["id"] for each in found]})
        return
    names = Names(client.get("topology"))
    say(f"Undrained {', '.join(names.link(each['id']) for each in found)}.")
    freed = {link for each in found for link in each["links"]}
    for each in drains:
        if each not in found and freed.intersection(each["links"]):
            say(f"The drain of {names.link(each['id'])} still covers some of it.")


def _target(one: str, other: Optional[str], client: Client) -> Json:
    ends = link_ends(one, client) if other is None else [one, other]
    return {"link": ends} if ends else {"switch": one}


def _is_same(drain: Json, meant: Json) -> bool:
    same_links = drain["link"] and meant["link"] and drain["links"] == meant["links"] != []
    return bool(drain["id"] == meant["id"] or same_links)


def _list(client: Client, as_json: bool) -> None:
    answer = client.from_leader("drains")
    if as_json:
        print_json(answer)
    elif answer["drains"]:
        names = Names(client.get("topology"))
        has_windows = any(map(_window, answer["drains"]))
        rows = [
            (
                names.link(each["id"]),
                len(each["links"]),
                "yes"
                if each["clear"]
                else f"no: it waits for {each.get('waiting_for') or 'routes'}",
                *[_window(each) or "-"] * has_windows,
                each["reason"],
            )
            for each in answer["drains"]
        ]
        print_table(("DRAIN", "LINKS", "CLEAR", *["WINDOW"] * has_windows, "REASON"), rows)
    else:
        say("Nothing is drained.")


def _print_impact(result: Json, names: Names) -> None:
    impact = result["impact"]
    changes = impact["cut_off"] + impact["weakened"]
    say(
        f"Draining {names.link(result['id'])} ({counted(len(result['links']), 'link')}) affects "
        f"{counted(impact['affected'], 'route')}: {len(impact['weakened'])} would lose "
        f"protection and {len(impact['cut_off'])} would be cut off."
    )
    if own := sum(bool(each.get("ends_there")) for each in impact["cut_off"]):
        say(f"Its own hosts lose {counted(own, 'route')}, for which no --force is needed.")
    if changes:
        rows = [
            (
                names.switch(c["src"]),
                names.switch(c["dst"]),
                " ".join((c["policy"], owner_of(c))).strip(),
                c["before"],
                c["after"],
            )
            for c in changes
        ]
        print_table(("SRC", "DST", "POLICY", "NOW", "DRAINED"), rows)
    if broken := impact.get("broken_limits"):
        say(f"{counted(len(broken), 'limit')} would be broken:")
        for each in broken:
            say(f"  {owner_of(each)}, {each['limit'].replace('_', '-')}: {each['text']}")
    if impact["hosts_cut_off"]:
        say(f"{counted(impact['hosts_cut_off'], 'host')} would be cut off from the rest.")


def _wait_until_clear(client: Client, drain: Json, patience: float) -> None:
    """Keeps `drain` up to date."""
    deadline = time.monotonic() + patience
    while not drain["clear"] and time.monotonic() < deadline:
        time.sleep(0.1)
        drain.update(
            next((d for d in client.get("drains")["drains"] if d["id"] == drain["id"]), {})
        )
