"""Limits of flows and circuits: their admission through the API, and what becomes of them."""

import itertools
from dataclasses import replace

import pytest

from ryu_app.domain.settings import Timers
from ryu_app.web.admission import objections
from tests.ryu_app import checks, tenants
from tests.ryu_app.bench import BROADCAST
from tests.ryu_app.web.site import ADA, BOR, CEL, DUN, ECK, NAMES, THREE_WAYS, flow, mac

UDP = {"protocol": "udp"}


@pytest.fixture(autouse=True)
def _three_ways(site):
    site.rebuild_with_capacities()


def describe(site, via, **details):
    """Both links of the way by a switch."""
    dpid = NAMES.index(via) + 1
    site.bench.configure(
        links=tuple(
            replace(each, **details) if dpid in (each.between.a, each.between.b) else each
            for each in site.bench.settings.links
        )
    )
    site.bench.settle()


def declare(http, port=1, status=201, query=None, **limits):
    body = flow(f"f{port}", "Ada", "Eck", **UDP, dst_port=port, **limits)
    answer = http.post("/api/v1/flows", json=body, query_string=query)
    assert answer.status_code == status, answer.json
    return answer.json


def ways(shown):
    paths = filter(None, (shown["route"]["primary"], shown["route"]["secondary"]))
    return [path["switches"][1] for path in paths]


def current(http, port=1):
    return http.get(f"/api/v1/flows/f{port}").json


def broken(http):
    found = http.get("/api/v1/status").json["broken_limits"]
    return [(each["name"], each["limit"], each["on_primary"]) for each in found]


def visited(site, port=1, **failures):
    packet = site.bench.packet(1, 5, ip_proto=17, dst_port=port)
    trace = site.bench.fabric.trace(site.bench.hosts[1].at, packet, **failures)
    return [visit.at.switch for visit in trace.visits], bool(trace.delivered)


def reserved(http):
    """From Ada, towards each of the three."""
    links = http.get("/api/v1/topology").json["links"]
    return [link["a_to_b"]["reserved_mbps"] for link in links if link["a"]["switch"] == ADA]


def rates(site, dpid):
    switch = site.bench.switches[dpid]
    return sorted(rate for key, rate in switch.meters.items() if key in switch.in_kbits)


def test_bandwidth_is_reserved_on_both_paths_and_policed_at_both_ends(http, site):
    made = declare(http, bandwidth=60.5)
    assert (made["bandwidth"], made["state"], made["route"]["flow"]) == (60.5, "installed", "f1")
    assert (ways(made), made["survives"]) == ([BOR, CEL], 1)
    assert reserved(http) == [60.5, 60.5, 0]
    assert rates(site, 1) == rates(site, 5) == [60_500]
    assert http.delete("/api/v1/flows/f1").status_code == 204
    site.bench.settle()
    assert (reserved(http), rates(site, 1)) == ([0, 0, 0], [])
    checks.assert_nothing_leaked(site.bench)


def test_a_one_way_flow_reserves_and_polices_one_way(http, site):
    declare(http, bandwidth=60, both_ways=False)
    assert (rates(site, 1), rates(site, 5)) == ([60_000], [])
    first, *_ = http.get("/api/v1/topology").json["links"]
    assert (first["b_to_a"]["working_mbps"], first["b_to_a"]["reserved_mbps"]) == (0, 60)


def test_what_does_not_fit_the_cheapest_pair_gets_another(http, site):
    describe(site, "Bor", capacity=50)
    assert ways(declare(http, bandwidth=60)) == [CEL, DUN]


def test_what_fits_nowhere_is_refused_with_the_shortfall_and_changes_nothing(http, site):
    declare(http, bandwidth=70)
    stored, written, before = site.store.load(), site.bench.writes(), reserved(http)
    refusal = declare(http, 2, 409, bandwidth=45)
    assert "is short by 15 Mbit/s from " in refusal["error"]
    assert (refusal["proven"], refusal["broken_limits"][0]["limit"]) == (True, "bandwidth")
    assert (site.store.load(), site.bench.writes(), reserved(http)) == (stored, written, before)
    declare(http, 2, bandwidth=30)


