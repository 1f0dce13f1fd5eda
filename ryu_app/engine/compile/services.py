"""The compiler for the ends of circuits and segments.

    table                     a circuit's frame            a segment's frame
    5  ends                   Its port and VLAN give its service, whose id goes in the metadata
    6  service sources                                     A known host passes
    7  service destinations   It enters its route          As in table 2
    3  labels                 The last step writes the id again, since a label has one service
    8  service delivery       Out of the far end           Out of the host's end, or of every end
    9  untagged delivery      The same for untagged ends, unless the frame has a tag left

Isolation rests on that id. Every rule that admits, steers or delivers a frame matches it, so a
frame can leave only by an end of its own service, and none reaches the default segment's tables.

From table 5 on, a frame has one tag that is ours to rewrite: its end's own, or one pushed there.
That tag is the label and then the far end's VLAN, so priority bits and inner tags come through.
An inner tag that came out of an untagged end would put the frame in another tenant's VLAN.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ryu_app.domain.intents import End
from ryu_app.domain.settings import Limits
from ryu_app.engine.compile import pipeline as p
from ryu_app.engine.compile.access import TO_CONTROLLER
from ryu_app.engine.view.frames import ADVERTISEMENT, BFD_ADDRESSES, SOLICITATION, TAG_TYPES
from ryu_app.engine.view.hosts import Host
from ryu_app.openflow.rules import (
    DROP,
    IN_PORT,
    POP,
    PUSH,
    TABLES,
    TAGGED,
    UNTAGGED,
    Action,
    Effect,
    Limit,
    Match,
    Rule,
    Selector,
    output,
)

_ADMIT, _DELIVER = Effect(goto=p.SERVICE_DESTINATIONS), Effect(goto=p.SERVICE_DELIVERY)
_FIRST = 5000
_FILTERS = (
    # Above a table-miss rule, which another application may have.
    *(Selector(table, 1, Match()) for table in range(p.ENDS, TABLES)),
    # A link's port would take these for its own BFD, even under a label.
    Selector(p.ENDS, _FIRST, Match(eth_dst=BFD_ADDRESSES[0], eth_dst_mask=BFD_ADDRESSES[1])),
    # A segment is a bridge. LACP or a pause frame out of an untagged end would hit the whole port.
    *(
        Selector(table, _FIRST, kind.fixed)
        for table in (p.SERVICE_SOURCES, p.UNTAGGED_DELIVERY)
        for kind in p.NOT_FORWARDED
        if kind.fixed.eth_dst != BFD_ADDRESSES[0]
    ),
    # A switch reads one tag, and takes the type of a second for the frame's own.
    *(Selector(p.UNTAGGED_DELIVERY, _FIRST + 1, Match(eth_type=each)) for each in TAG_TYPES),
)


def filter_rules(switch: int) -> list[Rule]:
    """What a switch must have before it is given any end."""
    return [(switch, selector, DROP) for selector in _FILTERS]


def end_selector(end: End) -> Selector:
    """That of the rule which admits an end's frames."""
    if end.vlan is None:
        return p.PORT_END.selector(end.at.port)
    return p.VLAN_END.selector(end.at.port, end.vlan)


def circuit_selector(circuit: int) -> Selector:
    """That of the ingress rule, at either end."""
    return Selector(p.SERVICE_DESTINATIONS, p.CIRCUIT.priority, _of(circuit))


def circuit_rules(circuit: int, end: End, far: End) -> list[Rule]:
    """All but the ingress rule. Between two switches, each also serves what comes back."""
    switch = end.at.switch
    if far.at.switch != switch:
        admit = (switch, end_selector(end), _admit(end, circuit, p.SERVICE_DESTINATIONS))
        return [admit, *_delivery(switch, p.TO_ALL_ENDS.priority, _of(circuit), [end])]
    if far.at == end.at:  # a switch silently drops a plain output to the in-port
        far = far._replace(at=far.at._replace(port=IN_PORT))
    (_, _, across), *untagged = _delivery(
        switch, p.TO_ALL_ENDS.priority, _of(circuit)._replace(in_port=end.at.port), [far]
    )
    across = across._replace(actions=_tagging(end) + across.actions, metadata=circuit)
    return [(switch, end_selector(end), across), *untagged]


