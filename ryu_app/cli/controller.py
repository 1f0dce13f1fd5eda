"""`twinpath run`, `check-config` and `reload`. Values stay text, for `config` to check."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, Optional

import typer

from ryu_app.cli.client import Client, TokenFile, Url
from ryu_app.cli.terminal import (
    BAD_INPUT,
    AsJson,
    counted,
    fail,
    print_json,
    print_table,
    say,
    warn,
)

if TYPE_CHECKING:
    from ryu_app.config import Config


def run(
    config: Annotated[
        Optional[Path], typer.Option(metavar="FILE", help="The YAML configuration.")
    ] = None,
    listen: Annotated[
        Optional[str],
        typer.Option(metavar="HOST:PORT", help="For switches; by default 127.0.0.1:6653."),
    ] = None,
    http: Annotated[
        Optional[str],
        typer.Option(metavar="HOST:PORT", help="For the API; by default 127.0.0.1:9653."),
    ] = None,
    state_dir: Annotated[
        Optional[str],
        typer.Option(metavar="DIR", help="For state; by default ~/.local/state/twinpath."),
    ] = None,
    alpha: Annotated[
        Optional[str],
        typer.Option(metavar="A", help="A route costs longer + A × shorter; by default 0.5."),
    ] = None,
    mode: Annotated[
        Optional[str],
        typer.Option("--mode", metavar="MODE", help="approximate (default), dag-exact or exact."),
    ] = None,
    disjoint: Annotated[
        Optional[str],
        typer.Option(metavar="node|edge", help="What paths must not share; by default node."),
    ] = None,
    etcd: Annotated[
        Optional[list[str]],
        typer.Option(metavar="URL", help="Elect a leader in etcd. Repeat for each member."),
    ] = None,
    token_file: Annotated[
        Optional[str], typer.Option(metavar="FILE", help="Holds the API's bearer token.")
    ] = None,
    proactive: Annotated[
        Optional[bool],
        typer.Option("--proactive/--no-proactive", help="Keep flows between all known hosts."),
    ] = None,
    survive: Annotated[
        Optional[str],
        typer.Option(
            metavar="1|2", help="Failures at once that the switches survive; by default 2."
        ),
    ] = None,
    log_level: Annotated[
        str, typer.Option(metavar="LEVEL", help="debug, info, warning or error.")
    ] = "info",
    log_format: Annotated[str, typer.Option(metavar="text|json", help="Of each line.")] = "text",
) -> None:
    """Run the controller. SIGHUP reloads the configuration."""
    # The launcher comes first: it patches the standard library for eventlet.
    from ryu_app import launcher

    # isort: split
    from ryu_app.config import ConfigError, load_config
    from ryu_app.runtime.logs import set_up_logs
    from ryu_app.store import StoreError

    level, form = log_level.lower(), log_format.lower()
    if form not in ("text", "json"):
        fail(f"--log-format {log_format}: give text or json")
    if level not in ("debug", "info", "warning", "error"):
        set_up_logs("error", form)
        _refuse_to_start(f"--log-level {log_level}: give debug, info, warning or error", form)
    set_up_logs(level, form)
    flags = {"listen": listen, "http": http, "state_dir": state_dir, "token_file": token_file}
    policy = {"alpha": alpha, "mode": mode, "disjoint": disjoint}
    ahead = {"proactive": proactive, "survive": survive}

    def load() -> "Config":
        return load_config(config, {**flags, **policy, **ahead, "etcd": etcd}, os.environ)

    try:
        raise typer.Exit(launcher.run(load))
    except (ConfigError, StoreError, OSError) as error:
        _refuse_to_start(str(error), form)


def _refuse_to_start(reasons: str, log_format: str) -> NoReturn:
    """Whoever reads a JSON log gets each reason as a line of it, and no other kind of text."""
    import logging

    if log_format == "text":
        fail(reasons)
    for reason in reasons.split("\n"):
        logging.getLogger("twinpath").error("%s", reason)
    raise typer.Exit(BAD_INPUT)


def reload(as_json: AsJson = False, url: Url = None, token_file: TokenFile = None) -> None:
    """Have the controller read its configuration again."""
    answer = Client(url, token_file, as_json).post("reload", {})
    if as_json:
        print_json(answer)
        return
    say("Reloaded." if answer["changes"] else "Reloaded; nothing has changed.")
    for line in answer["changes"]:
        say(f"  {line}")
    if answer["needs_restart"]:
        warn(f"a restart is needed to change {', '.join(answer['needs_restart'])}")


def check_config(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The YAML configuration.")],
    as_json: AsJson = False,
) -> None:
    """Check a configuration file. Shows how `run` would read it here."""
    from ryu_app.config import ConfigError, load_config
    from ryu_app.config.addresses import format_address
    from ryu_app.config.summary import summarise

    try:
        config = load_config(file, {}, os.environ)
    except ConfigError as error:
        if as_json:
            print_json({"valid": False, "errors": str(error).split("\n")})
        fail(str(error))
    for note in config.notes:
        warn(note)
    if as_json:
        print_json({"valid": True, **summarise(config)})
        return
    settings = config.settings
    described = counted(len(settings.switches), "switch"), counted(len(settings.links), "link")
    say(f"{file} is valid")
    rows = [
        ("policy", settings.policy),
        ("survive", counted(settings.survive, "failure")),
        ("OpenFlow", format_address(config.listen) + (" with TLS" if config.tls else "")),
        ("HTTP", format_address(config.http) + (" with a token" if config.token else "")),
        ("state", ", ".join(config.etcd.urls) if config.etcd else config.state_dir),
        ("describes", " and ".join(described)),
    ]
    print_table((), rows)
