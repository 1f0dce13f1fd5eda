"""One session at the prompt, on a triangle whose links are 2,000, 2,000 and 6,000 km long."""

import re
import subprocess
import sys

import pytest

pytestmark = pytest.mark.lab

LINKS = "from,to,km\nGdansk,Kansas City,2000\nKansas City,Lodz,2000\nLodz,Gdansk,6000\n"
TYPED = {
    "ping": ["gdansk ping -c 3 -i 0.1 s3", "py lab.settle()"],
    "trace": ['sh twinpath trace h1 s3; twinpath routes "Kansas City"; twinpath routes h3'],
    "flow": ["sh twinpath flow add f h1 s3 --dry-run --json"],
    "iperf": ["iperf Gdansk h2"],
    "udp": ["py net.iperf(l4Type='UDP', udpBw='1M', seconds=1)"],
    "mistakes": ["iperf h1 Gdansk", "iperfudp fast h1 h2", "link Gdnsk s2 down"],
    "cut": ['link Gdansk "Kansas City" down', "py lab.settle()", "h1 ping -c 3 -i 0.1 Lodz"],
    "repair": ["link s1 s2 up", "py str(lab.link('s1', 's2').working)"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("prompt")


@pytest.fixture(scope="module")
def shown(folder):
    """What each entry of TYPED printed, and under "start" what came before."""
    (folder / "links.csv").write_text(LINKS)
    lines = [line for name, typed in TYPED.items() for line in (f"sh echo @@{name}", *typed)]
    # From a file, since a host's command would swallow the lines that wait on standard input.
    (folder / "typed").write_text("\n".join(lines))
    options = "--topology", folder / "links.csv", "--rate", "2", "--logs", folder / "logs"
    done = subprocess.run(
        ["env", "HOME=/run", sys.executable, "-m", "mininet_scenarios", "shell", *options],
        input=f"source {folder / 'typed'}\n",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    parts = re.split(r"@@(\w+)", done.stdout)
    return dict(zip(["start", *parts[1::2]], parts[::2]))


def least_round_trip(text):
    return min(map(float, re.findall(r"from 10\.0\.0\.3.* time=([\d.]+) ms", text)))


def test_a_host_takes_its_switchs_names_and_ping_shows_the_length_of_the_path(shown):
    assert least_round_trip(shown["ping"]) >= 40


def test_a_link_is_cut_by_name_and_ping_shows_the_longer_path(shown):
    assert least_round_trip(shown["cut"]) >= 60
    assert shown["repair"].split()[0] == "True"


def test_twinpath_takes_mininets_names(shown):
    assert "delivered at Lodz" in shown["trace"]
    assert shown["trace"].count("protected") == 2
    assert '"host": "02:00:00:00:00:01"' in shown["flow"]


def test_iperf_ends_and_is_held_to_the_rate(shown):
    received, unit = re.search(r"Results: \['([\d.]+) ([KM])bits/sec'", shown["iperf"]).groups()
    assert unit == "K" or float(received) <= 2
    assert re.search(r"Results: \['1M', '.*/sec', '.*/sec'\]", shown["udp"])


def test_a_mistake_is_explained_and_the_prompt_goes_on(shown):
    for complaint in ("two different hosts", "'fast' is not a rate", "Gdnsk"):
        assert complaint in shown["mistakes"]


def test_it_says_where_the_configuration_and_the_log_are_and_keeps_them(shown, folder):
    named = re.search(r"is /run/(\S+)/(c0.yaml), and its log is /run/\1/(c0.log)", shown["start"])
    for file in named.groups()[1:]:
        assert "Gdansk" in (folder / "logs" / f"{named[1]}-{file}").read_text()
