import json
import re

from flask import request

from ryu_app.domain.settings import SwitchSettings
from tests.ryu_app.web.site import warning


def cells(text):
    return [re.split("  +", line) for line in text.splitlines()]


def test_status_gives_the_counts_and_then_what_needs_attention(operate, site):
    operate("flow add lost 0x99 Cel")
    site.cut(1, 2)
    site.staged["warnings"] = [warning("link_down", 1, 2, (2, 2), text="repair Ada:2 - Bor:2")]
    site.note("error", "reload", "the configuration is not reloaded")
    counts, *troubles = operate("status").stdout.split("\n\n")
    facts = dict(cells(counts))
    assert (facts["role"], facts["ready"], facts["links"]) == ("single", "yes", "4 up, 1 down")
    assert "\n".join(troubles).splitlines() == [
        "link_down: repair Ada:2 - Bor:2",
        "the configuration is not reloaded",
        "route Ada - Cel (approximate/node/0.5) is unprotected",
        "route Ada - Eck (approximate/node/0.5) is unprotected",
        "flow lost waits for an end that is not known",
    ]
    site.note("info", "reload", "the configuration is reloaded")
    assert "configuration" not in operate("status").stdout


def stage_outages(site):
    """Ada is off control, a port of Bor is one-way, and a drained link is down."""
    ada, bor, *others = site.snapshot().switches
    first, *links = site.snapshot().links
    bor = bor._replace(ports=(bor.ports[0]._replace(state="one_way"),))
    site.staged["switches"] = ada._replace(connected=False), bor, *others
    site.staged["links"] = first._replace(state="down", drained=True), *links
    site.staged["routes"] = ()


OUTAGES = [
    "switch Ada is not connected",
    "port Bor:1 is out of service, as probes cross it in one direction only",
    "link Ada:2 - Bor:2 is down and drained",
]


def attention(result):
    return [line for line in result.stdout.split("\n\n", 1)[1].splitlines() if line]


def test_status_does_not_repeat_what_a_warning_has_said(operate, site):
    stage_outages(site)
    site.staged["warnings"] = warning("no_meters", 1), warning("link_speed", 1, 2, (2, 2))
    assert attention(operate("status"))[2:] == OUTAGES
    site.staged["warnings"] = (
        warning("switch_disconnected", 1),
        warning("port_one_way", 3, 9, (2, 1)),
        warning("link_down", 2, 2),
    )
    assert attention(operate("status")) == [
        "port_one_way: look here",
        "link_down: look here",
        "switch_disconnected: look here",
        "link Ada:2 - Bor:2 is drained",
    ]


def test_status_works_against_a_controller_that_has_no_warnings(operate, site, serve):
    stage_outages(site)
    old = site.app()

    @old.after_request
    def forget_warnings(response):
        if request.path.endswith("/status"):
            response.data = json.dumps({k: v for k, v in response.json.items() if k != "warnings"})
        return response

    assert attention(operate("status", TWINPATH_URL=serve(old))) == OUTAGES


def test_a_common_kind_of_warning_hides_no_other_and_none_steers_the_terminal(operate, site):
    storms = [warning("storm", 1, port) for port in range(1, 14)]
    site.staged["warnings"] = (
        *storms,
        warning("no_meters", 1),
        warning("loop", 5, 1, text="\x1b[2J"),
    )
    assert attention(operate("status"))[:13] == [
        "loop: \\x1b[2J",
        *["storm: look here"] * 10,
        "storm: and 3 more",
        "no_meters: look here",
    ]


def test_routes_are_a_table_of_names_with_the_worst_first(operate, site):
    site.stage_survival(Cel=2, Eck=0)
    header, weak, whole = cells(operate("routes").stdout)
    assert " ".join(header) == "SRC DST PROTECTION SURVIVES COST POLICY PRIMARY SECONDARY NOTE"
    assert (weak[2], weak[-1]) == ("partial", "both use Cel, Cel:4 - Eck:2")
    assert whole[:5] == ["Ada", "Cel", "protected", "2", "8.5"]
    assert whole[6:] == ["Ada > Bor > Cel", "Ada > Dun > Cel"]
    assert cells(operate("routes --protection protected").stdout) == [header[:-1], whole]
    assert operate("routes eck --protection down").stdout == "No route matches.\n"


def test_a_route_that_one_failure_can_cut_off_is_never_said_to_survive_outright(operate, site):
    operate("flow add far Ada Eck")
    site.stage_survival(Cel=2, Eck=2)
    for command, column in (("routes", 3), ("flow list", 7)):
        table, footnote = operate(command).stdout.split("\n\n")
        assert cells(table)[1][column - 1 : column + 1] == ["partial", "2*"]
        assert footnote.startswith("* One failure can still cut it off")
    assert "*" not in operate("routes --protection protected").stdout


def test_status_counts_the_routes_by_what_they_survive(operate, site):
    def told(**survival):
        site.stage_survival(**survival)
        return dict(cells(operate("status").stdout.split("\n\n")[0]))["survives"]

    assert told(Cel=2, Eck=1) == (
        "two failures on 1 route, one failure on 1 route, whenever a path is left"
    )
    assert told(Cel=0, Eck=0) == "no failure on 2 routes"


def test_routes_and_flows_are_listed_by_a_controller_that_lacks_survives(operate, site, serve):
    operate("flow add far Ada Eck")
    old = site.app()

    @old.after_request
    def forget_survival(response):
        response.data = response.data.replace(b"surviv", b"unknown")
        return response

    url = serve(old)
    assert cells(operate("routes", TWINPATH_URL=url).stdout)[1][3] == "-"
    assert cells(operate("flow list", TWINPATH_URL=url).stdout)[1][7] == "-"
    assert "survives" not in operate("status", TWINPATH_URL=url).stdout


def test_json_is_the_answer_of_the_api(operate, site):
    http = site.app().test_client()
    for line, path in (("status", "status"), ("routes", "routes"), ("flow list", "flows")):
        assert json.loads(operate(f"{line} --json").stdout) == http.get(f"/api/v1/{path}").json


def test_a_name_cannot_steer_the_terminal(operate, site):
    site.bench.configure(switches={1: SwitchSettings("[red]\x1b[2J")})
    assert cells(operate("routes").stdout)[2][:2] == ["[red]\\x1b[2J", "0x3"]


def test_a_standby_names_the_leader_instead_of_showing_an_empty_network(operate, site):
    site.stand_by("192.0.2.1:9653")
    facts = dict(cells(operate("status").stdout))
    assert (facts["role"], facts["leader"]) == ("standby", "192.0.2.1:9653")
    for line in (
        "routes",
        "flow list",
        "flow add a Ada Cel",
        "drain",
        "drain Bor",
        "trace Ada Cel",
    ):
        result = operate(line, 1)
        assert result.stdout == ""
        assert "ask the leader, 192.0.2.1:9653" in result.stderr
