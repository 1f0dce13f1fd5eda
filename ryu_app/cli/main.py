"""The `twinpath` command.

Commands import what they need when they run. That keeps clients quick, and lets `run` patch the
standard library for eventlet before anything else uses it.
"""

import io
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from ryu_app.cli import (
    bfd,
    controller,
    drains,
    flows,
    history,
    inventory,
    offline,
    services,
    state,
    trace,
    viewing,
)
from ryu_app.cli.example import example

app = typer.Typer(
    help="Survivable routing for OpenFlow networks.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"twinpath {version('twinpath')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


app.command("run")(controller.run)
app.command("check-config")(controller.check_config)
app.command("reload")(controller.reload)
app.command("status")(viewing.status)
app.command("routes")(viewing.routes)
app.command("switches")(inventory.switches)
app.command("ports")(inventory.ports)
app.command("links")(inventory.links)
app.command("hosts")(inventory.hosts)
app.command("events")(history.events)
app.command("history")(history.history)
app.command("trace")(trace.trace)
app.add_typer(flows.app, name="flow")
app.add_typer(services.circuits, name="circuit")
app.add_typer(services.segments, name="segment")
app.command("drain")(drains.drain)
app.command("undrain")(drains.undrain)
app.command("bfd")(bfd.bfd)
app.add_typer(state.app, name="state")
app.command("route")(offline.route)
app.command("plan", short_help="Show how well the network of a file can be protected.")(
    offline.plan
)
app.command("example")(example)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for α and names, in any locale
    if sys.argv[1:2] == ["run"]:
        # Until the controller sets its own handlers, a reload must not end it, and Ctrl-C
        # must end it without a traceback.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        # Typer loads Pydantic as it parses, and eventlet must have patched before that.
        import_module("ryu_app.launcher")
    app(prog_name="twinpath")
