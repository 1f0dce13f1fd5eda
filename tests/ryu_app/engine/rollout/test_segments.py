"""Segments on the model network."""

import itertools
from dataclasses import replace

import networkx as nx
import pytest

from mininet_scenarios.frames import arp_request
from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import DeclaredFlow, Drain, SwitchEnd, Traffic
from ryu_app.domain.settings import Limits, Timers
from ryu_app.openflow.rules import ETH_ARP
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.engine.rollout.test_circuits import service_rules
from tests.ryu_app.tenants import end, frame, provide, route_of, segment, send, view, walk

RED_ENDS = ("1:7/10", "3:7/11", "3:8", "4:7/untagged")
BLUE_ENDS = ("1:7/20", "3:7/21", "4:7/22")
RED, BLUE = segment("red", *RED_ENDS), segment("blue", *BLUE_ENDS, alpha=2.0)


@pytest.fixture
def bench():
    """A ring of six, with switch 7 joined to 2 and 5."""
    graph = nx.cycle_graph(6)
    graph.add_edges_from([(6, 1), (6, 4)])
    bench = Bench(graph, timers=Timers(audit_interval=2, takeover=2))
    provide(bench, RED, BLUE)
    return bench


def seen(*ends):
    return sorted(each.removesuffix("/untagged") for each in ends)


def introduce(bench, ends):
    """Host n is at the nth end, and all have talked."""
    for number, each in enumerate(ends, 1):
        send(bench, each, number)
    for (src, one), (dst, other) in itertools.permutations(enumerate(ends, 1), 2):
        assert send(bench, one, src, dst) == seen(other)


def assert_whole(bench, ends, **failures):
    for src, one in enumerate(ends, 1):
        assert set(walk(bench, one, src, **failures)) >= set(seen(*{*ends} - {one}))
        for dst, other in enumerate(ends, 1):
            assert src == dst or walk(bench, one, src, dst, **failures) == seen(other)


def test_equal_macs_work_in_each_segment_and_in_the_default_one(bench):
    introduce(bench, RED_ENDS)
    introduce(bench, BLUE_ENDS[::-1])
    bench.warm_up([(1, 3)])
    assert_whole(bench, RED_ENDS)
    assert_whole(bench, BLUE_ENDS[::-1])
    assert walk(bench, "1:7/10", 1) == seen(*RED_ENDS[1:])
    assert {at.port for at, _ in bench.walk(1, BROADCAST).delivered} == {1}
    places = {h.segment: (h.at, h.vlan) for h in bench.snapshot().hosts if h.mac & 0xFF == 1}
    assert places == {None: ((1, 1), None), "red": ((1, 7), 10), "blue": ((4, 7), 22)}
    alphas = {
        (r.key.service and r.key.service.name, r.key.policy.alpha) for r in bench.snapshot().routes
    }
    assert alphas == {(None, 0.5), ("red", 0.5), ("blue", 2)}


def test_floods_reach_only_the_switches_between_its_ends(bench):
    send(bench, "1:7/10")
    visits = bench.fabric.trace(PortId(1, 7), frame("1:7/10")).visits
    assert [visit.at.switch for visit in visits] == [1, 2, 3, 4]
    assert len(view(bench, "red").tree) == 3


def test_floods_survive_any_failure_with_no_controller(bench):
    introduce(bench, RED_ENDS)
    bench.settle()
    bench.stop()
    for failure in [{"links_down": [k]} for k in bench.links] + [{"switches_down": [2]}]:
        assert_whole(bench, RED_ENDS, **failure)
        assert walk(bench, "4:7/untagged", 4, **failure) == seen(*RED_ENDS[:3])
    assert walk(bench, "1:7/10", 1, switches_down=[3]) == ["4:7"]


@pytest.mark.parametrize("source", ["1:7/10", "3:8", "4:8"])
def test_an_inner_tag_never_leaves_by_an_untagged_end(bench, source):
    ends = (*RED_ENDS, "4:8")
    provide(bench, segment("red", *ends), BLUE)
    number = ends.index(source) + 1
    others = [f"{each}/22" for each in ends if each not in (source, "4:7/untagged")]
    assert send(bench, source, number, inner=(22,)) == sorted(others)  # by the controller
    assert walk(bench, source, number, inner=(22,)) == sorted(others)
    send(bench, "4:7/untagged", 4)
    assert (
        send(bench, source, number, 4, inner=(22,))
        == walk(bench, source, number, 4, inner=(22,))
        == []
    )


def test_members_change_without_disturbing_the_others(bench):
    staying = RED_ENDS[:3]
    introduce(bench, RED_ENDS)
    bench.watch = lambda: assert_whole(bench, staying)
    provide(bench, segment("red", *staying, "6:7/5", "1:9"), BLUE)
    assert walk(bench, "1:7/10", 1) == seen(*staying[1:], "6:7/5", "1:9")
    assert send(bench, "4:7/untagged", 4) == []
    assert "4:7" not in send(bench, "1:7/10", 1, 4)
    assert 4 not in {at.switch for link in view(bench, "red").tree for at in link}


