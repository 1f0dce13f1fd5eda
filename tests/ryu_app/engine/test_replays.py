"""Orders of faults that once broke an invariant, and that random runs meet too seldom for CI."""

import pytest

from tests.ryu_app.engine.test_service_faults import InSegment
from tests.ryu_app.engine.test_state_machine import Faults


def run(*steps, machine=Faults):
    faults = machine()
    faults.start("exact")
    for step, *arguments in steps:
        step(faults, *arguments)
        faults.status_is_never_better_than_the_truth()
    faults.teardown()


def test_floods_leave_an_inherited_bypass_though_a_switch_may_be_missing():
    run(
        (Faults.controller_restarts, (1,)),
        (Faults.time_passes, 4, True),
        (Faults.link_fails, 2, (0,), True),
        (Faults.link_fails, 0, (0, 1), False),
        machine=InSegment,
    )


def test_floods_settle_on_a_tree_that_some_never_left_for_its_stand_in():
    run(
        (Faults.link_fails, 4, (1,), True),
        (Faults.operator_drains, 7),
        (Faults.controller_restarts, (2,)),
        (Faults.host_moves, 4, 2),
        (Faults.link_fails, 0, (1,), True),
    )


def test_a_drain_is_not_clear_while_an_inherited_tree_floods_into_it():
    run(
        (Faults.switch_goes_off_control, 1),
        (Faults.operator_drains, -2),
        (Faults.time_passes, 4, True),
        (Faults.controller_restarts, (2,)),
        (Faults.time_passes, 4, True),
    )


def test_a_new_tree_waits_for_the_link_that_a_bypass_is_using_to_be_probed():
    run(
        (Faults.switch_goes_off_control, 4),
        (Faults.switch_goes_off_control, 5),
        (Faults.link_fails, 3, (0,), True),
        (Faults.switch_connects, 3, True),
        (Faults.link_fails, 5, (0, 1), True),
        (Faults.time_passes, 4, True),
    )


def test_a_flow_withdrawn_during_a_takeover_hands_its_traffic_over():
    run(
        (Faults.operator_declares, 2, 1),
        (Faults.time_passes, 4, True),
        (Faults.host_sends, 2, 1),
        (Faults.controller_restarts, (1, 4)),
        (Faults.operator_declares, 5, 1),
    )


def test_the_tree_keeps_a_link_that_floods_again_before_probes_have_crossed_it():
    run(
        (Faults.link_fails, 4, (0,), False),
        (Faults.link_fails, 1, (0, 1), True),
        (Faults.link_fails, 0, (0, 1), False),
        (Faults.switch_reboots, 3, False, False),
        (Faults.switch_goes_off_control, 1),
        (Faults.time_passes, 12, True),
    )


def test_a_drain_is_not_clear_while_its_link_has_been_probed_one_way():
    run(
        (Faults.switch_reboots, 3, False, False),
        (Faults.controller_restarts, (3,)),
        (Faults.time_passes, 0.1, True),
        (Faults.operator_drains, 3),
        (Faults.switch_connects, 3, False),
        (Faults.time_passes, 0.1, True),
    )


def test_flooding_does_not_replace_an_inherited_route_to_a_missing_switch():
    run(
        (Faults.switch_goes_off_control, 4),
        (Faults.host_moves, 4, 2),
        (Faults.link_goes_silent, 3, (1,)),
        (Faults.time_passes, 3, True),
        (Faults.controller_restarts, (3, 5)),
        (Faults.time_passes, 4, True),
    )


def test_an_inherited_tree_can_be_adopted_twice():
    run(
        (Faults.port_is_removed, 6, 0),
        (Faults.time_passes, 0.2, True),
        (Faults.controller_restarts, (3, 5)),
        (Faults.time_passes, 4, True),
        (Faults.port_is_removed, 0, 1),
        (Faults.switch_connects, 2, False),
        (Faults.switch_connects, 4, False),
        (Faults.time_passes, 4, True),
        (Faults.switch_connects, 3, True),
        (Faults.time_passes, 4, True),
    )


def test_an_inherited_flow_is_taken_over_though_its_host_visited_its_switch():
    run(
        (Faults.controller_restarts, (3, 5)),
        (Faults.link_goes_silent, 0, (1,)),
        (Faults.host_moves, 4, 3),
        (Faults.host_moves, 5, 1),
        (Faults.host_moves, 2, 3),
        (Faults.host_moves, 5, 5),
    )


def test_the_drain_of_an_empty_switch_is_not_clear_before_its_ports_are_probed():
    run(
        (Faults.switch_reboots, 4, True, False),
        (Faults.controller_restarts, ()),
        (Faults.operator_drains, -4),
        (Faults.some_messages_pass, 1),
    )


