"""Turns a Mininet `Topo` into the lab's graph, with the names, ports and addresses of `mn`."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Interface
from itertools import count
from typing import Any, NamedTuple

import networkx as nx

from mininet_scenarios import user_files
from mininet_scenarios.errors import SetupError

_LONGEST_INTERFACE = 15  # letters in its name, in Linux
_LAST_PORT = 65279  # that Open vSwitch gives on request
_MILLISECONDS = {"s": 1000, "ms": 1, "us": 0.001, "": 0.001}  # to tc, a bare number is in µs
_ENDS = {"node1", "node2", "port1", "port2"}

_log = logging.getLogger(__name__)


class PlannedHost(NamedTuple):
    name: str
    switch: str
    port: int
    address: IPv4Interface
    mac: str | None
    default_route: str | None  # as `ip route add default` takes it


def read(path: str, choice: str) -> Any:
    """The graph of a file for `mn --custom`. `choice` is as for `mn --topo`: NAME,ARG,KEY=ARG."""
    from mininet.topo import Topo
    from mininet.util import splitArgs

    defined = user_files.read(path)
    makers = defined.get("topos") or {
        name: each
        for name, each in defined.items()
        if isinstance(each, type) and issubclass(each, Topo) and each.__module__ == "<run_path>"
    }
    if not makers or not isinstance(makers, Mapping):
        raise SetupError(f"{path} defines neither a dictionary `topos` nor a subclass of Topo")
    name, arguments, keywords = splitArgs(choice)
    maker = user_files.choose(path, "topology", makers, name)
    with user_files.blaming(path):
        topo = maker(*arguments, **keywords)
    if not isinstance(topo, Topo):
        raise SetupError(f"{path}: expected a Topo, but got {type(topo).__name__}")
    try:
        return convert(topo)
    except SetupError as error:
        raise SetupError(f"{path}: {error}") from None


def convert(topo: Any) -> Any:
    graph: Any = nx.MultiGraph()
    ignored: set[str] = set()
    _check_names(topo)
    for name, dpid in _dpids(topo).items():
        graph.add_node(name, dpid=dpid, bridge=name, hosts=0)
        ignored |= _others(topo.nodeInfo(name), "switches", "isSwitch", "dpid", "protocols")
    cables: dict[str, list[tuple[str, int]]] = {name: [] for name in topo.hosts()}
    for a, b, options in topo.links(sort=True, withInfo=True):
        ends = (a, options["port1"]), (b, options["port2"])
        for name, port in ends:
            _check_end(name, port)
        if a in graph and b in graph:
            graph.add_edge(a, b, ends=ends, **_link(f"the link {a} - {b}", options))
            ignored |= _others(options, "links", *_ENDS, "cls", "bw", "delay", "cost", "srlg")
        elif a in graph or b in graph:
            switch, (host, _) = ends if a in graph else ends[::-1]
            cables[host].append(switch)
            ignored |= _others(options, "hosts' links", *_ENDS, "cls")
        else:
            raise SetupError(f"the hosts {a} and {b} are linked directly; put a switch between")
    _check_ports(graph, cables)
    graph.graph["hosts"] = [
        _host(name, number, cables[name], topo.nodeInfo(name))
        for number, name in enumerate(cables, 1)
    ]
    for name in cables:
        ignored |= _others(topo.nodeInfo(name), "hosts", "ip", "mac", "defaultRoute")
    links = [link for *_, link in graph.edges(data=True)]
    if links and all(link["delay"] and link["cost"] is None for link in links):
        for link in links:
            link["cost"] = link["delay"]
    if ignored:
        _log.warning("The lab ignores %s.", ", ".join(sorted(ignored)))
    return graph


def _others(options: Mapping[str, Any], where: str, *known: str) -> set[str]:
    return {f"{key} on {where}" for key in options if key not in known}


def _dpids(topo: Any) -> dict[str, int]:
    """As given, or else the number in the name, as in Mininet, or else the lowest that is free."""
    owners: dict[int, str] = {}
    for name in topo.switches():
        if given := topo.nodeInfo(name).get("dpid"):
            if not (isinstance(given, str) and re.fullmatch("(?i)(:?[0-9a-f]){1,16}", given)):
                raise SetupError(f"the dpid of {name} must be text of up to 16 hex digits")
            if (owner := owners.setdefault(int(given.replace(":", ""), 16), name)) != name:
                raise SetupError(f"{owner} and {name} have the same dpid")
    for name in topo.switches():
        if name not in owners.values() and (number := re.search("[1-9][0-9]*", str(name))):
            owners.setdefault(int(number[0]), name)
    for name in topo.switches():
        if name not in owners.values():
            owners[next(free for free in count(1) if free not in owners)] = name
    dpids = {name: dpid for dpid, name in owners.items()}
    return {name: dpids[name] for name in topo.switches()}


def _check_names(topo: Any) -> None:
    for name in topo.nodes(sort=False):
        if not (isinstance(name, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", name)):
            raise SetupError(f"the name {name!r} must be a letter and then letters, digits, _ or -")


def _check_end(name: str, port: int) -> None:
    if not (isinstance(port, int) and 0 <= port <= _LAST_PORT):
        raise SetupError(f"{name} has the port {port!r}; give a number up to {_LAST_PORT}")
    if len(f"{name}-eth{port}") > _LONGEST_INTERFACE:
        raise SetupError(f"{name}-eth{port} is too long for an interface; shorten {name}")


def _check_ports(graph: Any, cables: Mapping[str, list[tuple[str, int]]]) -> None:
    used = set()
    for ends in (*(ends for *_, ends in graph.edges(data="ends")), *cables.values()):
        for switch, port in ends:
            if port == 0:
                raise SetupError(f"a link uses port 0 of {switch}; a switch's ports start at 1")
            if (switch, port) in used:
                raise SetupError(f"two links use port {port} of {switch}")
            used.add((switch, port))


def _link(what: str, options: Mapping[str, Any]) -> dict[str, Any]:
    delay = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(s|ms|us|)(?:ecs?)?", str(options.get("delay") or 0))
    if not delay:
        raise SetupError(f"{what} has the delay {options['delay']!r}; write it like '5ms'")
    for key in ("bw", "cost"):
        given = options.get(key)
        if given is not None and not (isinstance(given, (int, float)) and 0 < given < math.inf):
            raise SetupError(f"{what} has the {key} {given!r}; give a number above 0")
    srlg = options.get("srlg") or ()
    return {
        "delay": float(delay[1]) * _MILLISECONDS[delay[2]],
        "rate": options.get("bw"),
        "cost": options.get("cost"),
        "srlg": list(map(str, srlg)) if isinstance(srlg, (list, tuple, set)) else [str(srlg)],
    }


def _host(
    name: str, number: int, cables: list[tuple[str, int]], options: Mapping[str, Any]
) -> PlannedHost:
    if len(cables) != 1:
        raise SetupError(
            f"the host {name} has {len(cables)} links, and a lab's host has one; "
            "for such a network, use TwinpathController in your own Mininet"
        )
    given = str(options.get("ip") or IPv4Address("10.0.0.0") + number)
    try:
        address = IPv4Interface(given if "/" in given else f"{given}/8")
    except ValueError:
        raise SetupError(f"{name} has the ip {given!r}; write it like 10.0.0.1/8") from None
    mac = options.get("mac") and str(options["mac"]).lower()
    if mac and not re.fullmatch("[0-9a-f][02468ace](:[0-9a-f]{2}){5}", mac):
        raise SetupError(f"{name} has the mac {mac!r}; give a unicast one like 02:00:00:00:00:01")
    route = options.get("defaultRoute")
    route = f"dev {route}" if route and " " not in route else route
    return PlannedHost(name, *cables[0], address, mac, route)
