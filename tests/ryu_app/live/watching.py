"""What a live test can see: the switches' tables, and the controller's log, events and counts."""

import os
import re
import socket
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

import networkx as nx

from mininet_scenarios.frames import BROADCAST, Capture, ethernet
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import Stream, both_ways
from ryu_app.engine.compile.pipeline import BYPASS, REPAIR
from ryu_app.openflow.rules import COOKIE
from tests.parts import wait_for

OURS = f"cookie={COOKIE:#x}"
QUICK = {"probe_interval": 0.2, "hold_down": 0.1, "hold_down_max": 0.1, "audit_interval": 0.5}


def three_ways():
    """From `a` to `z` by `near`, `middle` or `far`, in rising order of cost."""
    graph = nx.Graph()
    for cost, name in enumerate(["near", "middle", "far"], 1):
        nx.add_path(graph, ["a", name, "z"], cost=cost)
    return graph


def transit(path):
    return [switch.name for switch in path.switches[1:-1]]


def rules(switch, *match):
    return {line.strip() for line in switch.ofctl("dump-flows", "--no-stats", *match).splitlines()}


def tables(switch):
    """Its rules, groups and meters, with no counters."""
    groups = re.findall(r"group_id=.*", switch.ofctl("dump-groups"))
    meters = re.findall(r"meter=.*\n.*", switch.ofctl("dump-meters"))
    return rules(switch) | {*groups, *meters}


def leftovers(lab):
    """Label rules of no reported route or present tree, and groups and meters with no rule.

    A repair or bypass counts if nothing sets its label, unless it waits for a flow or a group.
    """
    routes = lab.controller.api("routes")["routes"]
    labels = {label for route in routes for label in route["labels"]}
    found, held = [], {switch: tables(switch) for switch in lab.switches}
    set_anywhere = re.findall(r"set_field:(\d+)", "\n".join(set().union(*held.values())))
    reached = {int(value) & 0xFFF for value in set_anywhere}
    are_all_used = all(route["flows"] > 1 for route in routes) and not warnings(
        lab, "no_failover", "repair_limit"
    )
    for switch, entries in held.items():
        text = "\n".join(entries)
        # The flood rule sets the tree's label, together with the bit that means "tagged".
        tree = re.findall(r"dl_dst=01:00:00:00:00:00/.*set_field:(\d+)", text)
        live = labels | {int(value) & 0xFFF for value in tree}
        for entry in entries:
            label = re.search(r"table=3, priority=(\d+),.*dl_vlan=(\d+)", entry)
            owned = re.match(r"(group|meter)(?:_id)?=(\d+)", entry)
            unused = owned and not re.search(rf"{owned[1]}:{owned[2]}\b", text)
            if label and int(label[1]) in (REPAIR.priority, BYPASS.priority):
                unused = are_all_used and int(label[2]) not in reached
            elif label:
                unused = int(label[2]) not in live
            if unused:
                found.append((switch, entry))
    return found


def eventually(observe, expected):
    """Like `wait_for`, but a failure shows the difference."""
    deadline = time.monotonic() + 60
    while (found := observe()) != expected and time.monotonic() < deadline:
        time.sleep(0.02)
    assert found == expected


def rest(lab):
    lab.settle()
    eventually(lambda: leftovers(lab), [])


def link_state(lab, link):
    states = {each["id"]: each["state"] for each in lab.controller.api("topology")["links"]}
    return states.get(link.id)


def is_connected(lab, switch_id):
    switches = lab.controller.api("topology")["switches"]
    return any(each["connected"] for each in switches if each["id"] == switch_id)


def port_state(lab, port):
    switches = lab.controller.api("topology")["switches"]
    states = {f"{s['id']}:{p['number']}": p["state"] for s in switches for p in s["ports"]}
    return states.get(port.id)


def wait_until_served(lab, *ports):
    eventually(lambda: [port_state(lab, port) for port in ports], ["edge"] * len(ports))
    lab.settle()


def port_name(port):
    """As status and the log write it."""
    return f"{port.switch.name}:{port.number}"


def listings(lab, mac):
    """The API's entries for one MAC."""
    return [host for host in lab.controller.api("hosts")["hosts"] if host["mac"] == mac]


def place(entry):
    """Of a host or a warning in the API, in the form of `Port.id`."""
    return f"{entry['switch']}:{entry['port']}"


def warnings(lab, *kinds):
    """Those of these kinds, or all."""
    found = lab.controller.api("status")["warnings"]
    return [each for each in found if not kinds or each["kind"] in kinds]


def the_warning(lab, kind):
    """Wait for a warning of this kind, which must be the only one."""
    [warning] = wait_for(lambda: warnings(lab, kind), f"a {kind} warning")
    return warning


def ports_named(warning):
    return {place(each) for each in (warning, *warning["others"])}


