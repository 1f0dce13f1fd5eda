"""Switches that forward with no control connection, and changes that the controller cannot see.

Each test looks while the connection is still down. That something does not happen cannot be
waited for, so traffic runs for longer than the controller takes to act, and must all arrive.
"""

from contextlib import contextmanager

import networkx as nx
import pytest

from mininet_scenarios.deliveries import Delivery, trace, undelivered
from mininet_scenarios.equipment import disconnect
from mininet_scenarios.flooding import flood_faults
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import QUICK, eventually, is_connected, link_state, undisturbed

pytestmark = pytest.mark.lab

TIMERS = {**QUICK, "takeover": 2, "linger": 0.3}
TIME_TO_ACT = 300  # packets, at 100 a second: longer than a takeover and a linger together


@contextmanager
def warm_lab(topology):
    with Lab(topology, config={"timers": TIMERS}) as lab:
        lab.warm_up(lab.pairs())
        yield lab
        assert "Traceback" not in lab.controller.log


def take_off_control(lab, switch):
    switch.disconnect()
    wait_for(lambda: not is_connected(lab, switch.id), f"{switch} to be missed")


def restart_without(lab, *away):
    lab.controller.stop()
    disconnect(away)
    lab.controller.start()
    present = [switch for switch in lab.switches if switch not in away]
    wait_for(lambda: all(is_connected(lab, each.id) for each in present), "the other switches")


def remove(lab, link):
    """Delete both ports, as opposed to taking their carrier."""
    for port in link.ports:
        run("ovs-vsctl", "del-port", port.interface)
        port.switch.links.remove(link)
    lab.mininet.delLinkBetween(link.a.switch.node, link.b.switch.node)
    lab.links.remove(link)


def broadcasts(lab, src):
    return [Delivery(src, dst, broadcast=True) for dst in lab.hosts if dst is not src]


def places(lab):
    hosts = lab.controller.api("hosts")["hosts"]
    return {each["mac"]: (each["switch"], each["port"]) for each in hosts}


def true_places(lab):
    return {host.mac: (host.switch.id, host.port.number) for host in lab.hosts}


def test_a_port_recabled_from_a_link_to_a_host_while_the_controller_is_stopped_is_served():
    with warm_lab("ring:4") as lab:
        link = lab.link("s1", "s2")
        lab.controller.stop()
        remove(lab, link)
        host = lab.add_host(link.a.switch, port=link.a.number, quiet=True)
        lab.controller.start()
        assert undelivered(lab, broadcasts(lab, host)) == []
        assert unreachable(both_ways([(host, lab.host("s3"))])) == []
        eventually(lambda: places(lab), true_places(lab))
        lab.settle()
        assert flood_faults(lab, lab.host("s3")) == []


def test_a_flap_does_not_turn_the_link_to_a_switch_that_is_away_into_a_host_port():
    with warm_lab("ring:4") as lab:
        away, link = lab.host("s4"), lab.link("s1", "s4")
        pairs = [(host, away) for host in lab.hosts if host is not away]
        restart_without(lab, away.switch)
        with undisturbed(*pairs) as stream:
            stream.wait(TIME_TO_ACT)
        for change, is_live in ((link.cut, False), (link.repair, True)):
            change()
            wait_for(lambda is_live=is_live: link.live == is_live, "the switches to see it")
        assert unreachable(both_ways(pairs)) == []
        with undisturbed(*pairs) as stream:
            stream.wait(TIME_TO_ACT)
        assert places(lab).items() <= true_places(lab).items()


def test_a_route_outlives_a_port_of_its_secondary_while_an_end_is_off_control():
    with warm_lab("ring:5") as lab:
        ends = lab.host("s1"), lab.host("s3")
        link = lab.link("s1", "s5")
        assert link in lab.route(*ends).secondary.links
        take_off_control(lab, ends[1].switch)
        with undisturbed(ends) as stream:
            remove(lab, link)
            wait_for(lambda: link_state(lab, link) != "up", "the link to be missed")
            stream.wait(TIME_TO_ACT)
        ids = [lab.switch(name).id for name in ("s1", "s2", "s3")]
        routes = lab.controller.api("routes")["routes"]
        (route,) = (each for each in routes if [each["src"], each["dst"]] == ids[::2])
        assert route["primary"]["switches"] == ids
        assert (route["protection"], route["verified"]) == ("unprotected", False)


def triangle_with_a_tail():
    return nx.Graph(["ab", "bc", "ca", "cd", "de"])


def test_floods_still_reach_a_switch_that_is_off_control_and_what_lies_behind_it():
    with warm_lab(triangle_with_a_tail()) as lab:
        a, b, c, _, e = map(lab.host, "abcde")
        to_b = Delivery(a, b, broadcast=True)
        branch = trace(lab, [to_b])[to_b]
        in_tree = next(link for link in lab.links if link in branch)
        take_off_control(lab, lab.switch("d"))
        in_tree.cut()
        assert undelivered(lab, [to_b]) == []
        with undisturbed((c, e)) as stream:
            stream.wait(TIME_TO_ACT)
        assert undelivered(lab, [each for src in lab.hosts for each in broadcasts(lab, src)]) == []
        # A bypass may share a link with the tree, so that two copies cross it.
        assert [each for each in flood_faults(lab, a) if "crossed" not in each] == []


def test_broadcasts_still_reach_a_switch_that_is_away_after_a_restart():
    with warm_lab("ring:5") as lab:
        near, away = lab.host("s1"), lab.host("s5")
        restart_without(lab, away.switch)
        with undisturbed((near, away)) as stream:
            stream.wait(TIME_TO_ACT)
        assert undelivered(lab, broadcasts(lab, near) + broadcasts(lab, away)) == []
        assert flood_faults(lab, near) == []


def test_a_drain_is_not_clear_while_switches_that_are_away_send_traffic_across_it():
    def is_clear():
        (drain,) = lab.controller.api("drains")["drains"]
        return drain["clear"]

    with warm_lab("ring:4") as lab:
        ends, link = (lab.host("s1"), lab.host("s2")), lab.link("s1", "s2")
        for switch in lab.switches:
            take_off_control(lab, switch)
        lab.controller.api("drains", "POST", {"link": ["s1", "s2"], "force": True})
        assert not is_clear()
        restart_without(lab, *lab.switches)
        with undisturbed(ends) as stream:
            for packets in (1, TIME_TO_ACT):
                stream.wait(packets)
                assert lab.links_taken(*ends) == [link]
                assert not is_clear()
            lab.connect()
            wait_for(is_clear, "the drain to clear")
            assert link not in lab.links_taken(*ends) + lab.links_taken(*ends[::-1])
