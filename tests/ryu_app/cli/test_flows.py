from ipaddress import ip_network

from ryu_app.domain.intents import DeclaredFlow, HostEnd, SwitchEnd, Traffic


def test_every_option_reaches_the_stored_flow(operate, site):
    operate(
        "flow add voice 02-00-00-00-00-01 cel --src-prefix 10.1.0.0/16 --dst-prefix 10.3.0.9 "
        "--protocol UDP --src-port 0 --dst-port 5060 --one-way --priority 0 "
        "--alpha 0 --mode exact --disjoint edge"
    )
    prefixes = ip_network("10.1.0.0/16"), ip_network("10.3.0.9/32")
    traffic = Traffic(HostEnd(0x020000000001), SwitchEnd(3), *prefixes, 17, 0, 5060)
    assert site.store.load().flows == (
        DeclaredFlow("voice", traffic, False, 0, 0, "exact", "edge"),
    )
    row = operate("flow list").stdout.splitlines()[1]
    assert "src_port=0,dst_port=5060,one-way  installed  protected" in row
    operate("flow remove voice")
    assert operate("flow list").stdout == "No flows are declared.\n"


def test_a_dry_run_prints_the_route_and_fails_if_there_is_none(operate, site):
    planned = operate("flow add a Ada Eck --dry-run").stdout
    assert "Ada > Bor > Cel > Eck" in planned
    assert "SURVIVES" not in planned, "no switch has confirmed anything"
    site.cut(3, 5)
    assert "no path" in operate("flow add a Ada Eck --dry-run", 1).stdout
    assert site.store.load().flows == ()


def test_a_refusal_is_1_and_a_mistake_is_2(operate):
    operate("flow add voice Ada Cel")
    for line, status, advice in [
        ("flow add other Ada Cel", 1, "higher priority"),
        ("flow add voice Ada Dun", 1, "replace"),
        ("flow remove vioce", 1, "did you mean 'voice'?"),
        ("flow remove ../drains/1", 1, "twinpath: "),
        ("flow add a Ada Cell", 2, "did you mean 'Cel'?"),
        ("flow add a Ada 10.0.0.300", 2, "neither a MAC nor an IP address"),
        ("flow add a Ada Cel --alpha nan", 2, "finite"),
        ("flow add a Ada Cel --protocol 256", 2, "255"),
        ("flow add a Ada \udcff", 2, "twinpath: "),
        ("flow add a Ada", 2, "DST"),
    ]:
        result = operate(line, status)
        assert result.stdout == ""
        assert advice in result.stderr
