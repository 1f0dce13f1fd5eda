"""A rolling upgrade of two controllers on etcd, a first circuit, and the way back.

    python -m tests.install.rolling OLD_PYTHON FINDINGS.json

Like `upgrade.py`, it runs inside the lab's namespaces and only records.
"""

import json
import sys
from pathlib import Path

from mininet_scenarios.etcd_cluster import EtcdCluster
from mininet_scenarios.lab import Lab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import both_ways, unreachable
from mininet_scenarios.waiting import wait_for
from tests.install.upgrade import backup, declare, intents, topology, traffic

RUN = ("-m", "ryu_app", "run", "--config", "{config}")


def start(lab, controller, python, role):
    controller.command = (*python, *RUN)
    controller.start()
    await_role(lab, controller, role)


def await_role(lab, controller, role):
    wait_for(lambda: controller.api("status")["role"] == role, f"{controller.name} as {role}")
    lab.controller = controller if role == "leader" else lab.controller
    if lab.controller is not controller:
        count = len(lab.switches)
        wait_for(lambda: controller.metric("twinpath_connections") == count, "its switches")


def observe(old_python):
    old, new, found = (old_python, "-I"), (sys.executable,), {"traffic": {}}
    with (
        Lab(topology(), controllers=2, start=False) as lab,
        EtcdCluster(lab.folder / "etcd", size=1) as etcd,
    ):
        first, second = lab.controllers
        for each in lab.controllers:
            each.configure(etcd={"urls": list(etcd.urls), "name": each.name, "lease_seconds": 10})
        start(lab, first, old, "leader")
        lab.connect()
        start(lab, second, old, "standby")
        lab.settle()
        lab.warm_up(lab.pairs())
        declare(lab)
        lab.settle()
        found["old intents"] = intents(lab)

        with traffic(lab, found["traffic"]):
            second.stop()
            start(lab, second, new, "standby")
            first.stop()
            await_role(lab, second, "leader")
            lab.tables_at_rest()
        found["new intents"] = intents(lab)

        start(lab, first, old, "standby")  # the store is still one that it can read
        wire = [lab.add_host(lab.switch(name)) for name in "ad"]
        second.api("circuits", "POST", {"name": "wire", "ends": [each.port.id for each in wire]})
        found["old status"], found["old log"] = first.wait_for_exit(), first.log
        start(lab, first, new, "standby")
        second.stop()
        await_role(lab, first, "leader")
        wait_for(lambda: first.api("circuits/wire")["state"] == "installed", "the circuit")
        found["unreachable"] = len(unreachable(both_ways([wire])))

        first.api("circuits/wire", "DELETE")
        found["format of the backup"] = backup(lab, new, "back.json")["twinpath_state"]
        first.stop()
        restore = ("state", "restore", lab.folder / "back.json", "--config", first.config_file)
        run(*new, "-m", "ryu_app", *restore, "--force")
        earlier = len(first.log)
        start(lab, first, old, "leader")
        lab.settle()
        wait_for(
            lambda: all(flow["state"] == "installed" for flow in first.api("flows")["flows"]),
            "the flows",
        )
        wait_for(lambda: first.api("drains")["drains"][0]["clear"], "the drain to clear")
        found["intents after going back"] = intents(lab)
        found["unreachable after going back"] = len(unreachable(both_ways(lab.pairs())))
        found["log after going back"] = first.log[earlier:]
    return found


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(observe(sys.argv[1])))
