"""Circuits and segments on a bench, and frames sent into their ends."""

import itertools
import zlib

from ryu_app.domain.ids import PortId
from ryu_app.domain.intents import UNTAGGED, End, Service, ServiceKey
from ryu_app.simulator.switch import Packet
from tests.ryu_app.bench import BROADCAST

_serial = itertools.count()


def end(text):
    """As in "1:7", "1:7/100" or "1:7/untagged"."""
    port, _, vlan = text.partition("/")
    at = PortId(*map(int, port.split(":")))
    return End(at, UNTAGGED if vlan == "untagged" else int(vlan) if vlan else None)


def circuit(name, *ends, **policy):
    return _service("circuit", name, ends, policy)


def segment(name, *ends, **policy):
    return _service("segment", name, ends, policy)


def _service(kind, name, ends, policy):
    key = ServiceKey(kind, name, zlib.crc32(f"{kind} {name}".encode()))
    return Service(key, tuple(map(end, ends)), **policy)


def provide(bench, *services):
    """Have these and no others, with any ports that they need."""
    for at in sorted({each.at for service in services for each in service.ends}):
        if at.switch in bench.switches and at.port not in bench.switches[at.switch].ports:
            bench.add_port(*at)
    bench.intend(services=services)
    bench.settle()


def view(bench, name):
    (found,) = (each for each in bench.snapshot().services if each.service.key.name == name)
    return found


def route_of(bench, name):
    (found,) = (r for r in bench.snapshot().routes if r.key.service and r.key.service.name == name)
    return found


def frame(source, src=1, dst=BROADCAST, inner=(), **fields):
    """`src` and `dst` are numbers of hosts, which may be in many segments; or `dst` is a MAC."""
    vlan = end(source).vlan
    macs = (0x02 << 40 | each if each < 1 << 16 else each for each in (src, dst))
    return Packet(*macs, vlans=(vlan, *inner) if vlan else inner, **fields)


def _places(delivered):
    return sorted("/".join([f"{at.switch}:{at.port}", *map(str, p.vlans)]) for at, p in delivered)


def walk(bench, source, *addresses, links_down=(), switches_down=(), **fields):
    """Where it comes out by the tables alone, with its tags, as in "3:7/200"."""
    packet = frame(source, *addresses, **fields)
    trace = bench.fabric.trace(
        end(source).at, packet, links_down=links_down, switches_down=switches_down
    )
    assert not trace.looped
    return _places(trace.delivered)


def send(bench, source, *addresses, **fields):
    """The same for a real frame, which the controller may see and send on."""
    packet = frame(source, *addresses, **{"payload": b"frame %d" % next(_serial), **fields})
    bench.received.clear()
    bench.inject(end(source).at, packet)
    bench.pump()
    return _places(each for each in bench.received if each[1].payload == packet.payload)
