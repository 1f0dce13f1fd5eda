"""Resolves what the file says about switches and links into `Settings`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ryu_app.config.document import locate
from ryu_app.config.naming import Directory, fold, parse_dpid, reads_as_other_id
from ryu_app.config.problems import Problems
from ryu_app.config.schema import File, SwitchSection
from ryu_app.domain.ids import format_dpid, parse_mac
from ryu_app.domain.settings import Limits, LinkSettings, Policy, Settings, SwitchSettings, Timers


def build_settings(file: File, folder: Path, problems: Problems) -> tuple[Settings, list[str]]:
    """The settings, and notes on what had to be assumed about the topology file."""
    listed = _by_dpid(file, problems)
    switches = {
        dpid: SwitchSettings(
            section.name,
            section.position,
            frozenset(section.edge_ports),
            tuple(section.aliases),
            tuple((name, parse_mac(mac)) for name, mac in section.hosts.items()),
        )
        for dpid, section in listed.items()
    }
    links: list[LinkSettings] = []
    notes: list[str] = []
    if file.topology:
        from ryu_app.config.topology_file import import_topology  # networkx is slow to import

        with problems.at("topology"):
            path = locate(folder, file.topology.file)
            switches, links, notes = import_topology(file.topology, path, listed, switches)
        problems.check()  # without the file's names, every link below would be reported too
    directory = Directory(switches)
    if file.timers.hold_down_max < file.timers.hold_down:
        problems.add(("timers", "hold_down_max"), "this is below hold_down; raise it")
    settings = Settings(
        policy=Policy(file.alpha + 0.0, file.mode, file.disjoint),  # adding zero turns -0 into 0
        timers=Timers(**file.timers.model_dump()),
        limits=Limits(**file.limits.model_dump(exclude={"route_series"})),
        link_cost=file.link_cost,
        reference_mbps=file.reference_mbps,
        mtu=file.mtu,
        proactive=file.proactive,
        survive=file.survive,
        switches=switches,
        links=_one_spelling([*links, *_links(file, switches, directory, problems)]),
        allowed_switches=_allowed(file, directory, problems),
    )
    return settings, notes


def _by_dpid(file: File, problems: Problems) -> dict[int, SwitchSection]:
    sections: dict[int, SwitchSection] = {}
    named: dict[str, int] = {}
    for key, section in file.switches.items():
        with problems.at("switches", key):
            dpid = parse_dpid(key)
            if dpid in sections:
                raise ValueError(f"{format_dpid(dpid)} is already listed; merge the two entries")
            if section.node and not file.topology:
                raise ValueError("`node` refers to a topology file, but `topology` is not set")
            sections[dpid] = section
            for name in filter(None, (section.name, *section.aliases, *section.hosts)):
                _check_name(name, dpid, named.setdefault(fold(name), dpid))
            taken = {fold(name) for name in (section.name or "", *section.aliases)}
            for name in section.hosts:
                if fold(name) in taken:
                    raise ValueError(f"{name!r} is used twice here; choose another for the host")
                taken.add(fold(name))
    return sections


def _check_name(name: str, dpid: int, owner: int) -> None:
    if owner != dpid:
        raise ValueError(f"{format_dpid(owner)} is already named {name!r}; choose another name")
    if reads_as_other_id(name, dpid):
        raise ValueError(f"the name {name!r} is another switch's datapath id; choose another name")


def _links(
    file: File, switches: Mapping[int, SwitchSettings], directory: Directory, problems: Problems
) -> Iterator[LinkSettings]:
    for index, section in enumerate(file.links):
        with problems.at("links", index, "between"):
            between = directory.link(*section.between)
            for dpid, port in ((between.a, between.a_port), (between.b, between.b_port)):
                if dpid in switches and port in switches[dpid].edge_ports:
                    raise ValueError(f"port {port} is among that switch's edge_ports; drop one")
            srlg = frozenset(section.srlg)
            yield LinkSettings(
                between, section.cost, srlg, section.capacity, section.bfd, section.delay
            )


def _one_spelling(links: list[LinkSettings]) -> tuple[LinkSettings, ...]:
    """As two risk groups, Bridge and bridge would let both paths of a route cross the bridge."""
    first: dict[str, str] = {}
    return tuple(
        replace(link, srlg=frozenset(first.setdefault(fold(g), g) for g in sorted(link.srlg)))
        for link in links
    )


def _allowed(file: File, directory: Directory, problems: Problems) -> frozenset[int] | None:
    if file.allowed_switches is None:
        return None
    allowed = set()
    for index, text in enumerate(file.allowed_switches):
        with problems.at("allowed_switches", index):
            allowed.add(directory.switch(text))
    return frozenset(allowed)
