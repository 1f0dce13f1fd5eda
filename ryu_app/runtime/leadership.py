"""Whether this controller leads: always on SQLite, and by election on etcd."""

from __future__ import annotations

import logging
import socket
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import eventlet
from eventlet.queue import LightQueue
from eventlet.semaphore import Semaphore

from ryu_app.config import Config
from ryu_app.config.addresses import Address, format_address
from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Level
from ryu_app.engine.controller import Controller
from ryu_app.runtime.loop import Loop
from ryu_app.runtime.worker import Worker, WorkerStore
from ryu_app.store import Store, StoreError
from ryu_app.store.sqlite import SqliteStore, read_folder
from ryu_app.web import Role

if TYPE_CHECKING:
    from ryu_app.store.election import Election, Standing

_log = logging.getLogger("twinpath")


class Leadership(Protocol):
    @property
    def store(self) -> Store: ...

    def role(self) -> tuple[Role, str | None]: ...

    def is_store_reachable(self) -> bool: ...

    def run(self) -> None:
        """Returns when there is no more to do. Raises StoreError if the store is unusable."""

    def deposed(self, generation: int | None) -> None: ...

    def close(self) -> None: ...


def choose(config: Config, core: Controller, loop: Loop, writing: Semaphore) -> Leadership:
    if config.etcd is None:
        return _Alone(SqliteStore(config.state_dir), core)
    from ryu_app.store.election import Election

    _unblock_resolver()
    election = Election(config.etcd, _url_of(config.http))
    return _Elected(election, config.state_dir, core, loop, writing)


def _unblock_resolver() -> None:
    """Eventlet makes etcd's sockets yield, but not the look-up of a member's name."""
    if socket.getaddrinfo.__module__ == "socket":  # under Ryu it is eventlet's, which yields
        socket.getaddrinfo = partial(Worker().call, socket.getaddrinfo)


def _url_of(http: Address) -> str:
    """For other machines, to which "every interface" would mean their own."""
    host, port = http
    everywhere = host in ("0.0.0.0", "::")
    return f"http://{format_address((socket.gethostname() if everywhere else host, port))}"


class _Alone:
    def __init__(self, store: Store, core: Controller) -> None:
        core.lead(store.lldp_key(), store.load(), None)  # nothing is served yet, so it may block
        self.store = WorkerStore(store)

    def role(self) -> tuple[Role, str | None]:
        return "single", None

    def is_store_reachable(self) -> bool:
        return True

    def run(self) -> None:
        pass

    def deposed(self, generation: int | None) -> None:
        pass  # a controller that claims no role cannot lose it

    def close(self) -> None:
        self.store.close()


class _Elected:
    def __init__(
        self, election: Election, folder: Path, core: Controller, loop: Loop, writing: Semaphore
    ) -> None:
        from ryu_app.store.election import Standing

        self._election = election
        self._folder = folder
        self._core = core
        self._loop = loop
        self._writing = writing
        self._standing = Standing()
        self._news = LightQueue()
        self._folder_reader = Worker()

    @property
    def store(self) -> Store:
        return self._election.store

    def role(self) -> tuple[Role, str | None]:
        standing = self._standing
        if self._core.engine is not None:
            return "leader", standing.leader
        return "standby", None if standing.leading else standing.leader

    def is_store_reachable(self) -> bool:
        return self._standing.outage is None

    def run(self) -> None:
        follower = eventlet.spawn(self._follow_news)
        try:
            self._election.run(self._news.put)
        except StoreError:
            raise
        except Exception as error:  # to run on would be to look like a standby and never lead
            _log.exception("internal error in the election")
            raise StoreError(f"the election has failed: {error!r}") from error
        finally:
            follower.kill()

    def deposed(self, generation: int | None) -> None:
        self._election.step_down(generation)

    def close(self) -> None:
        self._election.resign()

    def _follow_news(self) -> None:
        while True:
            old, new = self._standing, self._news.get()
            self._standing = new
            try:
                self._act_on(old, new)
            except Exception:  # the key must not stay with a controller that does not lead
                _log.exception("internal error in a change of role")
                self._election.step_down()

    def _act_on(self, old: Standing, new: Standing) -> None:
        if new.outage and new.outage != old.outage:
            self._note("warning", f"{new.outage}; keeping the present role meanwhile")
        elif old.outage and not new.outage:
            self._note("info", "etcd is back")
        if (new.leading, new.generation) != (old.leading, old.generation):
            (self._lead if new.leading else self._stand_by)(new)

    def _lead(self, standing: Standing) -> None:
        with self._writing:  # or a write could land between this load and the new term
            try:
                key, intents = self.store.lldp_key(), self.store.load()
            except StoreError as error:
                self._note("error", f"elected, but cannot lead: {error}")
                self._election.step_down()
                return
            self._loop.ask(lambda _: self._core.lead(key, intents, standing.generation))
        self._note("info", f"leading, with generation id {standing.generation}")
        if intents == Intents():
            eventlet.spawn_n(self._warn_if_left_behind, key)  # the next news must not wait for it

    def _warn_if_left_behind(self, key: bytes) -> None:
        """A move copies the LLDP key, so a folder with another key was never moved."""
        with suppress(StoreError):
            left = self._folder_reader.call(read_folder, self._folder)
            if left.records and left.lldp_key != key:
                text = f"what is stored in {self._folder} is not in etcd"
                self._note("warning", f"{text}; stop the controllers and run `twinpath state move`")

    def _stand_by(self, standing: Standing) -> None:
        self._loop.ask(lambda _: self._core.follow(standing.generation))
        self._note("info", f"standing by; the leader is {standing.leader or 'not known'}")

    def _note(self, level: Level, text: str) -> None:
        self._loop.post(lambda now: self._core.journal.note(now, level, "role", text))
