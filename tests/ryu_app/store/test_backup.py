"""Backups and moves, through the `twinpath state` commands."""

import json
import os
from contextlib import closing
from dataclasses import replace
from ipaddress import ip_network
from pathlib import Path

import pytest

from ryu_app.cli import state
from ryu_app.domain.intents import DeclaredFlow, Drain, HostEnd, SwitchEnd, Traffic
from ryu_app.domain.settings import LinkSelector
from ryu_app.store import StoreUnavailable
from ryu_app.store.backup import read_backup, read_store, replace_store, write_backup
from ryu_app.store.etcd import read_prefix
from ryu_app.store.records import Contents, encode
from ryu_app.store.sqlite import SqliteStore
from tests.commands import invoke
from tests.ryu_app.store.samples import EVERYTHING, fill, flow
from tests.ryu_app.web import site

FORMAT_1 = Path(__file__).with_name("format-1") / "backup.json"


@pytest.fixture(autouse=True)
def _own_environment(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("TWINPATH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("TWINPATH_STATE_DIR", str(tmp_path / "state"))


@pytest.fixture
def folder(tmp_path):
    with closing(SqliteStore(tmp_path / "state")) as store:
        fill(store)
    return tmp_path / "state"


@pytest.fixture
def in_etcd(tmp_path, options):
    """The flags that choose the test's prefix."""
    path = tmp_path / "twinpath.yaml"
    path.write_text(json.dumps({"etcd": {"urls": options.urls, "prefix": options.prefix}}))
    return "--config", path


@pytest.fixture(params=["sqlite", "etcd"])
def target(request, tmp_path):
    """A place that is not yet in use, and the flags that choose it."""
    if request.param == "sqlite":
        return tmp_path / "target", ("--state-dir", tmp_path / "target")
    return request.getfixturevalue("options"), request.getfixturevalue("in_etcd")


def run(*words):
    result = invoke(state.app, *words)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def refusal(*words):
    result = invoke(state.app, *words)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr


def many(count):
    return Contents(dict(encode(flow(str(n))) for n in range(count)), bytes(32))


def test_a_backup_of_format_1_restores_and_backs_up_unchanged(target, tmp_path):
    _, flags = target
    assert "3 declared flows, 2 drains" in run("restore", FORMAT_1, *flags)
    run("backup", tmp_path / "again.json", *flags)
    assert (tmp_path / "again.json").read_text() == FORMAT_1.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_backup_that_other_tools_have_saved_again_reads_the_same(tmp_path, encoding):
    backup = json.loads(FORMAT_1.read_text(), parse_int=float)
    backup["records"].reverse()
    text = json.dumps(backup, indent="\t", sort_keys=True, ensure_ascii=False)
    (tmp_path / "saved.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_backup(tmp_path / "saved.json") == read_backup(FORMAT_1)


def test_a_backup_cannot_replace_the_store_itself(folder):
    before = read_store(folder)
    assert "in the state folder" in refusal("backup", folder / "state.db", "--force")
    assert read_store(folder) == before


def test_a_backup_is_private_and_can_be_taken_while_the_controller_runs(folder, tmp_path):
    file = tmp_path / "backup.json"
    with closing(SqliteStore(folder)) as store:
        summary = json.loads(run("backup", file, "--json"))
        assert read_backup(file).lldp_key == store.lldp_key()
    assert summary == {
        "from": str(folder),
        "to": str(file),
        "flows": 3,
        "drains": 2,
        "circuits": 0,
        "segments": 0,
    }
    assert file.stat().st_mode & 0o777 == 0o600


def test_a_backup_replaces_a_file_only_by_force(folder, tmp_path):
    file = tmp_path / "backup.json"
    file.write_text("precious")
    assert "--force" in refusal("backup", file)
    assert file.read_text() == "precious"
    run("backup", file, "--force")
    assert read_backup(file) == read_store(folder)
    assert "not a plain file" in refusal("backup", tmp_path, "--force")
    assert "No such file" in refusal("backup", tmp_path / "absent" / "backup.json")


def test_a_place_that_was_never_used_gives_no_empty_backup(target, tmp_path):
    message = refusal("backup", tmp_path / "backup.json", *target[1])
    assert "not a state folder" in message or "no twinpath state" in message
    assert not (tmp_path / "backup.json").exists()


def test_a_restore_replaces_records_only_by_force_and_then_wholly(target):
    place, flags = target
    replace_store(place, many(300), overwrite=False)
    assert "--force" in refusal("restore", FORMAT_1, *flags)
    assert read_store(place) == many(300)
    run("restore", FORMAT_1, "--force", *flags)
    assert read_store(place) == read_backup(FORMAT_1)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda text: text[:-20], ": line "),
        (lambda text: "[]", "no format number"),
        (lambda text: text.replace('state": 1', 'state": true'), "no format number"),
        (lambda text: text.replace('state": 1', 'state": 99'), "newer twinpath"),
        (lambda text: text.replace('"exact"', '"exakt"'), "record 5: 'flow.mode'"),
        (lambda text: text.replace(": 5060", ": 65536"), "record 4: 'flow.dst_port'"),
        (lambda text: text.replace("4294967040", "-1"), "record 1: 'drain.target.1.port'"),
        (lambda text: text.replace('"web"', '""'), "record 5: '' is not 1 to 64"),
        (lambda text: text.replace('"web"', '"plain"'), "record 5 repeats flows/plain"),
        (lambda text: text.replace('"src_port"', '"dst_port"'), "'dst_port' is given twice"),
        (lambda text: text.replace('"records"', '"flows"'), "'records' must be a list"),
        (lambda text: text.replace('key": "', 'key": "00'), "64 hexadecimal digits"),
    ],
)
def test_a_bad_backup_is_refused_before_anything_changes(folder, tmp_path, harm, words):
    before = read_store(folder)
    (tmp_path / "bad.json").write_text(harm(FORMAT_1.read_text()))
    assert words in refusal("restore", tmp_path / "bad.json", "--force")
    assert read_store(folder) == before


