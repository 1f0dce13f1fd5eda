import os
import re
import subprocess
import sys

import pytest

from mininet_scenarios.lab import Lab
from tests.ryu_app.web.site import flow

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def test_the_description_and_the_server_have_the_same_operations(site):
    app = site.app()
    paths = app.test_client().get("/api/v1/openapi.json").json["paths"]
    described = {(method.upper(), path) for path in paths for method in paths[path]}
    served = {
        (method, re.sub("<(.*)>", r"{\1}", rule.rule))
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.endpoint not in ("page", "static", "scrape", "openapi")
    }
    assert described == served


@pytest.mark.lab
def test_schemathesis_finds_no_server_error_on_a_running_network():
    with Lab("ring:4", config={"timers": {"takeover": 0.5}}) as lab:
        lab.warm_up(lab.pairs())
        controller = lab.controller
        controller.api("flows", "POST", flow("0", "s2", "s4", protocol="udp"))
        controller.api("drains", "POST", {"link": ["s1", "s2"]})
        for kind, vlan in (("circuits", 1), ("segments", 2)):
            controller.api(kind, "POST", {"name": "0", "ends": [f"s1:1/{vlan}", f"s3:1/{vlan}"]})
        examples = os.environ.get("SCHEMATHESIS_EXAMPLES", "15")
        command = [
            *(sys.executable, "-c", "from schemathesis.cli import schemathesis as run; run()"),
            *("run", f"{controller.url}/api/v1/openapi.json", "--checks", ",".join(CHECKS)),
            *("--seed", "1", "--max-examples", examples, "--phases", "examples,coverage,fuzzing"),
            *("--suppress-health-check", "all", "--request-timeout", "120"),
        ]
        done = subprocess.run(command, cwd=lab.folder, capture_output=True, text=True)
        print(done.stdout, done.stderr)
        assert done.returncode == 0
        assert re.search(r"Tested: 25\b", done.stdout)
        assert "Traceback" not in controller.log
