import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ryu_app.config import ConfigError
from ryu_app.config.schema import all_keys

TWO = "switches: {1: {name: Gdansk, edge_ports: [1]}, 2: {name: Warsaw}}\n"


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("mode: exact\nalpah: 1", "2: alpah", "did you mean 'alpha'?"),
        ("alpah:", "1: alpah", "did you mean 'alpha'?"),
        ("timers:\n  hold-down: 1", "2: timers.hold-down", "did you mean 'hold_down'?"),
        ("timers:\nhold_down: 1", "2: hold_down", "belongs under timers"),
        ("limits:\n  alpha: 1", "2: limits.alpha", "belongs at the top level"),
        ("switches:\n  1:\n    nmae: x", "3: switches.1.nmae", "did you mean 'name'?"),
        ("tls: {certificate: a, key: a, ca: a, zzz: 1}", "1: tls.zzz", "certificate, key, ca"),
        ("alpha: 0,5", "1: alpha", "a point for decimals"),
        ("alpha: -1", "1: alpha", "the least is 0"),
        ("alpha: nan", "1: alpha", "not a finite number"),
        ("mode: best", "1: mode", "'approximate', 'dag-exact' or 'exact'"),
        ("limits: {labels: 4095}", "1: limits.labels", "the most is 4093"),
        ("limits: {hosts: 1.5}", "1: limits.hosts", "not a whole number"),
        ("timers: {hold_down: 90}", "1: timers.hold_down_max", "below hold_down"),
        ("listen: ':6653'", "1: listen", "0.0.0.0:6653"),
        ("listen: 127.0.0.1:70000", "1: listen", "past 65535"),
        ("http: 6653", "1: http", "its own port"),
        ("switches:\n  1: {position: [10, 95]}", "2: switches.1.position[1]", "the most is 90"),
        ("switches:\n  1: {}\n  0x1: {}", "3: switches.0x1", "already listed"),
        ("switches:\n  1: {name: a}\n  2: {name: A}", "3: switches.2", "already named"),
        ("switches:\n  1: {name: 2}", "2: switches.1", "another switch's datapath id"),
        ('switches:\n  1: {name: "a\\e[2J"}', "2: switches.1.name", "control character"),
        ("switches:\n  1: {node: a}", "2: switches.1", "`topology` is not set"),
        (TWO + "links:\n- between: [Gdnask, Warsaw]", "3: links[0].between", "mean 'Gdansk'?"),
        (TWO + "links:\n- between: [Gdansk, 1]", "3: links[0].between", "both ends"),
        (TWO + "links:\n- between: ['Gdansk:1', 2]", "3: links[0].between", "edge_ports"),
        (TWO + "links:\n- cost: 1", "3: links[0].between", "missing"),
        ("links:\n- {between: [1, 2], cost: -1}", "2: links[0].cost", "the least is 0"),
        ("links:\n- {between: [1, 2], capacity: 0}", "2: links[0].capacity", "must be above 0"),
        ("links:\n- {between: [1, 2], capacity: 25G}", "2: links[0].capacity", "not a number"),
        ("links:\n- {between: [1, 2], bfd: 50}", "2: links[0].bfd", "neither true nor false"),
        ("links:\n- {between: [1, 2], bfd: {a: 1}}", "2: links[0].bfd", "expected true or false"),
        ("survive: 3", "1: survive", "the most is 2"),
        ("survive: 0", "1: survive", "the least is 1"),
        ("survive: true", "1: survive", "not a whole number"),
        ("repair_rules: 5", "1: repair_rules", "belongs under limits"),
        ("limits: {repair_rules: -1}", "1: limits.repair_rules", "the least is 0"),
        ("mtu: 150", "1: mtu", "the least is 576"),
        ("mtu: 65535", "1: mtu", "the most is 65000"),
        ("links:\n- {between: [1, 2], mtu: 9000}", "2: links[0].mtu", "belongs at the top level"),
        ("limits: {floods_per_port: 0}", "1: limits.floods_per_port", "the least is 1"),
        ("allowed_switches:\n  # - 0x1", "1: allowed_switches", "empty"),
        ("tls:", "1: tls.certificate", "missing"),
        ("token_file:", "1: token_file", "empty"),
    ],
)
def test_a_mistake_is_told_with_its_line_its_key_and_its_fix(mistake, text, place, advice):
    first = mistake(text).split("\n")[0]
    assert first.startswith(f"net.yaml:{place}: ")
    assert advice in first


def test_all_mistakes_are_told_at_once(mistake):
    assert len(mistake("alpha: x\nmode: y\nzzz: 1").split("\n")) == 3


def test_a_section_with_its_entries_commented_out_is_empty(load):
    assert load("timers:\nswitches:\nlinks:\nalpha:") == load("")


def test_one_value_can_stand_for_a_list(load):
    text = "switches: {1: {edge_ports: 4}}\nlinks: [{between: [1, 2], srlg: 07}]"
    settings = load(text).settings
    assert (settings.switches[1].edge_ports, settings.links[0].srlg) == ({4}, {"07"})


WORDS = st.sampled_from(sorted({key[-1] for key in all_keys()} | {"1", "0x2", "-1", "a:b", "²"}))
VALUES = st.recursive(
    st.none() | WORDS | st.text(max_size=5) | st.floats(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)


@given(st.dictionaries(WORDS, VALUES, max_size=2))
def test_any_document_is_either_read_or_refused_with_its_place(load, document):
    try:
        outcome = str(load(yaml.safe_dump(document)).state_dir)
    except ConfigError as error:
        outcome = str(error)
    assert outcome.startswith("/")
