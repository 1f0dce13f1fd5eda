"""`twinpath bfd`: sets BFD on the fabric ports of this machine's Open vSwitch.

A port is not live from the moment it gets BFD until its session is up. So links are changed one
at a time, and each failover is over before the next begins.
"""

import json
import shlex
import subprocess
import time
from collections.abc import Callable
from typing import Annotated, NamedTuple, Optional

import typer

from ryu_app.cli.client import Client, Json, Names, TokenFile, Url
from ryu_app.cli.terminal import NEGATIVE, AsJson, counted, fail, print_json, say

_KEYS = ("enable", "min_tx", "min_rx")
_VSCTL = ("ovs-vsctl", "--timeout=30")


class _Interface(NamedTuple):
    name: str
    bfd: dict[str, str]  # those of _KEYS that are set


class _Change(NamedTuple):
    link: Json
    ends: list[_Interface]  # one, where the other end is on another machine
    wanted: dict[str, str]

    @property
    def toggles(self) -> bool:
        return any(
            end.bfd.get("enable", "false") != self.wanted.get("enable", "false")
            for end in self.ends
        )

    def command(self, *, undo: bool = False) -> list[str]:
        """Both ends change in one transaction."""
        words = list(_VSCTL)
        for end in self.ends:
            values = end.bfd if undo else self.wanted
            if gone := [key for key in _KEYS if key not in values]:
                words += ["--", "remove", "Interface", end.name, "bfd", *gone]
            if values:
                words += ["--", "set", "Interface", end.name]
                words += [f"bfd:{key}={value}" for key, value in values.items()]
        return words


