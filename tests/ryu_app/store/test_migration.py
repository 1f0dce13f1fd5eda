"""From each format to the next: in a state folder, in etcd and in backups, whole or not at all."""

import json
import pickle
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import pytest

from ryu_app.store import StoreError, StoreUnavailable
from ryu_app.store.backup import read_backup, read_store, replace_store, write_backup
from ryu_app.store.etcd import EtcdStore
from ryu_app.store.gateway import Gateway
from ryu_app.store.records import decode
from ryu_app.store.sqlite import SqliteStore
from tests.ryu_app.store.samples import (
    EVERYTHING,
    IN_LAN,
    LAN,
    WIRE,
    WITH_LIMITS,
    WITH_SERVICES,
    WITH_WINDOW,
    add_limits,
    add_services,
    flow,
)

FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4 = (
    Path(__file__).with_name(f"format-{n}") for n in range(1, 5)
)
WITH_WIRE = replace(EVERYTHING, services=(WIRE,))

# It kills itself as its Nth statement begins, or just after the last.
DYING_WRITER = """
import os, pickle, signal, sys
from pathlib import Path
from ryu_app.store.sqlite import SqliteStore
store, left = SqliteStore(Path(sys.argv[1])), [int(sys.argv[2])]
def count(statement):
    if not left[0]:
        print(statement.split()[0], flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    left[0] -= 1
store._database.set_trace_callback(count)
store.put_service(pickle.loads(bytes.fromhex(sys.argv[3])))
left[0] = 0
count("DONE")
"""


