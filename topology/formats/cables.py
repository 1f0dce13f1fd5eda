"""What a set of arcs means: the one place that decides which listed links are the same cable.

Many files list each cable from both ends. Read as two links it would protect itself, and a route
would be called protected that is not. The evidence is weighed in this order:

1. Links between the same two nodes that share a port or a cable id are one cable. Links whose
   ports are written alike, and differ, are different cables.
2. If the file is directed, or every link has a mirror image, a link and its mirror are one cable.
3. Otherwise nobody can tell. Both links stay, but in a risk group of their own, so that a route
   which relies on there being two is `partial` and names the doubt. So does a link that may
   repeat another row, and an aggregate such as Po1 beside what may be its member.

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
from topology.formats.limits import MAX_ITEMS, Quota
from topology.formats.numerals import number
from topology.formats.rates import to_mbps

OppositeLinks = Literal["auto", "join", "keep"]
_AGGREGATE = re.compile(
    r"(?i)(?:po|port-?channel|ae|bond|be|bundle-ether|lag|(?:eth-)?tr(?:un)?k)[ -]?\d"
)


@dataclass(eq=False)
class Link:
    source: str
    target: str
    attributes: dict[str, Any]
    line: int | None = None
    ports: tuple[str, str] = ("", "")  # at the source and at the target, where known
    cable: str = ""  # the id that the file gives its cable

    @property
    def between(self) -> frozenset[str]:
        return frozenset((self.source, self.target))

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
    mirrors = _mirrors([link for link in arcs if link not in settled], choice == "auto")
    certain = choice == "join" or directed or all((b, a) in listed for a, b in listed)
    unsure = _repeats(arcs, by_port + mirrors)
    twins = {twin for _, twin in by_port + mirrors + unsure}
    unsure += _aggregates([link for link in arcs if link not in twins])
    joined = by_port + mirrors * certain + unsure * (choice == "join")
    doubts = mirrors * (not certain) + unsure * (choice != "join")
    uneven = sum(_merge(link, twin) for link, twin in joined)
    gone = {twin for _, twin in joined}
    cables = [link for link in links if link not in gone]

    notes = [both_ways + "."] * directed
    if joined:
        if directed:
            why = f"{both_ways}; opposite arcs"
        elif not (mirrors and certain):
            why = "Ports or ids show that cables are listed twice, so they"
        else:
            why = (
                "Every link is listed both ways, so they" if choice == "auto" else "Opposite links"
            )
        differ = f", with the greater weight on the {uneven} where they differ" if uneven else ""
        notes = [f"{why} are joined{differ}, which leaves {counted(len(cables), 'link')}."]
    if doubts:
        notes.append(_doubt(doubts, name))
    return cables, notes + _share_ports([link for link in arcs if link not in gone], name)


def _port_key(port: str) -> str:
    """The two ends of a cable spell a port differently: Gi0/1 is GigabitEthernet0/1.100."""
    short = re.fullmatch(r"([a-z])[a-z -]*(\d[^.]*)(?:\.\d+)?", port.casefold())
    return short[1] + short[2] if short else port.casefold().lstrip("0")


def _sharing_a_port(links: list[Link]) -> Iterator[Twins]:
    owners: dict[Hashable, Link] = {}
    for link in links:
        keys = [(link.between, at, _port_key(port)) for at, port in link.plugs]
        keys += [(link.between, "", link.cable)] * bool(link.cable)
        first = next((owners[key] for key in keys if key in owners), link)
        owners.update(dict.fromkeys(keys, first))
        if first is not link:
            yield first, link


def _port_style(link: Link) -> Hashable:
    """How the port at each end is written, if both are given.

    LLDP may give the near port by name and the far one by index, MAC or description. Those never
    match, so ports tell two cables apart only if they differ in nothing but their numbers.
    """
    style = frozenset((at, re.sub(r"\d\d?", "#", port.casefold())) for at, port in link.plugs)
    return style if len(style) == 2 else None


def _repeats(links: list[Link], pairs: list[Twins]) -> list[Twins]:
    """A link with no ports may repeat a cable beside it that has ports or is listed both ways."""
    twins = {twin for _, twin in pairs}
    cables = {link.between: link for link in links if link.plugs and link not in twins}
    cables |= {link.between: link for link, twin in pairs if link.source != twin.source}
    paired = {link for pair in pairs for link in pair}
    left = (link for link in links if link not in paired and not link.plugs)
    return [(cables[link.between], link) for link in left if link.between in cables]


def _aggregates(cables: list[Link]) -> list[Twins]:
    """Each link between ports such as Po1, with a link beside it that may be its member."""
    bundles = dict.fromkeys(link for link in cables if any(map(_AGGREGATE.match, link.ports)))
    members: defaultdict[Hashable, list[Link]] = defaultdict(list)
    for link in cables if bundles else ():
        if link not in bundles:
            members[link.between].append(link)
    return [(members[link.between].pop(), link) for link in bundles if members[link.between]]


def _mirrors(links: list[Link], by_ports: bool) -> list[Twins]:
    """Pairs links with their opposites. Among parallel links, those that are most alike."""
    directions = {(link.source, link.target) for link in links}
    links = [link for link in links if (link.target, link.source) in directions]
    pairs: list[Twins] = []
    for likeness in (_risks_and_weights, _risks, _weights, lambda _: None):
        waiting: defaultdict[Hashable, dict[Hashable, deque[Link]]] = defaultdict(dict)
        for link in links:
            look, style = likeness(link), _port_style(link) if by_ports else None
            opposite = waiting[link.target, link.source, look]
            for other, queue in opposite.items():
                if style is None or other != style:
                    pairs.append((queue.popleft(), link))
                    if not queue:
                        del opposite[other]
                    break
            else:
                waiting[link.source, link.target, look].setdefault(style, deque()).append(link)
        left = {link for styles in waiting.values() for each in styles.values() for link in each}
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


def _doubt(doubts: list[Twins], name: Callable[[str], str]) -> str:
    alike: dict[Link, list[Link]] = {}
    for link, twin in doubts:
        alike.setdefault(link, [link]).extend(alike.pop(twin, [twin]))
    places, quota = [], Quota(MAX_ITEMS * 4, "mentions of risk groups")
    seen: defaultdict[str, int] = defaultdict(int)
    for first, links in alike.items():
        between = " - ".join(sorted(map(name, first.between)))
        seen[between] += 1
        group = f"{between}, if one cable" + (f" ({seen[between]})" if seen[between] > 1 else "")
        risks = {risk for link in links for risk in link.attributes.get("srlg", ())}
        quota.take(len(risks) * len(links))
        for link in links:
            link.add_risks(group, *risks)
        lines = f" (lines {first.line} and {links[-1].line})" if first.line else ""
        places.append(between + lines)
    return (
        f"Some links could be one cable that is listed twice, or two cables: {some(places, 3)}. "
        "Each is made a risk group, so a route that depends on there being two is partial. "
        "Settle it with --opposite-links join or keep (topology.opposite_links)."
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
