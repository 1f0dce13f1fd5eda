"""A second Open vSwitch in a network namespace of its own, which stands for another machine."""

from contextlib import ExitStack, contextmanager

from mininet_scenarios.equipment import within
from mininet_scenarios.ovs import Datapath
from mininet_scenarios.programs import Daemon, run
from mininet_scenarios.waiting import wait_for

_HERE, _THERE = "192.0.2.1", "192.0.2.2"


@contextmanager
def other_machine(lab, switches):
    """Moves switches there, before they first connect. The controller must listen on 0.0.0.0."""
    node = lab.mininet.addHost("machine")
    folder = lab.folder / "machine"
    folder.mkdir()
    there = [*within(node), "env", f"OVS_RUNDIR={folder}"]
    run("ip", "link", "add", "mgmt", "up", "type", "veth", "peer", "mgmt", "netns", node.pid)
    run("ip", "address", "add", f"{_HERE}/30", "dev", "mgmt")
    run(*there, "ip", "address", "add", f"{_THERE}/30", "dev", "mgmt")
    run(*there, "ip", "link", "set", "mgmt", "up")
    run(*there, "tee", "/proc/sys/net/ipv6/conf/default/disable_ipv6", stdin="1")
    run("ovsdb-tool", "create", folder / "conf.db")
    in_kernel = lab.datapath is Datapath.KERNEL
    with ExitStack() as stack:
        server = ["ovsdb-server", folder / "conf.db", f"--remote=punix:{folder}/db.sock"]
        stack.callback(Daemon([*there, *server], lab.folder / "machine-ovsdb.log").kill)
        wait_for((folder / "db.sock").exists, "ovsdb-server to listen")
        run(*there, "ovs-vsctl", "--retry", "--no-wait", "init")
        vswitchd = [
            "nice",
            "-n",
            "-15",
            "ovs-vswitchd",
            *([] if in_kernel else ["--disable-system"]),
        ]
        stack.callback(Daemon([*there, *vswitchd], lab.folder / "machine-vswitchd.log").kill)
        for switch in switches:
            run("ovs-vsctl", "del-br", switch.bridge)
            words = f"add-br {switch.bridge} -- set Bridge {switch.bridge} fail_mode=secure"
            words += f" datapath_type={'system' if in_kernel else 'netdev'} protocols=OpenFlow13"
            words += f" other_config:datapath-id={switch.id} other_config:disable-in-band=true"
            words += f" -- set-controller {switch.bridge} tcp:{_HERE}:{lab.controller.port}"
            for number, interface in switch.node.intfs.items():
                if number:
                    run("ip", "link", "set", interface, "netns", node.pid, "up")
                    words += f" -- add-port {switch.bridge} {interface}"
                    words += f" -- set Interface {interface} ofport_request={number}"
            run(*there, "ovs-vsctl", *words.split())
        yield
