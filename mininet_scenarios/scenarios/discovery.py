"""Networks that start late, grow, split and are oddly cabled, and LLDP that lies."""

from __future__ import annotations

import os
import socket
from typing import Any

import networkx as nx

from mininet_scenarios.equipment import Host, Port
from mininet_scenarios.flooding import flood_faults, spread
from mininet_scenarios.frames import Capture, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.outages import loss_across
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from mininet_scenarios.waiting import wait_for

_NEAREST_BRIDGE, _LLDP = "01:80:c2:00:00:0e", 0x88CC
_REMEMBERED_PROBES = 8  # of each port, by the controller
_HIGHEST_PORT = 0xFEFF  # that Open vSwitch gives out


@scenario()
def growth(run: Run) -> None:
    """Send before discovery and across a partition; add a link, a switch and a host."""
    with run.lab(nx.path_graph(["a", "b", "c"]), start=False) as lab:
        src, dst = lab.host("a"), lab.host("c")
        _start_under_traffic(run, lab, src, dst)
        _partition(run, lab, src, dst)
        run.expect("a line is unprotected", lab.route(src, dst).protection, "unprotected")
        with run.losing_nothing("the addition of a link", lab, (src, dst)):
            lab.add_link(src.switch, dst.switch)
        run.expect("the new link protects the route", lab.route(src, dst).protection, "protected")
        _add_switch(run, lab, src, dst)


def _start_under_traffic(run: Run, lab: Lab, src: Host, dst: Host) -> None:
    ports = [port for link in lab.links for port in link.ports]

    def ready_despite_chatter() -> bool:
        for port in ports:
            _speak_from(port)
        return lab.controller.settled() and lab.controller.api("status")["links"]["up"] == 2

    src.pin_neighbours([dst])
    with Stream(src, dst) as stream:
        lab.controller.start()
        lab.connect()
        wait_for(ready_despite_chatter, "discovery to end")
        stream.wait()
    run.expect("traffic sent before discovery is served after it, once", stream.doubled, 0)
    lab.warm_up(lab.pairs())
    run.expect("the switches' own frames leave no phantom host", _hosts_seen(lab), _hosts(lab))


def _partition(run: Run, lab: Lab, src: Host, dst: Host) -> None:
    def refusals() -> float:
        return lab.controller.metric("twinpath_flow_requests_total", outcome="unreachable")

    link = lab.link("a", "b")
    link.cut()
    lab.settle()
    run.expect("a route across a partition is down", lab.route(src, dst).protection, "down")
    # Its flow is new, so that its packets are requests.
    newcomer = lab.add_host(dst.switch)
    lab.settle()
    lab.warm_up([(dst, newcomer)])
    before = refusals()
    src.pin_neighbours([newcomer])
    with Stream(src, newcomer) as stream:
        wait_for(lambda: refusals() > before, "requests across the partition to be counted")
        link.repair()
        stream.wait()
    missing = unreachable(both_ways(lab.pairs()))
    run.expect("traffic across a partition is counted, and served once it heals", missing, [])
    lab.settle()


def _add_switch(run: Run, lab: Lab, src: Host, dst: Host) -> None:
    added = lab.add_switch("d")
    added.disconnect()
    added.ofctl("del-flows")  # with our rules, it would show that it is a switch
    link = lab.add_link(src.switch, added)

    def mistaken_for_a_host() -> bool:
        _speak_from(link.b)
        return link.a.id in _hosts_seen(lab).values()

    wait_for(mistaken_for_a_host, "a switch with no controller to pass for a host")
    added.connect()
    host = lab.add_host(added)
    lab.settle()
    lab.warm_up([(host, dst)])
    run.expect("hosts go from a port that proves to be a link", _hosts_seen(lab), _hosts(lab))
    run.expect("a new switch on one link is partial", lab.route(host, dst).protection, "partial")
    lab.add_link(added, dst.switch)
    lab.settle()
    run.expect("a second link protects it", lab.route(host, dst).protection, "protected")


