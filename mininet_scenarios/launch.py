"""Moves `twinpath-lab`, or a user's script, into private namespaces, by running it again there."""

from __future__ import annotations

import os
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from mininet_scenarios import namespaces, relay
from mininet_scenarios.errors import SetupError
from mininet_scenarios.programs import python_module

_LISTENER = "TWINPATH_LAB_LISTENER"


def isolate() -> None:
    """Start the running script again in private namespaces, which a `Lab` needs.

    It returns only there. Outside, it exits with the status of the script inside, so whatever
    comes before the call runs twice.
    """
    if namespaces.inside():
        return
    if not os.path.isfile(getattr(sys.modules["__main__"], "__file__", "")):
        raise SetupError("isolate() starts the script again, so the script must be in a file")
    # sys.argv lacks Python's own options, and sys.orig_argv arrives only in Python 3.10.
    words = Path("/proc/self/cmdline").read_bytes().split(b"\0")[1:-1]
    sys.stdout.flush()
    _supervise([sys.executable, *map(os.fsdecode, words)])


def isolate_command() -> None:
    """Return only inside the namespaces. Outside, exit when the command there does."""
    if not _arrived():
        _supervise(_command())


def isolate_with_page(port: int | None) -> int:
    """Like `isolate_command`, with a relay for the page. Returns the controller's HTTP port."""
    if not _arrived():
        _supervise(_command(), relay.listen(port))
    listener = socket.socket(fileno=int(os.environ.pop(_LISTENER)))
    listener.set_inheritable(False)
    return relay.serve(listener)


def _arrived() -> bool:
    return os.getpid() == 1 and namespaces.inside()


def _command() -> list[str]:
    return [*python_module("mininet_scenarios"), *sys.argv[1:]]


def _supervise(command: list[str], listener: socket.socket | None = None) -> NoReturn:
    namespaces.check_machine()
    descriptors = [listener.fileno()] if listener else []
    variables = {_LISTENER: str(listener.fileno())} if listener else {}
    process = namespaces.spawn(command, variables, pass_fds=descriptors)
    if _in_foreground():
        # Ctrl-C reaches the command too, and the Mininet prompt has its own use for it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        status = process.wait()
    except KeyboardInterrupt:
        process.kill()
        process.wait()
        status = -signal.SIGINT
    sys.exit(status if status >= 0 else 128 - status)


def _in_foreground() -> bool:
    with suppress(OSError):
        return os.tcgetpgrp(0) == os.getpgrp()
    return False
