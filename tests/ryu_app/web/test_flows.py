from ipaddress import ip_address

from ryu_app.domain.intents import Intents
from ryu_app.web import flows
from tests.ryu_app.web.site import ADA, BOR, CEL, flow, host, mac

FLOWS = "/api/v1/flows"


def label(site, **fields):
    """The label that a packet from Ada's host to Cel's carries through the model switches."""
    packet = site.bench.packet(1, 3, **fields)
    walk = site.bench.fabric.trace(site.bench.hosts[1].at, packet)
    assert [end for end, _ in walk.delivered] == [site.bench.hosts[3].at]
    return walk.visits[1].packet.vlans[0]


def test_a_flow_is_installed_ahead_of_traffic_and_never_expires(http, site):
    assert not site.bench.reaches(2, 4)
    answer = http.post(FLOWS, json=flow(src="Bor", dst="Dun", alpha=2, mode="exact"))
    assert (answer.status_code, answer.location) == (201, f"{FLOWS}/voice")
    assert site.bench.reaches(2, 4)
    assert site.bench.reaches(4, 2)
    timers = site.bench.settings.timers
    site.bench.configure(timers=type(timers)(flow_idle=1, audit_interval=1))
    site.bench.run_until(lambda: len(site.snapshot().routes) == 1)
    shown = http.get(answer.location).json
    assert (shown["state"], shown["route"]["policy"]) == ("installed", "exact/node/2")


def test_only_matching_packets_take_the_flow_and_the_higher_priority_wins(http, site):
    wide = flow("wide", alpha=1, dst_prefix="10.1.0.0/16", priority=200)
    narrow = flow("narrow", alpha=2, protocol="udp", dst_port=53)
    labels = [http.post(FLOWS, json=body).json["route"]["labels"][0] for body in (narrow, wide)]
    dns = {"eth_type": 0x800, "ip_proto": 17, "dst_port": 53}
    assert label(site, **dns, ip_dst=ip_address("10.2.0.1")) == labels[0]
    assert label(site, **{**dns, "eth_type": 0x86DD}) == labels[0]
    assert label(site, **dns, ip_dst=ip_address("10.1.0.1")) == labels[1]
    assert label(site, **{**dns, "dst_port": 54}, ip_dst=ip_address("10.2.0.1")) not in labels
    assert [each["name"] for each in http.get(FLOWS).json["flows"]] == ["wide", "narrow"]


def test_an_overlap_at_one_priority_is_refused_even_with_the_replies(http):
    http.post(FLOWS, json=flow(protocol="udp", dst_port=53))
    back = flow("back", "Cel", "Ada", protocol="udp", src_port=53, both_ways=False)
    answer = http.post(FLOWS, json=back)
    assert (answer.status_code, answer.json["clashes_with"]) == (409, ["voice"])
    assert http.post(FLOWS, json={**back, "src_port": 54}).status_code == 201


def test_a_dry_run_shows_the_route_to_come_and_changes_nothing(http, site):
    body, writes = flow(alpha=2), site.bench.writes()
    tried = http.post(f"{FLOWS}?dry_run=true", json=body)
    site.bench.run(1)
    assert (tried.status_code, site.store.load(), site.bench.writes()) == (200, Intents(), writes)
    assert tried.json["route"]["primary"]["switches"] == [ADA, BOR, CEL]
    real = http.post(FLOWS, json=body).json["route"]
    for key in ("primary", "secondary", "cost", "protection"):
        assert tried.json["route"][key] == real[key]


def test_a_flow_with_an_unknown_or_local_end_says_so(http, site):
    for query in ("?dry_run=true", ""):
        for name, number, state in (("a", 9, "waiting"), ("b", 1, "local")):
            body = flow(name, priority=number) | {"dst": {"host": mac(number)}}
            assert http.post(FLOWS + query, json=body).json["state"] == state
    site.bench.add_host(9, 3)
    site.bench.run(3)
    site.bench.send(9, 1)
    site.bench.run(1)
    assert http.get(f"{FLOWS}/a").json["state"] == "installed"


