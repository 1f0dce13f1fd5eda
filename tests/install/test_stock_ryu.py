"""The application inside Ryu 4.34, in the Python 3.9 environment that `make test` sets up."""

import shlex
import sys
from pathlib import Path

import pytest

from tests.install.failover import assert_survives_every_failure

RYU_MANAGER = Path(__file__).resolve().parents[2] / ".venv-ryu/bin/ryu-manager"

needs_ryu = pytest.mark.skipif(
    not RYU_MANAGER.exists(), reason="stock Ryu needs Python 3.9; none was found"
)


def ryu_manager(*more, program=RYU_MANAGER):
    hosts = ["--ofp-listen-host", "127.0.0.1", "--wsapi-host", "127.0.0.1"]
    return [str(program), *hosts, "--ofp-tcp-listen-port", "{port}", "ryu_app.app", *more]


@needs_ryu
@pytest.mark.parametrize("beside", [[], ["ryu.app.ofctl_rest"]], ids=["alone", "with ofctl_rest"])
def test_ryu_manager_hosts_the_application(tmp_path, beside):
    apps = ["ryu_app.app", *beside]
    command = shlex.join(ryu_manager(*beside))
    lab = Path(sys.executable).with_name("twinpath-lab")
    log = assert_survives_every_failure(lab, tmp_path, "--controller", command)
    assert all(f"instantiating app {app}" in log for app in apps)
    assert "Traceback" not in log
