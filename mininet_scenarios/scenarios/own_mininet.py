"""A network that the lab did not build: the `mn` command, as a user would type it."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx

from mininet_scenarios.controller import Controller
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.waiting import wait_for

_OPTIONS = "--controller remote --topo torus,3,3 --switch ovs,protocols=OpenFlow13"
_HOSTS, _LINKS = 9, 18
# mn raises kernel limits for the whole machine. After any error it kills processes by name
# and deletes files in /tmp and the home folder, so it gets private ones.
_CONFINE = (
    *("unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c"),
    'mount -t tmpfs mn /tmp && mount -o bind,ro /proc/sys /proc/sys && exec "$@"',
    "sh",
)


class _Prompt:
    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        self._process, self._log = process, log

    def output(self) -> str:
        text = self._log.read_text(errors="replace")
        if self._process.poll() is not None:
            raise LabError(f"mn ended early:\n{text[-2000:]}")
        return text

    def enter(self, line: str) -> None:
        assert self._process.stdin
        self.output()
        self._process.stdin.write(f"{line}\n".encode())

    def pings_answered(self) -> int:
        start = len(self.output())
        self.enter("pingall 10")
        result = re.compile(r"\((\d+)/\d+ received\)")
        return int(wait_for(lambda: result.search(self.output(), start), "pingall", 120)[1])


@contextmanager
def _mininet(folder: Path, datapath: Datapath) -> Iterator[_Prompt]:
    # The machine's own, as a virtual environment might lie in the /tmp that is hidden.
    program = shutil.which("mn", path="/usr/local/bin:/usr/bin")
    if not program:
        raise SetupError("this scenario needs mn; on Debian: apt-get install mininet")
    options = _OPTIONS if datapath is Datapath.KERNEL else f"{_OPTIONS},datapath=user"
    log = folder / "mn.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*_CONFINE, program, *options.split()],
            env={"PATH": os.environ["PATH"], "HOME": str(folder)},
            cwd=folder,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
        )
    with process:
        try:
            yield _Prompt(process, log)
        finally:
            process.kill()


def _has_settled(controller: Controller, links: int) -> bool:
    status, routes = controller.api("status"), controller.api("routes")["routes"]
    return (
        status["settled"] and status["links"]["up"] == links and all(r["settled"] for r in routes)
    )


@scenario()
def own_mininet(run: Run) -> None:
    """Serve a looped network from a plain `mn --controller remote`."""
    everyone = _HOSTS * (_HOSTS - 1)
    with run.lab(nx.Graph(), start=False) as lab:
        controller = lab.controller
        controller.start()
        with _mininet(lab.folder, lab.datapath) as prompt:
            wait_for(lambda: "Starting CLI" in prompt.output(), "mn to start", 120)
            wait_for(lambda: _has_settled(controller, _LINKS), "its links to be discovered")
            run.expect("pingall loses nothing", prompt.pings_answered(), everyone)
            prompt.enter("link s1x1 s1x2 down")
            wait_for(lambda: _has_settled(controller, _LINKS - 1), "the cut to be seen")
            run.expect("it loses nothing with a link down", prompt.pings_answered(), everyone)
            protections = {route["protection"] for route in controller.api("routes")["routes"]}
            run.expect("every route is protected", protections, {"protected"})
