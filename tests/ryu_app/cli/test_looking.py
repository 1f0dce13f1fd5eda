"""The commands that list the network and its past, and how commands explain themselves."""

import itertools
import json
import re
from datetime import datetime, timezone

import pytest
from typer.main import get_command

from ryu_app.cli import history, viewing
from ryu_app.cli.main import app
from ryu_app.cli.times import parse_duration, parse_start
from tests.ryu_app.cli.test_manual import commands
from tests.ryu_app.web.site import host, mac


def rows(result):
    return [re.split("  +", line) for line in result.stdout.splitlines()]


def test_switches_ports_links_and_hosts_are_listed(operate, site):
    site.cut(3, 5)
    assert rows(operate("switches"))[1][:5] == ["Ada", "0000000000000001", "yes", "3", "2"]
    assert rows(operate("ports bor"))[1:] == [
        ["Bor:1", "p1", "edge", "yes", "-"],
        ["Bor:2", "p2", "fabric", "yes", "Ada:2"],
        ["Bor:3", "p3", "fabric", "yes", "Cel:2"],
    ]
    assert rows(operate("links Eck"))[1][:4] == ["Cel:4", "Eck:2", "down", "5"]
    assert rows(operate("hosts Dun"))[1:] == [[mac(4), "Dun:1", "-", "-", "-"]]
    for what, count in {"switches": 5, "ports": 15, "links": 5, "hosts": 5}.items():
        assert len(json.loads(operate(f"{what} --json").stdout)[what]) == count
    assert "did you mean 'Bor'" in operate("ports Bore", 2).stderr


def test_a_cut_is_found_in_the_events_and_the_history(operate, site):
    assert "Nothing has changed" in operate("history").stdout
    site.cut(1, 2)
    assert "warning  2 of the routes lost a path" in operate("events").stdout
    first = rows(operate("history Cel Ada"))[1]
    assert first[1:] == [
        "Ada - Cel",
        "failed over",
        "unprotected",
        "-",
        "link Ada:2 - Bor:2 failed",
    ]
    assert "no flow, circuit, segment or switch" in operate("history nobody", 1).stderr


def test_following_prints_each_event_once_and_goes_on_after_a_restart(operate, site, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    def restart():
        site.bench.restart()
        site.note("info", "test", "third")

    steps = iter([lambda: site.note("info", "test", "second"), lambda: None, restart, interrupt])
    monkeypatch.setattr(history, "sleep", lambda _: next(steps)())
    site.note("info", "test", "first")
    printed = map(json.loads, operate("events --follow --json").stdout.splitlines())
    assert [e["text"] for e in printed if e["kind"] == "test"] == ["first", "second", "third"]


def test_routes_takes_two_switches_and_fits_a_terminal_unless_wide(operate, site, monkeypatch):
    assert [row[:2] for row in rows(operate("routes Cel Ada"))[1:]] == [["Ada", "Cel"]]
    whole = operate("routes").stdout
    monkeypatch.setattr(viewing, "screen_width", lambda: 60)
    table, below = operate("routes").stdout.split("\n\n", 1)
    assert max(map(len, table.splitlines())) <= 60
    assert "Ada - Eck: both use Cel" in below
    assert operate("routes --wide").stdout == whole


def test_trace_says_what_it_assumed_and_which_flow_took_the_packet(operate, site):
    operate("flow add web Ada Cel --dst-prefix 10.0.0.0/8")
    site.staged["hosts"] = (host(1, 1, "fe80::1"), host(3, 3, "fe80::3"))
    blind = operate("trace Ada Cel").stdout
    assert "The packet is IPv4 with no known addresses, with no protocol. No declared" in blind
    assert "give --src-ip and --dst-ip" in blind
    told = operate("trace Ada Cel --src-ip 1.2.3.4 --dst-ip 10.0.0.3 --protocol tcp --dst-port 80")
    assert (
        "from 1.2.3.4 to 10.0.0.3, tcp, to port 80. The declared flow web takes it" in told.stdout
    )


def test_trace_shows_the_route_that_a_packet_with_no_rule_would_get(operate):
    assert "Bor > Ada > Dun" in operate("trace Bor Dun", 1).stdout
    assert "Bor > Cel > Dun" in operate("trace Bor Dun --link-down Ada,Bor", 1).stdout


def test_a_window_is_scheduled_and_listed(operate):
    year = datetime.now().year
    said = operate("drain Ada,Bor --at 23:59:59 --for 1h30m").stdout
    assert re.search(rf"Scheduled from {year}-.* 23:59:59 until .* 01:29:59\.", said)
    assert "its window to open  from " in operate("drain").stdout
    assert "Drained until " in operate("drain Eck --for 2m --wait 0").stdout
    assert "such as 45m" in operate("drain Ada,Bor --for 20", 2).stderr
    assert "such as 02:00" in operate("drain Ada,Bor --at soon", 2).stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2:30Z", "03-02T02:30"),
        ("13:00+01:00", "03-01T12:00"),
        ("2027-04-05 06:07Z", "04-05T06:07"),
    ],
)
def test_a_time_of_day_is_the_next_such(text, expected):
    now = datetime(2027, 3, 1, 11, tzinfo=timezone.utc)
    assert parse_start(text, now) == datetime.fromisoformat(f"2027-{expected}+00:00")
    assert parse_duration("1d 1.5H2s") == 91802


def test_a_refusal_names_what_would_work(operate, site):
    operate("flow add f Ada Cel")
    assert "give --replace" in operate("flow add f Ada Eck", 1).stderr
    http = site.app().test_client()
    error = http.post("/api/v1/flows", json={"name": "g", "src": "Ada", "dst": {"x": 1}}).json
    assert 'src: write {"switch": "NAME"} or {"host"' in error["error"]
    assert "dst.x: unknown name; use host, switch" in error["error"]
    error = http.get("/api/v1/routes?from=Ada").json["error"]
    assert error == "from: unknown query key; use src, dst, protection, switch"


def test_no_help_has_doubled_brackets_or_a_summary_that_is_cut_off(operate):
    leaves = [name.split()[1:] for name in commands(get_command(app), "twinpath")]
    for words in {tuple(each[:n]) for each, n in itertools.product(leaves, range(3))}:
        text = operate(" ".join((*words, "--help"))).stdout
        assert not re.search(r"\[\[|\]\]|default: \(|[a-z,]\.\.\.$", text, re.MULTILINE), text


def test_the_shell_completes_commands(operate):
    words = {"_TYPER_COMPLETE_ARGS": "twinpath hi", "_ROOT_COMPLETE": "complete_zsh"}
    assert "history" in operate("", **words).stdout
