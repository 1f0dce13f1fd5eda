import json
from importlib.util import find_spec
from pathlib import Path

import pytest

from ryu_app.cli.main import app
from ryu_app.offline import published
from tests.commands import invoke

needs_topohub = pytest.mark.skipif(not find_spec("topohub"), reason="topohub is not installed")


@needs_topohub
def test_route_and_plan_take_the_name_of_a_published_network():
    assert "Gdansk > Warsaw" in invoke(app, "route", "sndlib/polska", "Gdansk", "Krakow").stdout
    plan = invoke(app, "plan", "sndlib/polska", "--demands", "sndlib/polska", "--json")
    routes = json.loads(plan.stdout)["routes"]
    assert len(routes) == 66
    assert min(route["volume"] for route in routes) > 1


@needs_topohub
def test_a_mistyped_name_gets_the_nearest():
    result = invoke(app, "plan", "topozoo/abilene")
    assert result.exit_code == 2
    assert "did you mean topozoo/Abilene?" in result.stderr


def test_a_file_of_that_name_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sndlib").mkdir()
    Path("sndlib/polska").write_text("source,target\na,b\nb,c\nc,a\n")
    assert "a to b: protected" in invoke(app, "route", "sndlib/polska", "a", "b").stdout


def test_without_topohub_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(published, "find_spec", lambda name: None)
    result = invoke(app, "plan", "sndlib/polska")
    assert result.exit_code == 2
    assert "pip install topohub" in result.stderr
