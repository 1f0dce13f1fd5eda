import csv
import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from ryu_app.cli.main import app
from ryu_app.offline.appraisal import Cuts
from ryu_app.offline.capacity import Capacity
from tests.commands import invoke
from tests.topology.formats.ring import FILES, SAMPLES

ALPS = Path(__file__).parents[3] / "examples" / "alps.gml"


def twinpath(*words, status=0):
    result = invoke(app, *words)
    assert result.exit_code == status, result.output
    return result


def as_json(*words, status=0):
    return json.loads(twinpath(*words, "--json", status=status).stdout)


@pytest.fixture
def sheet(tmp_path):
    def sheet(*rows, header="source,target"):
        path = tmp_path / "links.csv"
        path.write_text("\n".join([header, *rows]))
        return path

    return sheet


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_route(name):
    route = as_json("route", SAMPLES / name, "lyon", "ZURICH", "--alpha", 0.25)
    assert route["primary"] == {
        "switches": ["Lyon", "Genève", "Zürich"],
        "links": ["Genève - Lyon (link 1)", route["primary"]["links"][1]],
        "length": 336.75,
    }
    assert route["secondary"]["switches"] == ["Lyon", "Orléans", "Köln", "Zürich"]
    assert route["cost"] == 2233.25 + 0.25 * 336.75


def test_compare_shows_what_the_exact_modes_gain(sheet):
    # The pair of least total length is 1 and 10; the best at α = 0 is 6 and 6.
    path = sheet("s,a,0", "a,b,1", "b,t,0", "s,b,6", "a,t,6", "s,t,10", header="from,to,km")
    words = ("route", path, "s", "t", "--alpha", 0, "--compare")
    modes = as_json(*words)["modes"]
    assert (modes["approximate"]["cost"], modes["approximate"]["optimal"]) == (10, False)
    assert (modes["exact"]["cost"], modes["exact"]["optimal"]) == (6, True)
    rows = [line.split() for line in twinpath(*words).stdout.splitlines()]
    assert ["approximate", "dag-exact", "exact"] in rows
    assert ["cost", *[str(each["cost"]) for each in modes.values()]] in rows


def test_a_search_that_is_cut_short_says_so():
    options = ("--mode", "exact", "--budget", 0)
    assert "raise --budget" in twinpath("route", ALPS, "Geneva", "Vienna", *options).stdout
    assert "cut short by --budget" in twinpath("plan", ALPS, *options).stdout


@pytest.mark.parametrize("more", [[], ["--compare"]])
@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["a,z"], ["a to z: unprotected", "  link a - z"]),
        (["a,m", "a,m", "m,z", "m,z"], ["a to z: partial", "  switch m"]),
        (["a,z,duct", "a,z,duct"], ["a to z: partial", "  risk group duct"]),
        (["a,b", "y,z"], ["a to z: down, as no path joins them"]),
    ],
)
def test_with_no_pair_the_status_is_1_and_the_obstacle_is_named(sheet, rows, said, more):
    path = sheet(*rows, header="source,target,srlg")
    assert set(said) <= set(twinpath("route", path, "a", "z", *more, status=1).stdout.splitlines())


def test_directed_follows_arcs_one_way(tmp_path):
    path = tmp_path / "arcs.gml"
    arcs = "edge [ source 2 target 1 ] " * 2
    path.write_text(f"graph [ directed 1 node [ id 1 ] node [ id 2 ] {arcs}]")
    assert as_json("route", path, 1, 2)["protection"] == "protected"
    assert as_json("route", path, 2, 1, "--directed")["protection"] == "protected"
    assert as_json("route", path, 1, 2, "--directed", status=1)["protection"] == "down"


def test_svg_draws_the_route_but_never_over_the_network(sheet, tmp_path):
    path = sheet("a,b", "a,b")
    twinpath("route", path, "a", "b", "--svg", tmp_path / "route.svg")
    assert "<title>a to b: protected" in (tmp_path / "route.svg").read_text()
    assert "overwrite" in twinpath("route", path, "a", "b", "--svg", path, status=2).stderr
    assert path.read_text().startswith("source,target")


