"""A connection lasts long enough to be frozen, so its reference counts alone must free it."""

import re
import signal
import sys
from pathlib import Path

import pytest

from mininet_scenarios.controller import Controller
from tests.parts import free_port, wait_for
from tests.ryu_app.runtime.test_datapaths import dial

CONNECTIONS = 20
# A green thread may keep the last that it dealt with in a variable.
FEW = 3


@pytest.fixture
def controller(tmp_path):
    command = sys.executable, str(Path(__file__).with_name("counting.py")), "run"
    controller = Controller(tmp_path, "c0", command, free_port(), free_port())
    controller.start()
    yield controller
    controller.kill()


def in_memory(controller):
    """Connections of switches, and of HTTP clients."""
    start = len(controller.log)
    controller.send_signal(signal.SIGUSR1)
    found = wait_for(lambda: re.search(r"in memory: (\d+) (\d+)\n", controller.log[start:]), "it")
    return int(found[1]), int(found[2])


def test_closed_connections_leave_memory_without_the_collector(controller):
    def has_switches(count):
        return lambda: controller.metric("twinpath_connections") == count

    for _ in range(CONNECTIONS):
        with dial(controller, auxiliary_id=0):
            wait_for(has_switches(1), "the switch to connect")
        wait_for(has_switches(0), "the switch to go")
    with dial(controller, auxiliary_id=0):
        wait_for(has_switches(1), "the switch to connect")
        switches, clients = in_memory(controller)
    assert 1 <= switches <= FEW
    assert clients <= FEW
