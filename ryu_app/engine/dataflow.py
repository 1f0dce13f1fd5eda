"""How a change travels: network view -> routes -> desired tables -> messages.

Each part notes what has changed in it, and only that is passed on.
"""

from __future__ import annotations

from ryu_app.domain.ids import PortId
from ryu_app.domain.journal import Level
from ryu_app.engine.compile import pipeline
from ryu_app.engine.parts import Parts
from ryu_app.engine.rollout.flows import Flow
from ryu_app.engine.rollout.installations import Ingress, Installation
from ryu_app.engine.rollout.routes import RouteRollout


def downstream(parts: Parts, now: float) -> None:
    """Turn changes in the view into desired rules, and into work for the planner."""
    network = parts.network
    if network.changed_ports:
        _ports_changed(parts)
    if parts.hosts.changed:
        _hosts_changed(parts, now)
    if network.speeds_changed:
        network.speeds_changed = False
        parts.graph.touch_all()
    if network.links.changed:
        _links_changed(parts, now)
    if parts.graph.is_stale:
        change = parts.graph.refresh()
        parts.routes.network_changed(change, now)
        parts.flood.stale = True
        if change.lost:
            parts.flood.refresh(parts.takeover.waiting, now)
    if parts.declared.stale:
        parts.declared.refresh(parts.takeover.waiting, now)


def upstream(parts: Parts, now: float) -> None:
    """Tell the owners of rules what the switches have confirmed or refused."""
    reconciler = parts.reconciler
    while reconciler.outcomes:
        outcomes, reconciler.outcomes = reconciler.outcomes, []
        for owner, refusal in outcomes:
            if refusal is not None:
                _refused(parts, owner, refusal, now)
            elif owner not in reconciler.unconfirmed:  # it may have changed again since
                _confirmed(parts, owner, now)


def state_switch_rules(parts: Parts, dpid: int) -> None:
    if switch := parts.network.switches.get(dpid):
        edge = [number for number, port in switch.ports.items() if port.role == "edge"]
        parts.reconciler.state(dpid, pipeline.switch_rules(dpid, edge))


def _ports_changed(parts: Parts) -> None:
    network = parts.network
    ends, network.changed_ports = network.changed_ports, {}
    rate = network.settings.limits.requests_per_port
    for end in ends:
        role = network.ports[end].role if end in network.ports else "unknown"
        parts.reconciler.state(end, pipeline.port_rules(end, role, rate))
        if role != "edge":
            parts.limiter.forget(end)
            for host in parts.hosts.on_port(end):
                parts.hosts.forget(host)
    for dpid in dict.fromkeys(end.switch for end in ends):
        state_switch_rules(parts, dpid)


def _hosts_changed(parts: Parts, now: float) -> None:
    hosts = parts.hosts
    changed, hosts.changed = hosts.changed, {}
    for host in changed:
        rules = pipeline.host_rules(host.mac, host.at) if hosts.knows(host) else []
        parts.reconciler.state(host, rules)
        parts.flows.host_changed(host.mac, hosts.by_mac.get(host.mac), now)
        parts.declared.host_changed(host)


def _links_changed(parts: Parts, now: float) -> None:
    links = parts.network.links
    changed, links.changed = links.changed, {}
    parts.graph.touch(changed)
    for link, before in changed.items():
        state = links.states.get(link)
        # A new link is down until its second direction is heard, which is no news.
        if state != before and (before, state) != (None, "down"):
            name = " - ".join(f"{parts.name_of(end.switch)}:{end.port}" for end in link)
            level: Level = "warning" if state == "down" else "info"
            word = state or "gone"
            parts.journal.note(now, level, f"link_{word}", f"link {name} is {word}")


def _confirmed(parts: Parts, owner: object, now: float) -> None:
    if isinstance(owner, Ingress):
        parts.installations.ingress_confirmed(owner, now)
        if isinstance(owner, Flow):
            parts.flows.confirmed(owner, now)
    elif isinstance(owner, Installation) and owner is owner.rollout.pending:
        if isinstance(owner.rollout, RouteRollout):
            parts.routes.confirmed(owner.rollout, now)
        else:
            parts.flood.confirmed(now)
    elif isinstance(owner, PortId):
        parts.graph.set_blocked(owner, blocked=False)


def _refused(parts: Parts, owner: object, cause: str, now: float) -> None:
    """Owners that are not named here keep their wish, and each audit tries it again."""
    if isinstance(owner, Flow):
        parts.flows.refused(owner, now)
    elif isinstance(owner, Installation) and owner is owner.rollout.pending:
        if isinstance(owner.rollout, RouteRollout):
            parts.routes.refuse(owner.rollout, "switch", cause, now)
        else:
            parts.flood.refuse("switch", cause, now)
    elif isinstance(owner, PortId):
        parts.graph.set_blocked(owner, blocked=True)
