"""The store that several controllers share, and the keys that it has under its prefix."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ryu_app.domain.intents import DeclaredFlow, Drain, Intents, Service
from ryu_app.store import records
from ryu_app.store.gateway import Gateway, Message, Reading
from ryu_app.store.interface import NotLeader, StoreError, StoreUnavailable
from ryu_app.store.records import Contents

FORMAT = "format"
LLDP_KEY = "lldp-key"
LEADER = "leader"  # lives as long as the leader's lease
OFFSET = "generation-offset"
_FENCE = "fence"  # touched by every write, so that a delayed request cannot undo a later one
_RECORDS = "records/"
_ALL_RECORDS = _RECORDS + "*"

_RESTORING = b"restoring "  # stands in for the format until a restore is complete
_BATCH = 64  # etcd allows 128 operations in a transaction


class EtcdStore:
    """The store as one term of leadership sees it: writes need `claim` in the leader key."""

    def __init__(self, gateway: Gateway, claim: bytes | None) -> None:
        self._gateway = gateway
        self._claim = claim
        self._writing = threading.Lock()
        # Writes that failed and yet may have landed, each with the value to put back.
        self._doubtful: dict[str, bytes | None] = {}

    def load(self) -> Intents:
        with self._turn():
            reading = self._gateway.read(FORMAT, _ALL_RECORDS)
            check_format(reading, self._gateway.where, in_use=self._claim is not None)
            values = {key: entry.value for key, entry in reading.entries.items()}
            return records.decode(_records_in({**values, **self._doubtful}), self._gateway.where)

    def put_flow(self, flow: DeclaredFlow) -> None:
        self._change(*records.encode(flow))

    def delete_flow(self, name: str) -> None:
        self._change(records.flow_key(name), None)

    def put_drain(self, drain: Drain) -> None:
        self._change(*records.encode(drain))

    def delete_drain(self, drain: Drain) -> None:
        self._change(records.drain_key(drain), None)

    def put_service(self, service: Service) -> None:
        self._change(*records.encode(service))

    def delete_service(self, service: Service) -> None:
        self._change(records.service_key(service), None)

    def lldp_key(self) -> bytes:
        return _lldp_key_in(self._gateway.read(LLDP_KEY), self._gateway.where)

    def close(self) -> None:
        """Refuse further writes. The connections belong to the election."""
        self._claim = None

    def settle(self) -> None:
        """Undo one write that was reported as failed, so that no successor finds it."""
        if self._doubtful and self._writing.acquire(blocking=False):
            try:
                for key, before in list(self._doubtful.items())[:1]:
                    self._write(key, before)
            finally:
                self._writing.release()

    def _change(self, key: str, value: str | None) -> None:
        with self._turn():
            self._write(_RECORDS + key, None if value is None else value.encode())

    def _write(self, key: str, value: bytes | None) -> None:
        etcd = self._gateway
        needed = records.format_for([value.decode()] if value else [])
        # The fence also stops a request's own repeat, which then looks like a failure.
        for _ in range(3):
            claim = self._claim
            seen = etcd.read(LEADER, _FENCE, FORMAT, key) if claim else None
            if claim is None or seen is None or seen.value(LEADER) != claim:
                raise NotLeader("this controller is not the leader")
            changes = [etcd.delete(key) if value is None else etcd.put(key, value)]
            if needed > max(_format_in(seen), records.FIRST_FORMAT):
                changes.append(etcd.put(FORMAT, b"%d" % needed))
            self._doubtful.setdefault(key, seen.value(key))
            conditions = [etcd.holds(LEADER, claim), etcd.unchanged(_FENCE, seen)]
            if etcd.commit(conditions, [*changes, etcd.put(_FENCE, b"")]):
                del self._doubtful[key]
                return
        raise StoreUnavailable("etcd is too slow to confirm writes")

    @contextmanager
    def _turn(self) -> Iterator[None]:
        while not self._writing.acquire(blocking=False):
            time.sleep(0.005)  # to block on the lock would stop every green thread under Ryu
        try:
            yield
        finally:
            self._writing.release()


def check_format(reading: Reading, where: str, *, in_use: bool = False) -> None:
    """An empty prefix passes, unless it is known to have been in use."""
    found = reading.value(FORMAT)
    if found is None:
        if any(key.startswith(_RECORDS) for key in reading.entries):
            raise records.damaged(where, "it has records but no format version")
        if in_use:  # to lead on it would take all that was stored off the network
            raise StoreUnavailable(
                f"{where} has been emptied; run `twinpath state restore`, "
                "or restart a controller to go on with nothing stored"
            )
    elif found.startswith(_RESTORING):
        raise StoreUnavailable(f"{where} is being restored; if that was cut short, run it again")
    else:
        records.check_format(_format_in(reading), where)


def _format_in(reading: Reading) -> int:
    found = reading.value(FORMAT) or b""
    return int(found) if found.isdigit() and len(found) < 10 else 0


def founding_changes(etcd: Gateway, reading: Reading) -> list[Message]:
    """What the first leader under a prefix has to write."""
    first = {
        FORMAT: b"%d" % records.FIRST_FORMAT,
        LLDP_KEY: secrets.token_bytes(records.LLDP_KEY_BYTES),
    }
    return [etcd.put(key, value) for key, value in first.items() if key not in reading.entries]


def read_prefix(etcd: Gateway) -> Contents | None:
    """What the prefix holds, checked throughout, or None if it is unused."""
    return _contents_of(etcd.read(FORMAT, LLDP_KEY, _ALL_RECORDS), etcd.where)


def replace_prefix(etcd: Gateway, contents: Contents, *, overwrite: bool) -> None:
    """Make the prefix hold `contents`. No controller can lead from the first write to the last."""
    seen = etcd.read(FORMAT, LLDP_KEY, LEADER, _FENCE, _ALL_RECORDS)
    if not (seen.value(FORMAT) or b"").startswith(_RESTORING):
        present = _contents_of(seen, etcd.where)
        if present and present.records and not overwrite:
            raise records.occupied(etcd.where)
    if LEADER in seen.entries:
        raise StoreError(f"a controller is leading under {etcd.where}; stop every controller first")
    marker = _RESTORING + secrets.token_hex(8).encode()
    untouched = [etcd.unchanged(key, seen) for key in (FORMAT, LEADER, _FENCE)]
    etcd.commit(untouched, [etcd.put(FORMAT, marker), etcd.delete(_ALL_RECORDS)])
    puts = [etcd.put(_RECORDS + key, value.encode()) for key, value in contents.records.items()]
    needed = records.format_for(contents.records.values())
    puts += [etcd.put(LLDP_KEY, contents.lldp_key), etcd.put(FORMAT, b"%d" % needed)]
    for start in range(0, len(puts), _BATCH):
        etcd.commit([etcd.holds(FORMAT, marker)], puts[start : start + _BATCH])
    # A commit that was sent twice reports failure, so the result is judged by reading it.
    if read_prefix(etcd) != contents:
        raise StoreError(f"something else wrote to {etcd.where} meanwhile; stop it and try again")


def _contents_of(reading: Reading, where: str) -> Contents | None:
    check_format(reading, where)
    if FORMAT not in reading.entries:
        return None
    found = _records_in({key: entry.value for key, entry in reading.entries.items()})
    records.decode(found, where)
    return Contents(found, _lldp_key_in(reading, where))


def _records_in(values: dict[str, bytes | None]) -> dict[str, str]:
    return {
        key.removeprefix(_RECORDS): value.decode(errors="replace")
        for key, value in values.items()
        if key.startswith(_RECORDS) and value is not None
    }


def _lldp_key_in(reading: Reading, where: str) -> bytes:
    key = reading.value(LLDP_KEY) or b""
    if len(key) != records.LLDP_KEY_BYTES:
        raise records.damaged(where, f"its LLDP key has {len(key)} bytes")
    return key
