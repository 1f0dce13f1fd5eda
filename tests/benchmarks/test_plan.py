import json
import os

import pytest

from benchmarks import plan
from tests.topology.formats.ring import SAMPLES
from topology import read_graph


def test_without_cogentco_the_benchmark_says_so_and_takes_a_network_of_its_size(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(plan, "COGENTCO", tmp_path / "gone.gml")
    assert len(read_graph(plan.choose_network(tmp_path))) == 200
    assert "gone.gml is absent, so topohub's gabriel/200/0" in capsys.readouterr().err


def test_the_benchmark_measures_the_real_command(tmp_path):
    usage = plan.run(SAMPLES / "ring.gml", ["--json"], tmp_path / "out")
    assert json.loads((tmp_path / "out").read_text())["pairs"] == 10
    assert 10 < usage.peak_mb < 10_000


@pytest.mark.parametrize(("pairs", "planned"), [(None, "66 pairs"), (7, "7 pairs")])
def test_a_mesh_is_planned_on_one_core_and_on_two(tmp_path, monkeypatch, pairs, planned):
    core = min(os.sched_getaffinity(0))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: [core, core])
    assert len(plan.measure_cores(*plan.write_mesh(tmp_path, 12, pairs), tmp_path)) == 2
    assert planned in (tmp_path / "on-2").read_text()


def test_output_that_depends_on_the_cores_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(plan, "run", lambda _, __, output, cores: output.write_text(str(cores)))
    with pytest.raises(SystemExit, match="another on two"):
        plan.measure_cores(tmp_path, [], tmp_path)
