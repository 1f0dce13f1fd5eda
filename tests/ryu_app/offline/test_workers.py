import multiprocessing
import os
import signal
from multiprocessing.process import BaseProcess

import pytest

from ryu_app.offline.workers import WorkerError, share, usable_cores


class Squares:
    def __init__(self):
        self.done = []

    def work(self, number):
        self.done.append(number)
        return number * number

    def sums(self):
        return self.done


@pytest.fixture(autouse=True)
def no_worker_is_left():
    before = set(multiprocessing.active_children())
    yield
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize(("tasks", "jobs"), [(50, 3), (2, 5), (0, 2)])
def test_results_come_in_order_and_each_workers_sums_once(tasks, jobs):
    squares, merged = Squares(), []
    results = share(squares.work, range(tasks), jobs, squares.sums, merged.extend)
    assert list(results) == [number * number for number in range(tasks)]
    assert (sorted(merged), squares.done) == (list(range(tasks)), [])


def killed(_):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    ("work", "end"), [(killed, "was killed by signal 9"), (int, "ended with status 1")]
)
def test_a_lost_worker_is_an_error_that_says_how_it_ended(work, end):
    with pytest.raises(WorkerError, match=rf"worker process \d+ {end}"):
        list(share(work, ["1", "one"], 2, list, print))


def test_workers_end_when_their_results_are_no_longer_read():
    results = share(bytes, [100_000] * 100, 2, list, print)
    next(results)
    results.close()


def test_a_process_that_cannot_be_started_is_an_error(monkeypatch):
    def refuse(_):
        raise BlockingIOError(11, "Resource temporarily unavailable")

    monkeypatch.setattr(BaseProcess, "start", refuse)
    with pytest.raises(WorkerError, match="cannot start 2 processes: Resource temporarily"):
        list(share(abs, [1, 2], 2, list, print))


def test_only_the_cores_that_the_process_may_run_on_count(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {1, 5, 7}, raising=False)
    assert usable_cores() == 3
