"""A bench that holds the controller to its two invariants while faults are under way.

1. Status is never better than the truth (`check_status`).
2. The controller's own writes never stop a delivery (checked at every write).

The truth is where packets go by the switches' tables. A fault excuses the controller only while
it is *unseen*: until some switch that could report it has been answering for long enough.
"""

import itertools
import math
from dataclasses import replace

import networkx as nx

from ryu_app.domain.ids import Link
from ryu_app.engine.compile.pipeline import (
    BYPASS,
    DELIVERY,
    FLOOD,
    LABELS,
    PORTS,
    SERVICE_DELIVERY,
    is_ingress,
    label_selector,
    role_in,
)
from ryu_app.engine.sessions import TICK
from ryu_app.engine.sync.channel import Send
from ryu_app.openflow import messages as m
from ryu_app.openflow.rules import ETH_LLDP, IN_PORT, TAGGED, UNTAGGED
from ryu_app.web import views
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.emulated import WRITES

PROBING = 3.0  # seconds for probes to find a silent link, or for a heartbeat to be missed
UDP = 17  # what the declared flows of these tests match


class WatchedBench(Bench):
    def __init__(self, graph, **settings):
        self.watching = False
        self.service = None  # the key of the circuit or segment that all hosts are in, if any
        self.unseen = {}  # a link or a switch's tables, with the seconds of watching still needed
        self.mute_for = {}  # by switch, since it last answered
        self.moved = set()  # hosts
        self.sent_at = {}  # by pair of hosts
        self._excuses = {}  # by message, what was unseen as it was sent
        self._walks = {}
        self._inherited = {}
        self._wires = {}
        self._survival = {}
        self._missed = {}  # by switch, the drains whose writes could not reach it
        super().__init__(graph, **settings)

    # What the test reports

    def changed(self, what):
        """A link has failed or returned, or a switch's tables were changed behind our back."""
        self.unseen[what] = PROBING if isinstance(what, Link) else math.inf
        self._walks.clear()

    def move_host(self, number, dpid):
        self.add_host(number, dpid, 100 + next(self._numbers))
        self.moved.add(number)
        self.sent_at = {pair: at for pair, at in self.sent_at.items() if number != pair[0]}
        self._walks.clear()

    def talk(self, src, dst):
        if self.hosts[src].at.switch not in self.unseen:  # or no rule may be there to count it
            self.sent_at[src, dst] = self.now
        for protocol in (None, UDP):
            self.inject(self.hosts[src].at, self.packet(src, dst, ip_proto=protocol))

    def restart(self, connect=None):
        self._inherited = {dpid: dict(switch.rules) for dpid, switch in self.switches.items()}
        super().restart(connect)

    def answers(self, dpid):
        wires = self.switches[dpid].wires
        return bool(wires) and not any(wire.stalled for wire in wires)

    def has_link_between_edge_ports(self):
        """A link that was silent when probed is taken for two hosts, until a probe crosses.

        Or for one, if it loses that end's probes and the other switch was off control.
        """

        def is_edge(end):
            return role_in(self.switches[end.switch].rules, end.port) == "edge"

        return any(
            is_edge(near)
            and (is_edge(far) or near in self.fabric.silent)
            and not self.fabric.silent.issuperset(link)
            for link in self.links
            for near, far in (link, link[::-1])
        )

    def tick(self):
        for dpid in self.switches:
            missed = self._missed.get(dpid, ()) if self.mute_for.get(dpid) else ()
            self._missed[dpid] = () if self.answers(dpid) else (*{*missed, *self.intents.drains},)
            if self.mute_for.get(dpid) or dpid in self.unseen or self._is_new(dpid):
                # Probes count anew once a switch is back, as those before may have met no rule.
                its = [k for k in self.links if k in self.unseen and dpid in _switches_of(k)]
                self.unseen.update(dict.fromkeys(its if self.answers(dpid) else (), PROBING))
            self.mute_for[dpid] = 0 if self.answers(dpid) else self.mute_for.get(dpid, 0) + TICK
        for what in list(self.unseen):
            if any(map(self.answers, self._witnesses(what))):
                if isinstance(what, Link) and self.fabric.down.issuperset(what):
                    self.unseen[what] = 0
                elif not (isinstance(what, Link) and any(map(self._hangs, _switches_of(what)))):
                    self.unseen[what] -= TICK
                if self.unseen[what] <= 0:
                    del self.unseen[what]
        super().tick()

    def _hangs(self, dpid):
        """Its connection is dead, and the controller has yet to notice."""
        return bool(self.switches[dpid].wires) and not self.answers(dpid)

    def _is_new(self, dpid):
        wires = [wire.number for wire in self.switches[dpid].wires]
        was, self._wires[dpid] = self._wires.get(dpid), wires
        return was != wires

    # Invariant 1

    def check_status(self):
        view = self.snapshot()
        routes = {route.key: route for route in view.routes}
        for src, dst in itertools.permutations(self.hosts, 2):
            ends = sorted(self.hosts[number].at.switch for number in (src, dst))
            if route := routes.get((*ends, self.settings.policy, self.service, None)):
                self._check_route(route, (src, dst, None))
            for declared in view.declared:
                route = routes.get(declared.route)
                is_its = declared.flow.traffic.src.mac == self.hosts[src].mac
                if declared.state == "installed" and is_its and list(route.key[:2]) == ends:
                    self._check_route(route, (src, dst, UDP))
        if self.service and not self.unseen:
            self._check_service(view)
        for drain in (each.drain for each in view.drains if each.clear):
            for key in self._keys():
                carrying = self._crossed(replace(self._walk(key), lost=[]))
                assert not any(map(drain.covers, carrying)), (drain, key)

    def _check_service(self, view):
        """With all faults seen, a circuit that is up delivers, and an installed segment floods."""
        for shown in views.services(view.services, view):
            is_up = (
                shown["protection"] != "down" if "route" in shown else shown["state"] == "installed"
            )
            for key in self._keys() if is_up and shown["verified"] else ():
                walk = self._walk(key)
                if key[1] == BROADCAST and not walk.to_controller:
                    assert self._reached(key, walk) == self.hosts.keys() - {key[0]}, (key, shown)

    def _check_route(self, route, key):
        walk = self._walk(key)
        if route.protection == "down" or not self._rides(route, key, walk):
            return
        self._check_survival(route, key)
        failures = [{}]
        if route.protection == "protected":
            failures += [{"links_down": [link]} for link in self._crossed(walk)]
            if route.key.policy.disjoint == "node":
                transit = {visit.at.switch for visit in walk.visits} - set(route.key[:2])
                failures += [{"switches_down": [dpid]} for dpid in transit]
        for failure in failures:
            after = self._trace(key, self.fabric, **failure)
            if self._egress(after) in route.key[:2]:
                continue
            causes = self._visited(after, self.unseen)
            causes += [link for link in self._crossed(after) if link in self.unseen]
            for faults in [] if causes else [self.unseen, *([each] for each in self.unseen)]:
                mended = self._trace(key, self._without(faults), **failure)
                causes += self._visited(mended, self.unseen)
                if self._egress(mended) in route.key[:2]:
                    causes += [link for link in self._crossed(mended) if link in faults]
            causes = causes or self._removed_unseen(route)
            assert causes, f"{key} is lost with {failure}, yet the status is {route}"
            if all(self._is_out_of_sight(cause) for cause in causes):
                assert not route.verified, f"{causes} cannot be seen: {route}"

    def _check_survival(self, route, key):
        """With all faults seen, `survives` failures at once stop it only where no path is left."""
        if self.unseen or not route.survives or not route.verified:
            return
        state = (self.writes(), {*self.fabric.down}, {*self.fabric.silent}, self.intents.drains)
        if self._survival.get(key) == (checked := (route.survives, state)):
            return
        self._survival[key] = checked
        drains = self.intents.drains
        links = [k for k in self.links if self._works(k) and not any(d.covers(k) for d in drains)]
        cases = {frozenset()}
        for _ in range(route.survives + 1):
            further = set()
            for failed in cases:
                dead = [each for each in failed if isinstance(each, Link)]
                gone = failed.difference(dead)
                walk = self._trace(key, self.fabric, links_down=dead, switches_down=gone)
                assert not walk.looped
                if self._egress(walk) in route.key[:2]:
                    met = self._crossed(walk) | {visit.at.switch for visit in walk.visits}
                    further.update(failed | {each} for each in met.difference(route.key[:2]))
                    continue
                rest = nx.empty_graph(self.switches)
                rest.add_edges_from(_switches_of(link) for link in links if link not in dead)
                rest.remove_nodes_from(gone)
                assert not nx.has_path(rest, *route.key[:2]), (
                    f"{key} is lost with {failed}: {route}"
                )
            cases = further

    def _removed_unseen(self, route):
        """A walk cannot be tried as if a removed port were back."""
        paths = filter(None, (route.primary, route.secondary))
        unseen = [link for path in paths for link in path.links if link in self.unseen]
        known = self.controller.engine.network.ports
        return [
            link
            for link in unseen
            if any(end in known and end.port not in self.switches[end.switch].ports for end in link)
        ]

    def _rides(self, route, key, walk):
        """Not if it has no ingress rule, or one that this controller has yet to take over."""
        first = walk.visits[0]
        rule, switch = first.verdict.rules[-1:], self.switches[first.at.switch]
        if not (rule and is_ingress(rule[0])):
            return False
        effect = switch.rules[rule[0]]
        label = next((value for kind, value in effect.actions if kind == "set_vlan"), None)
        is_inherited = self._inherited[switch.dpid].get(rule[0]) == effect
        links = {link for path in (route.primary, route.secondary) if path for link in path.links}
        is_taken_over = label == route.labels[
            switch.dpid != route.key.src
        ] and links >= self._crossed(walk)
        if route.merged and self.moved & set(key[:2]):
            return False  # its first label may be another route's too, so that tells nothing
        if is_inherited and not route.verified and switch.dpid in self._awaiting_takeover():
            return False
        return label and (is_taken_over or not (is_inherited or self.moved & set(key[:2])))

    def _awaiting_takeover(self):
        return self.controller.engine.takeover._found.waiting

    def _is_out_of_sight(self, what):
        return all(
            self.mute_for.get(dpid, 0) > PROBING and not self.answers(dpid)
            for dpid in self._witnesses(what)
        )

    def _witnesses(self, what):
        """If only one end of a link is down, only the other can tell that it is not."""
        if not isinstance(what, Link):
            return [what]
        return [end.switch for end in what if end not in self.fabric.down] or _switches_of(what)

    # Invariant 2

    def _act(self, controller, output):
        if self.watching and isinstance(output, Send):
            writes = [x for x, m in enumerate(output.messages, output.xid) if isinstance(m, WRITES)]
            excuses = writes and (
                {*self.unseen},
                self._misplaced(),
                self.intents.drains,
                self._has_unwritable_switch(),
            )
            self._excuses.update({(output.connection, xid): excuses for xid in writes})
        super()._act(controller, output)

    def _take(self, switch, wire, xid, message):
        if message == m.Read("rules") and switch.dpid in self.unseen:
            self.unseen[switch.dpid] = min(self.unseen[switch.dpid], TICK)
        if (wire.number, xid) not in self._excuses:
            self._walks = {} if isinstance(message, WRITES) else self._walks
            return super()._take(switch, wire, xid, message)
        unseen, misplaced, drains, is_pinned = self._excuses.pop((wire.number, xid))
        drains = (*drains, *self._missed.get(switch.dpid, ()))
        touched = [key for key in self._keys() if may_alter(self._walk(key), switch, message)]
        before = {key: self._walks.pop(key) for key in touched}
        super()._take(switch, wire, xid, message)
        for key, old in before.items():
            new = self._walk(key)
            is_same = new.delivered == old.delivered and not new.looped
            if is_same or old.looped or self.has_link_between_edge_ports():
                continue
            assert not new.looped
            assert key[0] not in self._reached(key, new), f"{message} sends {key} back"
            assert len(set(new.delivered)) == len(new.delivered), f"{message} doubles {key}"
            for dst in self._reached(key, old) - self._reached(key, new):
                assert (
                    (misplaced | self._misplaced()) & {key[0], dst}
                    or self._is_excused(key, dst, old, new, {*unseen, *self.unseen})
                    # The tree has to be mended in place, and no bypass may stay meanwhile.
                    or (is_pinned and self._is_flooded(key, old) and self._is_bypassed(old))
                    or self._is_drained_off(key[0], dst, old, drains, unseen)
                ), f"{message} on switch {switch.dpid} stops {key} to host {dst}"
        return None

    def _is_excused(self, key, dst, old, new, unseen):
        src = key[0]
        if new.to_controller == [self.hosts[src].at]:
            # An idle flow expires, and the controller serves its next packet.
            quiet = self.now - self.sent_at.get((src, dst), 0)
            if key[1] != BROADCAST and quiet > self.settings.timers.flow_idle - 1:
                return True
            if self.moved & {src, dst}:
                return True  # likewise while a host that has moved is learned anew
        way = self._way_to(dst, old)
        if self._visited(old, unseen) or self._visited(new, unseen) or unseen & {*way}:
            return True
        mended = self._trace(key, self._without(unseen))
        if dst in self._reached(key, mended) or self._visited(mended, unseen):
            return True
        # A tree is one for both directions, so it cannot keep the half of a link that works.
        return key[1] == BROADCAST and not all(self._floods_both_ways(link, old) for link in way)

    def _is_flooded(self, key, walk):
        """Unicast to a host that is not known rides the tree too."""
        has_bypass = any(list(BYPASS.read(visit.verdict.rules)) for visit in walk.visits)
        return key[1] == BROADCAST or has_bypass

    def _is_bypassed(self, walk):
        return any(out.failed_over for visit in walk.visits for out in visit.verdict.outputs)

    def _has_unwritable_switch(self):
        """One that takes no new rules, and to which some link may carry floods, for all we know."""
        engine = self.controller.engine
        # Not while it is being read, nor until one that was full is tried again.
        full = (lan.flood._mending.full for lan in engine.lans.values())
        programmable = engine.facts.programmable().difference(*full)
        return engine.facts.may_have_unknown_link() or any(
            not (self.answers(end.switch) and end.switch in programmable)
            or self.switches[end.switch].capacity is not None
            for link in self.links
            for end in link
            if not self.fabric.down.issuperset(link)
        )

    def _floods_both_ways(self, link, walk):
        if self._is_bypassed(walk):
            return self._works(link)
        (label,) = walk.visits[1].packet.vlans
        has_rules = (
            label_selector(port, label) in self.switches[dpid].rules for dpid, port in link
        )
        return self._works(link) and all(has_rules)

    def _is_drained_off(self, src, dst, old, drains, unseen):
        """A drain is obeyed even where it leaves no way."""
        drains = {*drains, *self.intents.drains}
        drained = {link for link in self.links if any(each.covers(link) for each in drains)}
        rest = nx.empty_graph(self.switches)
        for link in set(self.links) - drained - unseen - self.unseen.keys():
            if self._works(link) and any(map(self.answers, _switches_of(link))):
                rest.add_edge(*_switches_of(link))
        ends = self.hosts[src].at.switch, self.hosts[dst].at.switch
        # Of an inherited rule it is known only that its label is on a drained link.
        first = old.visits[0]
        rule = first.verdict.rules[-1]
        is_inherited = rule in self._inherited[first.at.switch] and rule.priority != FLOOD.priority
        crosses = drained & set(self._way_to(dst, old)) or (drained and is_inherited)
        return bool(crosses) and not nx.has_path(rest, *ends)

    def _works(self, link):
        """Whether it carries frames and probes both ways."""
        for end in link:
            first = [key.match for key in self.switches[end.switch].rules if key.table == PORTS]
            standing = {(match.in_port, match.eth_type, bool(match.vlan)) for match in first}
            needed = {(end.port, None, False), (None, ETH_LLDP, False), (None, ETH_LLDP, True)}
            if end in self.fabric.down or end in self.fabric.silent or needed - standing:
                return False
        return True

    def _misplaced(self):
        """The hosts that have moved unseen, or that the controller believes to be elsewhere."""
        lan = self.controller.engine.lans.get(self.service.id if self.service else 0)
        known = lan.hosts.by_mac if lan else {}
        return {
            number
            for number, (mac, at) in self.hosts.items()
            if (known[mac].at != at if mac in known else number in self.moved)
        }

    # Walks

    def _keys(self):
        pairs = itertools.permutations(self.hosts, 2)
        unicast = [(*pair, protocol) for pair in pairs for protocol in (None, UDP)]
        return unicast + [(src, BROADCAST, None) for src in self.hosts]

    def _walk(self, key):
        if key not in self._walks:
            self._walks[key] = self._trace(key, self.fabric)
        return self._walks[key]

    def _trace(self, key, fabric, **failure):
        src, dst, protocol = key
        return fabric.trace(self.hosts[src].at, self.packet(src, dst, ip_proto=protocol), **failure)

    def _without(self, faults):
        ends = {end for link in faults if isinstance(link, Link) for end in link}
        return replace(self.fabric, down=self.fabric.down - ends, silent=self.fabric.silent - ends)

    def _reached(self, key, walk):
        ports = {end for end, packet in walk.delivered if not packet.vlans}
        wanted = self.hosts if key[1] == BROADCAST else [key[1]]
        return {number for number in wanted if self.hosts[number].at in ports}

    def _egress(self, walk):
        """The switch that took the label off. From there on it is a matter of host ports."""
        for at, _, verdict in walk.visits[1:]:
            rules = self.switches[at.switch].rules
            if any(
                key.table == LABELS and rules[key].goto in (DELIVERY, SERVICE_DELIVERY)
                for key in verdict.rules
            ):
                return at.switch
        return None

    def _visited(self, walk, faults):
        return [visit.at.switch for visit in walk.visits if visit.at.switch in faults]

    def _crossed(self, walk):
        peers = self.fabric.peers
        ends = [visit.at for visit in walk.visits] + walk.lost
        return {Link.between(at, peers[at]) for at in ends if at in peers}

    def _way_to(self, dst, walk):
        """The links that a packet, or the copy of a broadcast, crossed to a host."""
        if walk.visits[0].packet.eth_dst != BROADCAST:
            return self._crossed(walk)
        way, at = [], self.hosts[dst].at
        for visit in reversed(walk.visits):
            if visit.at.switch == at.switch and any(
                o.port == at.port or (o.port == IN_PORT and visit.at == at)
                for o in visit.verdict.outputs
            ):
                if visit.at not in self.fabric.peers:
                    break
                at = self.fabric.peers[visit.at]
                way.append(Link.between(visit.at, at))
        return way


def _switches_of(link):
    return [end.switch for end in link]


def may_alter(walk, switch, message):
    """Spares most of the walks after a write."""
    if isinstance(message, (m.AddGroup, m.AddMeter)):
        return False
    visits = [visit for visit in walk.visits if visit.at.switch == switch.dpid]
    if not isinstance(message, (m.AddRule, m.DeleteRule)):
        return bool(visits)
    match = message.selector.match
    return any(
        match.in_port in (None, at.port) and match.vlan in (None, UNTAGGED, TAGGED, *packet.vlans)
        for at, packet, _ in visits
    )
