"""Judging a bench from outside: by the switches' tables, and by where packets really go."""

import copy
import itertools

from ryu_app.engine.compile.pipeline import FLOOD, LABELS
from ryu_app.simulator.trace import Fabric
from tests.ryu_app.bench import BROADCAST
from tests.ryu_app.emulated import EmulatedSwitch


def hops(bench, src, dst, **failures):
    """The ports at which a packet arrives, and where it leaves. Labels play no part."""
    trace = bench.walk(src, dst, **failures)
    return [visit.at for visit in trace.visits], [end for end, _ in trace.delivered]


def assert_no_loops(bench):
    for src, dst in itertools.product(bench.hosts, [*bench.hosts, BROADCAST]):
        assert not bench.walk(src, dst).looped


def assert_nothing_leaked(bench):
    """Every label rule serves a reported route or the one tree; every group and meter, a rule."""
    expected = set()
    for route in bench.snapshot().routes:
        paths = filter(None, (route.primary, route.secondary))
        ends = [end for path in paths for link in path.links for end in link]
        expected |= set(itertools.product(ends, route.labels))
    for dpid, switch in bench.switches.items():
        flood = switch.rules[FLOOD].actions
        tree = [(dpid, action.value) for action in flood if action.kind == "output"]
        expected |= set(itertools.product(tree, [flood[1].value]))
        held = {((dpid, key.match.in_port), key.match.vlan) for key in label_rules(switch)}
        assert held <= expected
        assert switch.groups.keys() == {effect.group for effect in switch.rules.values()} - {None}
        assert switch.meters.keys() == {effect.meter for effect in switch.rules.values()} - {None}


def label_rules(switch):
    return [key for key in switch.rules if key.table == LABELS and key.match.vlan]


def assert_protection_is_true(bench, src, dst, route, *, exactly):
    """Only what a route lists as shared can stop it; and, if `exactly`, each of those does."""
    if route.protection == "down":
        assert not (exactly and bench.reaches(src, dst) and bench.reaches(dst, src))
        return
    assert bench.reaches(src, dst)
    assert bench.reaches(dst, src)

    def survives(**failure):
        return bench.reaches(src, dst, **failure) and bench.reaches(dst, src, **failure)

    fatal = {link for link in bench.links if not survives(links_down=[link])}
    listed = set(route.shared.links)
    if route.key.policy.disjoint == "node":
        transit = bench.switches.keys() - {route.key.src, route.key.dst}
        fatal |= {dpid for dpid in transit if not survives(switches_down=[dpid])}
        listed |= set(route.shared.switches)
    assert fatal == listed if exactly else fatal <= listed
    assert (route.protection == "protected") == (not listed and not route.shared.srlg)


def rebuilt(bench):
    """The same cables and hosts, with empty switches and a new controller."""
    fresh = copy.copy(bench)
    old = bench.fabric
    fresh.fabric = Fabric({}, dict(old.peers), set(old.down), set(old.silent))
    fresh.switches, fresh.controllers, fresh.received = fresh.fabric.switches, [], []
    fresh.watch = None
    for dpid, switch in bench.switches.items():
        twin = fresh.switches[dpid] = EmulatedSwitch(dpid)
        twin.ports, twin.has_failover = dict(switch.ports), switch.has_failover
    fresh.restart()
    fresh.settle()
    return fresh
