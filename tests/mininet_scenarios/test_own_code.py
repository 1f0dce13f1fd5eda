"""What a researcher writes: a scenario and a Topo, an experiment, a Mininet script."""

import csv
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import mininet_scenarios
from mininet_scenarios.errors import SetupError
from mininet_scenarios.lab import new_folder
from mininet_scenarios.ovs import Datapath, OpenVSwitch
from mininet_scenarios.scenario import from_file

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/lab.md").read_text(encoding="utf-8")
# As the installed command starts: without the working folder on Python's path.
COMMAND = "import sys; sys.path.pop(0); from mininet_scenarios.cli import main; main()"
TOPO = """\
from mininet.topo import Topo
class Triangle(Topo):
    def build(self):
        a, b, c = self.addSwitch("west7"), self.addSwitch("s1", dpid="a0"), self.addSwitch("east9")
        self.addLink(a, b, 5, 6), self.addLink(b, c), self.addLink(c, a)
        self.addLink(self.addHost("h2", ip="192.168.0.1/24", mac="02:00:00:00:00:aa"), a)
        self.addLink(c, self.addHost("h3", ip="192.168.0.2/24", defaultRoute="via 192.168.0.1"))
"""
SCENARIO = """\
from mininet_scenarios.scenario import scenario

@scenario("ring:3")
def mine(run):
    with run.lab() as lab:
        a, b = lab.host("h2"), lab.host("east9")
        lab.warm_up([(a, b)])
        run.check("ping is answered", a.ping(b))
        run.check("the default route is set", "via 192.168.0.1" in b.run("ip", "route"))
        run.figures["link"] = lab.link("west7", "s1").id
        run.figures["bridge"] = a.switch.bridge
        run.figures["host"] = [a.mac, a.ip]
        run.figures["trace"] = lab.controller.twinpath("trace", "h2", "h3")
        run.figures["added"] = lab.add_host(a.switch).name

@scenario()
def other(run):
    pass
"""


def python(folder, *words):
    variables = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def test_the_names_listed_are_those_exported():
    page = (ROOT / "docs/interfaces.md").read_text(encoding="utf-8")
    section = page.split("## The lab in Python\n")[1].split("\n## ")[0]
    [row] = re.findall(r"(?m)^\| `mininet_scenarios` \|(.*)", section)
    assert sorted(re.findall(r"`(\w+)`", row)) == mininet_scenarios.__all__
    assert all(getattr(mininet_scenarios, name) for name in mininet_scenarios.__all__)


@pytest.mark.lab
def test_a_scenario_file_runs_on_a_topo_file_even_one_called_topology(tmp_path):
    (tmp_path / "topology.py").write_text(TOPO)
    (tmp_path / "mine.py").write_text(SCENARIO)
    words = "run", "mine.py:mine", "--topology", "topology.py", "--json"
    done = python(tmp_path, "-c", COMMAND, *words)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = json.loads(done.stdout)["figures"]
    assert "delivered at east9" in figures.pop("trace")
    assert figures == {
        "link": "0000000000000007:5-00000000000000a0:6",
        "bridge": "west7",
        "host": ["02:00:00:00:00:aa", "192.168.0.1"],
        "added": "h4",
    }


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (SCENARIO, "more than one scenario; write .*mine.py:mine or .*mine.py:other"),
        (SCENARIO.replace("scenario()", "scenario"), "brackets"),
        ("def mine(run): pass", "has no scenario; put @scenario"),
        ("\nimport no_such_module", "mine.py:2: ModuleNotFoundError"),
    ],
    ids=["several", "no brackets", "none", "broken"],
)
def test_a_bad_scenario_file_is_explained(tmp_path, monkeypatch, text, complaint):
    monkeypatch.syspath_prepend(tmp_path)  # so that what loading adds to the path is undone
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(SetupError, match=complaint):
        from_file(str(tmp_path / "mine.py"), "")


def test_a_script_beside_a_topology_py_is_told_so(tmp_path):
    (tmp_path / "topology.py").write_text("raise SystemExit('it was run')")
    done = python(tmp_path, "-c", "from mininet_scenarios import Lab")
    assert "topology.py shadows twinpath's own package" in done.stderr


def test_the_manual_shows_the_experiment_as_it_is():
    code = (ROOT / "examples/alpha_sweep.py").read_text(encoding="utf-8").split('"""\n\n')[1]
    assert code in MANUAL


@pytest.mark.lab
def test_the_experiment_writes_what_alpha_trades(tmp_path):
    # Without the variable, the script does not know that this test is isolated already.
    outside = "env", "--unset=TWINPATH_LAB_OUTSIDE", f"PYTHONPATH={ROOT}"
    script = sys.executable, ROOT / "examples/alpha_sweep.py", "alpha.csv"
    subprocess.run([*outside, *script], cwd=tmp_path, check=True)
    with (tmp_path / "alpha.csv").open() as file:
        rows = [list(map(float, row.values())) for row in csv.DictReader(file)]
    assert [row[:3] for row in rows] == [[0, 627, 761], [0.5, 512, 812]]
    for _, primary, secondary, before, after in rows:
        # There and back, light takes a millisecond for 100 km.
        assert before >= primary / 100
        assert after >= secondary / 100


@pytest.mark.lab
def test_twinpath_controller_serves_a_mininet_of_the_users_own(tmp_path, monkeypatch):
    from mininet.net import Mininet
    from mininet.topolib import TorusTopo

    monkeypatch.setattr(Mininet, "inited", True)  # or it would change the machine's limits
    topo = TorusTopo(3, 3)
    for name in topo.switches():
        topo.nodeInfo(name)["datapath"] = "user"
    with OpenVSwitch(new_folder(), Datapath.USERSPACE):
        net = Mininet(topo, controller=None)
        kind = mininet_scenarios.TwinpathController
        c0 = net.addController("c0", kind, config={"alpha": 0.25}, folder=tmp_path)
        with socket.create_server(("127.0.0.1", 6653)), pytest.raises(SetupError, match="6653"):
            c0.start()
        try:
            net.start()
            c0.settle(net)
            assert net.ping(net.get("h1x1", "h2x2"), timeout="20") == 0
            net.configLinkStatus("s1x1", "s1x2", "down")
            c0.settle(net)
            assert "delivered at s2x2" in c0.process.twinpath("trace", "h1x1", "h2x2")
            assert c0.process.api("status")["policy"].endswith("/0.25")
            c0.stop()
            assert net.ping(net.get("h1x1", "h2x2"), timeout="20") == 0
            c0.start()
            running = c0.process.process
        finally:
            net.stop()
    assert running.returncode == 0
    assert "s1x1" in (tmp_path / "c0.log").read_text()
