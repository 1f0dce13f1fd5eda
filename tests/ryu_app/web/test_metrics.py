import subprocess
from collections import Counter
from dataclasses import replace
from typing import get_args

from prometheus_client.parser import text_string_to_metric_families

from ryu_app.domain.ids import LOCAL_PORT
from ryu_app.domain.journal import Timing
from ryu_app.domain.settings import SwitchSettings
from ryu_app.domain.warnings import WarningKind
from tests.parts import require
from tests.ryu_app.tenants import circuit, provide, segment, send, view
from tests.ryu_app.web.site import ADA, CEL, ECK, flow, series, warning

POLICY = "approximate/node/0.5"
TWINS = circuit("a", "1:7/100", "3:7/100"), circuit("b", "1:7/200", "3:7/200")


def scrape(http):
    return http.get("/metrics").text


def repeated(text):
    names = Counter(line.rpartition(" ")[0] for line in text.splitlines() if line[0] != "#")
    return [name for name, count in names.items() if count > 1]


def talk(site, one, other):
    """Have two hosts of a segment learn of each other, which makes a route."""
    send(site.bench, one, 1)
    send(site.bench, other, 2, 1)
    site.bench.settle()


def fixed_series(text):
    """Those that belong to no one route, switch, link or place."""
    return {
        (sample.name, *sorted(sample.labels.items()))
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if not sample.labels.keys() & {"src", "switch", "place", "link"}
    }


def test_a_route_has_its_cost_bound_and_lengths(http):
    text = scrape(http)
    assert series(text, "twinpath_route_cost")[CEL, POLICY, ADA] == 7 + 0.5 * 3
    assert 0.75 * 10 <= series(text, "twinpath_route_cost_lower_bound")[CEL, POLICY, ADA] <= 8.5
    lengths = series(text, "twinpath_path_length")
    assert [lengths[CEL, POLICY, role, ADA] for role in ("primary", "secondary")] == [3, 7]


def test_a_cut_shows_in_links_routes_and_failovers(http, site):
    assert series(scrape(http), "twinpath_failovers_total") == {(): 0}
    site.cut(1, 2)
    text = scrape(http)
    assert series(text, "twinpath_failovers_total") == {(): 2}
    assert series(text, "twinpath_links") == {("up",): 4, ("held",): 0, ("down",): 1}
    assert series(text, "twinpath_routes")["unprotected",] == 2


def test_routes_are_counted_by_what_they_survive_and_switches_by_repair_rules(http, site):
    site.stage_survival(Cel=2, Eck=2)
    site.staged["switches"] = [site.snapshot().switches[0]._replace(repair_rules=7)]
    text = scrape(http)
    assert series(text, "twinpath_routes_surviving") == {("0",): 0, ("1",): 0, ("2",): 2}
    assert series(text, "twinpath_switch_repair_rules") == {(ADA,): 7}
    assert series(text, "twinpath_repair_rules_limit") == {(): 2000}
    assert http.get("/api/v1/topology").json["switches"][0]["repair_rules"] == 7


def test_traffic_is_counted_for_its_route(http, site):
    def after_an_audit():
        site.bench.run(site.bench.settings.timers.audit_interval + 1)
        return series(scrape(http), "twinpath_route_packets_total")

    before = after_an_audit()
    for ends in ((1, 3), (1, 3), (3, 1)):
        site.bench.send(*ends)
    assert {key[0]: n - before[key] for key, n in after_an_audit().items()} == {CEL: 3, ECK: 0}