def test_a_host_that_is_in_one_place_again_is_admitted_throughout():
    run(
        (Faults.controller_restarts, (1, 4)),
        (Faults.switch_reboots, 1, False, True),
        (Faults.switch_reboots, 5, False, False),
        (Faults.table_fills, 2, 1),
        (Faults.switch_reboots, 4, True, False),
        (Faults.time_passes, 4, True),
        (Faults.table_fills, 4, 1),
        (Faults.host_moves, 5, 4),
        (Faults.controller_restarts, (3, 5)),
        (Faults.host_moves, 4, 5),
    )


def test_a_lost_echo_does_not_condemn_the_direction_that_works():
    run(
        (Faults.switch_goes_off_control, 5),
        (Faults.operator_drains, 6),
        (Faults.link_goes_silent, 7, (0,)),
        (Faults.time_passes, 4, True),
    )


def test_a_drain_is_not_clear_while_one_of_its_ports_passes_for_a_host_s():
    run(
        (Faults.link_goes_silent, 2, (0,)),
        (Faults.switch_reboots, 4, False, False),
        (Faults.switch_reboots, 1, True, False),
        (Faults.controller_restarts, ()),
        (Faults.operator_drains, 2),
        (Faults.table_fills, 1, 1),
        (Faults.time_passes, 0.3, True),
    )


def test_a_bypass_takes_no_label_that_inherited_rules_still_send():
    run(
        (Faults.switch_reboots, 2, False, False),
        (Faults.link_fails, 6, (0, 1), False),
        (Faults.switch_goes_off_control, 3),
        (Faults.time_passes, 3, True),
        (Faults.controller_restarts, (4,)),
        (Faults.link_fails, 4, (0,), False),
    )


def test_floods_stay_on_a_bypass_while_probes_decide_whether_the_tree_can_be_replaced():
    run(
        (Faults.switch_goes_off_control, 1),
        (Faults.link_fails, 4, (0, 1), True),
        (Faults.switch_reboots, 2, True, False),
        (Faults.link_fails, 6, (0, 1), False),
    )


def test_a_route_is_unverified_while_inherited_flows_between_its_ends_wait():
    run(
        (Faults.host_moves, 5, 2),
        (Faults.time_passes, 4, True),
        (Faults.switch_reboots, 2, False, True),
        (Faults.link_goes_silent, 6, (1,)),
        (Faults.host_moves, 1, 4),
        (Faults.controller_restarts, (2, 3)),
    )


@pytest.mark.parametrize("machine", [Faults, InSegment])
def test_floods_leave_an_inherited_bypass_before_the_tree_is_mended(machine):
    run(
        (Faults.controller_restarts, (1,)),
        (Faults.time_passes, 12, False),
        (Faults.port_is_removed, 0, 0),
        machine=machine,
    )


def test_a_route_claims_no_repairs_while_an_old_declared_flow_may_take_its_traffic():
    run(
        (Faults.switch_goes_off_control, 5),
        (Faults.operator_declares, 4, 3),
        (Faults.host_moves, 2, 3),
        (Faults.controller_restarts, (1, 4)),
        (Faults.operator_declares, 3, 4),
    )


def test_a_link_does_not_pass_for_a_host_port_while_its_switch_has_no_rule_for_probes():
    run(
        (Faults.controller_restarts, (2, 3)),
        (Faults.switch_reboots, 2, False, True),
        (Faults.table_fills, 2, 1),
        (Faults.time_passes, 12, True),
        (Faults.table_fills, 2, None),
        (Faults.time_passes, 0.1, True),
        (Faults.someone_deletes, 3, 56, False),
        (Faults.time_passes, 0.1, True),
    )


def test_a_drain_cuts_no_switch_off_while_probes_may_yet_find_a_way_round():
    run(
        (Faults.switch_goes_off_control, 3),
        (Faults.port_is_removed, 0, 0),
        (Faults.some_messages_pass, 2),
        (Faults.switch_reboots, 3, True, False),
        (Faults.port_is_removed, 4, 1),
        (Faults.controller_restarts, (2, 3)),
        (Faults.time_passes, 12, True),
        (Faults.operator_drains, 2),
    )


def test_floods_stay_on_their_inherited_tree_where_two_lead_to_a_missing_switch():
    run(
        (Faults.switch_reboots, 3, False, False),
        (Faults.switch_reboots, 2, True, False),
        (Faults.controller_restarts, (5,)),
        (Faults.switch_goes_off_control, 1),
        (Faults.switch_reboots, 5, True, False),
        (Faults.time_passes, 3, True),
        (Faults.switch_reboots, 2, True, True),
        (Faults.controller_restarts, (3,)),
        (Faults.time_passes, 3, False),
    )


def test_frames_from_before_a_link_went_silent_do_not_make_it_pass_for_busy():
    run(
        (Faults.link_goes_silent, 2, (0, 1)),
        (Faults.time_passes, 4, True),
        (Faults.time_passes, 0.1, True),
        *[(Faults.time_passes, 0.2, True)] * 3,
        (Faults.link_goes_silent, 0, (0, 1)),
    )
