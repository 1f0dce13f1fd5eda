"""What the planner's commands say of how a file was read."""

import csv
import json

import pytest

from ryu_app.cli.main import app
from tests.commands import invoke

DOUBT = "Elm - Oak, if one cable"


@pytest.fixture
def links(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("from,to,Duct,SRLG\nOak,Elm,x,\nElm,Oak,x,\nElm,Fir,y,weir\n")
    return path


@pytest.mark.parametrize(
    ("choice", "protection", "status"),
    [("auto", "partial", 1), ("join", "unprotected", 1), ("keep", "protected", 0)],
)
def test_opposite_links_may_be_settled(links, choice, protection, status):
    route = invoke(app, "route", links, "Oak", "Elm", "--opposite-links", choice)
    assert (route.stdout.splitlines()[0], route.exit_code) == (f"Oak to Elm: {protection}", status)
    assert (f"risk group {DOUBT}" in route.stdout) == (choice == "auto")
    plan = json.loads(invoke(app, "plan", links, "--json", "--opposite-links", choice).stdout)
    (found,) = [r for r in plan["routes"] if {r["src"], r["dst"]} == {"Oak", "Elm"}]
    assert found["protection"] == protection


def test_a_plan_says_which_routes_depend_on_a_doubtful_pair(links):
    routes = json.loads(invoke(app, "plan", links, "--json").stdout)["routes"]
    depending = [(r["src"], r["dst"]) for r in routes if DOUBT in r["shared"]["srlg"]]
    assert depending == [("Elm", "Oak"), ("Fir", "Oak")]


@pytest.mark.parametrize("words", ["route Oak Elm", "route Oak Elm --json", "plan", "plan --csv"])
def test_risk_groups_and_unused_columns_are_always_reported(links, words):
    command, *rest = words.split()
    result = invoke(app, command, links, *rest)
    assert "has 1 risk group. Not used for routing: 'Duct'." in result.stdout + result.stderr


def test_units_reach_availability_and_capacities(tmp_path):
    def plan(*rows):
        (tmp_path / "net").write_text("\n".join(rows))
        document = json.loads(
            invoke(app, "plan", tmp_path / "net", "--weight=hops", "--json").stdout
        )
        return document | {"notes": None}

    spelt = plan(
        "from,to,length,capacity,capacity_unit", "a,b,5000 Meters,2,Gbps", "b,c,9000 Meters,1,kbps"
    )
    assert spelt == plan("from,to,km,capacity", "a,b,5,2000", "b,c,9,0.001")


RESULTS = {
    "unprotected": "directed-sndlib.txt both.gml both-ends.csv sections.graph",
    "partial": "risk-shared-risk-group.csv risk-srlg-id.csv srlg-columns.csv srlg-case.csv "
    "srlg-spaces.csv",
    "Cedar: protected": "srlg-none.csv",
    "Not used for routing: 'Duct'": "risk-duct.csv",
    "1.7  ash > dale > cedar": "netbox-import.csv",
    "4 nodes, 3 links": "two-tables.tsv",
    "4 nodes, 4 links, 6 pairs": "traffic-matrix.csv matrix-plain.csv matrix-labelled.csv "
    "nx-edgelist.txt long-preamble.csv",
    "4 nodes, 5 links": "count-line-2.txt",
    "3 nodes, 3 links": "lab.yml yed-groups.graphml rocketfuel.txt simple.dot "
    "netbox-view-devices.csv",
    "2 nodes, 1 link": "miniedit.mn ryu-links.json",
    "1 node, 0 links": "key-in-graph.graphml",
    "no column names the devices": "netbox-view.csv",
}


def test_the_reference_cases_give_their_right_results(shared, monkeypatch):
    monkeypatch.chdir(shared / "faults/files")
    with open("cases.csv", encoding="utf-8") as file:
        commands = {row["file"]: row["command arguments"] for row in csv.DictReader(file)}
    for expected, names in RESULTS.items():
        for name in names.split():
            result = invoke(app, *commands[name].split())
            said = result.stdout + result.stderr
            assert expected in (said if " " in expected else said.splitlines()[0].split()), name


def test_a_plan_does_not_call_its_capacities_unused(links):
    links.write_text("from,to,Capacity,Capacity unit,Owner\nOak,Elm,1,Gbps,us\n")
    assert "Not used for routing: 'Owner'." in invoke(app, "plan", links).stdout
