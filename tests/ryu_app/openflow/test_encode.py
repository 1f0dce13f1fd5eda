"""Our encoder is held to os-ken's, byte for byte."""

from ipaddress import ip_network

import pytest
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from ryu_app.openflow import messages as m
from ryu_app.openflow.encode import encode
from ryu_app.openflow.rules import (
    CONTROLLER,
    COOKIE,
    IN_PORT,
    POP,
    PUSH,
    TAGGED,
    Action,
    Bucket,
    Effect,
    Match,
    Selector,
    output,
)

SWITCH = ProtocolDesc(of.OFP_VERSION)
EXACT = 2**64 - 1
ANY_RULE = (of.OFPTT_ALL, of.OFPP_ANY, of.OFPG_ANY, 0, 0, parser.OFPMatch())

MATCHES = [
    (Match(vlan=0), {"vlan_vid": 0}),
    (
        Match(eth_type=0x86DD, ip_proto=58, icmp_type=136),
        {"eth_type": 0x86DD, "ip_proto": 58, "icmpv6_type": 136},
    ),
    (Match(), {}),
    (Match(in_port=7, vlan=TAGGED), {"in_port": 7, "vlan_vid": (0x1000, 0x1000)}),
    (
        Match(in_port=7, vlan=5, metadata=2**48 - 1),
        {"in_port": 7, "vlan_vid": 0x1005, "metadata": 2**48 - 1},
    ),
    (Match(in_port=0xFFFFFF00, vlan=4093), {"in_port": 0xFFFFFF00, "vlan_vid": 0x1000 | 4093}),
    (Match(vlan=4094, eth_type=0x88CC), {"vlan_vid": 0x1FFE, "eth_type": 0x88CC}),
    (
        Match(eth_dst=1 << 40, eth_dst_mask=1 << 40),
        {"eth_dst": ("01:00:00:00:00:00", "01:00:00:00:00:00")},
    ),
    (
        Match(
            eth_dst=2,
            eth_src=3,
            eth_type=0x800,
            ip_proto=6,
            ip_src=ip_network("10.1.0.0/16"),
            ip_dst=ip_network("10.2.3.4/32"),
            dst_port=0,
        ),
        {
            "eth_dst": "00:00:00:00:00:02",
            "eth_src": "00:00:00:00:00:03",
            "eth_type": 0x800,
            "ip_proto": 6,
            "ipv4_src": ("10.1.0.0", "255.255.0.0"),
            "ipv4_dst": "10.2.3.4",
            "tcp_dst": 0,
        },
    ),
    (
        Match(eth_type=0x86DD, ip_proto=17, ip_dst=ip_network("2001:db8::/32"), src_port=53),
        {
            "eth_type": 0x86DD,
            "ip_proto": 17,
            "ipv6_dst": ("2001:db8::", "ffff:ffff::"),
            "udp_src": 53,
        },
    ),
    (
        Match(eth_type=0x800, ip_proto=132, src_port=1, dst_port=65535),
        {"eth_type": 0x800, "ip_proto": 132, "sctp_src": 1, "sctp_dst": 65535},
    ),
]


def out(port):
    return parser.OFPActionOutput(port, of.OFPCML_NO_BUFFER)


def apply(*actions):
    return parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, list(actions))


LABEL = [parser.OFPActionPushVlan(0x8100), parser.OFPActionSetField(vlan_vid=0x1007)]
EFFECTS = [
    (Effect(), []),
    (
        Effect((POP,), goto=8, metadata=77),
        [
            apply(parser.OFPActionPopVlan()),
            parser.OFPInstructionWriteMetadata(77, EXACT),
            parser.OFPInstructionGotoTable(8),
        ],
    ),
    (Effect(goto=3), [parser.OFPInstructionGotoTable(3)]),
    (
        Effect((output(CONTROLLER),), meter=256),
        [parser.OFPInstructionMeter(256), apply(out(of.OFPP_CONTROLLER))],
    ),
    (
        Effect((PUSH, Action("set_vlan", 7)), group=0x74770000),
        [apply(*LABEL, parser.OFPActionGroup(0x74770000))],
    ),
    (
        Effect((output(2), POP), goto=4),
        [apply(out(2), parser.OFPActionPopVlan()), parser.OFPInstructionGotoTable(4)],
    ),
    (
        Effect((Action("set_eth_dst", 0xFE_23_20_00_00_03), output(IN_PORT))),
        [apply(parser.OFPActionSetField(eth_dst="fe:23:20:00:00:03"), out(of.OFPP_IN_PORT))],
    ),
    (
        Effect((Action("group", 0x74770001), output(2), Action("group", 0x74770002), POP), goto=4),
        [
            apply(
                parser.OFPActionGroup(0x74770001),
                out(2),
                parser.OFPActionGroup(0x74770002),
                parser.OFPActionPopVlan(),
            ),
            parser.OFPInstructionGotoTable(4),
        ],
    ),
]