def test_a_restart_adopts_hosts_flows_and_trees_with_no_write(bench):
    introduce(bench, RED_ENDS)
    introduce(bench, BLUE_ENDS)
    bench.settle()
    writes, hosts = bench.writes(), set(bench.snapshot().hosts)
    bench.restart()
    bench.run(10)
    assert bench.controller.engine.takeover.is_over
    assert (bench.writes(), set(bench.snapshot().hosts)) == (writes, hosts)
    assert view(bench, "red").state == "installed"


def test_a_drain_moves_its_routes_and_its_tree(bench):
    introduce(bench, RED_ENDS)
    bench.watch = lambda: assert_whole(bench, RED_ENDS)
    bench.intend(drains=(Drain(SwitchEnd(2)),))
    bench.run_until(lambda: bench.snapshot().drains[0].clear)
    assert 2 not in {v.at.switch for v in bench.fabric.trace(PortId(1, 7), frame("1:7/10")).visits}


def test_one_tenant_cannot_use_up_anothers_hosts(bench):
    bench.configure(limits=Limits(hosts=5, hosts_per_port=3))
    for number in range(10, 20):
        send(bench, "1:7/10", number)
        send(bench, "3:7/11", number + 10)
    introduce(bench, BLUE_ENDS)
    assert sum(host.segment == "red" for host in bench.snapshot().hosts) == 5
    assert all("in segment red" in each.text for each in bench.snapshot().warnings)


def test_an_arp_is_sent_on_once_and_tells_the_address(bench):
    request = bytearray(arp_request("02:00:00:00:00:01", b"")[14:])
    for address in (9, 8):
        request[14:18] = 10, 0, 0, address
        sent = send(bench, "1:7/10", eth_type=ETH_ARP, payload=bytes(request))
        assert sent == seen(*RED_ENDS[1:])
    assert [host.address for host in bench.snapshot().hosts] == ["10.0.0.8"]


def test_a_loop_blocks_one_end_of_one_segment(bench):
    ends = "1:8/10", "3:7/11", "4:8/10"
    provide(bench, segment("red", *ends), segment("blue", "1:8/20", "4:8/21"))
    bench.add_bridge(PortId(1, 8), PortId(4, 8), passes=lambda packet: packet.vlans == (10,))
    bench.run(2)
    assert [each.state for each in view(bench, "red").ends] == ["served", "served", "blocked"]
    (warning,) = bench.snapshot().warnings
    assert (warning.kind, "in segment red" in warning.text) == ("loop", True)
    assert send(bench, "3:7/11") == ["1:8/10"]
    assert send(bench, "1:8/20") == ["4:8/21"]
    writes = (bench.settle(), bench.writes())
    bench.restart()
    bench.run(10)
    assert writes == (None, bench.writes())
    bench.bridges.clear()
    bench.run(5)
    assert send(bench, "3:7/11") == ["1:8/10", "4:8/10"]


def test_a_cable_between_two_segments_is_no_loop(bench):
    provide(bench, segment("red", "1:8", "3:7/11"), segment("blue", "4:8", "3:7/21"))
    bench.add_bridge(PortId(1, 8), PortId(4, 8))
    bench.run(5)
    assert bench.snapshot().warnings == ()


def test_a_host_may_move_within_it(bench):
    introduce(bench, RED_ENDS)
    send(bench, "4:7/untagged", 2)
    assert send(bench, "1:7/10", 1, 2) == ["4:7"]


def test_a_declared_flow_has_a_route_in_its_segment(bench):
    flow = DeclaredFlow("voice", Traffic(SwitchEnd(1), SwitchEnd(4), protocol=17), segment="blue")
    bench.intend(flows=(replace(flow, mode="exact"),))
    send(bench, "1:7/20", 1)
    send(bench, "4:7/22", 2)
    bench.settle()
    assert route_of(bench, "blue").key.policy == (2, "exact", "node")
    assert walk(bench, "1:7/20", 1, 2, ip_proto=17) == ["4:7/22"]
    assert walk(bench, "1:7/20", 1, 2, ip_proto=6) == []


def test_proactive_flows_are_made_within_each(bench):
    bench.configure(proactive=True)
    for number, each in enumerate(RED_ENDS, 1):
        send(bench, each, number)
    bench.settle()
    assert_whole(bench, RED_ENDS)


def test_a_partition_shows_in_its_state(bench):
    bench.cut(bench.link(1, 2))
    bench.cut(bench.link(1, 6))
    bench.settle()
    assert (view(bench, "red").state, "broken" in view(bench, "red").problem) == ("pending", True)


def test_an_end_that_is_taken_out_while_off_control_shows_as_pending(bench):
    bench.disconnect(4)
    bench.intend(services=(replace(RED, ends=tuple(map(end, RED_ENDS[:3]))), BLUE))
    bench.run(3)
    assert view(bench, "red").state == "pending"
    assert "as they were before" in view(bench, "red").problem
    bench.connect(4)
    bench.settle()
    assert (view(bench, "red").state, send(bench, "4:7/untagged")) == ("installed", [])


@pytest.mark.parametrize("while_stopped", [False, True])
def test_removal_leaves_nothing(bench, while_stopped):
    introduce(bench, RED_ENDS)
    send(bench, "1:7/10", 1, 99)
    send(bench, "1:7/10", 1, 99)
    bench.settle()
    if while_stopped:
        bench.intents = replace(bench.intents, services=())
        bench.restart()
    provide(bench)
    bench.run(8)
    assert service_rules(bench) == []
    checks.assert_nothing_leaked(bench)