def test_a_dry_run_shows_the_paths_and_reserves_nothing(http, site):
    describe(site, "Bor", capacity=50)
    assert ways(declare(http, status=200, query={"dry_run": True}, bandwidth=60)) == [CEL, DUN]
    assert (reserved(http), site.store.load().flows) == ([0, 0, 0], ())


def test_a_retry_keeps_its_booking_and_a_replacement_may_use_it(http, site):
    declare(http, bandwidth=90)
    stored = site.store.load()
    declare(http, status=200, bandwidth=90)
    assert site.store.load() == stored
    declare(http, status=409, bandwidth=95)
    site.bench.watch = lambda: visited(site)[1] or pytest.fail("a packet is lost")
    declare(http, status=200, query={"replace": True}, bandwidth=95)
    site.bench.settle()
    assert (reserved(http), rates(site, 1)) == ([95, 95, 0], [95_000])
    declare(http, status=409, query={"replace": True}, bandwidth=101)
    assert reserved(http) == [95, 95, 0]


@pytest.mark.parametrize("late", [(), (1,), (3,), (2, 4)])
def test_a_restart_keeps_every_reservation_where_it_was_admitted(http, site, late):
    describe(site, "Bor", capacity=50)
    describe(site, "Cel", capacity=200)
    for port, mbps in ((3, 40), (2, 45), (1, 5)):  # not the order in which they are loaded
        declare(http, port, bandwidth=mbps)
    bench = site.bench
    bench.configure(timers=Timers())
    bench.settle()
    before = [ways(current(http, port)) for port in (1, 2, 3)], reserved(http)
    written, bench.intents = bench.writes(), site.store.load()
    bench.restart(sorted(bench.switches.keys() - set(late)))
    bench.run(1)
    for dpid in late:
        bench.connect(dpid)
    bench.run(12)
    assert ([ways(current(http, port)) for port in (1, 2, 3)], reserved(http)) == before
    assert (bench.writes(), broken(http)) == (written, [])


def test_after_a_failure_traffic_stays_up_and_the_broken_limit_is_named(http, site):
    describe(site, "Dun", capacity=10)
    declare(http, bandwidth=60)
    site.cut(1, 2)
    assert (ways(current(http)), broken(http)) == ([CEL, DUN], [("f1", "bandwidth", False)])
    site.cut(1, 3)
    assert visited(site) == ([1, 4, 5], True)
    assert broken(http) == [("f1", "bandwidth", True)]
    assert "short by 50 Mbit/s" in current(http)["route"]["broken_limits"][0]["text"]
    for other in (2, 3):
        site.bench.repair(site.bench.link(1, other))
    site.bench.settle()
    assert (ways(current(http)), broken(http), reserved(http)) == ([BOR, CEL], [], [60, 60, 0])


def test_room_is_kept_for_a_booking_that_is_away_and_also_where_it_is(http, site):
    declare(http, bandwidth=60)
    site.cut(1, 2)
    assert reserved(http) == [0, 60, 60]
    declare(http, 2, 409, bandwidth=60)


def test_a_switch_that_refuses_the_meter_breaks_the_limit_and_still_delivers(http, site):
    site.bench.switches[1].has_meters = False
    declare(http, bandwidth=60)
    site.bench.settle()
    assert visited(site)[1]
    assert broken(http) == [("f1", "bandwidth", False)]


def test_a_length_binds_both_paths_and_a_refusal_gives_the_least_that_would_do(http, site):
    refusal = declare(http, status=409, max_length=3)
    assert (refusal["least_length"], refusal["proven"]) == (4, True)
    assert "a max_length of 4 would do" in refusal["error"]
    assert ways(declare(http, max_length=4)) == [BOR, CEL]
    site.cut(1, 2)
    assert (ways(current(http)), broken(http)) == ([CEL, DUN], [("f1", "max_length", False)])


def test_a_delay_binds_both_paths_and_is_followed_as_it_changes(http, site):
    describe(site, "Bor", delay=2)
    describe(site, "Cel", delay=8)
    describe(site, "Dun", delay=4)
    assert "ms, and may take 7" in declare(http, status=409, max_delay=7)["error"]
    made = declare(http, max_delay=10)
    assert (ways(made), made["route"]["secondary"]["delay_ms"]) == ([BOR, DUN], 8)
    describe(site, "Cel", delay=1)
    describe(site, "Bor", delay=6)
    assert (ways(current(http)), broken(http)) == ([CEL, DUN], [])


