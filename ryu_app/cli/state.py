"""`twinpath state`: back up, restore and move what the controller stores."""

# The store's modules are imported inside the commands, so that other commands start quickly.

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Optional, Union

import typer

from ryu_app.cli.terminal import AsJson, counted, fail, print_json, say
from ryu_app.store import EtcdOptions, StoreError

if TYPE_CHECKING:
    from ryu_app.config import Config
    from ryu_app.store.records import Contents

_MOST_SHOWN = 20  # objections; 1,000 flows that all overlap would give half a million

app = typer.Typer(
    help="Back up, restore or move all that is stored.",
    no_args_is_help=True,
)

ConfigFile = Annotated[
    Optional[Path], typer.Option("--config", metavar="FILE", help="The controller's configuration.")
]
StateDir = Annotated[Optional[Path], typer.Option(metavar="DIR", help="The state folder.")]
Etcd = Annotated[
    Optional[list[str]], typer.Option(metavar="URL", help="An etcd member; repeat for more.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is there.")]


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The backup to write. It holds a secret key.")],
    config: ConfigFile = None,
    state_dir: StateDir = None,
    etcd: Etcd = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Copy the store to a file. Controllers may be running."""
    from ryu_app.store.backup import read_store, write_backup

    with _reported():
        place = _place(config, state_dir, etcd)
        if isinstance(place, Path) and file.resolve().parent == place.resolve():
            fail(f"{file} is in the state folder; keep backups somewhere else")
        contents = read_store(place)
        write_backup(file, contents, overwrite=force)
    _summarise(contents, place, file, as_json)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file from `twinpath state backup`.")],
    config: ConfigFile = None,
    state_dir: StateDir = None,
    etcd: Etcd = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fill a state folder or etcd from a backup. Stop its controllers first."""
    from ryu_app.store.backup import read_backup, replace_store

    with _reported():
        place = _place(config, state_dir, etcd)
        contents = read_backup(file)
        _admit(file, "Edit the file", contents)
        replace_store(place, contents, overwrite=force)
    _summarise(contents, file, place, as_json)


@app.command()
def move(
    config: ConfigFile = None,
    state_dir: StateDir = None,
    etcd: Etcd = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Copy a state folder into etcd, and leave the folder as it is. Stop its controller first."""
    from ryu_app.store.backup import move_to_etcd

    with _reported():
        chosen = _configured(config, state_dir, etcd)
        if chosen.etcd is None:
            fail("say where to move the state: give --etcd URL, or a --config with etcd")
        check = partial(_admit, chosen.state_dir, "Remove them through its controller")
        contents = move_to_etcd(chosen.state_dir, chosen.etcd, check, overwrite=force)
    _summarise(contents, chosen.state_dir, chosen.etcd, as_json)


def _admit(source: Path, remedy: str, contents: "Contents") -> None:
    """Refuse what the API would have refused, since the engine trusts the store."""
    from ryu_app.store.records import decode
    from ryu_app.web.admission import objections

    found = list(islice(objections(decode(contents.records, str(source))), _MOST_SHOWN + 1))
    if found[_MOST_SHOWN:]:
        found[-1] = "and more"
    if found:
        heading = f"{source} holds records that the API would refuse:"
        ending = f"Nothing was changed. {remedy}, and try again"
        raise StoreError("\n".join([heading, *(f"  {line}" for line in found), ending]))


def _configured(
    config: Optional[Path], state_dir: Optional[Path], etcd: Optional[list[str]]
) -> "Config":
    from ryu_app.config import load_config

    return load_config(config, {"state_dir": state_dir, "etcd": etcd}, os.environ)


def _place(
    config: Optional[Path], state_dir: Optional[Path], etcd: Optional[list[str]]
) -> Union[Path, EtcdOptions]:
    """The store that `twinpath run` would use, unless --state-dir asks for a folder."""
    if state_dir and etcd:
        fail("give --state-dir or --etcd, not both")
    chosen = _configured(config, state_dir, etcd)
    return chosen.etcd if chosen.etcd and not state_dir else chosen.state_dir


@contextmanager
def _reported() -> Iterator[None]:
    from ryu_app.config import ConfigError

    try:
        yield
    except (ConfigError, StoreError) as error:
        fail(str(error))


def _summarise(
    contents: "Contents",
    source: Union[Path, EtcdOptions],
    target: Union[Path, EtcdOptions],
    as_json: bool,
) -> None:
    kinds = [key.partition("/")[0] for key in contents.records]
    found = {kind: kinds.count(kind) for kind in ("flows", "drains", "circuits", "segments")}
    start, end = (
        str(place) if isinstance(place, Path) else f"etcd:{place.prefix}"
        for place in (source, target)
    )
    if as_json:
        print_json({"from": start, "to": end, **found})
    else:
        counts = [counted(found["flows"], "declared flow"), counted(found["drains"], "drain")]
        counts += [counted(n, kind) for kind in ("circuit", "segment") if (n := found[f"{kind}s"])]
        say(f"Copied {', '.join(counts)} and the LLDP key from {start} to {end}.")
