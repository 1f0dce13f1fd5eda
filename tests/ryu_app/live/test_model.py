"""The model switch against `ovs-appctl ofproto/trace`, on the controller's real tables."""

import re
import socket
from itertools import permutations
from pathlib import Path

import networkx as nx
import pytest

from mininet_scenarios.frames import BROADCAST, EXPERIMENTAL
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from ryu_app.domain.ids import PortId
from ryu_app.openflow import messages as m
from ryu_app.openflow import wire
from ryu_app.openflow.decode import decode
from ryu_app.openflow.encode import encode
from ryu_app.openflow.rules import CONTROLLER, ETH_LLDP
from ryu_app.simulator.switch import ModelSwitch, Packet
from ryu_app.simulator.trace import Fabric
from tests.parts import wait_for
from tests.ryu_app.emulated import to_frame
from tests.ryu_app.live.watching import rest
from tests.ryu_app.openflow.test_decode import message

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def frozen():
    """A ring with a tail, so that there are long primaries and a bridge. No controller runs."""
    graph = nx.relabel_nodes(nx.cycle_graph(6), lambda node: f"s{node + 1}")
    graph.add_edge("s1", "tail")
    nx.set_node_attributes(graph, dict.fromkeys(["s2", "s3", "s6"], 0), "hosts")
    with Lab(graph) as lab:
        lab.warm_up(lab.pairs())
        rest(lab)
        lab.controller.stop()
        yield lab


@pytest.fixture(scope="module")
def fabric(frozen):
    ends = [tuple(map(end_of, link.ports)) for link in frozen.links]
    return Fabric(
        {switch.dpid: read_tables(switch) for switch in frozen.switches},
        {one: other for pair in ends for one, other in permutations(pair)},
    )


def end_of(port):
    return PortId(port.switch.dpid, port.number)


def number(mac):
    return int(mac.replace(":", ""), 16)


def read_tables(switch, after=()):
    """The switch's rules and groups, once it has taken the messages in `after`."""
    model = ModelSwitch()
    with socket.socket(socket.AF_UNIX) as stream, stream.makefile("rb") as replies:
        stream.connect(str(Path("/run/openvswitch", f"{switch.bridge}.mgmt")))
        requests = encode([*after, m.Read("rules"), m.Read("groups"), m.Barrier()], 1)
        stream.sendall(message(wire.HELLO, b"") + requests)
        while True:
            header = replies.read(wire.HEADER.size)
            reply = decode(header + replies.read(wire.HEADER.unpack(header)[2] - len(header)))
            assert not isinstance(reply, m.Error), reply
            if isinstance(reply, m.RulesReply):
                model.rules.update((selector, effect) for selector, effect, *_ in reply.rules)
            elif isinstance(reply, m.GroupsReply):
                model.groups.update(reply.groups)
            elif isinstance(reply, m.BarrierReply):
                return model


def real_verdict(bridge, in_port, packet):
    """The table and priority of each rule that matched; each output's port and tags."""
    flow = run("ovs-appctl", "ofproto/trace", "--names", bridge, describe(in_port, packet))
    matched = re.findall(r"^ *(\d+)\. .*priority (\d+)", flow, re.MULTILINE)
    actions = flow.partition("Datapath actions: ")[2].splitlines()[0]
    tags, outputs = packet.vlans, []
    for action in re.findall(r"push_vlan\(vid=\d+|pop_vlan|controller\(|-eth\d+", actions):
        if action.startswith("push_vlan"):
            tags = (int(action.partition("=")[2]), *tags)
        elif action == "pop_vlan":
            tags = tags[1:]
        else:
            outputs.append((int(action[4:]) if action.startswith("-") else CONTROLLER, tags))
    return [(int(table), int(priority)) for table, priority in matched], outputs


def describe(in_port, packet):
    frame = to_frame(packet)
    fields = f"in_port={in_port},dl_dst={frame[:6].hex(':')},dl_src={frame[6:12].hex(':')}"
    tag = "".join(f",dl_vlan={vlan}" for vlan in packet.vlans)
    return f"{fields}{tag},dl_type={packet.eth_type:#x}"


def compare(lab, fabric, journeys):
    """Walk packets through the model, asking Open vSwitch the same at every switch."""
    bridges = {switch.dpid: switch.bridge for switch in lab.switches}
    traces = [fabric.trace(start, packet) for start, packet in journeys]
    verdicts = {(v.at, v.packet): v.verdict for trace in traces for v in trace.visits}
    for (at, packet), verdict in verdicts.items():
        matched = [(selector.table, selector.priority) for selector in verdict.rules]
        outputs = [(each.port, each.packet.vlans) for each in verdict.outputs]
        assert real_verdict(bridges[at.switch], at.port, packet) == (matched, outputs), (at, packet)
    return traces


def journey(src, dst, **fields):
    fields = {"eth_src": number(src.mac), "eth_type": EXPERIMENTAL, **fields}
    return end_of(src.port), Packet(eth_dst=number(dst), **fields)


def cut(lab, fabric, links):
    """Leave just these links down, in both worlds."""
    for link in lab.links:
        if link.is_cut != (link in links):
            (link.cut if link in links else link.repair)()
    ports = [(port, link in links) for link in lab.links for port in link.ports]
    wait_for(lambda: all(port.live != down for port, down in ports), "the ports to follow")
    fabric.down = {end_of(port) for port, down in ports if down}


def test_they_agree_on_unicast_floods_requests_and_drops(frozen, fabric):
    cut(frozen, fabric, [])
    src, dst = frozen.host("tail"), frozen.host("s4")
    pairs = compare(frozen, fabric, [journey(a, b.mac) for a, b in permutations(frozen.hosts, 2)])
    assert all(len(trace.delivered) == 1 for trace in pairs)
    flood, to_itself, link_local, *requests = compare(
        frozen,
        fabric,
        [
            journey(src, BROADCAST),
            journey(src, src.mac),
            journey(src, "01:80:c2:00:00:02"),
            journey(src, "02:ee:00:00:00:01"),
            journey(src, dst.mac, eth_src=0x02EE00000001),
            journey(src, dst.mac, eth_type=ETH_LLDP),
        ],
    )
    assert len(flood.delivered) == len(frozen.hosts) - 1
    assert to_itself.delivered == link_local.delivered == []
    assert all(trace.to_controller for trace in requests)


def test_they_agree_on_failover_and_crankback(frozen, fabric):
    ends = frozen.host("tail"), frozen.host("s4")
    journeys = [journey(a, b.mac) for a, b in permutations(ends)]
    ring = [link for link in frozen.links if link is not frozen.link("s1", "tail")]
    turned_back = 0
    for failed in (
        *([link] for link in ring),
        frozen.switch("s3").links,
        frozen.switch("s5").links,
    ):
        cut(frozen, fabric, failed)
        for trace in compare(frozen, fabric, journeys):
            assert len(trace.delivered) == 1
            exits = [(v.at.port, each.port) for v in trace.visits for each in v.verdict.outputs]
            turned_back += any(came == went for came, went in exits)
    assert turned_back >= 4


def test_they_agree_that_two_failures_drop_and_do_not_loop(frozen, fabric):
    ends = frozen.host("s1"), frozen.host("s4")
    cut(frozen, fabric, [frozen.link("s2", "s3"), frozen.link("s5", "s6")])
    for trace in compare(frozen, fabric, [journey(a, b.mac) for a, b in permutations(ends)]):
        assert not trace.delivered
        assert not trace.looped
