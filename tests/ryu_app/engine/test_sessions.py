import networkx as nx
import pytest

from ryu_app.domain.intents import Intents
from tests.ryu_app import checks
from tests.ryu_app.bench import KEY, Bench
from tests.ryu_app.emulated import IS_SLAVE, EmulatedSwitch


@pytest.fixture
def bench():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    bench.settle()
    return bench


def connected(bench):
    return [switch.dpid for switch in bench.snapshot().switches if switch.connected]


def test_a_late_close_does_not_remove_the_new_connection(bench):
    (old,) = bench.switches[2].wires
    old.stalled = True
    new = bench.connect(2)
    bench.run(3)
    bench.controller.disconnected(old.number, bench.now)
    bench.run(3)
    assert (bench.switches[2].wires, connected(bench)) == ([new], [1, 2, 3, 4])


def test_a_second_switch_does_not_replace_a_healthy_one(bench):
    wires = list(bench.switches[2].wires)
    impostor = bench.switches["impostor"] = EmulatedSwitch(2)
    bench.connect(2, switch=impostor)
    bench.run(5)
    assert (bench.switches[2].wires, impostor.wires, impostor.writes) == (wires, [], [])
    assert bench.count("connections_closed", "duplicate") == 1


def test_only_allowed_switches_are_driven(bench):
    bench.configure(allowed_switches=frozenset([1, 2, 3]))
    bench.pump()
    bench.connect(4)
    bench.pump()
    assert (bench.switches[4].wires, connected(bench)) == ([], [1, 2, 3])
    assert bench.count("connections_closed", "not_allowed") == 2


def test_a_switch_that_stops_answering_is_closed_and_the_others_carry_on(bench):
    bench.switches[2].wires[0].stalled = True
    bench.run(12)
    assert (connected(bench), bench.count("connections_closed", "unresponsive")) == ([1, 3, 4], 1)


def test_a_switch_without_its_control_channel_keeps_its_traffic(bench):
    writes = bench.writes()
    bench.disconnect(2)
    for _ in range(8):
        bench.run(100)
        bench.warm_up()
    assert {route.protection for route in bench.snapshot().routes} == {"protected"}
    bench.connect(2)
    bench.settle()
    assert bench.writes() == writes


def test_a_switch_that_dies_with_its_carrier_up_is_routed_around_and_at_last_forgotten(bench):
    _, transit, _ = bench.route(1, 3).primary.switches
    bench.disconnect(transit)
    bench.fabric.silent.update(bench.link(1, transit) + bench.link(transit, 3))
    assert not bench.reaches(1, 3)
    assert bench.run_until(lambda: bench.reaches(1, 3) and bench.reaches(3, 1)) < 3
    assert bench.route(1, transit).protection == "down"
    bench.run(610)
    del bench.switches[transit]
    assert [switch.dpid for switch in bench.snapshot().switches] == list(bench.switches)
    checks.assert_nothing_leaked(bench)


def test_recovering_from_an_internal_fault_writes_nothing(bench):
    writes = bench.writes()
    bench.controller.start_over()
    bench.settle()
    assert (bench.writes(), len(bench.snapshot().routes)) == (writes, 6)


def test_a_standby_writes_nothing_and_takes_over_without_loss(bench):
    leader, standby = bench.controller, bench.add_controller()
    leader.lead(KEY, Intents(), 5)
    standby.follow(5)
    writes = bench.writes()
    bench.settle()
    assert [wire.role for wire in bench.switches[1].wires] == ["master", "slave"]
    standby.lead(KEY, Intents(), 6)
    bench.controller = standby
    bench.settle()
    assert (bench.writes(), len(bench.snapshot().routes)) == (writes, 6)
    assert (bench.deposed, leader.engine) == ([(leader, 6)], None)


def test_a_deposed_leader_changes_nothing_even_on_a_new_connection(bench):
    old = bench.controller
    old.lead(KEY, Intents(), 5)
    bench.settle()
    bench.controllers.remove(old)  # paused
    bench.controller = bench.add_controller()
    bench.controller.lead(KEY, Intents(), 6)
    bench.settle()
    writes = bench.writes()
    bench.controllers.append(old)
    old.configure(type(bench.settings)(link_cost="inverse-bandwidth"), bench.now)
    bench.run(3)
    assert IS_SLAVE in bench.switches[1].errors
    old.lead(KEY, Intents(), 5)
    bench.run(3)
    assert (bench.writes(), bench.deposed) == (writes, [(old, 6), (old, 6)])
    assert bench.snapshot().ready