def _speak_from(port: Port) -> None:
    """Send a router solicitation's kind of frame, as Linux does on a switch's own interface."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.bind((port.interface, 0))
        raw.send(ethernet("33:33:00:00:00:02", raw.getsockname()[4].hex(":"), bytes(56), 0x86DD))


def _hosts(lab: Lab) -> dict[str, str]:
    return {host.mac: host.port.id for host in lab.hosts}


def _hosts_seen(lab: Lab) -> dict[str, str]:
    return {h["mac"]: f"{h['switch']}:{h['port']}" for h in lab.controller.api("hosts")["hosts"]}


@scenario()
def odd_cabling(run: Run) -> None:
    """Use extreme datapath ids and port numbers, parallel links and a switch cabled to itself."""
    graph: Any = nx.MultiGraph()
    graph.add_nodes_from([("low", {"dpid": 1}), ("middle", {"dpid": 2**63})])
    graph.add_node("high", dpid=2**64 - 1, hosts=0)
    graph.add_edges_from([("low", "middle"), ("low", "middle"), ("middle", "middle")])
    with run.lab(graph) as lab:
        middle, high = lab.switch("middle"), lab.switch("high")
        lab.add_link(middle, high, ports=(_HIGHEST_PORT, 1))
        lab.add_link(middle, high, ports=(0x8000, _HIGHEST_PORT - 1))
        src, dst = lab.host("low"), lab.add_host(high, port=_HIGHEST_PORT)
        lab.settle()
        lab.warm_up(lab.pairs())
        run.expect("every host is found on its port", _hosts_seen(lab), _hosts(lab))
        protections = [lab.route(*pair).protection for pair in lab.pairs()]
        wanted = ["protected", "partial", "protected"]  # low to high depends on middle
        run.expect("parallel links protect each other", protections, wanted)
        faults = [fault for host in lab.hosts for fault in flood_faults(lab, host)]
        run.check("a broadcast reaches each host once, and never circles", not faults, faults)
        primary = lab.route(src, dst).primary
        lab.controller.stop()
        with Stream(src, dst) as stream:
            for link in primary.links:
                loss_across(link, stream)
        run.expect("with no controller, traffic moves to each twin, undoubled", stream.doubled, 0)


@scenario("ring:3")
def false_lldp(run: Run) -> None:
    """Send foreign, truncated, forged and replayed LLDP from a host. None becomes a link."""
    with run.lab() as lab:
        host, links = lab.hosts[-1], _link_states(lab)
        probe = _used_probe(lab)
        # Chassis and port by name, and a time to live: what any switch sends.
        foreign = b"\x02\x06\x07other" + b"\x04\x03\x07p1" + b"\x06\x02\x00\x78" + b"\x00\x00"
        forged = probe[:-3] + bytes([probe[-3] ^ 1]) + probe[-2:]
        payloads = {"unsigned": foreign, "malformed": probe[:-9], "forged": forged}
        for reason, payload in {**payloads, "replayed": probe}.items():
            _send_lldp(run, lab, host, reason, payload)
        run.expect("the links are as they were", _link_states(lab), links)
        run.expect("the sender is still served", flood_faults(lab, host), [])


def _link_states(lab: Lab) -> dict[str, str]:
    return {link["id"]: link["state"] for link in lab.controller.api("topology")["links"]}


def _used_probe(lab: Lab) -> bytes:
    """The payload of one of the controller's own probes, which has done its work."""
    interface = lab.links[0].a.interface
    with Capture.everywhere() as capture:

        def superseded() -> list[bytes]:
            arrivals = capture.arrivals(_LLDP.to_bytes(2, "big") + b"\x02")
            small = [frame for name, frame in arrivals if name == interface and len(frame) < 200]
            return small[:-_REMEMBERED_PROBES]

        return wait_for(superseded, "a probe to grow old")[0][14:]


def _send_lldp(run: Run, lab: Lab, host: Host, reason: str, payload: bytes) -> None:
    def rejected() -> float:
        return lab.controller.metric("twinpath_lldp_rejected_total", reason=reason)

    before = rejected()
    mac = b"\x02" + os.urandom(5)  # marks the frame, and leaves its payload alone
    copies = spread(lab, host, ethernet(_NEAREST_BRIDGE, mac.hex(":"), payload, _LLDP), mac)
    wait_for(lambda: rejected() > before, f"{reason} LLDP to be counted")
    run.check(f"{reason} LLDP is counted and goes nowhere", not any(copies), copies)
