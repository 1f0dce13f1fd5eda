"""`twinpath bfd`: sets reflected BFD on the fabric ports of this machine's Open vSwitch.

This file chooses the ports, and leaves those of others alone. A change can take a link out of
service for a moment, so links go one at a time; `bfd_change` takes each through it.
"""

import shlex
from collections.abc import Callable
from typing import Annotated, Optional

import typer

from ryu_app.cli import bfd_ports, ovsdb
from ryu_app.cli.bfd_change import Change, make
from ryu_app.cli.bfd_ports import OFF, Setting, setting_of
from ryu_app.cli.client import Client, Json, Names, TokenFile, Url, link_ends
from ryu_app.cli.ovsdb import Interface
from ryu_app.cli.terminal import NEGATIVE, AsJson, counted, fail, print_json, say, warn


def bfd(
    one: Annotated[
        Optional[str],
        typer.Argument(metavar="LINK", help="The only link to change, as A,B or A:2,B:3."),
    ] = None,
    other: Annotated[
        Optional[str], typer.Argument(metavar="OTHER", help="Its other end, in place of the comma.")
    ] = None,
    interval: Annotated[
        int, typer.Option(metavar="MS", min=1, max=60_000, help="Between BFD packets.")
    ] = 50,
    off: Annotated[bool, typer.Option("--off", help="Clear what this command has set.")] = False,
    force: Annotated[
        bool,
        typer.Option("--force", help="With --off, do not wait for the controller to be ready."),
    ] = False,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, help="For each link to come back.")
    ] = 90,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the commands.")] = False,
    as_json: AsJson = False,
    url: Url = None,
    token_file: TokenFile = None,
) -> None:
    """Turn BFD on for fabric ports. It acts on this machine's Open vSwitch."""
    client = Client(url, token_file, as_json)
    topology = client.from_leader("topology")
    names = Names(topology)
    interfaces = ovsdb.read_interfaces()
    everything = off and one is None
    links = _chosen(client, topology["links"], one, other)
    local = _local_links(links, interfaces, OFF if off else bfd_ports.on(interval))
    former = _former_ends(interfaces, local, topology) if everything else []
    if not (local or former):
        elsewhere = "none of the links ends on this machine's Open vSwitch"
        fail(elsewhere if links else "the controller knows no link yet", NEGATIVE)
    ours = [each for each in local if _may_change(each, names, is_named=one is not None)]
    changes = [each for each in ours if each.is_needed]
    report: Callable[[str], None] = (lambda text: None) if as_json else say
    left_with: dict[str, Optional[Setting]] = {each.link["id"]: each.wanted for each in changes}
    if dry_run:
        for change in changes + former:
            report(shlex.join(change.command()))
    else:
        if not force:
            _refuse_to_guess(client, former)
        for change in changes:
            name = names.link(change.link["id"])
            text, left_with[change.link["id"]] = outcome = make(change, client, wait, name)
            (report if outcome.left_with == change.wanted else warn)(f"{name}: {text}")
        for change in former:
            ovsdb.run(change.command())
            report(f"{change.ends[0].name}: off; it is no longer a link's port")
    made = [(each, setting) for each in changes if (setting := left_with[each.link["id"]])]
    pending = [each.link["id"] for each in changes if left_with[each.link["id"]] != each.wanted]
    served = len(ours) - len(changes) + len(made)
    if as_json:
        links = [{"link": each.link["id"], "command": each.command(left)} for each, left in made]
        ports = [{"interface": each.ends[0].name, "command": each.command()} for each in former]
        print_json({"links": served, "changes": links, "ports": ports, "pending": pending})
    elif not dry_run:
        state = "off" if off else f"on, at {interval} ms,"
        rest = f" Run this again for {counted(len(pending), 'link')}." if pending else ""
        say(f"BFD is {state} for {counted(served, 'link')} ({len(made)} changed).{rest}")
    if not off and served < len(local):
        raise typer.Exit(NEGATIVE)


def _chosen(client: Client, links: list[Json], one: Optional[str], other: Optional[str]) -> Json:
    if one is None or not links:
        return links
    ends = link_ends(one, client) if other is None else [one, other]
    if ends is None:
        fail("give both ends of the link, or neither")
    # A dry run of a drain lets the controller resolve the names, and changes nothing.
    meant = client.post("drains", {"link": ends, "force": True}, dry_run=True)
    if not meant["links"]:
        fail(f"no known link matches {meant['name']}")
    return [link for link in links if link["id"] in meant["links"]]


def _local_links(links: list[Json], interfaces: list[Interface], wanted: Setting) -> list[Change]:
    by_place = {(each.switch, each.port): each for each in interfaces}
    changes = []
    for link in links:
        places = [(link[end]["switch"], link[end]["port"]) for end in "ab"]
        if ends := [by_place[place] for place in places if place in by_place]:
            changes.append(Change(link, ends, wanted))
    return changes


def _may_change(change: Change, names: Names, *, is_named: bool) -> bool:
    """Warns of a link that is left alone. Its ends go together, or it would go down."""
    if change.wanted.enabled:
        theirs = [end for end in change.ends if bfd_ports.has_own_addresses(end)]
        reason = "has addresses of its own; clear it to let twinpath set it"
    else:
        theirs = [
            end
            for end in change.ends
            if setting_of(end).enabled
            and not (is_named or bfd_ports.is_marked(end) or bfd_ports.looks_like_0_1_0(end))
        ]
        reason = "was not set by twinpath; name the link to turn it off"
    if theirs:
        ports = " and ".join(end.name for end in theirs)
        warn(f"{names.link(change.link['id'])} is left alone: the BFD on {ports} {reason}")
    return not theirs


def _former_ends(interfaces: list[Interface], links: list[Change], topology: Json) -> list[Change]:
    """Clears the ports that have our BFD and no link, and warns of those that keep another's."""
    linked = {end.name for link in links for end in link.ends}
    switches = {switch["id"] for switch in topology["switches"]}
    changes = []
    for port in (each for each in interfaces if each.name not in linked):
        is_known = port.switch in switches
        # With no mark to go by, a session that is up has a peer that wants it, such as a router.
        is_old = is_known and bfd_ports.looks_like_0_1_0(port) and not bfd_ports.has_session(port)
        if bfd_ports.is_marked(port) or is_old:
            changes.append(Change(None, [port], OFF))
        elif is_known and setting_of(port).enabled:
            remedy = shlex.join(["ovs-vsctl", "clear", "Interface", port.name, "bfd"])
            warn(f"{port.name} is left alone: its BFD seems to be another's; if not, `{remedy}`")
    return changes


def _refuse_to_guess(client: Client, former: list[Change]) -> None:
    """A controller that has just started does not know the links, though they carry traffic."""
    busy = [end.name for each in former for end in each.ends if bfd_ports.has_session(end)]
    if busy and not client.get("status")["ready"]:
        fail(
            f"{busy[0]} has a BFD session and may be a link in use, but the controller is not "
            "ready and cannot tell; wait for it, or use --force",
            NEGATIVE,
        )
