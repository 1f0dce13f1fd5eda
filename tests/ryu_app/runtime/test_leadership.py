"""`twinpath run --etcd`, as far as it can be seen without switches."""

import socket
import subprocess
import sys
from base64 import b64encode
from contextlib import ExitStack, closing, suppress
from urllib.error import HTTPError

import pytest

from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from mininet_scenarios.etcd_cluster import EtcdCluster
from ryu_app.store.sqlite import SqliteStore
from tests.parts import free_port, require, wait_for
from tests.ryu_app.store.samples import fill

WHERE = "from ryu_app.runtime.leadership import _url_of; print(*map(_url_of, {}))"


def test_a_leader_on_every_interface_is_named_by_its_machine():
    addresses = [("0.0.0.0", 1), ("::", 2), ("2001:db8::1", 3)]
    command = [sys.executable, "-c", WHERE.format(addresses)]  # eventlet stays out of this process
    machine = socket.gethostname()
    assert subprocess.check_output(command, text=True).split() == [
        f"http://{machine}:1",
        f"http://{machine}:2",
        "http://[2001:db8::1]:3",
    ]


def test_a_state_folder_that_was_not_moved_is_pointed_out(tmp_path):
    require("etcd")
    with closing(SqliteStore(tmp_path / "state")) as store:
        fill(store)
    log = tmp_path / "log"
    with EtcdCluster(tmp_path, size=1) as etcd, log.open("w") as output:
        command = [sys.executable, "-m", "ryu_app", "run", "--state-dir", tmp_path / "state"]
        command += ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
        command += ["--etcd", f"http://127.0.0.1:{free_port()}", "--etcd", etcd.urls[0]]
        with subprocess.Popen(command, stderr=output, env={}) as controller:
            try:
                wait_for(lambda: "run `twinpath state move`" in log.read_text(), "the warning")
            finally:
                controller.terminate()
    assert controller.returncode == 0


def overfill(member):
    """Write one key again and again, until its history takes up the quota."""
    pair = {"key": "YQ==", "value": b64encode(bytes(100_000)).decode()}
    with suppress(HTTPError):
        for _ in range(1000):
            member.ask("kv/put", pair)
    assert member.ask("maintenance/alarm", {"action": "GET"})["alarms"]


def raise_the_alarm(member):
    """As another member does when it is the one that is full."""
    member.ask("maintenance/alarm", {"action": "ACTIVATE", "memberID": "7", "alarm": "NOSPACE"})


def make_room(member):
    """What the log line says to do."""
    revision = member.ask("kv/range", {"key": "AA=="})["header"]["revision"]
    member.ask("kv/compaction", {"revision": revision, "physical": True})
    member.ask("maintenance/defragment", {})
    for alarm in member.ask("maintenance/alarm", {"action": "GET"})["alarms"]:
        member.ask("maintenance/alarm", {**alarm, "action": "DEACTIVATE"})


@pytest.mark.parametrize("fault", [overfill, raise_the_alarm])
def test_a_full_etcd_is_an_outage_on_the_leader_and_the_standby(tmp_path, fault):
    require("etcd")
    with ExitStack() as stack:
        etcd = stack.enter_context(EtcdCluster(tmp_path, 1, ["--quota-backend-bytes=2000000"]))
        controllers = []
        for name in ("leader", "standby"):
            each = Controller(tmp_path, name, DEFAULT_COMMAND, free_port(), free_port())
            each.configure(etcd={"urls": list(etcd.urls), "name": name, "lease_seconds": 30})
            stack.callback(each.kill)
            each.start()
            wait_for(lambda each=each: each.api("status")["leader"], "a leader")
            controllers.append(each)

        def reachable():
            return [each.metric("twinpath_store_reachable") for each in controllers]

        assert reachable() == [1, 1]
        fault(etcd.members[0])
        wait_for(lambda: reachable() == [0, 0], "the outage", 20)
        wait_for(lambda: all("etcdctl alarm disarm" in c.log for c in controllers), "a remedy", 20)
        make_room(etcd.members[0])
        wait_for(lambda: reachable() == [1, 1], "its end")
        assert [each.api("status")["role"] for each in controllers] == ["leader", "standby"]
        controllers[0].stop()
        wait_for(lambda: controllers[1].api("status")["role"] == "leader", "the handover")
        assert [each.log.count("etcd is full") for each in controllers] == [1, 1]
