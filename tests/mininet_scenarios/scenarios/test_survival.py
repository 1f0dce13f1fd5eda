import networkx as nx
import pytest

from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from mininet_scenarios.frames import ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.scenario import Run, catalogue
from mininet_scenarios.scenarios import survival
from tests.mininet_scenarios.verdicts import passing, perform

pytestmark = pytest.mark.lab

DOUBLES = ("two links", "a link and a switch", "two switches")


def failed(run):
    return [check.claim for check in run.checks if not check.passed]


def test_a_backbone_misses_and_doubles_nothing_under_one_failure_or_two_with_no_controller():
    figures = passing("survival", "sndlib/polska").figures
    # A unicast and a broadcast for each ordered pair, of 12 hosts or of the 11 that are left.
    deliveries = 2 * (18 * 12 * 11 + 12 * 11 * 10)
    whole = {"failures": 30, "deliveries": deliveries, "missed": 0, "doubled": 0}
    assert figures["single failures"] == whole
    assert [figures[f"failures of {kind}"]["failures"] for kind in DOUBLES] == [40, 40, 40]
    assert figures["unicasts with both paths broken"] > 500


def test_without_repairs_exactly_the_unicasts_with_both_paths_broken_are_missed(monkeypatch):
    monkeypatch.setattr(survival, "PATIENCE", 2)
    monkeypatch.setattr(survival, "_DOUBLES_OF_A_KIND", 4)
    run = perform("survival", nx.complete_graph("abcd"), command=[*DEFAULT_COMMAND, "--survive=1"])
    first, *others = failed(run)
    assert first == "every route says that it survives two failures"
    assert all("missed or doubled under failures of" in claim for claim in others)
    missed = sum(run.figures[f"failures of {kind}"]["missed"] for kind in DOUBLES)
    assert missed == run.figures["unicasts with both paths broken"] > 0


def test_a_second_copy_is_reported(monkeypatch):
    run, stop = Run("ring:3"), Controller.stop

    def stop_and_double(controller):
        stop(controller)
        host = run.labs[0].hosts[0]
        twice = f"output:{host.port.number}," * 2
        host.switch.ofctl("add-flow", f"table=4,priority=999,dl_dst={host.mac},actions={twice}")

    monkeypatch.setattr(Controller, "stop", stop_and_double)
    catalogue()["survival"].body(run)
    # Two hosts send to the first under each of three cuts, and one under each of two failures.
    assert run.figures["single failures"]["doubled"] == 3 * 2 + 2
    assert any(claim.endswith("doubled under single failures") for claim in failed(run))


def test_one_frame_that_circles_is_noticed(monkeypatch):
    mac = "02:ee:00:00:00:01"
    with Lab("ring:3", start=False) as lab:
        link, host = lab.link("s1", "s2"), lab.host("s1")
        for switch, port in link.ports:
            switch.ofctl("add-flow", f"in_port={port},dl_dst={mac},actions=in_port")
        [out] = (port for switch, port in link.ports if switch is host.switch)
        host.switch.ofctl("add-flow", f"in_port={host.port.number},dl_dst={mac},actions={out}")
        assert survival._comes_to_rest()
        monkeypatch.setattr(survival, "PATIENCE", 1)
        host.send(ethernet(mac, host.mac, bytes(46)))
        assert not survival._comes_to_rest()
