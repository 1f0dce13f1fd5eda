"""What the API would have refused, among intents that come in by another way.

`twinpath state` fills a store without the API, and the engine trusts what is stored. The stores
themselves do not check this, so that one which holds such records still opens and can be mended.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from ryu_app.config.schema import MAX_ALPHA, plain_text
from ryu_app.domain.ids import PortId, format_mac, is_multicast
from ryu_app.domain.intents import DeclaredFlow, Drain, End, HostEnd, Intents, Service
from ryu_app.domain.settings import LinkSelector, Settings
from ryu_app.openflow.rules import MAX_PORT
from ryu_app.web.drains import MAX_DRAINS
from ryu_app.web.flows import MAX_FLOWS, WRONG_ICMP
from ryu_app.web.requests import MAX_AVOIDED, MAX_ENDS, MAX_REASON, plain_name
from ryu_app.web.services import MAX_SERVICES, own_faults
from ryu_app.web.views import drain_id


def objections(intents: Intents) -> Iterator[str]:
    """One line for each fault, naming the records."""
    flows, drains = intents.flows, intents.drains
    if len(flows) > MAX_FLOWS:
        yield f"there are {len(flows)} declared flows, and the limit is {MAX_FLOWS}"
    if len(drains) > MAX_DRAINS:
        yield f"there are {len(drains)} drains, and the limit is {MAX_DRAINS}"
    for flow in flows:
        yield from (f"flow {flow.name!r}: {fault}" for fault in _flow_faults(flow))
    segments = {each.key.name for each in intents.services if each.key.kind == "segment"}
    for flow in flows:
        if flow.segment is not None and flow.segment not in segments:
            yield f"flow {flow.name!r}: no segment is named {flow.segment!r}"
    yield from _service_faults(intents.services)
    yield from _limit_faults(intents)
    for drain in drains:
        yield from (f"drain {drain_id(drain.target)}: {fault}" for fault in _drain_faults(drain))
    if len(flows) <= MAX_FLOWS:  # beyond the limit, there is no bound on the number of pairs
        for one, other in combinations(flows, 2):
            if one.clashes_with(other):
                yield (
                    f"some packets would match both flow {one.name!r} and flow {other.name!r} at "
                    f"priority {one.priority}; give the one that should win a higher priority"
                )


def _flow_faults(flow: DeclaredFlow) -> Iterator[str]:
    traffic = flow.traffic
    try:
        plain_name(flow.name)
    except ValueError as error:
        yield f"for its name, {error}"
    if traffic.src == traffic.dst:
        yield "src and dst are the same"
    for end in (traffic.src, traffic.dst):
        if isinstance(end, HostEnd) and is_multicast(end.mac):
            yield f"{format_mac(end.mac)} is a group address; those always ride the flood tree"
    for prefix in (traffic.src_prefix, traffic.dst_prefix):
        if "%" in str(prefix):
            yield f"{prefix} names an interface, which a switch cannot match"
    if (traffic.ip_version, traffic.protocol) in WRONG_ICMP:
        yield "no packet would match: IPv4 goes with icmp, and IPv6 with icmpv6"
    if flow.alpha is not None and flow.alpha > MAX_ALPHA:
        yield f"alpha is above {MAX_ALPHA}"


def _service_faults(services: Sequence[Service]) -> Iterator[str]:
    for kind, most in MAX_SERVICES.items():
        if (count := sum(each.key.kind == kind for each in services)) > most:
            yield f"there are {count} {kind}s, and the limit is {most}"
    names, ids = Settings(), dict[int, Service]()
    claimed: dict[PortId, list[tuple[End, Service]]] = {}
    for service in services:
        faults = list(own_faults(service.key.kind, service.ends, names))
        if len(service.ends) > MAX_ENDS:
            faults.append(f"it has more than {MAX_ENDS} ends")
        if not all(1 <= end.at.port <= MAX_PORT for end in service.ends):
            faults.append(f"ports are numbered from 1 to {MAX_PORT}")
        if service.alpha is not None and service.alpha > MAX_ALPHA:
            faults.append(f"alpha is above {MAX_ALPHA}")
        if (twin := ids.setdefault(service.key.id, service)) is not service:
            faults.append(f"it has the id of {twin.key}; give it another 12 hexadecimal digits")
        for end in service.ends:
            on_port = claimed.setdefault(end.at, [])
            holders = (s.key for theirs, s in on_port if s is not service and end.overlaps(theirs))
            if holder := next(holders, None):
                faults.append(f"{names.name_of_end(*end)} is held by {holder}")
            on_port.append((end, service))
        yield from (f"{service.key}: {fault}" for fault in faults)


def _limit_faults(intents: Intents) -> Iterator[str]:
    owners = [(f"flow {each.name!r}", each.limits) for each in intents.flows]
    owners += [(str(each.key), each.limits) for each in intents.services]
    booked: dict[int, str] = {}
    for owner, limits in owners:
        if limits and len(limits.avoid) > MAX_AVOIDED:
            yield f"{owner}: it avoids more than {MAX_AVOIDED} switches and links"
        if limits and limits.booking:
            twin = booked.setdefault(limits.booking.id, owner)
            if twin != owner or not limits.booking.id:
                yield f"{owner}: its booking needs an id of its own, of 12 hexadecimal digits"


def _drain_faults(drain: Drain) -> Iterator[str]:
    target = drain.target
    if isinstance(target, LinkSelector):
        if target.a == target.b:
            yield "both ends are on one switch; a link joins two switches"
        ports = (port for port in (target.a_port, target.b_port) if port is not None)
        if not all(1 <= port <= MAX_PORT for port in ports):
            yield f"ports are numbered from 1 to {MAX_PORT}"
    if len(drain.reason) > MAX_REASON:
        yield f"its reason is longer than {MAX_REASON} characters"
    try:
        plain_text(drain.reason.replace("\n", ""))  # backups of format 1 may hold line breaks
    except ValueError:
        yield "its reason holds a control character"
