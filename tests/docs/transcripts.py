"""Replays the `console` blocks of a page, in order, as a reader would type them.

Commands that ask a controller get a model of `twinpath-lab shell --topology examples/alps.gml`
after `pingall`: the real engine, store and API, on simulated switches. Each page has a new one.

After a change of output, this writes what is printed now into the pages:

    python -m tests.docs.transcripts
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path

import networkx as nx
from werkzeug.serving import WSGIRequestHandler, make_server

from mininet_scenarios import topologies
from mininet_scenarios.shaping import DEFAULT_RATE
from ryu_app.cli.main import app
from ryu_app.domain.settings import SwitchSettings
from ryu_app.store.sqlite import SqliteStore
from ryu_app.web.views import version
from tests.commands import invoke
from tests.docs.pages import BLOCK, PAGES, ROOT, VERSION, blocks, read
from tests.ryu_app.bench import BROADCAST, Bench
from tests.ryu_app.web.site import Site

OFFLINE = ("route", "plan", "check-config", "example")
WITH_TRANSCRIPTS = [page for page in PAGES if blocks(page, "console")]


def announcement(bench, host):
    """A gratuitous ARP request, from which the controller learns the host's address."""
    mac, address = bench.hosts[host].mac.to_bytes(6, "big"), bytes([10, 0, 0, host])
    request = bytes.fromhex("0001 0800 06 04 0001") + mac + address + bytes(6) + address
    return bench.packet(host, BROADCAST, eth_type=0x0806, payload=request)


class Alps(Site):
    """Switches, ports, MACs and addresses are numbered as the lab numbers them."""

    def __init__(self, folder):
        named = topologies.load(str(ROOT / "examples/alps.gml"))
        graph = nx.convert_node_labels_to_integers(named)
        for *_, link in graph.edges(data=True):
            link.update(weight=link["cost"], capacity=DEFAULT_RATE)
        switches = {dpid: SwitchSettings(name) for dpid, name in enumerate(named, 1)}
        self.bench = bench = Bench(graph, switches=switches)
        for host in bench.hosts:
            bench.inject(bench.hosts[host].at, announcement(bench, host))
            bench.pump()
        bench.warm_up()
        bench.settle()
        self.store = SqliteStore(folder)
        self.standing, self.staged = ("single", None), {}

    def apply(self, intents):
        self.bench.intend(**vars(intents))
        self.bench.settle()


class Unlogged(WSGIRequestHandler):
    def log_request(self, *_):
        """It would go to standard error, and pass for the command's own output."""


class Reader(ExitStack):
    """A shell in a folder of its own, which has the examples."""

    def __enter__(self):
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        self.callback(os.chdir, Path.cwd())
        os.chdir(self.folder)
        self.variables = {name: None for name in os.environ if name.startswith("TWINPATH_")}
        return self

    def twinpath(self, words):
        if words[0] not in OFFLINE and not self.variables.get("TWINPATH_URL"):
            site = Alps(self.folder / "state")
            self.callback(site.store.close)
            server = make_server("127.0.0.1", 0, site.app(), request_handler=Unlogged)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            self.callback(server.shutdown)
            self.variables["TWINPATH_URL"] = f"127.0.0.1:{server.port}"
        return invoke(app, *words, env=self.variables)

    def type(self, line):
        """What the terminal shows. All but a leading `twinpath` command goes to a real shell."""
        if not line.startswith("twinpath "):
            return shell(line, "")
        command, _, rest = line.partition(" | ")
        result = self.twinpath(shlex.split(command, comments=True)[1:])
        # An editable installation keeps the version that it was made with.
        printed = result.stdout.replace(version(), VERSION)
        return (shell(rest, printed) if rest else printed) + result.stderr

    def replay(self, transcript):
        lines = re.findall(r"(?m)^\$ (.*)", transcript)
        return "".join(f"$ {line}\n{self.type(line)}" for line in lines)


def shell(line, given):
    pipes = {"input": given, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.run(line, shell=True, check=True, **pipes).stdout


def replayed(page):
    """The page, with each transcript as it comes out now."""
    with Reader() as reader:

        def block(found):
            return (
                f"```console\n{reader.replay(found[2])}```" if found[1] == "console" else found[0]
            )

        return BLOCK.sub(block, read(page))


if __name__ == "__main__":
    for each in WITH_TRANSCRIPTS:
        (ROOT / each).write_text(replayed(each), encoding="utf-8")