@pytest.mark.parametrize("what", ["Bor", "Ada,Bor", "bor:3, Eck"])
def test_no_path_touches_what_is_avoided_whatever_fails(http, site, what):
    made = declare(http, avoid=[what])
    site.bench.settle()
    assert (ways(made), current(http)["survives"]) == ([CEL, DUN], 2)
    for down in itertools.combinations(site.bench.links, 2):
        assert 2 not in visited(site, links_down=down)[0]
    site.bench.watch = lambda: 2 not in visited(site)[0] or pytest.fail("it crosses Bor")
    site.cut(1, 3)
    site.cut(1, 4)
    assert visited(site) == ([1], False)
    assert current(http)["route"]["problem"] == "no usable path keeps off what it must avoid"
    site.bench.restart()
    site.bench.run(20)
    assert visited(site) == ([1], False)
    site.bench.repair(site.bench.link(1, 4))
    site.bench.settle()
    assert visited(site) == ([1, 4, 5], True)


@pytest.mark.parametrize("moving", [1, 5])
def test_what_is_avoided_stays_so_while_a_host_moves(http, site, moving):
    bench, ends = site.bench, {"src": {"host": mac(1)}, "dst": {"host": mac(5)}}
    bench.warm_up()
    body = {"name": "f", **ends, **UDP, "avoid": ["Bor,Eck", "Cel,Eck"]}
    assert http.post("/api/v1/flows", json=body).status_code == 201
    avoided = {end for other in (2, 3) for end in bench.link(other, 5)}
    bench.add_host(moving, {1: 2, 5: 3}[moving], 50)
    bench.run(1)

    def keeps_off():
        trace = bench.fabric.trace(bench.hosts[1].at, bench.packet(1, 5, ip_proto=17))
        assert avoided.isdisjoint(visit.at for visit in trace.visits)
        return bool(trace.delivered)

    bench.inject(bench.hosts[moving].at, bench.packet(moving, BROADCAST))
    while bench.pump_once():
        keeps_off()
    bench.settle()
    assert keeps_off()


def lose_host(site, number):
    for carrier in (False, True):
        site.bench.set_port(site.bench.hosts[number].at, carrier=carrier)
        site.bench.settle()


def test_a_host_that_a_switch_has_lost_is_still_reached_within_the_limits(http, site):
    bench = site.bench
    declare(http, avoid=["Bor"], bandwidth=5)
    lose_host(site, 5)
    assert (visited(site), rates(site, 1)) == (([1, 3, 5], True), [5000])
    bench.configure(timers=replace(bench.settings.timers, flow_idle=4, audit_interval=1))
    bench.run(25)
    assert not [key for key in bench.switches[1].rules if key.match.dst_port]


def test_traffic_for_a_named_host_is_dropped_while_it_could_only_be_flooded(http, site):
    bench, ends = site.bench, {"src": {"host": mac(1)}, "dst": {"host": mac(5)}}
    http.post("/api/v1/flows", json={"name": "f1", **ends, **UDP, "avoid": ["Bor"]})
    bench.send(1, 5)  # an ordinary flow, which is to be flooded
    bench.watch = lambda: 2 not in visited(site)[0] or pytest.fail("it crosses Bor")
    lose_host(site, 5)
    assert "is dropped until the host is heard" in current(http)["problem"]
    bench.restart()
    bench.run(20)
    assert visited(site) == ([1], False)
    bench.send(5, BROADCAST)
    bench.settle()
    assert (visited(site), current(http)["state"]) == (([1, 3, 5], True), "installed")
    bench.watch = None
    lose_host(site, 5)
    http.delete("/api/v1/flows/f1")
    assert visited(site)[1]


def test_an_overbooked_reservation_may_be_made_smaller(http, site):
    declare(http, 1, bandwidth=60)
    declare(http, 2, bandwidth=40)
    for via in ("Bor", "Cel", "Dun"):
        describe(site, via, capacity=70 if via != "Dun" else 1)
    assert {*ways(declare(http, 1, 200, {"replace": True}, bandwidth=50))} == {BOR, CEL}
    declare(http, 1, 409, {"replace": True}, bandwidth=51)


