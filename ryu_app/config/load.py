"""Lays flags over the environment over the file, and checks the result."""

from __future__ import annotations

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ryu_app.config.addresses import HTTP, OPENFLOW, Address, is_loopback, parse_address
from ryu_app.config.document import locate, read_document, read_text
from ryu_app.config.network import build_settings
from ryu_app.config.problems import ConfigError, Key, Problems
from ryu_app.config.schema import EtcdSection, File, TlsSection, advise
from ryu_app.domain.settings import Settings
from ryu_app.store import EtcdOptions

# Each is also a flag of `twinpath run` and a TWINPATH_* variable.
OVERRIDES = (
    "listen",
    "http",
    "state_dir",
    "token_file",
    "alpha",
    "mode",
    "disjoint",
    "etcd",
    "proactive",
    "survive",
)
_TOKEN = re.compile(r"[!-~]{16,512}")


@dataclass(frozen=True)
class Tls:
    certificate: Path
    key: Path
    ca: Path


@dataclass(frozen=True)
class Config:
    settings: Settings
    listen: Address
    http: Address
    state_dir: Path
    tls: Tls | None
    token: str | None = field(repr=False)
    etcd: EtcdOptions | None
    route_series: int
    # Warnings to print, such as what was assumed about the topology file.
    notes: tuple[str, ...] = field(default=(), compare=False)

    def needs_restart(self, running: Config) -> list[str]:
        """The keys that differ from `running` and that a reload cannot change."""
        fixed = ("listen", "http", "state_dir", "tls", "token", "etcd", "route_series")
        return [key for key in fixed if getattr(self, key) != getattr(running, key)]


def load_config(
    path: Path | None, flags: Mapping[str, object], environ: Mapping[str, str]
) -> Config:
    """The checked configuration. Raises ConfigError.

    `flags` has the keys of OVERRIDES; None is a flag that was not given.
    """
    if path is None and environ.get("TWINPATH_CONFIG"):
        path = Path(environ["TWINPATH_CONFIG"])
    document, places = read_document(path) if path else ({}, {})
    # A failed copy leaves an empty file, and a reload would then drop every setting unremarked.
    notes = (f"{path} sets nothing, so the defaults apply",) if path and not document else ()
    _override(document, places, flags, environ)
    if flags.get("token_file"):
        environ = {**environ, "TWINPATH_TOKEN": ""}
    problems = Problems(places)
    try:
        file = File.model_validate(document)
    except ValidationError as error:
        for finding in error.errors():
            problems.add(finding["loc"], advise(finding))
        raise problems.error() from None
    config = _resolve(file, path.absolute().parent if path else Path.cwd(), environ, problems)
    problems.check()
    return replace(config, notes=(*notes, *config.notes))


def _override(
    document: dict[str, object],
    places: dict[Key, str],
    flags: Mapping[str, object],
    environ: Mapping[str, str],
) -> None:
    for key in OVERRIDES:
        variable = f"TWINPATH_{key.upper()}"
        value, place = flags.get(key), f"--{key.replace('_', '-')}"
        if value is None or value in ([], ()):
            value, place = environ.get(variable, "").strip() or None, variable
        if value is None:
            continue
        if key == "etcd":
            given = ",".join(value) if isinstance(value, (list, tuple)) else str(value)
            section = document.get("etcd")
            urls = given.replace(",", " ").split()
            document[key] = {**(section if isinstance(section, dict) else {}), "urls": urls}
            in_file = places.get((key,))
            places[(key,)] = f"{in_file} and {place}" if in_file else place
        else:
            # Unlike the file's own paths, these start from the working folder.
            is_path = key in ("state_dir", "token_file")
            document[key] = str(locate(Path.cwd(), str(value)) if is_path else value)
            places[(key,)] = place


def _resolve(file: File, folder: Path, environ: Mapping[str, str], problems: Problems) -> Config:
    listen, http, tls, token, etcd = OPENFLOW, HTTP, None, None, None
    with problems.at("listen"):
        listen = parse_address(file.listen, OPENFLOW) if file.listen else OPENFLOW
    with problems.at("http"):
        http = parse_address(file.http, HTTP) if file.http else HTTP
        if http == listen and http[1]:
            raise ValueError("OpenFlow listens on the same address; give each its own port")
    with problems.at("token_file"):
        token = read_token(locate(folder, file.token_file) if file.token_file else None, environ)
    if not (is_loopback(http[0]) or token or file.token_file):
        problems.add(
            ("http",),
            f"{http[0]} is beyond loopback, so the API needs a token; write one with "
            "`openssl rand -hex 32 > FILE` and set token_file, or set TWINPATH_TOKEN",
        )
    with problems.at("tls"):
        tls = _tls(file.tls, folder) if file.tls else None
    with problems.at("etcd"):
        etcd = _etcd(file.etcd, folder) if file.etcd else None
    state_dir = locate(folder, file.state_dir) if file.state_dir else _default_state_dir(environ)
    settings, notes = build_settings(file, folder, problems)
    cap = file.limits.route_series
    return Config(settings, listen, http, state_dir, tls, token, etcd, cap, tuple(notes))


def _default_state_dir(environ: Mapping[str, str]) -> Path:
    if environ.get("STATE_DIRECTORY"):
        return Path(environ["STATE_DIRECTORY"].split(":")[0])
    home = Path(environ.get("HOME") or os.path.expanduser("~"))
    return Path(environ.get("XDG_STATE_HOME") or home / ".local/state") / "twinpath"


def read_token(path: Path | None, environ: Mapping[str, str]) -> str | None:
    """TWINPATH_TOKEN, or else the file's token, or else None. Raises ValueError."""
    token, source = environ.get("TWINPATH_TOKEN", "").strip(), "TWINPATH_TOKEN"
    if not token:
        if path is None:
            return None
        try:
            token, source = read_text(path).strip(), str(path)
        except ConfigError as error:
            raise ValueError(str(error)) from None
    if not _TOKEN.fullmatch(token):
        raise ValueError(
            f"{source} must hold 16 to 512 ASCII characters and no space; "
            "make a token with `openssl rand -hex 32`"
        )
    return token


def _tls(section: TlsSection, folder: Path) -> Tls:
    tls = Tls(*(locate(folder, text) for text in (section.certificate, section.key, section.ca)))
    _check_pem(tls.certificate, tls.key, tls.ca)
    return tls


def _etcd(section: EtcdSection, folder: Path) -> EtcdOptions:
    given: dict[str, Any] = section.model_dump(exclude_none=True)
    given["urls"] = tuple(section.urls)
    for key in given.keys() & {"certificate", "key", "ca"}:
        given[key] = locate(folder, given[key])
    options = EtcdOptions(**given)
    _check_pem(options.certificate, options.key, options.ca)
    return options


def _check_pem(certificate: Path | None, key: Path | None, ca: Path | None) -> None:
    """Load the files now, rather than fail at the first connection."""
    for path in filter(None, (certificate, key, ca)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        if certificate:
            context.load_cert_chain(certificate, key, password="")  # never prompt for one
    except ssl.SSLError:
        raise ValueError(
            f"{certificate} and {key} are not a PEM certificate and its key with no passphrase"
        ) from None
    try:
        if ca:
            context.load_verify_locations(ca)
    except ssl.SSLError:
        raise ValueError(f"{ca} holds no PEM certificate") from None
