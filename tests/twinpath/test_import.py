"""`import twinpath`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import topology
import twinpath

ROOT = Path(__file__).parents[2]


def test_it_has_the_public_names_of_topology():
    assert twinpath.__all__ == topology.__all__
    assert all(getattr(twinpath, name) is getattr(topology, name) for name in topology.__all__)


@pytest.mark.parametrize(
    ("file", "content", "arguments"),
    [
        ("topology.py", "print('it ran')", ["-c", "import twinpath"]),
        ("topology/__init__.py", "print('it ran')", ["-c", "import twinpath"]),
        ("topology.py", "", ["-c", "import topology, twinpath"]),
        ("topology.py", "import twinpath", ["topology.py"]),
    ],
)
def test_a_topology_of_the_user_is_named_and_not_run(tmp_path, file, content, arguments):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(content)
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert f"{tmp_path / file} shadows twinpath's own package" in done.stderr.splitlines()[-1]
    assert done.stdout == ""
