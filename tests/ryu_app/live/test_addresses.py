"""Hosts are known by the addresses that they claim in ARP and neighbour discovery."""

import json

import pytest

from mininet_scenarios.lab import Lab
from tests.parts import wait_for
from tests.ryu_app.live.watching import eventually, listings

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with Lab("ring:3") as lab:
        # As on any real network, the first that is heard of a host is its link-local address.
        for host in lab.hosts:

            def heard(host=host):
                host.run("sh", "-c", f"ping -c 1 -w 1 ff02::1%{host.interface} || true")
                return listings(lab, host.mac)

            wait_for(heard, f"{host} to be learned")
        yield lab


def ping(host, address):
    host.run("ip", "neighbour", "flush", "all")
    host.run("ping", "-c", 3, "-i", 0.05, "-w", 20, address)


def traced(lab, src, dst):
    walk = json.loads(lab.controller.twinpath("trace", src, dst, "--json"))
    return walk["src"], walk["dst"], walk["outcome"]


def owners(lab, address):
    hosts = lab.controller.api("hosts")["hosts"]
    return [host["mac"] for host in hosts if address in host["addresses"]]


def test_trace_takes_ip_addresses_after_a_ping(lab):
    src, dst = lab.hosts[:2]
    ping(src, "10.0.0.2")
    # The controller hears ARP as a copy, which may arrive after the ping has ended.
    eventually(lambda: [owners(lab, host.ip) for host in (src, dst)], [[src.mac], [dst.mac]])
    lab.settle()
    assert traced(lab, "10.0.0.1", "10.0.0.2") == (src.mac, dst.mac, "delivered")


@pytest.mark.parametrize(
    ("address", "length", "flags"),
    [("10.9.0.1", 8, []), ("2001:db8::99", 64, ["nodad"])],
    ids=["arp", "nd"],
)
def test_an_address_follows_the_host_that_took_it_over(lab, address, length, flags):
    client, *servers = lab.hosts
    setting = f"{address}/{length}", "dev"
    for server in servers:
        server.run("ip", "address", "add", *setting, server.interface, *flags)
        ping(client, address)
        wait_for(lambda server=server: server.mac in owners(lab, address), "the claim to be heard")
        lab.settle()
        lab.controller.twinpath("flow", "add", "service", client.mac, address, "--replace")
        [flow] = lab.controller.api("flows")["flows"]
        assert flow["dst"] == {"host": server.mac}
        eventually(lambda: owners(lab, address), [server.mac])
        server.run("ip", "address", "delete", *setting, server.interface)
