"""Auxiliary connections. Open vSwitch opens none, so a socket plays the switch."""

import socket
from contextlib import ExitStack
from struct import pack

import pytest

from mininet_scenarios.controller import DEFAULT_COMMAND, Controller
from ryu_app.openflow import wire
from tests.install.test_stock_ryu import RYU_MANAGER, needs_ryu, ryu_manager
from tests.parts import free_port, wait_for
from tests.ryu_app.openflow.test_decode import message, multipart

FEATURES_REPLY = 6


def dial(controller, auxiliary_id):
    features = message(FEATURES_REPLY, pack("!QIBB2xII", 0x99, 0, 254, auxiliary_id, 0, 0))
    stream = socket.create_connection(("127.0.0.1", controller.port), timeout=60)
    stream.sendall(message(wire.HELLO, b"") + features + multipart(wire.SUBJECTS["ports"], b""))
    return stream


def is_closed(stream):
    stream.setblocking(False)
    try:
        while stream.recv(1 << 16):
            pass
    except BlockingIOError:
        return False
    except ConnectionResetError:
        pass
    return True


@pytest.mark.parametrize(
    "command",
    [DEFAULT_COMMAND, pytest.param(ryu_manager(), marks=needs_ryu)],
    ids=["twinpath run", RYU_MANAGER.name],
)
def test_an_auxiliary_connection_is_declined_as_such_and_the_main_one_stays(tmp_path, command):
    controller = Controller(tmp_path, "c0", command, free_port(), free_port())
    with ExitStack() as stack:
        stack.callback(controller.kill)
        controller.start()
        main = stack.enter_context(dial(controller, 0))
        wait_for(lambda: controller.metric("twinpath_connections") == 1, "the main connection")
        for number in (1, 2):
            with dial(controller, number) as auxiliary:
                wait_for(lambda: is_closed(auxiliary), "the refusal")
        assert not is_closed(main)
        closed = "twinpath_connections_closed_total"
        assert controller.metric(closed) == controller.metric(closed, reason="protocol") == 2
        assert controller.log.count("auxiliary connection") == 1
        assert "Traceback" not in controller.log