def test_a_repeat_succeeds_but_a_change_needs_replace(http, site):
    bodies = [flow(), flow(), flow(alpha=1)]
    assert [http.post(FLOWS, json=body).status_code for body in bodies] == [201, 200, 409]
    assert http.post(f"{FLOWS}?replace=true", json=flow(alpha=1)).status_code == 200
    assert [stored.alpha for stored in site.store.load().flows] == [1]


def test_removal_hands_the_traffic_back_with_no_gap(http, site):
    own = http.post(FLOWS, json=flow(alpha=2)).json["route"]["labels"][0]
    with site.bench.delivering([(1, 3)]):
        assert http.delete(f"{FLOWS}/voice").status_code == 204
    assert label(site) != own
    assert site.store.load() == Intents()
    assert http.delete(f"{FLOWS}/voice").status_code == 404


def test_a_flow_that_makes_no_sense_is_refused_with_its_cause(http, site):
    for change, advice in [
        ({"name": "my flow"}, "name: use 1 to 64"),
        ({"name": "a\n"}, "name: use 1 to 64"),
        ({"dst": {"switch": "Cell"}}, "dst: no switch is named 'Cell'; did you mean 'Cel'?"),
        ({"dst": {"switch": "0x1"}}, "the same"),
        ({"dst": {"switch": "10"}}, "decimal or hexadecimal"),
        ({"dst": {}}, "either host or switch"),
        ({"dst": {"host": "10.0.0.300"}}, "neither a MAC nor an IP address"),
        ({"dst": {"host": " "}}, "neither a MAC nor an IP address"),
        ({"dst": {"host": "10.0.0.9"}}, "give its MAC"),
        ({"dst": {"host": "ff:ff:ff:ff:ff:ff"}}, "group address"),
        ({"dst_port": 80}, "ports need the protocol"),
        ({"protocol": "http"}, "tcp, udp"),
        ({"protocol": "icmp", "dst_prefix": "2001:db8::/32"}, "IPv6 with icmpv6"),
        ({"dst_prefix": "10.0.0.1/8"}, "write 10.0.0.0/8 or 10.0.0.1"),
        ({"src_prefix": "10.0.0.0/8", "dst_prefix": "::/0"}, "a flow for each"),
        ({"alpha": -1}, "alpha: "),
        ({"priority": "5"}, "priority: "),
        ({"alhpa": 1}, "did you mean 'alpha'?"),
    ]:
        answer = http.post(FLOWS, json=flow() | change)
        assert (change, answer.status_code) == (change, 422)
        assert advice in answer.json["error"]
    assert site.store.load() == Intents()


def test_at_the_limit_a_flow_can_be_replaced_but_not_added(http, monkeypatch):
    monkeypatch.setattr(flows, "MAX_FLOWS", 1)
    http.post(FLOWS, json=flow())
    assert "limit" in http.post(FLOWS, json=flow("more", priority=1)).json["error"]
    assert http.post(f"{FLOWS}?replace=1", json=flow(alpha=1)).status_code == 200


def preview_to(http, dst):
    return http.post("/api/v1/flows?dry_run=1", json={**flow(), "dst": {"host": dst}}).json


def test_any_address_of_a_host_stands_for_its_mac_unless_another_mac_has_it_too(http, site):
    site.staged["hosts"] = (
        host(3, 3, "10.0.0.3", "2001:db8::3", "10.0.0.9", vlan=10),
        host(3, 3, "10.0.0.3", vlan=20),
        host(4, 4, "10.0.0.9", vlan=30),
    )
    for address in ("10.0.0.3", "2001:DB8:0::3"):
        answer = preview_to(http, address)
        assert (answer["dst"], answer["state"]) == ({"host": mac(3)}, "pending")
    assert f"{mac(3)} in VLAN 10, {mac(4)} in VLAN 30" in preview_to(http, "10.0.0.9")["error"]


def test_a_flow_to_a_mac_on_several_switches_is_previewed_as_waiting(http, site):
    site.staged["hosts"] = host(3, 3, vlan=10), host(3, 4, vlan=20)
    answer = preview_to(http, mac(3))
    assert (answer["state"], answer["route"]) == ("waiting", None)
    assert answer["problem"] == f"{mac(3)} is on several switches"
