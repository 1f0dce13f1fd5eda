from itertools import product

from tests.ryu_app.web.site import THREE_WAYS, flow, host, mac


def trace(http, dst="Cel", **more):
    end = {"host" if ":" in dst else "switch": dst}
    return http.post("/api/v1/trace", json={"src": {"host": mac(1)}, "dst": end, **more})


def way(answer):
    return answer.json["outcome"], " ".join(hop["name"] for hop in answer.json["hops"])


def test_a_trace_follows_the_installed_tables_through_assumed_failures(http, site):
    writes = site.bench.writes()
    assert way(trace(http)) == ("delivered", "Ada Bor Cel")
    assert way(trace(http, switches_down=["Bor"])) == ("delivered", "Ada Dun Cel")
    assert way(trace(http, links_down=[["Cel", "Bor"]])) == ("delivered", "Ada Bor Ada Dun Cel")
    assert way(trace(http, "Eck", links_down=[["Cel", "Eck"]])) == ("dropped", "Ada Bor Cel")
    assert way(trace(http, switches_down=["Bor", "Dun"])) == ("dropped", "Ada")
    assert way(trace(http, switches_down=["Ada"])) == ("dropped", "")
    site.bench.run(1)
    assert site.bench.writes() == writes


def test_a_packet_with_no_rule_is_shown_as_a_flow_request_but_makes_none(http, site):
    assert way(trace(http, "Dun")) == ("controller", "Ada")
    site.bench.run(1)
    assert len(site.snapshot().routes) == 2


def test_a_broadcast_reaches_every_other_edge_port_once(http):
    walk = trace(http, "ff:ff:ff:ff:ff:ff").json
    assert walk["outcome"] == "flooded"
    assert sorted(int(end["switch"], 16) for end in walk["delivered"]) == [2, 3, 4, 5]


def test_a_trace_follows_a_repair_past_any_failure_of_each_path(http, site):
    site.rebuild(THREE_WAYS)
    for failures, start in [
        ({"switches_down": ["Bor", "Cel"]}, "Ada"),
        ({"switches_down": ["Bor"], "links_down": [["Cel", "Eck"]]}, "Cel"),
        ({"links_down": [["Bor", "Eck"], ["Ada", "Cel"]]}, "Ada"),
    ]:
        walk = trace(http, "Eck", **failures).json
        assert walk["summary"] == f"delivered at Eck port 1, after taking a repair at {start}"
        last_two = [(hop["name"], hop["detour"]) for hop in walk["hops"][-2:]]
        assert last_two == [("Dun", "repair"), ("Eck", "repair")]
    on_the_secondary = trace(http, "Eck", switches_down=["Bor"]).json
    assert [hop["detour"] for hop in on_the_secondary["hops"]] == [None] * 3
    assert trace(http, "Eck", switches_down=["Bor", "Cel", "Dun"]).json["outcome"] == "dropped"


def test_a_broadcast_is_traced_round_a_failure_of_the_tree(http, site):
    site.rebuild(THREE_WAYS)
    bypassed = 0
    for link in product(("Ada", "Eck"), ("Bor", "Cel", "Dun")):
        walk = trace(http, "ff:ff:ff:ff:ff:ff", links_down=[link]).json
        assert sorted(int(end["switch"], 16) for end in walk["delivered"]) == [2, 3, 4, 5]
        is_bypassed = any(hop["detour"] == "bypass" for hop in walk["hops"])
        assert is_bypassed == ("after taking a bypass at" in walk["summary"])
        bypassed += is_bypassed
    assert bypassed == 4, "a tree of five switches has four links"


def test_the_headers_given_choose_among_declared_flows(http):
    match = {"protocol": "tcp", "dst_port": 443}
    body = flow(alpha=2, dst_prefix="2001:db8::/32", **match)
    own = http.post("/api/v1/flows", json=body).json["route"]["labels"][:1]
    first, second, _ = trace(http, dst_ip="2001:db8::3", **match).json["hops"]
    assert second["vlans"] == own
    assert "ip_dst=2001:db8::/32" in first["rules"][-1]["match"]
    assert trace(http, dst_ip="2001:db9::3", **match).json["hops"][1]["vlans"] != own