def test_routes_between_the_same_switches_have_distinct_series_and_the_default_keeps_its_own(
    http, site
):
    def costs():
        lines = scrape(http).splitlines()
        return {line for line in lines if line.startswith("twinpath_route_cost{")}

    before = costs()
    ends = f'dst="{CEL}",policy="{POLICY}"'
    assert f'twinpath_route_cost{{{ends},src="{ADA}"}} 8.5' in before
    provide(site.bench, *TWINS, segment("a", "1:8", "3:8"))
    talk(site, "1:8", "3:8")
    assert costs() == before | {
        f'twinpath_route_cost{{circuit="a",{ends},src="{ADA}"}} 8.5',
        f'twinpath_route_cost{{circuit="b",{ends},src="{ADA}"}} 8.5',
        f'twinpath_route_cost{{{ends},segment="a",src="{ADA}"}} 8.5',
    }
    assert repeated(scrape(http)) == []


def test_no_series_comes_twice_while_a_name_passes_to_a_new_circuit_or_segment(http, site):
    old = TWINS[0], segment("a", "1:8", "3:8")
    provide(site.bench, *old)
    talk(site, "1:8", "3:8")
    # The labels have only the name, and the old rules outlast the change.
    site.bench.intend(
        services=tuple(replace(each, key=each.key._replace(id=n)) for n, each in enumerate(old, 1))
    )
    assert repeated(scrape(http)) == []
    while site.bench.pump_once():
        assert repeated(scrape(http)) == []
    talk(site, "1:8", "3:8")
    text = scrape(http)
    assert repeated(text) == []
    assert len(series(text, "twinpath_route_info")) == 4


def test_circuits_are_counted_by_protection_with_or_without_a_route(http, site):
    local, absent = circuit("local", "2:7", "2:8"), circuit("absent", "1:9", "9:1")
    provide(site.bench, TWINS[0], circuit("spur", "1:8", "5:8"), local, absent)
    text = scrape(http)
    counts = {("protected",): 2, ("partial",): 1, ("unprotected",): 0, ("down",): 1}
    assert series(text, "twinpath_circuits") == counts
    assert series(text, "twinpath_circuit_info").keys() == {
        ("a", "protected"),
        ("local", "protected"),
        ("spur", "partial"),
        ("absent", "down"),
    }


def test_a_circuit_whose_ends_are_not_joined_is_down_though_its_route_is_protected(http, site):
    provide(site.bench, TWINS[0])
    site.staged["services"] = [view(site.bench, "a")._replace(is_joined=False)]
    text = scrape(http)
    assert ("a", CEL, POLICY, "protected", ADA) in series(text, "twinpath_route_info")
    assert series(text, "twinpath_circuit_info") == {("a", "down"): 1}


def test_past_the_cap_the_worst_circuits_keep_their_series_and_all_are_counted(site):
    provide(site.bench, *TWINS, circuit("z", "1:9", "9:1"))
    text = scrape(site.app(route_series=1).test_client())
    assert series(text, "twinpath_circuit_info") == {("z", "down"): 1}
    assert series(text, "twinpath_circuit_bytes_total") == {("z",): 0}
    assert sum(series(text, "twinpath_circuits").values()) == 3


def test_a_segment_has_its_state_and_hosts_until_it_is_removed(http, site):
    provide(site.bench, segment("red", "1:8", "3:8"), segment("blue", "2:8", "9:1"))
    talk(site, "1:8", "3:8")
    text = scrape(http)
    assert series(text, "twinpath_segments") == {
        ("installed",): 1,
        ("pending",): 0,
        ("waiting",): 1,
    }
    assert series(text, "twinpath_segment_info").keys() == {
        ("red", "installed"),
        ("blue", "waiting"),
    }
    assert series(text, "twinpath_segment_hosts") == {("red",): 2, ("blue",): 0}
    provide(site.bench)
    assert 'segment="' not in scrape(http)


def test_frames_are_counted_for_their_circuit_or_segment_or_as_unclaimed(http, site):
    provide(site.bench, *TWINS, segment("a", "1:7/300", "3:7/300"))
    for source in ("1:7/100", "3:7/100", "1:7/300", *3 * ["1:7/999"]):
        send(site.bench, source)
    site.bench.run(site.bench.settings.timers.audit_interval + 1)
    text = scrape(http)
    assert series(text, "twinpath_circuit_packets_total") == {("a",): 2, ("b",): 0}
    assert series(text, "twinpath_segment_packets_total") == {("a",): 1}
    assert series(text, "twinpath_unclaimed_frames_total") == {("7", ADA): 3, ("7", CEL): 0}


