import threading
from dataclasses import replace

import pytest

from mininet_scenarios.etcd_cluster import EtcdCluster
from ryu_app.domain.intents import Intents
from ryu_app.store import NotLeader, StoreUnavailable
from ryu_app.store.etcd import EtcdStore, read_prefix
from ryu_app.store.gateway import Gateway
from ryu_app.store.options import EtcdOptions
from tests.parts import wait_for
from tests.ryu_app.store.samples import EVERYTHING, PLAIN, SWITCH_DRAIN, fill, flow


@pytest.fixture
def relayed(options, gateway, relay):
    """A leader's store behind the relay, with no election to settle it."""
    gateway.commit([], [gateway.put("leader", b"me"), gateway.put("format", b"1")])
    etcd = Gateway(EtcdOptions((relay.url,), options.prefix, lease_seconds=2))
    yield EtcdStore(etcd, b"me")
    etcd.close()


def stored(gateway):
    return EtcdStore(gateway, None).load()


def test_a_standby_reads_but_cannot_write(etcd, candidate):
    fill(candidate().leading().store)
    store = candidate(name="b").standing_by().store
    revision = etcd.revision()
    for write, what in (
        (store.put_flow, flow("new")),
        (store.delete_flow, PLAIN.name),
        (store.put_drain, SWITCH_DRAIN),
        (store.delete_drain, SWITCH_DRAIN),
    ):
        with pytest.raises(NotLeader):
            write(what)
    assert store.load() == EVERYTHING
    assert etcd.revision() == revision


def test_a_leader_deposed_in_the_middle_of_a_write_changes_nothing(gateway, relay, relayed):
    def depose(writes):
        if writes:
            gateway.commit([], [gateway.put("leader", b"another")])
        return "pass"

    relay.fate = depose
    with pytest.raises(NotLeader):
        relayed.put_flow(PLAIN)
    assert stored(gateway) == Intents()


def test_a_write_whose_reply_is_lost_once_succeeds(gateway, relay, relayed):
    fates = ["lose-reply"]
    relay.fate = lambda writes: fates.pop() if writes and fates else "pass"
    relayed.put_flow(PLAIN)
    relayed.settle()
    assert not fates
    assert stored(gateway).flows == (PLAIN,)


def test_a_delayed_write_cannot_undo_a_later_one(gateway, relay, relayed):
    relay.fate = lambda writes: "delay" if writes and not relay.delayed else "pass"
    relayed.put_flow(PLAIN)
    relayed.delete_flow(PLAIN.name)
    assert relay.deliver_delayed() == [False]
    assert stored(gateway) == Intents()


def test_a_write_that_landed_but_was_reported_as_failed_is_undone(gateway, relay, candidate):
    store = candidate(urls=(relay.url,), lease_seconds=2).leading().store
    store.put_flow(flow("a", priority=1))
    fates = ["lose-reply"]
    relay.fate = lambda writes: (fates.pop() if fates else "deny") if writes else "pass"
    with pytest.raises(StoreUnavailable):
        store.put_flow(flow("a", priority=2))
    assert stored(gateway).flows == (flow("a", priority=2),)
    assert store.load().flows == (flow("a", priority=1),)
    relay.mend()
    wait_for(lambda: stored(gateway).flows == (flow("a", priority=1),), "the undoing")


def test_concurrent_writes_all_land(candidate):
    store = candidate().leading().store
    writers = [threading.Thread(target=store.put_flow, args=[flow(str(n))]) for n in range(20)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert len(store.load().flows) == 20


def test_prefixes_keep_networks_apart(options, candidate):
    first = candidate().leading().store
    fill(first)
    for suffix in ("/inner", "0"):
        other = candidate(prefix=options.prefix + suffix).leading().store
        assert other.load() == Intents()
        assert other.lldp_key() != first.lldp_key()
        other.put_flow(flow("other"))
    assert first.load() == EVERYTHING


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("format", b"99", "format 99, from a newer twinpath"),
        ("format", b"one", "damaged: it has no format"),
        ("format", None, "damaged: it has records but no format"),
        ("records/flows/web", b"\xff{", "damaged: record 'flows/web'"),
        ("lldp-key", b"short", "damaged: its LLDP key"),
        ("leader", b"[]", "damaged: its leader key"),
        ("generation-offset", b"many", "damaged: generation-offset"),
    ],
)
def test_a_damaged_or_newer_prefix_is_refused_untouched(
    etcd, gateway, candidate, key, value, words
):
    first = candidate().leading()
    fill(first.store)
    first.stop()
    gateway.commit([], [gateway.delete(key) if value is None else gateway.put(key, value)])
    revision = etcd.revision()
    second = candidate()
    assert words in str(wait_for(lambda: second.error, "the refusal"))
    assert etcd.revision() == revision


def test_a_full_etcd_refuses_writes_and_the_leader_stays(tmp_path, candidate):
    with EtcdCluster(tmp_path, size=1) as cluster:
        leader = candidate(urls=cluster.urls).leading()
        member = cluster.members[0].ask("maintenance/status", {})["header"]["member_id"]
        alarm = {"memberID": member, "alarm": "NOSPACE"}
        cluster.members[0].ask("maintenance/alarm", {"action": "ACTIVATE", **alarm})
        with pytest.raises(StoreUnavailable, match="space exceeded"):
            leader.store.put_flow(PLAIN)
        cluster.members[0].ask("maintenance/alarm", {"action": "DEACTIVATE", **alarm})
        leader.store.put_flow(flow("later"))
        assert leader.store.load().flows == (flow("later"),)
        assert len({replace(each, outage=None) for each in leader.history}) == 1
        leader.stop()


def test_an_unused_prefix_holds_nothing(gateway):
    assert read_prefix(gateway) is None
