"""Holds docs/configuration.md to the code."""

import re
from functools import reduce
from pathlib import Path

import pytest

from ryu_app.config.schema import File, all_keys
from ryu_app.config.summary import summarise
from ryu_app.store import EtcdOptions
from topology.router import DEFAULT_BUDGET

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
ROWS = {
    tuple(key.split(".")): (default.strip(), values.strip())
    for key, default, values in re.findall(r"(?m)^\| `([a-z_.]+)` \|(.*?)\|(.*?)\|.*\|$", PAGE)
}


def rule_of(key):
    """The JSON schema of a key's value."""
    schema = File.model_json_schema()

    def enter(rule, name):
        rule = rule["properties"][name]
        rule = rule.get("anyOf", [rule])[0]
        inner = rule.get("items") or rule.get("additionalProperties") or rule
        return schema["$defs"][inner["$ref"].split("/")[-1]] if "$ref" in inner else rule

    return reduce(enter, key, schema)


def test_every_key_has_a_row_and_every_row_a_key():
    keys = set(all_keys())
    assert set(ROWS) == keys - {key[:-1] for key in keys}


def test_the_defaults_are_true(load):
    actual = summarise(load())
    actual["limits"]["search_budget"] = DEFAULT_BUDGET
    actual["etcd"] = {"prefix": EtcdOptions.prefix, "lease_seconds": EtcdOptions.lease_seconds}
    actual["topology"] = {
        key: rule_of(("topology", key))["default"] for key in ("match", "opposite_links")
    }
    del actual["state_dir"]  # it depends on the environment, so it is told in words
    for key, (stated, _) in ROWS.items():
        value = reduce(lambda at, name: at.get(name) if isinstance(at, dict) else None, key, actual)
        value = str(value).lower() if isinstance(value, bool) else value
        assert (key, stated) == (key, "" if value is None else str(value).removesuffix(".0"))


def test_the_ranges_and_choices_are_true():
    for key, (_, stated) in ROWS.items():
        rule = rule_of(key)
        if "maximum" in rule:
            low, high = map(float, stated.removeprefix("above ").split(" to "))
            least = rule["exclusiveMinimum" if stated.startswith("above") else "minimum"]
            assert (key, low, high) == (key, least, rule["maximum"])
        else:
            choices = ("true", "false") if rule.get("type") == "boolean" else rule.get("enum", ())
            assert (key, stated) == (key, ", ".join(choices))


@pytest.mark.parametrize(
    "example", re.findall(r"(?s)```yaml\n(.*?)```", PAGE), ids=lambda text: text.split(":")[0]
)
def test_the_examples_load(load, example):
    assert load(example.replace("examples/", f"{ROOT}/examples/")).settings.links
