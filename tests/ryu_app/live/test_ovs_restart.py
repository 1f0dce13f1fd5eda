"""The steps in docs/deployment.md for restarting Open vSwitch, followed under traffic."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import networkx as nx
import pytest

from mininet_scenarios.lab import OPENFLOW_PORT, Lab
from mininet_scenarios.traffic import Stream, both_ways
from tests.parts import wait_for
from tests.ryu_app.live.other_machine import other_machine
from tests.ryu_app.live.watching import Since, transit, undisturbed

pytestmark = pytest.mark.lab

MANUAL = Path(__file__).parents[3] / "docs/deployment.md"
RATE = 100


def steps():
    section = MANUAL.read_text(encoding="utf-8").split("### Restarting Open vSwitch\n")[1]
    lines = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].splitlines()
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture(scope="module")
def network(datapath):
    """Basel is alone in the lab's Open vSwitch, and on the best path between any two others."""
    others = ["Geneva", "Stuttgart", "Zurich"]
    graph = nx.Graph()
    nx.add_star(graph, ["Basel", *others], cost=1)
    nx.add_cycle(graph, others, cost=5)
    config = {"listen": f"0.0.0.0:{OPENFLOW_PORT}"}
    with Lab(graph, config=config, start=False, datapath=datapath) as lab:
        lab.controller.start()
        with other_machine(lab, map(lab.switch, others)):
            lab.switch("Basel").connect()
            lab.settle()
            yield lab


def test_the_steps_lose_no_transit_packet_and_the_switchs_own_hosts_return(lab):
    basel = lab.host("Basel")
    lab.warm_up(lab.pairs())
    passing = [pair for pair in lab.pairs() if basel not in pair]
    assert [transit(lab.route(*pair).primary) for pair in passing] == [["Basel"]] * 3
    since, ways = Since(lab.controller), both_ways([(basel, lab.host("Zurich"))])
    with ExitStack() as stack:
        stack.enter_context(undisturbed(*passing))
        own = [stack.enter_context(Stream(*way, rate=RATE)) for way in ways]

        def lost():
            for stream in own:
                stream.wait(10)
            return [stream.lost for stream in own]

        expected = [0, 0]
        for program, *words in steps():
            if program == "systemctl":  # the lab has none, so it does what `ovs-ctl restart` does
                assert "OFPMMFC_INVALID_METER" in lab.ovs.restart()
                continue
            if words == ["status"]:
                wait_for(lambda: since.events("switch_connected"), "Basel to return")
                lab.settle()
                expected = lost()
                print(f"at {RATE} packets a second, Basel's host lost {expected} (from, to)")
            assert program == "twinpath"
            lab.controller.twinpath(*words)
            assert lost() == expected
        lab.settle()
    assert since.events("switch_disconnected")
    assert [transit(lab.route(*pair).primary) for pair in passing] == [["Basel"]] * 3
    assert {lab.route(*pair).protection for pair in lab.pairs()} == {"protected"}