def test_the_table_the_json_and_the_csv_of_a_plan_agree():
    plan, table = as_json("plan", ALPS), twinpath("plan", ALPS, "--top", 1).stdout
    printed = twinpath("plan", ALPS, "--csv")
    rows = list(csv.DictReader(io.StringIO(printed.stdout)))
    assert len(rows) == plan["pairs"] == 13 * 12 / 2
    assert [(r["src"], r["dst"], r["protection"], float(r["cost"])) for r in rows] == [
        (r["src"], r["dst"], r["protection"], r["cost"]) for r in plan["routes"]
    ]
    assert plan["cost"] == pytest.approx(sum(route["cost"] for route in plan["routes"]))
    assert plan["single_points_of_failure"][0] == {
        "kind": "link",
        "name": "Turin - Nice",
        "pairs": 12,
        "volume": 12,
    }
    columns = ("switch", "rules", "repair_rules", "groups", "labels")
    assert [str(plan["needs"][0][key]) for key in columns] in [
        row.split() for row in table.splitlines()
    ]
    assert "and 1 more; see --top" in table
    assert all("great-circle" in said for said in (table, printed.stderr, plan["notes"][0]))


def test_demands_narrow_a_plan_and_keep_their_direction(sheet):
    plan = as_json("plan", ALPS, "--demands", sheet("vienna,lyon"))
    assert [(route["src"], route["dst"]) for route in plan["routes"]] == [("Vienna", "Lyon")]
    assert plan["single_points_of_failure"] == []


def test_volumes_rank_weak_points_and_capacities_show_overloads(sheet, tmp_path):
    rows = ["a,b,10G", "b,c,1G", "c,a,1G", "a,x,", "b,y,10G"]
    path, demands = sheet(*rows, header="source,target,capacity"), tmp_path / "demands.csv"
    demands.write_text("from,to,Gbit/s\nx,a,0.1\nx,c,0.1\ny,a,0.9\nb,c,0.2\n")
    words = ("plan", path, "--demands", demands)
    plan = as_json(*words)
    assert [(p["name"], p["pairs"], p["volume"]) for p in plan["single_points_of_failure"]] == [
        ("b - y", 1, 900),
        ("b", 1, 900),
        ("a - x", 2, 200),
        ("a", 1, 100),
    ]
    assert [load["link"] for load in plan["link_loads"] if load["overloaded"]] == ["b - c"]
    table = twinpath(*words).stdout
    assert "b - c 1,000 200 1,100 link a - b" in " ".join(table.split())
    assert "unchecked for lack of it: 1 link" in table
    assert "No single failure overloads a link." in twinpath(*words, "--capacity", 1100).stdout
    assert "overwrite the demands" in twinpath(*words, "--svg", demands, status=2).stderr


def test_the_options_set_the_rate_of_cuts_and_csv_has_each_pairs_figures(sheet):
    path = sheet("a,b,100", "a,b,300", header="source,target,km")
    usual, worse = (
        next(csv.DictReader(io.StringIO(twinpath("plan", path, "--csv", *more).stdout)))
        for more in ([], ["--cut-rate", 4.26, "--repair-hours", 24])
    )
    assert (usual["volume"], usual["shortest_length"], usual["price"]) == ("", "100", "4")
    assert float(worse["minutes_down"]) == pytest.approx(16 * float(usual["minutes_down"]), 0.01)
    basis = as_json("plan", path)["availability"]
    assert (basis["cut_rate"], basis["repair_hours"]) == Cuts()


