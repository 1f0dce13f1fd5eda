import re
from dataclasses import fields
from pathlib import Path

import pytest

from ryu_app.config import load_config
from ryu_app.config.schema import LimitsSection, TimersSection, all_keys
from ryu_app.config.summary import summarise
from ryu_app.domain.settings import Limits, LinkSelector, Policy, Settings, Timers

ROOT = Path(__file__).parents[3]
EXAMPLE = (ROOT / "deploy/twinpath.yaml").read_text(encoding="utf-8")
TOKEN = "0123456789abcdef"


def test_nothing_given_means_the_documented_defaults():
    config = load_config(None, {}, {"HOME": "/home/op"})
    assert config.settings == Settings()
    assert (config.listen, config.http) == (("127.0.0.1", 6653), ("127.0.0.1", 9653))
    assert config.state_dir == Path("/home/op/.local/state/twinpath")
    assert (config.tls, config.token, config.etcd) == (None, None, None)


def test_flags_beat_the_environment_which_beats_the_file(load):
    config = load(
        "alpha: 0.1\nmode: exact\ndisjoint: edge",
        {"alpha": 0, "mode": None},
        TWINPATH_ALPHA="0.2",
        TWINPATH_MODE="dag-exact",
        TWINPATH_DISJOINT="",
    )
    assert config.settings.policy == Policy(0, "dag-exact", "edge")


def test_what_to_survive_comes_from_file_variable_or_flag_and_needs_no_restart(load, mistake):
    modest = load("survive: 1\nlimits: {repair_rules: 0}")
    assert (modest.settings.survive, modest.settings.limits.repair_rules) == (1, 0)
    assert modest.needs_restart(load()) == []
    assert load("survive: 2", TWINPATH_SURVIVE="1").settings.survive == 1
    assert load("survive: 1", {"survive": "2"}, TWINPATH_SURVIVE="1").settings.survive == 2
    assert mistake("", {"survive": "3"}).startswith("--survive: ")


def test_the_environment_can_name_the_file(tmp_path):
    (tmp_path / "a.yaml").write_text("alpha: 2")
    config = load_config(None, {}, {"TWINPATH_CONFIG": str(tmp_path / "a.yaml")})
    assert config.settings.policy.alpha == 2


def test_a_bad_value_is_blamed_on_where_it_came_from(mistake):
    assert mistake("alpha: 1", {"alpha": "x"}).startswith("--alpha: ")
    assert mistake("mode: exact", TWINPATH_MODE="fast").startswith("TWINPATH_MODE: ")
    assert mistake("", {"etcd": ["etcd1"]}).startswith("--etcd: ")


def test_the_state_folder_follows_systemd_then_xdg(load):
    assert load(STATE_DIRECTORY="/a:/b", XDG_STATE_HOME="/x").state_dir == Path("/a")
    assert load(XDG_STATE_HOME="/x").state_dir == Path("/x/twinpath")


def test_paths_start_from_the_file_but_those_of_flags_from_the_working_folder(load, tmp_path):
    assert load("state_dir: s").state_dir == tmp_path / "s"
    assert load("state_dir: s", {"state_dir": "t"}).state_dir == Path.cwd() / "t"


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("0.0.0.0:6633", ("0.0.0.0", 6633)),
        ("'[::]:6633'", ("::", 6633)),
        ("6633", ("127.0.0.1", 6633)),
        ("localhost", ("localhost", 6653)),
    ],
)
def test_addresses_may_leave_out_the_host_or_the_port(load, text, address):
    assert load(f"listen: {text}").listen == address


@pytest.mark.parametrize("host", ["0.0.0.0", "'[::]'", "192.0.2.1", "controller.example"])
def test_http_beyond_loopback_needs_a_token(load, mistake, host):
    assert "needs a token" in mistake(f"http: {host}")
    assert load(f"http: {host}", TWINPATH_TOKEN=TOKEN).token == TOKEN