def segment_rules(
    segment: int,
    switch: int,
    ends: Iterable[End],
    blocked: Collection[End],
    limits: Limits,
    *,
    copying: bool,
) -> list[Rule]:
    """What a segment needs on one switch, whatever its hosts. ARP and the like are copied to us."""
    rules, served = list[Rule](), list[End]()
    for end in ends:
        port = end.at.port
        ask = TO_CONTROLLER._replace(limit=Limit(port, limits.requests_per_port, service=segment))
        asking = (p.LOOP_PROBE, p.NEW_SOURCE, p.FLOW_REQUEST)
        rules += [(switch, kind.of(segment).selector(port), ask) for kind in asking]
        if end in blocked:
            rules.append((switch, p.BLOCKED_END.of(segment).selector(port), DROP))
        else:
            served.append(end)
        rules.append((switch, end_selector(end), _admit(end, segment, p.SERVICE_SOURCES)))
    if copying:
        copy = _ADMIT._replace(actions=TO_CONTROLLER.actions, limit=flood_limit(segment, limits))
        neighbours = map(
            p.NEIGHBOURS_IN_SEGMENT.of(segment).selector, (SOLICITATION, ADVERTISEMENT)
        )
        rules += [
            (switch, each, copy) for each in (p.ARP_IN_SEGMENT.of(segment).selector(), *neighbours)
        ]
    return rules + _delivery(switch, p.TO_ALL_ENDS.priority, _of(segment), served)


def flood_limit(segment: int, limits: Limits) -> Limit:
    """One meter for a segment on each switch, since a port may be shared with other tenants."""
    return Limit(0, limits.floods_per_port, True, segment)


def host_rules(segment: int, host: Host, end: End) -> list[Rule]:
    """`end` is where it was last heard, which for a bond is the leg that gets its frames."""
    known, mac, rules = p.KNOWN_SOURCE.of(segment), host.mac, list[Rule]()
    if host.switch is not None:
        rules = _delivery(
            host.switch, p.TO_HOST.priority, _of(segment)._replace(eth_dst=mac), [end]
        )
        rules.append((host.switch, p.LOCAL_HOST.of(segment).selector(mac), _DELIVER))
    legs = host.legs if host.mode != "lost" else ()
    return rules + [(at.switch, known.selector(at.port, mac), _ADMIT) for at in legs]


def leaving_by(ends: Collection[End]) -> tuple[Action, ...]:
    """The actions that send a frame out of some ends of one switch."""
    actions: list[Action] = []
    for at, vlan in sorted(end for end in ends if end.vlan):
        actions += Action("set_vlan", vlan or 0), output(at.port)
    if bare := sorted(end.at.port for end in ends if not end.vlan):
        actions += POP, *map(output, bare)
    return tuple(actions)


def _of(service: int) -> Match:
    return Match(vlan=TAGGED, metadata=service)


def _tagging(end: End) -> tuple[Action, ...]:
    return () if end.vlan else (PUSH,)


def _admit(end: End, service: int, table: int) -> Effect:
    return Effect(_tagging(end), table, metadata=service)


def _delivery(switch: int, priority: int, match: Match, ends: Collection[End]) -> list[Rule]:
    selector = Selector(p.SERVICE_DELIVERY, priority, match)
    actions = leaving_by([end for end in ends if end.vlan != UNTAGGED])
    untagged = sorted(end.at.port for end in ends if end.vlan == UNTAGGED)
    if not untagged:
        return [(switch, selector, Effect(actions))]
    checked = Selector(p.UNTAGGED_DELIVERY, priority, match._replace(vlan=UNTAGGED))
    first = Effect(actions if POP in actions else (*actions, POP), p.UNTAGGED_DELIVERY)
    return [(switch, selector, first), (switch, checked, Effect(tuple(map(output, untagged))))]
