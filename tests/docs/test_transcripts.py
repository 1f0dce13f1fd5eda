"""What the manual tells a reader to type is accepted, and prints what the manual shows."""

import re
import shlex

import pytest
from typer.main import get_command

from mininet_scenarios.cli import app as lab_app
from ryu_app.cli.main import app
from tests.docs.pages import BLOCK, PAGES, VERSION, blocks, read
from tests.docs.transcripts import WITH_TRANSCRIPTS, Reader, replayed

PROGRAMS = {"twinpath": app, "twinpath-lab": lab_app}


def without_labels(text):
    """A trace's labels depend on the order in which routes were made, as the manual says."""
    return re.sub(r"\blabel \d+( becomes \d+)?", "label N", text)


def command_lines(page):
    """The words of each of our commands in the page's `sh` blocks, up to any redirection."""
    text = "".join(blocks(page, "sh")).replace("\\\n", "")
    found = re.findall(r"(?m)^(?:sudo )?(?:\S*/)?(twinpath(?:-lab)? .*?)(?: [>|&] .*)?$", text)
    return [shlex.split(line, comments=True) for line in found]


@pytest.mark.parametrize("page", WITH_TRANSCRIPTS)
def test_each_transcript_is_what_its_commands_print(page):
    assert without_labels(replayed(page)) == without_labels(read(page))


def test_no_transcript_is_in_another_kind_of_block():
    others = [
        (page, body)
        for page in PAGES
        for kind, body in BLOCK.findall(read(page))
        if (kind == "console") != bool(re.search(r"(?m)^\$ ", body))
    ]
    assert others == []


@pytest.mark.parametrize("page", [page for page in PAGES if command_lines(page)])
def test_each_command_that_is_shown_without_output_is_accepted(page):
    with Reader() as reader:
        for program, *words in command_lines(page):
            if words[0] in ("route", "plan"):
                result = reader.twinpath(words)
                assert result.exit_code == 0, result.output
                continue
            command = get_command(PROGRAMS[program])
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            assert command.make_context(program, words).args == []


def test_the_changelog_begins_with_this_version():
    assert re.search(r"(?m)^## (.*)", read("CHANGELOG.md"))[1] == VERSION.partition(".dev")[0]
