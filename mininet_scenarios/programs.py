"""The system programs that the lab drives. No command goes through a shell."""

from __future__ import annotations

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.waiting import PATIENCE, wait_for

_DEBIAN_PACKAGES = {
    "ethtool": "ethtool",
    "ifconfig": "net-tools",
    "ip": "iproute2",
    "mnexec": "mininet",
    "mount": "mount",
    "nft": "nftables",
    "nsenter": "util-linux",
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ping": "iputils-ping",
    "setpriv": "util-linux",
    "unshare": "util-linux",
}


def python_module(name: str) -> tuple[str, ...]:
    """Like `python -m`, but a user's topology.py in the working folder does not hide ours."""
    home = str(Path(__file__).absolute().parents[1])
    path = f"path = list(filter(None, sys.path)); home = {home!r}"
    path += "; sys.path[:] = path if home in path else [home, *path]"
    start = f"import runpy; runpy.run_module({name!r}, run_name='__main__', alter_sys=True)"
    return sys.executable, "-c", f"import sys; {path}; {start}"


def search_path() -> str:
    return os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])


def check_installed() -> None:
    missing = {
        package
        for program, package in _DEBIAN_PACKAGES.items()
        if not shutil.which(program, path=search_path())
    }
    if missing:
        packages = " ".join(sorted(missing))
        raise SetupError(f"the lab needs more programs; on Debian: apt-get install {packages}")
    if not (find_spec("mininet") and find_spec("topohub")):
        raise SetupError("the lab needs its Python packages; in the checkout: pip install '.[lab]'")


def require(program: str) -> None:
    """Raise SetupError unless a program is installed. Its Debian package has the same name."""
    if not shutil.which(program, path=search_path()):
        raise SetupError(f"this needs {program}; on Debian: apt-get install {program}")


def run(*command: object, stdin: str = "") -> str:
    """The output of a command that must succeed."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, input=stdin, capture_output=True, text=True, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LabError(f"{shlex.join(words)} failed: {error}") from None
    if done.returncode:
        raise LabError(f"{shlex.join(words)} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout


class Daemon:
    """A program that runs in the background, and adds its output to a log."""

    def __init__(self, command: Sequence[object], log: Path) -> None:
        self.log = log
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # out of reach of Ctrl-C at the Mininet prompt
            )

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def wait(self, patience: float = PATIENCE) -> None:
        """Wait for it to end by itself."""
        wait_for(lambda: not self.running, f"{self.log.stem} to exit", patience)

    def stop(self) -> None:
        """Ask it to end, and wait."""
        self._process.terminate()
        self.wait()

    def kill(self) -> None:
        """End it and its children at once."""
        if self.running:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()


def set_interfaces(interfaces: Iterable[str], setting: str) -> None:
    """Change them in one process, so that they change at nearly the same moment."""
    run("ip", "-batch", "-", stdin="".join(f"link set {name} {setting}\n" for name in interfaces))
