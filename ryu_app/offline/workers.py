"""Sharing a list of tasks among processes, with the results in the order of the tasks.

Each of n workers starts with a copy of the caller's state and does every nth task. It sends one
result for each, and at the end what it has summed up on the way. Nothing is sent to a worker, so
neither side can wait for the other in vain. Workers never outlive the caller, and Ctrl-C is the
caller's alone.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from queue import Queue
from threading import Thread
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
Sums = TypeVar("Sums")

# A fork has the state at no cost, but is not safe with the system libraries of macOS.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_RESULTS_AHEAD = 8  # that a worker keeps while the caller is busy


class WorkerError(Exception):
    """A worker could not be started, or ended before its work did."""


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int,
    sums: Callable[[], Sums],
    collect: Callable[[Sums], None],
) -> Generator[Result, None, None]:
    """Yield `work(task)` for each task, and then `collect` each worker's `sums()` here.

    Call it while this process has only one thread, and close it if it is left unfinished.
    """
    context: Any = multiprocessing.get_context(_START_METHOD)
    count = min(jobs, len(tasks))
    workers: list[BaseProcess] = []
    pipes: list[Connection] = []
    try:
        try:
            for turn in range(count):
                reader, writer = context.Pipe(duplex=False)
                pipes.append(reader)
                arguments = work, tasks[turn::count], sums, writer
                with writer, _interrupts_held():
                    worker = context.Process(target=_serve, args=arguments, daemon=True)
                    worker.start()
                    workers.append(worker)
        except OSError as error:
            raise WorkerError(f"cannot start {count} processes: {error.strerror}") from None
        for number in range(len(tasks)):
            yield _receive(pipes[number % count], workers[number % count], workers)
        for pipe, worker in zip(pipes, workers):
            collect(_receive(pipe, worker, workers))
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()
        for pipe in pipes:
            pipe.close()


def _receive(pipe: Connection, sender: BaseProcess, workers: list[BaseProcess]) -> Any:
    """Workers wait to be killed when they are done, so any that has ended is lost."""
    ready = wait([pipe, *[worker.sentinel for worker in workers]])
    lost = next((worker for worker in workers if worker.sentinel in ready), None)
    if lost is None:
        with suppress(EOFError, OSError):
            return pipe.recv()
        lost = sender
    lost.join()
    status = lost.exitcode or 0
    end = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    raise WorkerError(f"worker process {lost.pid} {end}")


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """So that Ctrl-C cannot reach a new worker before it has chosen to ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(
    work: Callable[[Any], Any], tasks: Sequence[Any], sums: Callable[[], Any], pipe: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    results: Queue[bytes] = Queue(_RESULTS_AHEAD)
    watch = Thread(target=_end_with_parent, daemon=True)
    watch.start()
    Thread(target=_send, args=(results, pipe), daemon=True).start()
    for task in tasks:
        results.put(pickle.dumps(work(task)))
    results.put(pickle.dumps(sums()))
    watch.join()


def _send(results: Queue[bytes], pipe: Connection) -> None:
    with suppress(BrokenPipeError):
        while True:
            pipe.send_bytes(results.get())


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)
