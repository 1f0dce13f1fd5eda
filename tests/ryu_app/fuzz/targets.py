"""What must hold for any bytes at all, with well-formed samples to start from.

Each check returns a word for how its input ended, so that a test can tell whether its
inputs got past the first refusal.
"""

from collections.abc import Callable
from ipaddress import ip_address
from struct import pack
from typing import NamedTuple

from os_ken.ofproto import ofproto_v1_3_parser

from ryu_app.domain.ids import PortId
from ryu_app.engine.view import frames, lldp
from ryu_app.openflow import messages as m
from ryu_app.openflow import wire
from ryu_app.openflow.decode import ProtocolError, decode
from ryu_app.openflow.encode import encode
from ryu_app.openflow.rules import COOKIE, IN_PORT, Bucket
from ryu_app.runtime import handshake
from ryu_app.runtime.framing import Framer
from tests.ryu_app.bench import KEY
from tests.ryu_app.openflow.test_decode import message, multipart, packet_in, port, rule
from tests.ryu_app.openflow.test_encode import EFFECTS, MATCHES

PROBE = lldp.Probe(PortId(1, 2), 3)
SIGNED = lldp.builder(PROBE.sender, 0xAA, KEY, echo=False)(PROBE.stamp)


def check_frame(frame):
    header = frames.parse_ethernet(frame)
    assert (header is None) == (len(frame) < 14)
    if header is None:
        return "short"
    assert header.dst.to_bytes(6, "big") + header.src.to_bytes(6, "big") == frame[:12]
    assert frame[header.payload_at - 2 : header.payload_at] == pack("!H", header.type)
    address = frames.source_address(frame, header)
    if address is None:
        return "no address"
    assert ip_address(address).packed in frame[header.payload_at :]
    return f"IPv{ip_address(address).version}"


def check_lldp(payload):
    """Only the one probe that was ever signed is believed, and only under its own key."""
    assert not isinstance(lldp.parse(payload, KEY[::-1]), lldp.Probe)
    verdict = lldp.parse(payload, KEY)
    if isinstance(verdict, str):
        return verdict
    assert verdict == PROBE
    assert SIGNED[-54:-2] in payload  # the signed fields and their digest, untouched
    return "believed"


def check_openflow(data):
    try:
        decoded = decode(data)
    except ProtocolError:
        return "refused"
    if isinstance(decoded, m.RulesReply):
        # The audit deletes the rules that it does not know, so it must be able to name them.
        for selector, *_ in decoded.rules:
            encode([m.DeleteRule(selector)], 1)
    return type(decoded).__name__


def check_stream(data):
    """However TCP cuts it up, a stream gives whole messages, in order, up to its first fault."""
    framer, step = Framer(), 1 + len(data) % 23
    delivered, ending = [], "read"
    try:
        for at in range(0, len(data), step):
            delivered += framer.split(data[at : at + step])
    except ProtocolError:
        ending = "refused"
    assert data.startswith(b"".join(delivered))
    assert all(int.from_bytes(each[2:4], "big") == len(each) >= 8 for each in delivered)
    return ending


def check_handshake(data):
    """os-ken's parser trusts what it is given, so it must get only what it can read."""
    size = min(max(len(data), wire.HEADER.size), 0xFFFF)
    # The switch_socket has checked the version and the length by now.
    whole = bytearray(data.ljust(size, b"\0")[:size])
    whole[0], whole[2:4] = wire.VERSION, pack("!H", size)
    try:
        passed = handshake.screen(bytes(whole))
    except ProtocolError:
        return "refused"
    if not passed:
        return "dropped"
    ofproto_v1_3_parser.msg_parser(None, *wire.HEADER.unpack_from(passed), passed)
    return "passed"


def _frames():
    payloads = {0x0806: 28, 0x0800: 20, 0x86DD: 40}
    return [
        bytes(range(12)) + tags + pack("!H", kind) + bytes(range(1, size + 1))
        for tags in (b"", pack("!HH", 0x8100, 7), pack("!4H", 0x88A8, 7, 0x8100, 8))
        for kind, size in payloads.items()
    ]


def _described(addition):
    """A group or a meter as a switch lists it: its length takes the place of the command."""
    data = encode([addition], 1)
    return pack("!H", len(data) - 8) + data[10:]


def _messages():
    rules = [rule(fields) for _, fields in MATCHES] + [rule({}, each) for _, each in EFFECTS]
    group = m.AddGroup(0x7477_0000, (Bucket(2, 2), Bucket(3, IN_PORT)))
    return [
        packet_in(COOKIE),
        message(wire.PORT_STATUS, bytes(8) + port()),
        message(wire.ERROR, pack("!HH", 5, 1)),
        message(wire.ROLE_REPLY, wire.ROLE.pack(2, 8)),
        message(wire.BARRIER_REPLY, b""),
        multipart(wire.SUBJECTS["ports"], port() * 2),
        multipart(wire.SUBJECTS["groups"], _described(group)),
        multipart(wire.SUBJECTS["port_counters"], pack("!I4xQ96x", 1, 5)),
        multipart(wire.SUBJECTS["meters"], _described(m.AddMeter(0x100, 50))),
        *(multipart(wire.SUBJECTS["rules"], each) for each in rules),
    ]


class Target(NamedTuple):
    check: Callable[[bytes], str]
    samples: list[bytes]
    endings: set[str]  # all that `check` can return


_DECODED = {"PacketIn", "PortStatus", "Error", "RoleReply", "BarrierReply", "NoneType", "refused"}
_READ = {"PortsReply", "GroupsReply", "MetersReply", "RulesReply", "PortCountersReply"}
_GREETING = message(wire.HELLO, b"") + message(wire.ECHO_REQUEST, b"ping")
_HANDSHAKE = [
    message(wire.HELLO, pack("!HHI", 9, 8, 0) + pack("!HHI", 1, 8, 1 << wire.VERSION)),
    message(6, bytes(24)),  # a features reply
    multipart(wire.SUBJECTS["ports"], port() * 2),
]

TARGETS = {
    "frame": Target(check_frame, _frames(), {"short", "no address", "IPv4", "IPv6"}),
    "lldp": Target(check_lldp, [SIGNED[14:]], {"believed", "malformed", "unsigned", "forged"}),
    "openflow": Target(check_openflow, _messages(), _DECODED | _READ),
    "handshake": Target(check_handshake, _HANDSHAKE, {"passed", "dropped", "refused"}),
    "stream": Target(check_stream, [_GREETING + b"".join(_messages()[:5])], {"read", "refused"}),
}
