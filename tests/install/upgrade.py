"""An upgrade under traffic on Open vSwitch, from an installed release to this checkout.

    python -m tests.install.upgrade OLD_PYTHON FINDINGS.json

It runs inside the lab's namespaces and only records. `test_upgrade.py` judges, from outside,
because pip needs the network and the lab has none.
"""

import json
import os
import re
import sys
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path

import networkx as nx

from mininet_scenarios.flooding import plain_broadcast
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import Stream, both_ways
from mininet_scenarios.waiting import wait_for

RATE = 50
VOICE_PORT = 5060
LONGEST_BROADCAST = 600 * RATE
# With -v, Python logs the file of every module that it loads.
RUN = ("-v", "-m", "ryu_app", "run", "--config", "{config}")


def topology():
    """No two paths or trees cost the same, so that no tie is broken differently on a takeover."""
    graph = nx.Graph()
    for power, ends in enumerate(["ac", "ab", "bc", "cd", "de", "ea", "bd"]):
        graph.add_edge(*ends, cost=128 + 2**power)
    return graph


def declare(lab):
    controller, b, d = lab.controller, lab.host("b"), lab.host("d")
    voice = {"src": {"switch": "a"}, "dst": {"switch": "d"}, "alpha": 2}
    web = {"src": {"host": b.mac}, "dst": {"host": d.mac}, "both_ways": False, "priority": 7}
    for flow in (
        {"name": "voice", **voice, "protocol": "udp", "dst_port": VOICE_PORT},
        {"name": "web", **web, "protocol": "tcp", "dst_prefix": "10.0.0.0/8", "disjoint": "edge"},
    ):
        controller.api("flows", "POST", flow)
    controller.api("drains", "POST", {"link": ["a", "c"], "reason": "new optics in Łódź"})
    wait_for(lambda: controller.api("drains")["drains"][0]["clear"], "the drain to clear")


def intents(lab):
    """The flows and drains as the API gives them, less the routes, which have labels."""
    flows = [{**flow, "route": None} for flow in lab.controller.api("flows")["flows"]]
    return flows + lab.controller.api("drains")["drains"]


def backup(lab, python, name):
    file = lab.folder / name
    run(*python, "-m", "ryu_app", "state", "backup", file, "--config", lab.controller.config_file)
    return json.loads(file.read_text())


def entries(switch):
    """Every rule, group and meter, less the numbers that a controller is free to choose.

    Labels are blanked, and a group or meter is spelt out wherever its id stood. Nothing here
    knows what a rule is for, so a kind that a later release adds is compared like the rest.
    """
    rules = switch.ofctl("dump-flows", "--no-stats").splitlines()
    meters = " ".join(switch.ofctl("dump-meters").split())
    bodies = {
        "group": dict(re.findall(r"group_id=(\d+),(.*)", switch.ofctl("dump-groups"))),
        "meter": dict(re.findall(r"meter=(\d+) (.*?)(?= meter=|$)", meters)),
    }

    def plain(text):
        text = re.sub(r"(dl_vlan=)\d+|\d+(->vlan_vid)", r"\1LABEL\2", text.strip())
        return re.sub(r"(group|meter):(\d+)", lambda id: spelt(id[1], bodies[id[1]][id[2]]), text)

    def spelt(kind, body):
        return f"{kind}({plain(body)})"

    listed = [spelt(kind, body) for kind, each in bodies.items() for body in each.values()]
    return [f"{switch}: {entry}" for entry in (*map(plain, rules), *listed)]


def entries_at_rest(lab):
    lab.tables_at_rest()
    return sorted(entry for switch in lab.switches for entry in entries(switch))


@contextmanager
def broadcasting(lab, src, tallies):
    """Numbered broadcasts for the length of the block, counted at every other host."""
    token, stop, frames = os.urandom(8), threading.Event(), []

    def pump():
        while not stop.wait(1 / RATE) and len(frames) < LONGEST_BROADCAST:
            frames.append(plain_broadcast(src.mac, token + b"%08d" % len(frames)))
            src.send(frames[-1])

    with ExitStack() as stack:
        captures = {host: stack.enter_context(host.capture()) for host in lab.hosts}
        others = [host for host in lab.hosts if host is not src]
        (thread := threading.Thread(target=pump, daemon=True)).start()
        wait_for(lambda: frames, "the first broadcast")
        yield
        stop.set()
        thread.join()
        last = os.urandom(8)

        def overtaken():
            src.send(plain_broadcast(src.mac, last))
            return all(captures[host].arrivals(last) for host in others)

        wait_for(overtaken, "a later broadcast to reach every host")
    for host, capture in captures.items():
        copies = Counter(each.frame[: len(frames[0])] for each in capture.arrivals(token))
        wanted = Counter(frames if host in others else ())
        lost, doubled = sum((wanted - copies).values()), sum((copies - wanted).values())
        tallies[f"broadcast {src} > {host}"] = [len(frames), lost, doubled]


@contextmanager
def traffic(lab, tallies):
    """Between all hosts, on the declared flow, and to everyone. Tallies: sent, lost, doubled."""
    streams = {f"unicast {a} > {b}": Stream(a, b, rate=RATE) for a, b in both_ways(lab.pairs())}
    streams["declared flow"] = Stream(lab.host("a"), lab.host("d"), rate=RATE, port=VOICE_PORT)
    with ExitStack() as stack:
        for stream in streams.values():
            stack.enter_context(stream)
        for name in "ad":
            stack.enter_context(broadcasting(lab, lab.host(name), tallies))
        streams["declared flow"].wait(10)
        yield
        streams["declared flow"].wait(10)
    tallies.update({name: [s.sent, s.lost, s.doubled] for name, s in streams.items()})


def observe(old_python):
    # -I keeps this checkout out of the old release's reach, be it by PYTHONPATH or by folder.
    old, new = (old_python, "-I"), (sys.executable,)
    found = {"traffic": {}}
    with Lab(topology(), command=(*old, *RUN)) as lab:
        controller = lab.controller
        lab.warm_up(lab.pairs())
        declare(lab)
        found["old entries"] = entries_at_rest(lab)
        found["old intents"], found["old backup"] = intents(lab), backup(lab, old, "old.json")
        check = ("-m", "ryu_app", "check-config", controller.config_file, "--json")
        found["checked"] = json.loads(run(*new, *check))

        with traffic(lab, found["traffic"]):
            controller.stop()
            found["old log"] = controller.log
            controller.command = (*new, *RUN)
            controller.start()
            found["upgraded entries"] = entries_at_rest(lab)
        found["new intents"], found["new backup"] = intents(lab), backup(lab, new, "new.json")

        controller.stop()
        found["new log"] = controller.log[len(found["old log"]) :]
        for switch in lab.switches:
            for command in ("del-flows", "del-groups", "del-meters"):
                switch.ofctl(command)
        found["emptied entries"] = [each for switch in lab.switches for each in entries(switch)]
        controller.start()
        lab.settle()
        lab.warm_up(lab.pairs())
        found["fresh entries"] = entries_at_rest(lab)
    return found


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(observe(sys.argv[1])))