def test_without_plans_as_if_the_file_lacked_it(sheet):
    rows = ["a,b,1", "b,c,2", "c,d,4", "d,a,8"]
    header = "source,target,km"
    lacking = as_json("plan", sheet(*rows, header=header))
    path = sheet(*rows, "a,c,1", "e,a,1", "e,b,1", header=header)
    plan = as_json("plan", path, "--without", "E", "--without", "c, a")
    assert plan | {"notes": []} == lacking | {"notes": []}
    assert "Planned without switch e, link a - c." in plan["notes"]
    assert "Left out with the switches that are gone: 4 pairs." in plan["notes"]


def test_demands_of_a_switch_that_is_gone_are_left_out():
    demands = ALPS.with_name("demands.csv")
    plan = as_json("plan", ALPS, "--demands", demands, "--without", "Zurich", "--without", "Turin")
    assert plan["volume"] == {"protected": 0, "partial": 400, "unprotected": 0, "down": 250}


def test_a_name_may_have_a_comma_and_a_parallel_link_its_number(sheet):
    path = sheet(*['"Washington, DC",b'] * 3, "b,c")
    for what, links in [("Washington, DC", 1), ("Washington, DC,b", 1), ("b,Washington, DC,2", 3)]:
        assert as_json("plan", path, "--without", what)["links"] == links


@pytest.mark.parametrize("mode", ["approximate", "exact"])
def test_max_length_finds_a_pair_that_fits_or_gives_the_least_that_would(sheet, mode):
    path = sheet("s,a,0", "a,b,1", "b,t,0", "s,b,6", "a,t,6", "s,t,10", header="from,to,km")
    words = ("route", path, "s", "t", "--alpha", 1, "--mode", mode, "--max-length")
    assert as_json(*words, 6)["secondary"]["length"] == 6
    refused = as_json(*words, 5.9, status=1)
    assert refused["too_long"] == {"least_length": 6, "proven": True, "may_fit": False}
    said = twinpath(*words, 5.9, "--compare", status=1).stdout
    assert "No disjoint pair exists" in said
    assert "The least length that would do is 6." in said
    assert "one may exist" in twinpath(*words, 6, "--budget", 0, status=1).stdout


def test_a_length_as_it_is_printed_fits(sheet):
    path = sheet("s,a,0.1", "a,t,0.2", "s,t,0.1", header="from,to,km")
    words = ("route", path, "s", "t", "--max-length")
    twinpath(*words, as_json(*words, 0, status=1)["too_long"]["least_length"])


def test_avoid_keeps_both_paths_off_a_switch_or_link():
    words = ("route", ALPS, "Geneva", "Vienna", "--avoid", "Basel", "--avoid")
    route = as_json(*words, "Milan,Zurich")
    for role in ("primary", "secondary"):
        assert "Basel" not in route[role]["switches"]
        assert "Zurich - Milan" not in route[role]["links"]
    assert as_json(*words, "Vienna,Munich", status=1)["protection"] == "partial"


def test_a_plan_says_that_routes_will_be_merged_when_a_label_each_does_not_fit(sheet):
    # 65 × 65 routes cross the link between the two hubs. Merged, a port has a step for each
    # destination that lies ahead, at most 129, and one for the flood tree.
    path = sheet("west,east", *[f"{hub},{hub}{n}" for hub in ("west", "east") for n in range(64)])
    text = twinpath("plan", path).stdout
    assert "the busiest port needs 130 labels of 3,836, so they fit" in text
    assert "those survive one failure" in text
    assert "cannot all be installed" not in text
    plan = as_json("plan", path)
    merged = plan["merged"]
    assert (plan["labels_fit"], merged["labels_fit"], merged["labels"]) == (False, True, 130)
    assert (plan["needs"][0]["labels"], merged["needs"][0]["labels"]) == (65 * 65 + 1, 130)


