"""A network and its controllers, from start to finish."""

from __future__ import annotations

import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from mininet_scenarios import namespaces, topologies
from mininet_scenarios.controller import DEFAULT_COMMAND, HTTP_PORT, OPENFLOW_PORT, Controller
from mininet_scenarios.equipment import Host, Link, Switch, connect
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.frames import Capture
from mininet_scenarios.network import EmulatedNetwork
from mininet_scenarios.ovs import Datapath, OpenVSwitch, check_datapath
from mininet_scenarios.shaping import DEFAULT_RATE, RATES
from mininet_scenarios.traffic import Pair, Stream, both_ways, unreachable
from mininet_scenarios.waiting import wait_for

_LINGER = 1.0  # seconds for which the controller keeps a replaced route, by default


class RoutePath(NamedTuple):
    switches: list[Switch]
    links: list[Link]
    length: float

    def __str__(self) -> str:
        return " > ".join(switch.name for switch in self.switches)


class ReportedRoute(NamedTuple):
    """What the controller reports, in the lab's own switches and links."""

    primary: RoutePath
    secondary: RoutePath
    cost: float
    protection: str
    survives: int


def new_folder() -> Path:
    """A place for logs and state, which lasts as long as the namespaces."""
    namespaces.check_inside()
    return Path(tempfile.mkdtemp(prefix="lab-", dir=namespaces.SCRATCH))


def check_rate(shaped: bool, rate: float | None) -> None:
    if rate is not None and not shaped:
        raise SetupError("only shaped links have a rate; add --shaped, or shaped=True in Python")
    if rate is not None and not RATES[0] <= rate <= RATES[1]:
        raise SetupError(f"the rate must be from {RATES[0]} to {RATES[1]} Mbit/s, not {rate}")


