"""The private network, mount and process namespaces that a lab lives in.

The lab's process is the first of its process namespace, so the kernel removes every
other process, interface and mount when it ends, however it ends. Nothing is ever
cleaned up by name.
"""

from __future__ import annotations

import ctypes
import os
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mininet_scenarios.errors import SetupError
from mininet_scenarios.programs import check_installed, search_path

# In memory and private, which also hides the sockets of the machine's own Open vSwitch.
SCRATCH = Path("/run")

_OUTSIDE = "TWINPATH_LAB_OUTSIDE"
_CLONE_NEWNET = 0x40000000
# Each process dies with its parent, so even kill -9 of the outermost leaves nothing.
_ISOLATE = (
    *("setpriv", "--pdeathsig", "KILL"),
    *("unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"),
    *("sh", "-c", f'mount -t tmpfs lab {SCRATCH} && ip link set lo up && exec "$@"', "sh"),
)


def check_machine() -> None:
    """Raise SetupError, with the fix, unless a lab can run here."""
    if sys.platform != "linux":
        raise SetupError("the lab needs Linux")
    if os.geteuid() != 0:
        raise SetupError("the lab needs root to make network namespaces; run it with sudo")
    check_installed()
    if not Path("/dev/net/tun").exists():
        raise SetupError("Open vSwitch needs /dev/net/tun; run `modprobe tun`")
    trial = spawn(["true"], stderr=subprocess.PIPE)
    complaint = trial.communicate()[1].decode(errors="replace").strip()
    if trial.returncode:
        raise SetupError(f"cannot make namespaces ({complaint}); a container must be privileged")


def spawn(
    command: Sequence[str], variables: Mapping[str, str] | None = None, **options: Any
) -> subprocess.Popen[bytes]:
    """Start a command in new namespaces. Killing the returned process removes them."""
    environment = {**os.environ, **(variables or {}), "PATH": search_path(), _OUTSIDE: _network()}
    return subprocess.Popen([*_ISOLATE, *command], env=environment, **options)


def inside() -> bool:
    return _OUTSIDE in os.environ and os.environ[_OUTSIDE] != _network()


def check_inside() -> None:
    if not inside():
        raise SetupError("a lab runs only in private namespaces; call isolate() first")


def socket_beside(pid: int, family: int, kind: int) -> socket.socket:
    """A socket in the network namespace of another process. It stays there for life."""
    with open("/proc/thread-self/ns/net") as ours, open(f"/proc/{pid}/ns/net") as theirs:
        _enter(theirs.fileno())
        try:
            return socket.socket(family, kind)
        finally:
            _enter(ours.fileno())


def _network() -> str:
    return os.readlink("/proc/self/ns/net")


def _enter(namespace: int) -> None:
    # os.setns arrives only in Python 3.12.
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
