"""What a scenario is given, what it reports, and how scenarios are found."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mininet_scenarios import scenarios, user_files
from mininet_scenarios.controller import DEFAULT_COMMAND
from mininet_scenarios.errors import SetupError
from mininet_scenarios.lab import Lab
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.topologies import Topology
from mininet_scenarios.traffic import Pair, Stream, both_ways


class Check(NamedTuple):
    claim: str
    passed: bool
    detail: str  # what was found instead, if it failed


@dataclass
class Run:
    """One run of a scenario. Checks decide its verdict; figures are only reported."""

    topology: str | None = None
    command: Sequence[str] = DEFAULT_COMMAND
    seconds: float = 60
    seed: int = 1
    datapath: str = Datapath.USERSPACE
    on_check: Callable[[Check], None] = lambda check: None
    checks: list[Check] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    labs: list[Lab] = field(default_factory=list)
    shaped: bool = False
    rate: float | None = None

    @property
    def passed(self) -> bool:
        return bool(self.checks) and all(check.passed for check in self.checks)

    def lab(self, topology: str | Topology | None = None, **options: Any) -> Lab:
        """A lab with the chosen controller, datapath and links, and by default topology."""
        chosen = self.topology if topology is None else topology
        if chosen is None:
            raise SetupError("name a topology, in @scenario(...) or in run.lab(...)")
        if options.setdefault("shaped", self.shaped):
            options.setdefault("rate", self.rate)
        options = {"command": self.command, "datapath": self.datapath, **options}
        self.labs.append(Lab(chosen, **options))
        return self.labs[-1]

    def check(self, claim: str, passed: object, detail: object = "") -> None:
        check = Check(claim, bool(passed), "" if passed else str(detail))
        self.checks.append(check)
        self.on_check(check)

    def expect(self, claim: str, found: object, wanted: object) -> None:
        self.check(claim, found == wanted, f"found {found}, not {wanted}")

    def expect_intact(self, event: str, *streams: Stream) -> None:
        """Check that finished streams lost and doubled nothing."""
        sent = sum(stream.sent for stream in streams)
        lost = sum(stream.lost for stream in streams)
        doubled = sum(stream.doubled for stream in streams)
        self.figures[event] = {"sent": sent, "lost": lost, "doubled": doubled}
        claim = f"no packet is lost or doubled across {event}"
        self.check(claim, sent and not lost and not doubled, self.figures[event])

    @contextmanager
    def losing_nothing(self, event: str, lab: Lab, *pairs: Pair, port: int = 0) -> Iterator[None]:
        """Stream both ways between the pairs during an event, and expect every packet once."""
        with ExitStack() as stack:
            streams = [stack.enter_context(Stream(a, b, port=port)) for a, b in both_ways(pairs)]
            for stream in streams:
                stream.wait(1)
            yield
            # Old rules go last, and a wrong removal must show as loss.
            lab.tables_at_rest()
        self.expect_intact(event, *streams)

    def expect_no_exception(self) -> None:
        logs = (each.log for lab in self.labs for each in lab.controllers if each.log_file.exists())
        found = [log[log.index("Traceback") :][:2000] for log in logs if "Traceback" in log]
        self.check("the controller logs no exception", not found, "\n".join(found))


Body = Callable[[Run], None]


class Scenario(NamedTuple):
    name: str
    summary: str
    topology: str | None  # the default for --topology; None if it builds its own
    body: Body


def scenario(topology: str | None = None) -> Callable[[Body], Scenario]:
    """Make a function a scenario, with a default for --topology. Its docstring is the summary."""
    if callable(topology):
        raise SetupError('write @scenario() or @scenario("ring:4"), with the brackets')

    def describe(body: Body) -> Scenario:
        def perform(run: Run) -> None:
            body(run)
            run.expect_no_exception()

        summary = (inspect.getdoc(body) or "").partition("\n")[0]
        return Scenario(body.__name__.replace("_", "-"), summary, topology, perform)

    return describe


def from_file(path: str, name: str) -> Scenario:
    """The scenario of this name in a user's file, or with no name its only one."""
    found = {
        each.name: each for each in user_files.read(path).values() if isinstance(each, Scenario)
    }
    if not found:
        raise SetupError(f"{path} has no scenario; put @scenario() on a function that takes `run`")
    return user_files.choose(path, "scenario", found, name.replace("_", "-"))


def catalogue() -> dict[str, Scenario]:
    modules = (
        importlib.import_module(f"{scenarios.__name__}.{module.name}")
        for module in pkgutil.iter_modules(scenarios.__path__)
    )
    found = {
        each.name: each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, Scenario)
    }
    return dict(sorted(found.items()))
