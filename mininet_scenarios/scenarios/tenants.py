"""Circuits and segments side by side, watched from every host for a frame that strays."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import networkx as nx

from mininet_scenarios.equipment import Host
from mininet_scenarios.frames import BROADCAST, EXPERIMENTAL, Capture, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.topologies import Topology
from mininet_scenarios.traffic import both_ways, unreachable
from mininet_scenarios.waiting import wait_for

_COUNT = 20
_PRIORITY = 5 << 13
_LINK_PROTOCOLS = {
    "BPDUs": ("01:80:c2:00:00:00", 0x26),
    "LACP": ("01:80:c2:00:00:02", 0x8809),
    "LLDP": ("01:80:c2:00:00:0e", 0x88CC),
}
Pair = tuple[Host, Host]
Build = Callable[[bytes], bytes]  # a frame from its payload


class _Watch:
    """Hears every host, and knows which of them each frame was for."""

    def __init__(self, captures: dict[Host, Capture]) -> None:
        self._captures = captures
        self._allowed: dict[bytes, set[Host]] = {}

    def mark(self, *allowed: Host) -> bytes:
        token = os.urandom(8)
        self._allowed[token] = set(allowed)
        return token

    def flush(self, src: Host, dst: Host, sent: Build) -> None:
        """Repeat a frame until it arrives, so that earlier ones have arrived or are lost."""
        token = self.mark(dst)

        def has_arrived() -> bool:
            src.send(sent(token.ljust(46)))
            return bool(self._captures[dst].arrivals(token))

        wait_for(has_arrived, f"a frame to reach {dst}")

    def carries(self, src: Host, dst: Host, sent: Build, got: Build, size: int = 1500) -> bool:
        """Whether some frames all arrive, once each and just as expected."""
        self.flush(src, dst, sent)
        token = self.mark(dst)
        payloads = [(token + bytes([n])).ljust(size, b".") for n in range(_COUNT)]
        src.send(*map(sent, payloads))
        self.flush(src, dst, sent)
        arrived = [each.frame for each in self._captures[dst].arrivals(token)]
        return sorted(arrived) == sorted(map(got, payloads))

    def strays(self) -> list[tuple[Host, str]]:
        return [
            (host, arrival.frame[:32].hex())
            for host, capture in self._captures.items()
            for arrival in capture.arrivals()
            for token, allowed in self._allowed.items()
            if token in arrival.frame and host not in allowed
        ]

    def heard_by(self, host: Host, mac: str) -> int:
        source = bytes.fromhex(mac.replace(":", ""))
        return sum(each.frame[6:12] == source for each in self._captures[host].arrivals())


@scenario()
def tenants(run: Run) -> None:
    """Carry circuits and segments through two cuts with no controller, and keep them apart."""
    graph: Topology = nx.Graph()
    for cost, name in enumerate(["near", "middle", "far"], 1):
        nx.add_path(graph, ["a", name, "z"], cost=cost)
    with run.lab(graph) as lab:
        trunk, wire, red, blue = (_add_pair(lab) for _ in range(4))
        for host, twin in zip(red, blue[::-1]):
            _impersonate(twin, host)
        lab.warm_up([(lab.host("a"), lab.host("z"))])
        for words in (
            ("circuit", "add", "acme", f"{trunk[0].port.id}/100", f"{trunk[1].port.id}/200"),
            ("circuit", "add", "bare", f"{trunk[0].port.id}/300", f"{trunk[1].port.id}/untagged"),
            ("circuit", "add", "wire", *(host.port.id for host in wire)),
            ("segment", "add", "red", *(host.port.id for host in red)),
            ("segment", "add", "blue", *(f"{host.port.id}/untagged" for host in blue)),
        ):
            lab.controller.twinpath(*words)
        wait_for(lambda: _are_installed(lab), "the circuits and segments")
        with _watching(lab) as watch:
            run.expect(
                "segments with equal addresses both work", unreachable(both_ways([red, blue])), []
            )
            lab.settle()
            links = lab.controller.api("topology")["links"]
            for what, (mac, kind) in _LINK_PROTOCOLS.items():
                frame = _frames(mac, wire[0].mac, ethertype=kind)
                run.check(f"whole ports carry {what}", watch.carries(*wire, frame, frame, 100))
            run.expect("and no link comes of it", lab.controller.api("topology")["links"], links)
            circuit = lab.controller.api("circuits/acme")
            run.expect("the circuit survives two failures", circuit["survives"], 2)
            _try_to_cross(lab, watch, trunk, red)
            route = lab.read_route(circuit["route"], trunk[0].switch)
            _check_traffic(run, watch, trunk, [red, blue], "with no cut")
            lab.controller.stop()
            route.primary.links[-1].cut()
            _check_traffic(run, watch, trunk, [red, blue], "after one cut with no controller")
            route.secondary.links[-1].cut()
            _check_traffic(run, watch, trunk, [red, blue], "after two cuts", floods=False)
            run.expect("no frame reaches a host that it was not for", watch.strays(), [])
            others = set(lab.hosts) - {*red, *blue}
            heard = sum(watch.heard_by(other, host.mac) for other in others for host in red)
            run.expect("third parties hear nothing of either segment", heard, 0)


def _add_pair(lab: Lab) -> Pair:
    return lab.add_host(lab.switch("a"), quiet=True), lab.add_host(lab.switch("z"), quiet=True)


def _impersonate(host: Host, other: Host) -> None:
    host.run("ip", "link", "set", host.interface, "address", other.mac)
    host.run("ip", "address", "flush", "dev", host.interface)
    host.run("ip", "address", "add", f"{other.ip}/8", "dev", host.interface)
    host.mac, host.ip = other.mac, other.ip


def _are_installed(lab: Lab) -> bool:
    every: list[Any] = [
        s for kind in ("circuits", "segments") for s in lab.controller.api(kind)[kind]
    ]
    return all(each["state"] == "installed" for each in every)


@contextmanager
def _watching(lab: Lab) -> Iterator[_Watch]:
    with ExitStack() as stack:
        yield _Watch({host: stack.enter_context(host.capture()) for host in lab.hosts})


def _frames(dst: str, src: str, *tags: int, ethertype: int = EXPERIMENTAL) -> Build:
    stack = b"".join(struct.pack("!HH", 0x8100, tag) for tag in tags)
    header = ethernet(dst, src, b"", ethertype)
    return lambda payload: header[:12] + stack + header[12:] + payload


def _try_to_cross(lab: Lab, watch: _Watch, trunk: Pair, red: Pair) -> None:
    """With live labels as tags, with a tag to hop by, and with a stranger's MAC."""
    routes, outsider = lab.controller.api("routes")["routes"], lab.host("a")
    insiders = [host for host in lab.hosts if host.switch.hosts[0] is host]
    for label in {label for route in routes for label in route["labels"]}:
        for dst in (BROADCAST, red[1].mac):
            outsider.send(_frames(dst, outsider.mac, label)(watch.mark(*insiders).ljust(46)))
            trunk[0].send(_frames(dst, red[0].mac, label)(watch.mark().ljust(46)))
            red[0].send(_frames(dst, outsider.mac, label)(watch.mark(red[1]).ljust(46)))
    trunk[0].send(_frames(BROADCAST, trunk[0].mac, 300, 200)(watch.mark().ljust(46)))


def _check_traffic(
    run: Run, watch: _Watch, trunk: Pair, segments: list[Pair], when: str, *, floods: bool = True
) -> None:
    def crosses(*tags: tuple[int, ...], size: int = 1500) -> bool:
        west, east = (_frames(BROADCAST, trunk[0].mac, *each) for each in tags)
        return watch.carries(*trunk, west, east, size) and watch.carries(
            *trunk[::-1], east, west, size
        )

    claim = f"VLAN 100 meets VLAN 200 at full size, with its priority, {when}"
    run.check(claim, crosses((_PRIORITY | 100,), (_PRIORITY | 200,)))
    run.check(f"an inner tag is kept {when}", crosses((100, 7), (200, 7), size=1400))
    run.check(f"VLAN 300 meets an untagged end {when}", crosses((300,), ()))
    for src, dst in both_ways(segments):
        for mac in (dst.mac, BROADCAST) if floods else (dst.mac,):
            frame = _frames(mac, src.mac)
            run.check(
                f"{src} reaches {mac} in its segment {when}", watch.carries(src, dst, frame, frame)
            )
