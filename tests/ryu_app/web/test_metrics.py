import subprocess
from typing import get_args

from prometheus_client.parser import text_string_to_metric_families

from ryu_app.domain.ids import LOCAL_PORT
from ryu_app.domain.journal import Timing
from ryu_app.domain.settings import SwitchSettings
from ryu_app.domain.warnings import WarningKind
from tests.parts import require
from tests.ryu_app.web.site import ADA, CEL, ECK, flow, series, warning

POLICY = "approximate/node/0.5"


def scrape(http):
    return http.get("/metrics").text


def fixed_series(text):
    """Those that belong to no one route, switch or place."""
    return {
        (sample.name, *sorted(sample.labels.items()))
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if not sample.labels.keys() & {"src", "switch", "place"}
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
    text = scrape(http)
    assert text.count("twinpath_warning_info{") == 1, "a series must not come twice"
    assert (name, ADA) in series(text, "twinpath_switch_info")
    command = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=text.encode(), capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, b"")
