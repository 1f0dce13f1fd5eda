import pytest

from ryu_app.config.naming import Directory
from ryu_app.config.problems import ConfigError

GDANSK = "switches:\n  1: {name: Gdansk, aliases: s1, hosts: {h1: '02:00:00:00:00:01'}}\n"


def test_an_alias_or_a_hosts_name_stands_for_the_switch(load):
    directory = Directory(load(GDANSK).settings.switches)
    assert [directory.switch(name) for name in ("gdansk", "S1", "h1")] == [1, 1, 1]
    assert [directory.host(name) for name in ("H1", "s1")] == [0x02_00_00_00_00_01, None]


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("name: S1", "already named"),
        ("aliases: [h1]", "already named"),
        ("aliases: ['0x1']", "another switch's datapath id"),
        ("name: a, hosts: {A: '02:00:00:00:00:02'}", "used twice"),
        ("hosts: {h2: 10.0.0.2}", "not a MAC address"),
        ("hosts: {h2: 'ff:ff:ff:ff:ff:ff'}", "multicast"),
    ],
)
def test_a_name_that_would_mislead_is_refused(load, entry, complaint):
    with pytest.raises(ConfigError, match=complaint):
        load(f"{GDANSK}  2: {{{entry}}}")
