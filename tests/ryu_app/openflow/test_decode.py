"""Messages are laid out here with os-ken's own format strings and serialisers."""

from struct import pack

import pytest
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from ryu_app.openflow import messages as m
from ryu_app.openflow.decode import ProtocolError, decode
from ryu_app.openflow.encode import encode
from ryu_app.openflow.rules import COOKIE, IN_PORT, OTHER, Bucket, Match, Selector
from tests.ryu_app.openflow.test_encode import (
    BUCKETS,
    EFFECTS,
    EXACT,
    LABEL,
    LABELLED,
    LABELLED_BUCKETS,
    MATCHES,
    METER_FLAGS,
    apply,
    flow_mod,
    out,
    serialised,
)


def message(kind, body):
    return pack(of.OFP_HEADER_PACK_STR, 4, kind, len(body) + 8, 9) + body


def multipart(subject, body):
    return message(
        of.OFPT_MULTIPART_REPLY, pack(of.OFP_MULTIPART_REPLY_PACK_STR, subject, 0) + body
    )


def packed(*parts):
    buffers = [bytearray() for _ in parts]
    for part, buffer in zip(parts, buffers):
        part.serialize(buffer, 0)
    return b"".join(buffers)


def rule(fields, instructions=(), cookie=COOKIE):
    tail = packed(parser.OFPMatch(**fields), *instructions)
    head = (of.OFP_FLOW_STATS_0_SIZE + len(tail), 2, 0, 0, 500, 0, 0, 0, cookie, 11, 1200)
    return pack(of.OFP_FLOW_STATS_0_PACK_STR, *head) + tail


def port(config=0, state=0):
    return pack(of.OFP_PORT_PACK_STR, 7, bytes(range(6)), b"eth7", config, state, 0, 0, 0, 0, 99, 0)


def packet_in(cookie):
    head = pack(of.OFP_PACKET_IN_PACK_STR, of.OFP_NO_BUFFER, 5, 1, 2, cookie)
    match = packed(parser.OFPMatch(in_port=3, tunnel_id=8))
    return message(of.OFPT_PACKET_IN, head + match + b"\0\0frame")


def test_every_rule_that_we_write_reads_back_equal():
    cases = [(match, effect) for match in MATCHES for effect in EFFECTS]
    body = b"".join(rule(fields, instructions) for (_, fields), (_, instructions) in cases)
    expected = [(Selector(2, 500, match), effect, 11, 1200) for (match, _), (effect, _) in cases]
    assert decode(multipart(of.OFPMP_FLOW, body)) == m.RulesReply(9, expected)


def test_rules_with_another_cookie_are_not_ours():
    assert decode(multipart(of.OFPMP_FLOW, rule({}, cookie=1))).rules == []


def test_a_rule_that_we_could_not_have_written_can_still_be_deleted():
    fields = {"eth_type": 0x806, "arp_op": 1}
    reply = decode(multipart(of.OFPMP_FLOW, rule(fields, [apply(parser.OFPActionDecNwTtl())])))
    ((selector, effect, _, _),) = reply.rules
    assert effect.actions == (OTHER,)
    delete = flow_mod(fields, command=of.OFPFC_DELETE_STRICT, cookie_mask=EXACT)
    assert encode([m.DeleteRule(selector)], 9) == serialised(delete)


def test_only_fast_failover_groups_are_understood():
    buckets = packed(*BUCKETS)
    body = b"".join(
        pack(of.OFP_GROUP_DESC_STATS_PACK_STR, 8 + len(buckets), kind, number) + buckets
        for number, kind in ((1, of.OFPGT_FF), (2, of.OFPGT_SELECT))
    )
    groups = decode(multipart(of.OFPMP_GROUP_DESC, body)).groups
    assert groups == {1: (Bucket(3, 3), Bucket(2, IN_PORT)), 2: ()}


def read_group(*buckets):
    body = packed(*buckets)
    head = pack(of.OFP_GROUP_DESC_STATS_PACK_STR, 8 + len(body), of.OFPGT_FF, 1)
    return decode(multipart(of.OFPMP_GROUP_DESC, head + body)).groups[1]


def test_the_labels_of_buckets_are_read_back():
    assert read_group(*LABELLED_BUCKETS) == LABELLED


