"""`twinpath route` and `twinpath plan`, which need only a file."""

import gc
import math
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Optional, TypeVar, get_args

import typer

from ryu_app.cli.terminal import NEGATIVE, AsJson, fail, print_json, warn
from ryu_app.domain.settings import Mode, Policy

if TYPE_CHECKING:
    from ryu_app.offline.answer import Answer
    from ryu_app.offline.survey import Survey


# These derive from str, or the Click of Python 3.9 refuses a member as a default.
class _Mode(str, Enum):
    APPROXIMATE = "approximate"
    DAG_EXACT = "dag-exact"
    EXACT = "exact"


class _Disjoint(str, Enum):
    NODE = "node"
    EDGE = "edge"


class _Opposite(str, Enum):
    AUTO = "auto"
    JOIN = "join"
    KEEP = "keep"


def _check_amount(amount: float) -> float:
    if not 0 <= amount <= 1e6:
        raise typer.BadParameter("it must be a number from 0 to 1000000")
    return amount


def _length(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise typer.BadParameter(
        "it must be a number of at least 0, with no unit: the weight's is used"
    )


_Step = TypeVar("_Step")
_ALPHA = Policy().alpha
# By default. One process hands out all the labels, and each of the others costs memory.
_MOST_JOBS = 4
_FEWEST_PAIRS_TO_SHARE = 1000
_INTERRUPTED = 130  # as a shell reports Ctrl-C
File = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="GML, GraphML, DOT, SNDlib, JSON, CSV, .xlsx and others."),
]
Weight = Annotated[
    Optional[str],
    typer.Option(
        metavar="NAME",
        help="A link attribute, hops, or distance (great-circle km). "
        "By default, the best that the file allows.",
    ),
]
Alpha = Annotated[
    float,
    typer.Option(metavar="A", help="A pair costs longer + A × shorter.", callback=_check_amount),
]
ModeOption = Annotated[_Mode, typer.Option(help="How hard to search.")]
DisjointOption = Annotated[_Disjoint, typer.Option(help="What the two paths must not share.")]
Budget = Annotated[
    Optional[int],
    typer.Option(
        metavar="N",
        min=0,
        max=10**15,
        help="The most work for one route; a million is about a second.",
    ),
]
Encoding = Annotated[
    Optional[str], typer.Option(metavar="NAME", help="Such as cp1250, if the file is not Unicode.")
]
Opposite = Annotated[
    _Opposite, typer.Option(help="Whether A to B and B to A are one cable (join) or two (keep).")
]


