"""The command as a user runs it. Marked tests give it a private loopback to serve the page on."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest

from mininet_scenarios.ovs import has_kernel_module
from mininet_scenarios.scenario import catalogue
from tests.parts import wait_for

COMMAND = [sys.executable, "-m", "mininet_scenarios"]


def lab(*arguments, before=(), **options):
    command = [*before, *COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr
    return done


class Terminal:
    """The command in the foreground of a terminal of its own."""

    def __init__(self, *arguments):
        self.keyboard, theirs = pty.openpty()
        self.process = subprocess.Popen(
            # A test run that was started in the background would pass on its deafness to Ctrl-C.
            ["env", "--default-signal=INT", "setsid", "--ctty", *COMMAND, *arguments],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env={**os.environ, "TERM": "xterm", "COLUMNS": "200", "HOME": "/run"},
        )
        os.close(theirs)
        os.set_blocking(self.keyboard, False)
        self.shown = b""

    def screen(self):
        with suppress(OSError):
            while chunk := os.read(self.keyboard, 65536):
                self.shown += chunk
        return re.sub(r"\x1b\[[\d;?]*\w", "", self.shown.decode(errors="replace"))

    def expect(self, pattern):
        def found():
            over = self.process.poll() is not None
            match = re.search(pattern, self.screen())
            assert match or not over, self.screen()
            return match

        return wait_for(found, pattern, patience=120)

    def type(self, keys):
        os.write(self.keyboard, keys.encode())

    def status(self):
        wait_for(lambda: self.screen() and self.process.poll() is not None, "the command to end")
        assert "Traceback" not in self.screen()
        return self.process.returncode


@contextmanager
def terminal(*arguments):
    session = Terminal(*arguments)
    try:
        yield session
    finally:
        session.process.kill()
        session.process.wait()
        os.close(session.keyboard)


def fetch(session, path):
    port = int(session.expect(r"page is at http://127\.0\.0\.1:(\d+)/")[1])
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET", path)
    with connection.getresponse() as answer:
        assert answer.status == 200
        return answer.read().decode()


def place_names(session):
    return {each["name"] for each in json.loads(fetch(session, "/api/v1/topology"))["switches"]}


def other_processes():
    """The names of those that live in this test's private process namespace."""
    names = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, state = re.search(r"\((.*)\) (\w)", stat.read_text()).groups()
            if state != "Z" and int(stat.parent.name) != os.getpid():
                names.append(name)
    return names


