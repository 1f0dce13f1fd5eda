"""The `twinpath-lab` command."""

import json
import math
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Optional

import typer

from mininet_scenarios import display, launch, namespaces, topologies, user_files
from mininet_scenarios.controller import DEFAULT_COMMAND
from mininet_scenarios.demo import demonstrate
from mininet_scenarios.errors import LabError, SetupError
from mininet_scenarios.lab import Lab, check_rate
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.prompt import prompt
from mininet_scenarios.scenario import Run, Scenario, catalogue, from_file

app = typer.Typer(
    help="Try twinpath on real Open vSwitch, in namespaces that leave the machine untouched.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_topology = typer.Option(metavar="NAME|FILE", help=f"One of {topologies.FORMS}.")
Command = Annotated[
    Optional[str],
    typer.Option(
        metavar="COMMAND",
        help="What starts the controller, in place of `twinpath run`. It finds its file in "
        "TWINPATH_CONFIG; {config} and {port} stand for that file and the OpenFlow port.",
    ),
]
Port = Annotated[
    Optional[int],
    typer.Option(
        min=0, max=65535, help="The page's port on loopback. 9653 if free; 0 takes any free one."
    ),
]
Forwarding = Annotated[
    Datapath,
    typer.Option(help="Where Open vSwitch forwards. The kernel needs its openvswitch module."),
]
Shaped = Annotated[
    bool,
    typer.Option("--shaped/--unshaped", help="Give links a delay from their length, and a rate."),
]
Rate = Annotated[
    Optional[float],
    typer.Option(
        metavar="MBPS", help="For shaped links with no rate of their own; 100 by default."
    ),
]
Logs = Annotated[
    Optional[Path],
    typer.Option(metavar="DIR", help="Keep the logs and the configuration in this folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def demo(
    topology: Annotated[str, _topology] = topologies.BACKBONE,
    stay: Annotated[
        bool, typer.Option("--stay", help="End at the Mininet prompt, with the page still open.")
    ] = False,
    controller: Command = None,
    port: Port = None,
    datapath: Forwarding = Datapath.USERSPACE,
    shaped: Shaped = False,
    rate: Rate = None,
    logs: Logs = None,
) -> None:
    """Stop the controller, cut links under traffic, and count what is lost."""
    with _lab_with_page(topology, controller, port, datapath, shaped, rate, logs) as lab:
        demonstrate(lab)
        if stay:
            lab.controller.start()
            lab.settle()
            prompt(lab)


@app.command()
def shell(
    topology: Annotated[str, _topology] = topologies.BACKBONE,
    controller: Command = None,
    port: Port = None,
    datapath: Forwarding = Datapath.USERSPACE,
    shaped: Shaped = True,
    rate: Rate = None,
    logs: Logs = None,
) -> None:
    """Open the Mininet prompt on a running network."""
    with _lab_with_page(topology, controller, port, datapath, shaped, rate, logs) as lab:
        prompt(lab)


@app.command("list")
def list_scenarios(as_json: Json = False) -> None:
    """List the scenarios."""
    rows = [(each.name, each.topology, each.summary) for each in catalogue().values()]
    if as_json:
        keys = "name", "topology", "summary"
        print(json.dumps({"scenarios": [dict(zip(keys, row)) for row in rows]}, indent=2))
    else:
        display.table(
            ["Scenario", "Topology", "Shows"], [(a, b or "its own", c) for a, b, c in rows]
        )


@app.command("run")
def run_scenario(
    name: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help="One from `twinpath-lab list`, or FILE.py[:NAME]."),
    ],
    topology: Annotated[Optional[str], _topology] = None,
    controller: Command = None,
    datapath: Forwarding = Datapath.USERSPACE,
    seconds: Annotated[float, typer.Option(min=0, help="How long chaos lasts.")] = Run.seconds,
    seed: Annotated[int, typer.Option(help="Chooses the faults of chaos and survival.")] = Run.seed,
    shaped: Shaped = False,
    rate: Rate = None,
    logs: Logs = None,
    as_json: Json = False,
) -> None:
    """Run a scenario. The exit status is 1 if a check fails."""
    check_rate(shaped, rate)
    if own := user_files.split(name):
        launch.isolate_command()  # first, so that the file runs once, and only in the namespaces
    scenario = from_file(*own) if own else _find(name)
    if topology is not None and not scenario.topology:
        raise SetupError(f"{name} builds its own network, so it takes no --topology")
    if not math.isfinite(seconds):
        raise SetupError("--seconds must be a finite number")
    chosen = scenario.topology if topology is None else topology
    run = Run(chosen, _command(controller), seconds, seed, datapath, shaped=shaped, rate=rate)
    launch.isolate_command()
    if not as_json:
        run.on_check = display.check
    with _keeping_logs(logs):
        _perform(scenario, run)
    if as_json:
        checks = [check._asdict() for check in run.checks]
        result = {"scenario": name, "topology": run.topology, "passed": run.passed}
        print(json.dumps({**result, "checks": checks, "figures": run.figures}, indent=2))
    else:
        display.outcome(name, run)
    raise typer.Exit(0 if run.passed else 1)


def _perform(scenario: Scenario, run: Run) -> None:
    try:
        scenario.body(run)
    except SetupError:
        raise
    except LabError as error:
        run.check("the scenario runs to its end", False, error)


def _find(name: str) -> Scenario:
    known = catalogue()
    if name not in known:
        near = get_close_matches(name, known, n=1)
        advice = (
            f"did you mean {near[0]}?" if near else "see `twinpath-lab list`, or give a .py file"
        )
        raise SetupError(f"there is no scenario called {name!r}; {advice}")
    return known[name]


def _command(text: Optional[str]) -> Sequence[str]:
    if text is None:
        return DEFAULT_COMMAND
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise SetupError(f"cannot read --controller: {error}") from None
    if not words or not shutil.which(words[0]):
        raise SetupError(f"--controller must start with a program that exists, not {text!r}")
    return words


@contextmanager
def _lab_with_page(
    topology: str,
    controller: Optional[str],
    port: Optional[int],
    datapath: Datapath,
    shaped: bool,
    rate: Optional[float],
    logs: Optional[Path],
) -> Iterator[Lab]:
    command = _command(controller)
    check_rate(shaped, rate)
    http_port = launch.isolate_with_page(port)
    lab = Lab(
        topology, command=command, http_port=http_port, datapath=datapath, shaped=shaped, rate=rate
    )
    switches, links = len(lab.topology), lab.topology.number_of_edges()
    display.say(f"Starting {topology}: {switches} switches and {links} links.")
    with ExitStack() as stack:
        stack.enter_context(_keeping_logs(logs))
        with display.ticker(lambda: "Building the network and discovering its links"):
            stack.enter_context(lab)
        display.say(f"The live page is at {lab.controller.url}/")
        yield lab


@contextmanager
def _keeping_logs(folder: Optional[Path]) -> Iterator[None]:
    if folder is None:
        yield
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"cannot keep logs in {folder}: {error.strerror}") from None
    try:
        yield
    finally:
        for file in namespaces.SCRATCH.glob("lab-*/*"):
            if file.suffix in (".log", ".yaml"):
                shutil.copy(file, folder / f"{file.parent.name}-{file.name}")


def main() -> None:
    try:
        app(prog_name="twinpath-lab")
    except LabError as error:
        display.complain(str(error))
        sys.exit(2 if isinstance(error, SetupError) else 1)
