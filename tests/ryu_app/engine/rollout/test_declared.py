from ipaddress import ip_address, ip_network

import networkx as nx
import pytest

from ryu_app.domain.intents import DeclaredFlow, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.settings import Limits, Timers
from ryu_app.openflow.rules import ETH_IPV6
from ryu_app.simulator.switch import Packet
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.engine.rollout.test_routes import MODES_DIFFER, weighted

# From switch 4 to switch 6.
DEFAULT_WAY, EXACT_WAY = [4, 2, 1, 7, 5, 6], [4, 5, 6]


@pytest.fixture
def bench():
    bench = Bench(weighted(MODES_DIFFER), timers=Timers(audit_interval=1, flow_idle=5))
    bench.warm_up([(4, 6)])
    return bench


def voice(bench, name="voice", mode="exact", priority=100, **match):
    ends = HostEnd(bench.hosts[4].mac), HostEnd(bench.hosts[6].mac)
    return DeclaredFlow(name, Traffic(*ends, **match), mode=mode, priority=priority)


def way(bench, src, dst, **fields):
    trace = bench.fabric.trace(bench.hosts[src].at, bench.packet(src, dst, **fields))
    assert [end for end, _ in trace.delivered] == [bench.hosts[dst].at]
    return [visit.at.switch for visit in trace.visits]


def test_matching_traffic_takes_its_own_links_both_ways_and_on_both_ip_versions(bench):
    bench.intend(flows=(voice(bench, protocol=17, dst_port=5060),))
    bench.pump()
    assert way(bench, 4, 6, ip_proto=17, dst_port=5060) == EXACT_WAY
    assert way(bench, 4, 6, ip_proto=17, dst_port=5060, eth_type=ETH_IPV6) == EXACT_WAY
    assert way(bench, 6, 4, ip_proto=17, src_port=5060) == EXACT_WAY[::-1]
    assert way(bench, 4, 6, ip_proto=17, dst_port=5061) == DEFAULT_WAY
    assert way(bench, 4, 6, ip_proto=6, dst_port=5060) == DEFAULT_WAY


def test_the_higher_priority_wins_an_overlap(bench):
    wide = voice(bench, "wide", dst_prefix=ip_network("10.0.0.0/8"))
    narrow = voice(bench, "narrow", None, 101, dst_prefix=ip_network("10.1.0.0/16"))
    assert not wide.clashes_with(narrow)
    bench.intend(flows=(wide, narrow))
    bench.pump()
    assert way(bench, 4, 6, ip_dst=ip_address("10.2.0.1")) == EXACT_WAY
    assert way(bench, 4, 6, ip_dst=ip_address("10.1.0.1")) == DEFAULT_WAY


def test_it_never_expires_and_its_removal_sends_nothing_to_the_controller(bench):
    bench.intend(flows=(voice(bench),))
    bench.run(30)
    assert (bench.snapshot().flows, way(bench, 4, 6)) == (0, EXACT_WAY)
    with bench.delivering([(4, 6)]):
        bench.intend(flows=())
        bench.settle()
    assert way(bench, 4, 6) == DEFAULT_WAY
    checks.assert_nothing_leaked(bench)


def test_it_waits_for_its_host_and_follows_it(bench):
    mac = bench.add_host(9, 6).mac
    bench.intend(flows=(DeclaredFlow("new", Traffic(SwitchEnd(4), HostEnd(mac)), mode="exact"),))
    bench.run(1)
    assert bench.snapshot().declared[0].state == "waiting"
    for dpid, state, expected in ((6, "installed", EXACT_WAY), (4, "local", [4])):
        bench.add_host(9, dpid)
        bench.run(1)
        bench.send(9, BROADCAST)
        assert (bench.snapshot().declared[0].state, way(bench, 4, 9)) == (state, expected)


def test_between_switches_its_route_is_there_before_any_host_and_covers_each_new_one():
    bench = Bench(nx.cycle_graph(4))
    bench.intend(flows=(DeclaredFlow("all", Traffic(SwitchEnd(1), SwitchEnd(3))),))
    bench.pump()
    assert bench.route(1, 3).protection == "protected"
    bench.send(1, BROADCAST)
    bench.send(3, BROADCAST)
    assert bench.reaches(1, 3)
    assert bench.reaches(3, 1)
    assert bench.snapshot().flows == 0


def crowd(limit, flows=100, macs=500):
    """Many flows from switch 1 to switch 3, and many MACs there, not yet acted on."""
    bench = Bench(nx.cycle_graph(4), limits=Limits(flows=limit))
    bench.warm_up([])
    traffic = (Traffic(SwitchEnd(1), SwitchEnd(3), protocol=17, dst_port=n) for n in range(flows))
    bench.intend(flows=tuple(DeclaredFlow(f"f{t.dst_port}", t, both_ways=False) for t in traffic))
    bench.pump()
    for number in range(macs):
        bench.inject(bench.hosts[3].at, Packet(0x06 << 40 | number, 0x0180C200000F))
    return bench


def test_declared_flows_keep_within_the_limit_on_flows_and_leave_room_for_others():
    bench = crowd(limit=100)
    bench.run(1)
    assert len(bench.switches[1].rules) < 2 * 100 + 30  # a flow has a rule for each IP version
    short = [view for view in bench.snapshot().declared if view.state == "pending"]
    assert len(short) == 100
    assert all("limits.flows" in view.problem for view in short)
    assert bench.count("limiter_drops", "flows")
    assert bench.send(2, 4) == [4]


def test_a_flow_that_the_limit_cut_short_is_completed_once_there_is_room():
    bench = crowd(limit=20, flows=2, macs=15)
    bench.run(1)
    assert "pending" in {view.state for view in bench.snapshot().declared}
    bench.intend(flows=bench.intents.flows[1:])
    bench.configure(limits=Limits(flows=40))
    bench.run(2)
    assert [view.state for view in bench.snapshot().declared] == ["installed"]


def test_the_rules_for_many_hosts_are_made_a_few_in_each_step():
    bench = crowd(limit=200_000, flows=20, macs=20)
    desired = bench.controller.engine.reconciler.switches[1].desired
    sizes = [len(desired)]
    while bench.pump_once():
        sizes.append(len(desired))
    assert sizes[-1] - sizes[0] == 20 * 20 * 2
    assert max(after - before for before, after in zip(sizes, sizes[1:])) < 30
