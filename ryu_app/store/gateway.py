"""Transactions and leases through etcd's JSON gateway, on whichever member answers.

Waiting here is only ever `time.sleep` or a socket. Eventlet patches both under every host,
whereas Ryu leaves locks and events unpatched.
"""

from __future__ import annotations

import json
import ssl
import time
import warnings
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

from ryu_app.store.interface import StoreError, StoreUnavailable
from ryu_app.store.options import EtcdOptions

if TYPE_CHECKING:
    from etcd3gw.client import Etcd3Client

Message = dict[str, Any]

# The gRPC codes that every member would repeat: invalid argument, not found, permission denied,
# out of space, unauthenticated.
_REFUSALS = (3, 5, 7, 8, 16)
_LONGEST_WAIT = 10  # seconds; a long lease must not make writes and shutdowns hang

FULL = (
    "etcd is full (database space exceeded), so nothing can be stored and no standby can take "
    "over; run `etcdctl compact`, `etcdctl defrag --cluster` and `etcdctl alarm disarm`"
)


class _MemberFailed(Exception):
    """Another member, or this one a little later, may do better."""


class Entry(NamedTuple):
    value: bytes
    created: int  # revisions
    modified: int


class Reading(NamedTuple):
    """Keys, without the prefix, as they all stood at one revision."""

    entries: dict[str, Entry]
    revision: int

    def value(self, key: str) -> bytes | None:
        return self.entries[key].value if key in self.entries else None


class Gateway:
    """Keys are given without the prefix. One that ends in `/*` stands for all under it.

    A request may be sent again after it has taken effect, so each must be safe to repeat.
    """

    def __init__(self, options: EtcdOptions) -> None:
        self._prefix = options.prefix.rstrip("/") + "/"
        self.where = f"the etcd prefix {self._prefix}"
        self._members = [_client(url, options) for url in options.urls]
        self._current = 0
        # Long enough for etcd to elect a Raft leader, with a split vote on the way.
        self._patience = min(options.lease_seconds, _LONGEST_WAIT) + 2
        self._failing_since: float | None = None

    def read(self, *keys: str) -> Reading:
        """A linearizable read: a member cut off from the quorum cannot answer it."""
        ranges = [{"request_range": self._span(key)} for key in keys]
        reply = self._call("kv/txn", {"success": ranges})
        entries = {
            b64decode(pair["key"]).decode(errors="replace").removeprefix(self._prefix): Entry(
                b64decode(pair.get("value", "")),
                int(pair["create_revision"]),
                int(pair["mod_revision"]),
            )
            for response in reply["responses"]
            for pair in response["response_range"].get("kvs", ())
        }
        return Reading(entries, int(reply["header"]["revision"]))

    def commit(self, conditions: Sequence[Message], changes: Sequence[Message]) -> bool:
        """Make all the changes if all the conditions hold, and say whether they did."""
        reply = self._call("kv/txn", {"compare": conditions, "success": changes})
        return bool(reply.get("succeeded"))

    def holds(self, key: str, value: bytes) -> Message:
        return {**self._span(key), "target": "VALUE", "result": "EQUAL", "value": _wire(value)}

    def unchanged(self, key: str, since: Reading) -> Message:
        modified = since.entries[key].modified if key in since.entries else 0
        return {**self._span(key), "target": "MOD", "result": "EQUAL", "mod_revision": modified}

    def put(self, key: str, value: bytes, lease: int = 0) -> Message:
        return {"request_put": {**self._span(key), "value": _wire(value), "lease": str(lease)}}

    def delete(self, key: str) -> Message:
        return {"request_delete_range": self._span(key)}

    def grant(self, seconds: int) -> int:
        return int(self._call("lease/grant", {"TTL": seconds})["ID"])

    def renew(self, lease: int) -> None:
        self._call("lease/keepalive", {"ID": str(lease)})

    def is_full(self) -> bool | None:
        """Whether any member has raised the NOSPACE alarm, or None if none will say.

        Each member is asked once at most, so that a lease cannot run out meanwhile.
        """
        # A member's status lists the cluster's alarms. The call that is meant for them would
        # add to the Raft log each time.
        try:
            status = self._go_round("maintenance/status", {})
        except (_MemberFailed, StoreUnavailable):
            return None
        return any("NOSPACE" in error for error in status.get("errors", ()))

    def close(self) -> None:
        for member in self._members:
            member.session.close()

    def _span(self, key: str) -> Message:
        start = (self._prefix + key).encode()
        if key.endswith("/*"):
            return {"key": _wire(start[:-1]), "range_end": _wire(start[:-2] + b"0")}  # "/" + 1
        return {"key": _wire(start)}

    def _call(self, path: str, request: Message) -> Message:
        """Go round the members until patience ends; in a known outage, go round once."""
        began = time.monotonic() if self._failing_since is None else self._failing_since
        while True:
            try:
                return self._go_round(path, request)
            except _MemberFailed as faults:
                if time.monotonic() - began >= self._patience:
                    self._failing_since = began
                    raise StoreUnavailable(f"etcd is unavailable ({faults})") from None
            time.sleep(0.1)

    def _go_round(self, path: str, request: Message) -> Message:
        """The first reply, beginning with the member that gave the last."""
        faults = []
        first, count = self._current, len(self._members)
        for index in (step % count for step in range(first, first + count)):
            try:
                reply = _post(self._members[index], path, request)
            except _MemberFailed as fault:
                faults.append(f"{self._members[index].base_url}: {fault}")
            else:
                self._current, self._failing_since = index, None
                return reply
        raise _MemberFailed("; ".join(sorted(faults)))


