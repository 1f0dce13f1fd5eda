"""A real Prometheus, with the files in deploy/, watching a controller in the lab."""

import json
import math
import re
import subprocess
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from mininet_scenarios.lab import Lab
from tests.parts import free_port, require, wait_for

pytestmark = pytest.mark.lab

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
FIRING = 'ALERTS{alertstate="firing"}'


class Prometheus:
    def __init__(self, folder):
        config = yaml.safe_load((DEPLOY / "prometheus.yml").read_text())
        # Only the pace differs from the files as shipped.
        config["scrape_configs"][0]["scrape_interval"] = "500ms"
        for name in config["rule_files"]:
            rules = (DEPLOY / name).read_text()
            (folder / name).write_text(rules.replace("interval: 5s", "interval: 500ms"))
        file = folder / "prometheus.yml"
        file.write_text(yaml.safe_dump(config))
        self.address = f"127.0.0.1:{free_port()}"
        flags = [f"--config.file={file}", f"--web.listen-address={self.address}"]
        with (folder / "prometheus.log").open("w") as log:
            command = [require("prometheus"), *flags, f"--storage.tsdb.path={folder / 'tsdb'}"]
            self.process = subprocess.Popen(command, stderr=log)

    def ask(self, resource, **query):
        url = f"http://{self.address}/api/v1/{resource}?{urlencode(query)}"
        with build_opener(ProxyHandler({})).open(url) as answer:
            return json.load(answer)["data"]

    def query(self, expression):
        return self.ask("query", query=expression)["result"]

    def values(self, expression):
        """NaN is left out: it is what a quantile of nothing gives."""
        values = (float(series["value"][1]) for series in self.query(expression))
        return [value for value in values if not math.isnan(value)]

    def scraping(self):
        try:
            return self.values("up") == [1]
        except URLError:
            assert self.process.poll() is None, "Prometheus ended"
            return False


@pytest.fixture(scope="module")
def lab():
    with Lab("ring:4", start=False, config={"timers": {"takeover": 1.0, "hold_down": 0.5}}) as lab:
        yield lab


def add_tenants(lab):
    """Two circuits, a segment and a flow, whose routes have a default one's ends and policy."""
    ports = [lab.add_host(lab.switch(name), quiet=True).port.id for name in ("s1", "s3")]
    for kind, name, vlan in (("circuits", "a", 1), ("circuits", "b", 2), ("segments", "a", 3)):
        ends = [f"{port}/{vlan}" for port in ports]
        lab.controller.api(kind, "POST", {"name": name, "ends": ends})
    flow = {"name": "voice", "src": {"switch": "s1"}, "dst": {"switch": "s3"}, "segment": "a"}
    lab.controller.api("flows", "POST", flow)
    limited = {**flow, "name": "a", "segment": None, "protocol": "udp", "bandwidth": 60}
    lab.controller.api("flows", "POST", limited)


@pytest.fixture(scope="module")
def prometheus(lab):
    """Scraping from before the first flow, so that the rates see every one."""
    prometheus = Prometheus(lab.folder)
    try:
        lab.controller.start()
        lab.connect()
        lab.settle()
        wait_for(prometheus.scraping, "the first scrape")
        lab.warm_up(lab.pairs())
        add_tenants(lab)
        protected = 'twinpath_routes{protection="protected"} == 10'
        wait_for(lambda: prometheus.query(protected), "ten protected routes")
        for measured in ("twinpath_link_delay_seconds", "twinpath_link_bytes_total"):
            wait_for(lambda each=measured: prometheus.query(each), measured)
        wait_for(lambda: not prometheus.query("ALERTS"), "the tenants to be installed")
        yield prometheus
    finally:
        prometheus.process.kill()
        prometheus.process.wait()


@pytest.fixture
def metrics(lab, prometheus):
    return lab.controller.request("GET", "/metrics")[1]


def served(metrics):
    """The names of each metric's labels."""
    return {
        family.name + "_total" * (family.type == "counter"): {
            label for sample in family.samples for label in sample.labels if label != "le"
        }
        for family in text_string_to_metric_families(metrics)
        if family.name.startswith("twinpath_") and family.samples
    }


def documented(manual):
    """The same from the manual, where the head of a table names labels that all its rows have."""
    found = {}
    for paragraph in manual.split("\n\n"):
        common = "".join(re.findall(r"^\| For each.*\{(.*)\}", paragraph))
        for name, own in re.findall(r"`(twinpath_\w+)(?:\{(.*?)\})?`", paragraph):
            found[name] = set(re.findall(r"\w+", f"{common},{own}"))
    return found


