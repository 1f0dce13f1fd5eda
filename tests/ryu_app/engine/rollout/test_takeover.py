import networkx as nx
import pytest

from ryu_app.domain.intents import DeclaredFlow, SwitchEnd, Traffic
from ryu_app.domain.settings import Policy, Timers
from tests.ryu_app import checks
from tests.ryu_app.bench import Bench


@pytest.fixture(params=[nx.cycle_graph(5), nx.lollipop_graph(4, 2)], ids=["ring", "lollipop"])
def bench(request):
    bench = Bench(request.param, timers=Timers(audit_interval=2, flow_idle=30))
    bench.warm_up()
    traffic = Traffic(SwitchEnd(1), SwitchEnd(3), protocol=17)
    bench.intend(flows=(DeclaredFlow("voice", traffic, alpha=2),))
    bench.settle()
    return bench


def test_a_restart_on_an_unchanged_network_writes_nothing(bench):
    before, writes = bench.snapshot(), bench.writes()
    bench.restart()
    bench.settle()
    after = bench.snapshot()
    assert bench.writes() == writes
    assert {r.key: r.labels for r in after.routes} == {r.key: r.labels for r in before.routes}
    assert (after.flows, len(after.hosts)) == (before.flows, len(before.hosts))
    assert after.declared[0].state == "installed"


def test_a_restart_with_other_settings_moves_the_traffic_and_sweeps_the_rest(bench):
    bench.configure(policy=Policy(disjoint="edge"))
    bench.pump_once()  # it dies halfway through that change
    with bench.delivering():
        bench.intend(flows=())
        bench.restart()
        bench.settle()
        bench.run(2)
    checks.assert_nothing_leaked(bench)
    assert [switch.errors for switch in bench.switches.values() if switch.errors] == []


def test_a_link_that_failed_meanwhile_is_routed_around(bench):
    bench.stop()
    bench.cut(bench.link(1, 2))
    with bench.delivering(flooding=False):
        bench.restart()
        bench.settle()
        bench.run(2)
    checks.assert_nothing_leaked(bench)
    for route in bench.snapshot().routes:
        checks.assert_protection_is_true(bench, *route.key[:2], route, exactly=True)


def test_switches_that_come_back_one_by_one_lose_nothing(bench):
    writes = bench.writes()
    with bench.delivering():
        bench.restart(connect=[])
        for dpid in bench.switches:
            bench.run(1.5)
            assert not bench.snapshot().ready
            bench.connect(dpid)
        bench.settle()
    assert bench.writes() == writes


def test_traffic_of_a_switch_that_stays_away_runs_on(bench):
    with bench.delivering(flooding=False):
        bench.restart(connect=bench.switches.keys() - {2})
        for _ in range(50):
            for src in bench.hosts:
                for dst in bench.hosts.keys() - {src}:
                    assert bench.send(src, dst) == [dst]
            bench.run(2)
        assert bench.snapshot().ready
        bench.connect(2)
        bench.settle()
        bench.run(2)
    checks.assert_nothing_leaked(bench)


def test_a_full_table_at_takeover_harms_no_inherited_flow(bench):
    bench.stop()
    bench.cut(bench.link(1, 2))
    for switch in bench.switches.values():
        bench.fill(switch.dpid)
    with bench.delivering(flooding=False):
        bench.restart()
        bench.run(20)
    assert bench.count("route_refusals", "switch")