def test_a_mistyped_failure_is_not_shown_as_survived(http):
    for change, advice in [
        ({"links_down": [["Ada", "Cel"]]}, "no known link joins"),
        ({"switches_down": ["0x99"]}, "never connected"),
        ({"src": {"host": mac(9)}}, "has sent no frame"),
        ({"src": {"switch": "Cel"}}, "the same host"),
        ({"src_ip": "10.0.0.1", "dst_ip": "::1"}, "IPv4 and the other IPv6"),
        ({"vlan": 4095}, "vlan: input should be less than or equal to 4094"),
    ]:
        answer = trace(http, **change)
        assert (change, answer.status_code) == (change, 422)
        assert advice in answer.json["error"]


def between(http, src, dst, **more):
    return http.post("/api/v1/trace", json={"src": {"host": src}, "dst": {"host": dst}, **more})


def test_a_trace_between_ip_addresses_carries_those_very_addresses(http, site):
    site.staged["hosts"] = (
        host(1, 1, "10.0.0.1", "fe80::1", "2001:db8::1"),
        host(3, 3, "10.0.0.3", "10.9.0.3", "2001:db8::3"),
    )
    for name, prefixes in {
        "v4": {"dst_prefix": "10.9.0.0/16"},
        "v6": {"src_prefix": "2001:db8::/32"},
    }.items():
        assert http.post("/api/v1/flows", json=flow(name, **prefixes)).status_code == 201

    def matched(src, dst, **more):
        rules = between(http, src, dst, **more).json["hops"][0]["rules"]
        return " ".join(rule["match"] for rule in rules)

    assert "ip_dst=10.9.0.0/16" in matched("10.0.0.1", "10.9.0.3")
    assert "ip_" not in matched("10.0.0.1", "10.0.0.3")
    assert "ip_" not in matched("10.0.0.1", "10.9.0.3", dst_ip="192.0.2.1")
    assert "ip_src=2001:db8::/32" in matched("2001:DB8:0::1", "2001:db8::3")
    assert "ip_src=2001:db8::/32" in matched(mac(1), "2001:db8::3")
    assert "ip_" not in matched("fe80::1", "2001:db8::3")
    assert "IPv4 and the other IPv6" in between(http, "10.0.0.1", "2001:db8::3").json["error"]


def test_a_trace_is_sent_in_the_source_s_vlan_unless_it_is_given_one(http, site):
    site.staged["hosts"] = host(1, 1, vlan=10), host(3, 3, vlan=10)
    for given, tags in ((None, [10]), (20, [20]), (0, [])):
        walk = trace(http, vlan=given).json
        assert (walk["outcome"], walk["vlan"]) == ("delivered", next(iter(tags), None))
        assert walk["hops"][0]["vlans"] == walk["hops"][-1]["exits"][0]["vlans"] == tags


def test_the_vlan_chooses_among_hosts_that_share_a_mac_or_an_address(http, site):
    site.staged["hosts"] = (
        host(1, 2, "10.0.0.1", vlan=10),
        host(1, 1, "10.0.0.1", vlan=20),
        host(4, 4, "10.0.0.3", vlan=10),
        host(3, 3, "10.0.0.3", vlan=20),
    )

    def chosen(src, dst, **more):
        walk = between(http, src, dst, **more).json
        return walk["hops"][0]["name"], walk["vlan"], walk["dst"]

    assert chosen("10.0.0.1", "10.0.0.3") == ("Bor", 10, mac(4))
    assert chosen("10.0.0.1", "10.0.0.3", vlan=20) == ("Ada", 20, mac(3))
    assert chosen(mac(1), mac(3)) == ("Ada", 20, mac(3))
    refusal = between(http, "10.0.0.3", mac(1)).json["error"]
    assert f"used by {mac(4)} in VLAN 10, {mac(3)} in VLAN 20" in refusal


def test_a_packet_is_delivered_only_where_its_destination_is_in_its_vlan(http, site):
    site.staged["hosts"] = host(1, 1), host(3, 4, vlan=10), host(3, 3, vlan=20)
    assert trace(http, mac(3), vlan=20).json["summary"] == "delivered at Cel port 1"
    assert "where the host is not" in trace(http, mac(3), vlan=10).json["summary"]
