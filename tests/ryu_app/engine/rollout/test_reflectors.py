"""The order of writes to a switch that comes back empty, with BFD that notices at once."""

import itertools

import networkx as nx
import pytest

from ryu_app.engine.compile.pipeline import PEER_REFLECTOR, REFLECTOR
from ryu_app.engine.view.frames import BFD_OUTWARD, BFD_PEER, BFD_RETURNED
from ryu_app.openflow import messages as m
from ryu_app.simulator.switch import Packet
from tests.ryu_app import checks
from tests.ryu_app.bench import Bench

ENDS = (1, 3)


class BfdBench(Bench):
    """Each port in `with_bfd` is live exactly while the far switch would return its packets."""

    def __init__(self, graph, ends=lambda link: link):
        super().__init__(graph, start=False)
        self.with_bfd = [end for link in self.links for end in ends(link)]
        self._update_ports()
        self.restart()
        self.run_until(self.has_all_links)
        self.settle()

    def has_all_links(self):
        return [link.state for link in self.snapshot().links] == ["up"] * len(self.links)

    def answer(self, at, address):
        """Where a switch sends a frame to this address, and the address that it then has."""
        verdict = self.switches[at.switch].process(Packet(7, address), at.port, lambda port: True)
        return [(port, packet.eth_dst) for port, packet, _ in verdict.outputs]

    def reboot(self, dpid):
        self.disconnect(dpid)
        self.switches[dpid].wipe()
        self.switches[dpid].writes.clear()
        self._update_ports()

    def is_in_service(self, dpid):
        return any(self.fabric.peers[end].switch == dpid for end in self._live())

    def _live(self):
        return {end for end in self.with_bfd if self.switches[end.switch].ports[end.port].live}

    def _update_ports(self):
        live = self._live()
        for end in self.with_bfd:
            far = self.fabric.peers[end]
            is_returned = self.answer(far, BFD_OUTWARD) == [(far.port, BFD_RETURNED)]
            if is_returned != (end in live):
                self.set_port(end, live=is_returned)
                # Only groups avoid such a port. Frames still cross it.
                self.fabric.down.discard(end)

    def _take(self, switch, wire, xid, message):
        super()._take(switch, wire, xid, message)
        if isinstance(message, (m.AddRule, m.DeleteRule)):
            self._update_ports()

    def walk(self, src, dst):
        idle = set(self.with_bfd) - self._live()
        down, self.fabric.down = self.fabric.down, self.fabric.down | idle
        try:
            return super().walk(src, dst)
        finally:
            self.fabric.down = down


@pytest.fixture
def bench():
    bench = BfdBench(nx.cycle_graph(4))
    bench.warm_up([ENDS])
    bench.settle()
    return bench


@pytest.fixture
def transit(bench):
    return bench.route(*ENDS).primary.switches[1]


def texts(bench, kind):
    return [each.text for each in bench.snapshot().warnings if each.kind == kind]


@pytest.mark.parametrize("ends", [slice(2), slice(1)], ids=["both ends", "one end"])
def test_a_network_that_had_bfd_before_any_rule_converges(ends):
    bench = BfdBench(nx.cycle_graph(4), lambda link: link[ends])
    bench.warm_up()
    assert bench.snapshot().warnings == ()


def test_the_reflectors_follow_every_label_that_the_neighbours_still_send(bench, transit):
    before = set(bench.switches[transit].rules)
    # With the ends off control, their route stays as it is.
    for dpid in ENDS:
        bench.disconnect(dpid)
    bench.reboot(transit)
    with bench.delivering([ENDS], flooding=False):
        bench.connect(transit)
        bench.run_until(lambda: bench.is_in_service(transit))
    writes = bench.switches[transit].writes
    added = [each.selector for each in writes if isinstance(each, m.AddRule)]
    assert set(added[-2:]) == {REFLECTOR.selector(), PEER_REFLECTOR.selector()}
    assert set(added) >= before
    assert transit in [visit.at.switch for visit in bench.walk(*ENDS).visits]


