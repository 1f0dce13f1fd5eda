"""The options that limit a flow or a circuit, and how their values are shown."""

from typing import Annotated, Optional

import typer

from ryu_app.cli.client import Json, Names

Bandwidth = Annotated[
    Optional[float], typer.Option(metavar="MBPS", help="Reserve this on both paths, and police it.")
]
MaxLength = Annotated[Optional[float], typer.Option(metavar="L", help="For each of its paths.")]
MaxDelay = Annotated[Optional[float], typer.Option(metavar="MS", help="For each path, one way.")]
Avoid = Annotated[
    Optional[list[str]],
    typer.Option(metavar="WHAT", help="A switch, or a link as A,B. May be repeated."),
]
_FIGURES = ("bandwidth", "max_length", "max_delay")


def limits_body(*values: object) -> Json:
    """Only those that are given, since an older controller refuses the names even with a null."""
    given = zip((*_FIGURES, "avoid"), values)
    return {name: value for name, value in given if value not in (None, [])}


def limits_cell(owner: Json, names: Names) -> str:
    """A broken limit is marked with "!"."""
    broken = {each["limit"] for each in (owner["route"] or {}).get("broken_limits", ())}
    words = [
        f"{name.replace('_', '-')}={owner[name]:.10g}{'!' * (name in broken)}"
        for name in _FIGURES
        if owner.get(name) is not None
    ]
    for part in owner.get("avoid", ()):
        words.append("avoid=" + ",".join(map(names.link, part.split(","))))
    return " ".join(words)


def broken_texts(route: Optional[Json]) -> list[str]:
    return [each["text"] for each in (route or {}).get("broken_limits", ())]