class Lab(EmulatedNetwork):
    """Use it in a `with` block, after `isolate()` or in a scenario.

    `topology` is what --topology takes, a Mininet Topo, or a graph as `topologies` describes.
    `config` adds to each controller's file. With `start` false, the caller starts the controllers
    and then calls `connect`. `datapath` is what --datapath takes. If `shaped`, links have a delay
    and a rate; `rate` is the Mbit/s of those that the topology gives none.
    """

    def __init__(
        self,
        topology: str | topologies.Topology,
        *,
        config: Mapping[str, Any] | None = None,
        controllers: int = 1,
        start: bool = True,
        command: Sequence[str] = DEFAULT_COMMAND,
        http_port: int = HTTP_PORT,
        datapath: str = Datapath.USERSPACE,
        shaped: bool = False,
        rate: float | None = None,
    ) -> None:
        check_rate(shaped, rate)
        rate = (rate or DEFAULT_RATE) if shaped else None
        self.topology = topologies.as_graph(topology)
        self.folder = new_folder()
        self.controllers = [
            Controller(self.folder, f"c{n}", command, OPENFLOW_PORT + n, http_port + n)
            for n in range(controllers)
        ]
        self.controller = self.controllers[0]  # the one that is asked; set it to the leader
        super().__init__([each.target for each in self.controllers], check_datapath(datapath), rate)
        self.ovs = OpenVSwitch(self.folder, self.datapath)
        self._config = config or {}
        self._start = start

    def __enter__(self) -> Lab:
        with ExitStack() as stack:
            stack.enter_context(self.ovs)
            stack.callback(self.dismantle)
            self.build(self.topology)
            for controller in self.controllers:
                stack.callback(controller.kill)
                controller.other_names = self._other_names()
                controller.configure(**self.description())
                controller.configure(**self._config)
                if self._start:
                    controller.start()
            if self._start:
                self.connect()
                self.settle()
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def connect(self) -> None:
        """Point the switches at the controllers. Until one answers, retries are seconds apart."""
        connect(self.switches)

    def description(self) -> dict[str, Any]:
        """Names, positions, costs, risk groups and rates, as keys of the configuration file."""
        switches: dict[str, dict[str, Any]] = {}
        for switch in self.switches:
            switches[switch.id] = {"name": switch.name}
            if switch.position:
                switches[switch.id]["position"] = list(switch.position)
        links = []
        for link in self.links:
            details = {"cost": link.cost, "srlg": list(link.srlg) or None, "capacity": link.rate}
            given = {key: value for key, value in details.items() if value is not None}
            if given and link.a.switch is not link.b.switch:
                links.append({"between": [link.a.id, link.b.id], **given})
        return {"switches": switches, "links": links}

    def _other_names(self) -> dict[str, dict[str, Any]]:
        """Mininet's names, so that `twinpath` takes them too."""
        return {
            each.id: {
                "aliases": [each.bridge],
                "hosts": {host.name: host.mac for host in each.hosts},
            }
            for each in self.switches
        }

    def pairs(self) -> list[Pair]:
        """Every two hosts, once."""
        return list(combinations(self.hosts, 2))

    def settle(self) -> None:
        """Wait until the controller sees the network as it is and has nothing left to change."""
        try:
            wait_for(lambda: not self._unsettled(), "the controller to settle")
        except LabError:
            if reason := self._unsettled():
                raise LabError(f"the controller did not settle: {reason}") from None

    def tables(self) -> set[str]:
        """Every rule, group and meter, as the switches list them."""
        return {
            f"{switch}: {line.strip()}"
            for switch in self.switches
            for dump in (["dump-flows", "--no-stats"], ["dump-groups"], ["dump-meters"])
            for line in switch.ofctl(*dump).splitlines()
        }

    def tables_at_rest(self) -> set[str]:
        """Settle, and wait for replaced routes to be removed too, which the API does not show."""

        def unchanged() -> set[str] | None:
            before = self.tables()
            time.sleep(_LINGER * 2.3)  # a tree lingers, and then its bypasses do
            return before if self.tables() == before else None

        self.settle()
        return wait_for(unchanged, "the switches' tables to stop changing")

    def warm_up(self, pairs: Iterable[Pair]) -> None:
        """Give pairs of hosts a flow each way, so that they no longer need the controller."""
        ways = both_ways(pairs)
        for host in {src for src, _ in ways}:
            host.pin_neighbours(dst for src, dst in ways if src is host)
        flows = {(src.switch, dst) for src, dst in ways if src.switch is not dst.switch}
        wanted = Counter(frozenset((switch.id, dst.switch.id)) for switch, dst in flows)

        def routed() -> bool:
            # A first packet may be flooded, so that its arrival proves no flow.
            if missing := unreachable(ways):
                raise LabError(f"no packet got through for {missing}")
            present: Counter[frozenset[str]] = Counter()
            for route in self.controller.api("routes")["routes"]:
                present[frozenset((route["src"], route["dst"]))] += route["flows"]
            return not wanted - present

        wait_for(routed, "every pair of hosts to have its flows")
        self.settle()

    def route(self, src: Host, dst: Host) -> ReportedRoute:
        """The route of default traffic, with its paths running from `src` to `dst`."""
        ends = {src.switch.id, dst.switch.id}
        policy = self.controller.api("status")["policy"]
        for route in self.controller.api("routes")["routes"]:
            if {route["src"], route["dst"]} == ends and route["policy"] == policy:
                return self.read_route(route, src.switch)
        raise LabError(f"there is no route between {src.switch} and {dst.switch}")

    def read_route(self, route: Mapping[str, Any], start: Switch) -> ReportedRoute:
        """A route from the API. A path that it lacks is empty."""
        switches = {switch.id: switch for switch in self.switches}
        links = {link.id: link for link in self.links}
        step = 1 if route["src"] == start.id else -1

        def read(path: Mapping[str, Any] | None) -> RoutePath:
            if not path:
                return RoutePath([], [], 0)
            return RoutePath(
                [switches[each] for each in path["switches"][::step]],
                [links[each] for each in path["links"][::step]],
                path["length"],
            )

        paths = read(route["primary"]), read(route["secondary"])
        return ReportedRoute(*paths, route["cost"], route["protection"], route.get("survives", 0))

    def links_taken(self, src: Host, dst: Host, port: int = 0) -> list[Link]:
        """The links on which packets to a UDP port are seen, in the order they cross them."""
        with Capture.everywhere() as capture, Stream(src, dst, port=port) as stream:
            stream.wait(3)
        return list(dict.fromkeys(link for link, _ in self.crossings(capture, stream.token)))

    def crossings(self, capture: Capture, containing: bytes) -> list[tuple[Link, Switch]]:
        """Each time that such a frame crossed a link: the link, and the switch that it reached."""
        ends = {end.interface: (link, end.switch) for link in self.links for end in link.ports}
        return [ends[name] for name, _ in capture.arrivals(containing) if name in ends]

    def enable_bfd(self, interval: int = 50) -> None:
        """Turn BFD on as an operator would, and wait until it runs on every link."""
        self.controller.twinpath("bfd", "--interval", interval)
        ports = [port for link in self.links if link.working for port in link.ports]
        wait_for(lambda: all(port.bfd_up for port in ports), "BFD to come up")
        self.settle()

    def _unsettled(self) -> str | None:
        if not self.controller.settled():
            return "discovery has not settled"
        view = self.controller.api("topology")
        connected = {each["id"] for each in view["switches"] if each["connected"]}
        if absent := [s for s in self.switches if not s.failed and s.id not in connected]:
            return f"switches {absent} are not connected"
        states = {each["id"]: each["state"] for each in view["links"]}
        for link in self.links:
            state = states.get(link.id, "down")
            expected = "up" if link.working else "down"
            if state != expected and link.a.switch is not link.b.switch:
                return f"link {link} is shown as {state}, not {expected}"
        for route in self.controller.api("routes")["routes"]:
            if not route["settled"]:
                return f"the route from {route['src']} to {route['dst']} is still changing"
        return None
