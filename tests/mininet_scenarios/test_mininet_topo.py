import re

import pytest

from mininet_scenarios import topologies
from mininet_scenarios.errors import SetupError

CLASS = """\
from mininet.topo import Topo
class Mine(Topo):
    def build(self, size=2, bw=None):
        for number in range(1, size + 1):
            self.addSwitch(f"s{number}")
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # so that what loading adds to the path is undone

    def load(*steps, after="", choice=""):
        body = "".join(f"        {step}\n" for step in steps)
        (tmp_path / "mine.py").write_text(CLASS + body + after)
        return topologies.load(f"{tmp_path / 'mine.py'}{choice}")

    return load


def test_a_topology_is_chosen_and_given_arguments_as_for_mn(load):
    after = "topos = {'mine': Mine, 'other': None}\nassert __name__ != '__main__'"
    graph = load("self.addLink('s1', 's3', bw=bw)", after=after, choice=":mine,3,bw=2.5")
    assert list(graph) == ["s1", "s2", "s3"]
    assert graph["s1"]["s3"][0]["rate"] == 2.5


def test_switches_that_mininet_could_not_tell_apart_get_a_dpid_each(load):
    graph = load("self.addSwitch('t1')", "self.addSwitch('core')", "self.addSwitch('x', dpid='1f')")
    assert dict(graph.nodes(data="dpid")) == {"s1": 1, "s2": 2, "core": 3, "t1": 4, "x": 31}


def test_delays_are_read_as_tc_does_and_are_the_costs_if_every_link_has_one(load):
    graph = load("for d in ('2ms', '500us', '0.01s', 250): self.addLink('s1', 's2', delay=d)")
    assert topologies.delays(graph) == [2, 0.5, 10, 0.25]
    assert [cost for *_, cost in graph.edges(data="cost")] == [2, 0.5, 10, 0.25]


def test_what_the_lab_leaves_out_is_named(load, caplog):
    load("self.addLink('s1', 's2', loss=1)", "self.addLink(self.addHost('h', cpu=1), 's1', bw=5)")
    assert "ignores bw on hosts' links, cpu on hosts, loss on links" in caplog.text


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ("1 / 0", "mine.py:6: ZeroDivisionError"),
        ("self.addLink(", "SyntaxError"),
        ("self.addLink('s1', 's2', 0)", "ports start at 1"),
        ("self.addHost('h1')", "h1 has 0 links"),
        ("self.addHost('r'); self.addLink('r', 's1'); self.addLink('r', 's2')", "r has 2 links"),
        ("self.addLink(self.addHost('a'), self.addHost('b'))", "linked directly"),
        ("self.addLink(self.addHost('a', ip='10.0'), 's1')", "the ip '10.0'"),
        ("self.addLink(self.addHost('a', mac='1'), 's1')", "the mac '1'"),
        ("self.addLink(self.addSwitch('amsterdam-west'), 's1')", "too long"),
        ("self.addSwitch('New York')", "must be a letter"),
        ("self.addLink('s1', 's2', delay='slow')", "write it like '5ms'"),
        ("self.addLink('s1', 's2', bw='10M')", "the bw '10M'"),
        ("self.addLink('s1', 's2', 'one')", "the port 'one'"),
        ("self.addLink('s1', 's2', 1, 1); self.addLink('s1', 's2', 1, 2)", "port 1 of s1"),
        ("self.addSwitch('a', dpid='9'); self.addSwitch('b', dpid='09')", "the same dpid"),
    ],
)
def test_a_topo_that_cannot_be_built_is_explained(load, step, complaint):
    with pytest.raises(SetupError, match=re.escape(complaint)):
        load(step)


@pytest.mark.parametrize(
    ("after", "choice", "complaint"),
    [
        ("class Other(Mine): pass", "", r"more than one topology; write .*mine.py:Mine or "),
        ("", ":yours", "no topology called 'yours'"),
        ("del Mine", "", "defines neither"),
        ("topos = {'a': list}", "", "expected a Topo"),
        ("", ":Mine,colour=red", "unexpected keyword argument 'colour'"),
    ],
)
def test_a_bad_choice_is_explained(load, after, choice, complaint):
    with pytest.raises(SetupError, match=complaint):
        load(after=after, choice=choice)