def between(name, src=1, dst=2, **match):
    return DeclaredFlow(name, Traffic(SwitchEnd(src), SwitchEnd(dst), **match))


def apart(count):
    return [between(f"f{n}", protocol=17, dst_port=n, src_port=n) for n in range(count)]


def holding(intents):
    return Contents(dict(map(encode, intents)), bytes(32))


REFUSED_BY_THE_API = {
    "both flow 'a' and flow 'b' at priority 100": [between("a"), between("b", 2, 1, protocol=6)],
    "flow 'loop': src and dst are the same": [between("loop", 1, 1)],
    "flow 'all': 01:00:5e:00:00:01 is a group address": [
        DeclaredFlow("all", Traffic(SwitchEnd(1), HostEnd(0x01_00_5E_00_00_01)))
    ],
    "flow 'ping': no packet would match": [
        between("ping", src_prefix=ip_network("2001:db8::/32"), protocol=1)
    ],
    "flow 'zone': fe80::%eth0/64 names an interface": [
        between("zone", dst_prefix=ip_network("fe80::%eth0/64"))
    ],
    "flow 'steep': alpha is above 1000": [flow("steep", alpha=1001.0)],
    "1001 declared flows, and the limit is 1000": apart(1001),
    "251 drains, and the limit is 250": [Drain(SwitchEnd(n)) for n in range(251)],
    "drain 0000000000000001-0000000000000001: both ends": [Drain(LinkSelector(1, 1))],
    "drain 0000000000000001-0000000000000002: ports are": [Drain(LinkSelector(1, 2, 0))],
    "drain 0000000000000001: its reason is longer": [Drain(SwitchEnd(1), "x" * 501)],
    "drain 0000000000000002: its reason holds a control": [Drain(SwitchEnd(2), "\x1b[2J")],
}


@pytest.mark.parametrize("words", REFUSED_BY_THE_API)
def test_what_the_api_would_refuse_is_not_restored(folder, tmp_path, words):
    before = read_store(folder)
    write_backup(tmp_path / "edited.json", holding(REFUSED_BY_THE_API[words]), overwrite=False)
    assert words in refusal("restore", tmp_path / "edited.json", "--force")
    assert read_store(folder) == before


def test_what_the_api_would_refuse_is_not_moved_and_each_record_is_named(
    tmp_path, in_etcd, gateway
):
    intents = [between("a"), between("b"), between("loop", 3, 3), between("two words", 4, 5)]
    replace_store(tmp_path / "state", holding(intents), overwrite=False)
    message = refusal("move", *in_etcd)
    assert all(f"flow {intent.name!r}" in message for intent in intents)
    assert read_prefix(gateway) is None