def route(
    file: File,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A node's label or id.")],
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A node's label or id.")],
    weight: Weight = None,
    alpha: Alpha = _ALPHA,
    mode: ModeOption = _Mode.APPROXIMATE,
    disjoint: DisjointOption = _Disjoint.NODE,
    budget: Budget = None,
    max_length: Annotated[
        Optional[float],
        typer.Option(metavar="L", help="The most that either path may measure.", parser=_length),
    ] = None,
    avoid: Annotated[
        Optional[list[str]],
        typer.Option(metavar="WHAT", help="Keep off a switch, or a link as A,B. May be repeated."),
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show all three modes.")] = False,
    directed: Annotated[
        bool, typer.Option("--directed", help="Follow the arcs of a directed file one way only.")
    ] = False,
    svg: Annotated[Optional[Path], typer.Option(metavar="FILE", help="Draw the route.")] = None,
    opposite_links: Opposite = _Opposite.AUTO,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Find the route between two nodes of a file. Exits with 1 if no disjoint pair fits."""
    from ryu_app.cli import offline_report as report
    from ryu_app.offline.answer import Answer
    from ryu_app.offline.drawing import draw
    from ryu_app.offline.export import preamble
    from ryu_app.offline.inventory import Inventory
    from topology.formats import read_network

    file = _located(file)
    with _reading():
        network = read_network(
            file, weight, encoding=encoding, directed=directed, opposite_links=opposite_links.value
        )
    inventory = Inventory(network)
    with _reading(network.notes):
        ends = [inventory.dpids[network.find(end)] for end in (source, target)]
        avoided = inventory.find_parts(avoid or ())
    if ends[0] == ends[1]:
        fail(f"the source and the target are both {inventory.names[ends[0]]}")
    for end in ends:
        if end in avoided.switches:
            fail(f"--avoid names {inventory.names[end]}, which is an end of the route")
    limits = [f"Avoiding {inventory.spell(avoided)}."] if avoid else []
    if max_length is not None:
        limits.append(f"Neither path may be longer than {max_length:,.15g}.")
    notes = [*limits, network.risk_note, *network.notes]
    policy = Policy(alpha, mode.value, disjoint.value)
    policies = [policy._replace(mode=each) for each in get_args(Mode)] if compare else [policy]
    answers = {
        each: Answer.solve(inventory, inventory.router(each, budget, max_length, avoided), *ends)
        for each in policies
    }
    answer = answers[policy]
    if svg:
        _check_drawing(svg, file)
        _save_drawing(svg, draw(answer, policy, limits))
    if as_json:
        modes = (
            {"modes": {p.mode: each.document() for p, each in answers.items()}} if compare else {}
        )
        print_json(preamble(inventory, policy, notes) | answer.document() | modes)
    else:
        if compare:
            report.show_comparison(answers, answer)
        else:
            report.show_route(answer, policy)
        report.show_basis(inventory, policies, notes)
    if answer.protection != "protected" or answer.too_long:
        raise typer.Exit(NEGATIVE)


def plan(
    file: File,
    demands: Annotated[
        Optional[Path],
        typer.Option(
            metavar="FILE",
            help="A table or matrix of volumes, or an SNDlib, REPETITA or topohub file. "
            "By default, all pairs at 1 Mbit/s.",
        ),
    ] = None,
    volume: Annotated[
        Optional[str], typer.Option(metavar="NAME", help="The demands' column of volumes.")
    ] = None,
    capacity: Annotated[
        Optional[str],
        typer.Option(
            metavar="NAME|RATE", help="A link attribute, or one rate for all links, such as 10G."
        ),
    ] = None,
    without: Annotated[
        Optional[list[str]],
        typer.Option(metavar="WHAT", help="Leave out a switch, or a link as A,B. May be repeated."),
    ] = None,
    weight: Weight = None,
    alpha: Alpha = _ALPHA,
    mode: ModeOption = _Mode.APPROXIMATE,
    disjoint: DisjointOption = _Disjoint.NODE,
    budget: Budget = None,
    survive: Annotated[
        int, typer.Option(metavar="1|2", min=1, max=2, help="With 1, count no repair rules.")
    ] = 2,
    cut_rate: Annotated[
        float,
        typer.Option(metavar="N", help="Cable cuts in 1,000 km a year.", callback=_check_amount),
    ] = 2.13,
    repair_hours: Annotated[
        float, typer.Option(metavar="H", help="The time to mend a cut.", callback=_check_amount)
    ] = 12,
    new_links: Annotated[
        int, typer.Option(metavar="N", min=0, help="The most new links to propose.")
    ] = 3,
    top: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many weak points and overloads to list.")
    ] = 10,
    svg: Annotated[
        Optional[Path], typer.Option(metavar="FILE", help="Draw the plan by load.")
    ] = None,
    jobs: Annotated[
        Optional[int],
        typer.Option(
            metavar="N",
            min=1,
            max=256,
            help="How many processes share the work. By default, one for each core, "
            f"up to {_MOST_JOBS}.",
        ),
    ] = None,
    opposite_links: Opposite = _Opposite.AUTO,
    encoding: Encoding = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, a row for each pair.")] = False,
) -> None:
    """Show how well a whole network can be protected, and what its links and switches need."""
    from ryu_app.cli import offline_plan_report as plan_report
    from ryu_app.cli import offline_report as report
    from ryu_app.offline.appraisal import Cuts
    from ryu_app.offline.export import csv_row, json_row, preamble, write_csv, write_json
    from ryu_app.offline.inventory import Inventory
    from ryu_app.offline.load_drawing import draw_loads
    from ryu_app.offline.loads import read_capacities
    from ryu_app.offline.survey import Survey
    from ryu_app.offline.workers import usable_cores
    from topology.formats import read_demands, read_network
    from topology.formats.columns import unit_columns

    file, demands = _located(file), demands and _located(demands)
    if as_json and as_csv:
        fail("choose one of --json and --csv")
    if volume is not None and not demands:
        fail("--volume names a column of the --demands file, and none is given")
    if svg:
        _check_drawing(svg, file, demands)
    with _reading():
        network = read_network(file, weight, encoding=encoding, opposite_links=opposite_links.value)
    with _reading(network.notes):
        pairs, more = None, list[str]()
        if demands:
            pairs, more = read_demands(demands, network, encoding=encoding, volume=volume)
        whole = Inventory(network)
        gone = whole.find_parts(without or ())
        capacities, column, on_capacities = read_capacities(whole, capacity)
    unit = unit_columns(network.unused).get(column)
    unused = tuple(name for name in network.unused if name not in (column, unit))
    notes = [
        replace(network, unused=unused).risk_note,
        *network.notes,
        *[f"Demands: {note}" for note in more],
        *on_capacities,
    ]
    inventory, policy = whole.without(gone), Policy(alpha, mode.value, disjoint.value)
    if not inventory.names:
        fail("--without leaves no switch")
    if without:
        notes.append(f"Planned without {whole.spell(gone)}.")
    # Repairs are millions of small objects with no cycles, which the collector walks in vain.
    gc.set_threshold(200_000)
    survey = Survey(
        inventory,
        policy,
        budget,
        pairs,
        survive,
        capacities=capacities,
        cuts=Cuts(cut_rate, repair_hours),
        new_links=new_links,
    )
    notes += survey.notes()
    if jobs is None:
        jobs = min(usable_cores(), _MOST_JOBS) if survey.size >= _FEWEST_PAIRS_TO_SHARE else 1
    write = json_row if as_json else csv_row if as_csv else None
    # Rows that are being printed to the same terminal would tear the bar.
    quiet = write is not None and sys.stdout.isatty()
    rows = _run(survey, write, jobs, as_json=as_json, as_csv=as_csv, quiet=quiet)
    with _finishing(), closing(rows):
        if as_json:
            write_json(sys.stdout, preamble(inventory, policy, notes), rows, survey)
        elif as_csv:
            warn("\n".join([network.weight_note, *notes]))
            write_csv(typer.get_text_stream("stdout", "utf-8"), inventory, rows)
        else:
            for _ in rows:
                pass
    if write is None:
        plan_report.show_plan(survey, top)
        report.show_basis(inventory, [policy], notes)
    if svg:
        _save_drawing(svg, draw_loads(survey, whole, gone))


@contextmanager
def _reading(notes: tuple[str, ...] = ()) -> Iterator[None]:
    """The notes come with a failure, since a misread file may be why a name is not found."""
    from topology.formats import InputError

    try:
        yield
    except InputError as error:
        fail("\n".join([str(error), *notes]))


@contextmanager
def _finishing() -> Iterator[None]:
    """Rows may have been printed already, so say when they are not all."""
    from ryu_app.offline.workers import WorkerError

    try:
        yield
    except WorkerError as error:
        fail(f"{error}, so the plan is incomplete; if memory is short, try fewer --jobs")
    except KeyboardInterrupt:
        fail("interrupted, so the plan is incomplete", _INTERRUPTED)


def _located(file: Path) -> Path:
    from ryu_app.offline.published import locate

    with _reading():
        return locate(file)


def _run(
    survey: "Survey",
    write: Optional[Callable[["Answer"], str]],
    jobs: int,
    *,
    as_json: bool,
    as_csv: bool,
    quiet: bool,
) -> Generator[str, None, None]:
    """The rows of the survey, with a progress bar. After the last, what the totals need."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        auto_refresh=False,  # its thread could hold a lock while a worker is forked
        transient=True,
        redirect_stdout=False,
        disable=quiet or not sys.stderr.isatty(),
    )

    def tracked(steps: Iterable[_Step], total: int, name: str) -> Iterator[_Step]:
        task, due = bar.add_task(name, total=total), 0.0
        for done, step in enumerate(steps, 1):
            if done == total or time.monotonic() >= due:
                bar.update(task, completed=done, refresh=True)
                due = time.monotonic() + 0.1
            yield step

    with bar:
        yield from tracked(survey.rows(write, jobs), survey.size, "Routing")
        if as_csv:
            return
        capacity = survey.capacity
        if (as_json or capacity.labels_fit) and (left := len(capacity.to_repair)):
            list(tracked(capacity.count_repairs(jobs), left, "Repairs"))
        if not capacity.labels_fit:
            list(tracked(capacity.count_merged(jobs), len(capacity.to_merge), "Merging"))


def _check_drawing(path: Path, network: Path, demands: Optional[Path] = None) -> None:
    """Ahead of a plan, which may take minutes and prints as it goes."""
    try:
        for what, file in (("network", network), ("demands", demands)):
            if file and path.exists() and file.exists() and path.samefile(file):
                fail(f"--svg would overwrite the {what}, {path}")
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
            fail(f"{path}: cannot be written: {cause}")
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}")


def _save_drawing(path: Path, picture: str) -> None:
    try:
        path.write_text(picture, encoding="utf-8")
    except OSError as error:
        fail(f"{path}: cannot be written: {error.strerror}")
