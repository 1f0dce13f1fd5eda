"""What a set of arcs means: the one place that decides which listed links are the same cable.

Many files list each cable from both ends. Read as two links it would protect itself, and a route
would be called protected that is not. The evidence is weighed in this order:

1. Links between the same two nodes that share a port are one cable. Links whose ports all differ
   are different cables.
2. If the file is directed, or every link has a mirror image, a link and its mirror are one cable.
3. Otherwise nobody can tell. Both links stay, but in a risk group of their own, so that a route
   which relies on there being two is `partial` and names the doubt.

Links that are listed the same way round are parallel, as in the Topology Zoo.
"""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from topology.formats.columns import CAPACITY_WORDS, is_port, rate_names, weight_names
from topology.formats.errors import InputError, counted, printable, some
from topology.formats.numerals import number
from topology.formats.rates import to_mbps

OppositeLinks = Literal["auto", "join", "keep"]


@dataclass(eq=False)
class Link:
    source: str
    target: str
    attributes: dict[str, Any]
    line: int | None = None
    ports: tuple[str, str] = ("", "")  # at the source and at the target, where known

    @property
    def plugs(self) -> list[tuple[str, str]]:
        return [plug for plug in zip((self.source, self.target), self.ports) if plug[1]]

    def add_risks(self, *groups: str) -> None:
        if groups:
            self.attributes["srlg"] = sorted({*self.attributes.get("srlg", ()), *groups})


Twins = tuple[Link, Link]


def find_cables(
    links: list[Link], choice: OppositeLinks, directed: bool, name: Callable[[str], str]
) -> tuple[list[Link], list[str]]:
    """One two-way link for each cable, and notes on how they were told. `name` shows a node."""
    both_ways = "The file is directed, but its links are taken to work both ways"
    if choice == "keep":
        return links, [both_ways + "."] * directed
    arcs = [link for link in links if link.source != link.target]
    listed = {(link.source, link.target) for link in arcs}
    by_port = list(_sharing_a_port(arcs))
    settled = {twin for _, twin in by_port}
    settled |= {link for link, twin in by_port if link.source != twin.source}
    by_ports_alone = choice == "auto" and _ports_compare(arcs)
    mirrors = _mirrors([link for link in arcs if link not in settled], by_ports_alone)
    certain = choice == "join" or directed or all((b, a) in listed for a, b in listed)
    joined = by_port + mirrors * certain
    uneven = sum(_merge(link, twin) for link, twin in joined)
    gone = {twin for _, twin in joined}
    cables = [link for link in links if link not in gone]

    notes = [both_ways + "."] * directed
    if joined:
        if directed:
            why = f"{both_ways}; opposite arcs"
        elif not (mirrors and certain):
            why = "The ports show that cables are listed twice, so they"
        else:
            why = (
                "Every link is listed both ways, so they" if choice == "auto" else "Opposite links"
            )
        differ = f", with the greater weight on the {uneven} where they differ" if uneven else ""
        notes = [f"{why} are joined into {counted(len(dict(joined)), 'link')}{differ}."]
    if mirrors and not certain:
        notes.append(_doubt(mirrors, name))
    return cables, notes + _share_ports([link for link in arcs if link not in gone], name)


def _port_key(port: str) -> str:
    """The two ends of a cable spell a port differently: Gi0/1 is GigabitEthernet0/1.100."""
    short = re.fullmatch(r"([a-z])[a-z -]*(\d[^.]*)(?:\.\d+)?", port.casefold())
    return short[1] + short[2] if short else port.casefold().lstrip("0")


def _sharing_a_port(links: list[Link]) -> Iterator[Twins]:
    owners: dict[Hashable, Link] = {}
    for link in links:
        keys = [
            (*sorted((link.source, link.target)), at, _port_key(port)) for at, port in link.plugs
        ]
        first = next((owners[key] for key in keys if key in owners), link)
        owners.update(dict.fromkeys(keys, first))
        if first is not link:
            yield first, link


