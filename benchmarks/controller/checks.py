"""Whether the work that was timed was really done."""

from __future__ import annotations

import random
from collections.abc import Sequence

from benchmarks.controller.network import Network, Request
from benchmarks.controller.switch import Switch, WrongAnswer
from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import End
from ryu_app.openflow import wire
from ryu_app.openflow.decode import decode
from ryu_app.openflow.messages import GroupsReply, RulesReply
from ryu_app.simulator.switch import ModelSwitch, Packet
from ryu_app.simulator.trace import Fabric

_MOST_TRACES = 300


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise WrongAnswer(f"{what}: {found}, but should be {wanted}")


def check_delivery(network: Network, flows: Sequence[Request]) -> None:
    """Follow a sample of the flows through the rules that the emulated switches were sent."""
    fabric = _fabric(network)
    for src, dst in random.Random(1).sample(flows, min(len(flows), _MOST_TRACES)):
        packet = Packet(int.from_bytes(src.mac, "big"), int.from_bytes(dst.mac, "big"))
        trace = fabric.trace(src.at, packet)
        flow = f"from {src.at} to {dst.at}"
        expect(f"deliveries {flow}", trace.delivered, [(dst.at, packet)])
        detours = [
            out for visit in trace.visits for out in visit.verdict.outputs if out.failed_over
        ]
        expect(f"failovers {flow}", detours, [])


def check_circuits(network: Network, circuits: Sequence[tuple[End, End]]) -> None:
    fabric = _fabric(network)
    for ends in random.Random(1).sample(circuits, min(len(circuits), _MOST_TRACES // 2)):
        for near, far in (ends, ends[::-1]):
            sent, got = (Packet(1, 2, vlans=(end.vlan or 0,)) for end in (near, far))
            expect(
                f"deliveries from {near}", fabric.trace(near.at, sent).delivered, [(far.at, got)]
            )


def _fabric(network: Network) -> Fabric:
    fabric = Fabric({dpid: _model(switch) for dpid, switch in network.switches.items()})
    for a, b in network.lengths:
        fabric.peers[a], fabric.peers[b] = b, a
    for dpid, switch in network.switches.items():
        fabric.down.update(PortId(dpid, port) for port, up in switch.ports.items() if not up)
    return fabric


def _model(switch: Switch) -> ModelSwitch:
    model = ModelSwitch()
    for subject in (wire.SUBJECTS["rules"], wire.SUBJECTS["groups"]):
        for reply in map(decode, switch.reply(subject)):
            if isinstance(reply, RulesReply):
                model.rules.update(rule[:2] for rule in reply.rules)
            elif isinstance(reply, GroupsReply):
                model.groups.update(reply.groups)
    return model
