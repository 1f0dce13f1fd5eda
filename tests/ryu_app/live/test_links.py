"""Links and switches that fail in silence, fail together, or flap."""

from datetime import datetime

import pytest

from benchmarks.dataplane.relay import RelayedLab
from mininet_scenarios.programs import run
from mininet_scenarios.traffic import Stream, both_ways, unreachable
from tests.parts import wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    link_state,
    reload,
    rest,
    three_ways,
    transit,
    undisturbed,
)

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with RelayedLab(three_ways(), config={"timers": QUICK}) as lab:
        yield lab


def paths(lab, ends):
    route = lab.route(*ends)
    return transit(route.primary), transit(route.secondary), route.protection


@pytest.mark.parametrize("sender", ["near", "z"])
def test_missed_probes_reroute_both_directions_when_one_is_lost(lab, ends, sender):
    link = lab.link("near", "z")
    with Stream(*(ends if sender == "near" else ends[::-1])) as stream:
        assert stream.loss_from(lambda: link.silence(lab.switch(sender))) > 0
    lab.settle()
    assert link.live
    assert paths(lab, ends) == (["middle"], ["far"], "protected")


def test_missed_probes_reroute_round_a_switch_that_answers_but_does_not_forward(lab, ends):
    for link in lab.switch("near").links:
        link.silence()
    assert not unreachable(both_ways([ends]))
    lab.settle()
    assert paths(lab, ends) == (["middle"], ["far"], "protected")


def test_status_is_no_better_than_the_truth_when_a_renewal_meets_a_second_failure(lab, ends):
    first, second = lab.link("near", "z"), lab.link("a", "middle")
    # A new pair needs rules on the far switch, which it cannot have for now.
    with lab.relays[lab.switch("far")].held():
        first.cut()
        eventually(lambda: link_state(lab, first), "down")
        assert lab.route(*ends).protection == "unprotected"
        assert not unreachable(both_ways([ends]))
        second.cut()
        eventually(lambda: link_state(lab, second), "down")
        route = lab.route(*ends)  # on its repairs, which were there before
        assert (route.protection, route.survives) == ("unprotected", 0)
        assert not unreachable(both_ways([ends]))
    rest(lab)
    route = lab.route(*ends)
    assert (transit(route.primary), route.protection) == (["far"], "unprotected")
    assert not unreachable(both_ways([ends]))


def test_a_flapping_link_is_held_out_for_longer_and_causes_no_rule_changes(lab, ends, since):
    link = lab.link("near", "z")

    def flap():
        for change, states in ((link.repair, ("held", "up")), (link.cut, ("down",))):
            change()
            wait_for(lambda states=states: link_state(lab, link) in states, "the flap to show")

    reload(lab, timers={"hold_down": 0.5, "hold_down_max": 3})
    link.cut()
    for _ in range(4):
        flap()
    rest(lab)
    written = lab.writes
    with undisturbed(ends):
        for _ in range(15):
            flap()
        assert lab.writes == written
        link.repair()
        eventually(lambda: paths(lab, ends), (["near"], ["middle"], "protected"))
    held, up = (
        datetime.fromisoformat(since.events(kind)[-1]["time"].removesuffix("Z"))
        for kind in ("link_held", "link_up")
    )
    assert (up - held).total_seconds() > 2.9
    reload(lab, timers=QUICK)


@pytest.mark.parametrize("kind", ["peer", "reflected"])
def test_bfd_fails_over_on_loss_in_one_direction_with_no_controller(lab, ends, kind):
    link = lab.link("near", "z")
    if kind == "reflected":
        lab.controller.twinpath("bfd", "near", "z", "--interval", 200)
    else:
        for port in link.ports:
            values = ("bfd:enable=true", "bfd:min_tx=200", "bfd:min_rx=200")
            run("ovs-vsctl", "set", "Interface", port.interface, *values)
        wait_for(lambda: link.a.bfd_up and link.b.bfd_up, "BFD to come up")
    lab.settle()
    lab.controller.stop()
    for sender in ("near", "z"):
        wait_for(lambda: link.live, "BFD to come up")
        link.silence(lab.switch(sender))
        wait_for(lambda: not (link.a.live or link.b.live), "BFD to tell both ends")
        assert not unreachable(both_ways([ends]))
        link.repair()
    lab.controller.start()
