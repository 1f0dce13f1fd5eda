"""The memory benchmark, on a small network. It raises on any wrong answer."""

from benchmarks.controller import churn


def test_memory_is_read_before_the_first_cut_and_after_each_share_of_the_changes():
    first, half, last = churn.readings("sndlib/polska", changes=40, shares=2)
    assert first.changes == 0
    assert half.changes >= 20
    assert last.changes >= 40
    assert first.hosts_seen < half.hosts_seen < last.hosts_seen
    assert all(each.rules > 0 and each.mib > 10 for each in (first, half, last))
