import pytest

from ryu_app.domain.ids import PortId
from ryu_app.engine.rollout.labels import Labels, OutOfLabels

PORTS = [PortId(1, 1), PortId(2, 1)]


@pytest.fixture
def labels():
    """Label 2 has been released at time 11, just before a period ends."""
    labels = Labels()
    labels.tick(0)
    labels.release(PORTS, labels.take_lowest(PORTS, 10))
    return labels


def test_a_released_label_rests_on_its_ports_until_a_switch_has_forgotten_it(labels):
    assert labels.in_use(PORTS[0]) == 0
    assert labels.take_lowest([PortId(3, 1)], 10) == 2
    labels.tick(12)
    labels.tick(23)
    assert labels.take_lowest(PORTS[1:], 10) == 3
    labels.tick(24)
    assert labels.take_lowest(PORTS, 10) == 2


def test_a_resting_label_is_taken_before_a_route_is_refused(labels):
    assert [labels.take_lowest(PORTS, 3) for _ in range(2)] == [3, 2]
    with pytest.raises(OutOfLabels):
        labels.take_lowest(PORTS, 3)


def test_the_labels_that_a_takeover_sweeps_rest_too():
    labels = Labels()
    labels.inherit(PORTS[0], 2)
    labels.forget_inherited()
    assert labels.take_lowest(PORTS, 10) == 3


def test_with_tenants_a_port_avoids_what_its_peer_may_send_or_if_it_has_none_what_any_may():
    near, far, other, loose = (PortId(dpid, 1) for dpid in range(1, 5))
    labels = Labels({near: far}.get)
    labels.isolates = True
    labels.inherit_sent([far], [2, 3])
    labels.inherit_sent([other], [4, 5])
    assert [labels.take_lowest([near], 6) for _ in range(3)] == [6, 4, 5]
    assert labels.take_lowest([loose], 6) == 6
    for port in (near, loose):
        with pytest.raises(OutOfLabels):
            labels.take_lowest([port], 6)
