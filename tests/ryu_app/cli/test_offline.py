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


def test_a_plan_says_when_the_labels_would_run_out(sheet):
    # 65 × 65 routes cross the link between the two hubs.
    path = sheet("west,east", *[f"{hub},{hub}{n}" for hub in ("west", "east") for n in range(64)])
    assert "cannot all be installed at once" in twinpath("plan", path).stdout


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