def test_series_exist_before_there_is_anything_to_count(http, site):
    site.metrics.observe(Timing("route_compute", "exact", 0.1))
    http.post("/api/v1/flows", json=flow())
    http.post("/api/v1/drains", json={"switch": "Dun"})
    busy = scrape(http)
    site.bench.restart(connect=[])
    assert fixed_series(scrape(site.app().test_client())) == fixed_series(busy)


def test_the_series_of_a_removed_route_vanish(http):
    http.post("/api/v1/flows", json=flow(mode="dag-exact"))
    assert "dag-exact/node" in scrape(http)
    http.delete("/api/v1/flows/voice")
    assert "dag-exact/node" not in scrape(http)


def test_past_the_cap_the_worst_routes_keep_their_series_and_the_rest_are_counted(site):
    text = scrape(site.app(route_series=1).test_client())
    assert list(series(text, "twinpath_route_cost")) == [(ECK, POLICY, ADA)]
    assert series(text, "twinpath_route_series_omitted") == {(): 1}
    assert sum(series(text, "twinpath_routes").values()) == 2


def test_every_kind_of_warning_is_counted_and_each_warning_names_its_places(http, site):
    none = {(kind,): 0 for kind in get_args(WarningKind)}
    assert series(scrape(http), "twinpath_warnings") == none
    site.staged["warnings"] = (
        warning("loop", 2, 4, (1, LOCAL_PORT)),
        warning("shared_wire", 3, 2, (1, 2), (2, 2)),
        warning("no_meters", 4),
    )
    text = scrape(http)
    some = {("loop",): 1, ("shared_wire",): 1, ("no_meters",): 1}
    assert series(text, "twinpath_warnings") == {**none, **some}
    assert 'twinpath_warning_info{kind="loop",others="Ada:LOCAL",place="Bor:4"} 1.0' in text
    assert series(text, "twinpath_warning_info").keys() == {
        ("loop", "Ada:LOCAL", "Bor:4"),
        ("shared_wire", "Ada:2, Bor:2", "Cel:2"),
        ("no_meters", "", "Dun"),
    }


def test_a_common_kind_of_warning_is_capped_and_hides_no_other(http, site):
    storms = [warning("storm", 1, port) for port in range(1, 301)]
    site.staged["warnings"] = *storms, warning("foreign_rules", 2)
    text = scrape(http)
    kinds = [kind for kind, *_ in series(text, "twinpath_warning_info")]
    assert kinds == ["storm"] * 50 + ["foreign_rules"]
    assert series(text, "twinpath_warnings")["storm",] == 300


def test_the_role_and_the_want_of_a_leader_show(http, site):
    for leader, led in (("192.0.2.1:9653", 1), (None, 0)):
        site.stand_by(leader)
        text = scrape(http)
        assert series(text, "twinpath_role") == {("single",): 0, ("leader",): 0, ("standby",): 1}
        assert series(text, "twinpath_has_leader") == {(): led}


def test_promtool_accepts_the_metrics_whatever_a_switch_is_called(http, site):
    name = 'Łódź "north" \\ {a="b"}'
    site.bench.configure(switches={1: SwitchSettings(name)})
    site.staged["warnings"] = [warning("host_flapping", 1, 1, (2, 1), text=text) for text in "ab"]
    provide(site.bench, *TWINS, segment("a", "1:8", "3:8"))
    text = scrape(http)
    assert text.count("twinpath_warning_info{") == 1, "a series must not come twice"
    assert (name, ADA) in series(text, "twinpath_switch_info")
    command = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=text.encode(), capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, b"")