def is_loop_probe(frame):
    """LLDP, but to an address that bridges forward."""
    return frame[12:14] == b"\x88\xcc" and not frame.startswith(bytes.fromhex("0180c20000"))


def let_probes_pass(link, rounds, unless=lambda: False):
    """Wait by the controller's own clock: for so many probes to cross a link."""
    with Capture(socket.socket(socket.AF_PACKET, socket.SOCK_RAW), link.a.interface) as capture:
        wait_for(lambda: unless() or len(capture.arrivals(b"dpid:")) >= rounds, "probes")


class Since:
    """What the controller has had to say since this was made."""

    def __init__(self, controller):
        self._controller = controller
        self._log_size = len(controller.log)
        self._serial = max((each["serial"] for each in self._events()), default=0)
        self._counts = self._read_counts()

    @property
    def log(self):
        return self._controller.log[self._log_size :]

    def events(self, *kinds):
        return [e for e in self._events() if e["serial"] > self._serial and e["kind"] in kinds]

    def count(self, name, label=None):
        return self._read_counts()[name, label] - self._counts[name, label]

    def _events(self):
        return sorted(self._controller.api("events")["events"], key=lambda each: each["serial"])

    def _read_counts(self):
        text = self._controller.request("GET", "/metrics")[1]
        found = re.findall(r'^twinpath_(\w+)_total(?:\{\w+="(\w+)"\})? (\S+)$', text, re.MULTILINE)
        return {(name, label or None): float(value) for name, label, value in found}


def reload(lab, **settings):
    since = Since(lab.controller)
    lab.controller.reload(**settings)
    assert wait_for(lambda: since.events("reload"), "the reload")[0]["level"] == "info"


@contextmanager
def undisturbed(*pairs):
    """Check that traffic both ways loses and doubles nothing, from before to after the block."""
    with ExitStack() as stack:
        streams = [stack.enter_context(Stream(*way, rate=100)) for way in both_ways(pairs)]
        streams[-1].wait(3)
        yield streams[0]
        streams[0].wait(10)
    assert [(each.lost, each.doubled) for each in streams] == [(0, 0)] * len(streams)


def marked(dst, src, **header):
    """A frame, and the bytes by which to find it in a capture."""
    mark = os.urandom(8)
    return ethernet(dst, src, mark.ljust(46, b"\0"), **header), mark


def copies_of_a_broadcast(src, bystander, **header):
    """How often one broadcast arrives. The count stops soon after 100, as a storm never would."""
    frame, mark = marked(BROADCAST, src.mac, **header)
    with bystander.capture() as capture:
        src.send(frame)
        wait_for(lambda: capture.arrivals(mark), "the broadcast")
        let_probes_pass(
            bystander.switch.links[0], 4, unless=lambda: len(capture.arrivals(mark)) >= 100
        )
    return len(capture.arrivals(mark))


def send_at(rate, host, frames):
    """At most `rate` a second. It never catches up, since a long burst would overflow a queue."""
    burst = max(1, rate // 100)
    with host.open(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        for start in range(0, len(frames), burst):
            due = time.monotonic() + burst / rate
            for frame in frames[start : start + burst]:
                raw.sendto(frame, (host.interface, 0))
            time.sleep(max(0, due - time.monotonic()))


def flush(src, dst, to=None, **header):
    """Repeat a frame until it arrives, so that earlier ones on its way have arrived or are lost."""
    frame, mark = marked(to or dst.mac, src.mac, **header)
    with dst.capture() as capture:
        wait_for(lambda: src.send(frame) or capture.arrivals(mark), f"a frame to reach {dst}")


def tally(capture, marks):
    """How many of the frames with these marks came how often: {1: 19, 0: 1} is one lost of 20."""
    seen = Counter(each.frame[-46:-38] for each in capture.arrivals())
    return dict(Counter(seen[mark] for mark in marks))


def wait_for_all(capture, marks):
    """The tally, once every frame has arrived or has had ample time to."""
    deadline = time.monotonic() + 10
    while 0 in (found := tally(capture, marks)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return found


def series(count, dst, src, **header):
    """So many frames, and their marks."""
    return tuple(zip(*(marked(dst, src, **header) for _ in range(count))))


@contextmanager
def spare_bridge(dpid, target, protocols="OpenFlow13"):
    """One more real switch, with no ports, that the lab knows nothing about."""
    settings = f"datapath_type=netdev fail_mode=secure protocols={protocols}"
    settings += f" other-config:datapath-id={dpid:016x} other-config:disable-in-band=true"
    words = f"add-br spare -- set Bridge spare {settings} -- set-controller spare {target}"
    run("ovs-vsctl", *words.split())
    try:
        yield lambda: run("ovs-ofctl", "-O", protocols, "dump-flows", "--no-stats", "spare")
    finally:
        run("ovs-vsctl", "del-br", "spare")
