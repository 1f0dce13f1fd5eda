"""The real process goes on answering while it waits for its store, a file or the resolver.

Each test holds a wait open, asks, and only then lets the wait end.
"""

import os
import signal
import socket
import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.controller.switch import Switch
from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from mininet_scenarios.etcd_cluster import EtcdCluster
from ryu_app.openflow import wire
from ryu_app.store.sqlite import SqliteStore, read_folder
from tests.parts import free_port, require, wait_for
from tests.ryu_app.store.relay import Relay
from tests.ryu_app.store.samples import fill
from tests.ryu_app.web.site import flow

RYU_MANAGER = Path(__file__).resolve().parents[3] / ".venv-ryu/bin/ryu-manager"
IN_RYU = (str(RYU_MANAGER), "--ofp-listen-host", "127.0.0.1", "--ofp-tcp-listen-port", "{port}")
FLOW = flow("voice", "1", "2")

# Each look-up of one port's host first reads a file, so that the test can hold it.
WITH_SLOW_RESOLVER = """
import sys
from ryu_app.cli.main import main

def hold(event, details, gate=sys.argv.pop(), port=int(sys.argv.pop())):
    if event == "socket.getaddrinfo" and details[1] == port:
        with open(gate) as file:
            file.read()

sys.addaudithook(hold)
main()
"""


class RoleSwitch(Switch):
    """Grants the role that an elected controller asks for."""

    def _other(self, kind, xid, message):
        if kind == wire.ROLE_REQUEST:
            self.send(wire.ROLE_REPLY, xid, message[8:])
        else:
            super()._other(kind, xid, message)


@pytest.fixture(params=["os-ken", "stock Ryu"])
def controller(request, tmp_path):
    if request.param == "stock Ryu" and not RYU_MANAGER.exists():
        pytest.skip("stock Ryu needs Python 3.9; none was found")
    command = DEFAULT_COMMAND if request.param == "os-ken" else (*IN_RYU, "ryu_app.app")
    controller = Controller(tmp_path, "c", command, free_port(), free_port())
    yield controller
    controller.kill()
    assert "Traceback" not in controller.log


@pytest.fixture(scope="module")
def etcd(tmp_path_factory):
    require("etcd")
    with EtcdCluster(tmp_path_factory.mktemp("etcd"), size=1) as cluster:
        yield cluster


def use_etcd(controller, url):
    prefix = f"/test-{controller.port}"
    controller.configure(etcd={"urls": [url], "prefix": prefix, "lease_seconds": 30})


def wait_leading(controller):
    wait_for(lambda: controller.api("status")["role"] == "leader", "the election")


def assert_answers(controller):
    """HTTP, the engine behind it, and a switch's handshake and echo."""
    assert controller.request("GET", "/healthz")[0] == 200
    switch = RoleSwitch(1, observer=SimpleNamespace())
    with switch.connect(controller.port) as stream:

        def exchange():
            stream.sendall(switch.unsent)
            switch.unsent.clear()
            with suppress(BlockingIOError):
                switch.receive(stream.recv(1 << 16))
            return switch

        wait_for(lambda: exchange().audits, "the engine to read the switch's rules")
        switch.send(wire.ECHO_REQUEST, 1)
        wait_for(lambda: exchange().echoes, "the echo")


@contextmanager
def stalled(path, begin):
    """The read of a file that `begin` sets off has started, and lasts as long as the block."""
    content = path.read_bytes()
    path.unlink()
    os.mkfifo(path, 0o600)
    begin()

    def opened():
        with suppress(OSError):  # until there is a reader
            return os.open(path, os.O_WRONLY | os.O_NONBLOCK)

    with open(wait_for(opened, f"a read of {path.name}"), "wb", buffering=0) as pipe:
        yield
        path.unlink()
        path.touch(0o600)
        path.write_bytes(content)
        with suppress(BrokenPipeError):
            pipe.write(content)


