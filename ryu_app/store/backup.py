"""Whole stores on the move: to a backup file, from one, and from a state folder into etcd."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, Union

from ryu_app.domain.intents import DeclaredFlow, Service, ServiceKey
from ryu_app.store import records
from ryu_app.store.durable import replacing
from ryu_app.store.etcd import read_prefix, replace_prefix
from ryu_app.store.gateway import Gateway
from ryu_app.store.interface import StoreError
from ryu_app.store.options import EtcdOptions
from ryu_app.store.records import Contents, Record
from ryu_app.store.sqlite import SqliteStore, read_folder

Place = Union[Path, EtcdOptions]  # a state folder, or a prefix in etcd

_NAME = re.compile("[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


def read_store(place: Place) -> Contents:
    """A consistent copy, even while controllers are running."""
    if isinstance(place, Path):
        return read_folder(place)
    with closing(Gateway(place)) as etcd:
        contents = read_prefix(etcd)
    if contents is None:
        raise StoreError(f"there is no twinpath state under {etcd.where}")
    return contents


def replace_store(place: Place, contents: Contents, *, overwrite: bool) -> None:
    """Refused while a controller uses the store, which would not notice the change."""
    if isinstance(place, Path):
        with closing(SqliteStore(place)) as store:
            if read_folder(place).records and not overwrite:
                raise records.occupied(str(place))
            store.replace(contents)
    else:
        with closing(Gateway(place)) as etcd:
            replace_prefix(etcd, contents, overwrite=overwrite)


def move_to_etcd(
    folder: Path, options: EtcdOptions, check: Callable[[Contents], None], *, overwrite: bool
) -> Contents:
    """The folder is left as it was. Its lock is held, so that no late change is left behind.

    `check` sees the contents before anything is written, and raises to refuse them.
    """
    read_folder(folder)  # opening a store would create one where there is none
    with closing(SqliteStore(folder)):
        contents = read_folder(folder)
        check(contents)
        replace_store(options, contents, overwrite=overwrite)
    return contents


def write_backup(path: Path, contents: Contents, *, overwrite: bool) -> None:
    backup = {
        "twinpath_state": records.format_for(contents.records.values()),
        "lldp_key": contents.lldp_key.hex(),
        "records": [json.loads(value) for _, value in sorted(contents.records.items())],
    }
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise StoreError(f"{path} is not a plain file")
        if path.exists() and not overwrite:
            raise StoreError(f"{path} exists; --force replaces it")
        with replacing(path) as draft:
            draft.write_text(json.dumps(backup, indent=2) + "\n")
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None


def read_backup(path: Path) -> Contents:
    try:
        # Given bytes, json finds a byte-order mark, UTF-16 and UTF-32 by itself.
        backup = json.loads(path.read_bytes(), object_pairs_hook=_object, parse_float=_number)
        return _contents_of(backup, str(path))
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise StoreError(f"{path} is not a sound backup: {error}. Nothing was changed") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"{key!r} is given twice")
        fields[key] = value
    return fields


def _number(text: str) -> float:
    """JSON has one kind of number, and some tools write 5060 as 5060.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _contents_of(backup: object, where: str) -> Contents:
    if not isinstance(backup, dict) or type(backup.get("twinpath_state")) is not int:
        raise ValueError("it has no format number under 'twinpath_state'")
    records.check_format(backup["twinpath_state"], where)
    key, listed = backup.get("lldp_key"), backup.get("records")
    digits = 2 * records.LLDP_KEY_BYTES
    if not (isinstance(key, str) and re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", key)):
        raise ValueError(f"'lldp_key' must be {digits} hexadecimal digits")
    if not isinstance(listed, list):
        raise ValueError("'records' must be a list")
    found: dict[str, str] = {}
    for number, fields in enumerate(listed, 1):
        try:
            record = _record_of(fields)
        except ValueError as error:
            raise ValueError(f"record {number}: {error}") from None
        if record.key in found:
            raise ValueError(f"record {number} repeats {record.key}")
        found[record.key] = record.value
    return Contents(found, bytes.fromhex(key))


def _record_of(fields: object) -> Record:
    intent = records.parse(fields)
    # An edited backup must not bring in something that the API could not name.
    named = intent.key if isinstance(intent, Service) else intent
    if isinstance(named, (DeclaredFlow, ServiceKey)) and not _NAME.fullmatch(named.name):
        raise ValueError(f"{named.name!r} is not 1 to 64 ASCII letters, digits and ._-")
    return records.encode(intent)