@pytest.mark.parametrize("gap", [0, 8])
@pytest.mark.parametrize("order", list(itertools.permutations(range(1, 5))), ids=str)
def test_a_new_controller_lets_it_in_without_loss_in_any_order(bench, transit, order, gap):
    bench.stop()
    bench.reboot(transit)
    with bench.delivering([ENDS], flooding=False):
        bench.restart(connect=[])
        for dpid in order:
            bench.connect(dpid)
            bench.run(gap)
        bench.run_until(bench.has_all_links, seconds=30)
        bench.settle()
    assert bench.snapshot().warnings == ()


def test_it_stays_out_while_a_neighbour_that_holds_old_labels_has_not_connected(bench, transit):
    bench.stop()
    bench.reboot(transit)
    bench.restart(connect=set(bench.switches) - {ENDS[0]})
    bench.run(60)
    assert not bench.is_in_service(transit)
    (text,) = texts(bench, "port_not_live")
    assert f"keeps switch {bench.settings.name_of(transit)} out of service" in text
    assert texts(bench, "port_one_way") == texts(bench, "port_unexplained") == []


def test_it_stays_out_while_its_table_refuses_a_label_and_its_links_say_so(bench, transit):
    for dpid in ENDS:
        bench.disconnect(dpid)
    bench.reboot(transit)
    switch = bench.switches[transit]
    accept = switch.write
    switch.write = lambda message: (
        (5, 1)
        if isinstance(message, m.AddRule) and message.selector.match.vlan in range(1, 4094)
        else accept(message)
    )
    with bench.delivering([ENDS], flooding=False):
        bench.connect(transit)
        bench.run(40)
        assert not bench.is_in_service(transit)
        switch.write = accept
        bench.run_until(lambda: bench.is_in_service(transit))


def test_a_link_that_is_down_for_want_of_the_reflector_names_the_switch(bench, transit):
    bench.reboot(transit)
    bench.run(5)
    assert ["is connected" in text for text in texts(bench, "link_down")] == [True, True]
    # A new port must get its role first, which keeps the switch waiting for a moment.
    bench.add_port(transit)
    bench.connect(transit)
    bench.pump()
    named = f"keeps switch {bench.settings.name_of(transit)} out of service"
    bench.run_until(lambda: [named in text for text in texts(bench, "link_down")] == [True, True])
    bench.run_until(bench.has_all_links)


def test_a_restart_leaves_the_reflectors_in_place(bench):
    writes = bench.writes()
    bench.restart()
    bench.settle()
    assert bench.writes() == writes
    assert all(map(bench.is_in_service, bench.switches))


def test_a_peer_s_packets_are_returned_on_links_only(bench):
    end, host = bench.links[0].a, bench.hosts[1]
    assert bench.answer(end, BFD_PEER) == [(end.port, BFD_PEER)]
    assert bench.send(1, BFD_PEER) == bench.send(1, BFD_RETURNED) == []
    assert bench.answer(host.at, BFD_OUTWARD) == [(host.at.port, BFD_RETURNED)]


@pytest.mark.parametrize("has_labels", [True, False], ids=["all else", "a few labels"])
def test_a_new_controller_lets_in_a_switch_that_has_rules_but_no_reflector(has_labels):
    bench = BfdBench(nx.cycle_graph(4))
    bench.warm_up()
    bench.settle()
    bench.stop()
    switch = bench.switches[2]
    for selector in [REFLECTOR.selector(), *([] if has_labels else checks.label_rules(switch)[2:])]:
        switch.write(m.DeleteRule(selector))
    bench._update_ports()
    with bench.delivering([ENDS], flooding=False):
        bench.restart()
        assert bench.run_until(lambda: bench.is_in_service(2)) < 10
        bench.settle()
    bench.warm_up()
