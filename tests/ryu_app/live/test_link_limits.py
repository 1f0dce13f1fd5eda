"""Links that are full, too narrow, or say nothing of their speed and carrier."""

import pytest

from mininet_scenarios.capacity import Iperf, add_patch_link, queue_drops, set_mtu, shape, unshape
from mininet_scenarios.frames import ethernet
from mininet_scenarios.lab import Lab
from mininet_scenarios.traffic import both_ways, unreachable
from tests.parts import require, wait_for
from tests.ryu_app.live.watching import (
    QUICK,
    eventually,
    flush,
    let_probes_pass,
    link_state,
    ports_named,
    reload,
    the_warning,
    three_ways,
    transit,
    warnings,
)

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def network():
    with Lab(three_ways(), config={"timers": QUICK}) as lab:
        yield lab


@pytest.fixture(scope="module")
def patch(network):
    link = add_patch_link(network, network.switch("middle"), network.switch("far"), port=20)
    network.settle()
    return link


def ends_of(link):
    return {port.id for port in link.ports}


def describe(lab, link, **details):
    entry = {"between": [link.a.id, link.b.id], **details}
    others = [e for e in lab.controller.config["links"] if e["between"] != entry["between"]]
    reload(lab, links=[*others, entry])


def test_an_overloaded_link_is_up_until_it_stops_delivering(lab, ends, since):
    require("iperf3")
    link = lab.link("a", "near")
    shape(link, mbits=2, queue=30)
    try:
        with Iperf(*ends, seconds=120, udp_mbits=30):
            wait_for(lambda: queue_drops(link), "the queue to overflow")
            let_probes_pass(lab.link("far", "z"), 25)
            assert since.events("link_down") == []
            assert transit(lab.route(*ends).primary) == ["near"]
            link.silence(lab.switch("a"))
            eventually(lambda: link_state(lab, link), "down")
    finally:
        unshape(link)
    assert not unreachable(both_ways([ends]))


def test_a_link_too_narrow_for_a_labelled_full_size_frame_is_named(lab, ends):
    (src, dst), link = ends, lab.link("near", "z")
    eventually(lambda: transit(lab.route(*ends).primary), ["near"])

    def carries_full_size():
        with dst.capture() as capture:
            src.send(ethernet(dst.mac, src.mac, b"full size".ljust(1500)))
            flush(src, dst)
        return bool(capture.arrivals(b"full size"))

    def problems():
        routes = lab.controller.api("routes")["routes"]
        crossing = [each for each in routes if link.id in each["primary"]["links"]]
        return {bool(each["problem"]) for each in crossing}

    eventually(problems, {False})  # a link that was overloaded may pass for narrow a little longer
    assert carries_full_size()
    set_mtu(link, 1496)  # short by no more than the label
    assert not carries_full_size()
    eventually(problems, {True})
    assert ports_named(the_warning(lab, "link_mtu")) == ends_of(link)
    assert (link_state(lab, link), transit(lab.route(*ends).primary)) == ("up", ["near"])
    set_mtu(link, 1500)
    eventually(lambda: (warnings(lab, "link_mtu"), problems()), ([], {False}))
    assert carries_full_size()


def test_a_link_with_no_carrier_to_lose_is_named_until_it_is_said_to_have_bfd(lab, patch):
    assert not unreachable(both_ways([(lab.host("middle"), lab.host("far"))]))
    warning = the_warning(lab, "link_without_carrier")
    assert ports_named(warning) == ends_of(patch)
    assert "bfd" in warning["text"].lower()
    describe(lab, patch, bfd=True)
    eventually(lambda: warnings(lab, "link_without_carrier"), [])


@pytest.mark.parametrize("remedy", [{"capacity": 25_000}, {"cost": 4}], ids=["capacity", "cost"])
def test_a_link_of_unknown_speed_is_named_where_speed_sets_the_cost(lab, patch, remedy):
    describe(lab, patch)
    reload(lab, link_cost="hops")
    eventually(lambda: warnings(lab, "link_speed"), [])
    reload(lab, link_cost="inverse-bandwidth", reference_mbps=100_000)
    warning = the_warning(lab, "link_speed")
    assert ports_named(warning) == ends_of(patch)
    assert "capacity" in warning["text"]
    describe(lab, patch, **remedy)
    eventually(lambda: warnings(lab, "link_speed"), [])
    costs = {each["id"]: each["cost"] for each in lab.controller.api("topology")["links"]}
    assert costs[patch.id] == 4
