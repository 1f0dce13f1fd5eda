"""The prompt's `iperf` and `iperfudp`.

Mininet's own connects to the server to see whether it listens, and then waits for a report of that
empty connection, which iperf 2.1 does not print. It also kills every other iperf by name.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from mininet_scenarios import display
from mininet_scenarios.equipment import Host, within
from mininet_scenarios.errors import LabError
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import Daemon, require
from mininet_scenarios.traffic import unreachable
from mininet_scenarios.waiting import PATIENCE, wait_for

_RATE = re.compile(r"[\d.]+ \w+/sec")
_FIRST_PACKET = 5  # seconds in which a route must come


def iperf(
    lab: Lab,
    hosts: Sequence[Any] | None = None,
    l4Type: str = "TCP",
    udpBw: str = "10M",
    fmt: str | None = None,
    seconds: int = 5,
    port: int = 5001,
) -> list[str]:
    """Takes and returns what `Mininet.iperf` does: the server's rate, then the client's."""
    require("iperf")
    client, server = _ends(lab, hosts)
    if l4Type not in ("TCP", "UDP"):
        raise LabError(f"iperf sends TCP or UDP, not {l4Type!r}")
    udp = l4Type == "UDP"
    if udp and not (re.fullmatch(r"\d*\.?\d+[kKmMgG]?", udpBw) and re.search("[1-9]", udpBw)):
        raise LabError(f"{udpBw!r} is not a rate above 0; write it like 10M")
    display.say(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}")
    if unreachable([(client, server), (server, client)], _FIRST_PACKET):
        raise LabError(f"{client} cannot reach {server}")
    listeners = "ss", "--no-header", "--listening", f"--{l4Type.lower()}", f"sport = {port}"
    if server.run(*listeners):
        raise LabError(f"something on {server} listens on port {port} already")
    common = ["iperf", "-p", port, *["-u"] * udp, *(["-f", fmt] if fmt else [])]
    sending = [*common, "-c", server.ip, "-t", seconds, *["-b", udpBw] * udp]
    logs = [lab.folder / f"iperf-{role}.txt" for role in ("server", "client")]
    for log in logs:
        log.unlink(missing_ok=True)
    daemons = [Daemon([*within(server.node), *common, "-s"], logs[0])]
    try:
        wait_for(lambda: server.run(*listeners), f"iperf to listen on {server}")
        daemons.append(Daemon([*within(client.node), *sending], logs[1]))
        daemons[1].wait(seconds + PATIENCE)
        if not (sent := _RATE.findall(logs[1].read_text())):
            raise LabError(f"iperf failed: {logs[1].read_text().strip()}")
        received = wait_for(lambda: _RATE.findall(logs[0].read_text()), "the server's report")
    finally:
        for daemon in daemons:
            daemon.kill()
    result = [*[udpBw] * udp, received[-1], sent[-1]]
    display.say(f"*** Results: {result}")
    return result


def _ends(lab: Lab, nodes: Sequence[Any] | None) -> list[Host]:
    hosts = {host.node: host for host in lab.hosts}
    chosen = nodes or [*lab.mininet.hosts[:1], *lab.mininet.hosts[-1:]]
    if len(set(chosen)) != 2 or not hosts.keys() >= set(chosen):
        raise LabError("iperf runs between two different hosts")
    return [hosts[node] for node in chosen]
