"""The faults and invariants of `test_state_machine`, while labels run short and come back."""

from unittest.mock import patch

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import rule

from ryu_app.engine.rollout import merging
from ryu_app.engine.rollout.labels import OutOfLabels
from tests.ryu_app.engine.test_service_faults import InSegment
from tests.ryu_app.engine.test_state_machine import Faults


class _ShortOfLabels:
    """A real shortage would also refuse routes, and then nothing could be compared at rest."""

    def __init__(self):
        super().__init__()
        give_own_label = merging.Merging._unmerge

        def unless_short(*arguments):
            if self.is_short:
                raise OutOfLabels("none is free on all of its ports")
            give_own_label(*arguments)

        self.patches = [
            patch.object(merging.Merging, "_unmerge", unless_short),
            patch.multiple(merging, CROWDED=0, ROOMY=-1),
        ]
        self.is_short = True
        for each in self.patches:
            each.start()

    @rule(is_short=st.booleans())
    def labels_run_short(self, is_short):
        self.is_short = is_short
        merging.CROWDED, merging.ROOMY = (0, -1) if is_short else (1, 1)

    def teardown(self):
        try:
            super().teardown()
        finally:
            for each in self.patches:
                each.stop()


class Merged(_ShortOfLabels, Faults):
    pass


class MergedInSegment(_ShortOfLabels, InSegment):
    pass


TestMerged, TestMergedInSegment = Merged.TestCase, MergedInSegment.TestCase
TestMerged.settings = TestMergedInSegment.settings = settings(
    stateful_step_count=40, max_examples=settings().max_examples // 6
)
