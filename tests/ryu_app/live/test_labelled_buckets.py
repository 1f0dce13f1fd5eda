"""Buckets that set a label, written to Open vSwitch, read back, and compared with the model."""

import networkx as nx
import pytest

from mininet_scenarios.frames import EXPERIMENTAL
from mininet_scenarios.lab import Lab
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import IN_PORT, PUSH, Action, Bucket, Effect, Match, Selector, forward
from ryu_app.simulator.switch import Packet
from tests.parts import wait_for
from tests.ryu_app.live.test_model import read_tables, real_verdict

pytestmark = pytest.mark.lab

SWAPPED, PUSHED = 0x02EE00000001, 0x02EE00000002  # source MACs, one for each way into the group


def test_each_bucket_sends_with_its_own_label():
    graph = nx.star_graph(["hub", "first", "second", "behind", "aside"])
    nx.set_node_attributes(graph, 0, "hosts")
    with Lab(graph) as lab:
        lab.controller.stop()
        hub = lab.switch("hub")
        ports = {
            name: port
            for name in graph["hub"]
            for port in lab.link("hub", name).ports
            if port.switch is hub
        }
        first, second, behind, aside = (port.number for port in ports.values())
        group = Bucket(first, first), Bucket(second, second, 70), Bucket(behind, IN_PORT, 4093)
        rules = {
            Selector(0, 65000, Match(eth_src=SWAPPED)): Effect(group=1, goto=200),
            Selector(0, 65000, Match(eth_src=PUSHED)): Effect(
                (PUSH, Action("set_vlan", 5)), group=1, goto=200
            ),
            Selector(200, 1, Match(vlan=5)): forward(aside),
        }
        model = read_tables(hub, [m.AddGroup(1, group), *map(m.AddRule, rules, rules.values())])
        assert model.groups[1] == group

        dead = set()
        steps = (None, first, 5), ("first", second, 70), ("second", behind, 4093)
        for failed, out, label in steps:
            if failed:
                lab.link("hub", failed).cut()
                dead.add(ports[failed].number)
            wait_for(
                lambda: all(port.live != (port.number in dead) for port in ports.values()),
                "the ports to follow",
            )
            expected = [(out, (label,)), (aside, (5,))]
            for source, vlans in ((SWAPPED, (5,)), (PUSHED, ())):
                packet = Packet(source, 2, EXPERIMENTAL, vlans)
                verdict = model.process(packet, behind, lambda port: port not in dead)
                assert [(each.port, each.packet.vlans) for each in verdict.outputs] == expected
                assert real_verdict(hub.bridge, behind, packet)[1] == expected
