"""The options that limit a flow or a circuit, and how limits show in the other commands."""

import pytest


@pytest.fixture(autouse=True)
def _three_ways(site):
    site.rebuild_with_capacities()


def test_a_flows_limits_are_listed_and_a_broken_one_is_named_everywhere(operate, site):
    site.bench.run(5)  # for delays to be measured
    operate("flow add video Ada Eck --bandwidth 40 --max-length 4 --max-delay 9.5")
    assert "bandwidth=40 max-length=4 max-delay=9.5\n" in operate("flow list").stdout
    assert "flow video  Ada > Bor > Eck" in operate("routes").stdout
    cause = "its secondary is 6 long, and may be 4"
    preview = operate("drain Ada,Bor --dry-run").stdout
    assert f"1 limit would be broken:\n  flow video, max-length: {cause}" in preview
    site.cut(1, 2)
    listed = operate("flow list").stdout
    assert "max-length=4!" in listed
    assert f"! video: {cause}" in listed
    assert f"flow video is past its max-length: {cause}" in operate("status").stdout
    assert cause in operate("routes").stdout


def test_a_circuit_that_does_not_fit_is_a_negative_answer(operate):
    add = "circuit add acme Ada:7 Eck:7 --avoid Bor,Ada --avoid Bor --bandwidth"
    assert "short by 20 Mbit/s" in operate(f"{add} 120", 1).stderr
    operate(f"{add} 80")
    assert "bandwidth=80 avoid=Ada,Bor avoid=Bor" in operate("circuit list").stdout


def test_a_link_may_be_written_with_a_comma(operate, site):
    operate("drain Ada,Bor --wait 0")
    assert "Ada - Bor" in operate("drain").stdout
    operate("undrain bor,ada")
    assert site.store.load().drains == ()
