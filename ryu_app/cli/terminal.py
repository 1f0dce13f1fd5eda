"""How commands print: results to standard output, failures to standard error."""

from __future__ import annotations

import json
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Annotated, NoReturn

import typer

NEGATIVE, BAD_INPUT = 1, 2
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_COLOURS = {"protected": "green", "partial": "yellow", "unprotected": "red", "down": "red"}


def harmless(text: str) -> str:
    """Show control characters, which come from switches and people, instead of obeying them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in text
    )


def say(text: str = "") -> None:
    typer.echo(harmless(text))


def warn(text: str) -> None:
    for line in text.split("\n"):
        typer.echo(f"twinpath: {harmless(line)}", err=True)


def fail(text: str, status: int = BAD_INPUT) -> NoReturn:
    """Print `text` to standard error and end the command with `status`."""
    warn(text)
    raise typer.Exit(status)


def print_json(value: object) -> None:
    sys.stdout.write(json.dumps(value, indent=2) + "\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """One line to a row, never cut or wrapped, so that `grep` and `awk` work on it."""
    from rich.cells import cell_len

    lines = [[harmless(str(cell)) for cell in row] for row in (header, *rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]
    for index, line in enumerate(lines):
        gaps = [" " * (width - cell_len(cell) + 2) for cell, width in zip(line, widths)]
        if header and index == 0:
            line = [cell and typer.style(cell, bold=True) for cell in line]
        typer.echo("".join(_coloured(cell) + gap for cell, gap in zip(line, gaps)).rstrip())


def screen_width() -> int | None:
    """None where a program reads the output, and should have it whole."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _coloured(cell: str) -> str:
    return typer.style(cell, fg=_COLOURS[cell]) if cell in _COLOURS else cell


def number(value: float | None) -> str:
    """A length or a cost: two decimals from 1 up, more below, and "-" for None."""
    return "-" if value is None else f"{value:.10g}" if value < 1 else f"{round(value, 2):.12g}"


def counted(count: int, noun: str) -> str:
    plural = f"{noun}es" if noun.endswith("ch") else f"{noun}s"
    return f"{count} {noun if count == 1 else plural}"
