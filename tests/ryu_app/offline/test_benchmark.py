import json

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
