"""A real thread for the calls that eventlet cannot make yield: SQLite, files and the resolver.

Every green thread shares one real thread, so a call that waits in C stops the switches' echoes
and HTTP alike. Eventlet's own pool would do, but the process could not exit while one of its
calls hung, and it would not keep the calls on one database in order.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from eventlet.hubs import trampoline
from eventlet.patcher import original
from eventlet.semaphore import Semaphore

from ryu_app.domain.intents import DeclaredFlow, Drain, Intents, Service
from ryu_app.store import Store

_T = TypeVar("_T")


class Worker:
    """Makes one call at a time. Only the green thread that asked waits for it.

    What is called must not log, or touch anything else that green threads wait on.
    """

    def __init__(self) -> None:
        self._turn = Semaphore()
        self._calls = original("queue").SimpleQueue()
        # A socket is the one thing by which another thread can wake eventlet's hub.
        self._woken, self._wake = original("socket").socketpair()
        original("threading").Thread(target=self._serve, daemon=True).start()

    def call(self, function: Callable[..., _T], *args: Any, **kwargs: Any) -> _T:
        """Return what `function` returns, or raise what it raises."""
        results: list[_T] = []
        errors: list[BaseException] = []
        with self._turn:
            self._calls.put((partial(function, *args, **kwargs), results, errors))
            while True:  # a caller that was killed leaves its wake-up to the next
                trampoline(self._woken, read=True)
                self._woken.recv(64)
                if errors:
                    raise errors.pop()
                if results:
                    return results.pop()

    def _serve(self) -> None:
        while True:
            call, results, errors = self._calls.get()
            try:
                results.append(call())
            except BaseException as error:
                errors.append(error)
            self._wake.send(b".")


class WorkerStore:
    """A store whose calls block, with a worker to make them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._worker = Worker()

    def load(self) -> Intents:
        return self._worker.call(self._store.load)

    def put_flow(self, flow: DeclaredFlow) -> None:
        self._worker.call(self._store.put_flow, flow)

    def delete_flow(self, name: str) -> None:
        self._worker.call(self._store.delete_flow, name)

    def put_drain(self, drain: Drain) -> None:
        self._worker.call(self._store.put_drain, drain)

    def delete_drain(self, drain: Drain) -> None:
        self._worker.call(self._store.delete_drain, drain)

    def put_service(self, service: Service) -> None:
        self._worker.call(self._store.put_service, service)

    def delete_service(self, service: Service) -> None:
        self._worker.call(self._store.delete_service, service)

    def lldp_key(self) -> bytes:
        return self._worker.call(self._store.lldp_key)

    def close(self) -> None:
        self._worker.call(self._store.close)
