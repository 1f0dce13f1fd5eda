import pickle
import random
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from ryu_app.store import StoreError, StoreUnavailable
from ryu_app.store.sqlite import SqliteStore, read_folder
from tests.ryu_app.store.samples import EVERYTHING, PLAIN, fill, flow

# Its flow comes pickled, since another package named `tests` hides ours beside stock Ryu.
WRITER = """
import dataclasses, pickle, sys
from pathlib import Path
from ryu_app.store.sqlite import SqliteStore
flow = pickle.loads(bytes.fromhex(sys.argv[3]))
store = SqliteStore(Path(sys.argv[1]))
for number in range(5000):
    name = f"{sys.argv[2]}-{number}"
    store.put_flow(dataclasses.replace(flow, name=name))
    print(name, flush=True)
"""


@pytest.fixture
def folder(tmp_path):
    with closing(SqliteStore(tmp_path / "state")) as store:
        fill(store)
    return tmp_path / "state"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_sql(folder, statement):
    with closing(sqlite3.connect(folder / "state.db")) as database, database:
        database.execute(statement)


def assert_refused_untouched(folder, words):
    before = files(folder)
    for attempt in (SqliteStore, SqliteStore, read_folder):  # a refusal leaves no lock behind
        with pytest.raises(StoreError, match=words):
            attempt(folder)
    assert files(folder) == before


def test_a_folder_of_format_1_opens(tmp_path):
    shutil.copy(Path(__file__).with_name("format-1") / "state.db", tmp_path)
    with closing(SqliteStore(tmp_path)) as store:
        assert store.load() == EVERYTHING


def test_only_the_owner_can_read_the_state(folder):
    paths = (folder, folder / "lldp.key", folder / "state.db")
    assert [path.stat().st_mode & 0o777 for path in paths] == [0o700, 0o600, 0o600]


def test_each_folder_draws_its_own_key(folder, tmp_path):
    with closing(SqliteStore(tmp_path / "other")) as other:
        assert other.lldp_key() != read_folder(folder).lldp_key


def test_every_acknowledged_write_survives_kill_9(tmp_path):
    acknowledged, sample = set(), pickle.dumps(flow("sample")).hex()
    for life, writes in enumerate((1, 7, 30)):
        command = [sys.executable, "-c", WRITER, str(tmp_path), str(life), sample]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            names = [writer.stdout.readline() for _ in range(writes)]
            writer.kill()
            names += writer.stdout.readlines()
        acknowledged |= {name.strip() for name in names if name.endswith("\n")}
        with closing(SqliteStore(tmp_path)) as store:
            assert {declared.name for declared in store.load().flows} >= acknowledged
    assert len(acknowledged) >= 38


def test_a_second_controller_is_refused_until_the_first_stops(folder):
    with closing(SqliteStore(folder)), pytest.raises(StoreError, match="another controller"):
        SqliteStore(folder)
    SqliteStore(folder).close()


def test_a_newer_store_is_refused_untouched(folder):
    run_sql(folder, "PRAGMA user_version = 99")
    assert_refused_untouched(folder, "format 99, from a newer twinpath")


@pytest.mark.parametrize(
    "harm",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"alpha: 0.5\n" * 500,
        lambda data: data.replace(b"5060", b"5061"),
        lambda data: data.replace(b"flows/web", b"flows/wed"),
    ],
    ids=["emptied", "cut short", "not SQLite", "a changed value", "a changed key"],
)
def test_a_damaged_store_is_refused_untouched(folder, harm):
    path = folder / "state.db"
    path.write_bytes(harm(path.read_bytes()))
    assert_refused_untouched(folder, "state.db is damaged")


@pytest.mark.parametrize("statement", ["PRAGMA application_id = 7", "DROP TABLE records"])
def test_another_programs_database_is_refused_untouched(folder, statement):
    run_sql(folder, statement)
    assert_refused_untouched(folder, "state.db is damaged")


def test_a_flipped_bit_is_refused_or_harmless(folder):
    path = folder / "state.db"
    sound = path.read_bytes()
    used = [at for at, byte in enumerate(sound) if byte]
    chance, refused = random.Random(1), 0
    for at in chance.sample(used, 400):
        path.write_bytes(
            sound[:at] + bytes([sound[at] ^ 1 << chance.randrange(8)]) + sound[at + 1 :]
        )
        try:
            with closing(SqliteStore(folder)) as store:
                assert store.load() == EVERYTHING
        except StoreError:
            refused += 1
    assert refused > 300


def test_a_damaged_key_is_refused_untouched(folder):
    (folder / "lldp.key").write_bytes(b"short")
    assert_refused_untouched(folder, "holds 5 bytes")


def test_a_key_that_others_can_read_is_refused(folder):
    (folder / "lldp.key").chmod(0o644)
    assert_refused_untouched(folder, "chmod 600")


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StoreError, match=r"cannot use .*file"):
        SqliteStore(tmp_path / "file")


def test_a_write_with_no_room_fails_and_loses_nothing(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(SqliteStore(folder)) as store:
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            with pytest.raises(StoreUnavailable):
                store.put_flow(flow("x" * 50_000))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert store.load() == EVERYTHING
        store.delete_flow(PLAIN.name)
        assert PLAIN not in store.load().flows


def test_a_write_to_a_deleted_store_is_not_acknowledged(folder):
    with closing(SqliteStore(folder)) as store:
        (folder / "state.db").unlink()
        with pytest.raises(StoreUnavailable):
            store.put_flow(flow("new"))