def test_promtool_finds_no_fault_in_the_metrics(metrics):
    command = [require("promtool"), "check", "metrics"]
    done = subprocess.run(command, input=metrics, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    assert "twinpath_route_cost{" in metrics


def test_the_manual_lists_exactly_the_metrics_and_labels_there_are(metrics):
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    # A sound network has no warning or broken limit. The web layer's tests check their labels.
    assert "# TYPE twinpath_warning_info gauge" in metrics
    info = {"twinpath_warning_info": {"kind", "place", "others"}}
    info["twinpath_broken_limit_info"] = {"flow", "circuit", "limit", "on_primary"}
    assert "# TYPE twinpath_broken_limit_info gauge" in metrics
    assert documented(manual) == {**info, **served(metrics)}


def test_every_series_that_an_alert_reads_exists(prometheus):
    # Only the counts of warnings exist in a sound network. They have the same kinds.
    rules = (DEPLOY / "alerts.yml").read_text().replace("_warning_info", "_warnings")
    # Nor is anything in a bad state. The counts show that those states are spelt right.
    rules = re.sub(r'_(route|circuit|segment)_info\{(circuit!="",)?', r"_\1s{", rules)
    rules = rules.replace("_broken_limit_info", "_broken_limits")
    selectors = re.findall(r"twinpath_\w+(?:\{.*?\})?", rules)
    assert len(selectors) > 20
    assert [each for each in selectors if not prometheus.query(each)] == []


def test_cutting_a_link_of_a_ring_fires_the_lost_protection_alert(lab, prometheus):
    assert not prometheus.query(FIRING)
    link = lab.link("s1", "s2")
    link.cut()
    try:
        wait_for(lambda: len(prometheus.query(FIRING)) >= 3, "three alerts")
        names = sorted(each["metric"]["alertname"] for each in prometheus.query(FIRING))
        assert names == 2 * ["TwinpathCircuitNotProtected"] + ["TwinpathProtectionLost"]
        summaries = [each["annotations"]["summary"] for each in prometheus.ask("alerts")["alerts"]]
        assert "Routes that one more failure could cut: 8" in summaries, "all but the circuits'"
        assert "One failure could cut circuit b" in summaries
        named = r"Link s1:\d+ - s2:\d+ is down or flapping"
        assert sum(bool(re.fullmatch(named, each)) for each in summaries) == 1
    finally:
        link.repair()
    wait_for(lambda: not prometheus.query(FIRING), "the alert to clear")


def test_every_grafana_query_returns_data(lab, prometheus):
    # Run alone, this test needs a failure of its own for the reprotection panel.
    if not lab.controller.metric("twinpath_reprotect_seconds_count"):
        lab.link("s3", "s4").cut()
        lab.settle()
        lab.link("s3", "s4").repair()
    lab.settle()
    dashboard = json.loads((DEPLOY / "grafana.json").read_text())
    variable = dashboard["templating"]["list"][-1]["query"]
    series, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
    [job] = prometheus.ask(f"label/{label}/values", **{"match[]": series})
    targets = [target for panel in dashboard["panels"] for target in panel.get("targets", [])]
    assert len(targets) > 30
    for target in targets:
        expression = target["expr"].replace("$job", job).replace("$__rate_interval", "5m")
        wait_for(lambda each=expression: prometheus.values(each), expression, patience=20)
        named = set(re.findall(r"\{\{(\w+)\}\}", target.get("legendFormat", "")))
        assert all(named <= each["metric"].keys() for each in prometheus.query(expression))


def test_the_dashboard_tells_apart_the_routes_between_two_switches(prometheus):
    panels = json.loads((DEPLOY / "grafana.json").read_text())["panels"]
    for title in ("Busiest routes", "Costliest routes"):
        [[target]] = (panel["targets"] for panel in panels if panel["title"] == title)
        expression = target["expr"].replace("$job", "twinpath").replace("$__rate_interval", "5m")
        wait_for(lambda each=expression: len(prometheus.query(each)) == 10, title)
        labels = [each["metric"] for each in prometheus.query(expression)]
        shared = [each for each in labels if (each["src_name"], each["dst_name"]) == ("s1", "s3")]
        owners = sorted(each.get("owner", "") for each in shared)
        assert owners == ["", "circuit a", "circuit b", "flow a", "segment a"]


def test_a_controller_that_cannot_reach_etcd_raises_the_no_leader_alert(lab, prometheus):
    """Last, because it leaves a standby. The cases in alerts.test.yml cover the wait to fire."""
    raised = 'ALERTS{alertname="TwinpathNoLeader"}'
    assert not prometheus.query(raised)
    lab.controller.stop()
    lab.controller.start("--etcd", f"http://127.0.0.1:{free_port()}")
    # While nothing can be scraped it is raised too, so look at a later evaluation.
    leaderless = "timestamp(twinpath_has_leader == 0)"
    [since] = wait_for(lambda: prometheus.values(leaderless), "a scrape of the standby")
    wait_for(lambda: prometheus.query(f"timestamp({raised}) > {since + 1}"), "the alert")
    assert prometheus.values("sum(twinpath_routes)") == [0]
    outage = 'ALERTS{alertname="TwinpathStoreUnreachable"}'
    wait_for(lambda: prometheus.query(outage), "the alert about etcd")
