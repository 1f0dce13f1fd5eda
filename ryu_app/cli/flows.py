"""`twinpath flow add`, `list` and `remove`."""

from typing import Annotated, Optional
from urllib.parse import quote

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, end_body, protocol_body
from ryu_app.cli.limits import (
    Avoid,
    Bandwidth,
    MaxDelay,
    MaxLength,
    broken_texts,
    limits_body,
    limits_cell,
)
from ryu_app.cli.terminal import NEGATIVE, AsJson, number, print_json, print_table, say
from ryu_app.cli.viewing import explain_stars, print_routes, survives_cell

app = typer.Typer(help="Declare traffic that has a policy of its own.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The flow's name.")]
Src = Annotated[str, typer.Argument(metavar="SRC", help="A host's MAC or IP address, or a switch.")]
Dst = Annotated[str, typer.Argument(metavar="DST", help="The same, for the other end.")]
Protocol = Annotated[
    Optional[str], typer.Option(metavar="NAME", help="tcp, udp, sctp, icmp, icmpv6 or a number.")
]
Port = Annotated[Optional[int], typer.Option(metavar="PORT", help="Needs tcp, udp or sctp.")]
Prefix = Annotated[Optional[str], typer.Option(metavar="PREFIX", help="IPv4 or IPv6.")]
Segment = Annotated[Optional[str], typer.Option(metavar="NAME", help="If not the default segment.")]
Alpha = Annotated[Optional[float], typer.Option(metavar="A", help="Its own α.")]
Mode = Annotated[
    Optional[str], typer.Option("--mode", metavar="MODE", help="approximate, dag-exact, exact.")
]
Disjoint = Annotated[
    Optional[str], typer.Option(metavar="node|edge", help="What its paths must not share.")
]
Replace = Annotated[bool, typer.Option("--replace", help="Replace one of this name.")]
_FATES = {
    "waiting": "It waits until each of its ends is known, and on one switch.",
    "local": "Both ends are on one switch, so it needs no route.",
}


@app.command("add")
def add(
    name: Name,
    src: Src,
    dst: Dst,
    src_prefix: Prefix = None,
    dst_prefix: Prefix = None,
    protocol: Protocol = None,
    src_port: Port = None,
    dst_port: Port = None,
    one_way: Annotated[bool, typer.Option("--one-way", help="Leave the replies out.")] = False,
    priority: Annotated[int, typer.Option(metavar="N", help="0 to 1000; higher wins.")] = 100,
    segment: Segment = None,
    alpha: Alpha = None,
    mode: Mode = None,
    disjoint: Disjoint = None,
    bandwidth: Bandwidth = None,
    max_length: MaxLength = None,
    max_delay: MaxDelay = None,
    avoid: Avoid = None,
    replace: Replace = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show its route.")] = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Declare a flow. It is installed ahead of traffic and never expires."""
    client = Client(url, token_file, as_json)
    body = {
        **{"name": name, "src": end_body(src), "dst": end_body(dst), "both_ways": not one_way},
        **{"src_prefix": src_prefix, "dst_prefix": dst_prefix, "priority": priority},
        **{"protocol": protocol_body(protocol), "src_port": src_port, "dst_port": dst_port},
        **{"alpha": alpha, "mode": mode, "disjoint": disjoint},
        **limits_body(bandwidth, max_length, max_delay, avoid),
    }
    if segment is not None:  # a 0.1.0 controller refuses the name, even with a null
        body["segment"] = segment
    flow = client.post("flows", body, dry_run=dry_run, replace=replace)
    if as_json:
        print_json(flow)
    else:
        verdict = (
            f"{name} can be declared; nothing was changed." if dry_run else f"Declared {name}."
        )
        say(f"{verdict} {_FATES.get(flow['state'], '')}".strip())
        if dry_run and flow["route"]:
            print_routes([flow["route"]], Names(client.get("topology")), installed=False)
    if dry_run and flow["route"] and flow["route"]["protection"] == "down":
        raise typer.Exit(NEGATIVE)


@app.command("list")
def list_flows(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """List the declared flows, in the order in which they match."""
    client = Client(url, token_file, as_json)
    answer = client.from_leader("flows")
    if as_json:
        print_json(answer)
    elif answer["flows"]:
        names = Names(client.get("topology"))
        header = "NAME PRIORITY SRC DST MATCH STATE PROTECTION SURVIVES COST POLICY PRIMARY"
        limits = [limits_cell(flow, names) for flow in answer["flows"]]
        rows = ([*_row(flow, names), cell] for flow, cell in zip(answer["flows"], limits))
        print_table([*header.split(), "LIMITS" if any(limits) else ""], rows)
        explain_stars(map(_survives, answer["flows"]))
        for flow in answer["flows"]:
            for text in broken_texts(flow["route"]):
                say(f"! {flow['name']}: {text}")
    else:
        say("No flows are declared.")


@app.command("remove")
def remove(
    name: Name, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """Remove a declared flow. Its traffic goes back to the default policy."""
    Client(url, token_file, as_json).delete(f"flows/{quote(name, safe='', errors='replace')}")
    if as_json:
        print_json({"removed": name})
    else:
        say(f"Removed {name}.")


def _row(flow: Json, names: Names) -> list[object]:
    ends = [flow[end].get("host") or names.switch(flow[end]["switch"]) for end in ("src", "dst")]
    fields = ("segment", "protocol", "src_prefix", "dst_prefix", "src_port", "dst_port")
    match = [f"{field}={flow[field]}" for field in fields if flow.get(field) is not None]
    match += [] if flow["both_ways"] else ["one-way"]
    row = [flow["name"], flow["priority"], *ends, ",".join(match) or "any", flow["state"]]
    route = flow["route"]
    if route is None:
        return [*row, "-", _survives(flow), "-", "-", "-"]
    row += [route["protection"], _survives(flow), number(route["cost"])]
    return [*row, route["policy"], names.path(route["primary"])]


def _survives(flow: Json) -> str:
    return survives_cell(flow, flow["route"] and flow["route"]["protection"])
