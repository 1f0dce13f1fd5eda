"""`twinpath switches`, `ports`, `links` and `hosts`: what the controller knows of the network."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, port_text
from ryu_app.cli.terminal import AsJson, number, print_json, print_table, say

OnSwitch = Annotated[
    Optional[str], typer.Argument(metavar="SWITCH", help="Only those of this switch.")
]


def switches(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """List the switches."""
    topology = Client(url, token_file, as_json).from_leader("topology")
    names = Names(topology)
    degrees = Counter(link[end]["switch"] for link in topology["links"] for end in "ab")
    rows = (
        (
            *(names.switch(each["id"]), each["id"], "yes" if each["connected"] else "no"),
            *(len(each["ports"]), degrees[each["id"]], each["rules"], each["groups"]),
        )
        for each in topology["switches"]
    )
    header = "SWITCH ID CONNECTED PORTS LINKS RULES GROUPS"
    _show("switches", topology["switches"], header, rows, as_json=as_json)


def ports(
    switch: OnSwitch = None, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """List the ports, and what each leads to."""
    client = Client(url, token_file, as_json)
    topology = client.from_leader("topology", switch=switch)
    names = Names(client.get("topology") if switch else topology)
    peers = {
        (link[near]["switch"], link[near]["port"]): link[far]
        for link in topology["links"]
        for near, far in ("ab", "ba")
    }
    found = [
        {"switch": each["id"], **port, "peer": peers.get((each["id"], port["number"]))}
        for each in topology["switches"]
        for port in each["ports"]
    ]
    rows = (
        (
            f"{names.switch(port['switch'])}:{port_text(port['number'])}",
            *(port["name"], port["state"], "yes" if port["up"] else "no"),
            names.port(port["peer"]) if port["peer"] else "-",
        )
        for port in found
    )
    _show("ports", found, "PORT NAME STATE UP PEER", rows, as_json=as_json)


def links(
    switch: OnSwitch = None, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """List the links, with their load."""
    client = Client(url, token_file, as_json)
    topology = client.from_leader("topology", switch=switch)
    names = Names(client.get("topology") if switch else topology)
    header = "A B STATE COST DELAY CAPACITY LOAD RESERVED ERRORS SRLG"
    rows = (_link_row(link, names) for link in topology["links"])
    _show("links", topology["links"], header, rows, as_json=as_json)
    if topology["links"] and not as_json:
        say()
        say("Delays are in ms and rates in Mbit/s. Of two figures, the first is from A to B.")


def hosts(
    switch: OnSwitch = None, as_json: AsJson = False, url: Url = None, token_file: TokenFile = None
) -> None:
    """List the known hosts."""
    client = Client(url, token_file, as_json)
    found, names = (
        client.from_leader("hosts", switch=switch)["hosts"],
        Names(client.get("topology")),
    )
    rows = (
        (
            *(host["mac"], names.port(host), host.get("vlan") or "-", host.get("segment") or "-"),
            " ".join(host.get("addresses", ())) or "-",
        )
        for host in sorted(found, key=lambda host: (host["switch"], host["port"], host["mac"]))
    )
    _show("hosts", found, "MAC PORT VLAN SEGMENT ADDRESSES", rows, as_json=as_json)


def _link_row(link: Json, names: Names) -> list[object]:
    states = [link["state"], *["drained"] * link["drained"]]
    states += [] if link.get("verified", True) else ["unverified"]
    ways = link.get("a_to_b", {}), link.get("b_to_a", {})
    return [
        *(names.port(link["a"]), names.port(link["b"]), ",".join(states)),
        *(number(link.get(key)) for key in ("cost", "delay_ms", "capacity_mbps")),
        *(
            "/".join(number(way.get(key)) for way in ways)
            for key in ("load_mbps", "reserved_mbps", "errors")
        ),
        ",".join(link["srlg"]) or "-",
    ]


def _show(
    what: str, found: list[Json], header: str, rows: Iterable[Sequence[object]], *, as_json: bool
) -> None:
    if as_json:
        print_json({what: found})
    elif found:
        print_table(header.split(), rows)
    else:
        say(f"No {what} are known.")
