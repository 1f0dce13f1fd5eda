"""twinpath as users get it: installed by pip into a new environment, away from the checkout."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.docs.pages import VERSION, read
from tests.install.failover import assert_survives_every_failure
from tests.install.test_stock_ryu import ryu_manager
from tests.parts import free_port, wait_for

CHECKOUT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)  # it could lead back to the checkout
        yield tmp_path_factory.mktemp("home").resolve()


@pytest.fixture(scope="module")
def scripts(request, home):
    """The `bin` folder of the new environment."""
    option = request.config.getoption
    requirement = f"twinpath[lab] @ {package(option('install_from'), home)}"
    run(home, option("install_python"), "-m", "venv", "venv")
    for words in steps_for_ryu(requirement) if option("install_ryu") else [[requirement]]:
        run(home, home / "venv/bin/pip", "install", "--no-compile", *words)
    return home / "venv/bin"


def steps_for_ryu(requirement):
    """What the manual gives to each `pip install`, with `requirement` in place of the checkout."""
    lines = re.findall(r"(?m)^ryu/bin/pip install (.*)", read("docs/deployment.md"))
    return [[requirement if w == ".[etcd]" else w for w in shlex.split(line)] for line in lines]


def package(kind, home):
    if kind == "git":
        # pip 23.2 refuses a named requirement whose URL has no host.
        return "git+" + CHECKOUT.as_uri().replace("file://", "file://localhost", 1)
    litter = shutil.ignore_patterns(".*", "*.egg-info", "build", "dist", "__pycache__")
    shutil.copytree(CHECKOUT, home / "source", ignore=litter)
    run(home, sys.executable, "-m", "build", f"--{kind}", "--outdir", "dist", "source")
    shutil.rmtree(home / "source")
    (built,) = (home / "dist").iterdir()
    return built.as_uri()


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fetch(url):
    try:
        with build_opener(ProxyHandler({})).open(url) as answer:
            return answer.read()
    except URLError:
        return None


def test_it_is_this_version(scripts, home):
    assert run(home, scripts / "twinpath", "--version") == f"twinpath {VERSION}\n"


def test_it_plans_a_route(scripts, home):
    (home / "links.csv").write_text("source,target,weight\na,b,1\nb,c,2\na,c,10\n")
    answer = run(home, scripts / "twinpath", "route", "links.csv", "a", "c", "--json")
    assert json.loads(answer)["cost"] == 10 + 0.5 * 3


def test_it_prints_its_example_files(scripts, home):
    printed = run(home, scripts / "twinpath", "example", "unit")
    assert printed == (CHECKOUT / "deploy/twinpath.service").read_text()


def test_the_solver_is_imported_as_twinpath_with_its_types(scripts, home):
    file = run(home, scripts / "python", "-c", "import twinpath; print(twinpath.__file__)")
    assert Path(file.strip()).is_relative_to(home)
    assert Path(file.strip()).with_name("py.typed").exists()


def test_it_starts_without_a_warning_and_serves_every_file_of_the_page(scripts, home):
    http = f"127.0.0.1:{free_port()}"
    flags = ["--http", http, "--listen", f"127.0.0.1:{free_port()}", "--state-dir", "state"]
    with subprocess.Popen(
        [scripts / "twinpath", "run", *flags], cwd=home, stderr=subprocess.PIPE, text=True
    ) as controller:
        try:
            wait_for(lambda: controller.poll() is not None or fetch(f"http://{http}/"), "the page")
            files = sorted((CHECKOUT / "ryu_app/web/static").iterdir())
            served = [fetch(f"http://{http}/static/{file.name}") for file in files]
        finally:
            controller.terminate()
        log = controller.stderr.read()
    assert {line.split()[2] for line in log.splitlines()} == {"INFO"}, log
    assert served == [file.read_bytes() for file in files]
    assert controller.returncode == 0


def test_it_protects_traffic_on_open_vswitch(scripts, home, request):
    under_ryu = request.config.getoption("install_ryu")
    command = shlex.join(ryu_manager(program=scripts / "ryu-manager"))
    flags = ["--controller", command] if under_ryu else []
    log = assert_survives_every_failure(scripts / "twinpath-lab", home, *flags)
    assert ("ryu.controller.ofp_handler" in log) == under_ryu
