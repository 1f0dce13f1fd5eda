"""The one green thread that touches the core. Everything else posts jobs to its queue."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import eventlet
from eventlet.event import Event
from eventlet.queue import LightQueue

from ryu_app.domain.journal import Timing
from ryu_app.engine.controller import Controller, Output

_log = logging.getLogger("twinpath")

_T = TypeVar("_T")
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_LONG_QUEUE = 1024
_BATCH_SECONDS = 0.05
_TURN_SECONDS = 0.01  # after which other green threads get theirs
_RECOVERY_SECONDS = 1.0


class Loop:
    def __init__(
        self, core: Controller, act: Callable[[Output], None], observe: Callable[[Timing], None]
    ) -> None:
        self._core = core
        self._act = act
        self._observe = observe
        self._jobs = LightQueue()
        self._answers: list[Callable[[], object]] = []
        self._recovered_at = -_RECOVERY_SECONDS

    def post(self, job: Callable[[float], object]) -> None:
        """Have `job` called with the time. Behind a long queue, the caller waits for it."""
        if self._jobs.qsize() < _LONG_QUEUE:
            self.post_nowait(job)
        else:
            with suppress(Exception):  # the loop has logged it and recovered
                self.ask(job)

    def post_nowait(self, job: Callable[[float], object]) -> None:
        """For eventlet's hub, which cannot wait. The caller limits how many it posts."""
        self._jobs.put((job, None))

    def ask(self, job: Callable[[float], _T]) -> _T:
        """Like `post`, but wait until the core has acted on the job, and return its result."""
        answer = Event()
        self._jobs.put((job, answer))
        result: _T = answer.wait()
        return result

    def run(self) -> None:
        core, jobs = self._core, self._jobs
        while True:
            self._do_jobs(None if core.is_busy(time.monotonic()) else jobs.get())
            self._do(self._step, None)
            while self._answers:
                self._answers.pop(0)()
            eventlet.sleep(0)

    def _do_jobs(self, first: tuple[Callable[[float], object], Event | None] | None) -> None:
        """Jobs that arrived together share one step, and so one diff and one barrier."""
        began = rested = time.monotonic()
        for index in range(self._jobs.qsize() + bool(first)):
            self._do(*(first if first and not index else self._jobs.get_nowait()))
            now = time.monotonic()
            if now - rested > _TURN_SECONDS:
                eventlet.sleep(0)
                rested = time.monotonic()
            if now - began > _BATCH_SECONDS:
                return

    def _step(self, now: float) -> None:
        for output in self._core.step(now):
            self._act(output)
        events, timings = self._core.journal.take()
        for event in events:
            _log.log(_LEVELS[event.level], "%s", event.text, extra={"kind": event.kind})
        for timing in timings:
            self._observe(timing)

    def _do(self, job: Callable[[float], object], answer: Event | None) -> None:
        # Answers wait for the step, so that an asker finds its job acted on.
        try:
            result = job(time.monotonic())
        except Exception as error:
            self._recover()
            if answer is not None:
                self._answers.append(partial(answer.send_exception, error))
        else:
            if answer is not None:
                self._answers.append(partial(answer.send, result))

    def _recover(self) -> None:
        """A bug may have left the core half-changed. Taking over again loses no packet."""
        _log.exception("internal error; taking over from the switches again")
        if time.monotonic() - self._recovered_at < _RECOVERY_SECONDS:
            eventlet.sleep(_RECOVERY_SECONDS)  # a fault that recurs at once must not spin
        self._recovered_at = time.monotonic()
        self._core.start_over()
