"""This machine's Open vSwitch, as `ovs-vsctl` shows it."""

from __future__ import annotations

import json
import subprocess
from contextlib import suppress
from typing import NamedTuple

from ryu_app.cli.client import Json
from ryu_app.cli.terminal import fail, warn

VSCTL = ("ovs-vsctl", "--timeout=30")

_COLUMNS = {
    "Open_vSwitch": "other_config",
    "Bridge": "datapath_id,ports",
    "Port": "_uuid,interfaces",
    "Interface": "_uuid,name,ofport,bfd,bfd_status,external_ids",
}


class Interface(NamedTuple):
    name: str
    switch: str | None  # the datapath id and the port number, once they are assigned
    port: int | None
    bfd: dict[str, str]
    bfd_status: dict[str, str]
    external_ids: dict[str, str]


def read_interfaces() -> list[Interface]:
    """Those of every bridge. It also warns of settings under which twinpath cannot work."""
    words = [*VSCTL, "--format=json"]
    for table, columns in _COLUMNS.items():
        words += ["--", f"--columns={columns}", "list", table]
    roots, bridges, ports, rows = (json.loads(line)["data"] for line in run(words).splitlines())
    for ((_, pairs),) in roots:
        _check_vlan_limit(dict(pairs).get("vlan-limit", "1"))
    members = {uuid: _uuids(inside) for (_, uuid), inside in ports}
    interfaces = {uuid: row for (_, uuid), *row in rows}
    found = []
    for dpid, its_ports in bridges:
        switch = dpid if isinstance(dpid, str) else None
        for uuid in (member for port in _uuids(its_ports) for member in members[port]):
            name, number, *maps = interfaces[uuid]
            port = number if isinstance(number, int) else None
            found.append(Interface(name, switch, port, *(dict(pairs) for _, pairs in maps)))
    return found


def run(words: list[str]) -> str:
    """The output of `ovs-vsctl`. If that fails, so does the command."""
    try:
        done = subprocess.run(words, capture_output=True, text=True, check=False)
    except OSError as error:
        fail(f"cannot run ovs-vsctl: {error.strerror}; run this where Open vSwitch is")
    if done.returncode:
        fail(done.stderr.strip() or f"ovs-vsctl failed with status {done.returncode}")
    return done.stdout


def keep_live(ports: list[Interface], is_kept: bool) -> None:
    """Has ports count as live whatever their BFD says, or ends that."""
    for port in ports:
        _tell_daemon("bfd/set-forwarding", port.name, "true" if is_kept else "normal")


def empty_cache() -> None:
    """A change of the address that a port's BFD hears does not reach the cached flows."""
    _tell_daemon("revalidator/purge")


def _tell_daemon(*words: str) -> None:
    # It may be out of reach where its database is not. A port then fails over for a moment, which
    # also renews the cache.
    with suppress(OSError):
        subprocess.run(["ovs-appctl", "--timeout=30", *words], capture_output=True, check=False)


def _check_vlan_limit(limit: str) -> None:
    if limit != "1":
        warn(
            f"Open vSwitch's vlan-limit is {limit}, so a frame with two VLAN tags may lose one; "
            "run `ovs-vsctl set Open_vSwitch . other_config:vlan-limit=1`"
        )


def _uuids(cell: Json) -> list[str]:
    """OVSDB writes a set of one as its only member."""
    return [uuid for _, uuid in (cell[1] if cell[0] == "set" else [cell])]
