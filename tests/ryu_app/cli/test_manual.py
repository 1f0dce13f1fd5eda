"""Holds the lists of commands, options, addresses and states in the manual to the code."""

import re
from typing import get_args

from typer.main import get_command

import topology
from ryu_app.cli.main import app
from ryu_app.config.load import OVERRIDES
from ryu_app.domain.snapshot import PortState
from ryu_app.domain.warnings import WarningKind
from tests.docs.pages import ROOT, read

INTERFACES, OPERATIONS = read("docs/interfaces.md"), read("docs/operations.md")


def listed(heading, page=INTERFACES):
    """The names in the first column of the tables under a heading."""
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    return set(re.findall("`(.+?)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", section))))


def commands(command, name):
    if not hasattr(command, "commands"):
        return {name: command}
    inner = (commands(each, f"{name} {word}") for word, each in command.commands.items())
    return {line: each for found in inner for line, each in found.items()}


def test_the_commands_listed_are_those_there_are():
    ours = {name for name in listed("Commands") if name.startswith("twinpath ")}
    assert ours == set(commands(get_command(app), "twinpath"))


def test_the_python_names_listed_are_those_exported():
    assert listed("Python") == set(topology.__all__)


def test_the_addresses_listed_are_those_served(site):
    served = {}
    for rule in site.app().url_map.iter_rules():
        methods = served.setdefault(re.sub("<(.*)>", r"{\1}", rule.rule), set())
        methods |= rule.methods - {"HEAD", "OPTIONS"}
    del served["/static/{path:filename}"]
    rows = re.findall(r"(?m)^\| `(/.*?)` \| (.*?) \|", read("docs/api.md"))
    assert {path: set(methods.split(", ")) for path, methods in rows} == served


def test_the_variables_listed_are_those_read():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("ryu_app/**/*.py"))
    named = set(re.findall(r"TWINPATH_[A-Z_]+", source))
    assert listed("Environment") == named | {f"TWINPATH_{key.upper()}" for key in OVERRIDES}


def test_the_options_explained_are_those_of_the_clients():
    clients = [
        options
        for command in commands(get_command(app), "twinpath").values()
        if "--url" in (options := {name for each in command.params for name in each.opts})
    ]
    there = {name for options in clients for name in options if name.startswith("--")}
    pages = "".join(read(f"docs/{name}.md") for name in ("operations", "flows", "circuits", "bfd"))
    assert (
        set(re.findall(r"--[a-z][a-z-]*", pages))
        - {"--topology", "--proactive", "--install-completion"}
        == there
    )


def test_every_kind_of_warning_has_a_meaning_and_a_remedy():
    section = OPERATIONS.split("## Warnings\n")[1].split("\n## ")[0]
    kinds = re.findall(r"(?m)^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", section)
    assert sorted(kinds) == sorted(get_args(WarningKind))


def test_the_port_states_explained_are_those_there_are():
    assert listed("Ports", read("docs/hosts.md")) == set(get_args(PortState))