@contextmanager
def reading(folder):
    with closing(sqlite3.connect(folder / "state.db")) as database:
        database.execute("BEGIN")
        database.execute("SELECT * FROM records").fetchall()
        yield


def wait_listening(controller):
    """Under Ryu, the OpenFlow port may open after the HTTP port."""
    controller.wait_listening()

    def accepts():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", controller.port)) == 0

    wait_for(accepts, "the OpenFlow port")


def start(controller):
    controller.launch()
    wait_listening(controller)


def test_a_write_waits_alone_for_a_reader_of_the_database(controller, tmp_path):
    folder = tmp_path / "c-state"
    start(controller)
    with ThreadPoolExecutor() as pool:
        with reading(folder):
            write = pool.submit(controller.request, "POST", "/api/v1/flows", FLOW)
            wait_for((folder / "state.db-journal").exists, "the write to begin")
            assert_answers(controller)
            assert controller.api("flows")["flows"] == []
            assert not write.done()
        assert write.result()[0] == 201
    assert list(read_folder(folder).records) == ["flows/voice"]
    assert controller.stop() in (0, -signal.SIGTERM)  # Ryu does not handle SIGTERM


def test_a_write_that_a_reader_outlasts_is_refused_and_leaves_nothing(controller, tmp_path):
    start(controller)
    with reading(tmp_path / "c-state"):
        status, text = controller.request("POST", "/api/v1/flows", FLOW)
    assert (status, "database is locked" in text) == (503, True)
    controller.api("drains", "POST", {"switch": "1", "force": True})
    assert list(read_folder(tmp_path / "c-state").records) == ["drains/0000000000000001"]
    assert controller.api("flows")["flows"] == []


def test_a_reload_waits_alone_for_its_file(controller):
    start(controller)
    controller.configure(alpha=3)
    with stalled(controller.config_file, lambda: controller.send_signal(signal.SIGHUP)):
        assert_answers(controller)
    wait_for(lambda: controller.api("status")["policy"].endswith("/3"), "the new alpha")


@pytest.mark.parametrize("controller", ["os-ken"], indirect=True)
def test_a_reload_that_never_ends_does_not_prevent_a_stop(controller):
    start(controller)
    with stalled(controller.config_file, lambda: controller.send_signal(signal.SIGHUP)):
        assert controller.stop() == 0


def test_a_new_leader_serves_while_it_looks_into_the_state_folder(controller, etcd, tmp_path):
    with closing(SqliteStore(tmp_path / "c-state")) as store:
        fill(store)
    use_etcd(controller, etcd.urls[0])
    with stalled(tmp_path / "c-state/lldp.key", controller.launch):
        wait_listening(controller)
        assert_answers(controller)
    wait_for(lambda: "run `twinpath state move`" in controller.log, "the warning")


def test_a_write_waits_alone_for_etcd(controller, etcd):
    arrived, released = threading.Event(), threading.Event()

    def hold(writes):
        if writes:
            arrived.set()
            released.wait(60)
        return "pass"

    with closing(Relay(etcd.urls[0])) as relay, ThreadPoolExecutor() as pool:
        use_etcd(controller, relay.url)
        start(controller)
        wait_leading(controller)
        relay.fate = hold
        write = pool.submit(controller.request, "POST", "/api/v1/flows", FLOW)
        wait_for(arrived.is_set, "the write to begin")
        assert_answers(controller)
        assert not write.done()
        released.set()
        assert write.result()[0] == 201


@pytest.mark.parametrize("controller", ["os-ken"], indirect=True)  # Ryu has eventlet's resolver
def test_the_election_waits_alone_for_the_address_of_etcd(controller, etcd, tmp_path):
    (gate := tmp_path / "gate").touch()
    port = etcd.urls[0].rpartition(":")[2]
    controller.command = (sys.executable, "-c", WITH_SLOW_RESOLVER, "run", port, str(gate))
    use_etcd(controller, etcd.urls[0])
    with stalled(gate, controller.launch):
        wait_listening(controller)
        assert controller.api("status")["role"] == "standby"
    wait_leading(controller)
