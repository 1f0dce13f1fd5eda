"""A network of plain learning switches, on which the lab's parts can be tested alone."""

import os
from contextlib import contextmanager

import networkx as nx

from mininet_scenarios.frames import BROADCAST, ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import both_ways, unreachable
from mininet_scenarios.waiting import wait_for


@contextmanager
def learning_switches(datapath="userspace"):
    """Switches a and b, with a link between them, a host each and no controller."""
    with Lab(nx.path_graph(["a", "b"]), start=False, datapath=datapath) as lab:
        for switch in lab.switches:
            run("ovs-vsctl", "set", "Bridge", switch.bridge, "other_config:forward-bpdu=true")
            switch.ofctl("add-flow", "priority=1,actions=normal")
        assert reach(*lab.hosts)
        yield lab


def reach(a, b):
    return not unreachable(both_ways([(a, b)]))


def copies(src, dst, *, to=BROADCAST, size=60, marker_vlan=None, **header):
    """How often one frame has arrived by the time that a small broadcast sent after it does."""
    token, marker = os.urandom(16), os.urandom(16)

    def overtaken():
        src.send(ethernet(BROADCAST, src.mac, marker, vlan=marker_vlan))
        return capture.arrivals(marker)

    with dst.capture() as capture:
        src.send(ethernet(to, src.mac, token.ljust(size), **header))
        wait_for(overtaken, f"a broadcast from {src} to reach {dst}")
    return len(capture.arrivals(token))
