"""Judging a bench from outside: by the switches' tables, and by where packets really go."""

import copy
import itertools

from ryu_app.engine.compile.pipeline import BYPASS, FLOOD, LABEL, MERGED, MULTICAST, REPAIR
from ryu_app.openflow.rules import IN_PORT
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
    """Every label rule serves a reported route or tree; every group and meter, a rule."""
    expected = set()
    for route in bench.snapshot().routes:
        paths = filter(None, (route.primary, route.secondary))
        ends = [end for path in paths for link in path.links for end in link]
        expected |= set(itertools.product(ends, route.labels))
    for view in bench.snapshot().services:
        flood = MULTICAST.of(view.service.key.id).selector()
        labels = {
            s.rules[flood].actions[0].value for s in bench.switches.values() if flood in s.rules
        }
        expected |= set(itertools.product((end for link in view.tree for end in link), labels))
    for dpid, switch in bench.switches.items():
        flood = switch.rules[FLOOD]
        label = flood.actions[1].value
        tree = [(dpid, port) for port, its in _exits(switch, flood, None, None) if its == label]
        expected |= set(itertools.product(tree, [label]))
        held = {((dpid, key.match.in_port), key.match.vlan) for key in label_rules(switch)}
        assert held <= expected
        assert switch.groups.keys() == {k for each in switch.rules.values() for k in each.groups()}
        assert switch.meters.keys() == {effect.meter for effect in switch.rules.values()} - {None}
    assert backup_steps(bench, REPAIR) == _repairs_of_routes(bench)
    assert backup_steps(bench, MERGED) == _steps_of_merged_routes(bench)
    # A bypass waits for a switch that refuses groups to take the one that leads to it.
    if all(switch.has_failover for switch in bench.switches.values()):
        assert not backup_steps(bench, BYPASS) - _led_to(bench)


def _repairs_of_routes(bench):
    """By the engine's own lists, since a route may have no ingress rule to lead to some."""
    routes = bench.controller.engine.routes.by_key.values()
    used = [route.current.base or route.current for route in routes if route.current]
    firsts = [each for one in used for it in one.backups.values() for each in it.steps.values()]
    todo, steps = list(itertools.chain(*firsts)), set()
    while todo:
        if (step := todo.pop()) not in steps:
            steps.add(step)
            todo += step.onward
    return {(step.hop[1], step.exit[1]) for step in steps if step.batch}


def _steps_of_merged_routes(bench):
    routes = bench.controller.engine.routes.by_key.values()
    used = [(route.current.base or route.current).merged for route in routes if route.current]
    return {(step.key[0], step.label) for each in filter(None, used) for step in each.steps}


def backup_steps(bench, kind):
    """The port and label of each rule of a repair, a bypass or a merged route."""
    return {
        ((dpid, port), label)
        for dpid, switch in bench.switches.items()
        for port, label in kind.read(switch.rules)
    }


def _led_to(bench):
    """Each port and label that some rule sends to."""
    return {
        (bench.fabric.peers.get((dpid, port)), label)
        for dpid, switch in bench.switches.items()
        for key, effect in switch.rules.items()
        for port, label in _exits(switch, effect, *key.match[:2])
    }


def _exits(switch, effect, in_port, label):
    for kind, value in (*effect.actions, ("group", effect.group)):
        if kind == "set_vlan":
            label = value
        elif kind == "output":
            yield in_port if value == IN_PORT else value, label
        elif kind == "group":
            yield from ((each.watch, each.label or label) for each in switch.groups.get(value, ()))


def label_rules(switch):
    """Those of routes and trees, without their repairs and bypasses."""
    return [LABEL.selector(*each) for each in LABEL.read(switch.rules)]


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