@pytest.mark.parametrize(
    "actions",
    [
        [],
        [LABEL[1]],
        [*LABEL, out(3)],
        [LABEL[1], LABEL[1], out(3)],
        [out(3), LABEL[1]],
        [parser.OFPActionSetField(vlan_pcp=1), out(3)],
    ],
    ids=["empty", "no output", "a push", "two labels", "the label last", "another field"],
)
def test_a_group_with_a_bucket_that_we_could_not_have_written_is_not_understood(actions):
    assert read_group(BUCKETS[0], parser.OFPBucket(watch_port=3, actions=actions)) == ()


def test_only_meters_that_count_packets_are_understood():
    band = packed(parser.OFPMeterBandDrop(100, 100))
    body = b"".join(
        pack(of.OFP_METER_CONFIG_PACK_STR, 8 + len(band), flags, number) + band
        for number, flags in ((1, METER_FLAGS), (2, of.OFPMF_KBPS))
    )
    assert decode(multipart(of.OFPMP_METER_CONFIG, body)).rates == {1: 100, 2: 0}


@pytest.mark.parametrize(
    ("config", "state", "carrier", "live"),
    [
        (0, of.OFPPS_LIVE, True, True),
        (0, 0, True, False),
        (0, of.OFPPS_LINK_DOWN, False, False),
        (of.OFPPC_PORT_DOWN, 0, False, False),
    ],
)
def test_ports_give_carrier_and_liveness(config, state, carrier, live):
    expected = m.PortDescription(7, "eth7", 0x000102030405, carrier, live, 99)
    assert decode(multipart(of.OFPMP_PORT_DESC, port(config, state) * 2)).ports == [expected] * 2
    status = message(of.OFPT_PORT_STATUS, pack("!B7x", of.OFPPR_DELETE) + port(config, state))
    assert decode(status) == m.PortStatus(expected, removed=True)


def test_a_packet_in_for_another_application_is_left_alone():
    assert decode(packet_in(COOKIE)) == m.PacketIn(3, 2, b"frame")
    assert decode(packet_in(5)) is None


def test_errors_and_roles():
    assert decode(message(of.OFPT_ERROR, pack("!HH", 5, 1) + b"request")) == m.Error(9, 5, 1)
    reply = message(of.OFPT_ROLE_REPLY, pack(of.OFP_ROLE_REQUEST_PACK_STR, of.OFPCR_ROLE_SLAVE, 8))
    assert decode(reply) == m.RoleReply(9, "slave", 8)


@pytest.mark.parametrize(
    "data", [packet_in(COOKIE)[:20], multipart(of.OFPMP_FLOW, rule({"in_port": 1})[:-4])]
)
def test_a_truncated_message_is_a_protocol_error(data):
    with pytest.raises(ProtocolError, match="malformed message"):
        decode(data)


def test_a_rule_of_another_application_is_reported_by_its_selector():
    reply = decode(multipart(of.OFPMP_FLOW, rule({"in_port": 3}, cookie=0)))
    assert reply.foreign == (Selector(2, 500, Match(in_port=3)),)


def test_a_counter_of_all_ones_is_unknown():
    body = rule({}).replace(pack("!QQ", 11, 1200), pack("!QQ", 11, EXACT))
    assert decode(multipart(of.OFPMP_FLOW, body)).rules[0][2:] == (11, m.UNKNOWN)
    body = b"".join(
        pack(of.OFP_PORT_STATS_PACK_STR, n, rx, *[0] * 13) for n, rx in ((1, 7), (2, EXACT))
    )
    assert decode(multipart(of.OFPMP_PORT_STATS, body)).received == {1: 7}


def test_what_a_meter_has_dropped_is_read_from_its_band():
    band = pack(of.OFP_METER_BAND_STATS_PACK_STR, 12, 768)
    head = pack(
        of.OFP_METER_STATS_PACK_STR, 0x100, of.OFP_METER_STATS_SIZE + len(band), 1, 99, 0, 0, 0
    )
    assert decode(multipart(of.OFPMP_METER, head + band)).dropped == {0x100: 12}


def test_the_count_of_rules_is_read_from_aggregate_statistics():
    body = pack(of.OFP_AGGREGATE_STATS_REPLY_PACK_STR, 5, 500, 42)
    assert decode(multipart(of.OFPMP_AGGREGATE, body)).rules == 42
