"""Nothing is wrong in silence: a trouble is one warning and one event, and goes with its cause."""

import networkx as nx
import pytest

from ryu_app.domain.ids import LOCAL_PORT, PortId
from ryu_app.domain.settings import LinkSelector, LinkSettings, SwitchSettings
from ryu_app.engine.compile import pipeline
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import CONTROLLER, ETH_LLDP, Match, Selector, forward
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST, Bench


@pytest.fixture
def bench():
    bench = Bench(nx.cycle_graph(4))
    bench.warm_up()
    bench.settle()
    assert bench.snapshot().warnings == ()
    return bench


def the_warning(bench, kind):
    (warning,) = bench.snapshot().warnings
    events = [event.text for event in bench.snapshot().events if event.kind == kind]
    assert (warning.kind, len(events)) == (kind, 1)
    return warning


def describe(bench, end, **changes):
    switch = bench.switches[end.switch]
    switch.ports[end.port] = switch.ports[end.port]._replace(**changes)
    switch.tell(m.PortStatus(switch.ports[end.port]))


def test_a_port_with_a_carrier_that_is_not_live_is_named_and_served_once_it_is_pinned(bench):
    at = bench.hosts[1].at
    describe(bench, at, live=False)
    bench.run(5)
    warning = the_warning(bench, "port_not_live")
    assert (warning[1:3], "bfd --off" in warning.text) == (at, True)
    describe(bench, at, carrier=False)
    bench.configure(switches={1: SwitchSettings(edge_ports=frozenset([1]))})
    bench.run(1)
    bench.warm_up()
    assert bench.snapshot().warnings == ()


def test_a_host_on_the_bridge_s_own_port_is_served(bench):
    bench.add_host(9, 1, LOCAL_PORT)
    bench.run(0.1)
    bench.warm_up([(9, 3)])


@pytest.mark.parametrize("uplinks", [3, 4])
def test_more_than_two_switches_on_one_wire_give_one_warning_and_no_churn(bench, uplinks):
    ends = [bench.add_port(dpid) for dpid in range(1, uplinks + 1)]
    bench.add_bridge(*ends, passes=lambda packet: packet.eth_type == ETH_LLDP)
    bench.run(5)
    events, writes = bench.snapshot().events, bench.writes()
    bench.run(60)
    assert (bench.snapshot().events, bench.writes()) == (events, writes)
    warning = the_warning(bench, "shared_wire")
    assert {PortId(*warning[1:3]), *warning.others} == set(ends)


def test_a_host_behind_a_bridge_that_passes_for_a_link_is_named(bench):
    for _ in range(3):
        bench.inject(bench.link(1, 2).a, Packet(0x020000000099, BROADCAST))
        bench.run(1)
    assert "02:00:00:00:00:99" in the_warning(bench, "host_on_link").text


def test_a_link_that_delivers_is_up_though_it_loses_every_probe(bench):
    link = bench.link(1, 2)
    bench.drops = lambda end, frame: end == link.a
    for _ in range(200):
        for _ in range(5):
            bench.inject(bench.hosts[1].at, bench.packet(1, 2))
        bench.run(0.1)
    assert bench.snapshot().warnings == ()
    bench.run(4)
    assert "probes are lost" in the_warning(bench, "link_down").text


@pytest.mark.parametrize("vlans", [(), (900,)])
def test_a_stranger_s_frames_do_not_keep_a_dead_link_up(bench, vlans):
    link = bench.link(1, 2)
    bench.fabric.silent.update(link)
    for _ in range(80):
        for end in link * 5:
            bench.inject(end, bench.packet(3, 2, vlans=vlans))
        bench.run(0.1)
    assert link not in [each.link for each in bench.snapshot().links if each.state == "up"]
    assert link not in bench.route(1, 2).primary.links


def test_a_link_that_drops_full_size_frames_is_named_until_the_hosts_mtu_fits(bench):
    link = bench.link(1, 2)
    bench.drops = lambda end, frame: end in link and len(frame) > 1514
    bench.run(15)
    warning = the_warning(bench, "link_mtu")
    assert (warning[1:3], warning.others) == (link.a, (link.b,))
    assert "full-size" in bench.route(1, 2).problem
    bench.configure(mtu=1496)
    bench.run(6)
    assert (bench.snapshot().warnings, bench.route(1, 2).problem) == ((), None)


