"""An Open vSwitch of the lab's own, on the userspace datapath or the kernel's."""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Callable
from contextlib import ExitStack, suppress
from enum import Enum
from pathlib import Path

from mininet_scenarios import namespaces
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.programs import Daemon, run, search_path
from mininet_scenarios.waiting import wait_for

# Where the ovs-* commands look by default, so they need no flags inside the lab.
_SOCKETS = namespaces.SCRATCH / "openvswitch"
_OVS_SAVE = "/usr/share/openvswitch/scripts/ovs-save"


class Datapath(str, Enum):
    """What forwards the packets: a thread of ovs-vswitchd, or the kernel's module."""

    USERSPACE = "userspace"
    KERNEL = "kernel"


def has_kernel_module() -> bool:
    """Whether this kernel has Open vSwitch. Asking loads the module, if it is installed."""
    question = ["env", f"PATH={search_path()}", "genl", "ctrl", "get", "name", "ovs_datapath"]
    return b"ovs_datapath" in subprocess.run(question, capture_output=True).stdout


def check_datapath(name: str) -> Datapath:
    """The datapath of this name. Raises SetupError, with the fix, unless it can run here."""
    try:
        datapath = Datapath(name)
    except ValueError:
        raise SetupError(f"the datapath must be userspace or kernel, not {name!r}") from None
    if datapath is Datapath.KERNEL and not has_kernel_module():
        raise SetupError(
            f"the kernel datapath needs the openvswitch module, and Linux {os.uname().release} "
            "has none loaded; run `modprobe openvswitch`, or use --datapath userspace"
        )
    return datapath


class OpenVSwitch:
    """The daemons, for the length of a `with` block. Their database and logs go in `folder`."""

    def __init__(self, folder: Path, datapath: Datapath) -> None:
        self._folder, self._datapath = folder, datapath

    def __enter__(self) -> OpenVSwitch:
        namespaces.check_inside()
        if (_SOCKETS / "db.sock").exists():
            raise SetupError("another lab is still running in these namespaces; close it first")
        _SOCKETS.mkdir(exist_ok=True)
        os.environ["OVS_RUNDIR"] = str(_SOCKETS)
        database = self._folder / "conf.db"
        run("ovsdb-tool", "create", database)
        with ExitStack() as stack:
            stack.callback(self._remove_leftovers)
            command = ["ovsdb-server", database, f"--remote=punix:{_SOCKETS}/db.sock", "--pidfile"]
            stack.callback(Daemon(command, self._folder / "ovsdb-server.log").kill)
            wait_for((_SOCKETS / "db.sock").exists, "ovsdb-server to listen")
            run("ovs-vsctl", "--retry", "--no-wait", "init")
            self._start_vswitchd()
            stack.callback(lambda: self._vswitchd.kill())  # whichever one is running by then
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def restart(
        self, before_restore: Callable[[], object] = lambda: None, *, restore_last: bool = False
    ) -> str:
        """Restart ovs-vswitchd by the steps of `ovs-ctl restart`, as in an upgrade.

        `ovs-save` writes down the groups and rules, but not the meters. The new process starts
        under `flow-restore-wait`, `before_restore` is called, the saved rules are added, and the
        wait is ended. Like `ovs-ctl`, this goes on if a switch refuses its rules. It returns the
        complaints.

        Open vSwitch 3.1 gives a bridge its controllers only when the wait ends, and that empties
        the tables again. `restore_last` ends the wait before `before_restore`, so the rules stay.
        """
        bridges = run("ovs-vsctl", "list-br").split()
        restore = run("env", f"TMPDIR={self._folder}", _OVS_SAVE, "save-flows", *bridges)
        run("ovs-appctl", "exit")
        self._vswitchd.wait()
        waiting = "other_config:flow-restore-wait=true"
        run("ovs-vsctl", "--no-wait", "set", "Open_vSwitch", ".", waiting)
        self._start_vswitchd()
        for bridge in bridges:
            wait_for((_SOCKETS / f"{bridge}.mgmt").exists, f"{bridge} to return")
        end_wait = "ovs-vsctl", "remove", "Open_vSwitch", ".", "other_config", "flow-restore-wait"
        if restore_last:
            run(*end_wait)
        before_restore()
        complaints = run("sh", stdin=f"exec 2>&1\n{restore}")
        if not restore_last:
            run(*end_wait)
        return complaints

    def _start_vswitchd(self) -> None:
        # In userspace one thread forwards for every switch. Starved of CPU, it would lose packets.
        command = ["nice", "-n", "-15", "ovs-vswitchd", "--pidfile"]
        if self._datapath is Datapath.USERSPACE:
            command.append("--disable-system")
        self._vswitchd = Daemon(command, self._folder / "ovs-vswitchd.log")

    def _remove_leftovers(self) -> None:
        """Leave the namespaces fit for another lab."""
        for file in _SOCKETS.iterdir():
            file.unlink()
        if self._datapath is Datapath.KERNEL:
            # It outlives the daemon, and `ip` cannot delete the bridges' own interfaces.
            for datapath in run("ovs-dpctl", "dump-dps").split():
                run("ovs-dpctl", "del-dp", datapath)
        names = [each["ifname"] for each in json.loads(run("ip", "-json", "link"))]
        if doomed := [name for name in names if name != "lo"]:
            # As a group they go in one step; singly, each takes tens of milliseconds.
            marks = "".join(f"link set {name} group 1\n" for name in doomed)
            with suppress(LabError):  # a cable may have gone meanwhile, with its far namespace
                run("ip", "-force", "-batch", "-", stdin=marks)
            with suppress(LabError):
                run("ip", "link", "delete", "group", "1")
