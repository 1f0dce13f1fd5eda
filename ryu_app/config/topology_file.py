"""Takes names, positions, link costs and risk groups from a topology file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ryu_app.config.naming import fold, reads_as_other_id
from ryu_app.config.schema import SwitchSection, TopologySection
from ryu_app.domain.ids import format_dpid
from ryu_app.domain.settings import LinkSelector, LinkSettings, SwitchSettings
from topology.formats import NetworkFile, read_network
from topology.formats.errors import some


class Imported(NamedTuple):
    switches: dict[int, SwitchSettings]
    links: list[LinkSettings]
    notes: list[str]


def import_topology(
    section: TopologySection,
    path: Path,
    listed: Mapping[int, SwitchSection],
    switches: Mapping[int, SwitchSettings],
) -> Imported:
    """What the configuration says of a switch wins over the file. Raises ValueError."""
    network = read_network(
        path, section.weight, encoding=section.encoding, opposite_links=section.opposite_links
    )
    dpids = _match(network, section, listed)
    if not dpids:
        raise ValueError(
            f"no node of {path} matches a switch; under `switches`, name each as the file does, "
            "or set `match: order` if the first node is datapath id 1, the second 2, and so on"
        )
    notes = [*network.notes] if section.weight else [network.weight_note, *network.notes]
    notes.insert(0 if section.weight else 1, network.risk_note)
    if spare := [network.names[node] for node in network.graph if node not in dpids]:
        notes.append(f"No switch matches {some(spare)}, so their links keep the default cost.")
    links = list(_links(network, dpids, notes))
    named = _switches(network, dpids, switches)
    return Imported(named, links, [f"{path}: {note}" for note in notes])


def _match(
    network: NetworkFile, section: TopologySection, listed: Mapping[int, SwitchSection]
) -> dict[str, int]:
    """The datapath id of each node that has one."""
    dpids: dict[str, int] = {}
    for dpid, switch in listed.items():
        if switch.node or (
            section.match == "name" and network.directory.matches(switch.name or "")
        ):
            node = network.find(switch.node or switch.name or "")
            if dpids.setdefault(node, dpid) != dpid:
                both = f"{format_dpid(dpids[node])} and {format_dpid(dpid)}"
                raise ValueError(f"{both} both match the node {network.names[node]}")
    taken = set(dpids.values())
    for place, node in enumerate(network.graph, 1):
        own = int(node, 16) if re.fullmatch("[0-9a-f]{16}", node) else None
        implied = place if section.match == "order" else own
        if implied is not None and implied not in taken:
            dpids.setdefault(node, implied)
    return dpids


def _switches(
    network: NetworkFile, dpids: Mapping[str, int], listed: Mapping[int, SwitchSettings]
) -> dict[int, SwitchSettings]:
    switches = dict(listed)
    taken = {fold(switch.name) for switch in listed.values() if switch.name}
    for node, dpid in dpids.items():
        own, name = switches.get(dpid, SwitchSettings()), network.names[node]
        if not own.name and fold(name) not in taken and not reads_as_other_id(name, dpid):
            own = replace(own, name=name)
            taken.add(fold(name))
        switches[dpid] = replace(own, position=own.position or network.positions.get(node))
    return switches


def _links(
    network: NetworkFile, dpids: Mapping[str, int], notes: list[str]
) -> Iterator[LinkSettings]:
    found: dict[LinkSelector, list[tuple[float, frozenset[str]]]] = {}
    for one, other, data in network.graph.edges(data=True):
        if one != other and one in dpids and other in dpids:
            ports = dict(data.get("ports", ()))
            a, b = sorted((one, other), key=dpids.__getitem__)
            between = LinkSelector(dpids[a], dpids[b], ports.get(a), ports.get(b))
            risks = frozenset(map(str, data.get("srlg", ())))
            found.setdefault(between, []).append((data["weight"], risks))
    for between, parallel in found.items():
        costs, groups = zip(*parallel)
        yield LinkSettings(between, max(costs), frozenset().union(*groups))
    if any(len(set(parallel)) > 1 for parallel in found.values()):
        notes.append(
            "Parallel links differ but have no port numbers, so each gets the highest cost and "
            "all the risk groups of its bundle; tell them apart under `links`."
        )
