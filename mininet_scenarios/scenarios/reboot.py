"""A transit switch that loses power, and comes back with carrier but with empty tables."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mininet_scenarios.equipment import Port, Switch, connect, disconnect
from mininet_scenarios.errors import SetupError
from mininet_scenarios.lab import Lab
from mininet_scenarios.outages import distant_pair
from mininet_scenarios.scenario import Run, scenario
from mininet_scenarios.topologies import BACKBONE
from mininet_scenarios.traffic import Pair, Stream, both_ways
from mininet_scenarios.waiting import wait_for

_BFD_INTERVAL = 200  # milliseconds; a busy machine must not end a session
_WATCHED_PACKETS = 600  # three seconds, in which a neighbour's session could have come up too


@scenario(BACKBONE)
def reboot(run: Run) -> None:
    """Reboot a transit switch. BFD keeps traffic off it until a controller has given it rules."""
    with run.lab() as lab:
        lab.enable_bfd(_BFD_INTERVAL)
        pair = distant_pair(lab)
        lab.warm_up([pair])
        transit = lab.route(*pair).primary.switches[1:-1]
        if not transit:
            raise SetupError("this network has no primary that passes through a switch")
        switch = transit[len(transit) // 2]
        others = [each for each in lab.switches if each is not switch]
        for order, first, then in (("first", [switch], others), ("last", others, [switch])):
            lab.controller.stop()
            disconnect(lab.switches)
            _power_off(switch, pair)
            with _streams(pair) as streams:
                switch.restore(empty=True, connect=False)
                _watch(switch, streams)
                is_out = not any(port.live for port in _ports(switch, far=True))
            run.check(f"{switch} stays out of service while it is empty", is_out)
            run.expect_intact(f"a reboot with no controller, to connect {order}", *streams)
            with _returning(run, lab, pair, switch, f"its return, connecting {order}") as watch:
                lab.controller.start()
                connect(first)
                wait_for(lab.controller.ready, "the controller to learn the first switches")
                watch()
                connect(then)
        _power_off(switch, pair)
        lab.settle()
        with _returning(run, lab, pair, switch, "a reboot with the controller running") as watch:
            switch.restore(empty=True, connect=False)
            watch()
            switch.connect()


def _ports(switch: Switch, *, far: bool) -> list[Port]:
    """Its own ends of its links, or those of its neighbours."""
    return [end for link in switch.links for end in link.ports if (end.switch is switch) != far]


def _power_off(switch: Switch, pair: Pair) -> None:
    with _streams(pair):
        switch.fail()
        ports = [end for link in switch.links for end in link.ports]
        wait_for(lambda: not any(port.bfd_up for port in ports), "its BFD sessions to end")


@contextmanager
def _streams(pair: Pair) -> Iterator[list[Stream]]:
    """Both ways, and flowing before the block begins."""
    with ExitStack() as stack:
        streams = [stack.enter_context(Stream(*way)) for way in both_ways([pair])]
        for stream in streams:
            stream.wait(1)
        yield streams


def _watch(switch: Switch, streams: list[Stream]) -> None:
    """Wait until the empty switch's own sessions are up, and then for more packets to be sent."""
    wait_for(lambda: all(port.bfd_up for port in _ports(switch, far=False)), "its BFD to come up")
    goal = streams[0].sent + _WATCHED_PACKETS
    wait_for(lambda: streams[0].sent > goal, "packets to be sent")


@contextmanager
def _returning(
    run: Run, lab: Lab, pair: Pair, switch: Switch, event: str
) -> Iterator[Callable[[], None]]:
    """Expect the switch to carry the primary again after the block, with nothing lost."""
    with _streams(pair) as streams:
        yield lambda: _watch(switch, streams)
        start = time.monotonic()
        wait_for(lambda: all(link.live for link in switch.links), f"{switch} to be let in")
        seconds = round(time.monotonic() - start, 1)
        lab.tables_at_rest()
    run.expect_intact(event, *streams)
    run.figures[event]["seconds until live"] = seconds
    is_used = any(link in switch.links for link in lab.links_taken(*pair))
    run.check(f"traffic passes through {switch} again after {event}", is_used)
