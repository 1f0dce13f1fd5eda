"""`twinpath bfd` on real Open vSwitch."""

import json
import signal
import socket
import subprocess
from struct import pack

import pytest

from mininet_scenarios.controller import TWINPATH
from mininet_scenarios.equipment import disconnect
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from ryu_app.cli import ovsdb
from ryu_app.cli.main import app
from tests.commands import invoke
from tests.parts import wait_for
from tests.ryu_app.live.watching import Since, spare_bridge, undisturbed

pytestmark = pytest.mark.lab

# Slow enough that a loaded machine does not take a session down.
INTERVAL = 500
OF_0_1_0 = {"enable": "true", "min_tx": str(INTERVAL), "min_rx": str(INTERVAL)}
PEER = {**OF_0_1_0, "bfd_remote_dst_mac": "00:23:20:00:00:01"}
WANTED = {
    **OF_0_1_0,
    "bfd_local_dst_mac": "00:23:20:00:00:02",
    "bfd_remote_dst_mac": "00:23:20:00:00:03",
}
BFD_PORT = 3784


@pytest.fixture(scope="module")
def lab():
    timers = {"takeover": 0.5, "hold_down": 0.2, "hold_down_max": 0.2}
    with Lab("ring:3", config={"timers": timers}) as lab:
        lab.warm_up(lab.pairs())
        yield lab


