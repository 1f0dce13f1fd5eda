"""The web layer on the real core, model switches and a real store, all in this process.

Ada - Bor - Cel - Eck     The ring's upper side costs 1 + 2 and its lower side 3 + 4.
  \\--- Dun ---/           Each switch has one host, on port 1.
"""

from contextlib import nullcontext
from dataclasses import replace

import networkx as nx
from prometheus_client.parser import text_string_to_metric_families

from ryu_app.domain.ids import PortId, parse_mac
from ryu_app.domain.settings import SwitchSettings, Timers
from ryu_app.domain.snapshot import HostView
from ryu_app.domain.warnings import Warning
from ryu_app.store.sqlite import SqliteStore
from ryu_app.web import Metrics, create_app
from ryu_app.web.backend import Reloaded
from tests.ryu_app.bench import Bench

NAMES = ("Ada", "Bor", "Cel", "Dun", "Eck")
ADA, BOR, CEL, DUN, ECK = (f"{dpid:016x}" for dpid in range(1, 6))
TOKEN = "0123456789abcdef"

# Three ways from Ada to Eck: the primary by Bor, the secondary by Cel, and one by Dun.
THREE_WAYS = [(0, 1, 1), (1, 4, 1), (0, 2, 2), (2, 4, 2), (0, 3, 3), (3, 4, 3)]


def mac(host):
    return f"02:00:00:00:00:{host:02x}"


def flow(name="voice", src="Ada", dst="Cel", **more):
    return {"name": name, "src": {"switch": src}, "dst": {"switch": dst}, **more}


def host(number, switch, *addresses, vlan=None, port=1):
    address = next(iter(addresses), None)
    return HostView(parse_mac(mac(number)), PortId(switch, port), address, addresses, vlan)


def warning(kind, switch, port=None, *others, text="look here"):
    return Warning(kind, switch, port, text, tuple(PortId(*other) for other in others))


def series(text, name):
    """The values of one metric, by their label values."""
    families = text_string_to_metric_families(text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return {tuple(v for _, v in sorted(each.labels.items())): each.value for each in samples}


class Site:
    """A `Backend`. Ada's host has talked to those of Cel and Eck."""

    def __init__(self, folder):
        graph = nx.empty_graph(5)
        graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 2), (0, 3, 3), (3, 2, 4), (2, 4, 5)])
        switches = {dpid: SwitchSettings(name) for dpid, name in enumerate(NAMES, 1)}
        timers = Timers(takeover=0.5, linger=0.1, hold_down=0.2)
        self.bench = Bench(graph, switches=switches, timers=timers)
        self.bench.warm_up([(1, 3), (1, 5)])
        self.bench.settle()
        self.store = SqliteStore(folder)
        self.standing = ("single", None)
        self.frozen = False  # whether time stands still after a write
        self.staged = {}  # fields of the snapshot that a test sets by hand

    def app(self, token=None, route_series=1000):
        self.metrics = Metrics(self, route_series)
        return create_app(self, self.metrics, token=token)

    def rebuild(self, weighted_links, capacity=None, **settings):
        """Replace the network with another of the same switches, where Ada has talked to Eck."""
        graph = nx.empty_graph(5)
        graph.add_weighted_edges_from(weighted_links)
        nx.set_edge_attributes(graph, capacity, "capacity")
        known = self.bench.settings
        self.bench = Bench(graph, switches=known.switches, timers=known.timers, **settings)
        self.bench.warm_up([(1, 5)])
        self.bench.settle()

    def rebuild_with_capacities(self):
        """`THREE_WAYS` at 100 Mbit/s a link, with a port 7 on Ada and on Eck for circuits."""
        self.rebuild(THREE_WAYS, capacity=100)
        for dpid in (1, 5):
            self.bench.add_port(dpid, 7)
        self.bench.settle()

    def stand_by(self, leader):
        self.standing = ("standby", leader)
        self.bench.controller.follow(None)

    def cut(self, one, other):
        self.bench.cut(self.bench.link(one, other))
        self.bench.settle()

    def stage_survival(self, **by_far_end):
        """Fix what the routes from Ada survive, as in `Cel=2`."""
        routes = self.bench.snapshot().routes
        self.staged["routes"] = tuple(
            view._replace(survives=by_far_end[NAMES[view.key.dst - 1]]) for view in routes
        )

    def snapshot(self, only=None):
        return replace(self.bench.controller.snapshot(self.bench.now, only), **self.staged)

    def is_ready(self):
        return self.bench.controller.is_ready()

    def is_store_reachable(self):
        return True

    def role(self):
        return self.standing

    def apply(self, intents):
        self.bench.intend(**vars(intents))
        if not self.frozen:
            self.bench.run(1)

    def note(self, level, kind, text):
        self.bench.controller.journal.note(self.bench.now, level, kind, text)

    def writing(self):
        return nullcontext()

    def ledgers(self):
        return self.bench.controller.ledgers()

    def histories(self):
        return self.bench.controller.histories()

    def reload(self):
        return Reloaded([], [])

    def fabric(self):
        return self.bench.controller.fabric()

    def breathe(self):
        pass
