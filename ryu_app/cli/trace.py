"""`twinpath trace`: asks the controller for a packet's walk, and prints it hop by hop."""

from typing import Annotated, Optional

import typer

from ryu_app.cli.client import (
    Client,
    Json,
    Names,
    TokenFile,
    Url,
    end_body,
    link_ends,
    port_text,
    protocol_body,
)
from ryu_app.cli.flows import Port, Protocol, Segment
from ryu_app.cli.terminal import NEGATIVE, AsJson, fail, print_json, print_table, say
from ryu_app.cli.viewing import print_routes

Address = Annotated[Optional[str], typer.Option(metavar="IP", help="If not the host's own.")]


def trace(
    src: Annotated[
        Optional[str],
        typer.Argument(metavar="SRC", help="A host's MAC or IP address, or a switch."),
    ] = None,
    dst: Annotated[
        Optional[str], typer.Argument(metavar="DST", help="The same, for the other end.")
    ] = None,
    segment: Segment = None,
    circuit: Annotated[
        Optional[str], typer.Option(metavar="NAME", help="Trace this, in place of SRC and DST.")
    ] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="From the circuit's second end.")
    ] = False,
    protocol: Protocol = None,
    src_port: Port = None,
    dst_port: Port = None,
    src_ip: Address = None,
    dst_ip: Address = None,
    vlan: Annotated[
        Optional[int], typer.Option(metavar="ID", help="If not the source's own; 0 is untagged.")
    ] = None,
    link_down: Annotated[
        Optional[list[str]],
        typer.Option(metavar="A,B", help="Assume that this link is down. May be repeated."),
    ] = None,
    switch_down: Annotated[
        Optional[list[str]],
        typer.Option(metavar="SWITCH", help="Assume that this switch is down. May be repeated."),
    ] = None,
    rules: Annotated[bool, typer.Option("--rules", help="Show each rule that matches.")] = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Show the hops that a packet would take. Nothing is sent."""
    if circuit is None and not (src and dst):
        fail("give SRC and DST, or --circuit NAME")
    client = Client(url, token_file, as_json)
    body: Json = {
        **{
            "src": src and end_body(src),
            "dst": dst and end_body(dst),
            "src_ip": src_ip,
            "dst_ip": dst_ip,
        },
        **{"protocol": protocol_body(protocol), "src_port": src_port, "dst_port": dst_port},
        "links_down": [_ends(text, client) for text in link_down or ()],
        "switches_down": switch_down or [],
    }
    # A 0.1.0 controller refuses these names, even with a null.
    newer = {"vlan": vlan, "segment": segment, "circuit": circuit, "reverse": reverse or None}
    body.update({name: value for name, value in newer.items() if value is not None})
    walk = client.post("trace", body)
    if as_json:
        print_json(walk)
    else:
        if "assumed" in walk and not circuit:  # a 0.1.0 controller does not say
            _print_packet(walk)
        (_print_rules if rules else _print_hops)(walk["hops"], Names(client.get("topology")))
        within = f" in VLAN {walk['vlan']}" if walk.get("vlan") else ""
        what = f"circuit {circuit}" if circuit else f"{walk['src']} to {walk['dst']}"
        say(f"{what}{within}: {walk['summary']}")
        if walk.get("planned"):
            say("It would get this route:")
            print_routes([walk["planned"]], Names(client.get("topology")), installed=False)
    if walk["outcome"] not in ("delivered", "flooded"):
        raise typer.Exit(NEGATIVE)


def _print_packet(walk: Json) -> None:
    taker = f"The declared flow {walk['flow']}" if walk["flow"] else "No declared flow"
    say(f"The packet is {walk['assumed']}. {taker} takes it.")
    if "known" in walk["assumed"] and not walk["flow"]:
        say("To try a flow that is declared by a prefix, give --src-ip and --dst-ip.")


def _ends(text: str, client: Client) -> list[str]:
    if (ends := link_ends(text, client)) is None:
        fail(f"--link-down {text}: give the link's two ends, as in Gdansk,Warsaw or 0x1:2,0x3")
    return ends


def _print_hops(hops: list[Json], names: Names) -> None:
    rows = [
        (
            count,
            names.switch(hop["switch"]),
            port_text(hop["in_port"]),
            _exits(hop, names, count == 1),
        )
        for count, hop in enumerate(hops, 1)
    ]
    if rows:
        print_table(("HOP", "SWITCH", "IN", "OUT"), rows)


def _print_rules(hops: list[Json], names: Names) -> None:
    for count, hop in enumerate(hops, 1):
        say(f"{count}. {names.switch(hop['switch'])}, in at port {port_text(hop['in_port'])}")
        for rule in hop["rules"]:
            place = f"table {rule['table']}, priority {rule['priority']}"
            say(f"     {place}: {rule['match']} -> {rule['actions']}")
        say(f"     out: {_exits(hop, names, count == 1)}")


def _exits(hop: Json, names: Names, is_first: bool) -> str:
    return "; ".join(_exit(way, hop, names, is_first) for way in hop["exits"]) or "dropped"


def _exit(way: Json, hop: Json, names: Names, is_first: bool) -> str:
    if way["to"] == "controller":
        return "to the controller"
    where = f"to {names.switch(way['peer']['switch'])}" if way["peer"] else "to the edge"
    parts = [f"{port_text(way['port'])} {where}", _tag(way, hop, is_first)]
    if way["failed_over"]:
        parts.append("turned back" if way["port"] == hop["in_port"] else "failed over")
    parts.append(_detour(way, hop))
    if way["to"] == "lost":
        parts.append("lost")
    return ", ".join(filter(None, parts))


def _tag(way: Json, hop: Json, is_first: bool) -> Optional[str]:
    if not way["vlans"]:
        return None
    tag = way["vlans"][0]
    if not way["peer"]:
        return f"VLAN {tag}"
    # At the first hop, a tag that came in is the host's own.
    before = tag if is_first or not hop["vlans"] else hop["vlans"][0]
    return f"label {tag}" if before == tag else f"label {before} becomes {tag}"


def _detour(way: Json, hop: Json) -> Optional[str]:
    before, after = hop.get("detour"), way.get("detour")  # a 0.1.0 controller has none
    if not after:
        return "back on the tree" if before == "bypass" and way["to"] == "link" else None
    if not before:
        return f"takes a {after}"
    return f"takes another {after}" if way["failed_over"] else f"on the {after}"
