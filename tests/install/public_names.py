"""Prints, one to a line, each name that docs/interfaces.md makes public.

It describes whichever source is on PYTHONPATH, so it may use only what release 0.1.0 has too.
"""

import inspect
import json
import re
import shlex
import tempfile
import threading
from pathlib import Path

import networkx as nx
from prometheus_client.parser import text_string_to_metric_families
from typer.main import get_command
from werkzeug.serving import make_server

import topology
from mininet_scenarios.cli import app as lab_app
from ryu_app.cli.main import app
from ryu_app.config.load import OVERRIDES
from ryu_app.config.schema import all_keys
from tests.commands import invoke
from tests.ryu_app.web.site import Site

SOURCE = Path(topology.__file__).parents[1]
OFFLINE = (
    "check-config deploy/twinpath.yaml",
    "route examples/alps.gml Geneva Vienna",
    "route examples/alps.gml Nice Munich",
    "route examples/alps.gml Zurich Verona --compare",
    "plan examples/alps.gml --demands examples/demands.csv",
)
CLIENTS = (
    "flow add voice Ada Cel --protocol udp --dst-port 5060",
    "flow list",
    "status",
    "routes",
    "trace Ada Cel --link-down Bor,Cel",
    "drain Ada Bor --reason optics",
    "drain",
    "undrain Ada Bor",
    "flow remove voice",
)


def commands(command, name):
    yield name
    for place, each in enumerate(p for p in command.params if p.param_type_name == "argument"):
        yield f"{name} takes argument {place}"
        if not each.required:
            yield f"{name} does without argument {place}"
    for each in (p for p in command.params if p.param_type_name == "option"):
        yield from (f"{name} {flag}" for flag in (*each.opts, *each.secondary_opts))
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def arguments(function, name):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({each.name}={'' if each.default is each.empty else repr(each.default)})"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} as argument {place}"


def python():
    router = topology.Router(nx.lollipop_graph(3, 1))
    route = router.route(0, 3)
    samples = [router, router.search(0, 1), router.pair(0, 1), route, route.primary]
    try:
        router.pair(0, 3)
    except topology.NoDisjointPair as error:
        samples += [error, route.stretches[0]]
    yield from topology.__all__
    for name in ("disjoint_pair", "read_graph", "Router"):
        yield from arguments(getattr(topology, name), name)
    for sample in samples:
        kind = type(sample).__name__
        for name in (each for each in dir(sample) if not each.startswith("_")):
            yield f"{kind}.{name}"
            if inspect.ismethod(method := getattr(sample, name)):
                yield from arguments(method, f"{kind}.{name}")


def fields(value, path):
    """Each place in a JSON value, and the type of what is there unless that is null."""
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from fields(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from fields(inner, f"{path}[]")
    elif value is not None:
        yield f"{path}: {type(value).__name__.replace('float', 'int')}"


def output(line, *more):
    result = invoke(app, *shlex.split(line), "--json", *more)
    yield f"{line} exits with {result.exit_code}"
    yield from fields(json.loads(result.stdout), f"{line} --json ")


def described(rule, api, path):
    """Each field and each listed value that the OpenAPI description has below `rule`."""
    if isinstance(rule, list):
        for inner in rule:
            yield from described(inner, api, path)
    elif isinstance(rule, dict):
        if "$ref" in rule:
            rule = api["components"]["schemas"][rule["$ref"].split("/")[-1]]
        yield from (f"{path} may be {each}" for each in rule.get("enum", ()))
        for name, inner in rule.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from described(inner, api, f"{path}.{name}")
        for key in rule.keys() - {"properties"}:
            yield from described(rule[key], api, path)


def http(client):
    api = client.get("/api/v1/openapi.json").json
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            name = f"{method.upper()} {path}"
            yield from (f"{name} ?{each['name']}" for each in operation.get("parameters", ()))
            yield from described(operation.get("requestBody"), api, f"{name} body")
            for status, answer in operation["responses"].items():
                yield from described(answer, api, f"{name} {status}")
    for rule in client.application.url_map.iter_rules():
        yield from (f"{method} {rule.rule}" for method in rule.methods)
    for name in ("status", "topology", "hosts", "routes", "events"):
        yield from fields(client.get(f"/api/v1/{name}").json, f"GET /api/v1/{name} ")
    for family in text_string_to_metric_families(client.get("/metrics").text):
        yield f"{family.type} {family.name}"
        for sample in family.samples:
            for label, value in sample.labels.items():
                yield f"{sample.name}{{{label}}}"
                if label not in ("le", "version"):
                    yield f"{sample.name}{{{label}={value}}}"


def names(folder):
    yield from commands(get_command(app), "twinpath")
    yield from commands(get_command(lab_app), "twinpath-lab")
    scenarios = json.loads(invoke(lab_app, "list", "--json").stdout)["scenarios"]
    yield from (f"twinpath-lab run {each['name']}" for each in scenarios)
    yield from python()
    yield from (f"key {'.'.join(key)}" for key in all_keys())
    yield from (f"TWINPATH_{key.upper()}" for key in OVERRIDES)
    for file in (*SOURCE.glob("ryu_app/**/*.py"), SOURCE / "deploy/alerts.yml"):
        yield from re.findall(r"TWINPATH_[A-Z_]+|alert: \w+", file.read_text(encoding="utf-8"))
    for line in OFFLINE:
        yield from output(line)
    header = invoke(app, *OFFLINE[-1].split(), "--csv").stdout.splitlines()[0]
    yield from (f"plan --csv column {each}" for each in enumerate(header.split(",")))

    served = Site(folder).app()
    yield from http(served.test_client())
    server = make_server("127.0.0.1", 0, served)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for line in CLIENTS:
        yield from output(line, "--url", f"127.0.0.1:{server.port}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(SOURCE, *sorted(set(names(Path(scratch) / "state"))), sep="\n")
