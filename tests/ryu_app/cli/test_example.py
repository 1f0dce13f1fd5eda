from pathlib import Path

import pytest

from ryu_app.cli.main import app
from tests.commands import invoke

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("config", "twinpath.yaml"),
        ("alerts", "alerts.yml"),
        ("prometheus", "prometheus.yml"),
        ("dashboard", "grafana.json"),
        ("unit", "twinpath.service"),
    ],
)
def test_an_example_is_the_file_in_deploy(name, file):
    assert invoke(app, "example", name).stdout_bytes == (ROOT / "deploy" / file).read_bytes()


def test_an_unknown_example_is_refused_with_the_choices():
    result = invoke(app, "example", "grafana")
    assert result.exit_code == 2
    assert "'dashboard'" in result.stderr
