"""Over random admissions and removals, no single failure puts more on a link than it can carry."""

import random
from collections import Counter

import networkx as nx
import pytest

from ryu_app.domain.ids import PortId
from ryu_app.domain.settings import Timers
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST, Bench


def network(chance):
    graph = nx.MultiGraph(nx.cycle_graph(6))
    graph.add_edges_from(chance.sample(range(6), 2) for _ in range(4))
    graph.add_edges_from([(5, 6), (5, 6), (6, 7)])  # so that some routes have stretches
    for _, _, data in graph.edges(data=True):
        data.update(weight=chance.randint(1, 9), capacity=chance.choice([60, 100, 100]))
        data["srlg"] = chance.choice([(), (), (), ("duct",), ("bridge",)])
    return graph


def request(chance, number):
    src, dst = chance.sample(range(1, 9), 2)
    body = {"name": f"n{number}", "bandwidth": chance.choice([7, 15, 30, 45])}
    body.update(alpha=chance.choice([0, 0.5, 3]), disjoint=chance.choice(["node", "edge"]))
    if chance.random() < 0.4:
        return "circuits", {**body, "ends": [f"{src}:77/{number}", f"{dst}:77/{number}"]}
    body.update(src={"switch": str(src)}, dst={"switch": str(dst)}, protocol="udp")
    body.update(dst_port=number, src_port=number, both_ways=chance.random() < 0.5)
    return "flows", body


def sources(bench):
    """Where each reserved packet enters, with its rate."""
    for flow in bench.intents.flows:
        for way in flow.directions():
            ports = {"ip_proto": 17, "src_port": way.src_port, "dst_port": way.dst_port}
            packet = bench.packet(way.src.switch, way.dst.switch, **ports)
            yield bench.hosts[way.src.switch].at, packet, flow.limits.bandwidth
    for circuit in bench.intents.services:
        for at, vlan in circuit.ends:
            yield at, Packet(2, BROADCAST, vlans=(vlan,)), circuit.limits.bandwidth


def worst_loads(bench, links):
    failures = [{}, *({"switches_down": [dpid]} for dpid in bench.switches)]
    failures += [{"links_down": [view.link]} for view in links]
    for group in ("duct", "bridge"):
        failures.append({"links_down": [view.link for view in links if group in view.srlg]})
    worst = Counter()
    for failure in failures:
        loads = Counter()
        for at, packet, mbps in sources(bench):
            trace = bench.fabric.trace(at, packet, **failure)
            assert trace.delivered or failure
            for visit in trace.visits[1:]:
                loads[bench.fabric.peers[visit.at]] += mbps
        worst |= loads
    return worst


def contents(ledger):
    return ledger.usages, ledger.working, ledger.moved


@pytest.mark.parametrize("seed", range(6))
def test_no_failure_overloads_a_link_and_the_ledger_equals_a_rebuild(http, site, seed):
    chance = random.Random(seed)
    timers = Timers(takeover=2, linger=0.1, hold_down=0.2)
    site.bench = bench = Bench(network(chance), timers=timers, survive=1 + seed % 2)
    for dpid in bench.switches:
        bench.add_port(*PortId(dpid, 77))
    bench.settle()
    bench.warm_up([])
    admitted, statuses, is_shared = [], Counter(), False
    for number in range(1, 31):
        if admitted and chance.random() < 0.25:
            assert http.delete(admitted.pop(chance.randrange(len(admitted)))).status_code == 204
        kind, body = request(chance, number)
        answer = http.post(f"/api/v1/{kind}", json=body)
        statuses[answer.status_code] += 1
        admitted += [answer.location] * (answer.status_code == 201)
        snapshot = bench.snapshot()
        worst = worst_loads(bench, snapshot.links)
        assert not any(route.breaches for route in snapshot.routes)
        for view in snapshot.links:
            for port, load in zip(view.link, view.loads):
                assert worst[port] <= load.reserved_mbps <= view.capacity
        booked, live = bench.controller.ledgers()
        assert contents(live) == contents(booked)
        for port in booked.moved:
            its = [each.rate for each in booked.usages.values() if port in each.ports]
            is_shared |= booked.reserved(port) < sum(its)
    assert (statuses.keys(), is_shared) == ({201, 409}, True)
    bench.intents = site.store.load()
    bench.restart()
    bench.warm_up([])
    bench.run(5)
    assert list(map(contents, bench.controller.ledgers())) == [contents(booked)] * 2
    assert worst_loads(bench, snapshot.links) == worst
