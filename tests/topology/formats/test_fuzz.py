"""Seeded damage to good files: the outcome is a usable network or a one-line refusal."""

import csv
import io
import json
import random
import re
from collections import Counter
from contextlib import suppress

import pytest

from ryu_app.domain.settings import Policy
from ryu_app.offline.inventory import Inventory
from ryu_app.offline.survey import Survey
from tests.topology.formats.ring import FILES, SAMPLES, links_of, sample
from topology.formats import InputError, read_demands, read_network

ROUNDS = 300
PIECES = [
    *(bytes([byte]) for byte in b"[](){}<>\"'#&,;:|\\/-. \t\r\n\0\x1b\xe9\xff"),
    *b"nan inf -1 0 1e999 null true [] {} id label srlg weight pos directed sep= &#0;".split(),
    b"9" * 5000,
    b"\\ud800",
    "\u2028\u0663\ufeff".encode(),
]
VALUES = [None, True, -1, 0, 1.5, 1e308, 10**400, "", "\ud800", "0", [], [[1]], [1, 2], {"a": {}}]
KEYS = ["id", "label", "pos", "position", "xy", "srlg", "weight", "ports", "key", "demands"]
FROM_THE_API = {
    "switches": [{"id": f"{n:016x}", "name": f"s{n}", "position": [n, 50]} for n in (1, 2)],
    "links": [
        {
            "a": {"switch": f"{1:016x}", "port": n},
            "b": {"switch": f"{2:016x}", "port": n},
            "cost": n,
        }
        for n in (1, 2)
    ],
}


def damaged(text, dice):
    words = re.findall(rb"[\w\x80-\xff.]+|.", text.encode(), re.DOTALL)
    for _ in range(dice.choice([1, 1, 2, 5])):
        at = dice.randrange(len(words))
        new = dice.choice([[], [dice.choice(PIECES)], [dice.choice(words)], words[at : at + 20]])
        words[at : at + dice.choice([0, 1, 1, 4])] = new
    return b"".join(words)


def objects_in(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, (dict, list)):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from objects_in(inner)


def outcome(read, content):
    try:
        network = read(content)
    except InputError as error:
        return "refused" if str(error).isprintable() else repr(error)
    for answer in Survey(Inventory(network), Policy()).run():
        json.dumps(answer.document(), allow_nan=False)
    shown = [*network.names.values(), network.weight_note, *network.notes]
    assert not re.search(r"[\x00-\x1f\ud800-\udfff]", "".join(shown))
    return "read"


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_planned_or_refused(read, name):
    dice = random.Random(name)
    outcomes = Counter(outcome(read, damaged(sample(name), dice)) for _ in range(ROUNDS))
    assert outcomes.keys() == {"read", "refused"}


@pytest.mark.parametrize(
    "text", [sample("ring.json"), json.dumps(FROM_THE_API)], ids=["ring", "api"]
)
def test_json_with_values_of_the_wrong_type_is_planned_or_refused(read, text):
    dice, outcomes = random.Random(1), set()
    for _ in range(ROUNDS):
        document = json.loads(text)
        victim = dice.choice(list(objects_in(document)))
        victim[dice.choice(dice.choice([list(victim), KEYS]))] = dice.choice(VALUES)
        outcomes.add(outcome(read, json.dumps(document)))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("name", ["demands.csv", "ring.txt", "ring.json"])
def test_damaged_demands_name_real_nodes_or_are_refused(save, name):
    dice, network, ends = random.Random(name), read_network(SAMPLES / "ring.gml"), []
    for _ in range(ROUNDS):
        with suppress(InputError):
            pairs, _ = read_demands(save(damaged(sample(name), dice)), network)
            ends += [end for pair in pairs for end in pair]
    assert ends
    assert set(ends) <= set(network.graph)


def test_random_sheets_are_read_back_exactly(read):
    dice = random.Random(2)
    names = [
        "Ås",
        "a, b",
        'the "hub"',
        "x;y",
        "007",
        "1.5",
        "東京",
        "NA",
        "p|q",
        "#4",
        "Total",
        "to",
    ]
    for _ in range(ROUNDS):
        links = [(*sorted(dice.sample(names, 2)), dice.randrange(1, 10**6) / 100) for _ in range(6)]
        mark, out = dice.choice(".,"), io.StringIO()
        quoting = dice.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        writer = csv.writer(out, delimiter=dice.choice(",;\t"), quoting=quoting)
        writer.writerows([*dice.choice([[], [["Links; all, 2024"], []]]), ["From", "Dest", "km"]])
        writer.writerows((a, b, str(km).replace(".", mark)) for a, b, km in links)
        content = out.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
        assert links_of(read(content)) == sorted(links)
