"""The store of a single controller: an SQLite file and the LLDP key in the state folder."""

from __future__ import annotations

import fcntl
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ryu_app.domain.intents import DeclaredFlow, Drain, Intents, Service
from ryu_app.store import records
from ryu_app.store.durable import replacing, sync_folder
from ryu_app.store.interface import StoreError, StoreUnavailable
from ryu_app.store.records import Contents, Record

_DATABASE = "state.db"
_KEY = "lldp.key"
_LOCK = "lock"
_APPLICATION_ID = int.from_bytes(b"twin", "big")
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {records.FIRST_FORMAT};
    CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL, crc INTEGER NOT NULL);
"""
_PUT = "INSERT OR REPLACE INTO records VALUES (?, ?, ?)"


class SqliteStore:
    """Opens the folder, or creates it, and keeps other controllers out until `close`.

    Everything is checked on opening, so a bad store stops the controller as it starts.
    Calls wait for the disk and for other processes' locks. Any one thread may make them.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / _DATABASE
        with ExitStack() as opened, _explained(self._path):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            opened.enter_context(_locked(folder))
            if not self._path.exists():
                _create(self._path)
            self._database = opened.enter_context(closing(_connect(self._path)))
            self.load()
            if not (folder / _KEY).exists():
                _write_key(folder, secrets.token_bytes(records.LLDP_KEY_BYTES))
            self._key = _read_key(folder)
            self._opened = opened.pop_all()

    def load(self) -> Intents:
        return records.decode(_read_records(self._database, self._path), str(self._path))

    def put_flow(self, flow: DeclaredFlow) -> None:
        self._put(records.encode(flow))

    def delete_flow(self, name: str) -> None:
        self._delete(records.flow_key(name))

    def put_drain(self, drain: Drain) -> None:
        self._put(records.encode(drain))

    def delete_drain(self, drain: Drain) -> None:
        self._delete(records.drain_key(drain))

    def put_service(self, service: Service) -> None:
        self._put(records.encode(service))

    def delete_service(self, service: Service) -> None:
        self._delete(records.service_key(service))

    def lldp_key(self) -> bytes:
        return self._key

    def replace(self, contents: Contents) -> None:
        """Make the store hold `contents` and nothing else."""
        with _explained(self._path):
            with self._database:
                self._database.execute("DELETE FROM records")
                rows = (_row(Record(*pair)) for pair in contents.records.items())
                self._database.executemany(_PUT, rows)
                self._set_format(records.format_for(contents.records.values()))
            _write_key(self._folder, contents.lldp_key)
        self._key = contents.lldp_key

    def close(self) -> None:
        self._opened.close()

    def _put(self, record: Record) -> None:
        with _explained(self._path), self._database:
            self._database.execute(_PUT, _row(record))
            (present,) = self._database.execute("PRAGMA user_version").fetchone()
            if (needed := records.format_for([record.value])) > present:
                self._set_format(needed)

    def _delete(self, key: str) -> None:
        with _explained(self._path), self._database:
            self._database.execute("DELETE FROM records WHERE key = ?", (key,))

    def _set_format(self, number: int) -> None:
        """Call it after a write, which opens the transaction that this is to be a part of."""
        self._database.execute(f"PRAGMA user_version = {number}")


def read_folder(folder: Path) -> Contents:
    """What a state folder holds. A controller may be running on it."""
    path = folder / _DATABASE
    with _explained(path):
        if not path.exists():
            raise StoreError(f"{folder} is not a state folder: it has no {_DATABASE}")
        with closing(_connect(path)) as database:
            found = _read_records(database, path)
        records.decode(found, str(path))
        return Contents(found, _read_key(folder))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreUnavailable(f"cannot use {error.filename or path}: {error.strerror}") from None
    except (sqlite3.Error, UnicodeDecodeError) as error:
        # Result codes reach Python only from 3.11 on, so the fixed texts tell the kinds apart.
        passing = ("locked", "is full", "I/O error", "readonly", "unable to open", "closed")
        if any(words in str(error) for words in passing):
            raise StoreUnavailable(f"cannot use {path}: {error}") from None
        raise records.damaged(str(path), error) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The kernel drops the lock with the process, so `kill -9` leaves none behind."""
    with (folder / _LOCK).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StoreError(
                f"another controller is using the state folder {folder}; "
                "stop it, or choose another folder with --state-dir"
            ) from None
        yield


def _create(path: Path) -> None:
    """The file appears complete, so an empty one is known to be damaged and not new."""
    # A journal whose database was set aside would be played back into the new one.
    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    with replacing(path) as draft, closing(sqlite3.connect(draft)) as database:
        database.executescript(_SCHEMA)
    sync_folder(path.resolve().parent.parent)


def _connect(path: Path) -> sqlite3.Connection:
    with ExitStack() as opened:
        database = opened.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
        if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise records.damaged(str(path), "it is empty, or another program's file")
        records.check_format(database.execute("PRAGMA user_version").fetchone()[0], str(path))
        (verdict,) = database.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise records.damaged(str(path), " ".join(verdict.split()))
        # A commit is the removal of the journal, and only EXTRA waits for that to reach the disk.
        database.execute("PRAGMA synchronous = EXTRA")
        opened.pop_all()
    return database


def _row(record: Record) -> tuple[str, str, int]:
    """SQLite checks its own structure but not the values, hence the checksum."""
    return record.key, record.value, zlib.crc32(record.value.encode())


def _read_records(database: sqlite3.Connection, path: Path) -> dict[str, str]:
    with _explained(path):
        rows = database.execute("SELECT key, value, crc FROM records").fetchall()
    for key, value, crc in rows:
        is_text = isinstance(key, str) and isinstance(value, str)
        if not is_text or _row(Record(key, value)) != (key, value, crc):
            raise records.damaged(str(path), f"record {key!r} fails its checksum")
    return {key: value for key, value, _ in rows}


def _write_key(folder: Path, key: bytes) -> None:
    with replacing(folder / _KEY) as draft:
        draft.write_bytes(key)


def _read_key(folder: Path) -> bytes:
    path = folder / _KEY
    key = path.read_bytes()
    if len(key) != records.LLDP_KEY_BYTES:
        raise StoreError(
            f"{path} is damaged: it holds {len(key)} bytes, not {records.LLDP_KEY_BYTES}. "
            "Delete it, and the controller draws a new key"
        )
    if path.stat().st_mode & 0o077:
        raise StoreError(f"other users have access to {path}; run `chmod 600` on it")
    return key