def test_the_token_is_read_from_its_file_and_never_shown(load, tmp_path):
    (tmp_path / "token").write_bytes(f"{TOKEN}\r\n".encode("utf-16"))
    config = load("token_file: token")
    assert config.token == TOKEN
    assert TOKEN not in repr(config)
    assert load("token_file: token", TWINPATH_TOKEN="x" * 16).token == "x" * 16
    assert load("", {"token_file": tmp_path / "token"}, TWINPATH_TOKEN="x" * 16).token == TOKEN


def test_a_short_or_empty_token_is_refused(mistake, tmp_path):
    (tmp_path / "token").write_text("\n")
    assert "16 to 512" in mistake("token_file: token")
    assert "secret" not in mistake("", TWINPATH_TOKEN="secret")


def test_tls_files_are_tried_before_they_are_needed(load, mistake, make_certificate, tmp_path):
    make_certificate("a")
    make_certificate("b")
    assert load("tls: {certificate: a.pem, key: a.key, ca: b.pem}").tls.ca == tmp_path / "b.pem"
    assert "and its key" in mistake("tls: {certificate: a.pem, key: b.key, ca: b.pem}")
    assert "b.key holds no PEM" in mistake("tls: {certificate: a.pem, key: a.key, ca: b.key}")
    assert "cannot read c.pem" in mistake("tls: {certificate: a.pem, key: a.key, ca: c.pem}")


def test_etcd_urls_from_outside_keep_the_rest_of_the_section(load):
    file = "etcd: {urls: 'http://a:1', prefix: /lab}"
    etcd = load(file, TWINPATH_ETCD="http://b:1, http://c:1").etcd
    assert (etcd.urls, etcd.prefix) == (("http://b:1", "http://c:1"), "/lab")
    assert load(file, {"etcd": []}).etcd.urls == ("http://a:1",)


def test_a_reload_knows_which_changes_need_a_restart(load):
    assert load("alpha: 1\nlisten: 6633").needs_restart(load()) == ["listen"]


def test_every_timer_and_limit_can_be_set(load):
    assert set(TimersSection.model_fields) == {field.name for field in fields(Timers)}
    assert set(LimitsSection.model_fields) == {f.name for f in fields(Limits)} | {"route_series"}
    config = load("timers: {linger: 3}\nlimits: {hosts: 7, route_series: 0}")
    assert (config.settings.timers, config.settings.limits) == (Timers(linger=3), Limits(hosts=7))
    assert config.route_series == 0


def test_a_reload_can_change_the_mtu_the_flood_limit_and_what_links_have(load):
    config = load("""
        mtu: 9000
        limits: {floods_per_port: 500}
        links:
          - {between: [1, 2], capacity: 25000, bfd: true}
          - {between: [1, 2], bfd: false}
          - {between: [1, 2], capacity: 0.5}
    """)
    assert config.needs_restart(load()) == []
    assert (config.settings.mtu, config.settings.limits.floods_per_port) == (9000, 500)
    # What an entry leaves out stays None, so that it does not undo an earlier entry.
    given = [(25000, True), (None, False), (0.5, None)]
    assert [(link.capacity, link.bfd) for link in config.settings.links] == given
    assert [(link["capacity"], link["bfd"]) for link in summarise(config)["links"]] == given


def test_the_example_as_shipped_changes_nothing(load):
    assert load(EXAMPLE) == load("")


def test_the_example_works_with_all_of_it_uncommented(load, make_certificate, tmp_path):
    for name in ("controller", "switches-ca", "etcd-ca"):
        make_certificate(name)
    (tmp_path / "token").write_text(TOKEN)
    (tmp_path / "backbone.csv").write_text("source,target,km\nGdansk,Cracow,485\nWarsaw,Cracow,9\n")
    settings = load(re.sub(r"(?m)^#(\w|  )", r"\1", EXAMPLE)).settings
    assert settings.allowed_switches == {1, 2, 16}
    costs = {link.between: link.cost for link in settings.links}
    assert costs[LinkSelector(1, 16)] == 485
    assert costs[LinkSelector(2, 16, 3)] == 252


def test_the_example_shows_every_key():
    assert [key for key in all_keys() if not re.search(rf"\b{key[-1]}:", EXAMPLE)] == []
