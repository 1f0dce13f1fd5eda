"""`twinpath example`, which prints the files of deploy/ for those who have no checkout.

The folder `examples` holds symbolic links to them, and building a package copies what they name.
"""

from enum import Enum
from importlib.resources import files
from typing import Annotated

import typer


class _Example(str, Enum):
    CONFIG = "config"
    ALERTS = "alerts"
    PROMETHEUS = "prometheus"
    DASHBOARD = "dashboard"
    UNIT = "unit"


_FILES = {
    _Example.CONFIG: "twinpath.yaml",
    _Example.ALERTS: "alerts.yml",
    _Example.PROMETHEUS: "prometheus.yml",
    _Example.DASHBOARD: "grafana.json",
    _Example.UNIT: "twinpath.service",
}


def example(which: Annotated[_Example, typer.Argument(help="The file to print.")]) -> None:
    """Print a file to start from.

    `config` is the controller's, `alerts` and `prometheus` are for Prometheus, `dashboard` is for
    Grafana and `unit` for systemd.
    """
    # As bytes, so that the file is UTF-8 in any locale.
    typer.echo((files("ryu_app.cli") / "examples" / _FILES[which]).read_bytes(), nl=False)