def bfd(lab, *words, status=0, **options):
    line = [*TWINPATH, "bfd", "--url", lab.controller.url, *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def settings(column="bfd"):
    """Of each interface that has any."""
    listing = run("ovs-vsctl", "-f", "json", f"--columns=name,{column}", "list", "Interface")
    return {name: dict(pairs) for name, (_, pairs) in json.loads(listing)["data"] if pairs}


def set_by_hand(interfaces, values):
    pairs = [f'bfd:{key}="{value}"' for key, value in values.items()]
    run("ovs-vsctl", *(w for name in interfaces for w in ("--", "set", "Interface", name, *pairs)))


def bring_up_by_hand(lab, ports, values):
    set_by_hand([port.interface for port in ports], values)
    wait_for(lambda: all(port.bfd_up for port in ports), "the sessions")
    lab.settle()


@pytest.fixture
def tidy(lab):
    """Takes BFD off every port afterwards."""
    yield
    for name in {*settings(), *settings("external_ids")}:
        run("ovs-vsctl", "clear", "Interface", name, "bfd", "external_ids")
    lab.settle()


def only_on(monkeypatch, switch):
    """Makes the command see one switch, as if the others were on other machines."""
    monkeypatch.undo()
    every = ovsdb.read_interfaces
    monkeypatch.setattr(
        ovsdb, "read_interfaces", lambda: [each for each in every() if each.switch == switch.id]
    )


def bfd_on(monkeypatch, lab, switch, *words, status=0):
    """Runs it on the machine of one switch, for the link from s1 to s2."""
    only_on(monkeypatch, switch)
    done = invoke(
        app, "bfd", "s1", "s2", "--interval", INTERVAL, *words, "--url", lab.controller.url
    )
    assert done.exit_code == status, done.stderr
    assert lab.link("s1", "s2").live
    return done


def test_a_dry_run_prints_one_transaction_for_the_link_and_changes_nothing(lab):
    (line,) = bfd(lab, "s2", "s1", "--dry-run").splitlines()
    assert all(f"{port.interface} bfd:enable=true" in line for port in lab.link("s1", "s2").ports)
    assert settings() == {}


def test_a_link_whose_session_never_comes_up_is_put_back(lab):
    link = lab.link("s1", "s2")
    names = ", ".join(f'"{port.interface}"' for port in link.ports)
    rule = "meta protocol ip udp dport 3784 drop"
    chain = f"chain c {{ type filter hook egress devices = {{ {names} }} priority 0; {rule}; }}"
    run("nft", "-f", "-", stdin=f"table netdev no_bfd {{ {chain}; }}\n")
    try:
        assert "put back as it was" in bfd(lab, "s1", "s2", "--wait", 0.2, status=1)
    finally:
        run("nft", "delete", "table", "netdev", "no_bfd")
    assert settings() == settings("external_ids") == {}
    wait_for(lambda: link.live, "the link to be live again")
    lab.settle()


def test_a_link_in_use_is_set_and_cleared_one_machine_at_a_time_without_loss(
    lab, tidy, monkeypatch
):
    a, b = lab.link("s1", "s2").ports
    with undisturbed(*lab.pairs()):
        bfd_on(monkeypatch, lab, a.switch)
        assert settings() == {a.interface: WANTED}
        bfd_on(monkeypatch, lab, b.switch, "--force")
        assert settings() == {a.interface: WANTED, b.interface: WANTED}
        bfd_on(monkeypatch, lab, a.switch, "--off")
        assert settings() == {b.interface: WANTED}


def test_without_open_vswitch_it_says_where_to_run(lab):
    assert "run this where Open vSwitch is" in bfd(lab, status=2, env={"PATH": str(lab.folder)})


def test_it_goes_on_and_off_on_fabric_ports_only_and_loses_no_packet(lab):
    ports = [port for link in lab.links for port in link.ports]
    with Stream(lab.host("s1"), lab.host("s2"), rate=50) as stream:
        stream.wait(5)
        assert "for 3 links (3 changed)" in bfd(lab, "--interval", INTERVAL)
        assert settings() == {port.interface: WANTED for port in ports}
        assert all(port.live for port in ports)
        assert json.loads(bfd(lab, "--interval", INTERVAL, "--json"))["changes"] == []
        bfd(lab, "--off")
        assert settings() == settings("external_ids") == {}
        stream.wait(5)
    assert (stream.lost, stream.doubled) == (0, 0)


def test_bfd_between_routers_on_edge_ports_passes_and_no_link_notices(lab, tidy):
    lab.enable_bfd(INTERVAL)
    ports = [port for link in lab.links for port in link.ports]
    flaps = {name: status["flap_count"] for name, status in settings("bfd_status").items()}
    since = Since(lab.controller)
    # Version 1 and state Down: how a router opens a session, and what would end one of ours.
    opening = pack("!4B5I", 0x20, 0x40, 3, 24, 7, 0, 10**6, 10**6, 0)
    for src, dst in both_ways(lab.pairs()):
        with src.open() as sender, dst.open() as receiver:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
            receiver.bind((dst.ip, BFD_PORT))
            receiver.settimeout(10)
            for _ in range(10):
                sender.sendto(opening, (dst.ip, BFD_PORT))
                assert receiver.recv(100) == opening
    assert all(port.live for port in ports)
    assert {name: each["flap_count"] for name, each in settings("bfd_status").items()} == flaps
    assert not since.events("link_down")


@pytest.mark.parametrize("old", [OF_0_1_0, PEER], ids=["0.1.0", "peer"])
def test_links_within_a_machine_are_converted_and_stay_in_service(lab, tidy, old):
    ports = [port for link in lab.links for port in link.ports]
    bring_up_by_hand(lab, ports, old)
    since = Since(lab.controller)
    with undisturbed(*lab.pairs()):
        bfd(lab, "--interval", INTERVAL)
    assert settings() == {port.interface: WANTED for port in ports}
    assert not since.events("link_down")
    # Nothing keeps the ports live any longer.
    lab.links[0].silence()
    wait_for(lambda: not any(port.live for port in lab.links[0].ports), "BFD to notice")
    lab.links[0].repair()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_change_that_is_cut_short_is_undone_or_else_finished_by_the_next_run(lab, tidy, number):
    link = lab.link("s1", "s2")
    bring_up_by_hand(lab, link.ports, PEER)
    words = ["s1", "s2", "--interval", str(INTERVAL)]
    with subprocess.Popen([*TWINPATH, "bfd", "--url", lab.controller.url, *words]) as process:
        wait_for(lambda: settings()[link.a.interface] == WANTED, "the change to begin")
        process.send_signal(number)
    if number == signal.SIGKILL:
        assert "(1 changed)" in bfd(lab, *words)
    else:
        assert settings() == {port.interface: PEER for port in link.ports}
    link.silence()
    wait_for(lambda: not any(port.live for port in link.ports), "BFD to notice")
    link.repair()


def test_a_link_that_0_1_0_set_on_two_machines_is_converted_in_three_runs(lab, tidy, monkeypatch):
    a, b = (link := lab.link("s1", "s2")).ports
    bring_up_by_hand(lab, link.ports, OF_0_1_0)
    since = Since(lab.controller)
    with undisturbed(*lab.pairs()):
        assert "then here again" in bfd_on(monkeypatch, lab, a.switch).stderr
        # Running it too soon does no harm.
        assert json.loads(bfd_on(monkeypatch, lab, a.switch, "--json").stdout)["pending"] == [
            link.id
        ]
        assert settings() == {a.interface: PEER, b.interface: OF_0_1_0}
        assert not since.events("link_down")
        bfd_on(monkeypatch, lab, b.switch)
        assert settings() == {a.interface: PEER, b.interface: WANTED}
        assert json.loads(bfd_on(monkeypatch, lab, a.switch, "--json").stdout)["pending"] == []
    assert settings() == {a.interface: WANTED, b.interface: WANTED}
    assert len(since.events("link_down")) == 1


def test_an_end_whose_packets_are_swallowed_is_put_back_and_the_link_works(lab, tidy, monkeypatch):
    a, b = (link := lab.link("s1", "s2")).ports
    bring_up_by_hand(lab, link.ports, OF_0_1_0)
    with undisturbed(*lab.pairs()):
        bfd_on(monkeypatch, lab, a.switch, "--off")
        assert "then here again" in bfd_on(monkeypatch, lab, a.switch, status=1).stderr
    assert settings() == {b.interface: OF_0_1_0}


def test_an_old_link_to_another_machine_is_not_converted_while_it_is_down(lab, tidy, monkeypatch):
    a, b = (link := lab.link("s1", "s2")).ports
    bring_up_by_hand(lab, link.ports, OF_0_1_0)
    link.cut()
    lab.settle()
    only_on(monkeypatch, a.switch)
    done = invoke(app, "bfd", "s1", "s2", "--interval", INTERVAL, "--url", lab.controller.url)
    link.repair()
    assert "not converted yet" in done.stderr
    assert settings() == {a.interface: PEER, b.interface: OF_0_1_0}
    wait_for(lambda: a.bfd_up and b.bfd_up, "the sessions")


@pytest.mark.parametrize("interval", [INTERVAL // 2, INTERVAL * 2])
def test_a_new_interval_takes_effect_and_the_link_stays_in_service(lab, tidy, interval):
    bfd(lab, "s1", "s2", "--interval", INTERVAL)
    since = Since(lab.controller)
    bfd(lab, "s1", "s2", "--interval", interval)
    for port in lab.link("s1", "s2").ports:
        shown = run("ovs-appctl", "bfd/show", port.interface)
        assert all(f"{way} Interval: Approx {interval}ms" in shown for way in ("TX", "RX"))
    assert not since.events("link_down")


def test_off_clears_ports_that_are_no_longer_links(lab, tidy):
    link = lab.add_link(lab.switch("s1"), lab.switch("s2"))
    lab.settle()
    bfd(lab, *(f"{port.switch}:{port.number}" for port in link.ports), "--interval", INTERVAL)
    # The cable's far end is moved to a host. Both ports keep their settings.
    host = lab.new_host(link.a)
    lab.links.remove(link)
    lab.hosts.remove(host)
    run("ip", "link", "set", link.b.interface, "netns", host.node.pid)
    host.run("ip", "link", "set", link.b.interface, "name", host.interface, "address", host.mac)
    lab.bring_up(host)
    lab.controller.stop()
    lab.controller.start()
    lab.settle()
    assert set(settings()) == {port.interface for port in link.ports}

    assert all(port.interface in bfd(lab, "--off", "--dry-run") for port in link.ports)
    bfd(lab, "--off", "s2", "s3")
    assert len(settings()) == 2
    assert f"{link.a.interface}: off" in bfd(lab, "--off")
    assert settings() == settings("external_ids") == {}
    assert not unreachable(both_ways([(host, lab.host("s3"))]))


def test_off_clears_what_0_1_0_set_and_leaves_the_bfd_of_others(lab, tidy):
    by_hand = {"enable": "true", "min_rx": str(INTERVAL)}
    old, theirs = lab.link("s2", "s3"), lab.link("s1", "s3")
    bring_up_by_hand(lab, old.ports, OF_0_1_0)
    bring_up_by_hand(lab, theirs.ports, by_hand)
    stale, other = (lab.host(name).port.interface for name in ("s1", "s2"))
    set_by_hand([stale], OF_0_1_0)
    set_by_hand([other], by_hand)
    with spare_bridge(0x99, "tcp:127.0.0.1:1"):
        # A router with a working session on an edge port, and a port of an unrelated bridge.
        run("ip", "link", "add", "to-router", "up", "type", "veth", "peer", "name", "router")
        run("ip", "link", "set", "router", "up")
        run("ovs-vsctl", "add-port", "s3", "to-router", "--", "add-port", "spare", "router")
        set_by_hand(["to-router", "router", "spare"], OF_0_1_0)
        wait_for(lambda: settings("bfd_status")["to-router"]["state"] == "up", "the session")
        said = bfd(lab, "--off")
        left = {other, "to-router", *(port.interface for port in theirs.ports)}
        assert set(settings()) == left | {"router", "spare"}
        assert all(name in said for name in left)
        run("ovs-vsctl", "del-port", "to-router")
    bfd(lab, "--off", "s1", "s3")
    assert set(settings()) == {other}


def test_a_link_with_bfd_addresses_of_its_own_is_left_alone(lab, tidy):
    link, address = lab.link("s2", "s3"), "00:23:20:00:00:02"
    theirs = {**OF_0_1_0, "bfd_local_dst_mac": address, "bfd_remote_dst_mac": address}
    bring_up_by_hand(lab, link.ports, theirs)
    assert "addresses of its own" in bfd(lab, "s2", "s3", "--interval", INTERVAL, status=1)
    assert settings() == {port.interface: theirs for port in link.ports}


def test_off_does_not_end_sessions_on_links_that_the_controller_has_yet_to_find(lab, tidy):
    bfd(lab, "s2", "s3", "--interval", INTERVAL)
    lab.controller.stop()
    disconnect(lab.switches)
    lab.controller.start()
    try:
        assert "is not ready" in bfd(lab, "--off", status=1)
        assert len(settings()) == 2
        bfd(lab, "--off", "--force")
        assert settings() == {}
    finally:
        lab.connect()


@pytest.mark.parametrize(("limit", "warns"), [(0, True), (1, False), (2, True)])
def test_a_vlan_limit_other_than_1_draws_a_warning(lab, limit, warns):
    run("ovs-vsctl", "set", "Open_vSwitch", ".", f"other_config:vlan-limit={limit}")
    try:
        said = bfd(lab, "--dry-run")
    finally:
        run("ovs-vsctl", "remove", "Open_vSwitch", ".", "other_config", "vlan-limit")
    assert (f"vlan-limit is {limit}" in said, "vlan-limit=1" in said) == (warns, warns)