def _ports_compare(links: list[Link]) -> bool:
    """LLDP may give the near port by name and the far one by number or MAC, which never match."""
    near, far = (
        {
            "mac" if re.fullmatch(r"(?:[\da-f][:.-]?){12}", port) else port[0] * port[0].isalpha()
            for link in links
            if (port := link.ports[side].casefold())
        }
        for side in (0, 1)
    )
    return bool(near & far)


def _mirrors(links: list[Link], by_ports_alone: bool) -> list[Twins]:
    """Pairs links with their opposites. Among parallel links, those that are most alike."""
    directions = {(link.source, link.target) for link in links}
    links = [link for link in links if (link.target, link.source) in directions]
    pairs: list[Twins] = []
    for likeness in (_risks_and_weights, _risks, _weights, lambda _: None):
        waiting: defaultdict[Hashable, deque[Link]] = defaultdict(deque)
        for link in links:
            look, known = likeness(link), by_ports_alone and all(link.ports)
            keys = [(link.target, link.source, look, other) for other in (not known, False)]
            if queue := next(filter(None, map(waiting.get, keys)), None):
                pairs.append((queue.popleft(), link))
            else:
                waiting[link.source, link.target, look, known].append(link)
        left = {link for queue in waiting.values() for link in queue}
        links = [link for link in links if link in left]
    return pairs


def _risks(link: Link) -> Hashable:
    return tuple(link.attributes.get("srlg", ()))


def _weights(link: Link) -> Hashable:
    return tuple(number(link.attributes[name]) for name in weight_names(link.attributes))


def _risks_and_weights(link: Link) -> Hashable:
    return _risks(link), _weights(link)


def _merge(link: Link, twin: Link) -> bool:
    """Gives `link` the worse of each pair of values, and says whether the weights differed."""
    uneven = _weights(link) != _weights(twin)
    link.add_risks(*twin.attributes.get("srlg", ()))
    for name, value in twin.attributes.items():
        if name in ("id", "key") or is_port(name):
            continue
        own = link.attributes.get(name)
        if own in (None, "") or _is_worse(name, value, own):
            link.attributes[name] = value
    return uneven


def _is_worse(name: str, value: object, than: object) -> bool:
    if value == than:
        return False
    if rate_names([name], CAPACITY_WORDS):
        with suppress(InputError):
            return to_mbps(value, name) < to_mbps(than, name)
    one, other = number(value), number(than)
    return one is not None and other is not None and one > other


def _doubt(mirrors: list[Twins], name: Callable[[str], str]) -> str:
    places = []
    seen: defaultdict[str, int] = defaultdict(int)
    for link, twin in mirrors:
        between = " - ".join(sorted((name(link.source), name(link.target))))
        seen[between] += 1
        group = f"{between}, if one cable" + (f" ({seen[between]})" if seen[between] > 1 else "")
        link.add_risks(group, *twin.attributes.get("srlg", ()))
        twin.add_risks(*link.attributes["srlg"])
        places.append(between + (f" (lines {link.line} and {twin.line})" if link.line else ""))
    return (
        f"Only some links are listed both ways, and each could be one cable or two: "
        f"{some(places, 3)}. Each is made a risk group, so a route that depends on there being two "
        "is partial. Settle it with --opposite-links join or keep (topology.opposite_links)."
    )


def _share_ports(cables: list[Link], name: Callable[[str], str]) -> list[str]:
    """Neighbours that are seen through one port, as across a hub, are all lost with it."""
    users: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in cables:
        for node, port in link.plugs:
            users[node, port.casefold()].append(link)
    shared = []
    for (node, port), links in users.items():
        if len(links) > 1:
            shared.append(f"{name(node)}:{printable(port)}")
            for link in links:
                link.add_risks(f"port {shared[-1]}")
    return [f"A port with several links is made a risk group: {some(shared)}."] * bool(shared)
