"""Circuits on the model network."""

import itertools
from dataclasses import replace

import networkx as nx
import pytest

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import Drain, SwitchEnd
from ryu_app.domain.settings import Limits, Timers
from ryu_app.engine.compile import pipeline
from ryu_app.engine.view.frames import BFD_RETURNED
from ryu_app.openflow.rules import ETH_LLDP
from tests.ryu_app import checks
from tests.ryu_app.bench import BROADCAST, NEAREST_BRIDGE, Bench
from tests.ryu_app.tenants import circuit, provide, route_of, send, view, walk

BPDU, LACP = 0x0180C2000000, 0x0180C2000002
WIRE = circuit("wire", "1:7/100", "5:7/200")


@pytest.fixture
def bench():
    """Three ways from switch 1 to switch 5: by 2, 3 or 4, in rising order of cost."""
    graph = nx.empty_graph(5)
    graph.add_weighted_edges_from((end, by, by) for by in (1, 2, 3) for end in (0, 4))
    return Bench(graph, timers=Timers(audit_interval=2, takeover=2))


def works(bench, **failures):
    there, back = walk(bench, "1:7/100", **failures), walk(bench, "5:7/200", **failures)
    return (there, back) == (["5:7/200"], ["1:7/100"])


def while_it_works(bench):
    def check():
        assert works(bench)

    bench.watch = check


def service_rules(bench):
    rules = (item for switch in bench.switches.values() for item in switch.rules.items())
    return [key for key, effect in rules if key.table >= pipeline.ENDS or effect.metadata]


@pytest.mark.parametrize("far", ["5:7", "1:8"])
@pytest.mark.parametrize(
    "kinds", list(itertools.product(["", "/100", "/untagged"], ["", "/9", "/untagged"]))
)
def test_each_kind_of_end_meets_each_other(bench, far, kinds):
    ends = "1:7" + kinds[0], far + kinds[1]
    provide(bench, circuit("wire", *ends))
    assert view(bench, "wire").state == ("local" if far == "1:8" else "installed")
    for source, target in (ends, ends[::-1]):
        assert (
            walk(bench, source) == walk(bench, source, 7, 8) == [target.removesuffix("/untagged")]
        )
        if not source.endswith("untagged"):
            stacked = [] if target.endswith("untagged") else [target + "/55"]
            assert walk(bench, source, inner=(55,)) == stacked


@pytest.mark.parametrize(("other", "seen"), [("1:7/200", "1:7/200"), ("1:7/untagged", "1:7")])
def test_both_ends_may_be_on_one_port(bench, other, seen):
    provide(bench, circuit("hairpin", "1:7/100", other))
    assert (walk(bench, "1:7/100"), walk(bench, other)) == ([seen], ["1:7/100"])


def test_it_learns_nothing_and_asks_for_nothing(bench):
    provide(bench, WIRE)
    assert send(bench, "1:7/100", 77, 78) == ["5:7/200"]
    assert (bench.snapshot().hosts, bench.count("flow_requests", "routed")) == ((), 0)


def test_whole_ports_carry_the_protocols_of_a_link(bench):
    provide(bench, circuit("wire", "1:7", "5:7"))
    links = bench.snapshot().links
    for dst, kind in ((BPDU, 0x26), (LACP, 0x8809), (NEAREST_BRIDGE, ETH_LLDP)):
        assert send(bench, "1:7", 1, dst, eth_type=kind) == ["5:7"]
    bench.run(5)
    assert bench.snapshot().links == links
    assert not [at for at, _ in bench.received if at.port == 7][1:], "it was probed"
    assert walk(bench, "1:7", 1, BFD_RETURNED) == []


def test_an_untagged_end_keeps_lacp_off_a_shared_port(bench):
    provide(bench, circuit("wire", "1:7", "5:7/untagged"))
    assert walk(bench, "1:7", 1, LACP) == []


def test_it_survives_any_two_failures_with_no_controller(bench):
    provide(bench, WIRE, circuit("twin", "1:7/101", "5:7/201"))
    assert route_of(bench, "wire").survives == route_of(bench, "twin").survives == 2
    bench.stop()
    for down in itertools.combinations(bench.links, 2):
        assert works(bench, links_down=down)
        assert walk(bench, "1:7/101", links_down=down) == ["5:7/201"]
    assert works(bench, switches_down=[2, 3])


def test_a_new_policy_a_drain_and_a_restart_lose_nothing(bench):
    provide(bench, WIRE)
    while_it_works(bench)
    provide(bench, replace(WIRE, alpha=3.0))
    assert route_of(bench, "wire").key.policy.alpha == 3
    bench.intend(drains=(Drain(SwitchEnd(2)),))
    bench.run_until(lambda: bench.snapshot().drains[0].clear)
    assert route_of(bench, "wire").primary.switches == (1, 3, 5)
    bench.restart()
    bench.settle()
    assert view(bench, "wire").state == "installed"