def flow_mod(match, **fields):
    return parser.OFPFlowMod(
        SWITCH,
        cookie=COOKIE,
        table_id=2,
        priority=500,
        out_port=of.OFPP_ANY,
        out_group=of.OFPG_ANY,
        match=parser.OFPMatch(**match),
        **fields,
    )


def serialised(message, xid=9):
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)


@pytest.mark.parametrize(("match", "fields"), MATCHES)
@pytest.mark.parametrize(("effect", "instructions"), EFFECTS)
def test_a_rule_is_added_as_the_library_would(match, fields, effect, instructions):
    ours = encode([m.AddRule(Selector(2, 500, match), effect)], 9)
    assert ours == serialised(flow_mod(fields, instructions=instructions))


@pytest.mark.parametrize(("match", "fields"), MATCHES)
def test_a_delete_is_strict_and_names_our_cookie(match, fields):
    theirs = flow_mod(fields, command=of.OFPFC_DELETE_STRICT, cookie_mask=EXACT)
    assert encode([m.DeleteRule(Selector(2, 500, match))], 9) == serialised(theirs)


BUCKETS = [
    parser.OFPBucket(watch_port=3, actions=[out(3)]),
    parser.OFPBucket(watch_port=2, actions=[out(of.OFPP_IN_PORT)]),
]
LABELLED = (Bucket(3, 3), Bucket(4, 4, 7), Bucket(2, IN_PORT, 0))
LABELLED_BUCKETS = [
    BUCKETS[0],
    parser.OFPBucket(watch_port=4, actions=[LABEL[1], out(4)]),
    parser.OFPBucket(
        watch_port=2, actions=[parser.OFPActionSetField(vlan_vid=0x1000), out(of.OFPP_IN_PORT)]
    ),
]
METER_FLAGS = of.OFPMF_PKTPS | of.OFPMF_BURST


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            m.AddGroup(5, (Bucket(3, 3), Bucket(2, IN_PORT))),
            parser.OFPGroupMod(SWITCH, of.OFPGC_ADD, of.OFPGT_FF, 5, BUCKETS),
        ),
        (
            m.AddGroup(5, LABELLED),
            parser.OFPGroupMod(SWITCH, of.OFPGC_ADD, of.OFPGT_FF, 5, LABELLED_BUCKETS),
        ),
        (m.DeleteGroup(5), parser.OFPGroupMod(SWITCH, of.OFPGC_DELETE, 0, 5)),
        (
            m.AddMeter(6, 100),
            parser.OFPMeterMod(
                SWITCH, of.OFPMC_ADD, METER_FLAGS, 6, [parser.OFPMeterBandDrop(100, 100)]
            ),
        ),
        (m.DeleteMeter(6), parser.OFPMeterMod(SWITCH, of.OFPMC_DELETE, 0, 6)),
        (
            m.PacketOut(4, Effect((PUSH, Action("set_vlan", 7)), group=8), b"frame"),
            parser.OFPPacketOut(
                SWITCH, of.OFP_NO_BUFFER, 4, [*LABEL, parser.OFPActionGroup(8)], b"frame"
            ),
        ),
        (m.Barrier(), parser.OFPBarrierRequest(SWITCH)),
        (m.Read("ports"), parser.OFPPortDescStatsRequest(SWITCH)),
        (m.Read("groups"), parser.OFPGroupDescStatsRequest(SWITCH)),
        (m.Read("meters"), parser.OFPMeterConfigStatsRequest(SWITCH)),
        (m.Read("rules"), parser.OFPFlowStatsRequest(SWITCH)),
        (m.Read("rules", 2), parser.OFPFlowStatsRequest(SWITCH, table_id=2)),
        (m.Read("rule_count"), parser.OFPAggregateStatsRequest(SWITCH, 0, *ANY_RULE)),
        (m.Read("meter_drops"), parser.OFPMeterStatsRequest(SWITCH)),
        (m.Read("port_counters"), parser.OFPPortStatsRequest(SWITCH, 0, of.OFPP_ANY)),
        (m.RoleRequest("master", 77), parser.OFPRoleRequest(SWITCH, of.OFPCR_ROLE_MASTER, 77)),
        (m.RoleRequest("slave", 77), parser.OFPRoleRequest(SWITCH, of.OFPCR_ROLE_SLAVE, 77)),
        (m.RoleRequest("unchanged"), parser.OFPRoleRequest(SWITCH, of.OFPCR_ROLE_NOCHANGE, 0)),
    ],
    ids=lambda message: type(message).__name__,
)
def test_other_messages_are_the_library_s_bytes(ours, theirs):
    assert encode([ours], 9) == serialised(theirs)


def test_a_batch_is_numbered_upward():
    expected = [serialised(parser.OFPBarrierRequest(SWITCH), xid) for xid in (40, 41, 42)]
    assert encode([m.Barrier()] * 3, 40) == b"".join(expected)
