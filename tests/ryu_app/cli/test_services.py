"""`twinpath circuit` and `twinpath segment`, and how they show in the other commands."""

import json

import pytest

from tests.ryu_app.tenants import send


@pytest.fixture(autouse=True)
def _ports(site):
    for dpid in (1, 3, 5):
        site.bench.add_port(dpid, 7)
    site.bench.settle()


def test_a_circuit_is_added_listed_traced_and_removed(operate, site):
    added = operate("circuit add acme Ada:7/100 cel:7/200 --alpha 2 --mode exact --disjoint edge")
    assert added.stdout == "Added circuit acme.\n"
    send(site.bench, "1:7/101")
    site.bench.run(16)
    assert operate("circuit list").stdout.splitlines() == [
        "NAME  END        END        STATE      PROTECTION  SURVIVES  COST  POLICY        PRIMARY",
        "acme  Ada:7/100  Cel:7/200  installed  protected   2         13    exact/edge/2  "
        "Ada > Bor > Cel",
        "",
        "Ada:7 has dropped 1 frame in VLANs that nothing claims.",
    ]
    assert "circuit acme  Ada > Bor > Cel" in operate("routes").stdout
    walk = operate("trace --circuit acme --reverse --link-down Ada,Bor").stdout
    assert "7 to the edge, VLAN 100" in walk
    assert walk.endswith("circuit acme in VLAN 200: delivered at Ada port 7\n")
    assert "write_metadata:0x" in operate("trace --circuit acme --rules").stdout
    operate("trace --circuit acme --link-down Ada,Bor --link-down Ada,Dun", 1)
    assert json.loads(operate("circuit remove acme --json").stdout) == {"removed": "acme"}
    assert operate("circuit list").stdout == "There are no circuits.\n"


def test_adding_says_what_waits_and_which_hosts_it_displaces(operate, site):
    tried = operate("circuit add acme Ada:1/100 Cel:7 --dry-run").stdout
    assert "would take 1 host on its ports out of the default segment: 02:00:00:00:00:01" in tried
    assert "Ada > Bor > Cel" in tried
    assert site.store.load().services == ()
    assert "It waits: switch Dun has no port 7." in operate("circuit add acme Ada:7 Dun:7").stdout
    assert "circuit acme is waiting: switch Dun has no port 7" in operate("status").stdout


def test_a_segment_has_its_own_flows_and_traces(operate, site):
    operate("segment add lan Ada:7/10 Cel:7/untagged")
    operate("segment add lan Ada:7/10 Cel:7/untagged Eck:7", 1)
    operate("segment add lan Ada:7/10 Cel:7/untagged Eck:7 --replace")
    send(site.bench, "1:7/10", 8)
    send(site.bench, "5:7", 9)
    operate("flow add voice Ada Eck --segment lan")
    assert "segment=lan  installed" in operate("flow list").stdout
    assert "delivered at Eck port 7" in operate("trace Ada Eck --segment lan").stdout
    row = operate("segment list").stdout.splitlines()[1]
    assert row == "lan   installed  2      approximate/node/0.5  Ada:7/10 Cel:7/untagged Eck:7"


def test_a_refusal_is_1_and_a_mistake_is_2(operate):
    operate("circuit add acme Ada:7/100 Cel:7/200")
    for line, status, advice in [
        ("circuit add other Ada:7/100 Eck:7", 1, "held by circuit acme"),
        ("circuit remove acne", 1, "did you mean 'acme'?"),
        ("segment remove acme", 1, "no segment is named"),
        ("circuit add other Ada Eck", 2, "SWITCH:PORT/100"),
        ("segment add lan Eck:7", 2, "at least 2"),
        ("trace Ada", 2, "--circuit"),
        ("trace Ada Cel --circuit acme", 2, "its own ends"),
        ("trace Ada Cel --reverse", 2, "reversed"),
        ("trace Ada Cel --segment none", 2, "no segment is named"),
    ]:
        result = operate(line, status)
        assert result.stdout == ""
        assert advice in result.stderr