@pytest.mark.parametrize("repair_rules", [2000, 25])
def test_a_restart_adopts_them_with_no_write(bench, repair_rules):
    bench.configure(limits=Limits(repair_rules=repair_rules))
    more = [circuit(f"c{n}", f"{n % 4 + 1}:7/{n}", f"5:7/{n}") for n in range(1, 9)]
    provide(bench, *more, circuit("local", "1:8", "1:7/untagged"))
    bench.run(5)
    writes = bench.writes()
    bench.restart()
    bench.run(10)
    assert bench.controller.engine.takeover.is_over
    assert bench.writes() == writes


def test_a_claimed_port_leaves_the_default_segment_and_returns(bench):
    bench.warm_up()
    provide(bench, circuit("wire", "1:1/100", "5:7/200"))
    assert bench.send(2, BROADCAST) == [3, 4, 5]
    assert bench.send(1, BROADCAST) == bench.send(1, 2, vlans=(101,)) == []
    assert 1 not in bench.send(2, 1)
    bench.run(3)
    assert bench.snapshot().switches[0].ports[0].unclaimed == 2
    provide(bench)
    assert bench.send(1, BROADCAST) == [2, 3, 4, 5]
    assert service_rules(bench) == []
    bench.settle()
    checks.assert_nothing_leaked(bench)


def test_an_end_waits_and_says_why(bench):
    bench.disconnect(5)
    bench.add_port(1, 7)
    bench.intend(services=(WIRE,))
    bench.run(2)
    assert view(bench, "wire")[1::2][:2] == ("waiting", "switch 0000000000000005 is not connected")
    bench.connect(5)
    bench.run(1)
    assert view(bench, "wire").problem == "switch 0000000000000005 has no port 7"
    bench.add_port(5, 7)
    bench.settle()
    assert (view(bench, "wire").state, works(bench)) == ("installed", True)
    bench.set_port(PortId(5, 7), carrier=False)
    bench.run(1)
    assert (view(bench, "wire").problem, view(bench, "wire").is_joined) == (
        "port 0000000000000005:7 has no carrier",
        False,
    )
    bench.stop()
    bench.set_port(PortId(5, 7))
    assert works(bench)


def test_an_end_that_turns_out_to_be_a_link_is_not_served(bench):
    link = bench.link(4, 5)
    bench.stop()
    bench.switches[5].wipe()
    bench.add_port(1, 7)
    bench.intents = replace(bench.intents, services=(circuit("wire", "1:7", f"5:{link.b.port}"),))
    bench.restart()
    bench.settle()
    assert "is an end of the link" in view(bench, "wire").problem
    assert walk(bench, "1:7") == []


def test_an_ingress_that_is_off_control_cannot_reach_the_next_tenant(bench):
    provide(bench, WIRE)
    bench.disconnect(1)
    bench.add_port(2, 7)
    bench.intend(services=(circuit("next", "2:7/100", "5:7/200"),))
    bench.run(40)
    assert (walk(bench, "1:7/100"), walk(bench, "2:7/100")) == ([], ["5:7/200"])


def test_a_full_switch_gets_no_end_before_its_filters(bench):
    bench.fill(5, room=8)
    bench.add_port(1, 7)
    bench.add_port(5, 7)
    bench.intend(services=(circuit("wire", "1:7/100", "5:7/untagged"),))
    bench.run(5)
    assert view(bench, "wire").problem == "switch 0000000000000005 has refused a rule, or lost it"
    assert walk(bench, "1:7/100", inner=(9,)) == []
    bench.switches[5].capacity = None
    bench.run_until(lambda: view(bench, "wire").state == "installed")


def test_its_traffic_is_counted(bench):
    provide(bench, WIRE, circuit("local", "2:7", "2:8"))
    for source in ("1:7/100", "1:7/100", "5:7/200", "2:8"):
        send(bench, source)
    bench.run(3)
    assert view(bench, "wire").packets == route_of(bench, "wire").packets == 3
    assert (view(bench, "local").packets, view(bench, "local").bytes) == (1, 100)


def test_a_label_is_not_reused_early_even_if_none_is_left(bench):
    bench.configure(limits=Limits(labels=8))
    provide(bench, WIRE)
    old = set(route_of(bench, "wire").labels)
    for number in range(3):
        bench.intend(services=(circuit(f"next{number}", "1:7/100", "5:7/200"),))
        bench.run(3)
        assert old.isdisjoint(route_of(bench, f"next{number}").labels)
    bench.run_until(lambda: works(bench))