def test_every_scenario_is_listed_and_documented():
    listed = json.loads(lab("list", "--json").stdout)["scenarios"]
    assert [each["name"] for each in listed] == list(catalogue())
    manual = (Path(__file__).parents[2] / "docs/lab.md").read_text()
    assert [each["name"] for each in listed if f"`{each['name']}`" not in manual] == []


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "failovr"], "did you mean failover?"),
        (["run", "modes", "--topology", "ring"], "takes no --topology"),
        (["run", "chaos", "--seconds", "inf"], "finite"),
        (["demo", "--rate", "5"], "add --shaped"),
        (["shell", "--rate", "nan"], "the rate must be from"),
        (["demo", "--controller", "no-such-program"], "a program that exists"),
    ],
)
def test_bad_usage_is_explained_with_status_2(arguments, complaint):
    done = lab(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.lab
def test_without_root_it_says_to_use_sudo():
    # A new user namespace makes this process nobody, though it can still read the checkout.
    done = lab("demo", before=["unshare", "--user"])
    assert (done.returncode, done.stdout) == (2, "")
    assert "needs root" in done.stderr
    assert "sudo" in done.stderr


@pytest.mark.lab
def test_a_missing_program_is_named_with_its_package():
    done = lab("run", "failover", env={**os.environ, "PATH": "/nowhere"})
    assert done.returncode == 2
    assert re.search("apt-get install .*mininet", done.stderr)


@pytest.mark.lab
def test_a_scenario_runs_on_a_file_with_awkward_names_and_prints_only_json(tmp_path):
    file = tmp_path / "links.csv"
    file.write_text("from,to,km\nŁódź,[b]$(id),5\n[b]$(id),10,7\n10,Łódź,9\n", encoding="utf-8")
    done = lab("run", "failover", "--topology", file, "--json", "--logs", tmp_path / "logs")
    result = json.loads(done.stdout)
    assert (done.returncode, result["passed"]) == (0, True)
    claims = [check["claim"] for check in result["checks"]]
    assert "3 pairs stay connected without link Łódź - [b]$(id)" in claims
    [log] = (tmp_path / "logs").glob("*c0.log")
    assert "Łódź" in log.read_text(encoding="utf-8")


@pytest.mark.lab
def test_a_scenario_that_fails_says_why_with_status_1():
    done = lab("run", "failover", "--topology", "ring:3", "--controller", "false", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["passed"]) == (1, False)
    assert "exited with status 1" in result["checks"][-1]["detail"]


@pytest.mark.lab
def test_the_demo_shows_both_paths_each_turn_back_and_the_loss():
    done = lab("demo")
    assert done.returncode == 0
    assert "721 + 0.5 × 583 = 1012.5" in done.stdout
    turn_back = "Kolobrzeg > Bydgoszcz > Kolobrzeg > Gdansk > Warsaw > Lodz > Katowice"
    assert f"Cutting Bydgoszcz - Poznan. A packet now goes:\n  {turn_back}\n" in done.stdout
    assert len(re.findall(r" cut +\d+", done.stdout)) == 5
    last = re.search(r"both paths at once.\nCutting (.*) and (.*)\. A .*\n  (.*)\n", done.stdout)
    *cuts, way = (text.replace(" - ", " > ") for text in last.groups())
    for role, cut in zip(("primary", "secondary"), cuts):
        assert re.search(f"{role} .*{cut}", done.stdout)
        assert cut not in way
    assert way.endswith("Katowice")


@pytest.mark.lab
@pytest.mark.parametrize(
    ("survive", "reason"), [(2, "would split this network"), (1, "has no repair rules")]
)
def test_the_demo_says_why_it_does_not_cut_both_paths(survive, reason):
    controller = f"{sys.executable} -m ryu_app run --survive {survive}"
    done = lab("demo", "--topology", "ring:3", "--controller", controller)
    assert done.returncode == 0
    assert reason in done.stdout


@pytest.mark.lab
def test_the_demo_serves_the_page_and_ctrl_c_leaves_nothing_behind():
    with terminal("demo", "--topology", "topozoo/Epoch") as session:
        assert "Chicago" in place_names(session)
        session.expect(r"\d sent, \d+ lost")
        assert "ovs-vswitchd" in other_processes()
        session.type("\x03")
        assert session.status() == 130
    assert other_processes() == []


@pytest.mark.lab
def test_the_shell_takes_commands_serves_the_page_and_outlives_ctrl_c():
    with terminal("shell", "--topology", "topozoo/Epoch") as session:
        session.expect("mininet> ")
        assert "<html" in fetch(session, "/")
        assert "Chicago" in place_names(session)
        session.type("h1 ping h6\n")
        session.expect("64 bytes from 10.0.0.6")
        wait_for(lambda: '"protected"' in fetch(session, "/api/v1/routes"), "the ping's route")
        session.type("\x03")
        session.expect(r"(?s)packets transmitted.*mininet> ")
        session.type("sh twinpath routes\n")
        session.expect("protected")
        session.type("exit\n")
        assert session.status() == 0
    assert other_processes() == []


@pytest.mark.lab
def test_kill_9_leaves_nothing_behind():
    with terminal("shell", "--topology", "ring:3") as session:
        wait_for(lambda: session.screen() and "bash" in other_processes(), "Mininet to start")
        session.process.send_signal(signal.SIGKILL)
        wait_for(lambda: not other_processes(), "every process to end")


@pytest.mark.lab
@pytest.mark.parametrize("command", [["run", "failover"], ["demo"], ["shell"]])
def test_the_kernel_datapath_is_refused_where_the_module_is_missing(command):
    if has_kernel_module():
        pytest.skip("this kernel has Open vSwitch")
    done = lab(*command, "--datapath", "kernel", stdin=subprocess.DEVNULL)
    assert done.returncode == 2
    assert "modprobe openvswitch" in done.stderr