@pytest.fixture
def old_folder(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(FORMAT_1 / "state.db", tmp_path / "state")
    return tmp_path / "state"


def format_of(folder):
    with closing(sqlite3.connect(folder / "state.db")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_a_folder_stays_in_format_1_until_it_needs_more(old_folder):
    with closing(SqliteStore(old_folder)) as store:
        store.put_flow(flow("new"))
        store.delete_flow("new")
        assert format_of(old_folder) == 1
        add_services(store)
    assert format_of(old_folder) == 2
    with closing(SqliteStore(old_folder)) as store:
        assert store.load() == WITH_SERVICES
        store.delete_service(LAN)
        assert store.load().services == (WIRE,)


def test_a_flow_in_a_segment_needs_format_2(old_folder):
    with closing(SqliteStore(old_folder)) as store:
        store.put_flow(IN_LAN)
    assert format_of(old_folder) == 2


@pytest.mark.parametrize(
    ("fixture", "held"),
    [(FORMAT_2, WITH_SERVICES), (FORMAT_3, WITH_LIMITS), (FORMAT_4, WITH_WINDOW)],
)
def test_a_folder_of_a_later_format_opens(tmp_path, fixture, held):
    shutil.copy(fixture / "state.db", tmp_path)
    with closing(SqliteStore(tmp_path)) as store:
        assert store.load() == held


def test_limits_take_a_folder_to_format_3_and_no_later_write_takes_it_back(old_folder):
    with closing(SqliteStore(old_folder)) as store:
        add_services(store)
        add_limits(store)
        store.put_service(LAN)
        assert store.load() == WITH_LIMITS
    assert format_of(old_folder) == 3


def test_limits_take_a_prefix_to_format_3_and_no_later_write_takes_it_back(
    options, gateway, candidate
):
    replace_store(options, read_backup(FORMAT_2 / "backup.json"), overwrite=False)
    store = candidate().leading().store
    add_limits(store)
    store.put_service(LAN)
    assert (gateway.read("format").value("format"), store.load()) == (b"3", WITH_LIMITS)


def test_a_kill_at_any_point_of_a_folders_migration_leaves_one_format_or_the_other(old_folder):
    found = {}
    for statements in range(6):
        command = [sys.executable, "-c", DYING_WRITER, old_folder, str(statements)]
        done = subprocess.run([*command, pickle.dumps(WIRE).hex()], capture_output=True, text=True)
        assert done.returncode == -signal.SIGKILL, done.stderr
        with closing(SqliteStore(old_folder)) as store:
            found[done.stdout.strip()] = (format_of(old_folder), store.load())
    before = dict.fromkeys(("BEGIN", "INSERT", "PRAGMA", "COMMIT"), (1, EVERYTHING))
    assert found == {**before, "DONE": (2, WITH_WIRE)}


def test_a_prefix_stays_in_format_1_until_it_needs_more(options, gateway, candidate):
    replace_store(options, read_backup(FORMAT_1 / "backup.json"), overwrite=False)
    store = candidate().leading().store
    store.put_flow(flow("new"))
    store.delete_flow("new")
    assert gateway.read("format").value("format") == b"1"
    add_services(store)
    assert gateway.read("format").value("format") == b"2"
    assert store.load() == WITH_SERVICES
    store.delete_service(LAN)
    assert store.load().services == (WIRE,)


@pytest.mark.parametrize(
    ("lands", "expected"), [(False, (b"1", EVERYTHING)), (True, (b"2", WITH_WIRE))]
)
def test_a_leader_that_dies_in_a_prefixs_migration_leaves_one_format_or_the_other(
    options, gateway, lands, expected
):
    class Dying(Gateway):
        def commit(self, *request):
            if lands:
                super().commit(*request)
            raise StoreUnavailable("killed")

    replace_store(options, read_backup(FORMAT_1 / "backup.json"), overwrite=False)
    gateway.commit([], [gateway.put("leader", b"me")])
    with closing(Dying(options)) as dying, suppress(StoreUnavailable):
        EtcdStore(dying, b"me").put_service(WIRE)
    assert (gateway.read("format").value("format"), EtcdStore(gateway, None).load()) == expected


@pytest.mark.parametrize("kind", ["sqlite", "etcd"])
@pytest.mark.parametrize(
    ("number", "held"), [(2, WITH_SERVICES), (3, WITH_LIMITS), (4, WITH_WINDOW)]
)
def test_a_later_backup_restores_and_backs_up_unchanged(kind, number, held, request, tmp_path):
    place = tmp_path / "target" if kind == "sqlite" else request.getfixturevalue("options")
    backup = FORMAT_1.with_name(f"format-{number}") / "backup.json"
    replace_store(place, read_backup(backup), overwrite=False)
    assert decode(read_store(place).records, "") == held
    if kind == "sqlite":
        assert format_of(place) == number
    else:
        assert request.getfixturevalue("gateway").read("format").value("format") == b"%d" % number
    write_backup(tmp_path / "again.json", read_store(place), overwrite=False)
    assert (tmp_path / "again.json").read_text() == backup.read_text()


def test_restoring_a_backup_of_format_1_goes_back_to_it(tmp_path):
    shutil.copy(FORMAT_2 / "state.db", tmp_path)
    replace_store(tmp_path, read_backup(FORMAT_1 / "backup.json"), overwrite=True)
    assert format_of(tmp_path) == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"id": "000000000000"}, "default segment"),
        ({"id": 7}, "'circuit.id'"),
        ({"name": "a b"}, "not 1 to 64"),
        ({"ends": []}, "'circuit.ends'"),
        ({"ends": [{"switch": "0" * 16, "port": 1, "vlan": n} for n in (1, 2, 3)]}, "two ends"),
        ({"ends": [{"switch": "0" * 16, "port": 1, "vlan": n} for n in (1, 4095)]}, "ends.1.vlan"),
    ],
)
def test_a_bad_circuit_in_a_backup_is_named(tmp_path, change, words):
    backup = json.loads((FORMAT_2 / "backup.json").read_text())
    backup["records"][0].update(change)
    (tmp_path / "bad.json").write_text(json.dumps(backup))
    with pytest.raises(StoreError, match=f"record 1: .*{words}"):
        read_backup(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda limits: limits.pop("booking"), "needs the booking"),
        (lambda limits: limits.update(bandwidth=0), "limits.bandwidth"),
        (lambda limits: limits["booking"]["stretches"].reverse(), "do not make a path"),
        (lambda limits: limits["booking"].update(source={"switch": "0" * 16}), "neither end"),
        (lambda limits: limits["booking"]["stretches"][1].update(secondary=["1>2"]), "secondary"),
    ],
)
def test_a_bad_booking_in_a_backup_is_named(tmp_path, change, words):
    backup = json.loads((FORMAT_3 / "backup.json").read_text())
    change(backup["records"][0]["limits"])
    (tmp_path / "bad.json").write_text(json.dumps(backup))
    with pytest.raises(StoreError, match=f"record 1: .*{words}"):
        read_backup(tmp_path / "bad.json")
