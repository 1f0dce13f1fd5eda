import re

from flask import request

from ryu_app.domain.ids import LOCAL_PORT
from ryu_app.domain.settings import SwitchSettings
from ryu_app.openflow.rules import Action, Effect, Match, Selector, forward, output
from ryu_app.simulator.switch import ModelSwitch
from ryu_app.simulator.trace import Fabric
from tests.ryu_app.web.site import THREE_WAYS, host, mac


def test_the_hops_show_where_a_packet_turns_back(operate):
    text = operate("trace Ada Cel --link-down Bor,Cel").stdout
    assert re.sub(r", label \d+", "", text).splitlines()[2:] == [
        "HOP  SWITCH  IN  OUT",
        "1    Ada     1   2 to Bor",
        "2    Bor     2   2 to Ada, turned back",
        "3    Ada     2   3 to Dun",
        "4    Dun     2   3 to Cel",
        "5    Cel     3   1 to the edge",
        "02:00:00:00:00:01 to 02:00:00:00:00:03: delivered at Cel port 1",
    ]


def test_rules_show_the_failover_group(operate):
    assert re.search(r"table 2, .*group:\d+\(2 else 3\)", operate("trace Ada Cel --rules").stdout)


def test_the_hops_show_where_a_repair_begins_and_each_change_of_label(operate, site):
    site.rebuild(THREE_WAYS)
    text = operate("trace Ada Eck --switch-down Bor --link-down Cel,Eck").stdout
    assert re.sub(r", label \d+( becomes \d+)?", "", text).splitlines()[2:] == [
        "HOP  SWITCH  IN  OUT",
        "1    Ada     1   3 to Cel, failed over",
        "2    Cel     2   2 to Ada, turned back, takes a repair",
        "3    Ada     3   4 to Dun, failed over, takes another repair",
        "4    Dun     2   3 to Eck, on the repair",
        "5    Eck     4   1 to the edge",
        f"{mac(1)} to {mac(5)}: delivered at Eck port 1, after taking a repair at Cel",
    ]
    labels = re.findall(r"label (\d+)(?: becomes (\d+))?", text)
    leaving = [after or before for before, after in labels]
    assert [before for before, _ in labels[1:]] == leaving[:-1]


def test_a_broadcast_shows_its_bypass_and_the_group_of_each_tree_port(operate):
    line = "trace Ada ff:ff:ff:ff:ff:ff --switch-down Bor"
    text = operate(line).stdout
    for words in ("takes a bypass", "on the bypass", "back on the tree", "flooded to 3 of"):
        assert words in text
    assert re.search(r"label (\d+) becomes (?!\1\b)\d+", text)
    rules = operate(f"{line} --rules").stdout
    assert re.search(r"group:\d+\(2 else 3 with label \d+\),.*pop_vlan", rules)


def test_an_address_that_a_rule_sets_is_written_as_a_mac(operate, site):
    effect = Effect((Action("set_eth_dst", 0x002320000003), output(7)))
    site.fabric = lambda: Fabric({1: ModelSwitch({Selector(0, 1, Match()): effect})})
    assert "set_eth_dst:00:23:20:00:00:03,output:7" in operate("trace Ada Cel --rules", 1).stdout


def test_a_packet_that_does_not_arrive_is_1_and_a_mistake_is_2(operate):
    assert "dead link at Cel port 4" in operate("trace Ada Eck --switch-down Eck", 1).stdout
    assert "flow request" in operate("trace Bor Dun", 1).stdout
    assert "two ends" in operate("trace Ada Cel --link-down Bor", 2).stderr


def test_a_name_may_hold_a_comma(operate, site):
    site.bench.configure(switches={1: SwitchSettings("Washington, DC"), 2: SwitchSettings("Bor")})
    for link in ("Washington, DC,Bor", "0x2,Washington, DC"):
        assert "failed over" in operate(f"trace 1 3 --link-down '{link}'").stdout


def test_a_host_s_own_tag_is_shown_as_a_vlan_and_not_as_a_label(operate, site):
    site.staged["hosts"] = host(1, 1, "10.0.0.1", vlan=10), host(3, 3, "10.0.0.3", vlan=10)
    for option, vlan in (("", 10), ("--vlan 20", 20)):
        *_, hop, summary = operate(f"trace 10.0.0.1 10.0.0.3 {option}").stdout.splitlines()
        assert hop.endswith(f"1 to the edge, VLAN {vlan}")
        assert summary == f"{mac(1)} to {mac(3)} in VLAN {vlan}: delivered at Cel port 1"
    assert "VLAN" not in operate("trace 10.0.0.1 10.0.0.3 --vlan 0").stdout
    assert "vlan: " in operate("trace Ada Cel --vlan 5000", 2).stderr


def test_no_vlan_is_sent_unless_given_since_an_old_controller_would_refuse_it(operate, site, serve):
    app, bodies = site.app(), []
    app.before_request(lambda: bodies.append(request.get_data()))
    operate("trace Ada Cel", TWINPATH_URL=serve(app))
    assert b"src" in bodies[0]
    assert b"vlan" not in bodies[0]


def test_the_bridge_s_own_port_reads_local(operate, site):
    site.staged["hosts"] = host(1, 1, port=LOCAL_PORT), host(2, 1, port=7)
    ways = ((LOCAL_PORT, 7), (7, LOCAL_PORT))
    rules = {Selector(0, 1, Match(in_port=port)): forward(out) for port, out in ways}
    site.fabric = lambda: Fabric({1: ModelSwitch(rules)})
    for ends in (f"{mac(1)} {mac(2)}", f"{mac(2)} {mac(1)}"):
        for option in ("", "--rules"):
            text = operate(f"trace {ends} {option}").stdout
            assert "LOCAL" in text
            assert str(LOCAL_PORT) not in text
