"""The running controller: the core with its timers, its store and its HTTP server."""

from __future__ import annotations

import logging
import signal
import time
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, suppress
from functools import partial

import eventlet
import eventlet.wsgi
from eventlet.semaphore import Semaphore

from ryu_app.config import Config, ConfigError
from ryu_app.config.addresses import format_address
from ryu_app.config.summary import changes
from ryu_app.domain.history import Histories
from ryu_app.domain.intents import Intents
from ryu_app.domain.journal import Level
from ryu_app.domain.snapshot import Snapshot
from ryu_app.engine.controller import Controller, Deposed, Output
from ryu_app.engine.plan.ledger import Ledger
from ryu_app.engine.sessions import TICK
from ryu_app.runtime import leadership
from ryu_app.runtime.datapaths import Datapaths
from ryu_app.runtime.garbage import Collector
from ryu_app.runtime.listener import listen
from ryu_app.runtime.loop import Loop
from ryu_app.runtime.worker import Worker
from ryu_app.simulator.trace import Fabric
from ryu_app.store import Store, StoreError
from ryu_app.web import Metrics, Role, create_app
from ryu_app.web.backend import Reloaded

_log = logging.getLogger("twinpath")

_HTTP_CLIENTS = 256
_HTTP_PATIENCE = 30
_MOST_LOGGED = 20  # changes of one reload


class Daemon:
    """It is also the web layer's `Backend`."""

    def __init__(self, load: Callable[[], Config]) -> None:
        self.config = _noted(load())
        self.stopping = False
        self._load = load
        self._reloading = False
        self._loaded = self.config  # as last reloaded
        self._reader, self._reading = Worker(), Semaphore()
        self._failure: StoreError | None = None
        self._core = Controller(self.config.settings)
        self._writing = Semaphore()
        self._metrics = Metrics(self, self.config.route_series)
        self.datapaths = Datapaths(self._core)
        self.loop = Loop(self._core, self._act, self._metrics.observe)
        self._http = listen(self.config.http, "HTTP")
        self._leadership = leadership.choose(self.config, self._core, self.loop, self._writing)

    def run(self) -> None:
        """Serve until `stopping` is set. The rules stay on the switches."""
        # A handler may interrupt any green thread, so it only leaves word.
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reloading", True))
        _log.info("serving HTTP on %s", format_address(self._http.getsockname()[:2]))
        for task in (
            self.loop.run,
            self._serve_http,
            self._take_part,
            self._collect_garbage,
            self._reload_on_request,
        ):
            eventlet.spawn_n(task)
        while not self.stopping:
            eventlet.sleep(TICK)
            # Each tick is waited for, so that a pause or a backlog yields one and not a burst.
            with suppress(Exception):  # the loop has logged it and recovered
                self.loop.ask(self._core.tick)
        self.close()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._leadership.close()

    @property
    def store(self) -> Store:
        return self._leadership.store

    def role(self) -> tuple[Role, str | None]:
        return self._leadership.role()

    def is_store_reachable(self) -> bool:
        return self._leadership.is_store_reachable()

    def is_ready(self) -> bool:
        return self.loop.ask(lambda _: self._core.is_ready())

    def snapshot(self, only: Collection[int] | None = None) -> Snapshot:
        parts = self._core.snapshot_in_parts(time.monotonic(), only)
        while (snapshot := self.loop.ask(lambda _: next(parts))) is None:
            pass
        return snapshot

    def ledgers(self) -> tuple[Ledger, Ledger]:
        return self.loop.ask(lambda _: self._core.ledgers())

    def histories(self) -> Histories:
        return self.loop.ask(lambda _: self._core.histories())

    def fabric(self) -> Fabric:
        return self.loop.ask(lambda _: self._core.fabric())

    def apply(self, intents: Intents) -> None:
        self.loop.ask(lambda _: self._core.intend(intents))

    def writing(self) -> AbstractContextManager[object]:
        lock: AbstractContextManager[object] = self._writing
        return lock

    def note(self, level: Level, kind: str, text: str) -> None:
        self.loop.ask(lambda now: self._core.journal.note(now, level, kind, text))

    def breathe(self) -> None:
        eventlet.sleep(0)

    def _act(self, output: Output) -> None:
        if isinstance(output, Deposed):
            self._leadership.deposed(output.generation)
        else:
            self.datapaths.act(output)

    def _collect_garbage(self) -> None:
        """Not with the core's ticks, which are furthest apart just when most is allocated."""
        collector = Collector()
        while True:
            eventlet.sleep(TICK / 2)
            collector.tick(self._core.count_rules)

    def _take_part(self) -> None:
        try:
            self._leadership.run()
        except StoreError as error:
            self._failure, self.stopping = error, True

    def _serve_http(self) -> None:
        eventlet.wsgi.server(
            self._http,
            create_app(self, self._metrics, token=self.config.token),
            protocol=_HttpConnection,
            log=_HttpLog(),
            log_output=False,
            debug=False,
            max_size=_HTTP_CLIENTS,
            socket_timeout=_HTTP_PATIENCE,
        )

    def _reload_on_request(self) -> None:
        """Apart from the ticks, which must go on while the files are read."""
        while True:
            eventlet.sleep(TICK)
            if self._reloading:
                self._reloading = False
                with suppress(ConfigError):  # it has been logged
                    self.reload()

    def reload(self) -> Reloaded:
        with self._reading:
            new = self._read_again()
            changed, self._loaded = changes(self._loaded, new), new
            self.loop.ask(partial(self._core.configure, new.settings))
        listed = "; ".join(changed[:_MOST_LOGGED]) or "nothing has changed"
        if changed[_MOST_LOGGED:]:
            listed += f"; and {len(changed) - _MOST_LOGGED} more"
        self.note("info", "reload", f"the configuration is reloaded: {listed}")
        if fixed := new.needs_restart(self.config):
            self.note("warning", "reload", f"a restart is needed to change {', '.join(fixed)}")
        self._metrics.reloaded(True)
        return Reloaded(changed, fixed)

    def _read_again(self) -> Config:
        try:
            new = self._reader.call(self._load)
        except Exception as error:  # even after a bug, the next SIGHUP must be heard
            if not isinstance(error, ConfigError):
                _log.exception("internal error in a reload")
            self._metrics.reloaded(False)
            text = f"the configuration is not reloaded; the old one stays: {error}"
            self._core.refused_reload = text
            self.note("error", "reload", text)
            raise ConfigError(text) from None
        self._core.refused_reload = None
        return _noted(new)


def _noted(config: Config) -> Config:
    for note in config.notes:
        _log.warning("%s", note)
    return config


class _HttpConnection(eventlet.wsgi.HttpProtocol):  # type: ignore[misc]
    def finish(self) -> None:
        self.environ = None  # it leads back here, and the collector may have frozen that cycle
        super().finish()


class _HttpLog:
    """Keeps the server's faults and drops its chatter."""

    def info(self, *_: object) -> None:
        pass

    debug = info

    def error(self, text: str, *values: object) -> None:
        _log.error(text, *values)
