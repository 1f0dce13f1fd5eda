"""`twinpath events` and `twinpath history`: what has happened. Times are local."""

import json
from collections.abc import Iterator
from datetime import datetime
from time import sleep
from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, owner_of
from ryu_app.cli.terminal import AsJson, print_json, print_table, say

_POLL_SECONDS, _RETRY_SECONDS = 0.5, 5.0


def events(
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on printing them, until Ctrl-C.")
    ] = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Show the recent events, oldest first."""
    client = Client(url, token_file, as_json)
    if as_json and not follow:
        print_json(client.get("events"))
        return
    try:
        for event in _followed(client) if follow else client.get("events")["events"]:
            if as_json:
                typer.echo(json.dumps(event))
            else:
                say(f"{local_time(event['time'])}  {event['level']:7}  {event['text']}")
    except KeyboardInterrupt:
        return


def _followed(client: Client) -> Iterator[Json]:
    last: Json = None
    while True:
        try:
            found = _since(last, client)
        except typer.Exit:  # it has said why
            if last is None:
                raise
            sleep(_RETRY_SECONDS)
            continue
        yield from found
        last = found[-1] if found else last
        sleep(_POLL_SECONDS)


def _since(last: Json, client: Client) -> list[Json]:
    found: list[Json] = client.get("events", after=last and last["serial"] - 1)["events"]
    if last and found and (found[0]["serial"], found[0]["text"]) == (last["serial"], last["text"]):
        return found[1:]
    # The controller has restarted and counts anew, or that event has dropped out.
    return list(client.get("events")["events"]) if last else found


def history(
    one: Annotated[
        Optional[str],
        typer.Argument(metavar="NAME", help="A flow, circuit or segment; or a switch."),
    ] = None,
    other: Annotated[
        Optional[str], typer.Argument(metavar="SWITCH", help="The other end of a route.")
    ] = None,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Show when routes failed over or moved, and why."""
    client = Client(url, token_file, as_json)
    query = {"name": one} if other is None else {"src": one, "dst": other}
    answer = client.from_leader("history", **query)
    if as_json:
        print_json(answer)
    elif answer["history"]:
        names = Names(client.get("topology"))
        rows = (_row(change, names) for change in answer["history"])
        print_table(("TIME", "ROUTE", "CHANGE", "NOW", "EXPOSED", "WHY"), rows)
    else:
        say("Nothing has changed since this controller began to lead.")


def _row(change: Json, names: Names) -> list[str]:
    ends = f"{names.switch(change['src'])} - {names.switch(change['dst'])}"
    exposed = change["exposed_seconds"]
    return [
        local_time(change["time"]),
        ": ".join(filter(None, (owner_of(change), ends))),
        *(change["kind"].replace("_", " "), change["protection"]),
        "-" if exposed is None else f"{exposed:.3f} s" if exposed < 10 else f"{exposed:.0f} s",
        change["why"],
    ]


def local_time(text: str, precision: str = "milliseconds") -> str:
    moment = datetime.fromisoformat(text).astimezone().replace(tzinfo=None)
    return moment.isoformat(" ", precision)