def bfd(
    one: Annotated[
        Optional[str],
        typer.Argument(metavar="SWITCH[:PORT]", help="One end of the only link to change."),
    ] = None,
    other: Annotated[
        Optional[str], typer.Argument(metavar="SWITCH[:PORT]", help="Its other end.")
    ] = None,
    interval: Annotated[
        int, typer.Option(metavar="MS", min=1, max=60_000, help="Between BFD packets.")
    ] = 50,
    off: Annotated[bool, typer.Option("--off", help="Turn BFD off instead.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Also change links in use that end on another machine.")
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
    wanted = {} if off else {"enable": "true", "min_tx": str(interval), "min_rx": str(interval)}
    local = _local_links(_chosen(client, topology["links"], one, other), wanted)
    changes = [change for change in local if any(end.bfd != wanted for end in change.ends)]
    report: Callable[[str], None] = (lambda text: None) if as_json else say
    if dry_run:
        for change in changes:
            report(shlex.join(change.command()))
    else:
        if not force:
            _refuse_to_strand(client, changes, names)
        for change in changes:
            name = names.link(change.link["id"])
            report(f"{name}: {_make(change, client, wait, name)}")
        state = "off" if off else f"on, at {interval} ms,"
        report(f"BFD is {state} for {counted(len(local), 'link')} ({len(changes)} changed).")
    if as_json:
        made = [{"link": each.link["id"], "command": each.command()} for each in changes]
        print_json({"links": len(local), "changes": made})


def _chosen(client: Client, links: list[Json], one: Optional[str], other: Optional[str]) -> Json:
    if not links:
        fail("the controller knows no link yet", NEGATIVE)
    if one is None:
        return links
    if other is None:
        fail("give both ends of the link, or neither")
    # A dry run of a drain lets the controller resolve the names, and changes nothing.
    meant = client.post("drains", {"link": [one, other], "force": True}, dry_run=True)
    if not meant["links"]:
        fail(f"no known link matches {meant['name']}")
    return [link for link in links if link["id"] in meant["links"]]


def _local_links(links: list[Json], wanted: dict[str, str]) -> list[_Change]:
    interfaces = _local_interfaces()
    changes = []
    for link in links:
        places = [(link[end]["switch"], link[end]["port"]) for end in "ab"]
        if ends := [interfaces[place] for place in places if place in interfaces]:
            changes.append(_Change(link, ends, wanted))
    if not changes:
        fail("none of the links ends on this machine's Open vSwitch", NEGATIVE)
    return changes


def _local_interfaces() -> dict[tuple[str, int], _Interface]:
    """By datapath id and port number."""
    tables = {
        "Bridge": "datapath_id,ports",
        "Port": "_uuid,interfaces",
        "Interface": "_uuid,name,ofport,bfd",
    }
    words = [*_VSCTL, "--format=json"]
    for table, columns in tables.items():
        words += ["--", f"--columns={columns}", "list", table]
    bridges, ports, interfaces = (json.loads(line)["data"] for line in _run(words).splitlines())
    members = {uuid: _uuids(inside) for (_, uuid), inside in ports}
    rows = {uuid: row for (_, uuid), *row in interfaces}
    found = {}
    for dpid, its_ports in bridges:
        for uuid in (member for port in _uuids(its_ports) for member in members[port]):
            name, number, (_, pairs) = rows[uuid]
            if isinstance(dpid, str) and isinstance(number, int):  # else they are not assigned yet
                found[dpid, number] = _Interface(name, {k: v for k, v in pairs if k in _KEYS})
    return found


def _uuids(cell: Json) -> list[str]:
    """OVSDB writes a set of one as its only member."""
    return [uuid for _, uuid in (cell[1] if cell[0] == "set" else [cell])]


def _refuse_to_strand(client: Client, changes: list[_Change], names: Names) -> None:
    """A link with BFD at one end only is down until the other machine follows."""
    routes = client.get("routes")["routes"]
    halves = [each.link for each in changes if len(each.ends) == 1 and each.toggles]
    paths = (route[role] for route in routes for role in ("primary", "secondary"))
    used = {link for path in paths if path for link in path["links"]}
    if stranded := [link for link in halves if link["id"] in used]:
        fail(
            f"{names.link(stranded[0]['id'])} carries routes, and would be down until BFD is "
            "changed at its other end too; drain it and name it here, or use --force",
            NEGATIVE,
        )


def _make(change: _Change, client: Client, patience: float, name: str) -> str:
    _run(change.command())
    if len(change.ends) == 1:
        return "changed at this end; do the same on the machine at its other end"
    if not change.wanted:
        return "off"
    if change.link["state"] == "down":
        return "on, but the link is down"
    if not _comes_true(lambda: all(map(_is_forwarding, change.ends)), patience):
        _run(change.command(undo=True))
        fail(f"{name}: no BFD session came up, so it was put back as it was", NEGATIVE)
    if change.toggles and not _comes_true(lambda: _has_recovered(client, change.link), patience):
        fail(f"{name} has BFD, but its routes have not settled; run this again later", NEGATIVE)
    return "session up"


def _is_forwarding(end: _Interface) -> bool:
    status = _run([*_VSCTL, "--if-exists", "get", "Interface", end.name, "bfd_status:forwarding"])
    return "true" in status


def _has_recovered(client: Client, link: Json) -> bool:
    """Whether this link is up and routes have settled, so the next link can safely go down."""
    if not any(client.get("status")["routes"].values()):
        return True
    states = {each["id"]: each["state"] for each in client.get("topology")["links"]}
    routes = client.get("routes")["routes"]
    return states.get(link["id"]) == "up" and all(r["settled"] or r["problem"] for r in routes)


def _comes_true(condition: Callable[[], bool], patience: float) -> bool:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def _run(words: list[str]) -> str:
    try:
        done = subprocess.run(words, capture_output=True, text=True, check=False)
    except OSError as error:
        fail(f"cannot run ovs-vsctl: {error.strerror}; run this where Open vSwitch is")
    if done.returncode:
        fail(done.stderr.strip() or f"ovs-vsctl failed with status {done.returncode}")
    return done.stdout
