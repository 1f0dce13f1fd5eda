"""The first release programs a network, and this code takes it over under traffic.

Every later release keeps this test, and RELEASE stays as it is. `upgrade.py` stages the upgrade,
and `rolling.py` one of two controllers and the way back, both by the steps of docs/upgrading.md.
"""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from mininet_scenarios import namespaces
from mininet_scenarios.errors import SetupError
from tests.install.test_installed import CHECKOUT, run
from tests.parts import missing, require

RELEASE = "0318834393a3dd09821fe17fcad8f519c5ccb2c1"

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The release's source."""
    home = tmp_path_factory.mktemp("release").resolve()
    export = [require("git"), "archive", "--prefix=source/", "-o", home / "source.tar", RELEASE]
    done = subprocess.run(export, cwd=CHECKOUT, capture_output=True, text=True)
    if done.returncode:
        missing(
            f"cannot read commit {RELEASE[:7]} from the history ({done.stderr.strip()}); "
            "test in a full clone, or run `git fetch --unshallow`"
        )
    run(home, "tar", "-xf", "source.tar")
    return home / "source"


@pytest.fixture(scope="module")
def home(source):
    """Holds the source, and `venv` with the release installed."""
    try:
        namespaces.check_machine()
    except SetupError as error:
        missing(str(error))
    home = source.parent
    run(home, sys.executable, "-m", "venv", "venv")
    run(
        home,
        home / "venv/bin/python",
        "-I",
        "-m",
        "pip",
        "install",
        "--no-compile",
        "./source[etcd]",
    )
    return home


@pytest.fixture(scope="module")
def found(home):
    return findings(home, "upgrade")


def findings(home, stage):
    file = home / f"{stage}.json"
    command = [sys.executable, "-m", f"tests.install.{stage}", home / "venv/bin/python", file]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with namespaces.spawn(command, cwd=CHECKOUT, **pipes) as lab:
        try:
            output = lab.communicate()[0].decode()
        finally:
            lab.kill()
    assert lab.returncode == 0, output
    return json.loads(file.read_text())


def loaded(log):
    """The file of each of twinpath's modules that a process ran, by its place in the source."""
    paths = re.findall(r"^# (?:code object from|.* matches) (/.*\.py)$", log, re.MULTILINE)
    places = (re.fullmatch(r".*/((?:ryu_app|topology)/.*)", path) for path in paths)
    return {place[1]: Path(place[0]) for place in places if place}


def public_names(source):
    script = CHECKOUT / "tests/install/public_names.py"
    origin, *names = run(source, "env", f"PYTHONPATH={source}", sys.executable, script).splitlines()
    assert Path(origin) == source
    return set(names)


def test_every_public_name_of_the_release_is_still_there(source):
    old = public_names(source)
    assert {"twinpath bfd --force", "Route.stretches", "key timers.linger", "GET /readyz"} < old
    assert sorted(old - public_names(CHECKOUT)) == []


def test_the_release_ran_first_and_this_code_second(found, home):
    old, new = loaded(found["old log"]), loaded(found["new log"])
    assert "ryu_app/core/controller.py" in old
    for place, file in old.items():
        assert file.is_relative_to(home / "venv")
        assert file.read_bytes() == (home / "source" / place).read_bytes()
    assert "ryu_app/app.py" in new
    assert {place: file.resolve() for place, file in new.items()} == {p: CHECKOUT / p for p in new}
    assert "Traceback" not in found["old log"] + found["new log"]


def test_no_packet_is_lost_or_doubled(found):
    tallies = found["traffic"]
    assert {name.split()[0] for name in tallies} == {"unicast", "declared", "broadcast"}
    assert all(sent for sent, _, _ in tallies.values())
    assert {name: tally for name, tally in tallies.items() if tally[1:] != [0, 0]} == {}


def test_the_switches_hold_what_this_code_would_write_on_empty_ones(found):
    for kind in (": group(", ": meter(", "tp_dst=5060", "nw_dst=10.0.0.0/8", "dl_vlan=LABEL"):
        assert any(kind in entry for entry in found["old entries"]), f"the release wrote no {kind}"
    assert found["emptied entries"] == []
    upgraded, fresh = Counter(found["upgraded entries"]), Counter(found["fresh entries"])
    assert list((upgraded - fresh).elements()) == [], "stale"
    assert list((fresh - upgraded).elements()) == [], "missing"


def within(new, old):
    """`new`, less the fields that a later release has added."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: within(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(within, new, old))
    return new


def test_this_code_accepts_the_file_that_the_release_ran_on(found):
    assert found["checked"]["valid"] is True


def test_the_stored_flows_and_drains_are_whole(found):
    assert [each["name"] for each in found["old intents"]] == ["voice", "web", "a - c"]
    assert within(found["new intents"], found["old intents"]) == found["old intents"]
    stored = {key: found["old backup"][key] for key in ("records", "lldp_key")}
    assert len(stored["records"]) == 3
    assert within(found["new backup"], stored) == stored


@pytest.fixture(scope="module")
def rolled(home):
    require("etcd")
    return findings(home, "rolling")


def test_a_rolling_upgrade_loses_nothing_and_the_release_then_refuses_the_store(rolled):
    assert all(
        sent and not lost and not doubled for sent, lost, doubled in rolled["traffic"].values()
    )
    assert len(rolled["old intents"]) == 3
    assert within(rolled["new intents"], rolled["old intents"]) == rolled["old intents"]
    assert rolled["old status"] != 0
    assert "has format 2, from a newer twinpath" in rolled["old log"]
    assert rolled["unreachable"] == 0


def test_the_release_leads_again_after_the_steps_for_going_back(rolled):
    assert rolled["format of the backup"] == 1
    assert rolled["intents after going back"] == rolled["old intents"]
    assert rolled["unreachable after going back"] == 0
    assert "Traceback" not in rolled["log after going back"]


@pytest.mark.parametrize("stored", ["state.db", "backup.json"])
def test_the_release_refuses_format_2_and_leaves_it_as_it_is(home, tmp_path, stored):
    file = Path(shutil.copy(CHECKOUT / "tests/ryu_app/store/format-2" / stored, tmp_path))
    before = file.read_bytes()
    words = ["restore", file, "--state-dir", tmp_path / "new"]
    if stored == "state.db":
        words = ["backup", home / "refused.json", "--state-dir", tmp_path]
    command = [home / "venv/bin/python", "-I", "-m", "ryu_app", "state", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "from a newer twinpath" in done.stderr) == (2, True)
    assert file.read_bytes() == before