def _wire(data: bytes) -> str:
    return b64encode(data).decode()


def _client(url: str, options: EtcdOptions) -> Etcd3Client:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it imports eventlet, which prints a banner
            from etcd3gw.client import Etcd3Client
    except ImportError:
        raise StoreError("etcd needs its client: pip install 'twinpath[etcd]'") from None
    parts = urlsplit(url)
    client = Etcd3Client(
        host=parts.hostname or "",
        port=parts.port or 2379,
        protocol=parts.scheme,
        # A member that hangs must leave time to renew the lease at another.
        timeout=min(options.lease_seconds / 3, _LONGEST_WAIT),
        api_path="/v3/",
    )
    session = client.session
    session.trust_env = False  # or a proxy or authority set for other programs would win
    session.headers["Grpc-Metadata-hasleader"] = "true"  # without a quorum, refuse at once
    if parts.scheme == "https":
        # urllib3's own context sets `minimum_version`, which recurses under Ryu's eventlet.
        adapter: Any = session.get_adapter("https://")
        adapter.poolmanager.connection_pool_kw["ssl_context"] = _tls_context(options)
        session.verify = str(options.ca) if options.ca else True
    return client


def _tls_context(options: EtcdOptions) -> ssl.SSLContext:
    files = str(options.ca)
    try:
        context = ssl.create_default_context(cafile=options.ca)
        if options.certificate:
            files = f"{options.certificate} with the key {options.key}"
            context.load_cert_chain(options.certificate, options.key, password="")
    except OSError as error:
        cause = "not PEM, encrypted or mismatched" if isinstance(error, ssl.SSLError) else None
        raise StoreError(f"cannot use {files} for etcd: {cause or error.strerror}") from None
    return context


def _post(member: Etcd3Client, path: str, request: Message) -> Message:
    from etcd3gw.exceptions import Etcd3Exception

    try:
        reply = member.post(member.get_url(path), json=request, allow_redirects=False)
    except Etcd3Exception as error:
        answered = not isinstance(error.__context__, OSError)
        raise _fault_in(str(error.detail_text)) if answered else _root_of(error) from None
    except (OSError, ValueError) as error:  # a reply that was cut short, or is not JSON
        raise _MemberFailed(f"unreadable reply: {type(error).__name__}") from None
    # A stream, such as a renewal, wraps its result and reports errors under status 200.
    result = reply.get("result", reply) if isinstance(reply, dict) else None
    if isinstance(result, dict) and "header" in result:
        return result
    raise _fault_in(json.dumps(reply))


def _root_of(error: BaseException) -> Exception:
    """The socket's own fault, from under three libraries' wrappers."""
    while not (isinstance(error, OSError) and error.errno) and error.__context__:
        error = error.__context__
    return _MemberFailed(str(getattr(error, "strerror", None) or error)[:200])


def _fault_in(body: str) -> Exception:
    try:
        fault = json.loads(body)
        message = str(fault.get("message") or fault["error"]["message"])[:200]
    except (ValueError, LookupError, TypeError, AttributeError):
        return _MemberFailed(f"unexpected reply {body.strip()[:120]!r}")
    if "database space exceeded" in message:
        return StoreUnavailable(FULL)
    if fault.get("code") in _REFUSALS:
        return StoreUnavailable(f"etcd refuses the request ({message})")
    return _MemberFailed(message)
