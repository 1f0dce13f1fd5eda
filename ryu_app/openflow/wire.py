"""Numbers and layouts from the OpenFlow 1.3 specification."""

from __future__ import annotations

from struct import Struct

from ryu_app.openflow.messages import Role, Subject

VERSION = 4
ANY = 0xFFFFFFFF  # any port, any group, all meters, no buffer
VLAN_PRESENT = 0x1000

HELLO, ERROR, ECHO_REQUEST, ECHO_REPLY = 0, 1, 2, 3
PACKET_IN, PORT_STATUS, PACKET_OUT, FLOW_MOD, GROUP_MOD = 10, 12, 13, 14, 15
MULTIPART_REQUEST, MULTIPART_REPLY, BARRIER_REQUEST, BARRIER_REPLY = 18, 19, 20, 21
ROLE_REQUEST, ROLE_REPLY, METER_MOD = 24, 25, 29
LAST_TYPE = METER_MOD

SUBJECTS: dict[Subject, int] = {
    "rules": 1,
    "rule_count": 2,
    "port_counters": 4,
    "groups": 7,
    "meter_drops": 9,
    "meters": 10,
    "ports": 13,
}
ROLES: tuple[Role, ...] = ("unchanged", "equal", "master", "slave")

GOTO_TABLE, WRITE_METADATA, APPLY_ACTIONS, METER = 1, 2, 4, 6
OUTPUT, PUSH_VLAN, POP_VLAN, GROUP, SET_FIELD = 0, 17, 18, 22, 25
FAST_FAILOVER = 3
METER_FLAGS = 0b110  # counts packets, and has a burst size
KBIT_METER_FLAGS = 0b101
BAND_DROP = 1

BASIC_FIELDS = 0x8000
IN_PORT, METADATA, ETH_DST, ETH_SRC, ETH_TYPE, VLAN_VID, IP_PROTO = 0, 2, 3, 4, 5, 6, 10
ICMPV6_TYPE = 29
# In each of these the destination field follows the source field.
IP_SRC = {4: 11, 6: 26}  # by IP version
SRC_PORT = {6: 13, 17: 15, 132: 17}  # by protocol: TCP, UDP, SCTP

HEADER = Struct("!BBHI")  # version, type, length, xid
TYPE_LENGTH = Struct("!HH")
FIELD = Struct("!HBB")  # class, field and mask bit, length
BUCKET = Struct("!HHII4x")  # length, weight, watch port, watch group
BAND = Struct("!HHII4x")  # type, length, rate, burst
ROLE = Struct("!I4xQ")


def padded(length: int) -> int:
    return (length + 7) & ~7