def test_a_circuits_limits_do_not_change_while_an_end_cannot_be_told(http, site):
    body = {"name": "wire", "ends": ["Ada:7", "Eck:7"]}
    http.post("/api/v1/circuits", json=body)
    site.bench.disconnect(1)
    answer = http.post("/api/v1/circuits?replace=true", json={**body, "avoid": ["Bor"]})
    assert answer.json["error"] == "its limits cannot be changed while switch Ada is not connected"


def test_the_controller_does_not_send_a_new_hosts_first_frame_over_what_is_avoided(http, site):
    declare(http, avoid=["Bor"])
    site.bench.add_host(9, 1, 50)
    site.bench.settle()
    assert [site.bench.send(9, 5, ip_proto=17, dst_port=1) for _ in range(2)] == [[], [5]]


@pytest.mark.parametrize(
    ("limits", "status", "words"),
    [
        ({"avoid": ["Ada"]}, 422, "Ada is one of its ends"),
        ({"avoid": ["Bor,Cel"]}, 422, "no known link matches Bor - Cel"),
        ({"avoid": ["0x77"]}, 422, "no known link"),
        ({"avoid": ["Bor:2"]}, 422, "a link as Bor:2,SWITCH"),
        ({"avoid": ["Bore"]}, 422, "did you mean 'Bor'"),
        ({"avoid": ["Bor", "Cel", "Dun"]}, 409, "no usable path keeps off"),
        ({"bandwidth": 0}, 422, "bandwidth"),
        ({"max_delay": -1}, 422, "max_delay"),
        ({"bandwidth": 1, "src": {"host": mac(99)}}, 409, "an end is not known"),
        ({"bandwidth": 1, "src": {"host": mac(5)}}, 409, "both ends are on one switch"),
    ],
)
def test_limits_that_cannot_be_kept_are_refused(http, site, limits, status, words):
    answer = http.post("/api/v1/flows", json={**flow("f", "Ada", "Eck"), **limits})
    assert (answer.status_code, words in answer.json["error"]) == (status, True), answer.json
    assert site.store.load().flows == ()


def test_a_link_of_unknown_speed_takes_no_reservation(http, site):
    site.rebuild(THREE_WAYS)
    assert "reports no speed" in declare(http, status=409, bandwidth=1)["error"]


def test_a_circuit_has_limits_too_and_a_segment_has_none(http, site):
    body = {"name": "wire", "ends": ["Ada:7/100", "Eck:7/200"], "bandwidth": 80, "avoid": ["Bor"]}
    made = http.post("/api/v1/circuits", json=body).json
    assert (made["bandwidth"], made["avoid"], ways(made)) == (80, [BOR], [CEL, DUN])
    assert tenants.walk(site.bench, "1:7/100") == ["5:7/200"]
    assert rates(site, 1) == rates(site, 5) == [80_000]
    stored = site.store.load()
    assert http.post("/api/v1/circuits", json=body).status_code == 200
    assert site.store.load() == stored
    declare(http, status=409, bandwidth=30)
    assert http.post("/api/v1/segments", json=body).status_code == 422


def test_a_drains_preview_counts_broken_limits_and_an_avoid_that_leaves_no_way(http, site):
    describe(site, "Dun", capacity=50)
    declare(http, 1, bandwidth=40)
    declare(http, 2, bandwidth=40, max_length=4)
    declare(http, 3, avoid=["Cel", "Dun"])
    impact = http.post("/api/v1/drains?dry_run=true", json={"switch": "Bor"}).json["impact"]
    found = {(each["flow"], each["limit"]) for each in impact["broken_limits"]}
    assert found == {("f2", "bandwidth"), ("f2", "max_length")}
    assert [(each["flow"], each["dst"]) for each in impact["cut_off"]] == [("f3", ECK)]
    assert reserved(http) == [80, 80, 0]


def test_a_backup_may_not_give_two_bookings_one_id(http, site):
    declare(http, bandwidth=1)
    stored = site.store.load()
    (one,) = stored.flows
    assert not list(objections(stored))
    twin = replace(one, name="twin", priority=5)
    assert list(objections(replace(stored, flows=(one, twin)))) == [
        "flow 'twin': its booking needs an id of its own, of 12 hexadecimal digits"
    ]