def test_a_store_at_both_limits_is_restored(tmp_path):
    flows = [replace(each, priority=n % 10) for n, each in enumerate(apart(1000))]
    contents = holding(flows + [Drain(SwitchEnd(n)) for n in range(250)])
    write_backup(tmp_path / "full.json", contents, overwrite=False)
    run("restore", tmp_path / "full.json")
    assert read_store(tmp_path / "state") == contents


def test_the_furthest_that_the_api_accepts_is_restored(tmp_path):
    flows = [
        site.flow("there", both_ways=False, alpha=1000),
        site.flow("back", "Cel", "Ada", both_ways=False, alpha=0),
        site.flow("x" * 64, priority=0, protocol="icmp", dst_prefix="0.0.0.0/0"),
        site.flow("any-version", priority=1, protocol="icmpv6"),
        {**site.flow("host", priority=2), "src": {"host": "fe:ff:ff:ff:ff:ff"}},
    ]
    drain = {"link": ["Ada:1", "Cel:4294967040"], "reason": "ł" * 500, "force": True}
    running = site.Site(tmp_path / "state")
    with closing(running.store):
        http = running.app().test_client()
        assert [http.post("/api/v1/flows", json=each).status_code for each in flows] == [201] * 5
        assert http.post("/api/v1/drains", json=drain).status_code == 201
    run("backup", tmp_path / "backup.json")
    run("restore", tmp_path / "backup.json", "--state-dir", tmp_path / "other")
    assert read_store(tmp_path / "other") == read_store(tmp_path / "state")


def test_force_does_not_overwrite_a_damaged_folder_or_a_newer_prefix(folder, gateway, in_etcd):
    (folder / "state.db").write_text("junk")
    assert "damaged" in refusal("restore", FORMAT_1, "--force")
    assert (folder / "state.db").read_text() == "junk"
    gateway.commit([], [gateway.put("format", b"99")])
    assert "newer" in refusal("restore", FORMAT_1, "--force", *in_etcd)
    assert gateway.read("format").value("format") == b"99"


def test_a_store_in_use_is_neither_replaced_nor_moved(folder, in_etcd, candidate):
    with closing(SqliteStore(folder)):
        assert "another controller" in refusal("restore", FORMAT_1, "--force")
        assert "another controller" in refusal("move", *in_etcd)
    candidate().leading()
    assert "stop every controller" in refusal("restore", FORMAT_1, "--force", *in_etcd)
    assert "stop every controller" in refusal("move", *in_etcd)


def test_a_moved_state_is_what_the_first_leader_finds(folder, in_etcd, candidate):
    before = read_store(folder)
    run("move", *in_etcd)
    store = candidate().leading().store
    assert (store.load(), store.lldp_key()) == (EVERYTHING, before.lldp_key)
    assert read_store(folder) == before


def test_a_move_needs_both_ends(in_etcd, tmp_path):
    assert "--etcd URL" in refusal("move")
    assert "not a state folder" in refusal("move", *in_etcd)
    assert not (tmp_path / "state").exists()


def test_bad_flags_are_explained(tmp_path):
    file = tmp_path / "backup.json"
    assert "not both" in refusal("backup", file, "--state-dir", tmp_path, "--etcd", "http://[::1]")
    assert "URL" in refusal("backup", file, "--etcd", "nonsense")


def test_nobody_leads_on_half_a_restore(options, gateway, relay, candidate):
    allowed = [True, True]
    relay.fate = lambda writes: "pass" if not writes or (allowed and allowed.pop()) else "deny"
    cut_short = replace(options, urls=(relay.url,), lease_seconds=2)
    with pytest.raises(StoreUnavailable):
        replace_store(cut_short, many(200), overwrite=False)
    with pytest.raises(StoreUnavailable, match="run it again"):
        read_prefix(gateway)
    waiting = candidate()
    waiting.until(lambda now: waiting.history, "its first look")
    assert not waiting.standing.leading
    replace_store(options, many(200), overwrite=False)
    assert len(waiting.leading().store.load().flows) == 200
