"""A pytest plugin that runs tests marked `lab` inside private namespaces.

Neighbouring marked tests of one file run in one inner pytest, so they share its fixtures of
module scope. Outside, a stand-in for each test waits for its result.

Tests marked `kernel` run only under --kernel, and then no others do. They all share one inner
pytest, which is in a virtual machine if this kernel has no Open vSwitch.
"""

import json
import os
import subprocess
import sys
import tempfile
from itertools import groupby

import pytest

from mininet_scenarios import namespaces
from mininet_scenarios.errors import SetupError
from mininet_scenarios.ovs import has_kernel_module
from tests.mininet_scenarios import guest
from tests.parts import missing

RESULTS = "TWINPATH_LAB_RESULTS"
GUEST_TIMEOUT = 1800  # seconds for one test and the boot; it only keeps a dead guest from hanging
# Importing every installed plugin would be most of the time that an inner pytest takes to start.
FEW_PLUGINS = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


def pytest_addoption(parser):
    parser.addoption("--kernel", action="store_true", help="run the tests marked `kernel`")


@pytest.fixture(
    scope="module", params=["userspace", pytest.param("kernel", marks=pytest.mark.kernel)]
)
def datapath(request):
    """For `Lab(datapath=...)`. A lab test that uses it runs on both datapaths."""
    return request.param


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if namespaces.inside():
        return
    kernel = config.getoption("kernel")
    chosen, others = [], []
    for item in items:
        (chosen if bool(item.get_closest_marker("kernel")) == kernel else others).append(item)
    config.hook.pytest_deselected(items=others)
    kind = GuestBatch if kernel and not has_kernel_module() else Batch
    replaced = []
    for isolated, group in groupby(
        chosen, lambda item: kernel or (item.get_closest_marker("lab") and item.path)
    ):
        tests = list(group)
        if isolated:
            batch = kind(config, tests)
            config.add_cleanup(batch.close)
            tests = [
                StandIn.from_parent(each.parent, name=each.name, test=each, batch=batch)
                for each in tests
            ]
        replaced += tests
    items[:] = replaced


class Batch:
    """Tests that run in one inner pytest."""

    timeout = 0  # the inner pytest keeps the time

    def __init__(self, config, tests):
        self.config = config
        self.nodeids = [test.nodeid for test in tests]
        self.process = None
        self.results = {}

    def check_machine(self):
        try:
            namespaces.check_machine()
        except SetupError as error:
            missing(str(error))

    def start(self):
        self.check_machine()
        reader, writer = os.pipe()
        self.pipe = os.fdopen(reader)
        self.output = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the batch)
        options = ["-q", "-p", __name__, "-p", "pytest_timeout", "-p", "no:cacheprovider"]
        self.process = self.spawn([sys.executable, "-m", "pytest", *options, *self.nodeids], writer)
        os.close(writer)

    def spawn(self, command, writer):
        return namespaces.spawn(
            command,
            {RESULTS: str(writer), "PYTEST_ADDOPTS": "", **FEW_PLUGINS},
            cwd=self.config.rootpath,
            pass_fds=[writer],
            stdin=subprocess.DEVNULL,
            stdout=self.output,
            stderr=self.output,
        )

    def result_of(self, nodeid):
        if not self.process:
            self.start()
        while nodeid not in self.results:
            line = self.pipe.readline()
            if not line:
                self.output.seek(0)
                text = self.output.read().decode(errors="replace")
                pytest.fail(f"the inner pytest ended before this test:\n{text}", pytrace=False)
            result = json.loads(line)
            self.results[result["nodeid"]] = result
        return self.results[nodeid]

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.pipe.close()
            self.output.close()


class GuestBatch(Batch):
    """The same, on Debian's kernel in a virtual machine."""

    timeout = GUEST_TIMEOUT

    def check_machine(self):
        # A skip would let `make test-kernel` pass without a test.
        if lack := guest.lack():
            pytest.fail(f"{lack}; run `sudo make test-kernel`", pytrace=False)

    def spawn(self, command, writer):
        variables = {RESULTS: str(guest.REPORTS), **FEW_PLUGINS}
        return guest.spawn(command, variables, self.config.rootpath, writer, self.output)

    def result_of(self, nodeid):
        try:
            return super().result_of(nodeid)
        except BaseException:
            if self.process:
                self.process.kill()  # so that the other tests do not each wait for a dead guest
            raise


class StandIn(pytest.Item):
    def __init__(self, *, test, batch, **options):
        super().__init__(**options)
        self.test, self.batch = test, batch
        self.add_marker("lab")
        self.add_marker(pytest.mark.timeout(batch.timeout))

    def runtest(self):
        result = self.batch.result_of(self.nodeid)
        for title, text in result["sections"]:
            self.add_report_section("call", title, text)
        if result["outcome"] == "failed":
            pytest.fail(result["text"], pytrace=False)
        if result["outcome"] == "xfailed":
            pytest.xfail(result["text"])
        if result["outcome"] == "skipped":
            pytest.skip(result["text"])

    def reportinfo(self):
        return self.test.reportinfo()


def pytest_configure(config):
    if namespaces.inside() and RESULTS in os.environ:
        config.pluginmanager.register(Reporter(int(os.environ.pop(RESULTS))))


class Reporter:
    """Inside, sends one result for each test once it has been torn down."""

    def __init__(self, descriptor):
        os.set_inheritable(descriptor, False)
        self.pipe = os.fdopen(descriptor, "w")
        self.reports = []

    def pytest_runtest_logreport(self, report):
        self.reports.append(report)
        if report.when == "teardown":
            result = {"nodeid": report.nodeid, "sections": report.sections, **self.verdict()}
            if result["outcome"] == "failed":
                result["sections"] += latest_logs()
            print(json.dumps(result), file=self.pipe, flush=True)
            self.reports.clear()

    def verdict(self):
        if failures := [each.longreprtext for each in self.reports if each.failed]:
            return {"outcome": "failed", "text": "\n".join(failures)}
        for each in self.reports:
            if each.skipped and hasattr(each, "wasxfail"):
                return {"outcome": "xfailed", "text": each.wasxfail}
            if each.skipped:
                return {"outcome": "skipped", "text": each.longrepr[2].removeprefix("Skipped: ")}
        return {"outcome": "passed"}


def latest_logs():
    folders = sorted(namespaces.SCRATCH.glob("lab-*"), key=lambda folder: folder.stat().st_mtime)
    return [
        (log.name, "\n".join(log.read_text(errors="replace").splitlines()[-40:]))
        for folder in folders[-1:]
        for log in sorted(folder.glob("*.log"))
    ]
