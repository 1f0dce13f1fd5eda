"""`twinpath check-config`, and `twinpath run` as a real process with no switches."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import pytest

from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from ryu_app.store.sqlite import SqliteStore
from ryu_app.web.wire import MAX_BODY
from tests.parts import free_port, wait_for
from tests.ryu_app.web.site import flow

RELOADED = "twinpath_config_last_reload_successful"


def controller_in(folder, command=DEFAULT_COMMAND):
    return Controller(folder, "c", command, free_port(), free_port())


@pytest.fixture
def controller(tmp_path):
    controller = controller_in(tmp_path)
    yield controller
    controller.kill()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    command = ("env", "TWINPATH_MODE=dag-exact", "TWINPATH_DISJOINT=node", *DEFAULT_COMMAND)
    controller = controller_in(tmp_path_factory.mktemp("running"), command)
    controller.configure(alpha=2, mode="exact", disjoint="node")
    try:
        controller.start("--disjoint", "edge")
        yield controller
    finally:
        controller.kill()


def refusal(controller):
    """What a start that must fail prints."""
    controller.launch()
    assert controller.process.wait() == 2
    (line,) = controller.log.splitlines()
    return line


def test_it_starts_with_two_lines_and_no_banner(running):
    levels = [line.split()[2] for line in running.log.splitlines()[:2]]
    assert levels == ["INFO", "INFO"]
    assert "listening for OpenFlow" in running.log.splitlines()[0]


def test_it_is_alive_but_not_ready_without_a_switch(running):
    assert (running.request("GET", "/healthz")[0], running.ready()) == (200, False)
    assert running.metric("twinpath_flow_setup_seconds_count") == 0


def test_flags_beat_the_environment_which_beats_the_file_across_reloads(running):
    def policy():
        return running.api("status")["policy"]

    assert policy() == "dag-exact/edge/2"
    running.reload(alpha=3)
    wait_for(lambda: policy() == "dag-exact/edge/3", "the new alpha")

    running.reload(alpha=4, link_cost="miles")
    wait_for(lambda: running.metric(RELOADED) == 0, "the refusal")
    assert policy() == "dag-exact/edge/3"
    wait_for(lambda: "link_cost: 'miles' is not known" in running.log, "the cause")

    running.reload(link_cost="hops", listen=f"127.0.0.1:{free_port()}")
    wait_for(lambda: running.metric(RELOADED) == 1, "the mended file")
    assert policy() == "dag-exact/edge/4"
    wait_for(lambda: "a restart is needed to change listen" in running.log, "the warning")


@pytest.mark.parametrize(("size", "status"), [(MAX_BODY, 200), (MAX_BODY + 1, 413), (10**6, 413)])
def test_the_body_cap_also_holds_for_a_body_of_unstated_length(running, size, status):
    body = json.dumps(flow(src="1", dst="2")).encode().ljust(size)
    with closing(HTTPConnection("127.0.0.1", running.http_port)) as connection:
        headers = {"Content-Type": "application/json"}
        connection.request("POST", "/api/v1/flows?dry_run=1", iter([body]), headers)
        assert connection.getresponse().status == status


def test_what_was_answered_survives_kill_9_and_sigterm_exits_cleanly(controller):
    controller.start()
    for priority, name in enumerate(("kept", "removed")):
        controller.api("flows", "POST", flow(name, "1", "2", priority=priority))
    controller.api("flows/removed", "DELETE")
    controller.api("drains", "POST", {"link": ["1:3", "2"], "reason": "Łódź", "force": True})
    controller.stop(signal.SIGKILL)

    controller.start()
    assert [each["name"] for each in controller.api("flows")["flows"]] == ["kept"]
    assert [each["reason"] for each in controller.api("drains")["drains"]] == ["Łódź"]
    assert controller.stop() == 0
    assert "Traceback" not in controller.log


@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_a_store_that_cannot_be_trusted_stops_the_start_and_is_kept(controller, tmp_path, fault):
    SqliteStore(tmp_path / "c-state").close()
    file = tmp_path / "c-state/state.db"
    if fault == "damaged":
        file.write_bytes(file.read_bytes()[:1000])
    else:
        with closing(sqlite3.connect(file)) as database:
            database.execute("PRAGMA user_version = 99")
    before = file.read_bytes()
    line = refusal(controller)
    assert str(file) in line
    assert fault in line
    assert file.read_bytes() == before


def test_a_port_in_use_is_named(controller):
    with socket.create_server(("127.0.0.1", controller.port)):
        assert f"cannot listen for OpenFlow on 127.0.0.1:{controller.port}" in refusal(controller)


def test_a_bad_file_is_told_alike_by_run_and_check_config(controller, operate):
    controller.configure(alhpa=1)
    line = refusal(controller)
    assert (
        line == f"twinpath: {controller.config_file}:1: alhpa: unknown key; did you mean 'alpha'?"
    )
    result = operate(f"check-config {controller.config_file} --json", 2)
    assert result.stderr == f"{line}\n"
    assert json.loads(result.stdout)["valid"] is False


def test_check_config_shows_what_it_understood_but_no_secret(operate, tmp_path):
    file = tmp_path / "net.yaml"
    file.write_text("switches: {0000000000000010: {name: Ada}}")
    assert "1 switch and 0 links" in operate(f"check-config {file}").stdout
    text = operate(f"check-config {file} --json", TWINPATH_TOKEN="secret" * 3).stdout
    assert json.loads(text)["switches"]["0000000000000010"]["name"] == "Ada"
    assert "secret" not in text.replace(str(tmp_path), "")


def test_signals_during_start_up_leave_no_traceback_and_sighup_does_not_end_it(tmp_path):
    os.mkfifo(file := tmp_path / "slow.yaml")
    command = [sys.executable, "-m", "ryu_app", "run", "--config", file]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process, file.open("w"):
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (-signal.SIGINT, b"")


def test_a_reload_says_what_changed_or_why_not_and_the_log_is_json(controller):
    controller.configure(links=[{"between": ["1", "2"], "cost": 5}])
    controller.start("--log-format", "json", "--log-level", "warning")
    assert controller.twinpath("reload") == "Reloaded; nothing has changed.\n"
    controller.configure(alpha=2, links=[{"between": ["1", "2"], "cost": 7}])
    controller.configure(limits={"route_series": 5})
    assert controller.api("reload", "POST") == {
        "changes": [
            "alpha: 0.5 -> 2.0",
            "limits.route_series: 1000 -> 5",
            f"links.{1:016x} - {2:016x}.cost: 5.0 -> 7.0",
        ],
        "needs_restart": ["route_series"],
    }
    assert "reloaded: alpha: 0.5 -> 2.0; " in str(controller.api("events"))
    controller.configure(alpha=-1)
    assert controller.request("POST", "/api/v1/reload")[0] == 422
    status = controller.api("status")
    assert (status["policy"], "alpha" in status["refused_reload"]) == ("approximate/node/2", True)
    lines = [json.loads(line) for line in controller.log.splitlines()]
    assert [(each["level"], each["kind"]) for each in lines] == [
        ("warning", "reload"),
        ("error", "reload"),
    ]


@pytest.mark.parametrize(
    ("flags", "faults"),
    [([], ["alpha", "mode"]), (["--log-level", "loud"], ["--log-level loud"])],
    ids=["file", "flag"],
)
def test_a_start_that_fails_gives_each_reason_as_a_line_of_the_json_log(controller, flags, faults):
    controller.configure(alpha=-1, mode="fast")
    controller.launch("--log-format", "json", *flags)
    assert controller.process.wait() == 2
    lines = [json.loads(line) for line in controller.log.splitlines()]
    assert [each["level"] for each in lines] == ["error"] * len(faults)
    assert all(f"{fault}: " in each["text"] for fault, each in zip(faults, lines))