def test_a_plan_says_when_even_merged_routes_do_not_fit(monkeypatch):
    monkeypatch.setattr(Capacity, "labels_fit", False)
    monkeypatch.setattr("ryu_app.cli.offline_plan_report.LABELS_FOR_MERGED", 10)
    monkeypatch.setattr("ryu_app.offline.survey.LABELS_FOR_MERGED", 10)
    text = twinpath("plan", ALPS).stdout
    assert "Even with every route merged" in text
    assert "cannot all be installed at once" in text
    assert as_json("plan", ALPS)["merged"]["labels_fit"] is False


def test_no_route_is_merged_where_a_label_each_fits(monkeypatch):
    monkeypatch.setattr("ryu_app.offline.capacity.merge", None)
    assert "merged" not in twinpath("plan", ALPS).stdout
    assert as_json("plan", ALPS)["merged"] is None


def test_a_network_of_one_node_has_an_empty_plan(sheet):
    assert "1 node, 1 link, 0 pairs" in twinpath("plan", sheet("a,a")).stdout
    assert as_json("plan", sheet("a,a"))["routes"] == []


def test_a_file_cannot_send_commands_to_the_terminal(sheet):
    path = sheet("a,\x1b]0;m\x07,\x1b]0;r\x07", "\x1b]0;m\x07,z", header="source,target,srlg")
    for words in (["plan", path], ["plan", path, "--csv"]):
        assert "\x1b" not in twinpath(*words).output
    assert "\x1b" not in twinpath("route", path, "a", "z", status=1).output


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["route", ALPS, "Zurik", "Nice"], "did you mean Zurich?"),
        (["route", ALPS, "Nice", "12"], "both Nice"),
        (["route", ALPS, "Nice", "Lyon", "--alpha", "nan"], "from 0 to"),
        (["route", ALPS, "Nice", "Lyon", "--svg", ALPS / "x.svg"], "cannot be written"),
        (["plan", ALPS.with_name("gone.gml")], "gone.gml: cannot be read"),
        (["plan", ALPS, "--weight", "km"], "can be weighed by hops, distance"),
        (["route", ALPS, "Nice", "Lyon", "--avoid", "lyon"], "Lyon, which is an end"),
        (["route", ALPS, "Nice", "Lyon", "--avoid", "Basel,Turin"], "no link joins Basel and"),
        (["route", ALPS, "Nice", "Lyon", "--max-length", "nan"], "at least 0"),
        (["route", ALPS, "Nice", "Lyon", "--max-length", "300km"], "no unit"),
        (["plan", ALPS, "--without", "Basel,Zurik"], "did you mean Zurich?"),
        (["plan", ALPS, "--without", "Basel,Zurich,Milan"], "neither a switch nor a link"),
        (["plan", ALPS, "--without", "Basel,Zurich,2"], "have 1 link, and no link 2"),
        (["plan", ALPS, *[f"--without={node}" for node in range(13)]], "leaves no switch"),
        (["plan", ALPS, "--capacity", "wide"], "neither a rate"),
        (["plan", ALPS, "--capacity=-5"], "not a rate from 0"),
        (["plan", ALPS, "--capacity", "srlg"], "'srlg' of the link Zurich - "),
        (["plan", ALPS, "--volume", "peak"], "none is given"),
        (["plan", ALPS, "--cut-rate", "inf"], "from 0 to"),
        (["plan", ALPS, "--json", "--svg", ALPS / "x.svg"], "cannot be written"),
        (["plan", ALPS, "--json", "--csv"], "choose one"),
        (["plan", ALPS, "--demands", SAMPLES / "demands.csv"], "line 3: no node is called"),
    ],
)
def test_a_mistake_gives_status_2_and_its_cause_on_standard_error(words, cause):
    result = twinpath(*words, status=2)
    assert cause in result.stderr
    assert result.stdout == ""


def test_a_terminal_gets_a_progress_bar_while_the_results_stay_clean():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "ryu_app", "plan", ALPS, "--json"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    shown = b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as child:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as output, suppress(OSError):  # EIO at the end
            while piece := output.read(4096):
                shown += piece
        assert json.load(child.stdout)["pairs"] == 78
    assert b"78/78" in shown
