"""twinpath as a controller class for a Mininet network of the user's own."""

from __future__ import annotations

import atexit
import socket
import tempfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mininet import node

from mininet_scenarios.controller import DEFAULT_COMMAND, HTTP_PORT, OPENFLOW_PORT, Controller
from mininet_scenarios.errors import SetupError
from mininet_scenarios.waiting import wait_for


class TwinpathController(node.Controller):  # type: ignore[misc]
    """For `Mininet(controller=TwinpathController)`. It listens on loopback.

    `config` adds to its configuration file. That file, its log and its state go in `folder`, by
    default a new temporary one, which is kept. `process` is what `Lab.controller` is in a lab.
    """

    def __init__(
        self,
        name: str = "c0",
        *,
        port: int = OPENFLOW_PORT,
        http_port: int = HTTP_PORT,
        config: Mapping[str, Any] | None = None,
        folder: str | PathLike[str] | None = None,
        **params: Any,
    ) -> None:
        place = Path(folder or tempfile.mkdtemp(prefix="twinpath-")).absolute()
        place.mkdir(parents=True, exist_ok=True)
        self.process = Controller(place, name, DEFAULT_COMMAND, port, http_port)
        self.process.configure(**(config or {}))
        super().__init__(name, port=port, **params)

    @classmethod
    def isAvailable(cls) -> bool:
        return True

    def checkListening(self) -> None:
        """Mininet's own check needs telnet. Ours is in `start`."""

    def start(self) -> None:
        """Start it, unless it is running, and wait until it answers HTTP."""
        if self.process.process:
            return
        for option, port in (("port", self.process.port), ("http_port", self.process.http_port)):
            try:
                # Another controller there would answer in place of ours.
                socket.create_server(("127.0.0.1", port)).close()
            except OSError as error:
                advice = f"give TwinpathController another {option}"
                raise SetupError(f"cannot listen on port {port}: {error}; {advice}") from None
        atexit.register(self.process.kill)  # a script that fails never calls `stop`
        self.process.start()

    def stop(self, *args: Any, **options: Any) -> None:
        """The switches keep their rules, and `start` may follow."""
        if self.process.process:
            self.process.process.terminate()
            self.process.wait_for_exit()
        atexit.unregister(self.process.kill)
        node.Node.stop(self, *args, **options)

    def settle(self, net: Any) -> None:
        """Name switches and hosts as `net` does, and wait until its working links are in use."""
        names = {
            each.dpid.lower(): {"name": each.name, **self._configured(each)}
            for each in net.switches
        }
        for host in net.hosts:
            for switch in net.switches:
                if (cables := host.connectionsTo(switch)) and len(host.intfs) == 1:
                    hosts = self.process.other_names.setdefault(switch.dpid.lower(), {})
                    hosts.setdefault("hosts", {})[host.name] = cables[0][0].MAC()
        self.process.reload(switches=names)
        switches = set(net.switches)
        working = sum(
            link.intf1.node is not link.intf2.node and link.intf1.isUp() and link.intf2.isUp()
            for link in net.links
            if {link.intf1.node, link.intf2.node} <= switches
        )

        def settled() -> bool:
            view = self.process.api("topology")
            connected = {each["name"] for each in view["switches"] if each["connected"]}
            return (
                connected >= {each["name"] for each in names.values()}
                and sum(each["state"] == "up" for each in view["links"]) == working
                and self.process.settled()
                and all(each["settled"] for each in self.process.api("routes")["routes"])
            )

        wait_for(settled, f"{len(names)} switches and {working} links; see {self.process.log_file}")

    def _configured(self, switch: Any) -> Mapping[str, Any]:
        entry: Mapping[str, Any] = self.process.config.get("switches", {}).get(switch.dpid, {})
        return entry