def test_a_link_with_no_speed_is_named_until_it_has_a_capacity(bench):
    link = bench.link(1, 2)
    for end in (end for each in bench.links if each != link for end in each):
        describe(bench, end, kbps=10_000_000)
    bench.pump()
    bench.configure(link_cost="inverse-bandwidth")
    bench.run(1)
    assert "links.capacity" in the_warning(bench, "link_speed").text
    bench.configure(links=(LinkSettings(LinkSelector(1, 2), capacity=25_000),))
    bench.settle()
    assert (bench.snapshot().warnings, bench.route(1, 2).primary.length) == ((), 4)


def test_a_tunnel_is_named_until_it_is_said_to_have_bfd(bench):
    describe(bench, bench.link(1, 2).a, has_medium=False)
    bench.run(1)
    the_warning(bench, "link_without_carrier")
    bench.configure(links=(LinkSettings(LinkSelector(1, 2), bfd=True),))
    bench.run(1)
    assert bench.snapshot().warnings == ()


def add_foreign(bench, selector):
    for switch in bench.switches.values():
        switch.rules[selector] = forward(CONTROLLER)
        switch.foreign.add(selector)


def test_links_are_found_through_another_application_s_lldp_rule():
    bench = Bench(nx.path_graph(2), start=False)
    add_foreign(bench, Selector(0, 65535, Match(eth_dst=0x0180C200000E, eth_type=ETH_LLDP)))
    bench.restart()
    bench.settle()
    bench.warm_up()
    bench.run(20)
    warnings = bench.snapshot().warnings
    assert [(each.kind, "65535" in each.text) for each in warnings] == [("foreign_rules", True)] * 2


def test_another_s_table_miss_rule_stays_and_a_rule_that_must_be_replaced_is_logged():
    bench = Bench(nx.path_graph(2), start=False)
    miss = Selector(0, 0, Match())
    add_foreign(bench, miss)
    add_foreign(bench, pipeline.PROBE.selector())
    bench.restart()
    bench.settle()
    assert [switch.foreign for switch in bench.switches.values()] == [{miss}] * 2
    logged = [each.text for each in bench.snapshot().events if each.kind == "rule_replaced"]
    assert [("priority 200" in text) for text in logged] == [True] * 2
    assert bench.snapshot().warnings == ()


def test_a_flood_meter_that_drops_is_a_storm(bench):
    switch, at = bench.switches[1], bench.hosts[1].at
    switch.meter_drops[switch.rules[pipeline.EDGE_FLOOD.selector(at.port)].meter] = 5
    bench.run(20)
    assert the_warning(bench, "storm")[1:3] == at
    bench.run(61)
    assert bench.snapshot().warnings == ()


def test_a_full_table_that_keeps_a_port_from_being_served_is_named_until_there_is_room(bench):
    bench.fill(1)
    bench.add_host(9, 1)
    bench.run(50)
    assert {each.kind for each in bench.snapshot().warnings} == {"rules_refused", "repair_limit"}
    bench.switches[1].capacity = None
    bench.run_until(lambda: bench.snapshot().warnings == (), seconds=700)


def test_an_error_about_another_application_s_message_is_not_ours(bench):
    bench.switches[1].tell(m.Error(0xDEADBEEF, 5, 1))
    bench.pump()
    assert bench.count("openflow_errors", "other") == 0


def test_a_counter_that_a_switch_lacks_counts_nothing_and_expires_nothing(bench):
    switch = bench.switches[1]
    read = switch._read
    switch._read = lambda xid, subject, table: [
        each._replace(rules=[(*rule[:2], m.UNKNOWN, m.UNKNOWN) for rule in each.rules])
        if subject == "rules"
        else each
        for each in read(xid, subject, table)
    ]
    bench.run(400)
    assert (bench.reaches(1, 3), bench.route(1, 3).bytes < 1000) == (True, True)
