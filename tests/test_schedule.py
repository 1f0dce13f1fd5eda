"""The order in which workers get files."""

import os
import subprocess
import sys
from pathlib import Path

from tests import schedule

ROOT = Path(__file__).parents[1]
TEST = """\
import os, pathlib, pytest

{mark}
@pytest.mark.parametrize("turn", range({count}))
def test_it(turn):
    with open(os.environ["PYTEST_XDIST_WORKER"], "a") as file:
        print(pathlib.Path(__file__).stem, file=file)
"""


def test_the_long_files_exist() -> None:
    starts = schedule.LONG_LABS + schedule.LONG_OTHERS
    assert [start for start in starts if not list(ROOT.glob(f"{start}*"))] == []


def test_a_lab_starts_beside_a_model_and_each_test_runs_once(tmp_path: Path) -> None:
    # By their numbers of tests, xdist would start with both models.
    counts = {"test_a_model": 5, "test_b_lab": 3, "test_c_model": 5, "test_d_lab": 3}
    for name, count in counts.items():
        mark = "@pytest.mark.lab" if name.endswith("lab") else ""
        (tmp_path / f"{name}.py").write_text(TEST.format(mark=mark, count=count))
    options = "-p", "xdist.plugin", "-p", schedule.__name__, "-n", "2", "--dist", "loadfile"
    variables = {**os.environ, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", *options]
    subprocess.run(command, cwd=tmp_path, env=variables, check=True)
    one, other = (file.read_text().split() for file in tmp_path.glob("gw*"))
    assert {one[0], other[0]} == {"test_b_lab", "test_c_model"}
    assert {name: (one + other).count(name) for name in counts} == counts
