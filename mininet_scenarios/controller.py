"""The controller as the lab sees it: a configuration file, a process and an HTTP port."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

import yaml
from prometheus_client.parser import text_string_to_metric_families

from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.programs import python_module, run
from mininet_scenarios.waiting import PATIENCE, wait_for

OPENFLOW_PORT = 6653
HTTP_PORT = 9653
TWINPATH = python_module("ryu_app")
DEFAULT_COMMAND = (*TWINPATH, "run", "--config", "{config}")


class Controller:
    def __init__(
        self, folder: Path, name: str, command: Sequence[str], port: int, http_port: int
    ) -> None:
        self.name = name
        self.command = command
        self.port = port
        self.http_port = http_port
        self.config_file = folder / f"{name}.yaml"
        self.log_file = folder / f"{name}.log"
        self.config: dict[str, Any] = {
            "listen": f"127.0.0.1:{port}",
            "http": f"127.0.0.1:{http_port}",
            "state_dir": str(folder / f"{name}-state"),
            # The lab's switches reconnect within a second, not the usual eight.
            "timers": {"takeover": 4.0},
        }
        # By switch id, its `aliases` and its `hosts`, which join its entry in the file.
        self.other_names: dict[str, dict[str, Any]] = {}
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.http_port}"

    @property
    def target(self) -> str:
        """As Open vSwitch writes it."""
        return f"tcp:127.0.0.1:{self.port}"

    @property
    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def configure(self, **settings: Any) -> None:
        """Set keys of the file, for the next start or reload. Mappings are merged."""
        for key, value in settings.items():
            old = self.config.get(key)
            self.config[key] = {**old, **value} if isinstance(old, dict) else value
        self.config_file.write_text(yaml.safe_dump(self._with_other_names()))

    def _with_other_names(self) -> dict[str, Any]:
        """Only this installation is given them, since an earlier release would refuse the file."""
        program = shutil.which(self.command[0]) or ""
        switches = self.config.get("switches")
        if not switches or Path(program).absolute().parent != Path(sys.executable).parent:
            return self.config
        taken = {str(each.get("name")).casefold() for each in switches.values()}
        named = {}
        for key, entry in switches.items():
            others = self.other_names.get(key, {})
            aliases = [name for name in others.get("aliases", ()) if name.casefold() not in taken]
            hosts = {k: v for k, v in others.get("hosts", {}).items() if k.casefold() not in taken}
            added = {"aliases": aliases, "hosts": hosts}
            named[key] = {**{k: v for k, v in added.items() if v}, **entry}
        return {**self.config, "switches": named}

    def start(self, *flags: str) -> None:
        """Start the process and wait until it answers HTTP."""
        self.launch(*flags)
        self.wait_listening()

    def launch(self, *flags: str) -> None:
        """Start the process and return at once."""
        if self.process:
            raise LabError(f"{self.name} is running already")
        self.configure()
        command = [
            word.replace("{config}", str(self.config_file)).replace("{port}", str(self.port))
            for word in (*self.command, *flags)
        ]
        # The user's own variables would override the file, and could name a real state folder.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("TWINPATH_")}
        with self.log_file.open("ab") as log:
            try:
                self.process = subprocess.Popen(
                    command,
                    env={**variables, "TWINPATH_CONFIG": str(self.config_file)},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,  # out of reach of Ctrl-C at the Mininet prompt
                )
            except OSError as error:
                raise SetupError(f"cannot run {shlex.join(command)}: {error.strerror}") from None

    def wait_listening(self) -> None:
        wait_for(lambda: self._status_of("/healthz"), f"{self.name} to answer at {self.url}")

    def send_signal(self, number: int) -> None:
        self._running().send_signal(number)

    def stop(self, number: int = signal.SIGTERM) -> int:
        """Send a signal, wait for the end and return the exit status."""
        self.send_signal(number)
        return self.wait_for_exit()

    def wait_for_exit(self) -> int:
        process = self.process
        if not process:
            raise LabError(f"{self.name} is stopped")
        wait_for(lambda: process.poll() is not None, f"{self.name} to exit")
        self.process = None
        return process.returncode

    def kill(self) -> None:
        """End the process and its children, in whatever state they are."""
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
        self.process = None

    def reload(self, **settings: Any) -> None:
        self.configure(**settings)
        self.send_signal(signal.SIGHUP)

    def ready(self) -> bool:
        return self._status_of("/readyz") == 200

    def settled(self) -> bool:
        return self.ready() and bool(self.api("status")["settled"])

    def request(self, method: str, path: str, body: object = None) -> tuple[int, str]:
        """The status and text of an answer."""
        self._running()
        connection = HTTPConnection("127.0.0.1", self.http_port, timeout=PATIENCE)
        try:
            if body is None:
                connection.request(method, path)
            else:
                headers = {"Content-Type": "application/json"}
                connection.request(method, path, json.dumps(body), headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        except (OSError, HTTPException) as error:
            raise LabError(f"{self.name} did not answer {method} {path}: {error}") from None
        finally:
            connection.close()

    def api(self, resource: str, method: str = "GET", body: object = None) -> Any:
        """The JSON from a request under /api/v1/ that must succeed."""
        status, text = self.request(method, f"/api/v1/{resource}", body)
        if status >= 300:
            raise LabError(f"{method} /api/v1/{resource} gave {status}: {text.strip()}")
        return json.loads(text) if text else None

    def metric(self, name: str, **labels: str) -> float:
        """The sum of the series that have this name and these labels."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.request("GET", "/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        if not values:
            raise LabError(f"{self.name} has no metric {name} with labels {labels}")
        return sum(values)

    def twinpath(self, *arguments: object) -> str:
        """The output of a `twinpath` client command aimed at this controller."""
        return run(*TWINPATH, *arguments, "--url", self.url)

    def memory(self) -> float:
        """Resident memory in MiB."""
        pages = int(Path(f"/proc/{self._running().pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def _status_of(self, path: str) -> int | None:
        try:
            return self.request("GET", path)[0]
        except LabError:
            self._running()
            return None

    def _running(self) -> subprocess.Popen[bytes]:
        if not self.process:
            raise LabError(f"{self.name} is stopped")
        if self.process.poll() is not None:
            last_words = "\n".join(self.log.splitlines()[-20:])
            status = self.process.returncode
            raise LabError(f"{self.name} exited with status {status}:\n{last_words}")
        return self.process
