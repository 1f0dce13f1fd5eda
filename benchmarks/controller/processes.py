"""The controllers under test, each in a process of its own, and what Linux says of them."""

from __future__ import annotations

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.controller.network import Network
from benchmarks.controller.switch import WrongAnswer
from ryu_app.domain.ids import format_dpid
from ryu_app.domain.settings import Settings

_CHECKOUT = Path(__file__).parents[2]


class Spent(NamedTuple):
    """Seconds on the wall, and of CPU in the controller and in the emulator."""

    wall: float
    controller: float
    emulator: float

    def since(self, start: Spent) -> Spent:
        return Spent(*(now - then for now, then in zip(self, start)))


def cpu_seconds(pid: int) -> float:
    # What clock_getcpuclockid returns, which Python does not wrap. /proc counts only in ticks.
    return time.clock_gettime(~pid << 3 | 2)


class Process:
    def __init__(self, network: Network, pid: int, port: int, log: Path) -> None:
        self.network = network
        self.pid = pid
        self.port = port
        self.log = log

    def clocks(self) -> Spent:
        return Spent(time.perf_counter(), cpu_seconds(self.pid), time.process_time())

    def timed(self, work: Callable[[], object]) -> Spent:
        start = self.clocks()
        work()
        return self.clocks().since(start)

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


class Twinpath(Process):
    def __init__(self, process: Process, http_port: int) -> None:
        super().__init__(process.network, process.pid, process.port, process.log)
        self._http_port = http_port

    def fetch(self, path: str, posted: object = None) -> bytes:
        """Blocks, so the switches must be served by another thread meanwhile."""
        with closing(HTTPConnection("127.0.0.1", self._http_port, timeout=60)) as connection:
            if posted is None:
                connection.request("GET", path)
            else:
                headers = {"Content-Type": "application/json"}
                connection.request("POST", path, json.dumps(posted), headers)
            response = connection.getresponse()
            if response.status not in (200, 201):
                raise WrongAnswer(f"{path} answered {response.status}: {response.read()!r}")
            return response.read()

    def read(self, name: str) -> Any:
        return json.loads(self.network.serve_during(lambda: self.fetch(f"/api/v1/{name}")))

    def metric(self, name: str) -> float:
        """The sum over its labels."""
        text = self.network.serve_during(lambda: self.fetch("/metrics")).decode()
        values = re.findall(rf"^twinpath_{name}(?:{{.*}})? (\S+)$", text, re.MULTILINE)
        if not values:
            raise WrongAnswer(f"there is no metric twinpath_{name}")
        return sum(map(float, values))

    def wait_for(self, done: Callable[[], object], what: str) -> None:
        """Like `Network.serve_until`, for conditions that are dear to ask about."""

        def ask_and_rest() -> bool:
            if done():
                return True
            self.network.serve_for(0.1)
            return False

        self.network.serve_until(ask_and_rest, what)

    def wait_until_settled(self) -> None:
        """Repairs included. Asking would slow them, so that waits until no rule has come lately."""
        began = time.perf_counter()

        def is_quiet() -> bool:
            return time.perf_counter() - max(began, self.network.written_at) > 1

        def is_settled() -> bool:
            self.network.serve_until(is_quiet, "the last rule")
            return all(route["settled"] for route in self.read("routes")["routes"]) and is_quiet()

        self.wait_for(is_settled, "the routes to settle")

    def discover(self) -> None:
        """Return once it knows every link and every host."""
        self.wait_for_links()
        self.network.announce_hosts()

    def wait_for_links(self) -> None:
        def is_ready() -> bool:
            status = self.read("status")
            return bool(status["settled"] and status["links"]["up"] == len(self.network.lengths))

        self.wait_for(is_ready, "discovery")


@contextmanager
def twinpath(
    network: Network,
    timers: Mapping[str, float] | None = None,
    module: str = "ryu_app",
    survive: int = 2,
    state_dir: Path | None = None,
    source: Path = _CHECKOUT,
) -> Iterator[Twinpath]:
    """`twinpath run` with link lengths as costs, and every limit at its default."""
    port, http_port = _free_ports()
    config = {
        "listen": f"127.0.0.1:{port}",
        "http": f"127.0.0.1:{http_port}",
        **({} if survive == Settings.survive else {"survive": survive}),  # 0.1 has no such key
        # The emulated switches' counters stand still, so their flows would seem idle.
        "timers": {"flow_idle": 3600, **(timers or {})},
        "links": [
            {"between": [format_dpid(end.switch) for end in link], "cost": length}
            for link, length in network.lengths.items()
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "twinpath.yaml")
        file.write_text(json.dumps({**config, "state_dir": f"{state_dir or folder}/state"}))
        arguments = ["-m", module, "run", "--config", str(file)]
        with _running(arguments, network, port, source) as process:
            yield Twinpath(process, http_port)


@contextmanager
def bare_app(network: Network) -> Iterator[Process]:
    port, _ = _free_ports()
    with _running(["-m", "benchmarks.controller.bare", str(port)], network, port) as process:
        yield process


@contextmanager
def _running(
    arguments: list[str], network: Network, port: int, source: Path = _CHECKOUT
) -> Iterator[Process]:
    environment = {name: text for name, text in os.environ.items() if "TWINPATH_" not in name}
    with tempfile.NamedTemporaryFile() as log:
        child = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=source,
            env=environment,
            stdout=log,
            stderr=log,
        )
        try:
            _wait_until_listening(child, port)
            yield Process(network, child.pid, port, Path(log.name))
        except WrongAnswer as error:
            said = Path(log.name).read_text().splitlines()[-20:]
            raise WrongAnswer("\n".join([f"{error}; the log ends:", *said])) from None
        finally:
            child.kill()
            child.wait()


def _wait_until_listening(child: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + 60
    while child.poll() is None and time.monotonic() < deadline:
        with socket.socket() as stream:
            if stream.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)
    raise WrongAnswer("the controller did not start")


def _free_ports() -> tuple[int, int]:
    with socket.socket() as one, socket.socket() as other:
        for stream in (one, other):
            stream.bind(("127.0.0.1", 0))
        return one.getsockname()[1], other.getsockname()[1]
