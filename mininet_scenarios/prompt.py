"""The Mininet prompt on a running lab, which also takes the names that the controller uses."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from functools import partial

from mininet_scenarios import display
from mininet_scenarios.equipment import Switch
from mininet_scenarios.errors import LabError
from mininet_scenarios.iperf import iperf
from mininet_scenarios.lab import Lab

_WORD = re.compile(r""""[^"]*"|'[^']*'|\S+""")
_HINTS = """\
The controller's configuration is {config}, and its log is {log}.
They last as long as the lab, and only `sh` commands see them; --logs DIR keeps copies.
Try:  {a} ping -c 3 {b}
      link {one} {other} down
      sh twinpath routes
      py lab.controller.stop()
Leave with exit or Ctrl-D."""


def prompt(lab: Lab) -> None:
    from mininet.cli import CLI
    from mininet.log import setLogLevel

    class Prompt(CLI):  # type: ignore[misc]
        def getLocals(self) -> dict[str, object]:
            return {**super().getLocals(), "lab": lab}

        def onecmd(self, line: str) -> object:
            try:
                return super().onecmd(translate(lab, line, lambda word: f"do_{word}" in dir(self)))
            except LabError as error:
                display.complain(str(error))
                return None

        def do_link(self, line: str) -> None:
            """Cut or repair the links between two nodes.
            Usage: link node1 node2 [up/down]"""
            if not _set_links(lab, line.split()):
                super().do_link(line)

    # So that `sh twinpath ...` is found, and finds this lab's controller.
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    os.environ["TWINPATH_URL"] = lab.controller.url
    lab.mininet.iperf = partial(iperf, lab)
    _introduce(lab)
    setLogLevel("output")
    Prompt(lab.mininet)


def _introduce(lab: Lab) -> None:
    rows = [(each.name, each.bridge, " ".join(map(str, each.hosts))) for each in lab.switches]
    display.table(["Switch", "In Mininet", "Hosts"], rows)
    one, other = [end.switch for end in lab.links[0].ports] if lab.links else lab.switches[:2]
    hosts = [host.name for host in lab.hosts] or ["h1"]
    files = {"config": lab.controller.config_file, "log": lab.controller.log_file}
    display.say(
        _HINTS.format(a=hosts[0], b=hosts[-1], one=_typed(one), other=_typed(other), **files)
    )


def _typed(switch: Switch) -> str:
    return switch.name if switch.name.isalnum() else switch.bridge


def translate(lab: Lab, line: str, is_command: Callable[[str], bool]) -> str:
    """`line` in Mininet's names. Where a host is wanted, a switch stands for its first host."""
    switches = {each.bridge: each for each in lab.switches}
    switches.update((each.name.casefold(), each) for each in lab.switches)

    def rename(text: str, to_host: bool) -> str:
        def one(word: re.Match[str]) -> str:
            switch = switches.get(word[0].strip("\"'").casefold())
            if not switch or word[0] in (host.name for host in lab.hosts):
                return word[0]
            return switch.hosts[0].name if to_host and switch.hosts else switch.bridge

        return _WORD.sub(one, text)

    if not (found := _WORD.search(line)):
        return line
    first, rest = found[0], line[found.end() :]
    if first in ("link", "switch"):
        return first + rename(rest, False)
    if first in ("iperf", "iperfudp"):
        return first + rename(rest, True)
    if first == "noecho":
        return f"noecho {translate(lab, rest, is_command)}"
    # After a switch's name in Mininet, a command runs beside Open vSwitch, as in any Mininet.
    if is_command(first) or first in (each.bridge for each in lab.switches):
        return line
    return rename(line, True) if rename(first, True) in lab.mininet else line


def _set_links(lab: Lab, words: list[str]) -> bool:
    """Whether `words` named links between switches. The lab must know their state to settle."""
    ends = set(words[:2])
    links = [link for link in lab.links if {end.switch.bridge for end in link.ports} == ends]
    if words[2:] not in (["up"], ["down"]):
        return False
    for link in links:
        if words[2] == "up":
            link.repair()
        else:
            link.cut()
    return bool(links)
