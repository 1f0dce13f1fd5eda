"""`twinpath plan` in several processes: the same output, and a clean end when one is lost."""

import os
import random
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import networkx as nx
import pytest

from ryu_app.cli.main import app
from ryu_app.offline import capacity, survey, workers
from tests.commands import invoke


def sheet(path, graph):
    """With fractions, whose sums depend on their order, and some risk groups."""
    rng = random.Random(1)
    rows = [f"n{u},n{v},{rng.uniform(1, 99)},{rng.choice('ab' + ' ' * 9)}" for u, v in graph.edges]
    path.write_text("\n".join(["source,target,km,srlg", *rows]))
    return path


@pytest.fixture
def network(tmp_path):
    graph = nx.gnm_random_graph(24, 36, 1)
    graph.add_edge(1, 2)
    graph.add_edge("far", "away")
    return sheet(tmp_path / "net.csv", graph)


def planned(*words):
    result = invoke(app, "plan", *words)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("flags", [[], ["--json"], ["--csv"], ["--json", "--mode", "exact"]])
def test_the_output_is_the_same_for_any_number_of_processes(network, flags):
    assert planned(network, *flags, "--jobs", 3) == planned(network, *flags, "--jobs", 1)


def test_so_it_is_with_volumes(network, tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "_BATCH", 2)
    demands = tmp_path / "demands.csv"
    demands.write_text(
        "\n".join(["src,dst,volume", *(f"n{n + 9},n{n},{n / 7}" for n in range(2, 12))])
    )
    words = network, "--json", "--demands", demands, "--capacity", 2
    assert planned(*words, "--jobs", 2) == planned(*words, "--jobs", 1)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_so_it_is_with_merged_routes_however_processes_start(network, monkeypatch, start):
    monkeypatch.setattr(workers, "_START_METHOD", start)
    monkeypatch.setattr(capacity.Capacity, "labels_fit", False)
    assert planned(network, "--json", "--jobs", 2) == planned(network, "--json", "--jobs", 1)


@pytest.mark.parametrize(("nodes", "cores", "jobs"), [(46, 2, 2), (46, 64, 4), (9, 2, 1)])
def test_with_no_flag_a_large_plan_takes_the_cores(tmp_path, monkeypatch, nodes, cores, jobs):
    asked = []
    monkeypatch.setattr(workers, "usable_cores", lambda: cores)
    monkeypatch.setattr(survey.Survey, "rows", lambda _, __, jobs: asked.append(jobs) or [])
    planned(sheet(tmp_path / "ring.csv", nx.cycle_graph(nodes)), "--csv")
    assert asked == [jobs]


@pytest.mark.parametrize("jobs", [0, -1, "many", 1000])
def test_a_senseless_number_of_processes_is_refused(network, jobs):
    result = invoke(app, "plan", network, "--jobs", jobs)
    assert (result.exit_code, "--jobs" in result.stderr) == (2, True)


@pytest.fixture
def running(tmp_path):
    """A plan and its workers. It cannot finish, as its rows are more than a pipe holds."""
    path = sheet(tmp_path / "ring.csv", nx.cycle_graph(60))
    with subprocess.Popen(
        [sys.executable, "-m", "ryu_app", "plan", path, "--json", "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as plan:
        next(line for line in plan.stdout if '"protection"' in line)
        yield plan, children_of(plan.pid)
        with suppress(ProcessLookupError):
            os.killpg(plan.pid, signal.SIGKILL)


def children_of(parent):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
    return found


# In these, `communicate` returns only once the workers are gone, since they hold its pipes too.


def test_ctrl_c_ends_the_plan_and_its_workers_with_one_line(running):
    plan, _ = running
    os.killpg(plan.pid, signal.SIGINT)
    assert plan.communicate(timeout=60)[1] == "twinpath: interrupted, so the plan is incomplete\n"
    assert plan.returncode == 130


def test_a_worker_that_dies_ends_the_plan_with_one_line(running):
    plan, (worker, _) = running
    os.kill(worker, signal.SIGKILL)
    output, errors = plan.communicate(timeout=60)
    assert errors.startswith(f"twinpath: worker process {worker} was killed by signal 9, so the")
    assert (plan.returncode, errors.count("\n"), '"needs"' in output) == (2, 1, False)


def test_workers_do_not_outlive_a_plan_that_is_killed(running):
    plan, _ = running
    plan.kill()
    assert plan.communicate(timeout=60)[1] == ""


def test_a_reader_that_leaves_early_gets_no_traceback(running):
    plan, _ = running
    plan.stdout.close()
    assert plan.stderr.read() == ""
